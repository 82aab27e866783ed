"""Value at any date, duration, convexity and the higher moments."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy as sp

from symmakeham.algebra.order import Order
from symmakeham.errors import DomainError, InputError, LimitError
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.notation.parsing.reading import declared, read_time
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.guards import Clamped, Inside
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.valuation import properties
from symmakeham.valuation.dates import as_time, calendar_date
from symmakeham.valuation.flows import CashFlow, as_flow, read_count, read_date, read_steady
from symmakeham.valuation.legs import ONE, ZERO, Leg
from symmakeham.valuation.rates import FlatRate, Rate, as_rate

_METHODS = ("first", "second", "periodic")
_MAX_ORDER = 20
_WHOLE_DATES = frozenset(sp.symbols("k m n T"))

Weight = Callable[[sp.Expr, Rate], sp.Expr]  # of a payment at a date


class Valuation:
    """A flow, a rate and a date, from which the sums of every measure are built."""

    def __init__(self, flow: Any, rate: Any, at: Any = None) -> None:
        self.flow: CashFlow = as_flow(flow)
        self.rate: Rate = as_rate(rate)
        self.at, dated = read_date(0 if at is None else as_time(at, self.flow.origin), "The date")
        self.is_dated = at is not None
        self.legs = self.flow.legs
        domain = self.flow.domain | self.rate.domain | dated
        self.domain = domain | Domain.of(*(leg.total(ONE) for leg in self.legs))
        if not isinstance(self.rate, FlatRate):
            self._require_covered()

    @property
    def unit(self) -> str:
        """Where payments or interest come several times a period, the period is a year."""
        is_divided = abs(self.rate.step) not in (0, 1) or any(x.frequency != 1 for x in self.legs)
        is_divided |= self.flow.origin is not None
        return "years" if is_divided else "periods"

    def _certain(self) -> Order:
        return Order(self.domain.widest(*(leg.date for leg in self.legs)), assuming=False)

    def _require_covered(self) -> None:
        if (
            None not in (self.rate.origin, self.flow.origin)
            and self.rate.origin != self.flow.origin
        ):
            raise InputError(
                f"The curve starts on {self.rate.origin}, but the flow's time 0 is "
                f"{self.flow.origin}: give both the same origin=."
            )
        extremes = [leg.extremes() for leg in self.legs]
        starts = [self.at, *(date for earliest, _ in extremes for date in earliest)]
        ends = [self.at, *(date for _, latest in extremes for date in latest)]
        needs = self.rate.requirements(starts, ends, self._certain())
        self.domain = self.domain.requiring(*needs)

    def rate_for(self, leg: Leg) -> Rate:
        if isinstance(self.rate, FlatRate):
            return self.rate
        order = self._certain().within(t, leg.first, leg.last, not leg.continuous)
        return self.rate.under(order).along(leg)

    def cut(self, later: bool) -> "Valuation":
        """Keep only the payments after the date, or only those up to and on it."""
        if not any(leg.continuous or leg.timing is not None for leg in self.legs):
            self.domain |= Domain(presumed=frozenset(self.at.free_symbols & _WHOLE_DATES))
        # With several legs, no one range is the ordinary place for the date.
        clamp = Inside if len(self.legs) == 1 and not self.at.is_number else Clamped
        order, legs = self._certain(), []
        for leg in self.legs:
            if leg.timing is not None:
                legs.append(leg.on_one_side(self.at, later))
                continue
            step = int(not leg.continuous)
            limits = leg.place(self.at, order.domain), leg.first - step, leg.last
            place = order.clamp(*limits)
            place = place if place in limits else clamp(*limits)
            legs.append(replace(leg, first=place + step) if later else replace(leg, last=place))
        self.legs = tuple(legs)
        return self

    def total(self, weight: Weight = lambda date, rate: ONE) -> sp.Expr:
        rated = ((leg, self.rate_for(leg)) for leg in self.legs)
        return sp.Add(
            *(
                leg.total(weight(leg.date, rate) * rate.between(self.at, leg.date))
                for leg, rate in rated
            )
        )

    def formula(self, label: str, description: str, definition: sp.Expr, **details: Any) -> Formula:
        plan = Plan(
            definition, self.domain, self.rate.written_with, made_of=self.flow.made_of, **details
        )
        return Formula(label, description, plan)

    def value(self, label: str, description: str, **details: Any) -> Formula:
        discount = self.rate_for(self.legs[0]).between(self.at, self.legs[0].date)
        return self.formula(label, description, self.total(), discount=discount, **details)

    def mean(self, label: str, name: str, weight: Weight) -> Formula:
        if self.is_dated:
            self.cut(later=True)
        if all(leg.payment == 0 for leg in self.legs):
            raise DomainError(f"The payments are all zero, so there is no {name.split(',')[0]}.")
        # A factor that does not vary is taken out of the sum, so that related measures share it.
        scale = ONE
        if isinstance(self.rate, FlatRate):
            scale, _ = weight(t, self.rate).as_independent(t, as_Add=False)
        definition = (
            scale * self.total(lambda date, rate: weight(date, rate) / scale) / self.total()
        )
        return self.formula(
            label, name, definition, meaning=f"definition of {name.split(',')[0]}", is_mean=True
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
        calendar_date(at) is None
        and read_time(at) == 0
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
        valuation.rate_for(valuation.legs[0]),
        valuation.legs,
    )
    definition = lent * rate.between(valuation.at, ZERO) - valuation.total()
    if (
        isinstance(rate, FlatRate)
        and not others
        and not leg.continuous
        and leg.first == 1
        and leg.date == t * rate.step
        and leg.last * rate.step == valuation.at
    ):
        # Only unpaid interest accumulates. The plain form would subtract two huge amounts.
        valuation.legs = (replace(leg, payment=lent * rate.quoted * rate.step - leg.payment),)
        definition = lent + valuation.total()
    return valuation.formula("B", "balance", definition).derived()


def _since(valuation: Valuation, order: int) -> Weight:
    """-f'/f or f''/f, for the discount from a date back to the date of valuation."""

    def weight(date: sp.Expr, rate: Rate) -> sp.Expr:
        if isinstance(rate, FlatRate) or valuation.at == 0:
            return rate.sensitivity(date - valuation.at)[order - 1]
        (slope, curve), (before, curved) = rate.sensitivity(date), rate.sensitivity(valuation.at)
        return (
            slope - before
            if order == 1
            else (slope - before) ** 2 + curve - slope**2 - curved + before**2
        )

    return weight


def duration(flow: Any, rate: Any = "r", *, modified: bool = False, at: Any = None) -> Formula:
    """Macaulay's mean time to the payments; if `modified`, -P'/P in the quoted rate.

    With `at`, it is of the payments after that date, and counted from it.
    """
    valuation = Valuation(flow, rate, at)
    if modified:
        name = f"modified duration, in {valuation.unit}, for a shift in {valuation.rate.name}"
        return valuation.mean("D_mod", name, _since(valuation, 1))
    return valuation.mean(
        "D",
        f"duration, in {valuation.unit}, at {valuation.rate.name}",
        lambda date, rate: date - valuation.at,
    )


def convexity(flow: Any, rate: Any = "r", *, modified: bool = False, at: Any = None) -> Formula:
    """The mean of t (t + 1), or of t (t + 1/m) for a nominal rate; if `modified`, P''/P."""
    valuation = Valuation(flow, rate, at)
    kind = "modified convexity" if modified else "convexity"
    name = f"{kind}, in {valuation.unit} squared, for a shift in {valuation.rate.name}"
    if modified:
        return valuation.mean("C_mod", name, _since(valuation, 2))
    return valuation.mean(
        "C", name, lambda date, rate: (date - valuation.at) * (date - valuation.at + rate.step)
    )


def moment(flow: Any, order: int, rate: Any = "r", *, about: Any = 0) -> Formula:
    """The mean of (t - about)^order, weighted by present value."""
    count, (centre, dated) = read_count(order, "The order"), read_date(about, "The centre")
    if not count.is_Integer or count > _MAX_ORDER:
        raise LimitError(f"The order of a moment is a number from 1 to {_MAX_ORDER}.")
    valuation = Valuation(flow, rate)
    valuation.domain |= dated
    return valuation.mean(
        f"M_{count}", f"moment, of order {count}", lambda date, rate: (date - centre) ** count
    )


def _power_of_date(order: int) -> Weight:
    return lambda date, rate: date**order


def m_squared(flow: Any, rate: Any = "r", *, about: Any = None) -> Formula:
    """The variance of the payment dates, or their mean square distance from `about`."""
    if about is not None:
        return moment(flow, 2, rate, about=about)
    valuation = Valuation(flow, rate)
    value, first, second = (valuation.total(_power_of_date(k)) for k in range(3))
    return valuation.formula("M_2", "M-squared", second / value - (first / value) ** 2).derived()
