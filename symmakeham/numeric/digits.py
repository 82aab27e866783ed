"""A value to every digit asked for, at any point, by interval arithmetic.

A long sum is closed again with the numbers in place. That closed form has no singular point,
because the engine sees r = 0 or r = g for what it is.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.summation import Summation
from symmakeham.algebra.values import (
    Evaluator,
    Imprecise,
    NoValue,
    Number,
    Point,
    Unevaluable,
    is_exact,
)
from symmakeham.budget import within
from symmakeham.errors import DomainError, InputError, LimitError, UnsupportedError
from symmakeham.notation.actuarial import Annuity
from symmakeham.notation.domain import Domain
from symmakeham.notation.nodes import Listed, bound, outermost, rewrite, substitute, unnest
from symmakeham.notation.text import text
from symmakeham.numeric.direct import Direct
from symmakeham.numeric.forms import prepared

MAX_DIGITS = 2_000
_SECONDS = 60
_SHORT = 48  # a sum of no more terms is quicker to add than to close
_DEEPEST = 1_500  # digits of cancellation, past which a value is taken to be 0


class _Closing(Evaluator):
    def __init__(
        self, digits: int, values: Mapping[sp.Symbol, sp.Expr], closed: dict[Any, Any]
    ) -> None:
        super().__init__(digits, intervals=True)
        self.values, self.closed = values, closed
        self.is_rigorous = True

    def closed_form(self, node: sp.Expr, point: Point) -> sp.Expr | None:
        exact = {s: sp.Rational(point[s]) for s in node.free_symbols if is_exact(point[s])}
        key = (node, *exact.items())
        if key not in self.closed:
            try:
                numeric = substitute(node, {**self.values, **exact})
                self.closed[key] = Summation(Order(Domain(), assuming=False)).closed(numeric)
            except (NoClosedForm, ZeroDivisionError):
                self.closed[key] = None
        return self.closed[key]

    def notation(self, expr: Any, point: Point) -> Number:
        if isinstance(expr, Annuity) and expr.args[0] == sp.oo:
            return self(expr.definition(), point)
        return super().notation(expr, point)

    def repeat(self, expr: sp.Expr, point: Point) -> Number:
        _, _, first, last = unnest(expr)
        count = self.whole(self(last - first + 1, point))
        if count > _SHORT and isinstance(expr, sp.Sum) and not expr.has(Listed):
            if (closed := self.closed_form(expr, point)) is not None:
                return self(closed, point)
        return super().repeat(expr, point)

    def other(self, expr: sp.Basic, point: Point) -> Number:
        if (
            isinstance(expr, (sp.Sum, sp.Integral))
            and (closed := self.closed_form(expr, point)) is not None
        ):
            return self(closed, point)
        direct = Direct(self.digits)
        middles = {
            s: v if is_exact(v) else direct.numbers.mpf(v.mid._mpi_[0]) for s, v in point.items()
        }
        value = direct.lift(direct.other(expr, middles))
        doubt = direct.sizes.get(expr, abs(value)) * direct.numbers.mpf(10) ** (8 - self.digits)
        self.is_rigorous = False
        return self.numbers.mpf([value - doubt, value + doubt])


class _Digits(mpmath.mpf):
    """An mpmath number that prints the digits asked for, whatever the global precision."""

    digits = 0  # so it is for one that mpmath derives from this, as by negation

    def __str__(self) -> str:
        return mpmath.nstr(self, self.digits or mpmath.mp.dps)

    def __repr__(self) -> str:
        return f"mpf('{self}')"

    def __reduce__(self) -> tuple[Any, ...]:
        return _shown_to, (self._mpf_, self.digits or mpmath.mp.dps)


def _shown_to(raw: tuple[int, ...], digits: int) -> Any:
    number = _Digits(0)
    number._mpf_ = mpmath.libmp.mpf_pos(raw, mpmath.libmp.dps_to_prec(digits + 3), "n")
    number.digits = digits
    return number


def check_domain(domain: Domain, values: Mapping[sp.Symbol, sp.Expr]) -> None:
    """Refuse numbers at which the quantity is not defined."""
    for symbol, value in values.items():
        is_count = symbol in domain.counts
        if value.is_number and (is_count or symbol in domain.integers):
            if not (value.is_Integer and (value >= 0 or not is_count)) and value != sp.oo:
                kind = "a whole number that is not negative" if is_count else "a whole number"
                raise DomainError(
                    f"{symbol} counts periods or payments, so it must be {kind}, not {text(value)}."
                )
    at = Evaluator(400, intervals=True)
    for relation in domain.requires:
        sides = [substitute(side, values) for side in relation.args]
        try:
            is_met = any(side.free_symbols for side in sides) or at.holds(
                relation.func(*sides, evaluate=False), {}
            )
        except NoValue:
            is_met = False
        if not is_met:
            given = ", ".join(
                f"{s} = {text(values[s])}" for s in sorted(relation.free_symbols, key=str)
            )
            hint = " A rate must be above -100%." if relation.rhs == -1 else ""
            raise DomainError(
                f"This needs {text(relation)}, which fails{f' at {given}' if given else ''}.{hint}"
            )


def evaluate(
    definition: sp.Expr, domain: Domain, values: Mapping[sp.Symbol, sp.Expr], digits: int
) -> Any:
    if not (isinstance(digits, int) and 1 <= digits <= MAX_DIGITS):
        raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS:,}, not {digits!r}.")
    check_domain(domain, values)
    endless = {symbol: value for symbol, value in values.items() if value.is_infinite}
    expr = for_ever(prepared(definition), endless)
    finite = {symbol: value for symbol, value in values.items() if symbol not in endless}
    try:
        return within(_SECONDS, lambda: _to_digits(expr, finite, digits), "The evaluation")
    except NoValue as failure:
        cause = "it divides by zero" if isinstance(failure, Imprecise) else failure
        hint = " A duration or a convexity needs a present value that is not zero." * (
            "zero" in str(cause)
            and any(
                p.exp.is_negative and p.base.has(sp.Sum, sp.Integral) for p in expr.atoms(sp.Pow)
            )
        )
        raise DomainError(f"There is no value at this point: {cause}.{hint}") from None
    except Unevaluable as failure:
        kind = LimitError if "terms" in str(failure) else UnsupportedError
        raise kind(f"This has no closed form, and {failure} cannot be evaluated.") from None


def for_ever(expr: sp.Expr, endless: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """A horizon may be given as infinity, if it appears only as a horizon."""
    if not endless:
        return expr

    def extended(node: sp.Basic) -> sp.Basic:
        if not isinstance(node, (sp.Sum, sp.Integral)):
            return node
        body, index, first, last = unnest(node)
        return bound(type(node), body, index, first, substitute(last, endless))

    result = rewrite(expr, extended)
    if left := result.free_symbols & endless.keys() or [
        s for s, v in endless.items() if v != sp.oo
    ]:
        raise DomainError(
            f"{min(left, key=str)} must be finite here. For a perpetuity, give the horizon as oo."
        )
    return result


def _to_digits(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], digits: int) -> Any:
    closed: dict[Any, Any] = {}
    extra = 15
    while True:
        at = _Closing(digits + extra, values, closed)
        is_last = extra > _DEEPEST
        try:
            value = at.lift(at(expr, {symbol: at(each, {}) for symbol, each in values.items()}))
        except Imprecise:
            if is_last or (extra > 50 and not at.is_rigorous):
                raise
        else:
            middle, width = (mpmath.mp.make_mpf(each._mpi_[0]) for each in (value.mid, value.delta))
            if width * mpmath.mpf(10) ** (digits + 2) <= abs(middle):
                return _shown_to(middle._mpf_, digits)
            if (
                0 in value
                and width < mpmath.mpf(10) ** (-extra // 2)
                and (is_last or (extra > 50 and not at.is_rigorous))
            ):
                return mpmath.mpf(0)
            if is_last:
                raise LimitError(f"More than {_DEEPEST:,} digits cancel in this evaluation.")
        extra *= 4


def each_value(expr: sp.Expr, index: sp.Symbol, places: Sequence[Any]) -> list[sp.Expr]:
    """`expr` at each place. A number is exact if it is short, and otherwise has 60 digits."""
    if expr.free_symbols - {index} or expr.has(AppliedUndef):
        summation = Summation(Order(Domain(), assuming=False))
        values = (substitute(expr, {index: place}) for place in places)
        return [
            substitute(
                each, {node: summation.written_out(node) for node in outermost(each, sp.Sum)}
            )
            for each in values
        ]
    at = Direct(70)
    try:
        found = [at(prepared(expr), {index: at(sp.S(place), {})}) for place in places]
    except NoValue as failure:
        raise DomainError(f"A payment has no value: {failure}.") from None
    return [
        sp.Rational(each) if is_exact(each) else sp.Rational(at.numbers.nstr(each, 60))
        for each in found
    ]
