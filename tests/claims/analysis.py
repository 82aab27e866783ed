"""Limits, derivatives, infinite sums and integrals, by numbers.

Piecewise polynomials are integrated exactly. The rest are estimates: each is made twice, and its
ball is far wider than the gap between the two. A case that is not clear raises Unsure.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations, pairwise

from tests.claims import balls
from tests.claims.balls import NoValue, Unsure, least, middle, most, mp, times, widened
from tests.claims.statements import COUNTS
from tests.claims.trees import BINDERS, RELATIONS, STEPS, Integral, Tree, at, name, oo

_SCALES = (10**18, 10**28)  # near and far
_WAVES = ("sin", "cos")
_PERIODIC = ("Mod", "floor", "ceiling", *_WAVES)
_RUN = 14  # values from which a limit is extrapolated


class TooLong(Unsure):
    """A sum has too many terms to add."""


# Limits and derivatives


def limit(evaluator, term, names):
    body, target = term.args
    f = evaluator.function(body, term.label, names)
    if target != oo:
        centre = evaluator.value(target, names)
        return _two_sided(lambda step: f(centre + step))
    offsets = range(4) if term.label in COUNTS else (0, 1, Fraction(1, 2), Fraction(2, 7))
    try:
        return _settled(*([f(Fraction(scale + k)) for k in offsets] for scale in _SCALES))
    except TooLong:
        if term.label not in COUNTS or body.find(*_PERIODIC):
            raise Unsure("a limit of sums that is not regular") from None
    f, start = cache(lambda k, f=f: f(Fraction(k))), _reach(evaluator, body, names)
    if most(f(2 * start + 1) - f(2 * start)) > 0.7 * most(f(start + 1) - f(start)):
        raise Unsure("a limit that may not exist")
    return _limit_of(f, start)


def _two_sided(f):
    return _settled(*([f(Fraction(side, scale)) for side in (-1, 1)] for scale in _SCALES))


def _settled(near, far):
    """The limit that values at two scales point to."""
    if balls.is_exact(far[0]) and all(each == far[0] for each in near + far):
        return far[0]
    gaps = [each - far[0] for each in near + far]
    if max(map(least, gaps)) < 1e-7 * (1 + least(far[0])):
        return widened(far[0], 10 * max(map(most, gaps)) + 1e-30)
    if max(map(least, far)) > max(10, 1.3 * max(map(most, near))):
        raise NoValue("a limit is infinite")
    jump = max(least(a - b) for a, b in combinations(far, 2))
    if jump > max(1e-6, 0.7 * max(most(a - b) for a, b in combinations(near, 2))):
        raise NoValue("a limit does not exist")
    raise Unsure("a slow limit")


def derivative(evaluator, term, names):
    body, x = term.args
    if x.op != "name":
        raise Unsure("a derivative by a term")
    evaluator.value(body, names)
    if "Derivative" in body.ops:  # the inner one is good only to about 16 digits
        slopes = [_quotient(body, x, Fraction(side, 10**8)) for side in (-1, 1)]
        left, right = (evaluator.value(each, names) for each in slopes)
        if most(left - right) > 1e-4 * (1 + least(left)):
            raise Unsure("a second derivative at a kink")
        return widened(left, 10 * most(left - right) + 1e-12)
    return _two_sided(lambda step: evaluator.value(_quotient(body, x, step), names))


def _quotient(term, x, step):
    """The difference quotient, arranged so that it does not subtract two estimates."""
    if term.op in ("Sum", "Integral") and term.label != x.label:
        body, first, last = term.args
        if x.label not in first.free | last.free and not body.ops & {*STEPS}:
            return Tree(term.op, (_quotient(body, x, step), first, last), term.label)
        if term.op == "Integral" and x.label not in body.free:
            low, high = (
                Integral(body, name(term.label), end, at(end, x, x + step)) for end in (first, last)
            )
            return (high - low) / step
    return (at(term, x, x + step) - term) / step


# Infinite sums


def series(evaluator, term, names):
    body, first, _ = term.args
    f = evaluator.function(body, term.label, names)
    periodic = {part.op for part in body.find(*_PERIODIC) if term.label in part.free}
    block = 6 if periodic else 1
    first = balls.whole(evaluator.value(first, names))
    start = (max(first, 0) + _reach(evaluator, body, names)) // block + 1
    _require_convergence(f, max(block, 2), is_wave=bool(periodic & {*_WAVES}))
    terms = (f(Fraction(k)) for k in range(first, (2 * start + _RUN) * block))
    sums = list(accumulate(terms))
    return _limit_of(lambda k: sums[k * block - first], start)


def _reach(evaluator, body, names):
    """A place beyond which no kink, pole or listed value is expected."""
    numbers = [names.get(label, 0) for label in body.free]
    numbers += [each.label for each in body.find("number")]
    numbers += [each.reach for each in evaluator.sequences.values()]
    sizes = [max(abs(x), 1 / abs(x)) for x in numbers if balls.is_exact(x) and abs(x) > 1e-7]
    if max(sizes, default=0) > 150:
        raise Unsure("too far to go")
    return (5 + 2 * int(max(sizes, default=0))) * evaluator.care


def _require_convergence(f, block, is_wave):
    near, far = ([f(Fraction(scale + k)) for k in range(block)] for scale in _SCALES)
    if max(map(least, far)) > 0.9 * max(map(most, near)):
        raise NoValue("the terms of a sum do not tend to zero")
    before, after = sum(near) * _SCALES[0], sum(far) * _SCALES[1]
    if least(after) > 0.9 * most(before) and not is_wave:
        raise NoValue("a sum diverges")
    if most(after) > 1e-4 or max(map(most, far)) > 1e-9:
        raise Unsure("a sum that may diverge")


def _limit_of(f, start):
    """The limit of a convergent sequence, as seen from two places."""
    early, late = (_extrapolated(list(map(f, range(k, k + _RUN))), k) for k in (start, 2 * start))
    if balls.is_exact(late):
        return late
    return widened(late, 100 * abs(middle(early) - middle(late)))


def _extrapolated(values, start):
    steps = [after - before for before, after in pairwise(values)]
    if all(step == 0 for step in steps):
        return values[-1]
    if max(map(most, steps)) < 1e-40:
        return widened(values[-1], 1e-30)
    if not all(map(least, steps)):
        raise Unsure("an irregular tail")
    rows = [(middle(v), middle(step)) for v, step in zip(values[1:], steps, strict=True)]
    best, *rough = (_levin(rows[:count], start + 1) for count in (len(rows), 11, 9))
    error = 100 * max(abs(best - each) for each in rough) + 1e-12 * (1 + abs(best))
    return widened(balls.between(best, best), error + 1e12 * balls.radius(values[-1]))


def _levin(rows, start):
    """Levin's u transform of (partial sum, last term) pairs."""
    order = len(rows) - 1
    weights = [
        (-1) ** k * math.comb(order, k) * (start + k) ** (order - 2) / step
        for k, (_, step) in enumerate(rows)
    ]
    if not (total := mp.fsum(weights)):
        raise Unsure("an irregular tail")
    return mp.fdot(weights, [value for value, _ in rows]) / total


# Integrals


def integral(evaluator, term, names):
    body, first, last = term.args
    low = evaluator.value(first, names)
    high = Fraction(_SCALES[1]) if last == oo else evaluator.value(last, names)
    if (direction := balls.sign(high - low)) == 0:
        return Fraction(0)
    low, high = (low, high)[::direction]
    shape = _Shape(evaluator, term.label, low, high)
    inside = {
        x for x in shape.breaks(body, names) if balls.sign(x - low) > 0 < balls.sign(high - x)
    }
    cuts = [low, *sorted(inside), high]
    f, degree, total = evaluator.function(body, term.label, names), shape.degree(body, names), 0
    if last == oo:
        cuts.pop()
        total = _adaptive(lambda u: times(f(cuts[-1] + u / (1 - u)), (1 - u) ** -2), evaluator.care)
    for a, b in pairwise(cuts):

        def piece(u, a=a, b=b):
            return times(f(a + u * (b - a)), b - a)

        total += _exactly(piece, degree) if degree <= 12 else _adaptive(piece, evaluator.care)
    return direction * total


class _Shape:
    """Where an integrand may have a kink or a pole, and its degree between such places."""

    def __init__(self, evaluator, label, low, high):
        self.evaluator, self.label, self.low, self.high = evaluator, label, low, high

    def degree(self, term, names):
        """Infinite unless it is a polynomial on each piece."""
        op, args = term.op, term.args
        if self.label not in term.free or op in ("sign", "floor", "ceiling", "KroneckerDelta"):
            return 0
        if op == "name":
            return 1
        if op in ("+", "-", "neg", "Abs", "Min", "Max", "Piecewise", "Derivative"):
            return max(self.degree(part, names) for part in args if part.op not in RELATIONS)
        if op == "*" or (op in ("/", "Mod") and self.label not in args[1].free):
            return sum(self.degree(part, names) for part in args)
        if op == "^" and self.label not in args[1].free:
            count = self.evaluator.value(args[1], names)
            if balls.is_exact(count) and count.denominator == 1 and count > 0:
                return int(count) * self.degree(args[0], names)
        return math.inf

    def breaks(self, term, names):
        if self.label not in term.free:
            return
        if term.op in BINDERS:
            yield from self._breaks_under(term, names)
            return
        for part in term.args:
            yield from self.breaks(part, names)
        if term.op in ("floor", "ceiling", "Mod"):
            ratio = term.args[0] / term.args[1] if term.op == "Mod" else term.args[0]
            yield from self._crossings(ratio, names)
        for part in _critical(term):
            yield from self._zeros(part, names)

    def _breaks_under(self, term, names):
        body, *limits = term.args
        if term.op in ("Sum", "Product") and not any(self.label in end.free for end in limits):
            for place in self.evaluator.places(term, names):
                yield from self.breaks(body, {**names, term.label: place})
        elif term.op == "at":
            yield from self.breaks(body.put(name(term.label), limits[0]), names)
        elif term.op != "Integral" or term.ops & {*STEPS, "oo"} or self._has_poles(term):
            raise Unsure("an integrand too involved")

    def _has_poles(self, term):
        moving = {self.label, *(each.label for each in term.find(*BINDERS))}
        return any(each.free & moving for part, _ in term.walk() for each in _critical(part))

    def _line(self, term, names):
        """The intercept and the slope, if it is a straight line with exact ones."""
        if term.ops & {*STEPS} or self.degree(term, names) > 1:
            return None
        start, end = map(self.evaluator.function(term, self.label, names), map(Fraction, (0, 1)))
        return (start, end - start) if balls.is_exact(end - start) else None

    def _zeros(self, term, names):
        if self.label not in term.free or term.op == "exp":
            return []
        if line := self._line(term, names):
            return [-line[0] / line[1]] if line[1] else []
        if term.op in ("*", "/", "^", "neg", "Abs", "sign", "sqrt"):
            factors = term.args if term.op == "*" else term.args[:1]
            return [x for part in factors for x in self._zeros(part, names)]
        everywhere = balls.between(balls.ends(self.low)[0], balls.ends(self.high)[1])
        balls.sign(self.evaluator.value(term, {**names, self.label: everywhere}))  # or unsure
        return []

    def _crossings(self, term, names):
        """Where it is whole."""
        if (line := self._line(term, names)) is None:
            raise Unsure("steps that are not evenly spaced")
        start, slope = line
        first, last = sorted(balls.floor(start + slope * end) for end in (self.low, self.high))
        if last - first > 100:
            raise Unsure("too many steps")
        return [(k - start) / slope for k in range(int(first) + 1, int(last) + 1)]


def _critical(term):
    """The terms at whose zeros this node is not smooth."""
    op, args = term.op, term.args
    if op in ("Min", "Max", "KroneckerDelta", *RELATIONS):
        return [a - b for a, b in combinations(args, 2)]
    if op == "^":
        is_polynomial = args[1].op == "number" and args[1].label in range(20)
        return [] if is_polynomial else args[:1]
    if op in ("v", "d", "delta", "annuity", "i^", "d^"):
        return [1 + args[0]]
    return args[-1:] if op in ("/", "Abs", "sign", "log", "sqrt") else []


def _exactly(f, degree):
    """The integral of a polynomial over (0, 1)."""
    return sum(times(weight, f(u)) for u, weight in _newton_cotes(degree + 1))


@cache
def _newton_cotes(count):
    nodes = [Fraction(k + 1, count + 1) for k in range(count)]

    def weight(u):
        basis = [Fraction(1)]
        for other in set(nodes) - {u}:
            shifted = zip([0, *basis], [*basis, 0], strict=True)
            basis = [(high - other * low) / (u - other) for high, low in shifted]
        return sum(coefficient / (k + 1) for k, coefficient in enumerate(basis))

    return [(u, weight(u)) for u in nodes]


def _adaptive(f, care):
    """The integral over (0, 1) of a function that is smooth inside it."""
    f = cache(f)
    for end, side in ((0, 1), (1, -1)):
        near, far = (Fraction(side, scale) for scale in _SCALES)
        if least(f(end + far) * far) > 1e-12:
            if least(f(end + far) * far) > 0.9 * most(f(end + near) * near):
                raise NoValue("an integral diverges")
            raise Unsure("an integral that may diverge")
    return _panel(f, Fraction(0), Fraction(1), 3 + care, 1e-5 / care**4)


def _panel(f, a, b, depth, tolerance):
    """Clenshaw and Curtis's rule at 17 points, against the one at 9 of them."""
    edge = Fraction(1, _SCALES[1])
    values = [f(min(max(a + (b - a) * u, edge), 1 - edge)) for u, _ in _clenshaw_curtis(16)]
    if all(each == 0 for each in values):
        return Fraction(0)
    middles = [middle(each) for each in values]
    fine = mp.fdot(middles, [weight for _, weight in _clenshaw_curtis(16)])
    rough = mp.fdot(middles[::2], [weight for _, weight in _clenshaw_curtis(8)])
    size, gap = max(map(abs, middles)), abs(fine - rough)
    if gap > tolerance * size and depth:
        halves = pairwise((a, (a + b) / 2, b))
        return sum(_panel(f, *half, depth - 1, tolerance) for half in halves)
    error = 20 * gap + 1e-12 * size + max(map(balls.radius, values))
    return widened(balls.between(fine, fine), error) * (b - a)


@cache
def _clenshaw_curtis(count):
    def point(k):
        angle = math.pi * k / count
        waves = (
            (1 if 2 * j == count else 2) * math.cos(2 * j * angle) / (4 * j * j - 1)
            for j in range(1, count // 2 + 1)
        )
        weight = (1 - sum(waves)) / count / (2 if k in (0, count) else 1)
        return Fraction((1 - math.cos(angle)) / 2), mp.mpf(weight)

    return [point(k) for k in range(count + 1)]
