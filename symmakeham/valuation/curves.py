"""Discounting at rates that vary with time. `Rate` reads the inputs, and makes these."""

import itertools
import operator
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import Self, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.conditions import is_positive
from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.summation import Summation
from symmakeham.errors import InputError
from symmakeham.notation.parsing.reading import declared, read_time
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.actuarial import discount_factor
from symmakeham.notation.symbols.domain import Domain, being_whole
from symmakeham.notation.symbols.guards import Positive
from symmakeham.notation.symbols.lists import Given, listed
from symmakeham.notation.symbols.meanings import STEPS, SWITCHES
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import bound, power, substitute, term_by_term
from symmakeham.numeric.reference.digits import check_domain
from symmakeham.proof.prover import decide
from symmakeham.valuation.discounting import Compounding, Discounting
from symmakeham.valuation.legs import ONE, ZERO, Leg

_MAX_WRITTEN_OUT = 3  # rates: a longer product is easier to read with its sign
_Spans: TypeAlias = list[tuple[Compounding, sp.Expr]]  # each rate, with the time spent at it


class _Curve(Discounting, internal=("values", "order", "order_of", "at", "positive", "growth")):
    """Its `values` are a list for t = 1, 2, ..., or an expression in t."""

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


class DiscountFactors(_ByDate):
    name = "discount factors"

    def factor(self, date: sp.Expr) -> sp.Expr:
        return self.positive(self.at(date, "d", ONE))


class SpotRates(_ByDate):
    name = "spot rates"

    def factor(self, date: sp.Expr) -> sp.Expr:
        return power(self.growth(date, "s"), -date)

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        growth = self.growth(date, "s")
        return date / growth, date * (date + 1) / growth**2


class SpotRatesAtTimes(Discounting, internal=("values", "leg")):
    """Spot rates at times of their own. It says nothing of the times between."""

    name = "spot rates"
    leg: Leg | None = None

    def __init__(self, values: Mapping[sp.Expr, Compounding]) -> None:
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

    def _at(self, date: sp.Expr) -> Compounding:
        if date != 0 and date not in self.values:
            raise InputError(
                f"This curve has no spot rate for the time {text(date)}, and does not interpolate. "
                "Add one, or give forward rates with Rate.by_period."
            )
        return self.values.get(date, Compounding(ZERO, ONE))

    def _each(
        self, date: sp.Expr, name: str, value: Callable[[Compounding, sp.Expr], sp.Expr]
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


class RatesByPeriod(_Curve):
    name = "rates by period"
    begins_at_zero = True

    def _running(self, kind: type, exponent: int, date: sp.Expr, letter: str) -> sp.Expr:
        """The product or the sum of (1 + rate)^exponent up to `date`, part periods included."""
        is_product = kind is sp.Product
        is_whole = self.order_of(date).domain.is_whole(date)
        done = date if is_whole else sp.floor(date)
        if isinstance(self.values, list):
            each = ((1 + rate) ** exponent for rate in self.values)
            if is_product:
                totals = itertools.accumulate(each, operator.mul, initial=ONE)
            else:
                totals = itertools.accumulate(each, operator.add, initial=ZERO)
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
        return self._running(sp.Product, -1, date, "v")

    def in_period(self, date: sp.Expr) -> sp.Expr:
        return self.at(date, "r", ZERO)

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        first = self._running(sp.Sum, -1, date, "w")
        return first, first**2 + self._running(sp.Sum, -2, date, "u")


class RatesInPieces(Discounting, internal=("rates", "starts", "ends")):
    name = "rates in pieces"

    def __init__(self, rates: Sequence[Compounding], ends: Sequence[object]) -> None:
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
    def pieces(self) -> list[tuple[sp.Expr, Compounding]]:
        return list(zip(self.ends, self.rates, strict=True))

    def _by_piece(self, date: sp.Expr, value: Callable[[_Spans], sp.Expr]) -> sp.Expr:
        """`value` of the spans from 0 to `date`, with a case for each piece that it may be in."""
        cases = []
        passed: _Spans = []
        for rate, start, end in zip(self.rates, self.starts, self.ends, strict=True):
            is_last = len(passed) == len(self.rates) - 1
            cases.append((value([*passed, (rate, date - start)]), True if is_last else date <= end))
            passed.append((rate, end - start))
        return sp.Piecewise(*cases)

    def factor(self, date: sp.Expr) -> sp.Expr:
        return self._by_piece(date, _factor_over)

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return self._by_piece(date, _slope_over), self._by_piece(date, _curvature_over)


def _factor_over(spans: _Spans) -> sp.Expr:
    return sp.Mul(*(rate.factor(time) for rate, time in spans))


def _slope_over(spans: _Spans) -> sp.Expr:
    return sp.Add(*(rate.sensitivity(time)[0] for rate, time in spans))


def _curvature_over(spans: _Spans) -> sp.Expr:
    """f''/f is (f'/f)^2 + (log f)'', and the logarithms of the factors add."""
    pairs = (rate.sensitivity(time) for rate, time in spans)
    of_logarithm = sp.Add(*(sp.expand(curvature - slope**2) for slope, curvature in pairs))
    return _slope_over(spans) ** 2 + of_logarithm


class VaryingForce(Discounting, internal=("accumulated",)):
    step = ZERO

    def __init__(self, force: sp.Expr, domain: Domain) -> None:
        self.value, self.domain = force, domain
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

    @property
    def name(self) -> str:
        """The convention and the force, in words."""
        return f"the force of interest {text(self.value)}"

    def factor(self, date: sp.Expr) -> sp.Expr:
        return sp.exp(sp.expand_mul(-substitute(self.accumulated, {t: date})))

    def force_at(self, date: sp.Expr) -> sp.Expr:
        return substitute(self.value, {t: date})

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        return date, date**2
