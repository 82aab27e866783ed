"""From a claim as people write it to a statement that leaves nothing implicit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from symmakeham.budget import within
from symmakeham.errors import InputError, LimitError
from symmakeham.notation.symbols.domain import Domain
from symmakeham.proof.checker.replay import Statement
from symmakeham.proof.checker.terms import (
    TRUE,
    Term,
    both,
    variable,
)
from symmakeham.proof.stating import roles
from symmakeham.proof.stating.domains import Functions, Names, Remark
from symmakeham.proof.stating.quantifiers import hypotheses_of, refuse_doubt
from symmakeham.proof.stating.reading import E_TWICE, Definition, Reading
from symmakeham.proof.stating.sources import Source, from_sympy
from symmakeham.proof.stating.ties import Hypothesis, Ties, names_in

_SECONDS = 30.0  # for reading, since nested definitions can grow exponentially


@dataclass(frozen=True)
class Claim:
    """`steps` together are the goal of the statement."""

    statement: Statement
    steps: tuple[Term, ...]
    remarks: tuple[Remark, ...] = ()
    rate: Term | None = None
    rate_bounds: frozenset[Term] = frozenset()
    domain: Domain = field(default_factory=Domain)
    bound_names: Mapping[Term, str] = field(default_factory=dict)

    def about(self, *steps: Term) -> "Claim":
        """The same hypotheses and domain, with only these steps as the goal."""
        statement = Statement(self.statement.hypotheses, both(*steps))
        return replace(self, statement=statement, steps=steps)


def elaborate(
    goals: Sequence[Source],
    given: Sequence[Source],
    domain: Domain,
    *,
    rate: str | None = None,
    definitions: Mapping[tuple[str, int], Definition] | None = None,
    by_convention: bool = True,
    also: Sequence[Term] = (),
) -> Claim:
    """`domain` is what the caller declared. With `by_convention`, names and roles add to it.

    The names of `also` belong to the claim too.
    """
    try:
        return within(
            _SECONDS,
            lambda: _elaborated(goals, given, domain, rate, definitions or {}, by_convention, also),
            "Reading the claim",
        )
    except RecursionError:
        raise LimitError("The definitions of the claim are nested too deeply.") from None


def _elaborated(
    goals: Sequence[Source],
    given: Sequence[Source],
    domain: Domain,
    rate: str | None,
    definitions: Mapping[tuple[str, int], Definition],
    by_convention: bool,
    also: Sequence[Term],
) -> Claim:
    reading = Reading(definitions)
    hypotheses = [each for source in given for each in hypotheses_of(reading, source)]
    if ties := Ties.of(hypotheses).equations:
        claimed = names_in(*map(reading.read, goals))
        reading = Reading(definitions, Ties(ties, claimed))
        hypotheses = [each for source in given for each in hypotheses_of(reading, source)]
    steps = tuple(reading.read(goal) for goal in goals)
    if by_convention:
        refuse_doubt(hypotheses, list(steps))
    names = Names([*steps, *also], hypotheses, domain, by_convention)
    if reading.has_e_as_base and variable("e") in names.free:
        raise InputError(E_TWICE)
    known = [Reading().read(from_sympy(each)) for each in (*domain.requires, *domain.assumed)]
    if by_convention:
        counts = [variable(each.name) >= 1 for each in domain.counts]
        hypotheses = [_as_declared(each, counts, known) for each in hypotheses]
    functions = Functions(list(steps), hypotheses, names.wholes)
    facts = [*names.facts(), *functions.facts()]
    rates = [x for x in dict.fromkeys([rate, *reading.rates]) if x and (x, 0) not in definitions]
    rates = [x for x in rates if variable(x) in names.free]
    bounds = [variable(x) > -1 for x in rates]
    facts += [*bounds, *(each for each in known if roles.variables(each) <= names.free)]
    facts += [functions.closed(each) for each in hypotheses]
    remarks = [*names.remarks(), *functions.remarks()]
    remarks += [
        Remark(f"{x} goes to its limit through the integers") for x in sorted(reading.whole_limits)
    ]
    statement = Statement(tuple(x for x in dict.fromkeys(facts) if x is not TRUE), both(*steps))
    return Claim(
        statement,
        steps,
        tuple(remarks),
        variable(rate) if rate in rates else None,
        frozenset(bounds),
        domain,
        reading.bound_names,
    )


def _as_declared(hypothesis: Hypothesis, counts: list[Term], known: list[Term]) -> Hypothesis:
    """With a t that is declared positive, "for every t" is about those alone."""
    where: list[Term] = []
    for name in hypothesis.variables:
        facts = [x for x in counts if x.names == {name.data}]
        where += facts + [
            x for x in known if x.names == {name.data} and not (facts and x.op == ">")
        ]
    return replace(hypothesis, where=(*hypothesis.where, *where))
