"""A loan's payments after tax: at a known price, and at the price that earns a given rate."""

from __future__ import annotations

import sympy as sp

from symmakeham.errors import InputError, UnsupportedError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.loans.accounting import Accounts
from symmakeham.loans.inputs import as_fraction, has_names, read_tax
from symmakeham.loans.loan import Loan
from symmakeham.loans.options import TaxOptions
from symmakeham.loans.pricing import Priced
from symmakeham.notation.parsing.reading import declared, read
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import Terms, minus, plain, substitute, times
from symmakeham.valuation.legs import ZERO
from symmakeham.valuation.rates import RateLike
from symmakeham.valuation.solution import Solution

_REASON = "Makeham's formula after tax"


class Taxed:
    """`payment` is the loan's, less tax on the coupon and on the gain that the `books` show."""

    def __init__(self, books: Accounts, rules: TaxOptions) -> None:
        self.books, self.loan = books, books.loan
        self.income_tax = read_tax(rules["income_tax"], "The income tax")
        self.gains_tax = read_tax(rules["gains_tax"], "The gains tax")
        self.domain = books.domain | declared(rules["income_tax"], rules["gains_tax"])
        loan, gain = self.loan, books.gain_in_period
        if not rules["loss_relief"]:
            if books.scheme == "mark_to_market":
                gain = sp.Max(gain, 0)
            else:  # the other schemes show a gain in every period, or in none
                is_gain = sp.Lt(books.price, loan.redemption, evaluate=not books.price.has(sp.Sum))
                self.gains_tax = sp.Piecewise((self.gains_tax, is_gain), (0, True))
        self.payment = loan.payment - self.income_tax * loan.charge - self.gains_tax * gain

    def value(self, rate: RateLike) -> Formula:
        priced = Priced(self.loan, rate, self.domain)
        definition = priced.valued(self.payment)
        return priced.formula("V", "value after tax", definition, *self._makeham_steps(priced))

    def _makeham_steps(self, priced: Priced) -> list[Step]:
        """The way to Makeham's formula after tax, where the loan and the scheme have one."""
        loan, scheme = self.loan, self.books.scheme
        if loan.coupon.has(t) or loan.first != 1 or loan.frequency != 1:
            return []
        coupon = times(loan.coupon, minus(1, self.income_tax))
        levy = times(self.gains_tax, minus(loan.redemption, self.books.price))
        share = minus(loan.redemption, levy)
        if self.gains_tax == 0 or scheme == "realization" or loan.repayment == 0:
            shape = priced.standard_form(coupon, share)
            return [*priced.swapping_sums(coupon, share), Step(shape, _REASON)]
        if scheme == "linear":
            coupon = minus(coupon, times(levy, 1 / loan.maturity))
            timed = times(levy, 1 / loan.maturity, priced.valued(t * loan.repayment))
            return [Step(Terms(priced.standard_form(coupon, share), timed), _REASON)]
        if scheme == "constant_yield":
            return [self._at_constant_yield(priced)]
        return []

    def _at_constant_yield(self, priced: Priced) -> Step:
        loan, income, gains = self.loan, self.income_tax, self.gains_tax
        y = self.books.pre_tax_yield
        price = Priced(loan, y).value
        if income == gains and sp.expand(priced.y - y * (1 - income)) == 0:
            return Step(price, "the tax is neutral: the value is the price before tax")
        coupon = times(loan.coupon, Terms(minus(1, income), gains))
        untaxed = priced.standard_form(loan.coupon, loan.redemption)
        accrual = times(gains, y, 1 / (y - priced.y), minus(untaxed, price))
        return Step(minus(priced.standard_form(coupon, loan.redemption), accrual), _REASON)


class FairPrice:
    """The `price` k at which the payments after tax, `fixed` + k `slope`, are worth k a unit."""

    def __init__(self, loan: Loan, rate: RateLike, rules: TaxOptions) -> None:
        income_tax, gains_tax, scheme = rules["income_tax"], rules["gains_tax"], rules["scheme"]
        self.priced = Priced(loan, rate, declared(income_tax, gains_tax))
        self.k = k = fresh("k_0", loan.payment, self.priced.y, read(income_tax), read(gains_tax))
        if scheme == "mark_to_market":
            raise UnsupportedError(
                "The price under mark-to-market tax depends on later prices: "
                "use after_tax_value with book_values."
            )
        if scheme == "constant_yield":  # which comes here only with no tax on gains
            scheme = "realization"
        self.taxed = taxed = _linear_in_price(Accounts(loan, k, None, scheme), rate, rules)
        self.fixed = substitute(taxed.payment, {k: 0})
        self.slope = ZERO
        if taxed.gains_tax != 0:
            at_one = substitute(taxed.payment, {k: 1})
            self.slope = sp.factor_terms(sp.expand_mul(at_one - self.fixed))
        self.divisor = loan.principal - self.priced.valued(self.slope)
        self.price = self.priced.valued(self.fixed) / self.divisor

    def weighted(self, weight: sp.Expr) -> sp.Expr:
        """The value of `weight` times the payments after tax, over the price."""
        valued = self.priced.valued
        return valued(weight * self.fixed) / self.price + valued(weight * self.slope)


def _linear_in_price(books: Accounts, rate: RateLike, rules: TaxOptions) -> Taxed:
    """Without relief for a loss, whether there is a gain is decided before the price is known."""
    relieved = rules | {"loss_relief": True}
    taxed = Taxed(books, relieved)
    if rules["loss_relief"]:
        return taxed
    # There is a gain just where the value without gains tax is below what is redeemed.
    value = Taxed(books, relieved | {"gains_tax": 0}).value(rate)
    redeemed = books.loan.redemption * books.loan.principal
    is_gain = sp.Lt(value.definition, redeemed, evaluate=False)
    if not has_names(is_gain):
        is_gain = value.evaluate() < redeemed
    gains_tax = sp.Piecewise((taxed.gains_tax, is_gain), (0, True))
    return Taxed(books, relieved | {"gains_tax": gains_tax})


def yield_before_tax(loan: Loan, rate: RateLike, rules: TaxOptions) -> sp.Expr:
    """The yield at which a loan that is taxed at a constant yield earns `rate` after tax."""
    loan.check_plain("The price under constant yield")
    x = Priced(loan, rate).y
    income_tax, gains_tax = read_tax(rules["income_tax"], "The income tax"), rules["gains_tax"]
    if income_tax == read(gains_tax) and rules["loss_relief"]:
        return x / (1 - income_tax)  # the tax is neutral
    y = fresh("y w", loan.payment, x)
    excess = plain(x * loan.redemption - loan.coupon * (1 - income_tax))
    if not rules["loss_relief"] and excess.is_number and excess <= 0:
        gains_tax = 0
    books = Accounts(loan, None, y, "constant_yield")
    taxed = Taxed(books, {"income_tax": income_tax, "gains_tax": gains_tax, "loss_relief": True})
    solution = Solution(taxed.value(x), books.price * loan.principal, y)
    if not solution.is_numeric:
        raise InputError(
            "With two rates of tax, the price under constant yield has no closed form: "
            "give numbers, or use after_tax_value."
        )
    return as_fraction(min(solution.values, key=lambda found: abs(found - float(plain(x)))))
