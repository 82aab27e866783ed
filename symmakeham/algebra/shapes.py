"""Candidate ways to write a formula, as light trees that know their own length."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import sympy as sp
from flint import fmpq

from symmakeham.notation.printing.ordering import spelling
from symmakeham.notation.symbols.actuarial import discount_factor
from symmakeham.notation.symbols.nodes import Factors, Held, power

# Costs are in symbols printed. Those below 1 choose between forms of much the same length.
_NESTING = 0.8  # of brackets inside brackets
_SLIGHT_SUM = 2.5  # a bracket that costs no more, such as (1 + i), reads as one symbol
_FRACTION = 0.6  # of a number with both a numerator and a denominator
_BIT = 0.02  # of each binary digit, so that smaller numbers win
_EXPONENT = 0.4  # of a square or a cube, and of a power that stands below the line
_CROWDED = 9  # a numerator longer than this reads better as separate fractions
_CROWDING = 0.06  # for each symbol beyond that
_LARGEST_LOG, _TINY = 600, 1e-9  # keep typical values, and their logarithms, finite


@dataclass(frozen=True, slots=True)
class Leaf:
    """`typical` is its value at ordinary rates, by which signs are chosen."""

    expr: sp.Expr
    cost: float = field(compare=False)
    typical: float = field(compare=False)
    is_power: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Sum:
    terms: frozenset["Product"]
    cost: float = field(compare=False)
    typical: float = field(compare=False)
    is_power = False


Factor = Leaf | Sum


@dataclass(frozen=True)
class Product:
    number: int | Fraction
    factors: frozenset[tuple[Factor, int]]
    cost: float = field(compare=False)
    typical: float = field(compare=False)

    def lone_sum(self) -> Sum | None:
        if abs(self.number) == 1 and len(self.factors) == 1:
            [(factor, exponent)] = self.factors
            return factor if isinstance(factor, Sum) and exponent == 1 else None
        return None


def exponent_cost(exponent: int) -> float:
    return _EXPONENT if abs(exponent) > 1 else 0.0


def product(number: int | Fraction | fmpq, factors: Mapping[Factor, int]) -> Product:
    if isinstance(number, fmpq):
        number = int(number.p) if number.q == 1 else Fraction(int(number.p), int(number.q))
    top, bottom = abs(number.numerator), number.denominator
    number = number.numerator if bottom == 1 else number
    kept = frozenset([pair for pair in factors.items() if pair[1]])
    cost: float = len(kept)
    if top == bottom and kept:  # a factor of 1 is not printed
        cost -= 1
    if top != 1 != bottom:
        cost += _FRACTION
    cost += _BIT * max(top, bottom).bit_length()
    size, sign = math.log(top or 1) - math.log(bottom), -1 if number < 0 else 1
    crowding, divides = 0.0, False
    for factor, exponent in kept:
        cost += factor.cost + exponent_cost(exponent)
        if exponent < 0 and factor.is_power:
            cost += _EXPONENT
        elif exponent < 0:
            divides = True
        elif factor.cost > _CROWDED:
            crowding += _CROWDING * (factor.cost - _CROWDED)
        size += math.log(abs(factor.typical) or _TINY) * exponent
        sign = -sign if factor.typical < 0 and exponent % 2 else sign
    typical = sign * math.exp(max(-_LARGEST_LOG, min(_LARGEST_LOG, size)))
    return Product(number, kept, cost + crowding if divides else cost, typical)


def times(*parts: tuple[Product, int]) -> Product:
    number: int | Fraction = 1
    factors: dict[Factor, int] = {}
    for part, exponent in parts:
        number *= part.number if exponent == 1 else Fraction(part.number) ** exponent
        for factor, own in part.factors:
            factors[factor] = factors.get(factor, 0) + own * exponent
    return product(number, factors)


def _scaled(part: Product, number: int | Fraction) -> Product:
    if number in (1, -1):
        return Product(part.number * number, part.factors, part.cost, part.typical * number)
    return product(part.number * number, dict(part.factors))


def added(parts: Iterable[Product]) -> Product:
    """A sum, turned so that it is positive at ordinary rates: r - g, and 1 - v^n."""
    terms: list[Product] = []
    for part in parts:
        inner = part.lone_sum()
        terms += [_scaled(term, part.number) for term in inner.terms] if inner else [part]
    if len(set(terms)) < len(terms):
        terms = [_scaled(term, terms.count(term)) for term in dict.fromkeys(terms)]
    if len(terms) == 1:
        return terms[0]
    typical = sum(term.typical for term in terms)
    same_sign = len({term.number > 0 for term in terms}) == 1
    sign = -1 if (terms[0].number < 0 if same_sign else typical < 0) else 1
    terms = terms if sign > 0 else [_scaled(term, -1) for term in terms]
    cost = sum(term.cost for term in terms) + len(terms) - 1
    if any(isinstance(f, Sum) and f.cost > _SLIGHT_SUM for t in terms for f, _ in t.factors):
        cost += _NESTING
    return product(sign, {Sum(frozenset(terms), cost, typical * sign): 1})


def unsigned(shape: Product) -> Product:
    """With a leading minus sign taken into a bracket, if one has terms of both signs."""
    options = [
        (
            sum(term.number > 0 for term in factor.terms) / len(factor.terms),
            -factor.cost,
            factor,
            exponent,
        )
        for factor, exponent in shape.factors
        if isinstance(factor, Sum)
        and exponent % 2
        and any(term.number < 0 for term in factor.terms)
    ]
    if shape.number > 0 or not options:
        return shape
    *_, factor, exponent = min(options, key=lambda option: option[:2])
    turned = Sum(
        frozenset(_scaled(term, -1) for term in factor.terms), factor.cost, -factor.typical
    )
    return product(-shape.number, {**dict(shape.factors), factor: 0, turned: exponent})


def gathered(parts: list[Product]) -> Product:
    """The sum, with the factors common to its terms taken out if that is shorter."""
    plain = added(parts)
    common = dict(parts[0].factors)
    for part in parts[1:]:
        own = dict(part.factors)
        common = {
            factor: min(exponent, own[factor], key=abs)
            for factor, exponent in common.items()
            if exponent * own.get(factor, 0) > 0
        }
    number = Fraction(
        math.gcd(*(part.number.numerator for part in parts)),
        math.lcm(*(part.number.denominator for part in parts)),
    )
    if not common and number == 1:
        return plain
    options = [plain]
    for shared in {product(number, common), product(1, common)}:
        inner = added(times((part, 1), (shared, -1)) for part in parts)
        options.append(times((shared, 1), (inner, 1)))
    return min(
        options, key=lambda option: (round(option.cost, 6), option is not plain, option.number)
    )


def expression(shape: Product, rate: sp.Expr | None) -> sp.Expr:
    """`rate` is the one that is written with v."""
    factors: list[tuple[sp.Expr, int]] = []
    powers: dict[sp.Expr, sp.Expr] = {}
    for factor, exponent in shape.factors:
        if isinstance(factor, Leaf) and factor.is_power:
            base, own = (
                (sp.E, factor.expr.exp) if isinstance(factor.expr, sp.exp) else factor.expr.args
            )
            base = base.args[0] if isinstance(base, Held) else base
            powers[base] = powers.get(base, 0) + own * exponent
        elif isinstance(factor, Leaf):
            factors.append((factor.expr, exponent))
        else:
            factors.append((sp.Add(*(expression(term, rate) for term in factor.terms)), exponent))
    for base, count in list(factors):
        if isinstance(base, discount_factor) and base in powers:  # v v^n is v^(n + 1)
            powers[base] += count
            factors.remove((base, count))
    written = _powers(powers, factors, rate)
    rest = sp.Mul(*written, *(base**exponent for base, exponent in factors))
    number = sp.Rational(shape.number)
    return Factors(number, rest) if rest.is_Add and abs(number) != 1 else number * rest


def _powers(
    powers: dict[sp.Expr, sp.Expr], others: list[tuple[sp.Expr, int]], rate: sp.Expr
) -> list[sp.Expr]:
    """(1 + g)^n v^n as one power, and (1 + g)^n/(1 + g) too. Used factors leave `others`."""
    v: sp.Expr = discount_factor(rate) if rate is not None else sp.Dummy()  # then in no power
    base: sp.Expr
    for base in [each for each in powers if isinstance(each, discount_factor) and each != v]:
        growth = 1 + base.args[0]
        if powers[base] != -powers.get(v, 0) and growth not in powers:
            continue
        powers[growth] = powers.get(growth, 0) - powers.pop(base)
    written = []
    for base in sorted(powers, key=spelling):
        if v in powers and base.is_Add and not v.is_number and powers[base] == powers[v]:
            exponent, ratio = powers.pop(base), base / (1 + rate)
            del powers[v]
            if exponent.could_extract_minus_sign():
                exponent, ratio = -exponent, 1 / ratio
            written.append(sp.Pow(Held(ratio) if exponent.is_Integer else ratio, exponent))
    for base, exponent in powers.items():
        growth, sign = (1 + rate, -1) if base == v else (base, 1)
        for other in [each for each in others if each[0] == growth]:
            if base != v or other[1] < 0 or len(others) == 1:
                exponent += sign * other[1]
                others.remove(other)
        is_reversed = all(
            term.could_extract_minus_sign()
            for term in sp.Add.make_args(exponent)
            if not term.is_number or exponent.is_number
        )
        is_reversed = is_reversed or exponent.coeff(sp.Symbol("n")).is_negative
        if base == -1 and exponent.could_extract_minus_sign():
            exponent = -exponent
        if base == v and is_reversed:
            base, exponent = growth, -exponent
        is_long = exponent.is_Rational and abs(exponent) > 3 and base != v
        written.append(power(Held(base) if is_long else base, exponent))
    return written
