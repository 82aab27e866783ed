"""Loans: a coupon on the outstanding principal, and a schedule that repays it."""

from copy import copy
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.order import Order
from symmakeham.algebra.summation import Summation
from symmakeham.algebra.symbols import is_zero
from symmakeham.budget import within
from symmakeham.errors import DomainError, InputError
from symmakeham.formula.formula import Formula
from symmakeham.formula.quantity import SECONDS
from symmakeham.formula.working import Plan
from symmakeham.loans.contract import Contract, Prepayment, Rule, Stretch
from symmakeham.loans.coupons import Interest
from symmakeham.loans.phases import in_phases
from symmakeham.loans.pricing import makeham_price
from symmakeham.loans.running import is_numeric, run
from symmakeham.loans.terms import LoanTerms, remaining
from symmakeham.notation.parsing.reading import declared, is_list, read, read_list
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.actuarial import annuity, discount_factor
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.guards import Inside
from symmakeham.notation.symbols.lists import listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import plain, substitute, total
from symmakeham.numeric.reference.digits import check_domain
from symmakeham.render.tables import Table
from symmakeham.valuation.dates import pairs_in
from symmakeham.valuation.flows import CashFlow, as_flow, read_count, read_steady
from symmakeham.valuation.legs import ONE, ZERO

_ROUNDING = 1e-9
_LEAST_AMOUNT = 2  # repayments that add up to less are shares of a unit principal


class Loan(LoanTerms):
    """`repayments`, an expression in t or a list, are paid at t = 1..maturity, with interest.

    The `principal` is their sum. Each unit of it is redeemed at `redemption`. The `coupon` may
    change: it is then a Rate, a list or an expression in t. With a `frequency` of m, payment t
    falls at time t/m, and a coupon that is not a Rate is paid in m equal parts.
    """

    _contract: Contract | None = None

    def __init__(
        self,
        repayments: Any,
        coupon: Any = "c",
        maturity: Any = None,
        *,
        principal: Any = None,
        redemption: Any = 1,
        frequency: Any = None,
    ) -> None:
        given = (
            repayments if isinstance(repayments, (sp.Basic, list, tuple)) else (),
            maturity,
            principal,
            redemption,
        )
        if is_list(repayments):
            values = read_list(repayments, "The repayments")
            if not values or maturity is not None and read(maturity) != len(values):
                raise InputError(
                    f"There are {len(values)} repayments, "
                    f"but the maturity is {maturity or 'at least 1'}."
                )
            schedule, maturity = listed("Z", values, t), len(values)
        else:
            schedule = read(repayments, "The repayments")
        last = read_count("n" if maturity is None else maturity, "The maturity", endless=True)
        domain = declared(*given)
        opening = remaining(schedule, last, domain)
        super().__init__(
            schedule, opening, Interest.of(coupon, frequency, last), last, domain, redemption
        )
        self._check_principal(
            None if principal is None else read_steady(principal, "The principal")
        )

    @classmethod
    def _of(cls, *terms: Any) -> "Loan":
        loan = object.__new__(cls)
        LoanTerms.__init__(loan, *terms)
        return loan

    def _check_principal(self, stated: sp.Expr | None) -> None:
        repaid = self.principal
        if repaid.has(AppliedUndef):
            self.principal = total(self.repayment, t, 1, self.maturity)
            if stated is not None:
                self.given, self.principal = (
                    (sp.Eq(self.principal, stated, evaluate=False),),
                    stated,
                )
            return
        if repaid.has(sp.Sum):
            repaid = Formula("P", "principal", Plan(repaid, self.domain)).closed
        if (
            stated is None
            and repaid.is_number
            and not repaid.has(sp.Sum)
            and plain(repaid) < _LEAST_AMOUNT
        ):
            stated = ONE
        if stated is None or repaid.has(sp.Sum):
            return
        gap = plain(repaid - stated)
        if not (
            abs(gap) <= _ROUNDING * abs(plain(stated))
            if gap.is_number and stated.is_number
            else is_zero(gap)
        ):
            raise DomainError(
                f"The repayments add up to {text(repaid)}, "
                f"so they do not repay the principal of {text(stated)}. "
                "Mend the schedule, or give their sum as principal=."
            )
        self.principal = stated if not gap.is_number or gap == 0 else self.principal

    @classmethod
    def _standard(
        cls, kind: str, coupon: Any, maturity: Any, principal: Any, redemption: Any, frequency: Any
    ) -> "Loan":
        last = read_count(maturity, "The maturity", endless=True)
        if is_list(coupon) and maturity == "n":
            last = sp.Integer(len(coupon))
        interest, size = (
            Interest.of(coupon, frequency, last),
            read_steady(principal, "The principal"),
        )
        if size.is_number and not plain(size) > 0:
            raise DomainError(f"The principal must be positive, not {text(size)}.")
        rate, domain = interest.coupon, declared(maturity, principal, redemption)
        if last == sp.oo:  # none of the three ever repays anything
            loan = cls._of(ZERO, size, interest, last, domain, redemption)
            return loan._agreed(_RULES["bullet"])
        is_reset = kind == "annuity" and rate.has(t)
        shapes = _schedule("serial" if is_reset else kind)
        repayment, opening = (size * substitute(each, {_N: last, _C: rate}) for each in shapes)
        loan = cls._of(repayment, opening, interest, last, domain, redemption)
        loan.principal = size
        if is_reset:
            return loan._under(loan._agreed(_RULES[kind]).contract)
        if kind == "annuity":
            loan.payment = size / annuity(last, rate) + (loan.redemption - 1) * repayment
            loan.domain = loan.domain.requiring(sp.Gt(rate, -1, evaluate=False)).without_numbers()
            loan.is_given_by_payments = True
        return loan._agreed(_RULES[kind])

    @classmethod
    def bullet(
        cls,
        coupon: Any = "c",
        maturity: Any = "n",
        *,
        principal: Any = 1,
        redemption: Any = 1,
        frequency: Any = None,
    ) -> "Loan":
        """All the principal is repaid at maturity."""
        return cls._standard("bullet", coupon, maturity, principal, redemption, frequency)

    @classmethod
    def annuity(
        cls,
        coupon: Any = "c",
        maturity: Any = "n",
        *,
        principal: Any = 1,
        redemption: Any = 1,
        frequency: Any = None,
    ) -> "Loan":
        """Interest and repayment add up to a level amount, found again if the coupon changes."""
        return cls._standard("annuity", coupon, maturity, principal, redemption, frequency)

    @classmethod
    def serial(
        cls,
        coupon: Any = "c",
        maturity: Any = "n",
        *,
        principal: Any = 1,
        redemption: Any = 1,
        frequency: Any = None,
    ) -> "Loan":
        """The same repayment each period."""
        return cls._standard("serial", coupon, maturity, principal, redemption, frequency)

    @classmethod
    def consol(cls, coupon: Any = "c", *, principal: Any = 1, frequency: Any = None) -> "Loan":
        """Interest for ever, and no repayment."""
        return cls.bullet(coupon, sp.oo, principal=principal, frequency=frequency)

    @classmethod
    def from_payments(
        cls,
        payments: Any,
        coupon: Any = "c",
        maturity: Any = None,
        *,
        principal: Any = None,
        frequency: Any = None,
    ) -> "Loan":
        """The loan that `payments` repay: a list, an expression in t, or a CashFlow from t = 1."""
        flow = as_payments(payments, maturity)
        loan = cls.repaid_by(flow, Interest.of(coupon, frequency, flow.only_leg().last))
        loan.domain |= declared(principal)
        if principal is not None:
            loan._check_principal(read_steady(principal, "The principal"))
        loan._contract = replace(loan._agreed(Rule(level=loan.payment)).contract, foresees=True)
        return loan

    @classmethod
    def repaid_by(cls, flow: CashFlow, interest: Interest) -> "Loan":
        leg, rate, domain = flow.only_leg(), interest.coupon, flow.domain | interest.domain
        if not rate.has(t):
            domain = domain.requiring(sp.Gt(rate, -1, evaluate=False)).without_numbers()
        opening = remaining(leg.payment, leg.last, domain, rate)
        loan = cls._of(leg.payment - rate * opening, opening, interest, leg.last, domain, 1)
        loan.payment, loan.is_given_by_payments = leg.payment, True
        return loan

    def _agreed(self, rule: Rule) -> "Loan":
        whole = (Stretch(ONE, None, rule),)
        self._contract = Contract(self.principal, self.coupon, self.maturity, whole, self.domain)
        return self

    @property
    def contract(self) -> Contract:
        """For the toolkit's own use: the terms from which the schedule can be run again."""
        if self._contract is None:
            return self._agreed(Rule(level=self.repayment, interest=ONE)).contract
        return self._contract

    def _under(self, contract: Contract) -> "Loan":
        if self.given:
            raise InputError("Give the repayments values before changing the terms of the loan.")
        find = run if is_numeric(contract) else in_phases
        found = within(SECONDS, lambda: find(contract), "The schedule")
        loan = copy(self)
        loan._contract, loan.first = contract, ZERO if contract.in_advance else ONE
        loan.repayment, loan.opening, loan.coupon = found.repayment, found.opening, found.coupon
        loan.maturity, loan.is_given_by_payments = found.last, True
        loan.payment = found.payment + (self.redemption - 1) * found.repayment
        loan.domain = contract.domain.requiring(*found.needs)
        if find is run:
            if contract.count.is_Symbol:  # the coupons may cover only so many periods
                check_domain(loan.domain, {contract.count: found.last})
            loan.domain = loan.domain.without(*contract.count.free_symbols)
        return loan

    def _number(self, value: Any, what: str) -> tuple[sp.Expr, Domain]:
        number, count = read_count(value, what), self.contract.count
        if (number - count).is_positive:
            raise DomainError(f"{what} is {number}, but the loan has {count} payments.")
        return number, declared(value) | Domain(frozenset(number.free_symbols))

    def paying(self, payment: Any, first: Any = 1, last: Any = None) -> "Loan":
        """The loan with a new rule for its payments numbered `first` to `last`, or to the end.

        `payment` may hold t and multiples of three names: the `interest` due, the `balance` before
        it, and the `level` amount that repays the loan by its maturity. Earlier payments stay as
        they are, unless this is the last payment alone: a balloon. The loan ends as soon as it is
        repaid, and its last payment clears the balance.

        >>> loan = Loan.annuity(0.1, 3, principal=210)
        >>> loan.paying("interest", last=1).schedule()["payment"]
        [21.0, 121.0, 121.0]
        >>> loan.paying(150).schedule()["payment"]
        [150.0, 89.1]
        """
        start, domain = self._number(first, "The first payment")
        end, ending = (None, Domain()) if last is None else self._number(last, "The last payment")
        if end is not None and (end - start).is_negative:
            raise DomainError(f"The last payment, {end}, is before the first, {start}.")
        contract = self.contract
        stretch = Stretch(start, end, Rule.read(payment))
        stretches = (*contract.stretches, stretch)
        has_level = any(x.rule.level != 0 and contract.is_plan(x) for x in stretches)
        if stretch.rule.level != 0 and not (has_level and contract.count != sp.oo):
            raise InputError(
                "This loan has no level payment: start from Loan.annuity, with a maturity."
            )
        domain |= contract.domain | ending | declared(payment)
        return self._under(replace(contract, stretches=stretches, domain=domain))

    def prepaid(self, extras: Any, *, keep: Literal["payment", "term"] = "payment") -> "Loan":
        """The loan with `extras`, a dict or pairs from a payment's number to an extra repayment.

        To `keep` the "payment" shortens the term, and to keep the "term" lowers the payment.

        >>> Loan.serial(0, 4, principal=100).prepaid({1: 15}, keep="term").schedule()["payment"]
        [40.0, 20.0, 20.0, 20.0]
        """
        if keep not in ("payment", "term"):
            raise InputError(f'keep is "payment" or "term", not {keep!r}.')
        contract = self.contract
        made, domain = list(contract.prepayments), contract.domain
        for key, value in pairs_in(extras, "The extra repayments"):
            number, counted = self._number(key, "The number of a payment")
            amount = read_steady(value, "An extra repayment")
            if amount.is_negative:
                raise DomainError(f"An extra repayment cannot be negative, as {text(amount)} is.")
            made.append(Prepayment(number, amount, keep == "term"))
            domain |= counted | declared(value)
        return self._under(replace(contract, prepayments=tuple(made), domain=domain))

    def rounded(self, to: Any = "0.01") -> "Loan":
        """The loan with each payment rounded to the nearest multiple of `to`, but for the last.

        >>> Loan.annuity(0, 3, principal=100).rounded(to=1).schedule()["payment"]
        [33.0, 33.0, 34.0]
        """
        unit = read_steady(to, "The unit of rounding")
        if not (unit.is_Rational and unit > 0):
            raise InputError("Round to a positive amount, such as to=0.01 for cents.")
        if self.redemption != 1:
            raise InputError("Only the payments of a loan that is redeemed at par can be rounded.")
        return self._under(replace(self.contract, unit=unit))

    def in_advance(self) -> "Loan":
        """The loan with each payment at the start of its period, so the first bears no interest.

        >>> Loan.annuity(0.1, 2, principal=210).in_advance().schedule()["payment"]
        [110.0, 110.0]
        """
        contract = self.contract
        if all(each.rule == _RULES["bullet"] for each in contract.stretches):
            raise InputError("A loan that pays only interest has nothing to pay in advance.")
        return self._under(replace(contract, in_advance=True))

    def cash_flow(self) -> CashFlow:
        """The payments: interest and repayment together."""
        flow = self.flow_of(self.payment)
        flow.made_of = "coupons plus redemption"
        return flow

    def repayments(self) -> CashFlow:
        return self.flow_of(self.repayment)

    def interest(self) -> CashFlow:
        return self.flow_of(self.charge)

    def accrued_interest(self, at: sp.Expr) -> sp.Expr:
        """The part of the next coupon that is earned by time `at`."""
        at = sp.expand_mul(at * self.frequency)
        date = Inside(at, ZERO, self.maturity)
        done = sp.floor(date)
        if self.domain.is_whole(at) or date == done:
            return ZERO
        period = Inside(sp.floor(at) + 1, ONE, self.maturity)
        return substitute(self.coupon * self.opening, {t: period}) * (date - done)

    def arbitrary_value(self, rate: Any) -> Formula | None:
        """For an arbitrary schedule, the value is Makeham's formula."""
        is_effective = (
            not hasattr(rate, "factor") or getattr(rate, "step", 0) == 1 and hasattr(rate, "quoted")
        )
        return (
            makeham_price(self, rate)
            if self.repayment.has(AppliedUndef) and is_effective and not self.is_given_by_payments
            else None
        )

    def schedule(self) -> Table:
        """The amortization schedule."""
        columns = {
            "payment": self.payment,
            "interest": self.charge,
            "repayment": self.repayment,
        }
        return self.table_of({**columns, "balance": self.opening - self.repayment})

    def __repr__(self) -> str:
        coupon, repayment, maturity = map(text, (self.coupon, self.repayment, self.maturity))
        return f"<Loan at {coupon}, repaying {repayment} at t = {self.first}..{maturity}>"


_N, _C = sp.symbols("n c")
_RULES = {
    "bullet": Rule(interest=ONE),
    "annuity": Rule(level=ONE),
    "serial": Rule(level=ONE, interest=ONE),
}


@cache
def _schedule(kind: str) -> tuple[sp.Expr, sp.Expr]:
    """The repayment at t and the principal outstanding just before it, for a unit loan."""
    domain = Domain(frozenset([_N]))
    if kind != "annuity":
        repayment = sp.KroneckerDelta(t, _N) if kind == "bullet" else 1 / _N
        return repayment, remaining(repayment, _N, domain)
    summation = Summation(Order(Domain(frozenset(sp.symbols("m n"))), assuming=False), _C)
    j = sp.Symbol("j")
    left = summation.tidy(summation.closed(total(discount_factor(_C) ** j, j, 1, sp.Symbol("m"))))
    opening = substitute(left, {sp.Symbol("m"): _N - t + 1})
    return summation.tidy(1 - _C * opening) / annuity(_N, _C), opening / annuity(_N, _C)


def as_payments(payments: Any, maturity: Any = None) -> CashFlow:
    if is_list(payments):
        flow = CashFlow.from_payments(payments)
    elif isinstance(payments, CashFlow) or hasattr(payments, "cash_flow"):
        flow = as_flow(payments)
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


def as_loan(loan: Any) -> Loan:
    if hasattr(loan, "as_loan"):
        return loan.as_loan()
    if not isinstance(loan, Loan):
        raise InputError(
            f"A Loan is needed, such as Loan.bullet(coupon, maturity), not {type(loan).__name__}."
        )
    return loan
