"""What a closed form takes for granted is a condition, and the numbers hold outside it too."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import symmakeham as sm
from symmakeham import CashFlow, Rate


def every_route(formula, **point):
    """`expr` is among them only where its conditions hold."""
    compiled = formula.compile()
    columns = {name: np.full(30, value) for name, value in point.items()}
    found = [formula.evaluate(point), formula.subs(point), compiled(**point)]
    found.append(compiled(**columns)[0])
    exact = {name: sp.nsimplify(value) for name, value in point.items()}
    if all(each.subs(exact) for each in formula.conditions):
        found.append(formula.expr.subs(exact))
    return [float(each) for each in found]


def assert_everywhere(formula, expected, **point):
    found = every_route(formula, **point)
    assert found == pytest.approx([expected] * len(found), rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("name", ["k", "s"])
@pytest.mark.parametrize("date", [-2, 0, 2, 2.5, 4, 8, 11.25])
def test_a_date_may_lie_anywhere(name, date):
    flow, dates = CashFlow(10, "n").deferred(3), range(4, 9)
    later = sum(10 * 1.05 ** (date - t) for t in dates if t > date)
    owed = 100 * 1.05**date - sum(10 * 1.05 ** (date - t) for t in dates if t <= date)
    point = {"n": 5, name: date}
    assert_everywhere(sm.outstanding_value(flow, 0.05, at=name), later, **point)
    assert_everywhere(sm.balance(100, flow, 0.05, at=name), owed, **point)


def test_the_presumptions_are_conditions():
    k, n, i = sp.symbols("k n i")
    value = sm.outstanding_value(CashFlow(1, "n"), "i", at="k")
    assert value.notation == sm.annuity(n - k, i)
    assert set(value.conditions) == {sp.Eq(sp.floor(k), k), k >= 0, k <= n, sp.Ne(i, 0)}
    assert "k whole" in str(value) and value.derivation.check()


@pytest.mark.parametrize("change", [-1, 0, 2, 2.5, 7])
def test_a_payment_may_change_at_any_date(change):
    flow = CashFlow("Piecewise((1, t <= m), (3, True)) + Min(t, m)", 5)
    expected = sum(((1 if t <= change else 3) + min(t, change)) / 1.1**t for t in range(1, 6))
    assert_everywhere(sm.present_value(flow, 0.1), expected, m=change)


@pytest.mark.parametrize("years", [1, 2, 3, 5])
def test_steps_that_are_cut_in_the_middle_of_a_cycle(years):
    pension = CashFlow.annuity(100, "n", frequency=12, growth=0.03)
    months = range(31, 12 * years + 1)
    expected = sum(100 * 1.03 ** ((t - 1) // 12) * 1.05 ** (2.5 - t / 12) for t in months)
    assert_everywhere(sm.outstanding_value(pension, 0.05, at=2.5), expected, n=years)


def test_a_security_at_no_interest():
    assert sm.Security(0.1, 2, 1, term=2).price(0).expr == sp.Rational(6, 5)
    assert_everywhere(sm.Security(0.04, 1, "R", term=9).price(0, gains_tax=0.3), 1.36, R=1)
    taxed = sm.Security(0.06, 2, 1.05, term="n").price(Rate.discount("d", 4), gains_tax="tau")
    assert_everywhere(taxed, 1.11, n=1, d=0, tau=0.2)


@pytest.mark.parametrize("loan", [sm.Loan.bullet, sm.Loan.serial, sm.Loan.annuity])
def test_no_interest_accrues_outside_the_term(loan):
    assert_everywhere(sm.clean_price(loan(0.05, "n"), 0.05, at=12.5), 0, n=10)
    assert_everywhere(sm.clean_price(loan(0.05, 10), 0.05, at="s"), 1.05**-0.5, s=-0.5)


def test_a_name_takes_its_domain_from_its_role():
    bond = sm.Security(0.04, 2, 1, 5)
    found = [bond.net_yield(name, gains_tax=0.3).evaluate({name: 0.9}) for name in "pP"]
    assert found[0] == found[1]
    rate = Rate.piecewise((0.1, "T"), (0.2, "oo"))
    expected = 1 / 1.1 + 1 / 1.1**1.5 / 1.2**0.5
    assert_everywhere(sm.present_value(CashFlow(1, 2), rate), expected, T=1.5)


def test_a_declared_sign_does_not_bend_the_numbers():
    a = sp.Symbol("a", positive=True)
    value = sm.present_value(CashFlow("Max(a*t, 0)", 3) * a, 0)
    assert value.evaluate(a=-2) == value.compile()(a=-2) == float(value.subs(a=-2)) == 0


def test_rates_by_period_between_whole_periods():
    rate = Rate.by_period([0.02, 0.05, 0.09])
    expected = 100 / 1.02 * (1.05**-0.5 + 1.09**-0.5 / 1.05)
    assert_everywhere(sm.present_value(CashFlow(100, 2).deferred("u"), rate), expected, u=0.5)
    starts = [1, 1 / 1.02, 1 / 1.02 / 1.05]
    level = sum(
        v * i / (1 + i) / math.log1p(i) for v, i in zip(starts, (0.02, 0.05, 0.09), strict=True)
    )
    value = sm.present_value(CashFlow.continuous("a", 3), rate)
    assert [float(value.evaluate(a=1)), value.compile()(a=1)] == pytest.approx([level] * 2)


def test_a_curve_has_no_value_where_it_says_nothing():
    spot = sm.present_value(CashFlow(1, 2).deferred("u"), Rate.spot([0.01, 0.02, 0.03]))
    for delay in (0.5, 2, -2):
        assert math.isnan(spot.compile()(u=delay))
        with pytest.raises(sm.DomainError):
            spot.evaluate(u=delay)
    with pytest.raises(sm.DomainError, match="cover the times"):
        sm.present_value(CashFlow(1, 3), Rate.by_period("0.05"), at=-2)


@pytest.mark.parametrize("curve", [Rate.spot, Rate.by_period])
def test_no_rate_on_a_curve_is_below_minus_one(curve):
    value = sm.present_value(CashFlow(1, 4), curve("r - 0.4*t"))
    assert math.isnan(value.compile()(r=0.1))
    with pytest.raises(sm.DomainError, match="-100%"):
        value.evaluate(r=0.1)


def test_a_sum_of_annuities_ends_with_the_longer_term():
    flow = CashFlow.annuity(100, 10, advance=True) + CashFlow.annuity(0, 5, advance=True)
    expected = sum(100 * 1.05**t for t in range(1, 11))
    assert float(sm.accumulated_value(flow, 0.05)) == pytest.approx(expected)


def test_a_duration_at_a_date_leaves_out_the_payment_on_it():
    flow = CashFlow(1, 2, start=0)
    assert float(sm.duration(flow, 0)) == 1
    assert float(sm.duration(flow, 0, at=0)) == sm.duration(flow, 0, at="s").evaluate(s=0) == 1.5


def test_a_list_does_not_hide_the_conditions_of_the_rest():
    value = sm.present_value(CashFlow.from_payments([1, 2]) + CashFlow("(1+g)^t"), "r")
    assert value.conditions == (sp.Ne(*sp.symbols("r g")),)


def test_an_infinite_horizon_compiles_alike_for_numbers_and_arrays():
    f = sm.present_value(CashFlow(1, "n")).compile()
    assert f(n=math.inf, r=0.05) == f(n=[math.inf], r=0.05)[0] == pytest.approx(20)
    assert math.isnan(f(n=math.inf, r=0))


@pytest.mark.parametrize("per_year", [12, 52, 365])
def test_a_float_date_is_the_simplest_fraction(per_year):
    count = per_year + 3
    left = sm.outstanding_value(CashFlow(1, count, frequency=per_year), 0, at="s")
    steps = np.arange(count)
    assert (left.compile()(s=steps / per_year) == count - steps).all()
    assert (left.compile()(s=(steps / per_year).astype(np.float32)) == count - steps).all()
    for step in (1, 7, 11):
        assert left.evaluate(s=step / per_year) == count - step
        with pytest.warns(UserWarning, match="not quite"):
            assert left.evaluate(s=math.nextafter(step / per_year, 0)) == count - step + 1
        assert left.compile()(s=math.nextafter(step / per_year, 0)) == count - step + 1


def test_floats_in_other_places_of_a_time():
    assert CashFlow(1, 1).deferred(1 / 12).dated() == [(Fraction(13, 12), 1)]
    yearly = CashFlow(sp.floor((sp.Symbol("t") - 1) / 12.0), 25)
    assert sm.present_value(yearly, 0).evaluate() == 14
    late = sm.outstanding_value(CashFlow(1, 24, frequency=12).deferred("u"), 0, at="s").compile()
    steps = np.arange(1, 20)
    assert (late(u=1 / 12, s=steps / 12) == 25 - steps).all()


@pytest.mark.parametrize("date", [1 / 3, 47 / 365, 0.6877, math.pi / 7])
def test_an_odd_date_stays_small(date):
    bond = sm.Security(0.05, 2, term=3)
    paid = [(k / 2, 0.025 + (1 if k == 6 else 0)) for k in range(1, 7) if k / 2 > date]
    full = sum(amount * 1.04 ** (date - when) for when, amount in paid)
    value = sm.outstanding_value(bond, "r", at=date)
    assert_everywhere(value, full, r=0.04)
    assert value.derivation.check()
    assert float(sm.solve(value, full)) == pytest.approx(0.04, abs=1e-13)
    assert float(sm.outstanding_value(bond, 0.04, at=date).expr) == pytest.approx(full)


def test_a_proof_whose_common_factors_are_too_large_to_cancel():
    pension = CashFlow.annuity(1.5, 20, frequency="m", advance=True, step=10)
    assert sm.duration(pension, Rate.discount(0.05, 2)).derivation.check()


def test_a_tax_that_depends_on_a_gain_takes_numbers_later():
    def duration(rate):
        return sm.after_tax_duration(
            sm.Loan.bullet(0.01, 9), rate, gains_tax=0.2, loss_relief=False
        )

    assert float(duration("r").subs(r=0.04)) == pytest.approx(float(duration(0.04)))


@pytest.mark.parametrize("start", [-2, 0, 1, 3])
def test_a_start_may_be_any_whole_number(start):
    left = sm.outstanding_value(CashFlow(1, 4, start="k"), 0.1, at=0)
    assert_everywhere(left, sum(1.1**-t for t in range(max(start, 1), 5)), k=start)


def test_a_break_in_the_rate_with_a_symbolic_frequency():
    pension = CashFlow.annuity(1, "oo", frequency="m", growth=0.02)
    value = sm.present_value(pension, Rate.piecewise((0.01, "T"), (0.25, "oo")))
    expected = sum(
        1.02 ** ((t - 1) // 12) / 1.01 ** min(t / 12, 2.5) / 1.25 ** max(0, t / 12 - 2.5)
        for t in range(1, 3000)
    )
    assert_everywhere(value, expected, m=12, T=2.5)


def test_a_count_that_is_an_expression_stays_whole():
    for value in (
        sm.present_value(CashFlow(1), 0).subs(n="m/2"),
        sm.present_value(CashFlow(1, "n/m"), 0).subs(n="m^2/2"),
    ):
        assert value.compile()(m=4) == 2 and math.isnan(value.compile()(m=3))


def test_a_sum_that_oscillates_has_no_value_for_ever():
    assert math.isnan(sm.present_value(CashFlow("Mod(t, 3) - 1"), 0).compile()(n=math.inf))


def test_continuous_capital_may_bend_but_not_jump():
    def asset(later):
        capital = f"Piecewise((100, t < 1), ({later}, True))"
        return sm.Asset.from_capital(capital, 0.1, 2, continuous=True)

    assert float(sm.present_value(asset("200 - 100*t"), 0)) == pytest.approx(15)
    with pytest.raises(sm.UnsupportedError, match="jump"):
        asset(50)


@pytest.mark.parametrize("months", [1, 7, 30, 36])
def test_a_term_in_years_need_not_be_whole(months):
    pension = CashFlow.annuity(1, "n", frequency=12, growth=0.1)
    paid = [1.1 ** ((t - 1) // 12) / 1.05 ** (t / 12) for t in range(1, months + 1)]
    assert_everywhere(sm.present_value(pension, 0.05), sum(paid), n=months / 12)
    assert_everywhere(sm.outstanding_value(pension, 0.05, at=0), sum(paid), n=months / 12)
    level = CashFlow.annuity(1, "n", frequency=12)
    assert_everywhere(sm.balance(100, level, 0), 100 - months, n=months / 12)
    assert_everywhere(sm.Security(0.12, 12, term="n").price(0), 1 + months / 100, n=months / 12)
    curve = sm.present_value(level, Rate.spot("0.001*t"))
    expected = sum((1 + t / 12000) ** (-t / 12) for t in range(1, months + 1))
    assert curve.compile()(n=months / 12) == pytest.approx(expected)


def test_a_term_in_years_must_hold_whole_payments():
    value = sm.present_value(CashFlow.annuity(1, "n", frequency=2), "r")
    assert value.conditions == (sp.Ne(sp.Symbol("r"), 0),)
    assert np.isnan(value.compile()(n=[2.25, -1], r=0)).all()
    with pytest.raises(sm.DomainError, match="whole"):
        value.evaluate(n=2.25, r=0)
    with pytest.raises(sm.DomainError, match="whole"):
        (value + sm.present_value(CashFlow(1))).evaluate(n=2.5, r=0)


def test_a_date_that_has_cancelled_may_still_be_given():
    saved = sm.accumulated_value(CashFlow.annuity(1, "n", deferred="u"), 1)
    assert saved.parameters == ("n",)
    assert saved.compile()(n=3, u=[1, 2.5]).tolist() == pytest.approx([7, 7])
    assert float(saved.subs(n=3, u=1)) == 7
    with pytest.raises(sm.InputError, match="Unknown name"):
        saved.subs(w=1)


@pytest.mark.parametrize("frequency", [1, 2, 5, 13])
def test_a_wave_that_is_cut_at_the_lesser_of_two_counts(frequency):
    owed = sm.balance(100, CashFlow("sin(pi*t/6)", 24, frequency="m"), 0.06, at=2)
    dates = range(1, min(24, 2 * frequency) + 1)
    paid = sum(math.sin(math.pi * t / 6) * 1.06 ** (2 - t / frequency) for t in dates)
    assert_everywhere(owed, 100 * 1.06**2 - paid, m=frequency)


def test_a_callable_security_at_rates_given_later():
    price = sm.Security(0, term=2, calls={1: 1.1}).price(Rate.by_period("i(t)"), gains_tax=0)
    assert price.evaluate(i=[0.25, 1]) == pytest.approx(0.4)


def test_the_same_in_a_symbol_that_is_declared_whole():
    m = sp.Symbol("m", integer=True, positive=True)
    owed = sm.balance(100, CashFlow("sin(pi*t/6)", 24, frequency=m), 0.06, at=2)
    assert float(owed.expr.subs(m, 2)) == pytest.approx(float(owed.evaluate(m=2)))
