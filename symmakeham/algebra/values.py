"""The value of an expression at a point, straight from its definition.

Sums are added term by term, and no algebra is done. Numbers stay exact fractions while they
can, so that indices, floors and comparisons are never rounded; past that they belong to an
mpmath context, of floating-point numbers or of intervals.
"""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

import mpmath
import sympy as sp
from mpmath.ctx_iv import MPIntervalContext
from sympy.core.function import AppliedUndef

from symmakeham.notation.nodes import Factors, Listed, Notation, Terms, unnest

Number = Any  # an int, a Fraction, or a number of the context
Point = Mapping[Any, Any]  # a symbol's number, and a sequence's function under its name
_EXACT = (int, Fraction)
_MAX_TERMS = 2_000_000


class NoValue(ArithmeticError):
    """The expression is not defined at this point."""


class Imprecise(NoValue):
    """An interval is too wide to tell: more digits may do."""


class Unevaluable(Exception):
    """This evaluator has no method for the expression."""


@cache
def context(digits: int, intervals: bool) -> Any:
    """A private context: mpmath's global precision belongs to the user."""
    made = MPIntervalContext() if intervals else mpmath.MPContext()
    made.dps = digits
    return made


def is_exact(value: Number) -> bool:
    return isinstance(value, _EXACT)


class Evaluator:
    def __init__(self, digits: int, intervals: bool = False, exact_bits: int = 4096) -> None:
        self.digits, self.intervals, self.exact_bits = digits, intervals, exact_bits
        self.numbers = context(digits, intervals)
        self._closed_forms: dict[sp.Expr, sp.Expr] = {}
        self._logs: dict[Number, Number] = {}

    def __call__(self, expr: sp.Basic, point: Point) -> Number:
        if expr.is_Symbol:
            return point[expr]
        if expr.is_Rational:
            return expr.p if expr.q == 1 else Fraction(expr.p, expr.q)
        if isinstance(expr, (sp.Add, Terms)):
            return self.add([self(part, point) for part in expr.args])
        if isinstance(expr, (sp.Mul, Factors)):
            return self.multiply([self(part, point) for part in expr.args])
        if expr.is_Pow:
            return self.power(self(expr.base, point), self(expr.exp, point))
        if isinstance(expr, (sp.sin, sp.cos)):
            return self.wave(expr, point)
        if isinstance(expr, sp.Piecewise):
            for value, when in expr.args:
                if self.holds(when, point):
                    return self(value, point)
            raise NoValue("no case of the Piecewise applies")
        if isinstance(expr, (sp.Sum, sp.Product)) and not expr.limits[-1].has(sp.oo, -sp.oo):
            return self.repeat(expr, point)
        if isinstance(expr, Listed):
            place = self.whole(self(expr.args[2], point) - self(expr.args[3], point) + 1)
            return self(expr.args[1][place - 1], point) if 0 < place <= len(expr.args[1]) else 0
        if isinstance(expr, AppliedUndef):
            return point[expr.name](*(self(part, point) for part in expr.args))
        if isinstance(expr, Notation):
            return self.notation(expr, point)
        if type(expr) in _FUNCTIONS:
            return _FUNCTIONS[type(expr)](self, *(self(part, point) for part in expr.args))
        if expr in (sp.pi, sp.E):
            return +self.numbers.pi if expr == sp.pi else self.numbers.exp(1)
        if expr in (sp.zoo, sp.nan):
            raise NoValue("it divides by zero")
        return self.other(expr, point)

    def other(self, expr: sp.Basic, point: Point) -> Number:
        """Infinite sums, integrals, limits and rarer functions are left to subclasses."""
        raise Unevaluable(type(expr).__name__)

    def notation(self, expr: Notation, point: Point) -> Number:
        if expr not in self._closed_forms:
            self._closed_forms[expr] = expr.closed_form()
        if hasattr(expr, "definition") and self(expr.args[1], point) == 0:
            return self(expr.func(expr.args[0], 0, *expr.args[2:]), point)
        return self(self._closed_forms[expr], point)

    def lift(self, value: Number) -> Number:
        if isinstance(value, Fraction):
            return self.numbers.mpf(value.numerator) / value.denominator
        return self.numbers.mpf(value) if isinstance(value, int) else value

    def _kept(self, value: Number) -> Number:
        if is_exact(value) and _size(value) > self.exact_bits:
            return self.lift(value)
        return value

    def add(self, values: list[Number]) -> Number:
        exact = sum(value for value in values if is_exact(value))
        rest = [value for value in values if not is_exact(value)]
        return sum(rest, self.lift(exact)) if rest else self._kept(exact)

    def multiply(self, values: list[Number]) -> Number:
        exact = math.prod(value for value in values if is_exact(value))
        rest = [value for value in values if not is_exact(value)]
        return math.prod(rest, start=self.lift(exact)) if rest and exact else self._kept(exact)

    def sign(self, value: Number) -> int:
        if self.intervals and not is_exact(value):
            if value.a > 0 or value.b < 0:
                return 1 if value.a > 0 else -1
            if value.a != value.b:
                raise Imprecise("a sign is in doubt")
            return 0
        return int(value > 0) - int(value < 0)

    def compare(self, left: Number, right: Number) -> int:
        return self.sign(self.add([left, -right]))

    def whole(self, value: Number) -> int:
        if not is_exact(value) or value.denominator != 1:
            raise NoValue("an index or a count is not a whole number")
        return int(value)

    def floor(self, value: Number) -> int:
        if is_exact(value):
            return math.floor(value)
        ends = value._mpi_ if self.intervals else (value._mpf_,)
        floors = {int(mpmath.libmp.to_int(end, "f")) for end in ends}
        if len(floors) > 1:
            raise Imprecise("a floor is in doubt")
        return floors.pop()

    def power(self, base: Number, exponent: Number) -> Number:
        if is_exact(exponent) and exponent.denominator == 1:
            count = int(exponent)
            if count < 0 and self.sign(base) == 0:
                raise NoValue("it divides by zero")
            if is_exact(base) and (_size(base) - 1) * abs(count) <= self.exact_bits:
                return base**count if count >= 0 else Fraction(base) ** count
            return self.lift(base) ** count
        if (sign := self.sign(base)) <= 0:
            if sign == 0 and self.sign(exponent) > 0:
                return 0
            raise NoValue("a fractional power has a base that is not positive")
        if is_exact(base) and base == 1:
            return 1
        if is_exact(base) and is_exact(exponent) and exponent.denominator <= 64 and self.intervals:
            roots = [
                sp.integer_nthroot(part, exponent.denominator) for part in base.as_integer_ratio()
            ]
            if roots[0][1] and roots[1][1]:
                return self.power(Fraction(roots[0][0], roots[1][0]), exponent.numerator)
        if not is_exact(base) or base not in self._logs:
            self._logs = {**dict(list(self._logs.items())[-8:]), base: self.log(base)}
        return self.exp(self.multiply([exponent, self._logs[base]]))

    def exp(self, value: Number) -> Number:
        if not is_exact(value) or value:
            if abs(self.lift(value)) > 10**30:
                raise NoValue("a power is too large")
            return self.numbers.exp(self.lift(value))
        return 1

    def log(self, value: Number) -> Number:
        if self.sign(value) <= 0:
            raise NoValue("a logarithm is taken of a number that is not positive")
        return 0 if is_exact(value) and value == 1 else self.numbers.log(self.lift(value))

    def wave(self, expr: sp.Expr, point: Point) -> Number:
        """Multiples of pi are kept apart, so that sin(pi t) is exactly 0."""
        turns, rest = (self(part, point) for part in _half_turns(expr.args[0]))
        if isinstance(expr, sp.cos):
            turns = self.add([turns, Fraction(1, 2)])
        if is_exact(turns):
            turns %= 2
            if is_exact(rest) and not rest and turns % 1 in _RATIONAL_SINES:
                return _RATIONAL_SINES[turns % 1] * (1 if turns < 1 else -1)
        angle = self.add([self.multiply([turns, +self.numbers.pi]), rest])
        return self.numbers.sin(self.lift(angle))

    def repeat(self, expr: sp.Expr, point: Point) -> Number:
        body, index, first, last = unnest(expr)
        return self.over(expr, body, index, self.span(first, last, point), point)

    def span(self, first: sp.Expr, last: sp.Expr, point: Point) -> range:
        dates = range(self.whole(self(first, point)), self.whole(self(last, point)) + 1)
        if dates.stop - dates.start > _MAX_TERMS:
            raise Unevaluable(f"a sum of more than {_MAX_TERMS:,} terms")
        return dates

    def hoisted(
        self, body: sp.Expr, index: sp.Symbol, point: Point
    ) -> tuple[sp.Expr, dict[Any, Any]]:
        """`body` and `point`, with what does not depend on the index worked out once."""
        shell, steady = _steady_parts(body, index)
        try:
            return shell, {**point, **{name: self(part, point) for part, name in steady.items()}}
        except NoValue:  # it may be in a case that never applies
            return body, dict(point)

    def over(
        self, expr: sp.Expr, body: sp.Expr, index: sp.Symbol, dates: range, point: Point
    ) -> Number:
        combine = self.add if isinstance(expr, sp.Sum) else self.multiply
        body, inner = self.hoisted(body, index, point) if len(dates) > 16 else (body, dict(point))
        result = combine([])
        for date in dates:
            inner[index] = date
            result = combine([result, self(body, inner)])
        return result

    def holds(self, condition: sp.Basic, point: Point) -> bool:
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.Rel):
            if condition.rhs in (sp.oo, -sp.oo):
                self(condition.lhs, point)
                return (-1 if condition.rhs == sp.oo else 1) in SIGNS[condition.rel_op]
            sign = self.compare(self(condition.lhs, point), self(condition.rhs, point))
            return sign in SIGNS[condition.rel_op]
        if isinstance(condition, sp.Not):
            return not self.holds(condition.args[0], point)
        if isinstance(condition, (sp.And, sp.Or)):
            combine = all if isinstance(condition, sp.And) else any
            return combine(self.holds(part, point) for part in condition.args)
        if isinstance(condition, sp.ITE):
            return self.holds(condition.to_nnf(), point)
        raise Unevaluable(type(condition).__name__)


# The signs of lhs - rhs under which each relation holds.
SIGNS = {
    "==": frozenset({0}), "!=": frozenset({-1, 1}), ">": frozenset({1}),
    ">=": frozenset({0, 1}), "<": frozenset({-1}), "<=": frozenset({-1, 0}),
}  # fmt: skip
_RATIONAL_SINES: dict[Number, Number] = {
    0: 0, Fraction(1, 6): Fraction(1, 2), Fraction(1, 2): 1, Fraction(5, 6): Fraction(1, 2),
}  # fmt: skip


def _size(value: Number) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


@lru_cache(maxsize=256)
def _steady_parts(body: sp.Expr, index: sp.Symbol) -> tuple[sp.Expr, dict[sp.Expr, sp.Symbol]]:
    steady: dict[sp.Expr, sp.Symbol] = {}

    def shell(expr: sp.Expr) -> sp.Expr:
        if expr.args and index not in expr.free_symbols:
            return steady.setdefault(expr, sp.Dummy())
        if expr.is_Add or expr.is_Mul or expr.is_Pow:
            return expr.func(*map(shell, expr.args), evaluate=False)
        return expr

    return shell(body), steady


@lru_cache(maxsize=1024)
def _half_turns(angle: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    rest, turns = sp.expand_mul(angle).as_independent(sp.pi, as_Add=True)
    return sp.expand_mul(turns / sp.pi), rest


def _extreme(direction: int) -> Callable[..., Number]:
    def choose(at: Evaluator, best: Number, *others: Number) -> Number:
        for other in others:
            best = other if at.compare(other, best) == direction else best
        return best

    return choose


def _modulo(at: Evaluator, value: Number, period: Number) -> Number:
    cycles = at.floor(at.multiply([value, at.power(period, -1)]))
    return at.add([value, at.multiply([-cycles, period])])


def _factorial(at: Evaluator, value: Number) -> Number:
    if at.whole(value) < 0:
        raise NoValue("a factorial is taken of a negative number")
    return math.factorial(int(value)) if value < 300 else at.numbers.gamma(at.lift(value + 1))


def _binomial(at: Evaluator, top: Number, bottom: Number) -> Number:
    count = at.whole(bottom)
    if is_exact(top) and top.denominator == 1 and top >= 0:
        return at._kept(math.comb(int(top), count)) if count >= 0 else 0
    factors = [at.multiply([at.add([top, -k]), Fraction(1, k + 1)]) for k in range(count)]
    return at.multiply(factors) if count >= 0 else 0


def _fibonacci(at: Evaluator, value: Number) -> Number:
    place = at.whole(value)
    if abs(place) < 5000:
        return int(sp.fibonacci(place))
    root = at.numbers.sqrt(5)
    return (((1 + root) / 2) ** place - ((1 - root) / 2) ** place) / root


def _hyperbolic(sign: int) -> Callable[..., Number]:
    return lambda at, x: at.multiply([Fraction(1, 2), at.add([at.exp(x), sign * at.exp(-x)])])


_FUNCTIONS: dict[type, Callable[..., Number]] = {
    sp.exp: Evaluator.exp,
    sp.log: Evaluator.log,
    sp.floor: Evaluator.floor,
    sp.ceiling: lambda at, x: -at.floor(-x),
    sp.Mod: _modulo,
    sp.Abs: lambda at, x: abs(x),
    sp.sign: Evaluator.sign,
    sp.Heaviside: lambda at, x, middle: (0, middle, 1)[at.sign(x) + 1],
    sp.Min: _extreme(-1),
    sp.Max: _extreme(1),
    sp.KroneckerDelta: lambda at, left, right: int(at.compare(left, right) == 0),
    sp.factorial: _factorial,
    sp.binomial: _binomial,
    sp.fibonacci: _fibonacci,
    sp.lucas: lambda at, k: at.add([_fibonacci(at, k - 1), _fibonacci(at, k + 1)]),
    sp.cosh: _hyperbolic(1),
    sp.sinh: _hyperbolic(-1),
    sp.tan: lambda at, x: at.numbers.tan(at.lift(x)),
}
