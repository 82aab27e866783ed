"""A symbol alone on the left: when that is a false claim or a conflict, and no new definition."""

import re
from dataclasses import replace

from symmakeham.notation.parsing import trees
from symmakeham.reviewing import cues, outcomes
from symmakeham.reviewing.alarms import NEAR, Alarms, relative_miss
from symmakeham.reviewing.context import Definition
from symmakeham.reviewing.expansion import Depth
from symmakeham.reviewing.outcomes import Outcome
from symmakeham.reviewing.rounding import Printed
from symmakeham.reviewing.steps import Step, is_letter, is_standard
from symmakeham.reviewing.trials import Trial, Trials

_SHORTEST_FORMULA = 4  # parts; t = n + 1 after t = n is another date, and no conflict
_VERY_NEAR = 0.03  # so near an earlier value, a number is that one again and no new case


def objection(trials: Trials, step: Step) -> Outcome | None:
    """To the first step of a chain, where no reading holds."""
    head, body = step.pair
    old = trials.context.formula_of(head)
    if not trials.names_in(body, step, Depth.WRITTEN):
        is_claim = _is_computed_value(trials, step)
    elif is_standard(head) or trials.is_circular(head, body, step):
        is_claim = not _gives_new_meaning(trials, step)
    elif old is None or step.relation != "=":
        is_claim = False
    elif old.head == head or (old.is_general and all(x.text in tuple("tkjs") for x in head.parts)):
        return _conflict(trials, step, old)
    else:
        is_claim = _is_instance(step, old)
    alarm = Alarms(trials).about(step) if is_claim else None
    return outcomes.refuted(step, alarm) if alarm else None


def _gives_new_meaning(trials: Trials, step: Step) -> bool:
    head, body = step.pair
    before = cues.last_sentence(step.statement.before)
    is_named = step.relation == ":=" or cues.NAMING.search(before)
    is_factor = head.text == "d" and re.search("(?i)factor|facteur", before)
    has_other_names = trials.names_in(body, step, Depth.WRITTEN) - {"i", "m", "p"}
    if is_letter(head) and (is_named or is_factor or has_other_names):
        return True
    # i = i^(12)/12 is how some name the rate for one period.
    is_per_period = body.kind == "product" and body.parts[0].parts[:1] == (head,)
    nominals = sum(x.kind == "nominal" and x.parts[0] == head for x in trees.walk(body))
    return is_per_period or sum(x == head for x in trees.walk(body)) > nominals


def _is_instance(step: Step, general: Definition) -> bool:
    """Whether the formula for every index is meant to hold at this one."""
    places = step.pair[0].parts
    is_end = any(x.text in ("0", "n", "N", "T") for x in places)  # which often has its own
    has_index = trees.free_names(*general.head.parts) & trees.free_names(general.bodies[-1])
    return not (step.statement.is_qualified or is_end) and bool(
        trees.free_names(*places) or has_index
    )


def _is_computed_value(trials: Trials, step: Step) -> bool:
    """A number for a symbol is a new value, unless it plainly follows from the others."""
    (head, body), context = step.pair, trials.context
    trial = trials.trusted(step, Depth.VALUES)
    if trial is None or not trial.is_closed:
        return False
    if not trial.used:
        return True
    printed, own = Printed.of(body), context.known.values.get(head)
    if printed is None:
        return own is None and is_standard(head) and _repeats_the_inputs(trial)
    if own is None or head.kind == "annuity":
        return printed.is_computed and relative_miss(trial) < NEAR
    if Printed.of(own.bodies[-1]):
        return False
    if own.order == context.order - 1 and not step.statement.before.strip():
        return step.statement.follows or relative_miss(trial) < NEAR
    return printed.is_computed and relative_miss(trial) < _VERY_NEAR


def _repeats_the_inputs(trial: Trial) -> bool:
    """As d = 0.07/(1 - 0.07) does, after i = 7%."""

    def numbers(*sides: trees.Node) -> set[object]:
        nodes = (node for side in sides for node in trees.walk(side))
        return {trees.exact_number(node.text) for node in nodes if node.kind == "number"}

    return numbers(*(x.bodies[-1] for x in trial.used)) <= numbers(trial.written[1])


def _conflict(trials: Trials, step: Step, old: Definition) -> Outcome | None:
    statement, before = step.statement, cues.nearby(step.statement.before)
    is_special = statement.is_qualified or statement.is_followed or step.has_data
    if is_special or not old.is_sure or cues.NEW_CASE.search(before):
        return None
    trial = trials.usual(step, Depth.FORMULAS)
    if trial is None or trial.unshared or trees.size(step.pair[1]) < _SHORTEST_FORMULA:
        return None
    is_restated = cues.RESTATING.search(cues.last_sentence(before))
    is_apart = old.part != trials.context.part or statement.is_labelled or cues.ITEM.search(before)
    if is_apart and not is_restated:
        return None
    there = replace(trials, context=replace(trials.context, part=old.part))
    if (alarm := Alarms(there).about(step)) is None:
        return None
    has_words = bool(re.search(r"\w", before))
    if alarm.slip is not None and alarm.slip.is_other_case:
        is_meant = is_restated or not (has_words or statement.is_later_row)
    else:
        is_meant = is_restated or not has_words or alarm.slip is not None
    return outcomes.in_conflict(step, alarm, old) if is_meant else None
