"""Neutral taxes: those under which every investor puts the same value on an asset."""

from typing import Any

import sympy as sp

from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.inputs import read_tax
from symmakeham.notation.parsing.reading import declared, read
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import Terms, minus, substitute, times, total
from symmakeham.valuation.flows import read_count
from symmakeham.valuation.rates import Rate


def mark_to_market_value(
    values: Any = "V(t)", rates: Any = "r(t)", tax: Any = "tau", horizon: Any = "n"
) -> Formula:
    """The value after tax of holding an asset to `horizon`, when its whole return is taxed.

    The asset is worth `values` at time t and earns `rates` in period t. The derivation shows
    that the result is its market value now, whatever the tax.
    """
    value, rate, tau = (
        read(values, "The values"),
        read(rates, "The rates"),
        read_tax(tax, "The tax"),
    )
    n, before = read_count(horizon, "The horizon"), substitute(value, {t: t - 1})
    discount = Rate.by_period(rate * (1 - tau)).factor
    payment = minus(times(1 + rate, before), value)
    sale = times(substitute(value, {t: n}), discount(n))
    definition = Terms(
        total(times(minus(payment, times(tau, rate, before)), discount(t)), t, 1, n), sale
    )
    telescope = total(minus(times(before, discount(t - 1)), times(value, discount(t))), t, 1, n)
    lead = (
        Step(definition, "each payment, less tax on the return, and the value at the end"),
        Step(Terms(telescope, sale), "the return after tax is the rate after tax"),
        Step(substitute(value, {t: sp.S.Zero}), "the sum telescopes"),
    )
    domain: Domain = declared(values, rates, tax, horizon)
    return Formula("V", "value after tax", Plan(definition, domain, None, lead, keep=True))
