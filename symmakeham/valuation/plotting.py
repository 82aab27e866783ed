"""Plots of cash flows, formulas and tables. They need the extra `plot`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symmakeham.errors import InputError
from symmakeham.formula.formula import Formula
from symmakeham.notation.kinds import (
    AmountsLike,
    ValueLike,
)
from symmakeham.notation.parsing.reading import is_list, name_of
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.numeric.reference.digits import each_value
from symmakeham.render import plots
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import CashFlow, FlowLike, as_flow
from symmakeham.valuation.legs import Leg
from symmakeham.valuation.listing import are_listed
from symmakeham.valuation.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = 200  # along a continuous flow: enough for a smooth line
_NEEDS_NUMBERS = (
    "Give a number for every name, and a finite horizon, as in plot(flow, n=10, g=0.02)."
)


def plot(
    what: FlowLike | AmountsLike | Table | Formula | Solution | Mapping[str, Formula | Solution],
    /,
    *,
    ax: Axes | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    **values: ValueLike,
) -> Axes:
    """Draw a cash flow, a table or formulas, and return matplotlib's axes.

    what: a flow, or a list of the amounts at times 0, 1, 2, ...; a table, which is drawn against
        its first column; or a formula, or a dict from labels to formulas.
    ax: the axes to draw on; by default, new ones.
    xlabel, ylabel: labels in place of the usual ones.
    values: a number for each name. Formulas are drawn against the one that is given a list.

    >>> import symmakeham as sm
    >>> axes = sm.plot(sm.duration(sm.CashFlow(1)), n=[1, 2, 3], r=0)
    >>> axes.get_ylabel(), axes.lines[0].get_ydata().round(9).tolist()
    ('duration', [1.0, 1.5, 2.0])
    """
    if isinstance(what, Table):
        across, *others = what.columns
        series = {name: what[name] for name in others}
        return plots.curves(what[across], series, xlabel or across, ylabel or "value", ax)
    if isinstance(what, Mapping):
        return _formulas(what, values, xlabel, ylabel, ax)
    if isinstance(what, (Formula, Solution)):
        return _formulas({_caption(what): what}, values, xlabel, ylabel, ax)
    flow = CashFlow.from_payments(what, start=0) if are_listed(what) else as_flow(what).subs(values)
    if all(leg.continuous for leg in flow.legs):
        dates, amounts = _sampled(flow.only_leg())
        return plots.curves(dates, {"": amounts}, xlabel or "time", ylabel or "rate of payment", ax)
    dates, amounts = map(_numbers, zip(*flow.dated(), strict=True))
    axes = plots.payments(dates, amounts, ax)
    axes.set(xlabel=xlabel or "time", ylabel=ylabel or "payment")
    return axes


def _caption(formula: Formula | Solution) -> str:
    return formula.description.split(",")[0]


def _sampled(leg: Leg) -> tuple[list[float], list[float]]:
    """Times along a continuous flow, and the rate of payment at each."""
    length = leg.last - leg.first
    if not length.is_finite:
        raise InputError(_NEEDS_NUMBERS)
    places = [leg.first + length * k / _STEPS for k in range(_STEPS + 1)]
    amounts = _numbers(each_value(leg.payment, t, places))
    return _numbers([place + leg.delay for place in places]), amounts


def _numbers(values: Sequence[sp.Expr]) -> list[float]:
    if not all(value.is_number for value in values):
        raise InputError(_NEEDS_NUMBERS)
    return [float(value) for value in values]


def _formulas(
    curves: Mapping[str, Formula | Solution],
    values: Mapping[str, ValueLike],
    xlabel: str | None,
    ylabel: str | None,
    ax: Axes | None,
) -> Axes:
    values = {name_of(name): value for name, value in values.items()}
    varying = [name for name, value in values.items() if is_list(value)]
    if (
        len(varying) != 1
        or not curves
        or not all(hasattr(each, "compile") for each in curves.values())
    ):
        raise InputError(
            "Give formulas, and a list of values for exactly one name, as in plot(formula, "
            "n=range(1, 31), r=0.05)."
        )
    x = np.asarray(values[varying[0]], dtype=float)
    series = {}
    for label, formula in curves.items():
        function = formula.compile()
        own = {name: value for name, value in values.items() if name in function.parameters}
        series[str(label)] = np.broadcast_to(function(**own), x.shape)
    up = ylabel or _caption(next(iter(curves.values())))
    return plots.curves(x.tolist(), series, xlabel or varying[0], up, ax)
