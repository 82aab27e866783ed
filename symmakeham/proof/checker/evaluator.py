"""What a term means at a point: an exact fraction, or a ball that holds the value.

A value may be missing, as for 1/0, and a comparison with a missing value is false.

No finite computation gives the operators of analysis, so these are their meanings:

- `limit` is two-sided, and its function must have values near the point. `limit_real` goes to
  infinity through the reals, and `limit_whole` through the integers. All are finite.
- `derivative` is the limit of the difference quotient, and `smooth` says that a function has
  every derivative everywhere.
- `integral` is Riemann's, improper at finitely many points, and changes sign with its direction.
"""

from collections.abc import Callable, Hashable, Mapping
from typing import TypeAlias

from flint import arb, fmpq

from symmakeham.proof.checker.definitions import meaning
from symmakeham.proof.checker.terms import RELATIONS, ZERO, Term, defined, fresh, gap

Number: TypeAlias = fmpq | arb
Point = Mapping[Hashable, Number]
Sequences = Mapping[Hashable, Callable[..., Number]]

MAX_TERMS = 100_000
_EXACT_BITS = 10_000  # a longer fraction becomes a ball
_ZERO, _ONE = fmpq(0), fmpq(1)


class NoValue(Exception):
    """The term has no value at this point."""


class Unsure(Exception):
    """The computation cannot tell."""


def sign_of(value: Number) -> int:
    if value > 0:
        return 1
    if value < 0:
        return -1
    if value == 0:
        return 0
    raise Unsure


def integer_of(value: Number) -> int | None:
    if isinstance(value, fmpq):
        return int(value.p) if value.q == 1 else None
    if not value.contains_integer():
        return None
    if not (value.is_exact() and abs(value) < 2**64):
        raise Unsure
    integer = value.unique_fmpz()
    assert integer is not None  # the ball is exact, and holds one
    return int(integer)


class Evaluator:
    def __init__(self, sequences: Sequences) -> None:
        self.sequences = sequences
        self._opened: dict[Term, tuple[Hashable, Term]] = {}

    def value(self, term: Term, point: Point) -> Number:
        if term.op == "variable":
            return point[term.data]
        if term.op in ("add", "mul", "pow"):
            return self.arithmetic(term.op, [self.value(arg, point) for arg in term.args])
        if (number := term.rational) is not None:
            return fmpq(number.numerator, number.denominator)
        if (longer := meaning(term)) is not None:
            return self.value(longer, point)
        match term.op:
            case "if":
                condition, then, otherwise = term.args
                is_met = sign_of(self.value(gap(condition), point)) in RELATIONS[condition.op]
                return self.value(then if is_met else otherwise, point)
            case "or_zero":
                [inner] = term.args
                return self.value(inner if self.holds(defined(inner), point) else ZERO, point)
            case "entry":  # counting from 1, and 0 outside the list
                entries, place = term.args[0].args, self.whole(term.args[1], point)
                is_inside = 1 <= place <= len(entries)
                return self.value(entries[place - 1], point) if is_inside else fmpq(0)
            case "sum" | "product":  # reversed limits leave it empty
                first, last = (self.whole(end, point) for end in term.args[1:])
                parts = [self.at(term.args[0], k, point) for k in self.places(first, last)]
                return self.arithmetic("add" if term.op == "sum" else "mul", parts)
            case "running_sum" | "running_product":
                return self.running(term, point)
            case "integral" | "derivative" | "limit" | "limit_whole" | "limit_real":
                return self.analytic(term, point)
        values = [self.value(arg, point) for arg in term.args]
        if term.op == "call":
            return self.sequences[term.data](*values)
        return self.arithmetic(term.op, values)

    def arithmetic(self, op: str, values: list[Number]) -> Number:
        match op, values:
            case "add" | "mul", _:
                total: Number = _ZERO if op == "add" else _ONE
                for x in values:
                    total = total + x if op == "add" else total * x
                    if type(total) is fmpq and total.height_bits() > _EXACT_BITS:
                        total = arb(total)
                return total
            case "pow", [base, exponent]:
                return self.power(base, exponent)
            case "abs", [x]:
                return x.__abs__()  # `abs` would lose the type of a union
            case "floor", [x]:
                below = integer_of(x.floor() if isinstance(x, arb) else fmpq(x.floor()))
                assert below is not None  # a floor is whole
                return fmpq(below)
            case "log", [x] if sign_of(x) <= 0:
                raise NoValue
            case "log" | "sin" | "cos" | "atan", [x]:
                return getattr(arb(x), op)()
        return {"pi": arb.pi, "e": arb.const_e}[op]()

    def power(self, base: Number, exponent: Number) -> Number:
        """0^0 is 1. Only a whole exponent takes a negative base."""
        if isinstance(exponent, fmpq) and exponent.q == 1:
            if exponent < 0 and sign_of(base) == 0:
                raise NoValue
            is_short = isinstance(base, fmpq) and (
                (base.height_bits() - 1) * abs(exponent) < _EXACT_BITS
            )
            return base**exponent.p if is_short else arb(base) ** exponent.p
        if sign_of(base) > 0:
            return arb(base) ** arb(exponent)
        if (count := integer_of(exponent)) is not None:
            return self.power(base, fmpq(count))
        if sign_of(base) < 0 or sign_of(exponent) < 0:
            raise NoValue
        return fmpq(0)

    def running(self, term: Term, point: Point) -> Number:
        """From 1 to any integer, backwards below 0. It passes over a term that has no value,
        and a factor of 0, so it always has a value, and a product is never 0."""
        last, parts = self.whole(term.args[1], point), []
        for k in self.places(min(last, 0) + 1, max(last, 0)):
            try:
                parts.append(self.at(term.args[0], k, point))
            except NoValue:
                continue
        direction = fmpq(1 if last > 0 else -1)
        if term.op == "running_sum":
            return self.arithmetic("add", parts) * direction
        return self.power(self.arithmetic("mul", [x for x in parts if sign_of(x)]), direction)

    def analytic(self, term: Term, point: Point) -> Number:
        raise Unsure

    def at(self, function: Term, place: int, point: Point) -> Number:
        if function not in self._opened:
            name = fresh()
            self._opened[function] = name.data, function(name)
        key, body = self._opened[function]
        return self.value(body, {**point, key: fmpq(place)})

    def places(self, first: int, last: int) -> range:
        if last - first >= MAX_TERMS:
            raise Unsure
        return range(first, last + 1)

    def whole(self, term: Term, point: Point) -> int:
        if (count := integer_of(self.value(term, point))) is None:
            raise NoValue
        return count

    def holds(self, formula: Term, point: Point) -> bool:
        args = formula.args
        match formula.op:
            case "and":
                return all(self.holds(part, point) for part in args)
            case "or":
                return any(self.holds(part, point) for part in args)
            case "not":
                return not self.holds(args[0], point)
            case "implies":
                return not self.holds(args[0], point) or self.holds(args[1], point)
            case "all" | "smooth":
                raise Unsure
        try:
            if formula.op in RELATIONS:
                return sign_of(self.value(gap(formula), point)) in RELATIONS[formula.op]
            value = self.value(args[0], point)
            return formula.op == "defined" or integer_of(value) is not None
        except NoValue:
            return False
