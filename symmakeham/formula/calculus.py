"""Plans for the derivative and the Taylor polynomial of a formula."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial
from numbers import Integral, Number

import sympy as sp

from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.pieces import smooth
from symmakeham.algebra.slopes import Slopes
from symmakeham.algebra.summation import OPERATORS, Summation
from symmakeham.errors import DomainError, InputError, UnsupportedError
from symmakeham.formula.assignment import entries_of
from symmakeham.formula.derivation import Step
from symmakeham.formula.presenting import Presentation
from symmakeham.formula.working import Plan, Working
from symmakeham.notation.parsing.reading import name_of
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.meanings import STEPS, SWITCHES
from symmakeham.notation.symbols.nodes import (
    Terms,
    minus,
    named,
    outermost,
    settle,
    substitute,
    times,
)
from symmakeham.numeric.programs.forms import prepared
from symmakeham.numeric.reference.digits import check_domain

MAX_ORDER = 12
JUMPS = (sp.Rel, sp.Heaviside, sp.sign, *STEPS)


@dataclass
class Calculus:
    """Of the formula that `shown` presents, in the name `x`."""

    label: str
    stated: Plan
    shown: Presentation
    x: sp.Symbol

    @cached_property
    def is_whole(self) -> bool:
        """A name that the closed form takes to be whole is treated as real in that form."""
        places = sp.Tuple(*self.stated.definition.atoms(*SWITCHES, *STEPS))
        limits = sp.Tuple(*(node.limits for node in self.stated.definition.atoms(sp.Sum)))
        return self.x in self.stated.domain.wholes and (limits.has(self.x) or places.has(self.x))

    def _plan(self, definition: sp.Expr, domain: Domain) -> Plan:
        return Plan(definition, domain, self.stated.rate, given=self.stated.given)

    def subject(self) -> sp.Expr:
        """What the first step differentiates."""
        working = self.shown.working
        definition = working.plan.definition
        chooses_sums = any(each.has(*OPERATORS) for each in definition.atoms(*SWITCHES))
        if self.is_whole or chooses_sums or definition.has(Listed):
            return self.shown.notation
        return Slopes(self.x).in_general(definition, working.summation.order)

    def _derivatives(self, count: int) -> tuple[list[sp.Expr], Domain]:
        """The definition and its derivatives up to the `count`-th, and where they hold."""
        slopes = Slopes(self.x)
        try:
            definition, domain = self._uncut()
            order = Order(
                domain.presuming() if self.is_whole else domain.widest(definition), assuming=False
            )
            found = [definition]
            for _ in range(count):
                found.append(slopes.of(found[-1], order))
        except NoClosedForm:
            x = self.x
            raise UnsupportedError(
                f"There is no derivative in {x} here: it counts or dates payments that step, "
                f'swing or are listed. For the change in one period, take .subs({x}="{x} + 1") '
                "less the formula."
            ) from None
        return found, domain.requiring(*slopes.needs)

    def _uncut(self) -> tuple[sp.Expr, Domain]:
        """The definition, with any jump that moves with x made the end of a range."""
        definition, domain, x = prepared(self.stated.definition), self.stated.domain, self.x
        inside = sp.Tuple(*(node.function for node in definition.atoms(sp.Integral)))
        if not self.is_whole and not any(jump.has(x) for jump in inside.atoms(*JUMPS)):
            return definition, domain
        working = self.shown.working
        order = Order(working.plan.domain, assuming=True)
        definition = prepared(working.plan.definition)
        cut = {
            node: smooth(Summation(order).inner_closed(node), order)
            for node in outermost(definition, *OPERATORS)
            if node.has(x)
        }
        definition = substitute(definition, cut)
        if self.is_whole and any(part.has(x) for part in definition.atoms(*STEPS, Listed)):
            raise NoClosedForm
        needs = [each for each in working.conditions if isinstance(each, (sp.Ge, sp.Le, sp.Eq))]
        needs = [each for each in needs if each not in self.stated.given]
        needs += order.conditions
        if x in domain.counts - domain.years:
            needs.append(sp.Ge(x, 1, evaluate=False))
        return definition, domain.requiring(*needs)

    def derivative(self, count: int) -> Plan:
        definitions, domain = self._derivatives(count)
        opening = (Step(sp.Derivative(self.subject(), (self.x, count)), self.opening_reason()),)
        plan = replace(
            self._plan(definitions[-1], domain), opening=opening, meaning="differentiate"
        )
        if not self.is_whole:
            return plan
        return replace(plan, lead=(Step(self.closed_form(plan), "differentiate"),), keep=True)

    def opening_reason(self) -> str:
        return f"the closed form, with {self.x} taken as real" if self.is_whole else "definition"

    @staticmethod
    def closed_form(plan: Plan) -> sp.Expr:
        domain = plan.domain.without_numbers() | Domain.of(plan.definition)
        return Presentation(Working(replace(plan, domain=domain))).notation

    def plan_at(self, plan: Plan, point: sp.Expr) -> Plan:
        values = {self.x: point}
        check_domain(plan.domain, values)
        definition = substitute(plan.definition, values)
        if definition.has(sp.zoo, sp.nan):
            raise DomainError(f"It divides by zero at {self.x} = {text(point)}.")
        rate = None if plan.rate is None else substitute(plan.rate, values)
        domain = plan.domain.substituted(values)
        given = tuple(substitute(each, values) for each in plan.given)
        return Plan(definition, domain, rate, given=given)

    def series(self, point: sp.Expr, count: int) -> Plan:
        """The powers of x - `point` below `count`."""
        definitions, domain = self._derivatives(count - 1)
        subject, offset = named(self.label, self.subject()), minus(self.x, point)
        taylor, worked, closed = [], [], []
        for k, definition in enumerate(definitions):
            try:
                plan = self.plan_at(self._plan(definition / factorial(k), domain), point)
                value = self.closed_form(plan)
            except DomainError as failure:
                raise DomainError(
                    f"There is no Taylor series about {self.x} = {text(point)}. {failure}"
                ) from None
            slope = sp.Derivative(subject, (self.x, k)) if k else subject
            weight = sp.Rational(1, factorial(k))
            taylor.append(times(weight, sp.Subs(slope, self.x, point), offset**k))
            worked.append(times(plan.definition, offset**k))
            closed.append(times(value, offset**k))
        definition, result = (Terms(*(x for x in each if x != 0)) for each in (worked, closed))
        lead: tuple[Step, ...] = (Step(result, "close each coefficient"),)
        if not self.is_whole:
            lead = (Step(definition, "differentiate"), *lead)
        return replace(
            plan,
            definition=settle(definition),
            opening=(Step(Terms(*taylor), "Taylor's polynomial"),),
            lead=lead,
            keep=True,
        )


def order_of(value: object, what: str) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not 0 < int(value) <= MAX_ORDER
    ):
        raise InputError(f"{what} is a whole number from 1 to {MAX_ORDER}, not {value!r}.")
    return int(value)


def orders_of(variables: Sequence[object], parameters: Sequence[str]) -> list[tuple[str, int]]:
    """Each name with its order, from a list such as r, 2, g or (r, 2), g."""
    flat = [part for each in variables for part in entries_of(each)]
    if not flat and len(parameters) == 1:
        return [(parameters[0], 1)]
    if not flat or isinstance(flat[0], Number):
        raise InputError(f"Name what to differentiate by, one of: {', '.join(parameters)}.")
    found: list[tuple[str, int]] = []
    for each in flat:
        if isinstance(each, Number):
            found[-1] = (found[-1][0], order_of(each, "The order of a derivative"))
        else:
            found.append((name_of(each), 1))
    return found
