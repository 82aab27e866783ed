"""Proving a goal: by its normal form, else by one of the `methods`, in `cases` if need be."""

from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import (
    RELATIONS,
    Term,
)
from symmakeham.proof.detours import Contradiction, Open, Residue, Split, Undefined
from symmakeham.proof.search import (
    arguing,
    cases,
    facts,
    methods,
    showing,
)
from symmakeham.proof.search.scope import Scope


def prove(scope: Scope, goal: Term) -> None:
    """Afterwards the goal is a fact."""
    try:
        facts.take_in(scope)
        _attempt(scope, goal)
    except Contradiction as found:
        showing.absurd(scope, found, goal)
    except Undefined:
        if not scope.work.only_where_defined or scope.variables() or scope.is_own:
            raise
        scope.record(goal)
    except Split as split:
        cases.settle(scope, goal, split)
    except Residue as residue:
        cases.by_remainder(scope, goal, residue)


def _attempt(scope: Scope, goal: Term) -> None:
    for part in goal.args if goal.op == "and" else (goal,):
        if part.op == "and":
            _attempt(scope, part)
        elif part not in scope.facts:
            _attempt_part(scope, part)
    if goal not in scope.facts:
        scope.cite(logic.restate, (goal,), goal)


def _attempt_part(scope: Scope, goal: Term) -> None:
    stuck = _by_normal_form(scope, goal)
    if stuck is None:
        return
    for method in methods.IN_ORDER:
        if method(scope, goal, stuck):
            return
    raise stuck


def _by_normal_form(scope: Scope, goal: Term) -> Open | None:
    """What stands in the way, or None if the goal is shown."""
    try:
        scope.establish(goal)
        scope.cite(logic.restate, (goal,), goal)
        if goal.op in RELATIONS and goal.op != "=":
            arguing.remark(scope, goal, [])
    except Open as failure:
        is_closed = scope.work.only_where_defined and isinstance(failure, Undefined)
        if is_closed or scope.is_refuted_by(failure):
            raise
        stuck = Open(failure.reason, scope)
        if failure.scope is not scope and not failure.reason:
            stuck.reason = "a side condition within a sum, an integral or a limit was not shown"
        if failure.scope is scope and failure.leftover is not None:
            stuck.leftover = showing.remainder(scope, failure.leftover)[0]
        return stuck
    return None
