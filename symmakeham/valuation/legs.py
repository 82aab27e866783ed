"""A leg: one stream of payments with one rule for its dates."""

from dataclasses import dataclass, replace

import sympy as sp

from symmakeham.errors import InputError, LimitError
from symmakeham.notation.parsing.reading import MAX_LISTED
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import bound, settle, substitute
from symmakeham.numeric.reference.digits import each_value

ZERO, ONE = sp.S.Zero, sp.S.One


@dataclass(frozen=True)
class Leg:
    """`payment` falls at t/frequency + delay, for t from `first` to `last`.

    If `continuous`, it is the rate of payment at that time. Dates that are not evenly spaced are
    given by `timing`, an expression in t that takes the place of t/frequency.
    """

    payment: sp.Expr
    first: sp.Expr
    last: sp.Expr
    frequency: sp.Expr = ONE
    delay: sp.Expr = ZERO
    continuous: bool = False
    timing: sp.Expr | None = None

    @classmethod
    def at_times(cls, amounts: dict[sp.Expr, sp.Expr]) -> "Leg":
        times = sorted(amounts, key=lambda time: (not time.is_Rational, time.as_coeff_Add()[0]))
        paid = listed("C", [amounts[time] for time in times], t)
        return cls(paid, ONE, sp.Integer(len(times)), timing=listed("T", times, t))

    @property
    def date(self) -> sp.Expr:
        return (t / self.frequency if self.timing is None else self.timing) + self.delay

    def date_of(self, place: sp.Expr) -> sp.Expr:
        return substitute(self.date, {t: place})

    def extremes(self) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """The dates that may be the earliest, and those that may be the latest."""
        ends = [self.date_of(self.first)], [self.date_of(self.last)]
        if self.timing is None or not (self.first.is_Integer and self.last.is_Integer):
            return ends
        dates = [self.date_of(sp.Integer(k)) for k in range(self.first, self.last + 1)]
        numbers = sorted(date for date in dates if date.is_Rational)
        others = [date for date in dates if not date.is_Rational]
        return numbers[:1] + others, numbers[-1:] + others

    def total(self, weight: sp.Expr) -> sp.Expr:
        kind = sp.Integral if self.continuous else sp.Sum
        return bound(kind, self.payment * weight, t, self.first, self.last)

    def place(self, date: sp.Expr, domain: Domain) -> sp.Expr:
        """The last t that falls on or before `date`, where the dates are evenly spaced."""
        exact = sp.expand_mul((date - self.delay) * self.frequency)
        is_whole = domain.is_whole(exact) or domain.is_whole(exact - self.last)
        return exact if self.continuous or is_whole else sp.floor(exact)

    def on_one_side(self, date: sp.Expr, later: bool) -> "Leg":
        """Of uneven dates: the payments after `date`, or else those up to and on it."""
        earliest, latest = self.extremes()
        if date.is_Rational and all(each.is_Rational for each in earliest + latest):
            places = range(self.first, self.last + 1)
            paid = [k for k in places if self.date_of(sp.Integer(k)) <= date]
            done = self.first - 1 + len(paid)
            return replace(self, first=done + 1) if later else replace(self, last=done)
        if later:
            indicator = sp.Heaviside(self.date - date, 0)
        else:
            indicator = sp.Heaviside(date - self.date, 1)
        return replace(self, payment=self.payment * indicator)

    def evenly_spaced(self) -> "Leg":
        """Uneven dates that are whole numbers, as a list with 0 between them."""
        if self.timing is None:
            return self
        places, amounts = listed_out(self)
        by_date = {self.date_of(sp.Integer(k)): x for k, x in zip(places, amounts, strict=True)}
        if not all(date.is_Integer for date in by_date) or max(by_date) - min(by_date) > MAX_LISTED:
            raise InputError("This needs payments at evenly spaced times, and these are not.")
        first, last = min(by_date), max(by_date)
        filled = [by_date.get(sp.Integer(date), ZERO) for date in range(first, last + 1)]
        return Leg(listed("C", filled, t, first), first, last)


def listed_out(leg: Leg) -> tuple[range, list[sp.Expr]]:
    """The values of t, and the payment at each."""
    if leg.continuous or not (leg.first.is_Integer and leg.last.is_Integer):
        raise InputError(
            "Only single payments up to a numeric horizon can be listed: give it with .subs(n=...)."
        )
    if leg.last - leg.first >= MAX_LISTED:
        raise LimitError(f"No more than {MAX_LISTED:,} payments can be listed.")
    places = range(leg.first, leg.last + 1)
    return places, each_value(settle(leg.payment), t, places)
