"""Fixed-interest securities as actuaries price them: per unit nominal, in years, with two taxes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import DomainError, InputError, LimitError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula, lowest
from symmakeham.loans.accounting import accounts
from symmakeham.loans.inputs import read_coupon, read_price, read_tax
from symmakeham.loans.loan import Loan
from symmakeham.notation.parsing.reading import declared, read
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import TIME, fresh
from symmakeham.notation.symbols.nodes import Terms, minus, named, plain, settle, times
from symmakeham.numeric.runtime.inverse import CompiledInverse
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import CashFlow, read_count, read_date, read_steady
from symmakeham.valuation.legs import ONE, ZERO, Leg
from symmakeham.valuation.measures import Valuation, present_value
from symmakeham.valuation.rates import FlatRate, as_rate
from symmakeham.valuation.solution import Solution

_MAX_OPTIONS = 1_200


@dataclass(frozen=True)
class _Redemption:
    """One way that the security may end: shares of the nominal, by coupon number, at one price."""

    shares: tuple[tuple[sp.Expr, sp.Expr], ...]
    price: sp.Expr


@dataclass(frozen=True)
class _Buyer:
    """Who buys at the time `at`, and pays tax `delay` years after it arises or its year ends."""

    income: sp.Expr
    gains: sp.Expr
    delay: sp.Expr
    loss_relief: bool
    year_end: sp.Expr | None
    at: sp.Expr
    domain: Domain

    @classmethod
    def of(
        cls,
        income_tax: Any,
        gains_tax: Any,
        tax_delay: Any,
        loss_relief: bool,
        year_end: Any,
        at: Any,
    ) -> "_Buyer":
        delay, domain = read_date(tax_delay, "The delay of tax")
        bought, dated = read_date(at, "The time of purchase")
        if delay.is_negative or bought.is_negative:
            raise DomainError("The delay of tax, and the time of purchase, cannot be negative.")
        end = None
        if year_end is not None and year_end is not False:
            end, ending = read_date(0 if year_end is True else year_end, "The end of the tax year")
            domain |= ending
        taxes = read_tax(income_tax, "The income tax"), read_tax(gains_tax, "The gains tax")
        domain |= declared(income_tax, gains_tax) | dated
        return cls(*taxes, delay, loss_relief, end, bought, domain)

    @property
    def is_plain(self) -> bool:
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


def _has_names(expr: sp.Expr) -> bool:
    return bool(expr.free_symbols) or expr.has(AppliedUndef)


class Security:
    """An annual `coupon` in `frequency` parts, redeemed at `redemption` after `term` years.

    `term=(5, 10)` lets the issuer redeem at any coupon date in that range. `calls` maps earlier
    dates to their own prices. `instalments`, in place of a term, maps dates to shares redeemed.
    """

    def __init__(
        self,
        coupon: Any,
        frequency: Any = 1,
        redemption: Any = 1,
        term: Any = None,
        *,
        calls: Mapping[Any, Any] | None = None,
        instalments: Mapping[Any, Any] | None = None,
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
        self.domain = declared(coupon, frequency, redemption, term, pairs) | Domain(
            frozenset(self.frequency.free_symbols)
        )
        self._options = (
            [self._by_instalments(instalments)] if instalments else self._choices(term, calls or {})
        )

    def _count(self, date: Any) -> sp.Expr:
        count = read(date, "The term") * self.frequency
        if count.is_Rational and abs(count - round(count)) < 1e-9:
            count = sp.Integer(round(count))
        return read_count(count, "The number of coupons to a redemption date")

    def _by_instalments(self, instalments: Mapping[Any, Any]) -> _Redemption:
        shares = tuple(
            (self._count(date), read_steady(share, "A share"))
            for date, share in instalments.items()
        )
        whole = sp.expand(sum(share for _, share in shares))
        if not (whole.is_number and abs(whole - 1) < 1e-9) or any(
            share.is_negative for _, share in shares
        ):
            raise DomainError(
                "The instalments are shares of the nominal, so they must add up to 1, "
                f"not {text(whole)}."
            )
        return _Redemption(shares, self.redemption)

    def _choices(self, term: Any, calls: Mapping[Any, Any]) -> list[_Redemption]:
        if isinstance(term, (tuple, list)):
            counts = [self._count(each) for each in term]
            if (
                len(counts) != 2
                or not all(each.is_Integer for each in counts)
                or counts[0] > counts[1]
            ):
                raise InputError(
                    "An optional redemption is two numbers, the earliest term and the latest."
                )
            if counts[1] - counts[0] > _MAX_OPTIONS:
                raise LimitError(f"No more than {_MAX_OPTIONS:,} redemption dates can be compared.")
            prices = dict.fromkeys(
                map(sp.Integer, range(counts[0], counts[1] + 1)), self.redemption
            )
        else:
            prices = {self._count(term): self.redemption}
        last = list(prices)[-1]
        prices |= {
            self._count(date): read_price(price, "A call price") for date, price in calls.items()
        }
        if any((count - last).is_positive for count in prices):
            raise DomainError("A call date is after the end of the term.")
        ordered = sorted(prices, key=lambda count: (count == last, count.as_coeff_Add()[0]))
        return [_Redemption(((count, ONE),), prices[count]) for count in ordered]

    def _flows(self, option: _Redemption, at: sp.Expr = ZERO) -> tuple[CashFlow, CashFlow]:
        """The coupons after the time `at`, and the nominal redeemed."""
        p, domain = self.frequency, self.domain
        first = sp.floor(at * p) + 1
        if at != 0:
            needs = [
                sp.Lt(at * p, option.shares[-1][0], evaluate=False),
                sp.Ge(at, 0, evaluate=False),
            ]
            domain = domain.requiring(*needs)
        coupons = [Leg(share * self.coupon / p, first, count, p) for count, share in option.shares]
        redeemed = [Leg(share, count, count, p) for count, share in option.shares]
        return CashFlow.of_legs(coupons, domain), CashFlow.of_legs(redeemed, domain)

    def _open_at(self, at: sp.Expr) -> list[_Redemption]:
        """The ways that it may end after the time `at`, in shares of what is then outstanding."""
        if at == 0:
            return self._options
        is_single = len(self._options) == 1 and len(self._options[0].shares) == 1
        found = []
        for option in self._options:
            gaps = [(count - at * self.frequency, count, share) for count, share in option.shares]
            if not is_single and not all(gap.is_number for gap, _, _ in gaps):
                raise InputError(
                    "With calls or instalments, the time of purchase must be a number."
                )
            left = [(count, share) for gap, count, share in gaps if not gap.is_nonpositive]
            if (whole := sp.Add(*(share for _, share in left))) != 0:
                found.append(_Redemption(tuple((k, x / whole) for k, x in left), option.price))
        if not found:
            raise DomainError(f"The security has been redeemed by the time {text(at)}.")
        return found

    def as_loan(self) -> Loan:
        """The same payments as a Loan of 1, if the security runs its full term."""
        return self._loan(self._options[-1])

    def _loan(self, option: _Redemption) -> Loan:
        terms = {"redemption": option.price, "frequency": self.frequency}
        if len(option.shares) == 1:
            return Loan.bullet(self.coupon, option.shares[0][0], **terms)
        repaid = sp.Add(*(share * sp.KroneckerDelta(TIME, count) for count, share in option.shares))
        return Loan(repaid, self.coupon, sp.Max(*(count for count, _ in option.shares)), **terms)

    def book_values(self, rate: Any) -> Table:
        """The book value after each coupon, at the yield `rate`, with the return that leads to it.

        >>> Security(0.21, term=2).book_values(0.1)["book value"]
        [1.1, 0.0]
        """
        loans = list(map(self._loan, self._options))
        worst = min(loans, key=lambda loan: present_value(loan, rate)) if loans[1:] else loans[0]
        return accounts(worst, pre_tax_yield=rate, scheme="constant_yield").table()

    def cash_flow(self) -> CashFlow:
        """The payments before tax, if the security runs its full term."""
        coupons, redeemed = self._flows(self._options[-1])
        return coupons + redeemed * self._options[-1].price

    def accrued_interest(self, at: sp.Expr) -> sp.Expr:
        """The part of the next coupon that is earned by time `at`."""
        place = at * self.frequency
        owing = (
            sp.Piecewise((share, (place > 0) & (place < count)), (0, True))
            for count, share in self._options[-1].shares
        )
        return self.coupon / self.frequency * (place - sp.floor(place)) * sp.Add(*owing)

    def _price(self, option: _Redemption, rate: Any, buyer: _Buyer) -> Formula:
        coupons, redeemed = self._flows(option, buyer.at)
        valuation = Valuation(coupons - buyer.when_taxed(coupons) * buyer.income, rate, buyer.at)
        valuation.domain |= buyer.domain
        discount = partial(valuation.rate_for(valuation.legs[0]).between, buyer.at)
        R = option.price
        dates = [(count / self.frequency, share) for count, share in option.shares]
        K = sp.Add(*(R * share * discount(date) for date, share in dates))
        late = sp.Add(
            *(share * discount(buyer.tax_date(date)) for date, share in dates if buyer.gains != 0)
        )
        value = shown = valuation.total() + K
        if isinstance(valuation.rate, FlatRate) and valuation.rate.quoted != 0 and buyer.is_plain:
            net = times(self.coupon, 1 / R, minus(1, times(buyer.income, discount(buyer.delay))))
            repaid = named("K", K) if K.is_Add else K
            shown = Terms(
                repaid,
                times(net, 1 / valuation.rate.nominal_symbol(self.frequency), minus(R, repaid)),
            )
        is_open = _has_names(value) and not buyer.loss_relief
        is_taxed = buyer.gains != 0 and (
            is_open or buyer.loss_relief or valuation.formula("A", "", value).evaluate() < R
        )

        def priced(untaxed: sp.Expr) -> sp.Expr:
            levy = times(buyer.gains, late)
            if not is_taxed:
                return untaxed
            if is_open:  # there is a gain just where the value without gains tax is below R
                return minus(
                    untaxed,
                    times(levy, sp.Max(0, R - settle(untaxed), evaluate=False), 1 / minus(1, levy)),
                )
            return times(minus(untaxed, times(levy, R)), 1 / minus(1, levy))

        meaning = "the equation of value" + ", solved for the price" * bool(is_taxed)
        lead = (
            (Step(priced(value), meaning), Step(priced(shown), "Makeham's formula"))
            if shown != value
            else ()
        )
        return valuation.formula(
            "A", "price", settle(priced(value)), lead=lead, keep=bool(lead), may_shorten=bool(lead)
        )

    def price(
        self,
        rate: Any = "i",
        *,
        income_tax: Any = 0,
        gains_tax: Any = 0,
        loss_relief: bool = False,
        tax_delay: Any = 0,
        tax_year_end: Any = None,
        at: Any = 0,
    ) -> Formula:
        """The most that can be paid to earn `rate` after tax, however the issuer redeems.

        A loss earns no refund unless `loss_relief`. Both taxes are paid `tax_delay` years
        after they arise; or after the end of the tax year, if `tax_year_end` is the time of one.
        Bought at the time `at`, it is the full price of a unit that is then outstanding.
        """
        buyer = _Buyer.of(income_tax, gains_tax, tax_delay, loss_relief, tax_year_end, at)
        prices = [self._price(option, rate, buyer) for option in self._open_at(buyer.at)]
        if len(prices) == 1 or not any(_has_names(each.definition) for each in prices):
            return prices[0] if len(prices) == 1 else min(prices, key=lambda each: each.evaluate())
        if (
            len({option.price for option in self._options}) == 1
            and buyer.delay == 0
            and buyer.is_plain
            and isinstance(as_rate(rate), FlatRate)
        ):
            prices = [prices[0], prices[-1]]  # the price is then monotonic in the term
        return lowest("A", "price, to worst", prices)

    def has_gain(
        self,
        rate: Any,
        *,
        income_tax: Any = 0,
        tax_delay: Any = 0,
        tax_year_end: Any = None,
        at: Any = 0,
    ) -> Any:
        """The capital-gains test: whether the price to earn `rate` is below the redemption price.

        With symbols, the result is the inequality i^(p) > g (1 - income tax).
        """
        buyer = _Buyer.of(income_tax, 0, tax_delay, False, tax_year_end, at)
        price, flat = self._price(self._open_at(buyer.at)[-1], rate, buyer), as_rate(rate)
        if not _has_names(price.definition):
            return bool((price - self.redemption).evaluate() < 0)
        if not isinstance(flat, FlatRate) or not buyer.is_plain:
            return sp.Lt(price.expr, self.redemption)
        net = self.coupon * (1 - buyer.income * flat.factor(buyer.delay)) / self.redemption
        return price.domain.restore(sp.Gt(plain(flat.nominal_symbol(self.frequency)), plain(net)))

    def _yield(self, option: _Redemption, price: Any, buyer: _Buyer) -> Solution:
        paid = read_price(price)
        coupons, redeemed = self._flows(option, buyer.at)
        gain = option.price - paid if buyer.loss_relief else sp.Max(0, option.price - paid)
        tax = buyer.when_taxed(coupons * buyer.income + redeemed * (buyer.gains * gain))
        flow = coupons + redeemed * option.price - tax
        i = fresh("i x", paid, buyer.at, *(leg.total(leg.date) for leg in flow.legs))
        valuation = Valuation(flow, i, buyer.at)
        valuation.domain |= buyer.domain | declared(price)
        return _NetYield(valuation.value("A", "price"), paid, i, "net yield")

    def net_yield(
        self,
        price: Any,
        *,
        income_tax: Any = 0,
        gains_tax: Any = 0,
        loss_relief: bool = False,
        tax_delay: Any = 0,
        tax_year_end: Any = None,
        at: Any = 0,
    ) -> Solution:
        """The effective annual yield after tax, if the issuer redeems when that is lowest."""
        buyer = _Buyer.of(income_tax, gains_tax, tax_delay, loss_relief, tax_year_end, at)
        found = [self._yield(option, price, buyer) for option in self._open_at(buyer.at)]
        if len(found) > 1 and not all(each.is_numeric for each in found):
            raise InputError("The yield to worst needs numbers; with symbols, give a single term.")
        return found[0] if len(found) == 1 else min(found, key=float)

    def options(
        self,
        rate: Any = None,
        *,
        price: Any = None,
        income_tax: Any = 0,
        gains_tax: Any = 0,
        loss_relief: bool = False,
        tax_delay: Any = 0,
        tax_year_end: Any = None,
        at: Any = 0,
    ) -> Table:
        """For each redemption date, the price that earns `rate`, or the net yield at `price`."""
        if (rate is None) == (price is None):
            raise InputError("Give either a rate or a price.")
        buyer = _Buyer.of(income_tax, gains_tax, tax_delay, loss_relief, tax_year_end, at)
        rows = (
            (
                option.shares[-1][0] / self.frequency,
                option.price,
                self._price(option, rate, buyer)
                if price is None
                else self._yield(option, price, buyer),
            )
            for option in self._open_at(buyer.at)
        )
        return Table(
            ["term", "redemption", "price" if price is None else "net yield"], rows, digits=6
        )

    def __repr__(self) -> str:
        coupon, price = text(self.coupon), text(self.redemption)
        return f"<Security paying {coupon} a year in {self.frequency} parts, redeemed at {price}>"


class _NetYield(Solution):
    """Tax paid after the last receipt adds a root next to -100%, which no investor means."""

    @property
    def values(self) -> tuple[Any, ...]:
        return super().values[-1:]

    def compile(self, backend: str = "numpy") -> Any:
        function = super().compile(backend)
        if isinstance(function, CompiledInverse):
            function.takes_highest = True
        return function
