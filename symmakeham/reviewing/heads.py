"""A symbol alone on the left: what it is defined as, and whether that clashes with what it was."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from symmakeham.notation import trees
from symmakeham.notation.estimates import agree, estimate
from symmakeham.notation.tex import conventions
from symmakeham.notation.tex.names import RATE_LETTERS
from symmakeham.notation.trees import ONE, Node
from symmakeham.proof.verdict import REFUTED
from symmakeham.reviewing import cues
from symmakeham.reviewing.alarms import NEAR, Alarm, Alarms, relative_miss
from symmakeham.reviewing.context import Definition
from symmakeham.reviewing.expansion import Choices, Depth, rate_from
from symmakeham.reviewing.mending import root
from symmakeham.reviewing.rounding import Printed, closeness
from symmakeham.reviewing.steps import Step, is_standard, read_as
from symmakeham.reviewing.trials import Support, Trial, Trials


@dataclass(frozen=True)
class Conflict:
    alarm: Alarm
    earlier: Definition


def is_head(tree: Node) -> bool:
    is_name = tree.kind == "name" and bool(trees.free_names(tree))
    return is_name or tree.kind == "sequence" or is_standard(tree)


def is_letter(tree: Node) -> bool:
    return tree.kind == "name" and tree.text in RATE_LETTERS


def isolated(left: Node, right: Node) -> tuple[Node, Node] | None:
    """The one name of `left`, and what the equation makes it, as i from 1 + i = 1.05."""
    while left.kind != "name":
        places = [
            k
            for k, part in enumerate(left.parts)
            if trees.free_names(part) or conventions.needs_rate(part)
        ]
        if len(places) != 1:
            return None
        rest = [part for k, part in enumerate(left.parts) if k != places[0]]
        if left.kind == "sum":
            right = trees.added(right, *map(trees.negated, rest))
        elif left.kind == "product":
            right = trees.divided(right, trees.multiplied(*rest))
        elif left.kind in ("negative", "inverse"):
            right = left.with_parts(right)
        elif left.kind == "power" and places == [0]:
            right = trees.raised(right, trees.divided(ONE, rest[0]))
        else:
            return None
        left = left.parts[places[0]]
    return left, right


class Heads:
    def __init__(self, trials: Trials, alarms: Alarms) -> None:
        self.trials, self.alarms, self.context = trials, alarms, trials.context

    def names_in(self, side: Node, step: Step, depth: Depth) -> set[str]:
        trial = self.trials.trial(
            (side, ONE), Choices(depth, step.rates.options[0], is_conventional=True)
        )
        return trial.names[0] if trial else trees.free_names(side)

    def is_circular(self, head: Node, body: Node, step: Step) -> bool:
        """Whether the body leads back to the name, which then is not defined by it."""
        if head.kind != "name" or is_letter(head):
            return head in trees.walk(body) and bool(trees.free_names(head))
        known = self.context.known
        hidden = known.formulas.pop(head, None)
        names = self.names_in(body, step, Depth.FORMULAS)
        known.formulas.update({head: hidden} if hidden else {})
        return head.text in names

    def objection(self, step: Step) -> Alarm | Conflict | None:
        """To the first step of a chain, which nothing supports."""
        head, body = step.pair
        if not self.names_in(body, step, Depth.WRITTEN):
            return self.to_number(step)
        before = cues.last_sentence(step.statement.before)
        if is_standard(head) or self.is_circular(head, body, step):
            is_named = (
                step.relation == ":="
                or cues.NAMING.search(before[-40:])
                or (head.text == "d" and re.search("(?i)factor|facteur", before))
            )
            is_per_period = (
                any(x.kind == "nominal" and x.parts[0] == head for x in trees.walk(body))
                and len(list(trees.walk(body))) < 8
            )
            is_redefined = is_letter(head) and (
                is_named or len(self.names_in(body, step, Depth.WRITTEN) - {"i", "m", "p"}) > 0
            )
            if is_redefined or is_per_period or head in trees.walk(body):
                return None
            return self.alarms.about(step)
        old = self.context.formula_of(head)
        if old is None or step.relation != "=":
            return None
        if old.head == head or (
            old.is_general and all(x.kind == "name" and x.text in "tkjs" for x in head.parts)
        ):
            return self.conflict(step, old)
        # The first and the last of a sequence often have formulas of their own.
        is_end = any(x.text in ("0", "n", "N", "T") for x in head.parts)
        is_unknown = not trees.free_names(*head.parts) and not self.is_explicit(old)
        return (
            None if step.statement.is_qualified or is_end or is_unknown else self.alarms.about(step)
        )

    def is_explicit(self, definition: Definition) -> bool:
        return bool(
            trees.free_names(*definition.head.parts) & trees.free_names(definition.bodies[-1])
        )

    def conflict(self, step: Step, old: Definition) -> Conflict | None:
        statement, trial = step.statement, self.trials.usual(step, Depth.FORMULAS)
        if (
            trial is None
            or trial.strays
            or statement.is_qualified
            or statement.is_followed
            or step.has_data
            or len(list(trees.walk(step.pair[1]))) < 4
        ):
            return None
        before = statement.before[-300:]
        is_restated = cues.RESTATING.search(cues.last_sentence(before))
        is_elsewhere = old.part != self.context.part
        is_labelled = (
            re.search(r"(\*\*|\n\s*[-*]|\n\s*\d+\.|\|)[^\n]*\s*$", before) or statement.is_labelled
        )
        if (
            not old.is_sure
            or cues.NEW_CASE.search(before)
            or (is_elsewhere or is_labelled)
            and not is_restated
        ):
            return None
        was_sure, self.context.part = self.context.part, old.part
        try:
            alarm = self.alarms.about(step)
        finally:
            self.context.part = was_sure
        is_plain = is_restated or not re.search(r"\w", before)
        return Conflict(alarm, old) if alarm and (alarm.mend or is_plain) else None

    def to_number(self, step: Step) -> Alarm | None:
        """A number for a symbol is a new value, unless it is plainly meant as the old one's."""
        head, body = step.pair
        trial, statement = self.trials.wary(step, Depth.VALUES), step.statement
        if trial is None or not trial.is_closed:
            return None
        if not trial.used:
            return self.alarms.about(step)
        printed = Printed.of(body)
        own = self.context.known.values.get(head)
        if own is not None:
            is_next = own.order == self.context.order - 1 and not statement.before.strip()
            is_result = is_next and printed and not Printed.of(own.bodies[-1])
            is_meant = is_result and (statement.follows or relative_miss(trial) < NEAR)
        elif printed is not None:
            is_meant = printed.is_computed and relative_miss(trial) < NEAR
        else:
            inputs = {
                x for each in trial.used for x in trees.walk(each.bodies[-1]) if x.kind == "number"
            }
            shown = {trees.exact_number(x.text) for x in trees.walk(body) if x.kind == "number"}
            is_meant = is_standard(head) and {trees.exact_number(x.text) for x in inputs} <= shown
        return self.alarms.about(step) if is_meant else None

    def solution(self, step: Step) -> Support | Alarm | None:
        """Whether a number for a name solves the equation just before."""
        (head, body), known = step.pair, self.context.known
        equations = [
            x
            for x in known.hypotheses
            if x.relation.text == "=" and x.order >= self.context.order - 2
        ]
        printed = Printed.of(body)
        if not equations or self.names_in(body, step, Depth.WRITTEN) or head.kind == "annuity":
            return None
        # A leading zero tells this number from any other with the same digits.
        marked = trees.rewritten(
            body,
            lambda x: trees.number(f"0{x.text}") if printed and x.text == printed.digits else x,
        )
        self.context.known = known.copy()
        try:
            self.context.known.values = {
                k: x for k, x in known.values.items() if x.order < equations[-1].order
            }
            self.record_value(step, head, marked, is_confirmed=False)
            trial = self.trials.trial(
                (equations[-1].relation.parts[0], equations[-1].relation.parts[1]),
                Choices(Depth.VALUES, equations[-1].rate, is_conventional=True),
            )
            is_trusted = trial is not None and all(
                x.order == self.context.order or self.context.is_trusted(x) for x in trial.used
            )
        finally:
            self.context.known = known
        if (
            trial is None
            or not trial.is_closed
            or not any(x.order == self.context.order for x in trial.used)
        ):
            return None
        rounded = {*self.context.rounded, f"0{printed.digits}" if printed else ""}
        if trial.agrees and (support := self.trials.proof(trial)).holds:
            return replace(support, given=(equations[-1],))
        if close := closeness(trial.left, trial.right, rounded):
            return Support(trial, closeness=close, given=(equations[-1],))
        is_next = (
            equations[-1].order == self.context.order - 1 and len(step.statement.before.split()) < 4
        )
        is_sure = is_next and is_trusted and (equations[-1].is_rate_sure or not trial.has_used_rate)
        return (
            self.wrong_root(step, trial, printed)
            if is_sure and printed and printed.figures > 2
            else None
        )

    def wrong_root(self, step: Step, trial: Trial, printed: Printed) -> Alarm | Support | None:
        gap, marked = trees.added(trial.left, trees.negated(trial.right)), f"0{printed.digits}"
        given = float(trees.exact_number(printed.digits))
        true = root(lambda x: estimate(gap, values={marked: x}), given)
        if (
            true is None
            or abs(true - given) > NEAR * given
            or self.trials.verdict(trial).status != REFUTED
        ):
            return None
        right = printed.like(true * printed.scale)
        if close := closeness(
            trees.multiplied(trees.number(f"{true:.15e}"), *printed.scaling),
            trees.multiplied(trees.number(printed.digits), *printed.scaling),
        ):
            return Support(trial, closeness=close)
        equation = read_as(trial.written, "=", trial.choices.rate)
        mended = read_as(
            (step.pair[0], trees.multiplied(trees.number(right), *printed.scaling)),
            step.relation,
            trial.choices.rate,
        )
        return Alarm(trial, f"The solution of {equation} is {right}, not {printed.signed}.", mended)

    def made(
        self, step: Step, head: Node, bodies: Sequence[Node], is_sure: bool = True
    ) -> Definition:
        is_sure = is_sure and not step.statement.is_qualified and step.relation != "~"
        written, context = step.after.written, self.context
        return Definition(
            head, tuple(bodies), written, context.order, context.part, step.rates.stated, is_sure
        )

    def record(
        self, step: Step, head: Node, bodies: Sequence[Node], is_confirmed: bool, is_sure: bool
    ) -> None:
        """What a chain says of `head`. If that `is_confirmed`, its old formula stands."""
        numbers = [x for x in bodies if not self.names_in(x, step, Depth.WRITTEN)]
        formulas = [x for x in bodies if x not in numbers and not self.is_circular(head, x, step)]
        if formulas and not is_confirmed and step.relation != "~" and head.kind != "annuity":
            definition = self.made(step, head, formulas, is_sure)
            if is_letter(head):
                self.record_letter(step, definition)
            else:
                self.context.define(definition)
        elif (
            numbers
            and head.kind == "sequence"
            and not is_confirmed
            and trees.free_names(*head.parts)
        ):
            self.context.define(self.made(step, head, numbers[-1:], is_sure))  # as C_{n+1} = 0
            return
        if numbers:
            self.record_value(step, head, numbers[-1], is_confirmed, is_sure)

    def record_letter(self, step: Step, definition: Definition) -> None:
        """v = 1/(1 + j) says which rate is meant. Another formula gives the letter a new meaning."""
        head, body = definition.head, definition.bodies[0]
        names = trees.free_names(body)
        rate = next(
            (
                x
                for x in trees.walk(body)
                if x.kind in ("name", "sequence", "product")
                and agree(conventions.resolved(head, x), body)
            ),
            None,
        )
        if rate is not None and not conventions.needs_rate(rate):
            self.context.known.rate = replace(definition, bodies=(rate,))
        elif head.text == "v" and len(names) == 1 and not conventions.needs_rate(body):
            self.context.known.rate = replace(definition, bodies=(rate_from("v", body),))
        is_binding = len(names) == 1 or not step.habits.is_actuarial
        self.context.define(replace(definition, is_binding=is_binding, names_rate=rate is not None))

    def record_value(
        self, step: Step, head: Node, value: Node, is_confirmed: bool, is_sure: bool = True
    ) -> None:
        """A value for one measure of interest gives the rate, and outdates the others."""
        values, rate = self.context.known.values, _rate_given_by(head, value)
        default = (
            self.context.known.rate.bodies[0] if self.context.known.rate else conventions.USUAL_RATE
        )
        own = head.parts[0] if head.kind == "nominal" and head.parts[0].text != "d" else default
        formula = self.context.formula_of(head)
        if not is_confirmed and (head == default or rate is not None):
            for key in [x for x in values if is_standard(x) or conventions.needs_rate(x)]:
                del values[key]
        if (
            rate is not None
            and not is_confirmed
            and own.kind == "name"
            and (formula is None or formula.names_rate)
        ):
            self.context.give_value(
                self.made(step, own, [rate], is_sure and step.habits.is_actuarial)
            )
        self.context.give_value(
            replace(
                self.made(step, head, [value], is_sure),
                is_sure=is_sure and not step.statement.is_qualified,
            )
        )


def _rate_given_by(head: Node, value: Node) -> Node | None:
    size = estimate(value)
    if size is None or not 0 < size < 1:
        return None
    if is_letter(head):
        return rate_from(head.text, value)
    if head.kind != "nominal" or head.parts[1].kind != "number" or head.parts[0].kind != "name":
        return None
    frequency = trees.negated(head.parts[1]) if head.parts[0].text == "d" else head.parts[1]
    growth = trees.raised(trees.added(ONE, trees.divided(value, frequency)), frequency)
    return trees.added(growth, trees.negated(ONE))
