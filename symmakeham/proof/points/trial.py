"""One point, whose sequences take small values as they are asked for."""

import random
from collections.abc import Callable, Hashable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from flint import fmpq

from symmakeham.proof.checker.evaluator import Evaluator, Number, Point, Unsure, integer_of
from symmakeham.proof.checker.replay import Statement, check
from symmakeham.proof.checker.terms import (
    Rejected,
    Term,
    equal,
    every,
    instantiate,
    lift,
    node,
    nonzero,
    substitute,
    variable,
    whole,
)
from symmakeham.proof.points.models import Model, parameters
from symmakeham.proof.search import session
from symmakeham.proof.search.polynomials import number, subterms
from symmakeham.proof.search.scope import Open

_SUPPORT = 3  # of a trial sequence in an infinite sum
_MAX_TERMS = 2_000
_WINDOW = 3  # places beyond the counts, at which a "for every" is tried


class Pattern(NamedTuple):
    """How the values of a sequence are chosen: at random, or by `formula`."""

    low: int
    high: int
    scale: Fraction
    elsewhere: int
    formula: Callable[[Term], Term] | None = None


_TENTH, _ONE = Fraction(1, 10), Fraction(1)
PATTERNS = (
    Pattern(1, 4, _ONE, 0),
    Pattern(1, 4, _ONE, 1),
    Pattern(1, 4, _TENTH, 1),
    Pattern(-3, 4, _ONE, 0),
    Pattern(0, 2, _ONE, 0),
    Pattern(1, 4, -_ONE, 1),
    Pattern(1, 1, _ONE, 1),
    Pattern(-3, 4, _ONE, 1),
    Pattern(1, 1, _ONE, 1, lambda x: lift(2) ** x),
    Pattern(1, 1, _ONE, 1, lambda x: lift(2) ** -x),
    Pattern(10, 40, _ONE, 20),
    Pattern(0, 0, _ONE, 0),
    Pattern(1, 1, _ONE, 1, lambda x: x),
    Pattern(1, 4, -_TENTH, 1),
)


@lru_cache(maxsize=256)
def _proved_value(term: Term) -> Term | None:
    """A simpler term for a limit, an integral or a derivative with no names in it."""
    try:
        value, found = session.simplify(term)
        return check(Statement((), equal(term, value)), (), found.steps).statement.goal.args[1]
    except (Open, Rejected):
        return None


def is_proved(formula: Term) -> bool:
    statement = Statement((), formula)
    try:
        check(statement, (), session.find(statement, may_assume=False).steps)
    except (Open, Rejected):
        return False
    return True


class Trial(Evaluator):
    def __init__(
        self, model: Model, smooth: set[object], pins: Mapping[Term, Term], seed: int
    ) -> None:
        super().__init__(_Sequences(self))
        self.model, self.smooth, self.pins, self.seed = model, smooth, pins, seed
        self.pattern = PATTERNS[seed % len(PATTERNS)]
        self.chosen: dict[Hashable, fmpq] = {}
        self.cells: dict[tuple[object, ...], fmpq] = {}
        self.is_complete = False  # the cells are all there, and other places have the default
        self.settle()

    def settle(self) -> None:
        """Start again, after a change of the chosen values."""
        self.point: dict[Hashable, Number] = dict(self.chosen)
        self.visited: dict[tuple[object, ...], Number] = {}
        self._memory: dict[Term, Number] = {}
        self.went_backwards = self.met_zero_base = False

    def value(self, term: Term, point: Point) -> Number:
        if (found := self._memory.get(term)) is not None:
            return found
        if term.op == "variable":
            if term.data not in point and term.data not in self.point:
                self.point[term.data] = self.value(self.pins[term], {})
            return point[term.data] if term.data in point else self.point[term.data]
        found = Evaluator.value(self, term, point)
        if not point or term.names.isdisjoint(point):
            self._memory[term] = found
        return found

    def places(self, first: int, last: int) -> range:
        if last - first > _MAX_TERMS:
            raise Unsure
        self.went_backwards |= last < first - 1
        return super().places(first, last)

    def power(self, base: Number, exponent: Number) -> Number:
        self.met_zero_base |= base == 0 and not (isinstance(exponent, fmpq) and exponent.q == 1)
        return super().power(base, exponent)

    def sequence(self, name: object, *places: Number) -> Number:
        here = {x.data: place for x, place in zip(parameters(len(places)), places, strict=True)}
        if isinstance(name, tuple):
            return self.free_value(name[1], places, here)
        key = (name, *places) if all(isinstance(each, fmpq) for each in places) else None
        if key in self.visited:
            return self.visited[key]
        formula = self.model.formulas.get(name)
        if (recurrence := self.model.recurrences.get(name)) is not None:
            if (k := integer_of(places[0])) is None or abs(k) > 150:
                raise Unsure
            formula = (
                recurrence.backward
                if k < 0
                else recurrence.forward
                if k >= recurrence.order
                else None
            )
        if formula is None or not formula.names.issubset(
            {*here, *self.chosen, *(x.data for x in self.pins)}
        ):
            found = self.free_value(name, places, here)
        else:
            found = self.value(formula, here)
        if key is not None:
            self.visited[key] = found
        return found

    def free_value(self, name: object, places: tuple[Number, ...], here: Point) -> Number:
        if (formula := self.free_formula(name, len(places))) is not None:
            return self.value(formula, here)
        if not all(isinstance(each, fmpq) for each in places):
            raise Unsure
        key = (name, *places)
        if key not in self.cells and not self.is_complete:
            pick = random.Random(f"{self.seed} {key}").randint(self.pattern.low, self.pattern.high)
            self.cells[key] = fmpq(*(pick * self.pattern.scale).as_integer_ratio())
        return self.cells.get(key, fmpq(*self.default.as_integer_ratio()))

    @property
    def default(self) -> Fraction:
        return self.pattern.elsewhere * self.pattern.scale

    def free_formula(self, name: object, count: int) -> Term | None:
        [x, *_] = parameters(count)
        if name in self.smooth:
            keys = [(name, "coefficient", k) for k in range((1, 2, 2, 1, 3)[self.seed % 5])]
            for key in keys:
                pick = random.Random(f"{self.seed} {key}").randint(
                    self.pattern.low, self.pattern.high
                )
                self.cells.setdefault(key, fmpq(*(pick * self.pattern.scale).as_integer_ratio()))
            return node("add", *(number(self.cells[key]) * x ** key[2] for key in keys))
        return self.pattern.formula(x) if self.pattern.formula else None

    def table(self, name: object, count: int) -> Term:
        """The free values of a sequence, as a formula in its `parameters`."""
        if (formula := self.free_formula(name, count)) is not None:
            return formula
        formula = lift(self.default)
        for key, value in sorted(self.cells.items(), key=lambda x: str(x[0]), reverse=True):
            if key[0] == name and len(key) == count + 1 and number(value) is not lift(self.default):
                tests = [
                    equal(x, number(k)) for x, k in zip(parameters(count), key[1:], strict=True)
                ]  # type: ignore[arg-type]
                formula = node(
                    "if", tests[0] if count == 1 else node("and", *tests), number(value), formula
                )
        return formula

    def closed(self, term: Term, point: Point) -> Term:
        """`term` with the values of this point put in. A recurrence stays an unknown sequence."""
        self.is_complete = True
        for _ in range(len(self.model.formulas) + len(self.pins) + 3):
            values: dict[Term, Term] = {}
            for name in term.names:
                known = point.get(name, self.chosen.get(name))
                if isinstance(known, fmpq):
                    values[variable(name)] = number(known)
                elif known is None and variable(name) in self.pins:
                    values[variable(name)] = self.pins[variable(name)]
            for call in (
                x for x in subterms(term) if x.op == "call" and x.data not in self.model.recurrences
            ):
                name, count = (
                    call.data[1] if isinstance(call.data, tuple) else call.data,
                    len(call.args),
                )
                formula = None if isinstance(call.data, tuple) else self.model.formulas.get(name)
                values[Term("call", parameters(count), call.data)] = formula or self.table(
                    name, count
                )
            if not values:
                break
            term = instantiate(term, values)
        return term

    def analytic(self, term: Term, point: Point) -> Number:
        """No computation gives these, so the checker must prove what they are at this point."""
        for call in (x for x in subterms(term) if x.op == "call" and len(x.args) == 1):
            for k in range(1, _SUPPORT + 1):
                self.free_value(call.data, (fmpq(k),), {parameters(1)[0].data: fmpq(k)})
        closed = self.closed(term, point)
        value = None if closed.names else _proved_value(closed)
        if value is None or any(
            x.op == "call" or x.args[:1] and x.op == term.op and x.args[0].kind == "f"
            for x in subterms(value)
        ):
            raise Unsure
        return Evaluator({}).value(value, {})

    def seems_true(self, formula: Term, point: Point) -> bool:
        """As `holds`, with "for every" tried at a few places only. It may raise `Unsure`."""
        if formula.op == "smooth" or formula in self.model.settled:
            return True
        if formula.op == "and":
            return all(self.seems_true(part, point) for part in formula.args)
        if formula.op != "all":
            return self.holds(formula, point)
        name = variable(("window", len(point)))
        where, claim = formula.args[0](name).args
        for place in self.window():
            here = {**point, name.data: place}
            if self.holds(where, here) and not self.seems_true(claim, here):
                return False
        return True

    def window(self) -> Iterator[fmpq]:
        counts = [abs(int(x.p)) for x in self.chosen.values() if x.q == 1]
        cells = {key[1] for key in self.cells if isinstance(key[1], fmpq)}
        reach = min(max(counts, default=0), 40) + _WINDOW
        yield from dict.fromkeys([*map(fmpq, range(-2, reach)), *cells, fmpq(1, 2)])

    def is_true(self, formula: Term) -> bool:
        """Beyond doubt: by the evaluator, or else by a proof at this point."""
        if formula.op == "smooth":
            return formula.args[0].args[0].data not in (
                *self.model.formulas,
                *self.model.recurrences,
            )
        if formula in self.model.settled:
            return True
        try:
            return self.holds(formula, {})
        except Unsure:
            return is_proved(self.closed(formula, {}))

    def recurrences_exist(self) -> bool:
        """Each reaches every integer, if its first and last coefficients are never 0."""
        [place] = parameters(1)
        return all(
            is_proved(
                self.closed(
                    every(whole, lambda k, x=each: nonzero(substitute(x.divisors, {place: k}))), {}
                )
            )  # type: ignore[misc]
            for each in self.model.recurrences.values()
        )


class _Sequences(Mapping[Hashable, Callable[..., Number]]):
    def __init__(self, trial: Trial) -> None:
        self.trial = trial

    def __getitem__(self, name: Hashable) -> Callable[..., Number]:
        return lambda *places: self.trial.sequence(name, *places)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(())

    def __len__(self) -> int:
        return 0
