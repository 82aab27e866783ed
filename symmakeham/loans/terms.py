"""The terms of a loan as expressions in t, which are all that its theory needs."""

from __future__ import annotations

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.summation import Summation
from symmakeham.algebra.symbols import is_zero
from symmakeham.algebra.tidy import tidy
from symmakeham.errors import DomainError, InputError, UnsupportedError
from symmakeham.facade import Facade
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.coupons import Interest, coupon_at
from symmakeham.loans.inputs import ROUNDING, read_price
from symmakeham.notation.kinds import ExprLike
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.actuarial import Annuity, discount_factor
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.guards import Inside
from symmakeham.notation.symbols.lists import Listed, listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import cases, plain, settle, substitute, total
from symmakeham.numeric.reference.digits import each_value
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import CashFlow
from symmakeham.valuation.legs import ONE, ZERO, Leg, listed_out

_LEAST_AMOUNT = 2  # repayments that add up to less are shares of a unit principal
_INTERNAL = (
    *("first", "opening", "repayment", "payment", "charge", "closing"),
    *("domain", "given", "is_given_by_payments"),
    *("check_principal", "check_plain", "charged", "accrued_interest", "table_of", "flow_of"),
)


class LoanTerms(Facade, internal=_INTERNAL):
    """For t = first..maturity: the `opening` balance, and the `repayment` within the `payment`.

    The `coupon` is the rate for period t. `given` holds hypotheses on an arbitrary schedule.
    """

    def __init__(
        self,
        repayment: sp.Expr,
        opening: sp.Expr,
        interest: Interest,
        maturity: sp.Expr,
        domain: Domain,
        redemption: ExprLike,
    ) -> None:
        self.first: sp.Expr = ONE  # 0 if the payments are in advance
        self.repayment, self.opening, self.maturity = repayment, opening, maturity
        self.coupon, self.frequency = interest.coupon, interest.frequency
        self.redemption = read_price(redemption, "The redemption price")
        self.domain = domain | interest.domain | Domain.of(total(repayment, t, 1, maturity))
        self.principal = settle(substitute(opening, {t: 1}))
        if not self.principal.has(sp.Sum, Annuity):
            self.principal = settle(tidy(self.domain.reduce(self.principal)))
        self.payment = self.coupon * opening + self.redemption * repayment
        self.given: tuple[sp.Basic, ...] = ()
        self.is_given_by_payments = False

    def check_principal(self, stated: sp.Expr | None) -> None:
        """Refuse repayments that miss the `stated` principal. Arbitrary ones are taken not to."""
        repaid = self.principal
        if repaid.has(AppliedUndef):
            self.principal = total(self.repayment, t, 1, self.maturity)
            if stated is not None:
                self.given = (sp.Eq(self.principal, stated, evaluate=False),)
                self.principal = stated
            return
        if repaid.has(sp.Sum):
            repaid = Formula("P", "principal", Plan(repaid, self.domain)).closed
        if repaid.has(sp.Sum):
            return
        if stated is None and repaid.is_number and plain(repaid) < _LEAST_AMOUNT:
            stated = ONE
        if stated is None:
            return
        gap = plain(repaid - stated)
        if gap.is_number and stated.is_number:
            is_repaid = abs(gap) <= ROUNDING * abs(plain(stated))
        else:
            is_repaid = is_zero(gap)
        if not is_repaid:
            raise DomainError(
                f"The repayments add up to {text(repaid)}, "
                f"so they do not repay the principal of {text(stated)}. "
                "Mend the schedule, or give their sum as principal=."
            )
        if gap == 0 or not gap.is_number:  # after any rounding, the true sum stays
            self.principal = stated

    def check_plain(self, what: str) -> None:
        """Refuse `what` unless there is one coupon rate and one payment a year."""
        if self.coupon.has(t) or self.frequency != 1:
            raise UnsupportedError(
                f"{what} is for a loan with one coupon rate, in its own periods: leave out "
                "frequency=, or use the measures of its cash flow."
            )

    def charged(self, rate: sp.Expr) -> sp.Expr:
        """`rate` for period t, which is 0 for a payment at time 0."""
        return rate if self.first == 1 else cases([(ZERO, t <= 0), (rate, sp.true)])

    @property
    def charge(self) -> sp.Expr:
        """The interest in payment t."""
        return self.charged(self.coupon) * self.opening

    @property
    def closing(self) -> sp.Expr:
        """The balance after payment t."""
        return self.opening - self.repayment

    def accrued_interest(self, at: sp.Expr) -> sp.Expr:
        """The part of the next coupon that is earned by time `at`."""
        periods = sp.expand_mul(at * self.frequency)
        elapsed = Inside(periods, ZERO, self.maturity)
        completed = sp.floor(elapsed)
        if self.domain.is_whole(periods) or elapsed == completed:
            return ZERO
        current = Inside(sp.floor(periods) + 1, ONE, self.maturity)
        return substitute(self.coupon * self.opening, {t: current}) * (elapsed - completed)

    def table_of(self, columns: dict[str, sp.Expr]) -> Table:
        """Expressions in t, with a row for each payment."""
        found = [listed_out(Leg(expr, self.first, self.maturity)) for expr in columns.values()]
        numbers, _ = found[0]
        return Table(["t", *columns], zip(numbers, *(values for _, values in found), strict=True))

    def flow_of(self, amount: sp.Expr, domain: Domain | None = None) -> CashFlow:
        """An expression in t, paid at the dates of the loan."""
        leg = Leg(amount, self.first, self.maturity, self.frequency)
        return CashFlow.of_legs([leg], self.domain | (domain or Domain()))


def remaining(amounts: sp.Expr, maturity: sp.Expr, domain: Domain, rate: sp.Expr = ZERO) -> sp.Expr:
    """For t = 1..maturity, the value at t - 1 of the amounts from t on, closed if it can be."""
    if rate.has(t) and not maturity.is_Integer:
        raise InputError("Payments under a coupon that changes need a numeric maturity.")
    if (amounts.has(Listed) or rate.has(t)) and maturity.is_Integer:
        return _remaining_listed(amounts, int(maturity), rate)
    j = fresh("q j k", amounts, maturity, rate)
    discount = discount_factor(rate) ** (j - t + 1) if rate != 0 else 1
    open_sum = total(substitute(amounts, {t: j}) * discount, j, t, maturity)
    domain = domain | Domain.of(total(amounts, t, 1, maturity))
    summation = Summation(
        Order(domain.widest(amounts), assuming=False).within(t, ONE, maturity),
        rate if rate != 0 else None,
    )
    try:
        closed = settle(summation.tidy(summation.closed(open_sum)))
    except NoClosedForm:
        return open_sum
    # A closed form that divides by a symbol would make the definitions singular there.
    divisors = {part.base for part in closed.atoms(sp.Pow) if part.exp.is_negative}
    is_singular = any(
        each.free_symbols - domain.counts and not amounts.has(each) for each in divisors
    )
    return open_sum if is_singular or summation.converges else closed


def _remaining_listed(amounts: sp.Expr, maturity: int, rate: sp.Expr) -> sp.Expr:
    periods = range(1, maturity + 1)
    rates = [coupon_at(rate, k) if rate.has(t) else rate for k in periods]
    paid = each_value(amounts, t, periods)
    from_the_end = [ZERO]
    for amount, coupon in zip(reversed(paid), reversed(rates), strict=True):
        from_the_end.append((from_the_end[-1] + amount) / (1 + coupon))
    return listed("B", from_the_end[::-1], t - 1, first=0)
