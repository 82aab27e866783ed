"""The steps of the difference properties, for any stream, arbitrary ones too.

The stream's own formula gives C beyond the horizon. The papers set it to 0 there, which removes
the terms in v^n.
"""

import sympy as sp

from symmakeham.algebra.order import Order
from symmakeham.algebra.pieces import later_by
from symmakeham.errors import UnsupportedError
from symmakeham.formula.derivation import Step
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import Factors, Terms, settle, substitute, total
from symmakeham.valuation.flows import CashFlow
from symmakeham.valuation.legs import ONE
from symmakeham.valuation.rates import FlatRate, Rate


def steps(
    flow: CashFlow, rate: Rate, at: sp.Expr, domain: Domain, lag: sp.Expr, twice: bool = False
) -> tuple[Step, ...]:
    """From the present value to the sum of its differences over `lag` periods."""
    leg = flow.only_leg()
    if (
        leg.continuous
        or leg.date != t
        or at != 0
        or not (isinstance(rate, FlatRate) and rate.step == 1)
    ):
        raise UnsupportedError(
            "The difference properties are for payments at whole periods, "
            "valued now at one effective rate."
        )
    first, last, r = leg.first, leg.last, rate.quoted
    order = Order(domain, assuming=False).within(t, first, last)
    divisor = 1 / r if lag == 1 else 1 / Terms((1 + r) ** lag, -1)

    def valued(
        payment: sp.Expr, low: sp.Expr = first, high: sp.Expr = last, ahead: sp.Expr = 0
    ) -> sp.Expr:
        if payment == 0:
            return sp.S.Zero
        factor = rate.factor(t - ahead)
        body = Factors(factor) if payment == 1 else Factors(payment, factor)
        return substitute(body, {t: low}) if low == high else total(body, t, low, high)

    def difference(payment: sp.Expr) -> sp.Expr:
        later = later_by(settle(payment), t, lag, order)
        if sp.expand_mul(later - settle(payment)) == 0:
            return sp.S.Zero
        return Terms(later, Factors(-1, payment))

    def rule(payment: sp.Expr, of_differences: sp.Expr) -> sp.Expr:
        terms = [settle(valued(payment, first, first + lag - 1, lag))]
        if last != sp.oo:
            terms.append(Factors(-1, valued(payment, last + 1, last + lag, lag)))
        if of_differences != 0:
            terms.append(of_differences)
        return Factors(divisor, Terms(*terms))

    payment, value = leg.payment, valued(leg.payment)
    shifted = valued(substitute(payment, {t: t + lag}), first - lag, last - lag)
    once = difference(payment)
    name = "first" if lag == ONE else "periodic"
    found = [
        Step(value, "definition of value"),
        Step(
            Factors(divisor, Terms(Factors((1 + r) ** lag, value), Factors(-1, value))),
            "the value later, less the value now",
        ),
        Step(Factors(divisor, Terms(shifted, Factors(-1, value))), "shift the index"),
        Step(rule(payment, valued(once)), f"pair the terms: the {name} difference property"),
    ]
    if twice and once != 0:
        second = sp.expand_mul(settle(difference(once)))
        found.append(
            Step(
                rule(payment, rule(once, valued(second))),
                "again, on the differences: the second difference property",
            )
        )
    return tuple(found)
