"""Bounds on a function for all dates from some start on, which is what ends an infinite sum.

An envelope says that for every t >= N the function is c exp(s (t - N)) (t/N)^p, for some c, s and
p in its three intervals. Each operation on functions is one on envelopes. They are in mpmath's
intervals, whose ends may be infinite.

>>> t = Envelope.of_time(100)
>>> print(intervals.nstr((t * (t * -0.5).exp()).remainder(), 2))
[5.9e-20, 5.9e-20]
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

from mpmath.ctx_iv import MPIntervalContext, ivmpf

intervals = MPIntervalContext()
Interval: TypeAlias = ivmpf

_VAST = 10**15  # an exponent that is as good as infinite
NOUGHT = intervals.mpf(0)
SHARE = intervals.mpf([0, 1])
EITHER_SIGN = intervals.mpf([-1, 1])


class Unbounded(Exception):
    """No envelope was found from this start."""


def hull(*parts: Interval) -> Interval:
    return intervals.mpf([min(each.a for each in parts), max(each.b for each in parts)])


def is_nought(value: Interval) -> bool:
    return bool(value.a == 0 == value.b)


def exponential(value: Interval) -> Interval:
    """Widened where an end is vast, since mpmath would work with that many digits."""
    low = min(value.a, _VAST) if value.a > -_VAST else -intervals.inf
    high = max(value.b, -_VAST) if value.b < _VAST else intervals.inf
    return intervals.exp(intervals.mpf([low, high]))


def _times(a: Interval, b: Interval) -> Interval:
    """An infinite end stands for large numbers, so 0 times it is 0."""
    ends = [(x, y) for x in (a.a, a.b) for y in (b.a, b.b)]
    return hull(*(NOUGHT if x == 0 or y == 0 else x * y for x, y in ends))


@dataclass(frozen=True)
class Envelope:
    start: int
    size: Interval
    slope: Interval = NOUGHT
    power: Interval = NOUGHT

    @classmethod
    def of_time(cls, start: int) -> "Envelope":
        return cls(start, intervals.mpf(start), power=intervals.mpf(1))

    def constant(self, value: "Envelope | Interval | float") -> "Envelope":
        return value if isinstance(value, Envelope) else Envelope(self.start, intervals.mpf(value))

    @property
    def sign(self) -> int | None:
        """Its sign from the start on, if that is known to stay."""
        if self.size.a > 0 or self.size.b < 0:
            return 1 if self.size.a > 0 else -1
        return 0 if is_nought(self.size) else None

    @property
    def growth(self) -> Interval:
        """The slope, with the power counted in: 1 <= t/N <= exp((t - N)/N)."""
        return self.slope + self.power * SHARE / self.start

    @property
    def is_linear(self) -> bool:
        return is_nought(self.slope) and is_nought(self.power - 1)

    def values(self) -> Interval:
        """All that it takes from the start on."""
        least = 1 if self.growth.a >= 0 else 0
        most = 1 if self.growth.b <= 0 else intervals.inf
        return _times(self.size, intervals.mpf([least, most]))

    def remainder(self) -> Interval | None:
        """A bound on its absolute sum, and on its integral, from the start on."""
        if self.sign == 0:
            return NOUGHT
        if not self.growth.b < 0:
            return None
        return abs(self.size).b * (1 - 1 / self.growth.b)  # 1/(1 - e^s) < 1 - 1/s

    def _outgrows(self, other: "Envelope") -> bool:
        lead = self.slope.a - other.slope.b
        return bool(lead.a >= 0 and (lead + (self.power - other.power) / self.start).a >= 0)

    def _is_behind(self, other: "Envelope") -> bool:
        """As t/1000 is behind 1 for a long time. Their sum is then a mean of the two powers."""
        are_powers = is_nought(self.slope) and is_nought(other.slope)
        is_alike = self.sign is not None and self.sign == other.sign
        return are_powers and is_alike and bool(abs(self.size).b < abs(other.size).a)

    def _has_shape_of(self, other: "Envelope") -> bool:
        return is_nought(self.slope - other.slope) and is_nought(self.power - other.power)

    def _shape_with(self, other: "Envelope", size: Interval) -> "Envelope":
        """A shape that holds both."""
        power = max(self.power.b, other.power.b)
        slopes = (x.slope + (x.power - power) * SHARE / self.start for x in (self, other))
        return Envelope(self.start, size, hull(*slopes), power)

    def __add__(self, other: "Envelope | float") -> "Envelope":
        other = self.constant(other)
        if 0 in (self.sign, other.sign):
            return other if self.sign == 0 else self
        if self._has_shape_of(other):
            return replace(self, size=self.size + other.size)
        for large, small in ((self, other), (other, self)):
            if large._outgrows(small):
                if large._is_behind(small):
                    powers = hull(large.power, small.power)
                    return Envelope(self.start, large.size + small.size, power=powers)
                return replace(large, size=large.size + small.size * SHARE)
        if self.sign is not None and self.sign == other.sign:
            return self._shape_with(other, self.size + other.size)
        return self._shape_with(other, self.size * SHARE + other.size * SHARE)

    def __or__(self, other: "Envelope") -> "Envelope":
        """For a function that is at each date one of the two, or a weighted mean of them."""
        if 0 in (self.sign, other.sign):
            return (other if self.sign == 0 else self) * SHARE
        return self._shape_with(other, hull(self.size, other.size))

    def __neg__(self) -> "Envelope":
        return replace(self, size=-self.size)

    def __abs__(self) -> "Envelope":
        return replace(self, size=abs(self.size))

    def __sub__(self, other: "Envelope | float") -> "Envelope":
        return self + -other

    def __mul__(self, other: "Envelope | Interval | float") -> "Envelope":
        other = self.constant(other)
        size = _times(self.size, other.size)
        return Envelope(self.start, size, self.slope + other.slope, self.power + other.power)

    def __truediv__(self, other: "Envelope") -> "Envelope":
        return self * other**-1

    def __pow__(self, exponent: Interval | int) -> "Envelope":
        times = intervals.mpf(exponent)
        if not (self.sign or times.a >= 0):
            raise Unbounded
        if isinstance(exponent, int):
            size = self.size**exponent
        else:
            size = exponential(_times(intervals.log(abs(self.size)), times))
        return Envelope(self.start, size, _times(self.slope, times), self.power * times)

    def exp(self) -> "Envelope":
        """From a pair of straight lines that this lies between."""
        slope, power = self.slope, self.power
        is_at_most_linear = slope.b <= 0 and power.b <= 1
        most = (hull(power, NOUGHT) / self.start).b if is_at_most_linear else intervals.inf
        is_at_least_linear = slope.a >= 0 and power.a >= 1
        least = (slope + power / self.start).a if is_at_least_linear else NOUGHT
        first = self.size if slope.a >= 0 and power.a >= 0 else self.size * SHARE
        return Envelope(self.start, exponential(first), _times(self.size, hull(least, most)))

    def log(self) -> "Envelope":
        if not (self.size.a >= 0 and self.size.b > 0):
            raise Unbounded
        first, growth = intervals.log(self.size), self.growth
        if is_nought(growth):
            return Envelope(self.start, first)
        line = Envelope(self.start, hull(first, growth * self.start), power=intervals.mpf(1))
        moves_outward = (first.a > 0 and growth.a >= 0) or (first.b < 0 and growth.b <= 0)
        if line.sign is None and moves_outward:  # as log t does, more slowly than any line
            if is_nought(self.slope):
                return Envelope(self.start, first, power=hull(NOUGHT, self.power / first))
            return Envelope(self.start, first, hull(NOUGHT, growth / first))
        return line
