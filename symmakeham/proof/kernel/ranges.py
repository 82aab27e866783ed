"""Sums, products and integrals over a range.

Each is reduced by the fundamental theorem. `guess` proposes an antidifference F, which is
accepted only if F(t) - F(t - 1) is the term, exactly; the sum is then F(last) - F(first - 1).
Where the term is defined by cases, the range is cut at the breakpoint or into whole cycles.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import sympy as sp

from symmakeham.algebra.field import Ratio, collect
from symmakeham.notation.nodes import Listed, outermost, settle, total, unnest
from symmakeham.proof import guess
from symmakeham.proof.kernel import limits, powers, running, steps
from symmakeham.proof.kernel.calculus import derivative_of_form
from symmakeham.proof.kernel.conditions import require_nonzero
from symmakeham.proof.kernel.scope import (
    BOUND,
    Residue,
    RunningIntegral,
    RunningProduct,
    RunningSum,
    Scope,
    Split,
    Undecided,
    product,
    row,
)
from symmakeham.proof.kernel.signs import NOT_NEGATIVE, POSITIVE, holds, signs

Body = Callable[[Scope, Ratio], Ratio]
_ALWAYS_WRITTEN_OUT, _MAX_WRITTEN_OUT = 2, 2_000


@dataclass(frozen=True)
class Range:
    """`kind` of `body` from `first` to `last`, where None is infinity and the length is >= 0."""

    kind: type
    body: Body
    first: Ratio
    last: Ratio | None
    modulus: Ratio | None = None  # set where the index is a remainder

    @property
    def step(self) -> int:
        return int(self.kind is not RunningIntegral)


def binder(scope: Scope, node: sp.Expr) -> Ratio:
    """The normal form of a Sum, Product or Integral. A reversed sum is empty."""
    forms = scope.forms
    kind = next(each for each in running.KINDS if isinstance(node, each.__base__))
    expr, index, low, high = unnest(node)
    first, last = scope.normal(low), None if high == sp.oo else scope.normal(high)
    span = Range(kind, lambda inner, value: inner.naming(index, value).normal(expr), first, last)
    if isinstance(node, kind) and last is not None:
        if running.is_untouched(scope, node):
            return running.running(scope, kind, expr, index, last)
        if not signs(scope, last) <= NOT_NEGATIVE:
            return _by_antidifference(scope, span, scope.enter(None, None, bool(span.step)))
    if span.step and not all(scope.is_whole(end) for end in (first, last) if end is not None):
        raise Undecided("a limit of a sum may not be a whole number")
    if last is not None and not _in_order(scope, last - first + span.step):
        if span.step:
            return _combine(scope, kind, [])
        return -reduce(scope, replace(span, first=last, last=first))
    if kind is RunningSum and last is not None and (swapped := _swapped(scope, node)) is not None:
        return forms.sum([scope.normal(part) for part in swapped])
    return reduce(scope, span)


def _in_order(scope: Scope, length: Ratio) -> bool:
    try:
        return holds(scope, length, NOT_NEGATIVE)
    except Split as split:
        split.ordering = not scope.forms.free(length) & BOUND and not scope.auxiliary
        raise


def _combine(scope: Scope, kind: type, parts: list[Ratio]) -> Ratio:
    return product(parts, scope.forms.one) if kind is RunningProduct else scope.forms.sum(parts)


def reduce(scope: Scope, span: Range) -> Ratio:
    length = None if span.last is None else span.last - span.first + span.step
    if length is not None and 1 not in signs(scope, length):
        return _combine(scope, span.kind, [])
    count = length.integer if length is not None and span.step else None
    if count is not None and count <= _ALWAYS_WRITTEN_OUT:
        return _written_out(scope, span, count)
    inner, index = scope.enter(span.first, span.last, bool(span.step))
    if span.modulus is not None:
        inner.moduli = {**inner.moduli, index: span.modulus}
    try:
        try:
            return _by_antidifference(scope, span, (inner, index))
        except Split as split:
            if index not in scope.forms.free(split.gap):
                raise
            return _cut(scope, span, index, split)
        except Residue as residue:
            if residue.symbol != index:
                raise
            return _by_cycles(scope, span, residue.modulus)
    except Undecided:
        if count is None or count > _MAX_WRITTEN_OUT:
            raise
        return _written_out(scope, span, count)


def _written_out(scope: Scope, span: Range, count: int) -> Ratio:
    return _combine(scope, span.kind, [span.body(scope, span.first + k) for k in range(count)])


def _by_antidifference(scope: Scope, span: Range, entered: tuple[Scope, sp.Symbol]) -> Ratio:
    forms = scope.forms
    inner, index = entered
    value = inner.variable(index)
    term, known = span.body(inner, value), forms.zero
    if span.kind is RunningSum and forms.has(term, "binomial"):
        term, known = _binomial_theorem(scope, span, term, index)
    inner = inner.but(auxiliary=True, names={})
    found = guess.antidifference(inner.but(guessing=True), span.kind, term, index)
    if span.kind is RunningIntegral:
        found = inner.normal(forms.expression(found))  # it must be defined all along the range
        excess = derivative_of_form(inner, found, index) - term
    else:
        require_nonzero(inner, found.bottom)
        before = inner.at(found, index, value - 1)
        if span.kind is RunningProduct:
            require_nonzero(inner.but(auxiliary=scope.auxiliary), term)
            require_nonzero(inner, before)
        excess = found - (before * term if span.kind is RunningProduct else before + term)
    if not forms.is_zero(excess):
        raise Undecided("no antidifference was found")
    start = scope.at(found, index, span.first - span.step)
    if span.last is None:
        end = limits.at_infinity(inner, found, index)
    else:
        end = scope.at(found, index, span.last)
    return end * scope.inverse(start) if span.kind is RunningProduct else end - start + known


def _cut(scope: Scope, span: Range, index: sp.Symbol, split: Split) -> Ratio:
    """Cut the range where `split.gap` changes sign."""
    forms = scope.forms
    line = forms.linear(split.gap, index)
    if line is None:
        turns = [forms.info[atom] for atom in forms.varying(split.gap, index)]
        if span.step and span.modulus is None and all(each.kind == "turn" for each in turns):
            return _by_cycles(scope, span, forms.number(2 * forms.hints.half_turn))
        raise Undecided(f"the sign of {forms.expression(split.gap)} varies within the range")
    slope, rest = line
    if holds(scope, slope, frozenset({0})):
        raise Undecided("a breakpoint has no slope")
    rising = holds(scope, slope, POSITIVE)
    root = -rest / slope
    if not span.step:
        ends = [root]
    else:
        below, up_to = -steps.floor(scope, -root) - 1, steps.floor(scope, root)
        ends = [below, up_to] if split.exact else [below if rising else up_to]
    # Each part is told the sign that the gap has there, so the same question cannot return.
    direction = 1 if rising else -1
    facts = [
        [(-direction, rising or split.exact or not span.step)],
        *[[(1, False), (-1, False)]] * (len(ends) - 1),
        [(direction, not rising or split.exact or not span.step)],
    ]
    parts, first = [], span.first
    for end, known in zip([*ends, None], facts, strict=True):
        last = span.last if end is None else _clamped(scope, end, first - span.step, span.last)

        def body(inner: Scope, value: Ratio, known: list[tuple[int, bool]] = known) -> Ratio:
            gap = slope * value + rest
            rows = (row(gap.num * sign, strict) for sign, strict in known if gap.den.is_one())
            return span.body(inner.knowing(*rows), value)

        parts.append(reduce(scope, replace(span, body=body, first=first, last=last)))
        first = first if last is None else last + span.step
    return _combine(scope, span.kind, parts)


def _clamped(scope: Scope, end: Ratio, lowest: Ratio, highest: Ratio | None) -> Ratio:
    if signs(scope, lowest - end) <= NOT_NEGATIVE or not holds(scope, end - lowest, NOT_NEGATIVE):
        return lowest
    if highest is None:
        return end
    if signs(scope, end - highest) <= NOT_NEGATIVE or not holds(scope, highest - end, NOT_NEGATIVE):
        return highest
    return end


def _by_cycles(scope: Scope, span: Range, period: Ratio) -> Ratio:
    """Put the index as first + period q + j: whole cycles, and then a part of one."""
    forms = scope.forms
    ends = (end for end in (span.first, span.last) if end is not None)
    if scope.depth > 8 or not (span.step or (period == 1 and all(map(scope.is_whole, ends)))):
        raise Undecided("the steps of this term cannot be separated")

    def part(outer: Scope, cycle: Ratio, length: Ratio) -> Ratio:
        def body(inner: Scope, place: Ratio) -> Ratio:
            term = span.body(inner, span.first + period * cycle + place)
            if span.last is None:  # 1 - 1 + 1 - ... converges only in brackets
                [counter] = forms.free(cycle)
                limit = limits.at_infinity(inner, term, counter)
                if not forms.is_zero(limit - int(span.kind is RunningProduct)):
                    raise Undecided("the series diverges")
            return term

        return reduce(outer, Range(span.kind, body, forms.zero, length - span.step, period))

    kind = span.kind if span.step else RunningSum
    whole = Range(kind, lambda outer, cycle: part(outer, cycle, period), forms.zero, None)
    if span.last is None:
        return reduce(scope, whole)
    length = span.last - span.first + span.step
    cycles = steps.floor(scope, length / period)
    scope = scope.knowing(row(cycles.num))
    parts = [reduce(scope, replace(whole, last=cycles - 1))]
    return _combine(scope, span.kind, [*parts, part(scope, cycles, length - cycles * period)])


def _binomial_theorem(
    scope: Scope, span: Range, term: Ratio, index: sp.Symbol
) -> tuple[Ratio, Ratio]:
    """Take out of `term` each part binomial(N, k) z^k, whose sum over 0..N is (1 + z)^N."""
    forms = scope.forms
    known, rest = forms.zero, term
    guessing = scope.but(guessing=True, depth=scope.depth + 1)
    for monomial, coefficient in collect(term.num, forms.varying(term, index)).items():
        part = forms.monomial(monomial) * Ratio.of(coefficient) / term.bottom
        for atom, exponent in monomial:
            info = forms.info[atom]
            if (info.kind, exponent, info.argument) != ("binomial", 1, scope.variable(index)):
                continue
            order, weight = info.base, part / forms.generator(atom)
            assert order is not None
            ratio = limits.geometric_ratio(guessing, weight, index)
            before = span.first.integer
            after = None if span.last is None else (order - span.last).integer
            if ratio is None or before is None or after is None:
                continue
            if before not in range(9) or after not in range(9):
                continue
            if index in forms.free(order) or not signs(scope, order) <= NOT_NEGATIVE:
                continue
            missing = [forms.number(k) for k in range(before)] + [order - k for k in range(after)]
            known += scope.at(weight, index, forms.zero) * powers.power(scope, ratio + 1, order)
            known -= forms.sum([scope.at(part, index, place) for place in missing])
            rest -= part
    return rest, known


def _swapped(scope: Scope, node: sp.Expr) -> list[sp.Expr] | None:
    """A finite sum of binomial(N, k) times a sum, with the order of summation reversed."""
    body, index, first, last = unnest(node)
    if not (body.has(sp.binomial) and body.has(sp.Sum)) or body.has(Listed):
        return None
    factors = sp.Mul.make_args(settle(body))
    sums = [factor for factor in factors if type(factor) is sp.Sum]
    rest = sp.Mul(*(factor for factor in factors if factor not in sums))
    if len(sums) != 1 or not any(part.has(index) for part in outermost(rest, sp.binomial)):
        return None
    inner, other, low, high = unnest(sums[0])
    outside = rest.free_symbols | first.free_symbols | last.free_symbols | {index}
    if index in low.free_symbols | high.free_symbols or other in outside:
        return None
    there, variable = scope.enter(scope.normal(first), scope.normal(last))
    there.naming(index, there.variable(variable)).normal(body)  # each inner sum must converge
    return [total(total(rest * inner, index, first, last), other, low, high)]
