"""Plots of cash flows, formulas and tables. They need the extra `plot`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from symmakeham.errors import InputError
from symmakeham.notation.parsing.reading import is_list, name_of
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.numeric.reference.digits import each_value
from symmakeham.render import plots
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import CashFlow, as_flow


def plot(
    what: Any,
    /,
    *,
    ax: Any = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    **values: Any,
) -> Any:
    """Draw a cash flow, a table, or formulas against the one name that is given a list of values.

    Several curves go in a dictionary from their labels. The result is matplotlib's axes.
    """
    if isinstance(what, Table):
        across, *others = what.columns
        return plots.curves(
            what[across],
            {name: what[name] for name in others},
            xlabel or across,
            ylabel or "value",
            ax,
        )
    if isinstance(what, Mapping) or hasattr(what, "compile"):
        curves = what if isinstance(what, Mapping) else {what.description.split(",")[0]: what}
        return _against(curves, values, xlabel, ylabel, ax)
    flow = CashFlow.from_payments(what, start=0) if is_list(what) else as_flow(what).subs(values)
    if all(leg.continuous for leg in flow.legs):
        leg = flow.only_leg()
        dates = [leg.first + (leg.last - leg.first) * k / 200 for k in range(201)]
        amounts = (
            _numbers(each_value(leg.payment, t, dates))
            if (leg.last - leg.first).is_finite
            else _numbers([t])
        )
        return plots.curves(
            _numbers([d + leg.delay for d in dates]),
            {"": amounts},
            xlabel or "time",
            ylabel or "rate of payment",
            ax,
        )
    dates, amounts = map(_numbers, zip(*flow.dated(), strict=True))
    ax = plots.payments(dates, amounts, ax)
    ax.set(xlabel=xlabel or "time", ylabel=ylabel or "payment")
    return ax


def _numbers(values: Any) -> list[float]:
    if not all(value.is_number for value in values):
        raise InputError(
            "Give a number for every name, and a finite horizon, as in plot(flow, n=10, g=0.02)."
        )
    return [float(value) for value in values]


def _against(
    curves: Mapping[str, Any],
    values: dict[str, Any],
    xlabel: str | None,
    ylabel: str | None,
    ax: Any,
) -> Any:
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
    up = ylabel or next(iter(curves.values())).description.split(",")[0]
    return plots.curves(x.tolist(), series, xlabel or varying[0], up, ax)
