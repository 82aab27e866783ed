"""The sign of a polynomial by its coefficients, and of any function by balls on a box."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations
from math import comb
from typing import cast

from flint import acb, arb, ctx, fmpq_poly

from symmakeham.proof.checker.evaluator import Evaluator, NoValue, Unsure
from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.rules.logic import Box, Cuts, halves
from symmakeham.proof.checker.terms import ZERO, Term, gap, lift, node, variable
from symmakeham.proof.detours import Open
from symmakeham.proof.parts import has
from symmakeham.proof.search import facts, showing, signs
from symmakeham.proof.search.arguments import (
    Goal,
    Reduction,
    bounds,
    cases_of,
    finish,
    positive,
    shown,
)
from symmakeham.proof.search.polynomials import is_polynomial, is_zero
from symmakeham.proof.search.remarks import Remark
from symmakeham.proof.search.scope import Scope, Signed

_MOST_TERMS = 400  # of a polynomial that is expanded
_MOST_DEGREE = 130
_MOST_SPLITS = 12  # one within another, of the range of a single name
_MOST_JOINT_SPLITS = 5  # of several names, where the pieces multiply
_MOST_LOWS, _MOST_HIGHS = 2, 1  # the tightest bounds, that an expansion starts from
_EXPANSIONS = signs.THOROUGH // 4  # since one argument has many goals
_CUTS_PER_HEIGHT = 4  # a cut lies nearer to a complex root's real part than the root does
_MOST_BOXES = 6_000
_DEEPEST_CUT = 60  # halvings of a box
_Part = tuple[Ratio, list[tuple[Ratio, int]]]  # a weight, and the powers that it multiplies


def by_expansion(goal: Goal) -> Iterator[Reduction]:
    """In powers of what is known to be positive, and by completing squares."""
    if len(goal.value.pair[0]) <= _MOST_TERMS:
        yield "expansion", _expanded


def _expanded(goal: Goal) -> None:
    found = showing.signed(goal.scope, goal.value, goal.wanted, _EXPANSIONS)
    if not found.signs <= goal.wanted:
        raise Open
    finish(goal, found.term)
    goal.remarks.append(Remark((goal.claim(goal.term), ", for it is ", found.term, ".")))


def _plain_atoms(goal: Goal) -> list[Term]:
    """Those that no other atom depends on."""
    algebra = goal.scope.algebra
    return [
        x
        for x in algebra.atoms_of(goal.value)
        if algebra.varying(goal.value, x) == [x] and x.op != "pow"
    ]


def _shifted(coefficients: list[Ratio], start: Ratio, step: Ratio) -> list[Ratio]:
    """Those of p(start + step s) in s."""
    found = list(coefficients)
    for first in range(len(found) - 1):
        for k in reversed(range(first, len(found) - 1)):
            found[k] += found[k + 1] * start
    return [each * step**power if power else each for power, each in enumerate(found)]


def by_coefficients(goal: Goal) -> Iterator[Reduction]:
    """In powers of the distance from one end, or from both ends as Bernstein's polynomials are."""
    scope, algebra = goal.scope, goal.scope.algebra
    if not is_polynomial(goal.value):
        return
    for atom in _plain_atoms(goal):
        coefficients = algebra.coefficients(goal.value, atom)
        lows, highs = bounds(goal, atom, 1)[:_MOST_LOWS], bounds(goal, atom, -1)[:_MOST_HIGHS]
        if len(coefficients) > _MOST_DEGREE:
            continue
        for low, high in [
            *((a, b) for a in lows for b in highs),
            *((a, None) for a in lows),
            *((None, b) for b in highs),
        ]:
            parts = _parts(scope, coefficients, atom, low, high)
            if all(goal.seems(algebra.term(weight)) for weight, _ in parts):
                yield "coefficients", partial(_from_parts, parts)


def _parts(
    scope: Scope, coefficients: list[Ratio], atom: Term, low: Term | None, high: Term | None
) -> list[_Part]:
    """Weights, each with the powers of the distances that it multiplies."""
    x, degree = scope.algebra.atom(atom), len(coefficients) - 1
    if low is None or high is None:
        end, way = (scope.normal(low), 1) if low is not None else (scope.normal(high or ZERO), -1)
        weights = _shifted(coefficients, end, scope.algebra.number(way))
        return [(w, [((x - end) * way, k)]) for k, w in enumerate(weights) if not is_zero(w)]
    first, last = scope.normal(low), scope.normal(high)
    if is_zero(length := last - first):
        return [(-scope.algebra.one, [])]
    inside = _shifted(coefficients, first, length)
    weights = [
        scope.algebra.sum(inside[j] * comb(degree - j, k - j) for j in range(k + 1))
        for k in range(degree + 1)
    ]
    return [
        (w, [(x - first, k), (last - x, degree - k), (length, -degree)])
        for k, w in enumerate(weights)
        if not is_zero(w)
    ]


def _from_parts(parts: list[_Part], goal: Goal) -> None:
    scope, inner = goal.scope, replace(goal, remarks=[])
    terms: list[Signed] = []
    for weight, powers in parts:
        distances = [
            signs.raised(_distance(goal, base, count < 0), count) for base, count in powers if count
        ]
        is_needed = goal.is_strict and (not terms or not signs.plus(*terms).signs <= signs.POSITIVE)
        is_strict = is_needed and goal.seems(scope.algebra.term(weight), True)
        terms.append(signs.times(positive(inner.about(weight, is_strict)), *distances))
    found = signs.plus(*terms)
    if not found.signs <= goal.wanted:
        found = _with_both_ends(goal, parts, terms)
    finish(goal, found.term)
    bases = list(
        {
            scope.algebra.term(base): None
            for _, powers in parts
            for base, count in powers
            if count > 0 and base.constant is None
        }
    )
    listed = [part for base in bases for part in (" and ", base)][1:]
    words = (
        goal.claim(goal.term),
        ", for in powers of ",
        *listed,
        " it has no negative coefficient.",
    )
    goal.remarks.append(Remark(words, tuple(inner.remarks)))


def _distance(goal: Goal, base: Ratio, is_divisor: bool) -> Signed:
    found = showing.signed(goal.scope, base, signs.POSITIVE)
    if not found.signs <= (signs.POSITIVE if is_divisor else signs.NOT_NEGATIVE):
        raise Open
    return found


def _with_both_ends(goal: Goal, parts: list[_Part], terms: list[Signed]) -> Signed:
    """On a closed interval either distance may be 0, so a small constant is set apart first."""
    weights = [weight.constant for weight, _ in parts if weight.constant is not None]
    degree = -parts[0][1][-1][1] if len(parts[0][1]) == 3 else -1
    if not len(parts) == len(weights) == degree + 1 or any(weight <= 0 for weight in weights):
        raise Open
    least = min(weight / comb(degree, k) for k, weight in enumerate(weights))
    rest = [
        signs.times(signs.constant(1 - least * comb(degree, k) / w), term)
        for k, (w, term) in enumerate(zip(weights, terms, strict=True))
    ]
    return signs.plus(signs.constant(least), *rest)


def both_ways(goal: Goal) -> Iterator[Reduction]:
    """|x| < c, as x < c and -x < c."""
    algebra = goal.scope.algebra
    for atom in (x for x in algebra.atoms_of(goal.value) if x.op == "abs"):
        line = algebra.coefficients(goal.value, atom)
        if len(line) == 2 and goal.seems(-algebra.term(line[1])):
            yield (
                "both ways",
                partial(_both_ways, atom, algebra.term(line[0]), algebra.term(line[1])),
            )


def _both_ways(atom: Term, rest: Term, weight: Term, goal: Goal) -> None:
    scope, claim, [x] = goal.scope, goal.claim(goal.term), atom.args
    for assumption, value in ((x >= 0, x), (node("not", x >= 0), -x)):
        fact = shown(goal, rest + weight * value, goal.is_strict)
        block = scope.inner()
        block.assume(assumption)
        equation = block.apply(laws.absolute, atom, value is x)
        finish(replace(goal, scope=block), fact.args[0] + weight * gap(equation))
        scope.conclude(block, claim)
    scope.apply(logic.cases, (x >= 0,), claim)


def by_a_factor(goal: Goal) -> Iterator[Reduction]:
    """Split where a plain factor changes sign, as z - x does in (z - x)(f(z) - f(x))."""
    algebra = goal.scope.algebra
    factors = algebra.factor(goal.value)[1]
    if len(factors) < 2:
        return
    for factor, count in factors:
        is_plain = all(atom.op == "variable" for atom in algebra.atoms_of(factor))
        if is_plain and count % 2 and {1, -1} <= goal.signs_of(algebra.term(factor)):
            yield "factor", cases_of(algebra.term(factor) >= 0)


def in_pieces(goal: Goal) -> Iterator[Reduction]:
    """Cut the range of a name, or put two names in order, until the coefficients show the sign."""
    atoms = _plain_atoms(goal)
    is_algebraic = all(x in atoms or not x.names for x in goal.scope.algebra.atoms_of(goal.value))
    if (
        goal.path.count("pieces") >= (_MOST_SPLITS if len(atoms) == 1 else _MOST_JOINT_SPLITS)
        or not is_algebraic
    ):
        return
    cuts = [x >= y for x, y in combinations(atoms, 2)]
    cuts += [x >= 0 for x in atoms]
    cuts += [x >= place for x in atoms if (place := _cut(goal, x)) is not None]
    undecided = (
        x
        for x in cuts
        if facts.holds(goal.scope, x) is None
        and facts.holds(goal.scope, x.args[0] <= x.args[1]) is None
    )
    if (cut := next(undecided, None)) is not None:
        yield "pieces", cases_of(cut)


def _numeric_bound(goal: Goal, atom: Term, way: int) -> Fraction | None:
    ends = (x.rational for x in bounds(goal, atom, way))
    return next((Fraction(x) for x in ends if x is not None), None)


def _cut(goal: Goal, atom: Term) -> Term | None:
    """A simple number near where the polynomial turns, or else inside the range."""
    low, high = (_numeric_bound(goal, atom, way) for way in (1, -1))
    coefficients = goal.scope.algebra.coefficients(goal.value, atom)
    constants = [x.constant for x in coefficients if x.constant is not None]
    if len(constants) == len(coefficients):
        # FLINT's stub leaves out the multiplicities.
        roots = cast("list[tuple[acb, int]]", fmpq_poly(constants).complex_roots())
        near = sorted((abs(float(z.imag)), float(z.real)) for z, _ in roots if not z.imag.is_zero())
        for height, place in near:
            cut = Fraction(place).limit_denominator(max(1, int(_CUTS_PER_HEIGHT / height)))
            if (low is None or low < cut) and (high is None or cut < high):
                return lift(cut)
    if low is not None and high is not None:
        return lift(Fraction(low + high) / 2)
    if low is None and high is None:
        return ZERO
    return lift(2 * abs(low) + 1 if low is not None else -2 * abs(high or Fraction(0)) - 1)


def on_a_box(goal: Goal) -> Iterator[Reduction]:
    """Where every name lies between two numbers, and the value stays clear of 0."""
    box = []
    for name in map(variable, sorted(goal.term.names, key=str)):
        low, high = (_numeric_bound(goal, name, way) for way in (1, -1))
        if low is None or high is None:
            return
        box.append((name, lift(low), lift(high)))
    if box and not has(goal.term, "call") and goal.seems(goal.term, True):
        yield "box", partial(_by_balls, tuple(box))


def _by_balls(box: tuple[tuple[Term, Term, Term], ...], goal: Goal) -> None:
    term, left = goal.scope.algebra.factored_term(goal.value), _MOST_BOXES

    def cuts(balls: Box, depth: int) -> Cuts:
        nonlocal left
        left -= 1
        try:
            value = Evaluator({}).value(
                term, {x: arb(a).union(arb(b)) for x, (a, b) in balls.items()}
            )
            if value > 0:
                return ()
            is_lost = value < 0
        except (Unsure, NoValue) as failure:
            is_lost = isinstance(failure, NoValue)
        if is_lost or left < 0 or depth > _DEEPEST_CUT:
            raise Open
        place = depth % len(box)
        lower, upper = halves(balls, box[place][0])
        return place, cuts(lower, depth + 1), cuts(upper, depth + 1)

    with ctx.workprec(logic.BITS):
        exact = Evaluator({})
        found = cuts({x.data: (exact.value(a, {}), exact.value(b, {})) for x, a, b in box}, 0)
    goal.scope.apply(logic.on_box, term > 0, box, found)
    finish(goal, term)
    count = (_MOST_BOXES - left + 1) // 2
    pieces = f"{count} pieces" if count > 1 else f"{count} piece"
    words = f", by ball arithmetic on {pieces} of the range."
    goal.remarks.append(Remark((goal.claim(term), words)))
