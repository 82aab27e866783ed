"""The domain of each free name and each sequence of a claim."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sympy as sp

from symmakeham.notation.symbols.domain import Domain
from symmakeham.proof.checker.terms import (
    BINDERS,
    RELATIONS,
    Term,
    abstract,
    both,
    defined,
    function,
    implies,
    node,
    variable,
    whole,
)
from symmakeham.proof.parts import KINKS, has, subterms
from symmakeham.proof.stating import roles
from symmakeham.proof.stating.quantifiers import TIME
from symmakeham.proof.stating.ties import Hypothesis

_WHOLE_VALUED = ("add", "mul", "mod", "min", "max", "abs")


@dataclass(frozen=True)
class Remark:
    """A part of the domain that a reader may not expect. It is shown if a proof needs `facts`."""

    words: str
    facts: tuple[Term, ...] = ()


class Names:
    """The domain of each free name."""

    def __init__(
        self, goals: list[Term], hypotheses: list[Hypothesis], domain: Domain, by_convention: bool
    ) -> None:
        self.free = roles.variables(*goals)
        for each in hypotheses:
            self.free |= roles.variables(each.formula, *each.where) - set(each.variables)
        self.counts = {variable(each.name) for each in domain.counts} & self.free
        self.integers = {variable(each.name) for each in domain.integers} & self.free
        self.dates: set[Term] = set()  # integers from 0
        self.lengths: set[Term] = set()  # positive reals
        self.expected = self.counts | self.integers
        if by_convention:
            parts = [x for each in hypotheses for x in (each.formula, *each.where)]
            self._by_convention([*goals, *parts], domain)
        self.wholes = self.counts | self.integers

    def _by_convention(self, terms: list[Term], domain: Domain) -> None:
        real = {variable(own.name) for own in domain.own if _is_declared_real(own)}
        continuous, limits = roles.continuous(terms), roles.limits_of_sums(terms)
        by_role = (limits | roles.periods(terms)) & self.free
        named = {each for each in self.free if each.data in roles.COUNTS}
        counts = (named - real - continuous) | by_role | (roles.frequencies(terms) & self.free)
        places = roles.places(terms) | roles.signs_of_powers(terms)
        indices = {x for x in places if x.data in roles.INDICES} | ({TIME} & by_role)
        indices = (indices & self.free) - continuous - real - self.counts
        # An index that is a limit, as in Sum(..., (q, t + 1, n)), may be 0 as well.
        from_zero = {variable(x.name) for x in domain.own if x.is_nonnegative and not x.is_positive}
        indices |= from_zero & limits & self.free
        self.dates = indices & by_role
        self.lengths = (named & continuous) - by_role
        self.counts = (self.counts | counts) - indices - self.integers
        self.integers |= indices
        self.expected |= roles.frequencies(terms) | (named & (limits | roles.annuity_terms(terms)))
        self.expected -= real | roles.rounded(terms)

    def _facts(self, name: Term) -> tuple[Term, ...]:
        if name in self.counts:
            return whole(name), name >= 1
        if name in self.integers:
            return (whole(name), name >= 0) if name in self.dates else (whole(name),)
        return (name > 0,) if name in self.lengths else ()

    def facts(self) -> Iterator[Term]:
        for name in sorted(self.free, key=repr):
            yield from self._facts(name) or (defined(name),)

    def remarks(self) -> Iterator[Remark]:
        for name in sorted(self.free - self.expected, key=repr):
            if facts := self._facts(name):
                kind = "a positive integer" if name in self.counts else "an integer"
                kind = "positive" if name in self.lengths and name not in self.wholes else kind
                yield Remark(
                    f"{name.data} is {kind}" + (" from 0" if name in self.dates else ""), facts
                )


class Functions:
    """Which sequences are read between the integers, and which of those must be smooth."""

    def __init__(self, goals: list[Term], hypotheses: list[Hypothesis], wholes: set[Term]) -> None:
        self.real: set[object] = set()
        self.smooth: dict[object, None] = {}
        self.hypotheses = hypotheses
        equations = [x.formula for x in hypotheses if x.variables and x.formula.op == "="]
        self.with_equations = {x.data for x in subterms(*equations) if x.op == "call"}
        self.in_pieces = _in_pieces(equations)
        self._seen: set[Term] = set()
        for goal in goals:
            self._visit(goal, wholes, {})
        for each in hypotheses:
            self._visit(each.formula, wholes | set(each.variables), {})

    def _visit(self, term: Term, wholes: set[Term], moving: dict[object, str]) -> None:
        if term in self._seen or not has(term, "call"):
            return
        self._seen.add(term)
        if term.op == "call":
            if not all(_is_whole(arg, wholes) for arg in term.args):
                self.real.add(term.data)
            ways = {moving[name] for name in term.names if name in moving}
            is_needed = "derivative" in ways or (ways and term.data not in self.with_equations)
            if is_needed and len(term.args) == 1 and term.data not in self.in_pieces:
                self.smooth[term.data] = None
        for arg in term.args:
            if arg.op in BINDERS:
                name = variable((term.op, len(wholes), len(moving)))
                if term.op in ("sum", "product", "limit_whole"):
                    self._visit(arg(name), wholes | {name}, moving)
                else:
                    self._visit(arg(name), wholes, {**moving, name.data: term.op})
            else:
                self._visit(arg, wholes, moving)

    def _smooth(self, name: object) -> Term:
        return node("smooth", function(lambda x: Term("call", (x,), name)))

    def facts(self) -> Iterable[Term]:
        return map(self._smooth, self.smooth)

    def remarks(self) -> Iterator[Remark]:
        for name in self.smooth:
            yield Remark(f"{name} is a smooth function", (self._smooth(name),))
        bounded = any(TIME.data in x.formula.names and not x.variables for x in self.hypotheses)
        for each in self.hypotheses:
            if each.is_implicit and bounded:
                name = next(x.data for x in subterms(each.formula) if x.op == "call")
                words = f"the hypothesis on {name} holds for every t"
                yield Remark(words, (self.closed(each),))

    def closed(self, hypothesis: Hypothesis) -> Term:
        """It holds wherever its sides have values."""
        formula = hypothesis.formula
        if not hypothesis.variables:
            return formula
        calls = {x.data for x in subterms(formula) if x.op == "call"}
        indices = (
            roles.places([formula])
            | roles.limits_of_sums([formula])
            | roles.signs_of_powers([formula])
        )
        sides = formula.args if formula.op in RELATIONS else ()
        guards = [*hypothesis.where, *(defined(side) for side in sides if side.op != "number")]
        for name in reversed(hypothesis.variables):
            sort = [whole(name)] if name in indices and not calls & self.real else []
            formula = node("all", abstract(implies(both(*sort, *guards), formula), name))
            guards = []  # they belong to the innermost name
        return formula


def _in_pieces(equations: list[Term]) -> set[object]:
    """The functions that have several formulas, or one with a kink, and so may not be smooth."""
    formulas: dict[object, list[Term]] = {}
    for head, body in (sides for x in equations for sides in (x.args, x.args[::-1])):
        if head.op == "call" and head.names and not has(body, "call"):
            formulas.setdefault(head.data, []).append(body)
    return {name for name, found in formulas.items() if len(found) > 1 or has(found[0], *KINKS)}


def _is_whole(term: Term, wholes: set[Term]) -> bool:
    if term.op == "pow":
        return (term.args[1].integer or 0) > 0 and _is_whole(term.args[0], wholes)
    if term.op in _WHOLE_VALUED:
        return all(_is_whole(arg, wholes) for arg in term.args)
    return term in wholes or term.integer is not None or term.op in ("floor", "ceiling")


def _is_declared_real(own: sp.Symbol) -> bool:
    if own.is_integer is False or own.is_rational is False:
        return True
    return bool(own.is_real) and own.is_integer is None
