"""Amounts at times and dates, pasted amounts, rare payments, and curves with their own times."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest

import symmakeham as sm

Flow, value = sm.CashFlow, sm.present_value
DAYS = {"2020-03-01": 300, "2020-01-01": -1000, "2022-01-05": 900}
WORTH = -1000 + 300 / 1.05 ** (60 / 365) + 900 / 1.05 ** (735 / 365)


@pytest.mark.parametrize(
    "given",
    [
        DAYS,
        [(datetime.date.fromisoformat(day), x / 2) for day, x in DAYS.items()] * 2,
        {np.datetime64(day, "ns"): x for day, x in DAYS.items()},
        pd.Series(DAYS.values(), index=pd.to_datetime(list(DAYS))),
        pd.DataFrame(DAYS.items()),
        "\n".join(f"{day}\t${x:,}" for day, x in DAYS.items()),
        {0: -1000, 60 / 365: 300, "735/365": 900},
    ],
)
def test_each_way_of_giving_times(given):
    assert float(value(Flow.from_times(given), 0.05)) == pytest.approx(WORTH, rel=1e-12)


def test_dated_flows_share_a_calendar():
    flow = Flow.from_times(DAYS)
    earlier = Flow.from_times({"2019-01-01": 0}) + flow
    assert float(value(earlier, 0.05)) == pytest.approx(WORTH / 1.05)
    assert value(Flow.from_times(DAYS, origin="2019-01-01"), 0.05) == value(earlier, 0.05)
    assert sm.outstanding_value(flow, 0, at="2020-03-01") == 900


def test_times_that_are_names():
    flow = Flow.from_times({"u": 10, 2: 5})
    left = sm.outstanding_value(flow, 0, at=1)
    assert left.compile()(u=[0.5, 1, 3]).tolist() == [5, 5, 15]
    assert value(flow).derivation.check() and flow.subs(u=2).dated() == [(2, 15)]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"01/02/2020": 1}, "year-month-day"),
        ({"01/2025": 1}, "year-month-day"),
        ({"01-Jan-2025": 1}, "year-month-day"),
        ({"2025-1-15": 1}, "year-month-day"),
        ({45658: -1, 46023.5: 2}, "serial"),
        ({"2020-02-30": 1}, "not a date"),
        ({"2020-02-01": 1, 2: 1}, "mix"),
        ({2020: -1, 2021: 2}, "looks like a year"),
        ({pd.NaT: 1}, "missing"),
        ([1, 2], "pairs"),
        ({}, "at least one"),
    ],
)
def test_times_with_no_one_reading_are_refused(given, cause):
    with pytest.raises(sm.InputError, match=cause):
        Flow.from_times(given)


def test_every_yield_of_dated_endless_and_continuous_flows():
    assert sm.yields({0: -100, 0.5: 230, 1: -132}) == pytest.approx([0.21, 0.44])
    assert sm.yields(Flow("150*1.02^(t - 1)", "oo") - Flow(2000, 0, 0)) == [0.095]
    assert sm.yields(Flow.continuous(100, "oo") - Flow(1000, 0, 0)) == pytest.approx(
        [math.expm1(0.1)]
    )
    by_date = pd.Series([-100, 121], index=pd.to_datetime(["2025-01-01", "2027-01-01"]))
    assert sm.yields(Flow.from_times(by_date)) == [0.1]
    near_edge = Flow.continuous("10*exp(0.05*t)", "oo") - Flow(100000, 0, 0)
    assert sm.yields(near_edge) == pytest.approx([math.expm1(0.0501)])
    assert sm.yields(Flow(1, "oo") + Flow(2, 0, 0)) == []  # the root -50% is where it diverges


@pytest.mark.parametrize(
    ("pasted", "amounts"),
    [
        (["-1,000.00", "(100)", "$5", "($1,200)", "-", "7-"], [-1000, -100, 5, -1200, 0, -7]),
        ("1,00,000\t−2\t1 000.5", [100000, -2, 1000.5]),
        (["1.000,50", "2.000", "3,5"], [1000.5, 2000, 3.5]),
    ],
)
def test_pasted_amounts(pasted, amounts):
    assert [float(x) for _, x in Flow.from_payments(pasted).dated()] == amounts


@pytest.mark.parametrize(
    ("pasted", "cause"),
    [
        (["1,5"], "does not mark thousands"),
        (["1.000,50", "2,000.50"], "one style"),
        (["€1.000"], "could be 1 or 1000"),
        (["$1", "£1"], "convert"),
        (["1,0000.5"], "threes"),
        ("1\t\t2", "empty"),
        ("1\t2\t3\n4\t5\t6", "one row or one column"),
    ],
)
def test_pasted_amounts_with_no_one_reading(pasted, cause):
    with pytest.raises(sm.InputError, match=cause):
        Flow.from_payments(pasted)


def test_payments_every_few_years():
    assert float(value(Flow(1000, "oo", 0, every=2), 0.06)) == pytest.approx(1000 / (1 - 1.06**-2))
    assert Flow.annuity(1, 6, every=3, advance=True, growth=1).dated() == [(0, 1), (3, 8)]


def test_a_spot_curve_with_its_own_times():
    curve = sm.Rate.spot({0.5: 0.03, 1: "s"}, frequency=2)
    found = sm.solve(value(sm.Security(0.04, 2, term=1), curve), 1)
    assert float(found) == pytest.approx(2 * (math.sqrt(1.02 / (1 - 0.02 / 1.015)) - 1))
    with pytest.raises(sm.InputError, match="no spot rate for the time 1/4"):
        value(Flow(1, 4, frequency=4), curve)


def test_pasted_pairs_may_have_quotes_and_blank_rows():
    pasted = '\ufeff"0"\t"-1,000.00"\t\n \n\t\n2\t1,210.00\t\n'
    assert sm.yields(sm.CashFlow.from_times(pasted)) == pytest.approx([0.1])
    with pytest.raises(sm.InputError, match="Row 2"):
        sm.CashFlow.from_times("0\t-100\n1\t\n2\t121")
