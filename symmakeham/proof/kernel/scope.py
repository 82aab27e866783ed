"""The state of one attempt at one case: its atoms, what is known, and what was assumed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symmakeham.algebra.field import Field, Poly, Ratio, atoms_of, collect, terms_of
from symmakeham.algebra.inequalities import Row

# One variable for each depth of nesting, so that equal sums have equal atoms.
INDICES = [
    sp.Dummy(name)
    for name in [
        "t",
        "j",
        "k",
        "q",
        "s",
        "u",
        "w",
        "z",
        "t_1",
        "t_2",
        "t_3",
        "t_4",
        "t_5",
        "t_6",
        "t_7",
        "t_8",
    ]
]
LETTERS = [
    sp.Dummy(name)
    for name in ["j", "k", "q", "s", "u", "w", "z", "j_1", "j_2", "j_3", "j_4", "j_5"]
]
BOUND = frozenset(INDICES + LETTERS)


class RunningSum(sp.Sum):
    """S(x), from 1 to any integer x: S(0) = 0, and S(x) - S(x - 1) is the x-th term."""


class RunningProduct(sp.Product):
    """P(x), from 1 to any integer x: P(0) = 1, and P(x)/P(x - 1) is the x-th factor."""


class RunningIntegral(sp.Integral):
    """The integral from 0 to any x."""


class Undecided(Exception):
    """No rule applies."""


class Undefined(Undecided):
    """The expression has no value in this case."""


class Restart(Exception):
    """The hints have changed, so the atoms must be chosen again."""


@dataclass
class Split(Exception):
    """Whether `gap` >= 0 is not known. With `exact`, whether it is 0 matters too."""

    gap: Ratio
    exact: bool = False
    ordering: bool = False  # it only says that a sum's limits are in order


@dataclass
class Residue(Exception):
    """The remainder of `symbol` on division by `modulus` is not known."""

    symbol: sp.Symbol
    modulus: Ratio


@dataclass(frozen=True)
class Atom:
    kind: str
    free: frozenset[sp.Symbol]
    whole: bool = False
    positive: bool = False
    base: Ratio | None = None  # of a power; None is e
    argument: Ratio | None = None  # the exponent, the angle, the index or the upper limit


@dataclass
class Hints:
    """Choices of atoms, which hold across attempts. No choice affects what is true."""

    size: int = 16
    half_turn: int = 2  # the roots of unity are powers of exp(i pi / half_turn)
    grains: dict[Any, int] = field(default_factory=dict)
    compounded: dict[str, sp.Expr] = field(default_factory=dict)
    may_compound: bool = False
    convergent: set[sp.Expr] = field(default_factory=set)


@dataclass(frozen=True)
class Condition:
    relation: sp.Basic
    factor: Ratio | None = None  # set where only the proof, and not the claim, divides by it


class Forms(Field):
    def __init__(self, hints: Hints, handle: Callable[["Scope", sp.Basic], Ratio]) -> None:
        super().__init__(hints.size)
        self.known_signs: dict[Any, frozenset[int]] = {}
        self.hints, self.handle = hints, handle
        self.info: list[Atom] = []
        self.relations: list[Poly] = []  # polynomials in the atoms that are zero
        self.rows: list[Row] = []  # hypotheses and assumptions
        self.nonzero: set[Ratio] = set()
        self.conditions: list[Condition] = []
        self.whole: set[sp.Symbol] = set()
        self.sequences: Any = None  # what the hypotheses say of sequences
        self.values: dict[sp.Symbol, Ratio] = {}  # of the symbols that this case pins down

    def add(self, expr: sp.Expr, kind: str, **details: Any) -> Ratio:
        is_new = expr not in self.places
        atom = self.atom(expr)
        if is_new:
            self.info.append(Atom(kind, frozenset(expr.free_symbols), **details))
        return atom

    def reduced(self, poly: Poly) -> Poly:
        for _ in range(8):
            before = poly
            for relation in self.relations:
                poly = poly % relation
            if poly == before:
                break
        return poly

    def is_zero(self, ratio: Ratio) -> bool:
        return not ratio or bool(self.relations) and self.reduced(ratio.num).is_zero()

    def free(self, ratio: Ratio) -> frozenset[sp.Symbol]:
        return frozenset().union(*(self.info[atom].free for atom in ratio.atoms))

    def varying(self, ratio: Ratio, symbol: sp.Symbol) -> list[int]:
        return [atom for atom in ratio.atoms if symbol in self.info[atom].free]

    def has(self, ratio: Ratio, *kinds: str) -> bool:
        return any(self.info[atom].kind in kinds for atom in ratio.atoms)

    def linear(self, ratio: Ratio, symbol: sp.Symbol) -> tuple[Ratio, Ratio] | None:
        """The slope and the rest, if `ratio` is linear in `symbol`."""
        place = self.places.get(symbol)
        if place is None or self.varying(ratio, symbol) != [place] or place in atoms_of(ratio.den):
            return None
        if ratio.num.degrees()[place] != 1:
            return None
        slope = Ratio.of(ratio.num.derivative(place), ratio.den)
        return slope, ratio - slope * self.generator(place)


@dataclass
class Scope:
    """A place inside an expression: the names bound there, and the facts that hold there."""

    forms: Forms
    names: dict[sp.Symbol, Ratio] = field(default_factory=dict)
    rows: tuple[Row, ...] = ()
    depth: int = 0
    real: frozenset[sp.Symbol] = frozenset()  # bound variables that are not integers
    moduli: dict[sp.Symbol, Ratio] = field(default_factory=dict)  # variables that are remainders
    limits: frozenset[sp.Symbol] = frozenset()  # variables that are on their way to a limit
    auxiliary: bool = False  # divisions here are the proof's own
    guessing: bool = False  # the result will be checked, so nothing is recorded
    cache: dict[sp.Basic, Ratio] = field(default_factory=dict)

    def but(self, **changes: Any) -> "Scope":
        return Scope(**{**vars(self), "cache": {}, **changes})

    def naming(self, symbol: sp.Symbol, value: Ratio) -> "Scope":
        return self.but(names={**self.names, symbol: value})

    def normal(self, expr: sp.Basic) -> Ratio:
        if expr not in self.cache:
            self.cache[expr] = self.forms.handle(self, expr)
        return self.cache[expr]

    def variable(self, symbol: sp.Symbol) -> Ratio:
        return self.forms.add(symbol, "symbol")

    def enter(
        self, first: Ratio | None, last: Ratio | None, whole: bool = True
    ) -> tuple["Scope", sp.Symbol]:
        """A scope with a new variable that lies between `first` and `last`: strictly, if real."""
        if self.depth == len(INDICES):
            raise Undecided(f"sums are nested more than {len(INDICES)} deep")
        index = INDICES[self.depth]
        value = self.variable(index)
        gaps = [value - first] if first is not None else []
        gaps += [last - value] if last is not None else []
        rows = tuple(row(gap.num, strict=not whole) for gap in gaps if gap.den.is_one())
        real = self.real if whole else self.real | {index}
        return self.but(rows=self.rows + rows, depth=self.depth + 1, real=real), index

    def knowing(self, *rows: Row) -> "Scope":
        return self.but(rows=self.rows + rows)

    def is_whole_atom(self, atom: int) -> bool:
        expr, info = self.forms.exprs[atom], self.forms.info[atom]
        if info.kind == "symbol":
            return expr in self.forms.whole or (expr in BOUND and expr not in self.real)
        return info.whole

    def is_whole(self, ratio: Ratio) -> bool:
        return (
            ratio.den.is_one()
            and all(coefficient.q == 1 for coefficient in ratio.num.coeffs())
            and all(map(self.is_whole_atom, ratio.atoms))
        )

    def at(self, ratio: Ratio, symbol: sp.Symbol, value: Ratio) -> Ratio:
        """`ratio` with `value` in the place of `symbol`."""
        there = self.but(names={symbol: value}, auxiliary=True)
        changed = self.forms.varying(ratio, symbol)
        return there.compose(
            ratio, {atom: there.normal(self.forms.exprs[atom]) for atom in changed}
        )

    def compose(self, ratio: Ratio, values: dict[int, Ratio]) -> Ratio:
        def composed(poly: Poly) -> Ratio:
            parts = []
            for monomial, coefficient in collect(poly, values).items():
                part = Ratio.of(coefficient)
                for atom, power in monomial:
                    part = part * values[atom] ** power
                parts.append(part)
            return self.forms.sum(parts)

        if not values:
            return ratio
        if values.keys().isdisjoint(atoms_of(ratio.den)):
            return composed(ratio.num) / ratio.bottom
        return composed(ratio.num) * self.inverse(composed(ratio.den))

    def inverse(self, ratio: Ratio, source: sp.Expr | None = None) -> Ratio:
        from symmakeham.proof.kernel.conditions import require_nonzero  # they call each other

        require_nonzero(self, ratio, source)
        return ratio**-1


def row(poly: Poly, strict: bool = False) -> Row:
    """The fact `poly` >= 0, or > 0."""
    return Row.of({frozenset(monomial): value for monomial, value in terms_of(poly)}, strict)


def product(factors: Iterable[Ratio], start: Ratio) -> Ratio:
    for factor in factors:
        start = start * factor
    return start
