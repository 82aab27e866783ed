"""mpmath numbers that print the digits asked for, and take a format such as ".2f"."""

import re
from collections.abc import Callable
from decimal import Decimal

import mpmath

from symmakeham.errors import InputError

Raw = tuple[int, ...]
_FLOAT_DIGITS, _WIDEST_FLOAT = 15, 300  # the digits and the power of ten that a float holds
_USUAL_DIGITS = 30  # enough for most formats at the first asking
_GUARD_DIGITS = 5  # beyond the last place shown, so that it is rounded rightly


def as_decimal(number: mpmath.mpf, digits: int) -> Decimal:
    return Decimal(mpmath.nstr(number, digits))


def formatted(value_to: Callable[[int], Decimal], spec: str) -> str:
    """As a float would be formatted, but from the decimal digits, so 2.675 rounds to 2.68."""
    places = int(found[1]) if (found := re.search(r"\.(\d+)", spec)) else 0
    value = value_to(_USUAL_DIGITS)
    if (needed := places + max(value.adjusted(), 0) + _GUARD_DIGITS) > _USUAL_DIGITS:
        value = value_to(needed)
    fits_float = places < _FLOAT_DIGITS and abs(value.adjusted()) < _WIDEST_FLOAT
    is_fixed_point = spec[-1] in "fF%"
    try:
        if fits_float and (not is_fixed_point or "_" in spec):
            return format(float(value), spec)
        if is_fixed_point and not found:
            return format(value, f"{spec[:-1]}.6{spec[-1]}")  # a float's six places
        return format(value, spec)
    except ValueError:
        raise InputError(f'{spec!r} is no format for a number; try ".2f".') from None


def _still_shown(name: str) -> Callable[..., object]:
    def operation(self: "_Digits", *others: object) -> object:
        usual = (mpmath.mp.make_mpf(x._mpf_) if type(x) is _Digits else x for x in (self, *others))
        result = getattr(mpmath.mpf, name)(*usual)
        return shown_to(result._mpf_, 0, rounded=False) if type(result) is mpmath.mpf else result

    return operation


class _Digits(mpmath.mpf):
    """What is computed from one has mpmath's working precision, and still takes a format."""

    digits = 0

    def __str__(self) -> str:
        return mpmath.nstr(self, self.digits or mpmath.mp.dps)

    def __repr__(self) -> str:
        return f"mpf('{self}')"

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        return formatted(lambda _: as_decimal(self, self.digits or mpmath.mp.dps), spec)

    def __reduce__(self) -> tuple[object, ...]:
        return shown_to, (self._mpf_, self.digits, False)

    __add__, __radd__ = _still_shown("__add__"), _still_shown("__radd__")
    __sub__, __rsub__ = _still_shown("__sub__"), _still_shown("__rsub__")
    __mul__, __rmul__ = _still_shown("__mul__"), _still_shown("__rmul__")
    __truediv__, __rtruediv__ = _still_shown("__truediv__"), _still_shown("__rtruediv__")
    __pow__, __rpow__ = _still_shown("__pow__"), _still_shown("__rpow__")
    __neg__, __abs__ = _still_shown("__neg__"), _still_shown("__abs__")


def shown_to(raw: Raw, digits: int, rounded: bool = True) -> mpmath.mpf:
    number = _Digits(0)
    bits = mpmath.libmp.dps_to_prec(digits + 3)
    number._mpf_ = mpmath.libmp.mpf_pos(raw, bits, "n") if rounded else raw
    number.digits = digits
    return number
