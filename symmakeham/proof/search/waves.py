"""Sines and cosines, as polynomials in those of a few standard angles."""

import math
from fractions import Fraction

from flint import arb, fmpq

from symmakeham.proof.checker.evaluator import Evaluator, NoValue, Unsure
from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import ONE, PI, Term, node
from symmakeham.proof.detours import Open, Restart
from symmakeham.proof.parts import has
from symmakeham.proof.search import signs
from symmakeham.proof.search.scope import Scope

MAX_GRAIN = 5_000  # a denominator is the degree of a polynomial relation
_MAX_MULTIPLE = 2_000  # of a standard angle
_NESTED_ROOTS = 240  # the finest fraction of pi whose cosine is recognised
_ROUNDING = 1e-12  # of an angle in floats


def grain(scope: Scope, base: Term | None, part: Ratio, multiple: fmpq) -> int:
    """The denominator common to all multiples of one part, so that b^(1/2) squared is b."""
    grains, name = scope.work.hints.grains, (base, scope.algebra.term(part))
    found = _fine_enough(math.lcm(grains.get(name, 1), int(multiple.q)))
    if grains.setdefault(name, found) != found:
        grains[name] = found
        raise Restart
    return found


def _fine_enough(denominator: int) -> int:
    if denominator > MAX_GRAIN:
        raise Open(f"an exponent or an angle has a denominator above {MAX_GRAIN:,}")
    return denominator


def wave(scope: Scope, term: Term) -> Ratio:
    algebra = scope.algebra
    angle = scope.normal(term.args[0])
    pieces = algebra.parts(angle)
    turns = angle / algebra.atom(PI)
    if signs.is_whole(scope, turns):
        sine, cosine, _ = scope.apply(laws.half_turns, algebra.term(turns)).args
        return _through(scope, term, sine if term.op == "sin" else cosine)
    if len(pieces) > 1:
        first = pieces[0][0] * pieces[0][1]
        return scope.by(laws.add_angles, term, algebra.term(first), algebra.term(angle - first))
    [(part, multiple)] = pieces
    if not signs.is_whole(scope, part / algebra.atom(PI)):
        order = grain(scope, None, part, multiple)
    elif multiple >= 1:
        first = part * int(multiple.floor())
        return scope.by(laws.add_angles, term, algebra.term(first), algebra.term(angle - first))
    else:
        order = _half_turn(scope, multiple)
    return _of_multiple(scope, term, part / order, int((multiple * order).p))


def _through(scope: Scope, term: Term, equation: Term) -> Ratio:
    """`equation` is about the same function, at an equal angle."""
    form = scope.rewrite(equation)
    return (
        form
        if equation.args[0] is term
        else scope.by(logic.congruence, term, equation.args[0].args)
    )


def _half_turn(scope: Scope, multiple: fmpq) -> int:
    hints = scope.work.hints
    order = _fine_enough(math.lcm(hints.half_turn, int(multiple.q)))
    if order != hints.half_turn:
        hints.half_turn = order
        raise Restart
    return order


def _of_multiple(scope: Scope, term: Term, step: Ratio, count: int) -> Ratio:
    algebra = scope.algebra
    is_constant = (step / algebra.atom(PI)).constant is not None
    if abs(count) > _MAX_MULTIPLE:
        raise Open("an angle is too large a multiple of another")
    if count < 0:
        return scope.by(laws.reflect_angle, term, algebra.term(step * -count))
    if is_constant and term.op == "sin":
        return scope.by(laws.complement, term)
    if count > 1:
        halves = algebra.term(step * (count - count // 2)), algebra.term(step * (count // 2))
        return scope.by(laws.add_angles if term.op == "sin" else laws.chebyshev, term, *halves)
    order = scope.work.hints.half_turn
    canonical = PI / order if is_constant else algebra.term(step)
    if term.args[0] is not canonical:
        return scope.by(logic.congruence, term, (canonical,))
    # The cosine comes first, so that sin^2 is what the relation rewrites.
    for op in ("cos",) if is_constant else ("cos", "sin"):
        scope.apply(laws.has_value, node(op, canonical))
        scope.keep(node(op, canonical))
    if is_constant:
        scope.relate(scope.apply(laws.algebraic_cosine, order))
    else:
        scope.apply(laws.bounds, node("cos", canonical))
        scope.relate(scope.apply(laws.bounds, node("sin", canonical)).args[2])
    return scope.reduced(scope.forms[term])


def approximately(scope: Scope, value: Ratio) -> float | None:
    term = scope.algebra.term(value)
    if term.names or has(term, "call"):
        return None
    try:
        size = float(arb(Evaluator({}).value(term, {})))
    except (NoValue, Unsure):
        return None
    return size if math.isfinite(size) else None


def fraction_of_pi(angle: float) -> Term | None:
    fraction = Fraction(angle / math.pi).limit_denominator(_NESTED_ROOTS)
    return PI * fraction if abs(fraction * math.pi - angle) < _ROUNDING else None


def root_as_cosine(scope: Scope, term: Term) -> Ratio | None:
    """SymPy writes cos(pi/6) as sqrt(3)/2, so such roots must meet the cosines.

    Floats suggest the angle, and squaring checks it.
    """
    base, exponent = term.args
    doubled = (scope.normal(exponent) * 2).constant
    if scope.work.hints.half_turn == 2 or doubled is None or doubled.q != 1 or base.names:
        return None
    size = approximately(scope, scope.normal(base))
    if base.integer in (2, 3):
        root = 2 * node("cos", PI / (4 if base.integer == 2 else 6))
    elif base.integer == 5:
        root = 4 * node("cos", PI / 5) - 1
    elif base.rational is not None or size is None or not 0 < size < 1:
        return None
    elif (angle := fraction_of_pi(math.acos(math.sqrt(size)))) is not None:
        root = node("cos", angle)
    else:
        return None
    if not scope.is_equal(scope.normal(root**2), scope.normal(base)):
        return None
    if doubled != 1:
        return scope.by(laws.split_exponent, term, ((ONE / 2, int(doubled.p)),))
    return scope.by(laws.root, term, root, 2)
