"""After tax. A tax rule turns a loan and an accounting scheme into another cash flow."""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import InputError, UnsupportedError
from symmakeham.formula.formula import Formula, lowest
from symmakeham.loans.accounting import Accounts, exact
from symmakeham.loans.inputs import read_tax
from symmakeham.loans.loan import Loan, as_loan
from symmakeham.loans.pricing import Priced
from symmakeham.notation.parsing.reading import declared, read
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import Terms, minus, plain, substitute, times
from symmakeham.valuation.flows import CashFlow
from symmakeham.valuation.legs import ZERO
from symmakeham.valuation.solution import Solution


class _Taxed:
    def __init__(self, books: Accounts, income_tax: Any, gains_tax: Any, loss_relief: bool) -> None:
        self.books, self.loan = books, books.loan
        self.income, self.gains = (
            read_tax(income_tax, "The income tax"),
            read_tax(gains_tax, "The gains tax"),
        )
        self.domain = books.domain | declared(income_tax, gains_tax)
        loan, gain = self.loan, books.gain_in_period
        if not loss_relief and books.scheme == "mark_to_market":
            gain = sp.Max(gain, 0)
        elif not loss_relief:  # the other schemes show a gain in every period, or in none
            self.gains = sp.Piecewise(
                (
                    self.gains,
                    sp.Lt(books.price, loan.redemption, evaluate=not books.price.has(sp.Sum)),
                ),
                (0, True),
            )
        self.payment = loan.payment - self.income * loan.charge - self.gains * gain

    def value(self, rate: Any) -> Formula:
        """Makeham's formula after tax, where the scheme has one."""
        loan, books = self.loan, self.books
        priced = Priced(loan, rate, self.domain)
        coupon, share = times(loan.coupon, minus(1, self.income)), loan.redemption
        levy = times(self.gains, minus(loan.redemption, books.price))
        lead: list[tuple[sp.Expr, str]] = []
        name = "Makeham's formula after tax"
        if loan.coupon.has(t) or loan.first != 1 or loan.frequency != 1:
            return priced.formula("V", "value after tax", priced.valued(self.payment))
        if self.gains == 0 or books.scheme == "realization" or loan.repayment == 0:
            share = minus(share, levy)
            lead = [*priced.swap(coupon, share), (priced.standard(coupon, share), name)]
        elif books.scheme == "linear":
            coupon, share = minus(coupon, times(levy, 1 / loan.maturity)), minus(share, levy)
            timed = times(levy, 1 / loan.maturity, priced.valued(t * loan.repayment))
            lead = [(Terms(priced.standard(coupon, share), timed), name)]
        elif books.scheme == "constant_yield":
            y, price = books.pre_tax_yield, Priced(loan, books.pre_tax_yield).value
            if self.income == self.gains and sp.expand(priced.y - y * (1 - self.income)) == 0:
                lead = [(price, "the tax is neutral: the value is the price before tax")]
            else:
                coupon = times(loan.coupon, Terms(minus(1, self.income), self.gains))
                accrual = times(
                    self.gains,
                    y,
                    1 / (y - priced.y),
                    minus(priced.standard(loan.coupon, share), price),
                )
                lead = [(minus(priced.standard(coupon, share), accrual), name)]
        return priced.formula("V", "value after tax", priced.valued(self.payment), *lead)


def after_tax_flow(
    loan: Loan,
    price: Any = None,
    *,
    income_tax: Any = 0,
    gains_tax: Any = 0,
    scheme: str = "realization",
    pre_tax_yield: Any = None,
    book_values: Any = None,
    loss_relief: bool = True,
) -> CashFlow:
    """The payments, less tax on the coupon and on each period's gain under `scheme`.

    With `loss_relief`, a loss earns a refund at the rate of gains tax.
    """
    taxed = _Taxed(
        Accounts(loan, price, pre_tax_yield, scheme, book_values),
        income_tax,
        gains_tax,
        loss_relief,
    )
    return taxed.loan.flow_of(taxed.payment, taxed.domain)


def after_tax_value(
    loan: Loan,
    rate: Any = "x",
    price: Any = None,
    *,
    income_tax: Any = 0,
    gains_tax: Any = 0,
    scheme: str = "realization",
    pre_tax_yield: Any = None,
    book_values: Any = None,
    loss_relief: bool = True,
) -> Formula:
    """The value of `after_tax_flow` at the after-tax `rate`: Makeham's formula after tax."""
    books = Accounts(loan, price, pre_tax_yield, scheme, book_values)
    return _Taxed(books, income_tax, gains_tax, loss_relief).value(rate).derived()


def after_tax_yield(
    loan: Loan,
    price: Any = None,
    *,
    income_tax: Any = 0,
    gains_tax: Any = 0,
    scheme: str = "realization",
    pre_tax_yield: Any = None,
    book_values: Any = None,
    loss_relief: bool = True,
) -> Solution:
    """The rate at which `after_tax_flow` is worth the price. With numbers, take `float` of it."""
    books = Accounts(loan, price, pre_tax_yield, scheme, book_values)
    taxed = _Taxed(books, income_tax, gains_tax, loss_relief)
    x = fresh("x w", taxed.payment, books.price, books.loan.maturity)
    return Solution(taxed.value(x), books.price * books.loan.principal, x, "yield after tax")


class _Buyer:
    """The price k at which the after-tax flow, a + k b, is worth k."""

    def __init__(
        self, loan: Loan, rate: Any, income_tax: Any, gains_tax: Any, scheme: str, loss_relief: bool
    ) -> None:
        loan = as_loan(loan)
        self.priced = Priced(loan, rate, declared(income_tax, gains_tax))
        k = fresh("k_0", loan.payment, self.priced.y, read(income_tax), read(gains_tax))
        if scheme == "mark_to_market":
            raise UnsupportedError(
                "The price under mark-to-market tax depends on later prices: "
                "use after_tax_value with book_values."
            )
        if scheme == "constant_yield":  # which comes here only with no tax on gains
            scheme = "realization"
        taxed = _Taxed(Accounts(loan, k, None, scheme, None), income_tax, gains_tax, True)
        if not loss_relief:  # there is a gain just where the value without gains tax is below par
            value = _Taxed(taxed.books, income_tax, 0, True).value(rate)
            test = sp.Lt(value.definition, loan.redemption * loan.principal, evaluate=False)
            test = (
                value.evaluate() < loan.redemption * loan.principal
                if not test.free_symbols and not test.has(AppliedUndef)
                else test
            )
            taxed = _Taxed(
                taxed.books, income_tax, sp.Piecewise((taxed.gains, test), (0, True)), True
            )
        self.fixed = substitute(taxed.payment, {k: 0})
        self.slope = (
            sp.factor_terms(sp.expand_mul(substitute(taxed.payment, {k: 1}) - self.fixed))
            if taxed.gains != 0
            else ZERO
        )
        self.divisor = loan.principal - self.priced.valued(self.slope)
        self.price = self.priced.valued(self.fixed) / self.divisor
        self.taxed, self.k = taxed, k

    def weighted(self, weight: sp.Expr) -> sp.Expr:
        return self.priced.valued(weight * self.fixed) / self.price + self.priced.valued(
            weight * self.slope
        )


def after_tax_price(
    loan: Loan,
    rate: Any = "x",
    *,
    income_tax: Any = 0,
    gains_tax: Any = 0,
    scheme: str = "realization",
    loss_relief: bool = True,
) -> Formula:
    """The price per unit of principal that earns `rate` after tax."""
    loan = as_loan(loan)
    if scheme == "constant_yield" and read(gains_tax) != 0:
        priced = Priced(
            loan,
            _pre_tax_yield(loan, rate, income_tax, gains_tax, loss_relief),
            declared(rate, income_tax),
        )
        return priced.formula("k_0", "price after tax", priced.value / loan.principal).derived()
    if not loss_relief and read(gains_tax) != 0:
        # Tax on a gain lowers the price, and a refund on a loss would raise it.
        both = [
            after_tax_price(loan, rate, income_tax=income_tax, gains_tax=tax, scheme=scheme)
            for tax in (0, gains_tax)
        ]
        if not both[1].parameters and not both[1].definition.has(AppliedUndef):
            return min(both, key=float)
        return lowest("k_0", "price after tax", both)
    buyer = _Buyer(loan, rate, income_tax, gains_tax, scheme, loss_relief)
    lead = [
        (
            times(substitute(step.expression, {buyer.k: 0}), 1 / buyer.divisor),
            "Makeham's formula after tax, solved for the price",
        )
        for step in buyer.taxed.value(rate).plan.lead[-1:]
    ]
    return buyer.priced.formula("k_0", "price after tax", buyer.price, *lead).derived()


def _pre_tax_yield(
    loan: Loan, rate: Any, income_tax: Any, gains_tax: Any, loss_relief: bool
) -> sp.Expr:
    loan.check_plain("The price under constant yield")
    x, income = Priced(loan, rate).y, read_tax(income_tax, "The income tax")
    if income == read(gains_tax) and loss_relief:
        return x / (1 - income)  # the tax is neutral
    y = fresh("y w", loan.payment, x)
    excess = plain(x * loan.redemption - loan.coupon * (1 - income))
    if not loss_relief and excess.is_number and excess <= 0:
        gains_tax = 0
    books = Accounts(loan, None, y, "constant_yield", None)
    value = _Taxed(books, income, gains_tax, True).value(x)
    solution = Solution(value, books.price * loan.principal, y)
    if not solution.is_numeric:
        raise InputError(
            "With two rates of tax, the price under constant yield has no closed form: "
            "give numbers, or use after_tax_value."
        )
    return exact(min(solution.values, key=lambda found: abs(found - float(plain(x)))))


def _risk(order: int, loan: Loan, rate: Any, repriced: bool, **rules: Any) -> Formula:
    label, name = ("D", "duration after tax") if order == 1 else ("C", "convexity after tax")
    loan = as_loan(loan)
    date = t / loan.frequency
    weight = date if order == 1 else date * (date + 1)
    if rules["scheme"] == "constant_yield" and read(rules["gains_tax"]) != 0:
        if repriced:
            raise UnsupportedError("repriced=True is for the realization and linear schemes.")
        y = _pre_tax_yield(
            loan, rate, rules["income_tax"], rules["gains_tax"], rules["loss_relief"]
        )
        taxed = _Taxed(
            Accounts(loan, None, y, "constant_yield", None),
            rules["income_tax"],
            rules["gains_tax"],
            rules["loss_relief"],
        )
        priced = Priced(loan, rate, taxed.domain)
        return priced.formula(
            label, name, priced.valued(weight * taxed.payment) / priced.valued(taxed.payment)
        )
    buyer = _Buyer(loan, rate, **rules)
    if not repriced:
        return buyer.priced.formula(label, name, buyer.weighted(weight) / loan.principal)
    duration = buyer.weighted(date) / buyer.divisor
    feedback = 2 * duration * buyer.priced.valued(date * buyer.slope)
    definition = duration if order == 1 else (buyer.weighted(weight) + feedback) / buyer.divisor
    return buyer.priced.formula(label, f"{name}, of the price", definition)


def after_tax_duration(
    loan: Loan,
    rate: Any = "x",
    *,
    income_tax: Any = 0,
    gains_tax: Any = 0,
    scheme: str = "realization",
    loss_relief: bool = True,
    repriced: bool = False,
) -> Formula:
    """The duration of the after-tax flow of a loan bought to earn `rate` after tax.

    If `repriced`, it is the elasticity of `after_tax_price`: a new price changes the tax too.
    """
    return _risk(
        1,
        loan,
        rate,
        repriced,
        income_tax=income_tax,
        gains_tax=gains_tax,
        scheme=scheme,
        loss_relief=loss_relief,
    )


def after_tax_convexity(
    loan: Loan,
    rate: Any = "x",
    *,
    income_tax: Any = 0,
    gains_tax: Any = 0,
    scheme: str = "realization",
    loss_relief: bool = True,
    repriced: bool = False,
) -> Formula:
    """The convexity that goes with `after_tax_duration`."""
    return _risk(
        2,
        loan,
        rate,
        repriced,
        income_tax=income_tax,
        gains_tax=gains_tax,
        scheme=scheme,
        loss_relief=loss_relief,
    )
