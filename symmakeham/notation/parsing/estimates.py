"""A quick value of a tree in floats, to choose between readings and to sift guesses.

It proves nothing. A name takes a typical value of its own, the same in every run.

>>> from symmakeham.notation.parsing.trees import name, added
>>> agree(added(name("x"), name("y")), added(name("y"), name("x")))
True
"""

import math
import zlib
from collections.abc import Callable, Mapping
from functools import cache, lru_cache

from numpy.polynomial.legendre import leggauss

from symmakeham.notation.parsing.trees import (
    Node,
    bound_name,
    exact_number,
    free_names,
    outside,
    walk,
)
from symmakeham.notation.symbols.actuarial import ANNUITIES

POINTS = 3
_MOST_STEPS = 40_000  # nodes visited in one estimate
_MOST_TERMS = 4_000  # of an infinite series
_NEGLIGIBLE = 1e-14  # of the total: a term that a float would hardly feel
_MOST_FACTORS = 999  # of a binomial coefficient
_NEARLY_WHOLE = 1e-9  # what rounding may leave in a count
_SLOPE_STEP = 2e-4  # near the fifth root of a float's error, as suits the five-point rule
_LIMIT_STEP = 1e-5  # near its cube root, as suits a mean of two sides
_GAUSS_POINTS = 40  # enough for a smooth payment over a typical term
_SHARES = 9973  # a prime, so that the hashes of names spread evenly
_FAR = 2e7  # stands for infinity in a limit
_FARTHEST_COUNT = 1_500.0  # where _FAR would overflow
_FINE, _ROUGH = 1e-10, 2e-5  # the error of arithmetic, and that of limits and slopes
_ANALYTIC = ("Derivative", "Limit", "Integral")
# Times lie inside terms, and growth stays below the rates, as an author would assume.
_WHOLE = {
    "n": (9, 11, 14), "N": (12, 17, 15), "T": (15, 20, 23), "m": (4, 7, 6), "t": (3, 5, 8),
    "k": (2, 3, 5),
}  # fmt: skip
_SMALL = {"i": 0.11, "j": 0.14, "r": 0.17, "y": 0.2, "g": 0.02, "G": 1.01, "R": 1.2}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{x: getattr(math, x) for x in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos")},
    **{x: getattr(math, x) for x in ("atan", "exp", "log", "sqrt", "floor")},
    "ceiling": math.ceil,
    "Abs": abs,
    "Min": min,
    "Max": max,
    "Mod": lambda x, period: x % period,
    "factorial": lambda x: math.gamma(x + 1),
    "binomial": lambda x, k: math.prod(
        (x - j) / (j + 1) for j in range(min(_whole(k), _MOST_FACTORS))
    ),
    "KroneckerDelta": lambda x, y: x == y,
    "And": lambda *truths: all(truths),
    "Or": lambda *truths: any(truths),
    "discount_factor": lambda i: 1 / (1 + i),
    "discount_rate": lambda i: i / (1 + i),
    "force_of_interest": math.log1p,
    "nominal_rate": lambda i, m: _nominal(i, m),
    "nominal_discount": lambda i, m: _nominal(i, -m),
}
_CONSTANTS = {"oo": math.inf, "pi": math.pi, "True": 1.0}
_SIGNS = {"=": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}


def estimate(
    tree: Node,
    point: int = 0,
    wholes: frozenset[str] = frozenset(),
    values: Mapping[str, float] | None = None,
) -> float | None:
    """At one of the `POINTS`, or None if no value was found.

    `values` overrides names, and also numbers, by their text.
    """
    try:
        value = _Estimate(point, wholes).of(tree, dict(values or {}))
    except (ArithmeticError, ValueError, TypeError, KeyError):
        return None
    return float(value) if math.isfinite(value) else None


_remembered = lru_cache(maxsize=256)(estimate)


def whole_names(*trees: Node) -> frozenset[str]:
    """The names in the limits of sums."""
    ranges = (x for tree in trees for x in walk(tree) if x.is_call("Sum", "Product"))
    return frozenset(free_names(*(limit for each in ranges for limit in outside(each))))


def accuracy(*trees: Node) -> float:
    is_analytic = any(node.is_call(*_ANALYTIC) for tree in trees for node in walk(tree))
    return _ROUGH if is_analytic else _FINE


def agree(left: Node, right: Node) -> bool | None:
    """Whether they are close at every point, or None if no point gave both a value."""
    wholes, answer = whole_names(left, right), None
    for point in range(POINTS):
        x, y = _remembered(left, point, wholes), _remembered(right, point, wholes)
        if x is not None and y is not None:
            miss = abs(x - y) / (max(abs(x), abs(y)) if x and y else 1)
            if miss > _ROUGH or (miss > _FINE and miss > accuracy(left, right)):
                return False
            answer = True
    return answer


@lru_cache(maxsize=4_096)
def typical(name: str, point: int, is_whole: bool = False) -> float:
    # The spreads below only keep different names apart, within the range of their kind.
    share = zlib.crc32(f"{point}{name}{point}".encode()) % _SHARES / _SHARES
    if name in _WHOLE:
        return _WHOLE[name][point]
    if is_whole:
        return 2 + point + int(4 * share)
    if name in _SMALL:
        return _SMALL[name] + 0.02 * share
    # High powers of a small number would hide the last terms of a sum.
    lowest = (0.03, 0.55, 0.3)[point]
    return 1.3 + share if name[0].isupper() else lowest + 0.07 * share


@lru_cache(maxsize=4_096)
def _number(text: str) -> float:
    return float(exact_number(text))


def _whole(value: float) -> int:
    if abs(value - round(value)) > _NEARLY_WHOLE:
        raise ValueError("not whole")
    return round(value)


def _sign(gap: float) -> int:
    if gap > 0:
        return 1
    return -1 if gap < 0 else 0


def _nominal(rate: float, frequency: float) -> float:
    force = math.log1p(rate)
    return force if math.isinf(frequency) else frequency * math.expm1(force / frequency)


def _annuity(letters: str, n: float, i: float, m: float = 1, wait: float = 0) -> float:
    symbol, v = ANNUITIES[letters], 1 / (1 + i)
    if i == 0:
        return n if symbol.shape == "level" else n * (n + 1) / 2
    above = 1 - math.pow(v, n)
    if symbol.shape == "increasing":
        above = above * (1 + i) / i - (0 if math.isinf(n) else n * math.pow(v, n))
    elif symbol.shape == "decreasing":
        above = n - above / i
    below = _nominal(i, {"arrears": m, "advance": -m, "continuous": math.inf}[symbol.timing])
    return math.pow(v, wait - n if symbol.accumulated else wait) * above / below


@cache
def _gauss() -> list[tuple[float, float]]:
    places, weights = leggauss(_GAUSS_POINTS)
    return list(zip(((places + 1) / 2).tolist(), (weights / 2).tolist(), strict=True))


class _Estimate:
    def __init__(self, point: int, wholes: frozenset[str]) -> None:
        self.point, self.wholes, self.steps = point, wholes, 0

    def of(self, tree: Node, known: dict[str, float]) -> float:
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise OverflowError
        kind, text = tree.kind, tree.text
        if kind in ("name", "number") and text in known:
            return known[text]
        if kind == "number":
            return _number(text)
        if kind in ("name", "rate"):
            return _CONSTANTS.get(text) or typical(text or "i", self.point, text in self.wholes)
        if kind == "call" and text not in _FUNCTIONS:
            return self.operator(tree, known)
        return self.combined(kind, text, [self.of(part, known) for part in tree.parts])

    def combined(self, kind: str, text: str, parts: list[float]) -> float:
        match kind:
            case "sum":
                return sum(parts)
            case "product":
                return math.prod(parts)
            case "negative":
                return -parts[0]
            case "inverse":
                return 1 / parts[0]
            case "power":
                return math.pow(*parts)
            case "call":
                return _FUNCTIONS[text](*parts)
            case "annuity":
                return _annuity(text, *parts)
            case "relation":
                return _sign(parts[0] - parts[1]) in _SIGNS[text]
        # Anything else is a smooth positive function that is known by its name. Its numbers are
        # arbitrary: they give each argument a weight of its own, and each name a phase.
        size = typical(f"{text or kind}()", self.point)
        angle = sum(x * (0.7 + 0.3 * place) for place, x in enumerate(parts))
        return size * (1.5 + math.sin(angle + 40 * size))

    def operator(self, tree: Node, known: dict[str, float]) -> float:
        if tree.text == "Piecewise":
            for value, when in (pair.parts for pair in tree.parts):
                if self.of(when, known):
                    return self.of(value, known)
        if tree.text != "Derivative" and bound_name(tree) is None:
            raise ValueError("no rule")
        index = bound_name(tree) or tree.parts[1].text

        def body(x: float) -> float:
            return self.of(tree.parts[0], {**known, index: x})

        if tree.text == "Derivative":
            x, step = self.of(tree.parts[1], known), _SLOPE_STEP
            near, far = body(x + step) - body(x - step), body(x + 2 * step) - body(x - 2 * step)
            return (8 * near - far) / (12 * step)
        ends = [self.of(part, known) for part in outside(tree)]
        if tree.text == "Subs":
            return body(ends[0])
        if tree.text == "Limit":
            return _limit(body, ends[0])
        if tree.text == "Integral":
            return _integral(body, *ends)
        if math.isinf(ends[1]) and tree.text == "Sum":
            return _series(body, _whole(ends[0]))
        terms = map(body, range(_whole(ends[0]), _whole(ends[1]) + 1))
        return sum(terms) if tree.text == "Sum" else math.prod(terms)


def _limit(body: Callable[[float], float], place: float) -> float:
    if math.isfinite(place):
        return (body(place + _LIMIT_STEP) + body(place - _LIMIT_STEP)) / 2
    try:
        return body(math.copysign(_FAR, place))
    except OverflowError:
        return body(math.copysign(_FARTHEST_COUNT, place))


def _integral(body: Callable[[float], float], first: float, last: float) -> float:
    def over(low: float, high: float) -> float:
        return (high - low) * sum(w * body(low + (high - low) * x) for x, w in _gauss())

    if math.isfinite(last):
        return over(first, last)
    return _series(lambda k: over(first + 2**k - 1, first + 2 ** (k + 1) - 1), 0, quiet=1)


def _series(body: Callable[[float], float], first: int, quiet: int = 5) -> float:
    """It ends after `quiet` terms in a row that do not matter."""
    total, small = 0.0, 0
    for place in range(first, first + _MOST_TERMS):
        term = body(place)
        total += term
        small = small + 1 if abs(term) < _NEGLIGIBLE * abs(total) else 0
        if small >= quiet:
            return total
    raise OverflowError
