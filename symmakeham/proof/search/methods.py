"""What to try on a goal that its normal form does not settle. `IN_ORDER`, at the end, lists it.

Each method takes the goal and what the normal form was `stuck` at, and says whether it has shown
the goal. One that raises `stuck` rules out the methods after it.
"""

from collections.abc import Callable, Iterator
from functools import partial

from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import (
    RELATIONS,
    Term,
    both,
    equal,
    lift,
    node,
    nonzero,
    whole,
)
from symmakeham.proof.detours import Open, Residue, Split
from symmakeham.proof.parts import has, occurs, subterms
from symmakeham.proof.search import (
    arguing,
    cases,
    facts,
    identities,
    inequalities,
    showing,
)
from symmakeham.proof.search.arguments import as_function
from symmakeham.proof.search.polynomials import constant_term
from symmakeham.proof.search.scope import Scope
from symmakeham.proof.search.signs import THOROUGH

Method = Callable[[Scope, Term, Open], bool]

_MAX_VALUES = 400  # of a bounded integer, taken one by one
# Each of these multiplies the work, so few may be nested.
_MAX_INDUCTIONS = 2
_MAX_PERIODS = 2
_MAX_CASES_FOR_BASES = 4


def _by_starting_again(scope: Scope, goal: Term, stuck: Open) -> bool:
    """A condition that came late may change the forms that were chosen before it."""
    if not _may_gain_by_starting_again(scope, stuck):
        return False
    with scope.working_on("again"):
        block = scope.inner()
        facts.start_again(block)
        if stuck.leftover is not None and not scope.variables():
            scope.work.report(stuck)
        block.prove(goal)
        scope.apply(logic.detach, scope.conclude(block, goal))
    return True


def _may_gain_by_starting_again(scope: Scope, stuck: Open) -> bool:
    may_have_assumed = scope.work.conditions or scope.work.only_where_defined
    if "again" in scope.busy or not may_have_assumed or (scope.is_own and not scope.pending):
        return False
    if scope.pending or stuck.leftover is None:
        return True
    atoms = scope.algebra.atoms_of(stuck.leftover)
    if any(has(condition, "all") and has(condition, ">") for condition in scope.work.conditions):
        return any(has(atom, "log", "pow", "product") for atom in atoms)
    return any(atom.op in ("log", "pow", "product") for atom in atoms)


def _stop_unless_comparison(scope: Scope, goal: Term, stuck: Open) -> bool:
    if goal.op not in RELATIONS:
        raise stuck
    return False


def _lacks_a_sign(goal: Term, stuck: Open) -> bool:
    """Whether it is an inequality whose sides have normal forms."""
    return goal.op != "=" and stuck.leftover is not None


def _as_written(scope: Scope, goal: Term, stuck: Open) -> bool:
    if not (_lacks_a_sign(goal, stuck) and inequalities.as_written(scope, goal)):
        return False
    arguing.remark(scope, goal, [])
    return True


def _stop_if_false(scope: Scope, goal: Term, stuck: Open) -> bool:
    """The later methods are slow, so the caller may first look for a counterexample."""
    if not scope.variables():
        scope.work.report(stuck)
    return False


def _by_more_expansions(scope: Scope, goal: Term, stuck: Open) -> bool:
    thoroughly = partial(showing.relation, scope, goal, THOROUGH)
    if not (_lacks_a_sign(goal, stuck) and scope.manages(thoroughly)):
        return False
    arguing.remark(scope, goal, [])
    return True


def _by_logarithms_of_products(scope: Scope, goal: Term, stuck: Open) -> bool:
    if not _is_of_exponentials(goal):
        return False
    if _by_logarithms(scope, goal):
        return True
    if scope.work.hints.compounded:
        raise stuck  # to start again with the rates as they were written
    return False


def _is_of_exponentials(goal: Term) -> bool:
    """Whether a product of unknowns meets a power that is no polynomial."""
    powers = [x for x in subterms(goal) if x.op == "pow" and x.args[1].integer is None]
    return has(goal, "product") and has(goal, "call") and (has(goal, "exp") or bool(powers))


def _by_logarithms(scope: Scope, goal: Term) -> bool:
    if scope.is_own:
        return False
    block = scope.inner()
    try:
        if not identities.by_logarithms(block, goal):
            return False
    except Open as failure:
        if scope.is_refuted_by(failure):
            raise
        return False
    scope.apply(logic.detach, scope.conclude(block, goal))
    return True


def _by_its_few_values(scope: Scope, goal: Term, stuck: Open) -> bool:
    is_finite = _lacks_a_sign(goal, stuck) and _has_few_values(scope, goal)
    return is_finite and _by_narrower_cases(scope, goal, stuck)


def _has_few_values(scope: Scope, goal: Term) -> bool:
    """Whether its only name is an integer between two bounds."""
    counts = _unknowns(scope, goal)
    return len(counts) == len(goal.names) == 1 and None not in _bounds(scope, counts[0])


def _by_argument(scope: Scope, goal: Term, stuck: Open) -> bool:
    return _lacks_a_sign(goal, stuck) and not scope.is_own and arguing.argued(scope, goal)


def _by_logarithms_of_towers(scope: Scope, goal: Term, stuck: Open) -> bool:
    return _lacks_a_sign(goal, stuck) and _has_tower(goal) and _by_logarithms(scope, goal)


def _has_tower(goal: Term) -> bool:
    """Whether a base and its exponent move together, as in (1 + 1/n)^n."""
    return any(x.op == "pow" and x.args[0].names & x.args[1].names for x in subterms(goal))


def _by_narrower_cases(scope: Scope, goal: Term, stuck: Open) -> bool:
    """Use what the facts pin down: integers with few values, remainders and signs."""
    atoms = [] if stuck.leftover is None else scope.algebra.atoms_of(stuck.leftover)
    if _value_by_value(scope, goal, atoms):
        return True
    for atom in atoms:
        _ask_for_a_period(scope, atom)
    for relation in _sign_cases(scope, goal, atoms):
        if ("case", relation) not in scope.busy and facts.holds(scope, relation) is None:
            cases.in_two_cases(scope, goal, Split(relation), afresh=True)
            return True
    return False


def _value_by_value(scope: Scope, goal: Term, atoms: list[Term]) -> bool:
    terms = atoms or [goal, *(pin.args[1] for pin in scope.pins.values())]
    for unknown in _unknowns(scope, *terms):
        low, high = _bounds(scope, unknown)
        if low is not None and high is not None and high - low < _MAX_VALUES:
            values = tuple(equal(unknown, value) for value in range(low, high + 1))
            if ("case", values[0]) not in scope.busy:
                for each in (*values, both(*(node("not", value) for value in values))):
                    cases.in_case(scope, each, goal)
                scope.apply(logic.cases, values, goal)
                return True
    return False


def _ask_for_a_period(scope: Scope, atom: Term) -> None:
    """(-1)^n, or a wave in a fraction of pi n, depends only on a remainder of n."""
    is_wave = atom.op in ("sin", "cos") and has(atom, "pi")
    if not (is_wave or (atom.op == "pow" and atom.args[0].integer == -1)):
        return
    names = [x for x in _unknowns(scope, atom.args[-1]) if scope.periods.get(x) is None]
    plain = [x for x in names if not any(occurs(x, other) for other in names if other is not x)]
    is_periodic = not is_wave or scope.algebra.bottom(scope.normal(atom.args[0])).constant
    if plain and is_periodic and scope.level("remainder") < _MAX_PERIODS:
        raise Residue(plain[0], lift(2 * scope.work.hints.half_turn if is_wave else 2))


def _sign_cases(scope: Scope, goal: Term, atoms: list[Term]) -> Iterator[Term]:
    for atom in atoms:
        if atom.op == "abs":
            yield atom.args[0] >= 0
    for poly, _ in scope.equations:
        factors = scope.algebra.factor(poly)[1]
        if len(factors) > 1 or factors[0][1] > 1:
            yield from (nonzero(scope.algebra.term(factor)) for factor, _ in factors)
    if goal.op != "=" and scope.level("case") < _MAX_CASES_FOR_BASES:
        for atom in atoms:
            if atom.op == "pow" and scope.shows(atom.args[0] > 0):
                yield atom.args[0] >= 1


def _by_induction(scope: Scope, goal: Term, stuck: Open) -> bool:
    """Show that a factor of the leftover is zero at the start, and stays so."""
    algebra = scope.algebra
    if goal.op != "=" or stuck.leftover is None or scope.level("induction") >= _MAX_INDUCTIONS:
        return False
    for factor, count in algebra.factor(stuck.leftover)[1]:
        atoms = [x for x in algebra.atoms_of(factor) if x.op in ("running_sum", "product", "call")]
        atoms = [x for x in atoms if x.op != "call" or scope.general]
        atoms.sort(key=lambda atom: -sum(1 for _ in subterms(atom)))
        names = _unknowns(scope, *(atom.args[-1] for atom in atoms)) if count > 0 else []
        for name in names:
            if (first := _first_value(scope, name)) is None:
                continue
            claim = as_function(equal(algebra.term(factor), 0), name)
            with scope.working_on(("induction", claim)):
                if scope.manages(partial(scope.apply, logic.induction, claim, lift(first), name)):
                    facts.note(scope, claim(name))
                    return scope.shows(goal) and scope.apply(logic.restate, goal) is goal
    return False


def _first_value(scope: Scope, name: Term) -> int | None:
    low = _bounds(scope, name)[0]
    if low is None and name in scope.variables():
        return next((start for start in (1, 0) if scope.shows(name >= start)), None)
    return low


def _as_binomial_sums(scope: Scope, goal: Term, stuck: Open) -> bool:
    if stuck.leftover is None or not has(goal, "binomial"):
        return False
    for count in _unknowns(scope, goal):
        first = _bounds(scope, count)[0]
        if first is not None and identities.binomial_sums(scope, goal, count, first):
            return True
    return False


def _unknowns(scope: Scope, *terms: Term) -> list[Term]:
    candidates = (x for x in subterms(*terms) if x.op == "variable" or x in scope.periods)
    return [x for x in candidates if whole(x) in scope.facts and x not in scope.pins]


def _bounds(scope: Scope, unknown: Term) -> tuple[int | None, int | None]:
    lows, highs = [], []
    for row in scope.rows:
        if row.atoms == {unknown} and row.poly.pair[0].total_degree() == 1:
            slope = row.poly.pair[0].leading_coefficient()
            root = -constant_term(row.poly) / slope
            if slope > 0:
                lows.append(int(root.ceil()))
            else:
                highs.append(int(root.floor()))
    return max(lows, default=None), min(highs, default=None)


IN_ORDER: tuple[Method, ...] = (
    _by_starting_again,
    _stop_unless_comparison,
    _as_written,
    _stop_if_false,
    _by_more_expansions,
    _by_logarithms_of_products,
    _by_its_few_values,
    _by_argument,
    _by_logarithms_of_towers,
    _by_narrower_cases,
    _by_induction,
    _as_binomial_sums,
)
