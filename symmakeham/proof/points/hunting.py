"""Where an inequality fails, if that is far out, at a tie or in a thin sliver.

The gap between the sides is made small one unknown at a time: a scan over its sizes, and then a
search between the best two neighbours. What is found is only a candidate, for the refuter to check.
"""

import random
from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice

from flint import arb, fmpq

from symmakeham.proof.checker.terms import RELATIONS, Term, gap
from symmakeham.proof.parts import has
from symmakeham.proof.points.sampling import Sampler
from symmakeham.proof.points.tables import Tables
from symmakeham.proof.points.trial import Trial
from symmakeham.proof.search.probes import SEEDS_PER_POINT, Probe, Region, entry_of, rational

_COUNTS = (0, 1, 2, 3, 4, 5, 7, 10, 15, 25, 40, 70, 120, 200, 400, 2_000, 20_000, 10**6, 10**12)
_LONGEST_TABLE = 15  # each entry is an unknown of its own
_LONGEST_SUM = 2_000  # which is added term by term
_SIZES = [fmpq(a, b) for a, b in ((1, 10**6), (1, 1000), (1, 100), (1, 20), (1, 5), (1, 2))]
_TINY = fmpq(1, 10**99)
_POSITIVE = (_TINY, *_SIZES, fmpq(1), *(1 / x for x in _SIZES))
_REALS = [*_POSITIVE[1:], fmpq(0), *(-x for x in _POSITIVE), _TINY]
_STRIDES = [fmpq(x) for x in (0, -1, 1, 4, 20, 100, 1_000)]
_DENOMINATORS = (1, 2, 4, 5, 10, 20, 100, 1000, 10**4, 10**6, 10**9)
_STARTS = 24
_ROUNDS = 3  # through the unknowns, from one start
_MOST_UNKNOWNS = 8  # that are moved in a round
_FAR = 30  # beyond this, a tie may only be a power that has died away
_TERMS_IN_A_POINT = 20  # which take about as long
_FAILED_REPAIR = 10  # points
_NARROWINGS = 26  # which leave about 1e-5 of the interval
_GOLDEN = fmpq(382, 1000)  # the shorter part of the golden section
_MARGIN = fmpq(0)  # a repaired point stays on its bound, where claims tend to fail
_TABLES = (1, 0, 2, 14)  # seeds that differ in a sequence's value at the other places
Line = Callable[[fmpq], Probe | None]


class Hunt:
    """`effort` is the number of points that it may look at."""

    def __init__(self, sampler: Sampler, step: Term, effort: int) -> None:
        self.sampler, self.step, self.effort = sampler, step, effort
        self.region = Region(sampler.hypotheses, sampler.pins, gap(step))
        self.chance = random.Random(0)
        self.is_relative = False
        self.is_spent = False  # it has asked for more points than it may look at

    def trials(self) -> Iterator[Trial]:
        """The starts take turns at each way of measuring the gap, and of setting out."""
        starts = islice(self.region.probes(range(SEEDS_PER_POINT * _STARTS)), _STARTS)
        for place, start in enumerate(starts):
            self.is_relative = place % 2 == 0
            start = self.levelled(start) if place % 3 == 0 else start
            start = self.far_out(start) if place % 4 == 3 else start
            found = self.descent(start)
            if self.is_spent:
                return
            if found is not None:
                yield from self.as_trials(self.simplest(found))
            if place and len(self.region.names) == 1 and not self.sampler.calls:
                return  # another start would scan the same line

    def levelled(self, probe: Probe) -> Probe:
        """With each sequence constant, which lets the counts go far."""
        levels: dict[Hashable, fmpq] = {(call.data, ()): fmpq(1) for call in self.sampler.calls}
        return self.repaired(probe.moved(levels)) or probe

    def far_out(self, probe: Probe) -> Probe:
        """With long terms, and then the best rate for them: n = 1 is often a tie at every rate."""
        counts: dict[Hashable, fmpq] = dict.fromkeys(self.region.wholes, fmpq(_LONGEST_TABLE))
        probe = self.repaired(probe.moved(counts)) or probe
        for key in [x for x in self.unknowns(probe) if x not in counts][:_MOST_UNKNOWNS]:
            probe = self.lowest(partial(self.at, probe, key), _REALS, is_whole=False) or probe
        return probe

    def counts(self, probe: Probe) -> list[fmpq]:
        if any((call.data, ()) not in probe.values for call in self.sampler.calls):
            longest = _LONGEST_TABLE
        elif has(self.step, "sum", "product"):
            longest = _LONGEST_SUM
        else:
            longest = _COUNTS[-1]
        return [fmpq(count) for count in _COUNTS if count <= longest]

    def height(self, probe: Probe) -> arb | None:
        """How far the inequality is from failing."""
        self.effort -= 1
        if self.effort < 0:
            self.is_spent = True
            return None
        left, right = map(probe.of, self.step.args)
        self.effort -= probe.terms // _TERMS_IN_A_POINT
        if left is None or right is None:
            return None
        miss = arb(left - right).mid()
        if self.step.op == "!=":
            miss = abs(miss)
        elif self.step.op in ("<", "<="):
            miss = -miss
        size = (abs(arb(left)) + abs(arb(right))).mid()
        return (miss / size).mid() if self.is_relative and size > 0 else miss

    def fails(self, probe: Probe | None) -> bool:
        sign = probe.sign(gap(self.step)) if probe else None
        if sign == 0 and probe and not isinstance(probe.of(gap(self.step)), fmpq):
            # Far out, the sides may only have come too close to tell apart.
            values = (probe.unknown(key) for key in self.unknowns(probe))
            return 0 not in RELATIONS[self.step.op] and all(-_FAR < x < _FAR for x in values)
        return sign is not None and sign not in RELATIONS[self.step.op]

    def unknowns(self, probe: Probe) -> list[Hashable]:
        if not self.sampler.calls:
            return [x.data for x in self.sampler.variables if x not in self.sampler.pins]
        afresh = probe.moved({})
        afresh.of(gap(self.step))
        return list(dict.fromkeys(afresh.read))

    def at(self, probe: Probe, key: Hashable, value: fmpq) -> Probe | None:
        return self.repaired(probe.moved({key: value}), key)

    def repaired(self, probe: Probe, kept: Hashable = None) -> Probe | None:
        found = self.region.repaired(probe, self.chance, _MARGIN, kept)
        if found is None:
            self.effort -= _FAILED_REPAIR
        elif found is not probe:
            self.effort -= 1
        return found

    def descent(self, probe: Probe) -> Probe | None:
        order = self.unknowns(probe)
        self.chance.shuffle(order)
        for _ in range(_ROUNDS):
            before = probe
            for key in order[:_MOST_UNKNOWNS]:
                is_whole = key in self.region.wholes
                places = [
                    rational(probe.unknown(key)),
                    *(self.counts(probe) if is_whole else _REALS),
                ]
                probe = self.lowest(partial(self.at, probe, key), places, is_whole) or probe
                if self.is_spent:
                    return None
                if self.fails(probe):
                    return probe
            if len(order) > 1:  # a valley that lies aslant is followed in one stride
                probe = (
                    self.lowest(partial(self.beyond, before, probe), _STRIDES, is_whole=False)
                    or probe
                )
            options = (probe, *self.roundings(probe))
            if (found := next(filter(self.fails, options), None)) or len(order) == 1:
                return found
            order += [key for key in self.unknowns(probe) if key not in order]
        return None

    def beyond(self, before: Probe, after: Probe, stride: fmpq) -> Probe | None:
        reals = (key for key in self.unknowns(after) if key not in self.region.wholes)
        steps = {key: (after.unknown(key) - before.unknown(key)) * stride for key in reals}
        moved = after.moved({key: rational(after.unknown(key) + x) for key, x in steps.items()})
        return self.repaired(moved)

    def lowest(self, line: Line, places: Sequence[fmpq], is_whole: bool) -> Probe | None:
        """The lowest point that is found on a line, or the first at which the claim fails."""
        seen: dict[fmpq, tuple[arb, Probe]] = {}
        for place in places:
            if self.is_spent:
                return None
            if (probe := line(place)) is not None and (height := self.height(probe)) is not None:
                if self.fails(probe):
                    return probe
                seen[place] = height, probe
        order = sorted(seen)
        for low, middle, high in zip(order, order[1:], order[2:], strict=False):
            # Places beyond a bound are all moved to it, so one neighbour may be as low.
            lower, higher = sorted((seen[low][0], seen[high][0]))
            if seen[middle][0] <= lower and seen[middle][0] < higher:
                seen[middle] = self.narrowed(line, (low, middle, high), seen[middle], is_whole)
        return min(seen.values(), key=lambda each: each[0])[1] if seen else None

    def narrowed(
        self, line: Line, places: tuple[fmpq, fmpq, fmpq], best: tuple[arb, Probe], is_whole: bool
    ) -> tuple[arb, Probe]:
        """By golden sections. The middle one of the places has the `best` point so far."""
        low, here, high = places
        for _ in range(_NARROWINGS):
            far = low if here - low > high - here else high
            place = rational(here + (far - here) * _GOLDEN)
            if is_whole:
                place = fmpq(place.floor() if far == low else place.ceil())
            if self.is_spent or place in (low, high) or self.fails(best[1]):
                break
            probe = line(place)
            if probe and (height := self.height(probe)) is not None and height < best[0]:
                best, here, place = (height, probe), place, here
            low, high = (place, high) if place < here else (low, place)
        return best

    def roundings(self, probe: Probe) -> Iterator[Probe | None]:
        for denominator in _DENOMINATORS:
            rounded = {x: _rounded(probe, x, denominator) for x in self.unknowns(probe)}
            yield self.repaired(probe.moved(rounded))

    def simplest(self, probe: Probe) -> Probe:
        """With short numbers, and with counts as low as will still fail."""
        for key in sorted(self.unknowns(probe), key=lambda x: x in self.region.wholes):
            if key in self.region.wholes:
                probe = self.earliest(probe, key)
                continue
            powers = (fmpq(1, 10**k) for k in (1, 2, 3, 4, 6, 9))
            values = (fmpq(1), *(_rounded(probe, key, x) for x in _DENOMINATORS), *powers)
            options = (probe.moved({key: value}) for value in values)
            probe = next(filter(self.is_counterexample, options), probe)
        return probe

    def earliest(self, probe: Probe, key: Hashable) -> Probe:
        low = -1
        while (high := int(rational(probe.unknown(key)))) - low > 1:
            middle = (low + high) // 2
            earlier = probe.moved({key: fmpq(middle)})
            if self.is_counterexample(earlier):
                probe = earlier
            else:
                low = middle
        return probe

    def is_counterexample(self, probe: Probe) -> bool:
        return self.fails(probe) and not any(True for _ in self.region.failures(probe))

    def as_trials(self, probe: Probe) -> Iterator[Trial]:
        sampler = self.sampler
        for seed in _TABLES if sampler.calls else _TABLES[:1]:
            trial = Trial(sampler.model, Tables(seed, sampler.smooth), sampler.pins, sampler.calls)
            for name in (x.data for x in sampler.variables if x not in sampler.pins):
                trial.chosen[name] = rational(probe.unknown(name))
            for key in dict.fromkeys([*self.unknowns(probe), *probe.values]):
                if (entry := entry_of(key)) is not None and not entry[1]:
                    trial.tables.levels[str(entry[0])] = rational(probe.unknown(key))
                elif entry is not None:
                    sequence = str(entry[0]), len(entry[1])
                    trial.tables.cells[sequence, entry[1]] = rational(probe.unknown(key))
            trial.settle()
            yield trial


def _rounded(probe: Probe, key: Hashable, denominator: int) -> fmpq:
    value = rational(probe.unknown(key))
    short = Fraction(int(value.p), int(value.q)).limit_denominator(denominator)
    return fmpq(short.numerator, short.denominator)
