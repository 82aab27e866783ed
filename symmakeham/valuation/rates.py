"""Rates of interest under named conventions: how a caller states one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import sympy as sp

from symmakeham.errors import InputError
from symmakeham.formula.assignment import entries_of
from symmakeham.formula.quantity import FLOAT_DIGITS
from symmakeham.notation.kinds import (
    AmountsLike,
    DateLike,
    ExprLike,
    Keyed,
    TimedLike,
    TimeLike,
)
from symmakeham.notation.parsing.reading import declared, is_list, read, read_list
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import plain
from symmakeham.numeric.reference.digits import check_domain, evaluate
from symmakeham.valuation import curves
from symmakeham.valuation.arguments import read_count, read_steady
from symmakeham.valuation.dates import calendar_date, has_times, pairs_in, timed
from symmakeham.valuation.discounting import Compounding, Discounting
from symmakeham.valuation.legs import ONE, ZERO

# One rate for each period, or for each of its own times; or an expression in t.
CurveLike: TypeAlias = (
    ExprLike
    | AmountsLike
    | Sequence["RateLike"]
    | Keyed[TimeLike, "RateLike"]
    | Sequence[tuple[TimeLike, "RateLike"]]
    | TimedLike
)


class Rate(Discounting):
    """A way of discounting. Make one with the methods below.

    Constant:  effective, nominal, discount, force
    Varying:   piecewise, by_period, spot, discount_factors, force

    Time is in years, or in periods, and a rate is a fraction for one of them: 0.05 or "5%". Where
    a Rate is taken, a plain number or name is an effective rate. For a curve with calendar dates,
    `origin` is the date of time 0.

    >>> import symmakeham as sm
    >>> float(sm.present_value(sm.CashFlow(121, 1), sm.Rate.nominal("20%", 2)))
    100.0
    """

    def __repr__(self) -> str:
        return f"<Rate: {self.name}>"

    @staticmethod
    def effective(rate: ExprLike) -> FlatRate:
        """Interest of `rate` once a year: 1 at time t is worth (1 + rate)^-t now.

        >>> import symmakeham as sm
        >>> float(sm.Rate.effective("21%").as_nominal(2))
        0.2
        """
        return Rate.nominal(rate, 1)

    @staticmethod
    def nominal(rate: ExprLike, frequency: ExprLike) -> FlatRate:
        """A yearly `rate` j, convertible m = `frequency` times a year: 1 + i = (1 + j/m)^m.

        >>> import symmakeham as sm
        >>> float(sm.Rate.nominal("20%", 2).as_effective())
        0.21
        """
        return _flat(rate, frequency, in_advance=False)

    @staticmethod
    def discount(rate: ExprLike, frequency: ExprLike = 1) -> FlatRate:
        """A yearly `rate` d, paid in advance m = `frequency` times a year: v = (1 - d/m)^m.

        >>> import symmakeham as sm
        >>> float(sm.Rate.discount("20%").as_effective())
        0.25
        """
        return _flat(rate, frequency, in_advance=True)

    @staticmethod
    def force(force: ExprLike) -> Rate:
        """A yearly `force` of interest, which may be an expression in the time t.

        1 at time t is worth exp(-Integral(force, 0 to t)) now. A constant force is a FlatRate.

        >>> import symmakeham as sm
        >>> sm.present_value(sm.CashFlow(1, 1), sm.Rate.force("t")).expr
        exp(-1/2)
        """
        value = read(force, "The force of interest")
        if t in value.free_symbols:
            return _Force(value, declared(force))
        return FlatRate(read_steady(value, "The force of interest"), ZERO, declared(force))

    @staticmethod
    def by_period(
        rates: CurveLike, *, frequency: ExprLike = 1, origin: DateLike | int | None = None
    ) -> Rate:
        """Forward rates: 1 at time t is worth 1/((1 + r(1)) ... (1 + r(t))) now.

        rates: a list for the periods t = 1, 2, ..., or an expression in t. A dict, pairs or a dated
            Series gives each rate with the time up to which it runs.
        frequency: the times a year that they are convertible, or "oo" for continuously.
        origin: today's date, if the times are calendar dates.

        >>> import symmakeham as sm
        >>> curve = sm.Rate.by_period(["10%", "20%"])
        >>> float(sm.present_value(sm.CashFlow.from_payments([110, 132]), curve))
        200.0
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
    def piecewise(*pieces: tuple[RateLike, ExprLike]) -> Rate:
        """Constant rates, one after another from time 0.

        pieces: pairs (rate, until), with the times in years. The last may run until "oo".

        >>> import symmakeham as sm
        >>> curve = sm.Rate.piecewise(("10%", 1), ("20%", "oo"))
        >>> float(sm.present_value(sm.CashFlow.from_payments([110, 132]), curve))
        200.0
        """
        if not pieces or not all(
            isinstance(each, (tuple, list)) and len(each) == 2 for each in pieces
        ):
            raise InputError(
                'Give pairs (rate, until), as in Rate.piecewise((0.01, 10), (0.05, "oo")).'
            )
        return _Pieces([as_flat(rate) for rate, _ in pieces], [until for _, until in pieces])

    @staticmethod
    def spot(
        rates: CurveLike, *, frequency: ExprLike = 1, origin: DateLike | int | None = None
    ) -> Rate:
        """Rates from now to each date: 1 at time t is worth (1 + s(t))^-t now.

        rates: a list for t = 1, 2, ..., or an expression in t. A dict, pairs or a dated Series
            gives them at times of their own. Nothing is interpolated.
        frequency: the times a year that they are convertible, or "oo" for continuously.
        origin: today's date, if the times are calendar dates.

        >>> import symmakeham as sm
        >>> curve = sm.Rate.spot({0.5: "4%", 1: "20%"}, frequency=2)
        >>> float(sm.present_value(sm.CashFlow.from_times({0.5: 102, 1: 121}), curve))
        200.0
        """
        if (curve := _quoted(rates, frequency, origin, "The spot rates")) is not None:
            return curve
        return _Spot(*_curve(rates, "The spot rates"))

    @staticmethod
    def discount_factors(factors: AmountsLike | ExprLike) -> Rate:
        """The value now of 1 at each date.

        factors: a list for t = 1, 2, ..., or an expression in t.

        >>> import symmakeham as sm
        >>> float(sm.present_value(sm.CashFlow(100, 2), sm.Rate.discount_factors([0.9, 0.8])))
        170.0
        """
        return _Factors(*_curve(factors, "The discount factors", ZERO))


@dataclass(frozen=True, repr=False)
class FlatRate(Compounding, Rate):
    """A constant rate. It converts exactly to any other convention, and `float` gives its size.

    >>> import symmakeham as sm
    >>> sm.Rate.nominal("j", 2).as_effective().value
    (j/2 + 1)**2 - 1
    """

    @property
    def value(self) -> sp.Expr:
        """The quoted rate, as an exact expression."""
        return self.domain.restore(plain(self.quoted))

    def __float__(self) -> float:
        if self.quoted.free_symbols:
            raise InputError(f"The rate {text(self.quoted)} is not a number.")
        return float(evaluate(self.quoted, Domain(), {}, FLOAT_DIGITS))

    def as_effective(self) -> FlatRate:
        """The equivalent effective rate, i.

        >>> import symmakeham as sm
        >>> sm.Rate.nominal("20%", 2).as_effective().value
        21/100
        """
        return self.converted(ONE)

    def as_nominal(self, frequency: ExprLike) -> FlatRate:
        """The equivalent rate convertible m = `frequency` times a year: m ((1 + i)^(1/m) - 1).

        >>> import symmakeham as sm
        >>> float(sm.Rate.effective("21%").as_nominal(2))
        0.2
        """
        return self.converted(1 / read_count(frequency, "The frequency"), frequency)

    def as_discount(self, frequency: ExprLike = 1) -> FlatRate:
        """The equivalent rate paid in advance m = `frequency` times a year: m (1 - v^(1/m)).

        >>> import symmakeham as sm
        >>> float(sm.Rate.effective("25%").as_discount())
        0.2
        """
        return self.converted(-1 / read_count(frequency, "The frequency"), frequency)

    def as_force(self) -> FlatRate:
        """The equivalent force of interest, log(1 + i).

        >>> import symmakeham as sm
        >>> sm.Rate.effective("i").as_force().value
        log(i + 1)
        """
        return self.converted(ZERO)


# Each curve is a Rate as well. They are joined here, so that `curves` need not import this module.
class _Factors(curves.DiscountFactors, Rate):
    pass


class _Spot(curves.SpotRates, Rate):
    pass


class _AtTimes(curves.SpotRatesAtTimes, Rate):
    pass


class _ByPeriod(curves.RatesByPeriod, Rate):
    pass


class _Pieces(curves.RatesInPieces, Rate):
    pass


class _Force(curves.VaryingForce, Rate):
    pass


RateLike: TypeAlias = Rate | ExprLike  # anything but a Rate is an effective rate


def as_rate(rate: RateLike) -> Rate:
    """A Rate as it is; anything else as an effective rate."""
    if is_list(rate):
        raise InputError(
            "Say what this list of rates means: Rate.by_period([...]) or Rate.spot([...])."
        )
    return rate if isinstance(rate, Rate) else Rate.effective(rate)


def as_flat(rate: RateLike) -> FlatRate:
    found = as_rate(rate)
    if not isinstance(found, FlatRate):
        raise InputError(f"One constant rate is needed here, not {found.name}.")
    return found


def _above(rates: list[sp.Expr], *given: object, lowest: sp.Expr = -ONE) -> Domain:
    """The domain in which each rate that does not vary with t is above `lowest`."""
    steady = (rate for rate in dict.fromkeys(rates) if t not in rate.free_symbols)
    domain = declared(*given).requiring(*(sp.Gt(rate, lowest, evaluate=False) for rate in steady))
    check_domain(domain, {})
    return domain.without_numbers()


def _convertible(rate: RateLike, frequency: ExprLike) -> FlatRate:
    if isinstance(rate, Rate):
        return as_flat(rate)
    is_force = read(frequency, "The frequency") == sp.oo
    return as_flat(Rate.force(rate) if is_force else Rate.nominal(rate, frequency))


def _quoted(rates: object, frequency: ExprLike, origin: object, what: str) -> _AtTimes | None:
    """A curve with times or compounding of its own; None for effective rates at t = 1, 2, ..."""
    index = list(getattr(rates, "index", ())) if hasattr(rates, "to_numpy") else []
    if not (has_times(rates) or any(not isinstance(x, int) for x in index)):
        is_plain = not is_list(rates) or not any(isinstance(x, Rate) for x in entries_of(rates))
        if read(frequency, "The frequency") == 1 and is_plain:
            return None
        if not is_list(rates):
            raise InputError(f"{what} take a frequency only as a list, or with their times.")
        rates = list(enumerate(entries_of(rates), 1))
    pairs = pairs_in(rates, what)
    if origin is None and calendar_date(pairs[0][0]) is not None:
        raise InputError(f"{what} are at calendar dates: give today's date as origin=.")
    times, quoted, start = timed(pairs, origin, what)
    if len(set(times)) < len(times) or any(time.is_negative for time in times):
        raise InputError(f"{what} need times that differ, and none before 0.")
    curve = _AtTimes(
        {
            time: _convertible(cast(RateLike, x), frequency)
            for time, x in zip(times, quoted, strict=True)
        }
    )
    curve.origin = start
    return curve


def _flat(rate: ExprLike, frequency: ExprLike, in_advance: bool) -> FlatRate:
    sign = -1 if in_advance else 1
    value, times = read(rate, "The rate"), read_count(frequency, "The frequency")
    if t in value.free_symbols:
        raise InputError(
            "This rate depends on t: say how, with Rate.by_period, Rate.spot or Rate.force."
        )
    domain = _above([sign * read_steady(value, "The rate") / times], rate, frequency)
    return FlatRate(value, sign / times, domain | Domain(frozenset(times.free_symbols)))


def _curve(
    values: object, what: str, lowest: sp.Expr = -ONE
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
