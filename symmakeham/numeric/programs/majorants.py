"""A bound on the size of a payment that has no cases, no waves and no runs of zeros.

Compiled code ends an infinite sum on this bound, and never on the payments themselves.

>>> t = sp.Symbol("t")
>>> majorant(sp.sin(t) * sp.Max(0, 100 - 2**t), t)
100
"""

import itertools
import math

import sympy as sp

from symmakeham.algebra.terms import in_elementary_functions
from symmakeham.notation.symbols.actuarial import discount_factor
from symmakeham.notation.symbols.guards import Positive
from symmakeham.notation.symbols.meanings import SMOOTH, STAIR, SWITCH
from symmakeham.notation.symbols.nodes import Held, bound, unnest

_MOST_PARTS = 32


def majorant(expr: sp.Expr, index: sp.Symbol) -> sp.Expr:
    above, below = _above(expr, index), _above(-expr, index)
    return above if above == below else above + below


def majorant_parts(expr: sp.Expr, index: sp.Symbol) -> list[sp.Expr]:
    """The majorant as a sum. A part that is still rising can hide behind one that falls."""

    def parts(each: sp.Expr) -> list[sp.Expr]:
        if each.is_Add:
            return [part for term in each.args for part in parts(term)]
        factors = list(map(parts, each.args)) if each.is_Mul else []
        if not factors or math.prod(map(len, factors)) > _MOST_PARTS:
            return [each]
        return [sp.Mul(*chosen) for chosen in itertools.product(*factors)]

    return parts(majorant(expr, index))


def _above(expr: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """At least `expr`, and at least 0."""
    number, rest = expr.as_coeff_Mul()
    if expr.is_Number:
        return max(expr, sp.S.Zero)
    if index not in expr.free_symbols:
        return sp.Abs(number) * sp.Abs(rest, evaluate=False)
    if rest.is_Add:
        return sp.Add(*(_above(number * term, index) for term in rest.args))
    if isinstance(rest, sp.Piecewise):
        return sp.Add(*(_above(number * value, index) for value, _ in rest.args))
    if isinstance(rest, (sp.Min, sp.Max)):
        options = [_above(number * each, index) for each in rest.args]
        if isinstance(rest, sp.Max) == (number > 0):
            return sp.Add(*options)
        return sp.S.Zero if 0 in options else sp.Min(*options, evaluate=False)
    if _is_growth(rest):
        return max(number, sp.S.Zero) * rest
    is_steady_base = rest.is_Pow and rest.base.free_symbols and not rest.base.has(index)
    if is_steady_base and number < 0:
        may_be_negative = sp.Lt(rest.base, 0, evaluate=False)
        return -number * sp.Piecewise(
            (_size(rest, index), may_be_negative), (0, True), evaluate=False
        )
    return abs(number) * _size(rest, index)


def _is_growth(expr: sp.Expr) -> bool:
    base = expr.base if expr.is_Pow else sp.S.Zero
    base = base.args[0] if isinstance(base, Held) else base
    is_positive = isinstance(base, (discount_factor, Positive)) or bool(base.is_positive)
    return is_positive or isinstance(expr, (sp.exp, sp.factorial))


def _size(expr: sp.Expr, index: sp.Symbol) -> sp.Expr:
    kind, size = type(expr), sp.Abs(expr, evaluate=False)
    if expr.is_Mul:
        return sp.Mul(*(majorant(factor, index) for factor in expr.args))
    if expr.is_Pow and expr.exp.is_positive:
        return majorant(expr.base, index) ** expr.exp
    if expr.is_Pow or isinstance(expr, sp.Product):
        return size
    if isinstance(expr, (sp.Sum, sp.Integral)):
        body, inner, first, last = unnest(expr)
        return bound(kind, majorant(body, inner), inner, first, last) + 1
    if kind in SMOOTH and (most := SMOOTH[kind].bound) is not None:
        return sp.Integer(most)
    if kind in STAIR:
        return majorant(expr.args[-1], index) + 1  # a Mod is below its period
    if kind in SWITCH:
        cases = (sp.S(each) for each in SWITCH[kind].cases(*expr.args) if each is not None)
        return sp.Add(*(majorant(each, index) for each in cases))
    if (simpler := in_elementary_functions(expr)) is not None:
        return majorant(simpler, index)
    return sp.Max(size, 1, evaluate=False) if expr == index else size + 1
