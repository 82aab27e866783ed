"""The sums, products and integrals that remain, as atoms with a standard upper limit."""

from typing import Any

import sympy as sp

from symmakeham.algebra.field import Ratio, constant_term
from symmakeham.notation.nodes import bound, substitute, unnest
from symmakeham.proof.kernel.conditions import require_nonzero
from symmakeham.proof.kernel.scope import (
    LETTERS,
    RunningIntegral,
    RunningProduct,
    RunningSum,
    Scope,
    Undecided,
    product,
)
from symmakeham.proof.kernel.signs import NOT_NEGATIVE, POSITIVE, signs

KINDS: dict[Any, str] = {RunningSum: "sum", RunningProduct: "product", RunningIntegral: "integral"}
MAX_OFFSET = 400


def letter_of(scope: Scope, term: Ratio, index: sp.Symbol) -> tuple[Ratio, sp.Expr, sp.Symbol]:
    """`term` as a steady factor times a letter, in a variable that no sum inside it uses."""
    forms = scope.forms
    factors = (f**count for f, count in forms.factor(term)[1] if index in forms.free(f))
    varying = product(factors, forms.one)
    expr = forms.expression(varying)
    inner = {node.limits[-1][0] for node in expr.atoms(*KINDS)}
    depth = max((LETTERS.index(each) + 1 for each in inner if each in LETTERS), default=0)
    if depth == len(LETTERS):
        raise Undecided(f"sums are nested more than {len(LETTERS)} deep")
    return term / varying, substitute(expr, {index: LETTERS[depth]}), LETTERS[depth]


def split_offset(end: Ratio) -> tuple[Ratio, int]:
    """`end` as a part with no constant term, and a small integer."""
    offset = constant_term(end.num) if end.den.is_one() else 0
    if offset != int(offset) or abs(offset) > MAX_OFFSET:
        return end, 0
    return end - offset, int(offset)


def running(scope: Scope, kind: type, letter: sp.Expr, variable: sp.Symbol, end: Ratio) -> Ratio:
    """The sum, product or integral of `letter` up to `end`: S(n + 1) is S(n) and one term."""
    forms = scope.forms
    is_product = kind is RunningProduct
    anchor, offset = (end, 0) if kind is RunningIntegral else split_offset(end)
    if is_product and letter in forms.hints.compounded.values():
        anchor, offset = end, 0
    if anchor:
        first = 0 if kind is RunningIntegral else 1
        expr = bound(kind, letter, variable, first, forms.expression(anchor))
        value = forms.add(expr, KINDS[kind], argument=anchor)
    else:
        value = forms.one if is_product else forms.zero
    places = range(1, offset + 1) if offset > 0 else range(offset + 1, 1)
    terms = [
        scope.but(names={variable: anchor + place}, auxiliary=True).normal(letter)
        for place in places
    ]
    if not is_product:
        return value + forms.sum(terms) * (1 if offset > 0 else -1)
    for term in terms:
        require_nonzero(scope, term)
    return value * product(terms, forms.one) ** (1 if offset > 0 else -1)


def is_untouched(scope: Scope, node: sp.Expr) -> bool:
    """Whether the names in scope leave the letter of a running atom as it is."""
    letter, variable, _, _ = unnest(node)
    named = (letter.free_symbols - {variable}) & (scope.names.keys() | scope.forms.values.keys())
    return variable in LETTERS and all(scope.normal(each) == scope.variable(each) for each in named)


def factorial(scope: Scope, value: Ratio) -> Ratio:
    forms = scope.forms
    is_natural = scope.guessing or signs(scope, value) <= NOT_NEGATIVE
    if not (scope.is_whole(value) and is_natural):
        raise Undecided(f"{forms.expression(value)} may be negative or fractional in a factorial")
    anchor, offset = split_offset(value)
    if not (scope.guessing or signs(scope, anchor) <= NOT_NEGATIVE):
        anchor, offset = value, 0
    expr = sp.factorial(forms.expression(anchor), evaluate=False)
    atom = forms.add(expr, "factorial", argument=anchor, positive=True) if anchor else forms.one
    if offset >= 0:
        return product((anchor + place for place in range(1, offset + 1)), atom)
    return atom / product((anchor - place for place in range(-offset)), forms.one)


def binomial(scope: Scope, top: Ratio, bottom: Ratio) -> Ratio:
    forms = scope.forms
    count = bottom.integer
    if count is None and scope.is_whole(top) and signs(scope, top) <= NOT_NEGATIVE:
        count = (top - bottom).integer
    if count is not None and count <= MAX_OFFSET:
        factors = ((top - place) / (place + 1) for place in range(count))
        return product(factors, forms.one) if count >= 0 else forms.zero
    if not scope.is_whole(bottom):
        raise Undecided("a binomial coefficient has a lower entry that may not be whole")
    if signs(scope, -bottom) == POSITIVE:
        return forms.zero
    expr = sp.binomial(forms.expression(top), forms.expression(bottom), evaluate=False)
    return forms.add(expr, "binomial", base=top, argument=bottom)
