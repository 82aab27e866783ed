"""What a chain adds to the context: formulas, values, the rate, and hypotheses."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.estimates import agree, estimate
from symmakeham.notation.parsing.trees import ONE, Node
from symmakeham.notation.tex import conventions
from symmakeham.reviewing import cues
from symmakeham.reviewing.context import Context, Definition, Hypothesis
from symmakeham.reviewing.expansion import Depth, rate_from
from symmakeham.reviewing.findings import (
    CONDITION,
    CONFLICT,
    DEFINITION,
    REFUTED,
    ROUNDED,
    UNDECIDED,
    UNREAD,
)
from symmakeham.reviewing.outcomes import Outcome
from symmakeham.reviewing.rounding import Printed
from symmakeham.reviewing.steps import EQUALITIES, Step, is_head, is_letter, is_standard
from symmakeham.reviewing.trials import Trials

_SHORT_SIDE = 8  # parts of a left side, such as 1 + i, that may be solved for its name
_SHORT_BOUND = 5  # parts of an inequality that is kept as a hypothesis


def learn(trials: Trials, steps: Sequence[Step], outcomes: Sequence[Outcome]) -> None:
    context = trials.context
    if cues.OPTION.search(steps[0].statement.before):
        return  # of a multiple-choice question, and most likely false
    for step, outcome in zip(steps, outcomes, strict=True):
        if step.is_read and outcome.status == ROUNDED and (printed := Printed.of(step.pair[1])):
            context.rounded.add(printed.digits)
        if step.is_read and outcome.status in (CONDITION, UNDECIDED):
            _suppose(context, step)
    if equations := list(takewhile(lambda step: step.relation in EQUALITIES, steps)):
        _learn_names(trials, equations, outcomes[: len(equations)])


def _suppose(context: Context, step: Step) -> None:
    is_equation = step.relation in ("=", ":=")
    is_bound = step.relation not in (*EQUALITIES, "in") and trees.size(*step.pair) <= _SHORT_BOUND
    if is_equation or is_bound:
        relation = trees.related("=" if is_equation else step.relation, *step.pair)
        rate, is_sure = step.rates.options[0], step.rates.is_sure
        context.suppose(Hypothesis(relation, step.after.written, context.order, rate, is_sure))


def _learn_names(trials: Trials, steps: Sequence[Step], outcomes: Sequence[Outcome]) -> None:
    first, last, opening = steps[0], steps[-1], outcomes[0]
    is_sure = not any(x.status in (REFUTED, CONFLICT, UNREAD) for x in outcomes)
    head = first.before.tree
    bodies = [x.after.tree for x in takewhile(_is_exact, steps) if x.after.tree is not None]
    ends_in_name = last.is_read and outcomes[-1].status == DEFINITION
    if ends_in_name and not (last is first and is_head(last.pair[0])):
        sides = [x.before.tree for x in steps if x.before.tree and not is_head(x.before.tree)]
        _record(trials, last, last.pair[1], sides, is_confirmed=False, is_sure=is_sure)
    if head is not None and is_head(head):
        if opening.status == UNREAD:
            trials.context.forget(head)
        if opening.status != REFUTED or not is_standard(head):
            is_confirmed = opening.holds and not opening.is_solution
            _record(trials, first, head, bodies, is_confirmed=is_confirmed, is_sure=is_sure)
    elif head is not None and opening.status in (CONDITION, UNDECIDED) and bodies:
        _solve(trials, first, head, bodies[-1], is_sure)


def _is_exact(step: Step) -> bool:
    """As far as its digits go, if it ends in a number."""
    return step.relation != "~" or step.after.tree is None or bool(Printed.of(step.after.tree))


def _solve(trials: Trials, step: Step, left: Node, right: Node, is_sure: bool) -> None:
    """An equation such as 1 + i = 1.05 gives its name a value, and v^10 = 0.6 gives one to v^10."""
    if trees.size(left) > _SHORT_SIDE:
        return
    if (found := _isolated(left, right)) is not None and found[0].text not in ("n", "t"):
        name, value = found
        is_sure = is_sure and left.kind == "sum"
        _record(trials, step, name, [value], is_confirmed=False, is_sure=is_sure)
    if _is_number(right):
        record_value(trials.context, step, left, right, is_confirmed=True, is_sure=False)


def _is_number(tree: Node) -> bool:
    return not trees.free_names(tree) and not conventions.needs_rate(tree)


def _isolated(left: Node, right: Node) -> tuple[Node, Node] | None:
    """The one name of `left`, and what the equation makes it."""
    while left.kind != "name":
        moving = [part for part in left.parts if not _is_number(part)]
        if len(moving) != 1:
            return None
        rest = [part for part in left.parts if part is not moving[0]]
        if left.kind == "sum":
            right = trees.added(right, *map(trees.negated, rest))
        elif left.kind == "product":
            right = trees.divided(right, trees.multiplied(*rest))
        elif left.kind in ("negative", "inverse"):
            right = left.with_parts(right)
        elif left.kind == "power" and moving[0] is left.parts[0]:
            right = trees.raised(right, trees.divided(ONE, rest[0]))
        else:
            return None
        left = moving[0]
    return left, right


def _definition(
    context: Context, step: Step, head: Node, bodies: Sequence[Node], is_sure: bool
) -> Definition:
    is_sure = is_sure and not step.statement.is_qualified
    written, rate = step.after.written, step.rates.stated
    return Definition(head, tuple(bodies), written, context.order, context.part, rate, is_sure)


def _record(
    trials: Trials,
    step: Step,
    head: Node,
    bodies: Sequence[Node],
    *,
    is_confirmed: bool,
    is_sure: bool,
) -> None:
    """What a chain says of `head`. If that `is_confirmed`, its old formula stands."""
    context = trials.context
    numbers = [x for x in bodies if not trials.names_in(x, step, Depth.WRITTEN)]
    formulas = [x for x in bodies if x not in numbers and not trials.is_circular(head, x, step)]
    is_entry = head.kind == "sequence" and bool(trees.free_names(*head.parts))
    if formulas and not is_confirmed and head.kind != "annuity":
        definition = _definition(context, step, head, formulas, is_sure)
        context.define(_of_letter(context, step, definition) if is_letter(head) else definition)
    elif numbers and is_entry and not is_confirmed:  # as C_{n+1} = 0, which holds in general
        context.define(_definition(context, step, head, numbers[-1:], is_sure))
        return
    if numbers:
        record_value(context, step, head, numbers[-1], is_confirmed, is_sure)


def _of_letter(context: Context, step: Step, definition: Definition) -> Definition:
    """v = 1/(1 + j) says which rate is meant. Another formula gives the letter a new meaning."""
    head, body = definition.head, definition.bodies[0]
    has_one_name = len(trees.free_names(body)) == 1
    parts = (x for x in trees.walk(body) if x.kind in ("name", "sequence", "product"))
    rate = next((x for x in parts if agree(conventions.resolved(head, x), body)), None)
    if rate is not None and not conventions.needs_rate(rate):
        context.known.rate = rate
    elif head.text == "v" and has_one_name and not conventions.needs_rate(body):
        context.known.rate = rate_from("v", body)
    is_binding = has_one_name or not step.habits.is_actuarial
    return replace(definition, is_binding=is_binding, names_rate=rate is not None)


def record_value(
    context: Context, step: Step, head: Node, value: Node, is_confirmed: bool, is_sure: bool
) -> None:
    """A value for one measure of interest gives the rate, and outdates the other measures."""
    usual = context.known.rate or conventions.USUAL_RATE
    rate = _rate_given_by(head, value)
    if not is_confirmed and (head == usual or rate is not None):
        values = context.known.values
        for measure in [x for x in values if is_standard(x) or conventions.needs_rate(x)]:
            del values[measure]
    name = head.parts[0] if head.kind == "nominal" and head.parts[0].text != "d" else usual
    formula = context.formula_of(head)
    has_usual_meaning = formula is None or formula.names_rate
    if rate is not None and not is_confirmed and name.kind == "name" and has_usual_meaning:
        is_meant = is_sure and step.habits.is_actuarial
        context.give_value(_definition(context, step, name, [rate], is_meant))
    context.give_value(_definition(context, step, head, [value], is_sure))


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
