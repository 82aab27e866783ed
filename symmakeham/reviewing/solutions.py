"""A number for a name, as the solution of the equation just before it."""

from dataclasses import replace

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.estimates import estimate
from symmakeham.notation.parsing.trees import Node
from symmakeham.proof.verdict import REFUTED
from symmakeham.reviewing import cues, outcomes
from symmakeham.reviewing.alarms import NEAR, Alarm, is_other_unit
from symmakeham.reviewing.context import Context, Hypothesis
from symmakeham.reviewing.expansion import Choices, Depth
from symmakeham.reviewing.learning import record_value
from symmakeham.reviewing.mending import root
from symmakeham.reviewing.outcomes import Outcome
from symmakeham.reviewing.rounding import Printed, closeness, within_inputs
from symmakeham.reviewing.steps import Step, read_as
from symmakeham.reviewing.trials import Support, Trial, Trials

_FEW_WORDS = 3  # between an equation and a number that is surely its solution
_RECENT = 2  # statements back, where the equation that a number solves may be


def as_solution(trials: Trials, step: Step) -> Outcome | None:
    context, (head, body) = trials.context, step.pair
    recent = (x for x in reversed(context.known.hypotheses) if x.order >= context.order - _RECENT)
    equation = next((x for x in recent if x.relation.text == "="), None)
    if equation is None or head.kind == "annuity" or trials.names_in(body, step, Depth.WRITTEN):
        return None
    solved = Trials(_with_solution(context, step, equation), trials.seconds, trials.verdicts)
    left, right = equation.relation.parts
    trial = solved.trial((left, right), Choices(Depth.VALUES, equation.rate, is_conventional=True))
    if trial is None or not trial.is_closed or all(x.order < context.order for x in trial.used):
        return None
    found = _judged(solved, step, equation, trial)
    if isinstance(found, Alarm):
        outcome = outcomes.refuted(step, found)
    elif found is not None:
        outcome = outcomes.supported(step, replace(found, given=(equation,)))
    else:
        return None
    return replace(outcome, reading="", is_solution=True)


def _marked(printed: Printed) -> str:
    """A leading zero tells this number from any other with the same digits."""
    return f"0{printed.digits}"


def _with_solution(context: Context, step: Step, equation: Hypothesis) -> Context:
    """What was known at the equation, and the number."""
    head, body = step.pair
    if (printed := Printed.of(body)) is not None:
        marked = trees.number(_marked(printed))
        body = trees.rewritten(body, lambda node: marked if node.text == printed.digits else node)
    earlier = {
        x: value for x, value in context.known.values.items() if value.order < equation.order
    }
    solved = replace(context, known=replace(context.known, values=earlier), upcoming=set())
    record_value(solved, step, head, body, is_confirmed=False, is_sure=True)
    return solved


def _judged(
    trials: Trials, step: Step, equation: Hypothesis, trial: Trial
) -> Support | Alarm | None:
    context, printed = trials.context, Printed.of(step.pair[1])
    if trial.agrees and (support := trials.proof(trial)).holds:
        return support
    rounded = set(context.rounded)
    if printed:
        rounded.add(_marked(printed))
    if close := within_inputs(trial.left, trial.right, rounded):
        return Support(trial, closeness=close)
    is_next = (
        equation.order == context.order - 1 and len(step.statement.before.split()) <= _FEW_WORDS
    )
    is_trusted = all(x.order == context.order or context.is_trusted(x) for x in trial.used)
    if printed and is_next and is_trusted and (equation.is_rate_sure or not trial.has_used_rate):
        return _against_root(trials, step, trial, printed)
    return None


def _against_root(
    trials: Trials, step: Step, trial: Trial, printed: Printed
) -> Support | Alarm | None:
    gap = trees.added(trial.left, trees.negated(trial.right))
    given = float(trees.exact_number(printed.digits))
    true = root(lambda x: estimate(gap, values={_marked(printed): x}), given)
    if true is None or trials.verdict(trial).status != REFUTED:
        return None
    if close := closeness(trees.number(f"{true:.15e}"), trees.number(printed.digits)):
        return Support(trial, closeness=close)
    is_whole_count = printed.digits.isdigit() and abs(true - given) < 1  # rounded up, as a term is
    is_drawn = step.statement.follows or cues.CONCLUDING.search(step.statement.before)
    is_rescaled = is_other_unit(true, given)
    if is_whole_count or is_rescaled or (abs(true - given) > NEAR * given and not is_drawn):
        return None
    right: Node = trees.number(printed.like(true * printed.scale))
    rate = trial.choices.rate
    equation = read_as(trial.written, "=", rate)
    message = f"The solution of {equation} is {right.text}, not {printed.signed}."
    mended = step.pair[0], trees.multiplied(right, *printed.scaling)
    return Alarm(trial, message, read_as(mended, step.relation, rate))
