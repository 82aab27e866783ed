"""Derivatives of definitions, taken inside their sums, so that they hold at every rate.

A sum of f(t) = p(t) z^t up to b is the integral up to b of a density q, whose mean over each
period is f. So q(b) is the slope in b of the sum's closed form, and q divides by nothing but the
integral of z^-s over one period.

>>> from symmakeham.notation.symbols.domain import Domain
>>> n, r, t = sp.symbols("n r t")
>>> value = total(discount_factor(r) ** t, t, 1, n)
>>> Slopes(r).of(value, Order(Domain(), assuming=False))
Sum(-t*discount_factor(r)**(t + 1), (t, 1, n))
"""

from dataclasses import dataclass, field
from math import comb

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.terms import Term, polynomial, terms
from symmakeham.notation.symbols import actuarial
from symmakeham.notation.symbols.actuarial import Annuity, discount_factor
from symmakeham.notation.symbols.guards import NotNegative
from symmakeham.notation.symbols.lists import Listed, listed
from symmakeham.notation.symbols.meanings import STEPS, SWITCH, gaps, sides
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import (
    BINDERS,
    Notation,
    Written,
    bound,
    cases,
    power,
    rewrite,
    substitute,
    total,
    unnest,
)


@dataclass
class Slopes:
    """Differentiates in `x`, and collects what the result `needs`: to be clear of each kink.

    Raises NoClosedForm where `x` is in a limit of a sum that has no density.
    """

    x: sp.Symbol
    needs: list[sp.Rel] = field(default_factory=list)

    def of(self, expr: sp.Expr, order: Order) -> sp.Expr:
        if expr == self.x or self.x not in expr.free_symbols:
            return sp.Integer(expr == self.x)
        if expr.is_Add:
            return sp.Add(*(self.of(term, order) for term in expr.args))
        if expr.is_Mul:
            parts = expr.args
            return sp.Add(
                *(
                    sp.Mul(*parts[:place], self.of(part, order), *parts[place + 1 :])
                    for place, part in enumerate(parts)
                )
            )
        if expr.is_Pow:
            return self._of_power(expr.base, expr.exp, order)
        if isinstance(expr, BINDERS):
            return self._of_binder(expr, order)
        if isinstance(expr, (Notation, Written)):
            return self._of_symbol(expr, order)
        if isinstance(expr, (sp.Piecewise, *SWITCH, *STEPS)):
            return self._of_cases(expr, order)
        return self._of_call(expr, order)

    def _of_power(self, base: sp.Expr, exponent: sp.Expr, order: Order) -> sp.Expr:
        if isinstance(base, discount_factor):
            rate = base.args[0]
            by_base = sp.Mul(-1, exponent, base ** (exponent + 1), self.of(rate, order))
            log = -actuarial.force_of_interest(rate)
        else:
            by_base = sp.Mul(exponent, power(base, exponent - 1), self.of(base, order))
            log = sp.log(base)
        return by_base + power(base, exponent) * log * self.of(exponent, order)

    def _of_call(self, call: sp.Expr, order: Order) -> sp.Expr:
        if isinstance(call, Listed) and not call.args[2].has(self.x):
            name, values, place, first = call.args
            slopes = [self.of(value, order) for value in values]
            return listed(f"{name.name}_{self.x}", slopes, place, first, type(call))
        if isinstance(call, (Listed, AppliedUndef, sp.fibonacci, sp.lucas, sp.factorial)):
            raise NoClosedForm
        names = [sp.Dummy(real=True) for _ in call.args]
        general, back = call.func(*names), dict(zip(names, call.args, strict=True))
        slopes = [
            substitute(general.diff(name), back) * self.of(part, order)
            for name, part in back.items()
            if part.has(self.x)
        ]
        return sp.Add(*slopes)

    def _of_symbol(self, symbol: sp.Expr, order: Order) -> sp.Expr:
        if isinstance(symbol, discount_factor):
            return self._of_power(symbol, sp.S.One, order)
        if isinstance(symbol, NotNegative):
            self.needs.append(sp.Ge(self.in_general(symbol.args[0], order), 0, evaluate=False))
        if isinstance(symbol, Annuity):
            term, rate, frequency, deferred = symbol.args
            if isinstance(symbol, actuarial.accumulation) and term.could_extract_minus_sign():
                return -self.of(actuarial.annuity(-term, rate, frequency, deferred), order)
            is_counted = symbol.timing == "continuous" or order.domain.is_whole(term * frequency)
            if is_counted and order.is_known(term) or term == sp.oo:
                return self.of(symbol.definition(), order)
        return self.of(symbol.closed_form(), order)

    def _of_cases(self, expr: sp.Expr, order: Order) -> sp.Expr:
        if isinstance(expr, STEPS):
            if isinstance(expr, sp.Mod):
                return self.of(
                    expr.args[0] - expr.args[1] * sp.floor(sp.Mul(expr.args[0], 1 / expr.args[1])),
                    order,
                )
            self._avoid([expr - expr.args[0]], order)
            return sp.S.Zero
        if isinstance(expr, sp.Piecewise):
            self._avoid([gap for _, when in expr.args for gap in gaps(when)], order)
            return cases((self.of(value, order), when) for value, when in self._wide(expr, order))
        gap, (below, _, above) = sides(expr)
        self._avoid([gap], order)
        is_below = sp.Lt(gap, 0, evaluate=False)
        return cases([(self.of(below, order), is_below), (self.of(above, order), sp.true)])

    def in_general(self, expr: sp.Expr, order: Order) -> sp.Expr:
        return rewrite(expr, lambda x: cases(self._wide(x, order)) if x.is_Piecewise else x)

    def _wide(self, expr: sp.Piecewise, order: Order) -> list[tuple[sp.Expr, sp.Basic]]:
        """Without the cases that hold at one value of x alone, where no slope is given."""
        return [
            (value, when)
            for value, when in expr.args
            if not (isinstance(when, sp.Eq) and self._is_avoidable(when, order))
        ]

    def _is_avoidable(self, part: sp.Basic, order: Order) -> bool:
        return part.has(self.x) and part.free_symbols.isdisjoint(order.indices)

    def _avoid(self, zeros: list[sp.Expr], order: Order) -> None:
        for gap in zeros:
            if self._is_avoidable(gap, order):
                self.needs.append(sp.Ne(gap, 0, evaluate=False))

    def _of_binder(self, node: sp.Expr, order: Order) -> sp.Expr:
        body, index, first, last = unnest(node)
        is_integral = isinstance(node, sp.Integral)
        inside = order.within(index, first, last, not is_integral)
        slope = self.of(body, inside) if index != self.x else sp.S.Zero
        if isinstance(node, sp.Product):
            if sp.Tuple(first, last).has(self.x):
                raise NoClosedForm
            return node * total(slope / body, index, first, last)
        parts = [bound(type(node), slope, index, first, last)] if slope != 0 else []
        for sign, end in ((1, last), (-1, first if is_integral else first - 1)):
            if (speed := self.of(end, order)) != 0:
                density = body if is_integral else _density(body, index, inside)
                parts.append(sign * speed * substitute(density, {index: end}))
        return sp.Add(*parts)


def _density(body: sp.Expr, index: sp.Symbol, order: Order) -> sp.Expr:
    found = terms(body, index, order.domain)
    if any(term.wave != 1 or any(base.is_negative for base, _ in term.growth) for term in found):
        raise NoClosedForm
    return sp.Add(*(polynomial(_weights(term), index) * term.grown(index) for term in found))


def _weights(term: Term) -> tuple[sp.Expr, ...]:
    """The polynomial Q for which Q(t - s) z^-s has the mean p(t), from its highest power down."""
    s = fresh("s u", term.grown(term.index), *term.coefficients)
    back = sp.Mul(*(power(base, -slope * s) for base, slope in term.slopes()))
    size = len(term.coefficients)
    means = [bound(sp.Integral, (-s) ** k * back, s, 0, 1) for k in range(size)]
    weights: dict[int, sp.Expr] = {}
    for k in reversed(range(size)):
        higher = sp.Add(*(comb(j, k) * weights[j] * means[j - k] for j in range(k + 1, size)))
        weights[k] = (term.coefficients[k] - higher) / means[0]
    return tuple(weights[k] for k in range(size))
