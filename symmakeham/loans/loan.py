"""Loans: a coupon on the outstanding principal, and a schedule that repays it."""

from __future__ import annotations

from collections.abc import Sized
from copy import copy
from dataclasses import replace
from typing import Literal, Protocol, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.budget import within
from symmakeham.errors import DomainError, InputError
from symmakeham.formula.formula import Formula
from symmakeham.formula.quantity import SECONDS
from symmakeham.loans.contract import Contract, Prepayment, Rule, Stretch
from symmakeham.loans.coupons import Interest
from symmakeham.loans.inputs import RatesLike
from symmakeham.loans.phases import in_phases
from symmakeham.loans.pricing import makeham_price
from symmakeham.loans.running import is_numeric, run
from symmakeham.loans.standard import RULES, Kind, unit_schedule
from symmakeham.loans.terms import LoanTerms, remaining
from symmakeham.notation.kinds import AmountsLike, ExprLike, TimedLike
from symmakeham.notation.parsing.reading import declared, is_list, read, read_list
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.actuarial import annuity
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import plain
from symmakeham.numeric.reference.digits import check_domain
from symmakeham.render.tables import Table
from symmakeham.valuation.dates import pairs_in
from symmakeham.valuation.flows import CashFlow, FlowLike, read_count, read_steady
from symmakeham.valuation.legs import ONE, ZERO
from symmakeham.valuation.listing import are_listed
from symmakeham.valuation.rates import FlatRate, Rate, RateLike

PaymentsLike: TypeAlias = ExprLike | AmountsLike | FlowLike


class Loan(LoanTerms, internal=("contract", "repaid_by", "arbitrary_value")):
    """A principal that is repaid by a schedule, with interest on what is outstanding.

    Payment t is c B(t - 1) + R Z(t), where the balance B(t - 1) is the sum of the repayments from
    t on. `bullet`, `annuity`, `serial`, `consol` and `from_payments` make the usual schedules.

    repayments: Z, the amounts repaid at t = 1..maturity, as a list or an expression in t.
    coupon: c, a yearly fraction of the balance, paid in `frequency` equal parts. It may change:
        it is then a Rate, a list with an entry for each period, or an expression in t.
    maturity: the number of payments; by default the length of the list, or else n.
    principal: the amount lent. If it is given, the repayments must add up to it.
    redemption: R, the price at which each unit of principal is redeemed.
    frequency: the payments in a year, by default 1. Payment t falls at time t/frequency.

    The last five are also attributes, as exact expressions; `coupon` is there for one period.

    >>> import symmakeham as sm
    >>> sm.Loan([40, 60], coupon=0.1).schedule()["payment"]
    [50.0, 66.0]
    """

    _contract: Contract | None = None

    def __init__(
        self,
        repayments: ExprLike | AmountsLike,
        coupon: RatesLike = "c",
        maturity: ExprLike | None = None,
        *,
        principal: ExprLike | None = None,
        redemption: ExprLike = 1,
        frequency: ExprLike | None = None,
    ) -> None:
        with_symbols = repayments if isinstance(repayments, (sp.Basic, list, tuple)) else ()
        if is_list(repayments):
            values = read_list(repayments, "The repayments")
            if not values or (maturity is not None and read(maturity) != len(values)):
                raise InputError(
                    f"There are {len(values)} repayments, "
                    f"but the maturity is {maturity or 'at least 1'}."
                )
            schedule, last = listed("Z", values, t), sp.Integer(len(values))
        else:
            schedule = read(repayments, "The repayments")
            last = read_count("n" if maturity is None else maturity, "The maturity", endless=True)
        domain = declared(with_symbols, maturity, principal, redemption)
        opening = remaining(schedule, last, domain)
        interest = Interest.of(coupon, frequency, last)
        super().__init__(schedule, opening, interest, last, domain, redemption)
        self.check_principal(None if principal is None else read_steady(principal, "The principal"))

    @classmethod
    def bullet(
        cls,
        coupon: RatesLike = "c",
        maturity: ExprLike = "n",
        *,
        principal: ExprLike = 1,
        redemption: ExprLike = 1,
        frequency: ExprLike | None = None,
    ) -> Loan:
        """All the principal is repaid with the last payment. The parameters are those of `Loan`.

        >>> import symmakeham as sm
        >>> sm.Loan.bullet(0.1, 2, principal=100).schedule()["payment"]
        [10.0, 110.0]
        """
        return cls._standard("bullet", coupon, maturity, principal, redemption, frequency)

    @classmethod
    def annuity(
        cls,
        coupon: RatesLike = "c",
        maturity: ExprLike = "n",
        *,
        principal: ExprLike = 1,
        redemption: ExprLike = 1,
        frequency: ExprLike | None = None,
    ) -> Loan:
        """Interest and repayment add up to a level amount, principal/a(n|c).

        It is found again whenever the coupon changes. The parameters are those of `Loan`.

        >>> import symmakeham as sm
        >>> sm.Loan.annuity(0.1, 2, principal=210).schedule()["payment"]
        [121.0, 121.0]
        """
        return cls._standard("annuity", coupon, maturity, principal, redemption, frequency)

    @classmethod
    def serial(
        cls,
        coupon: RatesLike = "c",
        maturity: ExprLike = "n",
        *,
        principal: ExprLike = 1,
        redemption: ExprLike = 1,
        frequency: ExprLike | None = None,
    ) -> Loan:
        """Each payment repays principal/n. The parameters are those of `Loan`.

        >>> import symmakeham as sm
        >>> sm.Loan.serial(0.1, 2, principal=100).schedule()["payment"]
        [60.0, 55.0]
        """
        return cls._standard("serial", coupon, maturity, principal, redemption, frequency)

    @classmethod
    def consol(
        cls,
        coupon: RateLike = "c",
        *,
        principal: ExprLike = 1,
        frequency: ExprLike | None = None,
    ) -> Loan:
        """Interest for ever, and no repayment. The parameters are those of `Loan`.

        >>> import symmakeham as sm
        >>> float(sm.present_value(sm.Loan.consol(0.04), 0.05))
        0.8
        """
        return cls.bullet(coupon, sp.oo, principal=principal, frequency=frequency)

    @classmethod
    def from_payments(
        cls,
        payments: PaymentsLike,
        coupon: RatesLike = "c",
        maturity: ExprLike | None = None,
        *,
        principal: ExprLike | None = None,
        frequency: ExprLike | None = None,
    ) -> Loan:
        """The loan that `payments` repay. Its principal is their value at the coupon.

        payments: interest and repayment together, at t = 1..maturity: a list, an expression in t
            or a CashFlow. The other parameters are those of `Loan`.

        >>> import symmakeham as sm
        >>> sm.Loan.from_payments([121, 121], coupon=0.1).principal
        210
        """
        flow = as_payments(payments, maturity)
        loan = cls.repaid_by(flow, Interest.of(coupon, frequency, flow.only_leg().last))
        loan.domain |= declared(principal)
        if principal is not None:
            loan.check_principal(read_steady(principal, "The principal"))
        loan._contract = replace(loan._contract_with(Rule(level=loan.payment)), foresees=True)
        return loan

    def cash_flow(self) -> CashFlow:
        """The payments: interest and repayment together.

        >>> import symmakeham as sm
        >>> sm.Loan.serial(0.1, 2, principal=100).cash_flow().dated()
        [(1, 60), (2, 55)]
        """
        flow = self.flow_of(self.payment)
        flow.made_of = "coupons plus redemption"
        return flow

    def repayments(self) -> CashFlow:
        """The principal that each payment repays, at par.

        >>> import symmakeham as sm
        >>> sm.Loan.serial(0.1, 2, principal=100).repayments().dated()
        [(1, 50), (2, 50)]
        """
        return self.flow_of(self.repayment)

    def interest(self) -> CashFlow:
        """The interest in each payment.

        >>> import symmakeham as sm
        >>> sm.Loan.serial(0.1, 2, principal=100).interest().dated()
        [(1, 10), (2, 5)]
        """
        return self.flow_of(self.charge)

    def schedule(self) -> Table:
        """The amortization schedule, with the balance after each payment.

        >>> import symmakeham as sm
        >>> sm.Loan.serial(0.1, 2, principal=100).schedule()
        t  payment  interest  repayment  balance
        -  -------  --------  ---------  -------
        1  60.0000   10.0000    50.0000  50.0000
        2  55.0000    5.0000    50.0000   0.0000
        """
        return self.table_of(
            {
                "payment": self.payment,
                "interest": self.charge,
                "repayment": self.repayment,
                "balance": self.closing,
            }
        )

    def paying(self, payment: ExprLike, first: ExprLike = 1, last: ExprLike | None = None) -> Loan:
        """The loan with a new rule for its payments numbered `first` to `last`, or to the end.

        `payment` may hold t and multiples of three names: the `interest` due, the `balance` before
        it, and the `level` amount that repays the loan by its maturity. Earlier payments stay as
        they are, unless this is the last payment alone: a balloon. The loan ends as soon as it is
        repaid, and its last payment clears the balance.

        >>> import symmakeham as sm
        >>> loan = sm.Loan.annuity(0.1, 3, principal=210)
        >>> loan.paying("interest", last=1).schedule()["payment"]
        [21.0, 121.0, 121.0]
        >>> loan.paying(150).schedule()["payment"]
        [150.0, 89.1]
        """
        start, domain = self._read_number(first, "The first payment")
        end, ending = None, Domain()
        if last is not None:
            end, ending = self._read_number(last, "The last payment")
            if (end - start).is_negative:
                raise DomainError(f"The last payment, {end}, is before the first, {start}.")
        contract, rule = self.contract, Rule.read(payment)
        stretches = (*contract.stretches, Stretch(start, end, rule))
        has_level = any(each.rule.level != 0 and contract.is_plan(each) for each in stretches)
        if rule.level != 0 and (not has_level or contract.count == sp.oo):
            raise InputError(
                "This loan has no level payment: start from Loan.annuity, with a maturity."
            )
        domain |= contract.domain | ending | declared(payment)
        return self._under(replace(contract, stretches=stretches, domain=domain))

    def prepaid(
        self,
        extras: TimedLike,
        *,
        keep: Literal["payment", "term"] = "payment",
    ) -> Loan:
        """The loan with extra repayments.

        extras: a dict, or pairs, from the number of a payment to the amount that comes with it.
        keep: the "payment", which shortens the term; or the "term", which lowers the payment.

        >>> import symmakeham as sm
        >>> sm.Loan.serial(0, 4, principal=100).prepaid({1: 15}, keep="term").schedule()["payment"]
        [40.0, 20.0, 20.0, 20.0]
        """
        if keep not in ("payment", "term"):
            raise InputError(f'keep is "payment" or "term", not {keep!r}.')
        contract = self.contract
        prepayments, domain = list(contract.prepayments), contract.domain
        for key, value in pairs_in(extras, "The extra repayments"):
            number, counted = self._read_number(key, "The number of a payment")
            amount = read_steady(value, "An extra repayment")
            if amount.is_negative:
                raise DomainError(f"An extra repayment cannot be negative, as {text(amount)} is.")
            prepayments.append(Prepayment(number, amount, keeps_term=keep == "term"))
            domain |= counted | declared(value)
        return self._under(replace(contract, prepayments=tuple(prepayments), domain=domain))

    def rounded(self, to: ExprLike = "0.01") -> Loan:
        """The loan with each payment rounded to the nearest multiple of `to`, but for the last.

        >>> import symmakeham as sm
        >>> sm.Loan.annuity(0, 3, principal=100).rounded(to=1).schedule()["payment"]
        [33.0, 33.0, 34.0]
        """
        unit = read_steady(to, "The unit of rounding")
        if not (unit.is_Rational and unit > 0):
            raise InputError("Round to a positive amount, such as to=0.01 for cents.")
        if self.redemption != 1:
            raise InputError("Only the payments of a loan that is redeemed at par can be rounded.")
        return self._under(replace(self.contract, unit=unit))

    def in_advance(self) -> Loan:
        """The loan with each payment at the start of its period, so the first bears no interest.

        >>> import symmakeham as sm
        >>> sm.Loan.annuity(0.1, 2, principal=210).in_advance().schedule()["payment"]
        [110.0, 110.0]
        """
        contract = self.contract
        if all(each.rule == RULES["bullet"] for each in contract.stretches):
            raise InputError("A loan that pays only interest has nothing to pay in advance.")
        return self._under(replace(contract, in_advance=True))

    def __repr__(self) -> str:
        coupon, repayment, maturity = map(text, (self.coupon, self.repayment, self.maturity))
        return f"<Loan at {coupon}, repaying {repayment} at t = {self.first}..{maturity}>"

    def arbitrary_value(self, rate: RateLike) -> Formula | None:
        """For `present_value`: Makeham's formula, if the schedule is arbitrary and it applies."""
        is_effective = not isinstance(rate, Rate) or (isinstance(rate, FlatRate) and rate.step == 1)
        if self.repayment.has(AppliedUndef) and is_effective and not self.is_given_by_payments:
            return makeham_price(self, rate)
        return None

    @classmethod
    def repaid_by(cls, flow: CashFlow, interest: Interest) -> Loan:
        """The loan whose balance is the value of what is left of `flow`."""
        leg, rate, domain = flow.only_leg(), interest.coupon, flow.domain | interest.domain
        if not rate.has(t):
            domain = _able_to_discount(domain, rate)
        opening = remaining(leg.payment, leg.last, domain, rate)
        repayment = leg.payment - rate * opening
        loan = object.__new__(cls)
        LoanTerms.__init__(loan, repayment, opening, interest, leg.last, domain, redemption=1)
        loan.payment, loan.is_given_by_payments = leg.payment, True
        return loan

    @classmethod
    def _standard(
        cls,
        kind: Kind,
        coupon: RatesLike,
        maturity: ExprLike,
        principal: ExprLike,
        redemption: ExprLike,
        frequency: ExprLike | None,
    ) -> Loan:
        last = read_count(maturity, "The maturity", endless=True)
        if isinstance(coupon, Sized) and is_list(coupon) and maturity == "n":
            last = sp.Integer(len(coupon))
        interest = Interest.of(coupon, frequency, last)
        size = read_steady(principal, "The principal")
        if size.is_number and not plain(size) > 0:
            raise DomainError(f"The principal must be positive, not {text(size)}.")
        rate, domain = interest.coupon, declared(maturity, principal, redemption)
        loan = object.__new__(cls)
        if last == sp.oo:  # none of the three ever repays anything
            LoanTerms.__init__(loan, ZERO, size, interest, last, domain, redemption)
            loan._contract = loan._contract_with(RULES["bullet"])
            return loan
        # An annuity whose coupon changes is run from its contract: the serial loan only stands in.
        is_reset = kind == "annuity" and rate.has(t)
        share, owed = unit_schedule("serial" if is_reset else kind, rate, last)
        LoanTerms.__init__(loan, size * share, size * owed, interest, last, domain, redemption)
        loan.principal = size
        if is_reset:
            return loan._under(loan._contract_with(RULES[kind]))
        if kind == "annuity":
            loan.payment = size / annuity(last, rate) + (loan.redemption - 1) * loan.repayment
            loan.domain = _able_to_discount(loan.domain, rate)
            loan.is_given_by_payments = True
        loan._contract = loan._contract_with(RULES[kind])
        return loan

    @property
    def contract(self) -> Contract:
        """The terms from which the schedule can be run again."""
        return self._contract or self._contract_with(Rule(level=self.repayment, interest=ONE))

    def _contract_with(self, rule: Rule) -> Contract:
        """One `rule` for the whole life of the loan."""
        whole = (Stretch(ONE, None, rule),)
        return Contract(self.principal, self.coupon, self.maturity, whole, self.domain)

    def _under(self, contract: Contract) -> Loan:
        """A copy, with its schedule run again from `contract`."""
        if self.given:
            raise InputError("Give the repayments values before changing the terms of the loan.")
        is_in_numbers = is_numeric(contract)
        find = run if is_in_numbers else in_phases
        found = within(SECONDS, lambda: find(contract), "The schedule")
        loan = copy(self)
        loan._contract = contract
        loan.first = ZERO if contract.in_advance else ONE
        loan.repayment, loan.opening, loan.coupon = found.repayment, found.opening, found.coupon
        loan.maturity, loan.is_given_by_payments = found.last, True
        loan.payment = found.payment + (self.redemption - 1) * found.repayment
        loan.domain = contract.domain.requiring(*found.needs)
        if is_in_numbers:
            if contract.count.is_Symbol:  # the coupons may cover only so many periods
                check_domain(loan.domain, {contract.count: found.last})
            loan.domain = loan.domain.without(*contract.count.free_symbols)
        return loan

    def _read_number(self, value: object, what: str) -> tuple[sp.Expr, Domain]:
        """The number of one of the payments, and the domain in which its names are counts."""
        number, count = read_count(value, what), self.contract.count
        if (number - count).is_positive:
            raise DomainError(f"{what} is {number}, but the loan has {count} payments.")
        return number, declared(value) | Domain(frozenset(number.free_symbols))


def _able_to_discount(domain: Domain, rate: sp.Expr) -> Domain:
    return domain.requiring(sp.Gt(rate, -1, evaluate=False)).without_numbers()


def as_payments(payments: PaymentsLike, maturity: ExprLike | None = None) -> CashFlow:
    """A flow with one payment at each of t = 1..maturity."""
    if are_listed(payments):
        flow = CashFlow.from_payments(payments)
    elif isinstance(payments, CashFlow):
        flow = payments
    elif hasattr(payments, "cash_flow"):
        flow = payments.cash_flow()
    else:
        flow = CashFlow(payments, "n" if maturity is None else maturity)
    leg = flow.only_leg()
    if (
        leg.continuous
        or leg.date != t
        or leg.first != 1
        or (maturity is not None and leg.last != read(maturity))
    ):
        raise InputError("The payments must fall at t = 1, 2, ..., up to the maturity.")
    return flow


class ActsAsLoan(Protocol):
    """A Security."""

    def as_loan(self) -> Loan: ...

    def cash_flow(self) -> CashFlow: ...

    def accrued_interest(self, at: sp.Expr) -> sp.Expr: ...


LoanLike: TypeAlias = Loan | ActsAsLoan


def as_loan(loan: LoanLike) -> Loan:
    """A Loan as it is; a Security as if it ran its full term."""
    if hasattr(loan, "as_loan"):
        return loan.as_loan()
    if not isinstance(loan, Loan):
        raise InputError(
            f"A Loan is needed, such as Loan.bullet(coupon, maturity), not {type(loan).__name__}."
        )
    return loan
