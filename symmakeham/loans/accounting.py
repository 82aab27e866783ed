"""Consistent accounting schemes: book values that spread a capital gain over the life of a loan."""

from functools import cached_property
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import DomainError, InputError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.inputs import read_price
from symmakeham.loans.loan import Loan, as_loan
from symmakeham.loans.pricing import Priced
from symmakeham.loans.terms import remaining
from symmakeham.notation.parsing.reading import declared, is_list, read, read_list
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import suggestion
from symmakeham.notation.symbols.nodes import cases, minus, substitute, times, total
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import CashFlow
from symmakeham.valuation.rates import Rate, as_flat
from symmakeham.valuation.solution import Solution

SCHEMES = ("realization", "constant_yield", "linear", "mark_to_market")


def exact(value: Any) -> sp.Rational:
    return sp.Rational(mpmath.nstr(value, 32))


class Accounts:
    """Each period's return: the `coupon`, and the `realized` and `accrued` gain, as cash flows."""

    def __init__(self, loan: Loan, price: Any, rate: Any, scheme: str, book_values: Any) -> None:
        loan = as_loan(loan)
        self.loan, self.scheme = loan, scheme if book_values is None else "mark_to_market"
        if scheme not in SCHEMES:
            raise InputError(
                f"Unknown scheme {scheme!r}.{suggestion(str(scheme), SCHEMES)} The schemes are: "
                f"{', '.join(SCHEMES)}."
            )
        if (price is None) == (rate is None):
            raise InputError(
                "Give either the price per unit of principal, "
                "or the yield before tax at which it is bought."
            )
        self.domain: Domain = loan.domain | declared(price, book_values)
        self._rate = None if rate is None else as_flat(rate)
        if self._rate is None:
            self.price = read_price(price)
        else:
            self.domain |= self._rate.domain
            self.price = Priced(loan, self._rate).value / loan.principal
            if not self.price.free_symbols and not self.price.has(AppliedUndef):
                self.price = exact(
                    Formula("k", "price", Plan(self.price, self.domain)).evaluate(digits=34)
                )
        closing = loan.opening - loan.repayment
        if self.scheme == "constant_yield":
            priced = self.priced_at_purchase
            value = remaining(loan.payment, loan.maturity, self.domain, priced.y)
            value, growth = self._from_purchase(priced.value, value), loan.charged(priced.y)
            self.gain_in_period = growth * value - loan.charge
            self._before, self._book = (
                value / loan.opening,
                (1 + growth) * value - loan.payment,
            )
            self._realized = (loan.redemption - self._before) * loan.repayment
            self._accrued = self.gain_in_period - self._realized
            return
        self._before, after = (
            self._from_purchase(self.price, x) for x in self._book_prices(book_values)
        )
        self._realized = (loan.redemption - self._before) * loan.repayment
        self._accrued = sp.expand_mul(after - self._before) * closing
        self.gain_in_period, self._book = self._realized + self._accrued, after * closing

    def _from_purchase(self, at_once: sp.Expr, later: sp.Expr) -> sp.Expr:
        """A payment in advance comes before any time has passed."""
        return later if self.loan.first == 1 else cases([(at_once, t <= 0), (later, sp.true)])

    @cached_property
    def priced_at_purchase(self) -> Priced:
        """For the toolkit's own use: the loan at its yield before tax."""
        if self._rate is not None:
            return Priced(self.loan, self._rate)
        return Priced(self.loan, Rate.nominal(self._nominal_yield, self.loan.frequency))

    @property
    def pre_tax_yield(self) -> sp.Expr:
        """Effective for a year."""
        rate = self._rate or Rate.nominal(self._nominal_yield, self.loan.frequency)
        return rate.as_effective().quoted

    @cached_property
    def _nominal_yield(self) -> sp.Expr:
        y = sp.Symbol("_y")
        priced = Priced(self.loan, Rate.nominal(y, self.loan.frequency))
        solution = Solution(
            priced.formula("V", "price", priced.value), self.price * self.loan.principal, y
        )
        if not solution.is_numeric:
            raise InputError(
                "The constant yield has no closed form in the price: "
                "give the yield before tax in place of the price."
            )
        return exact(solution.only_value())

    def _book_prices(self, values: Any) -> tuple[sp.Expr, sp.Expr]:
        """The book value of a unit of principal at t - 1 and at t."""
        n, k = self.loan.maturity, self.price
        if self.scheme == "realization" or (self.scheme == "linear" and n == sp.oo):
            return k, k
        if self.scheme == "linear":
            return tuple(k + date / n * (self.loan.redemption - k) for date in (t - 1, t))
        if values is None:
            raise InputError(
                "Marking to market needs the prices at t = 1, 2, ...: give them as book_values=."
            )
        if is_list(values):
            prices = [
                read_price(each, "A book value") for each in read_list(values, "The book values")
            ]
            if (
                not n.is_Integer
                or len(prices) not in (n - 1, n)
                or prices[n - 1 :] not in ([], [self.loan.redemption])
            ):
                raise DomainError(
                    f"Give {n - 1} book values, "
                    f"for t = 1 to {n - 1}; at maturity the value is the redemption price."
                )
            return tuple(
                listed("k", [k, *prices[: n - 1], self.loan.redemption], date, first=0)
                for date in (t - 1, t)
            )
        after = read(values, "The book values")
        return sp.Piecewise((k, t <= 1), (substitute(after, {t: t - 1}), True)), after

    @property
    def coupon(self) -> CashFlow:
        return self.loan.interest()

    @property
    def realized(self) -> CashFlow:
        return self.loan.flow_of(self._realized, self.domain)

    @property
    def accrued(self) -> CashFlow:
        return self.loan.flow_of(self._accrued, self.domain)

    @property
    def gains(self) -> CashFlow:
        """Realized and accrued together."""
        return self.loan.flow_of(self.gain_in_period, self.domain)

    @cached_property
    def total_gain(self) -> Formula:
        """The sum of the gains. Its derivation shows it to be what is redeemed less the price."""
        loan = self.loan
        if loan.maturity == sp.oo:
            raise DomainError("A loan that is never redeemed has no total gain.")
        definition = total(self.gain_in_period, t, loan.first, loan.maturity)
        whole = times(minus(loan.redemption, self.price), loan.principal)
        if self.scheme == "constant_yield":  # a rounded price or yield would spoil the exact sum
            whole = minus(times(loan.redemption, loan.principal), self.priced_at_purchase.value)
        lead = (
            Step(definition, "the gains of all the periods"),
            Step(whole, "the book values telescope"),
        )
        return Formula(
            "G",
            "total gain",
            Plan(definition, self.domain, None, lead, keep=True, given=loan.given),
        )

    def table(self) -> Table:
        coupon = self.loan.charge
        columns = {"coupon": coupon, "realized": self._realized, "accrued": self._accrued}
        return self.loan.table_of(
            {**columns, "return": coupon + self.gain_in_period, "book value": self._book}
        )

    def __repr__(self) -> str:
        return (
            str(self.table()) if self.loan.maturity.is_Integer else f"<Accounts by {self.scheme}>"
        )

    def _repr_html_(self) -> str | None:
        return self.table()._repr_html_() if self.loan.maturity.is_Integer else None


def accounts(
    loan: Loan,
    price: Any = None,
    *,
    scheme: str = "realization",
    pre_tax_yield: Any = None,
    book_values: Any = None,
) -> Accounts:
    """The accounts of `loan`, bought at `price` per unit of principal or at `pre_tax_yield`.

    `book_values`, market prices or your own, are a list for t = 1..n-1 or an expression in t.
    """
    return Accounts(loan, price, pre_tax_yield, scheme, book_values)
