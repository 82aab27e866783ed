"""Schedules and tables: for a terminal, a notebook, pandas, CSV and LaTeX."""

import csv
import html
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from numbers import Integral
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import sympy as sp

from symmakeham.errors import InputError, import_extra
from symmakeham.files import write_text
from symmakeham.notation.printing.latex import Printer
from symmakeham.notation.printing.prose import escape
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.names import suggestion
from symmakeham.notation.symbols.nodes import plain
from symmakeham.render.width import width

if TYPE_CHECKING:
    import pandas

Cell: TypeAlias = int | float | str | sp.Expr | None
Item = TypeVar("Item")
_MISSING = ("<NA>", "NaT")  # as pandas, which is optional, prints them
_SHOWN_ROWS, _ROWS_AT_EACH_END = 60, 15  # of a longer table, a screen shows only the ends
_PAGE_EMS, _PAGE_ROWS = 33, 40  # what a page of the article class holds
_LETTER_EMS, _GAP_EMS = 0.5, 1.2  # a letter of text, and the space between columns
_TEXT_EMS = 15  # longer text wraps, so that two columns of it fit a page


def _cell(value: object) -> Cell:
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
            return float(value)  # type: ignore[arg-type]  # only trying tells what has a number
    return None if str(value) in _MISSING else str(value)


def _listed(items: Iterable[Item], what: str) -> Iterator[Item]:
    if not isinstance(items, (str, bytes, Mapping)):
        with suppress(TypeError):
            return iter(items)
    raise InputError(f"{what} must be a list, not {items!r}.")


def _csv_line(cells: Iterable[Cell]) -> str:
    """The writer quotes only the line ends that it uses itself, so it is left to use both."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\r\n").writerow(cells)
    return buffer.getvalue().removesuffix("\r\n") + "\n"


class Table:
    """Rows of cells under named columns, for a terminal, a notebook, pandas, CSV and LaTeX.

    columns: the headings.
    rows: each with a cell for every column: a number, text, an expression, or None for none.
        Anything else, such as a date, becomes text.
    digits: the decimal places that are shown. The cells keep all of theirs.

    `table["payment"]` is a column, and iterating gives each row as a dictionary.

    >>> import symmakeham as sm
    >>> table = sm.Table(["t", "payment"], [[1, 0.5], [2, 1.5]], digits=2)
    >>> table
    t  payment
    -  -------
    1     0.50
    2     1.50
    >>> table["payment"]
    [0.5, 1.5]
    """

    def __init__(
        self, columns: Iterable[str], rows: Iterable[Iterable[object]], *, digits: int = 4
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

    def __getitem__(self, column: str) -> list[Cell]:
        if column not in self.columns:
            hint = suggestion(str(column), self.columns)
            raise InputError(
                f"No column is called {column!r}.{hint} The columns are: {', '.join(self.columns)}."
            )
        return [row[self.columns.index(column)] for row in self.rows]

    def _text(self, cell: Cell) -> str:
        if cell is None:
            return ""
        if isinstance(cell, float):
            rounded = round(cell, self.digits) or 0.0  # and not -0.0
            return f"{rounded:.{self.digits}f}"
        return text(cell) if isinstance(cell, sp.Basic) else str(cell)

    def _shown(self) -> list[list[str]]:
        rows = self.rows
        if len(rows) > _SHOWN_ROWS:
            gap = ("...",) * len(self.columns)
            rows = (*rows[:_ROWS_AT_EACH_END], gap, *rows[-_ROWS_AT_EACH_END:])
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

    def to_pandas(self) -> "pandas.DataFrame":
        """A data frame, with any actuarial symbol written out. It needs pandas.

        >>> import symmakeham as sm
        >>> sm.Table(["t", "payment"], [[1, 0.5], [2, 1.5]]).to_pandas()["payment"].tolist()
        [0.5, 1.5]
        """
        rows = [
            [plain(cell) if isinstance(cell, sp.Basic) else cell for cell in row]
            for row in self.rows
        ]
        return import_extra("pandas").DataFrame(rows, columns=list(self.columns))

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The table as CSV, which is also written to `path` if that is given.

        Numbers keep every digit. Text that a spreadsheet would run gets a leading quote.

        >>> import symmakeham as sm
        >>> print(sm.Table(["t", "share"], [[1, 1 / 3]]).to_csv(), end="")
        t,share
        1,0.3333333333333333
        """

        def safe(cell: Cell) -> Cell:
            if not isinstance(cell, (str, sp.Basic)):
                return cell
            shown = self._text(cell)
            return "'" + shown if shown.lstrip().startswith(("=", "+", "-", "@")) else shown

        content = "".join(_csv_line(map(safe, row)) for row in (self.columns, *self.rows))
        if path is not None:
            write_text(path, content)
        return content

    def latex(self) -> str:
        r"""A `tabular`, which needs no package. A long or a wide table becomes several.

        >>> import symmakeham as sm
        >>> print(sm.Table(["t", "payment"], [[1, 0.5]], digits=2).latex())
        \noindent\begin{tabular}{rr}
        \hline
        t & payment \\
        \hline
        $1$ & $0.50$ \\
        \hline
        \end{tabular}
        """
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
        pages = [body[start : start + _PAGE_ROWS] for start in range(0, len(body), _PAGE_ROWS)]
        return "\n\n\\medskip\n".join(
            _tabular(head, page, group, kinds)
            for group in _column_groups(sizes)
            for page in pages or [[]]
        )


def _column_groups(sizes: list[float]) -> list[list[int]]:
    """The columns that go side by side on a page. The first is repeated in each group."""
    groups = [[0]]
    for place in range(1, len(sizes)):
        if sum(sizes[k] for k in (*groups[-1], place)) > _PAGE_EMS and len(groups[-1]) > 1:
            groups.append([0])
        groups[-1].append(place)
    return groups


def _tabular(head: list[str], body: list[list[str]], columns: list[int], kinds: list[str]) -> str:
    first, *rest = (" & ".join(row[place] for place in columns) + r" \\" for row in (head, *body))
    opening = rf"\noindent\begin{{tabular}}{{{''.join(kinds[place] for place in columns)}}}"
    return "\n".join([opening, r"\hline", first, r"\hline", *rest, r"\hline", r"\end{tabular}"])
