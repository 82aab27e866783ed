"""Inequalities that the normal form alone does not show: by the claim as it was written."""

from symmakeham.proof.checker.context import ANY, is_arithmetic
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import RELATIONS, Term, function, gap, lift, node
from symmakeham.proof.search import atoms, facts, signs
from symmakeham.proof.search.scope import Scope, Signed


def as_written(scope: Scope, goal: Term) -> bool:
    found = _structural(scope, gap(goal), {})
    if found.signs <= RELATIONS[goal.op]:
        scope.cite(logic.rearrange, (goal, found.term), goal)
        return True
    return _by_joined_sums(scope, goal)


def _by_joined_sums(scope: Scope, goal: Term) -> bool:
    """Join the running sums that end at the same place, and look at the sign of their terms.

    `termwise.term_by_term` does more, but not in place of this: it needs sample points, and is not
    tried for side conditions. Only this shows that a sum of |C(t)| is at least that of C(t).
    """
    algebra, value = scope.algebra, scope.normal(gap(goal))
    totals = [atom for atom in algebra.atoms_of(value) if atom.op == "running_sum"]
    if len(totals) < 2 or len({atom.args[1] for atom in totals}) > 1 or "termwise" in scope.busy:
        return False
    lines = [algebra.coefficients(value, atom) for atom in totals]
    if any(len(line) != 2 for line in lines) or not scope.shows(totals[0].args[1] >= 0):
        return False
    weights = [algebra.term(line[1]) for line in lines]

    def joined(k: Term) -> Term:
        return node("add", *(w * atom.args[0](k) for w, atom in zip(weights, totals, strict=True)))

    with scope.working_on("termwise"):
        fact = atoms.note_termwise(scope, node("sum", function(joined), 1, totals[0].args[1]))
    return fact is not None and scope.shows(goal)


def _structural(scope: Scope, term: Term, seen: dict[Term, Signed]) -> Signed:
    """The sign of a term from the signs of its parts."""
    if term in seen:
        return seen[term]
    value = scope.normal(term)
    found = signs.sign(scope, value)
    if len(found.signs) > 1:
        atoms.describe(scope, value)
        found = signs.sign(scope, value)
    if len(found.signs) > 1:
        by_parts = _by_parts(scope, term, seen)
        if not found.signs <= by_parts.signs:
            found = signs.meet(scope, found, by_parts)
            facts.note_sign(scope, value, found)
    seen[term] = found
    return found


def _by_parts(scope: Scope, term: Term, seen: dict[Term, Signed]) -> Signed:
    if term.op == "pow" and is_arithmetic(term):
        base, count = _structural(scope, term.args[0], seen), term.args[1].integer or 0
        return signs.raised(base, count) if count > 0 or 0 not in base.signs else Signed(ANY, term)
    if is_arithmetic(term):
        combine = signs.plus if term.op == "add" else signs.times
        return combine(*(_structural(scope, arg, seen) for arg in term.args))
    if term.op == "annuity" and (total := _as_sum(term)) is not None:
        if scope.manages(lambda: scope.normal(total)):
            if scope.is_equal(scope.normal(total), scope.normal(term)):
                return _structural(scope, total, seen)
    if term.op in ("sum", "product", "integral"):
        atoms.note_termwise(scope, term)
    elif term.op == "limit_whole":
        atoms.note_series(scope, term)
        return signs.sign(scope, scope.normal(term))
    op = next((op for op in (">", "<", ">=", "<=") if node(op, term, 0) in scope.facts), None)
    return Signed(RELATIONS[op] if op else ANY, term)


def _as_sum(annuity: Term) -> Term | None:
    """The sum of the payments that the symbol stands for, if there is one a period."""
    n, i, m, deferral = annuity.args
    shape, timing, valued = str(annuity.data).split()
    if timing == "continuous" or (m.integer != 1 and shape != "level"):
        return None

    def payment(k: Term) -> Term:
        amount = {"level": lift(1), "increasing": k, "decreasing": n + 1 - k}[shape]
        date = (k - 1 if timing == "advance" else k) / m + deferral
        return amount / m * (1 + i) ** (n - date if valued == "end" else -date)

    return node("sum", function(payment), 1, m * n)
