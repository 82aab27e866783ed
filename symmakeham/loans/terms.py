"""The terms of a loan as expressions in t, which are all that its theory needs."""

import itertools

import sympy as sp

from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.summation import Summation
from symmakeham.algebra.tidy import tidy
from symmakeham.errors import InputError, UnsupportedError
from symmakeham.loans.coupons import Interest, coupon_at
from symmakeham.loans.inputs import read_price
from symmakeham.notation.symbols.actuarial import Annuity, discount_factor
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import Listed, listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import cases, settle, substitute, total
from symmakeham.numeric.reference.digits import each_value
from symmakeham.render.tables import Table
from symmakeham.valuation.flows import CashFlow
from symmakeham.valuation.legs import ONE, ZERO, Leg, listed_out


def remaining(amounts: sp.Expr, maturity: sp.Expr, domain: Domain, rate: sp.Expr = ZERO) -> sp.Expr:
    """For t = 1..maturity, the value at t - 1 of the amounts from t on, closed if it can be."""
    if rate.has(t) and not maturity.is_Integer:
        raise InputError("Payments under a coupon that changes need a numeric maturity.")
    if (amounts.has(Listed) or rate.has(t)) and maturity.is_Integer:
        periods = range(1, maturity + 1)
        rates = [coupon_at(rate, k) if rate.has(t) else rate for k in periods]
        totals = itertools.accumulate(
            zip(each_value(amounts, t, periods)[::-1], rates[::-1], strict=True),
            lambda later, now: (later + now[0]) / (1 + now[1]),
            initial=ZERO,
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


class LoanTerms:
    first: sp.Expr = ONE  # 0 if the payments are in advance

    def __init__(
        self,
        repayment: sp.Expr,
        opening: sp.Expr,
        interest: Interest,
        maturity: sp.Expr,
        domain: Domain,
        redemption: object,
    ) -> None:
        self.repayment, self.opening, self.maturity = repayment, opening, maturity
        self.coupon, self.frequency = interest.coupon, interest.frequency
        self.redemption = read_price(redemption, "The redemption price")
        self.domain = domain | interest.domain | Domain.of(total(repayment, t, 1, maturity))
        first = settle(substitute(opening, {t: 1}))
        self.principal = (
            first if first.has(sp.Sum, Annuity) else settle(tidy(self.domain.reduce(first)))
        )
        self.payment = self.coupon * opening + self.redemption * repayment
        self.given: tuple[sp.Basic, ...] = ()
        self.is_given_by_payments = False

    def check_plain(self, what: str) -> None:
        """For the toolkit's own use."""
        if self.coupon.has(t) or self.frequency != 1:
            raise UnsupportedError(
                f"{what} is for a loan with one coupon rate, in its own periods: leave out "
                "frequency=, or use the measures of its cash flow."
            )

    def charged(self, rate: sp.Expr) -> sp.Expr:
        """For the toolkit's own use: `rate` for period t, which is 0 for a payment at time 0."""
        return rate if self.first == 1 else cases([(ZERO, t <= 0), (rate, sp.true)])

    @property
    def charge(self) -> sp.Expr:
        """The interest in payment t."""
        return self.charged(self.coupon) * self.opening

    def table_of(self, columns: dict[str, sp.Expr]) -> Table:
        """For the toolkit's own use: expressions in t, for each payment."""
        found = [listed_out(Leg(expr, self.first, self.maturity)) for expr in columns.values()]
        return Table(
            ["t", *columns], zip(found[0][0], *(values for _, values in found), strict=True)
        )

    def flow_of(self, amount: sp.Expr, domain: Domain | None = None) -> CashFlow:
        return CashFlow.of_legs(
            [Leg(amount, self.first, self.maturity, self.frequency)],
            self.domain | (domain or Domain()),
        )
