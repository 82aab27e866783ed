"""From goals and hypotheses as people write them to a claim with an explicit domain."""

from collections.abc import Iterable, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import InputError
from symmakeham.notation.actuarial import Annuity, nominal_discount, nominal_rate
from symmakeham.notation.domain import DEFAULT_COUNTS, Domain
from symmakeham.notation.names import TIME
from symmakeham.notation.nodes import (
    BINDERS,
    Listed,
    on_each_side,
    outermost,
    rewrite,
    settle,
    term_by_term,
    unnest,
)
from symmakeham.notation.text import text
from symmakeham.proof.kernel.claim import Claim, ForAll

_INDEX_NAMES = frozenset(sp.symbols("t j k q"))


def default_domain(parts: Sequence[sp.Basic], declared: Domain) -> Domain:
    """Counts by name and by role, indices as integers, and whatever the caller declared."""
    everything = sp.Tuple(*parts)
    free = everything.free_symbols
    not_whole = {
        sp.Symbol(own.name)
        for own in declared.own
        if own.is_integer is False or own.is_rational is False
    }
    not_whole |= {
        sp.Symbol(own.name) for own in declared.own if own.is_real and own.is_integer is None
    }
    continuous = {v for node in everything.atoms(sp.Derivative) for v in node.variables}
    for node in everything.atoms(sp.Integral):
        continuous |= {s for limit in node.limits for end in limit[1:] for s in end.free_symbols}
    by_role = Domain.of(everything).counts
    frequencies = [symbol.args[2] for symbol in everything.atoms(Annuity)]
    frequencies += [symbol.args[1] for symbol in everything.atoms(nominal_rate, nominal_discount)]
    named = (free & DEFAULT_COUNTS) - not_whole - continuous
    counts = named | by_role | {each for each in frequencies if each.is_Symbol}
    places = {s for call in everything.atoms(AppliedUndef) for s in call.free_symbols}
    signs = (each for each in everything.atoms(sp.Pow) if each.base.is_negative)
    places |= {s for each in signs for s in each.exp.free_symbols}  # as in (-1)^t
    indices = (free & (places & _INDEX_NAMES | {TIME} & by_role)) - continuous - not_whole
    # An index that is a limit, as in Sum(..., (q, t + 1, n)), may be 0 as well.
    dates = tuple(sp.Ge(index, 0, evaluate=False) for index in sorted(indices & by_role, key=str))
    lengths = (free & DEFAULT_COUNTS & continuous) - by_role
    spans = tuple(sp.Gt(length, 0, evaluate=False) for length in sorted(lengths, key=str))
    found = Domain(frozenset(counts - indices), frozenset(indices - declared.counts), dates + spans)
    return found | declared


def claim_of(
    goals: Sequence[sp.Rel],
    given: Iterable[sp.Basic],
    domain: Domain,
    facts: Iterable[sp.Basic] = (),
) -> Claim:
    """`facts` are hypotheses in which no index stands for every index."""
    in_goals = sp.Tuple(*goals).free_symbols
    ground = list(facts)
    for_all: list[ForAll] = []
    for hypothesis in _conjuncts(given):
        variables = _quantified(hypothesis, in_goals, domain)
        if variables:
            for_all.append((variables, hypothesis))
        else:
            ground.append(hypothesis)
    for rule in list(for_all):
        if (reduced := _by_period(rule, for_all, [*goals, *ground], domain)) is not None:
            goals, ground = reduced[: len(goals)], reduced[len(goals) :]
            for_all.remove(rule)
            in_goals = in_goals | sp.Tuple(*goals).free_symbols
    used = in_goals.union(*(each.free_symbols for each in ground))
    for variables, hypothesis in for_all:
        used |= hypothesis.free_symbols - set(variables)
    known = [sp.Ge(count, 1, evaluate=False) for count in sorted(domain.counts & used, key=str)]
    known += [each for each in (*domain.requires, *domain.assumed) if each.free_symbols <= used]
    whole = domain.counts | domain.integers
    return Claim(tuple(map(_written_out, goals)), (*known, *ground), tuple(for_all), whole)


def _by_period(
    rule: ForAll, rules: list[ForAll], relations: list[sp.Basic], domain: Domain
) -> list[sp.Basic] | None:
    """If `rule` is C(t + p) = C(t), the relations with each C(x) read within the first cycle."""
    variables, hypothesis = rule
    sides = [settle(side) for side in hypothesis.args]
    if not (isinstance(hypothesis, sp.Eq) and all(isinstance(s, AppliedUndef) for s in sides)):
        return None
    sequence, places = sides[0].func, [side.args[0] for side in sides]
    if sides[1].func != sequence or any(len(side.args) != 1 for side in sides):
        return None
    period = places[0] - places[1]
    period = -period if period.could_extract_minus_sign() else period
    is_count = period in domain.counts - {*variables} or (period.is_Integer and period > 1)
    if not is_count or not (places[0] - variables[0]).is_Integer and places[1] != variables[0]:
        return None
    everything = sp.Tuple(*relations)
    if everything.has(sp.Integral, sp.Derivative, sp.Limit):
        return None
    indices = {node.limits[-1][0] for node in everything.atoms(sp.Sum, sp.Product)}
    whole = domain.with_integers(*indices - everything.free_symbols)
    calls = everything.atoms(sequence)
    if sum(each.has(sequence) for _, each in rules) > 1 or not all(
        len(call.args) == 1 and whole.is_whole(settle(call.args[0])) for call in calls
    ):
        return None
    if any(period in node.variables for node in everything.atoms(sp.Sum, sp.Product)):
        return None

    def within_cycle(node: sp.Basic) -> sp.Basic:
        if node.func != sequence:
            return node
        return sequence(sp.Mod(settle(node.args[0]) - 1, period, evaluate=False) + 1)

    return [on_each_side(each, lambda side: rewrite(side, within_cycle)) for each in relations]


def _conjuncts(given: Iterable[sp.Basic]) -> Iterable[sp.Basic]:
    for hypothesis in given:
        if isinstance(hypothesis, sp.And):
            yield from hypothesis.args
        elif isinstance(hypothesis, sp.Expr):
            raise InputError(
                f"The hypothesis {text(hypothesis)} states nothing: write an equation or an "
                "inequality, such as C(n+1) = 0."
            )
        elif hypothesis != sp.true:
            yield hypothesis


def _quantified(
    hypothesis: sp.Basic, in_goals: set[sp.Symbol], domain: Domain
) -> tuple[sp.Symbol, ...]:
    """`t` in a sequence means every t. So does any other index that the claim does not mention."""
    if not isinstance(hypothesis, sp.Rel):
        return ()
    found = []
    for call in outermost(hypothesis, AppliedUndef):
        for place in call.args:
            for symbol in sorted(place.free_symbols & hypothesis.free_symbols, key=str):
                is_index = symbol in _INDEX_NAMES or symbol.name in "isux"
                if symbol == TIME or (is_index and symbol not in in_goals):
                    found.append(symbol)
    return tuple(dict.fromkeys(found))


def _written_out(goal: sp.Rel) -> sp.Rel:
    """Write out sums over listed payments, and drop the terms that both sides then share."""
    if not goal.has(Listed):
        return goal

    def expanded(node: sp.Basic) -> sp.Basic:
        if not (isinstance(node, BINDERS[:2]) and node.has(Listed)):
            return node
        _, _, first, last = unnest(node)
        return term_by_term(node) if first.is_Integer and last.is_Integer else node

    left, right = (rewrite(settle(side), expanded) for side in goal.args)
    if left == right and isinstance(goal, sp.Eq) and not left.has(sp.oo, sp.zoo, sp.nan):
        return sp.Eq(0, 0, evaluate=False)
    return goal.func(left, right, evaluate=False)
