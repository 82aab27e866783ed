"""Finding where a function of one variable is 0: which stretches to look in, and narrowing one.

>>> float(narrowed(lambda x: x * x - 2, Fraction(1), Fraction(2), 20))
1.4142135623730951
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

import numpy as np

from symmakeham.errors import DomainError
from symmakeham.notation.parsing.floats import simplest_fraction

Function = Callable[[Fraction], Fraction]
_MOST_SUSPECTS, _MOST_ZEROS = 150, 40  # changes of sign and zeros, since each is valued exactly
_NEAR = 10  # points of the grid, within which changes of sign crowd each other
_BESIDE = Fraction(1, 10**14)  # a little more than a double can tell
_AT_ZERO = Fraction(1, 1000)  # of a bracket: a guess this near 0 is tried at 0 itself


def narrowed(function: Function, low: Fraction, high: Fraction, digits: int) -> Fraction:
    """A root between two points of opposite sign, by the Illinois method with bisection."""
    at_low, at_high = function(low), function(high)
    if not (at_low and at_high):
        return high if at_low else low
    share = Fraction(1, 10**digits)
    floor = (high - low) * share**2  # for a root at 0
    widths = [2 * (high - low)] * 3  # bisect if three steps have not halved the bracket
    moved = None
    while (width := high - low) > (tolerance := max(share * min(abs(low), abs(high)), floor)):
        is_slow = 2 * width > widths[-3]
        x = low + width * (Fraction(1, 2) if is_slow else at_low / (at_low - at_high))
        # A short number, and just inside, so that the far end comes in too.
        grain = Fraction(2) ** (_bits(tolerance) - 4)
        x = min(max(round(x / grain) * grain, low + tolerance / 2), high - tolerance / 2)
        if low < 0 < high and abs(x) < width * _AT_ZERO:
            x = Fraction(0)
        if (value := function(x)) == 0:
            return x
        # An end that stays twice running has its value halved, which draws the next guess to it.
        if (value > 0) == (at_low > 0):
            if moved == "low":
                at_high /= 2
            low, at_low, moved = x, value, "low"
        else:
            if moved == "high":
                at_low /= 2
            high, at_high, moved = x, value, "high"
        widths.append(width)
    return low if abs(at_low) < abs(at_high) else high


def _bits(number: Fraction) -> int:
    return number.numerator.bit_length() - number.denominator.bit_length()


def crossings(
    function: Function, grid: Sequence[float], estimates: np.ndarray
) -> Iterator[tuple[Fraction, Fraction]]:
    """Neighbours on the grid between which `function` changes sign, or twice a point where it is 0.

    The `estimates` of it, in doubles, only say where to look.
    """
    signs = np.sign(estimates)
    changes = np.flatnonzero((signs[:-1] != signs[1:]) & ~np.isnan(signs[:-1] * signs[1:]))
    # Noise makes runs of changes, so a change that stands alone is looked at first.
    crowding = np.searchsorted(changes, changes + _NEAR) - np.searchsorted(changes, changes - _NEAR)
    changes = changes[np.argsort(crowding, kind="stable")][:_MOST_SUSPECTS]
    suspects = np.unique(np.add.outer(changes, [-1, 0, 1, 2]))
    known: dict[int, tuple[Fraction, Fraction]] = {}
    for place in np.union1d(suspects, np.flatnonzero(signs == 0)[:_MOST_ZEROS]).tolist():
        if 0 <= place < len(grid) and not np.isnan(signs[place]):
            if (found := _value_at_or_beside(function, exactly(grid[place]))) is not None:
                known[place] = found
    for point, value in known.values():
        if value == 0:
            yield point, point
    for (place, (low, value)), (after, (high, following)) in pairwise(known.items()):
        if after == place + 1 and value * following < 0:
            yield low, high


def _value_at_or_beside(function: Function, point: Fraction) -> tuple[Fraction, Fraction] | None:
    """A point of the grid may be the very edge of convergence, which doubles cannot tell."""
    for near in (point, point + _BESIDE, point - _BESIDE):
        with suppress(DomainError):
            return near, function(near)
    return None


def exactly(number: float) -> Fraction:
    return simplest_fraction(float(number))
