"""Fixed-interest securities as actuaries price them: per unit nominal, in years, with two taxes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeVar, Unpack

import mpmath
import sympy as sp

from symmakeham.errors import InputError
from symmakeham.facade import Facade
from symmakeham.formula.compiling import Backend
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula, lowest
from symmakeham.loans.accounting import accounts
from symmakeham.loans.inputs import has_names, read_coupon, read_price
from symmakeham.loans.investor import Investor
from symmakeham.loans.loan import Loan
from symmakeham.loans.options import IncomeOptions, InvestorOptions, spelled_out
from symmakeham.loans.redemptions import (
    Redemption,
    at_issuers_choice,
    by_instalments,
    still_to_come,
)
from symmakeham.notation.kinds import ExprLike
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import TIME, fresh
from symmakeham.notation.symbols.nodes import Terms, minus, named, plain, settle, times
from symmakeham.numeric.runtime.compiled import CompiledFunction
from symmakeham.numeric.runtime.inverse import CompiledInverse
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import CashFlow, read_count
from symmakeham.valuation.legs import ZERO, Leg
from symmakeham.valuation.measures import Valuation, present_value
from symmakeham.valuation.rates import FlatRate, RateLike, as_rate
from symmakeham.valuation.solution import Solution

_Date = TypeVar("_Date", bound=ExprLike)  # a Mapping takes only keys of its very own type


class Security(Facade, internal=("domain", "as_loan", "accrued_interest")):
    """A fixed-interest security, per unit nominal.

    Its price with income tax alone is Makeham's: A = K + D (1 - income_tax)/(R i^(p)) (R - K),
    where K is the value of the redemption.

    coupon: D, a yearly fraction of the nominal.
    frequency: p, the coupons in a year.
    redemption: R, the price at which a unit is redeemed.
    term: the years to redemption. With a pair, such as (5, 10), the issuer may redeem at any
        coupon date in that range.
    calls: a dict from earlier dates, in years, to the prices at which the issuer may redeem then.
    instalments: in place of a term, a dict from dates to the shares of the nominal redeemed.

    >>> import symmakeham as sm
    >>> float(sm.Security(0.1, term=2).price(0.25))
    0.784
    """

    def __init__(
        self,
        coupon: ExprLike,
        frequency: ExprLike = 1,
        redemption: ExprLike = 1,
        term: ExprLike | Sequence[ExprLike] | None = None,
        *,
        calls: Mapping[_Date, ExprLike] | None = None,
        instalments: Mapping[_Date, ExprLike] | None = None,
    ) -> None:
        self.coupon, self.frequency = read_coupon(coupon), read_count(frequency, "The frequency")
        self.redemption = read_price(redemption, "The redemption price")
        schedules = [each for each in (calls, instalments) if each is not None]
        if not all(isinstance(each, Mapping) and each for each in schedules):
            raise InputError(
                "calls and instalments map dates to numbers, as in {5: 1.02, 6: 1.01}."
            )
        if (term is None) == (instalments is None) or len(schedules) > 1:
            raise InputError("Give a term, with any calls; or else give instalments.")
        pairs = [item for each in schedules for item in each.items()]
        self.domain = declared(coupon, frequency, redemption, term, pairs)
        self.domain |= Domain(frozenset(self.frequency.free_symbols))
        if instalments:
            self._endings = [by_instalments(pairs, self.redemption, self.frequency)]
        else:
            self._endings = at_issuers_choice(term, pairs, self.redemption, self.frequency)

    @spelled_out(InvestorOptions)
    def price(self, rate: RateLike = "i", **options: Unpack[InvestorOptions]) -> Formula:
        """The most that can be paid for a unit to earn `rate` after tax, however it is redeemed.

        rate: the yearly yield after tax, as an effective fraction or a Rate.

        >>> import symmakeham as sm
        >>> price = sm.Security(0.1, term=1).price(0.25, income_tax=0.5, gains_tax=0.2)
        >>> price.expr  # 1.25 A = 1.05 - 0.2 (1 - A)
        17/21
        """
        investor = Investor.of(options)
        prices = [self._price(ending, rate, investor) for ending in self._open_to(investor)]
        if len(prices) == 1:
            return prices[0]
        if not any(has_names(each.definition) for each in prices):
            return min(prices, key=lambda each: each.evaluate())
        is_monotonic_in_term = (
            len({ending.price for ending in self._endings}) == 1
            and investor.delay == 0
            and investor.suits_makeham
            and isinstance(as_rate(rate), FlatRate)
        )
        if is_monotonic_in_term:
            prices = [prices[0], prices[-1]]
        return lowest("A", "price, to worst", prices)

    @spelled_out(InvestorOptions)
    def net_yield(self, price: ExprLike, **options: Unpack[InvestorOptions]) -> Solution:
        """The effective yearly yield after tax, if the issuer redeems when that is lowest.

        price: paid per unit nominal.

        >>> import symmakeham as sm
        >>> found = sm.Security(0.1, term=1).net_yield(0.9, income_tax=0.5, gains_tax=0.2)
        >>> round(float(found), 6)  # 1.03/0.9 - 1
        0.144444
        """
        investor = Investor.of(options)
        found = [self._yield(ending, price, investor) for ending in self._open_to(investor)]
        if len(found) == 1:
            return found[0]
        if not all(each.is_numeric for each in found):
            raise InputError("The yield to worst needs numbers; with symbols, give a single term.")
        return min(found, key=float)

    @spelled_out(IncomeOptions)
    def has_gain(self, rate: RateLike, **options: Unpack[IncomeOptions]) -> bool | sp.Rel:
        """The capital-gains test: whether the price to earn `rate` is below the redemption price.

        With symbols, the result is the inequality i^(p) > D (1 - income_tax)/R.

        rate: the yearly yield after tax, as an effective fraction or a Rate.

        >>> import symmakeham as sm
        >>> sm.Security(0.1, term=2).has_gain(0.08, income_tax=0.4)
        True
        """
        investor = Investor.of({**options, "gains_tax": 0, "loss_relief": False})
        price, flat = self._price(self._open_to(investor)[-1], rate, investor), as_rate(rate)
        if not has_names(price.definition):
            return bool((price - self.redemption).evaluate() < 0)
        if not isinstance(flat, FlatRate) or not investor.suits_makeham:
            return sp.Lt(price.expr, self.redemption)
        kept = 1 - investor.income_tax * flat.factor(investor.delay)
        net = self.coupon * kept / self.redemption
        return price.domain.restore(sp.Gt(plain(flat.nominal_symbol(self.frequency)), plain(net)))

    @spelled_out(InvestorOptions)
    def options(
        self,
        rate: RateLike | None = None,
        *,
        price: ExprLike | None = None,
        **options: Unpack[InvestorOptions],
    ) -> Table:
        """For each redemption date, the price that earns `rate`, or the net yield at `price`.

        rate: the yearly yield after tax, as an effective fraction or a Rate.
        price: paid per unit nominal, in place of the rate.

        >>> import symmakeham as sm
        >>> sm.Security(0.1, term=(1, 2)).options(0.25)
            term  redemption     price
        --------  ----------  --------
        1.000000    1.000000  0.880000
        2.000000    1.000000  0.784000
        """
        if (rate is None) == (price is None):
            raise InputError("Give either a rate or a price.")
        investor = Investor.of(options)
        rows = []
        for ending in self._open_to(investor):
            found: Formula | Solution
            if rate is not None:
                found = self._price(ending, rate, investor)
            else:
                found = self._yield(ending, price, investor)
            rows.append((ending.last / self.frequency, ending.price, found))
        heading = "price" if price is None else "net yield"
        return Table(["term", "redemption", heading], rows, digits=6)

    def book_values(self, rate: RateLike) -> Table:
        """The book value after each coupon, with the return that leads to it, to the worst date.

        rate: the constant yearly yield, as an effective fraction or a Rate.

        >>> import symmakeham as sm
        >>> sm.Security(0.21, term=2).book_values(0.1)["book value"]
        [1.1, 0.0]
        """
        loans = [self._loan(ending) for ending in self._endings]
        worst = loans[0]
        if len(loans) > 1:
            worst = min(loans, key=lambda loan: present_value(loan, rate))
        return accounts(worst, pre_tax_yield=rate, scheme="constant_yield").table()

    def cash_flow(self) -> CashFlow:
        """The payments before tax, if the security runs its full term.

        >>> import symmakeham as sm
        >>> sm.Security(0.1, 2, term=1).cash_flow().dated()
        [(1/2, 1/20), (1, 21/20)]
        """
        coupons, redeemed = self._flows(self._endings[-1])
        return coupons + redeemed * self._endings[-1].price

    def __repr__(self) -> str:
        coupon, price = text(self.coupon), text(self.redemption)
        return f"<Security paying {coupon} a year in {self.frequency} parts, redeemed at {price}>"

    def as_loan(self) -> Loan:
        """The same payments as a Loan of 1, if the security runs its full term."""
        return self._loan(self._endings[-1])

    def accrued_interest(self, at: sp.Expr) -> sp.Expr:
        """The part of the next coupon that is earned by time `at`."""
        periods = at * self.frequency
        owing = (
            sp.Piecewise((share, (periods > 0) & (periods < number)), (0, True))
            for number, share in self._endings[-1].instalments
        )
        return self.coupon / self.frequency * (periods - sp.floor(periods)) * sp.Add(*owing)

    def _open_to(self, investor: Investor) -> list[Redemption]:
        return still_to_come(self._endings, investor.at, self.frequency)

    def _loan(self, ending: Redemption) -> Loan:
        terms = {"redemption": ending.price, "frequency": self.frequency}
        if len(ending.instalments) == 1:
            return Loan.bullet(self.coupon, ending.last, **terms)
        repaid = (share * sp.KroneckerDelta(TIME, number) for number, share in ending.instalments)
        maturity = sp.Max(*(each.number for each in ending.instalments))
        return Loan(sp.Add(*repaid), self.coupon, maturity, **terms)

    def _flows(self, ending: Redemption, at: sp.Expr = ZERO) -> tuple[CashFlow, CashFlow]:
        """The coupons after the time `at`, and the nominal redeemed."""
        p, domain = self.frequency, self.domain
        if at != 0:
            domain = domain.requiring(
                sp.Lt(at * p, ending.last, evaluate=False), sp.Ge(at, 0, evaluate=False)
            )
        first = sp.floor(at * p) + 1
        coupons, redeemed = [], []
        for number, share in ending.instalments:
            coupons.append(Leg(share * self.coupon / p, first, number, p))
            redeemed.append(Leg(share, number, number, p))
        return CashFlow.of_legs(coupons, domain), CashFlow.of_legs(redeemed, domain)

    def _price(self, ending: Redemption, rate: RateLike, investor: Investor) -> Formula:
        coupons, _ = self._flows(ending, investor.at)
        net_coupons = coupons - investor.when_taxed(coupons) * investor.income_tax
        valuation = Valuation(net_coupons, rate, investor.at)
        valuation.domain |= investor.domain
        discount = partial(valuation.rate_for(valuation.legs[0]).between, investor.at)
        R = ending.price
        dated = [(number / self.frequency, share) for number, share in ending.instalments]
        K = sp.Add(*(R * share * discount(date) for date, share in dated))
        levy = ZERO  # the value of the tax on a gain of 1
        if investor.gains_tax != 0:
            late = sp.Add(*(share * discount(investor.tax_date(date)) for date, share in dated))
            levy = times(investor.gains_tax, late)

        value = shown = valuation.total() + K  # before any tax on the gain
        flat = valuation.rate
        if isinstance(flat, FlatRate) and flat.quoted != 0 and investor.suits_makeham:
            kept = minus(1, times(investor.income_tax, discount(investor.delay)))
            net, nominal = times(self.coupon, 1 / R, kept), flat.nominal_symbol(self.frequency)
            repaid = named("K", K) if K.is_Add else K
            shown = Terms(repaid, times(net, 1 / nominal, minus(R, repaid)))

        reason = "the equation of value"
        forms = [value] if shown == value else [value, shown]
        if investor.gains_tax != 0:
            # There is a gain just where the value before gains tax is below R.
            if has_names(value) and not investor.loss_relief:
                forms = [_taxed_if_gain(each, R, levy) for each in forms]
                reason += ", solved for the price"
            elif investor.loss_relief or valuation.formula("A", "", value).evaluate() < R:
                forms = [_taxed(each, R, levy) for each in forms]
                reason += ", solved for the price"
        if len(forms) == 1:
            return valuation.formula("A", "price", settle(forms[0]))
        lead = (Step(forms[0], reason), Step(forms[1], "Makeham's formula"))
        return valuation.formula(
            "A", "price", settle(forms[0]), lead=lead, keep=True, may_shorten=True
        )

    def _yield(self, ending: Redemption, price: object, investor: Investor) -> Solution:
        paid = read_price(price)
        coupons, redeemed = self._flows(ending, investor.at)
        gain = ending.price - paid if investor.loss_relief else sp.Max(0, ending.price - paid)
        tax = coupons * investor.income_tax + redeemed * (investor.gains_tax * gain)
        flow = coupons + redeemed * ending.price - investor.when_taxed(tax)
        i = fresh("i x", paid, investor.at, *(leg.total(leg.date) for leg in flow.legs))
        valuation = Valuation(flow, i, investor.at)
        valuation.domain |= investor.domain | declared(price)
        return _NetYield(valuation.value("A", "price"), paid, i, "net yield")


def _taxed(value: sp.Expr, redemption: sp.Expr, levy: sp.Expr) -> sp.Expr:
    """The price A that solves A = value - levy (redemption - A)."""
    return times(minus(value, times(levy, redemption)), 1 / minus(1, levy))


def _taxed_if_gain(value: sp.Expr, redemption: sp.Expr, levy: sp.Expr) -> sp.Expr:
    """The price A that solves A = value - levy max(0, redemption - A)."""
    gain = sp.Max(0, redemption - settle(value), evaluate=False)
    return minus(value, times(levy, gain, 1 / minus(1, levy)))


class _NetYield(Solution):
    """Tax paid after the last receipt adds a root next to -100%, which no investor means."""

    @property
    def values(self) -> tuple[mpmath.mpf, ...]:
        """The highest root alone."""
        return super().values[-1:]

    def compile(self, backend: Backend = "numpy") -> CompiledFunction | CompiledInverse:
        """A fast function of the `parameters`, which gives the highest root."""
        function = super().compile(backend)
        if isinstance(function, CompiledInverse):
            function.takes_highest = True
        return function
