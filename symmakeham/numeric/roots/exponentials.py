"""Every real root of a sum of terms a exp(-t x), whatever the dates t.

The line is cut until Taylor's theorem shows, on each stretch, a derivative that is not 0 there.
Rolle's theorem then gives the roots of each lower derivative in turn, the repeated ones too.

>>> [float(x) for x in forces({Fraction(0): Fraction(-1), Fraction(47, 365): Fraction(1)})]
[0.0]
"""

import math
import operator
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np
from flint import arb, arb_mat

from symmakeham.algebra.values import as_fmpq
from symmakeham.balls import as_fraction, working_digits
from symmakeham.errors import LimitError
from symmakeham.numeric.roots.brackets import narrowed
from symmakeham.numeric.roots.polynomials import sign_changes

_DIGITS = 40
_WORKING_DIGITS = 120
_TOUCHING_DIGITS = 42  # a turn this near 0 is a root, as amounts may be rounded to 60 digits
_ORDER = 12  # of the Taylor polynomial, and so the most that a root may be repeated
_FARTHEST = 100_000.0  # a force of interest
_OFF_CENTRE = 0.4871  # so that no cut falls on a round number, where a root is likely
_NARROWEST = 1e-12  # of a stretch, relative to its place: doubles can cut no finer
_FEW_DERIVATIVES, _NARROW = 2, 1e-3  # with more to go through, cutting is quicker down to this
_HALF_AND_ROUNDING = 0.500001  # of a width: a radius that covers the rounding of the middle


def forces(payments: Mapping[Fraction, Fraction]) -> list[Fraction]:
    """Ascending, each once: the forces of interest at which amounts by date are worth 0."""
    dates = sorted(date for date, amount in payments.items() if amount)
    amounts = [payments[date] for date in dates]
    if sign_changes(amounts) == 0:
        return []
    with working_digits(_WORKING_DIGITS):
        return sorted(_Sum([date - dates[0] for date in dates], amounts).roots())


def _powers(base: arb) -> list[arb]:
    return list(accumulate([base] * (_ORDER - 1), operator.mul, initial=arb(1)))


class _Sum:
    def __init__(self, dates: list[Fraction], amounts: list[Fraction]) -> None:
        self.dates = [arb(as_fmpq(date)) for date in dates]
        self.amounts = [arb(as_fmpq(amount)) for amount in amounts]
        self.powers = arb_mat([_powers(-date) for date in self.dates])
        self.times = np.array(dates, dtype=float)
        self.levels = np.array([float(abs(amount).log()) for amount in self.amounts])
        self.most_roots = sign_changes(amounts)

    def roots(self) -> Iterator[Fraction]:
        waiting = [self._bounds()]
        if self.most_roots == 1:
            low, high = waiting[0]
            yield from self._rolle(Fraction(low), Fraction(high), centre=0.0, order=0, last=1)
            return
        while waiting:
            low, high = waiting.pop()
            centre, order = self._steady_derivative(low, high)
            is_narrow = high - low < _NARROWEST * max(1, abs(low))
            if order is not None and (order <= _FEW_DERIVATIVES or high - low < _NARROW):
                yield from self._rolle(Fraction(low), Fraction(high), centre, 0, order)
            elif is_narrow:
                raise LimitError(f"A yield may be repeated no more than {_ORDER - 1} times.")
            else:
                ends = math.asinh(low), math.asinh(high)
                cut = math.sinh(ends[0] + _OFF_CENTRE * (ends[1] - ends[0]))
                waiting += [(low, cut), (cut, high)]

    def _bounds(self) -> tuple[float, float]:
        """Beyond these the last or the first payment outweighs all the others."""
        total = np.logaddexp.reduce(self.levels) + 1
        gaps = float(self.dates[-1] - self.dates[-2]), float(self.dates[1])
        below, above = (total - self.levels[-1]) / gaps[0], (total - self.levels[0]) / gaps[1]
        return -min(float(below), _FARTHEST), min(float(above), _FARTHEST)

    def _derivatives(self, x: arb, centre: float, count: int) -> list[arb]:
        """Of the value at the date `centre`, which has the same roots as the value now."""
        pairs = zip(self.dates, self.amounts, strict=True)
        terms = [amount * ((centre - date) * x).exp() for date, amount in pairs]
        if count == 1:
            return [sum(terms, arb(0))]
        moments = (arb_mat([terms]) * self.powers).entries()
        shifts = _powers(arb(centre))
        return [
            sum((math.comb(k, j) * moments[j] * shifts[k - j] for j in range(k + 1)), arb(0))
            for k in range(count)
        ]

    def _steady_derivative(self, low: float, high: float) -> tuple[float, int | None]:
        """A date near which the weight lies, and the lowest derivative that keeps its sign."""
        x, radius = (low + high) / 2, (high - low) * _HALF_AND_ROUNDING
        weights = self.levels - self.times * x
        centre = float(self.times @ np.exp(weights - np.logaddexp.reduce(weights)))
        apart = np.abs(self.times - centre) + _NARROWEST  # never 0, for the logarithm
        levels = self.levels + (centre - self.times) * x + apart * radius + _ORDER * np.log(apart)
        highest = arb(np.logaddexp.reduce(levels) + 1).exp()  # the 1 covers rounding
        found = [*self._derivatives(arb(x), centre, _ORDER), highest]
        steps = [arb(radius) ** k / math.factorial(k) for k in range(_ORDER + 1)]
        for order in range(_ORDER):
            later = zip(found[order + 1 :], steps[1:], strict=False)
            if abs(found[order]) > sum(abs(value) * step for value, step in later):
                return centre, order
        return centre, None

    def _rolle(
        self, low: Fraction, high: Fraction, centre: float, order: int, last: int
    ) -> list[Fraction]:
        """The roots of derivative `order`, where derivative `last` has none."""
        if order == last:
            return []

        def value(x: Fraction) -> arb:
            return self._derivatives(arb(as_fmpq(x)), centre, order + 1)[order]

        def rounded(x: Fraction) -> Fraction:
            found = value(x)
            return Fraction(0) if found.contains(0) else as_fraction(found, bounded=True)

        turns = self._rolle(low, high, centre, order + 1, last)
        values = {x: value(x) for x in (low, *turns, high)}
        noise = (abs(values[low]) + abs(values[high])) * arb(10) ** -_TOUCHING_DIGITS
        roots = [x for x in turns if abs(values[x]) < noise]
        for a, b in pairwise(values):
            if a not in roots and b not in roots and values[a] * values[b] < 0:
                roots.append(narrowed(rounded, a, b, _DIGITS))
        return sorted(roots)
