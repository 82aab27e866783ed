"""Values of sequences, and what the hypotheses with "for every" say of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import logic, sums
from symmakeham.proof.checker.terms import (
    RELATIONS,
    Term,
    abstract,
    equal,
    function,
    gap,
    lift,
    node,
    substitute,
    variable,
    whole,
)
from symmakeham.proof.detours import Open
from symmakeham.proof.parts import conjuncts, has, subterms
from symmakeham.proof.search import facts, signs
from symmakeham.proof.search.facts import decide
from symmakeham.proof.search.polynomials import constant_term, integer, is_polynomial
from symmakeham.proof.search.scope import Scope

_NESTED_STEPS = 3  # of a recurrence, that may be left to recursion
_MAX_OFFSET = 60  # steps of a recurrence that are taken one by one


@dataclass(frozen=True)
class General:
    """A fact with "for every", opened: for all `variables` that are `where`, `claim` holds."""

    fact: Term
    variables: tuple[Term, ...]
    where: tuple[Term, ...]
    claim: Term
    calls: tuple[Term, ...]  # in the claim, at places that move with the variables

    def of(self, name: object) -> list[Term]:
        return [call for call in self.calls if call.data == name]


@lru_cache(maxsize=256)
def opened(fact: Term) -> General:
    variables: list[Term] = []
    where: list[Term] = []
    claim = fact
    while claim.op == "all":
        variables.append(variable(("general", len(variables))))
        assumption, claim = claim.args[0](variables[-1]).args
        where += conjuncts(assumption)
    names = {each.data for each in variables}
    calls = [x for x in subterms(claim) if x.op == "call" and (x.loose or x.names & names)]
    return General(fact, tuple(variables), tuple(where), claim, tuple(calls))


@lru_cache(maxsize=64)
def definitions(general: tuple[Term, ...]) -> dict[Term, object]:
    """The sequence that each equation is solved for, such that none is defined through itself."""
    found: dict[Term, object] = {}
    needs: dict[object, set[object]] = {}
    for each in map(opened, general):
        if each.claim.op != "=":
            continue
        names = list(dict.fromkeys(call.data for call in each.calls))
        alone = {call.data for side in each.claim.args for call in _summands(side)}
        # A formula with no division is best, and a recurrence is better than a division.
        for name in sorted(names, key=lambda name: (name not in alone, len(each.of(name)) > 1)):
            others = {x.data for x in subterms(each.claim) if x.op == "call"} - {name}
            if name not in _reach(others, needs) and _is_solvable(each, name):
                found[each.fact] = name
                needs.setdefault(name, set()).update(others)
                break
    return found


def _summands(term: Term) -> Iterator[Term]:
    """The values of sequences in a sum that are multiplied by plain numbers only."""
    if term.op == "call":
        yield term
    parts = [arg for arg in term.args if arg.op != "number"]
    if term.op == "add" or (term.op == "mul" and len(parts) == 1):
        for part in parts:
            yield from _summands(part)


def _reach(names: set[object], needs: dict[object, set[object]]) -> set[object]:
    found = set(names)
    while more := {other for name in found for other in needs.get(name, ())} - found:
        found |= more
    return found


def _is_solvable(general: General, name: object) -> bool:
    calls = general.of(name)
    if any(x.op == "call" and x.data == name and x not in calls for x in subterms(general.claim)):
        return False  # as in C(t) = C(1)*2^t, which says something of C(1) itself
    if len(general.variables) > 1:
        return calls == [general.claim.args[0]] and set(calls[0].args) == set(general.variables)
    return all(len(call.args) == 1 and not call.loose for call in calls)


def instance(scope: Scope, fact: Term, places: list[Term]) -> Term:
    for place in places:
        implication = scope.apply(logic.specialise, fact, place)
        for part in conjuncts(implication.args[0]):
            if part.op == "defined" and part.args[0].op == "call":
                scope.apply(laws.has_value, part.args[0])
        fact = scope.apply(logic.detach, implication)
    return fact


def call(scope: Scope, term: Term) -> Ratio:
    places = tuple(scope.algebra.term(scope.normal(arg)) for arg in term.args)
    if places != term.args:
        return scope.by(logic.congruence, term, places)
    unused = []
    if not (scope.is_sketch or ("sequence", term.data) in scope.busy or term in scope.busy):
        for fact, name in definitions(tuple(scope.general)).items():
            if name == term.data:
                if (equation := _by_hypothesis(scope, term, opened(fact))) is not None:
                    return scope.rewrite(equation)
                unused.append(opened(fact))
        if (equation := _by_compounding(scope, term)) is not None:
            return scope.rewrite(equation)
    scope.apply(laws.has_value, term)
    form = scope.keep(term)
    for general in (each for each in unused if len(each.of(term.data)) == 1):
        for place in list(_places(scope, general, [term])):
            _instantiate(scope, general.fact, place)
    return form


def _shift(scope: Scope, place: Term, name: Term) -> Ratio | None:
    """s, if `place` is `name` + s."""
    if place.loose or has(place, "call"):
        return None
    line = scope.algebra.linear(scope.sketch(name).normal(place), name)
    return line[1] if line is not None and line[0].constant == 1 else None


def _applies(scope: Scope, general: General, places: list[Term]) -> bool:
    values = dict(zip(general.variables, places, strict=True))
    for part in (substitute(each, values) for each in general.where):
        if part.op == "whole" and not scope.shows(part):
            return False
        if part.op in RELATIONS and not decide(scope, part):
            return False
    return True


def _by_hypothesis(scope: Scope, term: Term, general: General) -> Term | None:
    algebra, calls = scope.algebra, general.of(term.data)
    if len(calls[0].args) != len(term.args):
        return None
    if len(calls) == 1 and set(calls[0].args) == set(general.variables):
        places = [term.args[calls[0].args.index(name)] for name in general.variables]
        return _solved(scope, term, general, places)
    shifts = [_shift(scope, each.args[0], general.variables[0]) for each in calls]
    if not all(shift is not None for shift in shifts):
        return None
    known = [shift for shift in shifts if shift is not None]
    place = scope.normal(term.args[0])
    if len(calls) == 1:
        return _solved(scope, term, general, [algebra.term(place - known[0])])
    if set(general.claim.args) == set(calls) and len(calls) == 2:
        if abs(integer(known[0] - known[1]) or 0) != 1:
            return _by_period(scope, term, general, known)
    offsets = [integer(shift) for shift in known]
    scope.work.noticed.add("keeps_recurrences")
    if None in offsets or scope.work.hints.keeps_recurrences:
        return None
    return _by_recurrence(scope, term, general, sorted(x for x in offsets if x is not None))


def _solved(scope: Scope, term: Term, general: General, places: list[Term]) -> Term | None:
    """The value of `term`, from the instance of the hypothesis at `places`."""
    if not _applies(scope, general, places):
        return None
    claim = substitute(general.claim, dict(zip(general.variables, places, strict=True)))
    if claim.args[0] is term and len(general.of(term.data)) == 1:
        return instance(scope, general.fact, places)

    def derive(aside: Scope) -> Term:
        return facts.solved_for(aside, instance(aside, general.fact, places), term)

    return _aside(scope, term, derive)


def _aside(scope: Scope, unknown: object, derive: Callable[[Scope], Term]) -> Term | None:
    """A lemma, if it can be derived with one value, or a whole sequence, left as an unknown."""

    def with_unknown(aside: Scope) -> Term:
        aside.busy = frozenset(x for x in aside.busy if x not in aside.general) | {unknown}
        aside.searched.clear()
        return derive(aside)

    try:
        return scope.lemma(with_unknown)
    except Open as failure:
        if scope.is_refuted_by(failure):
            raise
        return None


def _by_recurrence(scope: Scope, term: Term, general: General, offsets: list[int]) -> Term | None:
    """Step towards the places 0 .. order - 1 after the variable part of the place."""
    algebra, order = scope.algebra, offsets[-1] - offsets[0]
    place = scope.normal(term.args[0])
    if not (is_polynomial(place) and signs.is_whole(scope, place)):
        return None
    offset = int(constant_term(place))
    if order == 1 and (place.constant is None or offset > _MAX_OFFSET):
        for start in (0, 1):
            if (equation := _by_first_order(scope, term, general, offsets[-1], start)) is not None:
                return equation
    if 0 <= offset < order or abs(offset) > _MAX_OFFSET:
        return None
    shift = offsets[-1] if offset > 0 else offsets[0]
    for nearer in range(0, offset, 1 if offset > 0 else -1):  # so that the steps do not nest
        if abs(nearer) >= _NESTED_STEPS:
            scope.normal(Term("call", (algebra.term(place - offset + nearer),), term.data))
    return _solved(scope, term, general, [algebra.term(place - shift)])


def _by_first_order(
    scope: Scope, term: Term, general: General, shift: int, start: int
) -> Term | None:
    """f(t) = a(t) f(t - 1) + b(t) is the sum of b(j) a(j + 1) ... a(t), by induction."""
    algebra, [last] = scope.algebra, term.args
    is_ranged = any(each.op in RELATIONS for each in general.where)
    if not scope.shows(last >= start) and (is_ranged or start):
        return None
    is_forward = decide(scope, last >= start)
    t = general.variables[0]
    sketch = scope.sketch(t)
    now, before = (Term("call", (algebra.term(algebra.atom(t) - k),), term.data) for k in (0, 1))
    difference = sketch.normal(substitute(gap(general.claim), {t: t - shift}))
    line = algebra.linear(difference, now)
    step = None if line is None else algebra.linear(-line[1] / line[0], before)
    if step is None:
        return None
    a, b = (abstract(algebra.term(each), t) for each in step)

    def growth(first: Term, end: Term) -> Term:
        return a(0) ** (end - first) if not a.args[0].loose else node("product", a, first + 1, end)

    def solution(first: Term, end: Term) -> Term:
        added = node("sum", function(lambda j: b(j) * growth(j, end)), first + 1, end)
        before, after = (Term("call", (place,), term.data) for place in (first, end))
        return equal(after, before * growth(first, end) + added)

    origin = lift(start)
    if is_forward:
        return _by_induction(
            scope, term.data, function(lambda j: solution(origin, j)), origin, last
        )
    equation = _by_induction(
        scope, term.data, function(lambda j: solution(-j, origin)), origin, -last
    )
    if equation is None:
        return None
    return _aside(scope, ("sequence", term.data), lambda x: facts.solved_for(x, equation, term))


def _by_induction(scope: Scope, name: object, claim: Term, first: Term, last: Term) -> Term | None:
    def derive(aside: Scope) -> Term:
        with aside.own():
            return aside.apply(logic.induction, claim, first, last)

    return _aside(scope, ("sequence", name), derive)


def _by_period(scope: Scope, term: Term, general: General, shifts: list[Ratio]) -> Term | None:
    """A periodic sequence is read within its first cycle."""
    algebra, [place] = scope.algebra, term.args
    period = algebra.term(shifts[0] - shifts[1])
    period = period if scope.shows(period > 0) else algebra.term(shifts[1] - shifts[0])
    if not all(map(scope.shows, (period > 0, whole(period), whole(place)))):
        return None
    cycles = scope.normal(node("floor", (place - 1) / period))
    if cycles.constant == 0:
        return None
    direction = 1 if decide(scope, algebra.term(cycles) >= 0) else -1

    def same(count: Term) -> Term:
        return equal(term, Term("call", (place - period * count * direction,), term.data))

    return _by_induction(
        scope, term.data, function(same), lift(0), algebra.term(cycles * direction)
    )


def _by_compounding(scope: Scope, term: Term) -> Term | None:
    """With P(t) the product of 1 + R(j), R(t) is P(t)/P(t - 1) - 1, and P is arbitrary."""
    letter = scope.work.hints.compounded.get(term.data)
    if letter is None or len(term.args) != 1 or not scope.shows(whole(term.args[0])):
        return None

    def derive(aside: Scope) -> Term:
        aside.letters.add(letter)
        product = node("running_product", letter, term.args[0])
        with aside.own():
            return facts.solved_for(aside, aside.apply(sums.running_step, product, False), term)

    scope.letters.add(letter)
    return _aside(scope, term, derive)


def instantiate_for(scope: Scope, value: Ratio) -> None:
    """Learn the instances of the general facts that speak of the atoms of `value`."""
    if not scope.general:
        return
    found = scope.algebra.atoms_of(value)
    defining = definitions(tuple(scope.general))
    for fact in scope.general:  # which grows, if an instance is general itself
        is_solved = fact in defining and ("sequence", defining[fact]) not in scope.busy
        if is_solved and scope.work.hints.keeps_recurrences:
            is_solved = len(opened(fact).of(defining[fact])) == 1
        if is_solved or fact in scope.busy:
            continue
        with scope.working_on(fact):
            for place in dict.fromkeys(_places(scope, opened(fact), found)):
                _instantiate(scope, fact, place)


def _instantiate(scope: Scope, fact: Term, place: Term) -> None:
    task = fact.args[0](place)
    if task in scope.noted or task in scope.searched:
        return
    scope.searched.add(task)
    if scope.manages(lambda: scope.learn(instance(scope, fact, [place]))):
        scope.noted.add(task)


def _places(scope: Scope, general: General, atoms: list[Term]) -> Iterator[Term]:
    algebra, name = scope.algebra, general.variables[0]
    calls = [x for x in subterms(*atoms) if x.op == "call"]
    is_matched = False
    for pattern in general.calls:
        for k, arg in enumerate(pattern.args):
            if name.data not in arg.names or (shift := _shift(scope, arg, name)) is None:
                continue
            is_matched = True
            for each in calls:
                is_alike = each.data == pattern.data and len(each.args) == len(pattern.args)
                if is_alike and not each.args[k].loose:
                    yield algebra.term(scope.normal(each.args[k]) - shift)
    shared = general.claim.names & {x for atom in atoms for x in atom.names}
    if not is_matched and (shared or calls or not general.claim.names - {name.data}):
        yield from scope.variables()
        yield from (x.args[1] for x in general.where if x.op in (">=", "<=") and x.args[0] is name)
    elif any(pattern.loose for pattern in general.calls):
        yield from scope.variables()
