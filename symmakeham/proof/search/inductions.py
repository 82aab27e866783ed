"""Induction on a count: f(n) keeps its sign if f(n + 1) - u f(n) has it, for some u > 0.

With u the base of an exponential in f, the step has one term fewer, so an exponential polynomial
comes down to its first values. Gerhold and Kauers, "A procedure for proving special function
inequalities involving a discrete parameter" (ISSAC 2005), go on in the same way from later starts.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from flint import fmpq

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import (
    ZERO,
    Term,
    abstract,
    counting,
    implies,
    substitute,
    variable,
    whole,
)
from symmakeham.proof.detours import Detour
from symmakeham.proof.parts import has
from symmakeham.proof.search import facts
from symmakeham.proof.search.arguments import (
    Goal,
    Reduction,
    bounds,
    cases_of,
    finish,
    positive,
    shown,
)
from symmakeham.proof.search.polynomials import Monomial
from symmakeham.proof.search.remarks import Remark
from symmakeham.proof.search.scope import Scope

_MOST_FACTORS = 5  # tried for one count
_LATEST_START = 40  # where only the count is free; otherwise there is a claim to prove for each
_LATEST_START_WITH_NAMES = 4
_LATEST_RESERVE = 12  # the count from which a reserve must fit
# Each try may be a whole argument, so only the likeliest few of each list are made.
_MOST_WHOLE_TERMS, _MOST_STARTS, _MOST_STEPS, _MOST_RESERVES = 2, 2, 3, 2
_LATE_POINTS = 3  # that are enough to see whether a later start would help
_SIZES = tuple(map(Fraction, ("1", "1/2", "2", "1/3", "4")))


def counts(goal: Goal) -> list[Term]:
    """The whole variables that stand in an exponent, a limit or a place; the innermost first."""
    scope = goal.scope
    names = {
        name for x in scope.algebra.atoms_of(goal.value) if x.op != "variable" for name in x.names
    }
    found = [x for x in map(variable, sorted(names, key=str)) if whole(x) in scope.facts]
    powers = [x for x in scope.algebra.atoms_of(goal.value) if x.op == "pow" and x.args[1].names]
    # The step of (1 + j/m)^m would have two unlike powers, and be harder than the claim.
    found = [x for x in found if not any(x.data in each.args[0].names for each in powers)]
    return sorted(found, key=lambda x: -_names_below(goal, x))


def _names_below(goal: Goal, count: Term) -> int:
    """How many names its tightest lower bound has."""
    lows = bounds(goal, count, 1)
    return len(lows[0].names) if lows else 0


def _following(scope: Scope, value: Ratio, count: Term) -> Ratio:
    return scope.normal(substitute(scope.algebra.term(value), {count: count + 1}))


def _factors(goal: Goal, count: Term) -> list[Ratio]:
    """Those that would take one term out of the step: the least first, since it asks the least."""
    scope, algebra = goal.scope, goal.scope.algebra
    moving = [x for x in algebra.varying(goal.value, count) if x is not count]
    following = _following(scope, goal.value, count)
    after = algebra.collect(algebra.top(following), moving)
    found: dict[Term, Ratio] = {}
    by_whole_terms: dict[Term, Ratio] = {}
    for monomial, coefficient in algebra.collect(goal.value, moving).items():
        growth = _growth(scope, monomial, count)
        if growth is not None:
            found[algebra.term(growth)] = growth
        if monomial in after and not algebra.varying(algebra.bottom(following), count)[1:]:
            ratio = after[monomial] / algebra.bottom(following) / coefficient
            if all(x is count or x.op == "call" for x in algebra.varying(ratio, count)):
                by_whole_terms[algebra.term(ratio)] = ratio
    found.setdefault(algebra.term(algebra.one), algebra.one)
    usable = [x for x in found if goal.seems(x, goal.is_strict)]
    usable.sort(key=lambda x: sum(goal.seems(x - other) for other in usable))
    others = [x for x in by_whole_terms if x not in found and goal.seems(x, True)]
    return [
        {**found, **by_whole_terms}[x]
        for x in (*usable[:_MOST_FACTORS], *others[:_MOST_WHOLE_TERMS])
    ]


def _growth(scope: Scope, monomial: Monomial, count: Term) -> Ratio | None:
    if any(atom.op not in ("pow", "product", "running_product") for atom, _ in monomial):
        return None
    value = scope.algebra.monomial(monomial)
    ratio = _following(scope, value, count) / value
    return (
        ratio
        if all(x is count or x.op == "call" for x in scope.algebra.varying(ratio, count))
        else None
    )


def _steps(goal: Goal, count: Term) -> list[tuple[Term, Term]]:
    """Each factor u with f(n + 1) - u f(n)."""
    sketch = replace(goal, scope=goal.scope.sketch())
    try:
        factors = [goal.scope.algebra.term(x) for x in _factors(sketch, count)]
    except Detour:
        return []
    following = substitute(goal.term, {count: count + 1})
    return [(factor, following - factor * goal.term) for factor in factors]


def by_induction(goal: Goal) -> Iterator[Reduction]:
    for count in counts(goal):
        steps = _steps(goal, count)
        for first in bounds(goal, count, 1)[:_MOST_STARTS]:
            if not goal.scope.shows(whole(first)) or not goal.seems(
                substitute(goal.term, {count: first}), goal.is_strict
            ):
                continue
            for factor, step in steps:
                if goal.seems(step):
                    yield "induction", partial(_induct, count, first, factor)


def from_a_later_start(goal: Goal) -> Iterator[Reduction]:
    """Set the first value of the count apart, if the step fails only early on."""
    latest = (
        _LATEST_START
        if len(goal.term.names) == 1 and not has(goal.term, "call")
        else _LATEST_START_WITH_NAMES
    )
    latest -= goal.path.count("later start")
    if latest <= 0:
        return
    for count in counts(goal):
        for first in bounds(goal, count, 1)[:1]:
            starts = [(x, x.of(first)) for x in goal.probes]
            late = [
                x.moved({count.data: at + latest + k % _LATE_POINTS})
                for k, (x, at) in enumerate(starts)
                if at is not None
            ]
            late += [x for x in goal.probes if x.sign(count - first - latest) == 1]
            steps = [step for _, step in _steps(goal, count)[:_MOST_STEPS]]
            if not any(map(goal.seems, steps)) and any(goal.seems(x, False, late) for x in steps):
                yield "later start", cases_of(count >= first + 1)


def _induct(count: Term, first: Term, factor: Term, goal: Goal) -> None:
    scope, f, claim = goal.scope, abstract(goal.term, count), abstract(goal.claim(goal.term), count)
    start = replace(goal, remarks=[])
    shown(start, f(first), goal.is_strict)
    block, k = scope.enter()
    block.assume(counting(first, count - 1)(k))
    step = goal.with_count(block, k, count)
    u = block.normal(substitute(factor, {count: k}))
    change = block.normal(f(k + 1)) - u * block.normal(f(k))
    written = (
        positive(step.about(u, goal.is_strict)).term * f(k)
        + positive(step.about(block.reduced(change))).term
    )
    assuming = block.inner()
    assuming.assumptions.append(claim(k))
    assuming.cite(logic.rearrange, (claim(k + 1), written), claim(k + 1))
    block.conclude(assuming, claim(k + 1))
    scope.conclude(block, implies(claim(k), claim(k + 1)))
    scope.apply(logic.induction, claim, first, count)
    show = scope.algebra.factored_term
    at_start = Remark(
        ("At ", count, " = ", first, " it is ", show(scope.normal(f(first))), "."),
        tuple(start.remarks),
    )
    times = () if u.constant == 1 else (show(u), " times ")
    parts: tuple[str | Term, ...] = (
        "Its value at ",
        k + 1,
        ", less ",
        *times,
        "that at ",
        k,
        ", is ",
        show(change) >= 0,
        ".",
    )
    onwards = Remark(parts, tuple(step.remarks), (k, count))
    goal.remarks.append(
        Remark((goal.claim(goal.term), " by induction on ", count, "."), (at_start, onwards))
    )


def by_a_stronger_claim(goal: Goal) -> Iterator[Reduction]:
    """Against a growing sum, keep a reserve for the rest of it, as 1/n for that of 1/t^2."""
    count, reserves = _reserves(goal)
    fitting = [each for each in reserves if goal.seems(goal.term - each)]
    yield from (("reserve", partial(_with_reserve, each)) for each in fitting[:_MOST_RESERVES])
    if reserves and not fitting and len(goal.path) < _LATEST_RESERVE:
        late = [x.moved({count.data: fmpq(_LATEST_RESERVE)}) for x in goal.probes[:_LATE_POINTS]]
        if any(goal.seems(goal.term - each, False, late) for each in reserves):
            for first in bounds(goal, count, 1)[:1]:
                yield "later reserve", cases_of(count >= first + 1)


def _reserves(goal: Goal) -> tuple[Term, list[Term]]:
    """The count, and amounts that fall in each step by more than the value does."""
    algebra = goal.scope.algebra
    totals = [x for x in algebra.atoms_of(goal.value) if x.op == "running_sum"]
    if len(totals) != 1 or totals[0].args[1].op != "variable" or "reserve" in goal.path:
        return ZERO, []
    letter, count = totals[0].args
    line = algebra.coefficients(goal.value, totals[0])
    if len(line) != 2 or has(letter, "call") or count.data in letter.names:
        return count, []
    term = algebra.term(-line[1]) * letter(count)
    shapes = (term * count, term, term / count, term * count**2 / (count + Fraction(1, 2)))
    reserves = (shape * size for shape in shapes for size in _SIZES)

    def rises(value: Term) -> bool:
        return goal.seems(substitute(value, {count: count + 1}) - value)

    if rises(goal.term):
        return count, []
    return count, [x for x in reserves if goal.seems(x, True) and rises(goal.term - x)]


def _with_reserve(reserve: Term, goal: Goal) -> None:
    stronger = replace(goal, remarks=[])
    rest = shown(stronger, goal.term - reserve).args[0]
    facts.note(goal.scope, shown(goal, reserve, True))
    finish(goal, rest + reserve)
    shorter = goal.scope.algebra.factored_term(goal.scope.normal(reserve))
    goal.remarks.append(
        Remark(("More is true: ", goal.term >= shorter, "."), tuple(stronger.remarks))
    )
