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
from symmakeham.proof.verdict import REFUTED, Counterexample
from symmakeham.reviewing import cues
from symmakeham.reviewing.expansion import Depth
from symmakeham.reviewing.mending import Mend, mend
from symmakeham.reviewing.rounding import Printed
from symmakeham.reviewing.slips import Slip
from symmakeham.reviewing.steps import Step, is_head, is_standard, read_as
from symmakeham.reviewing.trials import Trial, Trials

NEAR = 0.25  # a number further than this from its formula may belong to another case
_COUNTS = frozenset("nmtpk")
_UNITS = (1e2, 1e3, 1e4, 1e6)  # per cent, thousands, basis points and millions
_UNIT_SLACK = 0.005  # what rounding to three figures does to a ratio
_UNLIKE = 0.95  # a miss by a factor of 20, which no slip in arithmetic gives
_FIXED = 1e-9  # a spread that floats alone explain
_FEW_DEFINITIONS = 2  # with no more, there is little room to have taken a wrong one
_MOST_UNSHARED = 3  # names; one slip explains no more
_SHORT_SIDE = 7  # parts
_OTHER_RATES = 2  # that are tried after the likeliest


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
    return any(abs(ratio / unit - 1) < _UNIT_SLACK for unit in _UNITS)


def _is_loose_talk(step: Step, trial: Trial) -> bool:
    """Two unlike numbers, as in "a fee of 2% = 500", or "90 days = 0.25"."""
    has_unit = any(x.written.side.remark for x in (step.before, step.after))
    is_alone = len(step.statement.sides) == 2
    return has_unit or (is_alone and relative_miss(trial) > _UNLIKE)


def _may_be_to_solve(step: Step) -> bool:
    """As 1000 (1 + i)^5 = 1500 is, whatever i was before. A result has more digits."""
    printed = Printed.of(step.pair[1]) or Printed.of(step.pair[0])
    is_round = printed is not None and not printed.is_computed
    return step.is_asked or (is_round and not any(map(is_head, step.pair)))


def _uses_own_numbers(step: Step, trial: Trial) -> bool:
    """Whether the numbers that were put in are surely the author's."""
    if not trial.used and not trial.has_used_rate:
        return True
    is_direct = not trial.has_used_rate and len(trial.used) <= _FEW_DEFINITIONS
    is_short = is_direct and Printed.of(trial.written[1])
    is_posed = step.place == 0 and step.is_asked
    return not is_posed and bool(relative_miss(trial) < NEAR or is_short)


def _has_no_solution(trial: Trial) -> bool:
    """Whether the sides differ by a fixed amount, or by a fixed factor."""
    wholes = whole_names(trial.left, trial.right)
    values = [[estimate(x, k, wholes) for x in (trial.left, trial.right)] for k in range(POINTS)]
    pairs = [(x, y) for x, y in values if x and y]
    for measures in ([x / y for x, y in pairs], [x - y for x, y in pairs]):
        if len(pairs) == POINTS and max(measures) - min(measures) < _FIXED * abs(measures[0]):
            return len({x for x, _ in pairs}) > 1
    return False


def _has_same_sequences(trial: Trial) -> bool:
    """Whether both sides have the same, in no sum, for the text may say what such a sum is."""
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
    has_one_rate = len((left | right) - _COUNTS) == 1 and trial.unshared <= _COUNTS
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
        written, general, particular = (self.trials.trusted(step, depth) for depth in Depth)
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
        candidates = [written] if is_plain or not written.unshared else [general, written]
        for trial in candidates:
            if alarm := self.about_formulas(step, trial, is_plain or not general.unshared):
                return alarm
        if not particular.unshared and step.has_data and _has_no_solution(particular):
            return self.if_refuted(step, particular, mend(self.trials, particular, lambda _: True))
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
        has_form_of_equation = step.pair[1] == trees.ZERO or step.place == 0
        if trial.used and has_form_of_equation and _may_be_to_solve(step):
            return None
        found = mend(self.trials, trial, lambda x: not x.slip.is_loose)
        is_sure = step.rates.is_sure or not trial.has_used_rate
        if found or (is_sure and _uses_own_numbers(step, trial)):
            return self.if_refuted(step, trial, found)
        return None

    def is_posed(self, step: Step) -> bool:
        """Whether it may be an equation to solve."""
        statement = step.statement
        if cues.APPROXIMATING.search(cues.nearby(statement.before)):
            return True
        if step.has_data or self.context.in_example:
            return True
        if step.place > 0 or (is_standard(step.pair[0]) and not statement.follows):
            return False
        numbers = (x.text for side in step.pair for x in trees.walk(side) if x.kind == "number")
        is_derived = statement.follows or statement.is_followed
        has_numbers = any(int(each) > 2 for each in numbers)  # 1 and 2 are in many an identity
        return step.is_asked or is_derived or statement.is_qualified or has_numbers

    def about_formulas(self, step: Step, trial: Trial, is_whole_story: bool) -> Alarm | None:
        if len(trial.unshared) > _MOST_UNSHARED or any(x.endswith("()") for x in trial.unshared):
            return None
        is_alike = not trial.unshared and _has_same_sequences(trial)
        is_identity = (is_alike or _is_standard_only(step, trial)) and not self.is_posed(step)
        is_evident = is_identity and is_whole_story and not _hides_ties(step, trial)
        # In an example, i = v^(-4) - 1 may mean a quarter's v.
        is_worked_out = self.context.in_example and step.pair[0].kind == "name" and step.place == 0

        def is_allowed(option: Mend) -> bool:
            if is_worked_out and not option.slip.is_common:
                return False
            return is_evident or _shows_a_mistake(option, trial)

        found = mend(self.trials, trial, is_allowed)
        if found or (is_alike and is_whole_story and _has_no_solution(trial)):
            return self.if_refuted(step, trial, found)
        return self.if_refuted(step, trial, None, with_equations=True) if is_evident else None

    def at_another_rate(self, step: Step) -> Alarm | None:
        """Where the rate was left out, and the likeliest one leaves names over."""
        for rate in step.rates.options[1:][:_OTHER_RATES]:
            trial = self.trials.trusted(step, Depth.WRITTEN, rate)
            if trial and trial.has_used_rate and not trial.unshared:
                found = mend(self.trials, trial, lambda x: x.slip.is_common and not x.slip.is_loose)
                if found:
                    return self.if_refuted(step, trial, found)
        return None

    def if_refuted(
        self, step: Step, trial: Trial, found: Mend | None, with_equations: bool = False
    ) -> Alarm | None:
        """The alarm, provided that the prover has a counterexample."""
        given = [
            x for x in self.trials.hypotheses(trial) if with_equations or x.relation.text != "="
        ]
        verdict = self.trials.verdict(trial, "=", given)
        if verdict.status != REFUTED or verdict.counterexample is None:
            return None
        return _worded(step, trial, verdict.counterexample, found)


def _worded(step: Step, trial: Trial, example: Counterexample, found: Mend | None) -> Alarm:
    rate, (left, right) = trial.choices.rate, trial.written
    mended = read_as(found.pair, step.relation, rate) if found else ""
    advice = f" It holds with {found.slip.describe(rate)}." if found else ""
    if not trial.is_closed:
        return Alarm(trial, f"{example}{advice}", mended, found.slip if found else None)
    if printed := Printed.of(right):
        true = printed.like(float(example.lhs))
        pair = left, _in_place_of(printed, true)
    elif printed := Printed.of(left):
        true = printed.like(float(example.rhs))
        pair = _in_place_of(printed, true), right
    else:
        lhs, rhs = float(example.lhs), float(example.rhs)
        message = f"The left side is {lhs:.10g} and the right side is {rhs:.10g}.{advice}"
        return Alarm(trial, message, mended)
    message = f"The right number is {true}, not {printed.signed}."
    if found:
        message += f" The printed one comes out with {found.slip.describe(rate)}."
    return Alarm(trial, message, read_as(pair, step.relation, rate))


def _in_place_of(printed: Printed, digits: str) -> Node:
    return trees.multiplied(Node("number", 0, digits), *printed.scaling)


def _shows_a_mistake(option: Mend, trial: Trial) -> bool:
    """Whether this slip would show the step to be a mistake, with no other evidence."""
    slip = option.slip
    if slip.is_loose or (slip.is_for_left and not option.is_on_left):
        return False
    if not all(trial.names):  # against 0 or 1, only a long side is an identity
        return slip.is_common and max(trees.size(x) for x in trial.written) > _SHORT_SIDE
    # From F r to C r is a step to a special case. A name that newly appears is a slip.
    return not (slip.is_renaming and option.is_on_left and trial.unshared)
