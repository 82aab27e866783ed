"""Points: one that shows the hypotheses can be met, or one at which the claim fails.

The search is aimed by the case that the kernel left open, but a point is judged by evaluating
the claim itself, in exact fractions or in intervals.
"""

import itertools
import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.inequalities import Row, bounds, is_contradictory
from symmakeham.algebra.values import (
    SIGNS,
    Evaluator,
    Imprecise,
    NoValue,
    Number,
    Point,
    Unevaluable,
    is_exact,
)
from symmakeham.notation.nodes import rewrite, substitute, unnest
from symmakeham.proof.kernel.claim import Case, Claim, Setting
from symmakeham.proof.kernel.decide import Decision, Open
from symmakeham.proof.kernel.scope import BOUND, RunningProduct, RunningSum
from symmakeham.proof.kernel.signs import real_form
from symmakeham.proof.verdict import Counterexample

_REALS = [
    Fraction(text)
    for text in [
        "1/2",
        "1/10",
        "1",
        "1/4",
        "2",
        "1/5",
        "3",
        "3/4",
        "1/20",
        "5",
        "-1/2",
        "-2",
        "0",
        "10",
        "-1/10",
        "-3",
        "100",
    ]
]
_SUPPORT = 3  # in an infinite sum, a trial sequence is 0 from here on
_INFINITE = (sp.Limit, sp.Derivative, sp.Integral, sp.Subs)


class Trial(Evaluator):
    """One point, whose sequences take small values as they are asked for."""

    def __init__(self, claim: Claim, case: Case, free: dict[sp.Symbol, Number], seed: int) -> None:
        super().__init__(60, intervals=True, exact_bits=20_000)
        self.claim, self.case, self.free, self.seed = claim, case, free, seed
        self.known = claim.sequences()
        self.cells: dict[tuple[Any, ...], Number] = {}
        self.went_backwards = False
        parts = _parts_of((*claim.goals, *claim.hypotheses, *(r for _, r in claim.for_all)))
        self.names = {part.name for part in parts if isinstance(part, AppliedUndef)}
        self.is_endless = sp.oo in parts
        self.is_smooth = any(
            node.atoms(AppliedUndef)
            and (isinstance(node, sp.Integral) or _differentiates_a_call(node))
            for node in parts
            if isinstance(node, (sp.Integral, sp.Derivative))
        )

    def point(self) -> dict[Any, Any]:
        point: dict[Any, Any] = dict(self.free)
        point.update({name: self.reader(name, point) for name in self.names})
        for symbol, value in self.case.values.items():
            point[symbol] = self(value, point)
        return point

    def reader(self, name: str, point: Point) -> Callable[..., Number]:
        memory: dict[tuple[Any, ...], Number] = {}

        def read(*places: Number) -> Number:
            if not all(map(is_exact, places)):
                raise Unevaluable("a sequence at an irrational place")
            found = self.known.definitions.get(name)
            if found is not None and len(places) == len(found.variables):
                offset = self.whole(places[0]) if found.order else None
                if (formula := found.formula_at(offset)) is not None:
                    if places not in memory:
                        inner = {**point, **dict(zip(found.variables, places, strict=True))}
                        memory[places] = self(formula, inner)
                    return memory[places]
            if self.is_smooth:
                return self.cell(name, 0) + (self.cell(name, 1) - self.cell(name, 0)) * places[0]
            return self.cell(name, *places)

        return read

    def cell(self, name: str, *places: Number) -> Number:
        key = (name, *places)
        if self.is_endless and not self.is_smooth and not 0 <= places[0] <= _SUPPORT:
            return 0
        if key not in self.cells:
            place = 0 if self.is_smooth and self.seed % 2 == 0 else places
            pick = random.Random(f"{self.seed} {name} {place}")
            scale = (1, 1, Fraction(1, 10), 1, -1, Fraction(1, 10))[self.seed % 6]
            self.cells[key] = pick.randint(1 if self.seed < 12 else -3, 4) * scale
            if self.seed % 12 in (7, 9) and places[0] >= 0:  # for monotone hypotheses
                self.cells[key] = Fraction(places[0] + 1) ** (1 if self.seed % 12 == 7 else -1)
        return self.cells[key]

    def repeat(self, expr: sp.Expr, point: Point) -> Number:
        body, index, first, last = unnest(expr)
        dates = self.span(first, last, point)
        if len(dates) > 20_000:
            return self.other(expr, point)
        if dates.stop < dates.start and isinstance(expr, (RunningSum, RunningProduct)):
            value = self.over(expr, body, index, range(dates.stop, dates.start), point)
            return -value if isinstance(expr, sp.Sum) else self.power(value, -1)
        self.went_backwards |= dates.stop < dates.start
        return self.over(expr, body, index, dates, point)

    def other(self, expr: sp.Basic, point: Point) -> Number:
        """What cannot be added up is reduced by the kernel, with all its inputs as numbers."""
        if not isinstance(expr, (sp.Sum, sp.Product, *_INFINITE)):
            raise Unevaluable(type(expr).__name__)
        concrete = rewrite(expr, self.concrete)
        values = {s: sp.Rational(point[s]) for s in concrete.free_symbols if is_exact(point[s])}
        goal = sp.Eq(concrete, sp.Dummy(), evaluate=False)

        def stop(failure: Open) -> None:
            raise failure

        try:
            Decision(Claim((goal,), whole=self.claim.whole), stop).settle(Case(values=values))
        except Open as failure:
            scope = failure.setting.scope
            if failure.leftover is None or failure.case.facts:
                raise NoValue(failure.reason) from None
            if not all(self.holds(each.relation, point) for each in scope.forms.conditions):
                raise NoValue("a condition fails") from None
            reduced = real_form(scope.forms.expression(scope.normal(concrete)))
            if not reduced.has(sp.oo, *_INFINITE):
                return self(reduced, point)
        raise Unevaluable(type(expr).__name__)

    def concrete(self, node: sp.Basic) -> sp.Basic:
        """A sequence's trial values, as an expression."""
        if not isinstance(node, AppliedUndef):
            return node
        found = self.known.definitions.get(node.name)
        if found is not None and found.order < 2 and not (found.order and node.args[0] == 0):
            meaning = substitute(found.meaning, dict(zip(found.variables, node.args, strict=True)))
            return rewrite(meaning, self.concrete)
        if len(node.args) > 1 or (found is not None and found.order > 1):
            raise Unevaluable(node.name)
        [place] = node.args
        if self.is_smooth:
            first, second = (sp.Rational(self.cell(node.name, k)) for k in (0, 1))
            return first + (second - first) * place
        reach = max([_SUPPORT, *(v for s, v in self.free.items() if s in self.claim.whole)])
        places = range(_SUPPORT + 1) if self.is_endless else range(-2, min(2 * reach + 3, 12))
        if not self.is_endless and 2 * reach + 3 > 12:
            raise Unevaluable(node.name)
        values = [(sp.Rational(self.cell(node.name, k)), sp.Eq(place, k)) for k in places]
        return sp.Piecewise(*values, (0 if self.is_endless else sp.nan, True))

    def meet(self, equations: list[sp.Rel]) -> bool:
        """Move values until the equations hold. Each is taken to be linear in some value."""

        def gaps() -> list[Number]:
            point = self.point()
            return [self.add([self(e.lhs, point), -self(e.rhs, point)]) for e in equations]

        if not equations:
            return True
        start = gaps()
        if not all(map(is_exact, start)):
            return False
        unknowns = [(self.cells, key) for key in reversed(self.cells)]
        reals = [
            (self.free, s)
            for s in self.free
            if s not in self.claim.whole and s not in self.case.origins
        ]
        unknowns += reals
        if self.seed % 3:
            random.Random(self.seed).shuffle(unknowns)
        columns = []
        for store, key in unknowns[:24]:
            store[key] += 1
            try:
                moved = gaps()
            except NoValue:
                moved = start
            store[key] -= 1
            columns.append([b - a if is_exact(b) else 0 for a, b in zip(start, moved, strict=True)])
        system = sp.Matrix([*columns, [-gap for gap in start]]).T
        solved, pivots = system.rref()
        if len(columns) in pivots:
            return False
        for place, pivot in enumerate(pivots):
            store, key = unknowns[pivot]
            store[key] += Fraction(solved[place, -1].p, solved[place, -1].q)
        return all(is_exact(gap) and gap == 0 for gap in gaps())

    def meets_hypotheses(self, point: Point) -> bool:
        """Equations are met by construction: they pin a symbol, or `meet` solved them."""
        facts = (*self.claim.hypotheses, *self.case.facts)
        if not all(self.holds(each, point) for each in facts if not isinstance(each, sp.Eq)):
            return False
        reach = max([2, *(v for s, v in point.items() if s in self.claim.whole)])
        reach = max([reach, *(key[1] for key in self.cells if key[1] == int(key[1]))])
        for variables, relation in (*self.known.inequalities, *self.known.unused):
            for places in itertools.product(range(min(int(reach), 50) + 3), repeat=len(variables)):
                if not self.holds(relation, {**point, **dict(zip(variables, places, strict=True))}):
                    return False
        return True

    def meets_condition(self, condition: sp.Basic, point: Point) -> bool:
        if isinstance(condition, sp.Ne) and condition.has(sp.I):
            inside = condition.lhs.args[0]
            parts = (real_form(inside), real_form(sp.I * inside))
            condition = sp.Ne(parts[0] ** 2 + parts[1] ** 2, 0, evaluate=False)
        indices = condition.free_symbols & BOUND
        places = (1, 2, 3) if indices else (0,)
        return any(self.holds(condition, {**point, **dict.fromkeys(indices, k)}) for k in places)

    def agrees(self, goal: sp.Rel, point: Point) -> bool | None:
        left, right = self(goal.lhs, point), self(goal.rhs, point)
        try:
            return self.compare(left, right) in SIGNS[goal.rel_op]
        except Imprecise:
            return None

    def sides(self, goal: sp.Rel, point: Point) -> tuple[Number, Number, bool | None]:
        """Both sides, and whether the goal holds: None if the numbers cannot be told apart."""
        for digits in (60, 400):
            Evaluator.__init__(self, digits, intervals=True, exact_bits=20_000)
            left, right = self(goal.lhs, point), self(goal.rhs, point)
            try:
                return left, right, self.compare(left, right) in SIGNS[goal.rel_op]
            except Imprecise:
                point = self.point()
        return left, right, None

    def counterexample(self, left: Number, right: Number) -> Counterexample:
        point = self.point()
        claim = self.claim
        symbols = sp.Tuple(*claim.goals, *claim.hypotheses).free_symbols
        for variables, relation in claim.for_all:
            symbols |= relation.free_symbols - set(variables)
        ordered = sorted(symbols, key=lambda symbol: (symbol not in claim.whole, symbol.name))
        values = {symbol: self.shown(point[symbol]) for symbol in ordered}
        for name in sorted(self.names):
            if self.is_smooth:
                x = sp.Symbol("x")
                values[sp.Function(name)(x)] = self.concrete(sp.Function(name)(x))
                continue
            places = {key[1:] for key in self.cells if key[0] == name}
            if name in self.known.definitions:
                places |= {key[1:] for key in self.cells if len(key) == 2} | {(1,)}
            for place in sorted(places):
                try:
                    call = sp.Function(name)(*map(sp.Rational, place))
                    values[call] = self.shown(point[name](*place))
                except (NoValue, Unevaluable):
                    continue
        rest_is_zero = self.is_endless and bool(self.cells) and not self.is_smooth
        return Counterexample(values, self.shown(left), self.shown(right), rest_is_zero)

    def shown(self, value: Number) -> sp.Expr:
        if is_exact(value):
            return sp.Rational(value)
        return sp.Float(sp.Float._new(value.mid._mpi_[0], self.numbers.prec), self.digits - 10)


@lru_cache(maxsize=4)
def _parts_of(relations: tuple[sp.Basic, ...]) -> set[sp.Basic]:
    found, waiting = set(), list(relations)
    while waiting:
        if (part := waiting.pop()) not in found:
            found.add(part)
            waiting += part.args
    return found


def _differentiates_a_call(node: sp.Derivative) -> bool:
    return any(call.has(*node.variables) for call in node.atoms(AppliedUndef))


def trials(claim: Claim, case: Case, setting: Setting, count: int) -> Iterator[tuple[Trial, Point]]:
    """Points of the case that meet the hypotheses, the simplest first."""
    everything = sp.Tuple(*claim.goals, *claim.hypotheses, *case.facts, *case.values.values())
    symbols = everything.free_symbols
    for variables, relation in claim.for_all:
        symbols |= relation.free_symbols - set(variables)
    whole = claim.whole | case.origins.keys()
    ordered = sorted(symbols - case.values.keys(), key=lambda s: (s not in whole, s.name))
    facts = [each for each in (*claim.hypotheses, *case.facts) if isinstance(each, sp.Eq)]
    equations = [fact for fact, _ in setting.equations] if setting.is_established else facts
    for seed in range(count):
        free = _sample(setting, ordered, whole, seed)
        if free is None:
            continue
        trial = Trial(claim, case, free, seed)
        try:
            if trial.meet(equations) and trial.meets_hypotheses(point := trial.point()):
                yield trial, point
        except (NoValue, Unevaluable, RecursionError):
            continue


def _sample(
    setting: Setting, symbols: list[sp.Symbol], whole: frozenset[sp.Symbol], seed: int
) -> dict[sp.Symbol, Number] | None:
    scope, forms = setting.scope, setting.scope.forms
    linear = [
        row
        for row in forms.rows
        if all(
            len(key) == 1 and forms.exprs[a].is_Symbol and p == 1
            for key, _ in row.terms
            for a, p in key
        )
    ]
    pick = random.Random(seed)
    options: list[Number]
    values: dict[sp.Symbol, Number] = {}
    for place, symbol in enumerate(symbols):
        atom = forms.places.get(symbol)
        low, high = bounds(linear, atom, scope.is_whole_atom)
        if symbol in whole:
            step = (1, 0, 2)[seed] if seed < 3 else pick.randrange(min(2 + seed // 2, 14))
            if seed > 20 and seed % 4 == 0:
                step = pick.randrange(150)
            base = int(low) if low is not None else 1 if high is None else min(int(high), 1) - step
            options = [base + step, base] if low is not None or seed % 5 != 4 else [-step]
        else:
            known = _REALS[: 6 if seed < 4 else None]
            options = known[place % 6 :] + known if seed == 0 else pick.sample(known, len(known))
            options = sorted(options, key=lambda value: value in values.values() and seed % 7 < 6)
            options += [end + gap for end in (low, high) if end is not None for gap in (1, -1, 0)]
            options += [(low + high) / 2] if low is not None and high is not None else []
        for value in options:
            key = frozenset({(atom, 1)})
            fixed = [
                Row.of({key: Fraction(s), frozenset(): Fraction(-s * value)}, False)
                for s in (1, -1)
            ]
            if atom is None or not is_contradictory([*linear, *fixed], scope.is_whole_atom):
                values[symbol] = value
                linear += fixed if atom is not None else []
                break
        else:
            return None
    return values
