"""Value at any date, duration, convexity and the higher moments."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symmakeham.algebra.order import Order
from symmakeham.errors import DomainError, InputError, LimitError
from symmakeham.formula.formula import Formula, sound
from symmakeham.formula.working import Plan
from symmakeham.notation.domain import Domain
from symmakeham.notation.names import TIME as t
from symmakeham.notation.nodes import substitute
from symmakeham.notation.reading import declared
from symmakeham.notation.text import text
from symmakeham.valuation import properties
from symmakeham.valuation.flows import ONE, ZERO, CashFlow, as_flow, read_count, read_steady
from symmakeham.valuation.rates import FlatRate, Rate, as_rate

_METHODS = ("first", "second", "periodic")
_MAX_ORDER = 20
_WHOLE_DATES = frozenset(sp.symbols("k m n T"))


class Valuation:
    """A flow, a rate and a date, from which the sums of every measure are built."""

    def __init__(self, flow: Any, rate: Any, at: Any = 0) -> None:
        self.flow: CashFlow = as_flow(flow)
        self.rate: Rate = as_rate(rate)
        self.at = read_steady(at, "The date")
        self.legs = self.flow.legs
        domain = self.flow.domain | self.rate.domain | declared(at)
        self.domain = domain | Domain.of(*(leg.total(ONE) for leg in self.legs))
        if self.rate.reach != sp.oo:
            self._require_covered()

    @property
    def unit(self) -> str:
        """Where payments or interest come several times a period, the period is a year."""
        is_divided = abs(self.rate.step) not in (0, 1) or any(x.frequency != 1 for x in self.legs)
        return "years" if is_divided else "periods"

    def _require_covered(self) -> None:
        dates = [
            self.at,
            *(substitute(leg.date, {t: end}) for leg in self.legs for end in (leg.first, leg.last)),
        ]
        for date in dates:
            if date.is_number and self.rate.reach.is_number and not 0 <= date <= self.rate.reach:
                raise DomainError(
                    f"The rates cover the times 0 to {self.rate.reach}, "
                    f"but one is needed for {text(date)}."
                )
            if date.free_symbols or self.rate.reach.free_symbols:
                self.domain = self.domain.requiring(sp.Le(date, self.rate.reach, evaluate=False))

    def cut(self, later: bool) -> "Valuation":
        """Keep only the payments after the date, or only those up to and on it."""
        whole = Domain(frozenset(self.at.free_symbols & _WHOLE_DATES))
        is_discrete = not any(leg.continuous for leg in self.legs)
        order = Order(
            self.domain | whole if is_discrete else self.domain,
            assuming=len(self.legs) == 1 and not self.at.is_number,
        )
        legs = []
        for leg in self.legs:
            step = int(not leg.continuous)
            place = order.clamp(leg.place(self.at, order.domain), leg.first - step, leg.last)
            legs.append(replace(leg, first=place + step) if later else replace(leg, last=place))
        self.legs, self.domain = tuple(legs), order.domain.requiring(*order.conditions)
        return self

    def total(self, weight: Callable[[sp.Expr], sp.Expr] = lambda date: ONE) -> sp.Expr:
        return sp.Add(
            *(
                leg.total(weight(leg.date) * self.rate.between(self.at, leg.date))
                for leg in self.legs
            )
        )

    def formula(self, label: str, description: str, definition: sp.Expr, **details: Any) -> Formula:
        plan = Plan(definition, self.domain, self.rate.written_with, **details)
        return Formula(label, description, sound(plan))

    def value(self, label: str, description: str, **details: Any) -> Formula:
        discount = self.rate.between(self.at, self.legs[0].date)
        return self.formula(label, description, self.total(), discount=discount, **details)

    def mean(self, label: str, name: str, weight: Callable[[sp.Expr], sp.Expr]) -> Formula:
        if self.at != 0:
            self.cut(later=True)
        if all(leg.payment == 0 for leg in self.legs):
            raise DomainError(f"The payments are all zero, so there is no {name.split(',')[0]}.")
        # A factor that does not vary is taken out of the sum, so that related measures share it.
        scale, _ = weight(t).as_independent(t, as_Add=False)
        definition = scale * self.total(lambda date: weight(date) / scale) / self.total()
        return self.formula(
            label, name, definition, meaning=f"definition of {name.split(',')[0]}"
        ).derived()


def present_value(
    flow: Any, rate: Any = "r", *, at: Any = 0, method: str = "first", period: Any = None
) -> Formula:
    """The value at time `at` of all the payments.

    `method` picks the difference property that the derivation uses: "first", "second", or
    "periodic" with a `period`.
    """
    if method not in _METHODS or (method == "periodic") != (period is not None):
        raise InputError('The method is "first", "second", or "periodic" together with a period.')
    if (
        at == 0
        and method == "first"
        and (own := getattr(flow, "arbitrary_value", None))
        and (found := own(rate))
    ):
        return found
    valuation = Valuation(flow, rate, at)
    details: dict[str, Any] = {"second": method == "second", "meaning": "definition of value"}
    if method == "periodic":
        lag = read_count(period, "The period")
        valuation.domain |= declared(period) | Domain(frozenset(lag.free_symbols))
        details["lead"] = properties.steps(
            valuation.flow, valuation.rate, valuation.at, valuation.domain, lag
        )
    name = "present value" if valuation.at == 0 else f"value, at time {text(valuation.at)}"
    return valuation.value("V", name, **details).derived()


def accumulated_value(flow: Any, rate: Any = "r") -> Formula:
    """The value at the last payment, or for an annuity at the end of its term."""
    flow = as_flow(flow)
    if flow.end.has(sp.oo):
        raise DomainError(
            "A perpetuity has no end to accumulate to: use present_value(flow, rate, at=date)."
        )
    valuation = Valuation(flow, rate, flow.end)
    return valuation.value("S", "accumulated value").derived()


def outstanding_value(flow: Any, rate: Any = "r", *, at: Any) -> Formula:
    """The value at time `at` of the payments after it: a loan's balance, or a full price."""
    valuation = Valuation(flow, rate, at).cut(later=True)
    return valuation.value("B", "outstanding value").derived()


def balance(principal: Any, flow: Any, rate: Any = "r", *, at: Any = None) -> Formula:
    """What is owed on `principal`, lent at time 0, after the payments up to and at time `at`."""
    flow = as_flow(flow)
    valuation = Valuation(flow, rate, flow.end if at is None else at).cut(later=False)
    valuation.domain |= declared(principal)
    lent, rate, [leg, *others] = (
        read_steady(principal, "The principal"),
        valuation.rate,
        valuation.legs,
    )
    definition = lent * rate.between(valuation.at, ZERO) - valuation.total()
    if (
        isinstance(rate, FlatRate)
        and not others
        and leg.first == 1
        and leg.date == t * rate.step
        and leg.last * rate.step == valuation.at
    ):
        # Only unpaid interest accumulates. The plain form would subtract two huge amounts.
        valuation.legs = (replace(leg, payment=lent * rate.quoted * rate.step - leg.payment),)
        definition = lent + valuation.total()
    return valuation.formula("B", "balance", definition).derived()


def _since(valuation: Valuation, order: int) -> Callable[[sp.Expr], sp.Expr]:
    """-f'/f or f''/f, for the discount from a date back to the date of valuation."""

    def weight(date: sp.Expr) -> sp.Expr:
        rate = valuation.rate
        if isinstance(rate, FlatRate) or valuation.at == 0:
            return rate.sensitivity(date - valuation.at)[order - 1]
        (slope, curve), (before, curved) = rate.sensitivity(date), rate.sensitivity(valuation.at)
        return (
            slope - before
            if order == 1
            else (slope - before) ** 2 + curve - slope**2 - curved + before**2
        )

    return weight


def duration(flow: Any, rate: Any = "r", *, modified: bool = False, at: Any = 0) -> Formula:
    """Macaulay's mean time to the payments after `at`; if `modified`, -P'/P in the quoted rate."""
    valuation = Valuation(flow, rate, at)
    if modified:
        name = f"modified duration, in {valuation.unit}, for a shift in {valuation.rate.name}"
        return valuation.mean("D_mod", name, _since(valuation, 1))
    return valuation.mean(
        "D",
        f"duration, in {valuation.unit}, at {valuation.rate.name}",
        lambda date: date - valuation.at,
    )


def convexity(flow: Any, rate: Any = "r", *, modified: bool = False, at: Any = 0) -> Formula:
    """The mean of t (t + 1), or of t (t + 1/m) for a nominal rate; if `modified`, P''/P."""
    valuation = Valuation(flow, rate, at)
    kind = "modified convexity" if modified else "convexity"
    name = f"{kind}, in {valuation.unit} squared, for a shift in {valuation.rate.name}"
    if modified:
        return valuation.mean("C_mod", name, _since(valuation, 2))
    return valuation.mean(
        "C", name, lambda date: (date - valuation.at) * (date - valuation.at + valuation.rate.step)
    )


def moment(flow: Any, order: int, rate: Any = "r", *, about: Any = 0) -> Formula:
    """The mean of (t - about)^order, weighted by present value."""
    count, centre = read_count(order, "The order"), read_steady(about, "The centre")
    if not count.is_Integer or count > _MAX_ORDER:
        raise LimitError(f"The order of a moment is a number from 1 to {_MAX_ORDER}.")
    valuation = Valuation(flow, rate)
    valuation.domain |= declared(about)
    return valuation.mean(
        f"M_{count}", f"moment, of order {count}", lambda date: (date - centre) ** count
    )


def m_squared(flow: Any, rate: Any = "r", *, about: Any = None) -> Formula:
    """The variance of the payment dates, or their mean square distance from `about`."""
    if about is not None:
        return moment(flow, 2, rate, about=about)
    valuation = Valuation(flow, rate)
    value, first, second = (valuation.total(partial(pow, exp=k)) for k in range(3))
    return valuation.formula("M_2", "M-squared", second / value - (first / value) ** 2).derived()
