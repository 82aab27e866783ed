"""Direct sums in mpmath: the independent witness, which shares no algebra with the engine."""

import itertools
from typing import Any

import sympy as sp

from symmakeham.algebra.values import Evaluator, NoValue, Number, Point, Unevaluable
from symmakeham.errors import DivergenceError, LimitError
from symmakeham.notation.actuarial import Annuity
from symmakeham.notation.nodes import STEPS, SWITCHES, outermost, substitute, unnest

_MAX_TERMS = 400_000


class Direct(Evaluator):
    """`sizes` keeps, for each sum, the sum of the absolute values of its terms."""

    def __init__(self, digits: int, longest_series: int = _MAX_TERMS) -> None:
        super().__init__(digits, exact_bits=256)
        self.longest_series = longest_series
        self.sizes: dict[sp.Expr, Any] = {}

    def notation(self, expr: Any, point: Point) -> Number:
        if isinstance(expr, Annuity) and expr.args[0] == sp.oo:
            return self(expr.definition(), point)
        return super().notation(expr, point)

    def over(
        self, expr: sp.Expr, body: sp.Expr, index: sp.Symbol, dates: range, point: Point
    ) -> Number:
        if isinstance(expr, sp.Product):
            return super().over(expr, body, index, dates, point)
        body, point = self.hoisted(body, index, point)
        terms = [self(body, {**point, index: date}) for date in dates]
        self.sizes[expr] = self.numbers.fsum(map(self.lift, terms), absolute=True)
        return self.numbers.fsum(map(self.lift, terms)) if len(terms) > 40 else self.add(terms)

    def repeat(self, expr: sp.Expr, point: Point) -> Number:
        _, _, first, last = unnest(expr)
        if isinstance(expr, sp.Sum) and self(last - first, point) > 2 * _MAX_TERMS:
            return self.series(expr, point)  # the terms become negligible first, or it gives up
        return super().repeat(expr, point)

    def other(self, expr: sp.Basic, point: Point) -> Number:
        if isinstance(expr, sp.Integral):
            return self.integral(expr, point)
        if isinstance(expr, sp.Sum):
            return self.series(expr, point)
        if expr.is_Float:
            return self.numbers.mpf(expr._mpf_)
        function = getattr(self.numbers, type(expr).__name__, None)
        if function is None or not isinstance(expr, sp.Function):
            raise Unevaluable(type(expr).__name__)
        value = function(*(self.lift(self(part, point)) for part in expr.args))
        if not isinstance(value, self.numbers.mpf):
            raise NoValue(f"{type(expr).__name__} is not real here")
        return value

    def landmarks(self, body: sp.Expr, index: sp.Symbol, point: Point) -> list[Number]:
        """The dates at which a case may change, and the lengths of the periods."""
        found = []
        for part in body.atoms(*SWITCHES, *STEPS):
            if index not in part.free_symbols or not part.free_symbols - {index} <= point.keys():
                continue
            if isinstance(part, sp.Mod):
                found.append(self(part.args[1], point))
                continue
            pairs = itertools.combinations(part.args if len(part.args) > 1 else (*part.args, 0), 2)
            for gap in (a - b for a, b in pairs):
                try:
                    start, then = (self(gap, {**point, index: date}) for date in (0, 1000))
                    slope = self.multiply([self.add([then, -start]), self.power(1000, -1)])
                    top = 1 if isinstance(part, STEPS) else -start
                    found.append(self.multiply([top, self.power(slope, -1)]))
                except NoValue:
                    continue
        return found

    def decay(self, body: sp.Expr, index: sp.Symbol, point: Point, reach: int) -> tuple[Any, Any]:
        """How fast the terms fall far out: per period, and as a power of the date."""
        if body.has(sp.Sum, sp.Product, sp.Integral):
            dates = (reach + 100, 2 * reach + 200)
        else:
            dates = (10**6 + reach, 2 * (10**6 + reach))
        width = range(min(reach, 400) + 6)
        near, far = (
            max(abs(self.lift(self(body, {**point, index: d + k}))) for k in width) for d in dates
        )
        if not (near and far):
            return self.numbers.inf, self.numbers.inf
        fall = self.numbers.log(near / far)
        return fall / (dates[1] - dates[0]), fall / self.numbers.log(2)

    def series(self, expr: sp.Sum, point: Point) -> Number:
        body, index, low, _ = unnest(expr)
        if low == -sp.oo:
            raise Unevaluable("a sum from minus infinity")
        first = self.whole(self(low, point))
        reach = int(min(max([0, *map(abs, self.landmarks(body, index, point))]), _MAX_TERMS))
        rate, power = self.decay(body, index, point, reach + abs(first))
        if power <= 1.001:
            raise DivergenceError(
                "The perpetuity diverges: its discounted payments do not fall fast enough. "
                "Give a higher rate, or a finite horizon."
            )
        if rate * self.longest_series < 2.3 * self.digits:
            raise LimitError(
                f"This series has no closed form, and needs more than {self.longest_series:,} "
                "terms at this rate. Ask for fewer digits, or give a finite horizon."
            )
        body, point = self.hoisted(body, index, point)
        total = size = self.numbers.zero
        block, small = max(32, min(reach, 2000)), self.numbers.mpf(10) ** (5 - self.digits)
        for start in range(first, first + 2 * _MAX_TERMS, block):
            terms = [self.lift(self(body, {**point, index: start + k})) for k in range(block)]
            latest = self.numbers.fsum(terms, absolute=True)
            total, size = total + self.numbers.fsum(terms), size + latest
            if start > reach and latest <= small * size:
                self.sizes[expr] = size
                return total
        raise LimitError(f"This series has not converged after {2 * _MAX_TERMS:,} terms.")

    def integral(self, expr: sp.Integral, point: Point) -> Number:
        body, index, low, high = unnest(expr)
        numbers = self.numbers
        first = self.lift(self(low, point))
        marks = [self.lift(each) for each in self.landmarks(body, index, point)]
        if high == sp.oo:
            reach = int(max([abs(first), *map(abs, marks)]))
            rate, power = self.decay(body, index, point, reach)
            if power <= 1.001:
                raise DivergenceError(
                    "The integral diverges. Give a higher rate, or a finite horizon."
                )
            last = reach + 1 + 2.6 * self.digits / min(rate, 2)
        else:
            last = self.lift(self(high, point))
        if abs(last - first) > 20_000:
            raise LimitError(
                "This integral is too long for quadrature; the limit is 20,000 periods."
            )
        stride = 1 if body.has(*STEPS) else 6 if body.has(sp.sin, sp.cos) else 40
        cuts = [numbers.mpf(k) for k in range(0, int(last) + 1, stride)]
        edges = sorted(
            {first, last, *(x for x in (*marks, *cuts) if first < x < last)}, reverse=last < first
        )
        sizes: list[Any] = []
        body, point = self.hoisted(body, index, point)

        def term(date: Any) -> Any:
            sizes.append(abs(value := self.lift(self(body, {**point, index: date}))))
            return value

        is_singular = any(
            p.exp.is_Rational and not p.exp.is_Integer and p.base.has(index)
            for p in body.atoms(sp.Pow)
        )
        method = "tanh-sinh" if is_singular or body.has(sp.log) else "gauss-legendre"
        total = size = numbers.zero
        for a, b in itertools.pairwise(edges):
            total += numbers.quad(term, [a, b], method=method)
            size += abs(b - a) * numbers.fsum(sizes) / len(sizes)
            sizes.clear()
        self.sizes[expr] = size
        return total

    def with_scale(self, definition: sp.Expr, point: Point) -> tuple[Any, Any]:
        """The value, and how far it would move if a sum were off by its absolute terms."""
        sums = {node: sp.Dummy() for node in outermost(definition, sp.Sum, sp.Integral)}
        shell = substitute(definition, sums)
        at = {**point, **{stand_in: self(node, point) for node, stand_in in sums.items()}}
        value = self.lift(self(shell, at))
        nudge, scale = self.numbers.mpf(10) ** (-self.digits // 2), abs(value)
        for node, stand_in in sums.items():
            moved = self(
                shell, {**at, stand_in: self.lift(at[stand_in]) + nudge * self.sizes[node]}
            )
            scale = max(scale, abs(self.lift(moved) - value) / nudge)
        return value, scale
