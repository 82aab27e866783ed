r"""A display as chains of sides: rows that go on are joined, and separate statements are parted.

>>> from symmakeham.notation.tex.atoms import atoms_of, plain
>>> from symmakeham.notation.tex.tokens import tokenize
>>> found = chains_of(atoms_of(tokenize(r"a &= b \\ &= c, \quad \text{where } c > d")))
>>> [[side.relation + plain(side.atoms) for side in chain.sides] for chain in found]
[['a', '=b', '=c'], ['c', '>d']]
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile

from symmakeham.notation.tex.atoms import Atom, Atoms, plain, typeset
from symmakeham.notation.tex.commands import (
    APPROXIMATELY,
    ARROW,
    DEFINED_AS,
    DOTS,
    GAP,
    IMPLIES,
    ROW,
)

RELATIONS = {
    "=": "=", DEFINED_AS: ":=", APPROXIMATELY: "~", "<": "<", ">": ">", r"\le": "<=", r"\ge": ">=",
    r"\ne": "!=", r"\in": "in", r"\sim": "~", r"\propto": "in", r"\ll": "<", r"\gg": ">",
}  # fmt: skip
OPENING, CLOSING = ("(", "[", r"\{", r"\lfloor"), (")", "]", r"\}", r"\rfloor")
OPERATORS = ("+", "-", r"\cdot", "*", "/")
_BREAKS = (ROW, GAP, "&")
_CLAUSE = re.compile(
    r"(?i)[\s,;(]*(for|if|when|whenever|where|with|since|as|because|given|provided|unless|at|using|"
    r"by|subject to|s\.t\.|pour|si|où|avec|car|lorsque|für|falls|wenn|wobei|mit|para|con|donde|"
    r"se|onde|com|per|dove)(?![\w-])"
)
_CONNECTIVE = re.compile(
    r"(?i)[\s,;]*(and|or|so|then|thus|hence|therefore|i\.e\.|e\.g\.|that is|gives|et|ou|donc|alors|"
    r"soit|und|oder|also|y|o|e|entonces)(?![\w-])"
)
_NUMBERING = re.compile(
    r"\((?:[A-Z]\.?)?\d[\d.]*[a-z']?\)[.,]?|\((?:[\d.]+%|\*+|[ivx]+|\\dagger)\)|[.,]"
)
_LONGEST_NUMBERING = 12  # atoms
_UNIT = re.compile(
    r"(?i)\s*(per \w+|/\w+|p\.?a\.?|(half-)?years?|yrs?|months?|days?|quarters?|periods?|ans?|mois|"
    r"dollars?|euros?|pounds?|USD|EUR|GBP|CHF|CAD|DKK|kr\.?|Rs\.?|Rp\.?|元|shares|units?)\s*"
)
_SCALES = {
    "thousand": 3, "million": 6, "mn": 6, "billion": 9, "bn": 9, "trillion": 12, "bp": -4,
    "basis point": -4, "percent": -2, "per cent": -2,
}  # fmt: skip
_SCALE = re.compile(rf"(?i)\s*({'|'.join(_SCALES)})s?(?:\s+(?:{_UNIT.pattern[4:]}))?[\s.,]*")


def scale_of(atom: Atom) -> int:
    """The power of ten that a word such as "million" stands for, and 0 for any other atom."""
    match = _SCALE.fullmatch(atom.text) if atom.kind in ("text", "word") else None
    return _SCALES[match[1].lower()] if match else 0


@dataclass
class Side:
    """`relation` is to the side before. A `remark` is a unit, or words that follow it."""

    relation: str
    start: int
    atoms: list[Atom] = field(default_factory=list)
    end: int = 0
    remark: str = ""

    @property
    def is_elided(self) -> bool:
        """Whether the author left it out, as in = ... =."""
        return all(atom.is_sign(DOTS, ".", "?") for atom in self.atoms)


@dataclass
class Chain:
    """`link` says how it follows the chain before: "clause", "implies", "column" or "row"."""

    sides: list[Side]
    link: str = ""
    column: int = 0
    is_list: bool = False  # it ends as t = 1, 2, ..., n does
    is_captioned: bool = False  # words run into its first side, as in "cost at 5% = ..."
    is_qualified: bool = False  # words such as "if" or "for" follow it


def chains_of(atoms: Atoms, start: int = 0, end: int | None = None) -> list[Chain]:
    """The first side of the first chain is empty if it goes on from an earlier display."""
    if len(atoms) == 1 and atoms[0].is_command("cases"):
        first_cell = takewhile(
            lambda x: not x.is_sign(ROW) and x.kind != "text", atoms[0].argument()
        )
        if re.match(r"[^&]*&?=", plain(list(first_cell))):  # a system of equations
            atoms = atoms[0].argument()
    splitter = _Splitter(atoms, start)
    splitter.run(end if end is not None else max((x.end for x in atoms), default=start))
    return [chain for chain in splitter.chains if any(side.atoms for side in chain.sides)]


def enclosed(atoms: Atoms) -> set[int]:
    """The places that lie inside a pair of brackets. One left open ends at the next step."""
    opened: list[int] = []
    change = [0] * (len(atoms) + 1)
    for place, atom in enumerate(atoms):
        if atom.is_sign(*OPENING):
            opened.append(place)
        elif atom.is_sign(*CLOSING) and opened:
            change[opened.pop() + 1] += 1
            change[place] -= 1
        elif atom.is_sign(*RELATIONS) and place and atoms[place - 1].is_sign(ROW, "&"):
            opened.clear()
    found, depth = set(), 0
    for place, step in enumerate(change):
        depth += step
        if depth:
            found.add(place)
    return found


def split(atoms: Atoms, *signs: str) -> list[list[Atom]]:
    """At those signs that lie outside brackets."""
    inside = enclosed(atoms)
    pieces: list[list[Atom]] = [[]]
    for place, atom in enumerate(atoms):
        if atom.is_sign(*signs) and place not in inside:
            pieces.append([])
        else:
            pieces[-1].append(atom)
    return pieces


class _Splitter:
    def __init__(self, atoms: Atoms, start: int) -> None:
        self.atoms, self.inside = atoms, enclosed(atoms)
        self.chain = Chain([Side("", start)])
        self.chains = [self.chain]
        self.column = 0

    @property
    def side(self) -> Side:
        return self.chain.sides[-1]

    @property
    def is_complete(self) -> bool:
        return bool(self.side.atoms) and not self.side.atoms[-1].is_sign(*OPERATORS)

    def run(self, end: int) -> None:
        place = 0
        while place < len(self.atoms):
            atom = self.atoms[place]
            if atom.is_sign(*_BREAKS):
                place = self.after_breaks(place)
                continue
            if place in self.inside:
                self.side.atoms.append(atom)
            elif atom.is_sign(*RELATIONS):
                self.relate(atom)
            elif atom.kind == "text":
                self.words(atom, place)
            else:
                self.other(atom, place)
            place += 1
        self.close(end)

    def close(self, end: int) -> None:
        self.side.end = self.side.end or end

    def begin(self, link: str, before: int, after: int) -> None:
        self.close(before)
        if link == "clause":
            self.chain.is_qualified = True
        elif self.chain.link == "clause" and link == "":
            link = "clause"
        is_blank = len(self.chain.sides) == 1 and not self.side.atoms
        if self.chain.link == "implies" and is_blank and link != "row":
            link = self.chain.link
        if is_blank:
            self.chains.remove(self.chain)
            if link == "clause" and self.chains:
                self.chains[-1].is_qualified = True
        self.chain = Chain([Side("", after)], link)
        self.chains.append(self.chain)

    def relate(self, atom: Atom) -> None:
        self.close(atom.start)
        if len(self.chain.sides) == 1 and not self.side.atoms:
            earlier = [
                chain
                for chain in self.chains[:-1]
                if chain.link != "clause"
                and (chain.link != "column" or chain.column == self.column)
            ]
            if earlier and self.chain.link != "clause":
                self.chains.pop()
                is_aside = (
                    len(earlier) > 1 and earlier[-1].link == "" and len(earlier[-2].sides) > 1
                )
                self.chain = earlier[-2 if is_aside and earlier[-1].column != self.column else -1]
        if len(self.chain.sides) == 1:
            self.chain.column = self.column
        self.chain.sides.append(Side(RELATIONS[atom.text], atom.end))

    def ahead(self, place: int, *stops: str) -> Iterator[Atom]:
        """The atoms outside brackets, from `place` to the next of `stops`."""
        for later in range(place, len(self.atoms)):
            if later not in self.inside:
                if self.atoms[later].is_sign(*stops):
                    return
                yield self.atoms[later]

    def has_relation(self, place: int, *stops: str) -> bool:
        return any(atom.is_sign(*RELATIONS) for atom in self.ahead(place, *stops))

    def is_numbering(self, place: int) -> bool:
        """Whether the rest of the row is the number of the equation."""
        near = self.atoms[place : place + _LONGEST_NUMBERING]
        row = takewhile(lambda atom: not atom.is_sign(*_BREAKS), near)
        return bool(_NUMBERING.fullmatch(plain(list(row))))

    def is_comment(self, place: int) -> bool:
        """Whether a bracket opens here that holds words or a relation of its own."""
        held = list(takewhile(self.inside.__contains__, range(place + 1, len(self.atoms))))
        atoms = [self.atoms[k] for k in held]
        is_worded = bool(atoms) and atoms[0].kind == "text" and " " in atoms[0].text
        return self.atoms[place].is_sign("(") and (
            is_worded or any(x.is_sign(*RELATIONS) for x in atoms)
        )

    def after_breaks(self, first: int) -> int:
        """Decide whether a run of row ends, gaps and tabs parts two statements."""
        place, marks = first, []
        while place < len(self.atoms) and self.atoms[place].is_sign(*_BREAKS):
            marks.append(self.atoms[place].text)
            if marks[-1] == ROW:
                self.column = 0
            elif marks[-1] == "&":
                self.column += 1
            place += 1
        span = self.atoms[first].start, self.atoms[place - 1].end
        link = self.link_at(marks)
        if place == len(self.atoms):
            self.close(span[0])
        elif first in self.inside or (self.side.atoms and not self.is_complete):
            pass
        elif not self.side.atoms:
            if len(self.chain.sides) == 1 and link == "row" and self.chain.link != "implies":
                self.begin(link, *span)
        elif self.atoms[place].is_sign(*RELATIONS):
            if link == "row" or (marks.count("&") > 1 and len(self.chain.sides) > 1):
                self.begin(link, *span)
        elif self.parts_statements(place, marks):
            self.begin(link, *span)
        return place

    def link_at(self, marks: list[str]) -> str:
        if self.chain.link == "clause" and marks[-1] == GAP:
            return ""
        if ROW in marks:
            return "row"
        return "column" if "&" in marks else ""

    def parts_statements(self, place: int, marks: list[str]) -> bool:
        following = self.atoms[place]
        is_new = self.has_relation(place, ROW)
        if following.is_sign(*OPERATORS):
            is_row_start = marks[-1] == ROW and len(self.chain.sides) > 1
            return following.text == "-" and is_new and is_row_start
        is_aside = following.kind == "text" or self.is_numbering(place) or self.is_comment(place)
        if following.is_sign("|", IMPLIES, ARROW, DOTS, r"\forall") or is_aside or is_new:
            return True
        # A row with no relation is a new left side if one follows, and else goes on.
        next_row = [x for x in self.atoms[place:] if not x.is_sign("&", GAP)]
        end = next((k for k, x in enumerate(next_row[:-1]) if x.is_sign(ROW)), None)
        is_left = marks[-1] == ROW and end is not None and next_row[end + 1].is_sign(*RELATIONS)
        return is_left or len(self.chain.sides) == 1

    def words(self, atom: Atom, place: int) -> None:
        following = self.atoms[place + 1] if place + 1 < len(self.atoms) else None
        is_last = following is None or following.is_sign(*_BREAKS, ",", ".", ";", IMPLIES)
        is_operand = following is not None and (
            following.is_sign(*RELATIONS, *OPERATORS) or following.is_script()
        )
        is_named = not self.is_complete and (is_operand or (is_last and bool(self.side.relation)))
        is_named |= (
            not self.side.atoms
            and following is not None
            and following.is_sign("&", "(")
            and atom.text[-1] != " "
        )
        is_per = len(self.side.atoms) > 1 and self.side.atoms[-1].is_sign("/") and is_last
        if (
            is_per
            and _UNIT.fullmatch(atom.text)
            and plain(self.side.atoms[-2:-1])[-1] in "%0123456789"
        ):
            self.side.remark = self.side.atoms.pop().text + atom.text
        elif self.is_complete and scale_of(atom):
            self.side.atoms.append(atom)
        elif self.is_complete and _UNIT.fullmatch(atom.text):
            self.add_unit(atom)
        elif is_named and not atom.text.rstrip().endswith(":"):
            self.side.atoms.append(atom)
        elif _CLAUSE.match(atom.text):
            self.begin("clause", atom.start, atom.end)
        elif _CONNECTIVE.match(atom.text) or atom.text.rstrip().endswith((":", ".", ",")):
            self.begin("", atom.start, atom.end)
        elif self.is_complete and self.is_remark(atom, is_last, is_operand):
            self.side.remark = atom.text.strip()
            if not is_operand:
                self.begin("", atom.end, atom.end)
        elif not self.side.atoms and len(self.chain.sides) == 1 and " " in atom.text:
            self.begin("", atom.start, atom.end)
            self.chain.is_captioned = True
        else:
            self.side.atoms.append(atom)

    def add_unit(self, atom: Atom) -> None:
        """A second unit in one side, as in 2 years + 6 months, stops the reader."""
        if self.side.remark.rstrip("s") in ("", atom.text.strip().rstrip("s")):
            self.side.remark = atom.text.strip()
        else:
            self.side.atoms.append(replace(atom, kind="sign", text=typeset([atom])))

    def is_remark(self, atom: Atom, is_last: bool, is_operand: bool) -> bool:
        """As opposed to a factor, as in 2\\text{Price}."""
        is_apart = atom.text[0] in " (" or " " in atom.text.strip()
        return is_apart or (
            (is_last or is_operand)
            and plain(self.side.atoms[-1:])[-1:] in "%0123456789"
            and atom.text.islower()
        )

    def other(self, atom: Atom, place: int) -> None:
        is_last = place + 1 == len(self.atoms) or self.atoms[place + 1].is_sign(*_BREAKS)
        if atom.is_sign(IMPLIES) or (atom.is_sign(ARROW) and len(self.chain.sides) > 1):
            self.begin("implies", atom.start, atom.end)
        elif atom.is_sign(r"\forall"):
            self.begin("clause", atom.start, atom.end)
        elif atom.is_sign(",", ";"):
            self.comma(atom, place)
        elif atom.is_sign(":") and (is_last or len(self.chain.sides) == 1):
            self.begin("", atom.start, atom.end)
        elif atom.is_sign(".") and self.side.atoms:
            if is_last or self.is_numbering(place + 1) or self.atoms[place + 1].kind == "text":
                self.begin("", atom.start, atom.end)
            else:  # some write a product with a full stop
                self.side.atoms.append(replace(atom, text=r"\cdot"))
        elif not (atom.is_sign(".") or (atom.is_sign("?") and is_last)):
            self.side.atoms.append(atom)

    def comma(self, atom: Atom, place: int) -> None:
        item = list(self.ahead(place + 1, ",", ";", *_BREAKS))
        is_item = item and item[0].kind != "text" and not self.is_numbering(place + 1)
        if (
            is_item
            and len(self.chain.sides) > 1
            and not self.has_relation(place + 1, ",", ";", ROW)
        ):
            self.chain.is_list = True
            self.side.atoms.append(atom)
        else:
            self.begin("", atom.start, atom.end)
