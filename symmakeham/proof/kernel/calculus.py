"""Derivatives, taken before anything is substituted."""

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.field import Ratio
from symmakeham.notation.nodes import Notation, Written, bound, substitute, unnest
from symmakeham.proof.kernel.scope import Scope, Undecided

_SMOOTH = (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.atan)


def derivative(scope: Scope, expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative of an expression that is smooth in `x`. That of f(x) is named f'(x)."""

    def of(part: sp.Expr) -> sp.Expr:
        return derivative(scope, part, x)

    if isinstance(expr, AppliedUndef):
        meaning = scope.forms.sequences.unfolded(expr)
        if meaning is not None:
            return of(meaning)
        if x in expr.free_symbols and len(expr.args) > 1:
            raise Undecided("partial derivatives of an arbitrary function are not supported")
        return sp.Function(expr.name + "'")(*expr.args) * of(expr.args[0])
    if expr == x:
        return sp.S.One
    if x not in expr.free_symbols and not expr.has(AppliedUndef):
        return sp.S.Zero
    if isinstance(expr, (Notation, Written)):
        return of(expr.closed_form())
    if expr.is_Add:
        return sp.Add(*map(of, expr.args))
    if expr.is_Mul:
        args = expr.args
        return sp.Add(*(sp.Mul(*args[:k], of(arg), *args[k + 1 :]) for k, arg in enumerate(args)))
    if expr.is_Pow:
        base, exponent = expr.args
        slope = of(exponent)
        growth = expr * sp.log(base) * slope if slope != 0 else 0
        return exponent * base ** (exponent - 1) * of(base) + growth
    if isinstance(expr, _SMOOTH):
        return expr.fdiff() * of(expr.args[0])
    if isinstance(expr, sp.Derivative):
        return of(differentiated(scope, expr))
    if isinstance(expr, sp.Piecewise) and all(_is_constant(scope, w, x) for _, w in expr.args):
        return sp.Piecewise(*((of(value), when) for value, when in expr.args))
    if isinstance(expr, (sp.Sum, sp.Product, sp.Integral)):
        return _under_operator(scope, expr, x)
    if all(isinstance(part, sp.Expr) and of(part) == 0 for part in expr.args):
        return sp.S.Zero
    raise Undecided(f"{type(expr).__name__} may not be differentiable in {x.name}")


def _is_constant(scope: Scope, condition: sp.Basic, x: sp.Symbol) -> bool:
    """Whether `condition` is the same for every `x`."""
    sides = (side for relation in condition.atoms(sp.Rel) for side in relation.args)
    return all(derivative(scope, side, x) == 0 for side in sides)


def _under_operator(scope: Scope, expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    body, index, first, last = unnest(expr)
    inner = derivative(scope, body, x) if index != x else sp.S.Zero
    slopes = [derivative(scope, end, x) for end in (first, last)]
    if last == sp.oo and inner != 0:
        # A power series may be differentiated term by term; a Fourier series may not.
        waves = (wave for wave in body.atoms(sp.sin, sp.cos, AppliedUndef) if wave.has(x))
        if body.has(AppliedUndef) and any(waves) or isinstance(expr, sp.Product):
            raise Undecided("this series may not be differentiable term by term")
    if isinstance(expr, sp.Integral):
        result = bound(sp.Integral, inner, index, first, last) if inner != 0 else sp.S.Zero
        for end, slope in ((first, -slopes[0]), (last, slopes[1])):
            result += substitute(body, {index: end}) * slope if slope != 0 else 0
        return result
    if any(slopes):
        raise Undecided("a sum cannot be differentiated in its limits")
    if inner == 0:
        return inner
    if isinstance(expr, sp.Sum):
        return bound(type(expr), inner, index, first, last)
    return expr * bound(sp.Sum, inner / body, index, first, last)


def differentiated(scope: Scope, expr: sp.Derivative) -> sp.Expr:
    result = expr.expr
    for variable, count in expr.variable_count:
        if not (variable.is_Symbol and count.is_Integer):
            raise Undecided("a derivative must be in a symbol, to a numeric order")
        scope.forms.sequences.check_independent(expr.expr, variable)
        for _ in range(count):
            result = derivative(scope, result, variable)
    return result


def derivative_of_form(scope: Scope, ratio: Ratio, x: sp.Symbol) -> Ratio:
    forms = scope.forms
    result = forms.zero
    for atom in forms.varying(ratio, x):
        top = ratio.num.derivative(atom) * ratio.den - ratio.num * ratio.den.derivative(atom)
        slope = scope.but(names={}).normal(derivative(scope, forms.exprs[atom], x))
        result += Ratio.of(top, ratio.den**2) * slope
    return result
