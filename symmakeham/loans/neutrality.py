"""Neutral taxes: those under which every investor puts the same value on an asset."""

from __future__ import annotations

import sympy as sp

from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.inputs import read_tax
from symmakeham.notation.kinds import ExprLike
from symmakeham.notation.parsing.reading import declared, read
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import Terms, minus, substitute, times, total
from symmakeham.valuation.flows import read_count
from symmakeham.valuation.rates import Rate


def mark_to_market_value(
    values: ExprLike = "V(t)",
    rates: ExprLike = "r(t)",
    tax: ExprLike = "tau",
    horizon: ExprLike = "n",
) -> Formula:
    """The value after tax of holding an asset whose whole return is taxed: V(0), whatever the tax.

    The asset pays (1 + r(t)) V(t - 1) - V(t), is taxed on r(t) V(t - 1), and is sold at the
    horizon. Discounted at r(t) (1 - tax), the sum telescopes, as the derivation shows.

    values: V(t), the market value at time t, as an expression in t.
    rates: r(t), the return before tax in period t, as a fraction or an expression in t.
    tax: a fraction of the return.
    horizon: the number of periods for which the asset is held.

    >>> import symmakeham as sm
    >>> sm.mark_to_market_value().expr
    V(0)
    """
    value, rate = read(values, "The values"), read(rates, "The rates")
    tau, n = read_tax(tax, "The tax"), read_count(horizon, "The horizon")
    before = substitute(value, {t: t - 1})
    discount = Rate.by_period(rate * (1 - tau)).factor
    payment = minus(times(1 + rate, before), value)
    after_tax = minus(payment, times(tau, rate, before))
    sale = times(substitute(value, {t: n}), discount(n))
    definition = Terms(total(times(after_tax, discount(t)), t, 1, n), sale)
    telescope = total(minus(times(before, discount(t - 1)), times(value, discount(t))), t, 1, n)
    lead = (
        Step(definition, "each payment, less tax on the return, and the value at the end"),
        Step(Terms(telescope, sale), "the return after tax is the rate after tax"),
        Step(substitute(value, {t: sp.S.Zero}), "the sum telescopes"),
    )
    domain = declared(values, rates, tax, horizon)
    return Formula("V", "value after tax", Plan(definition, domain, None, lead, keep=True))
