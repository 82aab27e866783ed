"""A float in the place of a time, as the simplest fraction that rounds to it.

>>> simplest_fraction(1 / 12), simplest_fraction(0.1288)
(Fraction(1, 12), Fraction(161, 1250))
"""

import math
from fractions import Fraction

import numpy as np


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the least denominator in the closed range, by its continued fraction."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    wholes = []
    while math.ceil(low) > high:
        wholes.append(whole := math.floor(low))
        low, high = 1 / (high - whole), 1 / (low - whole)
    found = Fraction(math.ceil(low))
    for whole in reversed(wholes):
        found = whole + 1 / found
    return found


def simplest_fraction(number: float | np.floating) -> Fraction:
    exact = Fraction(*number.as_integer_ratio())
    if exact.denominator == 1:
        return exact
    kind = type(number)
    below, above = (
        Fraction(*np.nextafter(number, kind(towards)).as_integer_ratio())
        for towards in (-math.inf, math.inf)
    )
    return simplest_between((below + exact) / 2, (exact + above) / 2)
