"""Finite sums and products, and what integrals share with them."""

from collections.abc import Callable

from symmakeham.proof.checker.evaluator import MAX_TERMS
from symmakeham.proof.checker.rules.inference import Inference, Rule, equals, parts
from symmakeham.proof.checker.terms import (
    Term,
    both,
    counting,
    defined,
    equal,
    every,
    fresh,
    function,
    need,
    node,
    nonzero,
    whole,
)

RANGES = ("sum", "product", "integral")


def _joined(term: Term, *pieces: Term) -> Term:
    return node("mul" if term.op.endswith("product") else "add", *pieces)


def inside(term: Term) -> Callable[[Term], Term]:
    """The places that a range covers. An integral does not depend on its ends."""
    _, first, last = term.args
    if term.op == "integral":
        return lambda x: both(x > first, x < last)
    return counting(first, last)


def empty(term: Term) -> Inference:
    _, first, last = parts(term, *RANGES)
    if term.op == "integral":
        return [equal(first, last)], equal(term, 0)
    return [whole(first), whole(last), last < first], equal(term, _joined(term))


def write_out(term: Term, count: int) -> Inference:
    body, first, last = parts(term, "sum", "product")
    need(count <= MAX_TERMS, "there are too many terms")
    value = _joined(term, *(body(first + k) for k in range(count)))
    return equals(term, value, [whole(first), equal(last + 1, first + count)])


def same_terms(term: Term, other: Term, shift: Term) -> Inference:
    """Equal terms give equal sums or products, wherever their index starts."""
    body, first, last = parts(term, "sum", "product")
    same = every(inside(term), lambda k: equal(body(k), other(k + shift)))
    moved = node(term.op, other, first + shift, last + shift)
    return [whole(first), whole(last), whole(shift), same], both(equal(term, moved), defined(moved))


def cut(term: Term, place: Term) -> Inference:
    body, first, last = parts(term, *RANGES)
    if term.op == "integral":
        value = node(term.op, body, first, place) + node(term.op, body, place, last)
        return equals(term, value, [])
    value = _joined(term, node(term.op, body, first, place), node(term.op, body, place + 1, last))
    return equals(term, value, [place + 1 >= first, last >= place])


def cycles(term: Term, period: Term, count: Term) -> Inference:
    """`count` whole cycles of `period` each, cycle by cycle."""
    body, first, last = term.args  # only a range has a function and two values
    step = 0 if term.op == "integral" else 1

    def cycle(q: Term) -> Term:
        return node(term.op, function(lambda j: body(first + period * q + j)), 0, period - step)

    value = node("product" if term.op == "product" else "sum", function(cycle), 0, count - 1)
    premises = [count >= 0, equal(last + step, first + period * count)]
    return equals(term, value, premises if step == 0 else [whole(first), *premises])


def telescope(term: Term, total: Term) -> Inference:
    """The sum is F(last) - F(first - 1) if F(k) - F(k - 1) is its term. Likewise a product."""
    body, first, last = parts(term, "sum", "product")
    step = every(inside(term), lambda k: equal(total(k), _joined(term, total(k - 1), body(k))))
    value = total(last) - total(first - 1) if term.op == "sum" else total(last) / total(first - 1)
    return equals(term, value, [whole(first), whole(last), last + 1 >= first, step])


def running_total(term: Term, total: Term) -> Inference:
    """As `telescope`, in both directions from 0."""
    body, last = parts(term, "running_sum", "running_product")

    def step(k: Term) -> Term:
        grows = equal(total(k), _joined(term, total(k - 1), body(k)))
        return grows if term.op == "running_sum" else both(grows, nonzero(body(k)))

    value = total(last) - total(0) if term.op == "running_sum" else total(last) / total(0)
    return equals(term, value, [whole(last), every(whole, step)])


def running_forward(term: Term) -> Inference:
    body, last = term.args  # with any other operator, the next term is malformed
    value = node(term.op.removeprefix("running_"), body, 1, last)
    return equals(term, value, [last >= 0] if value.op == "sum" else [last >= 0, nonzero(value)])


def running_start(term: Term) -> Inference:
    _, last = parts(term, "running_sum", "running_product")
    return [equal(last, 0)], equal(term, _joined(term))


def running_step(term: Term, is_forward: bool) -> Inference:
    """A running sum or product, through its neighbour."""
    body, last = parts(term, "running_sum", "running_product")
    link = body(last + 1) if is_forward else body(last)
    neighbour = node(term.op, body, last + 1 if is_forward else last - 1)
    if term.op == "running_sum":
        return equals(term, neighbour - link if is_forward else neighbour + link, [])
    return equals(term, neighbour / link if is_forward else neighbour * link, [nonzero(link)])


def swap(term: Term, weight: Term, inner: Term) -> Inference:
    """The sum over k of weight(k) inner(k), where inner(k) is a sum or a series over j whose
    limits do not depend on k, taken over k first."""
    body, first, last = parts(term, "sum")

    def swapped(over_j: Callable[[Term], Term]) -> Term:
        def column(j: Term) -> Term:
            entries = function(lambda k: weight(k) * parts(over_j(k), "sum")[0](j))
            return node("sum", entries, first, last)

        columns, index = function(column), fresh()
        limits = over_j(index).args[1:]
        need(index.data not in node("add", *limits).names, "the inner limits vary")
        return node("sum", columns, *limits)

    if inner.args[0].op == "limit_whole":
        value = node("limit_whole", function(lambda m: swapped(lambda k: inner(k).args[0](m))))
    else:
        value = swapped(inner)
    same = every(inside(term), lambda k: equal(body(k), weight(k) * inner(k)))
    return equals(term, value, [whole(first), whole(last), same])


def binomial_theorem(n: Term, x: Term) -> Inference:
    terms = function(lambda k: node("binomial", n, k) * x**k)
    return equals(node("sum", terms, 0, n), (1 + x) ** n, [whole(n), n >= 0])


def termwise(term: Term, op: str) -> Inference:
    """A sum, product or integral has the sign that all its terms have."""
    body, first, last = term.args  # only a range has a function and two values
    allowed = (">", ">=", "!=") if term.op == "product" else (">", ">=", "<", "<=")
    need(op in allowed, "this sign is not kept")
    premises = [defined(term), every(inside(term), lambda k: node(op, body(k), 0))]
    is_strict = op in (">", "<")
    if term.op == "integral":
        premises.append(last > first if is_strict else last >= first)
    elif term.op == "sum" and is_strict:
        premises.append(last >= first)
    return premises, node(op, term, 0)


ALL: tuple[Rule, ...] = (
    empty, write_out, same_terms, cut, cycles, telescope, running_total, running_start,
    running_step, swap, running_forward, binomial_theorem, termwise,
)  # fmt: skip
