"""Cash flows: what is paid, and when."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, Protocol, TypeAlias

import sympy as sp

from symmakeham.errors import DomainError, InputError, UnsupportedError
from symmakeham.facade import Facade
from symmakeham.formula.assignment import Assignment, merged, refuse_unknown, sequences_in
from symmakeham.notation.kinds import (
    AmountsLike,
    DateLike,
    ExprLike,
    TimedLike,
    ValueLike,
    ValuesByName,
)
from symmakeham.notation.parsing.reading import declared, read, read_list, read_time
from symmakeham.notation.printing.latex import Printer
from symmakeham.notation.printing.prose import words
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import plain, substitute, total
from symmakeham.numeric.reference.digits import check_domain
from symmakeham.render.tables import Table
from symmakeham.valuation.arguments import (
    read_count,
    read_date,
    read_frequency,
    read_payment,
    read_steady,
)
from symmakeham.valuation.dates import has_times, pairs_in, timed, years_between
from symmakeham.valuation.legs import ONE, ZERO, Leg, listed_out

__all__ = ["CashFlow", "FlowLike", "as_flow", "read_count", "read_date", "read_steady"]

_FLOAT_SLACK = 1e-9  # payments: a term such as 241/12 years may be given as a float


def _timing(start: sp.Expr, frequency: sp.Expr, horizon: sp.Expr = ONE) -> Domain:
    """A start may be any whole number, unless it names a count as well."""
    names = Domain.of(total(t, t, start, sp.oo)).counts
    starts = names - horizon.free_symbols - frequency.free_symbols
    return Domain(frozenset(frequency.free_symbols), starts)


class CashFlow(Facade, internal=("legs", "domain", "made_of", "of_legs", "only_leg")):
    """Payments of C(t) at t = start, ..., horizon.

    payment: C(t), an amount or an expression in t. "C(t)" itself is an arbitrary stream.
    horizon: the last t, a whole number, an expression or "oo".
    start: the first t, a whole number.
    frequency: the payments in a period. With m of them, payment t falls at time t/m.
    every: in place of a frequency, the periods between payments. With k, t falls at time k t.

    Flows add, subtract, and scale by anything that does not depend on t. For a flow with calendar
    dates, `origin` is the date of time 0.

    >>> import symmakeham as sm
    >>> sm.CashFlow("100*t", horizon=3, frequency=2).dated()
    [(1/2, 100), (1, 200), (3/2, 300)]
    """

    _op_priority = 20.0  # so that a SymPy expression on the left defers to this class
    __array_ufunc__ = None
    origin: datetime.date | None = None  # the calendar date of time 0
    made_of = ""  # what a derivation calls the payments

    def __init__(
        self,
        payment: ExprLike,
        horizon: ExprLike = "n",
        start: ExprLike = 1,
        *,
        frequency: ExprLike = 1,
        every: ExprLike | None = None,
    ) -> None:
        first = read_count(start, "The start", lowest=None)
        lowest = 0 if first.is_number and first < 1 else 1
        last = read_count(horizon, "The horizon", lowest=lowest, endless=True)
        if (last - first).is_number and last - first < 0:
            raise DomainError(
                f"The horizon, {last}, is before the start, {first}: it is the last date, "
                "not a count."
            )
        count = read_frequency(frequency, every)
        self.legs: tuple[Leg, ...] = (Leg(read_payment(payment), first, last, count),)
        self.domain = declared(payment, horizon, start, frequency, every)
        self.domain |= _timing(first, count, last)
        self._end: sp.Expr | None = None

    @classmethod
    def of_legs(cls, legs: Iterable[Leg], domain: Domain, end: sp.Expr | None = None) -> CashFlow:
        flow = object.__new__(cls)
        joined: dict[Leg, sp.Expr] = {}
        for leg in legs:
            timing = replace(leg, payment=ZERO)
            joined[timing] = joined.get(timing, ZERO) + leg.payment
        flow.legs = tuple(replace(timing, payment=payment) for timing, payment in joined.items())
        flow.domain, flow._end = domain, end
        return flow

    @classmethod
    def from_payments(
        cls,
        payments: AmountsLike,
        start: ExprLike = 1,
        *,
        frequency: ExprLike = 1,
        every: ExprLike | None = None,
    ) -> CashFlow:
        """Listed amounts, evenly spaced.

        payments: a list, an array, a Series, or a range pasted as text.
        start: the t of the first. It is 0 for a payment made now.
        frequency, every: the payments in a period, or else the periods between payments.

        >>> import symmakeham as sm
        >>> sm.CashFlow.from_payments([-100, 60, 55], start=0).dated()
        [(0, -100), (1, 60), (2, 55)]
        """
        if has_times(payments):
            raise InputError("For amounts at times, use CashFlow.from_times.")
        amounts = read_list(payments, "The payments")
        first = read_count(start, "The start", lowest=None)
        if not amounts:
            raise InputError("The list of payments is empty.")
        if any(t in amount.free_symbols for amount in amounts):
            raise InputError("A listed payment cannot depend on t.")
        count = read_frequency(frequency, every)
        leg = Leg(listed("C", amounts, t, first), first, first + len(amounts) - 1, count)
        own = payments if isinstance(payments, (list, tuple)) else ()
        return cls.of_legs([leg], declared(own, start, frequency, every) | _timing(first, count))

    @classmethod
    def from_times(cls, payments: TimedLike, *, origin: DateLike | int | None = None) -> CashFlow:
        """Amounts at times: a dict, (time, amount) pairs or a pandas Series, in any order.

        A time is a number, an expression or a calendar date. Dates count actual days over 365
        from `origin`, or else from the earliest. Amounts at the same time are added.

        >>> import symmakeham as sm
        >>> paid = [("2025-03-15", "$60"), ("2025-01-01", -100), ("2025-03-15", 50)]
        >>> sm.CashFlow.from_times(paid).dated()
        [(0, -100), (1/5, 110)]
        """
        pairs = pairs_in(payments, "The payments")
        times, values, start = timed(pairs, origin, "The payments")
        amounts: dict[sp.Expr, sp.Expr] = {}
        for time, amount in zip(times, read_list(values, "The amounts"), strict=True):
            amounts[time] = amounts.get(time, ZERO) + amount
        if any(t in amount.free_symbols for amount in amounts.values()):
            raise InputError("A listed payment cannot depend on t.")
        domain = declared([x for pair in pairs for x in pair if isinstance(x, sp.Basic)])
        domain |= declared([x for x in values if getattr(x, "names_left", None)])
        domain |= Domain(times=frozenset().union(*(time.free_symbols for time in amounts)))
        flow = cls.of_legs([Leg.at_times(amounts)], domain)
        flow.origin = start
        return flow

    def _with(self, legs: Iterable[Leg], domain: Domain, end: sp.Expr | None) -> CashFlow:
        flow = CashFlow.of_legs(legs, domain, end)
        flow.origin = self.origin
        return flow

    @classmethod
    def continuous(
        cls, rate_of_payment: ExprLike, horizon: ExprLike = "n", start: ExprLike = 0
    ) -> CashFlow:
        """Payment without a break, whose value is the integral of C(t) v^t.

        rate_of_payment: C(t), the amount a period at time t.
        horizon, start: the times at which it ends and begins, in periods. The horizon may be "oo".

        >>> import symmakeham as sm
        >>> float(sm.present_value(sm.CashFlow.continuous("t", horizon=4), 0))
        8.0
        """
        (first, domain), last = read_date(start, "The start"), read_time(horizon, "The horizon")
        if last.has(t) or ((last - first).is_number and not plain(last - first) > 0):
            raise DomainError(
                f"The horizon, {text(last)}, must be a date after the start, {text(first)}."
            )
        leg = Leg(read_payment(rate_of_payment), first, last, continuous=True)
        domain |= declared(rate_of_payment, horizon)
        if (last - first).free_symbols and last != sp.oo:
            domain = domain.requiring(sp.Gt(last, first, evaluate=False))
        if leg.payment.has(sp.floor, sp.ceiling):
            domain |= Domain(presumed=frozenset(last.free_symbols))
        return cls.of_legs([leg], domain)

    @classmethod
    def annuity(
        cls,
        payment: ExprLike = 1,
        term: ExprLike | None = None,
        *,
        count: ExprLike | None = None,
        frequency: ExprLike = 1,
        every: ExprLike | None = None,
        advance: bool = False,
        deferred: ExprLike = 0,
        growth: ExprLike = 0,
        step: ExprLike = 0,
    ) -> CashFlow:
        """Regular payments, which may rise after each whole year.

        payment: the amount of each payment in the first year.
        term, count: the length in years, or else in payments. Either may be "oo"; the default is n.
        frequency, every: the payments in a year, or else the years between payments.
        advance: pay at the start of each interval, not at its end.
        deferred: the years before the first interval starts.
        growth, step: the yearly rise in each payment, as a fraction or else as an amount.

        >>> import symmakeham as sm
        >>> sm.CashFlow.annuity(100, 2, frequency=2, advance=True, growth="5%").dated()
        [(0, 100), (1/2, 100), (1, 105), (3/2, 105)]
        """
        if term is not None and count is not None:
            raise InputError("Give the term in years or the count of payments, not both.")
        times = read_frequency(frequency, every)
        if every is not None and term is None and count is None:
            count = "n"
        length = count
        if length is None:
            length = times * read("n" if term is None else term, "The term")
        if isinstance(length, sp.Expr) and length.has(sp.oo):
            length = sp.oo
        if isinstance(length, sp.Rational) and abs(length - round(length)) < _FLOAT_SLACK:
            length = round(length)
        last = read_count(length, "The number of payments", endless=True)
        rise, increase = read_steady(growth, "The growth"), read_steady(step, "The step")
        if rise != 0 and increase != 0:
            raise InputError(
                "Give a growth or a step, not both; or write the payment as a CashFlow."
            )
        years = (t - 1) / times if sp.numer(times) == 1 else sp.floor((t - 1) / times)
        amount = (read_steady(payment, "The payment") + increase * years) * (1 + rise) ** years
        wait, domain = read_date(deferred, "The deferral")
        domain |= declared(payment, term, count, frequency, every, growth, step)
        domain |= Domain(frozenset(times.free_symbols))
        leg = Leg(amount, ONE, last, times, wait - (1 / times if advance else 0))
        return cls.of_legs([leg], domain, wait + last / times)

    def only_leg(self) -> Leg:
        """The flow as one leg, with 0 where nothing is paid."""
        legs = tuple(leg.evenly_spaced() for leg in self.legs)
        if len({(leg.frequency, leg.delay, leg.continuous) for leg in legs}) > 1:
            raise UnsupportedError(
                "The parts of this flow fall on different dates; treat each on its own."
            )
        if len(legs) == 1:
            return legs[0]
        first, last = sp.Min(*(leg.first for leg in legs)), sp.Max(*(leg.last for leg in legs))
        parts = []
        for leg in legs:
            has_begun = sp.true if leg.first == first else t >= leg.first
            has_not_ended = sp.true if leg.last == last else t <= leg.last
            parts.append(sp.Piecewise((leg.payment, sp.And(has_begun, has_not_ended)), (0, True)))
        return replace(legs[0], payment=sp.Add(*parts), first=first, last=last)

    @property
    def payment(self) -> sp.Expr:
        """C(t), as one expression in t."""
        return self.domain.restore(self.only_leg().payment)

    @property
    def start(self) -> sp.Expr:
        """The first t."""
        return self.domain.restore(self.only_leg().first)

    @property
    def horizon(self) -> sp.Expr:
        """The last t. For the time at which that falls, see `end`."""
        return self.domain.restore(self.only_leg().last)

    @property
    def end(self) -> sp.Expr:
        """The time of the last payment, or for an annuity the end of its term."""
        if self._end is not None:
            return self._end
        return sp.Max(*(date for leg in self.legs for date in leg.extremes()[1]))

    def __add__(self, other: FlowLike | Literal[0]) -> CashFlow:
        if isinstance(other, int) and other == 0:  # so that sum(flows) works
            return self
        both = [self, as_flow(other)]
        origin = min((flow.origin for flow in both if flow.origin is not None), default=None)
        one, two = (flow._counted_from(origin) for flow in both)
        end = None if one._end is None and two._end is None else sp.Max(one.end, two.end)
        return one._with(one.legs + two.legs, one.domain | two.domain, end)

    __radd__ = __add__

    def _counted_from(self, origin: datetime.date | None) -> CashFlow:
        if origin is None or origin == self.origin:
            return self
        flow = self.deferred(years_between(origin, self.origin or origin))
        flow.origin = origin
        return flow

    def __mul__(self, factor: ExprLike) -> CashFlow:
        scale = read_steady(factor, "The factor")
        legs = (replace(leg, payment=scale * leg.payment) for leg in self.legs)
        return self._with(legs, self.domain | declared(factor), self._end)

    __rmul__ = __mul__

    def __truediv__(self, divisor: ExprLike) -> CashFlow:
        if (value := read_steady(divisor, "The divisor")) == 0:
            raise DomainError("A cash flow cannot be divided by zero.")
        return self._with((self * (1 / value)).legs, self.domain | declared(divisor), self._end)

    def __neg__(self) -> CashFlow:
        return self * -1

    def __sub__(self, other: FlowLike) -> CashFlow:
        return self + -as_flow(other)

    def deferred(self, periods: ExprLike) -> CashFlow:
        """The same payments, later by `periods`, which need not be whole.

        >>> import symmakeham as sm
        >>> sm.CashFlow(10, 2).deferred(0.5).dated()
        [(3/2, 10), (5/2, 10)]
        """
        wait, domain = read_date(periods, "The deferral")
        legs = []
        for leg in self.legs:
            shift = wait * leg.frequency
            if shift.is_Integer and leg.timing is None:
                moved = substitute(leg.payment, {t: t - shift})
                legs.append(
                    replace(leg, payment=moved, first=leg.first + shift, last=leg.last + shift)
                )
            else:
                legs.append(replace(leg, delay=leg.delay + wait))
        end = None if self._end is None else self._end + wait
        return self._with(legs, self.domain | domain, end)

    def periodic_difference(self, period: ExprLike) -> CashFlow:
        """C(t + period) - C(t), where `period` counts payments and C is 0 after the last.

        >>> import symmakeham as sm
        >>> sm.CashFlow("t^2", 3).periodic_difference(2).dated()
        [(1, 8), (2, -4), (3, -9)]
        """
        leg, lag = self.only_leg(), read_count(period, "The period")
        if leg.continuous:
            raise UnsupportedError("A continuous flow has no differences.")
        later = substitute(leg.payment, {t: t + lag})
        if leg.last != sp.oo:
            later = sp.Piecewise((later, t <= leg.last - lag), (0, True))
        domain = self.domain | declared(period) | Domain(frozenset(lag.free_symbols))
        return CashFlow.of_legs([replace(leg, payment=later - leg.payment)], domain)

    def first_difference(self) -> CashFlow:
        """C(t + 1) - C(t), which at the last payment is -C(n).

        >>> import symmakeham as sm
        >>> sm.CashFlow("t^2", 3).first_difference().dated()
        [(1, 3), (2, 5), (3, -9)]
        """
        return self.periodic_difference(1)

    def second_difference(self) -> CashFlow:
        """C(t + 2) - 2 C(t + 1) + C(t), where C is 0 after the last payment.

        >>> import symmakeham as sm
        >>> sm.CashFlow("t^2", 3).second_difference().dated()
        [(1, 2), (2, -14), (3, 9)]
        """
        return self.first_difference().first_difference()

    def subs(self, values: ValuesByName | None = None, /, **named: ValueLike) -> CashFlow:
        """The flow with numbers or expressions for some of its names, in a dict or as keywords.

        >>> import symmakeham as sm
        >>> sm.CashFlow("P*t").subs(P=5, n=2).dated()
        [(1, 5), (2, 10)]
        """
        given = merged(values, named)
        parts = sp.Tuple(
            *(part for leg in self.legs for part in (leg.payment, leg.first, leg.last, leg.date))
        )
        symbols, sequences = sorted(parts.free_symbols - {t}, key=str), sequences_in(parts)
        refuse_unknown(given, [*map(str, symbols), *sequences])
        roles = self.domain | Domain.of(*(leg.total(ONE) for leg in self.legs))
        assignment = Assignment.of(given, symbols, sequences, roles.times)
        check_domain(roles, assignment.symbols)
        legs = [_with_values(leg, assignment) for leg in self.legs]
        for leg in (each for each in legs if not each.continuous):
            read_count(leg.last, "The horizon", lowest=0, endless=True)
            if not (leg.frequency.is_Rational and leg.frequency > 0):
                read_frequency(leg.frequency)
        domain = self.domain.substituted(assignment.symbols) | declared(*given.values())
        return self._with(legs, domain, None if self._end is None else assignment.apply(self._end))

    def table(self) -> Table:
        """Each payment beside its time.

        >>> import symmakeham as sm
        >>> sm.CashFlow("10*t", 2).table()["payment"]
        [10.0, 20.0]
        """
        return Table(
            ["time", "payment"], ((int(d) if d.is_Integer else d, x) for d, x in self.dated())
        )

    def dated(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Pairs (time, amount), in order of time. The horizon must be a number.

        >>> import symmakeham as sm
        >>> (sm.CashFlow(5, 2) + sm.CashFlow.from_times({2: 100})).dated()
        [(1, 5), (2, 105)]
        """
        return sorted(_by_date(self.legs).items(), key=lambda pair: pair[0].as_coeff_Add()[0])

    def _phrases(self) -> list[list[str | sp.Expr]]:
        phrases = []
        for leg in self.legs:
            when = "continuously from " if leg.continuous else "for t from "
            timing = [] if leg.date == t else [", at time ", leg.date]
            phrases.append([leg.payment, ", paid ", when, leg.first, " to ", leg.last, *timing])
        return phrases

    def __repr__(self) -> str:
        legs = (
            "".join(p if isinstance(p, str) else text(p) for p in phrase)
            for phrase in self._phrases()
        )
        return f"<CashFlow {'; plus '.join(legs)}>"

    def _repr_latex_(self) -> str:
        printer = Printer(leg.payment for leg in self.legs)
        legs = (
            " ".join(words(p) if isinstance(p, str) else printer.doprint(p) for p in phrase)
            for phrase in self._phrases()
        )
        return r"$\displaystyle " + words("; plus ").join(legs) + "$"


def _with_values(leg: Leg, assignment: Assignment) -> Leg:
    parts = ("payment", "first", "last", "frequency", "delay")
    leg = replace(leg, **{name: assignment.apply(getattr(leg, name)) for name in parts})
    if leg.timing is None:
        return leg
    # With new times, the payments are put in order again.
    return Leg.at_times(_by_date([replace(leg, timing=assignment.apply(leg.timing))]))


def _by_date(legs: Iterable[Leg]) -> dict[sp.Expr, sp.Expr]:
    amounts: dict[sp.Expr, sp.Expr] = {}
    for leg in legs:
        for place, amount in zip(*listed_out(leg), strict=True):
            date = leg.date_of(sp.Integer(place))
            amounts[date] = amounts.get(date, ZERO) + amount
    return amounts


class HasPayments(Protocol):
    """A loan, a security or a project."""

    def cash_flow(self) -> CashFlow: ...


FlowLike: TypeAlias = CashFlow | HasPayments


def as_flow(value: object) -> CashFlow:
    """A CashFlow as it is; a loan, a security or a project as its payments."""
    if isinstance(value, CashFlow):
        return value
    if hasattr(value, "cash_flow"):
        return value.cash_flow()
    raise InputError(
        f"A cash flow is needed, not {type(value).__name__}: write CashFlow(payment, horizon) "
        "or CashFlow.from_payments([...]) or CashFlow.from_times({...})."
    )
