"""The envelope of an expression in its index, from a given date on."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce

import mpmath
import sympy as sp
from flint import acb, arb

from symmakeham.algebra.terms import in_elementary_functions
from symmakeham.algebra.values import Number
from symmakeham.balls import middle
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.meanings import SIGNS, SMOOTH, STAIR, SWITCH, Smooth, Switch
from symmakeham.notation.symbols.nodes import (
    BINDERS,
    Notation,
    Written,
    bound,
    substitute,
    term_by_term,
    unnest,
)
from symmakeham.numeric.reference.envelopes import (
    EITHER_SIGN,
    NOUGHT,
    SHARE,
    Envelope,
    Interval,
    Unbounded,
    exponential,
    hull,
    intervals,
)

_WRITTEN_OUT = 400  # terms; an inner sum of no more is bounded term by term


def as_interval(number: Number) -> Interval:
    if isinstance(number, acb) or not arb(number).is_finite():
        raise Unbounded
    return intervals.mpf([middle(arb(number).lower()), middle(arb(number).upper())])


def as_ball(interval: Interval) -> arb:
    low, high = (arb(mpmath.mp.make_mpf(end)) for end in interval._mpi_)
    return low.union(high)


@dataclass(frozen=True)
class Tail:
    """`value` gives the number for an expression that does not hold the index."""

    index: sp.Symbol
    start: int
    value: Callable[[sp.Expr], Number]

    def steady(self, size: Interval | int) -> Envelope:
        return Envelope(self.start, intervals.mpf(size))

    def __call__(self, expr: sp.Expr) -> Envelope:
        if expr == self.index:
            return Envelope.of_time(self.start)
        if self.index not in expr.free_symbols:
            return self.steady(as_interval(self.value(expr)))
        if expr.is_Add:
            return self.added(expr)
        if expr.is_Mul:
            return reduce(Envelope.__mul__, map(self, expr.args))
        if expr.is_Pow:
            return self.power(*expr.args)
        if isinstance(expr, (Notation, Written)):
            return self(expr.closed_form())
        if isinstance(expr, sp.Piecewise):
            return self.cases(expr)
        if isinstance(expr, BINDERS):
            return self.running(expr)
        if isinstance(expr, Listed) and (self(expr.place) - len(expr.args[1])).sign == 1:
            return self(substitute(expr, {self.index: self.start}))
        if (simpler := in_elementary_functions(expr)) is not None:
            return self(simpler)
        return self.function(expr)

    def added(self, expr: sp.Add) -> Envelope:
        """A floor is its argument less a share, so that t - floor(t) is seen to be bounded."""
        smooth, slack = sp.S.Zero, self.steady(0)
        for term in expr.args:
            number, step = term.as_coeff_Mul()
            if isinstance(step, (sp.floor, sp.ceiling)):
                term = number * step.args[0]
                slack += self(-number if isinstance(step, sp.floor) else number) * SHARE
            smooth += term
        return reduce(Envelope.__add__, map(self, sp.Add.make_args(smooth)), slack)

    def function(self, expr: sp.Expr) -> Envelope:
        kind = type(expr)
        if kind in SMOOTH and kind not in (sp.exp, sp.log):
            return self.smooth(SMOOTH[kind], expr.args[0])
        if isinstance(expr, Listed) or not all(isinstance(x, sp.Expr) for x in expr.args):
            raise Unbounded
        args = list(map(self, expr.args))
        if kind in SWITCH:
            if SWITCH[kind].takes_many:
                return reduce(lambda a, b: self.choice(SWITCH[kind], a, b), args)
            return self.choice(SWITCH[kind], *args)
        if kind is sp.Mod:
            return args[1] * SHARE
        if kind in STAIR:
            return STAIR[kind].value(STAIR[kind].argument(*args) - self.steady(SHARE), *args)
        if kind in (sp.exp, sp.log):
            return args[0].exp() if kind is sp.exp else args[0].log()
        if kind is sp.factorial:  # log x! lies between x log x - x and x log x + 1
            return (args[0] * (args[0].log() - self.steady(SHARE)) + self.steady(SHARE)).exp()
        if kind is sp.binomial and args[0].sign == 1:
            return (args[0] * intervals.log(2)).exp() * EITHER_SIGN
        if kind is sp.harmonic and len(args) == 1:
            return args[0].log() + self.steady(SHARE)
        raise Unbounded

    def smooth(self, function: Smooth, argument: sp.Expr) -> Envelope:
        most = intervals.inf if function.bound is None else function.bound
        found = intervals.mpf([-most, most])
        with suppress(Unbounded):
            taken = self(argument).values()
            if abs(taken).b < intervals.inf:
                found = as_interval(getattr(as_ball(taken), function.name)())
            elif function.rises and taken.a > -intervals.inf:
                least = as_interval(getattr(as_ball(taken.a), function.name)())
                found = hull(least, found.b)
        if abs(found).b == intervals.inf:
            raise Unbounded
        return self.steady(found)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Envelope:
        if exponent.is_Integer:
            return self(base) ** int(exponent)
        if self.index not in exponent.free_symbols:
            times = self(exponent).size
            return self(base) ** (int(times) if intervals.isint(times) else times)
        grown, times = self(base), self(exponent)
        if grown.sign == 0 and times.sign == 1:
            return grown
        size = (times * abs(grown).log()).exp()
        return size if grown.sign == 1 else size * EITHER_SIGN

    def choice(self, switch: Switch, *args: Envelope) -> Envelope:
        below, at, above = switch.cases(*args)
        cases = [args[0].constant(each) for each in (below, below if at is None else at, above)]
        if (sign := switch.gap(*args).sign) is not None:
            return cases[sign + 1]
        return reduce(Envelope.__or__, cases)

    def cases(self, expr: sp.Piecewise) -> Envelope:
        possible = []
        for value, when in expr.args:
            if (truth := self.holds(when)) is not False:
                possible.append(self(value))
            if truth:
                break
        if not possible:
            raise Unbounded
        return reduce(Envelope.__or__, possible)

    def holds(self, condition: sp.Basic) -> bool | None:
        """None where it may be true at some dates and false at others."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.Rel):
            try:
                sign = (self(condition.lhs) - self(condition.rhs)).sign
            except Unbounded:
                return None
            return None if sign is None else sign in SIGNS[condition.rel_op]
        if not isinstance(condition, (sp.And, sp.Or)):
            return None
        truths, decisive = list(map(self.holds, condition.args)), isinstance(condition, sp.Or)
        if decisive in truths:
            return decisive
        return None if None in truths else not decisive

    def running(self, node: sp.Expr) -> Envelope:
        """A sum up to h(t) is h(t) times a weighted mean: of its terms so far, and later ones."""
        body, inner, first, last = unnest(node)
        count = last - first + 1
        if count.is_Integer and count <= _WRITTEN_OUT and not isinstance(node, sp.Integral):
            return self(term_by_term(node))
        if self.index in (body.free_symbols - {inner}) | first.free_symbols:
            raise Unbounded
        reach = self(last)
        if not (reach.is_linear and reach.size.a >= hull(self(first).size, SHARE).b):
            raise Unbounded
        done = int(reach.size.a)
        so_far = self(bound(type(node), body, inner, first, sp.Integer(done)))
        term = replace(self, index=inner, start=done)(body)
        if not isinstance(node, sp.Product):
            return self._accumulated(so_far, term, reach)
        if so_far.sign == 0:
            return so_far
        size = self._accumulated(abs(so_far).log(), abs(term).log(), reach).exp()
        return size if so_far.sign == term.sign == 1 else size * EITHER_SIGN

    def _accumulated(self, so_far: Envelope, term: Envelope, reach: Envelope) -> Envelope:
        growth = hull(NOUGHT, term.growth)
        head_start = exponential(growth * SHARE * (reach.size.b - term.start))
        later = Envelope(self.start, term.size * head_start, growth * reach.size.b / self.start)
        return reach * (so_far * (1 / intervals.mpf(term.start)) | later)
