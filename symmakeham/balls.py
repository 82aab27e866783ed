"""Arb's working precision, which belongs to the whole process, and its balls as mpmath numbers."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

import mpmath
from flint import arb, ctx

_MOST_BITS = 10_000  # of an exponent: far beyond a float, and still quick as a fraction
_lock = threading.RLock()


def _renew_lock() -> None:
    """The thread that held it is not in the child."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def working_digits(digits: int) -> Iterator[None]:
    """Other threads that need balls wait, so that none changes the precision under another."""
    with _lock, ctx.workdps(digits):
        yield


def middle(ball: arb) -> mpmath.mpf:
    """Exactly, whatever mpmath's precision."""
    mantissa, exponent = ball.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def as_fraction(number: arb | mpmath.mpf, bounded: bool = False) -> Fraction:
    """Of a ball, its middle. If `bounded`, a vast or minute size is brought within reason."""
    if isinstance(number, arb):
        number = middle(number)
    sign, mantissa, exponent, _ = number._mpf_
    if bounded:
        exponent = max(-_MOST_BITS, min(exponent, _MOST_BITS))
    size = int(mantissa) * Fraction(2) ** exponent
    return -size if sign else size
