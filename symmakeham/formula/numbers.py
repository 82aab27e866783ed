"""What lets a result with no names left stand where a number does."""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from numbers import Real

import mpmath
import sympy as sp

from symmakeham.errors import Error, InputError
from symmakeham.notation.kinds import Result
from symmakeham.numeric.reference.printing import as_decimal, formatted

_DIGITS = 30  # for rounding and comparing: well past the 17 of a float


def _is_operand(value: object) -> bool:
    return isinstance(value, (Real, Decimal, mpmath.mpf, sp.Expr, Result))


class AsNumber:
    """Rounding, formatting and comparing, from the three members that a result gives."""

    @property
    def names_left(self) -> tuple[str, ...]:
        raise NotImplementedError

    def number(self, digits: int) -> mpmath.mpf:
        raise NotImplementedError

    def excess_over(self, other: object) -> mpmath.mpf:
        """The result less `other`, which is exactly 0 where they are equal."""
        raise NotImplementedError

    def _exact(self, digits: int = _DIGITS) -> Decimal:
        if self.names_left:
            raise InputError(
                f"This is not a number yet: give {', '.join(self.names_left)} with .subs(...)."
            )
        return as_decimal(self.number(digits), digits)

    def __round__(self, places: int | None = None) -> int | float:
        exact = Fraction(self._exact())
        return round(exact) if places is None else float(round(exact, places))

    def __trunc__(self) -> int:
        return math.trunc(self._exact())

    def __floor__(self) -> int:
        return math.floor(self._exact())

    def __ceil__(self) -> int:
        return math.ceil(self._exact())

    def __int__(self) -> int:
        return self.__trunc__()

    def __floordiv__(self, other: float) -> float:
        return float(self._exact()) // other

    def __mod__(self, other: float) -> float:
        return float(self._exact()) % other

    def __format__(self, spec: str) -> str:
        return formatted(self._exact, spec) if spec else str(self)

    def _compared(self, other: object, test: Callable[[mpmath.mpf, int], bool]) -> bool:
        if not _is_operand(other):
            return NotImplemented
        self._exact()  # refuses a result with names left
        if isinstance(other, (float, mpmath.mpf)) and not math.isfinite(other):
            return bool(test(-mpmath.mpf(other), 0))
        return bool(test(self.excess_over(other), 0))

    def __lt__(self, other: object) -> bool:
        return self._compared(other, operator.lt)

    def __le__(self, other: object) -> bool:
        return self._compared(other, operator.le)

    def __gt__(self, other: object) -> bool:
        return self._compared(other, operator.gt)

    def __ge__(self, other: object) -> bool:
        return self._compared(other, operator.ge)

    def __eq__(self, other: object) -> bool:
        """Where a name is left, a result equals only itself: `prove` decides the rest."""
        if self is other:
            return True
        try:
            return self._compared(other, operator.eq)
        except Error:
            return False

    def __hash__(self) -> int:
        try:
            return hash(float(self._exact()))
        except Error:
            return object.__hash__(self)
