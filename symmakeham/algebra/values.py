"""The value of an expression at a point, straight from its definition.

Sums are added term by term, and no algebra is done. Numbers stay exact fractions while they
can, so that indices, floors and comparisons are never rounded; past that they are Arb's balls,
which hold the true value. The variable of an integral is a complex ball.

>>> x = sp.Symbol("x")
>>> with Evaluator(20) as at:
...     at(sp.floor(sp.sqrt(x)) / 3, {x: fmpq(5)})
2/3
"""

import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import lru_cache, reduce
from typing import Self, TypeAlias, TypeGuard

import sympy as sp
from flint import acb, arb, fmpq, fmpz
from sympy.core.function import AppliedUndef

from symmakeham.balls import working_digits
from symmakeham.notation.symbols.actuarial import Annuity
from symmakeham.notation.symbols.guards import NotNegative, Positive
from symmakeham.notation.symbols.lists import Given, Listed
from symmakeham.notation.symbols.meanings import SIGNS, SMOOTH, STAIR, SWITCH, Smooth, Switch
from symmakeham.notation.symbols.nodes import Factors, Notation, Terms, unnest

Real: TypeAlias = fmpq | arb
Number: TypeAlias = fmpq | arb | acb
Point: TypeAlias = Mapping[sp.Basic, Number]

ZERO, ONE = fmpq(0), fmpq(1)
_MAX_TERMS = 2_000_000  # of one sum, which are all held at once
_LARGEST_EXPONENT = 10**30  # beyond it a ball for exp(x) says nothing
_LARGEST_EXACT_PLACE = 5_000  # of a factorial or a Fibonacci number
_DEEPEST_EXACT_ROOT = 64  # a deeper root is next to never a fraction
_WORTH_HOISTING = 16  # terms; for fewer, finding the steady parts costs more than it saves
_RATIONAL_SINES = {ZERO: ZERO, fmpq(1, 6): fmpq(1, 2), fmpq(1, 2): ONE, fmpq(5, 6): fmpq(1, 2)}


class NoValue(ArithmeticError):
    """The expression is not defined at this point."""


class Imprecise(NoValue):
    """A ball is too wide to tell: more digits may do."""


class DividesByZero(NoValue):
    """A divisor is 0, or may be."""

    def __init__(self, message: str = "it divides by zero") -> None:
        super().__init__(message)


class DivisorInDoubt(Imprecise, DividesByZero):
    """A ball that holds 0 is divided by."""


class Unevaluable(Exception):
    """This evaluator has no method for the expression."""


class TooManyTerms(Unevaluable):
    """A sum is too long to add up."""


def is_exact(value: Number) -> TypeGuard[fmpq]:
    return isinstance(value, fmpq)


def real(value: Number) -> Real:
    """For what is done only with real numbers, such as comparing them."""
    if isinstance(value, acb):
        raise Unevaluable("this use of the variable of an integral")
    return value


def real_ball(value: Number) -> arb:
    return arb(real(value))


def as_fmpq(number: sp.Rational) -> fmpq:
    """Of an int or a Fraction too."""
    return fmpq(int(number.numerator), int(number.denominator))


class Evaluator:
    """Use it in a `with` block, which sets the precision. A longer fraction becomes a ball."""

    def __init__(self, digits: int, exact_bits: int = 4096) -> None:
        self.digits, self.exact_bits = digits, exact_bits
        self._precision = ExitStack()
        self._closed_forms: dict[sp.Expr, sp.Expr] = {}

    def __enter__(self) -> Self:
        self._precision.enter_context(working_digits(self.digits))
        return self

    def __exit__(self, *failure: object) -> None:
        self._precision.close()

    def __call__(self, expr: sp.Basic, point: Point) -> Number:
        if expr.is_Symbol:
            return point[expr]
        if expr.is_Rational:
            return fmpq(expr.p, expr.q)
        if isinstance(expr, (sp.Add, Terms)):
            return self.add([self(part, point) for part in expr.args])
        if isinstance(expr, (sp.Mul, Factors)):
            return self.multiply([self(part, point) for part in expr.args])
        if expr.is_Pow:
            return self.power(self(expr.base, point), self(expr.exp, point))
        if isinstance(expr, Notation):
            return self.notation(expr, point)
        if isinstance(expr, (sp.sin, sp.cos)):
            return self.wave(expr, point)
        if isinstance(expr, sp.Piecewise):
            return self._first_case(expr, point)
        if isinstance(expr, (sp.Sum, sp.Product, sp.Integral)):
            return self.binder(expr, point)
        if isinstance(expr, Listed):
            return self.entry(expr, point)
        if isinstance(expr, (sp.Function, sp.Min, sp.Max)) and not isinstance(expr, AppliedUndef):
            return self.function(type(expr), [self(part, point) for part in expr.args])
        return self.constant(expr)

    def _first_case(self, expr: sp.Piecewise, point: Point) -> Number:
        for value, when in expr.args:
            if self.holds(when, point):
                return self(value, point)
        raise NoValue("no case of the Piecewise applies")

    def constant(self, expr: sp.Basic) -> Number:
        if expr in (sp.zoo, sp.nan):
            raise DividesByZero
        if expr.is_Float:
            return as_fmpq(sp.Rational(expr))
        if expr not in _CONSTANTS:
            raise Unevaluable(type(expr).__name__)
        return _CONSTANTS[expr]()

    def function(self, kind: type, args: list[Number]) -> Number:
        if kind in SWITCH:
            switch = SWITCH[kind]
            if switch.takes_many:
                return reduce(lambda a, b: self.choose(switch, a, b), args)
            return self.choose(switch, *args)
        if kind in STAIR:
            if kind is sp.Mod:
                self.check_divisor(args[1])
            return STAIR[kind].value(fmpq(self.floor(STAIR[kind].argument(*args))), *args)
        if kind in _OWN_METHODS:
            return _OWN_METHODS[kind](self, *args)
        if kind in SMOOTH and len(args) == 1:
            return self.smooth(SMOOTH[kind], *args)
        raise Unevaluable(kind.__name__)

    def choose(self, switch: Switch, *args: Number) -> Number:
        gap, (below, at, above) = switch.gap(*args), switch.cases(*args)
        if at is None and isinstance(gap, arb) and gap.contains(0):
            return arb(below).union(arb(above))  # there is no jump, so a tie does no harm
        chosen = (below, below if at is None else at, above)[self.sign(gap) + 1]
        return fmpq(chosen) if isinstance(chosen, int) else chosen

    def smooth(self, function: Smooth, value: Number) -> Number:
        if isinstance(value, acb):
            if value.imag.is_zero():
                return acb(getattr(value.real, function.name)())
            return getattr(value, function.name)() if function.is_off_cuts(value) else acb("nan")
        found = getattr(arb(value), function.name)()
        if not found.is_finite():
            raise (NoValue if is_exact(value) else Imprecise)(f"{function.name} has no real value")
        return found

    def notation(self, expr: Notation, point: Point) -> Number:
        if isinstance(expr, Positive):
            value = self(expr.args[0], point)
            if _is_real(value) and _real_part(value) <= 0:
                raise NoValue("a rate is -100% or less, so a discount factor is not positive")
            return value
        if isinstance(expr, NotNegative) and real(self(expr.args[0], point)) < 0:
            raise NoValue("the term would be negative")
        if isinstance(expr, Annuity):
            if expr.args[0] == sp.oo:
                return self(expr.definition(), point)
            if self(expr.args[1], point) == 0:
                return self(expr.func(expr.args[0], 0, *expr.args[2:]), point)
        if expr not in self._closed_forms:
            self._closed_forms[expr] = expr.closed_form()
        return self(self._closed_forms[expr], point)

    def entry(self, expr: Listed, point: Point) -> Number:
        _, values, place, first = expr.args
        date = self.whole(self(place, point))
        if 0 <= (offset := date - self.whole(self(first, point))) < len(values):
            return self(values[offset], point)
        if isinstance(expr, Given):
            raise NoValue(expr.missing(date))
        return ZERO

    def kept(self, value: Number) -> Number:
        """A fraction that has grown too long becomes a ball."""
        if isinstance(value, fmpq) and value.height_bits() > self.exact_bits:
            return arb(value)
        return value

    def add(self, values: list[Number]) -> Number:
        """The fractions come first, so that they are rounded once."""
        total: Number = sum([value for value in values if isinstance(value, fmpq)], ZERO)
        for value in values:
            if not isinstance(value, fmpq):
                total = total + value
        return self.kept(total)

    def multiply(self, values: list[Number]) -> Number:
        product: Number = math.prod([x for x in values if isinstance(x, fmpq)], start=ONE)
        if product == 0:
            return ZERO
        for value in values:
            if not isinstance(value, fmpq):
                product = product * value
        return self.kept(product)

    def sign(self, value: Number) -> int:
        number = real(value)
        if number > 0:
            return 1
        if number < 0:
            return -1
        if number == 0:
            return 0
        raise Imprecise("two sides of a comparison cannot be told apart")

    def floor(self, value: Number) -> int:
        number = real(value)
        whole = number.floor() if isinstance(number, fmpq) else number.floor().unique_fmpz()
        if whole is None:
            raise Imprecise("a number that is rounded cannot be told from a whole one")
        return int(whole)

    def whole(self, value: Number) -> int:
        if not isinstance(value, fmpq) or value.q != 1:
            raise NoValue("an index or a count is not a whole number")
        return int(value.p)

    def check_divisor(self, value: Number) -> None:
        """A complex ball passes: dividing by it gives NaN, on which quadrature looks closer."""
        if value == 0:
            raise DividesByZero
        if isinstance(value, arb) and value.contains(0):
            raise DivisorInDoubt

    def power(self, base: Number, exponent: Number) -> Number:
        if isinstance(exponent, fmpq) and exponent.q == 1:
            return self.whole_power(base, int(exponent.p))
        if isinstance(base, fmpq) and isinstance(exponent, fmpq) and base > 0:
            if (root := _exact_root(base, int(exponent.q))) is not None:
                return self.whole_power(root, int(exponent.p))
        if _is_real(base) and not _real_part(base) > 0:
            size = _real_part(base)
            if size == 0 and (isinstance(exponent, acb) or exponent > 0):
                return ZERO
            if size.contains(0) and _real_part(exponent) > 0:
                near_zero = arb(0, size.abs_upper() ** _real_part(exponent))
                return acb(near_zero) if isinstance(base, acb) else near_zero
            if size <= 0:
                raise NoValue("a fractional power has a base that is not positive")
        return self.exp(self.multiply([exponent, self.log(base)]))

    def whole_power(self, base: Number, count: int) -> Number:
        if count < 0:
            self.check_divisor(base)
        if isinstance(base, fmpq):
            bits = base.height_bits()
            if bits <= 1 and count != 0:  # 0, 1 or -1, with a count that may be too vast for FLINT
                return base if count % 2 else abs(base)
            if (bits - 1) * abs(count) <= self.exact_bits:
                return base**count
            base = arb(base)
        if isinstance(base, arb) and base.contains(0):
            return arb(0, base.abs_upper() ** count) if count else ONE
        return base**count

    def exp(self, value: Number) -> Number:
        if isinstance(value, acb):
            return value.exp()
        if value > _LARGEST_EXPONENT:
            raise NoValue("a power is too large")
        return ONE if value == 0 else arb(value).exp()

    def log(self, value: Number) -> Number:
        if _is_real(value) and _real_part(value) <= 0:
            raise NoValue("a logarithm is taken of a number that is not positive")
        return ZERO if value == 1 else self.smooth(SMOOTH[sp.log], value)

    def wave(self, expr: sp.Expr, point: Point) -> Number:
        """Multiples of pi are kept apart, so that sin(pi t) is exactly 0."""
        turns, rest = (self(part, point) for part in _half_turns(expr.args[0]))
        if isinstance(expr, sp.cos):
            turns += fmpq(1, 2)
        if isinstance(turns, fmpq):
            turns -= 2 * (turns / 2).floor()
            part = turns - turns.floor()
            if rest == 0 and part in _RATIONAL_SINES:
                return _RATIONAL_SINES[part] * (1 if turns < 1 else -1)
        return (arb.pi() * turns + rest).sin()

    def binder(self, expr: sp.Expr, point: Point) -> Number:
        """Infinite sums and integrals are left to subclasses."""
        body, index, first, last = unnest(expr)
        if isinstance(expr, sp.Integral) or sp.Tuple(first, last).has(sp.oo, -sp.oo):
            raise Unevaluable(f"this {type(expr).__name__}")
        dates = range(self.whole(self(first, point)), self.whole(self(last, point)) + 1)
        combine = self.add if isinstance(expr, sp.Sum) else self.multiply
        return self.combined(combine, self.terms(body, index, dates, point))

    def terms(self, body: sp.Expr, index: sp.Symbol, dates: range, point: Point) -> list[Number]:
        if dates.stop - dates.start > _MAX_TERMS:
            raise TooManyTerms(f"a sum of more than {_MAX_TERMS:,} terms")
        if len(dates) > _WORTH_HOISTING:
            body, point = self.hoisted(body, index, point)
        return [self(body, {**point, index: fmpq(date)}) for date in dates]

    def combined(self, combine: Callable[[list[Number]], Number], terms: list[Number]) -> Number:
        """One at a time, so that a fraction becomes a ball as soon as it is too long."""
        return reduce(lambda so_far, term: combine([so_far, term]), terms, combine([]))

    def hoisted(self, body: sp.Expr, index: sp.Symbol, point: Point) -> tuple[sp.Expr, Point]:
        """`body` and `point`, with what does not depend on the index worked out once."""
        shell, steady = _steady_parts(body, index)
        return shell, {**point, **{name: self(part, point) for part, name in steady.items()}}

    def holds(self, condition: sp.Basic, point: Point) -> bool:
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.Rel):
            if condition.rhs in (sp.oo, -sp.oo):
                self(condition.lhs, point)
                return (-1 if condition.rhs == sp.oo else 1) in SIGNS[condition.rel_op]
            if condition.lhs in (sp.oo, -sp.oo):
                return self.holds(condition.reversed, point)
            gap = self(condition.lhs, point) - self(condition.rhs, point)
            return self.sign(gap) in SIGNS[condition.rel_op]
        if isinstance(condition, sp.Not):
            return not self.holds(condition.args[0], point)
        if isinstance(condition, (sp.And, sp.Or)):
            combine = all if isinstance(condition, sp.And) else any
            return combine(self.holds(part, point) for part in condition.args)
        if isinstance(condition, (sp.ITE, sp.Xor, sp.Implies)):
            return self.holds(condition.to_nnf(), point)
        raise Unevaluable(type(condition).__name__)


def _is_real(value: Number) -> bool:
    return not isinstance(value, acb) or value.imag.is_zero()


def _real_part(value: Number) -> arb:
    return value.real if isinstance(value, acb) else arb(value)


def _exact_root(base: fmpq, degree: int) -> fmpq | None:
    if base == 1:
        return ONE
    if degree > _DEEPEST_EXACT_ROOT:
        return None
    root = fmpq(base.p.root(degree), base.q.root(degree))
    return root if root**degree == base else None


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


def _factorial(at: Evaluator, value: Number) -> Number:
    if (count := at.whole(value)) < 0:
        raise NoValue("a factorial is taken of a negative number")
    if count > _LARGEST_EXACT_PLACE:
        return arb(count + 1).gamma()
    return at.kept(fmpq(fmpz.fac_ui(fmpz(count))))


def _binomial(at: Evaluator, top: Number, bottom: Number) -> Number:
    if (count := at.whole(bottom)) < 0:
        return ZERO
    if is_exact(top) and top.q == 1 and top >= 0:
        return at.kept(fmpq(math.comb(int(top.p), count)))
    return at.combined(at.multiply, [(top - k) / (k + 1) for k in range(count)])


def _fibonacci(at: Evaluator, value: Number) -> Number:
    place = at.whole(value)
    sign = -1 if place < 0 and place % 2 == 0 else 1
    if abs(place) > _LARGEST_EXACT_PLACE:
        return sign * arb.fib(abs(place))
    return at.kept(sign * fmpq(fmpz.fib_ui(fmpz(abs(place)))))


def _harmonic(at: Evaluator, count: Number, order: Number = ONE) -> Number:
    if order == 1:
        return at.smooth(Smooth("digamma"), count + 1) + arb.const_euler()
    return at.combined(at.add, [at.power(fmpq(k + 1), -order) for k in range(at.whole(count))])


def _polylog(at: Evaluator, order: Number, value: Number) -> Number:
    if isinstance(order, acb) or isinstance(value, acb):
        raise Unevaluable("an integral of polylog")
    if not (found := arb(value).polylog(arb(order))).is_finite():
        raise NoValue("polylog has no real value")
    return found


_CONSTANTS: dict[sp.Basic, Callable[[], arb]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
}
_OWN_METHODS: dict[type, Callable[..., Number]] = {
    sp.exp: Evaluator.exp,
    sp.log: Evaluator.log,
    sp.factorial: _factorial,
    sp.binomial: _binomial,
    sp.fibonacci: _fibonacci,
    sp.lucas: lambda at, k: _fibonacci(at, k - 1) + _fibonacci(at, k + 1),
    sp.harmonic: _harmonic,
    sp.polylog: _polylog,
}
