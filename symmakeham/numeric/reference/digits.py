"""A value to every digit asked for, at any point, in balls that hold the true value.

A long sum is closed again with the numbers in place. That closed form has no singular point,
because the engine sees r = 0 or r = g for what it is.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import mpmath
import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from symmakeham.algebra.field import rational
from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.pieces import smooth
from symmakeham.algebra.summation import Summation
from symmakeham.algebra.values import (
    DividesByZero,
    DivisorInDoubt,
    Imprecise,
    NoValue,
    Number,
    Point,
    TooManyTerms,
    Unevaluable,
    as_fmpq,
    is_exact,
    real_ball,
)
from symmakeham.balls import middle
from symmakeham.budget import within
from symmakeham.errors import DivergenceError, DomainError, InputError, LimitError, UnsupportedError
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain, being_whole
from symmakeham.notation.symbols.guards import Clamped, Positive, unguarded
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.nodes import BINDERS, bound, outermost, rewrite, substitute, unnest
from symmakeham.numeric.programs.forms import prepared
from symmakeham.numeric.reference.direct import Direct
from symmakeham.numeric.reference.printing import shown_to

MAX_DIGITS = 2_000
_SECONDS = 60
_SHORT = 48  # a sum of no more terms is quicker to add than to close
_LONG = 3_000  # the same, for a sum that must first be cut into cases
_EXTRA_DIGITS = (15, 60, 240, 960, 3_840)  # in the working, at each attempt
_MOST_EXTRA_WHEN_LABORIOUS = 240  # where more digits need more terms
_EXACT_BITS_PER_DIGIT = 64  # a longer fraction is slower than a ball
_GUARD_DIGITS = 2  # known beyond those shown, so that the last is rounded rightly
_LISTED_DIGITS, _LISTED_WORKING_DIGITS = 60, 100
_COMPARED_DIGITS, _COMPARED_DIGITS_OF_SUMS = 400, 60  # fewer where digits cost terms
_TRUE_OF_EQUALS = ("==", "<=", ">=")


class _Closing(Direct):
    """`closed` keeps the closed forms from one precision to the next."""

    def __init__(
        self,
        digits: int,
        values: Mapping[sp.Symbol, sp.Expr],
        closed: dict[sp.Expr, sp.Expr | None],
    ) -> None:
        super().__init__(digits, exact_bits=_EXACT_BITS_PER_DIGIT * digits)
        self.values, self.closed = values, closed
        self.depth = 0  # of the sums that are being added term by term

    def binder(self, expr: sp.Expr, point: Point) -> Number:
        if self._is_worth_closing(expr, point):
            if (closed := self._closed_form(expr, point)) is not None:
                return self(closed, point)
        self.depth += 1
        try:
            return super().binder(expr, point)
        except (LimitError, DivergenceError):
            if isinstance(expr, sp.Sum) and self._is_worth_closing(expr, point):
                with suppress(NoClosedForm):
                    return self(_known_series(self._in_numbers(expr, point)), point)
            raise
        finally:
            self.depth -= 1

    def _is_worth_closing(self, expr: sp.Expr, point: Point) -> bool:
        body, _, first, last = unnest(expr)
        if isinstance(expr, sp.Product) or expr.has(Listed):
            return False
        if last == sp.oo:
            return all(is_exact(point[x]) or x in self.values for x in expr.free_symbols)
        if self.depth:
            return False
        if isinstance(expr, sp.Integral):
            return True
        has_cases = body.has(sp.floor, sp.ceiling, sp.Mod, sp.Piecewise, sp.Min, sp.Max, *BINDERS)
        return self.whole(self(last - first + 1, point)) > (_LONG if has_cases else _SHORT)

    def _in_numbers(self, node: sp.Expr, point: Point) -> sp.Expr:
        exact = {x: rational(value) for x in node.free_symbols if is_exact(value := point[x])}
        return substitute(node, {**self.values, **exact})

    def _closed_form(self, node: sp.Expr, point: Point) -> sp.Expr | None:
        numeric = self._in_numbers(node, point)
        if not isinstance(numeric, BINDERS):
            return numeric
        if numeric not in self.closed:
            self.closed[numeric] = _closed_or_cut(numeric)
        return self.closed[numeric]


def _closed_or_cut(node: sp.Expr) -> sp.Expr | None:
    """Of an infinite range that does not close, some pieces may."""
    order = Order(Domain(), assuming=False)
    if not node.has(Positive):  # a closed form would lose sight of it
        with suppress(NoClosedForm, ZeroDivisionError):
            return Summation(order, proposes=False).closed(node)
    if unnest(node)[3] != sp.oo:
        return None
    pieces = smooth(node, order, partly=True)
    return None if isinstance(pieces, BINDERS) and pieces.limits == node.limits else pieces


def _known_series(node: sp.Expr) -> sp.Expr:
    """Such as that of 1/t^2, which falls too slowly to be added up."""
    if node.has(Positive):
        raise NoClosedForm
    return Summation(Order(Domain(), assuming=False)).closed(node)


def check_domain(domain: Domain, values: Mapping[sp.Symbol, sp.Expr]) -> None:
    """Refuse numbers at which the quantity is not defined."""
    for symbol, value in values.items():
        is_count = symbol in domain.counts
        if value.is_number and symbol in domain.certainly_whole:
            if not (value.is_Integer and (value >= 0 or not is_count)) and value != sp.oo:
                kind = "a whole number that is not negative" if is_count else "a whole number"
                raise DomainError(
                    f"{symbol} counts periods or payments, so it must be {kind}, not {text(value)}."
                )
    for relation in domain.requires:
        sides = [substitute(side, values) for side in relation.args]
        if any(side.free_symbols or side.has(AppliedUndef) for side in sides):
            continue
        if not is_true(relation.func(*sides, evaluate=False)):
            given = ", ".join(
                f"{s} = {text(values[s])}"
                for s in sorted(relation.free_symbols & values.keys(), key=str)
            )
            hint = " A rate must be above -100%." if relation.rhs == -1 else ""
            needed = text(relation)
            if relation == being_whole(relation.rhs):
                needed = f"{text(relation.rhs)} to be a whole number"
            raise DomainError(
                f"This needs {needed}, which fails{f' at {given}' if given else ''}.{hint}"
            )


def is_true(relation: sp.Rel) -> bool:
    """Of a relation between numbers. Sides that cannot be told apart count as equal."""
    if relation.lhs == relation.rhs:
        return relation.rel_op in _TRUE_OF_EQUALS
    with Direct(_COMPARED_DIGITS_OF_SUMS if relation.has(*BINDERS) else _COMPARED_DIGITS) as at:
        try:
            return at.holds(relation, {})
        except DivisorInDoubt:
            return False
        except Imprecise:
            return relation.rel_op in _TRUE_OF_EQUALS
        except NoValue:
            return False


def evaluate(
    definition: sp.Expr, domain: Domain, values: Mapping[sp.Symbol, sp.Expr], digits: int
) -> mpmath.mpf:
    if not (isinstance(digits, int) and 1 <= digits <= MAX_DIGITS):
        raise InputError(f"digits must be a whole number from 1 to {MAX_DIGITS:,}, not {digits!r}.")
    check_domain(domain, values)
    endless = {symbol: value for symbol, value in values.items() if value.is_infinite}
    expr = prepared(with_infinite_horizon(definition, endless))
    finite = {symbol: value for symbol, value in values.items() if symbol not in endless}
    try:
        return within(_SECONDS, lambda: _to_digits(expr, finite, digits), "The evaluation")
    except NoValue as failure:
        if isinstance(failure, Imprecise) and not isinstance(failure, DivisorInDoubt):
            raise LimitError(f"The value cannot be bounded at this point: {failure}.") from None
        hint = ""
        if isinstance(failure, DividesByZero) and _divides_by_a_sum(expr):
            hint = " A duration or a convexity needs a present value that is not zero."
        raise DomainError(f"There is no value at this point: {failure}.{hint}") from None
    except Unevaluable as failure:
        kind = LimitError if isinstance(failure, TooManyTerms) else UnsupportedError
        raise kind(f"This has no closed form, and {failure} cannot be evaluated.") from None


def _divides_by_a_sum(expr: sp.Expr) -> bool:
    return any(p.exp.is_negative and p.base.has(sp.Sum, sp.Integral) for p in expr.atoms(sp.Pow))


def with_infinite_horizon(expr: sp.Expr, endless: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """A horizon may be given as infinity, if it appears only as a horizon."""
    if not endless:
        return expr

    def extended(node: sp.Basic) -> sp.Basic:
        if isinstance(node, Clamped):
            return node.func(*node.args[:2], substitute(node.args[2], endless))
        if isinstance(node, sp.Min) and any(substitute(x, endless) == sp.oo for x in node.args):
            return sp.Min(*(x for x in node.args if substitute(x, endless) != sp.oo))
        if not isinstance(node, (sp.Sum, sp.Integral)):
            return node
        body, index, first, last = unnest(node)
        return bound(type(node), body, index, first, substitute(last, endless))

    result = rewrite(expr, extended)
    left = result.free_symbols & endless.keys()
    if not left:
        left = {symbol for symbol, value in endless.items() if value != sp.oo}
    if left:
        raise DomainError(
            f"{min(left, key=str)} must be finite here. For a perpetuity, give the horizon as oo."
        )
    return result


def _to_digits(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], digits: int) -> mpmath.mpf:
    """A ball that still holds 0 at the last precision, and is far below a float, is taken for 0."""
    closed: dict[sp.Expr, sp.Expr | None] = {}
    for extra in _EXTRA_DIGITS:
        with _Closing(digits + extra, values, closed) as at:
            try:
                point = {symbol: at(each, {}) for symbol, each in values.items()}
                value = real_ball(at(expr, point))
            except Imprecise:
                if _is_last(extra, at):
                    raise
                continue
            if value.is_finite() and value.rad() * 10 ** (digits + _GUARD_DIGITS) <= abs(
                value.mid()
            ):
                return shown_to(middle(value)._mpf_, digits)
            if _is_last(extra, at):
                if value.contains(0) and value.rad() < arb(10) ** (-extra // 2):
                    return shown_to(mpmath.libmp.fzero, digits)
                break
    raise LimitError(
        f"{digits} digits cannot be had here, even with {extra:,} more in the working."
    )


def _is_last(extra: int, at: Direct) -> bool:
    return extra >= (_MOST_EXTRA_WHEN_LABORIOUS if at.is_laborious else _EXTRA_DIGITS[-1])


def each_value(expr: sp.Expr, index: sp.Symbol, places: Sequence[int]) -> list[sp.Expr]:
    """`expr` at each place. A number is exact if it is short, and otherwise has 60 digits."""
    if expr.free_symbols - {index} or expr.has(AppliedUndef):
        summation = Summation(Order(Domain(), assuming=False))
        values = (substitute(unguarded(expr), {index: place}) for place in places)
        return [
            substitute(
                each, {node: summation.written_out(node) for node in outermost(each, sp.Sum)}
            )
            for each in values
        ]
    try:
        return list(_numbers_at(prepared(expr), index, places))
    except NoValue as failure:
        raise DomainError(f"A payment has no value: {failure}.") from None
    except Unevaluable as failure:
        raise UnsupportedError(f"A payment holds {failure}, which cannot be evaluated.") from None


def _numbers_at(expr: sp.Expr, index: sp.Symbol, places: Sequence[int]) -> Iterator[sp.Rational]:
    with Direct(_LISTED_WORKING_DIGITS) as at:
        for place in places:
            value = at(expr, {index: as_fmpq(place)})
            if is_exact(value):
                yield rational(value)
            elif (ball := real_ball(value)).rad() * 10**_LISTED_DIGITS <= abs(ball.mid()):
                yield sp.Rational(mpmath.nstr(middle(ball), _LISTED_DIGITS))
            else:
                found = _to_digits(expr, {index: sp.S(place)}, _LISTED_DIGITS)
                yield sp.Rational(mpmath.nstr(found, _LISTED_DIGITS))
