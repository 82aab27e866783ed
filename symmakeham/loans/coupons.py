"""A loan's coupon in each period, from a number, a list, an expression in t or a Rate."""

from collections.abc import Sized
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import sympy as sp

from symmakeham.algebra.tidy import tidy
from symmakeham.errors import DomainError, InputError, warn
from symmakeham.loans.inputs import has_names, read_coupon
from symmakeham.notation.parsing.reading import declared, is_list, read, read_list
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import Given, listed
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import cases, plain, settle, substitute
from symmakeham.numeric.reference.digits import each_value
from symmakeham.valuation.flows import read_count
from symmakeham.valuation.rates import FlatRate, Rate

_NOISE = Fraction(1, 10**50)  # above the error of a rate that is worked out to many digits
_SIMPLE_DENOMINATOR = 10**18  # too small for a fraction to come within the noise by chance


@dataclass(frozen=True)
class Interest:
    """The `coupon` for period t, and the payments in a year."""

    coupon: sp.Expr
    frequency: sp.Expr
    domain: Domain

    @classmethod
    def of(cls, coupon: object, frequency: object, maturity: sp.Expr) -> "Interest":
        times = sp.S.One if frequency is None else read_count(frequency, "The frequency")
        rate, domain = _read(coupon, times, is_stated=frequency is not None)
        domain |= _covering(coupon, times, maturity) | declared(frequency)
        if rate.has(t) and maturity.is_Integer and has_known_dates(rate):
            rates = {coupon_at(rate, period) for period in range(1, maturity + 1)}
            rate = rates.pop() if len(rates) == 1 else rate
        return cls(rate, times, domain | Domain(frozenset(times.free_symbols)))


def has_known_dates(coupon: sp.Expr) -> bool:
    """Whether the dates at which it changes are numbers."""
    return all(test.free_symbols <= {t} for test in coupon.atoms(sp.Rel))


def _read(coupon: object, frequency: sp.Expr, is_stated: bool) -> tuple[sp.Expr, Domain]:
    """The rate for period t. A plain coupon is yearly, and paid in `frequency` equal parts."""
    if isinstance(coupon, Rate):
        if not is_stated and (times := coupon.compounding) not in (None, 1):
            warn(
                f"The coupon is convertible {times} times a year, and the loan is paid once a "
                f"year. Give frequency={times} for a payment each time, or frequency=1."
            )
        if isinstance(coupon, FlatRate):
            return read_coupon(coupon.per_period(frequency)), coupon.domain
        return _of_rate(coupon, frequency), coupon.domain
    if is_list(coupon):
        rates = [read_coupon(each) / frequency for each in read_list(coupon, "The coupons")]
        if not rates:
            raise InputError("The list of coupons is empty.")
        own = coupon if isinstance(coupon, (list, tuple)) else ()
        return listed("coupon", rates, t, kind=Given), declared(own)
    rate = read(coupon, "The coupon")
    if t not in rate.free_symbols:
        rate = read_coupon(rate)
    return rate / frequency, declared(coupon)


def _of_rate(rate: Rate, frequency: sp.Expr) -> sp.Expr:
    """What a rate that changes earns in period t."""
    pieces = [(sp.expand_mul(end * frequency), flat) for end, flat in rate.pieces]
    if pieces and all(end == sp.oo or end.is_Integer or end.free_symbols for end, _ in pieces):
        *earlier, (_, last) = pieces
        options = [(flat.per_period(frequency), t <= end) for end, flat in earlier]
        return cases([*options, (last.per_period(frequency), sp.true)])
    if rate.reach.is_Rational:
        dates = [k / frequency for k in range(int(rate.reach * frequency) + 1)]
        ratios = (rate.between(end, start) for start, end in pairwise(dates))
        return listed("coupon", [_simplest(each - 1) for each in ratios], t, kind=Given)
    if frequency == 1:
        return rate.in_period(t)
    return rate.between(t / frequency, (t - 1) / frequency) - 1


def _covering(coupon: object, frequency: sp.Expr, maturity: sp.Expr) -> Domain:
    """The condition that the coupons last as long as the loan."""
    reach = sp.oo
    if isinstance(coupon, Rate):
        reach = coupon.reach * frequency
    elif isinstance(coupon, Sized) and is_list(coupon):
        reach = sp.Integer(len(coupon))
    if reach.has(sp.oo):
        return Domain()
    if (maturity - reach).is_extended_positive:
        raise DomainError(
            f"The coupons cover {text(reach)} periods, but the loan has {text(maturity)}."
        )
    return Domain().requiring(sp.Le(maturity, reach, evaluate=False)).without_numbers()


def coupon_at(coupon: sp.Expr, period: int) -> sp.Expr:
    rate = substitute(coupon, {t: period})
    if isinstance(rate, Given):
        raise DomainError(f"The {rate.missing(period)}.")
    return read_coupon(_simplest(rate))


def _simplest(rate: sp.Expr) -> sp.Expr:
    """A number as a fraction, which is the same wherever the rate is, though it be rounded."""
    if has_names(rate):
        return rate if rate.is_polynomial() else plain(tidy(settle(rate), notation=False))
    value = rate if rate.is_Rational else each_value(rate, t, [0])[0]
    exact = Fraction(value.p, value.q)
    simple = exact.limit_denominator(_SIMPLE_DENOMINATOR)
    if abs(simple - exact) >= _NOISE:
        simple = Fraction(round(exact / _NOISE)) * _NOISE
    return sp.Rational(simple.numerator, simple.denominator)
