"""Comparing a closed form and its compiled functions with direct sums."""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import sympy as sp

from symmakeham.algebra.values import Evaluator, NoValue, Unevaluable
from symmakeham.errors import DivergenceError, LimitError
from symmakeham.notation.actuarial import rates_in
from symmakeham.notation.domain import Domain
from symmakeham.notation.nodes import BINDERS, Listed, unnest
from symmakeham.numeric.direct import Direct
from symmakeham.numeric.forms import prepared

DIGITS = 50
Values = dict[sp.Symbol, Fraction | int]
_ORDINARY = 4
_LONGEST_SERIES = 20_000  # terms; a point that needs more is passed over, unless it is the only one
_AWKWARD_RATES = (0, 1e-12, -1e-9, 1e-6, 1e-4, -0.2, 1.0)
_TWO_PI = 6.283185307179586


@dataclass(frozen=True)
class Reference:
    """A direct sum, and the size against which an error in it is measured."""

    point: Values
    value: Any
    scale: Any

    def error(self, other: Any) -> float:
        gap = abs(self.value - other)
        return float("inf") if gap != gap else float(gap / self.scale) if self.scale else float(gap)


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

    def record(self, reference: Reference, value: Any) -> None:
        self.points += 1
        if (error := reference.error(value)) >= self.worst:
            self.worst = error
            self.worst_point = {
                symbol.name: number if isinstance(number, int) else float(number)
                for symbol, number in reference.point.items()
            }


def reference(definition: sp.Expr, domain: Domain, point: Values) -> Reference | None:
    """None where the quantity has no value, or a direct sum cannot reach it."""
    direct = Direct(DIGITS + 20, _LONGEST_SERIES if point else 20 * _LONGEST_SERIES)
    try:
        known = (each for each in domain.requires if each.free_symbols <= point.keys())
        if not all(direct.holds(each, point) for each in known):
            return None
        value, scale = direct.with_scale(prepared(definition), point)
    except (NoValue, Unevaluable, DivergenceError, LimitError):
        return None
    is_representable = not scale or 1e-290 < scale < 1e290
    divides_by_noise = definition.is_Mul and scale > 1e14 * max(1, abs(value)) and scale > 1e25
    return Reference(point, value, scale) if is_representable and not divides_by_noise else None


def closed_value(expr: sp.Expr, conditions: Sequence[sp.Basic], point: Values, scale: Any) -> Any:
    """The closed form as printed, with enough digits; None where its conditions fail."""
    direct = Direct(2 * DIGITS)
    try:
        if not all(direct.holds(each, point) for each in conditions):
            return None
    except NoValue:
        return None
    previous = None
    for digits in (2 * DIGITS, 5 * DIGITS, 20 * DIGITS, 60 * DIGITS):
        direct = Direct(digits)
        try:
            value = direct.lift(direct(expr, point))
        except NoValue:
            value = direct.numbers.nan
        if previous is not None and abs(value - previous) <= scale * 10**-DIGITS:
            break
        previous = value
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
    whole = domain.counts | domain.integers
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
        at = Evaluator(30)
        for attempt in range(40):
            point = draw()
            for symbol in (s for s in symbols if attempt > 10 and pick.random() < 0.5):
                point[symbol] *= (
                    pick.choice((2, 8, 64))
                    if symbol in whole or symbol not in rates or is_endless
                    else 1
                )
            try:
                if all(
                    at.holds(each, point)
                    for each in (*domain.requires, *domain.assumed, *conditions)
                    if each.free_symbols <= point.keys()
                ):
                    return point
            except (NoValue, Unevaluable):
                continue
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
