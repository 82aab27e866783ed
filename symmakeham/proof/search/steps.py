"""Functions defined by cases: each is resolved by the facts, or the case is split."""

import math

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import (
    NO_VALUE,
    ONE,
    Term,
    equal,
    gap,
    lift,
    node,
    nonzero,
    whole,
)
from symmakeham.proof.detours import Open, Residue, Split
from symmakeham.proof.search import conditions, facts, signs
from symmakeham.proof.search.facts import decide
from symmakeham.proof.search.polynomials import integer, number
from symmakeham.proof.search.purposes import Purpose
from symmakeham.proof.search.scope import Scope
from symmakeham.proof.search.waves import approximately

_MAX_STEPS = 400  # values of a floor that are tried one by one
_SIMPLE = 3  # terms of a polynomial that is worth a split into cases


def is_erratic(scope: Scope, value: Ratio) -> bool:
    """Whether it varies with an index in a way that no cut of the range can follow."""
    indices = scope.variables()
    return any(
        atom.op not in ("variable", "sin", "cos") and atom not in scope.periods
        and (atom.op != "pow" or atom.args[0].integer != -1)
        and (any(x.data in atom.names for x in indices) or (scope.is_sketch and bool(atom.names)))
        for atom in scope.algebra.atoms_of(value)
    )  # fmt: skip


def branch(scope: Scope, term: Term) -> Ratio:
    condition, then, otherwise = term.args
    found = facts.holds(scope, condition)
    if otherwise is NO_VALUE and not found:
        cases = [x for block in scope.chain() if block.variable is None for x in block.assumptions]
        reason = "it has no value in one of its cases"
        if found is False:
            raise scope.no_value(reason)
        if any(condition.names & each.names for each in cases):
            raise Split(condition) if scope.work.only_where_defined else Open(reason)
        conditions.adopt(scope, condition)
        found = True
    if found is not None:
        return scope.by(laws.branch, term, found)
    if not is_erratic(scope, scope.normal(gap(condition))):
        raise Split(condition)
    values = [scope.algebra.term(scope.normal(x)) for x in (gap(condition), then, otherwise)]
    if any(x.rational is None for x in values[1:]):
        raise Open("a case depends on an index in a way that is not linear")
    scope.apply(laws.has_value, term)
    return scope.keep(term)


def annuity(scope: Scope, term: Term) -> Ratio:
    """A rate of 0 is a case of its own, which need not be proved."""
    rate = term.args[1]
    if not scope.is_sketch and facts.holds(scope, equal(rate, 0)) is None:
        if scope.is_inside(rate):
            scope.require_for(Purpose.METHOD, nonzero(rate))
        else:
            raise Split(nonzero(rate), Purpose.METHOD)
    return scope.by(logic.unfold, term)


def absolute(scope: Scope, term: Term) -> Ratio:
    algebra, [argument] = scope.algebra, term.args
    value = scope.normal(argument)
    for relation in (argument >= 0, argument <= 0):
        if facts.holds(scope, relation):
            return scope.by(laws.absolute, term, relation.op == ">=")
    is_long = len(value.pair[0]) > _SIMPLE and any(
        atom.op in ("pow", "running_sum") for atom in algebra.atoms_of(value)
    )
    if not (is_long or is_erratic(scope, value)):
        # At a tie either sign will do, so cut as a derivation would: after floor(root).
        lines = (algebra.linear(value, index) for index in scope.variables())
        line = next(filter(None, lines), None)
        is_rising = line is not None and signs.sign(scope, line[0]).signs == signs.POSITIVE
        raise Split(argument <= 0 if is_rising else argument >= 0)
    scale = algebra.primitive(value)[0]
    canonical = algebra.term(value / scale)
    if canonical is not argument:
        return scope.by(laws.absolute_multiple, term, number(scale), canonical)
    return _bounded_atom(scope, term)


def _bounded_atom(scope: Scope, term: Term) -> Ratio:
    scope.apply(laws.has_value, term)
    form = scope.keep(term)
    for fact in scope.apply(laws.bounds, term).args:
        if fact.op not in ("whole", "=") and not scope.is_sketch:
            facts.note(scope, fact)
    return form


def entry(scope: Scope, term: Term) -> Ratio:
    place = integer(scope.normal(term.args[1]))
    if place is None:
        raise Open("a list is read at a place that is not a number")
    return scope.by(laws.entry, term, place)


def floor(scope: Scope, term: Term) -> Ratio:
    algebra = scope.algebra
    value = scope.normal(term.args[0])
    if (exact := value.constant) is not None:
        return scope.by(laws.floor, term, lift(int(exact.floor())))
    scale = math.lcm(*(int(each.q) for poly in value.pair for each in poly.coeffs()))
    period = algebra.bottom(value) * scale
    start = value if scope.is_sketch else _at_start(scope, value, period)
    quotient = algebra.sum(
        algebra.monomial(monomial) * int(math.trunc(coefficient))
        for monomial, coefficient in algebra.monomials(algebra.of(start.pair[0] // start.pair[1]))
        if all(whole(atom) in scope.facts for atom, _ in monomial)
    )
    rest = algebra.term(value - quotient)
    size = approximately(scope, start - quotient)
    guesses = (0, -1, 1) if size is None else (math.floor(size), round(size))
    for guess in guesses:
        if facts.holds(scope, rest >= guess) and facts.holds(scope, rest < guess + 1):
            return scope.by(laws.floor, term, algebra.term(quotient + guess))
    if scope.is_sketch or not _is_bounded(scope, value - quotient, start - quotient, period):
        return _opaque_floor(scope, term, quotient, value - quotient)
    if (value - quotient).pair[0].total_degree() > 1:
        _ask_for_a_remainder(scope, value - quotient)
    count = guesses[0]
    for _ in range(_MAX_STEPS):
        if not decide(scope, rest >= count):
            count -= 1
        elif decide(scope, rest >= count + 1):
            count += 1
        else:
            return scope.by(laws.floor, term, algebra.term(quotient + count))
    raise Open("a floor takes too many values")


def _ask_for_a_remainder(scope: Scope, value: Ratio) -> None:
    """Linear cases cannot follow a product of remainders, so take their values one by one."""
    for atom in scope.algebra.atoms_of(value):
        period = scope.periods.get(atom)
        for remainder in range(0 if period is None else period.integer or 0):
            decide(scope, equal(atom, remainder))


def _cycle(scope: Scope, value: Ratio, name: Term, period: Ratio) -> Ratio | None:
    """How far `name` must move for `value` to move by a whole number."""
    line = scope.algebra.linear(value, name)
    if whole(name) in scope.facts:
        is_exact = signs.is_whole(scope, period) and name not in scope.algebra.atoms_of(period)
        moved = scope.algebra.coefficients(value * period, name)[1:] if is_exact else []
        return period if moved and all(signs.is_whole(scope, each) for each in moved) else None
    if line is None or line[0].constant is None or name not in scope.variables():
        return None
    return scope.algebra.number(1 / abs(line[0].constant))


def _at_start(scope: Scope, value: Ratio, period: Ratio) -> Ratio:
    """`value`, with each index whose range lies within one cycle at its lower limit."""
    for block in scope.chain():
        index = block.variable
        if index is None or scope.algebra.varying(value, index) != [index]:
            continue
        if block.guard is not None:  # the index is near a point, or it is large
            if block.assumptions and block.assumptions[0].op == "!=":
                value = scope.algebra.compose(
                    value, {index: scope.normal(block.assumptions[0].args[1])}
                )
            continue
        ends = {
            each.op[0]: each.args[1] for each in block.assumptions[0].args if len(each.args) > 1
        }
        cycle = _cycle(scope, value, index, period)
        if cycle is not None and "<" in ends and ">" in ends:
            if scope.shows(ends["<"] - ends[">"] <= scope.algebra.term(cycle)):
                value = scope.algebra.compose(value, {index: scope.normal(ends[">"])})
    return value


def _is_bounded(scope: Scope, rest: Ratio, start: Ratio, period: Ratio) -> bool:
    """Whether `rest` spans a few whole numbers only. Asks for a remainder, if that would tell."""
    algebra, indices = scope.algebra, scope.variables()
    unknowns = sorted(algebra.atoms_of(start), key=lambda x: x not in indices)
    if not scope.shows(algebra.term(period) > 0):
        return False
    for name in unknowns:
        if name in algebra.atoms_of(period) and name not in indices:
            continue
        cycle = _cycle(scope, start, name, period)
        is_unknown = name.op == "variable" or name in scope.periods
        if (
            cycle is None
            or not is_unknown
            or (name not in indices and not _is_exact(scope, start, period))
        ):
            return False
        own = scope.periods.get(name)
        if own is None or not (own.integer is not None or scope.is_equal(scope.normal(own), cycle)):
            raise Residue(name, algebra.term(cycle))
    is_over_period = unknowns and all(name in algebra.atoms_of(period) for name in unknowns)
    return bool(algebra.atoms_of(rest)) and (not is_over_period or _is_exact(scope, start, period))


def _is_exact(scope: Scope, value: Ratio, period: Ratio) -> bool:
    return signs.is_whole(scope, value * period) and signs.is_whole(scope, period)


def _opaque_floor(scope: Scope, term: Term, quotient: Ratio, rest: Ratio) -> Ratio:
    algebra = scope.algebra
    inside = algebra.term(rest)
    if rest.pair[0].leading_coefficient() < 0 and not (scope.is_inside(inside) or scope.is_sketch):
        mirror = node("floor", algebra.term(-rest))
        is_exact = decide(scope, -inside <= mirror)
        value = algebra.term(quotient) - mirror
        return scope.by(laws.floor, term, value if is_exact else value - ONE)
    if inside is not term.args[0]:
        return scope.by(laws.floor, term, algebra.term(quotient) + node("floor", inside))
    return _bounded_atom(scope, term)


def divide(scope: Scope, value: Term, period: Term) -> None:
    """Write an unknown as period * quotient + remainder, with those two as the new unknowns."""
    quotient, remainder = node("floor", value / period), node("mod", value, period)
    _bounded_atom(scope, quotient)
    scope.by(logic.unfold, remainder)
    equation = equal(value, period * quotient + remainder)
    found = [remainder >= 0, remainder < period]
    if scope.shows(value >= 0):
        above = gap(quotient + 1 > value / period) + value / period
        scope.establish(value / period >= 0)
        scope.cite(logic.rearrange, (quotient + 1 > 0, above), quotient + 1 > 0)
        found.append(quotient + 1 > 0)
    for fact in (equation, *found):
        scope.apply(logic.restate, fact)
    scope.apply(logic.same_whole, remainder, value - period * quotient)
    scope.periods.update({quotient: None, remainder: period})
    scope.pending += found
    facts.start_again(scope, equation)
