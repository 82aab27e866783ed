"""What a document has said so far: its formulas, its numbers and its hypotheses."""

from dataclasses import dataclass, field, replace

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.estimates import estimate
from symmakeham.notation.parsing.trees import Node
from symmakeham.notation.tex import conventions
from symmakeham.reviewing.statements import Bound, Written

Key = Node | tuple[str, int]  # a symbol as it was written, or a function and its number of places
_TIMES = frozenset("tkjs")
_RATES = frozenset(["i", "j", "r", "y", "v", "d", "delta"])
_MOST_KEPT = 6  # of the hypotheses, and of a name's earlier formulas
_RECENT = 12  # statements, after which a number may have changed in the prose
_REMEMBERED = 60  # statements, after which another section may use a name afresh
_MOST_PERCENTAGES = 2  # a problem seldom has more rates than a coupon and a yield
_SAME_RATE = 1e-4  # a basis point
_MOST_VALUES = 50  # that outlast their section


@dataclass(frozen=True)
class Definition:
    """`bodies` are the sides of one chain. `order` counts statements, and `part` sections."""

    head: Node
    bodies: tuple[Node, ...]
    written: Written
    order: int
    part: int
    rate: Node | None = None  # that its symbols were at
    is_sure: bool = True
    is_binding: bool = True  # for v, d and delta: whether it ends their usual meaning
    names_rate: bool = False  # as v = 1/(1 + j) does, which only says what the rate is

    @property
    def is_general(self) -> bool:
        """Whether it holds at every index, as C_t = c does and C_n = c + F does not."""
        places = self.head.parts if self.head.kind == "sequence" else ()
        if not places or any(x.kind != "name" or x == trees.INFINITY for x in places):
            return False
        names, used = {x.text for x in places}, trees.free_names(*self.bodies)
        is_of_rate = names & _RATES and any(map(conventions.needs_rate, self.bodies))
        return len(names) == len(places) and bool(names & (used | _TIMES) or is_of_rate)

    @property
    def key(self) -> Key:
        return (self.head.text, len(self.head.parts)) if self.is_general else self.head


@dataclass(frozen=True)
class Hypothesis:
    relation: Node
    written: Written
    order: int
    rate: Node
    is_rate_sure: bool


@dataclass
class Known:
    formulas: dict[Key, Definition] = field(default_factory=dict)
    values: dict[Node, Definition] = field(default_factory=dict)
    hypotheses: tuple[Hypothesis, ...] = ()
    rate: Node | None = None  # where v was said to be 1/(1 + rate)

    def copy(self) -> "Known":
        return replace(self, formulas=dict(self.formulas), values=dict(self.values))


@dataclass
class Context:
    """A worked example has its own copy of what is known, which ends with it."""

    known: Known = field(default_factory=Known)
    outside: Known | None = None  # while in an example
    just_ended: Known | None = None  # an example, which its solution takes up again
    order: int = 0
    part: int = 0
    earlier: dict[Key, list[Definition]] = field(default_factory=dict)
    rounded: set[str] = field(default_factory=set)  # numbers that were found to be
    upcoming: set[Node] = field(default_factory=set)  # names that are about to get a number
    recent_rate: Node | None = None
    percentages: tuple[str, ...] = ()  # the last percentages in the prose

    @property
    def in_example(self) -> bool:
        return self.outside is not None

    def cross(self, bound: Bound) -> None:
        if bound is Bound.SOLUTION:
            if not self.in_example:
                self.outside, self.known = self.known, self.just_ended or self.known.copy()
            return
        if self.outside is not None:
            self.just_ended, self.known, self.outside = self.known, self.outside, None
        if bound is Bound.END:
            return
        self.part, self.just_ended, self.recent_rate = self.part + 1, None, None
        self.rounded.clear()
        self.percentages = ()
        # The rate that v was at stays the likeliest, and no longer the only one.
        for key in [key for key, each in self.known.formulas.items() if each.names_rate]:
            del self.known.formulas[key]
        self.known.values = dict(list(self.known.values.items())[-_MOST_VALUES:])
        if bound is Bound.SECTION:
            signs = (x for x in self.known.hypotheses if x.relation.text != "=")
            self.known.hypotheses = tuple(signs)
        else:
            self.outside, self.known = self.known, self.known.copy()

    def define(self, definition: Definition) -> None:
        key = definition.key
        if (old := self.known.formulas.get(key)) is not None:
            self.earlier[key] = [old, *self.earlier.get(key, [])][:_MOST_KEPT]
        self.known.formulas[key] = definition
        self.known.values.pop(definition.head, None)

    def give_value(self, definition: Definition) -> None:
        """A name with two values in one part could mean either."""
        old = self.known.values.get(definition.head)
        if old is not None and old.part == self.part and old.bodies != definition.bodies:
            definition = replace(definition, is_sure=False)
        self.known.values[definition.head] = definition

    def note_percentages(self, percentages: list[str]) -> None:
        """A rate in the prose casts doubt on each rate that a formula gave before."""
        self.percentages = (*percentages[::-1], *self.percentages)[:_MOST_PERCENTAGES]
        sizes = [float(trees.exact_number(each)) for each in percentages]
        if not sizes:
            return
        for head, value in list(self.known.values.items()):
            size = estimate(value.bodies[-1]) or 0
            if 0 < size < 1 and not any(abs(size - each) < _SAME_RATE for each in sizes):
                self.known.values[head] = replace(value, is_sure=False)

    def doubt(self, head: Node | None) -> None:
        """No alarm is to rest on its number. That of a rate goes for every measure of interest."""
        values = self.known.values
        is_rate = head is not None and head.text in _RATES
        for each in [x for x in values if x == head or (is_rate and x.text in _RATES)]:
            values[each] = replace(values[each], is_sure=False)

    def forget(self, head: Node) -> None:
        self.known.values.pop(head, None)
        self.known.formulas.pop(head, None)
        self.known.formulas.pop((head.text, len(head.parts)), None)

    def suppose(self, hypothesis: Hypothesis) -> None:
        kept = [x for x in self.known.hypotheses if x.relation.parts != hypothesis.relation.parts]
        self.known.hypotheses = (*kept, hypothesis)[-_MOST_KEPT:]

    def formula_of(self, tree: Node) -> Definition | None:
        """The one for this very symbol, or else the one for every index."""
        if own := self.known.formulas.get(tree):
            return own
        if tree.kind == "sequence" and tree.parts:
            return self.known.formulas.get((tree.text, len(tree.parts)))
        return None

    def is_trusted(self, definition: Definition) -> bool:
        """Whether an alarm may rest on it."""
        if not definition.is_sure:
            return False
        if self.known.values.get(definition.head) is definition:
            is_recent = definition.part == self.part and self.order - definition.order <= _RECENT
            return is_recent and definition.head not in self.upcoming
        is_near = self.order - definition.order <= _REMEMBERED and not self.in_example
        is_only = definition.key not in self.earlier and is_near
        return definition.part == self.part or is_only
