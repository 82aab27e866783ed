"""Makeham's formula: the value of a loan from the value of its repayments alone."""

from __future__ import annotations

from typing import get_args

from symmakeham.errors import InputError, NoSolutionError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.inputs import read_coupon, read_price
from symmakeham.loans.loan import LoanLike, as_loan
from symmakeham.loans.pricing import Form, Priced, makeham_price
from symmakeham.notation.kinds import ExprLike
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.symbols.actuarial import annuity
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import minus, times, total
from symmakeham.valuation.flows import read_date
from symmakeham.valuation.measures import outstanding_value
from symmakeham.valuation.rates import RateLike

FORMS = get_args(Form)


def makeham(loan: LoanLike, rate: RateLike = "r", *, form: Form = "standard") -> Formula:
    """The price of a loan by Makeham's formula: V = c/r P + (R - c/r) K.

    P is the principal, R what is paid to redeem 1 of it, and K the value of the repayments at par.
    The coupon c and the rate r are here those of one period between payments. A coupon that
    changes is replaced by its average, AIR.

    loan: a Loan or a Security.
    rate: one constant yearly rate, as a fraction or a Rate.
    form: "standard", as above; "actuarial", R K + c/r (P - K); or "portfolio", a sum of bullet
        bonds, one for each repayment.

    >>> import symmakeham as sm
    >>> float(sm.makeham(sm.Loan.serial(0.1, 2, principal=100), 0.25))
    83.2
    """
    if form not in FORMS:
        raise InputError(f"The form is one of {', '.join(FORMS)}, not {form!r}.")
    return makeham_price(as_loan(loan), rate, form)


def capital_gain(loan: LoanLike, rate: RateLike = "r") -> Formula:
    """What is redeemed, less the price: G = (R r - c) Sum(Z(t) a(t|r)).

    Each repayment Z(t), redeemed at R, earns the excess over the coupon c until it is due.
    Here t counts the periods between payments, and c and r are those of one period.

    loan: a Loan or a Security.
    rate: one constant yearly rate, as a fraction or a Rate.

    >>> import symmakeham as sm
    >>> float(sm.capital_gain(sm.Loan.serial(0.1, 2, principal=100), 0.25))
    16.8
    """
    loan = as_loan(loan)
    priced = Priced(loan, rate)
    redeemed = loan.redemption * loan.principal
    price = priced.standard_form(priced.coupon, loan.redemption)
    lead = [Step(minus(redeemed, price), "Makeham's formula")]
    if loan.repayment != 0:
        excess = minus(times(loan.redemption, priced.y), priced.coupon)
        earned = total(times(loan.repayment, annuity(t, priced.y)), t, loan.first, loan.maturity)
        reason = "each repayment earns the excess return until it is due"
        lead.append(Step(times(excess, earned), reason))
    return priced.formula("G", "capital gain", redeemed - priced.value, *lead).derived()


def pass_through_yield(loan: LoanLike, *, coupon: ExprLike, price: ExprLike) -> Formula:
    """The rate on a debtor's loan that is funded by a bond: y = c (P/k - K)/(P - K).

    P is the principal, and K the value of the repayments at the rate c.

    loan: the debtor's. Only its repayments are used, so they must not depend on its own rate.
    coupon: c, the bond's, as a yearly fraction.
    price: k, at which the bond is sold, per unit of principal.

    >>> import symmakeham as sm
    >>> float(sm.pass_through_yield(sm.Loan.bullet("y", 1), coupon=0.04, price=0.8))
    0.3
    """
    loan, k = as_loan(loan), read_price(price)
    loan.check_plain("The formula reversed")
    if loan.is_given_by_payments or loan.coupon.free_symbols & loan.repayment.free_symbols:
        raise NoSolutionError(
            "The repayments of this loan depend on its rate, as an annuity's do, "
            "so the yield has no closed form. Use solve or yields on the bond's payments."
        )
    priced = Priced(loan, read_coupon(coupon), declared(coupon, price))
    definition = (loan.principal / k - priced.K) / priced.valued(loan.opening)
    surplus = minus(times(loan.principal, 1 / k), priced.K)
    closed = times(priced.y, surplus, 1 / minus(loan.principal, priced.K))
    step = Step(closed, "Makeham's formula, with coupon and yield exchanged")
    return priced.formula("y", "yield", definition, step).derived()


def clean_price(bond: LoanLike, rate: RateLike = "r", *, at: ExprLike) -> Formula:
    """The value of the payments to come, less the part of the next coupon that has accrued.

    The coupon accrues in a straight line over its period.

    bond: a Loan or a Security.
    rate: the yearly yield, as a fraction or a Rate.
    at: the time of the sale, in years.

    >>> import symmakeham as sm
    >>> float(sm.clean_price(sm.Loan.bullet(0.21, 1), 0.21, at=0.5))  # 1.1 less 0.105
    0.995
    """
    if not hasattr(bond, "accrued_interest"):
        raise InputError("A clean price needs a Loan or a Security, which know their coupon.")
    full = outstanding_value(bond, rate, at=at)
    date, _ = read_date(at, "The date")
    definition = full.definition - bond.accrued_interest(date)
    return Formula("P", "clean price", Plan(definition, full.domain, full.plan.rate)).derived()
