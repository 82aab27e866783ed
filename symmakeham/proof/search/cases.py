"""Proving a goal case by case."""

from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import (
    Term,
    node,
)
from symmakeham.proof.detours import Contradiction, Open, Residue, Split
from symmakeham.proof.parts import has
from symmakeham.proof.search import (
    arguing,
    conditions,
    facts,
    showing,
    steps,
)
from symmakeham.proof.search.purposes import Purpose
from symmakeham.proof.search.scope import Scope

_MAX_SPLITS = 40  # one within another
_MAX_REMAINDERS = 3  # likewise


def settle(scope: Scope, goal: Term, split: Split) -> None:
    """Prove the goal whichever way the relation turns out."""
    _check_in_scope(scope, split.relation)
    if _is_settled_by_argument(scope, split.relation):
        scope.prove(goal)
    elif split.relation.op == "or":
        for each in split.relation.args:
            in_case(scope, each, goal)
        scope.apply(logic.any_of, split.relation, goal)
    else:
        in_two_cases(scope, goal, split)


def by_remainder(scope: Scope, goal: Term, residue: Residue) -> None:
    """Prove the goal with the quotient and the remainder as unknowns."""
    _check_in_scope(scope, residue.value * residue.period)
    if scope.level("remainder") > _MAX_REMAINDERS or residue.value in scope.pins:
        raise Open("the steps of a term cannot be separated") from None
    with scope.working_on(("remainder", residue.value)):
        block = scope.inner()
        steps.divide(block, residue.value, residue.period)
        block.prove(goal)
        scope.apply(logic.detach, scope.conclude(block, goal))


def _is_settled_by_argument(scope: Scope, relation: Term) -> bool:
    """A sum of bounded terms, such as n + r(1) + ... + r(n), may keep its sign after all."""
    if relation.op != "!=" or not scope.general or scope.is_own or relation in scope.facts:
        return False
    if not has(relation, "sum", "running_sum") or scope.variables():
        return False
    for sign in (">", "<"):
        signed = Term(sign, relation.args)
        if arguing.argued(scope, signed):
            facts.note(scope, signed)
            scope.apply(logic.restate, relation)
            return True
    return False


def _check_in_scope(scope: Scope, term: Term) -> None:
    visible = {each.data for each in scope.variables()}
    if any(isinstance(name, tuple) and name not in visible for name in term.names):
        raise Open("a case depends on an index in a way that is not linear")


def in_case(scope: Scope, assumption: Term, goal: Term, *, afresh: bool = False) -> Term:
    if scope.level("case") > _MAX_SPLITS:
        raise Open("the claim splits into too many cases")
    block = scope.inner()
    block.busy |= {("case", assumption)}
    block.assumptions.append(assumption)
    block.record(assumption)
    if afresh:
        facts.start_again(block)
    block.pending.insert(len(block.pending) if afresh else 0, assumption)
    block.prove(goal)
    return scope.conclude(block, goal)


def in_two_cases(scope: Scope, goal: Term, split: Split, *, afresh: bool = False) -> None:
    relation, opposite = split.relation, node("not", split.relation)
    if ("case", relation) in scope.busy or ("case", opposite) in scope.busy:
        raise Open("a case that the claim splits into could not be used")
    is_optional = split.purpose is Purpose.ORDER or not scope.work.only_where_defined
    try:
        main = in_case(scope, relation, goal, afresh=afresh)
        if split.purpose is not None and is_optional and not scope.is_own:
            if not scope.manages(lambda: in_case(scope, opposite, goal)):
                with scope.work.requiring_for(split.purpose):
                    conditions.adopt(scope, relation)
                scope.apply(logic.detach, main)
                return
        else:
            in_case(scope, opposite, goal, afresh=afresh)
    except Contradiction as found:  # with a condition that a case has brought in
        showing.absurd(scope, found, goal)
        return
    scope.apply(logic.cases, (relation,), goal)
