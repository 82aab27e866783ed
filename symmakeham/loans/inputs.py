"""Reading prices and rates, with a message for the usual slip of a factor of 100."""

from __future__ import annotations

from typing import TypeAlias

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import DomainError
from symmakeham.notation.kinds import AmountsLike, ExprLike
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.nodes import plain
from symmakeham.valuation.flows import read_steady
from symmakeham.valuation.rates import RateLike

RatesLike: TypeAlias = RateLike | AmountsLike  # a list has one rate for each period

ROUNDING = 1e-9  # by which parts that were given as floats may miss their whole
KEPT_DIGITS = 32  # of a price or a yield that is put into later formulas: twice a float's
_HIGHEST_PRICE = 5  # a price above this was surely meant per 100


def has_names(expr: sp.Basic) -> bool:
    """Whether it holds a symbol or an arbitrary sequence, and so is not a number."""
    return bool(expr.free_symbols) or expr.has(AppliedUndef)


def as_fraction(value: mpmath.mpf) -> sp.Rational:
    return sp.Rational(mpmath.nstr(value, KEPT_DIGITS))


def _out_of_range(what: str, value: sp.Expr, rule: str) -> DomainError:
    hint = f" For {text(value)}%, write {text(value / 100)}." if value > 1 else ""
    return DomainError(f"{what} is {rule}, not {text(value)}.{hint}")


def read_tax(value: ExprLike, what: str) -> sp.Expr:
    tax = read_steady(value, what)
    if tax.is_number and not 0 <= plain(tax) < 1:
        raise _out_of_range(what, tax, "a fraction from 0 to below 1")
    return tax


def read_coupon(value: ExprLike) -> sp.Expr:
    coupon = read_steady(value, "The coupon")
    if coupon.is_number and not -1 < plain(coupon) <= 1:
        raise _out_of_range("The coupon", coupon, "a rate above -1 and no more than 1")
    return coupon


def read_price(value: object, what: str = "The price") -> sp.Expr:
    price = read_steady(value, what)
    if price.is_number and not price.has(sp.Sum) and not 0 < plain(price) <= _HIGHEST_PRICE:
        rule = f"per unit of principal, so above 0 and no more than {_HIGHEST_PRICE}"
        raise _out_of_range(what, plain(price), rule)
    return price
