"""What a term of the claim needs in order to have a value: shown if it can be, else assumed."""

from symmakeham.proof.checker.context import is_arithmetic
from symmakeham.proof.checker.definitions import meaning
from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import logic, sums
from symmakeham.proof.checker.terms import (
    RELATIONS,
    Term,
    abstract,
    both,
    gap,
    implies,
    node,
    nonzero,
    substitute,
)
from symmakeham.proof.detours import Contradiction, Detour, Open, Split
from symmakeham.proof.parts import has
from symmakeham.proof.search import facts, signs
from symmakeham.proof.search.polynomials import constant_term, is_polynomial
from symmakeham.proof.search.purposes import Purpose
from symmakeham.proof.search.scope import Scope

_REASONS = {
    "!=": "it may divide by zero",
    ">": "the base of a fractional power, or the argument of a logarithm, may not be positive",
}


def require(scope: Scope, formula: Term) -> None:
    """`formula` compares a term with 0, or says that it has a value."""
    if scope.is_sketch:
        return
    if formula.op == "defined":
        if formula not in scope.facts:
            adopt(scope, formula)
        return
    if formula in scope.facts:
        facts.note(scope, formula)
        return
    if formula.op == "!=" and formula.args[0].op == "product":
        require_factors(scope, formula.args[0])
    scope.normal(gap(formula))
    if not scope.shows(formula):
        pieces = _pieces(scope, formula)
        asks_more = formula.op == ">" and len(pieces) > 1  # two negative factors would do too
        for piece in pieces:
            scope.require_for(Purpose.PART if asks_more else Purpose.VALUE, piece)
        if formula.args[0].op == "pow" and formula.args[0].args[1].integer is None and pieces:
            scope.apply(laws.power_sign, formula.args[0], formula.op)
        elif pieces and formula.op == "!=" and is_arithmetic(formula.args[0]):
            scope.cite(logic.restate, (formula,), formula)  # by the rule of signs
        if not (pieces and scope.shows(formula)):
            adopt(scope, formula)
            scope.establish(formula)
    if formula.op == "!=" and formula in scope.facts:
        facts.note(scope, formula)


def require_factors(scope: Scope, product: Term) -> None:
    """No factor of the product may be zero."""
    block, index = scope.enter()
    try:
        block.assume(sums.inside(product)(index))
        require(block, nonzero(product.args[0](index)))
    except Detour:
        return  # the product as a whole may still be shown, or assumed, not to be zero
    finally:
        scope.catch_up()


def _pieces(scope: Scope, formula: Term) -> list[Term]:
    """Simpler requirements on the parts of the term as it is written, which imply this one."""
    term = formula.args[0]
    if term.op in ("discount_factor", "discount_rate", "held", "sqrt", "exp"):
        return [node(formula.op, meaning(term) or term, 0)]
    if (
        term.op in ("log", "force_of_interest", "nominal_rate", "nominal_discount")
        and formula.op == "!="
    ):
        return [nonzero(term.args[0] - 1 if term.op == "log" else term.args[0])]
    if term.op == "pow":
        is_even = term.args[1].integer is not None and term.args[1].integer % 2 == 0
        is_whole = signs.is_whole(scope, scope.normal(term.args[1]))
        if formula.op == ">" and is_whole and term.args[1].integer is None:
            return []
        return [nonzero(term.args[0]) if is_even else node(formula.op, term.args[0], 0)]
    if term.op != "mul":
        return []
    pieces = [node(formula.op, factor, 0) for factor in term.args]
    if formula.op == "!=":
        return pieces
    unknown = [piece for piece in pieces if not scope.shows(piece)]
    is_growth = all(_is_growth_factor(scope, piece.args[0]) for piece in unknown)
    return unknown if len(unknown) == 1 or is_growth else []


def _is_growth_factor(scope: Scope, term: Term) -> bool:
    """Whether it reads as 1 plus a rate, or as the inverse of that."""
    value = scope.normal(term)
    if value.pair[0].is_constant() and value.constant is None:
        value = value**-1
    return is_polynomial(value) and constant_term(value) > 0 and len(value.pair[0]) > 1


def adopt(scope: Scope, formula: Term, *, is_forced: bool = False) -> None:
    """Make the formula a condition of the whole proof, or a guard on the variable of a limit."""
    if formula in scope.facts and not is_forced:
        return
    blocks = list(scope.chain())
    owner = next((x for x in blocks if x.variable and x.variable.data in formula.names), None)
    if owner is not None and owner.guard is not None and formula.op in _REASONS:
        spread(scope, owner, owner.guard(formula))
    elif scope.is_own and not _may_be_guarded(scope, owner, formula):
        raise Open(_REASONS.get(formula.op, "a series may not converge"))
    elif owner is None and scope.work.only_where_defined:
        _within_the_case(scope, formula)
    elif owner is None:
        scope.work.conditions.setdefault(formula, _purpose(scope))
        spread(scope, blocks[-1], [formula])
    else:
        _for_every(scope, owner, formula)


def _purpose(scope: Scope) -> Purpose:
    """What one case needs, or the terms of a range that may be empty, the rest may not."""
    is_partial = any(block.assumptions for block in scope.chain())
    is_for_value = scope.work.purpose is Purpose.VALUE
    return Purpose.PART if is_partial and is_for_value else scope.work.purpose


def _within_the_case(scope: Scope, formula: Term) -> None:
    """Assume only what gives the claim a value. Anything else is a split into cases."""
    purpose = scope.work.purpose
    is_comparison = formula.op in RELATIONS
    is_false = is_comparison and facts.holds(scope, formula) is False
    case = next(block for block in scope.chain() if not block.variables())
    if purpose in (Purpose.METHOD, Purpose.DECAY) or (
        purpose is Purpose.ROOT and not is_comparison
    ):
        if is_false or not is_comparison:
            raise Open("a method needs more than the claim does")
        raise Split(formula)
    if is_false:
        raise Contradiction(scope, formula)
    if purpose is Purpose.ROOT:  # a base of 0 is a case of its own
        if formula.op == ">":
            spread(scope, case, [Term(">=", formula.args)])
        if not scope.shows(formula):
            raise Split(formula)
    spread(scope, case, [formula])


def _may_be_guarded(scope: Scope, owner: Scope | None, formula: Term) -> bool:
    """Whether it holds along an integral's range once the variable of a limit is near enough."""
    if (
        owner is None
        or not owner.assumptions
        or has(owner.assumptions[0], "whole")
        or has(formula, "call")
    ):
        return False
    return any(block.guard is not None for block in owner.chain() if block is not owner)


def spread(scope: Scope, owner: Scope, formulas: list[Term]) -> None:
    """Tell the blocks from `scope` out to `owner` of assumptions that the last has gained."""
    for block in scope.chain():
        for formula in formulas:
            block.record(formula)
            if block is not scope:
                block.pending.append(formula)
        if block is owner:
            break
    for formula in formulas:
        scope.learn(formula)


def _for_every(scope: Scope, owner: Scope, formula: Term) -> None:
    name = owner.variable
    assert name is not None
    if not owner.assumptions:  # the variable of a derivative, which has no range
        raise Open("a series may not converge near this point")
    where = owner.assumptions[0]
    if not has(where, "whole") and not has(formula, "call"):
        with scope.work.requiring_for(Purpose.PART):  # an integral may be improper
            _at_both_ends(scope, owner, formula)
        return
    bounds = [
        _widened(owner, each, formula) for each in (where.args if where.op == "and" else [where])
    ]
    general = node("all", abstract(implies(both(*filter(None, bounds)), formula), name))
    adopt(scope, general)
    scope.learn(scope.apply(logic.detach, scope.apply(logic.specialise, general, name)))


def _at_both_ends(scope: Scope, owner: Scope, formula: Term) -> None:
    """A line has no zero between two places at which it has the same sign."""
    name, where = owner.variable, owner.assumptions[0]
    assert name is not None
    algebra = scope.algebra
    factors = algebra.factor(scope.normal(gap(formula)))[1] if formula.op in _REASONS else []
    lines = [
        x
        for x, _ in factors
        if algebra.varying(x, name) and not scope.shows(nonzero(algebra.term(x)))
    ]
    if len(where.args) != 2 or where.op != "and" or not all(algebra.linear(x, name) for x in lines):
        lines = []
    for line in map(algebra.term, lines):
        ends = [algebra.term(scope.normal(substitute(line, {name: x.args[1]}))) for x in where.args]
        is_positive = facts.holds(scope, ends[0] > 0)
        is_positive = facts.holds(scope, ends[1] > 0) if is_positive is None else is_positive
        if is_positive is None:
            require(scope, ends[0] * ends[1] > 0)
            is_positive = facts.decide(scope, ends[0] > 0)
        for end in ends:
            require(scope, (end if is_positive else -end) > 0)
    if not scope.shows(formula):
        raise Open(f"{_REASONS.get(formula.op, 'it may have no value')} within the range")


def _widened(owner: Scope, bound: Term, formula: Term) -> Term | None:
    """A bound on an index, over all the values of the outer indices that the formula lacks."""
    for block in owner.chain():
        name = block.variable
        if block is owner or name is None or name.data not in bound.names - formula.names:
            continue
        line = owner.algebra.linear(owner.normal(bound.args[1]), name)
        if bound.op not in (">=", "<=") or line is None or line[0].constant is None:
            return bound
        wanted = bound.op if line[0].constant > 0 else {">=": "<=", "<=": ">="}[bound.op]
        ends = [each.args[1] for each in block.assumptions[0].args if each.op == wanted]
        if not ends:
            return None
        bound = node(bound.op, bound.args[0], substitute(bound.args[1], {name: ends[0]}))
    return bound
