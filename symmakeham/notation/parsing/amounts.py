"""Amounts as they are pasted from statements and spreadsheets.

>>> [str(each) for each in numbers_in(["-1,000.00", "($100)", "–"])]
['-1000', '-100', '0']
>>> numbers_in(["1.000,50", "2.000", "x"])
[Fraction(2001, 2), Fraction(2000, 1), None]
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from symmakeham.errors import InputError

_MINUS = "-−–—"
_SPACES = " \u00a0\u202f\u2009"
_WITH_POINTS = ("", "$", "£", "¥", "₹")  # any other sign may go with a decimal comma
_LONGEST = 100  # characters
_AMOUNT = re.compile(
    rf"(?P<before>[^\w.,]*)(?P<digits>[0-9.,'’{_SPACES}]*[0-9])(?P<after>[^\w.,]*)"
)


def _grouped(group: str, point: str) -> re.Pattern[str]:
    """Digits in threes, or in the twos of India, and then perhaps decimals."""
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|\d*"
    return re.compile(rf"(?P<whole>{whole})(?:{point}(?P<decimals>\d+))?")


_GAPS = f"['’{_SPACES}]"
_STYLES = {
    "point": (_grouped(",", r"\."), _grouped(_GAPS, r"\.")),
    "comma": (_grouped(r"\.", ","), _grouped(_GAPS, ",")),
}


@dataclass(frozen=True)
class _Amount:
    """`readings` are its values with a decimal point and with a decimal comma, where it has one."""

    text: str
    digits: str
    currency: str
    readings: dict[str, Fraction]

    @property
    def shows_decimal_comma(self) -> bool:
        """12,5 alone might be a slip, or two numbers."""
        is_marked = self.currency not in _WITH_POINTS or re.search(r"[^\d,]", self.digits)
        return set(self.readings) == {"comma"} and bool(is_marked)


def _sign_and_currency(before: str, after: str) -> tuple[int, str] | None:
    signs = [mark for mark in before + after if unicodedata.category(mark) == "Sc"]
    before, after = (
        "".join(mark for mark in side if mark not in signs and not mark.isspace())
        for side in (before, after)
    )
    marks = re.sub(f"[{_MINUS}]", "-", f"{before}#{after}")
    if len(signs) > 1 or marks not in ("#", "+#", "-#", "#-", "(#)"):
        return None
    return (1 if marks in ("#", "+#") else -1), "".join(signs)


def _amount(text: object) -> _Amount | None:
    if not isinstance(text, str) or len(text) > _LONGEST:
        return None
    bare = [mark for mark in text if unicodedata.category(mark) != "Sc" and not mark.isspace()]
    if len(bare) == 1 and bare[0] in _MINUS:
        return _Amount(text, "", "", dict.fromkeys(_STYLES, Fraction(0)))
    found = _AMOUNT.fullmatch(text)
    marks = found and _sign_and_currency(found["before"], found["after"])
    if not found or not marks:
        return None
    readings = {}
    for style, patterns in _STYLES.items():
        for parts in filter(None, (each.fullmatch(found["digits"]) for each in patterns)):
            whole = re.sub(r"\D", "", parts["whole"]) or "0"
            readings[style] = marks[0] * Fraction(f"{whole}.{parts['decimals'] or 0}")
    return _Amount(text, found["digits"], marks[1], readings)


def is_marked_amount(text: str) -> bool:
    """Whether it has a currency sign or grouped digits, which no typed formula has."""
    amount = _amount(text)
    if amount is None:
        return False
    return bool(amount.currency or (amount.readings and "," in amount.digits))


def numbers_in(entries: Sequence[object]) -> list[Fraction | None]:
    """The value of each entry that is an amount in text. All are read in one style."""
    found = list(map(_amount, entries))
    amounts = [each for each in found if each is not None]
    if len(currencies := sorted({each.currency for each in amounts} - {""})) > 1:
        raise InputError(f"The amounts are in {' and '.join(currencies)}: convert them to one.")
    witness = next((each for each in amounts if each.shows_decimal_comma), None)
    style = "point" if witness is None else "comma"
    is_settled = witness is not None or any(set(each.readings) == {"point"} for each in amounts)
    for amount in amounts:
        if style not in amount.readings:
            raise InputError(_refusal(amount, witness))
        has_two_values = len(set(amount.readings.values())) > 1
        if has_two_values and amount.currency not in _WITH_POINTS and not is_settled:
            point, comma = (f"{float(amount.readings[each]):g}" for each in _STYLES)
            raise InputError(f"{amount.text!r} could be {point} or {comma}: write the one meant.")
    return [None if each is None else each.readings[style] for each in found]


def _refusal(amount: _Amount, witness: _Amount | None) -> str:
    if not amount.readings:
        return f"{amount.text!r} is not an amount: its digits are not grouped in threes."
    if witness is not None:
        return f"{witness.text!r} has a decimal comma, but {amount.text!r} a point: use one style."
    return (
        f"The comma in {amount.text!r} does not mark thousands. If it is a decimal comma, write "
        f"{float(amount.readings['comma'])}; if these are two amounts, put them in a list."
    )


def rows_in(pasted: str) -> list[list[str]]:
    """The cells of a range copied from a spreadsheet."""
    return [[cell.strip() for cell in row.split("\t")] for row in pasted.strip().splitlines()]


def is_pasted_range(value: object) -> bool:
    """Whether it is text with several cells, each of which is an amount or is empty."""
    if not isinstance(value, str) or not re.search("[\t\n\r]", value.strip()):
        return False
    return all(not cell or _amount(cell) for row in rows_in(value) for cell in row)


def cells_in(pasted: str, what: str) -> list[str]:
    rows = rows_in(pasted)
    if len(rows) > 1 and any(len(row) > 1 for row in rows):
        raise InputError(f"{what} must be one row or one column, but this text has both.")
    cells = [cell for row in rows for cell in row]
    if "" in cells:
        raise InputError(f"Entry {cells.index('')} of {what.lower()} is empty: write 0 for none.")
    return cells
