"""Integrals: an antiderivative is proposed here, and the checker differentiates it."""

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import calculus as rules
from symmakeham.proof.checker.rules import logic, sums
from symmakeham.proof.checker.terms import (
    ZERO,
    Term,
    abstract,
    equal,
    function,
    node,
)
from symmakeham.proof.detours import Contradiction, Open
from symmakeham.proof.parts import has
from symmakeham.proof.search import facts
from symmakeham.proof.search.exponentials import may_divide
from symmakeham.proof.search.facts import decide
from symmakeham.proof.search.guess import Guess, Piece
from symmakeham.proof.search.polynomials import is_zero, key, same
from symmakeham.proof.search.ranges import as_function, following_cases
from symmakeham.proof.search.scope import Scope

_MAX_REWRITINGS = 8  # by parts and by shifts, one within another


def integral(scope: Scope, term: Term) -> Ratio:
    body, first, last = term.args
    if facts.holds(scope, equal(first, last)):
        return scope.by(sums.empty, term)
    if function(lambda x: node("integral", body, first, x)) in scope.letters or scope.is_sketch:
        canonical = scope.algebra.term(scope.normal(last))
        if canonical is not last:
            return scope.by(logic.congruence, term, (body, first, canonical))
        scope.apply(rules.integrable, term)
        return scope.keep(term)
    if not decide(scope, last >= first):
        return scope.by(rules.reverse, term)
    try:
        return following_cases(scope, term, _by_antiderivative)
    except Contradiction as found:
        if scope.is_refuted_by(found):
            raise
        raise Open("the integrand has no value") from None


def _by_antiderivative(scope: Scope, block: Scope, term: Term) -> Ratio:
    body, first, _ = term.args
    assert block.variable is not None
    value = block.normal(body(block.variable))
    failure = Open("no antiderivative was found")
    for start in dict.fromkeys((ZERO, scope.algebra.term(scope.normal(first)))):
        with block.own():
            parts = _Antiderivative(Guess(block, block.variable), start).of(value)
        total = as_function(block, [part for part in parts if not is_zero(part)])
        try:
            with scope.own():
                return scope.by(rules.antiderivative, term, total)
        except Contradiction:
            raise
        except Open:
            if not has(total, "integral"):
                break
    raise failure


class _Antiderivative:
    def __init__(self, guess: Guess, start: Term) -> None:
        self.guess, self.start, self.algebra = guess, start, guess.algebra
        self.depth = 0

    def slope(self, ratio: Ratio) -> Ratio:
        x = self.guess.index
        return self.guess.scope.normal(rules.derived(abstract(self.algebra.term(ratio), x))(x))

    def of(self, value: Ratio) -> list[Ratio]:
        guess, parts = self.guess, []
        closing: dict[str, list[Piece]] = {}
        for piece in guess.pieces(value):
            poly, fractions = guess.partial_fractions(piece.weight)
            for fraction in fractions:
                parts += self.of_monomial(piece._replace(weight=fraction))
            if piece.rest.constant is None and not is_zero(poly):
                parts += self.of_monomial(piece._replace(weight=poly))
            elif not is_zero(poly):
                closing.setdefault(key(piece.geometric), []).append(piece._replace(weight=poly))
        for group in closing.values():
            closed = guess.closed(group, is_integral=True)
            parts += (
                [x for piece in group for x in self.unknown(piece)] if closed is None else closed
            )
        return parts

    def of_monomial(self, piece: Piece) -> list[Ratio]:
        whole = piece.geometric * piece.wave * piece.rest * piece.weight
        found = self.of_power(whole) or self.by_parts(piece, whole) or self.of_quadratic(whole)
        found = found or self.shifted(piece, whole)
        if found or self.guess.varies(self.algebra.bottom(piece.weight)):
            return found or self.unknown(piece)
        powers = enumerate(self.algebra.coefficients(piece.weight, self.guess.index))
        weights = [each * self.guess.t**power for power, each in powers if not is_zero(each)]
        if len(weights) == 1:
            return self.unknown(piece)
        return [x for weight in weights for x in self.of_monomial(piece._replace(weight=weight))]

    def shifted(self, piece: Piece, value: Ratio) -> list[Ratio] | None:
        """Move the variable to where the rest has its standard form, and integrate there."""
        guess = self.guess
        there, back = guess.standard_index(piece.rest, is_whole=False)
        if same(there, guess.t) or self.depth > _MAX_REWRITINGS:
            return None
        self.depth += 1
        parts = self.of(guess.at(value, there))
        self.depth -= 1
        return [guess.at(part, back) / self.slope(back) for part in parts]

    def of_power(self, value: Ratio) -> list[Ratio] | None:
        """u' u^p, where u is a factor of `value`, or the base or the exponent of one."""
        guess, algebra = self.guess, self.algebra
        factors = [factor for factor, _ in algebra.factor(value)[1] if guess.varies(factor)]
        powers = [x for x in algebra.varying(value, guess.index) if x.op == "pow"]
        for u in [*factors, *(guess.scope.normal(each.args[0]) for each in powers)]:
            if not guess.varies(u) or is_zero(slope := self.slope(u)):
                continue
            candidate = value * u / slope
            ratio = guess.scope.reduced(self.slope(candidate) / value)
            if is_zero(ratio):
                size = algebra.term(u)
                size = size if decide(guess.block, size > 0) else -size
                return [candidate * guess.scope.normal(node("log", size))]
            if not guess.varies(ratio) and may_divide(guess.block, ratio):
                return [self.without_roots_below(candidate / ratio)]
        return None

    def without_roots_below(self, value: Ratio) -> Ratio:
        """x/sqrt(x) is sqrt(x), which has a value at 0 too."""
        algebra, reduced = self.algebra, self.guess.scope.reduced
        for atom in algebra.varying(algebra.bottom(value), self.guess.index):
            exponent = atom.args[1].rational if atom.op == "pow" else None
            count = len(algebra.coefficients(algebra.bottom(value), atom)) - 1
            if exponent is not None and exponent.denominator > 1:
                extra = algebra.atom(atom) ** (-count % exponent.denominator)
                value = reduced(algebra.top(value) * extra) / reduced(algebra.bottom(value) * extra)
        return value

    def of_quadratic(self, value: Ratio) -> list[Ratio] | None:
        """(b x + c)/(x^2 + p x + q), with no real pole."""
        guess, algebra = self.guess, self.algebra
        if algebra.varying(value, guess.index) != [guess.index]:
            return None
        below = algebra.coefficients(algebra.bottom(value), guess.index)
        if len(below) != 3:
            return None
        centre = guess.t + below[1] / below[2] / 2
        square = algebra.bottom(value) / below[2]
        quotient = algebra.of(value.pair[0] // value.pair[1])
        above = [*algebra.coefficients((value - quotient) * square, guess.index), algebra.zero]
        width = algebra.term(square - centre**2)
        if len(above) > 3 or not facts.holds(guess.block, width > 0):
            return None
        root = node("sqrt", width)
        angle = guess.scope.normal(node("atan", algebra.term(centre) / root) / root)
        size = guess.scope.normal(node("log", algebra.term(square)))
        steady = above[0] - above[1] * (centre - guess.t)
        return [*self.of(quotient), size * above[1] / 2, angle * steady]

    def by_parts(self, piece: Piece, value: Ratio) -> list[Ratio] | None:
        """Move a derivative off an arbitrary function, or onto a logarithm or an integral."""
        guess, algebra = self.guess, self.algebra
        varying = algebra.varying(piece.rest, guess.index)
        slopes = [x for x in varying if x.op == "derivative" and x.args[1] is guess.index]
        if self.depth > _MAX_REWRITINGS:
            return None
        if len(slopes) == 1:
            primitive = guess.scope.normal(slopes[0].args[0](guess.index))
            other = value / algebra.atom(slopes[0])
            if not {slopes[0], *algebra.atoms_of(primitive)}.isdisjoint(algebra.atoms_of(other)):
                return None
        elif varying and all(x.op in ("log", "integral", "atan", "variable") for x in varying):
            if guess.varies(algebra.bottom(piece.weight * piece.rest)):
                return None
            primitive, other = (
                algebra.sum(guess.closed([piece], is_integral=True) or []),
                piece.rest,
            )
        else:
            return None
        self.depth += 1
        rest = self.of(guess.scope.reduced(primitive * self.slope(other)))
        self.depth -= 1
        return None if is_zero(primitive) else [primitive * other, *(-part for part in rest)]

    def unknown(self, piece: Piece) -> list[Ratio]:
        guess = self.guess
        carrier = piece.geometric * piece.wave * piece.rest
        if guess.varies(self.algebra.bottom(piece.weight)):
            return [guess.integral(carrier * piece.weight, self.start)]
        return [
            guess.integral(carrier * guess.t**power, self.start) * coefficient
            for power, coefficient in enumerate(
                self.algebra.coefficients(piece.weight, guess.index)
            )
            if not is_zero(coefficient)
        ]
