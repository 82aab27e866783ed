"""Whether two sides agree to the digits that are printed.

A number that stands alone is good to half a unit of its last digit. An input that looks rounded
adds what half a unit of its own last digit does to the result.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.estimates import POINTS, accuracy, estimate, whole_names
from symmakeham.notation.parsing.trees import Node

_NEGLIGIBLE = 2e-6  # a miss that tables of six places would give
_SLIGHT = 1e-4  # a miss within the last digit, of a number long enough for that not to matter


@dataclass(frozen=True)
class Printed:
    """A number as it stands alone, with any sign, percent sign or power of ten."""

    digits: str
    scale: float
    scaling: tuple[Node, ...] = ()

    @classmethod
    def of(cls, side: Node) -> "Printed | None":
        first, *others = side.parts if side.kind == "product" else (side,)
        if side.kind == "negative":
            inner = cls.of(side.parts[0])
            return inner and cls(inner.digits, -inner.scale, inner.scaling)
        is_scale = all(
            (x.kind == "power" and x.parts[0].text == "10") or x.text.startswith("1e")
            for x in others
        )
        scale = (
            estimate(trees.multiplied(*others)) if is_scale and not trees.free_names(side) else None
        )
        return cls(first.text, scale, tuple(others)) if first.kind == "number" and scale else None

    @property
    def unit(self) -> float:
        return unit_of(self.digits) * abs(self.scale)

    @property
    def figures(self) -> int:
        return len(re.sub(r"\D", "", self.digits).lstrip("0"))

    @property
    def signed(self) -> str:
        return self.digits if self.scale > 0 else f"-{self.digits}"

    @property
    def is_computed(self) -> bool:
        """Whether it has too many digits to be one that an author chose."""
        digits = re.sub(r"\D", "", self.digits).strip("0")
        return len(digits) > 3 and not digits.endswith(("25", "75"))

    def like(self, value: float) -> str:
        """`value`, printed in the same way."""
        is_percent = self.digits.endswith("%")
        shown = value / abs(self.scale) * (100 if is_percent else 1)
        places = len(self.digits.rstrip("%").partition(".")[2])
        text = f"{shown:.{places}f}"
        if len(re.sub(r"\D", "", text).lstrip("0")) < 3 or abs(shown) > 1e15:
            text = f"{shown:.4g}"
        return text + ("%" if is_percent else "")


@dataclass(frozen=True)
class Closeness:
    """`remark` is empty if the sides are within rounding."""

    remark: str = ""


def unit_of(digits: str) -> float:
    places = len(digits.rstrip("%").partition(".")[2])
    return 10.0 ** -(places + (2 if digits.endswith("%") else 0))


def _filling(digits: str) -> int:
    """The 1,000 of 583,000."""
    return (
        10 ** (len(digits) - len(digits.rstrip("0")))
        if digits.isdigit() and len(digits.strip("0")) > 2
        else 1
    )


def looks_rounded(digits: str, is_new: bool) -> bool:
    """0.0684 does, and neither 0.065 nor 1.05 does. One that a step brings in more often is."""
    whole, point, fraction = digits.rstrip("%").partition(".")
    if not point:
        return is_new and len(whole.strip("0")) > 2 and whole != "365"
    is_small = whole in ("0", "1") and not digits.endswith("%")
    figures = (fraction if is_small else whole + fraction).lstrip("0")
    if is_new and not fraction.startswith("0" if is_small else "x"):
        return len(figures) > 1
    if len(figures) < 3:
        return len(fraction) > 3 and fraction[-1] not in "05" or fraction[-2:] in ("33", "67")
    return (
        len(figures) > 4
        or not fraction.endswith(("25", "75", "5") if len(figures) == 3 else ("25", "75"))
        or is_new
    )


def _numbers(tree: Node) -> set[str]:
    """But for those that count, such as an exponent or a term."""
    if tree.kind == "number":
        return set() if "e" in tree.text else {tree.text}
    counts = {"power": tree.parts[1:], "tuple": tree.parts, "annuity": tree.parts[:1]}.get(
        tree.kind, ()
    )
    found = [
        {x for x in _numbers(part) if part not in counts or not x.isdigit()} for part in tree.parts
    ]
    return set().union(*found)


def closeness(
    left: Node, right: Node, rounded: Collection[str] = (), is_approximate: bool = False
) -> Closeness | None:
    """None if they differ by more than rounding explains. `rounded` are numbers known to be."""
    alone = max(
        filter(None, (Printed.of(right), Printed.of(left))), key=lambda x: x.unit, default=None
    )
    inputs = [side for side in (left, right) if Printed.of(side) is None]
    old = _numbers(left)
    unsure = {
        digits
        for digits in set().union(*map(_numbers, inputs))
        if digits in rounded or looks_rounded(digits, digits not in old and bool(old))
    }
    has_names = bool(trees.free_names(left, right))
    if has_names:
        alone = alone if alone and "." in alone.digits else None
    if alone is None and not unsure:
        return None
    found = [
        _at(left, right, point, unsure, alone, is_approximate)
        for point in range(POINTS if has_names else 1)
    ]
    return None if None in found else max(filter(None, found), key=lambda x: x.remark)


def within_inputs(left: Node, right: Node, rounded: Collection[str]) -> Closeness | None:
    """The same where a number that stands alone is given, and so is exact."""
    numbers = _numbers(trees.added(left, right))
    unsure = {digits for digits in numbers if digits in rounded or looks_rounded(digits, False)}
    return _at(left, right, 0, unsure, None, False) if unsure else None


def _at(
    left: Node,
    right: Node,
    point: int,
    unsure: set[str],
    alone: Printed | None,
    is_approximate: bool,
) -> Closeness | None:
    wholes, gap = whole_names(left, right), trees.added(left, trees.negated(right))
    x, y = estimate(left, point, wholes), estimate(right, point, wholes)
    if x is None or y is None:
        return None
    miss, size = abs(x - y), max(abs(x), abs(y))
    allowed = max(1e-13, accuracy(left, right) / 1_000) * size
    inputs = gap if alone is None else left if Printed.of(left) is None else right
    middle = estimate(inputs, point, wholes) or 0
    for digits in unsure:
        moved = {digits: float(trees.exact_number(digits)) + unit_of(digits) * _filling(digits) / 2}
        allowed += 1.05 * abs((estimate(inputs, point, wholes, moved) or middle) - middle)
    if alone is None:
        if miss <= allowed:
            return Closeness()
        is_near = miss <= max(_NEGLIGIBLE * size, min(3 * allowed, 10 * _SLIGHT * size))
        return Closeness("A rounded number is off in its last digit.") if is_near else None
    unit = _unit(alone, size, is_approximate, max(map(len, _numbers(gap)), default=0))
    if miss <= allowed + unit / 2:
        return Closeness()
    true = y if Printed.of(right) != alone else x
    is_exact = (
        alone.figures < 5
        and not unsure
        and "." not in alone.digits
        and abs(true - round(true)) < 1e-9
    )
    is_cut = alone.figures > 1 and abs(true) - unit < min(abs(x), abs(y)) < abs(true)
    is_last = alone.figures > 2 and miss <= allowed + 1.5 * unit
    is_slight = miss < max(min(10 * unit, _SLIGHT * size), _NEGLIGIBLE * size)
    if not is_exact and (is_cut or is_last or is_slight or miss <= _table_unit(alone) / 2):
        return Closeness(f"The last digit is off: it is {alone.like(true)}.")
    printed = abs(x if true == y else y)
    if alone.digits.endswith("%") and abs(abs(true) / 100 - printed) <= allowed / 100 + unit / 2:
        return Closeness("One side is in per cent, and lacks the sign.")
    if alone.digits.endswith("%") and abs(miss - 1) <= allowed + unit / 2 and abs(true - 1) < 1:
        return Closeness("One side is a factor, and the other is the rate that goes with it.")
    return None


def _unit(alone: Printed, size: float, is_approximate: bool, longest: int) -> float:
    """Of the last digit that counts. A short whole number is no licence for a large miss."""
    if alone.figures == 0:
        return alone.unit if longest > 2 + ("." in alone.digits) else 0.0
    if is_approximate and alone.digits.isdigit():
        return min(
            alone.unit * 10 ** (len(alone.digits) - len(alone.digits.rstrip("0"))),
            0.1 * size + alone.unit,
        )
    return alone.unit if alone.figures > 1 or is_approximate else min(alone.unit, 0.2 * size)


def _table_unit(alone: Printed) -> float:
    """Zeros that end a long number may only fill it, as when 7.7217 is multiplied by 1,000."""
    digits = re.sub(r"\D", "", alone.digits).lstrip("0")
    kept = max(len(digits.rstrip("0")), 4)
    return alone.unit * 10.0 ** (len(digits) - kept) if digits.endswith("0") else 0.0
