"""Reading prices and rates, with a message for the usual slip of a factor of 100."""

from typing import Any

import sympy as sp

from symmakeham.errors import DomainError
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.nodes import plain
from symmakeham.valuation.flows import read_steady

_HIGHEST_PRICE = 5


def _per_cent(what: str, value: sp.Expr, rule: str) -> DomainError:
    hint = f" For {text(value)}%, write {text(value / 100)}." if value > 1 else ""
    return DomainError(f"{what} is {rule}, not {text(value)}.{hint}")


def read_tax(value: Any, what: str) -> sp.Expr:
    tax = read_steady(value, what)
    if tax.is_number and not 0 <= plain(tax) < 1:
        raise _per_cent(what, tax, "a fraction from 0 to below 1")
    return tax


def read_coupon(value: Any) -> sp.Expr:
    coupon = read_steady(value, "The coupon")
    if coupon.is_number and not -1 < plain(coupon) <= 1:
        raise _per_cent("The coupon", coupon, "a rate above -1 and no more than 1")
    return coupon


def read_price(value: Any, what: str = "The price") -> sp.Expr:
    price = read_steady(value, what)
    if price.is_number and not price.has(sp.Sum) and not 0 < plain(price) <= _HIGHEST_PRICE:
        raise _per_cent(
            what,
            plain(price),
            f"per unit of principal, so above 0 and no more than {_HIGHEST_PRICE}",
        )
    return price
