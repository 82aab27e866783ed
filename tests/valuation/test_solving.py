import math
import random
from fractions import Fraction

import mpmath
import pytest

import symmakeham as sm
from symmakeham import CashFlow, Rate
from symmakeham.numeric.roots.exponentials import forces
from symmakeham.numeric.roots.polynomials import positive_roots


def values(*args):
    return [float(each) for each in sm.solve(*args).values]


@pytest.mark.parametrize(
    ("rate", "factor"),
    [
        (Rate.spot("x + 0.001*t"), lambda x, t: (1 + x + 0.001 * t) ** -t),
        (Rate.discount_factors("1/(1 + x*t)"), lambda x, t: 1 / (1 + x * t)),
        (Rate.discount_factors("1 - x*t"), lambda x, t: 1 - x * t),
        (Rate.by_period("x + 0*t"), lambda x, t: (1 + x) ** -t),
        (Rate.force("x"), lambda x, t: math.exp(-x * t)),
        (Rate.discount("x"), lambda x, t: (1 - x) ** t),
    ],
)
def test_one_root_and_none_with_a_negative_discount_factor(rate, factor):
    price = sum(100 * factor(0.05, t) for t in range(1, 11))
    assert values(sm.present_value(CashFlow(100, 10), rate), price) == pytest.approx([0.05])


def test_a_root_with_a_negative_discount_factor_is_no_root():
    with pytest.raises(sm.NoSolutionError):
        sm.solve(sm.present_value(CashFlow(100, 10), Rate.discount_factors("1 - x*t")), 100)


def test_a_scan_finds_a_tangent_and_a_close_pair():
    def at_a_force(flows):
        return sm.present_value(CashFlow.from_payments(flows, start=0), Rate.force("x"))

    assert values(at_a_force([-100, 220, -121]), 0) == pytest.approx([math.log(1.1)])
    pair = [-1, "1.1 + 1.1001", "-1.1*1.1001"]
    assert values(at_a_force(pair), 0) == pytest.approx([math.log(1.1), math.log(1.1001)])


def test_an_equation_that_every_rate_solves():
    with pytest.raises(sm.NoSolutionError, match="not determine"):
        sm.solve(sm.duration(CashFlow(1, 1)), 1)
    inverse = sm.duration(CashFlow(1, "n")).compile_inverse(target="D")
    assert math.isnan(inverse(n=1, D=1))
    assert inverse(n=2, D=(1.03 + 2) / 2.03) == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("flow", "dates"),
    [
        (CashFlow(100, "n", start=0), range(99)),
        (CashFlow(100, "n", start=3), range(3, 99)),
        (CashFlow(100, "n").deferred(2), range(3, 99)),
        (CashFlow.annuity(100, "n", frequency=4, deferred=1), [1 + k / 4 for k in range(1, 99)]),
        (CashFlow.annuity(100, "n", frequency=4).deferred(1), [1 + k / 4 for k in range(1, 99)]),
    ],
)
def test_a_term_counts_payments(flow, dates):
    price = sum(100 / 1.05**t for t in dates[:9]) + 40 / 1.05 ** dates[9]
    term = sm.solve(sm.present_value(flow, 0.05), price).term
    assert (term.full, term.part) == (9, pytest.approx(40))


def test_terms_that_are_not_those_of_an_annuity():
    assert values(sm.present_value(CashFlow(100, "n", start=0), 0.05), 100) == [0]
    single = sm.present_value(CashFlow(1250, "n", start="n"), 0.1)
    assert values(single, 1000) == pytest.approx([math.log(1.25, 1.1)])
    bond = sm.present_value(sm.Loan.bullet(0.05, "n", principal=1000), 0.08)
    assert values(bond, 850) == pytest.approx([math.log(375 / 225, 1.08)])
    deferred = sm.present_value(CashFlow(100, "oo", start="k"), 0.05)
    assert values(deferred, 1000) == pytest.approx([1 + math.log(2, 1.05)])
    with pytest.raises(sm.NoSolutionError):
        sm.solve(sm.present_value(CashFlow.continuous(100, "n"), 0.05), 3000)


def test_a_solved_formula_keeps_what_its_equation_assumed():
    value = sm.outstanding_value(CashFlow(10, "oo", start=3), "r", at="k")
    rate = sm.solve(value, 100, "r").compile()
    assert rate(k=5) == pytest.approx(0.1)
    early = rate(k=0)
    assert 10 / early / (1 + early) ** 2 == pytest.approx(100)
    with pytest.raises(sm.DomainError):
        sm.solve(value, 100, "r").formula.evaluate(k=0)


def test_solutions_compile():
    growing = sm.present_value(CashFlow("1.03^t", "oo"), "r")
    assert sm.solve(growing, "P", "r").compile()(P=10) == pytest.approx(0.133)
    late = sm.Security(0.08, 2, 1, 10).net_yield("P", income_tax=0.4, tax_delay=0.5)
    found = late.compile()(P=1)
    paid = sum((0.04 - 0.016 / (1 + found) ** 0.5) / (1 + found) ** (k / 2) for k in range(1, 21))
    assert found > 0 and paid + (1 + found) ** -10 == pytest.approx(1)


@pytest.mark.parametrize("seed", range(12))
def test_roots_with_no_grid_are_those_of_the_polynomial(seed):
    pick = random.Random(seed)
    amounts = [Fraction(pick.randint(-9, 9) or 1) for _ in range(pick.randint(3, 25))]
    if seed % 3 == 0:  # times (x - 0.9)^2
        padded = [0, 0, *amounts, 0, 0]
        triples = zip(padded, padded[1:], padded[2:], strict=False)
        amounts = [a - Fraction(18, 10) * b + Fraction(81, 100) * c for a, b, c in triples]
    step = Fraction(47, 365)
    found = forces({step * place: amount for place, amount in enumerate(amounts)})
    expected = sorted(-math.log(root) / step for root in positive_roots(amounts))
    assert [float(each) for each in found] == pytest.approx(expected, abs=1e-12)


def test_yields_at_dates_with_no_common_grid():
    dates = [0, 0.6877, math.sqrt(2), 47 / 365 + 9]
    amounts = [-100, 30, 50, 60]
    flow = sum(CashFlow(x, 0, start=0).deferred(t) for t, x in zip(dates, amounts, strict=True))
    expected = mpmath.findroot(
        lambda y: sum(x / (1 + y) ** t for t, x in zip(dates, amounts, strict=True)), 0.1
    )
    assert sm.yields(flow) == pytest.approx([float(expected)], abs=1e-14)


def test_a_repeated_yield_of_irrational_amounts():
    for square in (2, 3):
        found = sm.yields([-1, f"2*sqrt({square})", -square])
        assert found == pytest.approx([math.sqrt(square) - 1])


def test_a_date_next_to_a_jump():
    monthly = sm.outstanding_value(CashFlow(1, 120, frequency=12), 0.05, at="s")
    target = sum(1.05 ** (5.01 - k / 12) for k in range(61, 121))
    assert pytest.approx(5.01) in values(monthly, target)


def test_a_break_in_the_rate_is_a_real_number():
    value = sm.present_value(CashFlow(100, 10), Rate.piecewise((0.02, "k"), (0.08, "oo")))
    price = sum(100 / 1.02 ** min(t, 3.7) / 1.08 ** max(0, t - 3.7) for t in range(1, 11))
    assert values(value, price) == pytest.approx([3.7])


def test_no_term_for_a_par_bond_and_none_below_zero():
    with pytest.raises(sm.NoSolutionError, match="not determine"):
        sm.solve(sm.present_value(sm.Loan.bullet(0.05), 0.05), 1)
    term = sm.solve(sm.present_value(CashFlow(100)), "L", "n").compile()
    assert term(r=0.25, L=80) == pytest.approx(1) and math.isnan(term(r=0.05, L=-100))


def test_a_series_and_an_integral_with_no_moments():
    series = sm.present_value(CashFlow("1/t", "oo"))
    assert values(series, 3) == pytest.approx([1 / -math.expm1(-3) - 1])
    integral = sm.present_value(CashFlow.continuous("1/(1 + t)", "T"), 0.05)
    price = mpmath.quad(lambda t: 1.05**-t / (1 + t), [0, 2])
    assert values(integral, float(price)) == pytest.approx([2])


def test_solving_for_a_date():
    level = sm.outstanding_value(CashFlow(100, 5), 0.05, at="k")
    assert sm.solve(level, 98).term.full == 3
    today = sum(100 / 1.05**t for t in range(1, 6))
    assert values(level, 450) == pytest.approx([math.log(450 / today, 1.05)])
    stepped = sm.present_value(CashFlow("Piecewise((100, t <= k), (60, True))", 10), 0)
    assert "between 2 and 3" in str(sm.solve(stepped, 700))
    flowing = sm.outstanding_value(CashFlow.continuous(100, 5), 0.05, at="s")
    assert float(sm.solve(flowing, 200)) == pytest.approx(
        5 + math.log(1 - 2 * math.log(1.05), 1.05)
    )


def test_a_negative_price_has_no_yield_by_an_even_power():
    quarter = sm.solve(sm.present_value(CashFlow(1, 1, frequency=4)), "P", "r")
    assert quarter.derivation.check()
    assert quarter.compile()(P=0.5) == 15 and math.isnan(quarter.compile()(P=-0.5))
