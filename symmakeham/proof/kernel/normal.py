"""The normal form of each kind of expression."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.field import Ratio
from symmakeham.notation.nodes import Factors, Listed, Notation, Terms, total
from symmakeham.proof.kernel import limits, powers, ranges, running, steps
from symmakeham.proof.kernel.calculus import differentiated
from symmakeham.proof.kernel.scope import Scope, Undecided, Undefined, product
from symmakeham.proof.kernel.signs import POSITIVE, ZERO, holds

_GOLDEN = (1 + sp.sqrt(5)) / 2
_INDEX = sp.Dummy("k")


def normal(scope: Scope, expr: sp.Basic) -> Ratio:
    forms = scope.forms
    if expr.is_Symbol:
        for values in (scope.names, forms.values):
            if expr in values:
                return values[expr]
        return scope.variable(expr)
    if expr.is_Rational:
        return forms.number(expr)
    if isinstance(expr, (sp.Add, Terms)):
        return forms.sum([scope.normal(part) for part in expr.args])
    if isinstance(expr, (sp.Mul, Factors)):
        return product(map(scope.normal, expr.args), forms.one)
    if expr.is_Pow:
        return powers.power(scope, scope.normal(expr.base), scope.normal(expr.exp), expr.base)
    if isinstance(expr, Notation):
        if hasattr(expr, "definition") and not scope.normal(expr.args[1]):
            return scope.normal(expr.func(expr.args[0], 0, *expr.args[2:]))
        return scope.normal(expr.closed_form())
    if isinstance(expr, (sp.Sum, sp.Product, sp.Integral)):
        return ranges.binder(scope, expr)
    if isinstance(expr, AppliedUndef):
        return forms.sequences.value(scope, expr.name, [scope.normal(part) for part in expr.args])
    if type(expr) in _OF_VALUES:
        return _OF_VALUES[type(expr)](scope, *map(scope.normal, expr.args))
    if type(expr) in _OF_NODES:
        return _OF_NODES[type(expr)](scope, expr)
    if type(expr) in _MEANINGS:
        return scope.normal(_MEANINGS[type(expr)](*expr.args))
    if expr in (sp.zoo, sp.nan):
        raise Undefined("it divides by zero")
    raise Undecided(f"the checker has no rule for {expr if expr.is_Atom else type(expr).__name__}")


def _exponential(scope: Scope, expr: sp.exp) -> Ratio:
    if expr.args[0].has(sp.I):  # only the kernel's own atoms are complex
        return powers.turn(scope, scope.normal(sp.expand_mul(expr.args[0] / sp.I)))
    return powers.exp(scope, scope.normal(expr.args[0]))


def _listed(scope: Scope, expr: Listed) -> Ratio:
    place = scope.normal(expr.place).integer
    if place is None:
        raise Undecided("a list is read at a place that is not a number")
    return scope.normal(Listed(*expr.args[:2], place, 1))


def _derivative(scope: Scope, expr: sp.Derivative) -> Ratio:
    scope.normal(expr.expr)  # it must be defined, and its series must converge
    return scope.normal(differentiated(scope, expr))


def _subs(scope: Scope, expr: sp.Subs) -> Ratio:
    values = dict(zip(expr.variables, map(scope.normal, expr.point), strict=True))
    return scope.but(names={**scope.names, **values}).normal(expr.expr)


def _sign(scope: Scope, value: Ratio) -> Ratio:
    return scope.forms.number(
        0 if holds(scope, value, ZERO) else 2 * holds(scope, value, POSITIVE) - 1
    )


def _heaviside(scope: Scope, value: Ratio, middle: Ratio) -> Ratio:
    return middle if holds(scope, value, ZERO) else (_sign(scope, value) + 1) / 2


def _binet(sign: int, scale: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
    def meaning(place: sp.Expr) -> sp.Expr:
        rising = sp.Pow(Terms(_GOLDEN, 0), place)
        return Factors(scale, Terms(rising, Factors(sign, (-1) ** place, sp.Pow(rising, -1))))

    return meaning


def _opaque(function: type) -> Callable[[Scope, Ratio], Ratio]:
    return lambda scope, value: scope.forms.add(
        function(scope.forms.expression(value), evaluate=False), "opaque"
    )


_OF_VALUES: dict[type, Callable[..., Ratio]] = {
    sp.log: powers.log,
    sp.sin: powers.sine,
    sp.cos: powers.cosine,
    sp.Abs: steps.absolute,
    sp.sign: _sign,
    sp.Heaviside: _heaviside,
    sp.KroneckerDelta: lambda scope, a, b: scope.forms.number(int(holds(scope, a - b, ZERO))),
    sp.floor: steps.floor,
    sp.ceiling: lambda scope, value: -steps.floor(scope, -value),
    sp.Mod: steps.modulo,
    sp.factorial: running.factorial,
    sp.binomial: running.binomial,
    sp.atan: _opaque(sp.atan),
    type(sp.pi): lambda scope: scope.forms.add(sp.pi, "constant", positive=True),
    type(sp.E): lambda scope: powers.exp(scope, scope.forms.one),
    type(sp.I): lambda scope: powers.half_turns(scope, scope.normal(sp.S.Half)),
}
_OF_NODES: dict[type, Callable[[Scope, Any], Ratio]] = {
    sp.exp: _exponential,
    sp.Piecewise: steps.piecewise,
    sp.Min: steps.extreme,
    sp.Max: steps.extreme,
    sp.Limit: limits.limit,
    sp.Derivative: _derivative,
    sp.Subs: _subs,
    Listed: _listed,
}
_MEANINGS: dict[type, Callable[..., sp.Expr]] = {
    sp.tan: lambda x: Factors(sp.sin(x), 1 / sp.cos(x)),
    sp.cosh: lambda x: (sp.exp(x) + sp.exp(-x)) / 2,
    sp.sinh: lambda x: (sp.exp(x) - sp.exp(-x)) / 2,
    sp.tanh: lambda x: (sp.exp(x) - sp.exp(-x)) / (sp.exp(x) + sp.exp(-x)),
    sp.fibonacci: _binet(-1, sp.sqrt(5) / 5),
    sp.lucas: _binet(1, sp.S.One),
    sp.harmonic: lambda last, order=1: total(_INDEX**-order, _INDEX, 1, last),
    sp.polylog: lambda order, z: total(Factors(z**_INDEX, _INDEX**-order), _INDEX, 1, sp.oo),
}
