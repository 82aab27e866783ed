"""The sides of a statement as trees, and the rates that its symbols may be at."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.trees import ONE, RATE, Node
from symmakeham.notation.tex import conventions
from symmakeham.notation.tex.atoms import Unreadable
from symmakeham.notation.tex.grammar import read_side
from symmakeham.notation.tex.habits import Doubt, Habits
from symmakeham.notation.tex.names import RATE_LETTERS
from symmakeham.reviewing import cues
from symmakeham.reviewing.context import Context
from symmakeham.reviewing.statements import Statement, Written

EQUALITIES = ("=", ":=", "~")
# Of the other readings of a step. Each one more is a chance to confirm it by luck.
_MOST_DOUBTS, _MOST_RATES = 6, 9
_LONGEST_CONSTANT = 2  # digits, as in 12; a longer number belongs to a particular problem
_RATE_NAMES = ("i", "j", "r", "y")
Pair = tuple[Node, Node]


@dataclass(frozen=True)
class Side:
    """It has a `tree`, or else a `failure`."""

    written: Written
    tree: Node | None
    doubts: tuple[Doubt, ...] = ()
    failure: Unreadable | None = None

    @classmethod
    def read(cls, written: Written, habits: Habits, flipped: Sequence[Doubt] = ()) -> "Side":
        try:
            read = read_side(written.side.atoms, habits, flipped)
        except Unreadable as failure:
            return cls(written, None, failure=failure)
        return cls(written, read.tree, tuple(dict.fromkeys(doubt for doubt, _ in read.doubts)))


@dataclass(frozen=True)
class Rates:
    """The first is the likeliest. An alarm may rest on it only if it `is_sure`."""

    options: tuple[Node, ...]
    is_sure: bool
    stated: Node | None  # by the chain itself

    @classmethod
    def of(cls, sides: Sequence[Node], context: Context) -> "Rates":
        sides = sides or [ONE]
        stated = list(dict.fromkeys(conventions.stated_rates(*sides)))
        letters = [x for x in _RATE_NAMES if not any(_is_coupon(x, side) for side in sides)]
        named = [x for x in letters if x in trees.free_names(*sides)]
        default = context.known.rate
        usual = default or conventions.USUAL_RATE
        seen = [x for side in sides for x in _growth_rates(side)]
        is_usual_meant = (
            default or is_letter(sides[0]) or "i" in named or usual in context.known.values
        )
        if stated:
            options = [*stated, usual, *seen]
        elif is_usual_meant or not (seen or named):
            options = [usual, *seen]
        else:
            options = [*seen, *map(trees.name, named), usual]
        valued = [x for x in map(trees.name, letters) if x in context.known.values]
        options += map(trees.name, named)
        if context.recent_rate:
            options.append(context.recent_rate)
        options += valued
        options += map(trees.number, context.percentages)
        options = list(dict.fromkeys([*options, conventions.USUAL_RATE]))[:_MOST_RATES]
        is_sure = len(stated) == 1 or (
            not stated and options[0] == usual and len({*valued, usual}) < 2
        )
        return cls(tuple(options), is_sure, stated[0] if stated else None)


def _is_coupon(letter: str, side: Node) -> bool:
    """As the r of F r is, which is a share of the face value."""
    factors = {trees.name("F"), trees.name(letter)}
    return letter == "r" and any(
        factors <= {*x.parts} for x in trees.walk(side) if x.kind == "product"
    )


def _growth_rates(side: Node) -> Iterator[Node]:
    """The x of each 1 + x, the 0.05 of each 1.05, and each small number that divides."""
    for node in trees.walk(side):
        if node.kind == "sum" and len(node.parts) == 2 and ONE in node.parts:
            other = node.parts[1] if node.parts[0] == ONE else node.parts[0]
            is_rate = other.kind in ("name", "number", "sequence") or (
                other.kind == "product" and other.parts[-1].kind == "inverse"
            )
            if is_rate and not conventions.needs_rate(other) and other.text not in tuple("nmtk"):
                yield other
        elif node.kind == "number" and node.text.startswith(("1.0", "1.1", "1.2")):
            yield trees.number("0" + node.text[1:])
        elif node.kind == "inverse" and node.parts[0].text.startswith("0."):
            yield node.parts[0]


@dataclass(frozen=True)
class Step:
    """`place` counts the steps of the chain from 0. It has a `pair` only if it `is_read`."""

    statement: Statement
    place: int
    before: Side
    after: Side
    rates: Rates
    habits: Habits

    @cached_property
    def pair(self) -> Pair:
        assert self.before.tree is not None and self.after.tree is not None
        return self.before.tree, self.after.tree

    @property
    def relation(self) -> str:
        return self.after.written.side.relation

    @property
    def is_read(self) -> bool:
        return self.before.tree is not None and self.after.tree is not None

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        return tuple(dict.fromkeys(self.before.doubts + self.after.doubts))

    @property
    def is_asked(self) -> bool:
        """Whether its sentence makes it an equation to solve, or no claim of the author's."""
        return bool(cues.POSING.search(cues.last_sentence(self.statement.before)))

    @property
    def changes_unit(self) -> bool:
        units = {x.written.side.remark.rstrip("s") for x in (self.before, self.after)}
        return len(units - {""}) > 1

    @property
    def has_data(self) -> bool:
        """Whether it holds the numbers of a particular problem."""
        numbers = (x.text for side in self.pair for x in trees.walk(side) if x.kind == "number")
        return any(not text.isdigit() or len(text) > _LONGEST_CONSTANT for text in numbers)

    def other_readings(self) -> Iterator[Pair]:
        """With one doubt at a time settled the other way."""
        for doubt in self.doubts[:_MOST_DOUBTS]:
            left, right = (
                (Side.read(x.written, self.habits, [doubt]) if doubt in x.doubts else x).tree
                for x in (self.before, self.after)
            )
            if left is not None and right is not None and (left, right) != self.pair:
                yield left, right


def is_letter(tree: Node) -> bool:
    return tree.kind == "name" and tree.text in RATE_LETTERS


def is_standard(tree: Node) -> bool:
    """Whether it is one of the symbols that every textbook has."""
    return is_letter(tree) or tree.kind in ("annuity", "nominal") or conventions.has_own_rate(tree)


def is_head(tree: Node) -> bool:
    """Whether it is one symbol, which an equation could define."""
    is_name = tree.kind == "name" and bool(trees.free_names(tree))
    return is_name or tree.kind == "sequence" or is_standard(tree)


def read_as(pair: Pair, relation: str, rate: Node) -> str:
    def shown(node: Node) -> Node:
        is_spelled_out = node == RATE or conventions.has_own_rate(node)
        if is_spelled_out and node.text != "d":
            return conventions.standard(node, rate) or node
        return node

    left, right = (trees.spelled(trees.rewritten(side, shown)) for side in pair)
    return f"{left} {relation.replace(':=', '=')} {right}"
