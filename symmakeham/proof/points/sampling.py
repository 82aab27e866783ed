"""Points that meet the hypotheses of a statement, the simplest and the extreme ones first."""

import random
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from flint import fmpq, fmpq_mat

from symmakeham.proof.checker.evaluator import NoValue, Unsure
from symmakeham.proof.checker.replay import Statement
from symmakeham.proof.checker.terms import RELATIONS, Term, gap, substitute, variable, whole
from symmakeham.proof.parts import conjuncts, has, subterms
from symmakeham.proof.points.models import Model, sequence_of
from symmakeham.proof.points.tables import Tables
from symmakeham.proof.points.trial import Trial

_ORDINARY = list(map(fmpq, ["1/2", "1/10", "1", "1/4", "2", "1/5", "3", "3/4"]))
_OTHERS = list(map(fmpq, ["0", "-1/2", "-2", "-1", "1/20", "5", "-1/10", "3/2", "10", "-3", "100"]))
_MAX_UNKNOWNS = 24  # that are moved to meet the equations
_FEW_NAMES = 3
_LEAST, _TIES, _NEGATIVE = 1, 2, 3  # the seeds of the boundary points
_ANALYTIC = ("limit", "limit_whole", "limit_real", "integral", "derivative")


def is_analytic(term: Term) -> bool:
    return has(term, *_ANALYTIC)


class Sampler:
    """`pins` are formulas for some variables, which only serve to find points."""

    def __init__(self, statement: Statement, pins: Mapping[Term, Term]) -> None:
        self.statement, self.pins = statement, pins
        self.hypotheses = conjuncts(*statement.hypotheses)
        self.model = Model.of(tuple(x for x in self.hypotheses if x.op == "all"))
        self.smooth = {sequence_of(x.args[0].args[0]) for x in self.hypotheses if x.op == "smooth"}
        self.calls = [x for x in subterms(statement.goal, *self.hypotheses) if x.op == "call"]
        names = sorted(statement.goal.names.union(*(x.names for x in self.hypotheses)), key=str)
        self.variables = [variable(name) for name in names]
        self.wholes = {x for x in self.variables if whole(x) in self.hypotheses}

    def unpinned(self, formula: Term) -> Term:
        for _ in self.pins:
            formula = substitute(formula, self.pins)
        return formula

    def trials(self, seeds: Iterable[int], also: Sequence[Term] = ()) -> Iterator[Trial]:
        """Points at which the hypotheses with no "for every" seem true, and so does `also`."""
        wanted = [x for x in (*self.hypotheses, *conjuncts(*also)) if x.op not in ("all", "smooth")]
        wanted = [x for x in wanted if not (x.op == "defined" and x.args[0].op == "variable")]
        plain = [self.unpinned(x) for x in wanted if not is_analytic(x) and x.op != "whole"]
        plain = sorted((x for x in plain if not has(x, "call")), key=lambda x: len(x.names))
        for seed in seeds:
            trial = Trial(self.model, Tables(seed, self.smooth), self.pins, self.calls)
            try:
                if self._choose(trial, plain) and self._meet(
                    trial, [x for x in wanted if x.op == "="]
                ):
                    if all(may_hold(trial, each) for each in sorted(wanted, key=is_analytic)):
                        yield trial
            except (NoValue, Unsure):
                continue

    def _choose(self, trial: Trial, constraints: list[Term]) -> bool:
        pick = random.Random(trial.seed)
        order = [x for x in self.variables if x not in self.pins]
        if trial.seed > _NEGATIVE:
            pick.shuffle(order)
        order.sort(key=lambda x: x not in self.wholes)
        for place, name in enumerate(order):
            known = {*trial.chosen, name.data}
            due = [x for x in constraints if name.data in x.names and x.names <= known]
            # A long equation is better solved once every name has a value.
            due = [x for x in due if x.op != "=" or len(x.names) <= _FEW_NAMES]
            for wanted in dict.fromkeys((tuple(due), tuple(x for x in due if x.op != "="))):
                values = self._candidates(trial, name, place, list(wanted), pick)
                if any(_fits(trial, name, value, wanted) for value in _each_once(values)):
                    break
            else:
                return False
        return True

    def _candidates(
        self, trial: Trial, name: Term, place: int, due: list[Term], pick: random.Random
    ) -> Iterator[fmpq]:
        seed, is_whole = trial.seed, name in self.wholes
        if is_whole:
            size = (
                pick.randrange(150)
                if seed > 20 and seed % 4 == 0
                else pick.randrange(min(2 + seed // 2, 14))
            )
            first = {
                0: [2 + place % 2],
                _LEAST: [0],
                _TIES: [2],
                _NEGATIVE: [-1, 3 - place % 2 * 2],
            }
            yield from map(
                fmpq, [*first.get(seed, [size, -size][: 1 + seed % 5 // 4][::-1]), 1, 2, 3]
            )
        elif seed == 0:
            yield from _ORDINARY[place % 8 :] + _ORDINARY
        elif seed <= _NEGATIVE:
            yield from {
                _LEAST: _OTHERS[:1],
                _TIES: _ORDINARY[:1],
                _NEGATIVE: _OTHERS[1 + place % 2 :][:2],
            }[seed]
        else:
            yield from pick.sample(_ORDINARY if seed % 3 == 1 else _ORDINARY + _OTHERS, 3)
        roots = sorted({root for each in due for root in _roots(trial, name, each)})
        near = [(a + b) / 2 for a, b in zip(roots, roots[1:], strict=False)]
        near += [root + step for root in roots for step in (0, 1, -1, fmpq(1, 10), fmpq(-1, 10))]
        if seed > _NEGATIVE:
            pick.shuffle(near)
        for value in [*near, *_ORDINARY, *_OTHERS, *map(fmpq, range(4, 25))]:
            yield from (fmpq(value.floor()), fmpq(value.ceil())) if is_whole else (value,)

    def _meet(self, trial: Trial, equations: list[Term]) -> bool:
        """Move values until the equations hold. Each is taken to be linear in some value."""

        def gaps() -> list[fmpq]:
            trial.settle()
            values = [trial.value(gap(each), {}) for each in equations]
            return [each if isinstance(each, fmpq) else fmpq(0) for each in values]

        if not equations or not any(start := gaps()):
            return True
        reals = [x.data for x in self.variables if x not in self.wholes and x not in self.pins]
        cells = trial.tables.cells
        unknowns: list[tuple[dict[Any, fmpq], Hashable]] = [(cells, key) for key in reversed(cells)]
        unknowns += [(trial.chosen, name) for name in reals]
        if trial.seed % 3:
            random.Random(trial.seed).shuffle(unknowns)
        columns = []
        for store, key in unknowns[:_MAX_UNKNOWNS]:
            store[key] += 1
            try:
                columns.append(
                    [after - before for before, after in zip(start, gaps(), strict=True)]
                )
            except (NoValue, Unsure):
                columns.append([fmpq(0)] * len(start))
            store[key] -= 1
        solved, rank = fmpq_mat([*columns, [-each for each in start]]).transpose().rref()
        for row in solved.tolist()[:rank]:
            pivot = next(place for place, each in enumerate(row) if each)
            if pivot == len(columns):
                return False
            store, key = unknowns[pivot]
            store[key] += row[-1]
        return not any(gaps())


def _each_once(values: Iterator[fmpq]) -> Iterator[fmpq]:
    seen: list[fmpq] = []
    for value in values:
        if value not in seen:
            seen.append(value)
            yield value


def _fits(trial: Trial, name: Term, value: fmpq, formulas: Iterable[Term]) -> bool:
    trial.chosen[name.data] = value
    trial.settle()
    return all(may_hold(trial, each) for each in formulas)


def _roots(trial: Trial, name: Term, formula: Term) -> Iterator[fmpq]:
    """Where the comparisons in a formula change, if they are linear in `name`."""
    for relation in (x for x in subterms(formula) if x.op in RELATIONS and not x.loose):
        values = []
        for place in (1, 2):
            trial.chosen[name.data] = fmpq(place)
            trial.settle()
            try:
                values.append(trial.value(gap(relation), {}))
            except (NoValue, Unsure):
                break
        exact = [
            x if isinstance(x, fmpq) else fmpq(round(float(x) * 1000), 1000)
            for x in values
            if abs(x) < 10**30
        ]
        if len(exact) == 2 and exact[0] != exact[1]:
            yield 1 - exact[0] / (exact[1] - exact[0])


def may_hold(trial: Trial, formula: Term) -> bool:
    """Balls cannot show that two irrational values are equal, so that is not held against it."""
    try:
        return trial.seems_true(formula, {})
    except Unsure:
        if formula.op in ("defined", "all", "not"):
            return formula.op != "defined" or trial.is_true(formula)
        return formula.op in ("=", "<=", ">=") or (formula.op == "!=" and is_analytic(formula))
