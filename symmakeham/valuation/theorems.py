"""The difference properties, and the passage from m-thly to continuous payment, as routines."""

from dataclasses import replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import InputError, UnsupportedError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import substitute
from symmakeham.valuation import properties
from symmakeham.valuation.flows import CashFlow, as_flow, read_count
from symmakeham.valuation.legs import Leg
from symmakeham.valuation.measures import Valuation, present_value


def _property(flow: Any, rate: Any, period: Any, twice: bool) -> Formula:
    valuation = Valuation(CashFlow("C(t)") if flow is None else flow, rate)
    lag = read_count(period, "The period")
    valuation.domain |= declared(period) | Domain(frozenset(lag.free_symbols))
    lead = properties.steps(
        valuation.flow, valuation.rate, valuation.at, valuation.domain, lag, twice
    )
    definition = valuation.total()
    return valuation.formula(
        "V", "present value", definition, lead=lead, keep=definition.has(AppliedUndef)
    ).derived()


def first_difference_property(flow: Any = None, rate: Any = "r") -> Formula:
    """The value from the first differences, of `flow` or else of an arbitrary stream C(t)."""
    return _property(flow, rate, 1, twice=False)


def second_difference_property(flow: Any = None, rate: Any = "r") -> Formula:
    """The value from the second differences."""
    return _property(flow, rate, 1, twice=True)


def periodic_difference_property(
    flow: Any = None, rate: Any = "r", *, period: Any = "h"
) -> Formula:
    """The value from the differences C(t + period) - C(t)."""
    return _property(flow, rate, period, twice=False)


def continuous_limit(flow: Any, rate: Any = "r") -> Formula:
    """The limit of the value of a flow paid m times a period, as the symbol m grows."""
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
    density, end = (
        substitute(density, steps),
        sp.oo if leg.last == sp.oo else sp.expand(leg.last / m),
    )
    density = sp.limit(density, m, sp.oo) if density.has(m) else density
    if density.has(sp.oo, sp.Limit, sp.AccumBounds) or end.has(m):
        raise UnsupportedError(
            f"This flow has no limit: each payment must be of the order of 1/{m}, "
            "over a fixed term."
        )
    domain = flow.domain | Domain.of(leg.total(sp.S.One))
    smooth = Leg(density, sp.S.Zero, end, delay=sp.limit(leg.delay, m, sp.oo), continuous=True)
    limit, discrete = (
        present_value(CashFlow.of_legs([smooth], domain), rate),
        present_value(flow, rate),
    )
    lead = (
        Step(sp.Limit(discrete.definition, m, sp.oo), "definition"),
        Step(sp.Limit(discrete.closed, m, sp.oo), "first difference property"),
        Step(limit.definition, "the limit is the value of continuous payment"),
    )
    return Formula("V", "present value, in the limit", replace(limit.plan, lead=lead)).derived()
