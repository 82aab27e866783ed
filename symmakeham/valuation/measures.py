"""Value at any date, duration, convexity and the higher moments."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, Protocol, TypeAlias, TypedDict, Unpack, get_args, runtime_checkable

import sympy as sp

from symmakeham.algebra.order import Order
from symmakeham.errors import DomainError, InputError, LimitError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.notation.kinds import (
    ExprLike,
    TimeLike,
    WholeLike,
)
from symmakeham.notation.parsing.reading import declared, read_time
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.guards import Clamped, Inside
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.valuation import properties
from symmakeham.valuation.arguments import read_count, read_date, read_steady
from symmakeham.valuation.dates import as_time, calendar_date
from symmakeham.valuation.flows import CashFlow, FlowLike, as_flow
from symmakeham.valuation.legs import ONE, ZERO, Leg
from symmakeham.valuation.rates import FlatRate, Rate, RateLike, as_rate

Method: TypeAlias = Literal["first", "second", "periodic"]
_MAX_ORDER = 20  # of a moment: each order is one more round of differences
_WHOLE_DATES = frozenset(sp.symbols("k m n T"))  # the names that textbooks keep for whole dates

Weight = Callable[[sp.Expr, Rate], sp.Expr]  # of a payment at a date


@runtime_checkable
class HasOwnValue(Protocol):
    """A loan, whose value is Makeham's formula if its schedule is arbitrary."""

    def arbitrary_value(self, rate: RateLike) -> Formula | None: ...


class Details(TypedDict, total=False):
    """The fields of a Plan that a measure may set."""

    lead: tuple[Step, ...]
    keep: bool
    second: bool
    meaning: str
    may_shorten: bool
    is_mean: bool


class Valuation:
    """A flow, a rate and a date, from which the sums of every measure are built."""

    def __init__(self, flow: FlowLike, rate: RateLike, at: TimeLike | None = None) -> None:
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

    def read_period(self, period: ExprLike) -> sp.Expr:
        """The period of a difference, whose names become counts."""
        lag = read_count(period, "The period")
        self.domain |= declared(period) | Domain(frozenset(lag.free_symbols))
        return lag

    def rate_for(self, leg: Leg) -> Rate:
        if isinstance(self.rate, FlatRate):
            return self.rate
        order = self._certain().within(t, leg.first, leg.last, not leg.continuous)
        return self.rate.under(order).along(leg)

    def cut(self, later: bool) -> Valuation:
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
            step = 0 if leg.continuous else 1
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

    def formula(
        self,
        label: str,
        description: str,
        definition: sp.Expr,
        discount: sp.Expr | None = None,
        **details: Unpack[Details],
    ) -> Formula:
        plan = Plan(
            definition,
            self.domain,
            self.rate.written_with,
            discount=discount,
            made_of=self.flow.made_of,
            **details,
        )
        return Formula(label, description, plan)

    def value(self, label: str, description: str, **details: Unpack[Details]) -> Formula:
        discount = self.rate_for(self.legs[0]).between(self.at, self.legs[0].date)
        return self.formula(label, description, self.total(), discount=discount, **details)

    def mean(self, label: str, name: str, weight: Weight) -> Formula:
        """The mean of `weight`, by present value."""
        measure = name.split(",")[0]
        if self.is_dated:
            self.cut(later=True)
        if all(leg.payment == 0 for leg in self.legs):
            raise DomainError(f"The payments are all zero, so there is no {measure}.")
        # A factor that does not vary is taken out of the sum, so that related measures share it.
        scale = ONE
        if isinstance(self.rate, FlatRate):
            scale, _ = weight(t, self.rate).as_independent(t, as_Add=False)
        definition = (
            scale * self.total(lambda date, rate: weight(date, rate) / scale) / self.total()
        )
        return self.formula(
            label, name, definition, meaning=f"definition of {measure}", is_mean=True
        ).derived()


def present_value(
    flow: FlowLike,
    rate: RateLike = "r",
    *,
    at: TimeLike = 0,
    method: Method = "first",
    period: ExprLike | None = None,
) -> Formula:
    """The value of all the payments: the sum of C(t) v^(t - at), where v = 1/(1 + rate).

    flow: a CashFlow, or a loan, a security or a project.
    rate: an effective rate for one period, such as 0.05, "5%" or "i"; or a Rate.
    at: a time in periods, or a calendar date if the flow has dates.
    method: the difference property that the steps use: "first", "second" or "periodic".
    period: for "periodic", the number of payments over which the differences are taken.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow.from_payments([110, 121])
    >>> float(sm.present_value(flow, "10%"))
    200.0
    >>> sm.present_value(sm.CashFlow("P", horizon="n"), "i").notation
    P*a(n|i)
    """
    if method not in get_args(Method) or (method == "periodic") != (period is not None):
        raise InputError('The method is "first", "second", or "periodic" together with a period.')
    if calendar_date(at) is None and read_time(at) == 0 and method == "first":
        if isinstance(flow, HasOwnValue) and (found := flow.arbitrary_value(rate)) is not None:
            return found
    valuation = Valuation(flow, rate, at)
    details: Details = {"second": method == "second", "meaning": "definition of value"}
    if period is not None:
        lag = valuation.read_period(period)
        details["lead"] = properties.steps(
            valuation.flow, valuation.rate, valuation.at, valuation.domain, lag
        )
    name = "present value" if valuation.at == 0 else f"value, at time {text(valuation.at)}"
    return valuation.value("V", name, **details).derived()


def accumulated_value(flow: FlowLike, rate: RateLike = "r") -> Formula:
    """The value at the end T: the sum of C(t) (1 + rate)^(T - t).

    T is the time of the last payment, or for an annuity the end of its term.

    flow: a CashFlow, or a loan, a security or a project.
    rate: an effective rate for one period, such as 0.05, "5%" or "i"; or a Rate.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow.from_payments([110, 121])
    >>> float(sm.accumulated_value(flow, "10%"))
    242.0
    """
    flow = as_flow(flow)
    if flow.end.has(sp.oo):
        raise DomainError(
            "A perpetuity has no end to accumulate to: use present_value(flow, rate, at=date)."
        )
    valuation = Valuation(flow, rate, flow.end)
    return valuation.value("S", "accumulated value").derived()


def outstanding_value(flow: FlowLike, rate: RateLike = "r", *, at: TimeLike) -> Formula:
    """The value of what is still to come: the sum of C(t) v^(t - at) over t > at.

    It is a loan's balance, or a bond's full price.

    flow: a CashFlow, or a loan, a security or a project.
    rate: an effective rate for one period, such as 0.05, "5%" or "i"; or a Rate.
    at: a time in periods, or a calendar date if the flow has dates.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow.from_payments([110, 121])
    >>> float(sm.outstanding_value(flow, "10%", at=1))
    110.0
    """
    valuation = Valuation(flow, rate, at).cut(later=True)
    return valuation.value("B", "outstanding value").derived()


def balance(
    principal: ExprLike, flow: FlowLike, rate: RateLike = "r", *, at: TimeLike | None = None
) -> Formula:
    """What is still owed: L (1 + rate)^at, less the sum of C(t) (1 + rate)^(at - t) over t <= at.

    principal: L, the amount lent at time 0.
    flow: a CashFlow, or a loan, a security or a project.
    rate: an effective rate for one period, such as 0.05, "5%" or "i"; or a Rate.
    at: a time in periods, or a calendar date if the flow has dates. By default, the end.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow.from_payments([110, 121])
    >>> float(sm.balance(300, flow, "10%", at=1))
    220.0
    """
    flow = as_flow(flow)
    valuation = Valuation(flow, rate, flow.end if at is None else at).cut(later=False)
    valuation.domain |= declared(principal)
    lent = read_steady(principal, "The principal")
    leg, *others = valuation.legs
    rate = valuation.rate_for(leg)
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


def _sensitivity(valuation: Valuation, order: int) -> Weight:
    """-f'/f or f''/f, for the discount from a date back to the date of valuation."""

    def weight(date: sp.Expr, rate: Rate) -> sp.Expr:
        if isinstance(rate, FlatRate) or valuation.at == 0:
            return rate.sensitivity(date - valuation.at)[order - 1]
        slope, curvature = rate.sensitivity(date)
        slope_before, curvature_before = rate.sensitivity(valuation.at)
        first = slope - slope_before
        if order == 1:
            return first
        return first**2 + curvature - slope**2 - curvature_before + slope_before**2

    return weight


def duration(
    flow: FlowLike, rate: RateLike = "r", *, modified: bool = False, at: TimeLike | None = None
) -> Formula:
    """Macaulay's mean time to the payments, in periods: the sum of t C(t) v^t, over the value P.

    flow: a CashFlow, or a loan, a security or a project.
    rate: an effective rate for one period, such as 0.05, "5%" or "i"; or a Rate.
    modified: give -P'/P instead, for a shift in the rate as it is quoted.
    at: take only the payments after this time or calendar date, and count t from it.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow.from_payments([110, 121])
    >>> float(sm.duration(flow, "10%")), sm.duration(flow, "10%", modified=True).expr
    (1.5, 15/11)
    """
    valuation = Valuation(flow, rate, at)
    if modified:
        name = f"modified duration, in {valuation.unit}, for a shift in {valuation.rate.name}"
        return valuation.mean("D_mod", name, _sensitivity(valuation, 1))
    return valuation.mean(
        "D",
        f"duration, in {valuation.unit}, at {valuation.rate.name}",
        lambda date, rate: date - valuation.at,
    )


def convexity(
    flow: FlowLike, rate: RateLike = "r", *, modified: bool = False, at: TimeLike | None = None
) -> Formula:
    """The sum of t (t + 1) C(t) v^t, over the value P, in periods squared.

    For a rate convertible m times a year, the weight is t (t + 1/m).

    flow: a CashFlow, or a loan, a security or a project.
    rate: an effective rate for one period, such as 0.05, "5%" or "i"; or a Rate.
    modified: give P''/P instead, for a shift in the rate as it is quoted.
    at: take only the payments after this time or calendar date, and count t from it.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow.from_payments([110, 121])
    >>> float(sm.convexity(flow, "10%")), sm.convexity(flow, "10%", modified=True).expr
    (4.0, 400/121)
    """
    valuation = Valuation(flow, rate, at)
    kind = "modified convexity" if modified else "convexity"
    name = f"{kind}, in {valuation.unit} squared, for a shift in {valuation.rate.name}"
    if modified:
        return valuation.mean("C_mod", name, _sensitivity(valuation, 2))
    return valuation.mean(
        "C", name, lambda date, rate: (date - valuation.at) * (date - valuation.at + rate.step)
    )


def moment(
    flow: FlowLike, order: WholeLike, rate: RateLike = "r", *, about: ExprLike = 0
) -> Formula:
    """The sum of (t - about)^order C(t) v^t, over the value.

    flow: a CashFlow, or a loan, a security or a project.
    rate: an effective rate for one period, such as 0.05, "5%" or "i"; or a Rate.
    order: a whole number from 1 to 20.
    about: the time from which t is measured, in periods.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow.from_payments([110, 121])
    >>> float(sm.moment(flow, 3, "10%"))
    4.5
    """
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


def m_squared(flow: FlowLike, rate: RateLike = "r", *, about: ExprLike | None = None) -> Formula:
    """The spread of the dates, in periods squared: the sum of (t - D)^2 C(t) v^t, over the value.

    flow: a CashFlow, or a loan, a security or a project.
    rate: an effective rate for one period, such as 0.05, "5%" or "i"; or a Rate.
    about: the time D, in periods. By default it is the duration, which gives the variance.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow.from_payments([110, 121])
    >>> float(sm.m_squared(flow, "10%"))
    0.25
    """
    if about is not None:
        return moment(flow, 2, rate, about=about)
    valuation = Valuation(flow, rate)
    value, first, second = (valuation.total(_power_of_date(k)) for k in range(3))
    return valuation.formula("M_2", "M-squared", second / value - (first / value) ** 2).derived()
