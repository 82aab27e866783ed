"""Makeham's formula: the value of a loan from the value of its repayments alone."""

from typing import Any

from symmakeham.errors import InputError, NoSolutionError
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.inputs import read_coupon, read_price
from symmakeham.loans.loan import Loan, as_loan
from symmakeham.loans.pricing import Priced, makeham_price
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.symbols.actuarial import annuity
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import minus, times, total
from symmakeham.valuation.flows import read_date
from symmakeham.valuation.measures import outstanding_value

FORMS = ("standard", "actuarial", "portfolio")


def makeham(loan: Loan, rate: Any = "r", *, form: str = "standard") -> Formula:
    """The price of `loan`, with K the value of its repayments and P its principal.

    "standard" is c/r P + (1 - c/r) K; "actuarial" is K + c/r (P - K); "portfolio" is a sum of
    bullet bonds, one for each repayment. A coupon that changes is replaced by its average, AIR.
    """
    if form not in FORMS:
        raise InputError(f"The form is one of {', '.join(FORMS)}, not {form!r}.")
    return makeham_price(as_loan(loan), rate, form)


def capital_gain(loan: Loan, rate: Any = "r") -> Formula:
    """What is redeemed, less the price: the excess return of each repayment until it is due."""
    priced = Priced(as_loan(loan), rate)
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
