"""Nothing that a caller gives is dropped or invented, and no input gives a traceback."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import sympy as sp

import symmakeham as sm
from symmakeham import CashFlow, Rate


@pytest.mark.parametrize(
    ("formula", "given"),
    [
        (lambda: sm.present_value(CashFlow(100, 5), Rate.by_period("i(t)")), {"i": [0.05, 0.05]}),
        (lambda: sm.present_value(CashFlow("C(t)", 3, start=0), 0.05), {"C": [1, 2, 3, 4]}),
        (lambda: sm.present_value(CashFlow("C(2*t)", 3), 0.05), {"C": [1, 2, 3, 4]}),
        (lambda: sm.present_value(CashFlow("C(t)", "oo"), 0.05), {"C": [1, 2]}),
    ],
)
def test_a_short_list_is_not_padded(formula, given):
    for call in (formula().evaluate, formula().subs):
        with pytest.raises(sm.DomainError, match="is needed"):
            call(given)


def test_a_list_and_a_horizon_that_comes_later():
    value = sm.present_value(CashFlow("C(t)"), 0).subs(C=[1, 2, 3])
    found = value.compile()(n=[2, 3, 4])
    assert found[:2].tolist() == [3, 6] and math.isnan(found[2])
    assert value.expr.subs("n", 2).doit() == 3
    spot = sm.present_value(CashFlow(1, 1, start=0), Rate.spot("s(t)"))
    assert spot.evaluate(s=[0.25]) == pytest.approx(1.8)


@pytest.mark.parametrize("given", [{}, [], {1.5: 1, 2: 1}, {1: 1, 3: 1}, {"a": 1}])
def test_values_of_a_sequence_that_make_no_sense(given):
    with pytest.raises(sm.InputError):
        sm.present_value(CashFlow("C(t)", 2), 0.05).evaluate(C=given)


def test_a_masked_cell_is_refused():
    for call in (sm.yields, CashFlow.from_payments, Rate.spot):
        with pytest.raises(sm.DomainError, match="masked"):
            call(np.ma.array([0.1, 0.2, 0.3], mask=[0, 1, 0]))


def test_an_amount_in_brackets():
    assert sm.yields(["(100)", "110"]) == [0.1]
    with pytest.warns(UserWarning, match="write -100"):
        CashFlow("(100)", 1)


@pytest.mark.parametrize("index", [[5, 10], [2020, 2021], pd.to_datetime(["2020", "2022"]), [1, 0]])
def test_an_index_that_is_not_used_is_remarked_on(index):
    with pytest.warns(UserWarning, match="to_numpy") as caught:
        assert sm.yields(pd.Series([-100, 110], index=index)) == [0.1]
    assert caught[0].filename == __file__


def test_columns_with_different_indexes():
    f = sm.present_value(CashFlow("a"), 0).compile()
    a = pd.Series([1, 2], index=["x", "y"])
    assert f(a=a, n=pd.Series([1, 10], index=["x", "y"])).tolist() == [1, 20]
    with pytest.raises(sm.InputError, match="reindex"):
        f(a=a, n=pd.Series([10, 1], index=["y", "x"]))
    with pytest.warns(UserWarning, match="position"):
        assert f(a=a, n=pd.Series([1, 10])).tolist() == [1, 20]


def test_symbols_take_floats():
    assert float(sm.annuity(10, 0.05)) == pytest.approx(sum(1.05**-t for t in range(1, 11)))
    assert float(sm.annuity(10, 1e-13)) == pytest.approx(10 - 55e-13, abs=1e-14)
    assert float(sm.accumulation_due(10, 0.0)) == 10
    assert float(sm.nominal_rate(0.21, 2)) == pytest.approx(0.2)
    assert sm.annuity("n", "5%") == sm.annuity(sp.Symbol("n"), sp.Rational(1, 20))


def test_payments_of_nothing():
    zero_coupon = sm.Security("c", 2, 1, 30).price(0.05)
    assert zero_coupon.evaluate(c=0) == pytest.approx(1.05**-30)
    assert sm.present_value(CashFlow("a", "oo") + CashFlow(1, 1), 1).evaluate(a=0) == 0.5


def test_refusals_that_name_their_cause():
    with pytest.raises(sm.DomainError, match="divides by zero"):
        sm.present_value(CashFlow(1)) / 0
    with pytest.raises(sm.InputError, match="give numbers"):
        sm.after_tax_price(
            sm.Loan.bullet(0.04, 5),
            0.07,
            income_tax="tau",
            gains_tax=0.3,
            loss_relief=False,
            scheme="constant_yield",
        )


def test_a_printed_letter_has_one_meaning():
    shown = str(sm.makeham_risk(sm.Loan.bullet("c", "n", principal="V"), "r").duration)
    assert "V_0 = " in shown and " V = " not in shown
    assert "v =" not in str(sm.duration(CashFlow("v*t")))


def test_a_power_of_a_discount_factor_prints_as_one_power():
    rate = Rate.piecewise(("y", 3), ("r", "oo"))
    value = sm.present_value(CashFlow(1, 17, frequency=2).deferred("u"), rate)
    assert "(1 + r)^(-11/2)" in " ".join(str(value).split())


def test_a_printed_formula_reads_back():
    flow = CashFlow("n", 1) + CashFlow.from_payments([2, 3, 5, 7, 11])
    value = sm.present_value(flow, Rate.piecewise((0.03, 2), (0.07, "oo")), at=4)
    shown = " ".join(str(value).split()).removeprefix("V = ")
    assert float(sm.parse(shown).subs("n", 1)) == pytest.approx(float(value.evaluate(n=1)))


@pytest.mark.parametrize(
    "call",
    [
        lambda value: value.evaluate(n=np.timedelta64(3, "D"), r=0),
        lambda value: value.evaluate(n=3, r=Decimal("sNaN")),
        lambda value: value.compile()(n=10**400, r=0.1),
        lambda value: value.verify(at=5),
        lambda value: value.verify(backends=None),
        lambda value: value.source("excel", cells=["A1"]),
        lambda value: value.source("python", name=3),
        lambda value: value.compile_inverse(target=3),
        lambda value: value.compile()(
            n=pd.DataFrame({"x": [1], "y": [2]}), r=pd.DataFrame({"y": [0], "x": [1]})
        ),
    ],
)
def test_arguments_of_the_wrong_kind(call):
    with pytest.raises(sm.InputError):
        call(sm.present_value(CashFlow(1)))


def test_a_mask_inside_a_list():
    found = sm.present_value(CashFlow(1), 0).compile()(n=[np.ma.array([1, 2], mask=[0, 1])])
    assert found[0, 0] == 1 and math.isnan(found[0, 1])


@pytest.mark.parametrize("date", ["2020-10-11", "11/10/2020"])
def test_a_calendar_date_is_not_arithmetic(date):
    with pytest.raises(sm.InputError, match="calendar"):
        CashFlow.from_payments([date])
