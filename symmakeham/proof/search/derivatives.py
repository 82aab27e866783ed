"""Derivatives, and how signs are settled near a point."""

from collections.abc import Callable
from typing import TypeVar

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import calculus as rules
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.rules.limits import LIMITS
from symmakeham.proof.checker.terms import (
    RELATIONS,
    Rejected,
    Term,
    abstract,
    equal,
    function,
    gap,
    lift,
    node,
    nonzero,
)
from symmakeham.proof.detours import Contradiction, Open, Split, Undefined
from symmakeham.proof.parts import has
from symmakeham.proof.search import conditions, facts
from symmakeham.proof.search.purposes import Purpose
from symmakeham.proof.search.scope import Scope

Result = TypeVar("Result")
_MAX_GUARDS = 32  # signs that are settled for one task


def derivative(scope: Scope, term: Term) -> Ratio:
    try:
        return _by_rules(scope, term)
    except Open as failure:
        if isinstance(failure, (Contradiction, Undefined)) or not scope.work.only_where_defined:
            raise
    return _from_both_sides(scope, term)


def _from_both_sides(scope: Scope, term: Term) -> Ratio:
    """At a kink of a part the whole may have a derivative, though the checker has no rule."""
    f, place = term.args

    def slope(side: int) -> Term:
        quotient = function(lambda h: (f(place + side * h**2) - f(place)) / (side * h**2))
        return node("limit", quotient, 0)  # h^2 keeps to one side

    if not facts.decide(scope, equal(slope(1), slope(-1))):
        raise scope.no_value("it has a kink")
    return scope.rewrite(equal(term, slope(1)))


def _by_rules(scope: Scope, term: Term) -> Ratio:
    f, place = term.args
    if rules.arbitrary(f) is not None:
        canonical = scope.algebra.term(scope.normal(place))
        if canonical is not place:
            return scope.by(logic.congruence, term, (f, canonical))
        scope.apply(rules.smooth_derivative, term)
        return scope.keep(term)
    scope.normal(f(place))
    if has(f, *LIMITS, "entry") and term not in scope.busy:
        return _through_closed_form(scope, term)
    try:
        _require(scope, rules.regular_at(f, place))
        with scope.work.requiring_for(Purpose.METHOD):  # the rule for a product divides
            return scope.by(rules.differentiate, term)
    except Rejected as refusal:
        raise Open(str(refusal)) from None
    except Open as failure:
        if isinstance(failure, Contradiction) or term in scope.busy:
            raise
    return _through_closed_form(scope, term)


def _require(scope: Scope, formula: Term) -> None:
    """That no part is at a kink is a condition, though the whole may be smooth there."""
    if formula.op == "and":
        for part in formula.args:
            _require(scope, part)
    elif formula.op == "!=":
        scope.require_for(Purpose.METHOD, formula)
    elif formula.op == "or" and formula.args[0].op == "whole" and not scope.shows(formula):
        scope.require_for(Purpose.METHOD, formula.args[1])


def narrowing(block: Scope, task: Callable[[], Result]) -> Result:
    """Do a task in a block whose variable is near a point, so that signs there settle."""
    for _ in range(_MAX_GUARDS):
        try:
            return task()
        except Split as split:
            if block.variable is None or block.variable.data not in split.relation.names:
                raise
            before = len(block.assumptions)
            if split.relation.op in RELATIONS:
                conditions.adopt(block, nonzero(gap(split.relation)), is_forced=True)
            if len(block.assumptions) == before:
                break
    raise Open("it is defined by cases that do not settle near the point")


def of_same_sign(term: Term, is_positive: bool | None) -> Term:
    """1 or -1 if the sign is known, and else the term itself."""
    if is_positive is None:
        return term
    return lift(1 if is_positive else -1)


def _through_closed_form(scope: Scope, term: Term) -> Ratio:
    f, place = term.args
    block, x = scope.enter()
    guards: list[Term] = []

    def guard(formula: Term) -> list[Term]:
        here = abstract(gap(formula), x)
        scope.require_for(Purpose.METHOD, node(formula.op, here(place), 0))
        is_positive = facts.holds(scope, here(place) > 0)
        h = function(lambda y: here(y) * of_same_sign(here(y), is_positive))
        if h in guards:
            return []
        guards.append(h)
        block.assumptions.append(h(x) > 0)
        return [h(x) > 0]

    block.guard = guard
    closed = scope.algebra.term(narrowing(block, lambda: block.normal(f(x))))
    block.normal(closed)
    scope.conclude(block, equal(f(x), closed))
    with scope.working_on(node("derivative", abstract(closed, x), place)):
        return scope.by(rules.derivative_nearby, term, abstract(closed, x), tuple(guards))
