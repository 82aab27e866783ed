"""Numeric solutions of an equation in one unknown, and the reason where there is none."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import numpy as np
import sympy as sp

from symmakeham.algebra.order import Order
from symmakeham.balls import as_fraction
from symmakeham.errors import DomainError, LimitError, NoSolutionError
from symmakeham.formula.formula import Formula
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.actuarial import discount_factor
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.nodes import outermost, settle, unnest
from symmakeham.numeric.programs.forms import moment_form, prepared
from symmakeham.numeric.reference.digits import check_domain, each_value, evaluate
from symmakeham.numeric.roots.brackets import Function, crossings, exactly, narrowed
from symmakeham.valuation import inversion
from symmakeham.valuation.counting import DIGITS, Term, counts_payments, gap_in, terms_reaching
from symmakeham.valuation.growth_factors import dated_growth_factors

_MAX_PAYMENTS = 20_000
_NUDGE = Fraction(1, 10**12)
_MOST_DIPS = 20
_EDGE_HALVINGS = 40
_MOST_JUMPS = 1_500


@dataclass(frozen=True)
class Found:
    values: tuple[mpmath.mpf, ...]
    is_complete: bool = True
    term: Term | None = None


def _found(roots: list[Fraction], is_complete: bool = True, term: Term | None = None) -> Found:
    """Ascending, and each once."""
    distinct: list[Fraction] = []
    for root in sorted(roots):
        if not distinct or root - distinct[-1] > abs(root) / 10 ** (DIGITS - 10):
            distinct.append(root)
    bits = mpmath.libmp.dps_to_prec(DIGITS + 10)
    raw = (mpmath.libmp.from_rational(x.numerator, x.denominator, bits, "n") for x in distinct)
    return Found(tuple(map(mpmath.mp.make_mpf, raw)), is_complete, term)


def search(equation: Formula, target: sp.Expr, x: sp.Symbol) -> Found:
    gap = gap_in(equation, target, x)
    if (linear := inversion.linear_solution(equation, target, x)) is not None:
        return _found([_linear_root(linear, gap, x)])
    if x in equation.domain.presumed:
        return _date(equation, target, x)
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
            root = as_fraction(formula.evaluate(digits=DIGITS + 10))
            gap(root)
            roots.append(root)
    if roots and not inversion.orderings(equation, x):
        return _found(roots)
    return _found(_scan(equation, target, x), is_complete=False)


def _date(equation: Formula, target: sp.Expr, x: sp.Symbol) -> Found:
    """A date that is presumed whole: the k of a balance counts payments, and a break is real.

    Where the likelier reading has no solution, the other is tried.
    """

    def as_count() -> Found:
        return _found(*terms_reaching(equation, target, x))

    def as_real() -> Found:
        return _found(_scan(equation, target, x), is_complete=False)

    first, second = (as_count, as_real) if counts_payments(equation, x) else (as_real, as_count)
    try:
        return first()
    except NoSolutionError as failure:
        with suppress(NoSolutionError):
            return second()
        raise failure from None


def _linear_root(solution: Formula, gap: Function, x: sp.Symbol) -> Fraction:
    try:
        root = as_fraction(solution.evaluate(digits=DIGITS + 10))
    except DomainError as failure:
        if "divides by zero" not in str(failure):
            raise
        raise _undetermined(x) from None
    try:
        gap(root)
    except DomainError:
        raise NoSolutionError(
            f"The only candidate is {x} = {float(root):.10g}, where the formula has no value."
        ) from None
    return root


def _undetermined(x: sp.Symbol) -> NoSolutionError:
    return NoSolutionError(
        f"The value does not depend on {x}, so the equation does not determine it."
    )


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


def _scan(equation: Formula, target: sp.Expr, x: sp.Symbol) -> list[Fraction]:
    """Changes of sign and dips on a fine grid, each narrowed in high precision."""
    gap, compiled = gap_in(equation, target, x), (equation - target).compile()
    is_costly = _is_costly(equation)

    def estimates(points: np.ndarray) -> np.ndarray:
        if is_costly:  # in an array, every point would wait for the slowest
            return np.array([compiled(**{x.name: each}) for each in points.tolist()])
        return compiled(**{x.name: points})

    grid = np.union1d(_COARSE_GRID if is_costly else _FINE_GRID, _jumps(equation.definition, x))
    gaps = estimates(grid)
    # A root can hide next to the edge of convergence, where the value is without bound.
    edges = np.flatnonzero(np.isnan(gaps[:-1]) != np.isnan(gaps[1:]))
    bad, good = grid[edges + ~np.isnan(gaps[edges])], grid[edges + np.isnan(gaps[edges])]
    for _ in range(_EDGE_HALVINGS if edges.size and not is_costly else 0):
        middle = (bad + good) / 2
        is_bad = np.isnan(estimates(middle))
        bad, good = np.where(is_bad, middle, bad), np.where(is_bad, good, middle)
    inside = grid[edges + np.isnan(gaps[edges])]
    shares = 0.25 ** np.arange(1, 3 if is_costly else 20)
    closer = (bad[:, None] + np.outer(inside - bad, shares)).ravel()
    grid, first = np.unique(np.concatenate([grid, closer]), return_index=True)
    gaps = np.concatenate([gaps, estimates(closer)])[first]
    _refuse_plateau(gap, grid, gaps, target, x)
    roots = []
    for low, high in (*crossings(gap, grid.tolist(), gaps), *_dips(gap, grid, gaps)):
        with suppress(DomainError):
            root = narrowed(gap, low, high, DIGITS)
            if low == high or abs(gap(root)) <= (abs(gap(low)) + abs(gap(high))) / 10**15:
                roots.append(root)  # and not a pole or a jump
    if not roots:
        known = gaps[np.isfinite(gaps)]
        side = "above" if (known >= 0).all() else "below" if (known <= 0).all() else None
        reason = f"stays {side} {text(target)}" if side else f"jumps over {text(target)}"
        raise NoSolutionError(
            f"No {x} between {grid[0]:g} and {grid[-1]:g} solves this: "
            f"the formula {reason if known.size else 'has no value'} there."
        )
    return roots


def _grid(sizes: np.ndarray, steps: int) -> np.ndarray:
    near = np.arange(1 - steps, steps + 1) / steps
    return np.unique(np.concatenate([-sizes, sizes, near, -1 + sizes[sizes < 0.1]]).round(14))


_FINE_GRID = _grid(np.geomspace(1e-6, 1e6, 1200), 1000)
_COARSE_GRID = _grid(np.geomspace(2e-3, 500, 30), 20)


def _is_costly(equation: Formula) -> bool:
    """Whether compiled code needs a long loop for it."""
    order = Order(equation.domain.presuming(), assuming=False)
    nodes = outermost(prepared(equation.definition), sp.Sum, sp.Integral)
    long = (node for node in nodes if isinstance(node, sp.Integral) or unnest(node)[3] == sp.oo)
    return any(moment_form(node, order) is None for node in long)


def _jumps(definition: sp.Expr, x: sp.Symbol) -> np.ndarray:
    """The dates at which a payment passes `x`, and those just before."""
    found = []
    for step in definition.atoms(sp.floor):
        if step.free_symbols == {x} and (slope := step.args[0].diff(x)).is_Rational and slope:
            offset = step.args[0] - slope * x
            if offset.is_Rational:
                found += [float((whole - offset) / slope) for whole in range(_MOST_JUMPS)]
    return np.concatenate([found, np.nextafter(found, -np.inf)])


def _refuse_plateau(
    gap: Function, grid: np.ndarray, gaps: np.ndarray, target: sp.Expr, x: sp.Symbol
) -> None:
    size = 1.0 if target.has(x) else abs(float(evaluate(target, Domain(), {}, 15)))
    is_close = np.abs(gaps) <= 1e-14 * size
    flat = np.flatnonzero(is_close[:-1] & is_close[1:])
    if flat.size:
        place = flat[np.abs(grid[flat] - 0.05).argmin()]
        with suppress(DomainError, LimitError):
            if gap(exactly(grid[place])) == 0 == gap(exactly(grid[place + 1])):
                raise NoSolutionError(
                    f"Every {x} near {grid[place]:.6g} gives the value {text(target)}, "
                    "so the equation does not determine it."
                )


def _dips(gap: Function, grid: np.ndarray, gaps: np.ndarray) -> Iterator[tuple[Fraction, Fraction]]:
    """Where the gap turns near 0, it may touch it, or cross it twice between two points."""
    before, here, after = np.abs([gaps[:-2], gaps[1:-1], gaps[2:]])
    turns = (here <= before) & (here < after) & (np.sign(gaps[:-2]) == np.sign(gaps[2:]))
    for place in np.flatnonzero(turns & (here < before / 4 + after / 4))[:_MOST_DIPS]:
        low, high = exactly(grid[place]), exactly(grid[place + 2])
        step = (high - low) * _NUDGE

        def slope(at: Fraction, step: Fraction = step) -> Fraction:
            return gap(at + step) - gap(at - step)

        with suppress(DomainError):
            if slope(low) * slope(high) >= 0:
                continue
            turn = narrowed(slope, low, high, DIGITS - 8)
            if abs(gap(turn)) <= abs(gap(low)) / 10**25:
                yield turn, turn
            elif gap(turn) * gap(low) < 0:
                yield from ((low, turn), (turn, high))
