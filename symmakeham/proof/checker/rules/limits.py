"""Limits, and series as the limits of their partial sums."""

import math
from collections.abc import Callable, Sequence

from symmakeham.proof.checker.rules.calculus import regular_at
from symmakeham.proof.checker.rules.inference import Inference, Rule, equals, parts
from symmakeham.proof.checker.terms import (
    ONE,
    E,
    Term,
    abstract,
    both,
    counting,
    defined,
    either,
    equal,
    every,
    fresh,
    function,
    lift,
    need,
    node,
    whole,
)

LIMITS = ("limit", "limit_whole", "limit_real")
AT_INFINITY = LIMITS[1:]
MAX_ORDER = 20


def alike(limit: Term, f: Term) -> Term:
    """The limit of `f`, along the same way."""
    return node(limit.op, f, *limit.args[1:])


def on_the_way(limit: Term, x: Term) -> Term:
    if limit.op == "limit":
        return node("!=", x, limit.args[1])
    return both(whole(x), x >= 1) if limit.op == "limit_whole" else x >= 1


def series(body: Callable[[Term], Term], first: int) -> Term:
    return node("limit_whole", function(lambda last: node("sum", function(body), first, last)))


def eventually(limit: Term, other: Term, guards: Sequence[Term]) -> Inference:
    """Functions that agree wherever some `guards` with positive limits are positive."""
    f = parts(limit, *LIMITS)[0]
    agree = every(
        lambda x: both(on_the_way(limit, x), *(h(x) > 0 for h in guards)),
        lambda x: equal(f(x), other(x)),
    )
    return equals(limit, alike(limit, other), [*(alike(limit, h) > 0 for h in guards), agree])


def continuity(limit: Term) -> Inference:
    """The limit of a continuous operation is that operation on the limits."""
    f, x = parts(limit, *LIMITS)[0], fresh()
    body = f(x)
    if x.data not in body.names:
        return equals(limit, body, list(map(defined, limit.args[1:])))
    if body is x:
        return equals(limit, parts(limit, "limit")[1], [])
    operands = parts(body, "add", "mul", "pow", "log", "sin", "cos", "atan", "abs")
    inner = [alike(limit, abstract(arg, x)) if x.data in arg.names else arg for arg in operands]
    is_real_power = body.op == "pow" and operands[1].integer is None
    return equals(limit, node(body.op, *inner), [inner[0] > 0] if is_real_power else [])


def decay(limit: Term, power: Term, ratio: Term) -> Inference:
    """x^power ratio^x tends to 0."""
    f = parts(limit, *AT_INFINITY)[0]
    need(f is function(lambda x: x**power * ratio**x), "this is no power times an exponential")
    lowest = ratio > -1 if limit.op == "limit_whole" else ratio > 0
    falls = either(ratio < 1, both(ratio <= 1, power < 0))
    return [defined(power), lowest, falls], equal(limit, 0)


def bounded(limit: Term, vanishing: Term, wave: Term) -> Inference:
    """What tends to 0 still does so when multiplied by something between -1 and 1."""
    f = parts(limit, *LIMITS)[0]
    need(f is function(lambda x: vanishing(x) * wave(x)), "this is not that product")
    small = every(lambda x: on_the_way(limit, x), lambda x: both(wave(x) >= -1, wave(x) <= 1))
    return [equal(alike(limit, vanishing), 0), small], equal(limit, 0)


def subsequence(limit: Term, stride: Term, offset: Term) -> Inference:
    [f] = parts(limit, *AT_INFINITY)
    premises = [stride > 0, defined(offset)]
    if limit.op == "limit_whole":
        premises += [whole(stride), whole(offset)]
    return equals(alike(limit, function(lambda x: f(stride * x + offset))), limit, premises)


def by_remainders(limit: Term, period: Term, value: Term) -> Inference:
    """A sequence converges if it has one limit along each class of remainders."""
    [f] = parts(limit, "limit_whole")
    each = every(
        counting(lift(0), period - 1),
        lambda j: equal(alike(limit, function(lambda q: f(period * q + j))), value),
    )
    return [whole(period), period > 0, each], equal(limit, value)


def reciprocal(limit: Term, near_zero: Term) -> Inference:
    f = parts(limit, *AT_INFINITY)[0]
    need(f is function(lambda x: near_zero(ONE / x)), "this is not that function at 1/x")
    return equals(limit, node("limit", near_zero, 0), [])


def taylor(f: Term, place: Term, order: int) -> Inference:
    """f(x)/(x - place)^order, if f is smooth there and its lower derivatives are 0."""
    need(0 <= order <= MAX_ORDER, "the order is out of range")
    premises, slope, x = [defined(place), regular_at(f, place)], f, fresh()
    for _ in range(order):
        premises.append(equal(slope(place), 0))
        slope = abstract(node("derivative", slope, x), x)
    limit = node("limit", abstract(f(x) / (x - place) ** order, x), place)
    return premises, equal(limit, slope(place) / math.factorial(order))


def limit_bound(limit: Term, lowest: Term, start: Term) -> Inference:
    [f] = parts(limit, *AT_INFINITY)
    above = every(lambda x: both(on_the_way(limit, x), x >= start), lambda x: f(x) >= lowest)
    return [defined(limit), defined(start), above], limit >= lowest


def power_series(power: Term, z: Term) -> Inference:
    inside, on_edge = both(z > -1, z < 1), both(z >= -1, z <= 1, power < -1)
    return [defined(power), either(inside, on_edge)], defined(series(lambda k: k**power * z**k, 1))


def logarithm_series(z: Term) -> Inference:
    return equals(series(lambda k: z**k / k, 1), -node("log", 1 - z), [z >= -1])


def exponential_series(z: Term) -> Inference:
    return equals(series(lambda k: z**k / node("factorial", k), 0), E**z, [])


ALL: tuple[Rule, ...] = (
    eventually, continuity, decay, bounded, subsequence, by_remainders, reciprocal, taylor,
    limit_bound, power_series, logarithm_series, exponential_series,
)  # fmt: skip
