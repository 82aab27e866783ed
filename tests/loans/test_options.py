"""The options that several calls share, and what a loan shows to its user."""

import inspect

import pytest

import symmakeham as sm

BOND, SECURITY = sm.Loan.bullet(0.1, 2), sm.Security(0.1, term=2)
TAXES = {"income_tax": 0, "gains_tax": 0, "scheme": "realization", "loss_relief": True}
PURCHASE = {**TAXES, "pre_tax_yield": None, "book_values": None}
INCOME = {"income_tax": 0, "tax_delay": 0, "tax_year_end": None, "at": 0}
INVESTOR = {**INCOME, "gains_tax": 0, "loss_relief": False}


@pytest.mark.parametrize(
    ("function", "defaults"),
    [
        (sm.after_tax_flow, PURCHASE),
        (sm.after_tax_value, PURCHASE),
        (sm.after_tax_yield, PURCHASE),
        (sm.after_tax_price, TAXES),
        (sm.after_tax_duration, {**TAXES, "repriced": False}),
        (sm.after_tax_convexity, {**TAXES, "repriced": False}),
        (SECURITY.price, INVESTOR),
        (SECURITY.net_yield, INVESTOR),
        (SECURITY.options, {**INVESTOR, "price": None}),
        (SECURITY.has_gain, INCOME),
    ],
)
def test_help_shows_each_option_with_its_default_and_its_meaning(function, defaults):
    parameters = inspect.signature(function).parameters.values()
    assert {x.name: x.default for x in parameters if x.kind >= x.KEYWORD_ONLY} == defaults
    assert all(f"\n{each.name}: " in function.__doc__ for each in parameters)


def test_an_option_that_a_call_does_not_take_is_refused():
    with pytest.raises(TypeError, match=r"after_tax_yield\(\) .* 'incom_tax'"):
        sm.after_tax_yield(BOND, 0.9, incom_tax=0.5)
    with pytest.raises(TypeError, match="'book_values'"):
        sm.after_tax_price(BOND, 0.05, book_values=[0.9])
    with pytest.raises(TypeError, match="'gains_tax'"):
        SECURITY.has_gain(0.05, gains_tax=0.2)


def listed(value):
    return {name for name in dir(value) if not name.startswith("_")}


def test_completion_lists_only_what_a_user_needs():
    assert listed(BOND) == {
        *("bullet", "annuity", "serial", "consol", "from_payments"),
        *("coupon", "maturity", "principal", "redemption", "frequency"),
        *("cash_flow", "interest", "repayments", "schedule"),
        *("paying", "prepaid", "rounded", "in_advance"),
    }
    assert listed(sm.accounts(BOND, 0.9)) == {
        *("loan", "scheme", "price", "pre_tax_yield"),
        *("coupon", "realized", "accrued", "gains", "total_gain", "table"),
    }
    assert BOND.contract.count == 2
