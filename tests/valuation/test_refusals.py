"""A call that makes no sense is refused with our own error, which is never a traceback."""

import pytest

import symmakeham as sm
from symmakeham import CashFlow, Loan, Rate, Security

LEVEL = CashFlow(1, 3)
CALLS = {
    "a list as a payment": lambda: CashFlow([1, 2]),
    "a negative horizon": lambda: CashFlow(1, -2),
    "a horizon in t": lambda: CashFlow(1, "t"),
    "no frequency": lambda: CashFlow(1, 3, frequency=0),
    "no interval": lambda: CashFlow(1, 3, every=0),
    "no payments": lambda: CashFlow.from_payments([]),
    "division by zero": lambda: LEVEL / 0,
    "a factor in t": lambda: LEVEL * "t",
    "a bare list": lambda: sm.present_value([1, 2]),
    "a list of rates": lambda: sm.present_value(LEVEL, [0.1, 0.2]),
    "an unknown method": lambda: sm.present_value(LEVEL, method="third"),
    "a rate of -100%": lambda: Rate.effective(-1),
    "a discount of 100%": lambda: Rate.discount(1),
    "no conversions": lambda: Rate.nominal(0.1, 0),
    "an empty curve": lambda: Rate.spot([]),
    "a negative factor": lambda: Rate.discount_factors([0.9, -0.1]),
    "a time before now": lambda: Rate.spot({-1: 0.1, 2: 0.2}),
    "dates with no origin": lambda: Rate.spot({"2030-01-01": 0.1}),
    "a short curve": lambda: sm.present_value(LEVEL, Rate.spot([0.1])),
    "the end of a perpetuity": lambda: sm.accumulated_value(CashFlow(1, "oo")),
    "a negative moment": lambda: sm.moment(LEVEL, -1),
    "a curve for Makeham": lambda: sm.makeham(Loan.bullet(), Rate.spot([0.1])),
    "an unknown form": lambda: sm.makeham(Loan.bullet(), form="plain"),
    "a flow as a loan": lambda: sm.makeham(LEVEL),
    "no coupon to accrue": lambda: sm.clean_price(LEVEL, at=0.5),
    "a tax in per cent": lambda: sm.after_tax_yield(Loan.bullet(0.1, 2), 0.9, income_tax=30),
    "a price per 100": lambda: sm.accounts(Loan.bullet(0.1, 2), 95),
    "an unknown scheme": lambda: sm.accounts(Loan.bullet(0.1, 2), 0.9, scheme="cash"),
    "no term": lambda: Security(0.05, 1),
    "calls in a list": lambda: Security(0.05, 1, term=5, calls=[3]),
    "too few instalments": lambda: Security(0.05, 1, instalments={1: 0.5, 2: 0.2}),
    "neither rate nor price": lambda: Security(0.05, 1, term=5).options(),
    "an unknown language": lambda: sm.present_value(LEVEL).source("cobol"),
    "cells for C": lambda: sm.present_value(LEVEL).source("c", cells={"r": "A1"}),
    "two in one cell": lambda: sm.source([sm.present_value(LEVEL)] * 2, "excel"),
    "nothing to compile": lambda: sm.compile([]),
    "an unknown back end": lambda: sm.present_value(LEVEL).verify(backends=["cobol"]),
    "a target in use": lambda: sm.present_value(LEVEL).compile_inverse(target="r"),
    "an argument by position": lambda: sm.present_value(LEVEL).compile()(0.1),
    "unequal shapes": lambda: sm.present_value(CashFlow(1)).compile()(n=[1, 2], r=[0, 0, 0]),
    "an absent unknown": lambda: sm.solve(sm.present_value(LEVEL), 2, "x"),
    "an absent variable": lambda: sm.present_value(LEVEL).diff("x"),
    "a series at infinity": lambda: sm.present_value(LEVEL).series("r", "oo"),
}


@pytest.mark.parametrize("name", CALLS)
def test_it_is_refused_in_a_sentence(name):
    with pytest.raises(sm.Error, match=r"\w+ \w+ .*[.?]"):
        CALLS[name]()
