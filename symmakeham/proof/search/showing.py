"""Making a formula evident to the checker."""

from fractions import Fraction

from symmakeham.proof.checker.context import ANY, Signs, is_plainly_whole
from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import calculus, logic
from symmakeham.proof.checker.terms import RELATIONS, TRUE, ZERO, Term, gap, node, nonzero
from symmakeham.proof.detours import Contradiction, Open, Split
from symmakeham.proof.search import atoms, facts, sequences, signs
from symmakeham.proof.search.polynomials import is_zero, same
from symmakeham.proof.search.scope import Scope, Signed

_FINEST = 13  # root, of those whose powers are tried
_SHORT = 4  # terms of a polynomial that might be zero by its bounds alone


def establish(scope: Scope, formula: Term) -> None:
    if scope.is_sketch:
        return
    if formula.op == "defined":
        if formula not in scope.facts:
            scope.normal(formula.args[0])
    elif formula in scope.facts:
        return
    elif formula.op in RELATIONS:
        relation(scope, formula)
    elif formula.op == "and":
        for part in formula.args:
            establish(scope, part)
    elif formula.op == "whole":
        _whole(scope, formula.args[0])
    elif formula.op == "or":
        _alternative(scope, formula)
    elif formula.op in ("all", "implies"):
        _supposing(scope, formula)
    elif formula.op == "smooth" and formula.args[0].args[0].op != "call":
        scope.apply(calculus.smooth, formula.args[0])
    else:
        raise Open("a function may not be smooth" if formula.op == "smooth" else "")


def _whole(scope: Scope, term: Term) -> None:
    if is_plainly_whole(term, scope.facts):
        return
    value = scope.normal(term)
    if not signs.is_whole(scope, value):
        raise Open("a limit of a sum, or an index, may not be a whole number")
    scope.apply(logic.same_whole, term, scope.algebra.term(value))


def _alternative(scope: Scope, formula: Term) -> None:
    if any(map(scope.shows, formula.args)):
        return
    for part in formula.args:
        first = part.args[0] if part.op == "and" and part.args else part
        if first.op in RELATIONS and facts.holds(scope, first) is None:
            raise Split(first)
    raise Open("a side condition could not be shown")


def _supposing(scope: Scope, formula: Term) -> None:
    if formula.op == "all":
        block, name = scope.enter()
        formula = formula.args[0](name)
    else:
        block = scope.inner()
    assumption, conclusion = formula.args
    block.assumptions.append(assumption)
    block.record(assumption)
    if conclusion is not TRUE:
        block.pending.append(assumption)
        block.prove(conclusion)
    scope.conclude(block, conclusion)


def absurd(scope: Scope, found: Contradiction, goal: Term) -> None:
    """Close a block whose own assumptions conflict. A conflict elsewhere is raised again."""
    if found.scope is not scope:
        raise found
    scope.cite(logic.absurd, (found.formula, goal), goal)


def relation(scope: Scope, formula: Term, effort: int = signs.QUICK) -> None:
    allowed, value = RELATIONS[formula.op], scope.normal(gap(formula))
    if (number := value.constant) is not None and signs.constant(number).signs <= allowed:
        return
    found = signed(scope, value, allowed, effort)
    if not found.signs <= allowed:
        raise Open(scope=scope, leftover=value)
    scope.cite(logic.rearrange, (formula, found.term), formula)


def signed(scope: Scope, value: Ratio, wanted: Signs, effort: int = signs.QUICK) -> Signed:
    """Each later way costs more, and is tried only if the earlier ones fall short."""
    if scope.is_sketch or value.constant is not None:
        return signs.sign(scope, value, wanted)
    if wanted == signs.NOUGHT and (settled := _as_equation(scope, value)) is not None:
        return settled
    found = signs.sign(scope, value, wanted, effort)
    if found.signs <= wanted or len(found.signs) == 1:
        return found
    count = len(scope.noted)
    sequences.instantiate_for(scope, value)
    if len(scope.noted) > count:
        found = signs.sign(scope, value, wanted, effort)
    if not found.signs <= wanted and wanted != signs.NOUGHT:
        count = len(scope.noted)
        atoms.describe(scope, value)
        if len(scope.noted) > count:
            found = signs.sign(scope, value, wanted, effort)
    if wanted == signs.NOT_ZERO and 0 in found.signs and _through_a_root(scope, value):
        found = signs.sign(scope, value, wanted, effort)
    if not found.signs <= wanted and scope.equations:
        if (by_equations := _by_equations(scope, value, wanted, effort)) is not None:
            return signs.meet(scope, found, by_equations)
    return found


def _as_equation(scope: Scope, value: Ratio) -> Signed | None:
    """The equations may show that it is 0. None if its bounds are still worth a try."""
    sequences.instantiate_for(scope, value)
    if scope.equations:
        rest, multiples = remainder(scope, value)
        if is_zero(rest):
            return multiples
    return Signed(ANY, ZERO) if len(value.pair[0]) > _SHORT else None


def _by_equations(scope: Scope, value: Ratio, wanted: Signs, effort: int) -> Signed | None:
    """The sign of what the equations leave of the value, if they change it."""
    rest, multiples = remainder(scope, value)
    if same(rest, value):
        return None
    atoms.describe(scope, rest)
    if is_zero(rest):
        return multiples
    return signs.plus(signs.sign(scope, rest, wanted, effort), multiples)


def _through_a_root(scope: Scope, value: Ratio) -> bool:
    """With w^2 = 1 + r, nothing shows that 1 + r - w is not 0 until it is multiplied by w."""
    algebra, count = scope.algebra, len(scope.noted)
    for factor, _ in algebra.factor(algebra.top(value))[1]:
        roots = [x for x in algebra.atoms_of(factor) if x.op == "pow" and x.args[1].rational]
        if len(roots) != 1 or 0 not in signs.known(scope, factor).signs:
            continue
        for power in range(1, min(Fraction(roots[0].args[1].rational or 1).denominator, _FINEST)):
            term, other = algebra.term(factor), roots[0] ** power
            found = signs.sign(scope, scope.normal(term * other), signs.NOT_ZERO)
            if 0 not in found.signs:
                scope.cite(logic.cofactor, (found.term, term, other), nonzero(term))
                facts.note(scope, nonzero(term))
                break
    return len(scope.noted) > count


def remainder(scope: Scope, value: Ratio) -> tuple[Ratio, Signed]:
    """What is left of `value` once the equations are used, and the multiples that were taken."""
    algebra = scope.algebra
    waiting = list(scope.equations)
    shared = set(algebra.atoms_of(value))
    if all(shared.isdisjoint(algebra.atoms_of(poly)) for poly, _ in waiting):
        return value, Signed(signs.NOUGHT, ZERO)
    rest, taken = algebra.top(value), []
    while waiting and not is_zero(rest):
        poly, reason = waiting.pop(0)
        if is_zero(poly):
            continue
        solved = _pivot(scope, poly, rest)
        if solved is None:
            if (algebra.top(rest).pair[0] % poly.pair[0]).is_zero():
                taken.append(reason * algebra.term(rest / poly))
                rest = algebra.zero
            continue
        if not solved.keys().isdisjoint(algebra.atoms_of(rest)):
            rest, multiple = _eliminated(scope, rest, poly, solved)
            taken.append(reason * multiple)
        for place, (other, why) in enumerate(waiting):
            other, multiple = _eliminated(scope, other, poly, solved)
            below = algebra.bottom(other)
            waiting[place] = algebra.top(other), (why - reason * multiple) * algebra.term(below)
    if not taken:
        return value, Signed(signs.NOUGHT, ZERO)
    below = algebra.one / algebra.bottom(value)
    multiples = node("add", *taken) * algebra.term(below)
    scope.normal(multiples)
    return scope.reduced(rest * below), Signed(signs.NOUGHT, multiples)


def _eliminated(
    scope: Scope, value: Ratio, poly: Ratio, solved: dict[Term, Ratio]
) -> tuple[Ratio, Term]:
    rest = scope.algebra.compose(value, solved)
    return rest, scope.algebra.term((value - rest) / poly)


def _pivot(scope: Scope, poly: Ratio, goal: Ratio) -> dict[Term, Ratio] | None:
    """An atom that `poly` = 0 can be solved for with no new division, and its value."""
    algebra = scope.algebra
    wanted, below = algebra.atoms_of(goal), algebra.atoms_of(algebra.bottom(goal))
    related = {atom for each in scope.relations for atom in algebra.atoms_of(each)}

    def preference(atom: Term) -> tuple[bool, bool, bool]:
        """Sums first, then the values of sequences; and among those, what the goal has."""
        is_sum = atom.op in ("running_sum", "integral") or atom.op.startswith("limit")
        return not is_sum, atom.op != "call", atom not in wanted

    for atom in sorted(algebra.atoms_of(poly), key=preference):
        line = algebra.coefficients(poly, atom)
        if len(line) == 2 and atom not in related and atom not in below:
            if 0 not in signs.sign(scope, line[1], signs.NOT_ZERO).signs:
                return {atom: -line[0] / line[1]}
    return None
