"""The evaluator and the definitions, against fractions, mpmath and sums of payments."""

from fractions import Fraction as F

import mpmath as mp
import pytest
from flint import arb, ctx, fmpq

from symmakeham.proof.checker.definitions import DEFINITIONS
from symmakeham.proof.checker.evaluator import Evaluator, NoValue, Unsure
from symmakeham.proof.checker.terms import (
    FALSE,
    NO_VALUE,
    ONE,
    PI,
    TRUE,
    E,
    Term,
    both,
    defined,
    either,
    equal,
    implies,
    lift,
    node,
    whole,
)
from tests.proof.checker.support import HALF, SEQUENCES, C, Judge, build, x

YES, NO, TWO = ONE > 0, ONE < 0, lift(2)
BALL_OF_TWO = node("floor", PI) + node("log", 1) - 1


def value(term, evaluator=Evaluator):
    with ctx.workprec(200):
        return evaluator(SEQUENCES).value(term, {"x": fmpq(3)})


def assert_close(found, expected):
    assert float(arb(found)) == pytest.approx(float(expected), rel=1e-12, abs=1e-15)


EXACT = [
    (x / 2 - 1, F(1, 2)),
    (C(2), 9),
    (lift(0) ** 0, 1),
    (lift(0) ** HALF, 0),
    (lift(0) ** PI, 0),
    (lift(-2) ** -3, F(-1, 8)),
    (lift(-2) ** BALL_OF_TWO, 4),
    (build("held", 2), 2),
    (build("abs", -2), 2),
    (build("floor", -HALF), -1),
    (build("floor", PI), 3),
    (build("ceiling", -HALF), 0),
    (build("mod", -7, 3), -7 % 3),
    (build("mod", 7, -3), 7 % -3),
    (build("min", 2, -3), -3),
    (build("max", 2, -3), 2),
    *((build("sign", 2 * k), k) for k in (-1, 0, 1)),
    *((build("heaviside", k, HALF), F(k + 1, 2)) for k in (-1, 0, 1)),
    (build("kronecker", 2, 2), 1),
    (build("kronecker", 2, 3), 0),
    (build("factorial", 0), 1),
    (build("factorial", 5), 120),
    (build("binomial", 5, 2), 10),
    (build("binomial", 2, 5), 0),
    (build("binomial", 2, -1), 0),
    (build("binomial", HALF, 2), F(-1, 8)),
    (build("harmonic", 3, 2), 1 + F(1, 4) + F(1, 9)),
    (build("discount_factor", F(1, 4)), F(4, 5)),
    (build("discount_rate", F(1, 4)), F(1, 5)),
    (build("or_zero", NO_VALUE), 0),
    (build("or_zero", 2), 2),
    *((build("entry", [5, 7], k), each) for k, each in enumerate([0, 5, 7, 0])),
    (build("if", YES, 1, NO_VALUE), 1),
    (build("if", node("not", YES), 1, 2), 2),
    (build("if", both(YES, NO), 1, 2), 2),
    (build("if", both(YES, TWO > 0), 1, 2), 1),
    (build("if", either(NO, YES), 1, 2), 1),
    (build("if", either(NO, TWO < 0), 1, 2), 2),
    (build("sum", lambda k: build("sum", lambda j: j * k, 1, k), 1, x), 1 + 6 + 18),
    (build("sum", lambda k: k, 5, 1), 0),
    (build("product", lambda k: k, 5, 1), 1),
    (build("running_sum", lambda k: k**-1, 2), F(3, 2)),
    (build("running_sum", lambda k: k**-1, -3), F(3, 2)),
    (build("running_product", lambda k: k - 1, 4), 6),
    (build("running_product", lambda k: k, -3), F(1, 2)),
]
CLOSE = [
    (PI, mp.pi),
    (E, mp.e),
    (TWO**HALF, mp.sqrt(2)),
    *(
        (build(op, F(3, 4)), getattr(mp, op)(0.75))
        for op in ("log", "exp", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan")
    ),
    *((build(op, F(k, 2)), getattr(mp, op)(k / 2)) for op in ("asin", "acos") for k in (-2, 1, 2)),
    *((build("fibonacci", n), mp.fib(n)) for n in (-4, 1, 10)),
    *((build("lucas", n), mp.fib(n - 1) + mp.fib(n + 1)) for n in (-3, 0, 10)),
    (build("polylog", 2, F(1, 3)), mp.polylog(2, 1 / 3)),
    (build("force_of_interest", F(1, 4)), mp.log(1.25)),
    (build("nominal_rate", F(21, 100), 2), 0.2),
    (build("nominal_discount", F(9, 16), 2), 0.4),
]


@pytest.mark.parametrize(("term", "expected"), EXACT)
def test_exact_values(term, expected):
    assert value(term) == fmpq(expected.numerator, expected.denominator)


@pytest.mark.parametrize(("term", "expected"), CLOSE)
def test_close_values(term, expected):
    assert_close(value(term, Judge if term.op == "polylog" else Evaluator), expected)


def test_every_definition_is_tried():
    assert set(DEFINITIONS) <= {term.op for term, _ in EXACT + CLOSE}


@pytest.mark.parametrize("rate", [F(0), F(1, 20), F(-1, 10)])
@pytest.mark.parametrize("valued", ["start", "end"])
@pytest.mark.parametrize("timing", ["arrears", "advance", "continuous"])
@pytest.mark.parametrize("shape", ["level", "increasing", "decreasing"])
def test_annuities_are_the_sums_of_their_payments(shape, timing, valued, rate):
    years, frequency, deferral, v = 5, 4, 2, 1 / (1 + float(rate))
    amounts = {"level": [1] * 5, "increasing": [1, 2, 3, 4, 5], "decreasing": [5, 4, 3, 2, 1]}
    one_year = {
        "arrears": sum(v ** ((k + 1) / frequency) for k in range(frequency)) / frequency,
        "advance": sum(v ** (k / frequency) for k in range(frequency)) / frequency,
        "continuous": mp.quad(lambda t: v**t, [0, 1]),
    }[timing]
    start = deferral - years if valued == "end" else deferral
    expected = sum(each * one_year * v ** (start + k) for k, each in enumerate(amounts[shape]))
    args = tuple(map(lift, (years, rate, frequency, deferral)))
    assert_close(value(Term("annuity", args, f"{shape} {timing} {valued}")), expected)


@pytest.mark.parametrize(
    "term",
    [
        0 * NO_VALUE,
        NO_VALUE**0,
        lift(-8) ** F(1, 3),
        lift(0) ** -HALF,
        C(NO_VALUE),
        build("log", 0),
        build("asin", 2),
        build("factorial", -1),
        build("factorial", HALF),
        build("mod", 1, 0),
        build("entry", [1], HALF),
        build("sum", lambda k: k, 1, PI),
        build("if", NO_VALUE > 0, 1, 1),
    ],
)
def test_missing_values(term):
    with pytest.raises(NoValue):
        value(term)


@pytest.mark.parametrize(
    "term",
    [
        node("sin", PI) ** -1,
        build("floor", PI / PI),
        build("floor", TWO**10**15),
        build("sum", lambda k: k, 0, 100_000),
        build("limit", lambda t: t, 0),
    ],
)
def test_what_cannot_be_computed(term):
    with pytest.raises(Unsure):
        value(term)


def test_a_long_fraction_becomes_a_ball():
    long = lift(3) ** 5_000
    assert isinstance(value(long), fmpq)
    for term in (long * long, long**-1 + lift(5) ** -4_000, long**10**9):
        assert isinstance(value(term), arb)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (TRUE, True),
        (FALSE, False),
        (both(YES, NO), False),
        (either(YES, NO), True),
        (implies(NO, NO), True),
        (implies(YES, NO), False),
        (equal(NO_VALUE, NO_VALUE), False),
        (node("!=", NO_VALUE, 1), False),
        (node("not", NO_VALUE > 0), True),
        (whole(HALF + HALF), True),
        (whole(PI), False),
        (defined(PI), True),
    ],
)
def test_formulas(formula, expected):
    assert Evaluator({}).holds(formula, {}) is expected
