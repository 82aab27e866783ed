"""Makeham's formula: the value of a loan from the value of its repayments alone."""

from typing import Any

import sympy as sp

from symmakeham.errors import InputError, NoSolutionError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.inputs import read_coupon, read_price
from symmakeham.loans.loan import Loan, as_loan
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.symbols.actuarial import annuity
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import Terms, minus, named, substitute, times, total
from symmakeham.valuation.flows import read_date
from symmakeham.valuation.legs import ONE
from symmakeham.valuation.measures import outstanding_value
from symmakeham.valuation.rates import FlatRate, as_flat

FORMS = ("standard", "actuarial", "portfolio")


class Priced:
    """A loan at one effective rate, and the sums that its theory is made of."""

    def __init__(self, loan: Any, rate: Any, domain: Domain | None = None) -> None:
        self.loan: Loan = as_loan(loan)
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


def makeham(loan: Loan, rate: Any = "r", *, form: str = "standard") -> Formula:
    """The price of `loan`, with K the value of its repayments and P its principal.

    "standard" is c/r P + (1 - c/r) K; "actuarial" is K + c/r (P - K); "portfolio" is a sum of
    bullet bonds, one for each repayment. A coupon that changes is replaced by its average, AIR.
    """
    if form not in FORMS:
        raise InputError(f"The form is one of {', '.join(FORMS)}, not {form!r}.")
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


def capital_gain(loan: Loan, rate: Any = "r") -> Formula:
    """What is redeemed, less the price: the excess return of each repayment until it is due."""
    priced = Priced(loan, rate)
    loan = priced.loan
    redeemed = loan.redemption * loan.principal
    excess = minus(times(loan.redemption, priced.y), priced.coupon)
    earned = total(times(loan.repayment, annuity(t, priced.y)), t, loan.first, loan.maturity)
    lead = [(minus(redeemed, priced.standard(priced.coupon, loan.redemption)), "Makeham's formula")]
    lead += [(times(excess, earned), "each repayment earns the excess return until it is due")] * (
        loan.repayment != 0
    )
    return priced.formula("G", "capital gain", redeemed - priced.value, *lead).derived()


def pass_through_yield(loan: Loan, *, coupon: Any, price: Any) -> Formula:
    """The rate on a debtor's `loan` that is funded by a bond with `coupon`, sold at `price`.

    Only the loan's repayments are used, so they must not depend on its own rate.
    """
    loan, k = as_loan(loan), read_price(price)
    loan.check_plain("The formula reversed")
    own = loan.coupon.free_symbols & loan.repayment.free_symbols
    if loan.is_given_by_payments or own:
        raise NoSolutionError(
            "The repayments of this loan depend on its rate, as an annuity's do, "
            "so the yield has no closed form. Use solve or yields on the bond's payments."
        )
    priced = Priced(loan, read_coupon(coupon), declared(coupon, price))
    surplus = minus(times(loan.principal, 1 / k), priced.K)
    closed = times(priced.y, surplus, 1 / minus(loan.principal, priced.K))
    definition = (loan.principal / k - priced.K) / priced.valued(loan.opening)
    formula = priced.formula(
        "y", "yield", definition, (closed, "Makeham's formula, with coupon and yield exchanged")
    )
    return formula.derived()


def clean_price(bond: Any, rate: Any = "r", *, at: Any) -> Formula:
    """The full price of a Loan or a Security at time `at`, less the interest accrued by then."""
    if not hasattr(bond, "accrued_interest"):
        raise InputError("A clean price needs a Loan or a Security, which know their coupon.")
    full = outstanding_value(bond, rate, at=at)
    definition = full.definition - bond.accrued_interest(read_date(at, "The date")[0])
    return Formula("P", "clean price", Plan(definition, full.domain, full.plan.rate)).derived()
