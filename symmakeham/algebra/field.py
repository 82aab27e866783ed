"""Rational functions in atoms, where an atom is any SymPy expression taken as an unknown.

FLINT does the polynomial arithmetic. Equality here is exact and takes microseconds.
"""

import math
from collections.abc import Collection, Iterator
from functools import cache, reduce
from itertools import compress

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from symmakeham.errors import LimitError

_MAX_POWER = 5_000
_MAX_TERMS = 200_000

Poly = fmpq_mpoly
Monomial = tuple[tuple[int, int], ...]  # (atom, exponent) pairs
Group = tuple[Monomial, Poly, Poly]  # a monomial in both forms, and its coefficient


class Full(Exception):
    """The field has no room for another atom: start again with a larger one."""


class Ratio:
    """A fraction of polynomials in lowest terms, with a monic denominator."""

    __slots__ = ("_atoms", "_hash", "den", "num")

    def __init__(self, num: Poly, den: Poly) -> None:
        self.num, self.den = num, den
        self._atoms: frozenset[int] | None = None
        self._hash: int | None = None

    @staticmethod
    def of(num: Poly, den: Poly | None = None) -> "Ratio":
        if den is None:
            return Ratio(num, num.context().constant(1))
        if den.is_one():
            return Ratio(num, den)
        if not den.is_constant():
            common = num.gcd(den)
            if not common.is_one():
                num, den = num / common, den / common
        lead = den.leading_coefficient()
        return Ratio(num, den) if lead == 1 else Ratio(num / lead, den / lead)

    def __add__(self, other: "Ratio | int | fmpq") -> "Ratio":
        if not isinstance(other, Ratio):
            return Ratio(self.num + other * self.den, self.den)
        if self.den == other.den:
            return Ratio.of(self.num + other.num, self.den)
        if self.den.is_one() or other.den.is_one():  # then nothing can cancel
            return Ratio(self.num * other.den + other.num * self.den, self.den * other.den)
        common = self.den.gcd(other.den)
        mine, theirs = self.den / common, other.den / common
        return Ratio.of(self.num * theirs + other.num * mine, mine * other.den)

    __radd__ = __add__

    def __neg__(self) -> "Ratio":
        return Ratio(-self.num, self.den)

    def __sub__(self, other: "Ratio | int | fmpq") -> "Ratio":
        return self + -other

    def __rsub__(self, other: "Ratio | int | fmpq") -> "Ratio":
        return -self + other

    def __mul__(self, other: "Ratio | int | fmpq") -> "Ratio":
        if not isinstance(other, Ratio):
            return Ratio(self.num * other, self.den) if other else Ratio.of(self.num * 0)
        if self.den.is_one() and other.den.is_one():
            return Ratio(self.num * other.num, self.den)
        return Ratio.of(self.num * other.num, self.den * other.den)

    __rmul__ = __mul__

    def __truediv__(self, other: "Ratio | int | fmpq") -> "Ratio":
        """Divide, with no thought for where the divisor is zero."""
        if not isinstance(other, Ratio):
            return Ratio(self.num / other, self.den)
        if other.num.is_zero():
            raise ZeroDivisionError
        return Ratio.of(self.num * other.den, self.den * other.num)

    def __pow__(self, exponent: int) -> "Ratio":
        if exponent == 1:
            return self
        if exponent >= 0:
            _check_power(self.num, exponent)
            _check_power(self.den, exponent)
            return Ratio(self.num**exponent, self.den**exponent)
        if self.num.is_zero():
            raise ZeroDivisionError
        lead = self.num.leading_coefficient()
        return Ratio(self.den / lead, self.num / lead) ** -exponent

    def __bool__(self) -> bool:
        return not self.num.is_zero()

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Ratio):
            return bool(self.num == other.num and self.den == other.den)
        return self.constant == other

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash((str(self.num), str(self.den)))
        return self._hash

    @property
    def constant(self) -> fmpq | None:
        """The value, if this is a rational number."""
        if self.num.is_constant() and self.den.is_one():
            return self.num.leading_coefficient() if self else fmpq(0)
        return None

    @property
    def integer(self) -> int | None:
        value = self.constant
        return int(value.p) if value is not None and value.q == 1 else None

    @property
    def atoms(self) -> frozenset[int]:
        if self._atoms is None:
            self._atoms = frozenset(atoms_of(self.num) + atoms_of(self.den))
        return self._atoms

    @property
    def top(self) -> "Ratio":
        return Ratio.of(self.num)

    @property
    def bottom(self) -> "Ratio":
        return Ratio.of(self.den)


def _check_power(poly: Poly, exponent: int) -> None:
    """FLINT cannot be interrupted, and aborts when it runs out of memory."""
    if len(poly) < 2:
        return
    by_degrees = math.prod(int(degree) * exponent + 1 for degree in poly.degrees())
    if (
        exponent > _MAX_POWER
        or min(by_degrees, math.comb(exponent + len(poly) - 1, exponent)) > _MAX_TERMS
    ):
        raise LimitError(
            f"A closed form is limited to powers of {_MAX_POWER:,}, and to {_MAX_TERMS:,} terms "
            "when multiplied out."
        )


def atoms_of(poly: Poly) -> list[int]:
    if poly.is_constant():
        return []
    degrees = poly.degrees()
    return list(compress(range(len(degrees)), degrees))


def terms_of(poly: Poly) -> Iterator[tuple[Monomial, fmpq]]:
    for exponents, coefficient in zip(poly.monoms(), poly.coeffs(), strict=True):
        used = compress(range(len(exponents)), exponents)
        yield tuple([(atom, int(exponents[atom])) for atom in used]), coefficient


def constant_term(poly: Poly) -> fmpq:
    return poly[(0,) * poly.context().nvars()]


def collect(poly: Poly, atoms: Collection[int]) -> dict[Monomial, Poly]:
    """The coefficient of each monomial in `atoms`."""
    used = [atom for atom in atoms_of(poly) if atom in atoms]
    if not used:
        return {(): poly} if not poly.is_zero() else {}
    context = poly.context()
    groups: list[Group] = [((), context.constant(1), poly)]
    for atom in used:
        groups = [each for group in groups for each in _split(group, atom, context.gen(atom))]
    groups.sort(key=lambda x: (x[1] * x[2]).monomial(0), reverse=True)  # as the terms come
    return {key: coefficient for key, _, coefficient in groups}


def _split(group: Group, atom: int, generator: Poly) -> Iterator[Group]:
    """By the powers of one more atom. FLINT's division is quicker than reading the terms."""
    key, monomial, rest = group
    exponent = 0
    while not rest.is_zero():
        rest, coefficient = divmod(rest, generator)
        if not coefficient.is_zero():
            yield (*key, (atom, exponent)) if exponent else key, monomial, coefficient
        exponent, monomial = exponent + 1, monomial * generator


@cache
def _context(size: int) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(("x", size), "lex")


def rational(value: fmpq) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))


class Field:
    def __init__(self, size: int) -> None:
        self.size = size
        self.context = _context(size)
        self.exprs: list[sp.Expr] = []
        self.places: dict[sp.Expr, int] = {}
        self._generators: list[Ratio] = []
        self._factored: dict[str, tuple[fmpq, list[tuple[Poly, int]]]] = {}
        self._factored_ratios: dict[Ratio, tuple[fmpq, list[tuple[Ratio, int]]]] = {}
        self._unit = self.context.constant(1)
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, value: int | fmpq | sp.Rational) -> Ratio:
        if isinstance(value, sp.Rational):
            value = fmpq(value.p, value.q)
        return Ratio(self.context.constant(value), self._unit)

    def atom(self, expr: sp.Expr) -> Ratio:
        if expr not in self.places:
            if len(self.exprs) == self.size:
                raise Full
            self.places[expr] = len(self.exprs)
            self._generators.append(Ratio(self.context.gen(len(self.exprs)), self._unit))
            self.exprs.append(expr)
        return self._generators[self.places[expr]]

    def generator(self, atom: int) -> Ratio:
        return self._generators[atom]

    def monomial(self, monomial: Monomial) -> Ratio:
        top = bottom = self._unit
        for atom, exponent in monomial:
            if exponent > 0:
                top = top * self._generators[atom].num ** exponent
            else:
                bottom = bottom * self._generators[atom].num ** -exponent
        return Ratio(top, bottom)

    def factor_poly(self, poly: Poly) -> tuple[fmpq, list[tuple[Poly, int]]]:
        if poly.is_constant():
            return constant_term(poly), []
        key = str(poly)
        if key not in self._factored:
            self._factored[key] = self._factor(poly)
        return self._factored[key]

    def _factor(self, poly: Poly) -> tuple[fmpq, list[tuple[Poly, int]]]:
        content = poly.term_content()
        if not content.is_constant():
            [(monomial, _)] = terms_of(content)
            coefficient, factors = self.factor_poly(poly / content)
            return coefficient, factors + [(self._generators[a].num, k) for a, k in monomial]
        if poly.total_degree() == 1:
            scale = reduce(fmpq.gcd, poly.coeffs()) * (1 if poly.leading_coefficient() > 0 else -1)
            return scale, [(poly / scale, 1)]
        # FLINT's time grows with the unused atoms too, so factor among the used ones alone.
        used = atoms_of(poly)
        narrow = poly.project_to_context(
            _context(len(used)), dict(zip(used, range(len(used)), strict=True))
        )
        coefficient, factors = narrow.factor()
        back: dict[str | int, str | int] = dict(enumerate(used))
        return coefficient, [
            (factor.project_to_context(self.context, back), int(count)) for factor, count in factors
        ]

    def factor(self, ratio: Ratio) -> tuple[fmpq, list[tuple[Ratio, int]]]:
        """A number and irreducible polynomials, with negative exponents for the denominator."""
        if ratio not in self._factored_ratios:
            above, tops = self.factor_poly(ratio.num)
            below, bottoms = self.factor_poly(ratio.den)
            factors = [(Ratio(poly, self._unit), count) for poly, count in tops]
            factors += [(Ratio(poly, self._unit), -count) for poly, count in bottoms]
            self._factored_ratios[ratio] = above / below, factors
        number, factors = self._factored_ratios[ratio]
        return number, list(factors)

    def as_atom(self, ratio: Ratio) -> int | None:
        """The place of the atom that `ratio` is, if it is one."""
        if len(ratio.num) == 1 and len(ratio.atoms) == 1:
            [atom] = ratio.atoms
            return atom if ratio == self._generators[atom] else None
        return None

    def expression(self, ratio: Ratio) -> sp.Expr:
        top = self._expression(ratio.num)
        return top if ratio.den.is_one() else top / self._expression(ratio.den)

    def _expression(self, poly: Poly) -> sp.Expr:
        return sp.Add(
            *(
                sp.Mul(rational(number), *(self.exprs[atom] ** power for atom, power in monomial))
                for monomial, number in terms_of(poly)
            )
        )

    def sum(self, parts: list[Ratio]) -> Ratio:
        """Add in pairs, which keeps the common denominators small."""
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=False)
            parts = [left + right for left, right in pairs] + parts[len(parts) // 2 * 2 :]
        return parts[0] if parts else self.zero
