"""The order in which a textbook writes terms and factors, shared by both printers."""

from dataclasses import dataclass
from decimal import Decimal, Inexact, localcontext
from enum import IntEnum, auto
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.notation.symbols.actuarial import RATES, Annuity, discount_factor
from symmakeham.notation.symbols.domain import DEFAULT_COUNTS
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.names import GREEK_NAMES
from symmakeham.notation.symbols.nodes import (
    BINDERS,
    Bracketed,
    Divisor,
    Factors,
    Held,
    Named,
    Terms,
    Typed,
    rebuild,
    rewrite,
)

_INDICES = frozenset(sp.symbols("t j k q s"))
_WHOLE = DEFAULT_COUNTS | _INDICES
OPERATORS = (*BINDERS, sp.Limit, sp.Derivative)

_MOST_PLACES = 40  # of a number that is written as a decimal
_SHOWN_DIGITS = 12  # of a fraction whose denominator has more, and so cannot be taken in
_MOST_EXACT_DIGITS = 16  # of the denominator of a decimal that is shown whole, as a float is
_PLAIN_EXPONENTS = range(-4, 11)  # other sizes take a power of ten
_MOST_LISTED = 70  # terms, so that five years of monthly payments are shown whole
_FIRST_SHOWN, _LAST_SHOWN = 4, 2  # terms of a longer list: enough to show its pattern
_KEY_LENGTH = 200  # characters, which nearly always settle an order
_HIGHEST_BELOW = 9  # a higher power of a sum is a discount factor, and no denominator


class _Rank(IntEnum):
    """Factors are written in this order, and terms in that of their last factors."""

    FRACTION = auto()
    CONSTANT = auto()
    NAME = auto()
    POLYNOMIAL = auto()
    FUNCTION = auto()
    BRACKET = auto()
    WAVE = auto()  # or sin x (1 + r) would read as one sine
    GROWTH = auto()
    ANNUITY = auto()
    DISCOUNT = auto()
    ANNUITY_AS_FACTOR = auto()  # after v^m, which defers it
    BRACKET_OF_VALUES = auto()  # such as (1 - v^n)
    OPERATOR = auto()


def is_sum(expr: sp.Basic) -> bool:
    return isinstance(expr, (sp.Add, Terms))


def is_product(expr: sp.Basic) -> bool:
    return isinstance(expr, (sp.Mul, Factors, Divisor))


@lru_cache(maxsize=4096)
def size(expr: sp.Basic) -> int:
    """The names and numbers that `expr` prints with. An annuity counts as its term."""
    if isinstance(expr, Annuity):
        term, _, _, deferred = expr.args
        return size(term) + (size(deferred) if deferred != 0 else 0)
    if isinstance(expr, (*RATES, Named, Listed, Typed)):
        return 1
    if expr.is_Rational:
        return 1 if expr.q == 1 or decimal(expr) else 2
    if is_product(expr):
        layout = quotient(expr)
        top = [*layout.before, *layout.above, *layout.after] or [sp.S.One]
        return sum(map(size, top + layout.below))
    if expr.is_Pow and expr.exp == -1:
        return size(expr.base) + 1
    inside = sum(map(size, expr.args))
    shows_its_name = expr.is_Function and not isinstance(expr, Held)
    return inside + 1 if shows_its_name else max(inside, 1)


def decimal(number: sp.Rational, eager: bool = False) -> str | None:
    """`number` as people would write it, such as 1.05. A half stays a fraction unless `eager`."""
    was_decimal = number.q % 5 == 0 and number.q != 5
    if number.q == 1 or not (eager or was_decimal):
        return None
    places = next((k for k in range(1, _MOST_PLACES + 1) if 10**k % number.q == 0), None)
    if places is None:
        return None
    digits = str(abs(number.p) * 10**places // number.q).rjust(places + 1, "0")
    return f"{'-' if number < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def approximate(number: sp.Rational) -> tuple[str, int] | None:
    """A fraction too long to read, as digits that trail off unless exact, and a power of ten."""
    if number.q < 10**_SHOWN_DIGITS or (decimal(number) and number.q < 10**_MOST_EXACT_DIGITS):
        return None
    with localcontext(prec=_SHOWN_DIGITS) as context:
        value = context.divide(Decimal(number.p), Decimal(number.q))
        trail = "..." if context.flags[Inexact] else ""
        exponent = 0 if value.adjusted() in _PLAIN_EXPONENTS else value.adjusted()
        return f"{value.scaleb(-exponent).normalize():f}{trail}", exponent


ELLIPSIS = sp.Symbol("...")


def shortened(expr: sp.Expr) -> sp.Expr:
    """`expr` for display, with the middle of a written-out list of payments left out."""

    def without_middle(node: sp.Basic) -> sp.Basic:
        if not (node.is_Add and len(node.args) > _MOST_LISTED):
            return node
        terms = sorted(
            node.args,
            key=lambda term: sum(abs(p.exp) for p in term.atoms(sp.Pow) if p.exp.is_number),
        )
        return Terms(*terms[:_FIRST_SHOWN], ELLIPSIS, *terms[-_LAST_SHOWN:])

    is_listed = all(factor.as_base_exp()[1].is_number for factor in expr.atoms(sp.Pow))
    expr = rewrite(expr, without_middle) if is_listed else expr
    is_decimal = any(
        decimal(each) and (abs(each.p), each.q) != (1, 10) for each in expr.atoms(sp.Rational)
    ) and not expr.has(sp.pi)
    return _in_decimals(expr) if is_decimal else expr


def _in_decimals(expr: sp.Expr) -> sp.Expr:
    """Beside 0.3, a half is 0.5."""
    if expr.is_Rational:
        is_plain = expr.q in (2, 4, 5, 8, 10)
        return (Held(expr) if expr > 0 else -Held(-expr)) if is_plain else expr
    if expr.is_Pow:
        return rebuild(expr, [_in_decimals(expr.base), expr.exp]) if expr.base.args else expr
    if isinstance(expr, (sp.Sum, sp.Integral)):
        return rebuild(expr, [_in_decimals(expr.function), *expr.limits])
    if is_sum(expr) or is_product(expr):
        return rebuild(expr, [_in_decimals(part) for part in expr.args])
    return expr


def oriented(relation: sp.Rel) -> sp.Rel:
    """t <= m, where SymPy has m >= t."""
    flips = relation.rhs in _INDICES and relation.lhs.free_symbols.isdisjoint(_INDICES)
    return relation.reversed if flips and relation.rel_op != "==" else relation


@dataclass(frozen=True)
class Quotient:
    """A product laid out as `before`, a fraction `above / below`, then `after`."""

    negative: bool
    before: list[sp.Expr]
    above: list[sp.Expr]
    below: list[sp.Expr]
    after: list[sp.Expr]


@lru_cache(maxsize=4096)
def signed_terms(expr: sp.Expr) -> list[tuple[bool, sp.Expr]]:
    """Each term in printing order, as whether it is subtracted and what is left of it."""
    terms = [_without_sign(term) for term in expr.args]
    if isinstance(expr, Terms):
        return terms
    counted = any(_is_counted(term) for _, term in terms)
    terms.sort(key=lambda term: _term_key(term[1], counted))
    leader = next((term for term in terms if not term[0]), terms[0])
    return [leader, *(term for term in terms if term is not leader)]


def _without_sign(term: sp.Expr) -> tuple[bool, sp.Expr]:
    if isinstance(term, Factors):
        negative, first = _without_sign(term.args[0])
        if not negative:
            return False, term
        return True, Factors(*([] if first == 1 else [first]), *term.args[1:])
    coefficient, rest = term.as_coeff_Mul()
    if coefficient.is_negative:
        return True, rest if coefficient == -1 else -term
    return False, term


def _is_counted(term: sp.Expr) -> bool:
    """Whether a sum with this term puts its number last, as `n + 1` does and `1 + r` does not."""
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(term) if not factor.is_number]
    return bool(factors) and all(
        (base in _WHOLE or isinstance(base, (sp.floor, sp.ceiling, sp.Mod))) and exponent.is_Integer
        for base, exponent in factors
    )


def _term_key(term: sp.Expr, counted: bool) -> tuple[object, ...]:
    rank = max(_Rank.POLYNOMIAL, *map(_rank, sp.Mul.make_args(term)))
    powers = term.as_powers_dict() if term.args or term.is_Symbol else {}
    whole = sum(power for base, power in powers.items() if base in _WHOLE and power.is_Integer)
    degree = sum(
        k for base, k in powers.items() if k.is_Rational and k > 0 and _rank(base) > _Rank.FRACTION
    )
    timed = not term.free_symbols.isdisjoint(_INDICES)
    if term.is_number and not term.has(discount_factor):
        rank = max(_Rank) if counted else min(_Rank)
        return (rank, 0, 0, 0, not term.is_Rational, spelling(term))
    if counted:
        return (rank, not timed, -whole, degree, 0, spelling(term))
    is_phase = term.is_Symbol and term.name == "phi"
    return (rank, is_phase, whole, degree, _shift(term), spelling(term))


@lru_cache(maxsize=4096)
def spelling(expr: sp.Basic) -> str:
    """A key that sorts by the names in `expr`, and costs less than printing it."""
    if expr.is_Symbol and not expr.args:
        return expr.name
    if not expr.args:
        return f"~{expr}" if expr.is_number else str(expr)  # ~ sorts after every letter
    return " ".join([*sorted(map(spelling, expr.args)), type(expr).__name__])[:_KEY_LENGTH]


def _shift(term: sp.Expr) -> int:
    return -sum(int(call.args[0].as_coeff_Add()[0]) for call in term.atoms(AppliedUndef))


def _rank(factor: sp.Expr) -> _Rank:
    base, exponent = factor.as_base_exp()
    if isinstance(base, OPERATORS):
        return _Rank.OPERATOR
    if factor.is_Rational or isinstance(factor, Held):
        return _Rank.FRACTION
    if isinstance(base, discount_factor):
        return _Rank.DISCOUNT
    if base.is_Add and not exponent.is_number:
        is_negative, _ = _without_sign(exponent)
        return _Rank.DISCOUNT if is_negative else _Rank.GROWTH
    if isinstance(base, Annuity):
        return _Rank.ANNUITY
    if not exponent.is_number or isinstance(base, Held):
        return _Rank.GROWTH
    if base.is_number:
        return _Rank.CONSTANT
    if base.is_Symbol or isinstance(base, Named):
        return _Rank.NAME
    if is_sum(base):
        return _Rank.POLYNOMIAL if base.is_polynomial() else _Rank.BRACKET
    return _Rank.FUNCTION


def _factor_key(factor: sp.Expr) -> tuple[object, ...]:
    base = factor.as_base_exp()[0]
    rank = _rank(factor)
    if isinstance(base, (AppliedUndef, Listed)):
        return (rank, 0, 0, str(base.func))
    if isinstance(base, Annuity):
        return (_Rank.ANNUITY_AS_FACTOR, 0, 0, spelling(base))
    if isinstance(base, (sp.sin, sp.cos)):
        return (_Rank.WAVE, 0, 0, spelling(base))
    if rank == _Rank.BRACKET and any(_rank(x) >= _Rank.GROWTH for x in base.atoms(sp.Pow, Annuity)):
        rank = _Rank.BRACKET_OF_VALUES
    return (rank, _place_among_names(base), len(base.args), spelling(base))


def _place_among_names(base: sp.Expr) -> int:
    """Greek letters, other names, counts, and then indices, as in ω c n t."""
    if base in _INDICES:
        return 3
    if base in _WHOLE:
        return 2
    return 0 if base.is_Symbol and base.name in GREEK_NAMES else 1


@lru_cache(maxsize=4096)
def quotient(expr: sp.Expr) -> Quotient:
    negative, expr = _without_sign(expr)
    above, below = _above_and_below(expr)
    if not below:
        return Quotient(negative, above, [], [], [])
    if any(map(is_tall, below)) and not expr.has(Divisor):
        return Quotient(negative, [], above, below, [])
    above, after = _cut_as_written(expr, above) if isinstance(expr, Factors) else _cut(above)
    return Quotient(negative, [], above, below, after)


def _above_and_below(expr: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    above, below = [], []
    for factor in _factors(expr):
        base, exponent = factor.as_base_exp()
        if isinstance(factor, Divisor):
            below.append(factor.args[0])
        elif factor.is_Rational and factor.q != 1 and not _is_decimal(factor, expr):
            if factor.p != 1:
                above.append(sp.Integer(factor.p))
            below.append(sp.Integer(factor.q))
        elif factor.is_Pow and exponent.is_Rational and exponent < 0 and _goes_below(factor):
            below.append(base if exponent == -1 else sp.Pow(base, -exponent))
        elif factor != 1:
            above.append(factor)
    return above, below


def _cut(factors: list[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Those that stay above the line, and those that follow the fraction."""
    is_crowded = sum(not factor.is_Atom for factor in factors) > 1
    movable = (_Rank.ANNUITY, _Rank.DISCOUNT)
    after = [x for x in factors if _stands_apart(x) or (is_crowded and _rank(x) in movable)]
    if after == factors and not any(map(_stands_apart, factors)):
        return factors, []
    return [factor for factor in factors if factor not in after], after


def _cut_as_written(expr: Factors, factors: list[sp.Expr]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The author's order stands: what follows the last divisor follows the fraction."""
    if len(expr.args) == 2 and expr.args[0].is_Rational and not is_tall(expr.args[1]):
        return factors, []
    written = _factors(expr)
    last = max(place for place, factor in enumerate(written) if _divides(factor))
    end = len(factors) - sum(factor != 1 for factor in written[last + 1 :])
    above, after = factors[:end], factors[end:]
    if len(above) == 1 and not isinstance(above[0], OPERATORS):
        return above, after
    cut = next((place for place, factor in enumerate(above) if is_tall(factor)), len(above))
    return above[:cut], above[cut:] + after


def _stands_apart(factor: sp.Expr) -> bool:
    """A factor with a fraction line of its own follows the fraction, unless that is a base."""
    if is_sum(factor) or is_product(factor):
        return any(map(_stands_apart, factor.args))
    return is_tall(factor) and not (factor.is_Pow and not factor.exp.is_Integer)


def _divides(factor: sp.Expr) -> bool:
    if isinstance(factor, Divisor):
        return True
    if factor.is_Rational:
        return factor.q != 1
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0 and _goes_below(factor))


def _goes_below(factor: sp.Expr) -> bool:
    """(1 + r)^(-10) stays a discount factor; r^(-2) goes below the line."""
    if isinstance(factor.base, (discount_factor, Held)):
        return factor.exp == -1 and factor.base.is_number
    return factor.exp.is_Integer and not (is_sum(factor.base) and factor.exp < -_HIGHEST_BELOW)


def _is_decimal(number: sp.Rational, product: sp.Expr) -> bool:
    is_divisor = number.p == 1 and number.q == 10
    return bool(decimal(number) or approximate(number)) and not (product.has(sp.pi) or is_divisor)


def _factors(expr: sp.Expr) -> list[sp.Expr]:
    if isinstance(expr, Factors):
        return [
            inner
            for part in expr.args
            for inner in (_factors(part) if _is_plain_product(part) else [part])
        ]
    return sorted(sp.Mul.make_args(expr), key=_factor_key)


def _is_plain_product(part: sp.Expr) -> bool:
    return isinstance(part, (sp.Mul, Factors)) and not _without_sign(part)[0]


@lru_cache(maxsize=4096)
def is_tall(expr: sp.Basic) -> bool:
    """Whether `expr` prints with a fraction or a large operator in it."""
    if isinstance(expr, (*OPERATORS, sp.Piecewise, sp.binomial, Divisor)):
        return True
    if expr.is_Rational:
        return expr.q != 1 and not (decimal(expr) or approximate(expr))
    if isinstance(expr, (Held, Bracketed)) and expr.has(Divisor):
        return True
    if expr.is_Pow:
        return _divides(expr) or is_tall(expr.base)
    return (is_sum(expr) or is_product(expr)) and any(map(is_tall, expr.args))
