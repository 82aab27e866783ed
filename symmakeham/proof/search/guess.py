"""Proposals for antidifferences and antiderivatives.

A term is split into monomials. One of the form p(t) z^t times a wave is summed by undetermined
coefficients, one with a running sum in it is summed by parts, and any other is shifted to a
standard form whose running sum is a new unknown. Paule and Schneider, "Towards a symbolic
summation theory for unspecified sequences" (arXiv 1809.06578), treat the general problem.
"""

from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.terms import ZERO, Term, abstract, function, node, variable
from symmakeham.proof.detours import Open, Restart
from symmakeham.proof.parts import has, subterms
from symmakeham.proof.search import exponentials, signs
from symmakeham.proof.search.polynomials import (
    constant_term,
    integer,
    is_polynomial,
    is_zero,
    key,
    same,
)
from symmakeham.proof.search.scope import Scope

_MAX_REWRITINGS = 12  # by parts and by shifts, one within another
_MAX_LETTERS = 6  # running sums, one within another
# What a change of index puts in standard form, the most wanted first. An anchor that moves in
# strides ranks behind all those that do not.
_DIVISOR, _SEQUENCE, _SUM_OR_LOGARITHM, _BASE, _STRIDED = range(5)


class Piece(NamedTuple):
    """A monomial: z^t, sines and cosines of multiples of t, the rest, and a rational function."""

    geometric: Ratio
    wave: Ratio
    rest: Ratio
    weight: Ratio


class Guess:
    """Works on terms in the variable of `block`, in a sketch of that block."""

    def __init__(self, block: Scope, index: Term) -> None:
        self.block, self.index, self.algebra = block, index, block.algebra
        self.t = self.algebra.atom(index)
        self.depth = 0

    @property
    def scope(self) -> Scope:
        block = self.block
        if block.guessing is None:
            block.guessing = block.sketch(*(variable(("letter", k)) for k in range(_MAX_LETTERS)))
        return block.guessing

    def at(self, ratio: Ratio, place: Ratio) -> Ratio:
        return ratio if same(place, self.t) else self.scope.at(ratio, self.index, place)

    def varies(self, ratio: Ratio) -> bool:
        return bool(self.algebra.varying(ratio, self.index))

    def kind(self, factor: Ratio) -> str:
        atom = self.algebra.as_atom(factor)
        if atom is not None and atom.op == "pow" and self.index.data not in atom.args[0].names:
            line = self.algebra.linear(self.scope.normal(atom.args[1]), self.index)
            return "geometric" if line else "rest"
        if atom is not None and atom.op in ("sin", "cos"):
            line = self.algebra.linear(self.scope.normal(atom.args[0]), self.index)
            return "wave" if line else "rest"
        return "rest"

    def pieces(self, term: Ratio) -> Iterator[Piece]:
        algebra = self.algebra
        others = [atom for atom in algebra.varying(term, self.index) if atom is not self.index]
        below = [
            (factor, -count)
            for factor, count in (algebra.factor(algebra.bottom(term))[1] if others else ())
            if not set(algebra.atoms_of(factor)).isdisjoint(others)
        ]
        divisor = algebra.bottom(term) * algebra.product(f**count for f, count in below)
        for monomial, coefficient in algebra.collect(term, others).items():
            found = dict.fromkeys(("geometric", "wave", "rest"), algebra.one)
            for factor, count in [*((algebra.atom(x), k) for x, k in monomial), *below]:
                kind = self.kind(factor)
                found["rest" if kind == "wave" and count < 0 else kind] *= factor**count
            yield Piece(**found, weight=coefficient / divisor)

    def antidifference(self, term: Ratio) -> list[Ratio]:
        """Parts that add up to F, where F(t) - F(t - 1) is `term`."""
        if self.depth > _MAX_REWRITINGS:
            raise Open("no antidifference was found")
        self.depth += 1
        parts: list[Ratio] = []
        closing: dict[str, list[Piece]] = {}
        for piece in self.pieces(term):
            poly, fractions = self.partial_fractions(piece.weight)
            carrier = piece.geometric * piece.wave * piece.rest
            for fraction in fractions:
                parts += self.shifted(carrier * fraction, carrier * fraction)
            if is_zero(poly):
                continue
            if piece.rest.constant is None:
                parts += self.with_unknowns(piece._replace(weight=poly))
            else:
                closing.setdefault(key(piece.geometric), []).append(piece._replace(weight=poly))
        for group in closing.values():
            closed = self.closed(group)
            if closed is not None:
                parts += closed
                continue
            for piece in group:
                parts += self.by_powers(piece.geometric * piece.wave, piece.weight)
        self.depth -= 1
        return parts

    def closed(self, group: list[Piece], *, is_integral: bool = False) -> list[Ratio] | None:
        waves = [(piece.wave, piece.weight) for piece in group]
        return exponentials.closed(
            self.block, self.scope, self.index, group[0].geometric, waves, is_integral
        )

    def partial_fractions(self, weight: Ratio) -> tuple[Ratio, list[Ratio]]:
        """A polynomial in the index, and the proper fractions that are left."""
        algebra = self.algebra
        fractions: list[Ratio] = []
        while self.varies(algebra.bottom(weight)):
            factors = algebra.factor(algebra.bottom(weight))[1]
            pole, order = next(pair for pair in factors if self.varies(pair[0]))
            if (line := algebra.linear(pole, self.index)) is None:
                return algebra.zero, [*fractions, weight]
            residue = algebra.compose(weight * pole**order, {self.index: -line[1] / line[0]})
            if not exponentials.may_divide(self.block, algebra.bottom(residue)):
                return algebra.zero, [*fractions, weight]
            fractions.append(residue / pole**order)
            weight -= fractions[-1]
        return weight, fractions

    def with_unknowns(self, piece: Piece) -> list[Ratio]:
        atom = self.algebra.as_atom(piece.rest)
        if (
            atom is not None
            and atom.op == "running_sum"
            and self.index.data not in atom.args[0].names
        ):
            line = self.algebra.linear(self.scope.normal(atom.args[1]), self.index)
            if line and line[0].constant is not None and (closed := self.closed([piece])):
                partial = self.algebra.sum(closed)  # by parts
                step = piece.rest - self.at(piece.rest, self.t - 1)
                left = self.scope.reduced(self.at(partial, self.t - 1) * step)
                return [partial * piece.rest, *(-x for x in self.antidifference(left))]
        carrier = piece.geometric * piece.wave * piece.rest
        return self.shifted(carrier * piece.weight, piece.rest)

    def shifted(self, term: Ratio, anchor: Ratio) -> list[Ratio]:
        """Move the index to where `anchor` has its standard form, and sum there."""
        there, back = self.standard_index(anchor)
        if not same(there, self.t) and self.may_shift(term, there):
            is_reflected = not self.varies(back + self.t)
            end, direction = (back - 1, -1) if is_reflected else (back, 1)
            return [self.at(x, end) * direction for x in self.antidifference(self.at(term, there))]
        return [part for piece in self.pieces(term) for part in self.placed(piece)]

    def may_shift(self, term: Ratio, there: Ratio) -> bool:
        """A shifted running product brings out a factor, which may ask for the shift back."""
        products = [x for x in self.algebra.varying(term, self.index) if x.op == "running_product"]
        moved = (self.at(self.algebra.atom(each), there) for each in products)
        return all(self.algebra.as_atom(each) is not None for each in moved)

    def placed(self, piece: Piece) -> list[Ratio]:
        carrier = piece.geometric * piece.wave * piece.rest
        if self.varies(self.algebra.bottom(piece.weight)):
            return [self.running("running_sum", carrier * piece.weight, self.t)]
        found, weight = self.lowered(carrier, piece.weight)
        return [*found, *self.by_powers(carrier, weight)]

    def lowered(self, carrier: Ratio, poly: Ratio) -> tuple[list[Ratio], Ratio]:
        """Lower the degree of p in p(t) h(t), if h(t - 1)/h(t) is a rational function."""
        algebra = self.algebra
        if not any(x.op == "running_product" for x in algebra.varying(carrier, self.index)):
            return [], poly
        back = self.at(carrier, self.t - 1) / carrier
        if algebra.varying(back, self.index) != [self.index]:
            return [], poly
        ahead, found = self.at(algebra.bottom(back), self.t + 1), []
        for power in reversed(range(len(algebra.coefficients(poly, self.index)))):
            total = ahead * self.t**power
            step = algebra.coefficients(total - self.at(total, self.t - 1) * back, self.index)
            wanted = algebra.coefficients(poly, self.index)
            if step and len(step) == len(wanted) and exponentials.may_divide(self.block, step[-1]):
                found.append(total * carrier * wanted[-1] / step[-1])
                poly -= (total - self.at(total, self.t - 1) * back) * wanted[-1] / step[-1]
        return found, poly

    def by_powers(self, carrier: Ratio, poly: Ratio) -> list[Ratio]:
        """Each power of the index makes a letter of its own."""
        return [
            self.in_standard_order(carrier * self.t**power) * coefficient
            for power, coefficient in enumerate(self.algebra.coefficients(poly, self.index))
            if not is_zero(coefficient)
        ]

    def in_standard_order(self, term: Ratio) -> Ratio:
        """Of the two ways to nest the sums of u and w, keep that with the first letter outside."""
        algebra = self.algebra
        sums = [atom for atom in algebra.varying(term, self.index) if atom.op == "running_sum"]
        if len(sums) != 1 or sums[0].args[1] is not self.index:
            return self.running("running_sum", term, self.t)
        inner, inside = algebra.atom(sums[0]), sums[0].args[0]
        u = term / inner
        is_nested = self.index.data in inside.names or has(inside, "running_sum")
        if is_nested or sums[0] in algebra.atoms_of(u) or not self.varies(u):
            return self.running("running_sum", term, self.t)
        outside = self.letter(u)[1]
        if repr(outside) < repr(inside) or not has(outside, "call"):
            return self.running("running_sum", term, self.t)
        outer, w = self.running("running_sum", u, self.t), inner - self.at(inner, self.t - 1)
        found = outer * inner + algebra.sum(self.antidifference(u * w))
        return (
            found / 2
            if outside is inside
            else found - self.running("running_sum", outer * w, self.t)
        )

    def standard_index(
        self, term: Ratio, *, as_divisor: bool = False, is_whole: bool = True
    ) -> tuple[Ratio, Ratio]:
        """The change of index that makes the leading sequence read f(t), and its inverse."""
        algebra, t = self.algebra, self.t
        anchors: list[tuple[int, str, Ratio]] = []
        for factor, count in [(term, -1)] if as_divisor else algebra.factor(term)[1]:
            varying = algebra.varying(factor, self.index)
            if count < 0 and varying == [self.index]:
                anchors.append((_DIVISOR, "", factor))
            for atom in varying:
                anchors += self.anchors(atom)
        options = []
        for rank, name, place in anchors:
            line = algebra.linear(place, self.index)
            if line is None or not (is_polynomial(line[0]) and is_polynomial(line[1])):
                continue
            slope, rest = line
            if integer(slope) in (1, -1) and (not is_whole or signs.is_whole(self.scope, rest)):
                order = (rank, name, integer(slope) != 1, constant_term(rest), key(rest))
                options.append((order, (t - rest) * slope, place))
            elif rank < _BASE:  # as in f(m t + m)
                strides = fmpq(constant_term(algebra.of(rest.pair[0] // slope.pair[0])).floor())
                options.append(
                    ((_STRIDED + rank, name, True, strides, ""), t - strides, t + strides)
                )
        return min(options, key=lambda option: option[0])[1:] if options else (t, t)

    def anchors(self, atom: Term) -> list[tuple[int, str, Ratio]]:
        normal = self.scope.normal
        if atom.op == "call":
            return [(_SEQUENCE, str(atom.data), normal(place)) for place in atom.args]
        if atom.op.startswith("running"):
            return [(_SUM_OR_LOGARITHM, atom.op + repr(atom.args[0]), normal(atom.args[1]))]
        if atom.op in ("log", "pow"):
            return [(_SUM_OR_LOGARITHM if atom.op == "log" else _BASE, "", normal(atom.args[0]))]
        if atom.op in ("abs", "floor", "if"):
            calls = [x for x in subterms(atom) if x.op == "call" and not x.loose]
            return [anchor for call in calls for anchor in self.anchors(call)]
        return []

    def letter(self, term: Ratio) -> tuple[Ratio, Term]:
        """`term` as a steady factor times a function, which is the same for any index."""
        algebra = self.algebra
        used = {name for atom in algebra.atoms_of(term) for name in atom.names}
        name = next(variable(x) for k in range(len(used) + 1) if (x := ("letter", k)) not in used)
        varying = algebra.product(f**k for f, k in algebra.factor(term)[1] if self.varies(f))
        moved = self.at(varying, algebra.atom(name))
        kept = [(f, k) for f, k in algebra.factor(moved)[1] if algebra.varying(f, name)]
        standard = algebra.product(factor**count for factor, count in kept)
        letter = abstract(algebra.factored_term(standard), name)
        self.block.letters.add(letter)
        return term / varying * (moved / standard), letter

    def running(self, op: str, term: Ratio, end: Ratio) -> Ratio:
        factor, letter = self.letter(term)
        return factor * self.scope.normal(node(op, letter, self.algebra.term(end)))

    def antiquotient(self, term: Ratio) -> Term:
        """F, where F(t)/F(t - 1) is `term`."""
        algebra, t = self.algebra, self.t
        varying = [(f, count) for f, count in algebra.factor(term)[1] if self.varies(f)]
        steady = term / algebra.product(factor**count for factor, count in varying)
        factors = []
        for factor, count in varying:
            is_geometric = self.kind(factor) == "geometric"
            if is_geometric and self.block.shows(
                (base := algebra.term(self.at(factor, algebra.one))) > 0
            ):
                factors.append(base ** algebra.term(t * (t + 1) / 2 * count))
                continue
            if signs.sign(self.block, factor).signs == signs.NEGATIVE:
                factor, steady = -factor, steady * (-1) ** (count % 2)
            there, back = (t, t) if is_geometric else self.standard_index(factor, as_divisor=True)
            scale, letter = self.letter(self.at(factor, there))
            self.consider_compounding(letter)
            steady *= scale**count
            if self.varies(back + t):
                factors.append(node("running_product", letter, algebra.term(back)) ** count)
            else:
                factors.append(node("running_product", letter, algebra.term(back - 1)) ** -count)
        return node("mul", algebra.term(steady) ** self.index, *factors)

    def consider_compounding(self, letter: Term) -> None:
        """Ask for a sequence of rates to be written through its own running product."""
        work = self.block.work
        calls = [part for part in subterms(letter(self.index)) if part.op == "call"]
        if len(calls) != 1 or calls[0].args != (self.index,):
            return
        line = self.algebra.linear(self.scope.normal(letter(self.index)), calls[0])
        if line is None or self.varies(line[0]) or self.varies(line[1]) or is_zero(line[1]):
            return
        work.noticed.add("keeps_rates")
        if not work.hints.keeps_rates and calls[0].data not in work.hints.compounded:
            work.hints.compounded[calls[0].data] = letter
            raise Restart

    def integral(self, term: Ratio, start: Term = ZERO) -> Ratio:
        factor, letter = self.letter(term)
        self.block.letters.add(function(lambda x: node("integral", letter, start, x)))
        return factor * self.scope.normal(node("integral", letter, start, self.index))
