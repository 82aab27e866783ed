"""The oracle's loans, securities and taxes, period by period, from docs/loans.md."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from tests.routes import discounting, sums
from tests.routes.discounting import Discount
from tests.routes.sized import Sized, root, sized, total
from tests.routes.sums import Payments


@dataclass(frozen=True)
class Taxes:
    income: Fraction = Fraction(0)
    gains: Fraction = Fraction(0)
    loss_relief: bool = False
    delay: Fraction = Fraction(0)

    def on_gain(self, gain: Sized) -> Sized:
        return (gain if self.loss_relief else gain.positive_part()) * self.gains


@dataclass(frozen=True)
class Loan:
    repayments: Sequence[Fraction]  # at t = 1, 2, ...
    coupon: Fraction
    redemption: Fraction = Fraction(1)

    def owed_after(self, t: int) -> Fraction:
        return sum(self.repayments[t:], Fraction(0))

    @property
    def principal(self) -> Fraction:
        return self.owed_after(0)

    def payments(self) -> Payments:
        return [
            (Fraction(t), Sized(self.coupon * self.owed_after(t - 1)) + self.redemption * repaid)
            for t, repaid in enumerate(self.repayments, 1)
        ]

    def accrued(self, at: Fraction) -> Fraction:
        return self.coupon * self.owed_after(math.floor(at)) * (at % 1)

    def price(self, discount: Discount) -> Sized:
        return sums.value(self.payments(), discount) / self.principal


def repayments_from(payments: Sequence[Fraction], coupon: Fraction) -> list[Fraction]:
    """What is left of each payment after interest, on the loan that they just repay."""
    owed = sum(payment / (1 + coupon) ** t for t, payment in enumerate(payments, 1))
    repayments = []
    for payment in payments:
        repayments.append(payment - coupon * owed)
        owed -= repayments[-1]
    return repayments


def book_values(loan: Loan, scheme: str, price, pre_tax_yield=None, market=()) -> list[Sized]:
    """Of all that is outstanding, at t = 0..n."""
    n, price = len(loan.repayments), sized(price)
    if scheme == "constant_yield":
        discount, paid = discounting.nominal(pre_tax_yield), loan.payments()
        return [sums.value(paid[t:], discount, t) for t in range(n + 1)]
    if scheme == "realization":
        units = [price] * (n + 1)
    elif scheme == "linear":
        units = [price * Fraction(n - t, n) + loan.redemption * t / n for t in range(n + 1)]
    else:
        units = [price, *map(Sized, market), Sized(loan.redemption)]
    return [unit * loan.owed_after(t) for t, unit in enumerate(units)]


def after_tax(loan: Loan, books: Sequence[Sized], taxes: Taxes) -> Payments:
    net = []
    for t, (date, payment) in enumerate(loan.payments(), 1):
        gain = books[t] - books[t - 1] + loan.redemption * loan.repayments[t - 1]
        income_tax = taxes.income * loan.coupon * loan.owed_after(t - 1)
        net.append((date, payment - income_tax - taxes.on_gain(gain)))
    return net


def books_to_earn(loan: Loan, scheme: str, taxes: Taxes, discount: Discount) -> list[Sized]:
    """The book values of a buyer whose after-tax flow is worth just what he pays."""

    def books(unknown) -> list[Sized]:
        if scheme == "constant_yield":
            return book_values(loan, scheme, 0, pre_tax_yield=unknown)
        return book_values(loan, scheme, unknown)

    def gap(unknown) -> Sized:
        kept = books(unknown)
        return sums.value(after_tax(loan, kept, taxes), discount) - kept[0]

    return books(root(gap, loan.coupon if scheme == "constant_yield" else 1).value)


def rate_giving(paid: Payments, worth, start, quoted: Callable = discounting.nominal) -> Sized:
    return root(lambda rate: sums.value(paid, quoted(rate)) - worth, start)


@dataclass(frozen=True)
class Security:
    """One way that a security may end."""

    coupon: Fraction
    frequency: Fraction
    redemption: Fraction
    shares: dict[Fraction, Fraction]  # of the nominal, by the date on which they are redeemed

    def coupons(self) -> Payments:
        return [
            (place / self.frequency, Sized(share * self.coupon / self.frequency))
            for end, share in self.shares.items()
            for place in range(1, int(end * self.frequency) + 1)
        ]

    def payments(self) -> Payments:
        redeemed = [(end, Sized(share * self.redemption)) for end, share in self.shares.items()]
        return self.coupons() + redeemed

    def accrued(self, at: Fraction) -> Sized:
        owed = total(Sized(share) for end, share in self.shares.items() if end > at)
        return owed * (self.coupon / self.frequency * (at * self.frequency % 1))

    def after_tax(self, price, taxes: Taxes) -> Payments:
        levy = taxes.on_gain(Sized(self.redemption) - price)
        due = [(date, coupon * taxes.income) for date, coupon in self.coupons()]
        due += [(end, levy * share) for end, share in self.shares.items()]
        return self.payments() + [(date + taxes.delay, tax * -1) for date, tax in due]

    def price(self, discount: Discount, taxes: Taxes) -> Sized:
        return root(lambda price: sums.value(self.after_tax(price, taxes), discount) - price, 1)

    def net_yield(self, price: Fraction, taxes: Taxes) -> Sized:
        return rate_giving(self.after_tax(price, taxes), price, 0)
