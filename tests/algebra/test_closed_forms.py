import pickle
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy as sp

import symmakeham as sm
from tests.streams import POINT, STREAMS, own

n, r, g, c, t, omega, phi = sp.symbols("n r g c t omega phi")


@pytest.mark.parametrize("stream", STREAMS, ids=str)
def test_each_measure_closes_is_proved_and_equals_the_direct_sum(stream):
    point = {**POINT, "r": 0.25}
    exact = {sp.Symbol(name): sp.Rational(Fraction(x)) for name, x in point.items()}
    for formula, (value, size) in zip(stream.formulas(), stream.expected(point), strict=True):
        assert not formula.expr.has(sp.Sum, sp.I)
        assert all(type(f).__module__.startswith("sympy") for f in formula.expr.atoms(sp.Function))
        assert formula.derivation.check().status == "proved"
        given = {name: Fraction(x) for name, x in own(formula, point).items()}
        with mpmath.workdps(60):
            assert abs(formula.expr.xreplace(exact).evalf(50) - value) < 1e-40 * size
            assert abs(formula.evaluate(given, digits=45) - value) < 1e-40 * size


@pytest.mark.parametrize("stream", STREAMS[::5], ids=str)
def test_verify_agrees(stream):
    assert stream.formulas()[0].verify().ok


def test_verify_objects_to_a_wrong_closed_form():
    formula = sm.present_value(sm.CashFlow("t^2"))
    formula.expr *= 1 + sp.Rational(1, 10**30)
    assert not formula.verify().ok


@pytest.mark.parametrize("payment", ["t^2*(1+g)^t", "sin(omega*t)", "Min(t, m)", "floor(t/3)"])
@pytest.mark.parametrize(
    "corrupt", [lambda x: -x, lambda x: x + sp.Rational(1, 10**80), lambda x: x.subs(n, n + 1)]
)
def test_the_checker_objects_to_a_corrupted_step(payment, corrupt):
    derivation = sm.present_value(sm.CashFlow(payment)).derivation
    for place in {1, len(derivation) - 1}:
        steps = list(derivation)
        steps[place] = replace(steps[place], expression=corrupt(steps[place].expr))
        verdict = replace(derivation, steps=tuple(steps)).check()
        assert (verdict.status, verdict.step) == ("refuted", place)


def test_the_annuity_duration_reads_as_in_a_textbook():
    assert sm.duration(sm.CashFlow(1)).expr == (1 + r) / r - n / ((1 + r) ** n - 1)


def test_the_increasing_annuity_is_in_actuarial_notation():
    value = sm.present_value(sm.CashFlow("t"), "i")
    assert str(value).startswith("V = (adue(n|i) - n*v^n)/i")


def wave(date):
    return sp.sin(omega * date + phi)


SINE_BELOW = 1 + (1 + r) ** 2 - 2 * (1 + r) * sp.cos(omega)
SINE_ABOVE = (1 + r) * wave(1) - wave(0)
GROWTH_DURATION = (1 + r) / (r - g) - n / (((1 + r) / (1 + g)) ** n - 1)


@pytest.mark.parametrize(
    ("measure", "payment", "horizon", "printed"),
    [
        (sm.present_value, "c + KroneckerDelta(t, n)", "n", c / r + (1 - c / r) * (1 + r) ** -n),
        (
            sm.duration,
            "c + KroneckerDelta(t, n)",
            "n",
            (1 + r) / r - (1 + r - n * (r - c)) / (c * ((1 + r) ** n - 1) + r),
        ),
        (sm.present_value, "(1+g)^(t-1)", "n", (1 - ((1 + r) / (1 + g)) ** -n) / (r - g)),
        (sm.duration, "(1+g)^(t-1)", "n", GROWTH_DURATION),
        (
            sm.convexity,
            "(1+g)^(t-1)",
            "n",
            2 * (1 + r) / (r - g) * GROWTH_DURATION - (n**2 + n) / (((1 + r) / (1 + g)) ** n - 1),
        ),
        (
            sm.present_value,
            wave(t),
            "n",
            (SINE_ABOVE - (1 + r) ** -n * ((1 + r) * wave(n + 1) - wave(n))) / SINE_BELOW,
        ),
        (
            sm.duration,
            wave(t),
            "oo",
            2 * ((1 + r) ** 2 - (1 + r) * sp.cos(omega)) / SINE_BELOW
            - (1 + r) * wave(1) / SINE_ABOVE,
        ),
    ],
)
def test_results_are_about_as_short_as_the_papers(measure, payment, horizon, printed):
    expr = measure(sm.CashFlow(payment, horizon)).expr
    assert sm.prove(expr, printed)
    assert sp.count_ops(expr) <= 1.3 * sp.count_ops(printed)


@pytest.mark.parametrize(
    ("payment", "point", "expected"),
    [
        ("t^2", {"r": 0, "n": 10}, 385),
        ("(1+g)^t", {"r": "5%", "g": "0.05", "n": 10}, 10),
        ("1", {"r": "1e-30", "n": 2}, 2 - Fraction(3, 10**30)),
        ("Min(t, m)", {"r": 0, "m": 9, "n": 3}, 6),
        ("t", {"r": 0, "n": 10**9}, 10**9 * (10**9 + 1) // 2),
    ],
)
def test_every_digit_is_right_at_awkward_points(payment, point, expected):
    found = sm.present_value(sm.CashFlow(payment)).evaluate(point, digits=50)
    with mpmath.workdps(60):
        assert abs(found * expected.denominator / expected.numerator - 1) < 1e-49


@pytest.mark.parametrize(("payment", "rate"), [("t^2", 0.05), ("t*1.02^t", "r")])
def test_a_huge_horizon_is_proved(payment, rate):
    assert sm.present_value(sm.CashFlow(payment, "10^9"), rate).derivation.check()


def test_degree_thirty():
    value = sm.present_value(sm.CashFlow("t^30"))
    assert value.derivation.check()
    assert value.expr.subs({r: 1, n: 5}) == sum(sp.Rational(k**30, 2**k) for k in range(1, 6))


@pytest.mark.parametrize("container", [list, np.array, pd.Series])
def test_listed_payments(container):
    flow = sm.CashFlow.from_payments(container([100, 100, 1100]))
    assert float(sm.present_value(flow, 0.1)) == 1000


def test_ten_thousand_listed_payments():
    payments = np.random.default_rng(0).integers(1, 99, 10_000)
    value = sm.present_value(sm.CashFlow.from_payments(payments))
    expected = np.sum(payments / 1.001 ** np.arange(1, 10_001))
    assert float(value.evaluate(r=0.001)) == pytest.approx(expected, rel=1e-11)
    assert value.compile()(r=0.001) == pytest.approx(expected, rel=1e-11)


def test_a_stream_with_no_closed_form_says_so_and_still_computes():
    value = sm.present_value(sm.CashFlow("sqrt(t)"))
    expected = sum(k**0.5 / 1.05**k for k in range(1, 21))
    assert not value.has_closed_form and "No closed form" in str(value)
    assert float(value.evaluate(r=0.05, n=20)) == pytest.approx(expected, rel=1e-14)
    assert value.compile()(r=0.05, n=20) == pytest.approx(expected, rel=1e-14)


def test_a_divergent_perpetuity_is_an_error():
    value = sm.present_value(sm.CashFlow("(1+g)^t", "oo"))
    assert not all(each.subs({g: 0.06, r: 0.05}) for each in value.conditions)
    with pytest.raises(sm.DivergenceError):
        value.evaluate(g=0.06, r=0.05)


def test_a_duration_needs_a_value():
    with pytest.raises(sm.DomainError, match="zero"):
        sm.duration(sm.CashFlow("(-1)^t")).evaluate(r=0, n=2)
    for flow in (sm.CashFlow(0), sm.CashFlow("t") * 0, sm.CashFlow("t") - sm.CashFlow("t")):
        with pytest.raises(sm.DomainError, match="zero"):
            sm.duration(flow)
    with pytest.raises(sm.DomainError, match="zero"):
        sm.duration(sm.CashFlow("a*t")).subs(a=0)


def test_a_value_prints_the_digits_asked_for_and_a_formula_pickles():
    value = pickle.loads(pickle.dumps(sm.present_value(sm.CashFlow(1))))
    assert str(value.evaluate(r=2, n=1, digits=40)) == "0." + "3" * 40


def test_a_symbolic_period_over_whole_cycles_leaves_no_floor():
    assert not sm.present_value(sm.CashFlow("t*Mod(t, m)", "m*n")).expr.has(sp.floor)


def test_results_come_back_in_the_callers_symbols():
    rate, term = sp.Symbol("r", positive=True), sp.Symbol("n", integer=True, positive=True)
    value = sm.present_value(sm.CashFlow(t, term), rate)
    assert value.expr.free_symbols == {rate, term} and value.verify().ok


def test_flows_add_scale_defer_and_difference():
    squares = sm.CashFlow("t^2", 4)

    def value(flow):
        return sm.present_value(flow, 1).expr

    def listed(*payments):
        return sum(sp.Rational(each, 2**k) for k, each in enumerate(payments, 1))

    assert value(2 * squares + sm.CashFlow(1, 2).deferred(3)) == listed(2, 8, 18, 33, 1)
    assert value(squares.first_difference()) == listed(3, 5, 7, -16)
    assert value(squares.second_difference()) == listed(2, 2, -23, 16)
    assert value(squares.periodic_difference(2)) == listed(8, 12, -9, -16)


@pytest.mark.parametrize("options", [{"method": "second"}, {"method": "periodic", "period": 4}])
def test_the_other_difference_properties_give_the_same_value(options):
    flow = sm.CashFlow("t^2", "4n")
    value = sm.present_value(flow, **options)
    assert value.derivation.check() and sm.prove(value.expr, sm.present_value(flow).expr)
    assert any(options["method"] in step.reason for step in value.derivation)


def test_higher_moments():
    flow = sm.CashFlow(1, 3)
    assert (sm.moment(flow, 3, 0).expr, sm.m_squared(flow, 0).expr) == (12, sp.Rational(2, 3))


@pytest.mark.parametrize(("horizon", "rate"), [(2.5, "r"), (-1, "r"), ("n", -1), ("n", "-150%")])
def test_impossible_horizons_and_rates_are_refused(horizon, rate):
    with pytest.raises(sm.Error):
        sm.present_value(sm.CashFlow("t", horizon), rate)


@pytest.mark.parametrize("start", [-2, 0, 1, "1/2"])
def test_a_long_list_is_the_sum_that_sympy_would_make(start):
    payments = [sp.Rational(k % 7 - 3, k % 2 + 1) for k in range(150)]
    r, first = sp.Symbol("r"), sp.Rational(start)
    flow = sm.CashFlow.from_times({first + k: each for k, each in enumerate(payments)})
    expected = sp.Add(*(each * (1 + r) ** -(first + k) for k, each in enumerate(payments)))
    assert sm.present_value(flow, r).expr == expected
    if start == 1:
        assert sm.present_value(sm.CashFlow.from_payments(payments), r).expr == expected
