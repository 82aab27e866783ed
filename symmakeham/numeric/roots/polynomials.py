"""Every positive root of a polynomial with rational coefficients, exactly.

Roots are isolated by Descartes' rule of signs with bisection (Collins and Akritas 1976), and
then narrowed by the exact sign of the polynomial. One sign change needs no isolation.

>>> [float(root) for root in positive_roots([Fraction(6), Fraction(-5), Fraction(1)])]
[2.0, 3.0]
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from flint import fmpq, fmpz, fmpz_poly

_PLUS_ONE, _MINUS_ONE = fmpz_poly([1, 1]), fmpz_poly([-1, 1])
_WIDTH = fmpq(1, 2**56)  # relative; one interpolation then doubles the digits
_GUARD_BITS = 200  # after the point, in fixed-point values
_SURE_BITS = 64  # that a value must have above its rounding, for that interpolation


def sign_changes(coefficients: Sequence[int | Fraction | fmpz]) -> int:
    signs = [each > 0 for each in coefficients if each]
    return sum(a != b for a, b in itertools.pairwise(signs))


def positive_roots(coefficients: Sequence[Fraction]) -> list[Fraction]:
    """Ascending, each once, to about 30 digits. The constant coefficient comes first."""
    scale = math.lcm(*(each.denominator for each in coefficients))
    whole = [int(each * scale) for each in itertools.dropwhile(lambda each: not each, coefficients)]
    changes = sign_changes(whole)
    if changes == 0:
        return []
    poly = fmpz_poly(whole)
    if changes > 1:
        poly //= poly.gcd(poly.derivative())
    roots = []
    if poly(1) == 0:
        roots.append(fmpq(1))
        poly //= _MINUS_ONE
    roots += _below_one(poly, changes == 1)
    roots += [1 / root for root in _below_one(_reversed(poly), changes == 1)]
    return sorted(Fraction(int(root.p), int(root.q)) for root in roots)


def _reversed(poly: fmpz_poly) -> fmpz_poly:
    return fmpz_poly(poly.coeffs()[::-1])


def _below_one(poly: fmpz_poly, at_most_one: bool) -> list[fmpq]:
    """The roots in (0, 1) of a polynomial that has no repeated root, and none at 0 or 1."""
    # The running totals are the series of poly/(1 - x), to which Descartes' rule applies too.
    sums = list(itertools.accumulate(poly.coeffs()))
    if at_most_one or sign_changes(sums) < 2:
        return [_narrowed(poly, fmpq(0), fmpq(1))] if (poly(0) > 0) != (poly(1) > 0) else []
    intervals = list(_isolated(poly))
    for low, high in intervals:
        if low == high:
            poly //= fmpz_poly([-low.p, low.q])
    return [low if low == high else _narrowed(poly, low, high) for low, high in intervals]


def _isolated(poly: fmpz_poly) -> Iterator[tuple[fmpq, fmpq]]:
    waiting = [(poly, fmpq(0), fmpq(1))]
    while waiting:
        poly, low, high = waiting.pop()
        count = sign_changes(_reversed(poly)(_PLUS_ONE).coeffs())
        if count == 1:
            yield low, high
        elif count > 1:
            middle, degree = (low + high) / 2, poly.degree()
            left = fmpz_poly([each << (degree - k) for k, each in enumerate(poly.coeffs())])
            left //= left.content()
            right = left(_PLUS_ONE)
            if right[0] == 0:
                yield middle, middle
                right = right.right_shift(1)
            waiting += [(left, low, middle), (right, middle, high)]


def _narrowed(poly: fmpz_poly, low: fmpq, high: fmpq) -> fmpq:
    """Bisect, by exponent while the ends are far apart, then interpolate."""
    scaled = [int(each) << _GUARD_BITS for each in reversed(poly.coeffs())]

    def at(x: fmpq) -> fmpq:
        """In fixed point, where each step loses under one unit; exactly, if that is in doubt."""
        total, top, shift = 0, int(x.p), x.q.bit_length() - 1  # x is a binary fraction
        for each in scaled:
            total = (total * top >> shift) + each
        return fmpq(total, 2**_GUARD_BITS) if abs(total) >> _SURE_BITS > len(scaled) else poly(x)

    at_low, at_high = at(low), at(high)
    while high - low > _WIDTH * low:
        halvings = (int((high / low).floor()).bit_length() - 1) // 2 if low else high.q.bit_length()
        middle = high / 2**halvings if halvings else (low + high) / 2
        value = at(middle)
        if value == 0:
            return middle
        if (value > 0) == (at_low > 0):
            low, at_low = middle, value
        else:
            high, at_high = middle, value
    share = (at_low / (at_low - at_high) * 2**_SURE_BITS).floor()
    return low + (high - low) * fmpq(share, 2**_SURE_BITS)
