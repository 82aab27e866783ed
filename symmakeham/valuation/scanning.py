"""The roots of a formula on a grid: the last resort, which can miss a pair that lie close."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np
import sympy as sp

from symmakeham.algebra.order import Order
from symmakeham.errors import DomainError, LimitError, NoSolutionError
from symmakeham.formula.formula import Formula
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.nodes import outermost, unnest
from symmakeham.numeric.programs.forms import moment_form, prepared
from symmakeham.numeric.reference.digits import evaluate
from symmakeham.numeric.roots.brackets import Function, crossings, exactly, narrowed
from symmakeham.valuation.counting import DIGITS, gap_in

_EDGE_HALVINGS = 40  # these place the edge of convergence to 1e-12 of a step of the grid
_NEAR_EDGE, _NEAR_EDGE_IF_COSTLY = 19, 2  # further points, each four times closer to an edge
_MOST_DIPS = 20  # each takes a search in high precision
_MOST_JUMPS = 1_500  # payments: more than a century of months
_NUDGE = Fraction(1, 10**12)  # of a dip's width, for the difference that gives a slope
_ROOT_SHRINKS = 10**15  # at a root the gap is smaller by this; at a pole or a jump it is not
_TOUCH_SHRINKS = 10**25  # the same for a dip that only touches 0, whose gap falls as a square
_ROUNDING = 1e-14  # relative: a float this close to the target may be equal to it
_USUAL_RATE = 0.05  # a plateau is reported at its point nearest to this


def scan(equation: Formula, target: sp.Expr, x: sp.Symbol) -> list[Fraction]:
    """Changes of sign and dips on a fine grid, each narrowed in high precision."""
    gap, compiled = gap_in(equation, target, x), (equation - target).compile()
    is_costly = _is_costly(equation)

    def estimates(points: np.ndarray) -> np.ndarray:
        if is_costly:  # in an array, every point would wait for the slowest
            return np.array([compiled(**{x.name: each}) for each in points.tolist()])
        return compiled(**{x.name: points})

    grid = np.union1d(_COARSE_GRID if is_costly else _FINE_GRID, _jumps(equation.definition, x))
    gaps = estimates(grid)
    grid, gaps = _with_points_near_edges(grid, gaps, estimates, is_costly)
    _refuse_plateau(gap, grid, gaps, target, x)
    roots = []
    for low, high in (*crossings(gap, grid.tolist(), gaps), *_dips(gap, grid, gaps)):
        with suppress(DomainError):
            root = narrowed(gap, low, high, DIGITS)
            if low == high or abs(gap(root)) <= (abs(gap(low)) + abs(gap(high))) / _ROOT_SHRINKS:
                roots.append(root)
    if not roots:
        raise NoSolutionError(
            f"No {x} between {grid[0]:g} and {grid[-1]:g} solves this: "
            f"the formula {_how_it_misses(gaps, target)} there."
        )
    return roots


def _with_points_near_edges(
    grid: np.ndarray,
    gaps: np.ndarray,
    estimates: Callable[[np.ndarray], np.ndarray],
    is_costly: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """A root can hide next to the edge of convergence, where the value is without bound."""
    edges = np.flatnonzero(np.isnan(gaps[:-1]) != np.isnan(gaps[1:]))
    is_left_outside = np.isnan(gaps[edges])
    left, right = grid[edges], grid[edges + 1]
    outside, inside = np.where(is_left_outside, left, right), np.where(is_left_outside, right, left)
    if edges.size and not is_costly:
        good = inside
        for _ in range(_EDGE_HALVINGS):
            middle = (outside + good) / 2
            is_outside = np.isnan(estimates(middle))
            outside, good = (
                np.where(is_outside, middle, outside),
                np.where(is_outside, good, middle),
            )
    count = _NEAR_EDGE_IF_COSTLY if is_costly else _NEAR_EDGE
    shares = 0.25 ** np.arange(1, count + 1)
    closer = (outside[:, None] + np.outer(inside - outside, shares)).ravel()
    grid, first = np.unique(np.concatenate([grid, closer]), return_index=True)
    return grid, np.concatenate([gaps, estimates(closer)])[first]


def _how_it_misses(gaps: np.ndarray, target: sp.Expr) -> str:
    known = gaps[np.isfinite(gaps)]
    if not known.size:
        return "has no value"
    if (known >= 0).all():
        return f"stays above {text(target)}"
    if (known <= 0).all():
        return f"stays below {text(target)}"
    return f"jumps over {text(target)}"


def _grid(sizes: np.ndarray, steps: int) -> np.ndarray:
    """Each size with either sign, even `steps` from 0 to 1 and to -1, and points just above -1."""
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
    is_close = np.abs(gaps) <= _ROUNDING * size
    flat = np.flatnonzero(is_close[:-1] & is_close[1:])
    if flat.size:
        place = flat[np.abs(grid[flat] - _USUAL_RATE).argmin()]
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
    is_deep = here < before / 4 + after / 4  # under half the mean of its neighbours
    for place in np.flatnonzero(turns & is_deep)[:_MOST_DIPS]:
        low, high = exactly(grid[place]), exactly(grid[place + 2])
        step = (high - low) * _NUDGE

        def slope(at: Fraction, step: Fraction = step) -> Fraction:
            return gap(at + step) - gap(at - step)

        with suppress(DomainError):
            if slope(low) * slope(high) >= 0:
                continue
            turn = narrowed(slope, low, high, DIGITS - 8)
            if abs(gap(turn)) <= abs(gap(low)) / _TOUCH_SHRINKS:
                yield turn, turn
            elif gap(turn) * gap(low) < 0:
                yield from ((low, turn), (turn, high))
