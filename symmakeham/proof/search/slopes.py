"""A sign from the sign of a derivative and a value at one end.

The change of f is the integral of its slope, and an integral has the sign of its integrand. Before
f is differentiated it is divided so that one logarithm or power drops out.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from flint import fmpq

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import calculus, logic, sums
from symmakeham.proof.checker.terms import (
    ONE,
    ZERO,
    Rejected,
    Term,
    both,
    function,
    node,
    substitute,
    variable,
    whole,
)
from symmakeham.proof.detours import Detour
from symmakeham.proof.parts import occurs, subterms
from symmakeham.proof.search import facts, sequences
from symmakeham.proof.search.arguments import (
    Goal,
    Reduction,
    as_function,
    bounds,
    cases_of,
    finish,
    positive,
    shown,
)
from symmakeham.proof.search.probes import Probe, rational
from symmakeham.proof.search.remarks import Remark
from symmakeham.proof.search.scope import Scope

_MOST_SLOPES = 7  # one within another
_MOST_TURNS = 3  # likewise
_MOST_DIVISORS = 4  # the simplest, that are tried for one unknown
_MOST_ENDS = 3  # the tightest bounds on each side, that are tried as a start
_INHERITED_ENDS = 2  # and that the variable between takes over
_SHARES = tuple(fmpq(x, 100) for x in (97, 50, 3, 80, 20))  # of the way from the end
_SMOOTH = ("pow", "log", "sin", "cos", "atan")


def unknowns(goal: Goal) -> list[Term]:
    """Those that a power or a logarithm moves with, real ones first; an entry of a sequence too."""
    scope = goal.scope
    atoms = scope.algebra.atoms_of(goal.value)
    inside = [x for atom in atoms if atom.op in _SMOOTH for x in subterms(*atom.args)]
    found = [
        x
        for x in dict.fromkeys(inside)
        if x.op in ("variable", "call", "running_sum") and not x.loose
    ]
    fixed = [x for x in (*atoms, *inside) if x.op not in (*_SMOOTH, "variable", "add", "mul")]
    found = [x for x in found if not any(x is not other and occurs(x, other) for other in fixed)]
    return sorted(
        found,
        key=lambda x: (whole(x) in scope.facts, not scope.is_inside(x), x.op == "running_sum"),
    )


def _divisors(goal: Goal, unknown: Term) -> list[Ratio]:
    algebra = goal.scope.algebra
    moving = [x for x in algebra.varying(goal.value, unknown) if x is not unknown]
    found = [algebra.one]
    for monomial, coefficient in algebra.collect(goal.value, moving).items():
        powers = algebra.monomial(tuple(each for each in monomial if each[0].op == "pow"))
        varying = (
            factor**count
            for factor, count in algebra.factor(coefficient)[1]
            if algebra.varying(factor, unknown)
        )
        found += [powers * algebra.product(varying), powers]
    signed = (x if goal.seems(algebra.term(x), True) else -x for x in found)
    return list({algebra.term(x): x for x in signed if goal.seems(algebra.term(x), True)}.values())


def _size(scope: Scope, value: Ratio, unknown: Term) -> tuple[int, int]:
    """How many terms the factors with a function of the unknown have."""
    algebra, sizes = scope.algebra, [0]
    for factor, _ in algebra.factor(value)[1]:
        moving = [x for x in algebra.varying(factor, unknown) if x is not unknown]
        if moving and len(factor.pair[0]) > 1:
            sizes.append(
                sum(
                    len(algebra.coefficients(x, unknown))
                    for x in algebra.collect(factor, moving).values()
                )
            )
    return max(sizes), len(value.pair[0])


def _functions(goal: Goal, unknown: Term) -> list[tuple[Term, Term, Ratio]]:
    """Each divisor, the quotient as a function, and its slope; the simplest slope first."""
    algebra, sketch, found = goal.scope.algebra, goal.scope.sketch(), []
    for divisor in _divisors(goal, unknown):
        below = algebra.factored_term(divisor)
        f = as_function(goal.term if divisor.constant == 1 else goal.term / below, unknown)
        try:
            found.append((below, f, sketch.normal(calculus.derived(f)(unknown))))
        except (Detour, Rejected):
            continue
    found = [
        x for x in found if _size(sketch, x[2], unknown)[0] <= _size(sketch, goal.value, unknown)[0]
    ]
    return sorted(found, key=lambda each: _size(sketch, each[2], unknown))[:_MOST_DIVISORS]


def _between(goal: Goal, unknown: Term, end: Term, name: Term) -> tuple[Probe, ...]:
    """The sample points, with `name` somewhere between the end and the unknown."""
    found = []
    for place, probe in enumerate(goal.probes):
        here, there = probe.of(unknown), probe.of(end)
        if here is not None and there is not None and probe.sign(unknown - end):
            value = rational(there + (here - there) * _SHARES[place % len(_SHARES)])
            found.append(probe.moved({name.data: value}))
    return tuple(found)


def by_slope(goal: Goal) -> Iterator[Reduction]:
    if goal.path.count("slope") >= _MOST_SLOPES:
        return
    sequences.instantiate_for(
        goal.scope, goal.scope.algebra.sum(goal.scope.normal(x) for x in unknowns(goal))
    )
    name = variable("between")
    for unknown in unknowns(goal):
        ends = [(end, way) for way in (1, -1) for end in bounds(goal, unknown, way)[:_MOST_ENDS]]
        if not ends:
            continue
        for below, f, _ in _functions(goal, unknown):
            for end, way in ends:
                has_start = bool(goal.signs_of(f(end))) and goal.seems(f(end))
                probes = _between(goal, unknown, end, name)
                if has_start and goal.seems(calculus.derived(f)(name) * way, False, probes):
                    yield "slope", partial(_from_end, unknown, end, way, below, f)


def _from_end(unknown: Term, end: Term, way: int, below: Term, f: Term, goal: Goal) -> None:
    scope, algebra = goal.scope, goal.scope.algebra
    is_start_strict = goal.is_strict and goal.seems(f(end), True)
    is_slope_strict = goal.is_strict and not is_start_strict
    divisor = positive(goal.about(scope.normal(below), True))
    facts.note_sign(scope, scope.normal(below), divisor)
    start = replace(goal, remarks=[])
    shown(start, f(end), is_start_strict)
    rising = f if way > 0 else function(lambda x: -f(x))
    slope = calculus.derived(rising)
    change = node("integral", slope, *((end, unknown) if way > 0 else (unknown, end)))
    block, x = scope.enter()
    block.assume(sums.inside(change)(x))
    others = tuple(
        (x, each) for side in (1, -1) for each in bounds(goal, unknown, side)[:_INHERITED_ENDS]
    )
    inner = replace(
        goal, scope=block, probes=_between(goal, unknown, end, x), remarks=[], ends=others
    )
    fact = shown(inner, slope(x), is_slope_strict)
    scope.conclude(block, fact)
    scope.by(calculus.antiderivative, change, rising)
    scope.apply(sums.termwise, change, fact.op)
    finish(goal, divisor.term * (f(end) + change))
    show = algebra.factored_term
    subject = ("It",) if scope.normal(below).constant == 1 else ("Divided by ", below, ", it")
    at_end = Remark(
        (*subject, " is ", show(scope.normal(f(end))), " at ", unknown, " = ", end, "."),
        tuple(start.remarks),
    )
    signed = node(
        fact.op if way > 0 else fact.op.replace(">", "<"), show(block.normal(slope(x)) * way), 0
    )
    between = Remark(
        ("The derivative of that is ", signed, "."), tuple(inner.remarks), (x, unknown)
    )
    goal.remarks.append(
        Remark((goal.claim(goal.term), " by its slope in ", unknown, "."), (at_end, between))
    )


def on_both_sides(goal: Goal) -> Iterator[Reduction]:
    """Split the range of an unknown at a place where the function may turn."""
    algebra, name = goal.scope.algebra, variable("between")
    if goal.path.count("turn") >= _MOST_TURNS:
        return
    for unknown in unknowns(goal):
        if whole(unknown) in goal.scope.facts:
            continue
        functions = _functions(goal, unknown)
        lines = (
            algebra.linear(x, unknown)
            for *_, slope in functions
            for x, _ in algebra.factor(slope)[1]
        )
        places = [algebra.term(-line[1] / line[0]) for line in lines if line]
        others = [
            x for x in unknowns(goal) if x is not unknown and whole(x) not in goal.scope.facts
        ]
        for place in dict.fromkeys([*places, ZERO, ONE, *others]):
            if facts.holds(goal.scope, unknown >= place) is not None:
                continue
            if not {1, -1} <= goal.signs_of(unknown - place):
                continue
            probes = _between(goal, unknown, place, name)
            outwards = (calculus.derived(f)(name) * (name - place) for _, f, _ in functions)
            if any(goal.seems(each, False, probes) for each in outwards):
                yield "turn", cases_of(unknown >= place)


def from_infinity(goal: Goal) -> Iterator[Reduction]:
    """In u = 1/x, so that the far end is at 0, as for log(n + 1) - log(n) - 1/(n + 1)."""
    if "reciprocal" in goal.path:
        return
    for unknown in unknowns(goal):
        lows = [x for x in bounds(goal, unknown, 1) if x.rational is not None and x.rational >= 0]
        if lows and unknown.op == "variable" and goal.scope.shows(unknown > 0):
            yield "reciprocal", partial(_in_reciprocal, unknown, lows[0])


def _in_reciprocal(unknown: Term, low: Term, goal: Goal) -> None:
    scope = goal.scope
    block, u = scope.enter()
    block.assume(both(u > 0, u * low <= 1) if low.rational else u > 0)
    probes = tuple(
        x.moved({u.data: 1 / x.unknown(unknown.data)}) for x in goal.probes if x.sign(unknown) == 1
    )
    inner = replace(goal, scope=block, probes=probes, remarks=[])
    general = scope.conclude(
        block, shown(inner, substitute(goal.term, {unknown: u**-1}), goal.is_strict)
    )
    fact = scope.apply(logic.detach, scope.apply(logic.specialise, general, unknown**-1))
    finish(goal, fact.args[0])
    goal.remarks.append(Remark(("Put ", unknown, " = ", u**-1, ":"), tuple(inner.remarks)))
