"""The plan for a limit: a proposal that is sure by continuity, or that the checker proves."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symmakeham.algebra import tending
from symmakeham.algebra.conditions import against_zero, is_positive
from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.slopes import Slopes
from symmakeham.algebra.summation import OPERATORS
from symmakeham.algebra.symbols import is_zero
from symmakeham.errors import DivergenceError, DomainError, UnsupportedError
from symmakeham.formula.calculus import Calculus
from symmakeham.formula.derivation import Derivation, Step
from symmakeham.formula.presenting import Presentation
from symmakeham.formula.working import Plan, Working
from symmakeham.notation.parsing.reading import read_any
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.nodes import (
    BINDERS,
    Notation,
    Written,
    folded,
    plain,
    settle,
    substitute,
)
from symmakeham.numeric.programs.forms import prepared
from symmakeham.numeric.reference.digits import check_domain, with_infinite_horizon

_DEEPEST_ZERO = 4  # the order to which 0/0 is resolved from the definition
_SECONDS_FOR_PROOF = 10.0
_CONTINUOUS = (
    sp.Add, sp.Mul, sp.Tuple, sp.exp, sp.sin, sp.cos, sp.Min, sp.Max, sp.Abs, *BINDERS, Notation,
    Written, Listed,
)  # fmt: skip


class Limits(Calculus):
    def limit(self, point: sp.Expr) -> Plan:
        x, diverges = self.x, False
        self._approach(point)
        if point.is_finite is not False:
            if self.is_whole:
                check_domain(self.stated.domain, {x: point})
            with suppress(DomainError):
                if (plan := self._by_continuity(point)) is not None:
                    return plan
        for plan in self._proposals(point):
            diverges |= plan.definition.has(sp.zoo, sp.nan) or _is_infinite(plan.definition)
            if not diverges and (proved := self._proved(plan, point)) is not None:
                return proved
        where = f"as {x} tends to {text(point)}"
        if diverges:
            raise DivergenceError(f"There is no finite limit {where}, at ordinary rates.")
        raise UnsupportedError(
            f"No limit was proved {where}. There may be none, as at a jump; or try again with "
            "numbers for the other names."
        )

    def _approach(self, point: sp.Expr) -> None:
        """See that the closed form holds on the way to `point`, deriving it again if need be."""
        working, x = self.shown.working, self.x
        order = Order(working.plan.domain.without(x), assuming=False)
        turned, needs = [], []
        for condition in working.conditions + self.stated.domain.requires:
            if not (isinstance(condition, (sp.Gt, sp.Ge, sp.Lt, sp.Le)) and condition.has(x)):
                continue
            margin = tending.value_near(condition.gts - condition.lts, x, point)
            if margin is None or (margin.is_number and not order.is_known(margin)):
                if margin is None or condition not in working.summation.order.conditions:
                    raise DomainError(
                        f"The formula needs {text(condition)}, so it has no value as {x} tends "
                        f"to {text(point)}."
                    )
                turned.append(sp.Gt(condition.lts, condition.gts, evaluate=False))
            elif not margin.is_number and not order.is_known(margin):
                needs.append(against_zero(margin, sp.Ge))
        self.stated = replace(self.stated, domain=self.stated.domain.requiring(*needs))
        if turned:
            domain = self.stated.domain.requiring(*turned)
            self.shown = Presentation(
                Working(replace(self.stated, domain=domain, lead=(), keep=False))
            )
            self._approach(point)

    def _by_continuity(self, point: sp.Expr) -> Plan | None:
        """For a whole number, the limit at a point is the value there."""
        needs = [] if self.is_whole else self._divisors(settle(self.stated.definition), point)
        if needs is None:
            return None
        plan = self.plan_at(self.stated, point)
        left = [sp.Ne(each, 0, evaluate=False) for each in needs if not plan.definition.has(each)]
        plan = replace(plan, domain=plan.domain.requiring(*left))
        self.closed_form(plan)  # for its DomainError, if there is no value at the point
        first = Step(self._limit_of(self.subject(), point), self.opening_reason())
        return replace(plan, opening=(first,), meaning=f"it is continuous in {self.x}")

    def _divisors(self, expr: sp.Basic, point: sp.Expr) -> list[sp.Expr] | None:
        """What must not be 0 for `expr` to be continuous at `point`; None if that is not plain."""
        x = self.x
        if x not in expr.free_symbols or expr == x:
            return []
        if expr.is_Pow:
            found = self._divisors_of_power(expr, point)
        elif isinstance(expr, _CONTINUOUS) and not expr.has(sp.oo):
            found = []
        else:
            found = None
        if found is None:
            return None
        for part in expr.args:
            if (inner := self._divisors(part, point)) is None:
                return None
            found += inner
        return found

    def _divisors_of_power(self, power: sp.Pow, point: sp.Expr) -> list[sp.Expr] | None:
        """The same for the power itself, leaving aside what is inside its base and exponent."""
        base, exponent = substitute(power.base, {self.x: point}), power.exp
        if exponent.is_Integer and exponent > 0:
            return []
        if is_positive(base, Order(self.stated.domain, assuming=False)):
            return []
        parameters = self.stated.definition.free_symbols | point.free_symbols
        holds_an_index = not base.free_symbols <= parameters
        is_complex = base.is_negative and not exponent.is_Integer
        if exponent.has(self.x) or base == 0 or holds_an_index or is_complex:
            return None
        return [] if base.is_number else [base]

    def _limit_of(self, expr: sp.Expr, point: sp.Expr) -> sp.Expr:
        return sp.Limit(expr, self.x, point)

    def _proposals(self, point: sp.Expr) -> Iterator[Plan]:
        """Sums and integrals come first, since they hold where a closed form is 0/0."""
        stated, x = self.stated, self.x
        definition, domain = settle(stated.definition), stated.domain.without(x)
        rate = None if stated.rate is None or stated.rate.has(x) else stated.rate
        plan = Plan(definition, domain, rate, given=stated.given)
        if point == sp.oo and self.is_whole:
            with suppress(DomainError):
                endless = with_infinite_horizon(definition, {x: point})
                yield replace(plan, definition=endless, meaning="the payments go on for ever")
            with suppress(DomainError):
                flowing = tending.as_integrals(definition, x)
                if not flowing.has(x, sp.zoo, sp.nan):
                    yield replace(plan, definition=flowing, meaning="each sum tends to an integral")
        elif point.is_finite is not False:
            with suppress(DomainError):
                yield replace(self.plan_at(stated, point), meaning=f"it is continuous in {x}")
            with suppress(DomainError, NoClosedForm):
                yield from self._by_slopes(point)
        closed = self.shown.working.result
        for guess in tending.of_closed_form(closed, x, point, domain.counts, stated.rate):
            yield replace(plan, definition=guess, meaning="take the limit")
            if point == sp.oo and (needs := tending.orderings(closed, x, domain, stated.rate)):
                narrower = domain.requiring(*needs)
                yield replace(plan, definition=guess, domain=narrower, meaning="take the limit")

    def _by_slopes(self, point: sp.Expr) -> Iterator[Plan]:
        """L'Hôpital's rule, on the sums above and below the line."""
        factors = sp.Mul.make_args(prepared(self.stated.definition))
        below = sp.Mul(*(1 / x for x in factors if x.is_Pow and x.exp.is_negative))
        above = sp.Mul(*factors) * below
        order, slopes = Order(self.stated.domain.widest(), assuming=False), Slopes(self.x)
        for _ in range(_DEEPEST_ZERO):
            there = self.plan_at(replace(self.stated, definition=below), point)
            value = Working(there).result
            if value.has(*OPERATORS) or not is_zero(settle(value)):
                break
            above, below = slopes.of(above, order), slopes.of(below, order)
        plan = self.plan_at(replace(self.stated, definition=above / below), point)
        yield replace(plan, meaning="l'Hôpital's rule")

    def _proved(self, plan: Plan, point: sp.Expr) -> Plan | None:
        """`plan` with its opening steps, and with what their proof needs as its domain."""
        working = self.shown.working
        kept = [x for x in working.conditions if not x.has(self.x) and not isinstance(x, sp.Ne)]
        domain = plan.domain.requiring(*(x for x in kept if x not in plan.given))
        try:
            own = Working(
                replace(plan, domain=domain.without_numbers() | Domain.of(plan.definition))
            )
            conditions, result = own.conditions, Step(own.result, "")
        except DomainError:
            return None
        whole = Step(self._limit_of(working.plan.definition, point), "definition")
        closed = Step(self._limit_of(folded(self.shown.notation), point), "the closed form")
        known = own.plan.domain.presuming() | Domain(self.stated.domain.counts & {self.x})
        for opening in ((whole, closed), (closed,)):
            chain = Derivation(self.x, (*opening, result), conditions, known)
            if verdict := chain.check(seconds=_SECONDS_FOR_PROOF):
                needs = [read_any(each) for each in verdict.conditions if isinstance(each, sp.Rel)]
                needs = [x for x in needs if not isinstance(x, sp.Eq)]
                stated = {read_any(plain(each)) for each in conditions}
                needs = [x for x in needs if not x.has(self.x) and x not in stated]
                return replace(plan, domain=domain.requiring(*needs), opening=opening)
        return None


def _is_infinite(expr: sp.Expr) -> bool:
    return expr.has(sp.oo, -sp.oo) and not expr.has(*OPERATORS)
