"""Functions defined by cases: each is resolved by the facts, or the case is split."""

import math

import sympy as sp

from symmakeham.algebra.field import Ratio, terms_of
from symmakeham.algebra.values import SIGNS
from symmakeham.proof.kernel.scope import (
    BOUND,
    INDICES,
    Residue,
    Scope,
    Split,
    Undecided,
    Undefined,
    row,
)
from symmakeham.proof.kernel.signs import NOT_NEGATIVE, POSITIVE, holds, signs

_MAX_STEPS = 400


def truth(scope: Scope, condition: sp.Basic) -> bool:
    if condition in (sp.true, sp.false):
        return bool(condition)
    if isinstance(condition, sp.Rel):
        gap = scope.normal(condition.lhs) - scope.normal(condition.rhs)
        return holds(scope, gap, SIGNS[condition.rel_op])
    if isinstance(condition, sp.Not):
        return not truth(scope, condition.args[0])
    if isinstance(condition, (sp.And, sp.Or)):
        combine = all if isinstance(condition, sp.And) else any
        return combine(truth(scope, part) for part in condition.args)
    if isinstance(condition, sp.ITE):
        return truth(scope, condition.args[1 if truth(scope, condition.args[0]) else 2])
    raise Undecided(f"{condition} is not a comparison")


def piecewise(scope: Scope, expr: sp.Piecewise) -> Ratio:
    for value, when in expr.args:
        if truth(scope, when):
            return scope.normal(value)
    raise Undefined("no case of the Piecewise applies")


def absolute(scope: Scope, value: Ratio) -> Ratio:
    forms = scope.forms
    possible = signs(scope, value)
    if 1 not in possible:
        return -value
    # At a tie either sign will do, so cut as a derivation would: after floor(root).
    index = max(forms.free(value) & set(INDICES), key=INDICES.index, default=None)
    if (
        index is not None
        and (line := forms.linear(value, index))
        and signs(scope, line[0]) == POSITIVE
    ):
        value = -value
    try:
        return value if holds(scope, value, NOT_NEGATIVE) else -value
    except Split:
        varies = bool(forms.free(value) & BOUND)
        if not (
            forms.has(value, "sum", "power")
            and (varies or len(value.num) > 3)
            or varies
            and forms.has(value, "sequence")
        ):
            raise
    # No simple case settles the sign, so the absolute value is an unknown of its own.
    value = Ratio.of(forms.reduced(value.num), forms.reduced(value.den))
    lead = value.num.leading_coefficient()
    expr = sp.Abs(forms.expression(value / lead), evaluate=False)
    return forms.add(expr, "abs", argument=value / lead) * abs(lead)


def extreme(scope: Scope, expr: sp.Expr) -> Ratio:
    best, *others = map(scope.normal, expr.args)
    for other in others:
        spread = absolute(scope, best - other)
        best = (best + other + (spread if isinstance(expr, sp.Max) else -spread)) / 2
    return best


def floor(scope: Scope, value: Ratio) -> Ratio:
    forms = scope.forms
    if (number := value.constant) is not None:
        return forms.number(number.floor())
    scale = math.lcm(*(int(each.q) for each in (*value.num.coeffs(), *value.den.coeffs())))
    top, period = value.top * scale, value.bottom * scale
    if not holds(scope, period, NOT_NEGATIVE):
        top, period = -top, -period
    quotient = forms.zero
    for monomial, coefficient in terms_of(top.num // period.num):
        if all(scope.is_whole_atom(atom) for atom, _ in monomial):
            quotient += forms.monomial(monomial) * int(coefficient.trunc())
    rest = top - quotient * period
    if rest.constant is not None and period.constant is not None:
        return quotient + (rest.constant / period.constant).floor()
    for guess in (0, -1, 1):
        if signs(scope, rest - period * guess) <= NOT_NEGATIVE:
            if signs(scope, period * (guess + 1) - rest) == POSITIVE:
                return quotient + guess
    symbols = [forms.exprs[atom] for atom in sorted(rest.atoms | period.atoms)]
    if period == 1 and len(symbols) == 1 and symbols[0] in scope.real - scope.moduli.keys():
        raise Residue(symbols[0], period)
    if not (scope.is_whole(rest) and scope.is_whole(period) and all(s.is_Symbol for s in symbols)):
        return quotient + _opaque_floor(scope, rest, period)
    for symbol in symbols:
        modulus = scope.moduli.get(symbol)
        is_bounded = modulus is not None and (modulus == period or modulus.integer is not None)
        if not is_bounded and symbol not in forms.free(period):
            raise Residue(symbol, period)
    return quotient + _count_steps(scope, rest, period)


def _count_steps(scope: Scope, rest: Ratio, period: Ratio) -> int:
    count = 0
    for _ in range(_MAX_STEPS):
        if not holds(scope, rest - period * count, NOT_NEGATIVE):
            count -= 1
        elif holds(scope, rest - period * (count + 1), NOT_NEGATIVE):
            count += 1
        else:
            return count
    raise Undecided("a floor takes too many values")


def _opaque_floor(scope: Scope, rest: Ratio, period: Ratio) -> Ratio:
    forms = scope.forms
    if rest.num.leading_coefficient() < 0 and not forms.free(rest) & BOUND:
        mirror = _opaque_floor(scope, -rest, period)
        return -mirror - holds(scope, -rest - mirror * period, POSITIVE)
    expr = sp.floor(forms.expression(rest / period), evaluate=False)
    atom = forms.add(expr, "floor", whole=True)
    if not forms.free(atom) & BOUND and signs(scope.but(rows=()), period) == POSITIVE:
        for fact in (row((rest - period * atom).num), row((period * (atom + 1) - rest).num, True)):
            if fact not in forms.rows:
                forms.rows.append(fact)
    return atom


def modulo(scope: Scope, value: Ratio, period: Ratio) -> Ratio:
    return value - period * floor(scope, value * scope.inverse(period))
