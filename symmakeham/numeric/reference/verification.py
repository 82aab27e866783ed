"""Comparing a closed form and its compiled functions with direct sums."""

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

import sympy as sp
from flint import arb

from symmakeham.algebra.values import Evaluator, NoValue, Point, Unevaluable, as_fmpq, real_ball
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
_Change = Callable[[Values], Mapping[sp.Symbol, float]]  # new values for some names of a point
_LONGEST_SERIES = 20_000  # terms; a point that needs more is passed over, unless it is the only one
_SMALLEST, _LARGEST = 1e-290, 1e290  # sizes that leave a double some room to work in
_NOISE_RATIO, _NOISE_SIZE = 1e14, 1e25  # a quotient this sensitive has a divisor of next to 0

_ORDINARY = 4  # points, before the awkward ones
_TRIES = 40  # at a point that meets the conditions
_MODEST_TRIES = 10  # after which some values are stretched, for a condition such as n > 20
_STRETCHES = (2, 8, 64)
_HORIZONS, _OTHER_WHOLES = (5, 14), (1, 4)  # so that a date or a period fits in the term
_RATES, _ENDLESS_RATES = (0.03, 0.15), (0.2, 0.5)  # a high rate ends a series soon
_GROWTH_RATES, _AMOUNTS = (0.005, 0.025), (0.1, 0.9)  # growth stays below every rate
_AWKWARD_RATES, _AWKWARD_ENDLESS_RATES = (0, 1e-12, -1e-9, 1e-6, 1e-4, -0.2, 1.0), (0.05, 1.0)
_LONG_HORIZON, _LONG_HORIZON_RATES = 100, (-0.2, 1e-7, 0.04)
_AWKWARD_WHOLES = (1, 2, 20)
_TINY = 1e-9  # where cancellation takes half of a double's digits
_MOST_VARIED, _MOST_ANGLES = 3, 2  # names that get awkward values of their own
_LONG_LIST = 500  # entries, past which every other awkward point is left out


@dataclass(frozen=True)
class Reference:
    """A direct sum, and the size against which an error in it is measured."""

    point: Values
    value: arb
    scale: arb

    def error(self, other: arb | float) -> float:
        with working_digits(DIGITS + _SPARE_DIGITS):
            gap = abs(self.value - arb(other))
            if not gap.is_finite():
                return math.inf
            return float(gap / (1 if self.scale == 0 else self.scale))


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
        is_representable = scale == 0 or _SMALLEST < scale < _LARGEST
        is_sharp = value.rad() * 10**DIGITS <= scale
        divides_by_noise = (
            definition.is_Mul and scale > _NOISE_RATIO * abs(value) and scale > _NOISE_SIZE
        )
    if is_representable and is_sharp and not divides_by_noise:
        return Reference(point, value.mid(), scale)
    return None


def _with_scale(direct: Direct, definition: sp.Expr, point: Point) -> tuple[arb, arb]:
    """The value, and how far it would move if one of its terms or sums were off by its size."""
    sums = {node: sp.Dummy() for node in outermost(definition, sp.Sum, sp.Integral)}
    shell = substitute(definition, sums)
    at = {**point, **{stand_in: direct(node, point) for node, stand_in in sums.items()}}
    value = real_ball(direct(shell, at))
    nudge = arb(10) ** (-direct.digits // 2)
    moves = [abs(real_ball(direct(term, at))) for term in sp.Add.make_args(shell)]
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
            value = real_ball(direct(expr, at))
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
    return _Sampler(definition, domain, symbols, conditions, seed).points()


class _Sampler:
    """Each name is drawn to suit the part that it plays in the definition."""

    def __init__(
        self,
        definition: sp.Expr,
        domain: Domain,
        symbols: Sequence[sp.Symbol],
        conditions: Sequence[sp.Basic],
        seed: int,
    ) -> None:
        self.symbols, self.pick = symbols, random.Random(seed)
        self.needs = (*domain.requires, *domain.assumed, *conditions)
        self.wholes = domain.wholes
        in_rates = {s for rate in rates_in(definition) for s in rate.free_symbols}
        restricted = [s for each in domain.requires for s in each.free_symbols if s in symbols]
        self.rates = sorted(in_rates - domain.counts, key=str) or restricted[:1]
        self.others = [s for s in symbols if s not in self.wholes and s not in self.rates[:1]]
        waves, binders = definition.atoms(sp.sin, sp.cos), definition.atoms(*BINDERS)
        self.angles = [
            s for s in symbols if any(w.has(s) for w in waves) and s not in domain.counts
        ]
        self.horizons = {s for node in binders for s in node.limits[-1][2].free_symbols}
        self.growing = [p.base for p in definition.atoms(sp.Pow) if not p.exp.is_number]
        self.is_endless = definition.has(sp.oo)
        self.is_heavy = definition.has(sp.Integral) or any(
            unnest(node)[0].has(*BINDERS) for node in binders
        )
        self.is_long = any(len(each.args[1]) > _LONG_LIST for each in definition.atoms(Listed))

    def points(self) -> Iterator[Values]:
        for _ in range(_ORDINARY if self.symbols else 1):
            yield self.ordinary()
        changes = self.changes()
        if self.is_heavy or self.is_long:
            changes = changes[::2]
        for change in changes:
            point = self.ordinary()
            for symbol, value in change(point).items():
                is_count = symbol in self.wholes and isinstance(value, int)
                point[symbol] = int(value) if is_count else Fraction(value)
            yield point

    def drawn(self, symbol: sp.Symbol) -> Fraction | int:
        if symbol in self.wholes:
            return self.pick.randint(*(_HORIZONS if symbol in self.horizons else _OTHER_WHOLES))
        if symbol in self.rates:
            low, high = _ENDLESS_RATES if self.is_endless else _RATES
        elif any(base.has(symbol) for base in self.growing):
            low, high = _GROWTH_RATES
        else:
            low, high = _AMOUNTS
        return Fraction(self.pick.uniform(low, high))

    def ordinary(self) -> Values:
        for attempt in range(_TRIES):
            point = {symbol: self.drawn(symbol) for symbol in self.symbols}
            if attempt > _MODEST_TRIES:
                self.stretch_half(point)
            needs = (each for each in self.needs if each.free_symbols <= point.keys())
            with Evaluator(30) as at, suppress(NoValue, Unevaluable):
                if all(at.holds(each, _exactly(point)) for each in needs):
                    return point
        return {symbol: self.drawn(symbol) for symbol in self.symbols}

    def stretch_half(self, point: Values) -> None:
        for symbol in self.symbols:
            may_grow = symbol in self.wholes or symbol not in self.rates or self.is_endless
            if self.pick.random() < 0.5 and may_grow:
                point[symbol] *= self.pick.choice(_STRETCHES)

    def changes(self) -> list[_Change]:
        found = self.changes_of_rate(self.rates[0]) if self.rates else []
        for symbol in self.others[:_MOST_VARIED]:
            found += [_set({symbol: 0}), _set({symbol: _TINY})]
        for symbol in self.symbols:
            if symbol in self.wholes:
                found += [_set({symbol: value}) for value in _AWKWARD_WHOLES]
        return found

    def changes_of_rate(self, rate: sp.Symbol) -> list[_Change]:
        if self.is_endless:
            return [_set({rate: value}) for value in _AWKWARD_ENDLESS_RATES]
        found = [_set({rate: value}) for value in _AWKWARD_RATES]
        for symbol in self.others[:_MOST_VARIED]:
            found += [_tie(symbol, rate, 1), _tie(symbol, rate, 1 + _TINY)]
        found += [_set({rate: 0, angle: math.tau}) for angle in self.angles[:_MOST_ANGLES]]
        if not self.is_heavy and len(terms := self.horizons & self.wholes) == 1:
            [term] = terms
            found += [_set({rate: value, term: _LONG_HORIZON}) for value in _LONG_HORIZON_RATES]
        return found


def _set(values: Mapping[sp.Symbol, float]) -> _Change:
    return lambda point: values


def _tie(symbol: sp.Symbol, rate: sp.Symbol, ratio: float) -> _Change:
    return lambda point: {symbol: float(point[rate]) * ratio}
