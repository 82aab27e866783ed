"""The buyer of a security: when they buy it, and what tax they pay and when."""

from dataclasses import dataclass, replace

import sympy as sp

from symmakeham.errors import DomainError
from symmakeham.loans.inputs import read_tax
from symmakeham.loans.options import InvestorOptions
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.symbols.domain import Domain
from symmakeham.valuation.flows import CashFlow, read_date


@dataclass(frozen=True)
class Investor:
    """Who buys at the time `at`, and pays tax `delay` years after it arises or its year ends."""

    income_tax: sp.Expr
    gains_tax: sp.Expr
    loss_relief: bool
    delay: sp.Expr
    year_end: sp.Expr | None
    at: sp.Expr
    domain: Domain

    @classmethod
    def of(cls, options: InvestorOptions) -> "Investor":
        delay, domain = read_date(options["tax_delay"], "The delay of tax")
        at, dated = read_date(options["at"], "The time of purchase")
        if delay.is_negative or at.is_negative:
            raise DomainError("The delay of tax, and the time of purchase, cannot be negative.")
        year_end, given = None, options["tax_year_end"]
        if given is not None and given is not False:
            year_end, ending = read_date(0 if given is True else given, "The end of the tax year")
            domain |= ending
        income_tax = read_tax(options["income_tax"], "The income tax")
        gains_tax = read_tax(options["gains_tax"], "The gains tax")
        domain |= declared(options["income_tax"], options["gains_tax"]) | dated
        return cls(income_tax, gains_tax, options["loss_relief"], delay, year_end, at, domain)

    @property
    def suits_makeham(self) -> bool:
        """Whether they buy at time 0, and pay the tax on each coupon equally long after it."""
        return self.year_end is None and self.at == 0

    def tax_date(self, date: sp.Expr) -> sp.Expr:
        if self.year_end is None:
            return date + self.delay
        return sp.ceiling(date - self.year_end) + self.year_end + self.delay

    def when_taxed(self, flow: CashFlow) -> CashFlow:
        """The same amounts, at the dates on which tax on them is paid."""
        if self.year_end is None:
            return flow.deferred(self.delay)
        legs = (replace(leg, timing=self.tax_date(leg.date)) for leg in flow.legs)
        return CashFlow.of_legs(legs, flow.domain)
