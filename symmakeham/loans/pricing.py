"""A loan at one rate: its sums, and the steps that lead to Makeham's formula."""

from typing import Any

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
from symmakeham.valuation.rates import FlatRate, as_flat


class Priced:
    """A loan at one effective rate, and the sums that its theory is made of."""

    def __init__(self, loan: LoanTerms, rate: Any, domain: Domain | None = None) -> None:
        self.loan = loan
        yearly = as_flat(rate)
        self.rate: FlatRate = FlatRate(yearly.per_period(self.loan.frequency), ONE, yearly.domain)
        self.y = self.rate.quoted  # for one period of the loan
        self.domain = self.loan.domain | self.rate.domain | (domain or Domain())
        self.value = self.valued(self.loan.payment)
        self.K = self.valued(self.loan.repayment)

    def valued(self, amount: sp.Expr) -> sp.Expr:
        loan = self.loan
        return (
            total(amount * self.rate.factor(t), t, loan.first, loan.maturity)
            if amount != 0
            else amount
        )

    @property
    def coupon(self) -> sp.Expr:
        """If it changes, its mean weighted by the value of the balance: Magni's average rate."""
        loan = self.loan
        if not loan.coupon.has(t):
            return loan.coupon
        return named(
            "AIR", self.valued(loan.charge) / self.valued(loan.charged(ONE) * loan.opening)
        )

    def formula(
        self, label: str, name: str, definition: sp.Expr, *lead: tuple[sp.Expr, str]
    ) -> Formula:
        """The last of the `lead` is the shape in which the result is shown."""
        steps = (Step(definition, "definition"), *(Step(*each) for each in lead)) if lead else ()
        plan = Plan(
            definition,
            self.domain,
            self.y,
            steps,
            keep=bool(lead),
            given=self.loan.given,
            made_of="coupons plus redemption",
        )
        return Formula(label, name, plan)

    def swap(self, coupon: sp.Expr, share: sp.Expr) -> list[tuple[sp.Expr, str]]:
        """Steps for payments of `coupon` on the principal and `share` of each repayment."""
        loan, y, v = self.loan, self.y, self.rate.factor
        n, Z = loan.maturity, loan.repayment
        if Z == 0 or Z.has(Listed, sp.Piecewise) or loan.coupon.has(t) or loan.first != 1:
            return []
        q = fresh("q j k", Z, n, y, coupon, share)
        later, repaid = substitute(Z, {t: q}), self.valued(share * Z)
        owed = Terms(times(coupon, total(later, q, t, n)), times(share, Z))
        return [
            (
                total(times(owed, v(t)), t, 1, n),
                "the principal is the sum of the repayments to come",
            ),
            (
                Terms(times(coupon, total(times(later, total(v(t), t, 1, q)), q, 1, n)), repaid),
                "swap the sums",
            ),
            (
                Terms(times(coupon, total(times(later, minus(1, v(q)), 1 / y), q, 1, n)), repaid),
                "sum the annuity",
            ),
        ]

    def standard(self, coupon: sp.Expr, share: sp.Expr = ONE) -> sp.Expr:
        ratio = times(coupon, 1 / self.y)
        return Terms(
            *[times(ratio, self.loan.principal)] * (coupon != 0),
            *[times(minus(share, ratio), self.K)] * (self.K != 0),
        )


def makeham_price(loan: LoanTerms, rate: Any, form: str = "standard") -> Formula:
    priced = Priced(loan, rate)
    loan = priced.loan
    c, share = priced.coupon, loan.redemption
    ratio = times(c, 1 / priced.y)
    lead = priced.swap(c, share)
    if form == "standard" or loan.repayment == 0:
        lead.append((priced.standard(c, share), "collect terms: Makeham's formula"))
    elif form == "actuarial":
        lead.append(
            (
                Terms(times(share, priced.K), times(ratio, minus(loan.principal, priced.K))),
                "collect terms: Makeham's formula",
            )
        )
    else:
        bullet = Terms(ratio, times(minus(share, ratio), priced.rate.factor(t)))
        lead.append(
            (
                total(times(loan.repayment, bullet), t, loan.first, loan.maturity),
                "one bullet bond for each repayment",
            )
        )
    return priced.formula("V", "price, by Makeham's formula", priced.value, *lead).derived()
