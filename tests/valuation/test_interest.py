from math import exp, log

import mpmath
import pytest
import sympy as sp

import symmakeham as sm
from symmakeham import CashFlow, Rate, present_value


def near(expected):
    return pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize(
    ("rate", "growth"),
    [
        (Rate.nominal(0.09, 4), 1.0225**4),
        (Rate.discount(0.1), 1 / 0.9),
        (Rate.discount(0.12, 12), 0.99**-12),
        (Rate.force(0.12), exp(0.12)),
    ],
)
def test_conventions_convert(rate, growth):
    assert float(rate.as_effective()) == near(growth - 1)
    assert float(rate.as_discount(2)) == near(2 * (1 - growth**-0.5))
    assert float(rate.as_force()) == near(log(growth))
    monthly = sum(growth ** (-t / 12) for t in range(1, 25))
    assert float(present_value(CashFlow(1, 24, frequency=12), rate)) == near(monthly)


@pytest.mark.parametrize("advance", [False, True])
@pytest.mark.parametrize("raise_", [{"growth": 0.05}, {"step": 20}])
def test_monthly_payments_that_step_up_with_a_part_year(advance, raise_):
    flow = CashFlow.annuity(500, count=41, frequency=12, advance=advance, deferred=2, **raise_)
    amounts = [
        500 * 1.05 ** (k // 12) if "growth" in raise_ else 500 + 20 * (k // 12) for k in range(41)
    ]
    expected = sum(x * 1.08 ** -(2 + (k + 1 - advance) / 12) for k, x in enumerate(amounts))
    value = present_value(flow, "i")
    assert value.derivation.check()
    assert float(value.evaluate(i=0.08)) == near(expected) == value.compile()(i=0.08)


def test_duration_says_which_rate_is_shifted():
    flow, price = CashFlow(1, 6, frequency=2), lambda j: sum((1 + j / 2) ** -t for t in range(1, 7))
    with mpmath.workdps(40):
        slopes = [mpmath.diff(price, mpmath.mpf("0.06"), k) / price(0.06) for k in (1, 2)]
    assert float(sm.duration(flow, Rate.nominal(0.06, 2), modified=True)) == near(-slopes[0])
    assert float(sm.convexity(flow, Rate.nominal(0.06, 2), modified=True)) == near(slopes[1])


def test_values_at_other_dates():
    bond = sm.Loan.bullet(0.05, 3)
    full = 0.05 * 1.06**-0.75 + 1.05 * 1.06**-1.75
    assert float(sm.outstanding_value(bond, 0.06, at=1.25)) == near(full)
    assert float(sm.clean_price(bond, 0.06, at=1.25)) == near(full - 0.0125)
    assert float(sm.duration(bond, 0.06, at=1.25)) == near(1.75 - 0.05 * 1.06**-0.75 / full)
    assert float(sm.accumulated_value(CashFlow(1, 3), 0.1)) == near(3.31)
    assert float(sm.balance(100, CashFlow(10, 400), 0.1)) == 100


@pytest.mark.parametrize(
    ("payment", "twin"),
    [
        ("t^2", lambda t: t**2),
        ("exp(t/9)", lambda t: mpmath.exp(t / 9)),
        ("t*sin(t)", lambda t: t * mpmath.sin(t)),
    ],
)
def test_continuous_payment(payment, twin):
    value = present_value(CashFlow.continuous(payment), "i")
    expected = mpmath.quad(lambda t: twin(t) * 1.05**-t, [0, 2, 4, 7.5])
    assert value.has_closed_form and value.derivation.check()
    assert float(value.evaluate(i=0.05, n=7.5)) == near(expected) == value.compile()(i=0.05, n=7.5)


def test_frequent_payment_tends_to_continuous():
    limit = sm.continuous_limit(CashFlow("1/m", "m*n", frequency="m"), "i")
    assert limit.derivation.check() and sm.prove(limit.expr, "(1 - (1+i)^(-n))/log(1+i)")


@pytest.mark.parametrize(
    ("rate", "factors"),
    [
        (Rate.by_period([0.25, 1, 0]), [0.8, 0.4, 0.4]),
        (Rate.piecewise((0.25, 1), (1, "oo")), [0.8, 0.4, 0.2]),
        (Rate.spot([0.25, 1, 0]), [0.8, 0.25, 1]),
        (Rate.discount_factors("1/(1 + t)"), [1 / 2, 1 / 3, 1 / 4]),
        (Rate.force("t/5"), [exp(-0.1), exp(-0.4), exp(-0.9)]),
    ],
)
def test_rates_that_vary(rate, factors):
    expected = sum(t * each for t, each in enumerate(factors, 1))
    assert float(present_value(CashFlow("t", 3), rate)) == near(expected)


def test_actuarial_symbols_are_sympy_objects():
    i = sp.Symbol("i")
    assert sm.parse("Ia(3|i)") == sm.increasing_annuity(3, i)
    assert float(sm.increasing_annuity(3, i).subs(i, 1)) == 1 / 2 + 2 / 4 + 3 / 8
    assert sm.annuity(2, i).diff(i).subs(i, 1) == -sp.Rational(1, 4) - sp.Rational(2, 8)
    assert sm.prove(sp.expand_func(sm.annuity_due(2, i)), "1 + v", rate="i")


@pytest.mark.parametrize(("rate", "payment"), [(0, 1000 / 3), ("1e-12/12", 333.333333338347)])
def test_solving_for_a_payment_near_a_rate_of_zero(rate, payment):
    assert float(sm.solve(present_value(CashFlow("P", 360), rate), 120_000)) == near(payment)


@pytest.mark.parametrize("rate", [0, 0.05])
def test_a_term_that_is_not_whole_has_a_part_payment(rate):
    owed, full = 105 * (1 + rate), 0
    while owed >= 10:
        owed, full = (owed - 10) * (1 + rate), full + 1
    term = sm.solve(present_value(CashFlow(10), rate), 105).term
    assert (term.full, term.part) == (full, near(owed))


def test_solving_gives_every_rate_or_the_reason_for_none():
    both = sm.solve(present_value(CashFlow.from_payments([-100, 230, -132], 0)))
    assert list(map(float, both.values)) == [near(0.1), near(0.2)]
    with pytest.raises(sm.NoSolutionError):
        sm.solve(present_value(CashFlow(10), 0.1), 100)
