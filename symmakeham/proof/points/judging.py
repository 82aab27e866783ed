"""Counterexamples, and the tests that a proof must pass at actual points."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from flint import arb, ctx, fmpq, fmpq_mat

from symmakeham.proof.checker.evaluator import NoValue, Number, Unsure, sign_of
from symmakeham.proof.checker.rules.limits import LIMITS
from symmakeham.proof.checker.terms import RELATIONS, Term
from symmakeham.proof.parts import KINKS, has
from symmakeham.proof.points.hunting import Hunt
from symmakeham.proof.points.sampling import Sampler, is_analytic, may_hold
from symmakeham.proof.points.tables import Cell
from symmakeham.proof.points.trial import Trial

NO_VALUE = "it has no value at any point that was tried and that meets its hypotheses"
BITS = 200
MORE_BITS = 1_400  # for sides that `BITS` cannot tell apart
_PRECISE_SEEDS = 2  # only the first points get those, since a true equation ties at every point
_CLOSE = 1e-30  # sides agree if their difference is 0 to this relative error
QUICK_SEEDS, SMALL_SEEDS, ALL_SEEDS = range(6), range(20), range(60)
SHORT_HUNT, LONG_HUNT = 1_000, 4_000  # points
_BOUNDARY_POINTS = 4  # the first seeds: an ordinary point, the least values, ties and negatives
# A limit, a derivative or an integral takes a proof at each point, so few points are tried.
_ANALYTIC_POINTS, _ANALYTIC_TRIES = 1, 14


@dataclass(frozen=True)
class Failure:
    """A point that meets every hypothesis, where the sides of `step` have values that break it."""

    trial: Trial
    step: Term
    left: Number
    right: Number
    read: frozenset[Cell]  # the values of sequences that the claim itself reads


@dataclass(frozen=True)
class Veto:
    """A proved claim is false at a point, so a rule of the checker has a bug."""

    point: str


def _sides(trial: Trial, step: Term) -> tuple[Number, Number, bool | None]:
    """Both sides, and whether the step holds: None if the numbers cannot be told apart."""
    left, right = (trial.value(side, {}) for side in step.args)
    try:
        return left, right, sign_of(left - right) in RELATIONS[step.op]
    except Unsure:
        return left, right, None


def _meets_hypotheses(sampler: Sampler, trial: Trial, conditions: Sequence[Term] = ()) -> bool:
    trial.tables.is_complete = True
    wanted = [*sampler.hypotheses, *conditions]
    try:
        if not all(may_hold(trial, each) for each in wanted if each.op == "all"):
            return False
        return all(map(trial.is_true, wanted)) and trial.recurrences_exist()
    except (NoValue, Unsure):
        return False


class Refuter:
    def __init__(self, sampler: Sampler, steps: Sequence[Term]) -> None:
        self.sampler = sampler
        self.steps = [step for step in steps if step.op in RELATIONS]
        self.numbers_agree: bool | None = None
        # Limits of a sum that are out of order are a matter for a condition, if one will do.
        self.backwards: Failure | None = None

    def search(self, seeds: Iterable[int], aim: Sequence[Term] = ()) -> Failure | None:
        """`aim` is a case to look in."""
        is_slow = any(map(is_analytic, self.steps))
        with ctx.workprec(BITS):
            for count, trial in enumerate(self.sampler.trials(seeds, aim)):
                if is_slow and count >= _ANALYTIC_TRIES:
                    break
                for step in self.steps:
                    if (found := self._at(trial, step)) is not None:
                        return found
        return None

    def at_ties(self) -> Failure | None:
        """A strict inequality may fail only where its sides are equal."""
        strict = (x for x in self.steps if x.op in ("<", ">", "!=") and not is_analytic(x))
        return next(
            filter(None, (self.search(SMALL_SEEDS, [Term("=", x.args)]) for x in strict)), None
        )

    def hunt(self, effort: int) -> Failure | None:
        """At the points where an inequality comes closest to failing."""
        steps = (x for x in self.steps if x.op != "=" and not has(x, *LIMITS, "integral"))
        with ctx.workprec(2 * BITS):
            for step in steps:
                for trial in Hunt(self.sampler, step, effort).trials():
                    if (found := self._at(trial, step)) is not None:
                        return found
        return None

    def _at(self, trial: Trial, step: Term) -> Failure | None:
        try:
            left, right, holds = _sides(trial, step)
            if holds is None and trial.seed < _PRECISE_SEEDS:
                with ctx.workprec(MORE_BITS):
                    trial.settle()
                    left, right, holds = _sides(trial, step)
        except (NoValue, Unsure):
            return None
        if holds is None and step.op in ("<", ">", "!=") and trial.is_true(Term("=", step.args)):
            holds = False
            left = right = min(left, right, key=lambda x: float(arb(x).rad()))  # one may be vague
        if holds is not False:
            is_close = holds or arb(left - right).rad() < _CLOSE * (1 + abs(arb(left).mid()))
            if is_close and self.numbers_agree is None and _is_witness(self.sampler, trial):
                self.numbers_agree = True
            return None
        found = Failure(
            trial, step, left, right, frozenset(trial.visited).union(trial.tables.cells)
        )
        is_backwards = trial.went_backwards
        if is_backwards and self.backwards is not None:
            return None
        if not _meets_hypotheses(self.sampler, trial):
            return None
        if is_backwards:
            self.backwards = found
            return None
        return found


def witnesses(
    sampler: Sampler, conditions: Sequence[Term], seeds: Iterable[int] = ALL_SEEDS
) -> Iterator[Trial]:
    """Points at which the hypotheses and the conditions seem to hold."""
    trials = sampler.trials(seeds, conditions)
    return (trial for trial in trials if _is_witness(sampler, trial, conditions))


def _is_witness(sampler: Sampler, trial: Trial, conditions: Sequence[Term] = ()) -> bool:
    try:
        return all(may_hold(trial, x) for x in (*sampler.hypotheses, *conditions) if x.op == "all")
    except NoValue:
        return False


def objection(
    sampler: Sampler, steps: Sequence[Term], conditions: Sequence[Term], rate: Term | None
) -> Veto | str | None:
    """Why a proof under these conditions does not count, if it does not."""
    if any(step in conditions for step in steps):
        return "it would be its own condition"
    is_slow = any(map(is_analytic, (*steps, *conditions)))
    with ctx.workprec(BITS):
        found = []
        for trial in witnesses(sampler, conditions):
            if (veto := _veto(sampler, trial, steps, conditions)) is not None:
                return veto
            found.append(trial)
            if trial.seed >= _BOUNDARY_POINTS - 1 or (is_slow and len(found) >= _ANALYTIC_POINTS):
                break
        if not found:
            if conditions and next(witnesses(sampler, ()), None) is not None:
                return NO_VALUE
            return "no point was found that meets the hypotheses, which may contradict each other"
        if (
            rate is not None
            and conditions
            and _excludes_positive_rates(sampler, conditions, rate, found)
        ):
            return f"its conditions fail at every positive {rate.data}, and were not given"
        if _forces_an_equation(sampler, conditions):
            return "its conditions force an equation that was not given"
    return None


def _veto(
    sampler: Sampler, trial: Trial, steps: Sequence[Term], conditions: Sequence[Term]
) -> Veto | None:
    for step in steps:
        try:
            fails = not trial.holds(step, {})
        except Unsure:
            continue
        if fails and _meets_hypotheses(sampler, trial, conditions):
            return Veto(", ".join(f"{name} = {value}" for name, value in trial.point.items()))
    return None


def _excludes_positive_rates(
    sampler: Sampler, conditions: Sequence[Term], rate: Term, found: list[Trial]
) -> bool:
    if any(may_hold(trial, rate > 0) for trial in found):
        return False
    if next(witnesses(sampler, [*conditions, rate > 0]), None) is not None:
        return False
    return next(witnesses(sampler, [rate > 0]), None) is not None


def _may_close_in(condition: Term, counts: set[Hashable]) -> bool:
    """Whether it may leave a name a single value. Over the reals it takes a tie or a kink."""
    if condition.op in ("<=", ">=") or has(condition, "=", *KINKS):
        return True
    if not condition.names or not condition.names <= counts or has(condition, "call"):
        return False
    return condition.op in ("<", ">", "all") or has(condition, "function", "floor")


def _forces_an_equation(sampler: Sampler, conditions: Sequence[Term]) -> bool:
    """Whether the points that meet the conditions span fewer dimensions than those without."""
    counts = {each.data for each in sampler.wholes}
    closing = [each for each in conditions if _may_close_in(each, counts)]
    if not closing:
        return False
    names = [x for x in sampler.variables if any(x.data in each.names for each in closing)]
    spanned = _dimension(witnesses(sampler, closing), names)
    return spanned < len(names) and spanned < _dimension(witnesses(sampler, ()), names)


def _dimension(trials: Iterator[Trial], names: list[Term]) -> int:
    rows, rank = [], 0
    for trial in trials:
        values = [trial.value(name, {}) for name in names]
        rows.append([fmpq(1), *(x if isinstance(x, fmpq) else fmpq(0) for x in values)])
        if (rank := fmpq_mat(rows).rank() - 1) == len(names):
            break
    return rank
