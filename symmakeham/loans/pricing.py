"""A loan at one rate: its sums, and the steps that lead to Makeham's formula."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, TypeAlias

import sympy as sp

from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.terms import LoanTerms
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import Terms, minus, named, substitute, times, total
from symmakeham.valuation.legs import ONE
from symmakeham.valuation.rates import FlatRate, RateLike, as_flat

Form: TypeAlias = Literal["standard", "actuarial", "portfolio"]


def from_definition(definition: sp.Expr, lead: Sequence[Step]) -> tuple[Step, ...]:
    """The `lead` with the definition before it, if there is any lead."""
    return (Step(definition, "definition"), *lead) if lead else ()


class Priced:
    """A loan at the rate `y` for one of its periods.

    `value` is that of its payments, and `K` that of its repayments.
    """

    def __init__(self, loan: LoanTerms, rate: RateLike, domain: Domain | None = None) -> None:
        yearly = as_flat(rate)
        self.loan = loan
        self.rate = FlatRate(yearly.per_period(loan.frequency), ONE, yearly.domain)
        self.y = self.rate.quoted
        self.domain = loan.domain | self.rate.domain | (domain or Domain())
        self.value = self.valued(loan.payment)
        self.K = self.valued(loan.repayment)

    def valued(self, amount: sp.Expr) -> sp.Expr:
        """The present value of an expression in t, paid at the dates of the loan."""
        if amount == 0:
            return amount
        return total(amount * self.rate.factor(t), t, self.loan.first, self.loan.maturity)

    def mean(self, weight: sp.Expr, amount: sp.Expr) -> sp.Expr:
        """The mean of `weight` over the dates, by the present value of `amount` at each."""
        return self.valued(weight * amount) / self.valued(amount)

    @property
    def coupon(self) -> sp.Expr:
        """If it changes, its mean weighted by the value of the balance: Magni's average rate."""
        loan = self.loan
        if not loan.coupon.has(t):
            return loan.coupon
        capital = self.valued(loan.charged(ONE) * loan.opening)
        return named("AIR", self.valued(loan.charge) / capital)

    def formula(self, label: str, name: str, definition: sp.Expr, *lead: Step) -> Formula:
        """The last of the `lead` is the shape in which the result is shown."""
        plan = Plan(
            definition,
            self.domain,
            self.y,
            from_definition(definition, lead),
            keep=bool(lead),
            given=self.loan.given,
            made_of="coupons plus redemption",
        )
        return Formula(label, name, plan)

    def swapping_sums(self, coupon: sp.Expr, share: sp.Expr) -> list[Step]:
        """Steps for payments of `coupon` on the principal and `share` of each repayment."""
        loan, y, v = self.loan, self.y, self.rate.factor
        n, Z = loan.maturity, loan.repayment
        if Z == 0 or Z.has(Listed, sp.Piecewise) or loan.coupon.has(t) or loan.first != 1:
            return []
        q = fresh("q j k", Z, n, y, coupon, share)
        later, repaid = substitute(Z, {t: q}), self.valued(share * Z)
        payment = Terms(times(coupon, total(later, q, t, n)), times(share, Z))
        swapped = total(times(later, total(v(t), t, 1, q)), q, 1, n)
        summed = total(times(later, minus(1, v(q)), 1 / y), q, 1, n)
        return [
            Step(
                total(times(payment, v(t)), t, 1, n),
                "the principal is the sum of the repayments to come",
            ),
            Step(Terms(times(coupon, swapped), repaid), "swap the sums"),
            Step(Terms(times(coupon, summed), repaid), "sum the annuity"),
        ]

    def standard_form(self, coupon: sp.Expr, share: sp.Expr) -> sp.Expr:
        """coupon/y P + (share - coupon/y) K, without a term that is 0."""
        ratio = times(coupon, 1 / self.y)
        terms = []
        if coupon != 0:
            terms.append(times(ratio, self.loan.principal))
        if self.K != 0:
            terms.append(times(minus(share, ratio), self.K))
        return Terms(*terms)


def makeham_price(loan: LoanTerms, rate: RateLike, form: Form = "standard") -> Formula:
    priced = Priced(loan, rate)
    coupon, share, K = priced.coupon, loan.redemption, priced.K
    ratio = times(coupon, 1 / priced.y)
    reason = "collect terms: Makeham's formula"
    if form == "standard" or loan.repayment == 0:
        shape = priced.standard_form(coupon, share)
    elif form == "actuarial":
        shape = Terms(times(share, K), times(ratio, minus(loan.principal, K)))
    else:
        bullet = Terms(ratio, times(minus(share, ratio), priced.rate.factor(t)))
        shape = total(times(loan.repayment, bullet), t, loan.first, loan.maturity)
        reason = "one bullet bond for each repayment"
    lead = [*priced.swapping_sums(coupon, share), Step(shape, reason)]
    return priced.formula("V", "price, by Makeham's formula", priced.value, *lead).derived()
