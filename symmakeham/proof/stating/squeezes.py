"""Inequalities that leave no room, as P >= r with P - r <= 0, and so say an equation."""

from collections.abc import Sequence

from symmakeham.proof.checker.context import is_arithmetic
from symmakeham.proof.checker.terms import Rejected, Term, variable
from symmakeham.proof.detours import Detour, Restart
from symmakeham.proof.search.scope import Hints, Work
from symmakeham.proof.search.session import FullScope

_CONVERSES = {"<=": ">=", ">=": "<="}


def is_squeezed(formula: Term, given: Sequence[Term]) -> bool:
    """Whether it is a weak inequality whose converse follows from the other weak ones."""
    if formula.op not in _CONVERSES:
        return False
    unknowns: dict[Term, Term] = {}

    def rational(term: Term) -> Term:
        if term.op in _CONVERSES or is_arithmetic(term):
            return Term(term.op, tuple(map(rational, term.args)), term.data)
        return unknowns.setdefault(term, variable(f"part {len(unknowns)}"))

    scope = FullScope(Work(Hints(), {}, []))
    try:
        converse = Term(_CONVERSES[formula.op], rational(formula).args)
        for other in (x for x in given if x.op in _CONVERSES and x is not formula):
            scope.assume(rational(other))
        for part, unknown in unknowns.items():
            if part.op in ("abs", "sqrt"):
                scope.assume(unknown >= 0)
        for side in converse.args:
            scope.normal(side)
        return scope.shows(converse)
    except (Detour, Restart, Rejected):
        return False
