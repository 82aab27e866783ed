"""How a monomial grows with its variable, and where it dies away."""

from dataclasses import dataclass

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.terms import Term, nonzero
from symmakeham.proof.detours import Open
from symmakeham.proof.parts import has
from symmakeham.proof.search import facts
from symmakeham.proof.search.guess import Guess
from symmakeham.proof.search.polynomials import Monomial, constant_term
from symmakeham.proof.search.purposes import Purpose
from symmakeham.proof.search.scope import Scope

DIVERGES = "the series diverges, or the limit does not exist"


@dataclass(frozen=True)
class Shape:
    """A monomial as x^power ratio^x, times `waves` that stay within -1 and 1, times `rest`."""

    power: Term
    ratio: Ratio
    waves: list[Term]
    rest: Ratio


def shape_of(guess: Guess, value: Ratio) -> Shape:
    algebra, x = guess.algebra, guess.index
    scale, factors = algebra.factor(value)
    power, geometric, rest = algebra.zero, algebra.one, algebra.number(scale)
    waves: list[Term] = []
    for factor, count in factors:
        atom = algebra.as_atom(factor)
        if atom is None or not guess.varies(factor):
            rest *= factor**count
        elif atom is x:
            power += count
        elif atom.op == "pow" and atom.args[0].integer == -1:
            waves += [atom] * abs(count)
        elif atom.op in ("sin", "cos") and count > 0:
            waves += [atom] * count
        elif guess.kind(factor) == "geometric":
            geometric *= factor**count
        elif atom.op == "pow" and atom.args[0] is x and x.data not in atom.args[1].names:
            power += guess.scope.normal(atom.args[1]) * count
        else:
            rest *= factor**count
    return Shape(algebra.term(power), guess.at(geometric, guess.t + 1) / geometric, waves, rest)


def dominant(scope: Scope, guess: Guess, monomials: list[Monomial]) -> Ratio:
    """A guess at the largest term; a wrong one only makes the limits fail."""
    algebra, growing = scope.algebra, ("variable", "pow", "running_product")
    best, *others = (algebra.monomial(tuple(p for p in x if p[0].op in growing)) for x in monomials)
    for other in others:
        shape = shape_of(guess, other / best)
        if shape.ratio.constant == 1:
            is_larger = scope.shows(shape.power > 0) or guess.varies(algebra.top(shape.rest))
        else:
            known = facts.holds(scope, algebra.term(shape.ratio) ** 2 > 1)
            if known is None and scope.work.only_where_defined:  # a guess would not show divergence
                known = not _decays(scope, shape.ratio)
            is_larger = _reads_growing(scope, shape.ratio) if known is None else known
        best = other if is_larger else best
    return best


def _reads_growing(scope: Scope, z: Ratio) -> bool:
    """(1 + r)^n and exp(r n) are taken to grow, and x^n to fall."""
    top = scope.algebra.top(z)
    return top.constant is None and (constant_term(top) > 0 or has(scope.algebra.term(top), "e"))


def _decays(scope: Scope, z: Ratio) -> bool:
    """Whether |z| < 1, in cases if need be."""
    top, bottom = (scope.algebra.term(x) for x in (scope.algebra.top(z), scope.algebra.bottom(z)))
    size = bottom if facts.decide(scope, bottom > 0) else -bottom
    return all(
        facts.decide(scope, nonzero(margin)) and facts.decide(scope, margin > 0)
        for margin in (size - top, size + top)
    )


def require_decay(scope: Scope, z: Ratio) -> None:
    """Make |z| < 1 a condition, unless it is known."""
    if scope.work.only_where_defined and not _decays(scope, z):
        raise scope.no_value(DIVERGES)
    algebra = scope.algebra
    top, bottom = algebra.top(z), algebra.bottom(z)
    known = facts.holds(scope, algebra.term(bottom) > 0)
    if known is False or (known is None and constant_term(bottom) < 0):
        top, bottom = -top, -bottom
    for margin in sorted((bottom - top, bottom + top), key=lambda x: abs(constant_term(x))):
        relation = algebra.term(margin) > 0
        is_outermost = scope.outer is None  # in a case, the condition only rules that case out
        if facts.holds(scope, relation) is False and (is_outermost or margin.constant is not None):
            raise Open(DIVERGES)
        power = algebra.as_atom(margin + 1)
        if power is not None and power.op == "pow" and scope.shows(power.args[0] > 1):
            # r > 0 reads better than exp(r) > 1
            scope.require_for(Purpose.DECAY, power.args[1] > 0)
        scope.require_for(Purpose.DECAY, relation)
