"""The schedule of a contract with names in it: a closed form for each phase of its life.

In a phase the coupon and the rule are steady, so the balance grows by one factor g, and k payments
of p take it from B to (B - p a(k|g - 1)) g^k. The loan is taken to run its full term.
"""

from dataclasses import dataclass, replace
from functools import cmp_to_key
from itertools import pairwise

import sympy as sp

from symmakeham.algebra.order import Order
from symmakeham.errors import InputError, LimitError
from symmakeham.loans.contract import LEVEL, Contract, Rule, Schedule
from symmakeham.loans.coupons import coupon_at, has_known_dates
from symmakeham.notation.symbols.actuarial import annuity, discount_factor
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import cases, substitute, total
from symmakeham.valuation.inversion import linear_parts
from symmakeham.valuation.legs import ONE, ZERO

MAX_PHASES = 8  # each phase's balance holds all the earlier ones
_EARLY, _MIDDLE, _LATE = range(3)  # where a date falls, if it cannot be compared with another


@dataclass(frozen=True)
class _Phase:
    """The payments after number `start`, up to number `end`."""

    start: sp.Expr
    end: sp.Expr
    rule: Rule
    coupon: sp.Expr
    is_free: bool  # of interest, as the first payment in advance is
    plan: Rule

    @property
    def may_overpay(self) -> bool:
        as_planned = self.rule.level != 0 and self.rule == self.plan.planned
        return not as_planned and self.rule not in (Rule(), Rule(interest=ONE))

    def payment(self, opening: sp.Expr, level: sp.Expr) -> sp.Expr:
        """By the rule, where `opening` is the balance before it."""
        rule = self.rule
        share = rule.interest * self.charged + rule.balance
        return rule.fixed + rule.level * level + share * opening

    @property
    def charged(self) -> sp.Expr:
        return ZERO if self.is_free else self.coupon

    def balance(self, opening: sp.Expr, number: sp.Expr) -> sp.Expr:
        """After payment `number`, in terms of the level."""
        rule, count = self.rule, number - self.start
        rate = sp.expand((1 - rule.interest) * self.charged - rule.balance)
        if rate.has(t):
            raise _needs_numbers("A share of the interest or the balance that changes with t")
        paid, v = rule.fixed + rule.level * LEVEL, discount_factor(rate)
        if count == 1:
            return opening * (1 + rate) - substitute(paid, {t: number})
        if not paid.has(t):
            return (opening - paid * annuity(count, rate)) * v**-count
        j = fresh("j q", paid, rate, number, self.start)
        return opening * v**-count - total(
            substitute(paid, {t: j}) * v ** (j - number), j, self.start + 1, number
        )


def _needs_numbers(what: str) -> InputError:
    return InputError(
        f"{what} needs numbers for the principal, the coupon, the term and the payments."
    )


def _resets(contract: Contract) -> list[sp.Expr]:
    """The periods after which the coupon changes."""
    coupon = contract.coupon
    if not coupon.has(t):
        return []
    if contract.count.is_Integer and has_known_dates(coupon):
        rates = [coupon_at(coupon, k) for k in range(1, contract.count + 1 - contract.lead)]
        return [sp.Integer(k) for k in range(1, len(rates)) if rates[k] != rates[k - 1]]
    pieces = coupon.args if coupon.is_Piecewise else [(coupon, sp.true)]
    tests = [when for _, when in pieces[:-1]]
    is_in_order = all(isinstance(when, (sp.Le, sp.Ge)) and when.lts == t for when in tests)
    if not is_in_order or any(value.has(t) for value, _ in pieces):
        raise _needs_numbers("A level payment under a coupon that changes in every period")
    return [when.gts for when in tests]


class _Life:
    """Dates whose order is not known are taken in the order that they were given."""

    def __init__(self, contract: Contract) -> None:
        self.contract = contract
        self.resets = [each + contract.lead for each in _resets(contract)]
        cuts = [ONE] if contract.in_advance else []
        cuts += self.resets
        for stretch in contract.stretches:
            cuts.append(stretch.first - 1)
            if stretch.last is not None:
                cuts.append(stretch.last)
        for prepayment in contract.prepayments:
            cuts += [prepayment.number - 1, prepayment.number]
        count = contract.count
        ending = [each.rule for each in contract.stretches if each.last in (None, count)][-1]
        if ending.level == 0 or ending.fixed != 0:
            cuts.append(count - 1)  # the last payment stands apart
        inner = [x for x in dict.fromkeys(cuts) if x != 0 and not (x - count).is_nonnegative]
        self.cuts = [ZERO, *sorted(inner, key=cmp_to_key(self._compare)), count]
        if len(self.cuts) > MAX_PHASES + 1:
            raise LimitError(f"With names in it, a loan has no more than {MAX_PHASES} phases.")

    def _compare(self, one: sp.Expr, other: sp.Expr) -> int:
        if (one - other).is_number:
            return int(sp.sign(one - other))
        return self._stage(one) - self._stage(other)

    def _stage(self, cut: sp.Expr) -> int:
        names_in_count = self.contract.count.free_symbols
        if cut.is_number:
            return _EARLY if names_in_count or cut <= self.contract.lead else _MIDDLE
        return _LATE if cut.free_symbols & names_in_count else _MIDDLE

    def place(self, cut: sp.Expr | None) -> int:
        """Its index among the cuts. One that is not among them is at the end."""
        return self.cuts.index(cut) if cut in self.cuts else len(self.cuts) - 1

    def phases(self) -> list[_Phase]:
        found = []
        for k, (start, end) in enumerate(pairwise(self.cuts)):
            begun = [x for x in self.contract.stretches if self.place(x.first - 1) <= k]
            stretch = [each for each in begun if k < self.place(each.last)][-1]
            plan = list(filter(self.contract.is_plan, begun))[-1]
            is_free = self.contract.in_advance and k == 0
            found.append(_Phase(start, end, stretch.rule, self._coupon(k), is_free, plan.rule))
        return found

    def _coupon(self, k: int) -> sp.Expr:
        coupon, passed = self.contract.coupon, [x for x in self.resets if self.place(x) <= k]
        if not coupon.has(t):
            return coupon
        if coupon.is_Piecewise and len(coupon.args) == len(self.resets) + 1:
            return coupon.args[len(passed)].expr
        return coupon_at(coupon, int(passed[-1]) - self.contract.lead + 1 if passed else 1)

    def needs(self) -> tuple[sp.Rel, ...]:
        """That the dates are in the order in which they were taken."""
        order = Order(self.contract.domain.widest(), assuming=False)
        needs = []
        for start, end in pairwise(self.cuts):
            if not (end - start).free_symbols:
                continue
            if (
                end == self.cuts[-1]
            ):  # the last phase must hold a payment, unless it is all there is
                least = start if start == self.contract.lead else start + 1
                needs.append(sp.Le(least, end, evaluate=False))
            elif not order.is_known(end - start):
                needs.append(sp.Le(start, end, evaluate=False))
        return tuple(needs)


def _foreseen(contract: Contract, phases: list[_Phase]) -> list[_Phase]:
    """The rest of the loan's life as the level sees it: one plan, one coupon and any balloon."""
    now, balloon = phases[0], contract.balloon
    seen = [replace(each, rule=now.plan.planned) for each in phases]
    if not contract.foresees:
        seen = [replace(each, coupon=now.coupon) for each in seen]
    if balloon is not None:
        seen[-1] = replace(seen[-1], rule=balloon)
    joined = seen[:1]
    for phase in seen[1:]:
        last = joined[-1]
        if (phase.rule, phase.coupon, phase.is_free) == (last.rule, last.coupon, last.is_free):
            joined[-1] = replace(last, end=phase.end)
        else:
            joined.append(phase)
    return joined


def _level(phases: list[_Phase], balance: sp.Expr) -> sp.Expr:
    """That which repays `balance` over the phases."""
    owed, reach = balance, ZERO
    for phase in phases:
        opening = sp.Dummy()
        growth, rest = linear_parts(phase.balance(opening, phase.end), opening)
        weight, fixed = linear_parts(rest, LEVEL)
        owed, reach = owed * growth + fixed, reach * growth - weight
    return owed / reach


def in_phases(contract: Contract) -> Schedule:
    if contract.unit is not None or not all(each.keeps_term for each in contract.prepayments):
        raise _needs_numbers("Rounding, or a prepayment that shortens the term,")
    if contract.count == sp.oo:
        raise _needs_numbers("A loan with no last date")
    life = _Life(contract)
    phases, balance, level = life.phases(), contract.principal, ZERO
    needs, payments, openings, repayments = list(life.needs()), [], [], []
    extras: list[sp.Expr] = []
    for k, phase in enumerate(phases):
        is_level_stale = k == 0 or bool(extras) or _has_new_terms(phase, phases[k - 1])
        if is_level_stale and phase.plan.level != 0:
            level = _level(_foreseen(contract, phases[k:]), balance)
            if contract.balloon is not None:
                needs.append(sp.Ge(level, 0, evaluate=False))
        opening = balance
        if phase.end - phase.start != 1:
            opening = substitute(phase.balance(balance, t - 1), {LEVEL: level})
        extras = [each.amount for each in contract.prepayments if each.number == phase.end]
        is_last = phase is phases[-1]
        is_as_planned = phase.rule.level != 0 and phase.plan == phase.plan.planned and not extras
        if is_last and not is_as_planned:
            payment = opening * (1 + phase.charged)
        else:
            payment = phase.payment(opening, level) + sp.Add(*extras)
        payments.append(payment)
        openings.append(opening)
        repayments.append(payment - phase.charged * opening)
        balance = substitute(phase.balance(balance, phase.end), {LEVEL: level}) - sp.Add(*extras)
        if not is_last and (extras or phase.may_overpay):  # it may not end early
            needs.append(sp.Ge(balance, 0, evaluate=False))
    return Schedule(
        payment=_by_date(payments, phases, contract.lead),
        opening=_by_date(openings, phases, contract.lead),
        repayment=_by_date(repayments, phases, contract.lead),
        coupon=_by_date([phase.coupon for phase in phases], phases, contract.lead),
        last=contract.count - contract.lead,
        needs=tuple(needs),
    )


def _has_new_terms(phase: _Phase, before: _Phase) -> bool:
    """Whether the coupon changes, or a plan starts or comes back into force."""
    return phase.coupon != before.coupon or (phase.rule == phase.plan and phase.plan != before.rule)


def _by_date(values: list[sp.Expr], phases: list[_Phase], lead: int) -> sp.Expr:
    """One expression in the date t, from one for each phase in the number of the payment."""
    moved = (substitute(value, {t: t + lead}) for value in values)
    tests = [*(t <= phase.end - lead for phase in phases[:-1]), sp.true]
    return cases(zip(moved, tests, strict=True))
