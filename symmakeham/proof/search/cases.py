"""Proving a goal case by case, and what to try when something is left over."""

from collections.abc import Iterator

from symmakeham.proof.checker.ring import Ratio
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
from symmakeham.proof.parts import has, occurs, subterms
from symmakeham.proof.search import (
    arguing,
    conditions,
    facts,
    identities,
    inequalities,
    showing,
    steps,
)
from symmakeham.proof.search.arguments import as_function
from symmakeham.proof.search.polynomials import constant_term
from symmakeham.proof.search.purposes import Purpose
from symmakeham.proof.search.scope import Contradiction, Open, Residue, Scope, Split, Undefined
from symmakeham.proof.search.signs import THOROUGH

_MAX_SPLITS = 40  # one within another
_MAX_VALUES = 400  # of a bounded integer, taken one by one
_MAX_INDUCTIONS = 2


def prove(scope: Scope, goal: Term) -> None:
    """Afterwards the goal is a fact."""
    try:
        take_in(scope)
        _attempt(scope, goal)
    except Contradiction as found:
        if found.scope is not scope:
            raise
        showing.absurd(found, goal)
    except Undefined:
        if not scope.work.only_where_defined or scope.variables() or scope.is_own:
            raise
        scope.record(goal)
    except Split as split:
        _check_in_scope(scope, split.relation)
        if _is_settled_by_argument(scope, split.relation):
            prove(scope, goal)
        elif split.relation.op == "or":
            for each in split.relation.args:
                _case(scope, each, goal)
            scope.apply(logic.any_of, split.relation, goal)
        else:
            _in_two_cases(scope, goal, split)
    except Residue as residue:
        _check_in_scope(scope, residue.value * residue.period)
        if _level(scope, "remainder") > 3 or residue.value in scope.pins:
            raise Open("the steps of a term cannot be separated") from None
        with scope.working_on(("remainder", residue.value)):
            block = scope.inner()
            steps.divide(block, residue.value, residue.period)
            prove(block, goal)
            scope.apply(logic.detach, scope.conclude(block, goal))


def _is_settled_by_argument(scope: Scope, relation: Term) -> bool:
    """A sum of bounded terms, such as n + r(1) + ... + r(n), may keep its sign after all."""
    if relation.op != "!=" or not scope.general or scope.is_own or relation in scope.facts:
        return False
    if not has(relation, "sum", "running_sum") or scope.variables():
        return False
    for sign in (">", "<"):
        signed = Term(sign, relation.args)
        if arguing.argued(scope, signed, take_in):
            facts.note(scope, signed)
            scope.apply(logic.restate, relation)
            return True
    return False


def _level(scope: Scope, kind: str) -> int:
    return sum(1 for task in scope.busy if isinstance(task, tuple) and task[0] == kind)


def _check_in_scope(scope: Scope, term: Term) -> None:
    visible = {each.data for each in scope.variables()}
    if any(isinstance(name, tuple) and name not in visible for name in term.names):
        raise Open("a case depends on an index in a way that is not linear")


def take_in(scope: Scope) -> None:
    scope.catch_up()
    while facts.pin(scope):
        scope.catch_up()
    if scope.pending:
        fact = scope.pending[0]
        scope.learn(fact)  # which asks for its cases, and may work in the others
        scope.pending = [each for each in scope.pending if each is not fact]
        take_in(scope)


def _case(scope: Scope, assumption: Term, goal: Term, *, afresh: bool = False) -> Term:
    if _level(scope, "case") > _MAX_SPLITS:
        raise Open("the claim splits into too many cases")
    block = scope.inner()
    block.busy |= {("case", assumption)}
    block.assumptions.append(assumption)
    block.record(assumption)
    if afresh:
        facts.start_again(block)
    block.pending.insert(len(block.pending) if afresh else 0, assumption)
    prove(block, goal)
    return scope.conclude(block, goal)


def _in_two_cases(scope: Scope, goal: Term, split: Split, *, afresh: bool = False) -> None:
    relation, opposite = split.relation, node("not", split.relation)
    if ("case", relation) in scope.busy or ("case", opposite) in scope.busy:
        raise Open("a case that the claim splits into could not be used")
    is_optional = split.purpose is Purpose.ORDER or not scope.work.only_where_defined
    try:
        main = _case(scope, relation, goal, afresh=afresh)
        if split.purpose is not None and is_optional and not scope.is_own:
            if not scope.manages(lambda: _case(scope, opposite, goal)):
                with scope.work.requiring_for(split.purpose):
                    conditions.adopt(scope, relation)
                scope.apply(logic.detach, main)
                return
        else:
            _case(scope, opposite, goal, afresh=afresh)
    except Contradiction as found:  # with a condition that a case has brought in
        if found.scope is not scope:
            raise
        showing.absurd(found, goal)
        return
    scope.apply(logic.cases, (relation,), goal)


def _attempt(scope: Scope, goal: Term) -> None:
    for part in goal.args if goal.op == "and" else (goal,):
        if part.op == "and":
            _attempt(scope, part)
        elif part not in scope.facts:
            _attempt_part(scope, part)
    if goal not in scope.facts:
        scope.cite(logic.restate, (goal,), goal)


def _attempt_part(scope: Scope, goal: Term) -> None:
    try:
        scope.establish(goal)
        scope.cite(logic.restate, (goal,), goal)
        if goal.op in RELATIONS and goal.op != "=":
            arguing.remark(scope, goal, [])
        return
    except Open as failure:
        is_closed = scope.work.only_where_defined and isinstance(failure, Undefined)
        if is_closed or scope.is_refuted_by(failure):
            raise
        stuck = Open(failure.reason, scope)
        if failure.scope is not scope and not failure.reason:
            stuck.reason = "a side condition within a sum, an integral or a limit was not shown"
        if failure.scope is scope and failure.leftover is not None:
            stuck.leftover = showing.remainder(scope, failure.leftover)[0]
    if _may_gain_by_starting_again(scope, stuck):
        # A condition that came late may change the forms that were chosen before it.
        with scope.working_on("again"):
            block = scope.inner()
            facts.start_again(block)
            if stuck.leftover is not None and not scope.variables():
                scope.work.on_open(stuck)
            prove(block, goal)
            scope.apply(logic.detach, scope.conclude(block, goal))
        return
    if goal.op not in RELATIONS:
        raise stuck
    is_inequality = goal.op != "=" and stuck.leftover is not None
    if is_inequality and inequalities.as_written(scope, goal):
        arguing.remark(scope, goal, [])
        return
    if not scope.variables():
        scope.work.on_open(stuck)
    if is_inequality and scope.manages(lambda: showing.relation(scope, goal, THOROUGH)):
        arguing.remark(scope, goal, [])
        return
    if _is_of_exponentials(goal):
        if _by_logarithms(scope, goal):
            return
        if scope.work.hints.compounded:
            raise stuck  # to start again with the rates as they were written
    if is_inequality and _has_few_values(scope, goal) and _finer(scope, goal, stuck.leftover):
        return
    if is_inequality and not scope.is_own and arguing.argued(scope, goal, take_in):
        return
    if is_inequality and _has_tower(goal) and _by_logarithms(scope, goal):
        return
    ways = (_finer, _by_induction, _with_binomials)
    if not any(way(scope, goal, stuck.leftover) for way in ways):
        raise stuck


def _is_of_exponentials(goal: Term) -> bool:
    """Whether a product of unknowns meets a power that is no polynomial."""
    powers = (x for x in subterms(goal) if x.op == "pow" and x.args[1].integer is None)
    return has(goal, "product") and has(goal, "call") and (has(goal, "exp") or bool(list(powers)))


def _has_tower(goal: Term) -> bool:
    """Whether a base and its exponent move together, as in (1 + 1/n)^n."""
    return any(x.op == "pow" and x.args[0].names & x.args[1].names for x in subterms(goal))


def _has_few_values(scope: Scope, goal: Term) -> bool:
    """Whether its only name is an integer between two bounds."""
    counts = _unknowns(scope, goal)
    return len(counts) == len(goal.names) == 1 and None not in _bounds(scope, counts[0])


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


def _with_binomials(scope: Scope, goal: Term, leftover: Ratio | None) -> bool:
    for count in _unknowns(scope, goal) if leftover is not None and has(goal, "binomial") else ():
        first = _bounds(scope, count)[0]
        if first is not None and identities.binomial_sums(scope, goal, count, first):
            return True
    return False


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


def _finer(scope: Scope, goal: Term, leftover: Ratio | None) -> bool:
    """Use what the facts pin down: integers with few values, remainders and signs."""
    atoms = [] if leftover is None else scope.algebra.atoms_of(leftover)
    for unknown in _unknowns(
        scope, *(atoms or [goal, *(pin.args[1] for pin in scope.pins.values())])
    ):
        low, high = _bounds(scope, unknown)
        if low is not None and high is not None and high - low < _MAX_VALUES:
            values = tuple(equal(unknown, value) for value in range(low, high + 1))
            if ("case", values[0]) not in scope.busy:
                for each in (*values, both(*(node("not", value) for value in values))):
                    _case(scope, each, goal)
                scope.apply(logic.cases, values, goal)
                return True
    for atom in atoms:
        is_wave = atom.op in ("sin", "cos") and any(x.op == "pi" for x in subterms(atom))
        if is_wave or (atom.op == "pow" and atom.args[0].integer == -1):
            names = [x for x in _unknowns(scope, atom.args[-1]) if scope.periods.get(x) is None]
            plain = [
                x for x in names if not any(occurs(x, other) for other in names if other is not x)
            ]
            is_periodic = not is_wave or scope.algebra.bottom(scope.normal(atom.args[0])).constant
            if plain and is_periodic and _level(scope, "remainder") < 2:
                raise Residue(plain[0], lift(2 * scope.work.hints.half_turn if is_wave else 2))
    for relation in _sign_cases(scope, goal, atoms):
        if ("case", relation) not in scope.busy and facts.holds(scope, relation) is None:
            _in_two_cases(scope, goal, Split(relation), afresh=True)
            return True
    return False


def _sign_cases(scope: Scope, goal: Term, atoms: list[Term]) -> Iterator[Term]:
    for atom in atoms:
        if atom.op == "abs":
            yield atom.args[0] >= 0
    for poly, _ in scope.equations:
        factors = scope.algebra.factor(poly)[1]
        if len(factors) > 1 or factors[0][1] > 1:
            yield from (nonzero(scope.algebra.term(factor)) for factor, _ in factors)
    if goal.op != "=" and _level(scope, "case") < 4:
        for atom in atoms:
            if atom.op == "pow" and scope.shows(atom.args[0] > 0):
                yield atom.args[0] >= 1


def _by_induction(scope: Scope, goal: Term, leftover: Ratio | None) -> bool:
    """Show that a factor of the leftover is zero at the start, and stays so."""
    algebra = scope.algebra
    if goal.op != "=" or leftover is None or _level(scope, "induction") >= _MAX_INDUCTIONS:
        return False
    for factor, count in algebra.factor(leftover)[1]:
        atoms = [x for x in algebra.atoms_of(factor) if x.op in ("running_sum", "product", "call")]
        atoms = [x for x in atoms if x.op != "call" or scope.general]
        atoms.sort(key=lambda atom: -sum(1 for _ in subterms(atom)))
        names = _unknowns(scope, *(atom.args[-1] for atom in atoms)) if count > 0 else []
        for name in names:
            low = _bounds(scope, name)[0]
            if low is None and name in scope.variables():
                low = next((start for start in (1, 0) if scope.shows(name >= start)), None)
            if low is None:
                continue
            claim = as_function(equal(algebra.term(factor), 0), name)
            with scope.working_on(("induction", claim)):
                if scope.manages(lambda: scope.apply(logic.induction, claim, lift(low), name)):  # noqa: B023
                    facts.note(scope, claim(name))
                    return scope.shows(goal) and scope.apply(logic.restate, goal) is goal
    return False
