"""Points: values for a claim's names and sequences, drawn so as to meet its hypotheses."""

import random
from contextlib import suppress
from fractions import Fraction
from functools import cache

from tests.claims import balls
from tests.claims.balls import NoValue, Unsure
from tests.claims.evaluator import SIGNS, Evaluator
from tests.claims.trees import TRUE, Abs, name, tree

_POOLS = {
    "count": "1 1 1 2 2 3 3 4 5 7",
    "integer": "-2 -1 0 0 1 1 2 3 5",
    "positive": "1/3 1/2 1 1 3/2 2 3",
    "rate": "0 1/10 1/4 1/2 1 3 -1/2 -1/5",
    "real": "0 0 1 1 -1 -1 2 -2 3 -3 1/2 1/2 -1/2 1/3 -2/3 3/2 -3/2 1/4 5/2",
}
_POOLS = {domain: [Fraction(each) for each in pool.split()] for domain, pool in _POOLS.items()}


def is_in(domain, x):
    if domain in ("count", "integer"):
        return balls.is_exact(x) and x.denominator == 1 and (domain == "integer" or x >= 1)
    return domain == "real" or balls.sign(x + 1 if domain == "rate" else x) > 0


class Point:
    """`formulas` gives a sequence as (index, term); `sequences` gives one place by place."""

    def __init__(self, claim, names):
        self.claim, self.names = claim, names
        self.formulas, self.sequences = {}, {}

    def written_out(self, term):
        for label, (index, formula) in self.formulas.items():
            term = term.unfold(label, index, formula)
        return term

    def value(self, term, care=1, **more):
        return Evaluator(self.sequences, care).value(self.written_out(term), self.names | more)

    def holds(self, relation, care=1, **more):
        return Evaluator(self.sequences, care).holds(self.written_out(relation), self.names | more)

    def breach(self, rule, width):
        """A place within `width` of 0, or a far one, at which a "for every" is seen to fail."""
        places = [Fraction(side * k) for k in range(width) for side in (1, -1)][1:]
        if any(call.label in self.claim.smooth for call in rule.relation.find("call")):
            places += [place / 12 for place in places]
        if width > 20:
            places += [Fraction(side * 10**k) for k in (3, 6) for side in (1, -1)]
        index, rule = rule.index.label, rule.map(self.written_out)
        for place in places:
            with suppress(NoValue, Unsure):
                evaluator, names = Evaluator(self.sequences), self.names | {index: place}
                if evaluator.holds(rule.guard, names) and not evaluator.holds(rule.relation, names):
                    return place
        return None

    def __str__(self):
        values = list(self.names.items())
        for label, sequence in self.sequences.items():
            nearest = sorted(sorted(sequence.known, key=lambda place: abs(place - 2))[:7])
            values += [(f"{label}({place})", sequence.known[place]) for place in nearest]
        for label in self.formulas:
            for place in range(3):
                with suppress(NoValue, Unsure):
                    index, formula = self.formulas[label]
                    values.append((f"{label}({place})", self.value(formula.put(index, place))))
        return ", ".join(f"{key} = {shown(value)}" for key, value in values) or "every point"


def shown(x):
    is_short = balls.is_exact(x) and max(abs(x.numerator), x.denominator) < 10**9
    return str(x) if is_short else balls.mp.nstr(balls.middle(x), 10)


class Sequence:
    """Listed values, carried both ways by the "for every" hypotheses, and `default` elsewhere.

    With no default, a value that no equation fixes is unknown.
    """

    def __init__(self, point, label, listed, default=None):
        self.point, self.label, self.default = point, label, default
        self.known, self.pending = dict(listed), set()
        self.anchor = min(listed, default=0)
        self.reach = max([3, *map(abs, listed)])
        self.rules = [
            rule
            for rule in point.claim.rules
            if rule.relation.find("call")[0].label == label and (default or rule.relation.op == "=")
        ]

    def __call__(self, place):
        balls.whole(place)
        if place not in self.known:
            if place in self.pending or len(self.pending) > 40:
                raise Unsure("a recurrence that cannot be followed")
            self.pending.add(place)
            try:
                self.known[place] = self._found(place)
            finally:
                self.pending.remove(place)
        return self.known[place]

    def _found(self, place):
        value = self.default(place) if self.default else None
        for rule in self.rules:
            with suppress(NoValue):
                value = self._adjusted(rule, place, value)
        if value is None:
            raise Unsure(f"no value is given for {self.label}({place})")
        return value

    def _adjusted(self, rule, place, value):
        """A value that meets the instance of the rule that ends at this place."""
        index = self._instance(rule, place)
        if index is None or not self.point.holds(rule.guard, **index):
            return value
        start, after = (self._gap(rule, index, place, Fraction(trial)) for trial in (0, 1))
        slope, allowed = after - start, SIGNS[rule.relation.op]
        if balls.sign(slope) == 0:
            return value
        root = balls.divide(-start, slope)
        if allowed == (0,):
            return value if balls.least(self._gap(rule, index, place, root)) else root
        if balls.sign(start + slope * value) in allowed:
            return value
        least = Fraction(0 if 0 in allowed else 1)
        margin = (abs(value) or least) * Fraction(1, 4)
        return root + margin * balls.sign(slope) * (1 if 1 in allowed else -1)

    def _instance(self, rule, place):
        """The index at which the rule ties this place to those nearer the anchor."""
        label = rule.index.label
        calls = [call for call in rule.relation.find("call") if call.label == self.label]
        shifts = [self.point.value(c.args[0], **{label: 0}) for c in calls if label in c.free]
        if not shifts or 0 <= place - self.anchor < max(shifts) - min(shifts):
            return None
        return {label: place - (min(shifts) if place < self.anchor else max(shifts))}

    def _gap(self, rule, index, place, trial):
        self.known[place] = trial
        try:
            return self.point.value(rule.relation.args[0] - rule.relation.args[1], **index)
        finally:
            del self.known[place]


def definitions(claim):
    """The sequences that a hypothesis gives outright, where a derivative must look inside."""
    if "Derivative" not in claim.tree.ops:
        return {}
    return {
        left.label: (rule.index, right)
        for rule in claim.rules
        for left, right in [rule.relation.args]
        if rule.relation.op == "=" and rule.guard == TRUE and "call" not in right.ops
        if left.op == "call" and left.args == (rule.index,)
    }


def draw(claim, pick):
    """A random point, in the domain. It is aimed at the hypotheses, but may miss them."""
    names = {label: pick.choice(_POOLS[domain]) for label, domain in claim.domains.items()}
    if pick.random() < 0.15:
        _tie(claim, names, pick)
    point = Point(claim, names)
    point.formulas = {label: _polynomial(pick) for label in sorted(claim.smooth)}
    point.formulas |= definitions(claim)
    equations = [each.args for each in claim.ground if each.op == "="]
    for left, right in equations:
        if left.op == "name" and "call" not in right.ops:
            if is_in(claim.domains[left.label], value := point.value(right)):
                names[left.label] = value
    for label in claim.sequences:
        if label not in point.formulas:
            listed = {
                point.value(left.args[0]): point.value(right)
                for left, right in equations
                if left.op == "call" and left.label == label and "call" not in right.ops
            }
            default = _pattern(pick, is_endless="oo" in claim.tree.ops)
            point.sequences[label] = Sequence(point, label, listed, default)
    return point


def _tie(claim, names, pick):
    """Give one value to every name that can take it."""
    value = pick.choice(_POOLS["real"])
    names.update({label: value for label in names if is_in(claim.domains[label], value)})


def _polynomial(pick):
    x, (a, b, c) = name("t"), map(tree, pick.choices(_POOLS["real"], k=3))
    shapes = [a, a + b * x, (x - a) ** 2, Abs(a) + x**2, a + b * x**2, a * x + b * x**2 + c * x**3]
    return x, pick.choice(shapes)


def _pattern(pick, is_endless):
    """Values for every place. Those for an infinite sum or a limit are regular far out."""
    level, noise = pick.choice(_POOLS["real"]), cache(_noise(pick.random()))
    regular = [
        lambda k: level,
        lambda k: level * (-1) ** int(k % 2),
        lambda k: noise(k) if abs(k) < 5 else Fraction(0),
        lambda k: Fraction(1 if k == 1 + level.numerator % 3 else 0),
        lambda k: balls.power(Fraction(1, 2), abs(k)),
    ]
    wild = [noise, noise, noise, lambda k: abs(noise(k)) + 1, lambda k: k + level]
    return pick.choice(regular if is_endless else regular + wild * 2)


def _noise(seed):
    return lambda place: random.Random(hash((seed, 2 * place))).choice(_POOLS["real"])
