"""Limits: of a normal form as its variable grows, and of a smooth one at a point."""

import math

import sympy as sp
from flint import fmpq
from sympy.core.function import AppliedUndef

from symmakeham.algebra.field import Monomial, Ratio, collect
from symmakeham.notation.domain import DEFAULT_COUNTS, Domain
from symmakeham.notation.nodes import bound, settle, substitute, unnest
from symmakeham.proof import guess
from symmakeham.proof.kernel import powers, running
from symmakeham.proof.kernel.calculus import derivative
from symmakeham.proof.kernel.conditions import (
    assume_decay,
    is_growth_factor,
    modulus,
    require_nonzero,
)
from symmakeham.proof.kernel.scope import (
    Condition,
    Residue,
    Restart,
    RunningSum,
    Scope,
    Split,
    Undecided,
    Undefined,
    row,
)
from symmakeham.proof.kernel.signs import POSITIVE, holds, signs

_TAYLOR_ORDER = 5
_SMALL = sp.Dummy("epsilon")


def limit(scope: Scope, node: sp.Limit) -> Ratio:
    forms = scope.forms
    body, name, target = node.args[:3]
    forms.sequences.check_independent(body, name)
    point = None if target == sp.oo else scope.normal(target)
    if point is None and (compounded := _compounded(settle(body), name)) is not None:
        return scope.normal(compounded)
    if point is None:
        whole = name in DEFAULT_COUNTS | Domain.of(body).counts or body.has(AppliedUndef)
        inner, index = scope.enter(forms.one, None, whole)
    else:
        inner, index = scope.enter(point - fmpq(1, 1000), point + fmpq(1, 1000), whole=False)
    inner = inner.but(limits=inner.limits | {index})
    for _ in range(32):
        try:
            value = inner.naming(name, inner.variable(index)).normal(body)
            break
        except Split as split:
            if index not in forms.free(split.gap):
                raise
            line = forms.linear(split.gap, index)
            if line is None or point is not None or 0 in signs(scope, line[0]):
                raise Undecided("the limit is of a function defined by cases") from None
            sign = 1 if holds(scope, line[0], POSITIVE) else -1  # the sign that it ends up with
            inner = inner.knowing(row(split.gap.num * sign, strict=True))
        except Residue as residue:
            if residue.symbol != index:
                raise
            raise Undecided("the limit is of a step function") from None
    else:
        raise Undecided("the limit is of a function defined by many cases")
    if point is not None:
        return _by_taylor(scope, value, index, forms.expression(point) + _SMALL)
    if any(_has_reciprocal(scope, atom, index) for atom in forms.varying(value, index)):
        return _by_taylor(scope, value, index, 1 / _SMALL)
    return at_infinity(inner, value, index)


def _compounded(expr: sp.Expr, m: sp.Symbol) -> sp.Expr | None:
    """The limit of arithmetic in powers (1 + x/m)^(a m + b), each of which tends to exp(a x)."""
    if not expr.has(m):
        return expr
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        parts = [_compounded(part, m) for part in expr.args]
        return None if None in parts else expr.func(*parts, evaluate=False)
    if not expr.is_Pow or not expr.exp.is_polynomial(m):
        return None
    x, a = sp.expand_mul((expr.base - 1) * m), expr.exp.diff(m)
    return None if x.has(m) or a.has(m) else sp.exp(a * x)


def _has_reciprocal(scope: Scope, atom: int, index: sp.Symbol) -> bool:
    """Whether the atom is like (1 + i)^(1/m)."""
    info = scope.forms.info[atom]
    return info.argument is not None and index in scope.forms.free(info.argument.bottom)


def _by_taylor(scope: Scope, value: Ratio, index: sp.Symbol, near: sp.Expr) -> Ratio:
    """Put each atom as its Taylor polynomial and a bounded remainder, which must drop out."""
    forms = scope.forms
    small = scope.variable(_SMALL)
    origin = scope.but(names={_SMALL: forms.zero}, auxiliary=False)
    series, remainders = {}, set()
    for atom in forms.varying(value, index):
        expr = substitute(forms.exprs[atom], {index: near})
        if forms.info[atom].kind == "symbol":
            series[atom] = scope.but(names={}, guessing=True).normal(expr)
            continue
        if forms.info[atom].kind not in ("power", "log", "turn") or expr.has(AppliedUndef):
            raise Undecided("the limit is of a function that may not be smooth")
        if (base := forms.info[atom].base) is not None:
            require_nonzero(scope, origin.normal(substitute(forms.expression(base), {index: near})))
        remainders.add(remainder := sp.Dummy("theta"))
        series[atom] = scope.variable(remainder) * small**_TAYLOR_ORDER
        for order in range(_TAYLOR_ORDER):
            series[atom] += origin.normal(expr) * small**order / math.factorial(order)
            expr = derivative(scope, expr, _SMALL)
    near_value = scope.but(guessing=True).compose(value, series)
    place = {forms.places[_SMALL]: forms.zero}
    top, bottom = (scope.compose(part, place) for part in (near_value.top, near_value.bottom))
    if forms.is_zero(bottom) or remainders & (forms.free(top) | forms.free(bottom)):
        raise Undecided("the limit may be infinite")
    return top * scope.inverse(bottom)


def geometric_ratio(scope: Scope, term: Ratio, index: sp.Symbol) -> Ratio | None:
    """z, if `term` is a constant times z^index."""
    forms = scope.forms
    varying = forms.varying(term, index)
    for atom in varying:
        info = forms.info[atom]
        if info.kind not in ("power", "turn") or info.argument is None:
            return None
        if forms.linear(info.argument, index) is None or index in forms.free(
            info.base or forms.one
        ):
            return None
    if any(len(collect(poly, varying)) != 1 for poly in (term.num, term.den)):
        return None
    return scope.but(guessing=True).at(term, index, scope.variable(index) + 1) / term


def at_infinity(scope: Scope, value: Ratio, index: sp.Symbol) -> Ratio:
    """Divide above and below by the dominant term below, then take each term's limit."""
    forms = scope.forms
    scope = scope.but(auxiliary=False, names={})
    varying = forms.varying(value, index)
    tops, bottoms = collect(value.num, varying), collect(value.den, varying)
    dominant = _dominant(scope, list(bottoms), index)

    def limit_of(terms: dict[Monomial, object]) -> Ratio:
        return forms.sum(
            [
                Ratio.of(coefficient) * _of_term(scope, forms.monomial(key) / dominant, index)
                for key, coefficient in terms.items()
            ]
        )

    bottom = limit_of(bottoms)
    return limit_of(tops) * scope.but(auxiliary=len(bottoms) == 1).inverse(bottom)


def _dominant(scope: Scope, monomials: list[Monomial], index: sp.Symbol) -> Ratio:
    """A guess at the largest term; a wrong one only makes the limits fail."""
    forms = scope.forms
    if len(monomials) == 1:
        return forms.monomial(monomials[0])

    def size(monomial: Monomial) -> tuple[int, int]:
        growth = degree = 0
        for atom, power in monomial:
            info = forms.info[atom]
            if info.kind == "power":
                base = info.base or forms.number(2)
                known = signs(scope, base - 1)
                grows = known == POSITIVE or (1 in known and is_growth_factor(base))
                growth += power if grows else -power
            degree += power * (info.kind == "symbol")
        return growth, degree

    bare = [tuple(p for p in each if forms.info[p[0]].kind != "sum") for each in monomials]
    for candidate in bare:
        others = (forms.monomial(o) / forms.monomial(candidate) for o in bare if o != candidate)
        if all(_is_known_to_decay(scope, other, index) for other in others):
            return forms.monomial(candidate)
    return forms.monomial(max(bare, key=size))


def _is_known_to_decay(scope: Scope, term: Ratio, index: sp.Symbol) -> bool:
    ratio = geometric_ratio(scope, _growth(scope, term, index)[0], index)
    if ratio is None or scope.forms.has(ratio, "turn"):
        return False
    return signs(scope, 1 - ratio) == POSITIVE and signs(scope, 1 + ratio) == POSITIVE


def _growth(scope: Scope, term: Ratio, index: sp.Symbol) -> tuple[Ratio, int, Ratio]:
    """`term` as a geometric part, a degree in the index, and whatever else varies."""
    forms = scope.forms
    geometric, degree, rest = forms.one, 0, forms.one
    for factor, count in forms.factor(term)[1]:
        varying = forms.varying(factor, index)
        if varying == [forms.places[index]]:
            degree += count * int(factor.num.degrees()[varying[0]])
        elif geometric_ratio(scope, factor, index) is not None:
            geometric *= factor**count
        else:
            rest *= factor**count
    return geometric, degree, rest


def _of_term(scope: Scope, term: Ratio, index: sp.Symbol) -> Ratio:
    """The limit of a monomial."""
    forms = scope.forms
    sums = {}
    for atom in forms.varying(term, index):
        info = forms.info[atom]
        if info.kind == "sum" and info.argument is not None:
            line = forms.linear(info.argument, index)
            letter, variable, _, _ = unnest(forms.exprs[atom])
            if line is None or signs(scope, line[0]) != POSITIVE or index in letter.free_symbols:
                raise Undecided("the limit is of a sum whose terms change with it")
            sums[atom] = series(scope, letter, variable)
    rest = scope.compose(term, dict.fromkeys(sums, forms.one))
    factor = scope.compose(term / rest, sums)
    if rest == 1:
        return factor
    if forms.expression(rest).has(AppliedUndef):
        return factor * _of_arbitrary(scope, rest, index)
    _require_vanishing(scope, rest, index, slowest=-1)
    return forms.zero


def _require_vanishing(scope: Scope, term: Ratio, index: sp.Symbol, slowest: int) -> None:
    """`term` must fall geometrically, or as a power of the index no higher than `slowest`."""
    forms = scope.forms
    geometric, degree, rest = _growth(scope, term, index)
    ratio = geometric_ratio(scope, geometric, index)
    assert ratio is not None
    kinds = []
    for factor, count in forms.factor(rest)[1]:
        atom = forms.as_atom(factor)
        if index not in forms.free(factor):
            continue
        info = forms.info[atom] if atom is not None else None
        inside = None if info is None else info.base if info.kind == "power" else info.argument
        line = None if inside is None else forms.linear(inside, index)
        if not (info and line and signs(scope, line[0]) == POSITIVE):
            raise Undecided("the limit of this term is not known")
        if info.kind == "factorial" and count < 0:
            kinds.append("factorial")
        elif info.kind == "log" or (
            info.kind == "power" and index not in forms.free(info.argument or forms.one)
        ):
            kinds.append("slow")
        else:
            raise Undecided("the limit of this term is not known")
    if "factorial" in kinds:
        return
    size = modulus(scope, ratio)
    if forms.is_zero(size - 1):
        if kinds or degree > slowest:
            raise (Undecided if kinds else Undefined)("the series diverges")
    else:
        assume_decay(scope, ratio)


def _of_arbitrary(scope: Scope, term: Ratio, index: sp.Symbol) -> Ratio:
    """The terms of a convergent series vanish. Any other limit is an unknown that must exist."""
    forms = scope.forms
    if index in scope.real:
        raise Undecided("the limit is of an arbitrary function")
    free, t = scope.but(guessing=True), scope.variable(index)
    shift = guess.standard_index(free, term, index)[0] - t
    if index not in forms.free(shift) and scope.is_whole(shift):  # a shift keeps the limit
        term = free.at(term, index, t + shift)
    factor, letter, variable = running.letter_of(scope, term, index)
    if letter in forms.hints.convergent:
        _converges(scope, letter, variable)
        return forms.zero
    expr = sp.Limit(letter, variable, sp.oo)
    forms.conditions.append(Condition(sp.Lt(sp.Abs(expr, evaluate=False), sp.oo, evaluate=False)))
    return factor * forms.add(expr, "limit")


def _converges(scope: Scope, letter: sp.Expr, variable: sp.Symbol) -> Ratio:
    forms = scope.forms
    expr = bound(RunningSum, letter, variable, 1, sp.oo)
    forms.conditions.append(Condition(sp.Lt(sp.Abs(expr, evaluate=False), sp.oo, evaluate=False)))
    return forms.add(expr, "sum")


def series(scope: Scope, letter: sp.Expr, variable: sp.Symbol) -> Ratio:
    """The sum of `letter` from 1 to infinity."""
    forms = scope.forms
    if letter.has(AppliedUndef):
        if letter not in forms.hints.convergent:
            forms.hints.convergent.add(letter)
            raise Restart
        return _converges(scope, letter, variable)
    inner, index = scope.enter(forms.one, None)
    value = inner.variable(index)
    term = inner.but(names={variable: value}, guessing=True).normal(letter)
    geometric, degree, rest = _growth(inner, term, index)
    ratio = geometric_ratio(inner, geometric, index)
    assert ratio is not None
    is_real = not forms.has(ratio, "turn")
    is_logarithm = term == geometric / value and is_real
    _require_vanishing(inner, term, index, slowest=-1 if is_logarithm and ratio == -1 else -2)
    if is_logarithm:
        return -powers.log(scope, 1 - ratio)
    factorial = inner.but(names={}).normal(sp.factorial(index))
    if is_real and degree >= 0 and term == geometric * value**degree / factorial:
        # The sum from 0 of t^k z^t / t! is exp(z) times a polynomial in Stirling's numbers.
        stirling = sp.functions.combinatorial.numbers.stirling
        poly = forms.sum([ratio**k * int(stirling(degree, k)) for k in range(degree + 1)])
        return powers.exp(scope, ratio) * poly - int(degree == 0)
    return forms.add(bound(RunningSum, letter, variable, 1, sp.oo), "sum")
