"""Every yield of a flow."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

import mpmath
import sympy as sp

from symmakeham.algebra.symbols import Symbols
from symmakeham.balls import as_fraction
from symmakeham.errors import DomainError, InputError, NoSolutionError
from symmakeham.formula.formula import Formula
from symmakeham.notation.kinds import (
    AmountsLike,
    TimedLike,
)
from symmakeham.notation.parsing.amounts import is_pasted_range
from symmakeham.notation.parsing.reading import is_list, read_list
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import plain
from symmakeham.valuation.dates import has_times
from symmakeham.valuation.flows import CashFlow, FlowLike, as_flow
from symmakeham.valuation.growth_factors import (
    dated_growth_factors,
    exact_amounts,
    polynomial_roots,
)
from symmakeham.valuation.measures import present_value
from symmakeham.valuation.solution import Solution

_NEAR_MINUS_ONE = Fraction(1, 10_000)  # below this, a float cannot hold 12 digits of 1 + y
_TOO_LARGE = 1e300  # near the end of a float's range
_BITS = 70  # of 1 + y, where a float will not do: about 20 digits


def yields(flows: FlowLike | AmountsLike | TimedLike) -> list[float | mpmath.mpf]:
    """Every real y above -100% at which the sum of C(t) (1 + y)^-t is 0, in ascending order.

    flows: a CashFlow, a loan, a security or a project; or a list of the amounts at times 0, 1, 2
        and so on; or amounts with their times, as `CashFlow.from_times` takes them.

    Each yield is effective for one period, or for a year if there are dates. It is a float, but
    for one within 1e-4 of -100%, which is an mpmath number.

    >>> import symmakeham as sm
    >>> sm.yields([-100, 230, -132])
    [0.1, 0.2]
    >>> sm.yields({"2025-01-01": -100, "2026-01-01": 110})
    [0.1]
    """
    if has_times(flows):
        flows = CashFlow.from_times(flows)
    if is_list(flows) or is_pasted_range(flows):
        return list(map(_rate, _of_amounts(read_list(flows, "The flows"))))
    if isinstance(flows, (str, int, float)):
        raise InputError("Give the flows as a list, such as [-100, 10, 110].")
    flow = as_flow(flows)
    if any(leg.continuous or leg.last == sp.oo for leg in flow.legs):
        return list(map(_rate, _of_stream(flow)))
    return list(map(_rate, dated_growth_factors(flow.dated())))


def _of_amounts(amounts: list[sp.Expr]) -> list[Fraction]:
    if all(amount.is_Rational for amount in amounts):
        return polynomial_roots(exact_amounts(amounts))
    return dated_growth_factors([(sp.Integer(date), x) for date, x in enumerate(amounts)])


def _of_stream(flow: CashFlow) -> list[Fraction]:
    """Of a perpetuity or a continuous flow, where its value exists."""
    rate = fresh("y", *(leg.total(leg.date) for leg in flow.legs))
    value = present_value(flow, rate)
    if others := [name for name in value.names_left if name != rate.name]:
        raise InputError(
            f"The flows must be numbers, but hold {others[0]}. For symbols, use solve."
        )
    if value.closed == 0:
        raise DomainError("The flows are all zero, so every rate is a yield.")
    if (roots := _of_rational_value(value, rate)) is not None:
        return roots
    with suppress(NoSolutionError):
        return [1 + as_fraction(each) for each in Solution(value, sp.S.Zero, rate).values]
    return []


def _of_rational_value(value: Formula, rate: sp.Symbol) -> list[Fraction] | None:
    """The roots of its numerator, if the closed form is a ratio of polynomials in the rate."""
    if not value.has_closed_form:
        return None
    field = Symbols.of(plain(value.closed).xreplace({rate: rate - 1}), [])
    if field.exprs != [rate]:
        return None
    terms = {exponents[0]: weight for exponents, weight in field.value.num.terms()}
    weights = (terms.get(degree, 0) for degree in range(max(terms), -1, -1))
    roots = polynomial_roots([Fraction(str(weight)) for weight in weights])
    return [root for root in roots if _converges(value, rate, root)]


def _converges(value: Formula, rate: sp.Symbol, growth: Fraction) -> bool:
    try:
        value.evaluate({rate: growth - 1}, digits=1)
    except DomainError:
        return False
    return True


def _rate(growth: Fraction) -> float | mpmath.mpf:
    if _NEAR_MINUS_ONE <= growth < _TOO_LARGE:
        return float(growth - 1)
    rate = growth - 1
    bits = _BITS + max(0, growth.denominator.bit_length() - growth.numerator.bit_length())
    return mpmath.mp.make_mpf(
        mpmath.libmp.from_rational(rate.numerator, rate.denominator, bits, "n")
    )
