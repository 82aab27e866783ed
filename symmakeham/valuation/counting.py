"""Solving for a term: counting payments until a value reaches its target."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, partial

import numpy as np
import sympy as sp

from symmakeham.algebra.summation import OPERATORS
from symmakeham.balls import as_fraction
from symmakeham.errors import DomainError, NoSolutionError
from symmakeham.formula.formula import Formula
from symmakeham.formula.quantity import FLOAT_DIGITS
from symmakeham.formula.working import Plan
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.meanings import STEPS, SWITCHES
from symmakeham.notation.symbols.nodes import (
    bound,
    on_each_side,
    outermost,
    settle,
    substitute,
    unnest,
)
from symmakeham.numeric.reference.digits import evaluate
from symmakeham.numeric.roots.brackets import Function, crossings, narrowed
from symmakeham.valuation import inversion

DIGITS = 32  # to which a root is narrowed, so that 25 can be promised
_EVERY_TERM = 1_200  # past this, and only with a closed form, the grid is coarser
_MAX_TERM, _COARSE_TERMS = 100_000, 60
_PLATEAU = 40  # with more solutions than this, the term is taken to be undetermined
_ROUNDING = 1e-13  # relative: a float this close to the target may be equal to it
_AGREEMENT = 10**20  # a closed form that holds matches the sum to one part in this


@dataclass(frozen=True)
class Term:
    """A solved term, in payments.

    full: the number of full payments.
    part: the amount of a last one at the next date. It is 0 if the term is whole, and None if the
        payments themselves depend on the term.

    >>> import symmakeham as sm
    >>> sm.solve(sm.present_value(sm.CashFlow(110), "10%"), 150).term
    Term(full=1, part=60.5)
    """

    full: int
    part: float | None
    _is_of_payments: bool = field(default=True, repr=False, compare=False)

    @property
    def is_whole(self) -> bool:
        """Whether the full payments reach the target exactly."""
        return self.part == 0

    def __str__(self) -> str:
        if not self._is_of_payments:
            between = f"not a whole number; it lies between {self.full} and {self.full + 1}"
            return "a whole number" if self.is_whole else between
        if self.is_whole:
            return "1 payment" if self.full == 1 else f"{self.full} payments"
        if self.part is None:
            return f"not a whole number; from {self.full} to {self.full + 1} payments"
        if self.part < 0:
            return (
                f"not a whole number; after {self.full} payments, interest alone passes the target"
            )
        rest = f"and a last one of {self.part:.10g} at the next date"
        return f"not a whole number; {self.full} full payments, {rest}"


def gap_in(equation: Formula, target: sp.Expr, x: sp.Symbol) -> Function:
    """The formula less the target, as a function of `x`."""
    return _function_of(x, equation.definition - target, equation.domain)


def _function_of(x: sp.Symbol, expr: sp.Expr, domain: Domain) -> Function:
    @cache
    def value(at: Fraction) -> Fraction:
        return as_fraction(evaluate(expr, domain, {x: sp.Rational(at)}, DIGITS + 8), bounded=True)

    return value


def terms_reaching(
    equation: Formula, target: sp.Expr, n: sp.Symbol
) -> tuple[list[Fraction], bool, Term]:
    """The values of n, whether they are known to be all, and the payments of the first."""
    counted, per_term = _by_payments(equation, n)
    target = substitute(target, {n: n / per_term})
    gap, curve = gap_in(counted, target, n), _closed_gap(counted, target, n)
    counts = np.arange(_EVERY_TERM + 1.0)
    if counted.has_closed_form:
        counts = np.union1d(counts, np.geomspace(_EVERY_TERM, _MAX_TERM, _COARSE_TERMS).round())
    estimates = (counted - target).compile()(**{n.name: counts})
    size = 0.0 if target.has(n) else abs(float(evaluate(target, Domain(), {}, 15)))
    estimates[np.abs(estimates) <= _ROUNDING * size] = 0
    level = [Fraction(int(count)) for count in counts[estimates == 0]]
    if len(level) > _PLATEAU and all(
        gap(count) == 0 for count in level[_PLATEAU - 2 : _PLATEAU + 1]
    ):
        raise NoSolutionError(
            f"More than {_PLATEAU} terms give the value {text(target)}, "
            f"so the equation does not determine {n}."
        )
    at_zero = _gap_at_zero(counted, n, gap, curve)
    estimates[0] = np.nan if at_zero is None else int(sp.sign(at_zero))

    def at_count(count: Fraction) -> Fraction:
        return gap(count) if count or at_zero is None else at_zero

    found = {}
    for low, high in sorted(crossings(at_count, counts.tolist(), estimates)):
        while high - low > 1:
            middle = Fraction((low + high) // 2)
            low, high = (middle, high) if gap(middle) * gap(low) > 0 else (low, middle)
        if at_count(high) == 0:
            found[high] = (int(high), True)
        else:
            found[_root_between(at_count, curve, low)] = (int(low), False)
    if _payments_made(counted, n, 0) == 0:
        found.pop(Fraction(0), None)
    if not found:
        hint = " For a loan, that means the payments do not cover the interest."
        raise NoSolutionError(
            f"No term up to {int(counts[-1]):,} payments gives the value {text(target)}.{hint}"
        )
    is_complete = counted.has_closed_form and bool(inversion.roots(counted, target, n))
    is_complete &= n not in equation.domain.presumed  # it may be real too
    term = _term(counted, target, n, *found[min(found)])
    return [value / per_term for value in found], is_complete, term


def _by_payments(equation: Formula, n: sp.Symbol) -> tuple[Formula, int]:
    """The formula with n counting payments, where it counted years of several."""

    def slopes(limit: sp.Expr) -> set[sp.Expr]:
        if limit.has(n) and limit.is_polynomial(n):
            return {limit.diff(n)}
        return set().union(*map(slopes, limit.args))

    sums = outermost(equation.definition, sp.Sum)
    found = set().union(*(slopes(end) for node in sums for end in unnest(node)[2:]))
    times = found.pop() if len(found) == 1 else sp.S.One
    if not times.is_Integer or times <= 1:
        return equation, 1
    plan, scaled = equation.plan, {n: n / times}
    discount = None if plan.discount is None else substitute(plan.discount, scaled)
    rescaled = partial(substitute, values=scaled)
    requires = tuple(on_each_side(each, rescaled) for each in equation.domain.requires)
    domain = replace(equation.domain, requires=requires)
    plan = Plan(substitute(plan.definition, scaled), domain, plan.rate, discount=discount)
    return Formula(equation.label.name, equation.description, plan), int(times)


def _closed_gap(formula: Formula, target: sp.Expr, n: sp.Symbol) -> Function | None:
    """The closed form less the target, for any real n, if it has no steps in n."""
    if not formula.has_closed_form:
        return None
    closed = settle(formula.closed)
    if any(each.has(n) for each in closed.atoms(*STEPS, *SWITCHES)):
        return None
    return _function_of(n, closed - target, Domain())


def _gap_at_zero(
    formula: Formula, n: sp.Symbol, gap: Function, curve: Function | None
) -> Fraction | None:
    """With no payments a bond is worth nothing, which is not what a very short one is worth."""
    is_empty = _payments_made(formula, n, 0) == 0
    with suppress(DomainError):
        if is_empty and curve is not None and _agree(gap, curve, Fraction(1)):
            return curve(Fraction(0))
        if not (is_empty and any(x.function.has(n) for x in formula.definition.atoms(sp.Sum))):
            return gap(Fraction(0))
    return None


def _agree(gap: Function, curve: Function, count: Fraction) -> bool:
    return abs(gap(count) - curve(count)) <= abs(gap(count)) / _AGREEMENT


def _root_between(gap: Function, curve: Function | None, count: Fraction) -> Fraction:
    """Along the closed form where that holds at both ends, and otherwise in a straight line."""
    with suppress(DomainError):
        if curve is not None and _agree(gap, curve, count) and _agree(gap, curve, count + 1):
            return narrowed(curve, count, count + 1, DIGITS)
    return count + gap(count) / (gap(count) - gap(count + 1))


def counts_payments(formula: Formula, n: sp.Symbol) -> bool:
    return any(end.has(n) for x in outermost(formula.definition, sp.Sum) for end in unnest(x)[2:])


def _payments_made(formula: Formula, n: sp.Symbol, count: int) -> int | None:
    """How many have been made by then, or None if n does not count any."""
    lengths = []
    for node in outermost(formula.definition, sp.Sum):
        _, _, first, last = unnest(node)
        if (last - first).has(n) and last != sp.oo:
            made = last - first + 1 if last.has(n) else first - substitute(first, {n: 0})
            lengths.append(int(evaluate(made, Domain(), {n: sp.Integer(count)}, DIGITS)))
    return max(0, *lengths) if lengths else None


def _term(formula: Formula, target: sp.Expr, n: sp.Symbol, count: int, is_whole: bool) -> Term:
    if (full := _payments_made(formula, n, count)) is None:
        return Term(count, 0.0 if is_whole else None, _is_of_payments=False)
    return Term(full, 0.0 if is_whole else _part_payment(formula, target, n, count))


def _part_payment(formula: Formula, target: sp.Expr, n: sp.Symbol, count: int) -> float | None:
    terms = sp.Add.make_args(formula.definition)
    sums = [node for node in terms if isinstance(node, OPERATORS)]
    if len(sums) != 1 or formula.plan.discount is None or not isinstance(sums[0], sp.Sum):
        return None
    body, index, first, last = unnest(sums[0])
    discount = formula.plan.discount
    if first.has(n) or not last.has(n) or sp.powsimp(body / discount).has(n):
        return None
    without_last = substitute(
        formula.definition, {sums[0]: bound(sp.Sum, body, index, first, last - 1)}
    )
    part = (target - without_last) / substitute(discount, {index: last})
    return float(evaluate(part, Domain(), {n: sp.Integer(count + 1)}, FLOAT_DIGITS))
