"""Random rates of every kind: their code, beside the oracle's discounting."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from tests.routes import discounting
from tests.routes.discounting import Discount
from tests.routes.draws import Draw, Role, call, fractions, list_code

RATE = Role(
    "r i y", fractions("0.02 0.03 0.04 0.05 0.06 0.08 0.1 0.25"), fractions("0 0 1e-9 1e-6 -0.03")
)
_CONVERSIONS = Role("m p", fractions("2 4 12"), fractions("1 365"))
_CHANGE = Role("T U", fractions("1 2 3 5 10 2.5"), fractions("0 1/12 50"))
_SLOPE = Role("beta", fractions("0.001 0.002 0.01"), fractions("0"))
_FACTOR = Role("w", fractions("0.98 0.95 0.9 0.8"), fractions("1 1.01"))
_LONGEST_LIST = 12
_LONGEST_SLOPE = 60  # years; past that a rising rate discounts to less than a float can hold


@dataclass(frozen=True)
class Rate:
    code: str
    discount: Discount
    spacing: Fraction | None = Fraction(1)  # convexity weighs t (t + spacing), where it is defined
    can_shift: bool = True


@dataclass(frozen=True)
class Convention:
    """A way of quoting one constant rate."""

    code: Callable[[str], str]
    discount: Callable[..., Discount]
    spacing: Fraction | None


def _rate_role(draw: Draw) -> Role:
    return RATE.also(*(growth for growth in draw.growths if growth > Fraction(-1, 5)))


def convention(draw: Draw) -> Convention:
    kind = draw.weighted({"plain": 60, "effective": 3, "nominal": 20, "discount": 8, "force": 9})
    if kind == "plain":
        return Convention(str, discounting.nominal, Fraction(1))
    if kind == "effective":
        return Convention("sm.Rate.effective({})".format, discounting.nominal, Fraction(1))
    if kind == "force":
        return Convention("sm.Rate.force({})".format, discounting.force, None)
    m = draw.given(_CONVERSIONS)
    compounded = discounting.nominal if kind == "nominal" else discounting.in_advance
    return Convention(
        lambda quoted: call(f"sm.Rate.{kind}", quoted, m.code),
        lambda quoted: compounded(quoted, m.value),
        1 / m.value if kind == "nominal" else None,
    )


def flat(draw: Draw) -> Rate:
    quoted, way = draw.given(_rate_role(draw)), convention(draw)
    return Rate(way.code(quoted.code), way.discount(quoted.value), way.spacing)


def _piecewise(draw: Draw, dates: Sequence[Fraction]) -> Rate:
    ends = [draw.given(_CHANGE.also(*dates)) for _ in range(draw.weighted({1: 4, 2: 1}))]
    ends.sort(key=lambda end: end.value)
    pieces = [flat(draw) for _ in range(len(ends) + 1)]
    untils = [*(end.code for end in ends), '"oo"']
    pairs = (f"({piece.code}, {until})" for piece, until in zip(pieces, untils, strict=True))
    discount = discounting.piecewise([x.discount for x in pieces], [end.value for end in ends])
    is_effective = all(piece.spacing == 1 for piece in pieces)
    return Rate(call("sm.Rate.piecewise", *pairs), discount, Fraction(1) if is_effective else None)


def _sloping(draw: Draw, kind: str) -> Rate:
    level, slope = draw.given(_rate_role(draw)), draw.given(_SLOPE)
    code = f'sm.Rate.{kind}("{level} + {slope}*t")'
    if kind == "force":
        return Rate(code, discounting.force(level.value, slope.value), None)
    curve = discounting.spot if kind == "spot" else discounting.by_period
    return Rate(code, curve(lambda t: level.value + slope.value * t))


def _simple_interest(draw: Draw) -> Rate:
    i = draw.given(Role("i r", RATE.ordinary, fractions("0 1e-9")))
    discount = discounting.factors(lambda t: 1 / (1 + i.value * t))
    return Rate(f'sm.Rate.discount_factors("1/(1 + {i}*t)")', discount, can_shift=False)


def _listed(draw: Draw, kind: str, length: int) -> Rate:
    is_quoted = kind != "discount_factors"
    entries = draw.entries(RATE if is_quoted else _FACTOR, length)
    curve = {
        "by_period": discounting.by_period,
        "spot": discounting.spot,
        "discount_factors": discounting.factors,
    }[kind]
    discount = curve(lambda t: entries[int(t) - 1].value)
    return Rate(call(f"sm.Rate.{kind}", list_code(entries)), discount, can_shift=is_quoted)


def _arbitrary(draw: Draw, length: int) -> Rate:
    name = draw.sequence("J", RATE, 1, length)
    discount = discounting.by_period(draw.sequences[name].__getitem__)
    return Rate(f'sm.Rate.by_period("{name}(t)")', discount)


def rate(draw: Draw, dates: Sequence[Fraction], end, has_whole_dates: bool) -> Rate:
    """A rate that covers the `dates` of note and the `end`, which may be infinite."""
    if min(dates) < 0 or draw.chance(0.65):
        return flat(draw)
    reach = max(*dates, end)
    kinds = {lambda: _piecewise(draw, dates): 10}
    if max(dates) <= _LONGEST_SLOPE:
        kinds[lambda: _sloping(draw, draw.one_of(["force", "spot", "by_period"]))] = 7
    if reach != math.inf:
        kinds[lambda: _simple_interest(draw)] = 1
    if reach <= _LONGEST_LIST:
        length = max(1, math.ceil(reach)) + draw.one_of([0, 0, 1])
        kinds[lambda: _listed(draw, "by_period", length)] = 6
        kinds[lambda: _arbitrary(draw, length)] = 2
        if has_whole_dates and all(date % 1 == 0 for date in dates):
            kinds[lambda: _listed(draw, draw.one_of(["spot", "discount_factors"]), length)] = 10
    return draw.weighted(kinds)()
