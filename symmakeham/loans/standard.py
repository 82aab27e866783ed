"""The schedules of the three standard loans, derived once for any coupon and maturity."""

from functools import cache
from typing import Literal, TypeAlias

import sympy as sp

from symmakeham.algebra.order import Order
from symmakeham.algebra.summation import Summation
from symmakeham.loans.contract import Rule
from symmakeham.loans.terms import remaining
from symmakeham.notation.symbols.actuarial import annuity, discount_factor
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import substitute, total
from symmakeham.valuation.legs import ONE

Kind: TypeAlias = Literal["bullet", "annuity", "serial"]
RULES: dict[Kind, Rule] = {
    "bullet": Rule(interest=ONE),
    "annuity": Rule(level=ONE),
    "serial": Rule(level=ONE, interest=ONE),
}
n, c = sp.symbols("n c")


def unit_schedule(kind: Kind, coupon: sp.Expr, maturity: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The repayment at t and the principal outstanding just before it, for a loan of 1."""
    repayment, opening = _in_symbols(kind)
    values = {n: maturity, c: coupon}
    return substitute(repayment, values), substitute(opening, values)


@cache
def _in_symbols(kind: Kind) -> tuple[sp.Expr, sp.Expr]:
    if kind != "annuity":
        repayment = sp.KroneckerDelta(t, n) if kind == "bullet" else 1 / n
        return repayment, remaining(repayment, n, Domain(frozenset([n])))
    j, m = sp.symbols("j m")
    summation = Summation(Order(Domain(frozenset([m, n])), assuming=False), c)
    value_of_m_payments = summation.tidy(summation.closed(total(discount_factor(c) ** j, j, 1, m)))
    opening = substitute(value_of_m_payments, {m: n - t + 1})
    return summation.tidy(1 - c * opening) / annuity(n, c), opening / annuity(n, c)
