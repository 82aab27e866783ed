"""The schedule of a contract in numbers, run one payment at a time in exact fractions."""

from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef

from symmakeham.algebra.field import rational
from symmakeham.algebra.values import as_fmpq
from symmakeham.errors import DomainError, LimitError
from symmakeham.loans.contract import Contract, Rule, Schedule, Stretch
from symmakeham.loans.coupons import coupon_at
from symmakeham.notation.symbols.lists import listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import substitute
from symmakeham.numeric.reference.digits import each_value

MAX_PAYMENTS = 12_000
_DIGITS = 60  # of a level or a balance that is too long to keep exact
# Exact fractions grow with each period, so past these lengths, in bits, they are rounded.
_LONGEST_LEVEL = 200  # about _DIGITS digits, since it enters every payment
_LONGEST_FORECAST = 2 * _LONGEST_LEVEL  # of a balance that serves only to find a level or an end
_LONGEST_BALANCE = 6_000  # enough to keep a usual mortgage with rounded payments exact
_DIGITS_PER_BIT = fmpq(3, 10)
_DUST = fmpq(1, 10**25)  # of the principal: what is left by the rounding of a level


class _Row(NamedTuple):
    opening: fmpq
    coupon: fmpq
    closing: fmpq


def is_numeric(contract: Contract) -> bool:
    """A count that is a name need not be known, if no payment depends on it."""
    parts = [contract.principal, contract.coupon, *_numbers_of_changes(contract)]
    parts += [each.amount for each in contract.prepayments]
    rules: list[Rule] = []
    for stretch in contract.stretches:
        if stretch.first == 1 and stretch.last is None:  # it overrides all before it
            rules.clear()
        rules.append(stretch.rule)
    parts += [part for rule in rules for part in rule.parts]
    has_level = any(rule.level != 0 for rule in rules)
    pays_only_interest = all(rule.fixed == rule.balance == 0 for rule in rules)
    if has_level or pays_only_interest:
        parts.append(contract.count)
    whole = sp.Tuple(*parts)
    return whole.free_symbols <= {t} and not whole.has(AppliedUndef)


def _numbers_of_changes(contract: Contract) -> list[sp.Expr]:
    """The payments at which a rule starts or ends, or that come with a prepayment."""
    return [
        *(each.first for each in contract.stretches),
        *(each.last for each in contract.stretches if each.last is not None),
        *(each.number for each in contract.prepayments),
    ]


def _number(expr: sp.Expr, place: int) -> fmpq:
    value = substitute(expr, {t: place})
    return as_fmpq(value if value.is_Rational else each_value(expr, t, [place])[0])


@lru_cache(maxsize=4096)
def _weights(rule: Rule, number: int) -> tuple[fmpq, ...]:
    return tuple(_number(part, number) for part in rule.parts)


def _shortened(value: fmpq, longest: int) -> fmpq:
    if value.height_bits() <= longest:
        return value
    bits = value.p.bit_length() - value.q.bit_length()
    unit = fmpq(10) ** (int((bits * _DIGITS_PER_BIT).floor()) - _DIGITS)
    return _rounded(value, unit)


def _rounded(value: fmpq, unit: fmpq) -> fmpq:
    """Half a unit goes away from 0, as in a spreadsheet."""
    size = (abs(value) / unit + fmpq(1, 2)).floor() * unit
    return size if value >= 0 else -size


class _Run:
    def __init__(self, contract: Contract) -> None:
        self.contract = contract
        self.principal = _number(contract.principal, 1)
        self.count = int(contract.count) if contract.count.is_Integer else None
        self.unit = None if contract.unit is None else _number(contract.unit, 1)
        self.level = fmpq(0)
        if self.count is not None and self.count > MAX_PAYMENTS:
            raise LimitError(f"A schedule is limited to {MAX_PAYMENTS:,} payments.")

    def stretch(self, number: int) -> Stretch:
        return next(
            each
            for each in reversed(self.contract.stretches)
            if each.first <= number and (each.last is None or number <= each.last)
        )

    def plan(self, number: int) -> Stretch:
        begun = (each for each in reversed(self.contract.stretches) if each.first <= number)
        return next(filter(self.contract.is_plan, begun))

    def coupon(self, number: int) -> fmpq:
        """In advance, the first payment has no period before it."""
        period = max(number - self.contract.lead, 1)
        return as_fmpq(coupon_at(self.contract.coupon, period))

    def charged(self, number: int, coupon: fmpq) -> fmpq:
        return fmpq(0) if self.contract.in_advance and number == 1 else coupon

    def due(self, number: int, balance: fmpq, coupon: fmpq) -> fmpq:
        fixed, level, interest, share = _weights(self.stretch(number).rule, number)
        payment = fixed + level * self.level + (interest * coupon + share) * balance
        return payment if self.unit is None else _rounded(payment, self.unit)

    def find_level(self, number: int, balance: fmpq, coupon: fmpq) -> None:
        """The balance at the end, at this coupon, is `balance` less the level times `reach`."""
        contract, planned = self.contract, self.plan(number).rule.planned
        if self.count is None or planned.level == 0:
            return
        reach = fmpq(0)
        for later in range(number, self.count + 1):
            rule = planned
            if later == contract.count and contract.balloon is not None:
                rule = contract.balloon
            fixed, level, interest, share = _weights(rule, later)
            rate = self.coupon(later) if contract.foresees else coupon
            growth = 1 + (1 - interest) * self.charged(later, rate) - share
            balance = _shortened(balance * growth - fixed, _LONGEST_FORECAST)
            reach = _shortened(reach * growth + level, _LONGEST_FORECAST)
        if balance < 0 < reach and number == 1:
            raise DomainError("The last payment is more than the loan would then owe.")
        if reach != 0:
            self.level = max(_shortened(balance / reach, _LONGEST_LEVEL), fmpq(0))

    def has_new_terms(self, number: int) -> bool:
        """Whether a plan starts here, or comes back into force after a passing rule."""
        plan = self.plan(number)
        return self.stretch(number) is plan and self.stretch(number - 1) is not plan

    def find_end(self, number: int, balance: fmpq, coupon: fmpq) -> None:
        """The payment that would clear the loan at this coupon, for a later reset to aim at."""
        if self.count is None:
            return
        for later in range(number, self.count + 1):
            balance = balance * (1 + coupon) - self.due(later, balance, coupon)
            balance = _shortened(balance, _LONGEST_FORECAST)
            if balance <= _DUST * self.principal:
                self.count = later
                return

    def rows(self) -> list[_Row]:
        rows: list[_Row] = []
        balance, last_coupon = self.principal, None
        for number in range(1, MAX_PAYMENTS + 1):
            coupon = self.coupon(number)
            if last_coupon is None or coupon != last_coupon or self.has_new_terms(number):
                self.find_level(number, balance, coupon)
            charged = self.charged(number, coupon)
            extras = [each for each in self.contract.prepayments if each.number == number]
            paid = self.due(number, balance, charged)
            paid += sum(_number(each.amount, number) for each in extras)
            left = _shortened(balance * (1 + charged) - paid, _LONGEST_BALANCE)
            if number == self.count or left <= _DUST * self.principal:
                return [*rows, _Row(balance, charged, fmpq(0))]
            rows.append(_Row(balance, charged, left))
            if any(each.keeps_term for each in extras):
                self.find_level(number + 1, left, coupon)
            elif extras:
                self.find_end(number + 1, left, coupon)
            self._check_falling(number, balance, left)
            balance, last_coupon = left, coupon
        raise DomainError(f"These payments do not repay the loan in {MAX_PAYMENTS:,} periods.")

    def _check_falling(self, number: int, balance: fmpq, left: fmpq) -> None:
        """With no last date, a steady payment that does not cover the interest never will."""
        contract = self.contract
        if self.count is not None or left < balance:
            return
        parts = sp.Tuple(
            contract.coupon, *(x for each in contract.stretches for x in each.rule.parts)
        )
        if number > max(_numbers_of_changes(contract)) and not parts.has(t):
            raise DomainError(
                "These payments are no more than the interest, so the loan is never repaid: "
                "give it a maturity."
            )


def run(contract: Contract) -> Schedule:
    rows = _Run(contract).rows()
    first = 0 if contract.in_advance else 1

    def column(name: str, values: list[fmpq]) -> sp.Expr:
        return listed(name, list(map(rational, values)), t, first)

    coupons = [row.coupon for row in rows]
    is_steady = len(set(coupons[contract.lead :])) <= 1  # a payment at time 0 has no coupon
    return Schedule(
        column("C", [row.opening * (1 + row.coupon) - row.closing for row in rows]),
        column("B", [row.opening for row in rows]),
        column("Z", [row.opening - row.closing for row in rows]),
        rational(coupons[-1]) if is_steady else column("c", coupons),
        sp.Integer(first + len(rows) - 1),
    )
