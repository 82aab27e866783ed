"""Charts, drawn with matplotlib. Each function returns the axes that it drew on."""

from collections.abc import Mapping, Sequence
from typing import Any

from symmakeham.errors import import_extra


def _axes(ax: Any, across: str, up: str) -> Any:
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(
            figsize=(6.4, 3.8), layout="constrained"
        )[1]
    ax.set_xlabel(across, parse_math=False)
    ax.set_ylabel(up, parse_math=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def curves(
    x: Sequence[float], series: Mapping[str, Any], across: str, up: str, ax: Any = None
) -> Any:
    ax = _axes(ax, across, up)
    for label, values in series.items():
        ax.plot(x, values, label=label.replace("$", r"\$"))
    if len(ax.lines) > 1:
        ax.legend(frameon=False)
    ax.grid(alpha=0.25)
    return ax


def payments(dates: Sequence[float], amounts: Sequence[float], ax: Any = None) -> Any:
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
            ax.scatter(x, y, color=colour, marker=marker, s=25 if len(dates) < 80 else 4)
    if all(date == int(date) for date in dates):
        ax.xaxis.get_major_locator().set_params(integer=True)
    return ax


def errors(
    rates: Sequence[float], series: Mapping[str, Sequence[float]], name: str, ax: Any = None
) -> Any:
    """A result that is not a number is drawn as an error of 1, and an exact one as 1e-17."""
    clipped = {
        label: [min(max(each, 1e-17), 1) for each in values] for label, values in series.items()
    }
    ax = curves(rates, clipped, name, "relative error", ax)
    ax.set_xscale("symlog", linthresh=1e-15)
    ax.set_xticks([-1e-3, -1e-9, 0, 1e-9, 1e-3] if min(rates) < 0 else [1e-2, 1e-1, 1])
    ax.set_yscale("log")
    return ax
