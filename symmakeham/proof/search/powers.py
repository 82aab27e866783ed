"""Powers and logarithms.

A base is split into irreducible factors and an exponent into monomials, and each pair is an atom.
"""

import math

from flint import fmpq

from symmakeham.proof.checker.context import MAX_EXPONENT
from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import (
    ONE,
    ZERO,
    E,
    Term,
    equal,
    function,
    lift,
    node,
    nonzero,
    variable,
    whole,
)
from symmakeham.proof.detours import Open, Restart, Split
from symmakeham.proof.parts import has
from symmakeham.proof.search import atoms, facts, signs, waves
from symmakeham.proof.search.polynomials import constant_term, integer, is_polynomial
from symmakeham.proof.search.purposes import Purpose
from symmakeham.proof.search.scope import Scope
from symmakeham.proof.search.signs import NEGATIVE, NOT_NEGATIVE, POSITIVE
from symmakeham.proof.search.steps import is_erratic

Powers = list[tuple[Term, Term]]
_MAX_MULTIPLE = 50_000  # of the part of an exponent
_NEAR = 400  # the largest multiple of a huge exponent, and the most that it may be off
_PRIME_BITS = 16  # larger primes are not looked for, since factoring cannot be interrupted
_PLAIN_GRAIN = 156  # months and weeks together


def power(scope: Scope, term: Term) -> Ratio:
    base, exponent = term.args
    below, above = scope.normal(base), scope.normal(exponent)
    if (count := integer(above)) is not None and (
        abs(count) <= MAX_EXPONENT or exponent.integer is None
    ):
        return scope.by(logic.congruence, term, (base, lift(count)))
    if below.constant == 1:
        return scope.by(laws.split_base, term, ())
    is_whole = signs.is_whole(scope, above)
    if not scope.is_sketch and not _has_nonzero_base(scope, term, is_whole):
        if facts.holds(scope, equal(base, 0)):
            return _of_zero(scope, term)
    elif below.constant == 0:
        raise scope.no_value("it divides by zero")
    if not is_whole and (root := waves.root_as_cosine(scope, term)) is not None:
        return root
    factors = _whole_factors(scope, below) if is_whole else positive_factors(scope, below)
    if factors != [(base, ONE)]:
        return scope.by(laws.split_base, term, tuple(factors))
    if (
        base.op == "pow"
        and base.args[1].integer is None
        and (scope.shows(base.args[0] > 0) or _are_whole(scope, base.args[1], exponent))
    ):
        return scope.by(laws.split_base, term, (base.args,))
    if any(atom.op == "log" for atom in scope.algebra.atoms_of(above)) and base is not E:
        return scope.rewrite(scope.apply(laws.exponential, base, exponent).args[0])
    return _of_irreducible(scope, term, above, is_whole)


def _are_whole(scope: Scope, *terms: Term) -> bool:
    return all(signs.is_whole(scope, scope.normal(term)) for term in terms)


def _has_nonzero_base(scope: Scope, term: Term, is_whole: bool) -> bool:
    """Settle that the power has a value. False if that leaves a base which may be 0."""
    base, exponent = term.args
    if scope.shows(nonzero(base) if is_whole else base > 0):
        return True
    if not (scope.shows(exponent >= 0) and (is_whole or scope.shows(base >= 0))):
        if scope.is_own and is_whole and not scope.is_inside(base):
            facts.is_nonzero(scope, scope.normal(base))
        if scope.work.only_where_defined and facts.holds(scope, equal(base, 0)):
            facts.decide(scope, exponent >= 0)
        if is_whole:  # a base of 0 will do wherever the exponent is not negative
            purpose = Purpose.VALUE if scope.shows(exponent < 0) else Purpose.PART
            scope.require_for(purpose, nonzero(base))
        else:
            scope.require_for(_purpose_of_positive_base(scope, exponent), base > 0)
        return True
    pieces = scope.algebra.parts(scope.normal(exponent))
    is_natural = all(
        count > 0 and signs.sign(scope, part, NOT_NEGATIVE).signs <= NOT_NEGATIVE
        for part, count in pieces
    )
    below = scope.normal(base)
    if is_whole and is_natural and is_polynomial(below) and scope.algebra.factor(below)[0].q == 1:
        return False
    facts.is_nonzero(scope, below)
    return False


def _purpose_of_positive_base(scope: Scope, exponent: Term) -> Purpose:
    """A power to any real exponent is meant for a positive base."""
    is_real = any(
        whole(atom) not in scope.facts
        and (has(atom, "call") or any(whole(variable(x)) not in scope.facts for x in atom.names))
        for atom in scope.algebra.atoms_of(scope.normal(exponent))
    )
    if scope.shows(exponent >= 0):
        return Purpose.ROOT
    return Purpose.VALUE if is_real or exponent.rational is not None else Purpose.ROOT


def _of_zero(scope: Scope, term: Term) -> Ratio:
    base, exponent = term.args
    is_positive = facts.holds(scope, exponent > 0)
    if is_positive is None:
        raise Split(exponent > 0)
    if is_positive:
        return scope.by(laws.zero_power, term)
    return scope.by(logic.congruence, term, (base, ZERO))


def _reads_negative(scope: Scope, factor: Ratio) -> bool:
    known = signs.sign(scope, factor).signs
    return known == NEGATIVE or (known != POSITIVE and constant_term(factor) < 0)


def _primes(number: fmpq) -> Powers:
    return [
        (lift(int(prime)), lift(direction * int(count)))
        for part, direction in ((abs(number.p), 1), (number.q, -1))
        if part != 1
        for prime, count in part.factor_smooth(_PRIME_BITS)
    ]


def _whole_factors(scope: Scope, base: Ratio) -> Powers:
    scale, factors = scope.algebra.factor(base)
    found = []
    for factor, count in factors:
        if _reads_negative(scope, factor):
            factor, scale = -factor, scale * (-1) ** (count % 2)
        found.append((scope.algebra.term(factor), lift(count)))
    found += _primes(scale)
    return [*found, (lift(-1), ONE)] if scale < 0 else found


def positive_factors(scope: Scope, base: Ratio) -> Powers:
    """A positive value, as a product of powers of positive factors."""
    algebra = scope.algebra
    if any(atom.op in ("sin", "cos") for atom in algebra.atoms_of(base)):
        return [(algebra.term(base), ONE)]
    scale, factors = algebra.factor(base)
    found, unknown = [], []
    for factor, count in factors:
        if _reads_negative(scope, factor):
            factor, scale = -factor, scale * (-1) ** (count % 2)
        is_positive = facts.holds(scope, algebra.term(factor) > 0)
        if is_positive is None and count % 2 == 0:
            if scope.is_sketch or is_erratic(scope, factor):
                return [(algebra.term(base), ONE)]
            raise Split(algebra.term(factor) > 0)
        if is_positive:
            found.append((algebra.term(factor), lift(count)))
        else:
            unknown.append((factor, count))
    direction = 1 if scale > 0 else -1
    if len(unknown) == 1:
        found.append((algebra.term(unknown[0][0] * direction), lift(unknown[0][1])))
    elif unknown or direction < 0:
        rest = algebra.product(factor**count for factor, count in unknown)
        found.append((algebra.term(rest * direction), ONE))
    return found + _primes(scale)


def _of_irreducible(scope: Scope, term: Term, above: Ratio, is_whole: bool) -> Ratio:
    algebra, (base, exponent) = scope.algebra, term.args
    may_be_root = not is_whole or facts.holds(scope, base > 0)
    pieces = []
    for part, multiple in algebra.parts(above):
        if part.constant is not None:
            if (odd := _odd_part(scope, base, part, multiple)) is not None:
                pieces.append((algebra.term(part * odd[0]), odd[1]))
                multiple -= odd[0] * odd[1]
            if multiple.floor():
                pieces += _whole_exponent(scope, int(multiple.floor()))
            multiple -= multiple.floor()
        if multiple:
            grain = waves.grain(scope, base, part, multiple) if may_be_root else 1
            pieces.append((algebra.term(part / grain), int((multiple * grain).p)))
    if any(abs(count) > _MAX_MULTIPLE for piece, count in pieces if piece is not ONE):
        raise Open("an exponent is too large")
    if pieces != [(exponent, 1)]:
        return scope.by(laws.split_exponent, term, tuple(pieces))
    if base is E and (plain := _without_logarithm(scope, term, above)) is not None:
        return plain
    return _atom(scope, term, above)


def _odd_part(scope: Scope, base: Term, one: Ratio, exponent: fmpq) -> tuple[fmpq, int] | None:
    """Where exponents have no common grain, as t/12 - 0.6877, the odd ones get their own atoms."""
    hints = scope.work.hints
    if base not in hints.odd_exponents:
        key = base, scope.algebra.term(one)
        if math.lcm(hints.grains.get(key, 1), int(exponent.q)) <= waves.MAX_GRAIN:
            return None
        hints.odd_exponents[base] = []
        hints.grains.pop(key, None)
        raise Restart
    if exponent.q <= _PLAIN_GRAIN:
        return None
    for known in hints.odd_exponents[base]:
        for count in (1, -1, 2, -2):
            if (exponent - count * known).q <= _PLAIN_GRAIN:
                return known, count
    hints.odd_exponents[base].append(exponent - exponent.floor())
    return hints.odd_exponents[base][-1], 1


def _whole_exponent(scope: Scope, count: int) -> list[tuple[Term, int]]:
    """A huge one is a small multiple of one that was met before, give or take a little."""
    if abs(count) <= MAX_EXPONENT:
        return [(ONE, count)]
    anchors = scope.work.hints.huge_exponents
    for anchor in [*anchors, abs(count)]:
        multiple = (2 * count + anchor) // (2 * anchor)
        if 0 < abs(multiple) <= _NEAR and abs(rest := count - multiple * anchor) <= _NEAR:
            break
    if anchor not in anchors:
        anchors.append(anchor)
    return [(lift(anchor), multiple), (ONE, rest)] if rest else [(lift(anchor), multiple)]


def _without_logarithm(scope: Scope, term: Term, above: Ratio) -> Ratio | None:
    algebra = scope.algebra
    logs = [atom for atom in algebra.atoms_of(above) if atom.op == "log"]
    if len(logs) != 1 or logs[0] in algebra.atoms_of(rest := above / algebra.atom(logs[0])):
        return None
    equation = scope.apply(laws.exponential, logs[0].args[0], algebra.term(rest)).args[1]
    form = scope.rewrite(equation)
    if equation.args[0] is term:
        return form
    return scope.by(logic.congruence, term, equation.args[0].args)


def _atom(scope: Scope, term: Term, above: Ratio) -> Ratio:
    base, exponent = term.args
    scope.apply(laws.has_value, term)
    form = scope.keep(term)
    is_odd = above.constant in scope.work.hints.odd_exponents.get(base, ())
    if base.integer == -1:
        scope.relate(scope.apply(laws.half_turns, exponent).args[2])
    elif above.constant is not None and above.constant.q > 1 and not is_odd:
        scope.relate(
            scope.apply(laws.split_exponent, base**1, ((exponent, int(above.constant.q)),))
        )
    atoms.note_power_sign(scope, term)
    return form


def logarithm(scope: Scope, term: Term) -> Ratio:
    [argument] = term.args
    value = scope.normal(argument)
    scope.require(argument > 0)
    if value.constant is not None and value.constant <= 0:
        raise scope.no_value("it takes the logarithm of a number that is not positive")
    factors = positive_factors(scope, value)
    if factors != [(argument, ONE)] or argument is E:
        return scope.by(laws.logarithm, term, tuple(factors))
    if (
        argument.op == "pow"
        and argument.args[1].integer is None
        and scope.shows(argument.args[0] > 0)
    ):
        return scope.by(laws.logarithm, term, (argument.args,))
    if argument.op == "running_product" and (total := _as_sum(scope, term)) is not None:
        return total
    scope.apply(laws.has_value, term)
    return scope.keep(term)


def _as_sum(scope: Scope, term: Term) -> Ratio | None:
    """The logarithm of a product of unknown factors, by induction on their number."""
    letter, last = term.args[0].args
    if scope.is_sketch or not has(letter, "call") or ("logarithm", letter) in scope.busy:
        return None
    if letter in scope.work.hints.compounded.values():  # each factor is written through the product
        scope.work.noticed.add("keeps_rates")
        return None
    logs = function(lambda k: node("log", letter(k)))
    claim = function(
        lambda k: equal(node("log", node("running_product", letter, k)), node("sum", logs, 1, k))
    )
    block = scope.inner()
    with block.working_on(("logarithm", letter)):
        if not block.manages(lambda: block.apply(logic.induction, claim, ZERO, last)):
            return None
    return scope.rewrite(scope.apply(logic.detach, scope.conclude(block, claim(last))))


def arctangent(scope: Scope, term: Term) -> Ratio:
    value = scope.normal(term.args[0])
    slope = waves.approximately(scope, value)
    angle = None if slope is None else waves.fraction_of_pi(math.atan(slope))
    if angle is not None and scope.manages(lambda: scope.by(laws.arctangent, term, angle)):
        return scope.forms[term]
    canonical = scope.algebra.term(value)
    if canonical is not term.args[0]:
        return scope.by(logic.congruence, term, (canonical,))
    scope.apply(laws.has_value, term)
    return scope.keep(term)
