"""Consistent accounting schemes: book values that spread a capital gain over the life of a loan."""

from __future__ import annotations

from functools import cached_property
from typing import get_args

import sympy as sp

from symmakeham.errors import DomainError, InputError
from symmakeham.facade import Facade
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.inputs import KEPT_DIGITS, as_fraction, has_names, read_price
from symmakeham.loans.loan import LoanLike, as_loan
from symmakeham.loans.options import Scheme
from symmakeham.loans.pricing import Priced
from symmakeham.loans.terms import remaining
from symmakeham.notation.kinds import AmountsLike, ExprLike
from symmakeham.notation.parsing.reading import declared, is_list, read, read_list
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import suggestion
from symmakeham.notation.symbols.nodes import cases, minus, substitute, times, total
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import CashFlow
from symmakeham.valuation.rates import FlatRate, Rate, RateLike, as_flat
from symmakeham.valuation.solution import Solution

SCHEMES = get_args(Scheme)
_GUARD_DIGITS = 2  # so that the last digit that is kept is rounded rightly


class Accounts(Facade, internal=("domain", "gain_in_period", "priced_at_purchase")):
    """Each period's return: the `coupon`, and the `realized` and `accrued` gain, as cash flows.

    `accounts` makes it, and it keeps the `loan`, the `scheme` and the `price` of a unit.
    """

    def __init__(
        self,
        loan: LoanLike,
        price: ExprLike | None,
        rate: RateLike | None,
        scheme: Scheme,
        book_values: ExprLike | AmountsLike | None = None,
    ) -> None:
        self.loan = as_loan(loan)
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
        self.scheme: Scheme = scheme if book_values is None else "mark_to_market"
        self.domain: Domain = self.loan.domain | declared(price, book_values)
        self._rate = None if rate is None else as_flat(rate)
        if self._rate is None:
            self.price = read_price(price)
        else:
            self.domain |= self._rate.domain
            self.price = self._price_at(self._rate)
        if self.scheme == "constant_yield":
            self._book_at_constant_yield()
        else:
            self._book_at_prices(*self._book_prices(book_values))

    @property
    def coupon(self) -> CashFlow:
        """The interest of each period."""
        return self.loan.interest()

    @property
    def realized(self) -> CashFlow:
        """The gain on what each payment repays: its redemption price less its book value."""
        return self.loan.flow_of(self._realized, self.domain)

    @property
    def accrued(self) -> CashFlow:
        """The rise in the book value of what is still outstanding after each payment."""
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
        if self.scheme == "constant_yield":  # a rounded price or yield would spoil the exact sum
            whole = minus(times(loan.redemption, loan.principal), self.priced_at_purchase.value)
        else:
            whole = times(minus(loan.redemption, self.price), loan.principal)
        lead = (
            Step(definition, "the gains of all the periods"),
            Step(whole, "the book values telescope"),
        )
        plan = Plan(definition, self.domain, None, lead, keep=True, given=loan.given)
        return Formula("G", "total gain", plan)

    @property
    def pre_tax_yield(self) -> sp.Expr:
        """The effective yearly rate at which the payments are worth the price."""
        return self._yield.as_effective().quoted

    def table(self) -> Table:
        """Each period's return in its parts, and the book value at the end of the period.

        >>> import symmakeham as sm
        >>> sm.accounts(sm.Loan.bullet(0.04, 2), price=0.9).table()
        t  coupon  realized  accrued  return  book value
        -  ------  --------  -------  ------  ----------
        1  0.0400    0.0000   0.0000  0.0400      0.9000
        2  0.0400    0.1000   0.0000  0.1400      0.0000
        """
        return self.loan.table_of(
            {
                "coupon": self.loan.charge,
                "realized": self._realized,
                "accrued": self._accrued,
                "return": self.loan.charge + self.gain_in_period,
                "book value": self._book_value,
            }
        )

    def __repr__(self) -> str:
        if self.loan.maturity.is_Integer:
            return str(self.table())
        return f"<Accounts by {self.scheme}>"

    def _repr_html_(self) -> str | None:
        return self.table()._repr_html_() if self.loan.maturity.is_Integer else None

    @cached_property
    def priced_at_purchase(self) -> Priced:
        """The loan at its yield before tax."""
        return Priced(self.loan, self._yield)

    @cached_property
    def _yield(self) -> FlatRate:
        if self._rate is not None:
            return self._rate
        loan, y = self.loan, sp.Symbol("_y")
        priced = Priced(loan, Rate.nominal(y, loan.frequency))
        value = priced.formula("V", "price", priced.value)
        solution = Solution(value, self.price * loan.principal, y)
        if not solution.is_numeric:
            raise InputError(
                "The constant yield has no closed form in the price: "
                "give the yield before tax in place of the price."
            )
        return Rate.nominal(as_fraction(solution.only_value()), loan.frequency)

    def _price_at(self, rate: FlatRate) -> sp.Expr:
        price = Priced(self.loan, rate).value / self.loan.principal
        if has_names(price):
            return price
        formula = Formula("k", "price", Plan(price, self.domain))
        return as_fraction(formula.evaluate(digits=KEPT_DIGITS + _GUARD_DIGITS))

    def _book_at_constant_yield(self) -> None:
        loan, priced = self.loan, self.priced_at_purchase
        later = remaining(loan.payment, loan.maturity, self.domain, priced.y)
        before, growth = self._from_purchase(priced.value, later), loan.charged(priced.y)
        self.gain_in_period = growth * before - loan.charge
        self._realized = (loan.redemption - before / loan.opening) * loan.repayment
        self._accrued = self.gain_in_period - self._realized
        self._book_value = (1 + growth) * before - loan.payment

    def _book_at_prices(self, before: sp.Expr, after: sp.Expr) -> None:
        loan = self.loan
        before = self._from_purchase(self.price, before)
        after = self._from_purchase(self.price, after)
        self._realized = (loan.redemption - before) * loan.repayment
        self._accrued = sp.expand_mul(after - before) * loan.closing
        self.gain_in_period = self._realized + self._accrued
        self._book_value = after * loan.closing

    def _from_purchase(self, at_once: sp.Expr, later: sp.Expr) -> sp.Expr:
        """A payment in advance comes before any time has passed."""
        return later if self.loan.first == 1 else cases([(at_once, t <= 0), (later, sp.true)])

    def _book_prices(self, values: ExprLike | AmountsLike | None) -> tuple[sp.Expr, sp.Expr]:
        """The book value of a unit of principal at t - 1 and at t."""
        n, k, redemption = self.loan.maturity, self.price, self.loan.redemption
        if self.scheme == "realization" or (self.scheme == "linear" and n == sp.oo):
            return k, k
        if self.scheme == "linear":
            return k + (t - 1) / n * (redemption - k), k + t / n * (redemption - k)
        if values is None:
            raise InputError(
                "Marking to market needs the prices at t = 1, 2, ...: give them as book_values=."
            )
        if not is_list(values):
            after = read(values, "The book values")
            return sp.Piecewise((k, t <= 1), (substitute(after, {t: t - 1}), True)), after
        prices = [read_price(each, "A book value") for each in read_list(values, "The book values")]
        if len(prices) == n and prices[-1:] == [redemption]:
            prices.pop()
        if len(prices) != sp.Max(n - 1, 0):
            raise DomainError(
                f"Give {n - 1} book values, "
                f"for t = 1 to {n - 1}; at maturity the value is the redemption price."
            )
        prices = [k, *prices, redemption]
        return listed("k", prices, t - 1, first=0), listed("k", prices, t, first=0)


def accounts(
    loan: LoanLike,
    price: ExprLike | None = None,
    *,
    scheme: Scheme = "realization",
    pre_tax_yield: RateLike | None = None,
    book_values: ExprLike | AmountsLike | None = None,
) -> Accounts:
    """The accounts of a loan, which spread its capital gain over the periods.

    With k(t) the book value of a unit, the gain of period t is (R - k(t - 1)) Z(t) realized on
    the repayment, and (k(t) - k(t - 1)) B(t) accrued on the balance. The result has `coupon`,
    `realized`, `accrued`, `gains`, `total_gain` and `table`.

    loan: a Loan or a Security.
    price: k(0), paid per unit of principal.
    scheme: what k(t) is. For "realization", the price; for "constant_yield", the value at the
        yield at purchase; for "linear", a straight line from the price to the redemption price R;
        and for "mark_to_market", the `book_values`.
    pre_tax_yield: the yearly yield at which the loan is bought, in place of the price.
    book_values: k(t), as a list for t = 1..n-1 or an expression in t. They override the scheme.

    >>> import symmakeham as sm
    >>> sm.accounts(sm.Loan.bullet(0.04, 3), price=0.94, scheme="linear").table()["book value"]
    [0.96, 0.98, 0.0]
    """
    return Accounts(loan, price, pre_tax_yield, scheme, book_values)
