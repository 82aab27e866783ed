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
_SLIGHT_UNITS = 10  # of the last digit, which such a miss must also be within
_LAST_DIGIT = 1.5  # units: a last digit that is off by one, with its own rounding
_FLOAT_NOISE = 1e-13  # the least relative miss that is allowed
_ESTIMATE_MARGIN = 1_000  # by which `accuracy` overstates the usual error of an estimate
_CURVATURE = 1.05  # the effects of rounded inputs do not quite add up
_INPUT_DIGIT, _INPUT_MISS = 3, 10 * _SLIGHT  # an input off in its last digit: half units, and size
_WHOLE = 1e-9  # a float this near to a whole number is one
_CHOSEN_FIGURES = 3  # an author seldom chooses a number with more
_LONG_FIGURES = 5  # a whole number with so many may have been rounded on the way
_TABLE_FIGURES = 4  # the fewest that a table of interest gives
_FEWEST_SHOWN, _LARGEST_SHOWN = 3, 1e15  # figures and size, of a number in the author's format
# Shares of the size: the most that the zeros of "about 500" allow, and the most for one figure.
_ABOUT, _ONE_FIGURE = 0.1, 0.2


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
        if first.kind != "number" or not is_scale or trees.free_names(side):
            return None
        scale = estimate(trees.multiplied(*others))
        return cls(first.text, scale, tuple(others)) if scale else None

    @property
    def unit(self) -> float:
        return unit_of(self.digits) * abs(self.scale)

    @property
    def figures(self) -> int:
        return len(_figures(self.digits))

    @property
    def signed(self) -> str:
        return self.digits if self.scale > 0 else f"-{self.digits}"

    @property
    def is_computed(self) -> bool:
        """Whether it has too many digits to be one that an author chose."""
        digits = _figures(self.digits).rstrip("0")
        return len(digits) > _CHOSEN_FIGURES and not digits.endswith(("25", "75"))

    def like(self, value: float) -> str:
        """`value`, printed in the same way."""
        is_percent = self.digits.endswith("%")
        shown = value / abs(self.scale) * (100 if is_percent else 1)
        places = len(self.digits.rstrip("%").partition(".")[2])
        text = f"{shown:.{places}f}"
        if len(_figures(text)) < _FEWEST_SHOWN or abs(shown) > _LARGEST_SHOWN:
            text = f"{shown:.4g}"
        return text + ("%" if is_percent else "")


@dataclass(frozen=True)
class Closeness:
    """`remark` is empty if the sides are within rounding."""

    remark: str = ""


def unit_of(digits: str) -> float:
    places = len(digits.rstrip("%").partition(".")[2])
    return 10.0 ** -(places + (2 if digits.endswith("%") else 0))


def _figures(digits: str) -> str:
    """From the first that is not zero."""
    return re.sub(r"\D", "", digits).lstrip("0")


def _final_zeros(digits: str) -> int:
    return len(digits) - len(digits.rstrip("0"))


def _rounding_of_input(digits: str) -> float:
    """Half a unit of its last digit. That of 583,000 is in the thousands."""
    unit = unit_of(digits)
    if digits.isdigit() and len(digits.strip("0")) >= _CHOSEN_FIGURES:
        unit *= 10 ** _final_zeros(digits)
    return unit / 2


def looks_rounded(digits: str, is_new: bool) -> bool:
    """0.0684 does, and neither 0.065 nor 1.05 does. One that a step brings in more often is."""
    whole, point, fraction = digits.rstrip("%").partition(".")
    if not point:
        return is_new and len(whole.strip("0")) >= _CHOSEN_FIGURES and whole != "365"
    is_small = whole in ("0", "1") and not digits.endswith("%")
    figures = len((fraction if is_small else whole + fraction).lstrip("0"))
    may_be_rate = is_small and fraction.startswith("0")
    if is_new and not may_be_rate:
        return figures > 1
    if figures < _CHOSEN_FIGURES:
        is_far_from_point = len(fraction) > _CHOSEN_FIGURES and fraction[-1] not in "05"
        return is_far_from_point or fraction.endswith(("33", "67"))
    if is_new or figures >= _LONG_FIGURES:
        return True
    chosen_endings = ("5",) if figures == _CHOSEN_FIGURES else ("25", "75")
    return not fraction.endswith(chosen_endings)


def _numbers(tree: Node) -> set[str]:
    """Those in it, but for whole ones that count, such as an exponent or a term."""
    if tree.kind == "number":
        return set() if "e" in tree.text else {tree.text}
    counting = {"power": tree.parts[1:], "tuple": tree.parts, "annuity": tree.parts[:1]}
    counts = counting.get(tree.kind, ())
    return {
        digits
        for part in tree.parts
        for digits in _numbers(part)
        if not (part in counts and digits.isdigit())
    }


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
    if has_names and alone and "." not in alone.digits:
        alone = None
    if alone is None and not unsure:
        return None
    found = [
        _closeness_at(left, right, point, unsure, alone, is_approximate)
        for point in range(POINTS if has_names else 1)
    ]
    if None in found:
        return None
    return max(filter(None, found), key=lambda x: x.remark)  # any remark is kept


def within_inputs(left: Node, right: Node, rounded: Collection[str]) -> Closeness | None:
    """The same where a number that stands alone is given, and so is exact."""
    numbers = _numbers(trees.added(left, right))
    unsure = {digits for digits in numbers if digits in rounded or looks_rounded(digits, False)}
    return _closeness_at(left, right, 0, unsure, None, False) if unsure else None


def _closeness_at(
    left: Node,
    right: Node,
    point: int,
    unsure: set[str],
    alone: Printed | None,
    is_approximate: bool,
) -> Closeness | None:
    """At one sample point. `unsure` are the inputs that may have been rounded."""
    wholes, gap = whole_names(left, right), trees.added(left, trees.negated(right))
    x, y = estimate(left, point, wholes), estimate(right, point, wholes)
    if x is None or y is None:
        return None
    miss, size = abs(x - y), max(abs(x), abs(y))
    allowed = max(_FLOAT_NOISE, accuracy(left, right) / _ESTIMATE_MARGIN) * size
    inputs = gap
    if alone is not None:
        inputs = left if Printed.of(left) is None else right
    middle = estimate(inputs, point, wholes) or 0
    for digits in unsure:
        moved = {digits: float(trees.exact_number(digits)) + _rounding_of_input(digits)}
        allowed += _CURVATURE * abs((estimate(inputs, point, wholes, moved) or middle) - middle)
    if alone is None:
        return _of_two_formulas(miss, size, allowed)
    unit = _unit(alone, size, is_approximate, max(map(len, _numbers(gap)), default=0))
    if miss <= allowed + unit / 2:
        return Closeness()
    true, printed = (x, y) if Printed.of(right) == alone else (y, x)
    is_whole = "." not in alone.digits and abs(true - round(true)) < _WHOLE
    is_exact = is_whole and alone.figures < _LONG_FIGURES and not unsure
    if not is_exact and _is_last_digit_off(alone, true, printed, allowed, unit):
        return Closeness(f"The last digit is off: it is {alone.like(true)}.")
    return _of_percentage(true, printed, allowed, unit) if alone.digits.endswith("%") else None


def _of_two_formulas(miss: float, size: float, allowed: float) -> Closeness | None:
    if miss <= allowed:
        return Closeness()
    if miss <= max(_NEGLIGIBLE * size, min(_INPUT_DIGIT * allowed, _INPUT_MISS * size)):
        return Closeness("A rounded number is off in its last digit.")
    return None


def _is_last_digit_off(
    alone: Printed, true: float, printed: float, allowed: float, unit: float
) -> bool:
    miss, size = abs(true - printed), max(abs(true), abs(printed))
    is_cut = alone.figures > 1 and abs(true) - unit < abs(printed) < abs(true)
    is_off_by_one = alone.figures >= _CHOSEN_FIGURES and miss <= allowed + _LAST_DIGIT * unit
    is_slight = miss < max(min(_SLIGHT_UNITS * unit, _SLIGHT * size), _NEGLIGIBLE * size)
    return is_cut or is_off_by_one or is_slight or miss <= _table_unit(alone) / 2


def _of_percentage(true: float, printed: float, allowed: float, unit: float) -> Closeness | None:
    """Two loose ways to write a rate."""
    if abs(abs(true) / 100 - abs(printed)) <= allowed / 100 + unit / 2:
        return Closeness("One side is in per cent, and lacks the sign.")
    if abs(abs(true - printed) - 1) <= allowed + unit / 2 and abs(true - 1) < 1:
        return Closeness("One side is a factor, and the other is the rate that goes with it.")
    return None


def _unit(alone: Printed, size: float, is_approximate: bool, longest: int) -> float:
    """Of the last digit that counts. A short whole number is no licence for a large miss.

    `longest` is the number of characters in the longest number of the step.
    """
    if alone.figures == 0:  # a zero is exact among short numbers
        short = len("0.0") if "." in alone.digits else len("00")
        return alone.unit if longest > short else 0.0
    if is_approximate and alone.digits.isdigit():
        return min(alone.unit * 10 ** _final_zeros(alone.digits), _ABOUT * size + alone.unit)
    if alone.figures > 1 or is_approximate:
        return alone.unit
    return min(alone.unit, _ONE_FIGURE * size)


def _table_unit(alone: Printed) -> float:
    """Zeros that end a long number may only fill it, as when 7.7217 is multiplied by 1,000."""
    digits = _figures(alone.digits)
    kept = max(len(digits.rstrip("0")), _TABLE_FIGURES)
    return alone.unit * 10.0 ** (len(digits) - kept) if digits.endswith("0") else 0.0
