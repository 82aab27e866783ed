"""Points that seem to meet some facts. They guide a search, and show nothing.

A point starts at random. While a fact fails, one of its unknowns is moved to where the fact
would just hold if it were linear, and a little further.
"""

import random
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

from flint import arb, fmpq

from symmakeham.proof.checker.evaluator import Evaluator, NoValue, Number, Point, Unsure, sign_of
from symmakeham.proof.checker.rules.calculus import derived
from symmakeham.proof.checker.terms import RELATIONS, Rejected, Term, gap
from symmakeham.proof.parts import conjuncts, has, subterms

DIGITS = 80  # closed forms cancel near a rate of 0
_COUNTS = (0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 8, 12, 25, 70, 200)
_SHORT_COUNTS = (0, 1, 1, 2, 2, 3, 3, 4, 5, 7)  # where sums are added term by term
_SIZES = tuple(
    map(
        fmpq,
        ["1/300", "1/50", "1/20", "1/10", "1/5", "1/3", "1/2", "4/5", "1", "3/2", "3", "8", "30"],
    )
)
_SLIGHT = fmpq(1, 10_000)  # inside a strict bound
_REPAIRS = 14  # rounds
_LONGEST_SUM = 2_000
_TERMS_OF_SERIES = 60


class Probe(Evaluator):
    """`values` has the variables by name, and the entries of sequences by name and place."""

    def __init__(
        self, values: dict[Hashable, Number], pins: Mapping[Term, Term], seed: int
    ) -> None:
        super().__init__({})
        self.values, self.pins, self.seed = values, pins, seed
        self.memory: dict[Term, Number] = {}
        self.unpinning: set[Term] = set()
        self.terms = 0  # of sums and products, that were computed
        self.read: list[Hashable] = []  # the unknowns that were looked at, in order

    def moved(self, changes: Mapping[Hashable, Number]) -> "Probe":
        return Probe({**self.values, **changes}, self.pins, self.seed)

    def value(self, term: Term, point: Point) -> Number:
        if (found := self.memory.get(term)) is not None:
            return found
        if term.op == "variable" and term.data in point:
            return point[term.data]
        if term in self.pins and term not in self.unpinning:
            found = self.pinned(term)
        elif term.op == "variable":
            found = self.unknown(term.data)
        elif term.op == "call":
            found = self.entry(term.data, [self.value(arg, point) for arg in term.args])
        else:
            found = super().value(term, point)
        if not point or term.names.isdisjoint(point):
            self.memory[term] = found
        return found

    def pinned(self, term: Term) -> Number:
        """The formula may have the term itself in it."""
        self.unpinning.add(term)
        try:
            return self.value(self.pins[term], {})
        finally:
            self.unpinning.remove(term)

    def unknown(self, key: Hashable) -> Number:
        if key not in self.values:
            chance = random.Random(f"{self.seed} {key}")
            self.values[key] = chance.choice(_SIZES) * (
                -1 if chance.random() < self.seed % 3 / 4 else 1
            )
        self.read.append(key)
        return self.values[key]

    def entry(self, name: Hashable, places: list[Number]) -> Number:
        if (name, ()) in self.values:  # a level sequence
            return self.unknown((name, ()))
        if not all(isinstance(place, fmpq) for place in places):
            raise Unsure
        return self.unknown((name, tuple(places)))

    def places(self, first: int, last: int) -> range:
        if last - first > _LONGEST_SUM:
            raise Unsure
        self.terms += max(last - first, 0)
        return range(first, last + 1)

    def analytic(self, term: Term, point: Point) -> Number:
        if (
            term.op != "derivative"
            or has(term.args[0], "limit_whole")
            or term.args[0].args[0].op == "call"
        ):
            raise Unsure
        try:
            return self.value(derived(term.args[0])(term.args[1]), point)
        except Rejected:
            raise Unsure from None

    def of(self, term: Term) -> Number | None:
        try:
            found = self.value(term, {})
        except (NoValue, Unsure, ZeroDivisionError):
            return None
        return found if isinstance(found, fmpq) or found.is_finite() else None

    def sign(self, term: Term) -> int | None:
        """0 also for a value too small to tell."""
        if (found := self.of(term)) is None:
            return None
        try:
            return sign_of(found)
        except Unsure:
            return 0 if arb(found).rad() < 1e-30 else None


class Region:
    """Where `facts` hold. `pins` are formulas for some of the variables."""

    def __init__(self, facts: Iterable[Term], pins: Mapping[Term, Term], about: Term) -> None:
        known = list(dict.fromkeys(conjuncts(*facts)))
        self.pins = pins
        self.wholes = {
            x.args[0].data for x in known if x.op == "whole" and x.args[0].op == "variable"
        }
        self.relations = [x for x in known if x.op in RELATIONS]
        self.general = [x for x in known if x.op == "all" and has(x, "call")]
        is_long = any(
            has(x, "sum", "product", "running_sum", "running_product", "call")
            for x in (about, *known)
        )
        self.counts = _SHORT_COUNTS if is_long else _COUNTS
        self.names = sorted(about.names.union(*(x.names for x in known)), key=str)
        self.entries = [x for x in subterms(about, *known) if x.op == "call" and not x.loose]

    def probes(self, seeds: Iterable[int]) -> Iterator[Probe]:
        for seed in seeds:
            chance = random.Random(seed)
            counts = {x: fmpq(chance.choice(self.counts)) for x in self.names if x in self.wholes}
            if (found := self.repaired(Probe(dict(counts), self.pins, seed), chance)) is not None:
                yield found

    def instances(self, probe: Probe, facts: Sequence[Term], depth: int = 0) -> Iterator[Term]:
        """The comparisons that facts with "for every" make, at the places that a claim may read."""
        counts = [int(probe.values[x]) for x in self.wholes if x in probe.values]
        reach = min(max([*counts, 1]), _TERMS_OF_SERIES) + 3
        for fact in facts:
            for place in range(reach):
                where, claim = fact.args[0](place).args
                if all(
                    probe.sign(gap(x)) in RELATIONS[x.op]
                    for x in conjuncts(where)
                    if x.op in RELATIONS
                ):
                    for part in conjuncts(claim):
                        if part.op in RELATIONS:
                            yield part
                        elif part.op == "all" and depth == 0:
                            yield from self.instances(probe, [part], 1)

    def failures(self, probe: Probe) -> Iterator[Term]:
        for relation in (*self.relations, *self.instances(probe, self.general)):
            found = probe.sign(gap(relation))
            if found is not None and found not in RELATIONS[relation.op]:
                yield relation

    def repaired(
        self, probe: Probe, chance: random.Random, margin: fmpq | None = None, kept: Hashable = None
    ) -> Probe | None:
        """A point nearby that meets the facts, with the unknown `kept` as it is if that can be."""
        for attempt in range(_REPAIRS):
            failures = list(self.failures(probe))
            if not failures:
                return probe
            for relation in failures:
                if probe.sign(gap(relation)) not in RELATIONS[relation.op]:
                    size = (
                        chance.choice((fmpq(0), *_SIZES)) / 2**attempt if margin is None else margin
                    )
                    probe = self.mended(probe, relation, chance, size, kept)
        return None

    def mended(
        self, probe: Probe, relation: Term, chance: random.Random, margin: fmpq, kept: Hashable
    ) -> Probe:
        probe = probe.moved({})
        before = probe.of(gap(relation))
        unknowns = list(dict.fromkeys(probe.read))
        chance.shuffle(unknowns)
        # The latest entry of a sequence goes first, so that one mend does not undo the last.
        unknowns.sort(
            key=lambda x: (
                x == kept,
                -sum(entry[1]) - 1 if (entry := entry_of(x)) else 0,
                x in self.wholes and relation.op == "=",
            )
        )
        for key in unknowns:
            here = probe.values[key]
            step = fmpq(1) if key in self.wholes else fmpq(1, 1000)
            after = probe.moved({key: here + step}).of(gap(relation))
            if before is None or after is None or not (after > before or after < before):
                continue
            slope = rational((after - before) / step)
            root = rational(here - rational(before) / slope)
            way = (
                0
                if relation.op == "="
                else (1 if (slope > 0) == (1 in RELATIONS[relation.op]) else -1)
            )
            is_strict = 0 not in RELATIONS[relation.op]
            if key in self.wholes:
                new = fmpq(
                    (root.floor() + 1 if is_strict else root.ceil())
                    if way >= 0
                    else (root.ceil() - 1 if is_strict else root.floor())
                )
                return probe.moved({key: new + way * margin.floor()})
            return probe.moved(
                {key: root + way * (margin or (_SLIGHT * (abs(root) or 1) if is_strict else 0))}
            )
        return probe


def entry_of(key: Hashable) -> tuple[Hashable, tuple[fmpq, ...]] | None:
    """The name and the places, if the unknown is an entry of a sequence."""
    return key if isinstance(key, tuple) and isinstance(key[1], tuple) else None


def rational(number: Number) -> fmpq:
    """A fraction that is short enough to compute with, and equal if the number is one already."""
    if isinstance(number, fmpq) and number.height_bits() < 100:
        return number
    mantissa, exponent = arb(number).mid().man_exp()
    dropped = max(int(mantissa).bit_length() - 50, 0)
    return fmpq(int(mantissa) >> dropped) * fmpq(2) ** max(min(int(exponent) + dropped, 200), -200)
