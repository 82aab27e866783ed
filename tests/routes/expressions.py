"""The value of a SymPy expression at a point, in fractions where it can be and else 200 digits.

SymPy's own `subs` would take minutes over some powers, and hide a 0/0 behind a factor of 0.
"""

import math
import operator
from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from tests.routes.sized import exact

# A closed form at a rate of 1e-9 loses nine digits for each power of the rate that it divides by.
mp = mpmath.mp.clone()
mp.dps = 200

_NOISE = mp.mpf(10) ** -170
_LARGEST_EXACT_POWER = 64
_SMOOTH = {"exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "polylog", "harmonic"}
_RELATIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class NotFinite(Exception):
    """The expression divides by zero, or is not real."""


class NotReadable(Exception):
    """It holds an integral, an endless sum, or a function that is not plain mathematics."""


def _real(number):
    if isinstance(number, Fraction):
        return mp.mpf(number.numerator) / number.denominator
    return mp.mpf(number)


def _alike(numbers: list) -> list:
    if all(isinstance(each, Fraction) for each in numbers):
        return numbers
    return list(map(_real, numbers))


def _added(terms: list):
    """What cancels to rounding noise is exactly zero."""
    terms = _alike(terms)
    result = sum(terms, 0)
    if isinstance(result, int | Fraction):
        return Fraction(result)
    return Fraction(0) if abs(result) < _NOISE * max(map(abs, terms)) else result


def _multiplied(factors: list):
    return reduce(operator.mul, _alike(factors)) if factors else Fraction(1)


def _power(base, exponent):
    if base == 0 and exponent < 0:
        raise NotFinite("it divides by zero")
    is_whole = isinstance(exponent, Fraction) and exponent.denominator == 1
    if is_whole and abs(exponent) <= _LARGEST_EXACT_POWER:
        return base ** int(exponent)
    return _finite(_real(base) ** _real(exponent))


def _finite(number):
    if not isinstance(number, mp.mpf) or not mp.isfinite(number):
        raise NotFinite(f"a part of it is {mp.nstr(number)}")
    return number


def _floor(number) -> Fraction:
    if not isinstance(number, Fraction):
        number = exact(number + _NOISE * max(1, abs(number)))
    return Fraction(math.floor(number))


def _modulo(number, modulus):
    whole = _floor(_multiplied([number, _power(modulus, Fraction(-1))]))
    return _added([number, _multiplied([-whole, modulus])])


_STEPPED = {
    "floor": _floor,
    "ceiling": lambda number: -_floor(-number),
    "Mod": _modulo,
    "Abs": abs,
    "Min": lambda *numbers: min(numbers, key=_real),
    "Max": lambda *numbers: max(numbers, key=_real),
    "sign": lambda number: Fraction((number > 0) - (number < 0)),
    "KroneckerDelta": lambda left, right: Fraction(_added([left, -right]) == 0),
}


class Reader:
    """`names` maps a name to a fraction, or to an expression that defines it."""

    def __init__(self, names: Mapping, sequences: Mapping) -> None:
        self.names, self.sequences = dict(names), sequences

    def fraction(self, expr: sp.Basic) -> Fraction:
        found = self.value(expr)
        return found if isinstance(found, Fraction) else exact(_finite(found))

    def holds(self, condition: sp.Basic) -> bool:
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.And):
            return all(map(self.holds, condition.args))
        if isinstance(condition, sp.Or):
            return any(map(self.holds, condition.args))
        if isinstance(condition, sp.Not):
            return not self.holds(condition.args[0])
        if not condition.is_Relational:
            raise NotReadable(type(condition).__name__)
        gap = _added([self.value(condition.lhs), -self.value(condition.rhs)])
        return _RELATIONS[condition.rel_op](gap, 0)

    def value(self, expr: sp.Basic):
        if expr.is_Atom:
            return self._atom(expr)
        if isinstance(expr, sp.Piecewise):
            for branch, condition in expr.args:
                if self.holds(condition):
                    return self.value(branch)
            raise NotFinite("no case holds")
        if isinstance(expr, sp.Sum | sp.Product):
            return self._repeated(expr)
        name = type(expr).__name__
        if isinstance(expr, AppliedUndef):
            return self._entry(name, expr.args[0])
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or name in _STEPPED or name in _SMOOTH):
            return self._written_out(expr)
        parts = [self.value(part) for part in expr.args]
        if expr.is_Add:
            return _added(parts)
        if expr.is_Mul:
            return _multiplied(parts)
        if expr.is_Pow:
            return _power(*parts)
        if name in _STEPPED:
            return _STEPPED[name](*parts)
        result = _finite(getattr(mp, name)(*map(_real, parts)))
        return Fraction(0) if name in ("sin", "cos") and abs(result) < _NOISE else result

    def _atom(self, atom: sp.Basic):
        if atom.is_Symbol:
            if atom.name not in self.names:
                raise NotFinite(f"the name {atom.name} has no meaning")
            meaning = self.names[atom.name]
            return self.value(meaning) if isinstance(meaning, sp.Basic) else meaning
        if atom.is_Rational or atom.is_Float:
            return Fraction(str(atom))
        if atom in (sp.oo, -sp.oo):
            return mp.inf if atom > 0 else -mp.inf
        if atom.is_NumberSymbol:
            return mp.mpf(str(atom.evalf(mp.dps)))
        raise NotFinite(f"it holds {atom}")

    def _entry(self, name: str, place: sp.Basic) -> Fraction:
        entries, t = self.sequences.get(name, {}), self.value(place)
        if t not in entries:
            raise NotReadable("an entry of a list that is not given")
        return entries[t]

    def _written_out(self, expr: sp.Basic):
        """An actuarial symbol or a binomial is what it expands to."""
        expanded = sp.expand_func(expr, deep=False) if expr.is_Function else expr
        if expanded == expr:
            raise NotReadable(type(expr).__name__)
        return self.value(expanded)

    def _repeated(self, expr: sp.Basic):
        """As in SymPy, a range that runs backwards undoes the terms between its ends."""
        *inner, (index, low, high) = expr.limits
        if high.is_infinite:
            raise NotReadable("an endless sum")
        body = type(expr)(expr.function, *inner) if inner else expr.function
        first, stop = self.fraction(low), self.fraction(high) + 1
        if first % 1 or stop % 1:
            raise NotFinite("a limit of a sum is not whole")
        terms = [
            Reader({**self.names, index.name: Fraction(place)}, self.sequences).value(body)
            for place in range(int(min(first, stop)), int(max(first, stop)))
        ]
        direction = Fraction(1 if first <= stop else -1)
        if isinstance(expr, sp.Sum):
            return _multiplied([direction, _added(terms)])
        return _power(_multiplied(terms), direction)
