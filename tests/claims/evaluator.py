"""What a tree means at a point."""

import operator
from fractions import Fraction
from functools import reduce

from tests.claims import analysis, balls
from tests.claims.balls import NoValue, Unsure, divide, power, times
from tests.claims.trees import Tree, oo

SIGNS = {"=": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
_FUEL = 12_000  # nodes evaluated at one point
_LONGEST = 500  # terms of a finite sum


def _nominal(rate, frequency):
    return times(frequency, power(1 + rate, divide(Fraction(1), frequency)) - 1)


def _annuity(symbol, rate, term, frequency=Fraction(1), deferred=Fraction(0)):
    """Its closed form, or the limit of that at a rate of 0."""
    if rate == 0:
        return divide(term * (term + 1), 2) if symbol[0] in "ID" else term
    growth = power(1 + rate, term)
    top = 1 - divide(1, growth)
    if symbol[0] == "I":
        top = divide(top * (1 + rate), rate) - divide(term, growth)
    if symbol[0] == "D":
        top = term - divide(top, rate)
    if symbol.lstrip("ID")[0] == "s":
        top = top * growth
    if symbol.endswith("bar"):
        divisor = balls.log(1 + rate)
    else:
        divisor = _nominal(rate, -frequency if symbol.endswith("due") else frequency)
    return divide(times(top, power(1 + rate, -deferred)), divisor)


_FUNCTIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": times,
    "/": divide,
    "^": power,
    "neg": operator.neg,
    "pi": lambda: balls.PI,
    "exp": balls.exp,
    "log": balls.log,
    "sin": balls.sin,
    "cos": balls.cos,
    "sqrt": lambda x: power(x, Fraction(1, 2)),
    "factorial": balls.factorial,
    "Abs": abs,
    "sign": lambda x: Fraction(balls.sign(x)),
    "floor": balls.floor,
    "ceiling": lambda x: -balls.floor(-x),
    "Mod": lambda x, y: x - times(y, balls.floor(divide(x, y))),
    "Max": lambda *xs: reduce(balls.larger, xs),
    "Min": lambda *xs: -reduce(balls.larger, [-x for x in xs]),
    "KroneckerDelta": lambda x, y: Fraction(balls.sign(x - y) == 0),
    "v": lambda rate: divide(1, 1 + rate),
    "d": lambda rate: divide(rate, 1 + rate),
    "delta": lambda rate: balls.log(1 + rate),
    "i^": _nominal,
    "d^": lambda rate, frequency: _nominal(rate, -frequency),
}


class Evaluator:
    """Values of terms, given `names` and the sequences. More `care` refines every estimate."""

    def __init__(self, sequences=None, care=1):
        self.sequences, self.care = sequences or {}, care
        self.fuel = _FUEL * care**2

    def value(self, term: Tree, names):
        op = term.op
        if op == "number":
            return term.label
        if op == "name":
            if term.label not in names:
                raise Unsure(f"no value is given for {term.label}")
            return names[term.label]
        self.fuel -= 1
        if self.fuel < 0:
            raise Unsure("too much work")
        if op in _FUNCTIONS:
            return _FUNCTIONS[op](*[self.value(part, names) for part in term.args])
        return _FORMS.get(op, _unknown)(self, term, names)

    def function(self, body, label, names):
        """`body` as a function of one name."""
        return lambda x: self.value(body, {**names, label: x})

    def holds(self, relation, names):
        if relation.op in ("and", "or"):
            found = (self.holds(part, names) for part in relation.args)
            return all(found) if relation.op == "and" else any(found)
        if relation.op == "not":
            return not self.holds(relation.args[0], names)
        if relation.op not in SIGNS:
            raise Unsure(f"{relation.op} is not known")
        left, right = (self.value(side, names) for side in relation.args)
        return balls.sign(left - right) in SIGNS[relation.op]

    def places(self, term, names):
        """The range of a finite sum or product, which is empty if reversed."""
        first, last = (balls.whole(self.value(limit, names)) for limit in term.args[1:])
        if last - first > _LONGEST:
            raise analysis.TooLong("too many terms")
        return map(Fraction, range(first, last + 1))


def _sum(evaluator, term, names):
    if term.args[2] == oo:
        return analysis.series(evaluator, term, names)
    body = evaluator.function(term.args[0], term.label, names)
    return sum(map(body, evaluator.places(term, names)), Fraction(0))


def _product(evaluator, term, names):
    body = evaluator.function(term.args[0], term.label, names)
    return reduce(times, map(body, evaluator.places(term, names)), Fraction(1))


def _piecewise(evaluator, term, names):
    """The arguments are value, condition, value, ... Only the chosen value must exist."""
    for place in range(0, len(term.args), 2):
        value, *condition = term.args[place : place + 2]
        if not condition or evaluator.holds(condition[0], names):
            return evaluator.value(value, names)
    raise NoValue("no case applies")


def _call(evaluator, term, names):
    if term.label not in evaluator.sequences:
        raise Unsure(f"no value is given for {term.label}")
    return evaluator.sequences[term.label](evaluator.value(term.args[0], names))


def _at(evaluator, term, names):
    body, place = term.args
    return evaluator.function(body, term.label, names)(evaluator.value(place, names))


def _unknown(evaluator, term, names):
    raise Unsure(f"{term.op} is not known")


_FORMS = {
    "Sum": _sum,
    "Product": _product,
    "Piecewise": _piecewise,
    "call": _call,
    "at": _at,
    "Integral": analysis.integral,
    "Limit": analysis.limit,
    "Derivative": analysis.derivative,
    "annuity": lambda e, term, names: _annuity(term.label, *[e.value(x, names) for x in term.args]),
    "about": lambda e, term, names: balls.widened(term.label, balls.most(term.label) * 1e-11),
}
