"""The oracle's flows and measures: list the payments, discount each, and add them up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from mpmath.calculus.quadrature import GaussLegendre

from tests.routes.discounting import Discount
from tests.routes.sized import Sized, Undefined, exact, mp, real, sized, total

Payments = list[tuple[Fraction, Sized]]

_MOST_TERMS = 12_000
_NEGLIGIBLE = real("1e-32")
_HIGHEST_DEGREE = 7  # of a payment times its weight, and one more for the length of the tail
_SHIFT = real("1e-20")  # central differences are then right to some 35 digits
# 24 nodes integrate a year of a wave, or eight years of an exponential, to over 35 digits.
_NODES = [(exact(node), weight) for node, weight in GaussLegendre(mp).calc_nodes(4, mp.prec)]
_LONG_PANEL = 8


@dataclass(frozen=True)
class Stream:
    """`amount(t)` falls at t/frequency + delay, for t from `first` to `last`."""

    amount: Callable
    first: Fraction
    last: Fraction | float  # or infinity
    frequency: Fraction = Fraction(1)
    delay: Fraction = Fraction(0)
    growth: float = 0  # the amount is at most a polynomial times exp(growth t)
    is_continuous: bool = False
    kinks: Sequence[Fraction] = ()  # the t at which a continuous amount jumps or bends
    needs_yearly_panels: bool = False  # it jumps at whole t, or waves

    def date(self, t):
        return t / self.frequency + self.delay


def single(date, amount) -> Stream:
    return Stream(lambda t: amount, Fraction(0), Fraction(0), delay=Fraction(date))


def _last_that_counts(stream: Stream, discount: Discount):
    """For a perpetuity, a t past which all the rest is negligible."""
    if stream.last != math.inf:
        return stream.last
    t = 200 * int(stream.frequency)
    while t <= _MOST_TERMS:
        bound = mp.exp(stream.growth * t) * real(t) ** _HIGHEST_DEGREE
        if bound * discount.factor(stream.date(t), 0) < _NEGLIGIBLE:
            return t
        t += t // 8
    raise Undefined("the perpetuity diverges, or converges too slowly")


def _quadrature(stream: Stream, discount: Discount, last, cut) -> Payments:
    """A continuous stream as payments at Gauss's nodes, in panels that end at every kink."""
    is_yearly = stream.needs_yearly_panels or stream.last != math.inf
    edges = {*stream.kinks, *range(0, math.ceil(last), 1 if is_yearly else _LONG_PANEL)}
    edges |= {date - stream.delay for date in (*discount.kinks, cut)}
    if discount.has_yearly_kinks:
        edges |= {year - stream.delay for year in range(math.ceil(stream.date(last)))}
    inside = sorted(edge for edge in edges if stream.first < edge < last)
    if len(inside) * len(_NODES) > _MOST_TERMS:
        raise Undefined("too many panels")
    found = []
    for low, high in pairwise([stream.first, *inside, last]):
        half = Fraction(high - low) / 2
        for node, weight in _NODES:
            t = low + half * (1 + node)
            found.append((stream.date(t), sized(stream.amount(t)) * (weight * real(half))))
    return found


def payments(streams: Sequence[Stream], discount: Discount, cut=0) -> Payments:
    """Every payment that counts. No panel of a continuous stream lies across the date `cut`."""
    found = []
    for stream in streams:
        last = _last_that_counts(stream, discount)
        if stream.is_continuous:
            found += _quadrature(stream, discount, last, cut)
        else:
            places = map(Fraction, range(int(stream.first), int(last) + 1))
            found += [(stream.date(t), sized(stream.amount(t))) for t in places]
    return found


def after(paid: Payments, at) -> Payments:
    return [(date, amount) for date, amount in paid if date > at]


def discounted(paid: Payments, discount: Discount, at=0) -> Payments:
    then = discount.factor(at, 0)
    return [(date, amount * (discount.factor(date, 0) / then)) for date, amount in paid]


def value(paid: Payments, discount: Discount, at=0) -> Sized:
    return total(amount for _, amount in discounted(paid, discount, at))


def balance(principal, paid: Payments, discount: Discount, at) -> Sized:
    so_far = [(date, amount) for date, amount in paid if date <= at]
    return Sized(principal) / discount.factor(at, 0) - value(so_far, discount, at)


def mean(paid: Payments, discount: Discount, weight: Callable) -> Sized:
    """The mean of weight(date), weighted by value."""
    values = discounted(paid, discount)
    weighted = total(amount * weight(date) for date, amount in values)
    return weighted / total(amount for _, amount in values)


def duration(paid: Payments, discount: Discount, at=0) -> Sized:
    return mean(paid, discount, lambda date: date - at)


def convexity(paid: Payments, discount: Discount, at=0, spacing=1) -> Sized:
    return mean(paid, discount, lambda date: (date - at) * (date - at + spacing))


def moment(paid: Payments, discount: Discount, order: int, about=0) -> Sized:
    return mean(paid, discount, lambda date: (Sized(date) - about) ** order)


def variance(paid: Payments, discount: Discount) -> Sized:
    return moment(paid, discount, 2) - moment(paid, discount, 1) ** 2


def modified(paid: Payments, discount: Discount, order: int, at=0) -> Sized:
    """-P'/P for order 1 and P''/P for order 2, by moving the quoted rates a little each way."""
    then = {shift: discount.factor(at, shift) for shift in (-_SHIFT, 0, _SHIFT)}

    def weight(date):
        down, level, up = (discount.factor(date, shift) / then[shift] for shift in then)
        if order == 1:
            return (down - up) / (2 * _SHIFT * level)
        return (down - 2 * level + up) / (_SHIFT**2 * level)

    # A second difference leaves noise of some 1e-40 where the weight is zero.
    return mean(paid, discount, weight) + Sized(0, "1e-10")
