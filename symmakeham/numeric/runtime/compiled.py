"""Compiled functions: called by name, on numbers or arrays."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from symmakeham.errors import Error, InputError, warn
from symmakeham.facade import Facade
from symmakeham.notation.kinds import ValueLike
from symmakeham.notation.parsing.floats import simplest_fraction
from symmakeham.notation.parsing.reading import read
from symmakeham.notation.symbols.names import canonical, suggestion
from symmakeham.notation.symbols.nodes import plain
from symmakeham.numeric.runtime import buffers
from symmakeham.numeric.runtime.engines import (
    Arrays,
    Engine,
    NumbaEngine,
    check_backend,
    code_style,
    engine,
    load,
)
from symmakeham.numeric.source.emit import identifier
from symmakeham.numeric.source.sources import Specification, array_source, scalar_source

Function = TypeVar("Function", bound="ByName")
Argument: TypeAlias = ArrayLike | ValueLike | tuple[np.ndarray, ...] | None  # the last two for out=
_PLAIN = (float, int, np.float64)
_ENORMOUS = (3e11, *(1e11 + k for k in range(13)))  # horizons, at each place in a year's cycle


class ArgumentError(InputError, TypeError):
    """A name is missing or unknown."""


def by_name(names: Sequence[str], given: Mapping[str, Any], spare: bool = False) -> list[Any]:
    """The values in the order of `names`. `lambda_` will do for `lambda`, and `ω` for `omega`."""
    known = {spelling: name for name in names for spelling in (identifier(name), name)}
    known.update({name: name for name in names})
    found: dict[str, Any] = {}
    takes = f"The names are: {', '.join(names) or 'none'}."
    for key, value in given.items():
        name = known.get(canonical(key))
        if name is None and not spare:
            raise ArgumentError(f"Unknown name {key!r}.{suggestion(key, names)} {takes}")
        if name in found:
            raise ArgumentError(f"{name} is given twice, once as {key!r}.")
        if name is not None:
            found[name] = value
    if missing := [name for name in names if name not in found]:
        extra = [key for key in given if canonical(key) not in known]
        unknown = f" Not used: {', '.join(extra)}." if extra else ""
        raise ArgumentError(f"A value is missing for {', '.join(missing)}.{unknown} {takes}")
    return [found[name] for name in names]


def as_arrays(
    names: Sequence[str], values: Sequence[Any], times: Sequence[str] = ()
) -> list[np.ndarray]:
    _check_labels(names, values)
    arrays = [
        _as_array(name, value, name in times) for name, value in zip(names, values, strict=True)
    ]
    try:
        np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(
            f"{name} {a.shape}" for name, a in zip(names, arrays, strict=True) if a.ndim
        )
        raise InputError(f"These shapes do not broadcast together: {shapes}.") from None
    return arrays


def _check_labels(names: Sequence[str], values: Sequence[Any]) -> None:
    """Pandas objects are matched by position, which is safe only if their labels agree."""
    labelled = [pair for pair in zip(names, values, strict=True) if hasattr(pair[1], "iloc")]
    for name, value in labelled[1:]:
        first, other = labelled[0]
        for own, labels in zip(value.axes[::-1], other.axes[::-1], strict=False):
            if own.equals(labels) or len(own) != len(labels):
                continue
            differ = f"{first} and {name} have different indexes"
            way_out = f"Use {name}.reindex_like({first}) for labels, or .to_numpy() for position."
            if own.isin(labels).all():
                raise InputError(f"{differ}: the same labels, in another order. {way_out}")
            warn(f"{differ}, and are matched by position. {way_out}")


def _as_array(name: str, value: Any, is_time: bool) -> np.ndarray:
    try:
        if isinstance(value, str):
            value = float(plain(read(value)))
        if isinstance(value, (list, tuple)) and np.ma.MaskedArray in set(map(type, value)):
            value = np.ma.array(value)
        if np.ma.isMaskedArray(value):
            value = np.ma.filled(value.astype(float), np.nan)
        array = np.asarray(value)
        if is_time and array.dtype.kind == "f" and array.itemsize < 8:
            distinct, places = np.unique(array, return_inverse=True)
            meant = [float(simplest_fraction(x)) if np.isfinite(x) else x for x in distinct]
            return np.array(meant, dtype=float)[places].reshape(array.shape)
        if array.dtype.kind == "O" and hasattr(value, "to_numpy"):
            return value.to_numpy(dtype=float, na_value=np.nan)
        if array.dtype.kind in "iufO" and value is not None:
            return array.astype(float) if array.dtype.kind == "O" else array
    except (TypeError, ValueError, OverflowError, Error):
        pass
    raise InputError(
        f"{name} must be a real number, or a list or array of them, not {value!r:.60}."
    )


class ByName(Facade, internal=("cancelled", "take_out", "with_cancelled")):
    """A function that also takes the names that have cancelled. They only shape its result."""

    cancelled: frozenset[str] = frozenset()
    parameters: tuple[str, ...]

    def __call__(self, /, *positional: object, **named: Argument) -> Any:
        raise NotImplementedError

    def take_out(self, named: dict[str, Argument]) -> Argument:
        """Take the `out` argument from `named`, unless a parameter has that name."""
        return None if "out" in (*self.parameters, *self.cancelled) else named.pop("out", None)

    def with_cancelled(self, named: dict[str, Any]) -> Any:
        given = as_arrays(list(named), list(named.values()))
        shape = np.broadcast_shapes(*(array.shape for array in given))
        result = self(**{name: x for name, x in named.items() if name not in self.cancelled})
        if not shape:
            return result
        if isinstance(result, tuple):
            return tuple(np.full(shape, each) for each in result)
        return np.full(shape, result)


def taking(function: Function, names: Iterable[str]) -> Function:
    """`function`, made to take these names too."""
    function.cancelled |= frozenset(names) - set(function.parameters)
    return function


class CompiledFunction(ByName):
    """Call it with a value for each of `parameters`. A bad element gives NaN in that place.

    `out=` takes an array to write the result to, or a tuple of them for several outputs.
    `source` is the generated code. Numbers give a float, and arrays broadcast.

    >>> import symmakeham as sm
    >>> sm.present_value(sm.CashFlow(1)).compile()(n=2, r=[0, 1, -2])
    array([2.  , 0.75,  nan])
    """

    # These serve a function that was pickled without them.
    _is_jit_disabled = False
    _times: tuple[str, ...] = ()
    _counts: tuple[int, ...] = ()

    def __init__(self, specification: Specification, backend: str, as_tuple: bool) -> None:
        check_backend(backend)
        self.backend = code_style(backend)
        self._is_jit_disabled = self.backend != backend
        self.parameters = tuple(symbol.name for symbol in specification.symbols)
        self.source = array_source(
            specification.quick,
            specification.careful,
            specification.commented("#"),
            self.backend,
            specification.ordinary if self.backend == "numba" else None,
        )
        symbols, domain = specification.symbols, specification.domain
        self._times = tuple(symbol.name for symbol in symbols if symbol in domain.times)
        self._counts = tuple(place for place, x in enumerate(symbols) if x in domain.counts)
        taking(self, (symbol.name for symbol in domain.wholes | domain.times))
        self._scalar_source = scalar_source(specification)
        self._outputs, self._as_tuple = len(specification.definitions), as_tuple

    def __getstate__(self) -> dict[str, Any]:
        """Only text is stored, so a function runs wherever the package is installed."""
        return {
            key: value for key, value in vars(self).items() if key not in ("_engine", "_one_row")
        }

    def __repr__(self) -> str:
        return (
            f"<compiled function of {', '.join(self.parameters) or 'nothing'}, on {self.backend}>"
        )

    @cached_property
    def _engine(self) -> Engine:
        return engine(self.source, self.backend, len(self.parameters), self._outputs)

    @cached_property
    def _one_row(self) -> Any:
        return load(self._scalar_source)["function"]

    @property
    def jitted(self) -> Any:
        """A Numba function of single numbers, for use inside your own jitted code."""
        if self._is_jit_disabled:
            return self._one_row
        if not isinstance(self._engine, NumbaEngine):
            raise InputError('Compile with backend="numba" to call a function from jitted code.')
        return self._engine.jitted

    @property
    def _numba_type_(self) -> object:
        """So that jitted code can call this object itself."""
        if self.backend != "numba":
            raise AttributeError("_numba_type_")
        return self.jitted._numba_type_

    def __call__(self, /, *positional: object, **named: Argument) -> Any:
        names = self.parameters
        if positional:
            example = ", ".join(f"{identifier(name)}=..." for name in names)
            raise ArgumentError(f"Give the arguments by name: f({example}).")
        if (out := self.take_out(named)) is not None:
            return self._into(out, named)
        if self.cancelled and not self.cancelled.isdisjoint(named):
            return self.with_cancelled(named)
        try:
            values: list[Any] = (
                [named[name] for name in names]
                if len(named) == len(names)
                else by_name(names, named)
            )
        except KeyError:
            values = by_name(names, named)
        if not all(type(value) in _PLAIN for value in values):
            values = as_arrays(names, values, self._times)
            if any(array.ndim for array in values):
                results = self._engine.sweep(values, self._outputs, self._fill)
                return tuple(results) if self._as_tuple else results[0]
        try:
            row = list(map(float, values))
        except OverflowError:
            raise InputError("A value is too large for a float; use evaluate.") from None
        result = self._at_infinite_horizon(row) if math.inf in row else self._one_row(*row)
        return (result,) if self._as_tuple and self._outputs == 1 else result

    def _into(self, out: object, named: dict[str, Any]) -> Any:
        extra = [name for name in named if name in self.cancelled]
        own = by_name(self.parameters, {k: x for k, x in named.items() if k not in extra})
        arrays = as_arrays([*self.parameters, *extra], own + [named[k] for k in extra], self._times)
        results = buffers.given(out, self._outputs, np.broadcast_shapes(*(x.shape for x in arrays)))
        self._engine.sweep(arrays[: len(own)], self._outputs, self._fill, results)
        return tuple(results) if self._as_tuple else results[0]

    def _fill(self, inputs: Arrays, outputs: Arrays) -> None:
        accurate = np.empty(len(outputs[0]), dtype=bool)
        self._engine.quick(*inputs, *outputs, accurate)
        if not accurate.all():
            rows = np.flatnonzero(~accurate)
            redone = self._engine.careful([column[rows] for column in inputs], self._one_row)
            for output, values in zip(outputs, redone, strict=True):
                output[rows] = values
            endless = np.any([inputs[place][rows] == math.inf for place in self._counts], axis=0)
            for row in rows[np.flatnonzero(endless)]:
                found = np.atleast_1d(
                    self._at_infinite_horizon([float(column[row]) for column in inputs])
                )
                for output, value in zip(outputs, found, strict=True):
                    output[row] = value

    def _at_infinite_horizon(self, row: list[float]) -> float | tuple[float, ...]:
        """An infinite horizon has a value where enormous ones all give the same."""
        endless = [place for place in self._counts if row[place] == math.inf]
        far, *others = (
            np.array(self._one_row(*(count if k in endless else x for k, x in enumerate(row))))
            for count in _ENORMOUS
        )
        agree = np.isclose(others, far, rtol=1e-13, atol=0).all(axis=0)
        found = np.where(agree, far, math.nan).tolist()
        return tuple(found) if self._outputs > 1 else found
