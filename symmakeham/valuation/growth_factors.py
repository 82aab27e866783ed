"""Each 1 + y at which amounts at known dates are worth 0."""

import math
from collections.abc import Sequence
from fractions import Fraction

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from symmakeham.algebra.values import as_fmpq
from symmakeham.balls import as_fraction, working_digits
from symmakeham.budget import within
from symmakeham.errors import DomainError, InputError
from symmakeham.formula.quantity import SECONDS
from symmakeham.notation.symbols.domain import Domain
from symmakeham.numeric.reference.digits import evaluate
from symmakeham.numeric.roots.exponentials import forces
from symmakeham.numeric.roots.polynomials import positive_roots

_DIGITS = 60  # to which an amount or a date that is not a fraction is rounded
_ROUNDED_DENOMINATOR = 10 ** (_DIGITS - 10)  # only such rounding gives a larger one
_SHORT_GRID = 400  # steps; a year of days fits, and a longer polynomial is slow to solve


def dated_growth_factors(payments: Sequence[tuple[sp.Expr, sp.Expr]]) -> list[Fraction]:
    """Each 1 + y at which (date, amount) pairs are worth 0.

    Exact amounts on a coarse grid of dates make a polynomial. Rounded ones would split a double
    root of it, or lose it.
    """
    if not all(date.is_number for date, _ in payments):
        raise InputError("The dates of the payments must be numbers.")
    dates = [_exact(date) for date, _ in payments]
    amounts = dict(zip(dates, exact_amounts([amount for _, amount in payments]), strict=True))
    first = min(dates)
    times = math.lcm(*((date - first).denominator for date in dates))
    steps = int((max(dates) - first) * times)
    is_rounded = max(amount.denominator for amount in amounts.values()) > _ROUNDED_DENOMINATOR
    if is_rounded or steps > 2 * len(dates) + _SHORT_GRID or times > _SHORT_GRID:
        found = within(SECONDS, lambda: forces(amounts), "Finding the yields")
        with working_digits(_DIGITS):
            return [as_fraction(arb(as_fmpq(force)).exp()) for force in found]
    grid = [amounts.get(first + Fraction(step, times), Fraction(0)) for step in range(steps + 1)]
    return [root**times for root in polynomial_roots(grid)]


def polynomial_roots(amounts: list[Fraction]) -> list[Fraction]:
    return within(SECONDS, lambda: positive_roots(amounts[::-1]), "Finding the yields")


def exact_amounts(amounts: Sequence[sp.Expr]) -> list[Fraction]:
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
