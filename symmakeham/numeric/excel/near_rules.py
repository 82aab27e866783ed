"""Where the closed form of a run cancels, and a rule of a few points that takes its place there.

With y = N |1 - z|, the closed form of degree d loses about (d + 1)!/y^(d + 1) units in the last
place. Below some y the term is nearly a polynomial, so its sum is that of the polynomial through a
few evenly spread values. The weights are polynomials in 1/N^2.

>>> rule(1).offsets, rule(0).weights
((-2, -1, 0, 1, 2), ((1,),))
"""

import math
from dataclasses import dataclass
from functools import cache

import sympy as sp
from flint import fmpq, fmpq_mat

from symmakeham.algebra.field import rational

_UNIT, _TOLERANCE = 2.2e-16, 1e-11


@dataclass(frozen=True)
class Rule:
    """Below the `radius`, the mean of f is the sum of weights[i][m] f(points i)/N^(2m).

    Point i lies offsets[i] times N/len(offsets) from the middle of the range.
    """

    radius: float
    offsets: tuple[int, ...]
    weights: tuple[tuple[sp.Rational, ...], ...]


def _mean_power(power: int, order: int) -> fmpq:
    """Of u^power over N midpoints in -1/2..1/2: the coefficient of 1/N^(2 order)."""
    if power % 2 or 2 * order > power:
        return fmpq(0)
    bernoulli = fmpq.bernoulli(2 * order) * (fmpq(2) ** (1 - 2 * order) - 1)
    return (
        math.comb(power + 1, 2 * order)
        * bernoulli
        * fmpq(1, 2) ** (power - 2 * order)
        / (power + 1)
    )


def _weights(offsets: tuple[int, ...]) -> fmpq_mat:
    size = len(offsets)
    powers = fmpq_mat([[fmpq(k, size) ** j for k in offsets] for j in range(size)])
    return powers.solve(
        fmpq_mat([[_mean_power(j, m) for m in range(size // 2 + 1)] for j in range(size)])
    )


def _error(offsets: tuple[int, ...], degree: int, radius: float) -> float:
    """Relative to the mean of t^degree, from the first two powers that the rule gets wrong."""
    size, weights = len(offsets), _weights(offsets)
    total = 0.0
    for power in (size + 1, size + 3):
        mean = sum((weights[i, 0] * fmpq(k, size) ** power for i, k in enumerate(offsets)), fmpq(0))
        shares = (
            math.comb(degree, j)
            / 2 ** (degree - j)
            * radius ** (power - j)
            / math.factorial(power - j)
            for j in range(min(degree, power) + 1)
        )
        missed = mean - _mean_power(power, 0)
        total += abs(int(missed.p) / int(missed.q)) * sum(shares)  # FLINT 0.8 has no float of it
    return total * (degree + 1)


@cache
def rule(degree: int) -> Rule:
    lost = math.factorial(degree + 1) * (degree + 1) ** min(degree, 2) * _UNIT
    radius = float(f"{(lost / (2 * _TOLERANCE)) ** (1 / (degree + 1)):.1g}")
    half = degree // 2
    while _error(offsets := tuple(range(-half, half + 1)), degree, radius) > _TOLERANCE:
        half += 1
    rows = _weights(offsets).tolist()
    return Rule(radius, offsets, tuple(tuple(map(rational, row)) for row in rows))
