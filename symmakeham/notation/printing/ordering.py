"""The order in which a textbook writes terms and factors, shared by both printers."""

from dataclasses import dataclass
from decimal import Decimal, Inexact, localcontext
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
    return sum(map(size, expr.args)) + expr.is_Function - isinstance(expr, Held) or 1


def decimal(number: sp.Rational, eager: bool = False) -> str | None:
    """`number` as people would write it, such as 1.05. A half stays a fraction unless `eager`."""
    if number.q == 1 or not eager and (number.q % 5 or number.q == 5):
        return None
    places = next((count for count in range(1, 41) if 10**count % number.q == 0), None)
    if places is None:
        return None
    digits = str(abs(number.p) * 10**places // number.q).rjust(places + 1, "0")
    return f"{'-' if number < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def approximate(number: sp.Rational) -> tuple[str, int] | None:
    """A fraction too long to read, as digits that trail off unless exact, and a power of ten."""
    if number.q < 10**12 or (decimal(number) and number.q < 10**16):
        return None
    with localcontext(prec=12) as context:
        value = context.divide(Decimal(number.p), Decimal(number.q))
        trail = "..." if context.flags[Inexact] else ""
        exponent = value.adjusted() if not -5 < value.adjusted() < 11 else 0
        return f"{value.scaleb(-exponent).normalize():f}{trail}", exponent


ELLIPSIS = sp.Symbol("...")


def shortened(expr: sp.Expr) -> sp.Expr:
    """`expr` for display, with the middle of a written-out list of payments left out."""

    def without_middle(node: sp.Basic) -> sp.Basic:
        if not (node.is_Add and len(node.args) > 70):
            return node
        terms = sorted(
            node.args,
            key=lambda term: sum(abs(p.exp) for p in term.atoms(sp.Pow) if p.exp.is_number),
        )
        return Terms(*terms[:4], ELLIPSIS, *terms[-2:])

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
    weight = max(_rank(factor) for factor in sp.Mul.make_args(term))
    powers = term.as_powers_dict() if term.args or term.is_Symbol else {}
    whole = sum(power for base, power in powers.items() if base in _WHOLE and power.is_Integer)
    degree = sum(k for base, k in powers.items() if k.is_Rational and k > 0 and _rank(base))
    timed = not term.free_symbols.isdisjoint(_INDICES)
    if term.is_number and not term.has(discount_factor):
        return (9 if counted else -1, 0, 0, 0, not term.is_Rational, spelling(term))
    if counted:
        return (max(weight, 3), not timed, -whole, degree, 0, spelling(term))
    is_phase = term.is_Symbol and term.name == "phi"
    return (max(weight, 3), is_phase, whole, degree, _shift(term), spelling(term))


@lru_cache(maxsize=4096)
def spelling(expr: sp.Basic) -> str:
    """A key that sorts by the names in `expr`, and costs less than printing it."""
    if not expr.args:
        return expr.name if expr.is_Symbol else f"~{expr}" if expr.is_number else str(expr)
    return " ".join([*sorted(map(spelling, expr.args)), type(expr).__name__])[:200]


def _shift(term: sp.Expr) -> int:
    return -sum(int(call.args[0].as_coeff_Add()[0]) for call in term.atoms(AppliedUndef))


def _rank(factor: sp.Expr) -> int:
    base, exponent = factor.as_base_exp()
    if isinstance(base, OPERATORS):
        return 9
    if factor.is_Rational or isinstance(factor, Held):
        return 0
    if isinstance(base, discount_factor) or (not exponent.is_number and base.is_Add):
        return 8 if isinstance(base, discount_factor) or _without_sign(exponent)[0] else 6
    if isinstance(base, Annuity):
        return 7
    if not exponent.is_number or isinstance(base, Held):
        return 6
    if base.is_Symbol or base.is_number or isinstance(base, Named):
        return 1 if base.is_number else 2
    return 3 if is_sum(base) and base.is_polynomial() else 5 if is_sum(base) else 4


def _factor_key(factor: sp.Expr) -> tuple[object, ...]:
    base = factor.as_base_exp()[0]
    rank = _rank(factor)
    if isinstance(base, (AppliedUndef, Listed)):
        return (rank, 0, 0, str(base.func))
    if is_sum(base) and rank == 5 and any(_rank(part) > 5 for part in base.atoms(sp.Pow, Annuity)):
        rank = 8.5  # type: ignore[assignment]
    if isinstance(base, Annuity):  # after v^m, which defers it
        return (8.25, 0, 0, spelling(base))
    if isinstance(base, (sp.sin, sp.cos)):  # or sin x (1 + r) would read as one sine
        return (5.5, 0, 0, spelling(base))
    greek = base.is_Symbol and base.name in GREEK_NAMES
    place = 3 if base in _INDICES else 2 if base in _WHOLE else 0 if greek else 1
    return (rank, place, len(base.args), spelling(base))


@lru_cache(maxsize=4096)
def quotient(expr: sp.Expr) -> Quotient:
    negative, expr = _without_sign(expr)
    above: list[sp.Expr] = []
    below: list[sp.Expr] = []
    for factor in _factors(expr):
        base, exponent = factor.as_base_exp()
        if isinstance(factor, Divisor):
            below.append(factor.args[0])
        elif factor.is_Rational and factor.q != 1 and not _is_decimal(factor, expr):
            above += [sp.Integer(factor.p)] * (factor.p != 1)
            below.append(sp.Integer(factor.q))
        elif factor.is_Pow and exponent.is_Rational and exponent < 0 and _goes_below(factor):
            below.append(base if exponent == -1 else sp.Pow(base, -exponent))
        elif factor != 1:
            above.append(factor)
    if not below:
        return Quotient(negative, above, [], [], [])
    if any(map(is_tall, below)) and not expr.has(Divisor):
        return Quotient(negative, [], above, below, [])
    if isinstance(expr, Factors):
        if len(expr.args) == 2 and expr.args[0].is_Rational and not is_tall(expr.args[1]):
            return Quotient(negative, [], above, below, [])
        # The author's order stands: what follows the last divisor follows the fraction.
        last = max(place for place, factor in enumerate(_factors(expr)) if _divides(factor))
        trailing = sum(factor != 1 for factor in _factors(expr)[last + 1 :])
        above, after = above[: len(above) - trailing], above[len(above) - trailing :]
        if len(above) == 1 and not isinstance(above[0], OPERATORS):
            return Quotient(negative, [], above, below, after)
        cut = next((place for place, factor in enumerate(above) if is_tall(factor)), len(above))
        return Quotient(negative, [], above[:cut], below, above[cut:] + after)
    crowded = sum(not factor.is_Atom for factor in above) > 1
    after = [f for f in above if _stands_apart(f) or (crowded and _rank(f) in (7, 8))]
    if after == above and not any(map(_stands_apart, above)):
        after = []
    return Quotient(negative, [], [f for f in above if f not in after], below, after)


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
    return factor.exp.is_Integer and not (is_sum(factor.base) and factor.exp < -9)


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
