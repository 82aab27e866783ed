"""Charts, drawn with matplotlib. Each function returns the axes that it drew on."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from symmakeham.errors import import_extra
from symmakeham.render.tables import Cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Values: TypeAlias = Sequence[Cell] | np.ndarray
_FIGURE_INCHES = (6.4, 3.8)
_CROWDED = 80  # payments, whose marks would touch unless they were small
_LEAST_ERROR = 1e-17  # under the rounding of a float, and still on a logarithmic scale
_LINEAR_RATES = 1e-15  # the scale is linear within this of zero, so that zero is on it


def _axes(ax: "Axes | None", across: str, up: str) -> "Axes":
    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "plot")
        _, ax = pyplot.subplots(figsize=_FIGURE_INCHES, layout="constrained")
    ax.set_xlabel(across, parse_math=False)
    ax.set_ylabel(up, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def curves(
    x: Values, series: Mapping[str, Values], across: str, up: str, ax: "Axes | None" = None
) -> "Axes":
    ax = _axes(ax, across, up)
    for label, values in series.items():
        # The stub leaves out lists with None, which matplotlib draws as a gap.
        ax.plot(x, values, label=label.replace("$", r"\$"))  # type: ignore[arg-type]
    if len(ax.lines) > 1:
        ax.legend(frameon=False)
    ax.grid(alpha=0.25)
    return ax


def payments(dates: Sequence[float], amounts: Sequence[float], ax: "Axes | None" = None) -> "Axes":
    """A cash-flow diagram: receipts point up, and outlays down."""
    ax = _axes(ax, "time", "payment")
    ax.axhline(0, color="black", linewidth=0.8)
    for sign, colour, marker in ((1, "C0", "^"), (-1, "C3", "v")):
        kept = [
            (date, amount) for date, amount in zip(dates, amounts, strict=True) if amount * sign > 0
        ]
        if kept:
            x, y = zip(*kept, strict=True)
            ax.vlines(x, 0, y, color=colour)
            ax.scatter(x, y, color=colour, marker=marker, s=25 if len(dates) < _CROWDED else 4)
    if all(date == int(date) for date in dates):
        ax.locator_params(axis="x", integer=True)
    return ax


def errors(
    rates: Sequence[float],
    series: Mapping[str, Sequence[float]],
    name: str,
    ax: "Axes | None" = None,
) -> "Axes":
    """A result that is not a number is drawn as an error of 1, and an exact one as 1e-17."""
    clipped = {
        label: [min(max(each, _LEAST_ERROR), 1) for each in values]
        for label, values in series.items()
    }
    ax = curves(rates, clipped, name, "relative error", ax)
    ax.set_xscale("symlog", linthresh=_LINEAR_RATES)
    ax.set_xticks([-1e-3, -1e-9, 0, 1e-9, 1e-3] if min(rates) < 0 else [1e-2, 1e-1, 1])
    ax.set_yscale("log")
    return ax
