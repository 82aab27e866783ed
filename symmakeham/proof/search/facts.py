"""Working facts into what a scope knows: signs, equations, and unknowns that are solved for."""

from symmakeham.proof.checker.context import ANY, Signs
from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import NEGATION, RELATIONS, Term, equal, gap, nonzero, whole
from symmakeham.proof.detours import Contradiction, Open, Split
from symmakeham.proof.parts import has, occurs
from symmakeham.proof.search import linear, signs
from symmakeham.proof.search.polynomials import is_polynomial, key, same
from symmakeham.proof.search.scope import Row, Scope, Signed
from symmakeham.proof.search.signs import NOT_ZERO, NOUGHT


def learn(scope: Scope, fact: Term) -> None:
    if fact.op == "and":
        for part in fact.args:
            learn(scope, part)
    elif fact.op == "all":
        if fact not in scope.general:
            scope.general.append(fact)
            scope.learned.append(fact)
    elif fact.op == "or":
        if not any(part in scope.facts for part in fact.args):
            raise Split(fact)
    elif fact.op == "not" and fact.args[0].op in RELATIONS:
        learn(scope, scope.apply(logic.negate, fact.args[0]))
    elif fact.op in RELATIONS:
        products = list(scope.products_of_signs)
        note(scope, fact)
        scope.learned.append(fact)
        for entry in products:  # the new fact may give the sign of one of their factors
            if entry in scope.products_of_signs and _known_factors(scope, entry[0]) != entry[2]:
                scope.products_of_signs.remove(entry)
                note_sign(scope, *entry[:2])


def _known_factors(scope: Scope, value: Ratio) -> list[Signs]:
    return [signs.known(scope, factor).signs for factor, _ in scope.algebra.factor(value)[1]]


def note(scope: Scope, relation: Term) -> None:
    """Work in a relation that the checker has as a fact."""
    if relation not in scope.noted:
        term = gap(relation)
        value = scope.normal(term)
        scope.noted.add(relation)
        note_sign(scope, value, Signed(RELATIONS[relation.op], term))


def note_sign(scope: Scope, value: Ratio, reason: Signed) -> None:
    if reason.signs == ANY:
        return
    if (number := value.constant) is not None:
        if signs.constant(number).signs.isdisjoint(reason.signs):
            raise Contradiction(scope, equal(reason.term, 0))
        return
    if not is_polynomial(value):
        scope.quotients.update({key(value): reason, key(-value): signs.negated(reason)})
    if 0 not in reason.signs:
        _note_factors(scope, value, reason)
        if reason.signs == NOT_ZERO:
            return
    poly, why = _without_idle_factors(scope, value, reason)
    if poly.constant is not None:
        note_sign(scope, poly, why)
    else:
        _note_polynomial(scope, poly, why)


def _without_idle_factors(scope: Scope, value: Ratio, reason: Signed) -> tuple[Ratio, Signed]:
    """Divide by the factors that cannot matter, and keep the rest as one polynomial."""
    scale, factors = scope.algebra.factor(value)
    parts, poly = [reason, signs.constant(1 / scale)], scope.algebra.one
    for factor, count in factors:
        found = signs.known(scope, factor)
        if len(factors) > 1 and (count < 0 or len(found.signs) > 1):
            found = signs.sign(scope, factor)
        is_even = count % 2 == 0
        if 0 not in found.signs and (len(found.signs) == 1 or is_even or reason.signs == NOUGHT):
            if len(factors) > 1 or count > 1:
                parts.append(signs.raised(found, -count))
                continue
        if count < 0:  # of unknown sign, so multiply by its square
            parts.append(signs.raised(found, -2 * count))
        poly *= factor ** abs(count)
    if poly.constant is None and not any(same(poly, factor) for factor, _ in factors):
        scope.products_of_signs.append((value, reason, _known_factors(scope, value)))
    return poly, signs.times(*parts)


def _note_factors(scope: Scope, value: Ratio, reason: Signed) -> None:
    """No factor of a value that is not zero is zero."""
    algebra = scope.algebra
    scale, factors = algebra.factor(value)
    for factor, count in factors:
        if 0 not in signs.known(scope, factor).signs:
            continue
        if len(factors) == 1 and count == 1:
            found = signs.times(Signed(NOT_ZERO, reason.term), signs.constant(1 / scale))
        else:
            term, other = algebra.term(factor), algebra.factored_term(value / factor)
            scope.normal(other)
            scope.cite(logic.cofactor, (reason.term, term, other), nonzero(term))
            found = Signed(NOT_ZERO, term)
        scope.known[key(factor)] = signs.meet(scope, signs.known(scope, factor), found)
        if reason.signs == NOT_ZERO and factor.pair[0].total_degree() == 1:
            _note_polynomial(scope, factor, found)


def _note_polynomial(scope: Scope, poly: Ratio, reason: Signed) -> None:
    if poly.pair[0].total_degree() == 1 and reason.signs != NOUGHT:
        # Only the opposite sign can add to this one: a contradiction, or an equation.
        against = [d for d in (1, -1) if reason.signs == NOT_ZERO or d not in reason.signs]
        signs.search(scope, poly, signs.QUICK, against)
    elif poly.pair[0].total_degree() == 1:
        signs.sign(scope, poly)
    before = signs.known(scope, poly)
    found = scope.known[key(poly)] = signs.meet(scope, before, reason)
    if found.signs == NOUGHT:
        scope.equations.append((poly, found.term))
    scope.searched.clear()
    for direction in (1, -1):
        if -direction not in found.signs:
            side, why = (poly, found) if direction > 0 else (-poly, signs.negated(found))
            rounded = signs.rounded(scope, side, why)
            if rounded is None:
                _add_row(scope, side, why)
            else:
                note_sign(scope, *rounded)


def _add_row(scope: Scope, poly: Ratio, reason: Signed) -> None:
    algebra = scope.algebra
    row = Row(poly, frozenset(algebra.atoms_of(poly)), reason, linear.line(algebra, poly))
    earlier = [x for x in scope.rows if x.line and x.atoms == row.atoms and len(x.atoms) > 1]
    if any(same(each.poly, poly) and each.reason.signs <= reason.signs for each in scope.rows):
        return
    scope.rows.append(row)
    # Two facts about the same atoms may cancel one of them only in part each.
    for other in earlier if row.line else ():
        assert row.line is not None and other.line is not None
        for atom in algebra.atoms_of(poly):
            if (weight := -row.line[atom] / other.line[atom]) > 0:
                why = signs.plus(reason, signs.times(signs.constant(weight), other.reason))
                note_sign(scope, poly + other.poly * weight, why)


def holds(scope: Scope, relation: Term) -> bool | None:
    """Whether the relation is shown to be true, or false, or neither."""
    if relation in scope.facts:
        return True
    opposite = Term(NEGATION[relation.op], relation.args)
    if opposite in scope.facts:
        return False
    allowed = RELATIONS[relation.op]
    wanted = NOT_ZERO if relation.op in ("=", "!=") else allowed
    found = scope.signed(scope.normal(gap(relation)), wanted).signs
    return True if found <= allowed else False if found.isdisjoint(allowed) else None


def decide(scope: Scope, relation: Term) -> bool:
    if (found := holds(scope, relation)) is None:
        raise Split(relation)
    return found


def is_nonzero(scope: Scope, value: Ratio) -> bool:
    """Decide it factor by factor, so that a case in which it is zero can be solved."""
    factors = [x for x, count in scope.algebra.factor(value)[1] if count > 0]
    return value.constant != 0 and all(
        decide(scope, nonzero(scope.algebra.term(x))) for x in factors
    )


def pin(scope: Scope) -> bool:
    """Solve an equation for one unknown, and start again from the facts without it."""
    for poly, reason in scope.equations:
        if (solved := _solved(scope, poly, reason)) is not None:
            start_again(scope, solved)
            return True
    return False


def take_in(scope: Scope) -> None:
    """Work in every pending fact, and solve the equations among them."""
    scope.catch_up()
    while pin(scope):
        scope.catch_up()
    if scope.pending:
        fact = scope.pending[0]
        scope.learn(fact)  # which asks for its cases, and may work in the others
        scope.pending = [each for each in scope.pending if each is not fact]
        take_in(scope)


def solved_for(scope: Scope, equation: Term, atom: Term) -> Term:
    """A known equation that is linear in an atom, as a formula for that atom."""
    algebra = scope.algebra
    value = scope.normal(gap(equation))
    line = algebra.coefficients(value, atom)
    if len(line) != 2 or atom in algebra.atoms_of(algebra.bottom(value)):
        raise Open("an equation is not linear in its unknown")
    slope = [x for x, count in algebra.factor(line[1])[1] if count > 0]
    for relation in (nonzero(algebra.term(factor)) for factor in slope):
        if not has(relation, "call") and holds(scope, relation) is None:
            raise Split(relation)
    with scope.own():
        scope.require(nonzero(algebra.term(line[1])))
        solution = equal(atom, algebra.term(-line[0] / line[1]))
        multiple = gap(equation) * algebra.term(line[1] ** -1)
        scope.normal(gap(solution) - multiple)
    scope.cite(logic.rearrange, (solution, multiple), solution)
    return solution


def start_again(scope: Scope, *solved: Term) -> None:
    """Drop what was computed, and take the `solved` equations as the values of their left sides."""
    scope.pins.update({equation.args[0]: equation for equation in solved})
    facts, scope.learned = dict.fromkeys(scope.learned + scope.pending), []
    scope.forget()
    # The values of solved unknowns may need the other facts, to be brought to normal form.
    # The general facts come before all, since they give the sequences their values.
    scope.pending = sorted(
        facts, key=lambda fact: (fact.op != "all", any(occurs(x, fact) for x in scope.pins))
    )


def _solved(scope: Scope, poly: Ratio, reason: Term) -> Term | None:
    algebra = scope.algebra
    unknowns = [x for x in algebra.atoms_of(poly) if x.op == "variable" or x in scope.periods]
    inner = scope.variables()
    if any(scope.is_inside(x) for x in algebra.atoms_of(poly) if x not in unknowns):
        return None  # the hypothesis of an induction is for its step, and defines nothing
    unknowns.sort(
        key=lambda x: (
            x not in inner,
            whole(x) in scope.facts,
            sum(x in row.atoms for row in scope.rows),
        )
    )
    for unknown in unknowns:
        line = algebra.linear(poly, unknown)
        if line is None or 0 in (slope := signs.sign(scope, line[0], NOT_ZERO)).signs:
            continue
        value = -line[1] / line[0]
        if whole(unknown) in scope.facts and not signs.is_whole(scope, value):
            continue
        equation = equal(unknown, algebra.term(value))
        scope.normal(equation.args[1])
        scope.cite(logic.rearrange, (equation, reason / slope.term), equation)
        return equation
    return None
