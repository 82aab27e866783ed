"""Textbook inequalities, and false ones whose counterexamples are checked in fractions."""

from fractions import Fraction

import pytest

import symmakeham as sm

PRICE = "(c*a({0}|y) + (1+y)^(-({0})))"
DURATION = "(c*Ia({0}|y) + ({0})*(1+y)^(-({0})))/" + PRICE
TRUE = """
    a(n|r) < a(n|r, m); r > 0; m >= 2
    a(n + m|r) < a(n|r) + a(m|r); r > 0
    Ia(n|r)/a(n|r) >= 1; r > -1; r != 0
    Derivative(1/a(n|r), r, 2) >= 0; r > 0
    (a(n|x) - a(n|y))*(y - x) >= 0; x > 0; y > 0
    2*r/(2 + r) < log(1 + r) < r/sqrt(1 + r); r > 0
    (1 + j/m)^m < (1 + j/(m + 1))^(m + 1); j > 0
    (1 + 1/n)^n < exp(1)
    Abs(log(2)/log(1 + r) - 0.7/r) < 0.35; 0.02 <= r <= 0.1
    Abs(a(n|r) - n/(1 + r)) <= r*n^2/2; r > 0
    2^n >= n^2; n >= 4
    sin(n) < 0.9999; 1 <= n <= 10
    Sum(1/t^3, (t, 1, n)) < 1.25
    Product(1 - q(t), (t, 1, n)) >= 1 - Sum(q(t), (t, 1, n)); 0 <= q(t) <= 1
    Sum(w(t)*x(t), (t,1,n))^2 <= Sum(w(t)*x(t)^2, (t,1,n)); w(t) >= 0; Sum(w(t), (t,1,n)) = 1
    Product(1 + r(t), (t, 1, n)) <= (1 + Sum(r(t), (t, 1, n))/n)^n; r(t) > -1
    (x + y)*(y + z)*(z + x) >= 8*x*y*z; x > 0; y > 0; z > 0
    (1 + r)^(0.72/r) > 1.9; 0.01 <= r <= 0.2
    Sum(binomial(n, t)^2, (t, 0, n)) = binomial(2*n, n)
    Sum(binomial(n + 1, t)*g^t, (t, 0, n + 1)) = (1 + g)^(n + 1)
    Sum(binomial(n, t), (t, 0, n + 1)) = 2^n
    Product(1 + i, (k, 1, n)) = (1 + i)^n
    Sum(log(1 + r(t)), (t, 1, n)) = log(Product(1 + r(t), (t, 1, n))); r(t) > 0
    exp(Sum(x(t), (t, 1, n))) = Product(exp(x(t)), (t, 1, n))
"""


def verdict_on(line):
    claim, *given = line.split(";")
    return sm.prove(claim, given=given, seconds=60)


@pytest.mark.parametrize("line", TRUE.strip().splitlines())
def test_it_is_proved_with_no_condition(line):
    verdict = verdict_on(line)
    assert (verdict.status, verdict.conditions) == ("proved", ())
    assert (verdict.argument is None) == (" = " in line.split(";")[0])


def exact(verdict, *names):
    return [Fraction(str(verdict.counterexample[name])) for name in names]


def test_a_claim_that_fails_only_late():
    claim = f"{DURATION.format('n+1')} > {DURATION.format('n')}; 0.04 <= y <= 0.05; c >= 0.03"
    n, c, y = exact(verdict_on(claim), "n", "c", "y")

    def duration(term):
        values = {t: (c + 1 if t == term else c) / (1 + y) ** t for t in range(1, term + 1)}
        return sum(t * value for t, value in values.items()) / sum(values.values())

    assert n >= 73 and duration(int(n) + 1) <= duration(int(n))


@pytest.mark.parametrize(
    ("line", "names", "fails"),
    [
        ("Sum(1/t^2, (t, 1, n)) < 1.644", "n",
         lambda n: sum(Fraction(1, t * t) for t in range(1, int(n) + 1)) >= Fraction("1.644")),
        ("x*(3 - x) < 2.249999; 0 <= x <= 2", "x", lambda x: x * (3 - x) >= Fraction("2.249999")),
        ("(1 + r)^n >= 1 + n*r; r >= -2.5", "nr", lambda n, r: (1 + r) ** int(n) < 1 + n * r),
        ("(7*x - 3)^2 > 0", "x", lambda x: 7 * x == 3),
        ("(x - 3*y)^2 + (y - 0.17)^2 > 0.000001", "xy",
         lambda x, y: (x - 3 * y) ** 2 + (y - Fraction("0.17")) ** 2 <= Fraction(1, 10**6)),
        ("Product(1 + r(t), (t, 1, n)) < 2; 0 <= r(t) <= 0.03", "n",
         lambda n: Fraction("1.03") ** int(n) >= 2),
    ],
)  # fmt: skip
def test_a_hidden_failure_is_found(line, names, fails):
    assert fails(*exact(verdict_on(line), *names))


def test_an_argument_keeps_an_inner_count_apart_from_n():
    argument = verdict_on("Sum(1/t, (t, 1, n)) > log(n + 1)").argument
    assert "by induction on n" in str(argument) and "n = n" not in str(argument)
    assert argument.latex().count(r"\\[1ex]") == len(str(argument).splitlines()) - 1


def test_a_power_beside_a_nominal_rate_is_refused():
    with pytest.raises(sm.ParseError, match="nominal_rate"):
        sm.prove("i^(m + 1) < i^(m)", given=["i > 0"], rate="i")
    assert sm.prove("nominal_rate(i, m + 1) < i^(m)", given=["i > 0"], rate="i")


def test_sums_are_joined_where_no_tactic_of_an_argument_applies():
    assert sm.prove("Sum(Abs(C(t)), (t, 1, n)) >= Sum(C(t), (t, 1, n))").status == "proved"
