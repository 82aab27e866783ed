"""The oracle's numbers: each knows the sum of the absolute terms that it came from."""

from collections.abc import Callable, Iterable
from fractions import Fraction

import mpmath

mp = mpmath.mp.clone()
mp.dps = 80

_SECANT_STEPS = 60


class Undefined(Exception):
    """The quantity has no value here, or none that direct sums can reach."""


def real(number):
    if isinstance(number, Fraction):
        return mp.mpf(number.numerator) / number.denominator
    return mp.mpf(number)


def exact(number) -> Fraction:
    """The fraction that an mpmath number stands for."""
    return Fraction(*map(int, mpmath.libmp.to_rational(number._mpf_)))


class Sized:
    """A `value`, and the `size` against which an error in it is measured."""

    __slots__ = ("size", "value")

    def __init__(self, value, size=None):
        self.value = real(value)
        self.size = abs(self.value) if size is None else real(size)

    def __add__(self, other):
        other = sized(other)
        return Sized(self.value + other.value, self.size + other.size)

    def __sub__(self, other):
        other = sized(other)
        return Sized(self.value - other.value, self.size + other.size)

    def __mul__(self, other):
        other = sized(other)
        return Sized(self.value * other.value, self.size * other.size)

    def __truediv__(self, other):
        other = sized(other)
        if abs(other.value) <= other.size / 10**4:
            raise Undefined("the divisor is zero, or all but")
        quotient = self.value / other.value
        return Sized(quotient, max(self.size, abs(quotient) * other.size) / abs(other.value))

    def __pow__(self, exponent: int):
        return Sized(self.value**exponent, self.size**exponent)

    def positive_part(self):
        return Sized(max(self.value, 0), self.size)


def sized(number) -> Sized:
    return number if isinstance(number, Sized) else Sized(number)


def total(terms: Iterable[Sized]) -> Sized:
    return sum(terms, Sized(0))


def root(gap: Callable[..., Sized], start) -> Sized:
    """Where `gap` is zero, by secants. The size is that of the gap's terms over its slope."""
    before, now = real(start) + real("1e-3"), real(start)
    gap_before = gap(before)
    for _ in range(_SECANT_STEPS):
        gap_now = gap(now)
        slope = (gap_now.value - gap_before.value) / (now - before)
        if abs(slope) <= gap_now.size / 10**4:
            raise Undefined("the equation hardly depends on the unknown")
        step = gap_now.value / slope
        if abs(step) < real("1e-45"):
            return Sized(now - step, abs(now) + gap_now.size / abs(slope))
        before, gap_before, now = now, gap_now, now - step
    raise Undefined("the secants do not settle")
