"""Investment projects under tax. True economic depreciation makes a project a loan."""

from typing import Any

import sympy as sp

from symmakeham.errors import InputError
from symmakeham.formula.formula import Formula
from symmakeham.loans.accounting import exact
from symmakeham.loans.coupons import Interest
from symmakeham.loans.inputs import read_tax
from symmakeham.loans.loan import Loan, as_payments
from symmakeham.loans.pricing import Priced
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.symbols.nodes import Terms, minus, times
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import CashFlow, read_steady
from symmakeham.valuation.measures import present_value
from symmakeham.valuation.rates import as_flat
from symmakeham.valuation.solving import solve


class Project:
    """`payments` at t = 1..n, bought for `cost` or to earn `internal_rate`.

    The payments are a list, an expression in t up to `horizon`, or a CashFlow. Where a method
    takes a `basis`, depreciation follows the value at that rate, by default the internal one.
    """

    def __init__(
        self, payments: Any, *, cost: Any = None, internal_rate: Any = None, horizon: Any = None
    ) -> None:
        self._flow = as_payments(payments, horizon)
        if (cost is None) == (internal_rate is None):
            raise InputError("Give either the cost of the project or its internal_rate.")
        if internal_rate is None:
            y = sp.Symbol("_y")
            solution = solve(present_value(self._flow, y), read_steady(cost, "The cost"), y)
            if not solution.is_numeric:
                raise InputError("With symbols, give the internal_rate in place of the cost.")
            internal_rate = exact(solution.only_value())
        self.internal_rate = as_flat(internal_rate).as_effective()

    def cash_flow(self) -> CashFlow:
        return self._flow

    def _loan(self, basis: Any) -> Loan:
        rate = self.internal_rate if basis is None else as_flat(basis).as_effective()
        return Loan.repaid_by(self._flow, Interest(rate.quoted, sp.S.One, rate.domain))

    @property
    def cost(self) -> Formula:
        return present_value(self._flow, self.internal_rate)

    def npv(self, rate: Any = "r") -> Formula:
        value = present_value(self._flow, rate) - self.cost
        return Formula("NPV", "net present value", value.plan)

    def depreciation(self, basis: Any = None) -> CashFlow:
        """The fall in the value of the project in each period."""
        return self._loan(basis).repayments()

    def after_tax_flow(self, tax: Any, *, basis: Any = None, depreciation: Any = None) -> CashFlow:
        """Tax falls on each payment less its depreciation, which may be your own schedule."""
        tau = read_tax(tax, "The tax")
        if depreciation is not None:
            return self._flow * (1 - tau) + as_payments(depreciation, self._flow.horizon) * tau
        loan = self._loan(basis)
        return loan.flow_of(loan.payment - tau * loan.coupon * loan.opening, declared(tax))

    def after_tax_value(
        self, rate: Any = "r", tax: Any = "tau", *, basis: Any = None, depreciation: Any = None
    ) -> Formula:
        """The after-tax flow, discounted at `rate` (1 - tax)."""
        tau, funding = read_tax(tax, "The tax"), as_flat(rate).as_effective()
        flow, r = self.after_tax_flow(tax, basis=basis, depreciation=depreciation), funding.quoted
        if depreciation is not None:
            return present_value(flow, r * (1 - tau))
        loan = self._loan(basis)
        priced = Priced(loan, r * (1 - tau), flow.domain | funding.domain)
        ratio = times(loan.coupon, 1 / r)
        if loan.coupon == r:
            lead = (loan.principal, "true economic depreciation is neutral")
        else:
            lead = (
                Terms(times(ratio, loan.principal), times(minus(1, ratio), priced.K)),
                "Makeham's formula, with the depreciations as repayments",
            )
        return priced.formula("V", "value after tax", priced.valued(flow.only_leg().payment), lead)

    def tax_on_npv(self, rate: Any = "r", tax: Any = "tau", *, at_once: bool = False) -> Formula:
        """The present value of the tax on the net present value.

        It is paid through smaller depreciation, or `at_once` as under marking to market.
        """
        burden = (
            self.npv(rate) * read_tax(tax, "The tax")
            if at_once
            else present_value(self._flow, rate) - self.after_tax_value(rate, tax)
        )
        return Formula("T", "tax on the net present value", burden.plan)

    def table(self, tax: Any = 0, *, basis: Any = None) -> Table:
        loan = self._loan(basis)
        columns = {
            "payment": loan.payment,
            "after tax": self.after_tax_flow(tax, basis=basis).only_leg().payment,
        }
        return loan.table_of(
            {**columns, "depreciation": loan.repayment, "value": loan.opening - loan.repayment},
        )

    def __repr__(self) -> str:
        return f"<Project earning {self.internal_rate.name}>"
