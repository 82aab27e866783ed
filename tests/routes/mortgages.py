"""The oracle's real loans, one payment at a time, from docs/loans.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

from tests.routes.sized import Sized, Undefined
from tests.routes.sums import Payments

Rule = Callable[[Fraction, Fraction], Fraction]  # of the level and the interest due


@dataclass
class Mortgage:
    principal: Fraction
    coupons: list[Fraction]  # for each period
    rules: list[Rule]  # for each payment
    frequency: Fraction
    extras: dict[int, tuple[Fraction, str]] = field(default_factory=dict)
    unit: Fraction | None = None
    in_advance: bool = False
    interest_only: int = 0  # payments

    def _interest(self, number: int, owed: Fraction, coupon: Fraction) -> Fraction:
        return Fraction(0) if self.in_advance and number == 1 else owed * coupon

    def _due(self, number: int, level: Fraction, interest: Fraction) -> Fraction:
        due = interest if number <= self.interest_only else self.rules[number - 1](level, interest)
        return math.floor(due / self.unit + Fraction(1, 2)) * self.unit if self.unit else due

    def _level(self, first: int, last: int, owed: Fraction, coupon: Fraction) -> Fraction:
        """What is left at the end is linear in the level, so two trials find it."""

        def left(level: Fraction) -> Fraction:
            rest = owed
            for number in range(first, last + 1):
                interest = self._interest(number, rest, coupon)
                rest += interest - self.rules[number - 1](level, interest)
            return rest

        slope = left(Fraction(0)) - left(Fraction(1))
        if slope and left(Fraction(0)) < 0:
            raise Undefined("the other payments are more than is owed")
        return left(Fraction(0)) / slope if slope else Fraction(0)

    def _end(self, first: int, last: int, owed: Fraction, coupon: Fraction, level: Fraction) -> int:
        for number in range(first, last):
            owed += owed * coupon - self._due(number, level, owed * coupon)
            if owed <= 0:
                return number
        return last

    def rows(self) -> list[tuple[Fraction, Fraction]]:
        """Each payment, and the interest in it."""
        rows, owed, last, before = [], self.principal, len(self.rules), None
        level = Fraction(0)
        while owed > 0:
            number = len(rows) + 1
            coupon = self.coupons[max(number - self.in_advance, 1) - 1]
            if coupon != before or number == self.interest_only + 1:
                level = self._level(number, last, owed, coupon)
            interest = self._interest(number, owed, coupon)
            extra, keep = self.extras.get(number, (0, ""))
            paid = self._due(number, level, interest) + extra
            paid = owed + interest if number == last else min(paid, owed + interest)
            rows.append((paid, interest))
            owed, before = owed + interest - paid, coupon
            if keep == "term":
                level = self._level(number + 1, last, owed, coupon)
            elif keep:
                last = self._end(number + 1, last, owed, coupon, level)
        return rows

    def payments(self, column: int = 0) -> Payments:
        numbered = enumerate(self.rows(), 1 - self.in_advance)
        return [
            (k / self.frequency, Sized(row[column]) + Sized(0, self.principal / 100))
            for k, row in numbered
        ]
