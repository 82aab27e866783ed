"""Every yield of a list of flows."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import mpmath
import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from symmakeham.algebra.values import as_fmpq
from symmakeham.balls import as_fraction, working_digits
from symmakeham.budget import within
from symmakeham.errors import DomainError, InputError
from symmakeham.notation.domain import Domain
from symmakeham.notation.reading import is_list, read_list
from symmakeham.numeric.digits import evaluate
from symmakeham.numeric.exponentials import forces
from symmakeham.numeric.roots import positive_roots
from symmakeham.valuation.flows import as_flow

_SECONDS = 60
_DIGITS = 60
_SHORT_GRID = 400  # steps
_NEAR_MINUS_ONE = Fraction(1, 10_000)  # below this, a float cannot hold 12 digits of 1 + y


def yields(flows: Any) -> list[Any]:
    """Every real yield above -100%, ascending, of flows at times 0, 1, 2, ... or of a CashFlow.

    Each is a float, but for one within 1e-4 of -100%, which is an mpmath number.

    >>> yields([-100, 220, -121])
    [0.1]
    """
    if is_list(flows):
        amounts = read_list(flows, "The flows")
        if not all(amount.is_Rational for amount in amounts):
            dated = [(sp.Integer(date), amount) for date, amount in enumerate(amounts)]
            return [_rate(growth) for growth in dated_growth_factors(dated)]
        return [_rate(growth) for growth in _polynomial_roots(_exact_amounts(amounts))]
    if isinstance(flows, (str, int, float)):
        raise InputError("Give the flows as a list, such as [-100, 10, 110].")
    return [_rate(growth) for growth in dated_growth_factors(as_flow(flows).dated())]


def dated_growth_factors(payments: Sequence[tuple[sp.Expr, sp.Expr]]) -> list[Fraction]:
    """Each 1 + y at which (date, amount) pairs are worth 0.

    Exact amounts on a coarse grid of dates make a polynomial. Rounded ones would split a double
    root of it, or lose it.
    """
    if not all(date.is_number for date, _ in payments):
        raise InputError("The dates of the payments must be numbers.")
    dates = [_exact(date) for date, _ in payments]
    amounts = dict(zip(dates, _exact_amounts([amount for _, amount in payments]), strict=True))
    first = min(dates)
    times = math.lcm(*((date - first).denominator for date in dates))
    steps = int((max(dates) - first) * times)
    is_rounded = max(amount.denominator for amount in amounts.values()) > 10**50
    if is_rounded or steps > 2 * len(dates) + _SHORT_GRID or times > _SHORT_GRID:
        found = within(_SECONDS, lambda: forces(amounts), "Finding the yields")
        with working_digits(_DIGITS):
            return [as_fraction(arb(as_fmpq(force)).exp()) for force in found]
    grid = [amounts.get(first + Fraction(step, times), Fraction(0)) for step in range(steps + 1)]
    return [root**times for root in _polynomial_roots(grid)]


def _polynomial_roots(amounts: list[Fraction]) -> list[Fraction]:
    return within(_SECONDS, lambda: positive_roots(amounts[::-1]), "Finding the yields")


def _exact_amounts(amounts: Sequence[sp.Expr]) -> list[Fraction]:
    if symbols := set().union(*(amount.free_symbols for amount in amounts)):
        raise InputError(
            f"The flows must be numbers, but hold {min(symbols, key=str)}. For symbols, use solve."
        )
    if not any(exact := list(map(_exact, amounts))):
        raise DomainError("The flows are all zero, or there are none, so every rate is a yield.")
    return exact


def _exact(number: sp.Expr) -> Fraction:
    if number.is_Rational:
        return Fraction(number.p, number.q)
    if number.has(AppliedUndef):
        raise InputError(f"The flows must be numbers, but hold {number}.")
    return as_fraction(evaluate(number, Domain(), {}, _DIGITS))


def _rate(growth: Fraction) -> Any:
    if _NEAR_MINUS_ONE <= growth < 1e300:
        return float(growth - 1)
    rate = growth - 1
    bits = 70 + max(0, growth.denominator.bit_length() - growth.numerator.bit_length())
    return mpmath.mp.make_mpf(
        mpmath.libmp.from_rational(rate.numerator, rate.denominator, bits, "n")
    )
