"""Errors against 70-digit direct sums: python -m benchmarks.accuracy"""

import random
import re
import statistics
import warnings
from typing import Any

import numpy as np
import sympy as sp

import symmakeham as sm
from benchmarks.timing import head, row
from symmakeham.numeric.runtime import external
from symmakeham.numeric.runtime.engines import load
from tests.streams import FINITE, POINT, awkward_points, own, worst_error


def random_points(count: int) -> list[dict[str, Any]]:
    pick = random.Random(0)
    rates = (
        pick.choice([pick.uniform(-0.2, 1), pick.choice((-1, 1)) * 10 ** pick.uniform(-7, -1)])
        for _ in range(count)
    )
    return [{**POINT, "r": r, "n": round(1200 ** pick.random())} for r in rates]


def computed(backend: str, formulas: list[Any], points: list[dict[str, Any]]) -> Any:
    """A column for each measure."""
    names = formulas[0].parameters
    rows = [list(map(float, own(formulas[0], point).values())) for point in points]
    columns = dict(zip(names, np.array(rows).T, strict=True))
    if backend in ("numpy", "numba"):
        return sm.compile(formulas, backend)(**columns)
    if backend == "lambdify":
        function = sp.lambdify(sp.symbols(names), [each.expr for each in formulas], "numpy")
        try:
            with warnings.catch_warnings(action="ignore"):
                return function(*columns.values())
        except (NameError, TypeError, ValueError):  # NumPy has no such function
            return [[np.nan] * len(rows)]
    if backend == "python":
        function = load(sm.source(formulas, "python", name="made"))["made"]
        return list(zip(*(function(*each) for each in rows), strict=True))
    if backend == "c":
        return [external.run_c(each.source("c", name="made"), "made", rows) for each in formulas]
    return [in_cells(each, rows) for each in formulas]


def in_cells(formula: Any, rows: list[list[float]]) -> list[float]:
    names = formula.parameters
    cells = dict(zip(names, external.addresses(998, len(names)), strict=True))
    with warnings.catch_warnings(action="ignore"):
        text = formula.source("excel", cells=cells)
    sheet = [re.sub(r"\b([A-Z])999\b", rf"\g<1>{k + 1}", text) for k in range(len(rows))]
    return external.recalculate(sheet, rows)


def main() -> None:
    points = awkward_points() + random_points(40)
    print(f"{len(FINITE)} streams, {len(points)} points each")
    head("Back end", "Median error", "Worst error", "Points over 1e-12", "Over 1e-10")
    for backend in ("numpy", "numba", "python", "c", "excel", "lambdify"):
        errors = [
            worst_error(stream, [point], [[value] for value in values])
            for stream in FINITE
            for point, *values in zip(
                points, *computed(backend, stream.formulas(), points), strict=True
            )
        ]
        over = [sum(each > limit for each in errors) for limit in (1e-12, 1e-10)]
        row(backend, f"{statistics.median(errors):.0e}", f"{max(errors):.0e}", *over)


if __name__ == "__main__":
    main()
