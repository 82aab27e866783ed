"""The compiled inverse: the rate at which a formula takes a given value, for each row.

The logarithm of a price is nearly a straight line in log(1 + rate), so the secant method on
those two converges in a few steps, all rows at once. A row where it does not is bracketed.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from symmakeham.numeric.programs.program import Program
from symmakeham.numeric.runtime import buffers
from symmakeham.numeric.runtime.compiled import (
    Argument,
    ArgumentError,
    ByName,
    CompiledFunction,
    as_arrays,
    by_name,
)
from symmakeham.numeric.runtime.engines import Arrays, engine
from symmakeham.numeric.source.sources import Specification, array_source

_START = (0.03, 0.06)
_MAX_STEPS = 25
_MOST = 0.7
_CLOSE = 1e-13
_SPREAD = np.geomspace(1e-3, 36, 20)
_GRID = np.concatenate([-_SPREAD[::-1], [0.0], _SPREAD])  # of log(1 + rate)


def _secant(specification: Specification, unknown: sp.Symbol) -> Program:
    """One step. A row that has converged stays where it is."""
    program = Program()
    names = {s: program.input(s.name) for s in specification.symbols if s != unknown}
    target, before, gap_before, now = map(program.input, ("target", "before", "gap_before", "now"))
    [value], accurate = specification.lowering.quick(program, {**names, unknown: now.then("expm1")})
    gap = (value / target).then("log")
    step = gap * (now - before) / (gap - gap_before)
    close = abs(gap) < _CLOSE
    usable = abs(step) < close.choose(1e-11, np.inf)
    following = usable.choose(now - step.min(2).max(-2), now)
    # The next error is about the product of the last two steps, times the horizon at most.
    is_last = (abs(step * (now - before)) < 1e-18) & (abs(gap) < 1e-8) & (abs(step) < 1e-9)
    program.outputs = [gap, following, (close | is_last) & accurate]
    return program


def _converged(
    step: Callable[..., None],
    given: Arrays,
    before: np.ndarray,
    gap_before: np.ndarray,
    now: np.ndarray,
    left: int,
) -> np.ndarray:
    """log(1 + rate), or NaN. Once most rows are done, the rest go on by themselves."""
    following, gap = np.empty((2, len(now)))
    done = np.empty(len(now), dtype=bool)
    while left := left - 1:
        step(*given, before, gap_before, now, gap, following, done)
        before, now, following, gap_before, gap = now, following, before, gap, gap_before
        if np.count_nonzero(done) > len(done) * _MOST:
            break
    rows = np.flatnonzero(~done)
    rest, state = [column[rows] for column in given], (before[rows], gap_before[rows], now[rows])
    is_worthwhile = left and not np.isnan(state[1]).all()
    now[rows] = _converged(step, rest, *state, left) if is_worthwhile else np.nan
    return now


class CompiledInverse(ByName, internal=["takes_highest"]):
    """Call it with the target and the other parameters. NaN marks a row with no single answer.

    A target with no name is 1. `out=` takes an array to write the rates to.

    >>> import symmakeham as sm
    >>> rate = sm.present_value(sm.CashFlow(1)).compile_inverse()
    >>> round(rate(n=2, price=0.75), 12)
    1.0
    """

    takes_highest = False  # of several rates
    _times: tuple[str, ...] = ()

    def __init__(
        self, specification: Specification, unknown: sp.Symbol, target: str, backend: str
    ) -> None:
        self._forward = CompiledFunction(specification, backend, as_tuple=False)
        self._unknown, self.backend = unknown.name, self._forward.backend
        others = tuple(name for name in self._forward.parameters if name != unknown.name)
        self.parameters = (*others, target) if target else others
        self._times = tuple(symbol.name for symbol in specification.domain.times)
        self._fixed = [] if target else [np.array(1.0)]
        self.source = array_source(
            _secant(specification, unknown), None, specification.commented("#"), self.backend
        )

    def __repr__(self) -> str:
        return f"<compiled {self._unknown} from {', '.join(self.parameters)}, on {self.backend}>"

    def __call__(self, /, *positional: object, **named: Argument) -> Any:
        if positional:
            raise ArgumentError(f"Give the arguments by name: {', '.join(self.parameters)}.")
        if (out := self.take_out(named)) is not None:
            rates = np.asarray(self(**named))
            [target] = buffers.given(out, 1, rates.shape)
            target[...] = rates
            return target
        if not self.cancelled.isdisjoint(named):
            return self.with_cancelled(named)
        arrays = (
            as_arrays(self.parameters, by_name(self.parameters, named), self._times) + self._fixed
        )
        stepper = engine(self.source, self.backend, len(arrays) + 3, 2)
        [rates] = stepper.sweep(
            arrays, 1, lambda given, found: self._fill(stepper.quick, given, found[0])
        )
        return rates if any(array.ndim for array in arrays) else float(rates[0])

    def _fill(self, step: Callable[..., None], given: Arrays, rates: np.ndarray) -> None:
        before, now, following, gap_before = np.empty((4, len(rates)))
        done = np.empty(len(rates), dtype=bool)
        before[:], now[:] = _START
        step(*given, now, now, before, gap_before, following, done)
        fits_start = np.flatnonzero(np.abs(gap_before) < _CLOSE)
        np.expm1(_converged(step, given, before, gap_before, now, _MAX_STEPS), out=rates)
        rows = np.flatnonzero(np.isnan(rates))
        if rows.size:
            rates[rows] = self._bracketed([column[rows] for column in given])
        if fits_start.size:
            is_open = self._fits_any_rate([column[fits_start] for column in given])
            rates[fits_start[is_open]] = np.nan

    def _gap(self, given: Arrays, force: float | np.ndarray) -> np.ndarray:
        *others, target = given
        named = dict(zip(self.parameters, others, strict=False))
        return self._forward(**named, **{self._unknown: np.expm1(force) + 0 * target}) - target

    def _fits_any_rate(self, given: Arrays) -> np.ndarray:
        gaps = np.abs([self._gap(given, force) for force in _START])
        return np.max(gaps, axis=0) <= _CLOSE * np.abs(given[-1])

    def _bracketed(self, given: Arrays) -> np.ndarray:
        rates = np.full(len(given[0]), np.nan)
        rows = np.flatnonzero(np.isfinite(given).all(axis=0) & ~self._fits_any_rate(given))
        given = [column[rows] for column in given]
        target, gap = given[-1], partial(self._gap, given)
        signs = np.array([np.sign(gap(force)) for force in _GRID])
        crossing = (signs[:-1] * signs[1:] < 0) | ((signs[1:] == 0) & (signs[:-1] != 0))
        # A perpetuity's answer may lie between a rate at which it diverges and the next.
        edge = np.isnan(signs[:-1]) & (signs[1:] == -np.sign(target)) & ~crossing.any(axis=0)
        place = len(crossing) - 1 - (crossing | edge)[::-1].argmax(axis=0)  # the highest
        low, high = _GRID[place], _GRID[place + 1]
        upper = np.take_along_axis(signs, place[None] + 1, axis=0)[0]
        count = (crossing | edge).sum(axis=0)
        is_single = count >= 1 if self.takes_highest else count == 1
        if is_single.any():
            low = np.where(upper == 0, high, low)
            for _ in range(60):
                middle = (low + high) / 2
                is_above = np.sign(gap(middle)) == upper
                low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
            scale = np.abs(target) + np.abs(gap(_GRID[place + 1]))
            rates[rows] = np.where(
                is_single & (np.abs(gap(high)) <= 1e-8 * scale), np.expm1(high), np.nan
            )
        return rates
