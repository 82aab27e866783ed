"""Inequalities that take an argument: a tactic reduces one to others, until their signs are plain.

Every goal is that a value is positive, or not negative. A reduction is tried only if the goals
that it leaves hold at some sample points, so little time goes to those that are false.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

from symmakeham.proof.checker.context import Signs
from symmakeham.proof.checker.replay import Apply
from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import NEGATION, RELATIONS, Term, abstract, function, gap, node
from symmakeham.proof.detours import Contradiction, Detour, Open
from symmakeham.proof.search import facts, showing, signs
from symmakeham.proof.search.polynomials import key
from symmakeham.proof.search.probes import SEEDS_PER_POINT, Probe, Region
from symmakeham.proof.search.remarks import Remark
from symmakeham.proof.search.scope import Scope, Signed
from symmakeham.proof.search.signs import NOT_NEGATIVE, POSITIVE

POINTS = 36  # that each goal is tried at
_CLOSING_STEPS = 3  # the step that shows a claim is among so many last ones
MAX_LEVELS = 18  # reductions within one another


@dataclass
class Effort:
    """What is left of the search, which all the goals of one argument share."""

    goals: int
    tactics: Sequence[Callable[[Goal], Iterator[Reduction]]]


@dataclass(frozen=True)
class Goal:
    """That `value` is positive in `scope`, or is not negative. `remarks` gets the reasons."""

    scope: Scope
    value: Ratio
    is_strict: bool
    probes: tuple[Probe, ...]
    effort: Effort
    remarks: list[Remark] = field(default_factory=list)
    path: tuple[str, ...] = ()  # the tactics that led here
    ends: tuple[tuple[Term, Term], ...] = ()  # bounds that an inner variable inherits

    @property
    def wanted(self) -> Signs:
        return POSITIVE if self.is_strict else NOT_NEGATIVE

    @property
    def term(self) -> Term:
        return self.scope.algebra.term(self.value)

    def claim(self, term: Term) -> Term:
        return term > 0 if self.is_strict else term >= 0

    def about(self, value: Ratio, is_strict: bool = False) -> Goal:
        return replace(self, value=value, is_strict=is_strict)

    def with_count(self, block: Scope, inner: Term, count: Term) -> Goal:
        """The goal in a block whose variable `inner` takes the place of a count."""
        probes = tuple(x.moved({inner.data: x.unknown(count.data)}) for x in self.probes)
        return replace(self, scope=block, probes=probes, remarks=[])

    def signs_of(self, term: Term) -> set[int]:
        return {sign for probe in self.probes if (sign := probe.sign(term)) is not None}

    def seems(
        self, term: Term, is_strict: bool = False, probes: Sequence[Probe] | None = None
    ) -> bool:
        """Whether no sample point has the term negative, or 0 if that is ruled out."""
        against = (-1, 0) if is_strict else (-1,)
        return not any(x.sign(term) in against for x in (self.probes if probes is None else probes))


# It shows `goal.claim(goal.term)` in the scope of the goal that it is given, or raises a Detour.
Reduction = tuple[str, Callable[[Goal], None]]


def sample(scope: Scope, about: Term, count: int = POINTS) -> tuple[Probe, ...]:
    """Points that meet what is known in the scope."""
    known = [x for x in scope.facts if x.op == "whole"] + scope.learned + scope.pending
    pins = {name: equation.args[1] for name, equation in scope.pins.items()}
    return tuple(islice(Region(known, pins, about).probes(range(SEEDS_PER_POINT * count)), count))


def positive(goal: Goal) -> Signed:
    """A way to write the value in which the checker sees its sign. It may raise `Open`."""
    found = showing.signed(goal.scope, goal.value, goal.wanted)
    if found.signs <= goal.wanted:
        return found
    goal.effort.goals -= 1
    is_spent = goal.effort.goals < 0 or len(goal.path) > MAX_LEVELS
    if is_spent or goal.value.constant is not None or not goal.seems(goal.term, goal.is_strict):
        raise Open
    _, factors = goal.scope.algebra.factor(goal.value)
    if len(factors) > 1 or factors[0][1] != 1:
        _note_steady_factors(goal)
        found = signs.sign(goal.scope, goal.value, goal.wanted)
        if found.signs <= goal.wanted:
            return found
    if goal.is_strict and 0 not in found.signs:
        weakly = _by_a_tactic(goal.about(goal.value))
        goal.remarks.append(Remark(("It is not 0, by the hypotheses.",)))
        return signs.meet(goal.scope, found, weakly)
    return _by_a_tactic(goal)


def _note_steady_factors(goal: Goal) -> None:
    """Show the sign of each factor that keeps one. Raises `Open` if that fails for the last."""
    scope, algebra = goal.scope, goal.scope.algebra
    factors = sorted(algebra.factor(goal.value)[1], key=lambda each: len(each[0].pair[0]))
    unsettled = []
    for factor, count in factors:
        known = showing.signed(scope, factor, signs.NOT_ZERO).signs
        needs_size = goal.is_strict and 0 in known
        if needs_size or (count % 2 and {1, -1} <= known):
            unsettled.append(factor)
    for factor in unsettled:
        seen = goal.signs_of(algebra.term(factor))
        if {1, -1} <= seen:
            continue
        side = -factor if -1 in seen else factor
        is_strict = goal.is_strict or (0 not in seen and 0 not in signs.known(scope, factor).signs)
        facts.note_sign(scope, side, positive(goal.about(side, is_strict)))


def _by_a_tactic(goal: Goal) -> Signed:
    scope, claim = goal.scope, goal.claim(goal.term)
    task = ("arguing", key(goal.value), goal.is_strict, len(scope.assumptions), id(scope))
    if task in scope.busy:
        raise Open
    scope.normal(goal.term)  # its divisors must be known here, and not only within a reduction
    for tactic in goal.effort.tactics:
        for name, reduce in tactic(goal):
            block = scope.inner()
            block.busy |= {task}
            inner = replace(goal, scope=block, remarks=[], path=(*goal.path, name))
            try:
                reduce(inner)
            except Detour as failure:
                if isinstance(failure, Open) and scope.is_refuted_by(failure):
                    raise
                if goal.effort.goals < 0:
                    raise Open from None
                continue
            scope.apply(logic.detach, scope.conclude(block, claim))
            goal.remarks.extend(inner.remarks)
            return Signed(goal.wanted, goal.term)
    raise Open


def shown(goal: Goal, term: Term, is_strict: bool = False) -> Term:
    """The fact that `term` is positive, or is not negative."""
    inner = goal.about(goal.scope.normal(term), is_strict)
    claim = inner.claim(term)
    goal.scope.cite(logic.rearrange, (claim, positive(inner).term), claim)
    return claim


def last_written(scope: Scope, claim: Term) -> Term | None:
    """The way of writing the difference of the sides that has just shown the claim."""
    for step in reversed(scope.steps[-_CLOSING_STEPS:]):
        if isinstance(step, Apply) and step.rule == "rearrange" and step.args[0] is claim:
            return step.args[1] if isinstance(step.args[1], Term) else None
    return None


def finish(goal: Goal, written: Term) -> None:
    """End a reduction with the value written so that its sign is evident."""
    goal.scope.normal(written)
    if not goal.scope.is_equal(goal.scope.normal(written), goal.scope.normal(goal.term)):
        raise Open
    claim = goal.claim(goal.term)
    goal.scope.cite(logic.rearrange, (claim, written), claim)


def cases_of(relation: Term) -> Callable[[Goal], None]:
    """The reduction to where the relation holds, and to where it does not."""

    def reduce(goal: Goal) -> None:
        claim, remarks = goal.claim(goal.term), []
        for assumption, is_met in ((relation, True), (node("not", relation), False)):
            block = goal.scope.inner()
            block.assumptions.append(assumption)
            block.record(assumption)
            block.pending.insert(0, assumption)
            fits = partial(_is_on_side, relation, is_met)
            kept = tuple(filter(fits, goal.probes))
            support: list[Remark] = []
            try:
                facts.take_in(block)
                points = (*kept, *sample(block, goal.term, POINTS - len(kept)))
                inner = replace(goal, scope=block, probes=points, remarks=support)
                shown(inner, goal.term, goal.is_strict)
            except Contradiction as found:
                showing.absurd(block, found, claim)
            goal.scope.conclude(block, claim)
            case = assumption if is_met else Term(NEGATION[relation.op], relation.args)
            if support:
                remarks.append(Remark(("Where ", case, ":"), tuple(support)))
            elif (written := last_written(block, claim)) is not None:
                remarks.append(Remark(("Where ", case, ", it is ", written, ".")))
        goal.scope.apply(logic.cases, (relation,), claim)
        goal.remarks.extend(remarks)

    return reduce


def _is_on_side(relation: Term, is_met: bool, probe: Probe) -> bool:
    sign = probe.sign(gap(relation))
    return sign is not None and (sign in RELATIONS[relation.op]) == is_met


def bounds(goal: Goal, unknown: Term, direction: int) -> list[Term]:
    """The values known to be below the unknown, if `direction` is 1, or above; tightest first."""
    algebra, found = goal.scope.algebra, []
    for row in goal.scope.rows:
        line = algebra.coefficients(row.poly, unknown) if unknown in row.atoms else []
        if len(line) == 2 and not _depends(goal, -line[0], unknown):
            slope = signs.sign(goal.scope, line[1]).signs
            if slope == {direction} and not _depends(goal, line[1], unknown):
                found.append(algebra.term(-line[0] / line[1]))
    found += [
        end
        for name, end in goal.ends
        if name is unknown and goal.scope.shows((unknown - end) * direction >= 0)
    ]
    visible = goal.term.names | {
        name for x in found for name in x.names if not isinstance(name, tuple)
    }
    found = [x for x in dict.fromkeys(found) if x.names <= visible and not _has_function(x)]
    return sorted(found, key=lambda end: -sum(goal.seems((end - x) * direction) for x in found))


def _has_function(term: Term) -> bool:
    return term.op == "pow" and term.args[1].integer is None or any(map(_has_function, term.args))


def _depends(goal: Goal, value: Ratio, unknown: Term) -> bool:
    return bool(goal.scope.algebra.varying(value, unknown))


def as_function(term: Term, unknown: Term) -> Term:
    """Of a variable, or of a term that stands for one."""
    if unknown.op == "variable":
        return abstract(term, unknown)

    def replaced(part: Term, name: Term) -> Term:
        if part is unknown or not unknown.names <= part.names:
            return name if part is unknown else part
        return Term(part.op, tuple(replaced(arg, name) for arg in part.args), part.data)

    return function(lambda name: replaced(term, name))
