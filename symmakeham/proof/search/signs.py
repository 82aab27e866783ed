"""The sign of a rational function, with a way to write it that shows the sign.

Each factor is looked up, or expanded in powers of a polynomial that is known not to be negative:
if every coefficient of that expansion is not negative either, nor is the factor. For linear facts
this is Fourier-Motzkin elimination, and the expansion is Farkas's certificate.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from flint import ctx, fmpq

from symmakeham.proof.checker.context import (
    ANY,
    Signs,
    is_plainly_whole,
    sign_of_power,
    sign_of_product,
    sign_of_sum,
)
from symmakeham.proof.checker.evaluator import Evaluator, NoValue, Unsure, sign_of
from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import RELATIONS, Term, equal, node, remembered, whole
from symmakeham.proof.detours import Contradiction, Open
from symmakeham.proof.search import linear
from symmakeham.proof.search.polynomials import constant_term, is_polynomial, is_zero, key, number
from symmakeham.proof.search.scope import Row, Scope, Signed

POSITIVE, NEGATIVE, NOUGHT = RELATIONS[">"], RELATIONS["<"], RELATIONS["="]
NOT_NEGATIVE, NOT_POSITIVE, NOT_ZERO = RELATIONS[">="], RELATIONS["<="], RELATIONS["!="]
OPS = {signs: op for op, signs in RELATIONS.items()}

QUICK, THOROUGH = 30, 1_000  # expansions tried for a side condition, and for a goal
_MAX_DEGREE = 60  # of an expansion
_BITS = 200  # of the balls that give the sign of a number


def constant(value: fmpq) -> Signed:
    if value == 0:
        return Signed(NOUGHT, number(value))
    return Signed(POSITIVE if value > 0 else NEGATIVE, number(value))


@remembered
def times(*factors: Signed) -> Signed:
    signs = POSITIVE
    for factor in factors:
        signs = sign_of_product(signs, factor.signs)
    terms = [factor.term for factor in factors if factor.term.integer != 1]
    return Signed(signs, terms[0] if len(terms) == 1 else node("mul", *terms))


@remembered
def plus(*parts: Signed) -> Signed:
    signs = NOUGHT
    for part in parts:
        signs = sign_of_sum(signs, part.signs)
    return parts[0] if len(parts) == 1 else Signed(signs, node("add", *(x.term for x in parts)))


def raised(base: Signed, count: int) -> Signed:
    if count < 0 and 0 in base.signs:
        raise Open("a divisor may be zero")
    return base if count == 1 else Signed(sign_of_power(base.signs, count), base.term**count)


def negated(value: Signed) -> Signed:
    return times(constant(fmpq(-1)), value)


def meet(scope: Scope, first: Signed, second: Signed) -> Signed:
    """What two ways of writing one value show together."""
    if first.signs <= second.signs:
        return first
    if second.signs <= first.signs:
        return second
    relation = node(OPS[second.signs], first.term, 0)
    scope.cite(logic.rearrange, (relation, second.term), relation)
    if first.signs.isdisjoint(second.signs):
        raise Contradiction(scope, equal(first.term, 0))
    return Signed(first.signs & second.signs, first.term)


def is_whole(scope: Scope, ratio: Ratio) -> bool:
    if not is_polynomial(ratio) or any(each.q != 1 for each in ratio.pair[0].coeffs()):
        return False
    return all(_is_whole_atom(scope, atom) for atom in scope.algebra.atoms_of(ratio))


def _is_whole_atom(scope: Scope, atom: Term) -> bool:
    if whole(atom) in scope.facts:
        return True
    if atom.op != "pow" or not all(is_plainly_whole(arg, scope.facts) for arg in atom.args):
        return False
    return scope.manages(lambda: scope.apply(laws.whole_power, atom))


def rounded(scope: Scope, poly: Ratio, reason: Signed) -> tuple[Ratio, Signed] | None:
    """A sharper form of a whole polynomial that is not negative: 2n > 1 is n - 1 >= 0."""
    offset = constant_term(poly)
    scale = abs(scope.algebra.primitive(poly - offset)[0])
    varying, offset = (poly - offset) / scale, offset / scale
    is_strict = reason.signs == POSITIVE
    is_number = not any(atom.names for atom in scope.algebra.atoms_of(poly))
    if is_number or not ((is_strict or offset.q != 1) and is_whole(scope, varying)):
        return None
    lowered = fmpq(offset.ceil() - 1 if is_strict else offset.floor())
    above = plus(times(constant(1 / scale), reason), constant(lowered + 1 - offset))
    return varying + lowered, _by_whole_step(scope, varying + lowered, above)


def _by_whole_step(scope: Scope, poly: Ratio, above: Signed) -> Signed:
    """`poly` is whole, and `above` shows that `poly` + 1 is positive."""
    term = scope.algebra.term(poly)
    scope.cite(logic.rearrange, (term + 1 > 0, above.term), term + 1 > 0)
    scope.cite(logic.whole_step, (term,), term >= 0)
    return Signed(NOT_NEGATIVE, term)


def sign(scope: Scope, ratio: Ratio, wanted: Signs = NOUGHT, effort: int = QUICK) -> Signed:
    """What can be shown of the sign. It stops early once that is within `wanted`."""
    if (value := ratio.constant) is not None:
        return constant(value)
    scale, factors = scope.algebra.factor(ratio)

    def of_factors() -> Signed:
        return times(constant(scale), *(raised(known(scope, f), count) for f, count in factors))

    found = of_factors()
    if len(found.signs) == 1:
        return found
    if not is_polynomial(ratio) and (learned := scope.quotients.get(key(ratio))) is not None:
        if learned.signs <= wanted or learned.signs.isdisjoint(wanted):
            return meet(scope, found, learned)
    if found.signs <= wanted or len(found.signs) == 1:
        return found
    for factor, count in factors:
        if wanted != NOT_ZERO or (count > 0 and 0 in known(scope, factor).signs):
            if len(factors) == 1 and wanted in (NOT_NEGATIVE, NOT_POSITIVE):
                direction = 1 if wanted == NOT_NEGATIVE else -1
                search(scope, factor, effort, [direction * sign_of(scale)])
                if (found := of_factors()).signs <= wanted:
                    return found
            search(scope, factor, effort)
    found = of_factors()
    above = [(factor, count) for factor, count in factors if count > 0]
    if len(above) > 1 and not found.signs <= wanted and len(found.signs) > 1:
        poly = scope.algebra.product(factor**count for factor, count in above)
        search(scope, poly, effort)
        below = [raised(known(scope, factor), count) for factor, count in factors if count < 0]
        found = meet(scope, found, times(constant(scale), known(scope, poly), *below))
    return found


def known(scope: Scope, poly: Ratio) -> Signed:
    """Of a primitive polynomial."""
    found = scope.known.get(key(poly))
    return Signed(ANY, scope.algebra.term(poly)) if found is None else found


def _written(scope: Scope, ratio: Ratio) -> Signed:
    """With each divisor in the form in which the checker knows that it is not zero."""
    if is_polynomial(ratio):
        return Signed(ANY, scope.algebra.term(ratio))
    scale, factors = scope.algebra.factor(ratio)
    return times(constant(scale), *(raised(known(scope, f), count) for f, count in factors))


def search(scope: Scope, poly: Ratio, effort: int, directions: Iterable[int] = (1, -1)) -> None:
    """Improve what is known of a primitive polynomial, by a bound in each direction."""
    name, found = key(poly), known(scope, poly)
    for direction in directions:
        if len(found.signs) == 1 or (name, effort, direction) in scope.searched:
            continue
        scope.searched.add((name, effort, direction))
        if (numeric := _by_numbers(scope, poly)) is not None:
            found = meet(scope, found, numeric)
        elif bound := _at_least_zero(scope, poly if direction > 0 else -poly, effort):
            found = meet(scope, found, bound if direction > 0 else negated(bound))
    scope.known[name] = found


def _by_numbers(scope: Scope, poly: Ratio) -> Signed | None:
    if any(atom.names for atom in scope.algebra.atoms_of(poly)):
        return None
    term = scope.algebra.term(poly)
    try:
        with ctx.workprec(_BITS):
            signs = frozenset({sign_of(Evaluator({}).value(term, {}))})
    except (NoValue, Unsure, KeyError):
        return None
    relation = node(OPS[signs], term, 0)
    scope.cite(logic.numbers, (relation,), relation)
    return Signed(signs, term)


def _at_least_zero(scope: Scope, poly: Ratio, effort: int) -> Signed | None:
    found = _Expansion(scope, effort).bound(poly, frozenset())
    has_quotient = any(atom.op in ("floor", "mod") for atom in scope.algebra.atoms_of(poly))
    if found is None and (has_quotient or effort > QUICK) and is_whole(scope, poly):
        above = _Expansion(scope, effort).bound(poly + 1, frozenset())
        if above is not None and above.signs == POSITIVE:
            return _by_whole_step(scope, poly, above)
    return found


@dataclass
class _Expansion:
    scope: Scope
    effort: int

    def __post_init__(self) -> None:
        self.bounded = frozenset().union(*(row.atoms for row in self.scope.rows))
        self.choices = 1 if self.effort > QUICK else 0
        self.found: dict[tuple[str, frozenset[int]], Signed | None] = {}

    def is_unbounded(self, poly: Ratio, atoms: list[Term]) -> bool:
        """Whether it has an odd degree in an atom of which nothing is known."""
        if self.bounded.issuperset(atoms):
            return False
        degrees = filter(None, poly.pair[0].degrees())
        return any(k % 2 and x not in self.bounded for x, k in zip(atoms, degrees, strict=True))

    def bound(self, poly: Ratio, used: frozenset[int]) -> Signed | None:
        """A way to write `poly` that is not negative: a positive one, if one is found."""
        if (value := poly.constant) is not None:
            return constant(value) if value >= 0 else None
        task = key(poly), used
        if task not in self.found and self.effort > 0:
            self.effort -= 1
            self.found[task] = self.expanded(poly, used)
        return self.found.get(task)

    def expanded(self, poly: Ratio, used: frozenset[int]) -> Signed | None:
        algebra = self.scope.algebra
        atoms = algebra.atoms_of(poly)
        if self.is_unbounded(poly, atoms):
            return None
        is_linear = (line := linear.line(algebra, poly)) is not None
        if line is not None:
            if (combination := linear.combination(line, self.scope.rows)) is not None:
                parts = [times(constant(k), row.reason) for row, k in combination[0]]
                return plus(*parts, constant(combination[1]))
            if not self.choices and all(
                row.line for row in self.scope.rows if row.atoms & set(atoms)
            ):
                return None
        best = None if is_linear else self.by_monomials(poly)
        # Expansions in different atoms commute, so only the outermost one tries them all.
        for atom in atoms[:1] if is_linear or len(used) > self.choices else atoms:
            if best is not None and best.signs == POSITIVE:
                break
            found = self.in_atom(algebra.coefficients(poly, atom), atom, used)
            if found is not None and (best is None or found.signs == POSITIVE):
                best = found
        return best

    def of_ratio(self, ratio: Ratio, used: frozenset[int]) -> Signed | None:
        """As `bound`, by way of the factors."""
        scope = self.scope
        if is_polynomial(ratio) and ratio.pair[0].total_degree() <= 1:
            return self.bound(ratio, used)
        scale, factors = scope.algebra.factor(ratio)
        parts, rest = [], scope.algebra.number(scale)
        for factor, count in factors:
            found = known(scope, factor)
            if count % 2 == 0 or found.signs <= NOT_NEGATIVE and len(factors) > 1:
                parts.append(raised(found, count))
            elif found.signs <= NOT_POSITIVE and len(factors) > 1:
                parts.append(raised(negated(found), count))
                rest = -rest
            elif count < 0:
                return None
            else:
                rest *= factor**count
        last = self.bound(rest, used)
        return None if last is None else times(*parts, last)

    def by_monomials(self, poly: Ratio) -> Signed | None:
        algebra, parts = self.scope.algebra, []
        for monomial, coefficient in algebra.monomials(poly):
            powers = (raised(known(self.scope, algebra.atom(x)), count) for x, count in monomial)
            parts.append(times(constant(coefficient), *powers))
            if not parts[-1].signs <= NOT_NEGATIVE:
                return None
        return plus(*parts)

    def in_atom(self, coefficients: list[Ratio], atom: Term, used: frozenset[int]) -> Signed | None:
        if len(coefficients) > _MAX_DEGREE:
            return None
        algebra, best = self.scope.algebra, None
        lines: list[tuple[int, Row, Ratio, Ratio]] = []
        for place, row in enumerate(self.scope.rows):
            if atom in row.atoms and place not in used:
                if atom not in row.poly.notes:
                    line = algebra.coefficients(row.poly, atom)
                    row.poly.notes[atom] = (-line[0] / line[1], line[1]) if len(line) == 2 else None
                if (solved := row.poly.notes[atom]) and self.is_nonzero(solved[1]):
                    lines.append((place, row, solved[0], solved[1]))
        for place, row, root, slope in reversed(lines):
            found = self.in_powers(_taylor(coefficients, root, slope), row.reason, used | {place})
            if found is not None and found.signs == POSITIVE:
                return found
            best = best or found
        if best is None and len(coefficients) == 3:
            return self.by_square(coefficients, atom, used)
        if best is None and len(coefficients) == 2 and coefficients[1].constant is None:
            return self.between(coefficients, lines, used)
        return best

    def is_nonzero(self, poly: Ratio) -> bool:
        factors = self.scope.algebra.factor(poly)[1]
        for factor, _ in factors:
            if factor.pair[0].total_degree() == 1 and 0 in known(self.scope, factor).signs:
                search(self.scope, factor, QUICK)
        return all(0 not in known(self.scope, factor).signs for factor, _ in factors)

    def in_powers(
        self, coefficients: list[Ratio], base: Signed, used: frozenset[int]
    ) -> Signed | None:
        parts = []
        for power, coefficient in reversed(list(enumerate(coefficients))):
            if is_zero(coefficient):
                continue
            if power and base.signs == NOUGHT:
                found: Signed | None = _written(self.scope, coefficient)
            else:
                found = self.of_ratio(coefficient, used)
            if found is None:
                return None
            parts.append(times(found, raised(base, power)) if power else found)
        return plus(*parts)

    def by_square(
        self, coefficients: list[Ratio], atom: Term, used: frozenset[int]
    ) -> Signed | None:
        """a x^2 + b x + c is a (x + b/2a)^2 + c - b^2/4a."""
        c, b, a = coefficients
        if not self.is_nonzero(a) or (leading := self.of_ratio(a, used)) is None:
            return None
        rest = self.of_ratio(self.scope.reduced(c - b * b / (a * 4)), used)
        if rest is None:
            return None
        algebra = self.scope.algebra
        inside = _written(self.scope, algebra.atom(atom) + b / (a * 2))
        return plus(times(leading, raised(inside, 2)), rest)

    def between(
        self,
        coefficients: list[Ratio],
        lines: list[tuple[int, Row, Ratio, Ratio]],
        used: frozenset[int],
    ) -> Signed | None:
        """A line that is not negative at two ends is a mean of its values there."""
        steady = [(i, row, root, slope.constant) for i, row, root, slope in lines]
        lows = [(i, row, root, k) for i, row, root, k in steady if k is not None and k > 0]
        highs = [(i, row, root, k) for i, row, root, k in steady if k is not None and k < 0]
        if not (lows and highs):
            return None
        (i, low, first, rise), (j, high, last, fall) = lows[-1], highs[-1]
        used |= {i, j}
        at_first = self.of_ratio(coefficients[0] + coefficients[1] * first, used)
        at_last = at_first and self.of_ratio(coefficients[0] + coefficients[1] * last, used)
        if at_first is None or at_last is None:
            return None
        gone = times(constant(1 / rise), low.reason)
        left = times(constant(-1 / fall), high.reason)
        length = plus(gone, left)
        if length.signs != POSITIVE:
            length = self.bound(last - first, used) or length
        if length.signs != POSITIVE:
            return None
        return times(plus(times(at_first, left), times(at_last, gone)), raised(length, -1))


def _taylor(coefficients: list[Ratio], root: Ratio, slope: Ratio) -> list[Ratio]:
    """The coefficients in powers of slope (x - root), by Horner's scheme."""
    found = list(coefficients)
    if not is_zero(root):
        for start in range(len(found) - 1):
            for k in reversed(range(start, len(found) - 1)):
                found[k] += found[k + 1] * root
    if slope.constant == 1:
        return found
    return [each / slope**power if power else each for power, each in enumerate(found)]
