"""Limits: of a normal form as its variable grows, and of a smooth one at a point."""

import itertools
from functools import partial

from symmakeham.proof.checker.definitions import meaning
from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import limits as rules
from symmakeham.proof.checker.rules.limits import alike
from symmakeham.proof.checker.terms import (
    ONE,
    ZERO,
    Term,
    abstract,
    defined,
    equal,
    fresh,
    function,
    gap,
    lift,
    node,
    nonzero,
    substitute,
)
from symmakeham.proof.detours import Contradiction, Open, Residue, Undefined, UnknownEnding
from symmakeham.proof.parts import has, subterms
from symmakeham.proof.search import facts, growth, signs
from symmakeham.proof.search.derivatives import narrowing, of_same_sign
from symmakeham.proof.search.facts import decide
from symmakeham.proof.search.guess import Guess
from symmakeham.proof.search.polynomials import Monomial, integer, is_polynomial, is_zero, number
from symmakeham.proof.search.purposes import Purpose
from symmakeham.proof.search.scope import Scope

_MAX_ORDER = 6  # of a zero that a quotient shares above and below
_SHIFTS = (0, 1, -1, 2, -2, 3, -3)  # between a series of the claim and its standard form


def limit(scope: Scope, term: Term) -> Ratio:
    if scope.is_sketch:
        return scope.keep(term)
    x = fresh()
    body = term.args[0](x)
    if x.data not in body.names:
        return scope.by(rules.continuity, term)
    if any(_is_compound(part, x) for part in subterms(body)) and not has(body, "sum", "product"):
        return _by_structure(scope, term)
    try:
        with scope.working_on(("series", term)):
            return _Approach(scope, term).reach()
    except UnknownEnding:
        return _of_arbitrary(scope, term)


def _of_arbitrary(scope: Scope, term: Term) -> Ratio:
    """A limit that depends on how a sequence ends: through the claim's others, or an unknown."""
    x = fresh()
    body = term.args[0](x)
    if body.op in ("add", "mul"):
        moving = [alike(term, abstract(arg, x)) for arg in body.args if x.data in arg.names]
        arbitrary = [each for each in moving if has(each, "call")]
        if all(each in scope.work.series or each.args[0].args[0].op == "mul" for each in arbitrary):
            return _by_parts(scope, term)
    scope.require(defined(term))
    return scope.keep(term)


def _by_parts(scope: Scope, term: Term) -> Ratio:
    """The whole may have a limit though a part has none, or a divisor tends to 0."""
    x = fresh()
    body = term.args[0](x)
    try:
        if body.op == "pow" and (body.args[1].integer or 0) < 0:
            divisor = alike(term, abstract(body.args[0], x))
            scope.normal(divisor)  # first, since its own conditions have other purposes
            scope.require_for(Purpose.METHOD, nonzero(divisor))
        return scope.by(rules.continuity, term)
    except Undefined as failure:
        raise Open(failure.reason) from None


def _is_compound(term: Term, x: Term) -> bool:
    """Whether it is like (1 + r/m)^m."""
    return term.op == "pow" and all(x.data in arg.names for arg in term.args)


def _by_structure(scope: Scope, term: Term) -> Ratio:
    """Pass to the parts, and take a power through its logarithm."""
    x = fresh()
    body = term.args[0](x)
    if meaning(body) is None and not _is_compound(body, x):
        return _by_parts(scope, term)
    approach = _Approach(scope, term)
    block, body = approach.block, term.args[0](approach.x)
    if (longer := meaning(body)) is not None:
        approach.value_of(body)
        return approach.finish(longer)
    base, exponent = body.args
    narrowing(block, lambda: block.require(base > 0))
    equation = narrowing(block, lambda: block.apply(laws.exponential, base, exponent)).args[0]
    inner = alike(term, abstract(equation.args[1].args[1], approach.x))
    if term.op != "limit":
        near_zero = function(lambda y: inner.args[0](ONE / y))
        _by_reciprocal(scope, inner, near_zero)
    return approach.finish(equation.args[1])


def _by_reciprocal(scope: Scope, term: Term, near_zero: Term) -> Ratio:
    """A limit at infinity, of a function that is `near_zero` at 1/x."""
    approach = _Approach(scope, term)
    other = near_zero(ONE / approach.x)
    scope.by(rules.reciprocal, alike(term, abstract(other, approach.x)), near_zero)
    return approach.finish(other)


def _assemble(scope: Scope, term: Term) -> None:
    """The limit of arithmetic in parts whose limits have their forms already."""
    if term in scope.forms:
        return
    x = fresh()
    body = term.args[0](x)
    if x.data in body.names and body.op not in ("add", "mul", "pow", "variable"):
        scope.normal(term)
        return
    for arg in body.args:
        if x.data in arg.names:
            _assemble(scope, alike(term, abstract(arg, x)))
    if body.op == "pow" and (body.args[1].integer or 0) < 0 and x.data in body.names:
        below = scope.forms[alike(term, abstract(body.args[0], x))]
        if is_zero(below):
            raise scope.no_value("the limit may be infinite")
        scope.require_for(Purpose.METHOD, nonzero(scope.algebra.factored_term(below)))
    scope.by(rules.continuity, term)


class _Approach:
    """A block whose variable is on its way to the limit."""

    def __init__(self, scope: Scope, term: Term) -> None:
        self.scope, self.term, self.algebra = scope, term, scope.algebra
        self.block, self.x = scope.enter()
        self.block.assume(rules.on_the_way(term, self.x))
        self.block.guard = self.guard
        self.guards: list[Term] = []
        self.guess = Guess(self.block, self.x)

    def of(self, body: Term) -> Term:
        return alike(self.term, abstract(body, self.x))

    def value_of(self, term: Term) -> Ratio:
        try:
            return narrowing(self.block, lambda: self.block.normal(term))
        except Contradiction as found:
            if self.scope.is_refuted_by(found):
                raise
            self.scope.catch_up()
            raise self.scope.no_value("the function has no value near its limit") from None

    def finish(self, other: Term) -> Ratio:
        """The limit, from that of `other`, which is the same function on the way there."""
        block, scope = self.block, self.scope
        same = equal(self.term.args[0](self.x), other)
        with block.own():
            narrowing(block, lambda: block.establish(same))
        scope.conclude(block, same)
        _assemble(scope, self.of(other))
        return scope.by(rules.eventually, self.term, abstract(other, self.x), tuple(self.guards))

    def guard(self, formula: Term) -> list[Term]:
        """Each factor keeps one sign near the limit, if over its leading term it tends to no 0."""
        algebra, scope, added = self.algebra, self.scope, []
        scale, factors = algebra.factor(self.block.normal(gap(formula)))
        for factor, _ in factors:
            if len(signs.sign(self.block, factor).signs) == 1:
                continue
            if not self.guess.varies(factor):
                scope.require_for(Purpose.METHOD, nonzero(algebra.term(factor)))
                scope.catch_up()
                self.block.require(nonzero(algebra.term(factor)))
                continue
            h = algebra.term(factor) / self.leading(factor)
            if ("guard", h) in scope.busy:
                raise Open("the function may have no value near its limit")
            with scope.working_on(("guard", h)):
                size = algebra.factored_term(self.limit_of_part(h))
            if formula.op == ">" and len(factors) == 1 and self.term.op == "limit":
                scope.require_for(Purpose.PART, number(scale) * size > 0)
            if size is ZERO or scope.normal(size).constant == 0:
                raise Open("the function may have no value near its limit")
            scope.require_for(Purpose.METHOD, nonzero(size))
            is_positive = facts.holds(scope, size > 0)
            guard = h * of_same_sign(size, is_positive)
            if abstract(guard, self.x) not in self.guards:
                _assemble(scope, self.of(guard))
                self.guards.append(abstract(guard, self.x))
                self.block.assumptions.append(guard > 0)
                added.append(guard > 0)
        return added

    def limit_of_part(self, part: Term) -> Ratio:
        """The whole may have a limit though the part has none."""
        try:
            return self.scope.normal(self.of(part))
        except Undefined as failure:
            raise Open(failure.reason) from None

    def leading(self, poly: Ratio) -> Term:
        if self.term.op == "limit":
            return (self.x - self.term.args[1]) ** self.order(poly)
        varying = self.algebra.varying(poly, self.x)
        if any(self.is_reciprocal(atom) for atom in varying):
            near = function(lambda y: substitute(self.algebra.term(poly), {self.x: ONE / y}))
            zero = _Approach(self.scope, node("limit", near, 0))
            value = zero.value_of(near(zero.x))
            order = zero.order(self.algebra.top(value)) - zero.order(self.algebra.bottom(value))
            return self.x**-order
        return self.algebra.term(
            growth.dominant(self.scope, self.guess, list(self.algebra.collect(poly, varying)))
        )

    def order(self, poly: Ratio) -> int:
        """Of the zero that the polynomial has at the point."""
        slope, place = abstract(self.algebra.term(poly), self.x), self.term.args[1]
        for order in range(_MAX_ORDER):
            with self.scope.own():
                if not facts.holds(self.scope, equal(slope(place), 0)):
                    return order
            slope = abstract(node("derivative", slope, self.x), self.x)
        raise Open("the limit is of a quotient that vanishes to a high order")

    def is_reciprocal(self, atom: Term) -> bool:
        """Whether the atom is like (1 + i)^(1/m)."""
        if atom.op not in ("pow", "sin", "cos", "atan"):
            return False
        return self.guess.varies(self.algebra.bottom(self.block.normal(atom.args[-1])))

    def reach(self) -> Ratio:
        algebra, f = self.algebra, self.term.args[0]
        try:
            value = self.value_of(f(self.x))
        except Residue as residue:
            if residue.value is not self.x:
                raise
            return self.by_remainders(residue.period)
        self.scope.catch_up()
        if self.term.op == "limit":
            return self.by_taylor(value)
        varying = algebra.varying(value, self.x)
        logs = any(atom.op == "log" for atom in varying)
        if logs or any(map(self.is_reciprocal, varying)):
            written = f(self.x) if logs and not has(f, "sum") else algebra.term(value)
            near_zero = function(lambda y: substitute(written, {self.x: ONE / y}))
            return _by_reciprocal(self.scope, self.term, near_zero)
        tops, bottoms = (algebra.collect(x, varying) for x in (value, algebra.bottom(value)))
        dominant = growth.dominant(self.scope, self.guess, list(bottoms))

        def scaled(side: dict[Monomial, Ratio]) -> Term:
            parts = (
                algebra.term(c) * self.monomial(algebra.monomial(m) / dominant)
                for m, c in side.items()
            )
            return node("add", *parts)

        try:
            above, below = scaled(tops), scaled(bottoms)
        except Undefined as failure:
            # One growing term is no divergence if others may cancel it, above or below.
            bases = (atom.args[0] for atom in varying if atom.op == "pow")
            may_cancel = any(self.x.data in base.names and base is not self.x for base in bases)
            if may_cancel or not self.scope.manages(partial(scaled, bottoms)):
                raise Open(failure.reason) from None
            raise
        return self.finish(above / below)

    def by_remainders(self, period: Term) -> Ratio:
        scope, f = self.scope, self.term.args[0]
        if self.term.op != "limit_whole" or ("remainders", period) in scope.busy:
            raise Open("the limit is of a step function")
        with scope.working_on(("remainders", period)):
            value = scope.normal(alike(self.term, function(lambda q: f(period * q))))
            return scope.by(rules.by_remainders, self.term, period, self.algebra.term(value))

    def by_taylor(self, value: Ratio) -> Ratio:
        algebra, place = self.algebra, self.term.args[1]
        order, sides = self.order(algebra.bottom(value)), []
        for poly in (algebra.top(value), algebra.bottom(value)):
            f = abstract(algebra.term(poly), self.x)
            try:
                with self.scope.own():
                    self.scope.by(rules.taylor, f, place, order)
            except Contradiction:
                raise
            except Open as failure:
                reason = "the limit may not exist"
                rest = failure.leftover  # of a lower derivative, which should be 0
                is_pole = rest is not None and self.scope.shows(nonzero(algebra.term(rest)))
                raise self.scope.no_value(reason) if is_pole else Open(reason) from None
            sides.append(f(self.x) / (self.x - place) ** order)
        return self.finish(sides[0] / sides[1])

    def monomial(self, value: Ratio) -> Term:
        """`value`, written in parts whose limits have their forms."""
        algebra, x = self.algebra, self.x
        factors: list[Term] = []
        for atom in algebra.varying(value, x):
            if atom.op == "running_sum" and x.data not in atom.args[0].names:
                count = len(algebra.coefficients(value, atom)) - 1
                factors.append(self.running(atom.args[0], self.block.normal(atom.args[1])) ** count)
                value /= algebra.atom(atom) ** count
        if self.guess.varies(value):
            factors.append(self.vanishing(value))
        else:
            factors.append(algebra.term(value))
        return node("mul", *factors)

    def running(self, letter: Term, end: Ratio) -> Term:
        line = self.algebra.linear(end, self.x)
        if line is None or self.term.op != "limit_whole":
            raise UnknownEnding("the limit of this sum is not known")
        whole = node("limit_whole", function(lambda m: node("running_sum", letter, m)))
        if whole not in self.scope.forms:
            self.scope.letters.add(letter)
            _sum_to_infinity(self.scope, whole, letter)
        stride, offset = map(self.algebra.term, line)
        self.scope.by(rules.subsequence, whole, stride, offset)
        return node("running_sum", letter, stride * self.x + offset)

    def vanishing(self, value: Ratio) -> Term:
        algebra, scope, x = self.algebra, self.scope, self.x
        if has(algebra.term(value), "call") and (named := self.as_named_limit(value)) is not None:
            return named
        shape = growth.shape_of(self.guess, value)
        if shape.rest.constant is None and not has(algebra.term(shape.rest), "call"):
            if shape.power is not ZERO or shape.waves:  # x^p z^x/x! is x^p 2^-x times (2z)^x/x!
                slow = self.block.normal(x**shape.power * node("mul", *shape.waves) / lift(2) ** x)
                return self.vanishing(slow) * self.term_of_series(value / slow)
        if shape.rest.constant is None:
            return self.term_of_series(value)
        z = algebra.term(shape.ratio)
        if not (
            shape.ratio.constant == 1 or (scope.shows(shape.power < 0) and scope.shows(z**2 <= 1))
        ):
            growth.require_decay(scope, shape.ratio)
        elif shape.ratio.constant == 1 and not scope.shows(shape.power < 0):
            grows = scope.shows(shape.power >= 0)
            raise scope.no_value(growth.DIVERGES) if grows else Open(growth.DIVERGES)
        written = x**shape.power * z**x
        scope.by(rules.decay, self.of(written), shape.power, z)
        for wave in shape.waves:
            scope.by(
                rules.bounded, self.of(written * wave), abstract(written, x), abstract(wave, x)
            )
            written *= wave
        return algebra.term(shape.rest) * written

    def as_named_limit(self, value: Ratio) -> Term | None:
        """`value` through a limit of the claim that is no series, and that is said to exist."""
        scope, block = self.scope, self.block
        named = [
            x for x in scope.work.series if x.op == self.term.op != "limit" and not has(x, "sum")
        ]
        for other, shift in itertools.product(named, _SHIFTS):
            shifted = other.args[0](ONE * self.x + shift)
            if not block.manages(partial(block.normal, shifted)) or is_zero(block.normal(shifted)):
                continue
            multiple = value / block.normal(shifted)
            if not self.guess.varies(multiple) and is_polynomial(multiple):
                if other not in scope.forms:
                    scope.require(defined(other))
                    scope.keep(other)
                scope.by(rules.subsequence, other, ONE, lift(shift))
                return self.algebra.term(multiple) * shifted
        return None

    def term_of_series(self, value: Ratio) -> Term:
        """The terms of a convergent series vanish."""
        there, back = self.guess.standard_index(value)
        if not self.guess.varies(back + self.guess.t) or not self.guess.may_shift(value, there):
            there = back = self.guess.t
        scale, letter = self.guess.letter(self.guess.at(value, there))
        return self.algebra.term(scale) * (
            self.running(letter, back) - self.running(letter, back - 1)
        )


def _sum_to_infinity(scope: Scope, whole: Term, letter: Term) -> None:
    """The limit of a running sum, from a series that is known or said to converge."""
    if has(letter, "call"):
        current = [
            task[1] for task in scope.busy if isinstance(task, tuple) and task[0] == "series"
        ]
        for series in dict.fromkeys([*scope.work.series, *sorted(current, key=repr)]):
            if series.op == "limit_whole" and _from_series(scope, whole, letter, series, None):
                return
        raise UnknownEnding("a series of an arbitrary sequence may not converge")
    algebra = scope.algebra
    block, k = scope.enter()
    block.assume(rules.on_the_way(whole, k))
    guess = Guess(block, k)
    value = block.normal(letter(k))
    factorial = (
        block.normal(node("factorial", k)) if has(letter, "running_product") else algebra.one
    )
    shape = growth.shape_of(guess, value * factorial)
    signs_only = all(wave.op == "pow" for wave in shape.waves)
    if shape.rest.constant is None or not signs_only:
        raise Open("it is not known whether a series converges")
    ratio = shape.ratio * (-1) ** len(shape.waves)
    z = algebra.term(ratio)
    if factorial.constant is None:
        known = scope.apply(rules.exponential_series, z)
    else:
        is_on_edge = ratio.constant == -1 or not scope.shows(shape.power >= -1)
        if not (is_on_edge and scope.shows(z**2 <= 1)):
            growth.require_decay(scope, ratio)
        if integer(scope.normal(shape.power)) == -1:
            known = scope.apply(rules.logarithm_series, z)
        else:
            known = scope.apply(rules.power_series, shape.power, z)
    if not _from_series(scope, whole, letter, known.args[0], known):
        raise Open("it is not known whether a series converges")


def _from_series(scope: Scope, whole: Term, letter: Term, series: Term, known: Term | None) -> bool:
    """If the partial sums of `series` are a S(m) + b for the running sum S, solve for its limit."""
    algebra = scope.algebra
    for shift in _SHIFTS:
        approach = _Approach(scope, whole)
        m = approach.x
        total = series.args[0](ONE * m + shift)
        try:
            value = approach.value_of(total)
        except Residue:
            return False
        atom = node("running_sum", letter, m)
        if atom not in algebra.atoms_of(value):
            return False
        line = algebra.coefficients(value, atom)
        if len(line) == 2 and not any(map(approach.guess.varies, line)):
            break
    else:
        return False
    scale, offset = algebra.term(line[1]), algebra.term(line[0])
    if not decide(scope, nonzero(scale)):
        return False
    if known is not None and known.op == "=":
        scope.rewrite(known)
    else:
        scope.require(defined(series))
        scope.keep(series)
    scope.by(rules.subsequence, series, ONE, lift(shift))
    approach.finish((total - offset) / scale)
    return True
