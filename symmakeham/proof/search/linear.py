"""A linear polynomial as a combination of linear facts, with no negative weight (Farkas)."""

from collections.abc import Sequence

from flint import fmpq

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.terms import Term
from symmakeham.proof.search.polynomials import Algebra
from symmakeham.proof.search.scope import Row

Line = dict[Term | None, fmpq]  # the constant is under None
Combination = tuple[list[tuple[Row, fmpq]], fmpq]  # rows with their weights, and a constant
_MAX_TRIES = 200  # cancellations, since the search is exponential


def line(algebra: Algebra, poly: Ratio) -> Line | None:
    if poly.pair[0].total_degree() != 1:
        return None
    atoms = algebra.atoms_of(poly)
    return dict(zip([*atoms, None], poly.pair[0].coeffs(), strict=False))


def combination(goal: Line, rows: Sequence[Row]) -> Combination | None:
    """One that is positive, if such is found. Each step cancels one atom by one row."""
    tries = _MAX_TRIES

    def is_positive(found: Combination) -> bool:
        return found[1] > 0 or any(0 not in row.reason.signs for row, _ in found[0])

    def cancelled(rest: Line, left: list[Row]) -> Combination | None:
        nonlocal tries
        atom = next((each for each in rest if each is not None), None)
        if atom is None:
            return ([], rest.get(None, fmpq(0))) if rest.get(None, 0) >= 0 else None
        best = None
        for row in left:
            assert row.line is not None
            if atom not in row.line or (weight := rest[atom] / row.line[atom]) < 0 or tries < 0:
                continue
            tries -= 1
            after = dict(rest)
            for each, coefficient in row.line.items():
                after[each] = after.get(each, 0) - weight * coefficient
            found = cancelled(
                {x: k for x, k in after.items() if k},
                [x for x in left if x is not row or len(x.atoms) == 1],
            )
            if found is not None:
                found[0].append((row, weight))
                if is_positive(found):
                    return found
                best = best or found
        return best

    return cancelled(goal, [row for row in reversed(rows) if row.line is not None])
