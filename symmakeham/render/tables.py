"""Schedules and tables: for a terminal, a notebook, pandas, CSV and LaTeX."""

import csv
import html
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, TypeAlias

import sympy as sp

from symmakeham.errors import InputError, import_extra
from symmakeham.files import write_text
from symmakeham.notation.printing.latex import Printer, escape
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.names import suggestion
from symmakeham.notation.symbols.nodes import plain
from symmakeham.render.width import width

Cell: TypeAlias = int | float | str | sp.Expr | None
_MISSING = ("<NA>", "NaT")  # as pandas, which is optional, prints them
_SHOWN_ROWS = 60
_PAGE_EMS, _PAGE_ROWS = 33, 40
_LETTER_EMS, _GAP_EMS = 0.5, 1.2
_TEXT_EMS = 15  # longer text wraps, so that two columns of it fit a page


def _cell(value: Any) -> Cell:
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, sp.Basic):
        try:
            return float(plain(value)) if value.is_number else value
        except TypeError:  # a complex number
            return value
    # NumPy would turn a date or a duration into a count of nanoseconds.
    if getattr(getattr(value, "dtype", None), "kind", None) not in ("M", "m"):
        with suppress(TypeError):
            return float(value)
    return None if str(value) in _MISSING else str(value)


def _listed(items: Any, what: str) -> Iterator[Any]:
    if not isinstance(items, (str, bytes, Mapping)):
        with suppress(TypeError):
            return iter(items)
    raise InputError(f"{what} must be a list, not {items!r}.")


def _csv_line(cells: Iterable[Any]) -> str:
    """The writer quotes only the line ends that it uses itself, so it is left to use both."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\r\n").writerow(cells)
    return buffer.getvalue().removesuffix("\r\n") + "\n"


class Table:
    """`table["payment"]` is a column, and iterating gives each row as a dictionary.

    >>> Table(["t", "payment"], [[1, 0.5], [2, 1.5]])["payment"]
    [0.5, 1.5]
    """

    def __init__(
        self, columns: Sequence[str], rows: Iterable[Sequence[Any]], *, digits: int = 4
    ) -> None:
        self.columns = tuple(map(str, _listed(columns, "The columns")))
        self.rows = tuple(
            tuple(map(_cell, _listed(row, "Each row"))) for row in _listed(rows, "The rows")
        )
        if not isinstance(digits, Integral) or digits < 0:
            raise InputError(f"digits must be a whole number, 0 or more, not {digits!r}.")
        self.digits: int = int(digits)
        if not self.columns:
            raise InputError("A table needs at least one column.")
        if any(len(row) != len(self.columns) for row in self.rows):
            raise InputError(f"Every row needs {len(self.columns)} cells, one for each column.")

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[dict[str, Cell]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)

    def __getitem__(self, column: str) -> list[Any]:
        if column not in self.columns:
            hint = suggestion(str(column), self.columns)
            raise InputError(
                f"No column is called {column!r}.{hint} The columns are: {', '.join(self.columns)}."
            )
        return [row[self.columns.index(column)] for row in self.rows]

    def _text(self, cell: Cell) -> str:
        if isinstance(cell, float):
            return f"{round(cell, self.digits) + 0:.{self.digits}f}"
        return "" if cell is None else text(cell) if isinstance(cell, sp.Basic) else str(cell)

    def _shown(self) -> list[list[str]]:
        rows = self.rows
        if len(rows) > _SHOWN_ROWS:
            rows = (*rows[:15], ("...",) * len(self.columns), *rows[-15:])
        return [list(map(self._text, row)) for row in rows]

    def __str__(self) -> str:
        rows = [list(self.columns), *self._shown()]
        sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * size for size in sizes])
        return "\n".join("  ".join(map(str.rjust, row, sizes)) for row in rows)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Iterable[str]) -> str:
            return (
                "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
            )

        body = "\n".join(line("td", row) for row in self._shown())
        # The classes keep MathJax from reading a pair of dollar signs as a formula.
        opening = '<table class="tex2jax_ignore mathjax_ignore" style="text-align: right">'
        head = line("th", self.columns)
        return f"{opening}\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody></table>"

    def to_pandas(self) -> Any:
        rows = [
            [plain(cell) if isinstance(cell, sp.Basic) else cell for cell in row]
            for row in self.rows
        ]
        return import_extra("pandas").DataFrame(rows, columns=list(self.columns))

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Numbers keep every digit. Text that a spreadsheet would run gets a leading quote."""

        def safe(cell: Cell) -> Any:
            if not isinstance(cell, (str, sp.Basic)):
                return cell
            shown = self._text(cell)
            return "'" + shown if shown.lstrip().startswith(("=", "+", "-", "@")) else shown

        content = "".join(_csv_line(map(safe, row)) for row in (self.columns, *self.rows))
        if path is not None:
            write_text(path, content)
        return content

    def latex(self) -> str:
        """A `tabular`, which needs no package. A long or a wide table becomes several."""
        printer = Printer(cell for row in self.rows for cell in row if isinstance(cell, sp.Basic))

        def typeset(cell: Cell) -> str:
            if isinstance(cell, str) or cell is None:
                # After the \\ that ends a row, a bracket or a star would be read as its option.
                return re.sub(r"^ *[\[*].*", r"{\g<0>}", escape(cell or ""))
            return f"${printer.doprint(cell) if isinstance(cell, sp.Basic) else self._text(cell)}$"

        head, *body = ([typeset(cell) for cell in row] for row in (self.columns, *self.rows))
        sizes, kinds = [], []
        for column in zip(self.columns, *self.rows, strict=True):
            longest = max(_LETTER_EMS * len(cell) for cell in column if isinstance(cell, str))
            values = (cell for cell in column if cell is not None and not isinstance(cell, str))
            formulas = [width(typeset(cell)[1:-1]) for cell in values]
            widest = max([min(longest, _TEXT_EMS), *formulas])
            sizes.append(_GAP_EMS + widest)
            kinds.append("r" if longest <= widest else f"p{{{widest:.0f}em}}")
        groups = [[0]]
        for place in range(1, len(head)):
            if sum(sizes[k] for k in (*groups[-1], place)) > _PAGE_EMS and len(groups[-1]) > 1:
                groups.append([0])
            groups[-1].append(place)
        pages = [body[start : start + _PAGE_ROWS] for start in range(0, len(body) or 1, _PAGE_ROWS)]
        return "\n\n\\medskip\n".join(
            _tabular(head, page, group, kinds) for group in groups for page in pages
        )


def _tabular(head: list[str], body: list[list[str]], columns: list[int], kinds: list[str]) -> str:
    first, *rest = (" & ".join(row[place] for place in columns) + r" \\" for row in (head, *body))
    opening = rf"\noindent\begin{{tabular}}{{{''.join(kinds[place] for place in columns)}}}"
    return "\n".join([opening, r"\hline", first, r"\hline", *rest, r"\hline", r"\end{tabular}"])
