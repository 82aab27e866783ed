r"""Numbers as people print them: 1,000.50, 1 000,50 and 1.000,50 are one number.

>>> from symmakeham.notation.tex.atoms import atoms_of
>>> from symmakeham.notation.tex.tokens import tokenize
>>> [atom] = with_numbers(atoms_of(tokenize(r"1\,000{,}50")), Separators())
>>> Separators().digits(atom.text)
'1000.50'
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from symmakeham.notation.tex.atoms import TIGHT_COMMA, Atom, Atoms
from symmakeham.notation.tex.commands import DOTS

# In the text of a number, a semicolon stands for a comma in braces, which never divides a list.
_MARKS = {**{each: each for each in "0123456789.,"}, TIGHT_COMMA: ";", DOTS: "…"}
_LONGEST = 1_100  # characters: past the limit on digits, so that a longer number is refused
_GROUPED = (
    r"[1-9]\d{0,2}(?P<mark>[ ,;])\d{3}(?:(?P=mark)\d{3})*(?!\d)(?:\.\d+|(?!(?P=mark))[,;]\d+)?"
)
_POINTED = r"[1-9]\d{0,2}(?:\.\d{3})+[,;]\d+|[1-9]\d{0,2}(?:\.\d{3}){2,}(?!\d)"
_PLAIN = r"\d*\.\d{3}(?: \d{3})+(?!\d)|\d*\.\d+|\d+;\d+|\d+"
_SURE_COMMA = r"\d+,0\d+|0,\d\d+"
_ANY_COMMA = r"(?<!\d,)\d+,\d+(?![\d.]\d|\d|, ?…|,\d)"
_IN_LIST = re.compile(rf"0,0\d+|{_PLAIN}")
_WITH_POINT = re.compile(f"{_POINTED}|{_GROUPED}|(?:{_SURE_COMMA})(?![\\d.]\\d)|{_PLAIN}")
_WITH_COMMA = re.compile(f"{_POINTED}|{_GROUPED}|{_ANY_COMMA}|{_PLAIN}")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[,;.]\d{3}")


@dataclass(frozen=True)
class Separators:
    """What a document does where a number does not say."""

    has_decimal_comma: bool = False
    has_thousands_point: bool = False

    @classmethod
    def of(cls, formulas: Iterable[Atoms]) -> "Separators":
        text = " x ".join(_marks(each) for atoms in formulas for each in _outside_lists(atoms))
        commas = re.findall(
            r"(?<![\d,.])(?:0[,;]\d+|\d+[,;](?:\d\d?|\d{4,})|\d{4,}[,;]\d+)(?![\d,.…])", text
        )
        commas += re.findall(r"\d\.\d{3}[,;]\d+(?![\d.])", text)
        sure = [each for each in commas if not re.fullmatch(r"\d\d?,[1-9]", each)]
        points = re.findall(
            r"(?<![\d.])(?:0?\.\d+|\d+\.(?:\d\d?|\d{4,})(?!\d))|\d[,;]000(?!\d)", text
        )
        has_comma = len(commas) > len(points) and bool(sure or re.search(r"\d,\dx?%", text))
        has_point = has_comma and re.search(rf"{_POINTED}|\d\.000(?!\d)", text)
        return cls(has_comma, bool(has_point))

    def is_doubtful(self, printed: str) -> bool:
        """Whether its one mark could be of either kind."""
        is_plain_point = "." in printed and not self.has_decimal_comma
        return bool(_EITHER_WAY.fullmatch(printed)) and not is_plain_point

    def digits(self, printed: str, the_other_way: bool = False) -> str:
        printed = printed.replace(";", ",")
        marks = re.findall("[,.]", printed)
        if _EITHER_WAY.fullmatch(printed):
            is_decimal = self.has_decimal_comma if marks == [","] else not self.has_thousands_point
            is_decimal = is_decimal != the_other_way
        else:
            is_decimal = bool(marks) and marks.count(marks[-1]) == 1
        whole, _, fraction = printed.rpartition(marks[-1]) if is_decimal else (printed, "", "")
        whole = re.sub(r"\D", "", whole) or "0"
        return f"{whole}.{fraction.replace(' ', '')}" if is_decimal else whole


def _is_list(atom: Atom) -> bool:
    """Whether it is a subscript such as that of K_{1,2}, and holds no annuity's rate."""
    angles = ("|", r"\rceil", r"\overline", "%")
    return atom.is_script("_") and not any(part.text in angles for part in atom.parts)


def _outside_lists(atoms: Atoms) -> Iterable[Atoms]:
    yield atoms
    for atom in atoms:
        if atom.parts and not _is_list(atom):
            yield from _outside_lists(atom.parts)


def _mark(atom: Atom) -> str:
    mark = _MARKS.get(atom.text, "x") if atom.kind == "sign" else "x"
    mark = "%" if atom.text == "%" else mark
    return f" {mark}" if atom.spaced and mark.isdigit() else mark


def _marks(atoms: Atoms) -> str:
    return "".join(map(_mark, atoms))


def with_numbers(atoms: Atoms, separators: Separators, in_list: bool = False) -> list[Atom]:
    """`atoms`, with the digits and marks of each number as one atom."""
    pattern = _WITH_COMMA if separators.has_decimal_comma else _WITH_POINT
    text = _marks(atoms)
    found: list[Atom] = []
    place = offset = 0
    while place < len(atoms):
        atom = atoms[place]
        start = offset + len(_mark(atom)) - 1
        match = (_IN_LIST if in_list else pattern).match(text, start, start + _LONGEST)
        # In x^2.5 or f(x).5 the point starts no number.
        if match and match[0][0] == "." and found and found[-1].kind in ("script", "letter"):
            match = None
        if match:
            place += len(match[0].replace(" ", ""))
            offset = match.end()
            found.append(replace(atom, kind="number", text=match[0], end=atoms[place - 1].end))
            continue
        place, offset = place + 1, start + 1
        if atom.parts:
            atom = replace(atom, parts=tuple(with_numbers(atom.parts, separators, _is_list(atom))))
        found.append(replace(atom, text=",") if atom.text == TIGHT_COMMA else atom)
    return found
