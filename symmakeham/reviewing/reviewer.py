"""Going through one document, and giving each step its status."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, takewhile

from symmakeham.budget import OutOfTime, within
from symmakeham.notation.parsing import dots, trees
from symmakeham.notation.parsing.estimates import POINTS, estimate
from symmakeham.notation.parsing.trees import Node
from symmakeham.notation.tex.grammar import UnclearPatternDots
from symmakeham.reviewing import cues, heads, outcomes
from symmakeham.reviewing.alarms import Alarms, changes_unit
from symmakeham.reviewing.context import Context
from symmakeham.reviewing.expansion import Depth
from symmakeham.reviewing.findings import CONDITION, DEFINITION, REFUTED, UNDECIDED, Finding
from symmakeham.reviewing.learning import learn
from symmakeham.reviewing.outcomes import Outcome
from symmakeham.reviewing.rounding import Printed
from symmakeham.reviewing.solutions import as_solution
from symmakeham.reviewing.statements import Asked, Bound, Outline, Statement
from symmakeham.reviewing.steps import EQUALITIES, Rates, Side, Step, is_head, is_standard, read_as
from symmakeham.reviewing.trials import Trials

_AHEAD = 8  # statements and paragraphs
_PROOFS_IN_A_STEP = 8  # a step has the time of so many, with its readings and its mends
_OTHER_UNIT = "The sides seem to be in different units."
_BARE_BOUND = 2  # parts; an inequality as short as n > 0 is a hypothesis


class Reviewer:
    def __init__(self, outline: Outline, seconds: float) -> None:
        self.outline, self.context = outline, Context()
        self.trials = Trials(self.context, seconds)
        self.alarms = Alarms(self.trials)

    def findings(self) -> Iterator[Finding]:
        for place, item in enumerate(self.outline.items):
            if isinstance(item, Bound):
                self.context.cross(item)
            elif isinstance(item, str):
                self.context.note_percentages(cues.percentages(item))
            elif isinstance(item, Asked):
                self.context.doubt(Side.read(item.symbol, self.outline.habits).tree)
            elif item.failure is not None:
                yield outcomes.unread(item.failure).finding(item.sides[0], item.sides[0], "")
            elif len(item.sides) > 1:
                self.context.order += 1
                self.context.upcoming = self.solved_for(place + 1)
                yield from self.of_statement(item)

    def solved_for(self, first: int) -> set[Node]:
        """The names that the next few statements give a number to, with no word between."""
        items = self.outline.items[first : first + _AHEAD]
        ahead = takewhile(lambda item: not isinstance(item, Bound), items)
        results = (x for x in ahead if isinstance(x, Statement) and x.is_result)
        found = (Side.read(x.sides[0], self.outline.habits).tree for x in results)
        return set(filter(None, found))

    def of_statement(self, statement: Statement) -> Iterator[Finding]:
        habits = self.outline.habits
        sides = [Side.read(x, habits) for x in statement.sides if not x.side.is_elided]
        rates = Rates.of([side.tree for side in sides if side.tree is not None], self.context)
        steps = [Step(statement, k, *pair, rates, habits) for k, pair in enumerate(pairwise(sides))]
        found = []
        for step in steps:
            found.append(self.outcome_in_time(step, is_last=step is steps[-1]))
            reading = read_as(step.pair, step.relation, rates.options[0]) if step.is_read else ""
            yield found[-1].finding(step.before.written, step.after.written, reading)
        if steps and not statement.is_list:
            learn(self.trials, steps, found)
        self.context.recent_rate = rates.stated or self.context.recent_rate

    def outcome_in_time(self, step: Step, is_last: bool) -> Outcome:
        seconds = _PROOFS_IN_A_STEP * self.trials.seconds
        try:
            return within(seconds, lambda: self.outcome(step, is_last))
        except (OutOfTime, RecursionError):
            return Outcome(UNDECIDED, "It is too large to settle in the time allowed.")

    def outcome(self, step: Step, is_last: bool) -> Outcome:
        if step.relation == "in" or (step.statement.is_list and is_last):
            return Outcome(CONDITION, "It gives a range of values.")
        if failure := step.before.failure or step.after.failure:
            return self.of_odd_term(step) or outcomes.unread(failure)
        if step.changes_unit:
            return Outcome(UNDECIDED, _OTHER_UNIT)
        if step.relation not in EQUALITIES:
            return self.of_inequality(step)
        return self.of_equation(step, is_last)

    def of_equation(self, step: Step, is_last: bool) -> Outcome:
        left, right = step.pair
        has_head = step.place == 0 and is_head(left)
        old = self.context.known.values.get(left)
        if has_head and old is not None and old.bodies[-1] == right:
            return Outcome(DEFINITION)
        support = self.trials.support(step)
        if support is not None and support.holds:
            return outcomes.supported(step, support)
        if support is not None and not (has_head and self.is_new(left)):
            return Outcome(UNDECIDED, "It holds at the points tried, but was not proved.")
        if has_head:
            found = as_solution(self.trials, step) or heads.objection(self.trials, step)
            return found or self.of_definition(step)
        if is_last and self.is_new(right) and not self.trials.is_circular(right, left, step):
            return Outcome(DEFINITION)
        alarm = self.alarms.about(step)
        return outcomes.refuted(step, alarm) if alarm else self.unsettled(step)

    def is_new(self, tree: Node) -> bool:
        is_known = self.context.formula_of(tree) or tree in self.context.known.values
        return is_head(tree) and not is_standard(tree) and not is_known

    def of_definition(self, step: Step) -> Outcome:
        head, body = step.pair
        is_formula = bool(self.trials.names_in(body, step, Depth.WRITTEN))
        is_claim = step.relation == "~" or (head.kind == "annuity" and step.relation != ":=")
        if (is_formula and is_claim) or self.trials.is_circular(head, body, step):
            return self.unsettled(step)
        if head.kind == "annuity" and Printed.of(body) and len(self.context.percentages) == 1:
            rate = self.context.percentages[0]
            trial = self.trials.usual(step, Depth.WRITTEN, trees.number(rate))
            if trial and trial.is_closed and (value := estimate(trial.left)) is not None:
                return Outcome(UNDECIDED, f"At the {rate} of the text it would be {value:.6g}.")
        old = self.context.formula_of(head)
        if is_formula and old is not None and old.head == head:
            return Outcome(
                DEFINITION, f"It replaces the formula of {outcomes.where(old.written, step)}."
            )
        return Outcome(DEFINITION)

    def unsettled(self, step: Step) -> Outcome:
        general, particular = (self.trials.trusted(step, x) for x in (Depth.FORMULAS, Depth.VALUES))
        if general is None or particular is None:
            return Outcome(UNDECIDED, "It is too large with its definitions written out.")
        if step.relation == "~":
            return Outcome(CONDITION, "It is an approximation.")
        if general.is_closed and changes_unit(general):
            return Outcome(UNDECIDED, _OTHER_UNIT)
        is_cued = step.statement.is_supposed or step.is_asked
        is_open = not general.is_closed and (not all(general.names) or self.alarms.is_posed(step))
        if step.place == 0 and (is_cued or is_open):
            return Outcome(CONDITION, "It is a hypothesis, or an equation to solve.")
        if particular.is_closed:
            return Outcome(
                UNDECIDED, "It fails with the numbers last given, which may not be the ones meant."
            )
        if missing := sorted(
            {x.removesuffix("()") for x in particular.unshared or general.unshared}
        ):
            return Outcome(UNDECIDED, f"No definition in force ties in {', '.join(missing)}.")
        return Outcome(
            UNDECIDED, "It is no identity, and may rest on something that the text says."
        )

    def of_inequality(self, step: Step) -> Outcome:
        hypothesis = Outcome(CONDITION, "It is taken as a hypothesis.")
        if step.statement.is_supposed:
            return hypothesis
        for depth in Depth:
            trial = self.trials.usual(step, depth)
            if trial is None or (depth is Depth.VALUES and not trial.is_closed):
                break
            claim = trees.related(step.relation, trial.left, trial.right)
            is_bound = not trial.is_closed and trees.size(*step.pair) <= _BARE_BOUND
            if not is_bound and all(estimate(claim, point) for point in range(POINTS)):
                if (support := self.trials.proof(trial, step.relation)).holds:
                    return outcomes.supported(step, support)
            if trial.is_closed and not (trial.used or trial.has_used_rate or step.is_asked):
                verdict = self.trials.verdict(trial, step.relation)
                if verdict.status == REFUTED and not self.trials.closeness(trial, step):
                    return Outcome(REFUTED, str(verdict.counterexample))
        return hypothesis

    def of_odd_term(self, step: Step) -> Outcome | None:
        """A sum with dots whose terms all fit one pattern but for one. The other side decides."""
        is_left = step.before.failure is not None
        side, other = (step.before, step.after) if is_left else (step.after, step.before)
        if (
            not isinstance(side.failure, UnclearPatternDots)
            or other.tree is None
            or step.relation != "="
        ):
            return None

        def with_side(tree: Node) -> Step:
            read = Side(side.written, tree)
            return replace(step, before=read) if is_left else replace(step, after=read)

        for odd in dots.odd_terms(side.failure.tree):
            printed, expected = with_side(odd.as_printed), with_side(odd.as_expected)
            if (support := self.trials.support(printed)) and support.holds:
                return outcomes.supported(printed, support)
            if (support := self.trials.support(expected)) and support.holds:
                reading, mend = (
                    read_as(x.pair, "=", support.trial.choices.rate) for x in (printed, expected)
                )
                wrong, right = map(trees.spelled, (odd.printed, odd.expected))
                message = f"The term {wrong} breaks the pattern. It holds with {right} there."
                return Outcome(REFUTED, message, reading, mend)
        return None
