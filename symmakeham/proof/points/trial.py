"""One point of a statement: a value for each variable, and every value of each sequence."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial

from flint import fmpq

from symmakeham.proof.checker.evaluator import Evaluator, NoValue, Number, Point, Unsure, integer_of
from symmakeham.proof.checker.replay import Statement, check
from symmakeham.proof.checker.terms import (
    RELATIONS,
    Rejected,
    Term,
    abstract,
    equal,
    gap,
    implies,
    instantiate,
    node,
    nonzero,
    variable,
    whole,
)
from symmakeham.proof.detours import Open
from symmakeham.proof.parts import subterms
from symmakeham.proof.points.models import Model, Sequence, free, is_free, parameters, sequence_of
from symmakeham.proof.points.tables import Cell, Tables
from symmakeham.proof.search import session
from symmakeham.proof.search.polynomials import number

_SUPPORT = 3  # the cells that a sequence has in an infinite sum
_MAX_TERMS = 2_000  # of a sum, which is added term by term
_MAX_RECURRENCE = 1_300  # steps
_WINDOW, _MAX_WINDOW = 3, 40  # a "for every" is tried this far beyond the counts, up to a limit
_FAR = (-30, 70)  # and here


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
    """The variables are `chosen`, or have their formula in `pins`."""

    def __init__(
        self, model: Model, tables: Tables, pins: Mapping[Term, Term], calls: list[Term]
    ) -> None:
        names = {each.data for each in calls} | {free(each.data).data for each in calls}
        super().__init__({name: partial(self.call, name) for name in names})
        self.model, self.tables, self.pins, self.seed = model, tables, pins, tables.seed
        self.chosen: dict[Hashable, fmpq] = {}
        self.settle()

    def settle(self) -> None:
        """Start again, after a change of the chosen values."""
        self.point: dict[Hashable, Number] = dict(self.chosen)
        self.visited: dict[Cell, Number] = {}
        self._memory: dict[Term, Number] = {}
        self.went_backwards = False

    def value(self, term: Term, point: Point) -> Number:
        """`point` holds only the bound variables."""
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

    def call(self, name: Hashable, *places: Number) -> Number:
        call = Term("call", parameters(len(places)), name)
        sequence = sequence_of(call)
        exact = tuple(each for each in places if isinstance(each, fmpq))
        is_exact = len(exact) == len(places)
        if is_exact and not is_free(call) and (sequence, exact) in self.visited:
            return self.visited[sequence, exact]
        formula = None if is_free(call) else self._formula(sequence, places[0])
        formula = formula or self.tables.formula(sequence)
        if formula is not None:
            found = self.value(formula, {x.data: y for x, y in zip(call.args, places, strict=True)})
        elif is_exact:
            found = self.tables.cell(sequence, *exact)
        else:
            raise Unsure
        if is_exact and not is_free(call):
            self.visited[sequence, exact] = found
        return found

    def _formula(self, sequence: Sequence, place: Number) -> Term | None:
        if sequence not in self.model.recurrences:
            return self.model.formulas.get(sequence)
        if (index := integer_of(place)) is None or abs(index) > _MAX_RECURRENCE:
            raise Unsure
        recurrence, way = self.model.recurrences[sequence], 1 if index > 0 else -1
        if abs(index) > _WINDOW + recurrence.order and (
            (sequence, (fmpq(index - way),)) not in self.visited
        ):
            for earlier in range(0, index, way):  # in order, so that the calls do not nest
                self.call(sequence[0], fmpq(earlier))
        return recurrence.formula_at(index)

    def closed(self, term: Term, point: Point) -> Term:
        """`term` with the values of this point put in. A recurrence stays an unknown sequence."""
        while values := {**self._variables(term, point), **self._sequences(term)}:
            term = instantiate(term, values)
        return term

    def _variables(self, term: Term, point: Point) -> dict[Term, Term]:
        known = {**self.chosen, **point}
        values = {name: value for name, value in self.pins.items() if name.data in term.names}
        for name in term.names:
            if isinstance(value := known.get(name), fmpq):
                values[variable(name)] = number(value)
        return values

    def _sequences(self, term: Term) -> dict[Term, Term]:
        values = {}
        for call in (part for part in subterms(term) if part.op == "call"):
            head, sequence = Term("call", parameters(len(call.args)), call.data), sequence_of(call)
            if sequence in self.model.formulas and not is_free(call):
                values[head] = node("or_zero", self.model.formulas[sequence])
            elif sequence not in self.model.recurrences:
                values[head] = self.tables.in_full(sequence)
        return values

    def analytic(self, term: Term, point: Point) -> Number:
        """No computation gives these, so the checker must prove what they are at this point."""
        for call in (part for part in subterms(term) if part.op == "call" and len(part.args) == 1):
            if self.tables.formula(sequence_of(call)) is None:
                for place in range(1, _SUPPORT + 1):
                    self.tables.cell(sequence_of(call), fmpq(place))
        closed = self.closed(term, point)
        value = None if closed.names else _proved_value(closed)
        if value is None or any(part.op == "call" for part in subterms(value)):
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
        for place in dict.fromkeys([*self._window(), *self._edges(where, name, point)]):
            here = {**point, name.data: place}
            with suppress(Unsure):
                if self.holds(where, here) and not self.seems_true(claim, here):
                    return False
        return True

    def _window(self) -> list[fmpq]:
        counts = [abs(int(each.p)) for each in self.chosen.values() if each.q == 1]
        cells = [place for _, places in self.tables.cells for place in places]
        reach = min(max(counts, default=0), _MAX_WINDOW) + _WINDOW
        formulas = (formula for (_, arity), formula in self.model.formulas.items() if arity == 1)
        edges = (x for formula in formulas for x in self._edges(formula, parameters(1)[0], {}))
        return [*map(fmpq, range(-2, reach)), *cells, fmpq(1, 2), *edges, *map(fmpq, _FAR)]

    def _edges(self, where: Term, name: Term, point: Point) -> Iterator[fmpq]:
        """The ends of a range, and the integers next to them."""
        for bound in (x for x in subterms(where) if x.op in RELATIONS and not x.loose):
            with suppress(NoValue, Unsure):
                start, then = (
                    self.value(gap(bound), {**point, name.data: fmpq(k)}) for k in (0, 1)
                )
                if isinstance(start, fmpq) and isinstance(then, fmpq) and start != then:
                    end = start / (start - then)
                    yield from (end, *(fmpq(end.floor() + k) for k in (-1, 0, 1)))

    def is_true(self, formula: Term) -> bool:
        """Beyond doubt: by the evaluator, or else by a proof at this point."""
        if formula.op == "smooth":
            sequence = sequence_of(formula.args[0].args[0])
            return sequence not in self.model.formulas and sequence not in self.model.recurrences
        if formula in self.model.settled:
            return True
        try:
            return self.holds(formula, {})
        except Unsure:
            return is_proved(self.closed(formula, {}))

    def recurrences_exist(self) -> bool:
        """Each reaches every integer, if its first and last coefficients are never 0."""
        [place] = parameters(1)
        claims = (
            implies(whole(place), nonzero(x.divisors)) for x in self.model.recurrences.values()
        )
        return all(is_proved(self.closed(node("all", abstract(x, place)), {})) for x in claims)
