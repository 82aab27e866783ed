"""Rates of interest under named conventions, and rates that vary."""

import datetime
import itertools
import operator
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.conditions import is_positive
from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.summation import Summation
from symmakeham.algebra.terms import held_power
from symmakeham.errors import DomainError, InputError, UnsupportedError
from symmakeham.notation.kinds import ExprLike
from symmakeham.notation.parsing.reading import declared, is_list, read, read_list, read_time
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols import actuarial
from symmakeham.notation.symbols.actuarial import discount_factor
from symmakeham.notation.symbols.domain import Domain, being_whole
from symmakeham.notation.symbols.guards import Positive
from symmakeham.notation.symbols.lists import Given, listed
from symmakeham.notation.symbols.meanings import STEPS, SWITCHES
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import bound, plain, power, substitute, term_by_term
from symmakeham.numeric.reference.digits import check_domain, evaluate
from symmakeham.proof.prover import decide
from symmakeham.valuation.dates import calendar_date, has_times, pairs_in, timed
from symmakeham.valuation.flows import read_count, read_steady
from symmakeham.valuation.legs import ONE, ZERO, Leg

_MAX_WRITTEN_OUT = 3  # rates


def _above(rates: list[sp.Expr], *given: Any, lowest: sp.Expr = -ONE) -> Domain:
    steady = (rate for rate in dict.fromkeys(rates) if t not in rate.free_symbols)
    domain = declared(*given).requiring(*(sp.Gt(rate, lowest, evaluate=False) for rate in steady))
    check_domain(domain, {})
    return domain.without_numbers()


class Rate:
    """A way of discounting. Make one with the methods below; time is in years, or periods."""

    domain: Domain
    name: str
    written_with: sp.Expr | None = None  # the rate that v stands for
    reach: sp.Expr = sp.oo  # the last date that it covers
    begins_at_zero = False
    origin: datetime.date | None = None  # the calendar date of time 0
    step: sp.Expr = ONE  # convexity weighs a payment by t (t + step)

    def factor(self, date: sp.Expr) -> sp.Expr:
        """The value now of 1 paid at `date`."""
        raise NotImplementedError

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """-f'/f and f''/f for the factor f, when every quoted rate moves by the same amount."""
        raise UnsupportedError(
            f"No rate is quoted in {self.name}, so none can be shifted: leave out modified=True."
        )

    def under(self, order: Order) -> "Rate":
        """This rate, for dates of which only what `order` says is known."""
        return self

    def along(self, leg: Leg) -> "Rate":
        """This rate, for the dates of one leg."""
        return self

    @property
    def pieces(self) -> list[tuple[sp.Expr, "FlatRate"]]:
        """If it is constant between dates: each date, with the rate up to it."""
        return []

    @property
    def compounding(self) -> sp.Expr | None:
        """The times a year that it is convertible, if it is quoted so."""
        return self.pieces[0][1].compounding if self.pieces else None

    def requirements(
        self, starts: list[sp.Expr], ends: list[sp.Expr], order: Order
    ) -> list[sp.Rel]:
        """What must hold for it to cover each span from a start to an end."""
        needs = [sp.Ge(date, 0, evaluate=False) for date in starts if self.begins_at_zero]
        if self.reach != sp.oo:
            needs += [sp.Le(date, self.reach, evaluate=False) for date in ends]
        needs = [each for each in needs if not order.is_known(each.gts - each.lts)]
        for each in needs:
            if not each.free_symbols or each.lhs.has(sp.oo):
                raise DomainError(
                    f"The rates cover the times 0 to {text(self.reach)}, "
                    f"but one is needed for {text(each.lhs)}."
                )
        return needs

    def between(self, start: sp.Expr, date: sp.Expr) -> sp.Expr:
        """The value at `start` of 1 paid at `date`."""
        return self.factor(date) if start == 0 else self.factor(date) / self.factor(start)

    def in_period(self, date: sp.Expr) -> sp.Expr:
        """The effective rate in the period that ends at `date`."""
        return 1 / self.between(date - 1, date) - 1

    def force_at(self, date: sp.Expr) -> sp.Expr:
        raise UnsupportedError(
            f"Continuous time needs a constant rate or Rate.force, not {self.name}."
        )

    def __repr__(self) -> str:
        return f"<Rate: {self.name}>"

    @staticmethod
    def effective(rate: Any) -> "FlatRate":
        return Rate.nominal(rate, 1)

    @staticmethod
    def nominal(rate: Any, frequency: Any) -> "FlatRate":
        """Convertible `frequency` times a year."""
        return _flat(rate, frequency, 1)

    @staticmethod
    def discount(rate: Any, frequency: Any = 1) -> "FlatRate":
        """A rate of discount: interest is paid in advance."""
        return _flat(rate, frequency, -1)

    @staticmethod
    def force(force: Any) -> "Rate":
        """A force of interest, which may be a function of the time t."""
        value = read(force, "The force of interest")
        if t in value.free_symbols:
            return _Force(value, declared(force))
        return FlatRate(read_steady(value, "The force of interest"), ZERO, declared(force))

    @staticmethod
    def by_period(rates: Any, *, frequency: Any = 1, origin: Any = None) -> "Rate":
        """Forward rates for the periods t = 1, 2, ...: a list, or an expression in t.

        A dict, pairs or a dated Series gives each rate with the time up to which it runs. The rates
        are convertible `frequency` times a year, or continuously for "oo".
        """
        if (curve := _quoted(rates, frequency, origin, "The rates")) is not None:
            ends = sorted(
                curve.values, key=lambda time: time.as_coeff_Add()[0] if time.is_number else sp.oo
            )
            forward = _Pieces([curve.values[end] for end in ends], ends)
            forward.begins_at_zero = True
            forward.origin, forward.domain = curve.origin, forward.domain | curve.domain
            return forward
        return _ByPeriod(*_curve(rates, "The rates"))

    @staticmethod
    def piecewise(*pieces: tuple[Any, Any]) -> "Rate":
        """Pairs (rate, until), as in piecewise((0.01, 10), (0.05, "oo"))."""
        if not pieces or not all(
            isinstance(each, (tuple, list)) and len(each) == 2 for each in pieces
        ):
            raise InputError(
                'Give pairs (rate, until), as in Rate.piecewise((0.01, 10), (0.05, "oo")).'
            )
        return _Pieces([as_flat(rate) for rate, _ in pieces], [until for _, until in pieces])

    @staticmethod
    def spot(rates: Any, *, frequency: Any = 1, origin: Any = None) -> "Rate":
        """Rates from now to each date t = 1, 2, ...: a list, or an expression in t.

        A dict, pairs or a dated Series gives them at times of their own. They are convertible
        `frequency` times a year, or continuously for "oo".

        >>> import symmakeham as sm
        >>> curve = Rate.spot({0.5: "4%", 1: "20%"}, frequency=2)
        >>> float(sm.present_value(sm.CashFlow.from_times({0.5: 102, 1: 121}), curve))
        200.0
        """
        if (curve := _quoted(rates, frequency, origin, "The spot rates")) is not None:
            return curve
        return _Spot(*_curve(rates, "The spot rates"))

    @staticmethod
    def discount_factors(factors: Any) -> "Rate":
        """The value now of 1 at each date t = 1, 2, ...: a list, or an expression in t."""
        return _Factors(*_curve(factors, "The discount factors", ZERO))


def _convertible(rate: Any, frequency: Any) -> "FlatRate":
    if isinstance(rate, Rate):
        return as_flat(rate)
    is_force = read(frequency, "The frequency") == sp.oo
    return as_flat(Rate.force(rate) if is_force else Rate.nominal(rate, frequency))


def _quoted(rates: Any, frequency: Any, origin: Any, what: str) -> "_AtTimes | None":
    """A curve with times or compounding of its own; None for effective rates at t = 1, 2, ..."""
    index = list(getattr(rates, "index", ())) if hasattr(rates, "to_numpy") else []
    if not (has_times(rates) or any(not isinstance(x, int) for x in index)):
        is_plain = not is_list(rates) or not any(isinstance(each, Rate) for each in rates)
        if read(frequency, "The frequency") == 1 and is_plain:
            return None
        if not is_list(rates):
            raise InputError(f"{what} take a frequency only as a list, or with their times.")
        rates = list(enumerate(rates, 1))
    pairs = pairs_in(rates, what)
    if origin is None and calendar_date(pairs[0][0]) is not None:
        raise InputError(f"{what} are at calendar dates: give today's date as origin=.")
    times, quoted, start = timed(pairs, origin, what)
    if len(set(times)) < len(times) or any(time.is_negative for time in times):
        raise InputError(f"{what} need times that differ, and none before 0.")
    curve = _AtTimes(
        {time: _convertible(x, frequency) for time, x in zip(times, quoted, strict=True)}
    )
    curve.origin = start
    return curve


def _flat(rate: Any, frequency: Any, sign: int) -> "FlatRate":
    value, times = read(rate, "The rate"), read_count(frequency, "The frequency")
    if t in value.free_symbols:
        raise InputError(
            "This rate depends on t: say how, with Rate.by_period, Rate.spot or Rate.force."
        )
    domain = _above([sign * read_steady(value, "The rate") / times], rate, frequency)
    return FlatRate(value, sign / times, domain | Domain(frozenset(times.free_symbols)))


@dataclass(frozen=True, repr=False)
class FlatRate(Rate):
    """`quoted` is compounded every `step` years: in advance if that is negative, always if 0."""

    quoted: sp.Expr
    step: sp.Expr
    domain: Domain = Domain()

    @property
    def name(self) -> str:  # type: ignore[override]
        quoted = text(self.quoted)
        if self.step == 0:
            return f"the force of interest {quoted}"
        in_advance = self.step.could_extract_minus_sign()
        times = 1 / (-self.step if in_advance else self.step)
        kind = "discount rate" if in_advance else "effective rate" if times == 1 else "nominal rate"
        return f"the {kind} {quoted}" + f" convertible {times} times a year" * (times != 1)

    @property
    def written_with(self) -> sp.Expr | None:  # type: ignore[override]
        return (
            None
            if self.step == 0 or self.step.could_extract_minus_sign()
            else self.quoted * self.step
        )

    def factor(self, date: sp.Expr) -> sp.Expr:
        if self.step == 0:
            return sp.exp(-self.quoted * date)
        if self.quoted == 0:
            return ONE
        periods = sp.expand_mul(date / self.step)
        if self.written_with is None:
            return _compounded(1 + self.quoted * self.step, -periods)
        return discount_factor(self.written_with) ** periods

    def between(self, start: sp.Expr, date: sp.Expr) -> sp.Expr:
        return self.factor(date - start)

    def in_period(self, date: sp.Expr) -> sp.Expr:
        return self.as_effective().quoted

    def force_at(self, date: sp.Expr) -> sp.Expr:
        return self.as_force().quoted

    def per_period(self, frequency: sp.Expr) -> sp.Expr:
        """The effective rate for each of `frequency` periods in a year."""
        return self._converted(1 / frequency).quoted / frequency

    @property
    def compounding(self) -> sp.Expr | None:
        return None if self.step == 0 or self.written_with is None else 1 / self.step

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        growth = 1 + self.quoted * self.step
        return date / growth, date * (date + self.step) / growth**2

    @property
    def value(self) -> sp.Expr:
        """The quoted rate, as an exact expression."""
        return self.domain.restore(plain(self.quoted))

    def __float__(self) -> float:
        if self.quoted.free_symbols:
            raise InputError(f"The rate {text(self.quoted)} is not a number.")
        return float(evaluate(self.quoted, Domain(), {}, 17))

    def _converted(self, step: sp.Expr, *given: Any) -> "FlatRate":
        growth = 1 + self.quoted * self.step
        if step == self.step:
            quoted = self.quoted
        elif step == 0:
            quoted = sp.log(growth) / self.step
        else:
            quoted = (
                (
                    _compounded(growth, step / self.step)
                    if self.step != 0
                    else sp.exp(self.quoted * step)
                )
                - 1
            ) / step
        return FlatRate(
            quoted, step, self.domain | declared(*given) | Domain(frozenset(step.free_symbols))
        )

    def as_effective(self) -> "FlatRate":
        return self._converted(ONE)

    def as_nominal(self, frequency: Any) -> "FlatRate":
        return self._converted(1 / read_count(frequency, "The frequency"), frequency)

    def as_discount(self, frequency: Any = 1) -> "FlatRate":
        return self._converted(-1 / read_count(frequency, "The frequency"), frequency)

    def as_force(self) -> "FlatRate":
        return self._converted(ZERO)

    def nominal_symbol(self, frequency: sp.Expr) -> sp.Expr:
        """i^(p) at this rate."""
        if self.step == 1:
            return actuarial.nominal_rate(self.quoted, frequency)
        return self._converted(1 / frequency).quoted


def _compounded(growth: sp.Expr, times: sp.Expr) -> sp.Expr:
    """Daily compounding is not to be multiplied out."""
    return (held_power if times.is_Integer and abs(times) > 12 else power)(growth, times)


def _curve(
    values: Any, what: str, lowest: sp.Expr = -ONE
) -> tuple[list[sp.Expr] | sp.Expr, Domain]:
    if not is_list(values):
        expr = read(values, what)
        return expr, _above([expr], values, lowest=lowest)
    entries = read_list(values, what)
    if not entries:
        raise InputError(f"{what} are empty.")
    return entries, _above(
        entries, values if isinstance(values, (list, tuple)) else (), lowest=lowest
    )


class _Curve(Rate):
    order: Order | None = None  # without one, the names in a date are whole and positive

    def __init__(self, values: list[sp.Expr] | sp.Expr, domain: Domain) -> None:
        self.values, self.domain = values, domain
        self.reach = sp.Integer(len(values)) if isinstance(values, list) else sp.oo
        self.begins_at_zero |= isinstance(values, list)

    def under(self, order: Order) -> Self:
        rate = copy(self)
        rate.order = order
        return rate

    def order_of(self, date: sp.Expr) -> Order:
        return self.order or Order(Domain(frozenset(date.free_symbols)), assuming=False)

    def at(self, date: sp.Expr, letter: str, at_zero: sp.Expr) -> sp.Expr:
        if isinstance(self.values, list):
            return listed(letter, [at_zero, *self.values], date, first=0)
        value = substitute(self.values, {t: date})
        if value.has(AppliedUndef) and not self.order_of(date).is_known(date, strict=True):
            return sp.Piecewise((at_zero, sp.Eq(date, 0)), (value, True))  # a list starts at 1
        return value

    def positive(self, factor: sp.Expr) -> sp.Expr:
        """`factor`, with no value where it is not above 0."""
        if isinstance(self.values, list) or not self.values.has(t):
            return factor  # the domain sees to these
        if isinstance(factor, sp.Piecewise):
            return sp.Piecewise(*((self.positive(value), when) for value, when in factor.args))
        if factor.is_Pow and not factor.exp.is_number:
            return self.positive(factor.base) ** factor.exp
        dates = (factor.free_symbols - self.values.free_symbols) | {t}
        order = self.order or Order(self.domain.widest(), assuming=False)
        order = order.knowing(*dates) if self.begins_at_zero else order
        return factor if is_positive(factor, order) else Positive(factor)

    def growth(self, date: sp.Expr, letter: str) -> sp.Expr:
        rate = self.at(date, letter, ZERO)
        if isinstance(rate, sp.Piecewise):
            return self.positive(sp.Piecewise(*((1 + each, when) for each, when in rate.args)))
        return self.positive(1 + rate)


class _ByDate(_Curve):
    """As a list, it says nothing of the times between whole periods."""

    def requirements(
        self, starts: list[sp.Expr], ends: list[sp.Expr], order: Order
    ) -> list[sp.Rel]:
        needs = super().requirements(starts, ends, order)
        if isinstance(self.values, list):
            needs += [being_whole(date) for date in starts if not order.domain.is_whole(date)]
        return needs

    def at(self, date: sp.Expr, letter: str, at_zero: sp.Expr) -> sp.Expr:
        domain = self.order_of(date).domain.with_integers(*(date.free_symbols - {t}))
        if isinstance(self.values, list) and not domain.is_whole(date):
            raise InputError(
                f"This curve has {self.name} for whole periods only, "
                "and a payment falls between them."
            )
        return super().at(date, letter, at_zero)


class _Factors(_ByDate):
    name = "discount factors"

    def factor(self, date: sp.Expr) -> sp.Expr:
        return self.positive(self.at(date, "d", ONE))


class _Spot(_ByDate):
    name = "spot rates"

    def factor(self, date: sp.Expr) -> sp.Expr:
        return power(self.growth(date, "s"), -date)

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        growth = self.growth(date, "s")
        return date / growth, date * (date + 1) / growth**2


class _AtTimes(Rate):
    """Spot rates at times of their own. It says nothing of the times between."""

    name = "spot rates"
    leg: Leg | None = None

    def __init__(self, values: dict[sp.Expr, FlatRate]) -> None:
        self.values = values
        self.domain = Domain(times=frozenset(sp.Tuple(*values).free_symbols))
        for rate in values.values():
            self.domain |= rate.domain
        steps = {rate.step for rate in values.values()}
        self.step = steps.pop() if len(steps) == 1 else ONE

    def along(self, leg: Leg) -> Self:
        if leg.continuous or not leg.first.is_Integer:
            raise InputError(
                "This curve has spot rates at some times only, and this flow needs all."
            )
        rate = copy(self)
        rate.leg = leg
        return rate

    def _at(self, date: sp.Expr) -> FlatRate:
        if date != 0 and date not in self.values:
            raise InputError(
                f"This curve has no spot rate for the time {text(date)}, and does not interpolate. "
                "Add one, or give forward rates with Rate.by_period."
            )
        return self.values.get(date, FlatRate(ZERO, ONE))

    def _each(
        self, date: sp.Expr, name: str, value: Callable[[FlatRate, sp.Expr], sp.Expr]
    ) -> sp.Expr:
        """`value` of the rate and the date; for the date of a leg, a list of them."""
        leg = self.leg
        if leg is None or date != leg.date:
            return value(self._at(date), date)
        values: list[sp.Expr] = []
        for place in itertools.count(leg.first):
            time = leg.date_of(sp.S(place))
            is_missing = time != 0 and time not in self.values
            is_past = place > leg.last if leg.last.is_number else bool(values) and is_missing
            if is_past:
                break
            is_idle = (
                is_missing and leg.last.is_Integer and substitute(leg.payment, {t: place}) == 0
            )
            values.append(ONE if is_idle else value(self._at(time), time))
        return listed(name, values, t, leg.first, Given)

    def factor(self, date: sp.Expr) -> sp.Expr:
        return self._each(date, "v", lambda rate, time: _in_powers(rate.factor(time)))

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return (
            self._each(date, "w", lambda rate, time: rate.sensitivity(time)[0]),
            self._each(date, "u", lambda rate, time: rate.sensitivity(time)[1]),
        )


def _in_powers(factor: sp.Expr) -> sp.Expr:
    """Among several rates, v would not say which."""
    base, exponent = factor.as_base_exp()
    return power(1 + base.args[0], -exponent) if isinstance(base, discount_factor) else factor


class _ByPeriod(_Curve):
    name = "rates by period"
    begins_at_zero = True

    def running(self, kind: type, exponent: int, date: sp.Expr, letter: str) -> sp.Expr:
        """The product or the sum of (1 + rate)^exponent up to `date`, part periods included."""
        is_product = kind is sp.Product
        is_whole = self.order_of(date).domain.is_whole(date)
        done = date if is_whole else sp.floor(date)
        if isinstance(self.values, list):
            each = ((1 + rate) ** exponent for rate in self.values)
            totals = itertools.accumulate(
                each, operator.mul if is_product else operator.add, initial=sp.Integer(is_product)
            )
            result = listed(letter, list(totals), done, first=0)
        else:
            j = fresh("j k", self.values, date)
            inside = self.under(self.order_of(date).within(j, ONE, sp.oo))
            result = bound(kind, inside.growth(j, "r") ** exponent, j, 1, done)
            if done.is_Integer and done <= _MAX_WRITTEN_OUT:
                result = term_by_term(result)
        if is_whole:
            return result
        part = self.growth(sp.ceiling(date), "r") ** exponent
        return result * part ** (date - done) if is_product else result + part * (date - done)

    def factor(self, date: sp.Expr) -> sp.Expr:
        return self.running(sp.Product, -1, date, "v")

    def in_period(self, date: sp.Expr) -> sp.Expr:
        return self.at(date, "r", ZERO)

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        first = self.running(sp.Sum, -1, date, "w")
        return first, first**2 + self.running(sp.Sum, -2, date, "u")


class _Pieces(Rate):
    name = "rates in pieces"

    def __init__(self, rates: list[FlatRate], ends: list[Any]) -> None:
        self.rates, self.ends = rates, [read_time(end, "The end of a piece") for end in ends]
        self.starts, self.reach = [ZERO, *self.ends[:-1]], self.ends[-1]
        gaps = (
            sp.Ge(end, start, evaluate=False)
            for start, end in zip(self.starts, self.ends, strict=True)
            if end != sp.oo or start == sp.oo
        )
        times = frozenset(sp.Tuple(*self.ends).free_symbols)
        if t in times:
            raise InputError("The end of a piece cannot depend on t.")
        domain = declared(ends).requiring(*gaps) | Domain(times=times)
        check_domain(domain, {})
        self.domain = domain.without_numbers()
        for rate in rates:
            self.domain |= rate.domain

    @property
    def pieces(self) -> list[tuple[sp.Expr, FlatRate]]:
        return list(zip(self.ends, self.rates, strict=True))

    def by_piece(self, date: sp.Expr, value: Any) -> sp.Expr:
        """`value(rates, times)` for the pieces up to `date`, and the time spent in each."""
        spans = [end - start for start, end in zip(self.starts, self.ends, strict=True)]
        cases = [
            (
                value(self.rates[: k + 1], [*spans[:k], date - start]),
                date <= end if k < len(spans) - 1 else True,
            )
            for k, (start, end) in enumerate(zip(self.starts, self.ends, strict=True))
        ]
        return sp.Piecewise(*cases)

    def factor(self, date: sp.Expr) -> sp.Expr:
        return self.by_piece(date, lambda rates, times: sp.Mul(*map(FlatRate.factor, rates, times)))

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        def both(rates: list[FlatRate], times: list[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
            pairs = list(map(FlatRate.sensitivity, rates, times))
            first = sp.Add(*(slope for slope, _ in pairs))
            return first, first**2 + sp.Add(
                *(sp.expand(curve - slope**2) for slope, curve in pairs)
            )

        return self.by_piece(date, lambda *a: both(*a)[0]), self.by_piece(
            date, lambda *a: both(*a)[1]
        )


class _Force(Rate):
    step = ZERO

    def __init__(self, force: sp.Expr, domain: Domain) -> None:
        self.value, self.domain, self.name = force, domain, f"the force of interest {text(force)}"
        s = fresh("s u", force)
        self.accumulated = bound(sp.Integral, substitute(force, {t: s}), s, 0, t)
        self.begins_at_zero = force.has(*SWITCHES, *STEPS)  # its closed form is cut for t >= 0
        try:
            domain = domain.widest(force)
            closed = Summation(Order(domain, assuming=False).knowing(t)).closed(self.accumulated)
        except NoClosedForm:
            return
        # The closed form goes into definitions, where nothing would check it later.
        verdict = decide([sp.Eq(self.accumulated, closed, evaluate=False)], [t >= 0], domain)
        if verdict and not verdict.conditions:
            self.accumulated = closed

    def factor(self, date: sp.Expr) -> sp.Expr:
        return sp.exp(sp.expand_mul(-substitute(self.accumulated, {t: date})))

    def force_at(self, date: sp.Expr) -> sp.Expr:
        return substitute(self.value, {t: date})

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return date, date**2


RateLike: TypeAlias = Rate | ExprLike  # anything but a Rate is an effective rate


def as_rate(rate: RateLike) -> Rate:
    """A Rate as it is; anything else as an effective rate."""
    if is_list(rate):
        raise InputError(
            "Say what this list of rates means: Rate.by_period([...]) or Rate.spot([...])."
        )
    return rate if isinstance(rate, Rate) else Rate.effective(rate)


def as_flat(rate: Any) -> FlatRate:
    found = as_rate(rate)
    if not isinstance(found, FlatRate):
        raise InputError(f"One constant rate is needed here, not {found.name}.")
    return found
