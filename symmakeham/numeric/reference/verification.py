"""Comparing a closed form and its compiled functions with direct sums."""

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import arb

from symmakeham.algebra.values import Evaluator, NoValue, Point, Unevaluable, as_fmpq
from symmakeham.balls import working_digits
from symmakeham.errors import DivergenceError, LimitError
from symmakeham.notation.symbols.actuarial import rates_in
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.nodes import BINDERS, outermost, substitute, unnest
from symmakeham.numeric.programs.forms import prepared
from symmakeham.numeric.reference.direct import MAX_TERMS, Direct

DIGITS = 50
_SPARE_DIGITS = 20
Values = dict[sp.Symbol, Fraction | int]
_ORDINARY = 4
_LONGEST_SERIES = 20_000  # terms; a point that needs more is passed over, unless it is the only one
_AWKWARD_RATES = (0, 1e-12, -1e-9, 1e-6, 1e-4, -0.2, 1.0)
_TWO_PI = 6.283185307179586


@dataclass(frozen=True)
class Reference:
    """A direct sum, and the size against which an error in it is measured."""

    point: Values
    value: arb
    scale: arb

    def error(self, other: arb | float) -> float:
        with working_digits(DIGITS + _SPARE_DIGITS):
            gap = abs(self.value - arb(other))
            return (
                float(gap / (1 if self.scale == 0 else self.scale)) if gap.is_finite() else math.inf
            )


@dataclass
class Comparison:
    """How one way of computing fared. Only a `binding` one can fail the report."""

    name: str
    tolerance: float
    binding: bool = True
    points: int = 0
    worst: float = 0.0
    worst_point: dict[str, float] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return self.worst <= self.tolerance

    def record(self, reference: Reference, value: arb | float) -> None:
        self.points += 1
        if (error := reference.error(value)) >= self.worst:
            self.worst = error
            self.worst_point = {
                symbol.name: number if isinstance(number, int) else float(number)
                for symbol, number in reference.point.items()
            }


def _exactly(point: Values) -> Point:
    return {symbol: as_fmpq(value) for symbol, value in point.items()}


def reference(definition: sp.Expr, domain: Domain, point: Values) -> Reference | None:
    """None where the quantity has no value, or a direct sum cannot reach it."""
    longest, at = _LONGEST_SERIES if point else MAX_TERMS, _exactly(point)
    with Direct(DIGITS + _SPARE_DIGITS, longest) as direct:
        try:
            known = (each for each in domain.requires if each.free_symbols <= point.keys())
            if not all(direct.holds(each, at) for each in known):
                return None
            value, scale = _with_scale(direct, prepared(definition), at)
        except (NoValue, Unevaluable, DivergenceError, LimitError):
            return None
        is_representable = scale == 0 or 1e-290 < scale < 1e290
        is_sharp = value.rad() * 10**DIGITS <= scale
        divides_by_noise = definition.is_Mul and scale > 1e14 * abs(value) and scale > 1e25
    if is_representable and is_sharp and not divides_by_noise:
        return Reference(point, value.mid(), scale)
    return None


def _with_scale(direct: Direct, definition: sp.Expr, point: Point) -> tuple[arb, arb]:
    """The value, and how far it would move if one of its terms or sums were off by its size."""
    sums = {node: sp.Dummy() for node in outermost(definition, sp.Sum, sp.Integral)}
    shell = substitute(definition, sums)
    at = {**point, **{stand_in: direct(node, point) for node, stand_in in sums.items()}}
    value = arb(direct(shell, at))
    nudge = arb(10) ** (-direct.digits // 2)
    moves = [abs(arb(direct(term, at))) for term in sp.Add.make_args(shell)]
    for node, stand_in in sums.items():
        moved = direct(shell, {**at, stand_in: at[stand_in] + nudge * direct.sizes[node]})
        moves.append(abs(moved - value) / nudge)
    return value, max(each.mid() for each in (abs(value), *moves))


def closed_value(
    expr: sp.Expr, conditions: Sequence[sp.Basic], point: Values, scale: arb
) -> arb | None:
    """The closed form as printed, with enough digits; None where its conditions fail."""
    at, value = _exactly(point), arb("nan")
    with Direct(2 * DIGITS) as direct:
        try:
            if not all(direct.holds(each, at) for each in conditions):
                return None
        except NoValue:
            return None
    for digits in (2 * DIGITS, 5 * DIGITS, 20 * DIGITS, 60 * DIGITS):
        with Direct(digits) as direct, suppress(NoValue):
            value = arb(direct(expr, at))
            if value.rad() * 10**DIGITS <= (1 if scale == 0 else scale):
                break
    return value


def sample_points(
    definition: sp.Expr,
    domain: Domain,
    symbols: Sequence[sp.Symbol],
    conditions: Sequence[sp.Basic],
    seed: int,
) -> Iterator[Values]:
    """Ordinary points, then zero, tiny, negative and large rates, ties and resonances.

    Every value is a double, so that the compiled function is given the very same point.
    """
    pick = random.Random(seed)
    rates = sorted(
        set().union(*(rate.free_symbols for rate in rates_in(definition))) - domain.counts, key=str
    )
    rates = rates or [s for each in domain.requires for s in each.free_symbols if s in symbols][:1]
    angles = [
        s
        for s in symbols
        if any(w.has(s) for w in definition.atoms(sp.sin, sp.cos)) and s not in domain.counts
    ]
    horizons = set().union(
        *(node.limits[-1][2].free_symbols for node in definition.atoms(*BINDERS))
    )
    whole = domain.wholes
    is_endless = definition.has(sp.oo)
    is_heavy = definition.has(sp.Integral) or any(
        unnest(node)[0].has(*BINDERS) for node in definition.atoms(*BINDERS)
    )

    def draw() -> Values:
        point: Values = {}
        for symbol in symbols:
            if symbol in whole:
                point[symbol] = pick.randint(*((5, 14) if symbol in horizons else (1, 4)))
            elif symbol in rates:
                point[symbol] = Fraction(
                    pick.uniform(0.2, 0.5) if is_endless else pick.uniform(0.03, 0.15)
                )
            else:
                is_growth = any(
                    p.base.has(symbol) and not p.exp.is_number for p in definition.atoms(sp.Pow)
                )
                point[symbol] = Fraction(
                    pick.uniform(0.005, 0.025) if is_growth else pick.uniform(0.1, 0.9)
                )
        return point

    def ordinary() -> Values:
        for attempt in range(40):
            point = draw()
            for symbol in (s for s in symbols if attempt > 10 and pick.random() < 0.5):
                point[symbol] *= (
                    pick.choice((2, 8, 64))
                    if symbol in whole or symbol not in rates or is_endless
                    else 1
                )
            needs = (
                x
                for x in (*domain.requires, *domain.assumed, *conditions)
                if x.free_symbols <= point.keys()
            )
            with Evaluator(30) as at, suppress(NoValue, Unevaluable):
                if all(at.holds(each, _exactly(point)) for each in needs):
                    return point
        return draw()

    yield from (ordinary() for _ in range(_ORDINARY if symbols else 1))
    changes: list[Callable[[Values], Mapping[sp.Symbol, Any]]] = []
    others = [s for s in symbols if s not in whole and s not in rates[:1]]
    for rate in rates[:1]:
        changes += [
            lambda _, r=rate, x=x: {r: x} for x in ((0.05, 1.0) if is_endless else _AWKWARD_RATES)
        ]
        for symbol in others[:3] if not is_endless else ():
            changes += [
                lambda p, r=rate, s=symbol, k=k: {s: float(p[r]) * k} for k in (1, 1 + 1e-9)
            ]
        changes += [lambda _, r=rate, s=s: {r: 0, s: _TWO_PI} for s in angles[:2] if not is_endless]
        if not (is_heavy or is_endless) and len(horizons & whole) == 1:
            [n] = horizons & whole
            changes += [lambda _, r=rate, n=n, x=x: {r: x, n: 100} for x in (-0.2, 1e-7, 0.04)]
    changes += [lambda _, s=s, x=x: {s: x} for s in others[:3] for x in (0, 1e-9)]
    changes += [lambda _, s=s, x=x: {s: x} for s in symbols if s in whole for x in (1, 2, 20)]
    is_long = any(len(each.args[1]) > 500 for each in definition.atoms(Listed))
    for change in changes[:: 2 if is_heavy or is_long else 1]:
        point = ordinary()
        yield {**point, **{s: x if s in whole else Fraction(x) for s, x in change(point).items()}}
