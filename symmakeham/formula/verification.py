"""`Formula.verify`: the closed form and each back end against direct sums."""

import math
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from symmakeham.errors import InputError
from symmakeham.formula.assignment import Assignment, merged, sequences_in
from symmakeham.formula.compiling import compiled, source_of
from symmakeham.formula.quantity import Quantity
from symmakeham.formula.substitution import substituted
from symmakeham.notation.parsing.floats import simplest_fraction
from symmakeham.notation.parsing.reading import read, read_any
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.names import suggestion
from symmakeham.notation.symbols.nodes import plain
from symmakeham.numeric.reference.digits import check_domain
from symmakeham.numeric.reference.verification import (
    DIGITS,
    Comparison,
    Reference,
    Values,
    closed_value,
    reference,
    sample_points,
)
from symmakeham.numeric.runtime import external
from symmakeham.numeric.runtime.engines import load
from symmakeham.render import plots

BACKENDS = ("numpy", "numba", "python", "c", "excel")
_CLOSED_TOLERANCE, _COMPILED_TOLERANCE, _CELL_TOLERANCE = 1e-45, 1e-12, 1e-10
_PEER = "plain lambdify"
Rows = list[list[float]]


@dataclass(frozen=True, repr=False)
class Report:
    """Errors are relative to the sum of the absolute discounted payments."""

    comparisons: tuple[Comparison, ...]
    formula: Quantity

    @property
    def ok(self) -> bool:
        binding = [each for each in self.comparisons if each.binding]
        return all(each.ok and each.points for each in binding)

    def __bool__(self) -> bool:
        return self.ok

    @property
    def worst(self) -> Comparison:
        """The comparison that came nearest to its tolerance, or went furthest past it."""
        return max(
            (each for each in self.comparisons if each.binding),
            key=lambda each: each.worst / each.tolerance,
        )

    def __str__(self) -> str:
        lines = [
            f"{'agrees with' if self.ok else 'DOES NOT AGREE with'} {DIGITS}-digit direct sums"
        ]
        for each in self.comparisons:
            point = ", ".join(f"{name}={value:.6g}" for name, value in each.worst_point.items())
            error = f"worst error {each.worst:.1e}" if each.worst < math.inf else "not a number"
            where = f" at {point}" if point and each.worst else ""
            outcome = (
                f"{each.points:3} points, {error}{where}"
                if each.points
                else "no point could be checked"
            )
            aside = "" if each.binding else " (for comparison)"
            lines.append(f"  {each.name:<{len(_PEER)}} {outcome}{aside}")
        return "\n".join(lines)

    __repr__ = __str__

    def plot(self, values: Any = None, /, *, ax: Any = None, **named: Any) -> Any:
        """The error against the rate, for each back end and for plain `lambdify`."""
        formula = self.formula
        rate = formula.plan.rate
        if rate is None or not rate.is_Symbol:
            raise InputError("The error can be plotted only against a rate that is a symbol.")
        given = {**next(iter(_points(formula, 0))), **dict.fromkeys(formula.domain.counts, 30)}
        base = _point(formula, {**{s.name: v for s, v in given.items()}, **merged(values, named)})
        sizes = [10 ** (-k / 2) for k in range(2, 31)]
        rates = [*(-each for each in sizes), 0, *reversed(sizes), 0.3, 1]
        found = (
            reference(formula.definition, formula.domain, {**base, rate: Fraction(each)})
            for each in rates
        )
        references = [each for each in found if each is not None]
        names = [each.name for each in self.comparisons if each.name in BACKENDS] + [_PEER]
        series = {
            name: list(map(Reference.error, references, _computed(formula, name, references)))
            for name in names
        }
        return plots.errors(
            [float(each.point[rate]) for each in references], series, f"rate {rate}", ax
        )


def _points(formula: Quantity, seed: int) -> Any:
    conditions = [] if formula.definition.has(Listed) else formula.derivation.conditions
    return sample_points(formula.definition, formula.domain, formula.symbols, conditions, seed)


def _point(formula: Quantity, given: dict[str, Any]) -> Values:
    times = formula.domain.times
    values = Assignment.complete(given, formula.symbols, [], times).symbols
    check_domain(formula.domain, values)
    return {
        symbol: int(value)
        if value.is_Integer
        else (simplest_fraction if symbol in times else Fraction)(float(plain(value)))
        for symbol, value in values.items()
    }


def verify(formula: Quantity, backends: Sequence[str], seed: int, at: Any) -> Report:
    backends = (
        BACKENDS if backends == "all" else [backends] if isinstance(backends, str) else backends
    )
    if not isinstance(backends, Collection):
        raise InputError('backends is a list of names, such as ["numpy", "c"], or "all".')
    if not (at is None or isinstance(at, Collection)):
        raise InputError('at is a point, such as {"r": 0.05, "n": 10}, or a list of them.')
    for name in set(backends) - set(BACKENDS):
        raise InputError(
            f"Unknown back end {name!r}.{suggestion(str(name), BACKENDS)} They are: "
            f"{', '.join(BACKENDS)}."
        )
    if sequences := sequences_in(formula.definition):  # any concrete sequence will do
        if formula.plan.given:
            raise InputError(
                f"Give {', '.join(sequences)} values with .subs first, to meet the hypotheses."
            )
        trial = {name: _any_sequence(k, formula.definition) for k, name in enumerate(sequences)}
        return _against_sums(formula, substituted(formula, trial), backends, seed, at, trial)
    return _against_sums(formula, formula, backends, seed, at, {})


def _any_sequence(number: int, definition: sp.Expr) -> Any:
    """Listed numbers where they will do, since nothing is derived from those."""
    if definition.has(sp.Integral, sp.Derivative, sp.oo):
        return f"(1 + t/{number + 7})/20"
    return {t: sp.Rational(5 + (number + 3) * t % 7, 100) for t in range(-20, 142)}


def _against_sums(
    stated: Quantity,
    formula: Quantity,
    backends: Sequence[str],
    seed: int,
    at: Any,
    trial: dict[str, Any],
) -> Report:
    extra = [] if at is None else [at] if hasattr(at, "items") else at
    points = [*_points(formula, seed), *(_point(formula, merged(each, {})) for each in extra)]
    found = (reference(formula.definition, formula.domain, point) for point in points)
    references = [each for each in found if each is not None]
    comparisons = []
    if stated.closed != stated.definition:
        assignment = Assignment.of(trial, [], list(trial))
        expr = assignment.with_sequences(
            read(stated.expr) if not stated.expr.has(sp.Float) else stated.closed
        )
        conditions = [
            assignment.with_sequences(read_any(each))
            for each in stated.conditions
            if not each.has(sp.Float)
        ]
        known = {*stated.symbols}
        cancelled: Values = {
            s: 3 if s in stated.domain.wholes else Fraction(1, 16)
            for s in known - {*formula.symbols}
        }
        conditions = [c for c in (*conditions, *formula.domain.assumed) if c.free_symbols <= known]
        comparisons.append(closed := Comparison("closed form", _CLOSED_TOLERANCE))
        for each in references:
            if (
                value := closed_value(expr, conditions, cancelled | each.point, each.scale)
            ) is not None:
                closed.record(each, value)
    has_peer = not formula.definition.has(Listed) and formula.has_closed_form and formula.parameters
    for name in [*backends, *[_PEER] * bool(has_peer)]:
        tolerance = _CELL_TOLERANCE if name == "excel" else _COMPILED_TOLERANCE
        comparisons.append(Comparison(name, tolerance, binding=name != _PEER))
        for each, value in zip(references, _computed(formula, name, references), strict=True):
            comparisons[-1].record(each, value)
    return Report(tuple(comparisons), formula)


def _computed(formula: Quantity, name: str, references: list[Reference]) -> list[float]:
    rows = [[float(each.point[symbol]) for symbol in formula.symbols] for each in references]
    if name in ("numpy", "numba"):
        columns = dict(zip(formula.parameters, np.array(rows).T, strict=False))
        return (
            np.atleast_1d(compiled([formula], name, as_tuple=False)(**columns)).tolist()[
                : len(rows)
            ]
            if rows
            else []
        )
    if name == "python":
        return [load(source_of([formula], name, name="value"))["value"](*row) for row in rows]
    if name == "c":
        return external.run_c(source_of([formula], name, name="value"), "value", rows)
    if name == "excel":
        cells = [
            dict(zip(formula.parameters, external.addresses(k, len(row)), strict=True))
            for k, row in enumerate(rows)
        ]
        return external.recalculate(
            [source_of([formula], name, cells=each) for each in cells], rows
        )
    return list(map(_lambdified(formula), rows))


def _lambdified(formula: Quantity) -> Callable[[list[float]], float]:
    # Only our own Dummy symbols reach the code that SymPy generates.
    stand_ins = {symbol: sp.Dummy() for symbol in formula.symbols}
    function = sp.lambdify(
        list(stand_ins.values()), plain(formula.closed).xreplace(stand_ins), ["math", "mpmath"]
    )

    def value(row: list[float]) -> float:
        try:
            with warnings.catch_warnings(action="ignore"):
                return float(function(*row))
        except (ArithmeticError, ValueError, TypeError, NameError):
            return math.nan

    return value
