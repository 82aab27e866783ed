"""Short spellings of terms, and a numerical judge of formulas that knows nothing of the rules."""

from fractions import Fraction
from functools import cache, partial

import numpy as np
from flint import arb, ctx, fmpq

from symmakeham.proof.checker.evaluator import Evaluator, NoValue, Unsure
from symmakeham.proof.checker.replay import Statement, check
from symmakeham.proof.checker.terms import (
    RELATIONS,
    Rejected,
    Term,
    defined,
    fresh,
    function,
    gap,
    lift,
    node,
    variable,
)

x, y, z = map(variable, "xyz")
HALF = lift(Fraction(1, 2))
STRAY = Term("bound", (), 0)


def term_of(value):
    """A Python function stands for a function or a predicate, and a list for a list."""
    if isinstance(value, list):
        return node("list", *value)
    if callable(value) and not isinstance(value, Term):
        return function(lambda t: lift(value(t)))
    return lift(value)


def build(op, *args):
    return node(op, *map(term_of, args))


def call(name, *args):
    return Term("call", tuple(map(lift, args)), name)


C, KINK = partial(call, "C"), partial(call, "kink")
SEQUENCES = {"C": lambda *places: sum(places) ** 3 + 1, "kink": abs}
_GRID = [fmpq(k, 2) for k in range(-5, 7)] + [fmpq(-1, 3), fmpq(1, 3), fmpq(4), fmpq(5), fmpq(12)]


def _is_tiny(value, bits=30):
    return abs(value) < fmpq(1, 2**bits)


def _agreed(values):
    if not all(_is_tiny(each - values[-1], 20) for each in values):
        raise NoValue
    return values[-1]


@cache
def _gauss(count):
    pairs = zip(*np.polynomial.legendre.leggauss(count), strict=True)
    return [((1 + arb(float(place))) / 2, arb(float(weight)) / 2) for place, weight in pairs]


class Judge(Evaluator):
    """The evaluator, with numerical analysis and a grid for "every". Good for tame cases only."""

    step = fmpq(1, 2**50)

    def near(self, f, place, point):
        name = fresh()
        before, self.step = self.step, self.step**2  # an inner limit is taken first
        try:
            return self.value(f(name), {**point, name.data: place})
        finally:
            self.step = before

    def analytic(self, term, point):
        f, h = partial(self.near, term.args[0], point=point), self.step
        ends = [self.value(end, point) for end in term.args[1:]]
        if term.op == "derivative":
            return _agreed([(f(ends[0] + d) - f(ends[0])) / d for d in (h, -h)])
        if term.op == "integral":
            first, width = ends[0], ends[1] - ends[0]
            rules = [_gauss(10), _gauss(14)] if width != 0 else [[]]
            return width * _agreed([sum(f(first + width * s) * w for s, w in r) for r in rules])
        if term.op == "limit":
            found = _agreed([f(ends[0] + d) for d in (h, -h, h / 3)])
        else:
            offsets = [0, 1, 2, 3]
            if term.op == "limit_real":
                offsets.append(fmpq(1, 3))
            try:
                found = _agreed([f(1 / h + d) for d in (*offsets, 1 / h)])
            except Unsure:  # too many terms of a series
                found = _agreed([f(fmpq(40 + d)) for d in (*offsets, 20)])
        return fmpq(0) if _is_tiny(found) else found

    def holds(self, formula, point):
        if formula.op in ("all", "smooth"):
            name, [body] = fresh(), formula.args
            if formula.op == "smooth":
                body = function(lambda t: defined(node("derivative", formula.args[0], t)))
            return all(self.holds(body(name), {**point, name.data: each}) for each in _GRID)
        if formula.op in RELATIONS and self.holds(defined(gap(formula)), point):
            value = self.value(gap(formula), point)
            if isinstance(value, arb) or value.height_bits() > 40:
                if _is_tiny(value):
                    return 0 in RELATIONS[formula.op]
        return super().holds(formula, point)


def is_true(formula, **point):
    with ctx.workprec(900):
        return Judge(SEQUENCES).holds(formula, point)


def accepts(goal, *steps, given=(), conditions=()):
    """Whether the checker accepts. A rejection must come from a check, not from an accident."""
    try:
        check(Statement(tuple(given), goal), conditions, steps)
    except Rejected as refusal:
        assert refusal.__cause__ is None, refusal
        return False
    return True
