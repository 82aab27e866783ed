"""Results as numbers, as inputs, in SymPy's functions, and from several equations."""

import math
from fractions import Fraction

import pytest
import sympy as sp

import symmakeham as sm

Flow, value = sm.CashFlow, sm.present_value
PRICE = value(Flow(100, 10), 0.05)
EXACT = sum(100 / Fraction(21, 20) ** t for t in range(1, 11))


def test_a_result_rounds_formats_and_compares():
    assert (round(PRICE), round(PRICE, 2), math.ceil(PRICE), int(PRICE)) == (772, 772.17, 773, 772)
    assert f"{PRICE:.20f}".replace(".", "") == str(round(EXACT * 10**20))
    assert f"{PRICE.evaluate() * 2:,.1f} {1 - PRICE.evaluate():.2e}" == "1,544.3 -7.71e+02"
    assert PRICE == EXACT and EXACT + Fraction(1, 10**40) > PRICE and not PRICE > PRICE
    assert value(sm.Loan.bullet(0.05, 10), 0.05) == 1 and len({PRICE, PRICE + 0}) == 1
    assert float(abs(-PRICE) ** 0.5) == pytest.approx(math.sqrt(EXACT))
    assert f"{value(Flow(2.675, 1), 0):.2f}" == "2.68"


def test_a_result_with_names_says_which():
    level = value(Flow(1))
    for call in (round, lambda x: x < 1, lambda x: f"{x:.2f}"):
        with pytest.raises(sm.InputError, match="give n, r"):
            call(level)
    assert level != 1 and level in {level}


def test_a_solution_is_an_input():
    deposit = sm.solve(sm.accumulated_value(Flow.annuity("D", 30, advance=True), 0.1), 500000)
    fund = sm.accumulated_value(Flow.annuity(deposit, 9, advance=True), 0.1)
    grown = [sum(1.1**t for t in range(1, years + 1)) for years in (9, 30)]
    assert float(fund) == pytest.approx(500000 * grown[0] / grown[1])
    rate = sm.solve(value(Flow(100, 10)), 800)
    assert round(value(Flow(100, 10), rate), 12) == 800 == round(value(Flow(100, 10)).subs(r=rate))


def test_sympy_takes_a_formula_or_its_notation():
    r, n = sp.Symbol("r", positive=True), sp.Symbol("n")
    rising = value(Flow("t", n), r)
    slope = -sum(t * t / 1.05 ** (t + 1) for t in range(1, 11))
    for each in (rising, rising.notation):
        assert sp.lambdify((r, n), sp.diff(each, r))(0.05, 10) == pytest.approx(slope)
        assert sp.lambdify((r, n), sp.simplify(each))(1.0, 2) == pytest.approx(1)
        assert r"\ddot{a}" in sp.latex(each)


ASSETS, DEBTS = Flow("x", 1).deferred(-0.5) + Flow("y", 3, 3), Flow(3000, 2)


def test_redington_is_one_call():
    measures = (value, sm.duration)
    found = sm.solve(
        [f(ASSETS, "i") for f in measures], [f(DEBTS, "i") for f in measures], ["x", "y"]
    )
    assert found.evaluate(i=0) == {"x": 3600, "y": 2400}
    assert float(found.subs(i=0.05)["y"]) == pytest.approx(2551.5)
    assert found["y"].derivation.check() and not found["y"].expr.has(sp.Sum)


def test_equations_that_are_not_linear():
    prices = [sum(90 / 1.07**t for t in range(1, n + 1)) for n in (10, 20)]
    found = sm.solve([value(Flow("X", 10)), value(Flow("X", 20))], prices)
    assert [float(found[name]) for name in "Xr"] == pytest.approx([90, 0.07])
    targets = [sum(t**k * 1.02**t / 1.06 ** (t + 3 * k) for t in range(1, 6)) for k in (0, 1)]
    streams = [Flow("(1 + g)^t", 5), Flow("t*(1 + g)^t", 5).deferred(3)]
    found = sm.solve([value(each) for each in streams], targets)
    assert [float(found[name]) for name in "gr"] == pytest.approx([0.02, 0.06])
    assert not found["g"].is_complete


def test_a_system_with_no_single_solution_is_refused():
    worth = value(ASSETS, 0.05)
    with pytest.raises(sm.NoSolutionError, match="no single solution"):
        sm.solve([worth, 2 * worth], [1, 3])
    with pytest.raises(sm.InputError, match="2 different unknowns"):
        sm.solve([worth, worth], [1, 3], ["x"])


def test_a_bond_from_its_price_and_duration():
    bond = sm.Loan.bullet("c", 10)
    found = sm.solve([value(bond), sm.duration(bond)], [0.9, 8])
    c, r = float(found["c"]), float(found["r"])
    values = [(c + (1 if t == 10 else 0)) / (1 + r) ** t for t in range(1, 11)]
    assert (sum(values), sum(t * x for t, x in enumerate(values, 1))) == pytest.approx((0.9, 7.2))


def test_a_term_that_is_not_whole_among_the_unknowns():
    found = sm.solve([value(Flow("P"), 0.05), sm.accumulated_value(Flow("P"), 0.05)], [100, 200])
    assert [float(found[x]) for x in "Pn"] == pytest.approx([10, math.log(2, 1.05)])
