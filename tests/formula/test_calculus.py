"""Derivatives, series and limits of formulas, against mpmath's own of direct sums."""

import mpmath as mp
import pytest
import sympy as sp

import symmakeham as sm

Flow, value = sm.CashFlow, sm.present_value
GROWING = value(Flow("t*(1 + g)^(t - 1)"))


def growing(r, g, n=12):
    return mp.fsum(t * (1 + g) ** (t - 1) / (1 + r) ** t for t in range(1, n + 1))


def annuity(r, n=12):
    return mp.fsum((1 + r) ** -t for t in range(1, n + 1))


@pytest.mark.parametrize("orders", [(1, 0), (0, 1), (2, 1)])
def test_a_derivative_is_right_where_its_closed_form_is_not(orders):
    names = [x for name, count in zip("rg", orders, strict=True) if count for x in (name, count)]
    slope = GROWING.diff(*names)
    compiled = slope.compile()
    assert slope.derivation.check()
    for r, g in [(0, 0), (0.03, 0.03), (1e-9, 0), (0.07, -0.02)]:
        with mp.workdps(40):
            direct = float(mp.diff(growing, (r, g), orders))
        assert float(slope.evaluate(r=r, g=g, n=12)) == pytest.approx(direct, rel=1e-14)
        assert compiled(r=r, g=g, n=12) == pytest.approx(direct, rel=1e-12)


@pytest.mark.parametrize("coupon", [0, 1e-8, 0.05])
def test_the_slope_of_an_annuity_loan_in_its_coupon(coupon):
    slope = value(sm.Loan.annuity("c", 12), 0.04).diff("c")
    with mp.workdps(40):
        direct = float(mp.diff(lambda c: annuity(mp.mpf("0.04")) / annuity(c), coupon))
    assert slope.compile()(c=coupon) == pytest.approx(direct, rel=1e-12)


@pytest.mark.parametrize("r", ["1e-12", "0.05"])
def test_the_slope_in_the_term_is_that_of_the_closed_form(r):
    slope = value(Flow("t")).diff("n")
    with mp.workdps(80):
        i = mp.mpf(r)
        direct = mp.diff(lambda n: ((1 - (1 + i) ** -n) * (1 + i) / i - n * (1 + i) ** -n) / i, 9)
    assert slope.derivation.check()
    assert slope.compile()(r=float(r), n=9) == pytest.approx(float(direct), rel=1e-12)
    assert slope.evaluate(r=0, n=9) == 9.5


def test_a_key_rate_duration_is_proved():
    price = value(Flow.from_payments([5, 5, 105]), sm.Rate.spot([0.02, "s", 0.04]))
    assert price.diff("s").derivation.check()
    assert float(price.diff("s").subs(s=0.03)) == pytest.approx(-10 / 1.03**3)


def test_a_derivative_has_no_value_at_a_kink():
    slope = abs(value(Flow(1, 1)) - 1).diff("r")
    assert float(slope.subs(r=1)) == 0.25
    with pytest.raises(sm.DomainError):
        slope.evaluate(r=0)


def test_a_series_has_the_taylor_coefficients():
    near = value(Flow(1)).series("r", 0, 3)
    assert near.derivation.check() and not near.expr.has(sp.Order)
    found = sp.Poly(near.expr.subs("n", 12), sp.Symbol("r")).all_coeffs()[::-1]
    assert found == pytest.approx([float(x) for x in mp.taylor(annuity, 0, 2)])
    about_growth = GROWING.series("r", "g", 2)
    assert about_growth.derivation.check()
    assert float(about_growth.evaluate(r=0.030001, g=0.03, n=12)) == pytest.approx(
        float(growing(0.030001, 0.03)), rel=1e-9
    )


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        (lambda: value(Flow(1)).limit("r", 0), "n"),
        (lambda: GROWING.limit("r", "g"), "n*(n + 1)/(2*(1 + g))"),
        (lambda: value(sm.Loan.bullet()).limit("n", "oo"), "c/r"),
        (lambda: value(sm.Loan.annuity()).limit("n", "oo"), "c/r"),
        (lambda: ((value(Flow(1)) - "n") / "r").limit("r", 0), "-n*(n + 1)/2"),
        (lambda: value(Flow("1/m", "m*n", frequency="m")).limit("m", "oo"), "abar(n|r)"),
    ],
)
def test_a_limit(limit, expected):
    found = limit()
    assert sm.prove(found.expr, expected) and found.derivation.check() and found.verify().ok


def test_a_limit_has_no_value_outside_what_its_proof_needs():
    far = sm.duration(sm.Loan.bullet()).limit("n", "oo")
    assert sp.Ne(sp.Symbol("c"), 0) in far.conditions
    with pytest.raises(sm.DomainError):
        far.evaluate(r=-0.01, c=0.05)


@pytest.mark.parametrize(
    ("call", "kind", "cause"),
    [
        (lambda: GROWING.diff("x"), sm.InputError, "not a parameter"),
        (lambda: GROWING.diff("r", 0), sm.InputError, "order"),
        (lambda: value(Flow("sin(t)")).diff("n"), sm.UnsupportedError, "no derivative in n"),
        (lambda: value(Flow(1, "oo")).series("r", 0), sm.DomainError, "no Taylor series"),
        (lambda: value(Flow(1, "oo")).limit("r", 0), sm.DivergenceError, "no finite limit"),
        (lambda: value(Flow("floor(x)", 3)).limit("x", 1), sm.UnsupportedError, "jump"),
    ],
)
def test_what_has_no_answer_is_refused(call, kind, cause):
    with pytest.raises(kind, match=cause):
        call()


@pytest.mark.parametrize(
    ("formula", "name", "point", "payments"),
    [
        (lambda: value(Flow("Min(t, m)", 10), 0.05), "m", 20, range(1, 11)),
        (lambda: value(Flow("Min(t, m)", 10), 0.05), "m", "oo", range(1, 11)),
        (lambda: sm.outstanding_value(Flow(1, 10), 0.05, at="k"), "k", 20, []),
        (lambda: sm.outstanding_value(Flow(1, 10), 0.05, at="k"), "k", "oo", []),
    ],
)
def test_a_limit_beyond_the_conditions_of_the_closed_form(formula, name, point, payments):
    direct = sum(x / 1.05**t for t, x in enumerate(payments, 1))
    found = formula().limit(name, point)
    assert float(found) == pytest.approx(direct) and found.derivation.check()


@pytest.mark.parametrize(
    "call",
    [
        lambda: value(Flow("(1 + g)^t", "oo"), 0.05).limit("g", 0.1),
        lambda: value(Flow("(1 + g)^t", "oo")).limit("g", "oo"),
        lambda: value(Flow(1, "oo")).limit("r", -0.5),
        lambda: value(Flow("atan(1/x)", 3)).limit("x", 0),
        lambda: value(Flow("x/(x + y)", 3)).limit("x", 0).evaluate(y=0, r=0.1),
        lambda: sm.duration(sm.Loan.bullet()).limit("n", "oo").evaluate(c=0, r=0.05),
        lambda: sm.solve(value(Flow("P")), "L", "n").formula.series("r", 0, 2),
    ],
)
def test_no_number_is_given_where_there_is_no_limit(call):
    with pytest.raises(sm.Error):
        call()
