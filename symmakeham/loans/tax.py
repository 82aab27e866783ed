"""After tax. A tax rule turns a loan and an accounting scheme into another cash flow."""

from __future__ import annotations

from typing import Literal, Unpack

from symmakeham.errors import UnsupportedError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula, lowest
from symmakeham.loans.accounting import Accounts
from symmakeham.loans.loan import Loan, LoanLike, as_loan
from symmakeham.loans.options import PurchaseOptions, TaxOptions, spelled_out
from symmakeham.loans.pricing import Priced
from symmakeham.loans.taxed import FairPrice, Taxed, yield_before_tax
from symmakeham.notation.kinds import ExprLike
from symmakeham.notation.parsing.reading import declared, read
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import substitute, times
from symmakeham.valuation.flows import CashFlow
from symmakeham.valuation.rates import RateLike
from symmakeham.valuation.solution import Solution


@spelled_out(PurchaseOptions)
def after_tax_flow(
    loan: LoanLike, price: ExprLike | None = None, **options: Unpack[PurchaseOptions]
) -> CashFlow:
    """The payments after tax: A(t) = payment - income_tax * interest - gains_tax * gain.

    The gain of each period is the one that `accounts` shows.

    loan: a Loan or a Security.
    price: paid per unit of principal.

    >>> import symmakeham as sm
    >>> sm.after_tax_flow(sm.Loan.bullet(0.1, 2), 0.9, income_tax=0.5, gains_tax=0.2).dated()
    [(1, 1/20), (2, 103/100)]
    """
    taxed = _bought(loan, price, options)
    return taxed.loan.flow_of(taxed.payment, taxed.domain)


@spelled_out(PurchaseOptions)
def after_tax_value(
    loan: LoanLike,
    rate: RateLike = "x",
    price: ExprLike | None = None,
    **options: Unpack[PurchaseOptions],
) -> Formula:
    """The value of `after_tax_flow`: V = Sum(A(t)/(1 + x)^t).

    It is shown as Makeham's formula after tax, where the loan and the scheme have one.

    loan: a Loan or a Security.
    rate: x, one constant yearly rate after tax, as a fraction or a Rate.
    price: paid per unit of principal. The gain is measured from it.

    >>> import symmakeham as sm
    >>> float(sm.after_tax_value(sm.Loan.bullet(0.1, 2), 0.25, 0.9, income_tax=0.5, gains_tax=0.2))
    0.6992
    """
    return _bought(loan, price, options).value(rate).derived()


@spelled_out(PurchaseOptions)
def after_tax_yield(
    loan: LoanLike, price: ExprLike | None = None, **options: Unpack[PurchaseOptions]
) -> Solution:
    """The effective yearly rate x at which `after_tax_flow` is worth what was paid for it.

    It solves Sum(A(t)/(1 + x)^t) = price * principal. With numbers, take `float` of it.

    loan: a Loan or a Security.
    price: paid per unit of principal.

    >>> import symmakeham as sm
    >>> found = sm.after_tax_yield(sm.Loan.bullet(0.1, 1), 0.9, income_tax=0.5, gains_tax=0.2)
    >>> round(float(found), 6)  # 1.03/0.9 - 1
    0.144444
    """
    taxed = _bought(loan, price, options)
    paid = taxed.books.price
    x = fresh("x w", taxed.payment, paid, taxed.loan.maturity)
    return Solution(taxed.value(x), paid * taxed.loan.principal, x, "yield after tax")


@spelled_out(TaxOptions)
def after_tax_price(loan: LoanLike, rate: RateLike = "x", **options: Unpack[TaxOptions]) -> Formula:
    """The price k, per unit of principal, that earns a given rate after tax.

    It solves k * principal = Sum(A(t)/(1 + x)^t), where the payments after tax, A(t), depend on k
    through the gain. Marking to market has no such price.

    loan: a Loan or a Security.
    rate: x, one constant yearly rate after tax, as a fraction or a Rate.

    >>> import symmakeham as sm
    >>> price = sm.after_tax_price(sm.Loan.bullet(0.1, 1), 0.25, income_tax=0.5, gains_tax=0.2)
    >>> price.expr  # 1.25 k = 1.05 - 0.2 (1 - k)
    17/21
    """
    loan, label, name = as_loan(loan), "k_0", "price after tax"
    if _taxes_accrual_at_yield(options):
        before_tax = yield_before_tax(loan, rate, options)
        priced = Priced(loan, before_tax, declared(rate, options["income_tax"]))
        return priced.formula(label, name, priced.value / loan.principal).derived()
    if not options["loss_relief"] and read(options["gains_tax"]) != 0:
        # Tax on a gain lowers the price, and a refund on a loss would raise it.
        relieved = options | {"loss_relief": True}
        untaxed = after_tax_price(loan, rate, **(relieved | {"gains_tax": 0}))
        taxed = after_tax_price(loan, rate, **relieved)
        if taxed.names_left:
            return lowest(label, name, [untaxed, taxed])
        return min(untaxed, taxed, key=float)
    fair = FairPrice(loan, rate, options)
    lead = []
    if steps := fair.taxed.value(rate).plan.lead:
        solved = times(substitute(steps[-1].expression, {fair.k: 0}), 1 / fair.divisor)
        lead.append(Step(solved, "Makeham's formula after tax, solved for the price"))
    return fair.priced.formula(label, name, fair.price, *lead).derived()


@spelled_out(TaxOptions)
def after_tax_duration(
    loan: LoanLike, rate: RateLike = "x", *, repriced: bool = False, **options: Unpack[TaxOptions]
) -> Formula:
    """The duration, in years, of the payments after tax: D = Sum(t A(t) v^t)/Sum(A(t) v^t).

    The loan is bought at `after_tax_price`, and v = 1/(1 + x).

    loan: a Loan or a Security.
    rate: x, one constant yearly rate after tax, as a fraction or a Rate.
    repriced: whether the tax follows the price as the rate moves. D is then -(1 + x) k'/k, for
        the price k. It is for the realization and linear schemes.

    >>> import symmakeham as sm
    >>> round(float(sm.after_tax_duration(sm.Loan.bullet(0.1, 2), 0.05, income_tax=0.5)), 4)
    1.9524
    """
    return _risk("duration", as_loan(loan), rate, repriced, options)


@spelled_out(TaxOptions)
def after_tax_convexity(
    loan: LoanLike, rate: RateLike = "x", *, repriced: bool = False, **options: Unpack[TaxOptions]
) -> Formula:
    """The convexity of the payments after tax: C = Sum(t (t + 1) A(t) v^t)/Sum(A(t) v^t).

    It is in years squared. The loan is bought at `after_tax_price`, and v = 1/(1 + x).

    loan: a Loan or a Security.
    rate: x, one constant yearly rate after tax, as a fraction or a Rate.
    repriced: whether the tax follows the price as the rate moves. C is then (1 + x)^2 k''/k, for
        the price k. It is for the realization and linear schemes.

    >>> import symmakeham as sm
    >>> round(float(sm.after_tax_convexity(sm.Loan.bullet(0.1, 2), 0.05, income_tax=0.5)), 4)
    5.8095
    """
    return _risk("convexity", as_loan(loan), rate, repriced, options)


def _bought(loan: LoanLike, price: ExprLike | None, options: PurchaseOptions) -> Taxed:
    rate, book_values = options["pre_tax_yield"], options["book_values"]
    return Taxed(Accounts(loan, price, rate, options["scheme"], book_values), options)


def _taxes_accrual_at_yield(options: TaxOptions) -> bool:
    """The tax is then not linear in the price, so the yield before tax is found in its place."""
    return options["scheme"] == "constant_yield" and read(options["gains_tax"]) != 0


def _risk(
    measure: Literal["duration", "convexity"],
    loan: Loan,
    rate: RateLike,
    repriced: bool,
    options: TaxOptions,
) -> Formula:
    name, date = f"{measure} after tax", t / loan.frequency
    label, weight = ("D", date) if measure == "duration" else ("C", date * (date + 1))
    if _taxes_accrual_at_yield(options):
        if repriced:
            raise UnsupportedError("repriced=True is for the realization and linear schemes.")
        books = Accounts(loan, None, yield_before_tax(loan, rate, options), "constant_yield")
        taxed = Taxed(books, options)
        priced = Priced(loan, rate, taxed.domain)
        return priced.formula(label, name, priced.mean(weight, taxed.payment))
    fair = FairPrice(loan, rate, options)
    if not repriced:
        return fair.priced.formula(label, name, fair.weighted(weight) / loan.principal)
    definition = duration = fair.weighted(date) / fair.divisor
    if measure == "convexity":
        feedback = 2 * duration * fair.priced.valued(date * fair.slope)
        definition = (fair.weighted(weight) + feedback) / fair.divisor
    return fair.priced.formula(label, f"{name}, of the price", definition)
