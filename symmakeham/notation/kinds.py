"""What a caller may pass where mathematics is wanted."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
import sympy as sp


@runtime_checkable
class Result(Protocol):
    """A Formula or a Solution, which may be the input of another call."""

    def as_expression(self) -> sp.Expr: ...


NumberLike: TypeAlias = int | float | Fraction | Decimal | np.integer | np.floating
ExprLike: TypeAlias = str | NumberLike | sp.Expr | Result
NameLike: TypeAlias = str | sp.Symbol
# The value of a name, or of an arbitrary sequence: listed, by date, or as a formula in t.
ValueLike: TypeAlias = ExprLike | Sequence[ExprLike] | Mapping[int, ExprLike] | np.ndarray
