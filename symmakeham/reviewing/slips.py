"""The small slips that an author makes, as changes to a side that would undo them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.trees import ONE, RATE, Node, spelled
from symmakeham.notation.symbols.actuarial import ANNUITIES

_LETTERS = ("i", "d", "v", "delta")
_V = trees.name("v")


@dataclass(frozen=True)
class Slip:
    """`old` should be `new`, which makes the side `side`. The likelier have a lower `rank`.

    One that `is_loose` would also turn many a true hypothesis into an identity.
    """

    old: Node
    new: Node
    side: Node
    rank: int
    is_loose: bool = False
    is_for_left: bool = False  # on the right, it would be a step to a special case

    @property
    def is_renaming(self) -> bool:
        """Whether it puts one name for another, and not only a capital for a small letter."""
        old, new = (trees.free_names(x) for x in (self.old, self.new))
        return self.rank == 4 and {x.lower() for x in old} != {x.lower() for x in new}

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


Change = tuple[Node, int, bool]  # what to put, its rank, and whether it is loose


def slips(side: Node, other: Node) -> Iterator[Slip]:
    """`other` is the other side of the step, which may hold what was meant."""
    pool = _Pool(side, other)
    for new, rank, is_loose in pool.of_term(side):
        yield Slip(side, new, new, rank, is_loose)
    yield from pool.within(side)
    for index in (x for x in pool.names if x.text in tuple("tkn") and x.text not in pool.own):
        yield Slip(side, _generalised(side, index), _generalised(side, index), 5, is_for_left=True)


def _generalised(side: Node, index: Node) -> Node:
    """With A(t) for A(1), and A(t - 1) for A(0)."""

    def moved(node: Node) -> Node:
        if node.kind != "sequence" or node.parts[0] not in (ONE, trees.ZERO):
            return node
        place = trees.collected(trees.added(index, node.parts[0], trees.negated(ONE)))
        return node.with_parts(place, *node.parts[1:])

    return trees.rewritten(side, moved)


def _shifted(tree: Node) -> Iterator[Change]:
    for step in (ONE, trees.negated(ONE)):
        if tree != trees.INFINITY:
            yield trees.collected(trees.added(tree, step)), 1, False


def _with(parts: tuple[Node, ...], place: int, *new: Node) -> tuple[Node, ...]:
    return (*parts[:place], *new, *parts[place + 1 :])


def _factors(term: Node) -> tuple[Node, ...]:
    return term.parts if term.kind == "product" else (term,)


class _Pool:
    def __init__(self, side: Node, other: Node) -> None:
        nodes = [*trees.walk(side), *trees.walk(other)]
        annuities = [x for x in nodes if x.kind == "annuity"]
        self.has_nominal = any(x.kind in ("nominal", "annuity") for x in nodes)
        self.own = trees.free_names(side)
        self.names = list(
            dict.fromkeys(x for x in nodes if x.kind == "name" and x != trees.INFINITY)
        )[:10]
        self.rates = list(dict.fromkeys(x.parts[1] for x in annuities if x.parts[1] != RATE))
        terms = [x.parts[0] for x in annuities] + [x for x in self.names if x.text in tuple("nmtT")]
        growths = [
            x.parts[0] for x in nodes if x.kind == "power" and x.parts[0].kind in ("sum", "number")
        ]
        growths += [trees.added(ONE, x) for x in self.rates] or [trees.added(ONE, trees.name("i"))]
        has_v = _V in nodes or (annuities and not self.rates)
        self.factors = [_V, *(trees.raised(_V, x) for x in terms)] if has_v else []
        for growth in list(dict.fromkeys(growths))[:2]:
            powers = [ONE, *list(dict.fromkeys(terms))[:3]]
            self.factors += [
                trees.raised(growth, sign) for x in powers for sign in (x, trees.negated(x))
            ]
        self.factors = list(dict.fromkeys(self.factors))

    def within(self, tree: Node) -> Iterator[Slip]:
        for new, rank, is_loose in self.of(tree):
            yield Slip(tree, new, new, rank, is_loose)
        fixed = {"tuple": 0, "nominal": 0}.get(
            tree.kind, 1 if tree.is_call("Limit", "Subs", "Derivative") else -1
        )
        for place, part in enumerate(tree.parts):
            for slip in self.within(part) if place != fixed else ():
                whole = tree.with_parts(*_with(tree.parts, place, slip.side))
                is_bare = (
                    trees.size(slip.old) < 5
                    and tree.kind in ("power", "annuity", "tuple", "sequence", "negative")
                    and slip.old == part
                )
                old, new = (tree, whole) if is_bare else (slip.old, slip.new)
                yield Slip(old, new, whole, slip.rank, slip.is_loose)

    def of(self, tree: Node) -> Iterator[Change]:
        match tree.kind:
            case "name":
                yield from self.of_name(tree)
            case "number" if tree.text in ("0", "1"):
                yield from ((each, 5, True) for each in self.names)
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
                yield (
                    tree.with_parts(trees.name("i" if letter.text == "d" else "d"), frequency),
                    2,
                    False,
                )
                yield letter, 3, True
            case "tuple" | "sequence":
                yield from self.off_by_one(tree, range(tree.kind == "tuple", len(tree.parts)))
            case "call" if tree.text == "exp":
                yield tree.with_parts(trees.negated(tree.parts[0])), 0, False

    def off_by_one(self, tree: Node, places: range) -> Iterator[Change]:
        for place in places:
            for new, rank, is_loose in _shifted(tree.parts[place]):
                yield tree.with_parts(*_with(tree.parts, place, new)), rank, is_loose

    def of_name(self, tree: Node) -> Iterator[Change]:
        if tree.text in _LETTERS:
            yield from ((trees.name(x), 2, False) for x in _LETTERS if x != tree.text)
        if tree.text in ("i", "d"):
            frequencies = (x for x in self.names if x.text in ("m", "p"))
            yield from ((Node("nominal", 0, "", (tree, x)), 3, False) for x in frequencies)
        if tree == _V:
            yield from ((x, 3, False) for x in self.factors if x.kind == "power")
        for other in self.names:
            if other != tree and tree != trees.INFINITY:
                # With both letters on one side, the author has not simply called one the other.
                is_sure = other.text in self.own or other.text.lower() == tree.text.lower()
                yield other, 4, not is_sure

    def of_term(self, term: Node) -> Iterator[Change]:
        yield trees.negated(term), 0, False
        sign, size = (
            (trees.negated, term.parts[0]) if term.kind == "negative" else (trees.multiplied, term)
        )
        for factor in self.factors:
            yield sign(trees.multiplied(*_factors(size), factor)), 3, False

    def of_sum(self, tree: Node) -> Iterator[Change]:
        terms = tree.parts
        for place, term in enumerate(terms):
            for new, rank, is_loose in self.of_term(term):
                yield tree.with_parts(*_with(terms, place, new)), rank, is_loose
            yield (
                trees.added(*_with(terms, place)),
                6,
                not (terms.count(term) > 1 or (term.kind == "name" and self.has_nominal)),
            )
            for end in range(place + 2, len(terms) + 1):
                for bracketed in _bracketings(terms[place:end]):
                    yield trees.added(*terms[:place], bracketed, *terms[end:]), 2, False

    def of_product(self, tree: Node) -> Iterator[Change]:
        parts = tree.parts
        for place, factor in enumerate(parts):
            yield trees.multiplied(*_with(parts, place)), 6, factor not in self.factors
            if place:
                flipped = factor.parts[0] if factor.kind == "inverse" else trees.inverted(factor)
                yield tree.with_parts(*_with(parts, place, flipped)), 4, False
                power = trees.raised(parts[place - 1], factor)
                yield (
                    trees.multiplied(*parts[: place - 1], power, *parts[place + 1 :]),
                    4,
                    factor.kind != "number",
                )
        if len(parts) == 2 and parts[1].kind == "inverse":
            yield trees.divided(parts[1].parts[0], parts[0]), 4, False
            above = parts[0]
            if above.kind == "sum":
                yield (
                    trees.added(*above.parts[:-1], trees.multiplied(above.parts[-1], parts[1])),
                    4,
                    False,
                )

    def of_power(self, tree: Node) -> Iterator[Change]:
        base, exponent = tree.parts
        yield trees.raised(base, trees.negated(exponent)), 0, False
        yield from ((trees.raised(base, new), 1, False) for new, *_ in _shifted(exponent))
        for count in (x for x in self.names if x.text in tuple("nmtpT")):
            yield trees.raised(base, trees.multiplied(exponent, count)), 3, False
        yield base, 5, base.kind != "sum" and base != _V
        if base.text in ("i", "d"):
            yield Node("nominal", 0, "", tree.parts), 1, False

    def of_annuity(self, tree: Node) -> Iterator[Change]:
        own = ANNUITIES[tree.text]
        for letters, kind in ANNUITIES.items():
            traits = ("timing", "shape", "accumulated")
            if sum(getattr(kind, x) != getattr(own, x) for x in traits) == 1:
                yield (
                    Node("annuity", tree.at, letters, tree.parts),
                    1 + (kind.timing == own.timing),
                    False,
                )
        yield from self.off_by_one(tree, range(1))
        if tree.parts[3] != trees.ZERO:
            yield from self.off_by_one(tree, range(3, 4))
        if tree.parts[2] != ONE:
            yield tree.with_parts(*_with(tree.parts, 2, ONE)), 3, False
        for rate in self.rates:
            yield tree.with_parts(*_with(tree.parts, 1, rate)), 4, False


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
    sign, size = (
        (trees.negated, last.parts[0]) if last.kind == "negative" else (trees.multiplied, last)
    )
    factors = _factors(size)
    for cut in range(1, len(factors)):
        yield trees.multiplied(
            trees.added(*terms[:-1], sign(trees.multiplied(*factors[:cut]))), *factors[cut:]
        )
    if size.kind == "power":
        yield trees.raised(trees.added(*terms[:-1], sign(size.parts[0])), size.parts[1])
    if len(factors) == 2 and factors[1].kind == "inverse" and len(terms) == 2:
        yield trees.multiplied(first, sign(size))


def renumberings(tree: Node) -> Iterator[tuple[Node, Callable[[Node], Node]]]:
    """Each number in it, with a function that gives the tree with something else there."""
    if tree.kind == "number":
        yield tree, lambda new: new
    for place, part in enumerate(tree.parts):
        for old, build in renumberings(part):
            yield old, partial(_rebuilt, tree, place, build)


def _rebuilt(tree: Node, place: int, build: Callable[[Node], Node], new: Node) -> Node:
    return tree.with_parts(*_with(tree.parts, place, build(new)))
