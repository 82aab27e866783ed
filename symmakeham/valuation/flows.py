"""Cash flows: what is paid, and when."""

import datetime
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import sympy as sp

from symmakeham.algebra.terms import MAX_DEGREE
from symmakeham.errors import DomainError, InputError, LimitError, UnsupportedError
from symmakeham.formula.assignment import Assignment, merged, sequences_in
from symmakeham.notation.parsing.reading import declared, is_list, read, read_list, read_time
from symmakeham.notation.printing.latex import Printer, words
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import plain, substitute, total
from symmakeham.numeric.reference.digits import check_domain
from symmakeham.numeric.runtime.compiled import by_name
from symmakeham.render.tables import Table
from symmakeham.valuation.dates import has_times, pairs_in, timed, years_between
from symmakeham.valuation.legs import ONE, ZERO, Leg, listed_out

_NOT_WHOLE = {
    "The start": "It numbers the first payment: to move the dates, use .deferred(...).",
    "The frequency": "For a payment every k years, give a CashFlow every=k.",
}


def read_count(value: Any, what: str, lowest: int | None = 1, endless: bool = False) -> sp.Expr:
    count = read(value, what)
    if count.has(t):
        raise InputError(f"{what} cannot depend on t, which numbers the payments.")
    if count == sp.oo and endless:
        return count
    parts = sp.expand_mul(count).as_coefficients_dict()
    is_fractional = any(not each.is_Integer for each in parts.values()) and count.is_polynomial()
    if (
        count.is_number
        and not count.is_Integer
        or is_fractional
        and len(count.free_symbols) < 2
        and sp.degree(count) < 2
    ):
        advice = _NOT_WHOLE.get(what, "Use floor(...) to round it down.")
        raise DomainError(f"{what} must be a whole number, not {text(count)}. {advice}")
    if lowest is not None and (
        count < lowest if count.is_number else all(each < 0 for each in parts.values())
    ):
        raise DomainError(f"{what} must be at least {lowest}, not {text(count)}.")
    return count


def read_steady(value: Any, what: str) -> sp.Expr:
    """A finite value that does not change with t."""
    expr = read(value, what)
    if t in expr.free_symbols or expr.is_infinite:
        raise InputError(f"{what} must be finite and cannot depend on t, the time of a payment.")
    return expr


def read_date(value: Any, what: str) -> tuple[sp.Expr, Domain]:
    """A time or a length of time, and the domain in which its names are times."""
    date = read_steady(read_time(value, what), what)
    return date, declared(value) | Domain(times=frozenset(date.free_symbols))


def read_frequency(frequency: Any, every: Any = None) -> sp.Expr:
    """Payments in a period: a whole number, or 1/k for one every k periods."""
    given = read_time(frequency, "The frequency")
    if every is None:
        top, bottom = sp.fraction(given)
        is_rare = top == 1 and (bottom.is_Integer or bottom.is_Symbol) and bottom != t
        return given if is_rare else read_count(frequency, "The frequency")
    gap = read_steady(read_time(every, "every"), "The time between payments")
    if given != 1 or (gap.is_number and not plain(gap) > 0):
        raise InputError("every is the time between payments, above 0, in place of a frequency.")
    return 1 / gap


def _timing(start: sp.Expr, frequency: sp.Expr, horizon: sp.Expr = ONE) -> Domain:
    """A start may be any whole number, unless it names a count as well."""
    names = Domain.of(total(t, t, start, sp.oo)).counts
    starts = names - horizon.free_symbols - frequency.free_symbols
    return Domain(frozenset(frequency.free_symbols), starts)


def _degree(expr: sp.Expr) -> int:
    if expr.is_Pow and expr.exp.is_Integer:
        return _degree(expr.base) * abs(int(expr.exp))
    if expr.is_Add or expr.is_Mul:
        return (max if expr.is_Add else sum)(map(_degree, expr.args))
    return int(expr == t)


def _read_payment(value: Any) -> sp.Expr:
    if is_list(value):
        raise InputError("For a list of payments, use CashFlow.from_payments([...]).")
    payment = read(value, "The payment")
    if _degree(payment) > MAX_DEGREE - 4:
        raise LimitError(f"The degree of a payment in t is limited to {MAX_DEGREE - 4}.")
    parts = (part for term in sp.Add.make_args(payment) for part in sp.Mul.make_args(term))
    if any(part.is_Atom and part.is_number and part.is_infinite for part in parts):
        raise DomainError("The payment must be finite.")
    return payment


class CashFlow:
    """`payment`, an expression in t, is paid at t = start, ..., horizon.

    With a `frequency` of m, t counts m-ths of a period, so payment t falls at time t/m.
    With `every=k`, it falls at time k t.
    Flows add, subtract, and scale by anything that does not depend on t.
    """

    _op_priority = 20.0  # so that a SymPy expression on the left defers to this class
    __array_ufunc__ = None
    origin: datetime.date | None = None  # the calendar date of time 0
    made_of = ""  # what a derivation calls the payments

    def __init__(
        self,
        payment: Any,
        horizon: Any = "n",
        start: Any = 1,
        *,
        frequency: Any = 1,
        every: Any = None,
    ) -> None:
        first = read_count(start, "The start", lowest=None)
        last = read_count(
            horizon, "The horizon", lowest=0 if first.is_number and first < 1 else 1, endless=True
        )
        if (last - first).is_number and last - first < 0:
            raise DomainError(
                f"The horizon, {last}, is before the start, {first}: it is the last date, "
                "not a count."
            )
        count = read_frequency(frequency, every)
        self.legs: tuple[Leg, ...] = (Leg(_read_payment(payment), first, last, count),)
        self.domain = declared(payment, horizon, start, frequency, every) | _timing(
            first, count, last
        )
        self._end: sp.Expr | None = None

    @classmethod
    def of_legs(cls, legs: Iterable[Leg], domain: Domain, end: sp.Expr | None = None) -> "CashFlow":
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
        cls, payments: Any, start: Any = 1, *, frequency: Any = 1, every: Any = None
    ) -> "CashFlow":
        """Listed amounts, the first at t = start."""
        if has_times(payments):
            raise InputError("For amounts at times, use CashFlow.from_times.")
        amounts, first = (
            read_list(payments, "The payments"),
            read_count(start, "The start", lowest=None),
        )
        if not amounts:
            raise InputError("The list of payments is empty.")
        if any(t in amount.free_symbols for amount in amounts):
            raise InputError("A listed payment cannot depend on t.")
        count = read_frequency(frequency, every)
        leg = Leg(listed("C", amounts, t, first), first, first + len(amounts) - 1, count)
        own = payments if isinstance(payments, (list, tuple)) else ()
        return cls.of_legs([leg], declared(own, start, frequency, every) | _timing(first, count))

    @classmethod
    def from_times(cls, payments: Any, *, origin: Any = None) -> "CashFlow":
        """Amounts at times: a dict, (time, amount) pairs or a pandas Series, in any order.

        A time is a number, an expression or a calendar date. Dates count actual days over 365
        from `origin`, or else from the earliest. Amounts at the same time are added.

        >>> paid = [("2025-03-15", "$60"), ("2025-01-01", -100), ("2025-03-15", 50)]
        >>> CashFlow.from_times(paid).dated()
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

    def _with(self, legs: Iterable[Leg], domain: Domain, end: sp.Expr | None) -> "CashFlow":
        flow = CashFlow.of_legs(legs, domain, end)
        flow.origin = self.origin
        return flow

    @classmethod
    def continuous(cls, rate_of_payment: Any, horizon: Any = "n", start: Any = 0) -> "CashFlow":
        """Paid continuously from `start` to `horizon`, at `rate_of_payment` a period."""
        (first, domain), last = read_date(start, "The start"), read_time(horizon, "The horizon")
        if last.has(t) or ((last - first).is_number and not plain(last - first) > 0):
            raise DomainError(
                f"The horizon, {text(last)}, must be a date after the start, {text(first)}."
            )
        leg = Leg(_read_payment(rate_of_payment), first, last, continuous=True)
        domain |= declared(rate_of_payment, horizon)
        if (last - first).free_symbols and last != sp.oo:
            domain = domain.requiring(sp.Gt(last, first, evaluate=False))
        if leg.payment.has(sp.floor, sp.ceiling):
            domain |= Domain(presumed=frozenset(last.free_symbols))
        return cls.of_legs([leg], domain)

    @classmethod
    def annuity(
        cls,
        payment: Any = 1,
        term: Any = None,
        *,
        count: Any = None,
        frequency: Any = 1,
        every: Any = None,
        advance: bool = False,
        deferred: Any = 0,
        growth: Any = 0,
        step: Any = 0,
    ) -> "CashFlow":
        """`payment` is paid `frequency` times a year, for `term` years or `count` payments.

        After each whole year it rises by the fraction `growth`, or by the amount `step`.
        """
        if term is not None and count is not None:
            raise InputError("Give the term in years or the count of payments, not both.")
        times = read_frequency(frequency, every)
        if every is not None and term is None and count is None:
            count = "n"
        length = times * read("n" if term is None else term, "The term") if count is None else count
        length = sp.oo if isinstance(length, sp.Expr) and length.has(sp.oo) else length
        if isinstance(length, sp.Rational) and abs(length - round(length)) < 1e-9:
            length = round(length)  # 241/12 years, given as a float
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
        parts = (
            sp.Piecewise(
                (
                    leg.payment,
                    sp.And(leg.first == first or t >= leg.first, leg.last == last or t <= leg.last),
                ),
                (0, True),
            )
            for leg in legs
        )
        return replace(legs[0], payment=sp.Add(*parts), first=first, last=last)

    @property
    def payment(self) -> sp.Expr:
        return self.domain.restore(self.only_leg().payment)

    @property
    def start(self) -> sp.Expr:
        return self.domain.restore(self.only_leg().first)

    @property
    def horizon(self) -> sp.Expr:
        return self.domain.restore(self.only_leg().last)

    @property
    def end(self) -> sp.Expr:
        """The time of the last payment, or for an annuity the end of its term."""
        if self._end is not None:
            return self._end
        return sp.Max(*(date for leg in self.legs for date in leg.extremes()[1]))

    def __add__(self, other: Any) -> "CashFlow":
        if isinstance(other, int) and other == 0:  # so that sum(flows) works
            return self
        both = [self, as_flow(other)]
        origin = min((flow.origin for flow in both if flow.origin is not None), default=None)
        one, two = (flow._counted_from(origin) for flow in both)
        end = None if one._end is None and two._end is None else sp.Max(one.end, two.end)
        return one._with(one.legs + two.legs, one.domain | two.domain, end)

    def _counted_from(self, origin: datetime.date | None) -> "CashFlow":
        if origin is None or origin == self.origin:
            return self
        flow = self.deferred(years_between(origin, self.origin or origin))
        flow.origin = origin
        return flow

    __radd__ = __add__

    def __mul__(self, factor: Any) -> "CashFlow":
        scale = read_steady(factor, "The factor")
        legs = (replace(leg, payment=scale * leg.payment) for leg in self.legs)
        return self._with(legs, self.domain | declared(factor), self._end)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "CashFlow":
        if (value := read_steady(divisor, "The divisor")) == 0:
            raise DomainError("A cash flow cannot be divided by zero.")
        return self._with((self * (1 / value)).legs, self.domain | declared(divisor), self._end)

    def __neg__(self) -> "CashFlow":
        return self * -1

    def __sub__(self, other: Any) -> "CashFlow":
        return self + -as_flow(other)

    def deferred(self, periods: Any) -> "CashFlow":
        """The same payments, later by `periods`, which need not be whole."""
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

    def periodic_difference(self, period: Any) -> "CashFlow":
        """C(t + period) - C(t), where C is 0 after the last payment."""
        leg, lag = self.only_leg(), read_count(period, "The period")
        if leg.continuous:
            raise UnsupportedError("A continuous flow has no differences.")
        later = substitute(leg.payment, {t: t + lag})
        if leg.last != sp.oo:
            later = sp.Piecewise((later, t <= leg.last - lag), (0, True))
        domain = self.domain | declared(period) | Domain(frozenset(lag.free_symbols))
        return CashFlow.of_legs([replace(leg, payment=later - leg.payment)], domain)

    def first_difference(self) -> "CashFlow":
        """C(t + 1) - C(t), which at the last payment is -C(n)."""
        return self.periodic_difference(1)

    def second_difference(self) -> "CashFlow":
        return self.first_difference().first_difference()

    def subs(self, values: Any = None, /, **named: Any) -> "CashFlow":
        """The flow with numbers or expressions for some of its names."""
        given = merged(values, named)
        parts = sp.Tuple(
            *(part for leg in self.legs for part in (leg.payment, leg.first, leg.last, leg.date))
        )
        symbols, sequences = sorted(parts.free_symbols - {t}, key=str), sequences_in(parts)
        names = [*map(str, symbols), *sequences]
        by_name(names, {**dict.fromkeys(names), **given})
        roles = self.domain | Domain.of(*(leg.total(ONE) for leg in self.legs))
        put = Assignment.of(given, symbols, sequences, roles.times)
        check_domain(roles, put.symbols)
        expressions = ("payment", "first", "last", "frequency", "delay")
        legs = [
            replace(leg, **{name: put.apply(getattr(leg, name)) for name in expressions})
            for leg in self.legs
        ]
        legs = [x if x.timing is None else _retimed(x, put.apply(x.timing)) for x in legs]
        for leg in (each for each in legs if not each.continuous):
            read_count(leg.last, "The horizon", lowest=0, endless=True)
            if not (leg.frequency.is_Rational and leg.frequency > 0):
                read_frequency(leg.frequency)
        domain = self.domain.substituted(put.symbols) | declared(*given.values())
        return self._with(legs, domain, None if self._end is None else put.apply(self._end))

    def table(self) -> Table:
        """Each payment beside its time."""
        return Table(
            ["time", "payment"], ((int(d) if d.is_Integer else d, x) for d, x in self.dated())
        )

    def dated(self) -> list[tuple[sp.Expr, sp.Expr]]:
        amounts: dict[sp.Expr, sp.Expr] = {}
        for leg in self.legs:
            for place, amount in zip(*listed_out(leg), strict=True):
                date = substitute(leg.date, {t: place})
                amounts[date] = amounts.get(date, ZERO) + amount
        return sorted(amounts.items(), key=lambda pair: pair[0].as_coeff_Add()[0])

    def _phrases(self) -> list[list[Any]]:
        phrases = []
        for leg in self.legs:
            when = (
                ["continuously from ", leg.first] if leg.continuous else ["for t from ", leg.first]
            )
            timing = [] if leg.date == t else [", at time ", leg.date]
            phrases.append([leg.payment, ", paid ", *when, " to ", leg.last, *timing])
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


def _retimed(leg: Leg, timing: sp.Expr) -> Leg:
    """With new times, the payments are put in order again."""
    moved = replace(leg, timing=timing)
    amounts: dict[sp.Expr, sp.Expr] = {}
    for place, amount in zip(*listed_out(moved), strict=True):
        date = moved.date_of(sp.Integer(place))
        amounts[date] = amounts.get(date, ZERO) + amount
    return Leg.at_times(amounts)


class HasPayments(Protocol):
    """A loan, a security or a project."""

    def cash_flow(self) -> CashFlow: ...


FlowLike: TypeAlias = CashFlow | HasPayments


def as_flow(value: FlowLike) -> CashFlow:
    """A CashFlow as it is; a loan, a security or a project as its payments."""
    if isinstance(value, CashFlow):
        return value
    if hasattr(value, "cash_flow"):
        return value.cash_flow()
    raise InputError(
        f"A cash flow is needed, not {type(value).__name__}: write CashFlow(payment, horizon) "
        "or CashFlow.from_payments([...]) or CashFlow.from_times({...})."
    )
