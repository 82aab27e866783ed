"""The ways in which a security may end: on one date, at the issuer's choice, or by instalments."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from symmakeham.errors import DomainError, InputError, LimitError
from symmakeham.loans.inputs import ROUNDING, read_price
from symmakeham.notation.parsing.reading import read
from symmakeham.notation.printing.text import text
from symmakeham.valuation.flows import read_count, read_steady
from symmakeham.valuation.legs import ONE

_MAX_DATES = 1_200  # a century of months; each date is priced on its own


class Instalment(NamedTuple):
    number: sp.Expr  # of the coupon that it comes with
    share: sp.Expr  # of the nominal


@dataclass(frozen=True)
class Redemption:
    """One way that a security may end, with all of it redeemed at one price."""

    instalments: tuple[Instalment, ...]
    price: sp.Expr

    @property
    def last(self) -> sp.Expr:
        """The number of the coupon that comes with the last instalment."""
        return self.instalments[-1].number


def by_instalments(
    shares: Iterable[tuple[object, object]], price: sp.Expr, frequency: sp.Expr
) -> Redemption:
    """`shares` are pairs of a date and the share of the nominal that is redeemed then."""
    instalments = tuple(
        Instalment(_coupons_to(date, frequency), read_steady(share, "A share"))
        for date, share in shares
    )
    whole = sp.expand(sum(each.share for each in instalments))
    is_whole = whole.is_number and abs(whole - 1) < ROUNDING
    if not is_whole or any(each.share.is_negative for each in instalments):
        raise DomainError(
            "The instalments are shares of the nominal, so they must add up to 1, "
            f"not {text(whole)}."
        )
    if all(each.number.is_number for each in instalments):
        instalments = tuple(sorted(instalments, key=lambda each: each.number))
    return Redemption(instalments, price)


def at_issuers_choice(
    term: object, calls: Iterable[tuple[object, object]], price: sp.Expr, frequency: sp.Expr
) -> list[Redemption]:
    """One for each date in the `term`, and for each call (date, price). The full term is last."""
    numbers = _numbers_in(term, frequency)
    last, prices = numbers[-1], dict.fromkeys(numbers, price)
    for date, call_price in calls:
        number = _coupons_to(date, frequency)
        prices[number] = read_price(call_price, "A call price")
    if any((number - last).is_positive for number in prices):
        raise DomainError("A call date is after the end of the term.")
    ordered = sorted(prices, key=lambda number: (number == last, number.as_coeff_Add()[0]))
    return [Redemption((Instalment(number, ONE),), prices[number]) for number in ordered]


def still_to_come(options: list[Redemption], at: sp.Expr, frequency: sp.Expr) -> list[Redemption]:
    """The ways to end after the time `at`, in shares of what is then outstanding."""
    if at == 0:
        return options
    passed = at * frequency
    instalments = [each for option in options for each in option.instalments]
    if len(instalments) > 1 and not all((each.number - passed).is_number for each in instalments):
        raise InputError("With calls or instalments, the time of purchase must be a number.")
    found = []
    for option in options:
        left = [each for each in option.instalments if not (each.number - passed).is_nonpositive]
        outstanding = sp.Add(*(each.share for each in left))
        if outstanding != 0:
            scaled = tuple(Instalment(number, share / outstanding) for number, share in left)
            found.append(Redemption(scaled, option.price))
    if not found:
        raise DomainError(f"The security has been redeemed by the time {text(at)}.")
    return found


def _numbers_in(term: object, frequency: sp.Expr) -> list[sp.Expr]:
    """The number of the coupon at the end of a term, or of each one in a range of terms."""
    if not isinstance(term, (tuple, list)):
        return [_coupons_to(term, frequency)]
    ends = [_coupons_to(each, frequency) for each in term]
    if len(ends) != 2 or not all(each.is_Integer for each in ends) or ends[0] > ends[1]:
        raise InputError("An optional redemption is two numbers, the earliest term and the latest.")
    earliest, latest = ends
    if latest - earliest > _MAX_DATES:
        raise LimitError(f"No more than {_MAX_DATES:,} redemption dates can be compared.")
    return [sp.Integer(number) for number in range(earliest, latest + 1)]


def _coupons_to(date: object, frequency: sp.Expr) -> sp.Expr:
    count = read(date, "The term") * frequency
    if count.is_Rational and abs(count - round(count)) < ROUNDING:
        count = sp.Integer(round(count))
    return read_count(count, "The number of coupons to a redemption date")
