"""Loans: a coupon on the outstanding principal, and a schedule that repays it."""

import itertools
from functools import cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.summation import Summation
from symmakeham.algebra.symbols import is_zero
from symmakeham.algebra.tidy import tidy
from symmakeham.errors import DomainError, InputError
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.inputs import read_coupon, read_price
from symmakeham.notation.actuarial import Annuity, annuity, discount_factor
from symmakeham.notation.domain import Domain
from symmakeham.notation.guards import Inside
from symmakeham.notation.names import TIME as t
from symmakeham.notation.names import fresh
from symmakeham.notation.nodes import Listed, listed, plain, settle, substitute, total
from symmakeham.notation.reading import declared, is_list, read, read_list
from symmakeham.notation.text import text
from symmakeham.numeric.digits import each_value
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import (
    ONE,
    ZERO,
    CashFlow,
    Leg,
    as_flow,
    listed_out,
    read_count,
    read_steady,
)

_ROUNDING = 1e-9
_LEAST_AMOUNT = 2  # repayments that add up to less are shares of a unit principal


def remaining(amounts: sp.Expr, maturity: sp.Expr, domain: Domain, rate: sp.Expr = ZERO) -> sp.Expr:
    """For t = 1..maturity, the value at t - 1 of the amounts from t on, closed if it can be."""
    if amounts.has(Listed) and maturity.is_Integer:
        values = each_value(amounts, t, range(1, maturity + 1))
        totals = itertools.accumulate(
            reversed(values), lambda later, now: (later + now) / (1 + rate), initial=ZERO
        )
        return listed("B", list(totals)[::-1], t - 1, first=0)
    j = fresh("q j k", amounts, maturity, rate)
    discount = discount_factor(rate) ** (j - t + 1) if rate != 0 else 1
    node = total(substitute(amounts, {t: j}) * discount, j, t, maturity)
    domain = domain | Domain.of(total(amounts, t, 1, maturity))
    summation = Summation(
        Order(domain.widest(amounts), assuming=False).within(t, ONE, maturity),
        rate if rate != 0 else None,
    )
    try:
        closed = summation.tidy(summation.closed(node))
    except NoClosedForm:
        return node
    # A closed form that divides by a symbol would make the definitions singular there.
    divisors = {part.base for part in settle(closed).atoms(sp.Pow) if part.exp.is_negative}
    is_singular = any(
        each.free_symbols - domain.counts and not amounts.has(each) for each in divisors
    )
    return node if is_singular or summation.converges else settle(closed)


def table_of(columns: dict[str, sp.Expr], maturity: sp.Expr) -> Table:
    """Expressions in t, for t = 1..maturity."""
    found = [listed_out(Leg(expr, ONE, maturity)) for expr in columns.values()]
    return Table(["t", *columns], zip(found[0][0], *(values for _, values in found), strict=True))


class Loan:
    """`repayments`, an expression in t or a list, are paid at t = 1..maturity, with interest.

    The `principal` is their sum. Each unit of it is redeemed at `redemption`.
    """

    def __init__(
        self,
        repayments: Any,
        coupon: Any = "c",
        maturity: Any = None,
        *,
        principal: Any = None,
        redemption: Any = 1,
    ) -> None:
        given = (
            repayments if isinstance(repayments, (sp.Basic, list, tuple)) else (),
            coupon,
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
        self._set(schedule, opening, read_coupon(coupon), last, domain, redemption)
        self._check_principal(
            None if principal is None else read_steady(principal, "The principal")
        )

    def _set(
        self,
        repayment: sp.Expr,
        opening: sp.Expr,
        coupon: sp.Expr,
        maturity: sp.Expr,
        domain: Domain,
        redemption: Any,
    ) -> "Loan":
        self.repayment, self.opening, self.coupon, self.maturity = (
            repayment,
            opening,
            coupon,
            maturity,
        )
        self.redemption = read_price(redemption, "The redemption price")
        self.domain = domain | Domain.of(total(repayment, t, 1, maturity))
        first = settle(substitute(opening, {t: 1}))
        self.principal = (
            first if first.has(sp.Sum, Annuity) else settle(tidy(self.domain.reduce(first)))
        )
        self.payment = coupon * opening + self.redemption * repayment
        self.given: tuple[sp.Basic, ...] = ()
        self.is_given_by_payments = False
        return self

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
        cls, kind: str, coupon: Any, maturity: Any, principal: Any, redemption: Any
    ) -> "Loan":
        rate, last = read_coupon(coupon), read_count(maturity, "The maturity", endless=True)
        size = read_steady(principal, "The principal")
        if size.is_number and not plain(size) > 0:
            raise DomainError(f"The principal must be positive, not {text(size)}.")
        domain = declared(coupon, maturity, principal, redemption)
        if last == sp.oo:  # none of the three ever repays anything
            return object.__new__(cls)._set(ZERO, size, rate, last, domain, redemption)
        repayment, opening = (
            size * substitute(each, {_N: last, _C: rate}) for each in _schedule(kind)
        )
        loan = object.__new__(cls)._set(repayment, opening, rate, last, domain, redemption)
        loan.principal = size
        if kind == "annuity":
            loan.payment = size / annuity(last, rate) + (loan.redemption - 1) * repayment
            loan.domain = loan.domain.requiring(sp.Gt(rate, -1, evaluate=False)).without_numbers()
            loan.is_given_by_payments = True
        return loan

    @classmethod
    def bullet(
        cls, coupon: Any = "c", maturity: Any = "n", *, principal: Any = 1, redemption: Any = 1
    ) -> "Loan":
        """All the principal is repaid at maturity."""
        return cls._standard("bullet", coupon, maturity, principal, redemption)

    @classmethod
    def annuity(
        cls, coupon: Any = "c", maturity: Any = "n", *, principal: Any = 1, redemption: Any = 1
    ) -> "Loan":
        """Interest and repayment add up to the same amount each period."""
        return cls._standard("annuity", coupon, maturity, principal, redemption)

    @classmethod
    def serial(
        cls, coupon: Any = "c", maturity: Any = "n", *, principal: Any = 1, redemption: Any = 1
    ) -> "Loan":
        """The same repayment each period."""
        return cls._standard("serial", coupon, maturity, principal, redemption)

    @classmethod
    def consol(cls, coupon: Any = "c", *, principal: Any = 1) -> "Loan":
        """Interest for ever, and no repayment."""
        return cls.bullet(coupon, sp.oo, principal=principal)

    @classmethod
    def from_payments(
        cls, payments: Any, coupon: Any = "c", maturity: Any = None, *, principal: Any = None
    ) -> "Loan":
        """The loan that `payments` repay: a list, an expression in t, or a CashFlow from t = 1."""
        loan = cls._repaid_by(
            as_payments(payments, maturity), read_coupon(coupon), declared(coupon, principal)
        )
        if principal is not None:
            loan._check_principal(read_steady(principal, "The principal"))
        return loan

    @classmethod
    def _repaid_by(cls, flow: CashFlow, rate: sp.Expr, domain: Domain) -> "Loan":
        leg = flow._leg()
        domain = (domain | flow.domain).requiring(sp.Gt(rate, -1, evaluate=False)).without_numbers()
        opening = remaining(leg.payment, leg.last, domain, rate)
        loan = object.__new__(cls)._set(
            leg.payment - rate * opening, opening, rate, leg.last, domain, 1
        )
        loan.payment, loan.is_given_by_payments = leg.payment, True
        return loan

    def flow_of(self, amount: sp.Expr, domain: Domain | None = None) -> CashFlow:
        return CashFlow.of_legs(
            [Leg(amount, ONE, self.maturity)], self.domain | (domain or Domain())
        )

    def cash_flow(self) -> CashFlow:
        """The payments: interest and repayment together."""
        flow = self.flow_of(self.payment)
        flow.made_of = "coupons plus redemption"
        return flow

    def repayments(self) -> CashFlow:
        return self.flow_of(self.repayment)

    def interest(self) -> CashFlow:
        return self.flow_of(self.coupon * self.opening)

    def accrued_interest(self, at: sp.Expr) -> sp.Expr:
        """The part of the next coupon that is earned by time `at`."""
        date = Inside(at, ZERO, self.maturity)
        done = sp.floor(date)
        if self.domain.is_whole(at) or date == done:
            return ZERO
        period = Inside(sp.floor(at) + 1, ONE, self.maturity)
        return self.coupon * substitute(self.opening, {t: period}) * (date - done)

    def arbitrary_value(self, rate: Any) -> Formula | None:
        """For an arbitrary schedule, the value is Makeham's formula."""
        from symmakeham.loans.makeham import makeham  # which is built on this class

        is_effective = (
            not hasattr(rate, "factor") or getattr(rate, "step", 0) == 1 and hasattr(rate, "quoted")
        )
        return (
            makeham(self, rate)
            if self.repayment.has(AppliedUndef) and is_effective and not self.is_given_by_payments
            else None
        )

    def schedule(self) -> Table:
        """The amortization schedule."""
        columns = {
            "payment": self.payment,
            "interest": self.coupon * self.opening,
            "repayment": self.repayment,
        }
        return table_of({**columns, "balance": self.opening - self.repayment}, self.maturity)

    def __repr__(self) -> str:
        coupon, repayment, maturity = map(text, (self.coupon, self.repayment, self.maturity))
        return f"<Loan at {coupon}, repaying {repayment} at t = 1..{maturity}>"


_N, _C = sp.symbols("n c")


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
    leg = flow._leg()
    if (
        leg.continuous
        or leg.date != t
        or leg.first != 1
        or (maturity is not None and leg.last != read(maturity))
    ):
        raise InputError("The payments must fall at t = 1, 2, ..., up to the maturity.")
    return flow


def as_loan(loan: Any) -> Loan:
    if not isinstance(loan, Loan):
        raise InputError(
            f"A Loan is needed, such as Loan.bullet(coupon, maturity), not {type(loan).__name__}."
        )
    return loan
