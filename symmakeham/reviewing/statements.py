"""A document as the chains that it states, in order, between the bounds of its parts."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from symmakeham.notation.parsing.tokens import MAX_LENGTH
from symmakeham.notation.tex.atoms import Atom, Unreadable, atoms_of, typeset
from symmakeham.notation.tex.chains import OPERATORS, RELATIONS, Chain, Side, chains_of
from symmakeham.notation.tex.commands import GAP, IMPLIES, ROW, TEXTS
from symmakeham.notation.tex.habits import Habits
from symmakeham.notation.tex.numbers import Separators, with_numbers
from symmakeham.notation.tex.reader import survey
from symmakeham.reviewing import cues
from symmakeham.reviewing.sources.pieces import Block, Heading, Passage, Piece, Text

_LAYOUT = re.compile(
    r"\\(label|tag\*?)\{[^{}]*\}|\\(nonumber|notag)\b|(?<!\\)&"
    r"|\\(begin|end)\{(align|equation|gather|multline|eqnarray|split|flalign|displaymath)\w*\*?\}(\{\d\})?"
    r"|\\begin\{empheq\}\s*(\[.*?\])?\{[\w*]+\}|^\s*\[box=.*?\]\s*\{[\w*]+\}"
)
_LONGEST_QUALIFIER = 15  # characters between a formula and its range, as in ", for all "
_KEPT_PROSE, _ASKING_PROSE = 1_000, 100  # characters that any cue, and that "find", can lie back
_QUOTED = 200  # characters that are shown of a formula that cannot be read
_CAPTIONED_SIDE = 5  # atoms; so short a side ends the words before it, as in "cost at 5% = ..."


class Bound(Enum):
    SECTION = auto()
    EXAMPLE = auto()
    SOLUTION = auto()
    END = auto()  # of an example or a solution


@dataclass(frozen=True)
class Written:
    """One side of a chain, and where it stands."""

    side: Side
    text: Text

    @property
    def latex(self) -> str:
        source = _LAYOUT.sub(" ", self.text.content[self.side.start : self.side.end])
        return re.sub(
            r"^(\\\\|\\q?quad|\s)+|(\\\\|\\q?quad|[\s,.;])+$", "", " ".join(source.split())
        )

    @property
    def line(self) -> int:
        """That of the relation before it, or else of its first atom."""
        is_first = not self.side.relation and self.side.atoms
        return self.text.line(self.side.atoms[0].start if is_first else self.side.start - 1)

    @property
    def typeset(self) -> str:
        return typeset(self.side.atoms)


@dataclass
class Statement:
    """`before` is the prose since the last formula. `follows` is set by an arrow."""

    sides: list[Written]
    before: str = ""
    is_display: bool = False
    follows: bool = False
    is_followed: bool = False
    is_labelled: bool = False  # by words in its own row
    is_supposed: bool = False
    is_qualified: bool = False
    is_list: bool = False
    is_later_row: bool = False  # of one display
    failure: Unreadable | None = None

    @property
    def is_result(self) -> bool:
        """Whether it gives a number, with no words before it."""
        last = self.sides[-1].side.atoms if len(self.sides) > 1 else []
        return bool(last) and last[0].kind == "number" and not self.before.strip()


@dataclass(frozen=True)
class Asked:
    """A symbol that the prose asks for, as in "find $i$"."""

    symbol: Written


Item = Statement | Asked | Bound | str  # a string is prose


@dataclass
class Outline:
    habits: Habits
    items: list[Item] = field(default_factory=list)


@dataclass
class _Formula:
    passage: Passage
    atoms: list[Atom]
    failure: Unreadable | None = None


def outline(pieces: Iterable[Piece]) -> Outline:
    items = list(_joined(_items(pieces)))
    separators = Separators.of(x.atoms for x in items if isinstance(x, _Formula))
    builder = _Builder(separators)
    for item in items:
        builder.add(item)
    return Outline(survey(builder.chains, Habits(separators)), builder.items)


def _bound(title: str) -> Bound | None:
    if cues.SOLUTION.search(title) and not re.search(r"(?i)(problem|exercise|question) *\d", title):
        return Bound.SOLUTION
    return Bound.EXAMPLE if cues.EXAMPLE.search(title) else None


def _items(pieces: Iterable[Piece]) -> Iterator[_Formula | Bound | str]:
    for piece in pieces:
        if isinstance(piece, Passage):
            yield _read(piece)
        elif isinstance(piece, Heading):
            yield _bound(piece.title) or Bound.SECTION
            yield f"\n{piece.title}\n"
        elif isinstance(piece, Block):
            name = "".join(piece.name.split()[:1])
            if bound := _bound(re.sub(r"^my|block$|box$", "", name)):
                yield Bound.END if piece.is_end or name.endswith("-end}") else bound
            elif re.search("(?i)theorem|lemma|proposition|definition|corollary", name):
                yield Bound.END
        elif isinstance(piece, str):
            yield from _in_prose(piece)


def _in_prose(prose: str) -> Iterator[Bound | str]:
    prose = re.sub(r"\s{2,}", lambda gap: "\n\n" if gap[0].count("\n") > 1 else gap[0][0], prose)
    marks = [(x.start(), Bound.EXAMPLE) for x in cues.RUN_IN_EXAMPLE.finditer(prose)]
    marks += [(x.start(), Bound.SOLUTION) for x in cues.RUN_IN_SOLUTION.finditer(prose)]
    place = 0
    for start, bound in sorted(marks, key=lambda mark: mark[0]):
        yield from (prose[place:start], bound)
        place = start
    yield prose[place:]


def _read(passage: Passage) -> _Formula:
    try:
        if len(passage.tokens) > MAX_LENGTH:
            raise Unreadable(
                f"A formula is limited to {MAX_LENGTH:,} characters.", "", passage.start
            )
        return _Formula(passage, atoms_of(passage.tokens))
    except Unreadable as failure:
        return _Formula(passage, [], failure)


def _starts_with(atoms: Iterable[Atom], *signs: str) -> bool:
    first = next((atom for atom in atoms if not atom.is_sign(ROW, GAP, "&")), None)
    return first is not None and first.is_sign(*signs)


def _joined(items: Iterable[_Formula | Bound | str]) -> Iterator[_Formula | Bound | str]:
    """Two displays are one where a side is broken between them."""
    held: _Formula | None = None
    for item in items:
        if held is not None and isinstance(item, str) and not item.strip():
            continue
        if held is not None and isinstance(item, _Formula) and _goes_on(held, item):
            row = Atom("sign", ROW, held.passage.end, item.passage.start)
            passage = replace(held.passage, end=item.passage.end)
            held = _Formula(passage, [*held.atoms, row, *item.atoms])
            continue
        if held is not None:
            yield held
        held = item if isinstance(item, _Formula) and item.passage.is_display else None
        if held is None:
            yield item
    if held is not None:
        yield held


def _goes_on(first: _Formula, second: _Formula) -> bool:
    if first.passage.text is not second.passage.text or not second.passage.is_display:
        return False
    has_relation = any(atom.is_sign(*RELATIONS) for atom in second.atoms)
    starts = OPERATORS if not has_relation else ("+", r"\cdot")
    return _starts_with(reversed(first.atoms), *OPERATORS, "=") or _starts_with(
        second.atoms, *starts
    )


def _may_go_on(chain: Chain, first: Chain) -> bool:
    """Whether a later formula may continue it. `first` is the first chain of its own formula."""
    if chain.link == "clause":
        return False
    if chain is first:
        return True
    is_aside = chain.link == "" and len(first.sides) > 1
    return not is_aside and len(chain.sides) > 1


class _Builder:
    def __init__(self, separators: Separators) -> None:
        self.separators = separators
        self.items: list[Item] = []
        self.chains: list[Chain] = []
        self.prose = ""
        self.last: Statement | None = None
        self.open: Statement | None = None  # which a formula that starts with = goes on from
        self.has_arrow = False

    def add(self, item: _Formula | Bound | str) -> None:
        if isinstance(item, _Formula):
            self.add_formula(item)
            return
        self.items.append(item)
        if isinstance(item, Bound):
            self.prose, self.last = "", None
            return
        is_qualifier = cues.QUALIFYING.match(item) and len(item) <= _LONGEST_QUALIFIER
        if self.last and not self.prose.strip() and is_qualifier:
            self.last.is_qualified = True
        self.prose = (self.prose + item)[-_KEPT_PROSE:]

    def add_formula(self, formula: _Formula) -> None:
        passage = formula.passage
        if formula.failure is not None:
            sides = [Written(Side("", passage.start, [], passage.start + _QUOTED), passage.text)]
            self.items.append(Statement(sides, failure=formula.failure))
        chains = chains_of(with_numbers(formula.atoms, self.separators), passage.start, passage.end)
        self.chains += chains
        if all(len(chain.sides) == 1 for chain in chains) and not passage.is_display:
            if chains and cues.ASKING.search(self.prose[-_ASKING_PROSE:]):
                self.items.append(Asked(Written(chains[0].sides[0], passage.text)))
            self.prose += " x "  # a lone symbol is a word of its sentence
            return
        made = [self.statement(chain, passage, place) for place, chain in enumerate(chains)]
        self.add_statements(made, chains)
        self.has_arrow = _starts_with(reversed(formula.atoms), IMPLIES)
        self.prose = ""

    def statement(self, chain: Chain, passage: Passage, place: int) -> Statement:
        before = self.prose if place == 0 or chain.link == "" else ""
        is_listed = (
            self.last is not None and cues.LISTING.fullmatch(before) and self.last.is_supposed
        )
        is_cued = cues.SUPPOSING.search(before) or cues.OPTION.search(before)
        is_disowned = cues.DISOWNING.search(cues.last_sentence(before))
        is_caption = chain.is_captioned and len(chain.sides[0].atoms) <= _CAPTIONED_SIDE
        is_after_arrow = place == 0 and self.has_arrow and not before.strip()
        made = Statement(
            [Written(side, passage.text) for side in chain.sides],
            before,
            passage.is_display,
            follows=chain.link == "implies" or is_after_arrow,
            is_supposed=any((is_listed, is_cued, is_disowned, is_caption, chain.link == "clause")),
            is_qualified=chain.is_qualified,
            is_list=chain.is_list,
            is_later_row=place > 0 and chain.link == "row",
        )
        if chain.is_list and self.last is not None and (place or not before.strip(" ,\n")):
            self.last.is_qualified = True  # as in C_t = c, t = 1, ..., n - 1
        if made.follows and self.last is not None:
            self.last.is_followed = True
        has_words = any(token.text in TEXTS for token in passage.tokens)
        made.is_labelled = has_words or (place > 0 and chain.link in ("", "column"))
        self.last = made
        return made

    def add_statements(self, made: Sequence[Statement], chains: Sequence[Chain]) -> None:
        for statement, chain in zip(made, chains, strict=True):
            is_near = statement.is_display or not self.prose.strip(" \n\\")
            if not chain.sides[0].atoms and self.open is not None and is_near:
                self.move_to_end(self.open)
                self.open.sides += statement.sides[1:]
                continue
            if not chain.sides[0].atoms:  # as in "the coupon $= 5000(0.038) = 190$"
                statement.sides = statement.sides[1:]
            self.items.append(statement)
            is_main = statement.is_display or self.open is None or not self.open.is_display
            if is_main and _may_go_on(chain, chains[0]):
                self.open = statement

    def move_to_end(self, statement: Statement) -> None:
        """What was said between its parts is in force for it."""
        for place in reversed(range(len(self.items))):
            if isinstance(self.items[place], Bound):
                return
            if self.items[place] is statement:
                self.items.append(self.items.pop(place))
                return
