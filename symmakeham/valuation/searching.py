"""Numeric solutions of an equation in one unknown, and the reason where there is none."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symmakeham.algebra.summation import OPERATORS
from symmakeham.algebra.values import context
from symmakeham.errors import DomainError, NoSolutionError
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.notation.actuarial import discount_factor
from symmakeham.notation.domain import Domain
from symmakeham.notation.nodes import bound, settle, substitute, unnest
from symmakeham.notation.text import text
from symmakeham.numeric.digits import each_value, evaluate
from symmakeham.valuation import inversion
from symmakeham.valuation.yields import dated_growth_factors

_DIGITS = 30
_MAX_PAYMENTS = 20_000
_MAX_TERM = 100_000
_NUMBERS = context(40, False)


@dataclass(frozen=True)
class Term:
    """`full` payments, and then `part` at the next date. `part` is 0 if the term is whole.

    It is None if the payments themselves depend on the term.
    """

    full: int
    part: float | None

    @property
    def is_whole(self) -> bool:
        return self.part == 0

    def __str__(self) -> str:
        if self.part is None:
            return f"not a whole number; it lies between {self.full} and {self.full + 1}"
        if self.part < 0:
            return (
                f"not a whole number; after {self.full} payments, interest alone passes the target"
            )
        rest = f", and a last one of {self.part:.10g} at the next date"
        return (
            f"{self.full} payments"
            if self.is_whole
            else f"not a whole number; {self.full} full payments{rest}"
        )


@dataclass(frozen=True)
class Found:
    values: tuple[Any, ...]
    is_complete: bool = True
    term: Term | None = None


def _public(value: Any) -> Any:
    exact = (
        _NUMBERS.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else value
    )
    return mpmath.mp.make_mpf(_NUMBERS.mpf(exact)._mpf_)


def search(equation: Formula, target: sp.Expr, x: sp.Symbol) -> Found:
    if (linear := inversion.linear_solution(equation, target, x)) is not None:
        try:
            return Found((linear.evaluate(digits=_DIGITS),))
        except DomainError as failure:
            if "divides by zero" not in str(failure):
                raise
            raise NoSolutionError(
                f"The value does not depend on {x}, so the equation does not determine it."
            ) from None
    if x in equation.domain.counts:
        return _term(equation, target, x)
    if (rates := _every_rate(equation, target, x)) is not None:
        if not rates:
            raise NoSolutionError(
                f"No rate above -100% gives the value {text(target)}: "
                "at every rate the value is on the same side of it."
            )
        return Found(tuple(sorted(map(_public, rates))))
    if formulas := inversion.closed_forms(equation, target, x):
        values = [
            value for each in formulas if (value := _checked(each, equation, target, x)) is not None
        ]
        if values:
            return Found(tuple(sorted(values)))
    return _scan(equation, target, x)


def _gap(equation: Formula, target: sp.Expr, x: sp.Symbol) -> Callable[[Any], Any]:
    def gap(value: Any) -> Any:
        exact = (
            sp.Rational(value) if isinstance(value, int) else sp.Rational(_NUMBERS.nstr(value, 38))
        )
        return _NUMBERS.mpf(
            evaluate(equation.definition - target, equation.domain, {x: exact}, _DIGITS)._mpf_
        )

    return gap


def _checked(root: Formula, equation: Formula, target: sp.Expr, x: sp.Symbol) -> Any:
    """The value of a closed form, unless the formula has none there, as a divergent sum has not."""
    try:
        value = root.evaluate(digits=_DIGITS + 10)
        _gap(equation, target, x)(_NUMBERS.mpf(value._mpf_))
    except DomainError:
        return None
    return value


def _every_rate(equation: Formula, target: sp.Expr, x: sp.Symbol) -> list[Any] | None:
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
            or payment.has(x)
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
    return [
        (root - 1 - Fraction(offset.p, offset.q)) / Fraction(slope.p, slope.q) for root in roots
    ]


def _narrowed(gap: Callable[[Any], Any], low: float, high: float) -> Any:
    ends = (_NUMBERS.mpf(low), _NUMBERS.mpf(high))
    return _NUMBERS.findroot(gap, ends, solver="anderson", tol=1e-60, maxsteps=60, verify=False)


def _scan(equation: Formula, target: sp.Expr, x: sp.Symbol) -> Found:
    """Changes of sign on a fine grid, each narrowed in high precision."""
    sizes = np.geomspace(1e-6, 1e6, 1200)
    grid = np.unique(
        np.concatenate([-sizes, [0.0], sizes, np.linspace(-1, 1, 2001)[1:], -1 + sizes[:500]])
    )
    function = (equation - target).compile()
    gaps = function(**{x.name: grid})
    # A root can hide next to the edge of convergence, where the value is without bound.
    for edge in np.flatnonzero(np.isnan(gaps[:-1]) != np.isnan(gaps[1:])):
        bad, good = (
            (grid[edge], grid[edge + 1]) if np.isnan(gaps[edge]) else (grid[edge + 1], grid[edge])
        )
        for _ in range(40):
            middle = (bad + good) / 2
            bad, good = (middle, good) if np.isnan(function(**{x.name: middle})) else (bad, middle)
        grid = np.append(grid, good)
    grid = np.unique(grid)
    gaps, gap = function(**{x.name: grid}), _gap(equation, target, x)
    values = []
    for place in np.flatnonzero(np.sign(gaps[:-1]) * np.sign(gaps[1:]) <= 0)[:200]:
        try:
            low, high = grid[place : place + 2]
            if gap(low) * gap(high) > 0:
                continue
            root = low if gap(low) == 0 else high if gap(high) == 0 else _narrowed(gap, low, high)
            if (
                abs(gap(root)) <= 1e-12 * min(abs(gaps[place]), abs(gaps[place + 1])) + 1e-25
            ):  # not a pole
                values.append(_public(root))
        except DomainError:
            continue
    if not values:
        known = gaps[np.isfinite(gaps)]
        side = (
            "has no value"
            if not known.size
            else f"stays {'above' if known[0] > 0 else 'below'} {text(target)}"
        )
        raise NoSolutionError(f"No {x} between -1e6 and 1e6 solves this: the formula {side} there.")
    return Found(tuple(dict.fromkeys(values)), is_complete=False)


def _term(equation: Formula, target: sp.Expr, n: sp.Symbol) -> Found:
    """Count payments until the value reaches the target."""
    counted, per_term = _by_payments(equation, n)
    counts = np.arange(_MAX_TERM + 1.0) if counted.has_closed_form else np.arange(1201.0)
    gap = _gap(counted, target, n)
    gaps = (counted - target).compile()(**{n.name: counts[:1201]})
    signs = np.sign(gaps)
    if len(counts) > len(gaps) and not (signs[:-1] * signs[1:] <= 0).any():
        signs = np.sign(
            (counted - target).compile()(**{n.name: np.geomspace(1200, _MAX_TERM, 60).round()})
        )
        counts = np.geomspace(1200, _MAX_TERM, 60).round()
    brackets = []
    for place in np.flatnonzero(signs[:-1] * signs[1:] <= 0)[:50]:
        low, high = int(counts[place]), int(counts[place + 1])
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if gap(middle) * gap(low) > 0 else (low, middle)
        low = max(low - 1, 0) if low and gap(low - 1) * gap(low) < 0 else low
        brackets += [k for k in (low, low + 1) if gap(k + 1) == 0 or gap(k) * gap(k + 1) < 0]
    if not brackets:
        raise NoSolutionError(
            f"No term up to {int(counts[-1]):,} payments gives the value {text(target)}. "
            "For a loan, that means the payments do not cover the interest."
        )
    terms = [_between(counted, target, n, count, gap) for count in sorted(set(brackets))]
    values = tuple(_public(_NUMBERS.mpf(value) / per_term) for value, _ in terms)
    return Found(
        values, counted.has_closed_form and bool(inversion.roots(counted, target, n)), terms[0][1]
    )


def _by_payments(equation: Formula, n: sp.Symbol) -> tuple[Formula, int]:
    """The formula with n counting payments, where it counted years of several."""
    ends = {
        node.limits[-1][2] / n
        for node in equation.definition.atoms(sp.Sum)
        if node.limits[-1][2].has(n)
    }
    times = ends.pop() if len(ends) == 1 else sp.S.One
    if not times.is_Integer or times == 1:
        return equation, 1
    plan = equation.plan
    definition, discount = (
        each and substitute(each, {n: n / times}) for each in (plan.definition, plan.discount)
    )
    plan = Plan(definition, equation.domain, plan.rate, discount=discount)
    return Formula(equation.label.name, equation.description, plan), int(times)


def _between(
    formula: Formula, target: sp.Expr, n: sp.Symbol, count: int, gap: Callable[[Any], Any]
) -> tuple[Any, Term]:
    """The term, which lies above `count` and no higher than the next, and its part payment."""
    if gap(count + 1) == 0:
        return count + 1, Term(count + 1, 0.0)
    value = count + gap(count) / (gap(count) - gap(count + 1))
    if formula.has_closed_form and not formula.notation.has(
        sp.floor, sp.Min, sp.Max, sp.Pow(-1, n)
    ):
        smooth = Formula(
            "F", "", Plan(settle(formula.notation), replace(formula.domain, counts=frozenset()))
        )
        with contextlib.suppress(DomainError):
            value = _narrowed(_gap(smooth, target, n), count, count + 1)
    return value, Term(count, _part_payment(formula, target, n, count))


def _part_payment(formula: Formula, target: sp.Expr, n: sp.Symbol, count: int) -> float | None:
    sums = [node for node in sp.Add.make_args(formula.definition) if isinstance(node, OPERATORS)]
    if len(sums) != 1 or formula.plan.discount is None or not isinstance(sums[0], sp.Sum):
        return None
    body, index, first, last = unnest(sums[0])
    discount = formula.plan.discount
    if sp.powsimp(body / discount).has(n):
        return None
    without_last = substitute(
        formula.definition, {sums[0]: bound(sp.Sum, body, index, first, last - 1)}
    )
    part = (target - without_last) / substitute(discount, {index: last})
    return float(evaluate(part, Domain(), {n: sp.Integer(count + 1)}, 17))
