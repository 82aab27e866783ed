"""Claims about binomial sums and products, which no normal form settles as they stand.

A sum with binomial(m - 1, t) comes out as a multiple of the one with binomial(m, t), plus a closed
form. That is the recurrence that creative telescoping finds, and induction does the rest.
"""

from collections.abc import Callable

from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import (
    NEGATION,
    Term,
    both,
    counting,
    every,
    implies,
    lift,
    node,
    whole,
)
from symmakeham.proof.detours import Contradiction
from symmakeham.proof.parts import subterms
from symmakeham.proof.search import facts, showing
from symmakeham.proof.search.arguments import as_function
from symmakeham.proof.search.polynomials import integer
from symmakeham.proof.search.remarks import Remark
from symmakeham.proof.search.scope import Scope


def binomial_sums(scope: Scope, goal: Term, count: Term, first: int) -> bool:
    """Whether the equation is shown for a count from `first` on."""
    sums = (x for x in subterms(goal) if x.op == "sum" and count.data in x.names)
    tops = [x.args[0] for each in sums for x in subterms(each) if x.op == "binomial"]
    offsets = {integer(scope.normal(top - count)) for top in tops if not top.loose} - {None}
    if goal.op != "=" or not offsets or "binomial sums" in scope.busy:
        return False
    shift, claim = max(filter(None, offsets), default=0), as_function(goal, count)

    def directly() -> None:
        _at(scope, _for_all(scope, claim, first, shift), count + shift)
        facts.note(scope, claim(count + shift - shift))
        scope.apply(logic.restate, goal)

    def by_induction() -> None:
        scope.prove(claim(first))
        general = _for_all(scope, lambda m: implies(claim(m - 1), claim(m)), first + 1, shift)
        block, k = scope.enter()
        block.assume(counting(lift(first), count - 1)(k))
        step = block.inner()
        step.assume(claim(k))
        later = k + 1 + shift - shift
        facts.note(step, step.apply(logic.detach, _at(step, general, k + 1 + shift)))
        step.establish(claim(later))
        block.conclude(step, step.apply(logic.restate, claim(k + 1)))
        scope.conclude(block, implies(claim(k), claim(k + 1)))
        scope.apply(logic.induction, claim, lift(first), count)

    with scope.working_on("binomial sums"):
        return (shift > 0 and scope.manages(directly)) or scope.manages(by_induction)


def _for_all(scope: Scope, claim: Callable[[Term], Term], first: int, shift: int) -> Term:
    """Shown in m = n + shift, so that m itself is the top of the binomials."""
    general = every(lambda m: both(whole(m), m >= first + shift), lambda m: claim(m - shift))
    scope.establish(general)
    return general


def _at(scope: Scope, general: Term, place: Term) -> Term:
    return scope.apply(logic.detach, scope.apply(logic.specialise, general, place))


def by_logarithms(scope: Scope, goal: Term) -> bool:
    """Compare the logarithms of positive sides, in which each product is a sum."""
    left, right = goal.args
    if goal.op == "!=" or "logarithms" in scope.busy:
        return False
    if scope.work.hints.compounded:
        scope.work.noticed.add("keeps_rates")
        return False
    in_logs = node(goal.op, node("log", left), node("log", right))
    with scope.working_on("logarithms"):
        bases = [side.args[0] for side in goal.args if side.op == "pow"]
        for positive in (each > 0 for each in (*bases, left, right)):
            scope.prove(positive)
            facts.note(scope, positive)
        scope.prove(in_logs)
    holding, failing = scope.inner(), scope.inner()
    holding.assumptions.append(goal)
    scope.conclude(holding, goal)
    try:
        failing.assume(node("not", goal))
        against = failing.apply(laws.compare_logarithms, NEGATION[goal.op], left, right)
        opposite = Term(against.op, in_logs.args)
        failing.cite(logic.rearrange, (opposite, against.args[0]), opposite)
        failing.apply(logic.absurd, in_logs, goal)
    except Contradiction as found:
        showing.absurd(failing, found, goal)
    scope.conclude(failing, goal)
    scope.apply(logic.cases, (goal,), goal)
    if support := scope.work.remarks.pop(in_logs, None):
        words = "Both sides are positive, so compare their logarithms."
        scope.work.remarks[goal] = [Remark((words,), tuple(support))]
    return True
