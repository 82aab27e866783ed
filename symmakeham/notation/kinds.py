"""What a caller may pass where mathematics is wanted."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence, ValuesView
from decimal import Decimal
from fractions import Fraction
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np
import sympy as sp


@runtime_checkable
class Result(Protocol):
    """A Formula or a Solution, which may be the input of another call."""

    def as_expression(self) -> sp.Expr: ...


Key_co = TypeVar("Key_co", covariant=True)
Value_co = TypeVar("Value_co", covariant=True)


class Keyed(Protocol[Key_co, Value_co]):
    """A dict or a pandas Series. Unlike a Mapping, it may have keys of a narrower type."""

    def items(self) -> Iterable[tuple[Key_co, Value_co]]: ...


class Columns(Protocol):
    """A pandas Series or DataFrame."""

    def to_numpy(self) -> np.ndarray: ...


# SymPy and mpmath ship no types, so a union with their own classes would admit anything.
class SymPyExpr(Protocol):
    """A `sympy.Expr`."""

    def as_coeff_Add(self) -> object: ...


class MpmathNumber(Protocol):
    """An `mpmath.mpf`."""

    @property
    def man_exp(self) -> object: ...


WholeLike: TypeAlias = int | np.integer
NumberLike: TypeAlias = WholeLike | float | Fraction | Decimal | np.floating | MpmathNumber
ExprLike: TypeAlias = str | NumberLike | SymPyExpr | Result
NameLike: TypeAlias = str | SymPyExpr
DateLike: TypeAlias = datetime.date | np.datetime64 | str  # text is year-month-day
TimeLike: TypeAlias = ExprLike | DateLike
# A type checker takes a literal such as [1, "c"] for a list of objects, and a mixed dict likewise.
# Amounts in order. Text is a range pasted from a spreadsheet.
AmountsLike: TypeAlias = (
    Sequence[ExprLike]
    | list[object]
    | ValuesView[ExprLike]
    | Iterator[ExprLike]
    | np.ndarray
    | Columns
    | str
)
# Amounts with their times: keyed by them, in pairs, or in two columns.
TimedLike: TypeAlias = (
    Keyed[object, object]
    | Iterable[Sequence[TimeLike | datetime.timedelta]]
    | np.ndarray
    | Columns
    | str
)
# The value of a name, or of an arbitrary sequence: listed, by date, or as a formula in t.
ValueLike: TypeAlias = ExprLike | AmountsLike | Mapping[int, ExprLike]
ValuesByName: TypeAlias = Keyed[NameLike, Any]
