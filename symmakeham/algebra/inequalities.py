"""What follows from inequalities, by Fourier-Motzkin elimination.

Each monomial is an unknown of its own, and products of the facts tie the monomials together.
"It follows" is exact; "it does not" may only mean that this method cannot show it.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations_with_replacement
from math import gcd, lcm

Monomial = frozenset[tuple[Hashable, int]]
ONE: Monomial = frozenset()
_MAX_ROWS = 400


@dataclass(frozen=True, slots=True)
class Row:
    """`constant` plus the `terms` is positive, or also zero unless `strict`."""

    terms: frozenset[tuple[Monomial, int]]
    constant: int
    strict: bool

    @staticmethod
    def of(coefficients: Mapping[Monomial, int | Fraction], strict: bool) -> "Row":
        scale = lcm(*(int(value.denominator) for value in coefficients.values()))
        whole = {key: int((value * scale).numerator) for key, value in coefficients.items()}
        constant = whole.pop(ONE, 0)
        return _row(whole, constant, strict)

    def negated(self) -> "Row":
        terms = frozenset((key, -value) for key, value in self.terms)
        return Row(terms, -self.constant, not self.strict)

    def atoms(self) -> set[Hashable]:
        return {atom for monomial, _ in self.terms for atom, _ in monomial}


def _row(terms: dict[Monomial, int], constant: int, strict: bool) -> Row:
    common = gcd(constant, *terms.values()) or 1
    kept = frozenset((key, value // common) for key, value in terms.items() if value)
    return Row(kept, constant // common, strict)


def follows(facts: Iterable[Row], goal: Row, is_whole: Callable[[Hashable], bool]) -> bool:
    rows = _connected(facts, goal.atoms()) | {goal.negated()}
    return is_contradictory(rows, is_whole)


def is_contradictory(facts: Iterable[Row], is_whole: Callable[[Hashable], bool]) -> bool:
    rows = frozenset(facts)
    whole = frozenset(atom for row in rows for atom in row.atoms() if is_whole(atom))
    return _is_contradictory(rows, whole)


@lru_cache(maxsize=20_000)
def _is_contradictory(rows: frozenset[Row], whole: frozenset[Hashable]) -> bool:
    tight = {_tightened(row, whole) for row in rows}
    return _eliminate(tight | _products(tight), whole, None) is None


def bounds(
    facts: Iterable[Row], atom: Hashable, is_whole: Callable[[Hashable], bool]
) -> tuple[Fraction | None, Fraction | None]:
    """A lower and an upper bound of `atom`, where there are any."""
    rows = _connected(facts, {atom})
    whole = frozenset(each for row in rows for each in row.atoms() if is_whole(each))
    kept = _eliminate({_tightened(row, whole) for row in rows}, whole, frozenset({(atom, 1)}))
    ends = [(value, Fraction(-row.constant, value)) for row in kept or () for _, value in row.terms]
    return (
        max((end for slope, end in ends if slope > 0), default=None),
        min((end for slope, end in ends if slope < 0), default=None),
    )


def _connected(facts: Iterable[Row], atoms: set[Hashable]) -> set[Row]:
    waiting = {row: row.atoms() for row in facts}
    found: set[Row] = set()
    while near := [row for row, own in waiting.items() if not own.isdisjoint(atoms)]:
        for row in near:
            atoms |= waiting.pop(row)
        found.update(near)
    return found


def _tightened(row: Row, whole: frozenset[Hashable]) -> Row:
    """Among integers, 2n > 1 means n >= 1."""
    if not row.terms or not row.atoms() <= whole:
        return row
    common = gcd(*(value for _, value in row.terms))
    terms = frozenset((key, value // common) for key, value in row.terms)
    return Row(terms, (row.constant - row.strict) // common, False)


def _products(rows: set[Row]) -> set[Row]:
    """The squares, and the products of two facts that bring in no new monomial."""
    monomials = {key for row in rows for key, _ in row.terms}
    curved = {key for key in monomials if sum(power for _, power in key) > 1}
    if not curved or len(rows) > 24:
        return set()
    found = {_row({key: 1}, 0, False) for key in curved if all(p % 2 == 0 for _, p in key)}
    for first, second in combinations_with_replacement(rows, 2):
        product: dict[Monomial, int] = {}
        for left, a in (*first.terms, (ONE, first.constant)):
            for right, b in (*second.terms, (ONE, second.constant)):
                powers = dict(left)
                for atom, power in right:
                    powers[atom] = powers.get(atom, 0) + power
                key = frozenset(powers.items())
                product[key] = product.get(key, 0) + a * b
        constant = product.pop(ONE)
        used = (key for key, value in product.items() if value)
        if all(key in curved or sum(power for _, power in key) == 1 for key in used):
            found.add(_row(product, constant, first.strict and second.strict))
    return found


def _eliminate(
    rows: set[Row], whole: frozenset[Hashable], keep: Monomial | None
) -> set[Row] | None:
    """The rows that remain in `keep` alone, or None for a contradiction."""
    while True:
        if any(not row.terms and (row.constant < row.strict) for row in rows):
            return None
        above: dict[Monomial, list[Row]] = {}
        below: dict[Monomial, list[Row]] = {}
        for row in rows:
            for key, value in row.terms:
                (above if value > 0 else below).setdefault(key, []).append(row)
        unknowns = (above.keys() | below.keys()) - {keep}
        if not unknowns:
            return rows
        key = min(unknowns, key=lambda key: len(above.get(key, ())) * len(below.get(key, ())))
        ups, downs = above.get(key, []), below.get(key, [])
        rows = rows.difference(ups, downs)
        if len(ups) * len(downs) + len(rows) <= _MAX_ROWS:  # dropping facts only proves less
            rows |= {_tightened(_cancel(up, down, key), whole) for up in ups for down in downs}


def _cancel(up: Row, down: Row, key: Monomial) -> Row:
    first, second = dict(up.terms), dict(down.terms)
    a, b = -second[key], first[key]
    terms = {each: a * first.get(each, 0) + b * second.get(each, 0) for each in first | second}
    return _row(terms, a * up.constant + b * down.constant, up.strict or down.strict)
