"""The difference properties, and the passage from m-thly to continuous payment, as routines."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import InputError, UnsupportedError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.notation.kinds import (
    ExprLike,
)
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import substitute
from symmakeham.valuation import properties
from symmakeham.valuation.flows import CashFlow, FlowLike, as_flow
from symmakeham.valuation.legs import Leg
from symmakeham.valuation.measures import Valuation, present_value
from symmakeham.valuation.rates import RateLike


def _property(flow: FlowLike | None, rate: RateLike, period: ExprLike, twice: bool) -> Formula:
    valuation = Valuation(CashFlow("C(t)") if flow is None else flow, rate)
    lag = valuation.read_period(period)
    lead = properties.steps(
        valuation.flow, valuation.rate, valuation.at, valuation.domain, lag, twice
    )
    definition = valuation.total()
    return valuation.formula(
        "V", "present value", definition, lead=lead, keep=definition.has(AppliedUndef)
    ).derived()


def first_difference_property(flow: FlowLike | None = None, rate: RateLike = "r") -> Formula:
    """The value, derived from the differences D(t) = C(t + 1) - C(t).

    V = (C(1) - C(n + 1) v^n + the sum of D(t) v^t)/r

    flow: payments at whole periods; by default, an arbitrary stream C(t) for t = 1, ..., n.
    rate: r, an effective rate for one period.

    >>> import symmakeham as sm
    >>> float(sm.first_difference_property().subs(C="121*t", n=2, r="10%"))
    310.0
    """
    return _property(flow, rate, 1, twice=False)


def second_difference_property(flow: FlowLike | None = None, rate: RateLike = "r") -> Formula:
    """The value, derived by the first difference property twice over.

    With D(t) = C(t + 1) - C(t) and E(t) = D(t + 1) - D(t),
    V = (C(1) - C(n + 1) v^n + (D(1) - D(n + 1) v^n + the sum of E(t) v^t)/r)/r

    flow: payments at whole periods; by default, an arbitrary stream C(t) for t = 1, ..., n.
    rate: r, an effective rate for one period.

    >>> import symmakeham as sm
    >>> float(sm.second_difference_property(sm.CashFlow("121*t^2", 2), "10%"))
    510.0
    """
    return _property(flow, rate, 1, twice=True)


def periodic_difference_property(
    flow: FlowLike | None = None, rate: RateLike = "r", *, period: ExprLike = "h"
) -> Formula:
    """The value, derived from the differences D(t) = C(t + h) - C(t).

    V = (A - B v^n + the sum of D(t) v^t)/((1 + r)^h - 1), where A is the value at time h of the
    first h payments, and B is the same for the h that would follow the last.

    flow: payments at whole periods; by default, an arbitrary stream C(t) for t = 1, ..., n.
    rate: r, an effective rate for one period.
    period: h, a whole number of periods.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow("21*Mod(t, 2)", "oo")
    >>> float(sm.periodic_difference_property(flow, "10%", period=2))
    110.0
    """
    return _property(flow, rate, period, twice=False)


def continuous_limit(flow: FlowLike, rate: RateLike = "r") -> Formula:
    """The limit of the value of a flow paid m times a period, as m grows: an integral of C(t) v^t.

    flow: its frequency is a name, m, and each payment is of the order of 1/m.
    rate: an effective rate for one period, or a Rate.

    >>> import symmakeham as sm
    >>> sm.continuous_limit(sm.CashFlow("1/m", "m*n", frequency="m"), "i").notation
    abar(n|i)
    """
    flow = as_flow(flow)
    leg = flow.only_leg()
    m = leg.frequency
    if not m.is_Symbol:
        raise InputError(
            'The frequency must be a symbol, as in CashFlow("1/m", horizon="m*n", frequency="m").'
        )
    density = m * substitute(leg.payment, {t: m * t})
    steps = {
        each: sp.floor(t)
        for each in density.atoms(sp.floor)
        if sp.expand(each.args[0] - t + 1 / m) == 0
    }
    density = substitute(density, steps)
    end = sp.oo if leg.last == sp.oo else sp.expand(leg.last / m)
    density = sp.limit(density, m, sp.oo) if density.has(m) else density
    if density.has(sp.oo, sp.Limit, sp.AccumBounds) or end.has(m):
        raise UnsupportedError(
            f"This flow has no limit: each payment must be of the order of 1/{m}, "
            "over a fixed term."
        )
    domain = flow.domain | Domain.of(leg.total(sp.S.One))
    smooth = Leg(density, sp.S.Zero, end, delay=sp.limit(leg.delay, m, sp.oo), continuous=True)
    limit = present_value(CashFlow.of_legs([smooth], domain), rate)
    discrete = present_value(flow, rate)
    lead = (
        Step(sp.Limit(discrete.definition, m, sp.oo), "definition"),
        Step(sp.Limit(discrete.closed, m, sp.oo), "first difference property"),
        Step(limit.definition, "the limit is the value of continuous payment"),
    )
    return Formula("V", "present value, in the limit", replace(limit.plan, lead=lead)).derived()
