"""The values of sequences that no hypothesis fixes: small numbers, chosen as they are read."""

import random
from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq

from symmakeham.proof.checker.terms import Term, both, equal, lift, node
from symmakeham.proof.points.models import Sequence, parameters
from symmakeham.proof.search.polynomials import number

Cell = tuple[Sequence, tuple[fmpq, ...]]


class Pattern(NamedTuple):
    """Multiples of `unit` from `low` to `high`, and `elsewhere` units at the other places."""

    low: int
    high: int
    unit: fmpq
    elsewhere: int
    formula: Callable[[Term], Term] | None = None  # instead, for monotone hypotheses


_ONE, _QUARTER, _TENTH = fmpq(1), fmpq(1, 4), fmpq(1, 10)
_PATTERNS = (
    Pattern(1, 4, _ONE, 0),
    Pattern(1, 4, _ONE, 1),
    Pattern(1, 4, _TENTH, 1),
    Pattern(-3, 4, _ONE, 0),
    Pattern(0, 2, _ONE, 0),
    Pattern(1, 4, -_ONE, 1),
    Pattern(1, 1, _ONE, 1),
    Pattern(-3, 4, _ONE, 1),
    Pattern(1, 1, _ONE, 1, lambda x: lift(2) ** x),
    Pattern(1, 1, _ONE, 1, lambda x: lift(2) ** -x),
    Pattern(10, 40, _ONE, 20),
    Pattern(0, 0, _ONE, 0),
    Pattern(-3, 3, _QUARTER, 1),
    Pattern(1, 1, _ONE, 1, lambda x: x),
    Pattern(1, 4, -_TENTH, 1),
    Pattern(-3, 3, _QUARTER, 0),
    Pattern(1, 1, _ONE, 1, lambda x: -x),
)
_FORMULAS = [each.formula for each in _PATTERNS if each.formula]
_COEFFICIENTS = (1, 2, 2, 1, 3)  # of the polynomial that a smooth function is, by the seed


class Tables:
    def __init__(self, seed: int, smooth: set[Sequence]) -> None:
        self.seed, self.smooth = seed, smooth
        self.pattern = _PATTERNS[seed % len(_PATTERNS)]
        self.default = self.pattern.elsewhere * self.pattern.unit
        self.cells: dict[Cell, fmpq] = {}  # for a smooth function, its coefficients
        self.levels: dict[str, fmpq] = {}  # of the sequences that are constant
        self.is_complete = False  # every place with no cell has the default

    def cell(self, sequence: Sequence, *places: fmpq) -> fmpq:
        key = (sequence, places)
        if key not in self.cells and (not self.is_complete or sequence in self.smooth):
            units = random.Random(f"{self.seed} {key}").randint(self.pattern.low, self.pattern.high)
            self.cells[key] = units * self.pattern.unit
        return self.cells.get(key, self.default)

    def formula(self, sequence: Sequence) -> Term | None:
        """In its `parameters`, unless its values are cells."""
        [x] = parameters(1)
        if sequence[0] in self.levels:
            return number(self.levels[sequence[0]])
        if sequence in self.smooth:
            powers = range(_COEFFICIENTS[self.seed % len(_COEFFICIENTS)])
            return node("add", *(number(self.cell(sequence, fmpq(k))) * x**k for k in powers))
        if self.pattern.formula is None:
            return None
        # Later seeds let one sequence rise while another falls.
        mixed = random.Random(f"{self.seed} {sequence}").choice(_FORMULAS)
        return (self.pattern.formula if self.seed < len(_PATTERNS) else mixed)(x)

    def in_full(self, sequence: Sequence) -> Term:
        """All its values, as one term in its `parameters`. No cell is added after this."""
        self.is_complete = True
        if (formula := self.formula(sequence)) is not None:
            return formula
        result = number(self.default)
        for (owner, places), value in sorted(self.cells.items(), reverse=True):
            if owner == sequence and value != self.default:
                there = both(*map(equal, parameters(len(places)), map(number, places)))
                result = node("if", there, number(value), result)
        return result
