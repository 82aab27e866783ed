"""The small slips that an author makes, as changes to a side that would undo them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import NamedTuple

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.trees import ONE, RATE, Node, spelled
from symmakeham.notation.symbols.actuarial import ANNUITIES

_LETTERS = ("i", "d", "v", "delta")
_V = trees.name("v")
# What is drawn from a step to put in it, so that the slips to try stay few.
_MOST_NAMES, _MOST_GROWTHS, _MOST_TERMS = 10, 2, 3
_BARE = 4  # parts; so short a script or index is described with the symbol that has it
_TERM, _RATE, _FREQUENCY, _DEFERRAL = range(4)  # the places of an annuity's parts


class Rank(IntEnum):
    """The kinds of slip, from the likeliest."""

    SIGN = 0
    OFF_BY_ONE = 1  # a count or a date, as in advance for in arrears; also i^m for i^(m)
    LOOKALIKE = 2  # a related symbol, or the same terms without their bracket
    OMISSION = 3  # of a factor or a frequency; also a mistyped number
    MIX_UP = 4  # one name or operation for another
    SPECIAL_CASE = 5  # 0 or 1 for a name, or the other way in an exponent
    SURPLUS = 6  # a term or a factor too many


@dataclass(frozen=True)
class Slip:
    """`old` should be `new`, which makes the side `side`.

    One that `is_loose` would also turn many a true hypothesis into an identity.
    """

    old: Node
    new: Node
    side: Node
    rank: Rank
    is_loose: bool = False
    is_for_left: bool = False  # on the right, it would be a step to a special case

    @property
    def is_common(self) -> bool:
        return self.rank <= Rank.LOOKALIKE

    @property
    def is_renaming(self) -> bool:
        """Whether it puts one name for another, and not only a capital for a small letter."""
        old, new = (trees.free_names(x) for x in (self.old, self.new))
        return self.rank is Rank.MIX_UP and {x.lower() for x in old} != {x.lower() for x in new}

    @property
    def is_other_case(self) -> bool:
        """Whether it turns one true formula into its twin, as for payments in advance."""
        is_negated = self.new == self.side and self.new == trees.negated(self.old)
        return is_negated or (
            self.old.kind == self.new.kind == "annuity" and self.old.text != self.new.text
        )

    def describe(self, rate: Node) -> str:
        new, old = (
            trees.rewritten(x, lambda node: rate if node == RATE else node)
            for x in (self.new, self.old)
        )
        return f"{spelled(new)} for {spelled(old)}"


class Change(NamedTuple):
    """What to put in the place of one part of a side."""

    new: Node
    rank: Rank
    is_loose: bool = False


def slips(side: Node, other: Node) -> Iterator[Slip]:
    """`other` is the other side of the step, which may hold what was meant."""
    pool = _Pool(side, other)
    for new, rank, is_loose in pool.of_term(side):
        yield Slip(side, new, new, rank, is_loose)
    yield from pool.within(side)
    for index in (x for x in pool.names if x.text in tuple("tkn") and x.text not in pool.own):
        general = _generalised(side, index)
        yield Slip(side, general, general, Rank.SPECIAL_CASE, is_for_left=True)


def _generalised(side: Node, index: Node) -> Node:
    """With A(t) for A(1), and A(t - 1) for A(0)."""

    def moved(node: Node) -> Node:
        if node.kind != "sequence" or node.parts[0] not in (ONE, trees.ZERO):
            return node
        place = trees.collected(trees.added(index, node.parts[0], trees.negated(ONE)))
        return node.with_parts(place, *node.parts[1:])

    return trees.rewritten(side, moved)


def _neighbours(tree: Node) -> list[Node]:
    """One more, and one less."""
    if tree == trees.INFINITY:
        return []
    return [trees.collected(trees.added(tree, step)) for step in (ONE, trees.negated(ONE))]


def _off_by_one(tree: Node, *places: int) -> Iterator[Change]:
    for place in places:
        for new in _neighbours(tree.parts[place]):
            yield Change(_with_part(tree, place, new), Rank.OFF_BY_ONE)


def _with_part(tree: Node, place: int, new: Node) -> Node:
    return tree.with_parts(*tree.parts[:place], new, *tree.parts[place + 1 :])


def _without(parts: tuple[Node, ...], place: int) -> tuple[Node, ...]:
    return (*parts[:place], *parts[place + 1 :])


def _fixed_place(tree: Node) -> int | None:
    """That of a part which is no value: an index, a variable, or the letter of a nominal rate."""
    if tree.kind in ("tuple", "nominal"):
        return 0
    return 1 if tree.is_call("Limit", "Subs", "Derivative") else None


def _sign_and_size(term: Node) -> tuple[Callable[[Node], Node], Node]:
    """A function that puts the sign back, and the term without it."""
    if term.kind == "negative":
        return trees.negated, term.parts[0]
    return trees.multiplied, term


def _distinct(nodes: Iterable[Node]) -> list[Node]:
    return list(dict.fromkeys(nodes))


def _factors(term: Node) -> tuple[Node, ...]:
    return term.parts if term.kind == "product" else (term,)


class _Pool:
    """The names, rates and discount factors of a step, and the changes that they suggest."""

    def __init__(self, side: Node, other: Node) -> None:
        nodes = [*trees.walk(side), *trees.walk(other)]
        annuities = [x for x in nodes if x.kind == "annuity"]
        self.has_nominal = any(x.kind in ("nominal", "annuity") for x in nodes)
        self.own = trees.free_names(side)
        names = _distinct(x for x in nodes if x.kind == "name" and x != trees.INFINITY)
        self.names = names[:_MOST_NAMES]
        self.rates = _distinct(x.parts[_RATE] for x in annuities if x.parts[_RATE] != RATE)
        terms = [x.parts[_TERM] for x in annuities]
        terms += [x for x in self.names if x.text in tuple("nmtT")]
        growths = [
            x.parts[0] for x in nodes if x.kind == "power" and x.parts[0].kind in ("sum", "number")
        ]
        growths += [trees.added(ONE, x) for x in self.rates or [trees.name("i")]]
        has_v = _V in nodes or (annuities and not self.rates)
        factors = [_V, *(trees.raised(_V, x) for x in terms)] if has_v else []
        for growth in _distinct(growths)[:_MOST_GROWTHS]:
            for power in [ONE, *_distinct(terms)[:_MOST_TERMS]]:
                factors += [trees.raised(growth, x) for x in (power, trees.negated(power))]
        self.factors = _distinct(factors)

    def within(self, tree: Node) -> Iterator[Slip]:
        for new, rank, is_loose in self.of(tree):
            yield Slip(tree, new, new, rank, is_loose)
        fixed = _fixed_place(tree)
        is_symbol = tree.kind in ("power", "annuity", "tuple", "sequence", "negative")
        for place, part in enumerate(tree.parts):
            if place == fixed:
                continue
            for slip in self.within(part):
                whole = _with_part(tree, place, slip.side)
                if is_symbol and slip.old == part and trees.size(part) <= _BARE:
                    yield Slip(tree, whole, whole, slip.rank, slip.is_loose)
                else:
                    yield Slip(slip.old, slip.new, whole, slip.rank, slip.is_loose)

    def of(self, tree: Node) -> Iterator[Change]:
        match tree.kind:
            case "name":
                yield from self.of_name(tree)
            case "number" if tree.text in ("0", "1"):
                yield from (Change(x, Rank.SPECIAL_CASE, is_loose=True) for x in self.names)
            case "sum":
                yield from self.of_sum(tree)
            case "product":
                yield from self.of_product(tree)
            case "power":
                yield from self.of_power(tree)
            case "annuity":
                yield from self.of_annuity(tree)
            case "nominal":
                letter, frequency = tree.parts
                twin = trees.name("i" if letter.text == "d" else "d")
                yield Change(tree.with_parts(twin, frequency), Rank.LOOKALIKE)
                yield Change(letter, Rank.OMISSION, is_loose=True)
            case "tuple":  # an index, and then its limits
                yield from _off_by_one(tree, *range(1, len(tree.parts)))
            case "sequence":
                yield from _off_by_one(tree, *range(len(tree.parts)))
            case "call" if tree.text == "exp":
                yield Change(tree.with_parts(trees.negated(tree.parts[0])), Rank.SIGN)

    def of_name(self, tree: Node) -> Iterator[Change]:
        if tree.text in _LETTERS:
            yield from (Change(trees.name(x), Rank.LOOKALIKE) for x in _LETTERS if x != tree.text)
        if tree.text in ("i", "d"):
            for frequency in (x for x in self.names if x.text in ("m", "p")):
                yield Change(Node("nominal", 0, "", (tree, frequency)), Rank.OMISSION)
        if tree == _V:
            yield from (Change(x, Rank.OMISSION) for x in self.factors if x.kind == "power")
        for other in self.names:
            if other != tree and tree != trees.INFINITY:
                # With both letters on one side, the author has not simply called one the other.
                is_sure = other.text in self.own or other.text.lower() == tree.text.lower()
                yield Change(other, Rank.MIX_UP, is_loose=not is_sure)

    def of_term(self, term: Node) -> Iterator[Change]:
        yield Change(trees.negated(term), Rank.SIGN)
        signed, size = _sign_and_size(term)
        for factor in self.factors:
            yield Change(signed(trees.multiplied(*_factors(size), factor)), Rank.OMISSION)

    def of_sum(self, tree: Node) -> Iterator[Change]:
        terms = tree.parts
        for place, term in enumerate(terms):
            for new, rank, is_loose in self.of_term(term):
                yield Change(_with_part(tree, place, new), rank, is_loose)
            is_suspect = terms.count(term) > 1 or (term.kind == "name" and self.has_nominal)
            shorter = trees.added(*_without(terms, place))
            yield Change(shorter, Rank.SURPLUS, is_loose=not is_suspect)
            for end in range(place + 2, len(terms) + 1):
                for bracketed in _bracketings(terms[place:end]):
                    regrouped = trees.added(*terms[:place], bracketed, *terms[end:])
                    yield Change(regrouped, Rank.LOOKALIKE)

    def of_product(self, tree: Node) -> Iterator[Change]:
        parts = tree.parts
        for place, factor in enumerate(parts):
            shorter = trees.multiplied(*_without(parts, place))
            yield Change(shorter, Rank.SURPLUS, is_loose=factor not in self.factors)
            if place:
                flipped = factor.parts[0] if factor.kind == "inverse" else trees.inverted(factor)
                yield Change(_with_part(tree, place, flipped), Rank.MIX_UP)
                power = trees.raised(parts[place - 1], factor)
                with_power = trees.multiplied(*parts[: place - 1], power, *parts[place + 1 :])
                yield Change(with_power, Rank.MIX_UP, is_loose=factor.kind != "number")
        if len(parts) == 2 and parts[1].kind == "inverse":
            above, inverse = parts
            yield Change(trees.divided(inverse.parts[0], above), Rank.MIX_UP)
            if above.kind == "sum":  # the bar may belong under its last term alone
                last = trees.multiplied(above.parts[-1], inverse)
                yield Change(trees.added(*above.parts[:-1], last), Rank.MIX_UP)

    def of_power(self, tree: Node) -> Iterator[Change]:
        base, exponent = tree.parts
        yield Change(trees.raised(base, trees.negated(exponent)), Rank.SIGN)
        yield from (Change(trees.raised(base, x), Rank.OFF_BY_ONE) for x in _neighbours(exponent))
        for count in (x for x in self.names if x.text in tuple("nmtpT")):
            yield Change(trees.raised(base, trees.multiplied(exponent, count)), Rank.OMISSION)
        yield Change(base, Rank.SPECIAL_CASE, is_loose=base.kind != "sum" and base != _V)
        if base.text in ("i", "d"):
            yield Change(Node("nominal", 0, "", tree.parts), Rank.OFF_BY_ONE)

    def of_annuity(self, tree: Node) -> Iterator[Change]:
        own = ANNUITIES[tree.text]
        for letters, kind in ANNUITIES.items():
            traits = ("timing", "shape", "accumulated")
            if sum(getattr(kind, x) != getattr(own, x) for x in traits) == 1:
                rank = Rank.LOOKALIKE if kind.timing == own.timing else Rank.OFF_BY_ONE
                yield Change(Node("annuity", tree.at, letters, tree.parts), rank)
        yield from _off_by_one(tree, _TERM)
        if tree.parts[_DEFERRAL] != trees.ZERO:
            yield from _off_by_one(tree, _DEFERRAL)
        if tree.parts[_FREQUENCY] != ONE:
            yield Change(_with_part(tree, _FREQUENCY, ONE), Rank.OMISSION)
        for rate in self.rates:
            yield Change(_with_part(tree, _RATE, rate), Rank.MIX_UP)


def _bracketings(terms: tuple[Node, ...]) -> Iterator[Node]:
    """The terms with a bracket put back: a b + c as a (b + c), and a + b c as (a + b) c."""
    first, last = terms[0], terms[-1]
    is_negative = first.kind == "negative"
    factors = _factors(first.parts[0] if is_negative else first)
    for cut in range(0 if is_negative else 1, len(factors)):
        head = factors[cut]
        inner = trees.added(
            head.parts[0] if head.kind == "inverse" else trees.multiplied(*factors[cut:]),
            *terms[1:],
        )
        new = trees.multiplied(
            *factors[:cut], trees.inverted(inner) if head.kind == "inverse" else inner
        )
        yield trees.negated(new) if is_negative else new
    signed, size = _sign_and_size(last)
    factors = _factors(size)
    for cut in range(1, len(factors)):
        yield trees.multiplied(
            trees.added(*terms[:-1], signed(trees.multiplied(*factors[:cut]))), *factors[cut:]
        )
    if size.kind == "power":
        yield trees.raised(trees.added(*terms[:-1], signed(size.parts[0])), size.parts[1])
    if len(factors) == 2 and factors[1].kind == "inverse" and len(terms) == 2:
        yield trees.multiplied(first, signed(size))


def renumberings(tree: Node) -> Iterator[tuple[Node, Callable[[Node], Node]]]:
    """Each number in it, with a function that gives the tree with something else there."""
    if tree.kind == "number":
        yield tree, lambda new: new
    for place, part in enumerate(tree.parts):
        for old, build in renumberings(part):
            yield old, partial(_rebuilt, tree, place, build)


def _rebuilt(tree: Node, place: int, build: Callable[[Node], Node], new: Node) -> Node:
    return _with_part(tree, place, build(new))
