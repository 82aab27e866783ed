"""The oracle's rates, from the table in docs/interest.md.

Each is the value now of 1 at a date, with every quoted rate moved by `shift`.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from tests.routes.sized import Undefined, mp, real


@dataclass(frozen=True)
class Discount:
    factor: Callable  # of a date and a shift
    kinks: Sequence[Fraction] = ()
    has_yearly_kinks: bool = False


def _growth(rate):
    if rate <= -1:
        raise Undefined("a rate of -100% or less")
    return 1 + rate


def nominal(rate, frequency=1) -> Discount:
    rate, times = real(rate), real(frequency)
    return Discount(lambda date, shift: _growth((rate + shift) / times) ** (-times * real(date)))


def in_advance(rate, frequency=1) -> Discount:
    rate, times = real(rate), real(frequency)
    return Discount(lambda date, shift: _growth(-(rate + shift) / times) ** (times * real(date)))


def force(level, slope=0) -> Discount:
    """The force of interest at time t is level + slope t."""

    def factor(date, shift):
        time = real(date)
        return mp.exp(-(real(level) + shift) * time - real(slope) * time**2 / 2)

    return Discount(factor)


def piecewise(pieces: Sequence[Discount], ends: Sequence[Fraction]) -> Discount:
    """Each piece holds until its end, and the last for ever."""

    def factor(date, shift):
        product = real(1)
        for piece, start, end in zip(pieces, [0, *ends], [*ends, math.inf], strict=True):
            if date > start:
                product *= piece.factor(min(date, end) - start, shift)
        return product

    return Discount(factor, kinks=ends)


def by_period(rate_in: Callable[[int], Fraction]) -> Discount:
    """Period t runs from time t - 1 to time t."""
    at_whole_dates = defaultdict(lambda: [real(1)])

    def factor(date, shift):
        known, done = at_whole_dates[shift], math.floor(date)
        while len(known) <= done:
            known.append(known[-1] / _growth(real(rate_in(len(known))) + shift))
        if date == done:
            return known[done]
        return known[done] / _growth(real(rate_in(done + 1)) + shift) ** real(date - done)

    return Discount(factor, has_yearly_kinks=True)


def spot(rate_to: Callable[[Fraction], Fraction]) -> Discount:
    def factor(date, shift):
        return _growth(real(rate_to(date)) + shift) ** -real(date) if date else real(1)

    return Discount(factor)


def factors(factor_at: Callable[[Fraction], Fraction]) -> Discount:
    return Discount(lambda date, shift: real(factor_at(date) if date else 1))
