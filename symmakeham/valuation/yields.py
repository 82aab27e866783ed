"""Every yield of a list of flows."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import mpmath
import sympy as sp

from symmakeham.budget import within
from symmakeham.errors import DomainError, InputError
from symmakeham.notation.domain import Domain
from symmakeham.notation.reading import is_list, read_list
from symmakeham.numeric.digits import evaluate
from symmakeham.numeric.roots import positive_roots
from symmakeham.valuation.flows import as_flow

_SECONDS = 60
_NEAR_MINUS_ONE = Fraction(1, 10_000)  # below this, a float cannot hold 12 digits of 1 + y


def yields(flows: Any) -> list[Any]:
    """Every real yield above -100%, ascending, of flows at times 0, 1, 2, ... or of a CashFlow.

    Each is a float, but for one within 1e-4 of -100%, which is an mpmath number.

    >>> yields([-100, 220, -121])
    [0.1]
    """
    if is_list(flows):
        return [_rate(growth) for growth in growth_factors(read_list(flows, "The flows"))]
    if isinstance(flows, (str, int, float)):
        raise InputError("Give the flows as a list, such as [-100, 10, 110].")
    return [_rate(growth) for growth in dated_growth_factors(as_flow(flows).dated())]


def growth_factors(amounts: Sequence[sp.Expr]) -> list[Fraction]:
    """Each 1 + y at which amounts one period apart are worth 0."""
    if symbols := set().union(*(amount.free_symbols for amount in amounts)):
        raise InputError(
            f"The flows must be numbers, but hold {min(symbols, key=str)}. For symbols, use solve."
        )
    exact = [
        Fraction(each.p, each.q)
        if each.is_Rational
        else Fraction(mpmath.nstr(evaluate(each, Domain(), {}, 60), 60))
        for each in amounts
    ]
    if not any(exact):
        raise DomainError("The flows are all zero, or there are none, so every rate is a yield.")
    return within(_SECONDS, lambda: positive_roots(exact[::-1]), "Finding the yields")


def dated_growth_factors(payments: Sequence[tuple[sp.Expr, sp.Expr]]) -> list[Fraction]:
    """The same for (date, amount) pairs, whose dates lie on a common grid."""
    if not all(date.is_Rational for date, _ in payments):
        raise InputError("The dates of the payments must be numbers.")
    first = min((date for date, _ in payments), default=sp.S.Zero)
    times = sp.ilcm(1, 1, *((date - first).q for date, _ in payments))
    grid = {int((date - first) * times): amount for date, amount in payments}
    if max(grid, default=0) > 100_000:
        raise InputError("The dates must lie on a common grid of no more than 100,000 steps.")
    roots = growth_factors(
        [grid.get(place, sp.S.Zero) for place in range(max(grid, default=0) + 1)]
    )
    return [root**times for root in roots]


def _rate(growth: Fraction) -> Any:
    if _NEAR_MINUS_ONE <= growth < 1e300:
        return float(growth - 1)
    rate = growth - 1
    bits = 70 + max(0, growth.denominator.bit_length() - growth.numerator.bit_length())
    return mpmath.mp.make_mpf(
        mpmath.libmp.from_rational(rate.numerator, rate.denominator, bits, "n")
    )
