"""Investment projects under tax. True economic depreciation makes a project a loan."""

from __future__ import annotations

import sympy as sp

from symmakeham.errors import InputError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.loans.coupons import Interest
from symmakeham.loans.inputs import as_fraction, read_tax
from symmakeham.loans.loan import Loan, PaymentsLike, as_payments
from symmakeham.loans.pricing import Priced
from symmakeham.notation.kinds import ExprLike
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.symbols.nodes import Terms, minus, times
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import CashFlow, read_steady
from symmakeham.valuation.measures import present_value
from symmakeham.valuation.rates import RateLike, as_flat
from symmakeham.valuation.solving import solve


class Project:
    """An investment that buys payments P(t): cost = Sum(P(t)/(1 + y)^t), at its internal rate y.

    payments: P, at t = 1..horizon: a list, an expression in t or a CashFlow.
    cost: the amount paid at time 0. It needs numbers throughout.
    internal_rate: y, as a yearly fraction or a Rate, in place of the cost. The attribute of this
        name is a Rate, whichever was given.
    horizon: the number of payments; by default the length of the list, or else n.

    >>> import symmakeham as sm
    >>> float(sm.Project([0, 121], cost=100).internal_rate)
    0.1
    """

    def __init__(
        self,
        payments: PaymentsLike,
        *,
        cost: ExprLike | None = None,
        internal_rate: RateLike | None = None,
        horizon: ExprLike | None = None,
    ) -> None:
        self._flow = as_payments(payments, horizon)
        if (cost is None) == (internal_rate is None):
            raise InputError("Give either the cost of the project or its internal_rate.")
        if internal_rate is None:
            y = sp.Symbol("_y")
            solution = solve(present_value(self._flow, y), read_steady(cost, "The cost"), y)
            if not solution.is_numeric:
                raise InputError("With symbols, give the internal_rate in place of the cost.")
            internal_rate = as_fraction(solution.only_value())
        self.internal_rate = as_flat(internal_rate).as_effective()

    def cash_flow(self) -> CashFlow:
        """The payments before tax, without the cost.

        >>> import symmakeham as sm
        >>> sm.Project([60, 55], internal_rate=0.1).cash_flow().dated()
        [(1, 60), (2, 55)]
        """
        return self._flow

    @property
    def cost(self) -> Formula:
        """The value of the payments at the internal rate."""
        return present_value(self._flow, self.internal_rate)

    def npv(self, rate: RateLike = "r") -> Formula:
        """The value of the payments at the yearly `rate`, less the cost.

        >>> import symmakeham as sm
        >>> round(float(sm.Project([0, 121], internal_rate=0.1).npv(0.04)), 2)
        11.87
        """
        value = present_value(self._flow, rate) - self.cost
        return Formula("NPV", "net present value", value.plan)

    def depreciation(self, basis: RateLike | None = None) -> CashFlow:
        """The fall in the value of the project in each period.

        basis: the yearly rate at which it is valued, by default its internal rate.

        >>> import symmakeham as sm
        >>> sm.Project([0, 121], internal_rate=0.1).depreciation().dated()
        [(1, -10), (2, 110)]
        """
        return self._loan(basis).repayments()

    def after_tax_flow(
        self,
        tax: ExprLike,
        *,
        basis: RateLike | None = None,
        depreciation: PaymentsLike | None = None,
    ) -> CashFlow:
        """The payments after tax: payment - tax * (payment - depreciation).

        tax: a fraction.
        basis: the yearly rate whose values the depreciation follows, by default the internal one.
        depreciation: your own amounts for t = 1..horizon, in place of a basis.

        >>> import symmakeham as sm
        >>> sm.Project([0, 121], internal_rate=0.1).after_tax_flow(0.5).dated()
        [(1, -5), (2, 231/2)]
        """
        tau = read_tax(tax, "The tax")
        if depreciation is not None:
            return self._flow * (1 - tau) + as_payments(depreciation, self._flow.horizon) * tau
        loan = self._loan(basis)
        return loan.flow_of(loan.payment - tau * loan.coupon * loan.opening, declared(tax))

    def after_tax_value(
        self,
        rate: RateLike = "r",
        tax: ExprLike = "tau",
        *,
        basis: RateLike | None = None,
        depreciation: PaymentsLike | None = None,
    ) -> Formula:
        """The value of `after_tax_flow`, discounted at rate * (1 - tax).

        rate: the yearly rate before tax. The other parameters are those of `after_tax_flow`.

        >>> import symmakeham as sm
        >>> round(float(sm.Project([0, 121], internal_rate=0.1).after_tax_value(0.04, 0.5)), 2)
        106.11
        """
        tau, funding = read_tax(tax, "The tax"), as_flat(rate).as_effective()
        flow = self.after_tax_flow(tax, basis=basis, depreciation=depreciation)
        r = funding.quoted
        if depreciation is not None:
            return present_value(flow, r * (1 - tau))
        loan = self._loan(basis)
        priced = Priced(loan, r * (1 - tau), flow.domain | funding.domain)
        if loan.coupon == r:
            step = Step(loan.principal, "true economic depreciation is neutral")
        else:
            ratio = times(loan.coupon, 1 / r)
            shape = Terms(times(ratio, loan.principal), times(minus(1, ratio), priced.K))
            step = Step(shape, "Makeham's formula, with the depreciations as repayments")
        return priced.formula("V", "value after tax", priced.valued(flow.only_leg().payment), step)

    def tax_on_npv(
        self, rate: RateLike = "r", tax: ExprLike = "tau", *, at_once: bool = False
    ) -> Formula:
        """The present value of the tax on the net present value.

        rate: the yearly rate before tax.
        tax: a fraction.
        at_once: whether it is paid now, as under marking to market, and so is tax * NPV. Otherwise
            it is paid through smaller depreciation, and is the value before tax less that after.

        >>> import symmakeham as sm
        >>> round(float(sm.Project([0, 121], internal_rate=0.1).tax_on_npv(0.04, 0.5)), 2)
        5.76
        """
        if at_once:
            burden = self.npv(rate) * read_tax(tax, "The tax")
        else:
            burden = present_value(self._flow, rate) - self.after_tax_value(rate, tax)
        return Formula("T", "tax on the net present value", burden.plan)

    def table(self, tax: ExprLike = 0, *, basis: RateLike | None = None) -> Table:
        """Each payment before and after tax, the depreciation, and the value that is left.

        The parameters are those of `after_tax_flow`.

        >>> import symmakeham as sm
        >>> sm.Project([0, 121], internal_rate=0.1).table(0.5)["value"]
        [110.0, 0.0]
        """
        loan = self._loan(basis)
        return loan.table_of(
            {
                "payment": loan.payment,
                "after tax": self.after_tax_flow(tax, basis=basis).only_leg().payment,
                "depreciation": loan.repayment,
                "value": loan.closing,
            }
        )

    def _loan(self, basis: RateLike | None) -> Loan:
        """The loan that the payments repay at the `basis`: its repayments are the depreciation."""
        rate = self.internal_rate if basis is None else as_flat(basis).as_effective()
        return Loan.repaid_by(self._flow, Interest(rate.quoted, sp.S.One, rate.domain))

    def __repr__(self) -> str:
        return f"<Project earning {self.internal_rate.name}>"
