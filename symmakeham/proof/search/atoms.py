"""What can be said of the size of an atom: worked in only when a sign depends on it."""

from functools import partial

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import limits, logic, sums
from symmakeham.proof.checker.terms import ONE, ZERO, Term, both, function, node
from symmakeham.proof.parts import has, subterms
from symmakeham.proof.search import facts, signs
from symmakeham.proof.search.scope import Scope

_SCALE = 100_000
_LEADING_DIGITS = {"pi": 314_159, "e": 271_828}  # each times the scale, rounded down


def describe(scope: Scope, value: Ratio) -> None:
    found = scope.algebra.atoms_of(value)
    for atom in reversed(found):
        if ("described", atom) in scope.searched or atom in scope.busy:
            continue
        with scope.working_on(atom), scope.own():
            if atom.op == "pow":
                _power(scope, atom, found)
            elif atom.op == "log":
                _logarithm(scope, atom, found)
            elif atom.op in ("sin", "cos") and atom.names:
                for bound in laws.bounds(atom)[1].args[:2]:
                    facts.note(scope, bound)
            elif atom.op in ("running_sum", "running_product"):
                _running(scope, atom)
            elif atom.op == "product":
                note_termwise(scope, atom)
            elif atom.op in ("pi", "e"):
                _constant(scope, atom)
    scope.searched.update(("described", atom) for atom in found)


def _constant(scope: Scope, atom: Term) -> None:
    low = _LEADING_DIGITS[atom.op]
    for bound in (atom * _SCALE > low, atom * _SCALE < low + 1):
        facts.note(scope, scope.apply(logic.numbers, bound))


def _relation(scope: Scope, term: Term) -> str | None:
    """The strongest relation to 0 that the term is known to have."""
    value = scope.normal(term)
    describe(scope, value)
    return signs.OPS.get(signs.sign(scope, value).signs)


def note_power_sign(scope: Scope, atom: Term) -> str | None:
    op = signs.OPS.get(signs.sign(scope, scope.normal(atom.args[0])).signs)
    op = "!=" if op == "<" else op
    if op in (">", ">=", "!=") and not scope.is_sketch:
        facts.note(scope, scope.apply(laws.power_sign, atom, op))
    return op


def _power(scope: Scope, atom: Term, others: list[Term]) -> None:
    base, exponent = atom.args
    describe(scope, scope.normal(base))
    if base.integer == -1:
        for bound in (atom <= 1, atom >= -1):  # since (1 - s)^2 = 2 (1 - s)
            square = (1 - atom) ** 2 / -2 if bound.op == "<=" else (1 + atom) ** 2 / 2
            scope.cite(logic.rearrange, (bound, square), bound)
            facts.note(scope, bound)
        return
    if note_power_sign(scope, atom) != ">":
        return
    pairs = [(ONE, exponent)]
    pairs += [(x.args[0], exponent) for x in others if x.op == "pow" and x.args[1] is exponent]
    if scope.shows(exponent >= 1):
        pairs.append((ONE, exponent - 1))
    for other, power in pairs:
        if other is not base and scope.shows(other > 0):
            if (op := _relation(scope, (base - other) * power)) is not None:
                facts.note(scope, scope.apply(laws.compare_powers, op, base, other, power))
    for other in others:
        if other.op == "pow" and other.args[0] is base and other is not atom:
            power = exponent - other.args[1]
            if (op := _relation(scope, (base - 1) * power)) is not None:
                facts.note(scope, scope.apply(laws.compare_powers, op, base, ONE, power))


def _logarithm(scope: Scope, atom: Term, others: list[Term]) -> None:
    [argument] = atom.args
    for other in (ONE, *(x.args[0] for x in others if x.op == "log" and x is not atom)):
        if (op := _relation(scope, argument - other)) is not None:
            facts.note(scope, scope.apply(laws.compare_logarithms, op, argument, other))


def _running(scope: Scope, atom: Term) -> None:
    letter, last = atom.args
    if signs.known(scope, scope.algebra.atom(atom)).signs <= signs.NOT_NEGATIVE:
        return
    ordered = {x.data for fact in scope.general if _is_order(fact) for x in subterms(fact)}
    is_hopeless = any(x.op == "call" and x.data not in ordered for x in subterms(letter))
    is_hopeless = is_hopeless and not has(letter, "abs") and not _is_power(letter)
    if not is_hopeless and "termwise" not in scope.busy and scope.shows(last >= 0):
        with scope.working_on("termwise"):
            note_termwise(scope, node(atom.op.removeprefix("running_"), letter, 1, last))


def _is_power(letter: Term) -> bool:
    return letter.args[0].op == "pow" and letter.args[0].args[1].integer is None


def _is_order(fact: Term) -> bool:
    """Whether a fact with "for every" is an inequality."""
    while fact.op == "all":
        fact = fact.args[0].args[0].args[1]
    return fact.op not in ("=", "!=")


def note_termwise(scope: Scope, term: Term) -> Term | None:
    """A fact about the sign of a sum, product or integral, from the sign of its terms."""
    ops = (">", ">=") if term.op == "product" else (">", ">=", "<", "<=")
    for op in ops:
        if scope.manages(partial(scope.apply, sums.termwise, term, op)):
            facts.note(scope, node(op, term, 0))
            return node(op, term, 0)
    return None


def note_series(scope: Scope, term: Term) -> None:
    """A series of terms that are not negative is at least its first term."""
    partial = term.args[0](ZERO)
    if partial.op != "sum" or term.args[0] is not function(
        lambda last: node("sum", partial.args[0], partial.args[1], last)
    ):
        return
    body, first, _ = partial.args

    def at_least_first() -> None:
        block, last = scope.enter()
        block.assume(both(limits.on_the_way(term, last), last >= first))
        rest = node("sum", body, first + 1, last)
        block.apply(sums.termwise, rest, ">=")
        bound = term.args[0](last) >= body(first)
        block.apply(logic.rearrange, bound, rest)
        scope.conclude(block, bound)
        facts.note(scope, scope.apply(limits.limit_bound, term, body(first), first))

    scope.manages(at_least_first)
