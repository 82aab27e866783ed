"""`Formula.verify`: the closed form and each back end against direct sums."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
import sympy as sp

from symmakeham.errors import InputError
from symmakeham.facade import Facade
from symmakeham.formula.assignment import Assignment, merged, sequences_in
from symmakeham.formula.compiling import compiled, source_of
from symmakeham.formula.quantity import Quantity
from symmakeham.formula.substitution import substituted
from symmakeham.notation.kinds import (
    ValueLike,
    ValuesByName,
)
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

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Checked: TypeAlias = Literal["numpy", "numba", "python", "c", "excel"]
BACKENDS: tuple[str, ...] = get_args(Checked)
_CLOSED_TOLERANCE = 1e-45  # all but the last few of the direct sums' 50 digits
_COMPILED_TOLERANCE = 1e-12  # what docs/compiling.md promises
_CELL_TOLERANCE = 1e-10  # a spreadsheet has no expm1 or log1p
_PEER = "plain lambdify"
_PLOTTED_COUNT = 30  # payments, unless the caller gives a number
_TRIAL_DATES = range(-20, 142)  # all that the sample points reach


@dataclass(frozen=True, repr=False)
class Report(Facade, internal=("formula",)):
    """What `Formula.verify` found. It is true if every check passed; print it for the errors.

    comparisons: one for the closed form, and one for each back end. Each has a `name`, a count of
        `points`, its `worst` error, the `worst_point`, a `tolerance` and `ok`.

    Errors are relative to the sum of the absolute discounted payments.

    >>> import symmakeham as sm
    >>> report = sm.present_value(sm.CashFlow(1), "i").verify()
    >>> report.ok, [each.name for each in report.comparisons]
    (True, ['closed form', 'numpy', 'plain lambdify'])
    """

    comparisons: tuple[Comparison, ...]
    formula: Quantity

    @property
    def ok(self) -> bool:
        """Whether the closed form and each back end were checked, and were within tolerance."""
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

    def plot(
        self, values: ValuesByName | None = None, /, *, ax: Axes | None = None, **named: ValueLike
    ) -> Axes:
        """Draw the error against the rate, for each back end and for plain `lambdify`.

        values, named: the other numbers, in a dict or as keywords. A count defaults to 30.
        ax: matplotlib's axes to draw on; by default, new ones. They are returned.

        >>> import symmakeham as sm
        >>> sm.present_value(sm.CashFlow(1), "i").verify().plot(n=10).get_xlabel()
        'rate i'
        """
        formula = self.formula
        rate = formula.plan.rate
        if rate is None or not rate.is_Symbol:
            raise InputError("The error can be plotted only against a rate that is a symbol.")
        given = next(_points(formula, 0)) | dict.fromkeys(formula.domain.counts, _PLOTTED_COUNT)
        base = _point(formula, {**{s.name: v for s, v in given.items()}, **merged(values, named)})
        sizes = [10 ** (-k / 2) for k in range(2, 31)]  # from 0.1 down to 1e-15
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


def _points(formula: Quantity, seed: int) -> Iterator[Values]:
    conditions = [] if formula.definition.has(Listed) else formula.derivation.conditions
    return sample_points(formula.definition, formula.domain, formula.symbols, conditions, seed)


def _point(formula: Quantity, given: Mapping[str, ValueLike]) -> Values:
    times = formula.domain.times
    values = Assignment.complete(given, formula.symbols, [], times).symbols
    check_domain(formula.domain, values)
    point: Values = {}
    for symbol, value in values.items():
        if value.is_Integer:
            point[symbol] = int(value)
        elif symbol in times:
            point[symbol] = simplest_fraction(float(plain(value)))
        else:
            point[symbol] = Fraction(float(plain(value)))
    return point


def verify(
    stated: Quantity,
    backends: Sequence[str],
    seed: int,
    at: ValuesByName | Sequence[ValuesByName] | None,
) -> Report:
    names = _backends_in(backends)
    own_points = _points_in(at)
    trial = _trial_sequences(stated)
    formula = substituted(stated, trial) if trial else stated
    points = [*_points(formula, seed), *(_point(formula, merged(each, {})) for each in own_points)]
    found = (reference(formula.definition, formula.domain, point) for point in points)
    references = [each for each in found if each is not None]
    comparisons = []
    if stated.closed != stated.definition:
        comparisons.append(_of_closed_form(stated, formula, trial, references))
    if not formula.definition.has(Listed) and formula.has_closed_form and formula.parameters:
        names.append(_PEER)
    comparisons += [_of_backend(formula, name, references) for name in names]
    return Report(tuple(comparisons), formula)


def _backends_in(backends: Sequence[str]) -> list[str]:
    if isinstance(backends, str):
        backends = BACKENDS if backends == "all" else [backends]
    if not isinstance(backends, Collection):
        raise InputError('backends is a list of names, such as ["numpy", "c"], or "all".')
    for name in backends:
        if name not in BACKENDS:
            raise InputError(
                f"Unknown back end {name!r}.{suggestion(str(name), BACKENDS)} They are: "
                f"{', '.join(BACKENDS)}."
            )
    return list(backends)


def _points_in(at: ValuesByName | Sequence[ValuesByName] | None) -> list[ValuesByName]:
    if at is None:
        return []
    if not isinstance(at, Collection):
        raise InputError('at is a point, such as {"r": 0.05, "n": 10}, or a list of them.')
    return [at] if hasattr(at, "items") else list(at)


def _trial_sequences(formula: Quantity) -> dict[str, ValueLike]:
    """Values for each arbitrary sequence. Any will do that differ from one another."""
    sequences = sequences_in(formula.definition)
    if sequences and formula.plan.given:
        raise InputError(
            f"Give {', '.join(sequences)} values with .subs first, to meet the hypotheses."
        )
    return {name: _any_sequence(k, formula.definition) for k, name in enumerate(sequences)}


def _any_sequence(number: int, definition: sp.Expr) -> ValueLike:
    """Of a size that suits a rate too. A list is preferred, since nothing is derived from one."""
    if definition.has(sp.Integral, sp.Derivative, sp.oo):
        return f"(1 + t/{number + 7})/20"
    return {t: sp.Rational(5 + (number + 3) * t % 7, 100) for t in _TRIAL_DATES}


def _of_closed_form(
    stated: Quantity, formula: Quantity, trial: Mapping[str, ValueLike], references: list[Reference]
) -> Comparison:
    """The closed form as it is `stated`. `formula` is the same with the `trial` sequences in it."""
    with_trial = Assignment.of(trial, [], list(trial)).with_sequences
    expr = with_trial(stated.closed if stated.expr.has(sp.Float) else read(stated.expr))
    conditions = [with_trial(read_any(x)) for x in stated.conditions if not x.has(sp.Float)]
    conditions += formula.domain.assumed
    known = set(stated.symbols)
    conditions = [each for each in conditions if each.free_symbols <= known]
    cancelled: Values = {  # their values make no difference
        symbol: 3 if symbol in stated.domain.wholes else Fraction(1, 16)
        for symbol in known - set(formula.symbols)
    }
    comparison = Comparison("closed form", _CLOSED_TOLERANCE)
    for each in references:
        value = closed_value(expr, conditions, cancelled | each.point, each.scale)
        if value is not None:
            comparison.record(each, value)
    return comparison


def _of_backend(formula: Quantity, name: str, references: list[Reference]) -> Comparison:
    tolerance = _CELL_TOLERANCE if name == "excel" else _COMPILED_TOLERANCE
    comparison = Comparison(name, tolerance, binding=name != _PEER)
    for each, value in zip(references, _computed(formula, name, references), strict=True):
        comparison.record(each, value)
    return comparison


def _computed(formula: Quantity, name: str, references: list[Reference]) -> list[float]:
    rows = [[float(each.point[symbol]) for symbol in formula.symbols] for each in references]
    if name in ("numpy", "numba"):
        if not rows:
            return []
        columns = dict(zip(formula.parameters, np.array(rows).T, strict=False))
        function = compiled([formula], name, as_tuple=False)
        return np.atleast_1d(function(**columns)).tolist()[: len(rows)]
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
