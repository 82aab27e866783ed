"""The schedule of a contract with names in it: a closed form for each phase of its life.

In a phase the coupon and the rule are steady, so the balance grows by one factor g, and k payments
of p take it from B to (B - p a(k|g - 1)) g^k. The loan is taken to run its full term.
"""

from dataclasses import dataclass, replace
from functools import cmp_to_key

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

MAX_PHASES = 8
ZERO, ONE = sp.S.Zero, sp.S.One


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

    def charged(self, coupon: sp.Expr) -> sp.Expr:
        return ZERO if self.is_free else coupon

    def balance(self, opening: sp.Expr, coupon: sp.Expr, number: sp.Expr) -> sp.Expr:
        """After payment `number`, in terms of the level."""
        rule, count = self.rule, number - self.start
        rate = sp.expand((1 - rule.interest) * self.charged(coupon) - rule.balance)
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
        rates = [coupon_at(coupon, k) for k in range(1, contract.count + 1 - contract.in_advance)]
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
        self.contract, self.shift = contract, int(contract.in_advance)
        self.resets = [each + self.shift for each in _resets(contract)]
        cuts = [ONE] * self.shift + self.resets
        for each in contract.stretches:
            cuts += [each.first - 1, *([] if each.last is None else [each.last])]
        cuts += [x for each in contract.prepayments for x in (each.number - 1, each.number)]
        count = contract.count
        ending = [each.rule for each in contract.stretches if each.last in (None, count)][-1]
        if ending.level == 0 or ending.fixed != 0:
            cuts.append(count - 1)  # the last payment stands apart
        inner = [x for x in dict.fromkeys(cuts) if x != 0 and not (x - count).is_nonnegative]
        self.cuts = [ZERO, *sorted(inner, key=cmp_to_key(self._compare)), count]
        if len(self.cuts) > MAX_PHASES + 1:
            raise LimitError(f"With names in it, a loan has no more than {MAX_PHASES} phases.")

    def _compare(self, one: sp.Expr, other: sp.Expr) -> int:
        def stage(cut: sp.Expr) -> int:
            if cut.is_number:
                return 0 if self.contract.count.free_symbols or cut <= self.shift else 1
            return 2 if cut.free_symbols & self.contract.count.free_symbols else 1

        return int(sp.sign(one - other)) if (one - other).is_number else stage(one) - stage(other)

    def place(self, cut: sp.Expr | None) -> int:
        return self.cuts.index(cut) if cut in self.cuts else len(self.cuts) - 1

    def phases(self) -> list[_Phase]:
        found = []
        for k, (start, end) in enumerate(zip(self.cuts, self.cuts[1:], strict=False)):
            begun = [x for x in self.contract.stretches if self.place(x.first - 1) <= k]
            stretch = [each for each in begun if k < self.place(each.last)][-1]
            plan = list(filter(self.contract.is_plan, begun))[-1]
            is_free = bool(self.shift) and k == 0
            found.append(_Phase(start, end, stretch.rule, self._coupon(k), is_free, plan.rule))
        return found

    def _coupon(self, k: int) -> sp.Expr:
        coupon, passed = self.contract.coupon, [x for x in self.resets if self.place(x) <= k]
        if not coupon.has(t):
            return coupon
        if coupon.is_Piecewise and len(coupon.args) == len(self.resets) + 1:
            return coupon.args[len(passed)].expr
        return coupon_at(coupon, int(passed[-1]) - self.shift + 1 if passed else 1)

    def needs(self) -> tuple[sp.Rel, ...]:
        order = Order(self.contract.domain.widest(), assuming=False)
        pairs = zip(self.cuts, self.cuts[1:], strict=False)
        return tuple(
            sp.Le(start + int(end == self.cuts[-1] and start != self.shift), end, evaluate=False)
            for start, end in pairs
            if (end - start).free_symbols
            and (end == self.cuts[-1] or not order.is_known(end - start))
        )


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
        if (
            replace(phase, start=joined[-1].start, end=joined[-1].end, plan=joined[-1].plan)
            == joined[-1]
        ):
            joined[-1] = replace(joined[-1], end=phase.end)
        else:
            joined.append(phase)
    return joined


def _level(phases: list[_Phase], balance: sp.Expr) -> sp.Expr:
    """That which repays `balance` over the phases."""
    owed, reach = balance, ZERO
    for phase in phases:
        opening = sp.Dummy()
        growth, rest = linear_parts(phase.balance(opening, phase.coupon, phase.end), opening)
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
    rows, is_stale, needs = [], True, list(life.needs())
    for k, phase in enumerate(phases):
        before, rule = phases[k - 1], phase.rule
        is_stale |= phase.coupon != before.coupon or (rule == phase.plan != before.rule)
        if is_stale and phase.plan.level != 0:
            level = _level(_foreseen(contract, phases[k:]), balance)
            needs += [sp.Ge(level, 0, evaluate=False)] if contract.balloon else []
        known = {LEVEL: level}
        is_single = phase.end - phase.start == 1
        opening = (
            balance if is_single else substitute(phase.balance(balance, phase.coupon, t - 1), known)
        )
        charged = phase.charged(phase.coupon)
        payment = (
            rule.fixed
            + rule.level * known[LEVEL]
            + (rule.interest * charged + rule.balance) * opening
        )
        extras = [each.amount for each in contract.prepayments if each.number == phase.end]
        payment += sp.Add(*extras)
        is_as_planned = rule.level != 0 and phase.plan == phase.plan.planned and not extras
        if phase is phases[-1] and not is_as_planned:
            payment = opening * (1 + charged)
        rows.append((payment, opening, payment - charged * opening, phase.coupon))
        balance = substitute(phase.balance(balance, phase.coupon, phase.end), known) - sp.Add(
            *extras
        )
        is_stale = bool(extras)
        if phase is not phases[-1] and (extras or phase.may_overpay):  # it may not end early
            needs.append(sp.Ge(balance, 0, evaluate=False))

    def column(place: int) -> sp.Expr:
        values = (substitute(row[place], {t: t + life.shift}) for row in rows)
        tests = [*(t <= phase.end - life.shift for phase in phases[:-1]), sp.true]
        return cases(zip(values, tests, strict=True))

    payments, openings, repayments, coupons = map(column, range(4))
    return Schedule(
        payments, openings, repayments, coupons, contract.count - life.shift, tuple(needs)
    )
