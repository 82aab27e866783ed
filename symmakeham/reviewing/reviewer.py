"""Going through one document, and giving each step its status."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from symmakeham.budget import OutOfTime, within
from symmakeham.notation import dots, trees
from symmakeham.notation.estimates import POINTS, estimate
from symmakeham.notation.tex import conventions
from symmakeham.notation.tex.atoms import Unreadable
from symmakeham.notation.tex.grammar import UnsureDots
from symmakeham.notation.trees import Node
from symmakeham.proof.verdict import as_text
from symmakeham.reviewing import cues
from symmakeham.reviewing.alarms import Alarm, Alarms, changes_unit
from symmakeham.reviewing.context import Context, Hypothesis
from symmakeham.reviewing.expansion import Depth
from symmakeham.reviewing.findings import (
    CONDITION,
    CONFLICT,
    DEFINITION,
    PROVED,
    REFUTED,
    ROUNDED,
    UNDECIDED,
    UNREAD,
    Finding,
)
from symmakeham.reviewing.heads import Conflict, Heads, is_head, isolated
from symmakeham.reviewing.rounding import Printed
from symmakeham.reviewing.statements import Bound, Outline, Statement, Written
from symmakeham.reviewing.steps import Rates, Side, Step, is_standard, read_as
from symmakeham.reviewing.trials import Support, Trial, Trials

_EQUALITIES = ("=", ":=", "~")
_SIGNS = {
    ":=": r"\equiv", "~": r"\approx", "<=": r"\le", ">=": r"\ge", "!=": r"\ne", "in": r"\in",
}  # fmt: skip
_AHEAD = 8  # statements and paragraphs
_PROOFS_IN_A_STEP = 8  # a step has the time of so many, with its readings and its mends


@dataclass(frozen=True)
class Outcome:
    status: str
    message: str = ""
    trial: Trial | None = None
    mend: str = ""
    is_remark: bool = False

    @property
    def holds(self) -> bool:
        return self.status in (PROVED, ROUNDED)


class Reviewer:
    def __init__(self, outline: Outline, seconds: float) -> None:
        self.outline, self.context = outline, Context()
        self.trials = Trials(self.context, seconds)
        self.alarms = Alarms(self.trials)
        self.heads = Heads(self.trials, self.alarms)

    def findings(self) -> Iterator[Finding]:
        for place, item in enumerate(self.outline.items):
            if isinstance(item, Bound):
                self.context.cross(item)
            elif isinstance(item, str):
                self.context.hear(
                    [float(x.replace(",", ".")) / 100 for x in cues.PERCENTAGE.findall(item)]
                )
            elif item.failure is not None:
                yield _finding(item.sides[0], item.sides[0], _unread(item.failure), "")
            elif len(item.sides) > 1:
                self.context.order += 1
                self.context.upcoming = self.solved_for(place + 1)
                yield from self.of_statement(item)

    def solved_for(self, first: int) -> set[Node]:
        """The names that the next few statements give a number to."""
        ahead = takewhile(
            lambda x: not isinstance(x, Bound), self.outline.items[first : first + _AHEAD]
        )
        found = set()
        for item in (x for x in ahead if isinstance(x, Statement) and len(x.sides) > 1):
            if (
                item.sides[-1].side.atoms[:1]
                and item.sides[-1].side.atoms[0].kind == "number"
                and not item.before.strip()
            ):
                found.add(Side.read(item.sides[0], self.outline.habits).tree)
        return {head for head in found if head is not None}

    def of_statement(self, statement: Statement) -> Iterator[Finding]:
        shown = [x for x in statement.sides if not x.side.is_elided]
        sides = [Side.read(written, self.outline.habits) for written in shown]
        rates = Rates.of([side.tree for side in sides if side.tree is not None], self.context)
        steps, outcomes = [], []
        for place, (before, after) in enumerate(pairwise(sides)):
            step = Step(statement, place, before, after, rates, self.outline.habits)
            if step.relation == "in" or (statement.is_list and after is sides[-1]):
                outcome, reading = Outcome(CONDITION, "It gives a range of values."), ""
            elif failure := before.failure or after.failure:
                outcome, reading = self.of_odd_term(step) or (_unread(failure), "")
            else:
                outcome = self.in_time(step, is_last=after is sides[-1])
                trial = (
                    outcome.trial
                    if outcome.trial
                    and step.pair[0] == outcome.trial.written[0]
                    or outcome.trial
                    and not is_head(step.pair[0])
                    else None
                )
                pair, rate = (
                    (trial.written, trial.choices.rate) if trial else (step.pair, rates.options[0])
                )
                reading = read_as(pair, step.relation, rate)
            steps.append(step)
            outcomes.append(outcome)
            yield _finding(before.written, after.written, outcome, reading)
        if steps and not statement.is_list:
            self.learn(steps, outcomes)
        self.context.recent_rate = rates.stated or self.context.recent_rate

    def of_odd_term(self, step: Step) -> tuple[Outcome, str] | None:
        """A sum with dots whose terms all fit one pattern but for one. The other side decides."""
        is_left = step.before.failure is not None
        side, other = (step.before, step.after) if is_left else (step.after, step.before)
        if not isinstance(side.failure, UnsureDots) or other.tree is None or step.relation != "=":
            return None
        for odd in dots.odd_terms(side.failure.tree):
            read = (Side(side.written, tree) for tree in (odd.as_printed, odd.as_expected))
            printed, expected = (
                replace(step, before=x) if is_left else replace(step, after=x) for x in read
            )
            for each in (printed, expected):
                if (support := self.trials.support(each)) is None or not support.holds:
                    continue
                reading, mended = (
                    read_as(x.pair, "=", support.trial.choices.rate) for x in (printed, expected)
                )
                if each is printed:
                    return self.supported(each, support), reading
                message = f"The term {trees.spelled(odd.printed)} breaks the pattern. It holds with {trees.spelled(odd.expected)} there."
                return Outcome(REFUTED, message, mend=mended), reading
        return None

    def in_time(self, step: Step, is_last: bool) -> Outcome:
        known, part = self.context.known, self.context.part
        try:
            return within(
                _PROOFS_IN_A_STEP * self.trials.seconds, lambda: self.outcome(step, is_last)
            )
        except (OutOfTime, RecursionError):
            self.context.known, self.context.part = known, part
            return Outcome(UNDECIDED, "It is too large to settle in the time allowed.")

    def outcome(self, step: Step, is_last: bool) -> Outcome:
        if step.relation not in _EQUALITIES:
            return self.of_inequality(step)
        left, right = step.pair
        has_head = step.place == 0 and is_head(left)
        old = self.context.known.values.get(left)
        if has_head and old is not None and old.bodies[-1] == right:
            return Outcome(DEFINITION)
        support = self.trials.support(step)
        if support is not None and support.holds:
            return self.supported(step, support)
        if support is not None and not (
            has_head and not self.context.formula_of(left) and not is_standard(left)
        ):
            reason = (
                f" ({support.verdict.reason})"
                if support.verdict is not None and support.verdict.reason
                else ""
            )
            return Outcome(
                UNDECIDED,
                f"It holds at the points tried, but was not proved{reason}.",
                support.trial,
            )
        if has_head:
            return self.of_head(step)
        if is_last and self.is_new(right) and not self.heads.is_circular(right, left, step):
            return Outcome(DEFINITION)
        alarm = self.alarms.about(step)
        return self.alarming(alarm) if alarm else self.unsettled(step)

    def is_new(self, tree: Node) -> bool:
        is_known = self.context.formula_of(tree) or tree in self.context.known.values
        return is_head(tree) and not is_standard(tree) and not is_known

    def of_head(self, step: Step) -> Outcome:
        head, body = step.pair
        found = self.heads.solution(step) or self.heads.objection(step)
        if isinstance(found, Support):
            return self.supported(step, found)
        if isinstance(found, Alarm):
            return self.alarming(found)
        if isinstance(found, Conflict):
            first = read_as(
                (found.earlier.head, found.earlier.bodies[0]), "=", found.alarm.trial.choices.rate
            )
            message = f"{_where(found.earlier.written, step).capitalize()} has {first}. {found.alarm.message}"
            return Outcome(CONFLICT, message, found.alarm.trial, found.alarm.mend)
        is_formula = bool(self.heads.names_in(body, step, Depth.WRITTEN))
        is_claim = head.kind == "annuity" and step.relation != ":=" or step.relation == "~"
        if is_formula and is_claim or self.heads.is_circular(head, body, step):
            return self.unsettled(step)
        old = self.context.formula_of(head) if is_formula else None
        return Outcome(
            DEFINITION,
            f"It replaces the formula of {_where(old.written, step)}."
            if old and old.head == head
            else "",
        )

    def supported(self, step: Step, support: Support) -> Outcome:
        trial, sentences = support.trial, []
        remark = support.closeness.remark if support.closeness else ""
        if any(doubt.kind == "braces" for doubt in step.before.doubts + step.after.doubts):
            remark = f"{remark} A script lacks its braces, so TeX takes only its first character.".strip()
        sources = [x.written for x in (*trial.used, *support.given) if x.order < self.context.order]
        if places := sorted({_where(each, step) for each in sources}):
            sentences.append(f"By {', '.join(places)}.")
        if trial.has_used_rate and trial.choices.rate != conventions.USUAL_RATE:
            sentences.append(f"At the rate {trees.spelled(trial.choices.rate)}.")
        if support.verdict is not None:
            sentences += map(as_text, support.verdict.details())
        message = " ".join(filter(None, [remark, *sentences]))
        return Outcome(
            PROVED if support.verdict else ROUNDED, message, trial, is_remark=bool(remark)
        )

    def alarming(self, alarm: Alarm) -> Outcome:
        used = [
            f"{trees.spelled(x.head)} from line {x.written.line}"
            for x in alarm.trial.used
            if x.order < self.context.order
        ]
        message = alarm.message + (f" This takes {', '.join(used)}." if used else "")
        return Outcome(REFUTED, message, alarm.trial, alarm.mend)

    def unsettled(self, step: Step) -> Outcome:
        trial = self.trials.wary(step, Depth.FORMULAS)
        if trial is None:
            return Outcome(UNDECIDED, "It is too large with its definitions written out.")
        if step.relation == "~":
            return Outcome(CONDITION, "It is an approximation.")
        statement = step.statement
        is_cued = statement.is_supposed or cues.POSING.search(cues.last_sentence(statement.before))
        is_against_number = not all(trial.names) and not trial.is_closed
        is_posed = (
            is_cued or is_against_number or (self.alarms.is_posed(step) and not trial.is_closed)
        )
        is_valued = (own := self.trials.wary(step, Depth.VALUES)) is not None and own.is_closed
        if step.place == 0 and is_posed and not is_valued:
            return Outcome(CONDITION, "It is a hypothesis, or an equation to solve.")
        if own is not None and is_valued and changes_unit(own):
            return Outcome(
                UNDECIDED, "The sides differ by a power of ten, which may be a change of unit."
            )
        if is_valued:
            return Outcome(
                UNDECIDED, "It fails with the numbers last given, which may not be the ones meant."
            )
        missing = sorted({x.removesuffix("()") for x in (own or trial).strays or trial.strays})
        if missing:
            return Outcome(UNDECIDED, f"No definition in force ties in {', '.join(missing)}.")
        return Outcome(
            UNDECIDED, "It is no identity, and may rest on something that the text says."
        )

    def of_inequality(self, step: Step) -> Outcome:
        is_claimed = not step.statement.is_supposed
        for depth in Depth if is_claimed else ():
            trial = self.trials.usual(step, depth)
            if trial is None or (depth is Depth.VALUES and not trial.is_closed):
                break
            claim = trees.related(step.relation, trial.left, trial.right)
            is_likely = all(estimate(claim, point) for point in range(POINTS))
            is_simple = not trial.is_closed and (
                not all(trial.names) or not any(x.parts for x in step.pair)
            )
            if (
                is_likely
                and not is_simple
                and (support := self.trials.proof(trial, step.relation)).holds
            ):
                return self.supported(step, support)
            if trial.is_closed and depth is Depth.WRITTEN and not trial.has_used_rate:
                verdict = self.trials.verdict(trial, step.relation)
                is_cued = cues.POSING.search(cues.last_sentence(step.statement.before))
                if (
                    verdict.status == REFUTED
                    and not is_cued
                    and not self.trials.closeness(trial, step)
                ):
                    return Outcome(REFUTED, str(verdict.counterexample), trial)
                break
        return Outcome(CONDITION, "It is taken as a hypothesis.")

    def learn(self, steps: list[Step], outcomes: list[Outcome]) -> None:
        """Keep what a chain says, for the chains that follow."""
        for step, outcome in zip(steps, outcomes, strict=True):
            if (
                outcome.status == ROUNDED
                and step.after.tree
                and (printed := Printed.of(step.after.tree))
            ):
                self.context.rounded.add(printed.digits)
            if outcome.status in (CONDITION, UNDECIDED) and step.before.tree and step.after.tree:
                self.suppose(step, outcome)
        count = next((k for k, x in enumerate(steps) if x.relation not in _EQUALITIES), len(steps))
        if count:
            self.learn_names(steps[:count], outcomes[:count])

    def suppose(self, step: Step, outcome: Outcome) -> None:
        is_option = cues.OPTION.search(step.statement.before)
        is_equation = step.relation in ("=", ":=")
        is_sign = (
            step.relation in ("<", "<=", ">", ">=", "!=")
            and sum(1 for x in step.pair for _ in trees.walk(x)) < 6
        )
        if (is_equation or is_sign) and not is_option:
            relation = trees.related("=" if is_equation else step.relation, *step.pair)
            self.context.suppose(
                Hypothesis(
                    relation,
                    step.after.written,
                    self.context.order,
                    step.rates.options[0],
                    step.rates.is_sure,
                )
            )

    def learn_names(self, steps: list[Step], outcomes: list[Outcome]) -> None:
        first, last = steps[0], steps[-1]
        is_sure = not any(x.status in (REFUTED, CONFLICT, UNREAD) for x in outcomes)
        sides = [first.before.tree, *(step.after.tree for step in steps)]
        is_rough = [
            False,
            *(
                x.relation == "~" and x.after.tree is not None and not Printed.of(x.after.tree)
                for x in steps
            ),
        ]
        exact = sides[: is_rough.index(True)] if True in is_rough else sides
        head, bodies = sides[0], [side for side in exact[1:] if side is not None]
        if (
            last.before.tree
            and last.after.tree
            and outcomes[-1].status == DEFINITION
            and not (len(steps) == 1 and is_head(last.pair[0]))
        ):
            self.heads.record(
                last, last.pair[1], [x for x in sides[:-1] if x and not is_head(x)], False, is_sure
            )
        if head is None or cues.OPTION.search(first.statement.before):
            return
        if is_head(head):
            if outcomes[0].status == UNREAD:
                self.context.forget(head)
            if outcomes[0].status != REFUTED or not is_standard(head):
                is_confirmed = (
                    outcomes[0].holds
                    and outcomes[0].trial is not None
                    and outcomes[0].trial.written[0] == head
                )
                self.heads.record(first, head, bodies, is_confirmed, is_sure)
        elif (
            outcomes[0].status in (CONDITION, UNDECIDED)
            and bodies
            and len(list(trees.walk(head))) < 9
        ):
            if (found := isolated(head, bodies[-1])) is not None and found[0].text not in (
                "n",
                "t",
            ):
                self.heads.record(
                    replace(first), found[0], [found[1]], False, is_sure and head.kind == "sum"
                )
            if not trees.free_names(bodies[-1]) and not conventions.needs_rate(bodies[-1]):
                self.heads.record_value(first, head, bodies[-1], True, False)


def _unread(failure: Unreadable) -> Outcome:
    cause = str(failure)
    return Outcome(
        UNREAD, cause if failure.token in cause else f"{cause} It stopped at {failure.token}."
    )


def _where(written: Written, step: Step) -> str:
    own, other = step.after.written.text, written.text
    if other.file != own.file:
        return f"line {written.line} of {other.file}"
    return f"line {written.line}" + (f" of cell {other.cell}" if other.cell != own.cell else "")


def _finding(before: Written, after: Written, outcome: Outcome, reading: str) -> Finding:
    sign = _SIGNS.get(after.side.relation, after.side.relation)
    is_step = before is not after
    return Finding(
        after.text.file,
        after.line,
        f"{before.latex} {sign} {after.latex}" if is_step else after.latex,
        reading,
        outcome.status,
        outcome.message,
        outcome.mend,
        after.text.cell,
        outcome.is_remark,
        f"{before.typeset} {sign} {after.typeset}" if is_step else "",
    )
