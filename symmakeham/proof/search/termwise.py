"""Sums of arbitrary terms, joined into one whose terms all have the same sign.

After one step of induction this proves what symmetrising a double sum does: the step of
Cauchy-Schwarz, or of Chebyshev's inequality, is one row of that sum.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from flint import fmpq

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import calculus, logic, sums
from symmakeham.proof.checker.terms import (
    ZERO,
    Rejected,
    Term,
    both,
    function,
    lift,
    node,
    substitute,
    variable,
    whole,
)
from symmakeham.proof.detours import Detour, Open
from symmakeham.proof.parts import subterms
from symmakeham.proof.search import showing
from symmakeham.proof.search.arguments import Goal, Reduction, as_function, finish, positive, shown
from symmakeham.proof.search.probes import Probe
from symmakeham.proof.search.remarks import Remark

_MOST_NESTED = 2  # earlier uses of the tactic on the way to a goal: one for each nested sum


def _along(goal: Goal, last: Term, index: Term) -> tuple[Probe, ...]:
    """The sample points, with the index at the first, the last and other places."""
    found = []
    for place, probe in enumerate(goal.probes):
        if isinstance(end := probe.of(last), fmpq) and end >= 1:
            at = (1, end, 1 + place % int(end))[place % 3]
            found.append(probe.moved({index.data: fmpq(at)}))
    return tuple(found)


def _spread(rest: Term, last: Term) -> list[Term]:
    """Ways to take what is no sum into the terms: not at all, evenly, or by its differences."""
    ways = [function(lambda _: ZERO), function(lambda _: rest / last)]
    if last.op == "variable":
        ways.append(function(lambda k: _difference(rest, last, k)))
    return ways


def _with_closed_sums(goal: Goal, rest: Ratio, last: Term) -> Iterator[Term]:
    """By the differences of its powers alone, with their coefficients held."""
    algebra = goal.scope.algebra
    if last.op != "variable":
        return
    powers = [x for x in algebra.varying(rest, last) if x.op == "pow"]
    if not powers:
        return
    parts = [
        (algebra.term(algebra.monomial(monomial)), algebra.term(coefficient))
        for monomial, coefficient in algebra.collect(rest, powers).items()
        if monomial
    ]
    yield function(lambda k: node("add", *(c * _difference(m, last, k) for m, c in parts)))


def _difference(term: Term, last: Term, k: Term) -> Term:
    return substitute(term, {last: k}) - substitute(term, {last: k - 1})


def term_by_term(goal: Goal) -> Iterator[Reduction]:
    algebra, index = goal.scope.algebra, variable("place")
    totals = [x for x in algebra.atoms_of(goal.value) if x.op == "running_sum"]
    if (
        not totals
        or goal.path.count("termwise") > _MOST_NESTED
        or len({x.args[1] for x in totals}) > 1
    ):
        return
    last = totals[0].args[1]
    probes = _along(goal, last, index)
    for summed in _choices(goal, totals):
        line = algebra.collect(goal.value, summed)
        weights = [
            (monomial[0][0].args[0], algebra.term(c)) for monomial, c in line.items() if monomial
        ]
        rest = line.get((), algebra.zero)
        joined = _weighted_sum(weights)
        spreads = [*_spread(algebra.term(rest), last), *_with_closed_sums(goal, rest, last)]
        terms = [_added(joined, spread) for spread in spreads]
        for body in (*terms, *_less_tangents(goal, joined, algebra.term(rest), last)):
            left_over = goal.term - node("sum", body, 1, last)
            if goal.seems(body(index), False, probes) and goal.seems(left_over):
                yield "termwise", partial(_joined, body, last)


def _weighted_sum(weights: list[tuple[Term, Term]]) -> Term:
    return function(lambda k: node("add", *(weight * f(k) for f, weight in weights)))


def _added(f: Term, g: Term) -> Term:
    return function(lambda k: f(k) + g(k))


def _choices(goal: Goal, totals: list[Term]) -> Iterator[list[Term]]:
    """The sets of sums that the value is linear in. The others count as fixed weights."""
    options = [totals]
    if len(totals) > 1:
        options += [[x for x in totals if x is not fixed] for fixed in totals]
    for summed in options:
        line = goal.scope.algebra.collect(goal.value, summed)
        if all(sum(count for _, count in monomial) <= 1 for monomial in line):
            yield summed


def _less_tangents(goal: Goal, joined: Term, rest: Term, last: Term) -> Iterator[Term]:
    """Jensen's argument: the terms less their tangents at a mean, which add up to 0."""
    algebra, k = goal.scope.algebra, variable("place")
    curved = [x for x in algebra.atoms_of(goal.value) if x.op in ("log", "pow")]
    entries = [x for x in subterms(joined(k)) if x.op == "call" and k.data in x.names]
    if not any(x.op == "running_sum" for x in subterms(*curved)) or not 0 < len(entries) < 3:
        return
    for entry in entries:
        weight = next((x for x in entries if x is not entry), lift(1))
        total, moment = (node("sum", as_function(x, k), 1, last) for x in (weight, weight * entry))
        try:
            mean = algebra.term(goal.scope.sketch().normal(moment / total))
            share = algebra.term(goal.scope.sketch().normal(rest / total))
            slope = calculus.derived(as_function(joined(k), entry))(mean)
        except (Detour, Rejected):
            continue
        yield as_function(joined(k) + share * weight - slope * (entry - mean), k)


def _joined(body: Term, last: Term, goal: Goal) -> None:
    scope, total = goal.scope, node("sum", body, 1, last)
    left_over = goal.value - scope.normal(total)
    is_rest_strict = goal.is_strict and goal.seems(scope.algebra.term(left_over), True)
    block, k = scope.enter()
    block.assume(sums.inside(total)(k))
    if not scope.algebra.varying(block.normal(body(k)), k):
        raise Open  # a level term would be the same goal again
    inner = replace(goal, scope=block, probes=_along(goal, last, k), remarks=[])
    fact = shown(inner, body(k), goal.is_strict and not is_rest_strict)
    scope.conclude(block, fact)
    scope.apply(sums.termwise, total, fact.op)
    others = replace(goal, remarks=[])
    finish(goal, total + positive(others.about(scope.reduced(left_over), is_rest_strict)).term)
    show = scope.algebra.factored_term
    written = node("sum", as_function(show(block.normal(body(k))), k), 1, last)
    written = written if left_over.constant == 0 else written + show(left_over)
    parts = (goal.claim(goal.term), " term by term, for it is ", written, ".")
    goal.remarks.append(Remark(parts, (*inner.remarks, *others.remarks)))


def for_any_weights(goal: Goal) -> Iterator[Reduction]:
    """Given that weights add up to 1, prove the claim for any weights, where induction can work."""
    if goal.path:
        return
    for fact in sorted(goal.scope.facts, key=repr):
        total, size = fact.args if fact.op == "=" else (ZERO, ZERO)
        if total.op == "sum" and total.args[2].op == "variable" and size.rational:
            if (general := _homogeneous(goal, total / size, total.args[2])) is not None:
                yield "weights", partial(_specialised, general, total.args[2])


def _homogeneous(goal: Goal, one: Term, count: Term) -> Term | None:
    """The value, with `one` put in so that it does not change with the scale of the weights."""
    algebra = goal.scope.algebra
    totals = [x for x in subterms(goal.term) if x.op == "running_sum" and x.args[1] is count]
    if not totals:
        return None
    if any(x not in (count, *totals) for x in algebra.varying(goal.value, count)):
        means = goal.term
        for total in totals:
            means = as_function(means, total)(total / one)
        return means
    terms = [
        (algebra.term(algebra.monomial(monomial) * weight), sum(power for _, power in monomial))
        for monomial, weight in algebra.collect(goal.value, totals).items()
    ]
    highest = max(degree for _, degree in terms)
    return node("add", *(x * one ** (highest - k) if k < highest else x for x, k in terms))


def _specialised(general: Term, count: Term, goal: Goal) -> None:
    scope = goal.scope
    block, k = scope.enter()
    block.assume(both(whole(k), k >= 1))
    inner = goal.with_count(block, k, count)
    for_all = scope.conclude(block, shown(inner, substitute(general, {count: k}), goal.is_strict))
    fact = scope.apply(logic.detach, scope.apply(logic.specialise, for_all, count))
    _, multiples = showing.remainder(scope, goal.value - scope.normal(fact.args[0]))
    finish(goal, fact.args[0] + multiples.term)
    words = ("For weights with any sum, ", goal.claim(substitute(general, {count: k})), ".")
    goal.remarks.append(Remark(words, tuple(inner.remarks), (k, count)))
