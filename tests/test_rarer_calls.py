"""Less usual calls across the layers, each against a value worked out without the toolkit."""

import math

import numpy as np
import pytest
import sympy as sp

import symmakeham as sm
from symmakeham import CashFlow, Loan, Rate


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        ("Integral(1/(1 + x^2), (x, 0, 1)) = pi/4", []),
        ("Integral(x/(1 + x^2), (x, 0, 1)) = log(2)/2", []),
        ("Integral((x + 1)/(x^2 + 2*x + 2), (x, 0, 1)) = log(5/2)/2", []),
        ("cos(pi*n/6 + pi/6) = sqrt(3)/2*cos(pi*n/6) - sin(pi*n/6)/2", []),
        ("Sum(1/k^2, (k, 1, oo)) >= 1", []),
        ("Sum(x^k/k, (k, 1, oo)) > 0", ["x > 0", "x < 1"]),
        ("Limit(C(n) + 1/n, n, oo) = Limit(C(n), n, oo)", []),
        ("x^2 - x + 1/2 > 0", ["x >= 0", "x <= 1"]),
        ("x^5 - x + 1 > 0", ["x >= 0", "x <= 2"]),
    ],
)
def test_a_true_claim_is_proved(claim, given):
    assert sm.prove(claim, given=given, seconds=3).status == "proved"


@pytest.mark.parametrize(
    ("latex", "value"),
    [
        (r"1 + x + \frac{x^2}{2} + \frac{x^3}{6} + \cdots", math.exp(0.5)),
        (r"1 + x + \frac{x^2}{2!} + \frac{x^3}{3!} + \cdots", math.exp(0.5)),
    ],
)
def test_a_series_with_hidden_factorials(latex, value):
    assert float(sm.parse_latex(latex).subs("x", sp.S.Half).doit()) == pytest.approx(value)


@pytest.mark.parametrize(
    ("coupon", "rates"),
    [
        (Rate.piecewise((0.1, 2), (0.2, "oo")), [0.1, 0.1, 0.2, 0.2]),
        (Rate.by_period([0.1, 0.1, 0.2, 0.2]), [0.1, 0.1, 0.2, 0.2]),
        (Rate.force("t/10"), [math.expm1((2 * t - 1) / 20) for t in (1, 2, 3, 4)]),
        (Rate.discount_factors([0.8, 0.64, 0.32, 0.16]), [0.25, 0.25, 1, 1]),
    ],
)
def test_a_mortgage_is_recomputed_when_its_coupon_resets(coupon, rates):
    owed, paid = 1, 0
    for left, rate in zip((4, 3, 2, 1), rates, strict=True):
        payment = owed * rate / (1 - (1 + rate) ** -left)
        owed, paid = owed * (1 + rate) - payment, paid + payment
    value = sm.present_value(Loan.annuity(coupon, 4, principal="P"), 0)
    assert float(value.evaluate(P=1)) == pytest.approx(paid)


@pytest.mark.parametrize(
    ("when", "dates"),
    [
        ("(t^2 > 2) & (t^2 < 20)", [2, 3, 4]),
        ("(t^2 < 2) | (t^2 > 20)", range(5, 99)),
        ("~((t^2 > 2) & (t^2 < 20))", range(5, 99)),
    ],
)
def test_a_series_with_joined_conditions(when, dates):
    dates = [1, *dates] if dates[0] == 5 else dates
    value = sm.present_value(CashFlow(f"Piecewise((1/t, {when}), (0, True))", "oo"))
    expected = sum(0.5**t / t for t in dates)
    assert float(value.evaluate(r=1)) == pytest.approx(expected)
    assert value.compile()(r=1) == pytest.approx(expected)


def test_uneven_flows_have_differences():
    for flow in CashFlow.from_times({1: 2, 2: 5, 5: 1}), CashFlow(1, 2) + CashFlow(3, 4):
        twice, once = (float(sm.present_value(each, 1)) for each in (flow * 2, flow))
        assert twice == pytest.approx(2 * once)
        assert sm.first_difference_property(flow, "r").derivation.check().status == "proved"


@pytest.mark.parametrize("rate", [Rate.spot([0.1, 0.1, 0.1]), Rate.by_period([0.1, 0.1, 0.1])])
def test_a_flat_curve_has_the_modified_risk_of_its_rate(rate):
    flow = CashFlow.from_payments([0, 0, 1])
    assert float(sm.duration(flow, rate, modified=True)) == pytest.approx(3 / 1.1)
    assert float(sm.convexity(flow, rate, modified=True)) == pytest.approx(12 / 1.21)


def test_gains_marked_to_market_follow_the_book_values():
    for book in [0.92, 0.94], "0.9 + t/50":
        books = sm.accounts(Loan.bullet(0.1, 3), 0.9, scheme="mark_to_market", book_values=book)
        assert float(sm.present_value(books.gains, 1)) == pytest.approx(0.01 + 0.005 + 0.06 / 8)


@pytest.mark.parametrize("scheme", ["realization", "linear", "constant_yield"])
def test_one_period_after_tax(scheme):
    options = {"income_tax": 0.5, "gains_tax": 0.2, "scheme": scheme}
    bond = Loan.bullet(0.1, 1)
    assert float(sm.after_tax_price(bond, 0.25, **options)) == pytest.approx(0.85 / 1.05)
    assert float(sm.after_tax_duration(bond, 0.25, **options)) == pytest.approx(1)


def test_an_asset_must_repay_its_capital():
    assert float(sm.average_rates(sm.Asset([-100, 10, 110], [0.1, 0.1]), 0.05).air) == 0.1
    with pytest.raises(sm.Error):
        sm.Asset([-100, 10, 110], [0.1, 0.5])


def test_an_inverse_writes_to_a_given_array():
    rate, out = sm.present_value(CashFlow(1, 1)).compile_inverse(), np.empty(2)
    assert rate(price=[0.5, 0.8], out=out) is out and out == pytest.approx([1, 0.25])


def test_a_continuous_flow_is_drawn_as_its_rate_of_payment():
    x, y = sm.plot(CashFlow.continuous("2*t", 3)).lines[0].get_data()
    assert max(x) == 3 and y == pytest.approx(2 * np.asarray(x))


def test_a_solved_term_is_shown_with_its_last_payment():
    found = sm.solve(sm.present_value(CashFlow(40), 0), 100, "n")
    assert "2.5" in str(found) and "20" in str(found.term)
    assert "2.5" in found.latex() or r"\frac{5}{2}" in found.latex()


def test_a_published_table_keeps_its_cells(tmp_path):
    (tmp_path / "a.md").write_text(
        "| Rate | Value |\n|---|--:|\n| low | 12 |\n\n```proof\n1 + 1 = 2\n```\n"
    )
    page = sm.publish(tmp_path / "a.md", "latex")
    assert "{}low & {}12" in page and "longtable" in page


def test_a_wide_case_is_broken_and_keeps_its_terms():
    terms = " + ".join(f"x_{k}*y^{k}" for k in range(2, 20))
    flow = CashFlow(f"Piecewise(({terms}, z > 0), (1, True))", 1)
    latex = sm.present_value(flow, 0).latex(width=20)
    assert latex.count(r"\\") > 3 and all(f"x_{{{k}}}" in latex for k in range(10, 20))


@pytest.mark.parametrize(
    ("payment", "rate", "value"),
    [("1", Rate.force("d"), 1 / math.expm1(0.5)), ("1", Rate.nominal("d", 2), 1 / (1.25**2 - 1))],
)
def test_a_perpetuity_states_where_it_converges(payment, rate, value):
    formula = sm.present_value(CashFlow(payment, "oo"), rate)
    assert float(formula.evaluate(d=0.5)) == pytest.approx(value)
    assert not all(each.subs("d", -0.5) for each in formula.conditions)
