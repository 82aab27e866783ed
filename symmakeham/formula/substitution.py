"""A formula derived again, with values for some of its names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from symmakeham.errors import DomainError
from symmakeham.formula.assignment import Assignment, refuse_unknown, sequences_in
from symmakeham.formula.derivation import Step
from symmakeham.formula.quantity import Quantity, still_open
from symmakeham.notation.kinds import ValueLike
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.nodes import substitute
from symmakeham.numeric.reference.digits import check_domain, with_infinite_horizon

Kind = TypeVar("Kind", bound=Quantity)


def substituted(quantity: Kind, given: Mapping[str, ValueLike]) -> Kind:
    plan = quantity.plan
    sequences = sequences_in(quantity.definition)
    names = [*quantity.parameters, *sequences, *quantity.cancelled]
    refuse_unknown(given, names)
    assignment = Assignment.of(given, quantity.symbols, sequences, quantity.domain.times)
    check_domain(quantity.domain, assignment.symbols | quantity.spare(given))
    if any(value.is_infinite for value in assignment.symbols.values()):
        endless = {s: v for s, v in assignment.symbols.items() if v.is_infinite}
        definition = with_infinite_horizon(plan.definition, endless)
        plan = replace(plan, definition=definition, lead=(), keep=False, discount=None)
    definition = assignment.apply(plan.definition)
    try:
        lead = tuple(Step(assignment.apply(x.expression), x.reason) for x in plan.lead)
    except DomainError:  # a step may look past the end of a list that the value does not
        lead, plan = (), replace(plan, keep=False)
    domain = assignment.within(quantity.domain).substituted(assignment.symbols)
    domain |= declared(*given.values())
    hypotheses = still_open(
        [assignment.apply(each) for each in plan.given], domain | Domain.of(definition)
    )
    rate = None if plan.rate is None else substitute(plan.rate, assignment.symbols)
    plan = replace(
        plan,
        definition=definition,
        domain=domain,
        rate=rate,
        lead=lead,
        opening=(),
        given=hypotheses,
        discount=plan.discount and assignment.apply(plan.discount),
    )
    evidence = quantity.evidence
    if evidence is not None:
        its_own = {name: value for name, value in given.items() if name in evidence.parameters}
        evidence = substituted(evidence, its_own)
    keep = plan.keep and not assignment.sequences
    return type(quantity)(
        quantity.label.name, quantity.description, replace(plan, keep=keep), evidence
    ).derived()
