"""When a step that does not hold is a mistake, and not a hypothesis or a gap in what we know.

An alarm needs the prover's counterexample, and one of these besides:

- both sides are numbers;
- both have the same names, and nothing marks the step as an equation to solve;
- one small slip lies between the step and an identity.
"""

from dataclasses import dataclass, replace

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.estimates import POINTS, estimate, whole_names
from symmakeham.notation.parsing.trees import Node
from symmakeham.proof.verdict import REFUTED, Verdict
from symmakeham.reviewing import cues
from symmakeham.reviewing.expansion import Depth
from symmakeham.reviewing.mending import Mend, mend
from symmakeham.reviewing.rounding import Printed
from symmakeham.reviewing.slips import Slip
from symmakeham.reviewing.steps import Step, is_head, is_standard, read_as
from symmakeham.reviewing.trials import Trial, Trials

NEAR = 0.25  # a number further than this from its formula may belong to another case
_COUNTS = frozenset("nmtpk")


@dataclass(frozen=True)
class Alarm:
    trial: Trial
    message: str
    mend: str = ""
    slip: Slip | None = None


def relative_miss(trial: Trial) -> float:
    left, right = estimate(trial.left), estimate(trial.right)
    if left is None or right is None or left == right:
        return 0.0
    return abs(left - right) / max(abs(left), abs(right))


def changes_unit(trial: Trial) -> bool:
    return is_other_unit(estimate(trial.left), estimate(trial.right))


def is_other_unit(left: float | None, right: float | None) -> bool:
    """Whether one is the other in per cent, in thousands or in millions."""
    ratio = max(left / right, right / left) if left and right else 0
    return any(abs(ratio / unit - 1) < 0.005 for unit in (1e2, 1e3, 1e4, 1e6))


def _is_loose_talk(step: Step, trial: Trial) -> bool:
    """Two unlike numbers, as in "a fee of 2% = 500", or "90 days = 0.25"."""
    has_unit = any(x.written.side.remark for x in (step.before, step.after))
    is_alone = len(step.statement.sides) == 2
    return has_unit or (is_alone and relative_miss(trial) > 0.95)


def _may_be_to_solve(step: Step) -> bool:
    """As 1000 (1 + i)^5 = 1500 is, whatever i was before. A result has more digits."""
    printed = Printed.of(step.pair[1]) or Printed.of(step.pair[0])
    is_round = printed is not None and not printed.is_computed
    return step.is_asked or (is_round and not any(map(is_head, step.pair)))


def _is_plain(step: Step, trial: Trial) -> bool:
    """Whether the numbers that were put in are surely the author's."""
    if not trial.used and not trial.has_used_rate:
        return True
    is_short = not trial.has_used_rate and len(trial.used) < 3 and Printed.of(trial.written[1])
    is_posed = step.place == 0 and step.is_asked
    return not is_posed and bool(relative_miss(trial) < NEAR or is_short)


def _has_no_solution(trial: Trial) -> bool:
    """Whether the sides differ by a fixed amount, or by a fixed factor."""
    wholes = whole_names(trial.left, trial.right)
    values = [[estimate(x, k, wholes) for x in (trial.left, trial.right)] for k in range(POINTS)]
    pairs = [(x, y) for x, y in values if x and y]
    for measures in ([x / y for x, y in pairs], [x - y for x, y in pairs]):
        if len(pairs) == POINTS and max(measures) - min(measures) < 1e-9 * abs(measures[0]):
            return len({x for x, _ in pairs}) > 1
    return False


def _has_same_sequences(trial: Trial) -> bool:
    """And sums none of them, for the text may well say what such a sum is."""
    left, right = (
        {x for x in trees.walk(side) if x.kind == "sequence"} for side in (trial.left, trial.right)
    )
    sums = (
        x
        for side in (trial.left, trial.right)
        for x in trees.walk(side)
        if x.is_call("Sum", "Product", "Integral")
    )
    return left == right and not any(
        x.kind == "sequence" for each in sums for x in trees.walk(each)
    )


def _is_standard_only(step: Step, trial: Trial) -> bool:
    """Whether it is about a textbook's symbol, in one rate and some counts."""
    left, right = trial.names
    has_one_rate = len((left | right) - _COUNTS) == 1 and trial.strays <= _COUNTS
    has_symbol = step.place == 0 and any(map(is_standard, trees.walk(step.pair[0])))
    keeps_counts = bool(left and right) and left - right <= {"m", "p"}
    return has_one_rate and has_symbol and keeps_counts and not trial.used


def _hides_ties(step: Step, trial: Trial) -> bool:
    """Whether a name may move with another, or v and d may be no measures of interest."""
    nodes = (*trees.walk(trial.left), *trees.walk(trial.right))
    has_slope = any(node.is_call("Derivative") for node in nodes)
    is_of_interest = step.habits.is_actuarial or "i" in trees.free_names(*step.pair)
    has_unsure_letters = trial.has_used_rate and not is_of_interest
    has_unsure_letters |= is_of_interest and "nu" in trial.names[0]  # it looks like v
    return has_unsure_letters or (has_slope and len(trial.names[0] - _COUNTS) > 1)


class Alarms:
    def __init__(self, trials: Trials) -> None:
        self.trials, self.context = trials, trials.context

    def about(self, step: Step) -> Alarm | None:
        """For a step that no reading supports."""
        if (step.statement.is_supposed and step.place == 0) or step.changes_unit:
            return None
        written, general, particular = (self.trials.wary(step, depth) for depth in Depth)
        if written is None or general is None or particular is None:
            return None
        if closed := next((x for x in (written, general, particular) if x.is_closed), None):
            return self.about_numbers(step, closed)
        if step.relation == "~" or general.agrees or self.holds_by_an_earlier_formula(general):
            return None
        if particular.agrees and len(particular.used) > len(general.used):
            return None  # it is true of the numbers at hand
        is_plain = len(general.used) == len(written.used)
        # The plainest reading gives the clearest counterexample.
        for trial in (written,) if is_plain or not written.strays else (general, written):
            if alarm := self.about_formulas(step, trial, is_plain or not general.strays):
                return alarm
        if not particular.strays and step.has_data and _has_no_solution(particular):
            return self.raised(step, particular, mend(self.trials, particular, lambda _: True))
        return self.at_another_rate(step)

    def holds_by_an_earlier_formula(self, trial: Trial) -> bool:
        for definition in trial.used:
            for old in self.context.earlier.get(definition.key, ()):
                choices = replace(trial.choices, formulas=((definition.key, old),))
                if (other := self.trials.trial(trial.written, choices)) and other.agrees:
                    return True
        return False

    def about_numbers(self, step: Step, trial: Trial) -> Alarm | None:
        left, right = map(Printed.of, (trial.left, trial.right))
        if step.relation == "~" and (trial.used or left or not right):
            return None
        if left and right and not trial.used and _is_loose_talk(step, trial):
            return None
        is_doubtful = any(doubt.kind == "call" for doubt in step.doubts)
        if (trial.used and is_doubtful) or changes_unit(trial):
            return None
        if (
            trial.used
            and (step.pair[1] == trees.ZERO or step.place == 0)
            and _may_be_to_solve(step)
        ):
            return None
        found = mend(self.trials, trial, lambda x: not x.slip.is_loose)
        is_sure = step.rates.is_sure or not trial.has_used_rate
        return (
            self.raised(step, trial, found)
            if found or (is_sure and _is_plain(step, trial))
            else None
        )

    def is_posed(self, step: Step) -> bool:
        """Whether it may be an equation to solve."""
        statement = step.statement
        if cues.APPROXIMATING.search(statement.before[-300:]):
            return True
        if step.has_data or self.context.in_example:
            return True
        if step.place > 0 or is_standard(step.pair[0]) and not statement.follows:
            return False
        numbers = (x.text for side in step.pair for x in trees.walk(side) if x.kind == "number")
        is_derived = statement.follows or statement.is_followed
        has_numbers = any(int(each) > 2 for each in numbers)
        return step.is_asked or is_derived or statement.is_qualified or has_numbers

    def about_formulas(self, step: Step, trial: Trial, is_whole_story: bool) -> Alarm | None:
        if len(trial.strays) > 3 or any(x.endswith("()") for x in trial.strays):
            return None
        is_alike = not trial.strays and _has_same_sequences(trial)
        is_identity = (is_alike or _is_standard_only(step, trial)) and not self.is_posed(step)
        is_evident = is_identity and is_whole_story and not _hides_ties(step, trial)
        # In an example, i = v^(-4) - 1 may mean a quarter's v.
        is_worked_out = self.context.in_example and step.pair[0].kind == "name" and step.place == 0
        found = mend(
            self.trials,
            trial,
            lambda x: _is_telling(x, trial, is_evident) and not (is_worked_out and x.slip.rank > 2),
        )
        if found or (is_alike and is_whole_story and _has_no_solution(trial)):
            return self.raised(step, trial, found)
        return self.raised(step, trial, None, with_equations=True) if is_evident else None

    def at_another_rate(self, step: Step) -> Alarm | None:
        """Where the rate was left out, and the likeliest one leaves names over."""
        for rate in step.rates.options[1:3]:
            trial = self.trials.wary(step, Depth.WRITTEN, rate)
            if trial and trial.has_used_rate and not trial.strays:
                if found := mend(
                    self.trials, trial, lambda x: x.slip.rank < 3 and not x.slip.is_loose
                ):
                    return self.raised(step, trial, found)
        return None

    def raised(
        self, step: Step, trial: Trial, found: Mend | None, with_equations: bool = False
    ) -> Alarm | None:
        given = [
            x for x in self.trials.hypotheses(trial) if with_equations or x.relation.text != "="
        ]
        verdict = self.trials.verdict(trial, "=", given)
        if verdict.status != REFUTED:
            return None
        mended = read_as(found.pair, step.relation, trial.choices.rate) if found else ""
        advice = f" It holds with {found.slip.describe(trial.choices.rate)}." if found else ""
        printed = Printed.of(trial.written[1]) or Printed.of(trial.written[0])
        if trial.is_closed and printed:
            is_right = Printed.of(trial.written[1]) is not None
            true = _value(verdict, is_right)
            number = Node("number", 0, printed.like(true))
            scaled = trees.multiplied(number, *printed.scaling)
            pair = (trial.written[0], scaled) if is_right else (scaled, trial.written[1])
            message = f"The right number is {number.text}, not {printed.signed}."
            message += advice.replace("It holds", "The printed one comes out")
            return Alarm(trial, message, read_as(pair, step.relation, trial.choices.rate))
        if trial.is_closed:
            left, right = (f"{_value(verdict, x):.10g}" for x in (True, False))
            return Alarm(
                trial, f"The left side is {left} and the right side is {right}.{advice}", mended
            )
        return Alarm(
            trial, f"{verdict.counterexample}{advice}", mended, found.slip if found else None
        )


def _value(verdict: Verdict, of_left: bool) -> float:
    assert verdict.counterexample is not None
    return float(verdict.counterexample.lhs if of_left else verdict.counterexample.rhs)


def _is_telling(option: Mend, trial: Trial, is_evident: bool) -> bool:
    """Whether this slip would show the step to be a mistake."""
    slip = option.slip
    if is_evident:
        return True
    if slip.is_loose or (slip.is_for_left and not option.is_on_left):
        return False
    if not all(trial.names):  # against 0 or 1, only a long side is an identity
        return slip.rank < 3 and max(trees.size(x) for x in trial.written) > 7
    # From F r to C r is a step to a special case. A name that newly appears is a slip.
    return not (slip.is_renaming and option.is_on_left and trial.strays)
