"""Sequences that meet their defining hypotheses by construction."""

from dataclasses import dataclass, field
from typing import NamedTuple

from symmakeham.proof.checker.terms import (
    Rejected,
    Term,
    both,
    gap,
    node,
    nonzero,
    substitute,
    variable,
)
from symmakeham.proof.detours import Detour, Restart
from symmakeham.proof.search import sequences
from symmakeham.proof.search.polynomials import integer
from symmakeham.proof.search.scope import Hints, Work
from symmakeham.proof.search.session import FullScope

_FREE = "free value of "
Sequence = tuple[str, int]  # its name, and how many places it takes


def sequence_of(call: Term) -> Sequence:
    return str(call.data).removeprefix(_FREE), len(call.args)


def free(name: object, *places: Term) -> Term:
    """The value of a sequence at places where no hypothesis fixes it."""
    return Term("call", places, f"{_FREE}{name}")


def is_free(call: Term) -> bool:
    return str(call.data).startswith(_FREE)


def parameters(count: int) -> tuple[Term, ...]:
    return tuple(variable(("place", k)) for k in range(count))


@dataclass(frozen=True)
class Recurrence:
    """The values at 0 .. order - 1 are free; `forward` and `backward` give the others."""

    order: int
    forward: Term
    backward: Term
    divisors: Term  # a function that must have no zero

    def formula_at(self, place: int) -> Term | None:
        if place < 0:
            return self.backward
        return self.forward if place >= self.order else None


class _Solved(NamedTuple):
    """A sequence has this `value` at the places that are `where`, unless the `divisor` is 0."""

    value: Term
    where: Term
    divisor: Term


@dataclass
class Model:
    formulas: dict[Sequence, Term] = field(default_factory=dict)  # in `parameters`
    recurrences: dict[Sequence, Recurrence] = field(default_factory=dict)
    settled: set[Term] = field(default_factory=set)  # the hypotheses that need no check

    @classmethod
    def of(cls, general: tuple[Term, ...]) -> "Model":
        model = cls()
        for fact, name in reversed(sequences.definitions(general).items()):
            is_alone = list(sequences.definitions(general).values()).count(name) == 1
            try:
                model._add(sequences.opened(fact), name, is_alone)
            except (Detour, Restart, Rejected):
                continue
        return model

    def _add(self, general: sequences.General, name: object, is_alone: bool) -> None:
        calls, claim = general.of(name), general.claim
        places = parameters(len(calls[0].args))
        bounds = both(*(x for x in general.where if x.op not in ("whole", "defined")))
        if calls == [claim.args[0]] and set(calls[0].args) == set(general.variables):
            renamed = dict(zip(calls[0].args, places, strict=True))
            self._define(
                name, substitute(claim.args[1], renamed), substitute(bounds, renamed), places
            )
            if is_alone:
                self.settled.add(general.fact)
            return
        [t], [place] = general.variables, places
        scope = FullScope(Work(Hints(), {}, [])).sketch(t, place)
        shifts = [scope.normal(call.args[0] - t) for call in calls]
        algebra = scope.algebra
        if any(algebra.varying(shift, t) for shift in shifts):
            return

        def solved(k: int) -> _Solved | None:
            """The claim as a formula for the call number `k`, if it is linear in that."""
            moved = {t: place - algebra.term(shifts[k])}
            difference = scope.normal(substitute(gap(claim), moved))
            if (line := algebra.linear(difference, Term("call", places, name))) is None:
                return None
            slope, rest = line
            value = algebra.term(-rest / slope)
            return _Solved(value, substitute(bounds, moved), algebra.term(slope))

        offsets = [offset for offset in map(integer, shifts) if offset is not None]
        if len(calls) == 1:
            if (only := solved(0)) is not None:
                is_steady = only.divisor.rational is not None
                where = only.where if is_steady else both(only.where, nonzero(only.divisor))
                self._define(name, only.value, where, places)
        elif set(claim.args) == set(calls) and len(calls) == 2:
            period = node("abs", algebra.term(shifts[0] - shifts[1]))
            self._define(name, free(name, node("mod", place - 1, period) + 1), both(), places)
        elif is_alone and len(offsets) == len(shifts):
            low, high = min(offsets), max(offsets)
            if (ahead := solved(offsets.index(high))) and (behind := solved(offsets.index(low))):
                self.recurrences[str(name), 1] = Recurrence(
                    high - low, ahead.value, behind.value, ahead.divisor * behind.divisor
                )
                self.settled.add(general.fact)

    def _define(self, name: object, value: Term, bounds: Term, places: tuple[Term, ...]) -> None:
        otherwise = self.formulas.get((str(name), len(places)), free(name, *places))
        self.formulas[str(name), len(places)] = (
            value if bounds is both() else node("if", bounds, value, otherwise)
        )
