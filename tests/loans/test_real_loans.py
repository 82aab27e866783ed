"""Loans as people hold them, and securities bought later. tests/routes has the random ones."""

import math
from fractions import Fraction

import pytest

import symmakeham as sm

Loan, value = sm.Loan, sm.present_value
MORTGAGE = Loan.annuity(0.04, 180, principal=200000, frequency=12).rounded()
MIXED = Loan.annuity([0.05, 0.06, 0.06, 0.07, 0.07], principal=100).paying("interest", 2, 2)
MIXED = MIXED.prepaid({3: 10}, keep="term").in_advance().rounded()


def owed_after(principal, coupon, payments):
    for payment in payments:
        principal = principal * (1 + coupon) - payment
    return principal


def test_a_rounded_payment_and_an_adjusted_last():
    *level, last = (Fraction(x) for _, x in MORTGAGE.cash_flow().dated())
    assert set(level) == {Fraction("1479.38")} and len(level) == 179
    assert owed_after(200000, Fraction(1, 300), [*level, last]) == 0


def test_a_prepayment_shortens_the_term_or_lowers_the_payment():
    shorter, lower = (MORTGAGE.prepaid({12: 10000}, keep=x).schedule() for x in ("payment", "term"))
    assert len(shorter["t"]) == 169 and float(shorter["payment"][-1]) == pytest.approx(569.0023099)
    left = owed_after(200000, 0.04 / 12, [1479.38] * 12) - 10000
    level = round(left / sum((1 + 0.04 / 12) ** -t for t in range(1, 169)), 2)
    assert len(lower["t"]) == 180 and float(lower["payment"][12]) == level


def test_a_fixed_payment_runs_until_the_loan_is_repaid():
    *_, last = Loan.annuity(0.05, principal=10000).paying(1000).schedule()["payment"]
    assert float(last) == pytest.approx(owed_after(10000, 0.05, [1000] * 14) * 1.05)
    with pytest.raises(sm.DomainError, match="never repaid"):
        Loan.annuity(0.1, principal=100).paying(10)


def test_makehams_formula_has_the_average_coupon_where_that_varies():
    for loan in (MIXED, Loan("Z(t)", "c(t)", "n")):
        formula = sm.makeham(loan, "y")
        assert "AIR/y" in str(formula) and formula.derivation.check()
    direct = sum(float(x) / 1.1**t for t, x in enumerate(MIXED.schedule()["payment"]))
    assert float(sm.makeham(MIXED, "y").expr.subs("y", 0.1)) == pytest.approx(direct)


@pytest.mark.parametrize("scheme", ["realization", "linear", "constant_yield"])
def test_the_accounts_of_a_real_loan_add_up(scheme):
    books = sm.accounts(MIXED, 0.9, scheme=scheme).table()
    assert float(sum(books["return"])) == pytest.approx(
        float(sum(MIXED.schedule()["payment"])) - 90
    )
    assert books["coupon"][0] == 0 and abs(books["book value"][-1]) < 1e-25


def test_real_loans_in_symbols():
    assert sm.prove(value(Loan.annuity().in_advance(), "i").notation, "adue(n|i)/adue(n|c)")
    late = value(Loan.annuity().paying("interest", last="k"), "i")
    assert sm.prove(late.notation, "c*a(k|i) + a(n - k|i)/a(n - k|c)/(1 + i)^k")
    with pytest.raises(sm.DomainError):
        value(Loan.annuity("c", 5).prepaid({2: "X"}, keep="term")).evaluate(c=0.05, X=2, r=0)


def test_a_nominal_coupon_asks_how_often_the_loan_is_paid():
    with pytest.warns(UserWarning, match="frequency=12"):
        yearly = Loan.bullet(sm.Rate.nominal(0.12, 12), 1)
    assert float(yearly.schedule()["interest"][0]) == pytest.approx(1.01**12 - 1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Loan.annuity([0.05, 0.06], 3), "cover 2 periods"),
        (lambda: Loan.annuity().rounded(), "needs numbers"),
        (lambda: MORTGAGE.paying("level^2"), "multiples of level"),
        (lambda: MORTGAGE.prepaid({181: 1}), "180 payments"),
        (lambda: Loan.bullet().in_advance(), "nothing to pay in advance"),
        (lambda: sm.Security(0.05, term=2).price(0.05, at=2), "redeemed"),
    ],
)
def test_terms_that_make_no_sense_are_refused(call, cause):
    with pytest.raises(sm.InputError, match=cause):
        call()


def test_a_security_bought_between_coupons_with_tax_at_the_years_end():
    taxes = {"income_tax": 0.25, "gains_tax": 0.2, "tax_year_end": 0, "tax_delay": 0.5, "at": 0.7}
    security = sm.Security(0.04, 2, term=2)
    price = float(security.price(0.08, **taxes))
    net = {1: 0.02, 1.5: 0.02 - 0.005, 2: 1.02, 2.5: -0.01 - 0.2 * (1 - price)}
    assert sum(x / 1.08 ** (t - 0.7) for t, x in net.items()) == pytest.approx(price)
    assert float(security.net_yield(price, **taxes)) == pytest.approx(0.08)


def test_the_book_values_of_a_security():
    books = sm.Security(0.0875, 2, term=15).book_values(sm.Rate.nominal(0.075, 2))
    direct = sum(0.04375 / 1.0375**t for t in range(1, 30)) + 1.0375**-29
    assert float(books["book value"][0]) == pytest.approx(direct)


def test_a_later_rule_leaves_the_earlier_payments():
    loan = Loan.annuity(0.1, 6, principal=100)
    level = 100 / sum(1.1**-t for t in range(1, 7))
    for rule, third in [(40, 40), ("level + 5", level + 5), ("balance + interest", None)]:
        paid = loan.paying(rule, 3).schedule()["payment"]
        third = third or owed_after(100, 0.1, [level] * 2) * 1.1
        assert paid[:3] == pytest.approx([level, level, third])
        assert owed_after(100, 0.1, paid) == pytest.approx(0, abs=1e-10)
    paid = loan.paying(0, 3, 4).schedule()["payment"]
    assert paid[:4] == pytest.approx([level, level, 0, 0]) and paid[4] == pytest.approx(paid[5])


@pytest.mark.parametrize(
    ("rule", "numbers", "x"),
    [
        ("interest", ("x",), 1),
        ("x", (3,), 10),
        ("x", (3,), 60),
        ("level + x", (5,), 200),
        ("level + x", (3,), 2),
        ("level + x", (3,), 70),
        ("x*balance", (1, 1), 2),
        ("x*level", (2, 3), 0.5),
    ],
)
def test_a_loan_with_names_has_the_value_in_numbers_or_none(rule, numbers, x):
    loan = Loan.annuity(0.1, 5, principal=100)
    named = value(loan.paying(rule, *numbers), 0).compile()(x=x)
    try:
        same = loan.paying(rule.replace("x", str(x)), *(x if k == "x" else k for k in numbers))
    except sm.DomainError:
        assert math.isnan(named)
    else:
        is_early = len(same.schedule()["t"]) < 5
        assert math.isnan(named) if is_early else named == pytest.approx(float(value(same, 0)))


def test_instalments_may_be_given_in_any_order():
    early_last = sm.Security(0.05, 1, instalments={4: 0.5, 2: 0.5})
    assert early_last.options(0.1).rows[0][0] == 4


def test_a_sum_that_stays_open_states_where_its_annuities_hold():
    loan = sm.Loan.annuity(sm.Rate.piecewise(("c", 2), ("d", "oo")), 6, principal="L")
    owed = sm.balance(5000, loan, sm.Rate.spot(["r", 0.05, "i", 0.08, 0.05, 0]), at="s")
    assert any(str(each) == "Ne(c, 0)" for each in owed.conditions)
