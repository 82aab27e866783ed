"""Numeric solutions of an equation in one unknown, and the reason where there is none."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import sympy as sp

from symmakeham.balls import as_fraction
from symmakeham.errors import DomainError, NoSolutionError
from symmakeham.formula.formula import Formula
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.actuarial import discount_factor
from symmakeham.notation.symbols.nodes import settle, unnest
from symmakeham.numeric.reference.digits import check_domain, each_value
from symmakeham.numeric.roots.brackets import Function
from symmakeham.valuation import inversion
from symmakeham.valuation.counting import DIGITS, Term, counts_payments, gap_in, terms_reaching
from symmakeham.valuation.growth_factors import dated_growth_factors
from symmakeham.valuation.scanning import scan

_MAX_PAYMENTS = 20_000  # past this, to list them all is slower than a scan
_GUARD_DIGITS = 10  # kept beyond DIGITS; and the last so many may differ between equal roots


@dataclass(frozen=True)
class Found:
    values: tuple[mpmath.mpf, ...]
    is_complete: bool = True
    term: Term | None = None


def _found(roots: list[Fraction], is_complete: bool = True, term: Term | None = None) -> Found:
    """Ascending, and each once."""
    distinct: list[Fraction] = []
    for root in sorted(roots):
        if not distinct or root - distinct[-1] > abs(root) / 10 ** (DIGITS - _GUARD_DIGITS):
            distinct.append(root)
    bits = mpmath.libmp.dps_to_prec(DIGITS + _GUARD_DIGITS)
    raw = (mpmath.libmp.from_rational(x.numerator, x.denominator, bits, "n") for x in distinct)
    return Found(tuple(map(mpmath.mp.make_mpf, raw)), is_complete, term)


def search(equation: Formula, target: sp.Expr, x: sp.Symbol) -> Found:
    gap = gap_in(equation, target, x)
    if (linear := inversion.linear_solution(equation, target, x)) is not None:
        return _found([_linear_root(linear, gap, x)])
    if x in equation.domain.presumed:
        return _date_roots(equation, target, x)
    if x in equation.domain.wholes:
        return _found(*terms_reaching(equation, target, x))
    if (rates := _every_rate(equation, target, x)) is not None:
        if not rates:
            raise NoSolutionError(
                f"No rate above -100% gives the value {text(target)}: "
                "at every rate the value is on the same side of it."
            )
        return _found(rates)
    roots = []
    for formula in inversion.closed_forms(equation, target, x):
        with suppress(DomainError):  # the formula may have no value there, as a divergent sum
            root = as_fraction(formula.evaluate(digits=DIGITS + _GUARD_DIGITS))
            gap(root)
            roots.append(root)
    if roots and not inversion.orderings(equation, x):
        return _found(roots)
    return _found(scan(equation, target, x), is_complete=False)


def _date_roots(equation: Formula, target: sp.Expr, x: sp.Symbol) -> Found:
    """A date that is presumed whole: the k of a balance counts payments, and a break is real.

    Where the likelier reading has no solution, the other is tried.
    """

    def as_count() -> Found:
        return _found(*terms_reaching(equation, target, x))

    def as_real() -> Found:
        return _found(scan(equation, target, x), is_complete=False)

    first, second = (as_count, as_real) if counts_payments(equation, x) else (as_real, as_count)
    try:
        return first()
    except NoSolutionError as failure:
        with suppress(NoSolutionError):
            return second()
        raise failure from None


def _linear_root(solution: Formula, gap: Function, x: sp.Symbol) -> Fraction:
    try:
        root = as_fraction(solution.evaluate(digits=DIGITS + _GUARD_DIGITS))
    except DomainError as failure:
        if not inversion.divides_by_zero(solution.plan, failure):
            raise
        raise NoSolutionError(
            f"The value does not depend on {x}, so the equation does not determine it."
        ) from None
    try:
        gap(root)
    except DomainError:
        raise NoSolutionError(
            f"The only candidate is {x} = {float(root):.10g}, where the formula has no value."
        ) from None
    return root


def _every_rate(equation: Formula, target: sp.Expr, x: sp.Symbol) -> list[Fraction] | None:
    """All the roots, if the formula is known amounts at known dates, discounted at a rate in x."""
    rate = equation.plan.rate
    if rate is None or target.has(x) or not rate.is_polynomial(x) or sp.degree(rate, x) != 1:
        return None
    v, amounts = discount_factor(rate), {sp.S.Zero: -target}
    for term in sp.Add.make_args(settle(equation.definition)):
        scale, node = term.as_independent(x, as_Add=False)
        body, index, first, last = (
            unnest(node) if isinstance(node, sp.Sum) else (node, sp.Dummy(), sp.S.One, sp.S.One)
        )
        payment, discount = (scale * body).as_independent(v, as_Add=False)
        base, date = discount.as_base_exp() if discount != 1 else (v, sp.S.Zero)
        if (
            base != v
            or sp.Tuple(payment, date).has(x)
            or not (last - first).is_Integer
            or last - first > _MAX_PAYMENTS
        ):
            return None
        places = range(first, last + 1)
        for when, amount in zip(
            each_value(date, index, places), each_value(payment, index, places), strict=True
        ):
            amounts[when] = amounts.get(when, 0) + amount
    if not any(amounts.values()):
        raise NoSolutionError(
            f"Every rate gives the value {text(target)}, so the equation does not determine {x}."
        )
    offset, slope = rate.subs(x, 0), rate.diff(x)
    if not (offset.is_Rational and slope.is_Rational):
        return None
    roots = dated_growth_factors(list(amounts.items()))
    found = (
        (root - 1 - Fraction(offset.p, offset.q)) / Fraction(slope.p, slope.q) for root in roots
    )
    return [each for each in found if _is_in_domain(equation, x, each)]


def _is_in_domain(equation: Formula, x: sp.Symbol, value: Fraction) -> bool:
    try:
        check_domain(equation.domain, {x: sp.Rational(value)})
    except DomainError:
        return False
    return True
