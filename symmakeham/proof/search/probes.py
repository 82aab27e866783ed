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
_NUDGE = fmpq(1, 1000)  # of a real unknown, to measure a slope
_NEGLIGIBLE = 1e-30  # a ball around 0 that is narrower counts as 0
_REPAIRS = 14  # rounds
SEEDS_PER_POINT = 3  # since some random points cannot be repaired
_LONGEST_SUM = 2_000
_TERMS_OF_SERIES = 60
_BEYOND_COUNTS = 3  # places, since a claim may read C(n + 2)
_NEGATIVE_SHARES = (0, 0.25, 0.5)  # of the random values, by the seed in turn
# A longer fraction is rounded to about a float's length, and brought within 2^200 of 1.
_LONGEST_BITS, _ROUNDED_BITS, _LARGEST_EXPONENT = 100, 50, 200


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
            size = chance.choice(_SIZES)
            is_negative = chance.random() < _NEGATIVE_SHARES[self.seed % len(_NEGATIVE_SHARES)]
            self.values[key] = -size if is_negative else size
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
            return 0 if arb(found).rad() < _NEGLIGIBLE else None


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
        values = (probe.values[x] for x in self.wholes if x in probe.values)
        counts = [int(x if isinstance(x, fmpq) else rational(x)) for x in values]
        reach = min(max([*counts, 1]), _TERMS_OF_SERIES) + _BEYOND_COUNTS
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
            step = fmpq(1) if key in self.wholes else _NUDGE
            after = probe.moved({key: here + step}).of(gap(relation))
            if before is None or after is None or not (after > before or after < before):
                continue
            slope = rational((after - before) / step)
            root = rational(here - rational(before) / slope)
            way = _way_inside(relation, slope)
            is_strict = 0 not in RELATIONS[relation.op]
            if key in self.wholes:
                return probe.moved({key: _next_whole(root, way, is_strict) + way * margin.floor()})
            if is_strict and not margin:
                margin = _SLIGHT * abs(root) if root else _SLIGHT
            return probe.moved({key: root + way * margin})
        return probe


def _way_inside(relation: Term, slope: fmpq) -> int:
    """The direction from the root in which the relation holds; 0 for an equation."""
    if relation.op == "=":
        return 0
    return 1 if (slope > 0) == (1 in RELATIONS[relation.op]) else -1


def _next_whole(root: fmpq, way: int, is_strict: bool) -> fmpq:
    if way >= 0:
        return fmpq(root.floor() + 1 if is_strict else root.ceil())
    return fmpq(root.ceil() - 1 if is_strict else root.floor())


def entry_of(key: Hashable) -> tuple[Hashable, tuple[fmpq, ...]] | None:
    """The name and the places, if the unknown is an entry of a sequence."""
    return key if isinstance(key, tuple) and isinstance(key[1], tuple) else None


def rational(number: Number) -> fmpq:
    """A fraction that is short enough to compute with, and equal if the number is one already."""
    if isinstance(number, fmpq) and number.height_bits() < _LONGEST_BITS:
        return number
    mantissa, exponent = arb(number).mid().man_exp()
    dropped = max(int(mantissa).bit_length() - _ROUNDED_BITS, 0)
    scale = max(min(int(exponent) + dropped, _LARGEST_EXPONENT), -_LARGEST_EXPONENT)
    return fmpq(int(mantissa) >> dropped) * fmpq(2) ** scale
