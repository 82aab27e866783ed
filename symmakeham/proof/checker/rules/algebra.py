"""Steps, powers, logarithms and waves."""

from collections.abc import Sequence

from flint import fmpz_poly

from symmakeham.proof.checker.rules.inference import Inference, Rule, equals, parts
from symmakeham.proof.checker.terms import (
    NEGATION,
    ONE,
    PI,
    RELATIONS,
    ZERO,
    E,
    Term,
    both,
    defined,
    either,
    equal,
    gap,
    lift,
    need,
    node,
    nonzero,
    whole,
)

Powers = Sequence[tuple[Term, Term]]  # bases and their exponents
MAX_ORDER = 10_000  # of a root of unity


def has_value(term: Term) -> Inference:
    match term.op, term.args:
        case "pow", (base, exponent):
            is_count = both(whole(exponent), either(nonzero(base), exponent >= 0))
            premises = [defined(base), defined(exponent), either(is_count, base > 0)]
        case "log", (argument,):
            premises = [argument > 0]
        case "if", (condition, then, otherwise):
            premises = [defined(gap(condition)), defined(then), defined(otherwise)]
        case "running_sum" | "running_product", (_, last):
            premises = [whole(last)]
        case _:
            premises = list(map(defined, parts(term, "call", "sin", "cos", "atan", "abs", "floor")))
    return premises, defined(term)


def bounds(term: Term) -> Inference:
    """What any value of the operator satisfies."""
    match term.op, term.args:
        case "abs", (x,):
            known = both(term >= 0, term >= x, term >= -x, equal(term**2, x**2))
        case "floor", (x,):
            known = both(whole(term), term <= x, term + 1 > x)
        case "sin" | "cos", (x,):
            circle = equal(node("sin", x) ** 2 + node("cos", x) ** 2, 1)
            known = both(term >= -1, term <= 1, circle)
        case _:
            parts(term, "running_product")
            known = nonzero(term)
    return [defined(term)], known


def branch(term: Term, is_met: bool) -> Inference:
    condition, then, otherwise = term.args  # only an `if` is a value that starts with a formula
    if is_met:
        return equals(term, then, [Term(condition.op, parts(condition, *RELATIONS))])
    return equals(term, otherwise, [Term(NEGATION[condition.op], condition.args)])


def absolute(term: Term, is_positive: bool) -> Inference:
    [x] = parts(term, "abs")
    value = x if is_positive else -x
    return [value >= 0], equal(term, value)


def absolute_multiple(term: Term, factor: Term, other: Term) -> Inference:
    [x] = parts(term, "abs")
    return [equal(x, factor * other)], equal(term, node("abs", factor) * node("abs", other))


def floor(term: Term, value: Term) -> Inference:
    [x] = parts(term, "floor")
    return [whole(value), x >= value, x < value + 1], equal(term, value)


def or_zero(term: Term) -> Inference:
    return equals(term, parts(term, "or_zero")[0], [])


def entry(term: Term, place: int) -> Inference:
    values, where = parts(term, "entry")
    value = values.args[place - 1] if 1 <= place <= len(values.args) else ZERO
    return equals(term, value, [equal(where, place)])


def _may_regroup(bases: Sequence[Term], exponents: Sequence[Term]) -> Term:
    """Where the laws of exponents hold."""
    is_natural = both(*(each >= 0 for each in exponents))
    is_whole = both(*map(whole, exponents), either(both(*map(nonzero, bases)), is_natural))
    return either(is_whole, both(*(each > 0 for each in bases)))


def split_exponent(term: Term, pieces: Sequence[tuple[Term, int]]) -> Inference:
    """b^(c x + d y) = (b^x)^c (b^y)^d."""
    base, exponent = parts(term, "pow")
    total = node("add", *(piece * count for piece, count in pieces))
    value = node("mul", *((base**piece) ** count for piece, count in pieces))
    exponents = [*(piece for piece, _ in pieces), *(lift(count) for _, count in pieces)]
    allowed = _may_regroup([base], exponents)
    return [defined(base), equal(exponent, total), allowed], equal(term, value)


def split_base(term: Term, factors: Powers) -> Inference:
    """(a^c b^d)^x = a^(c x) b^(d x)."""
    base, exponent = parts(term, "pow")
    product = node("mul", *(factor**count for factor, count in factors))
    value = node("mul", *(factor ** (count * exponent) for factor, count in factors))
    allowed = _may_regroup([b for b, _ in factors], [exponent, *(count for _, count in factors)])
    return [defined(exponent), equal(base, product), allowed], equal(term, value)


def zero_power(term: Term) -> Inference:
    base, exponent = parts(term, "pow")
    return [equal(base, 0), exponent > 0], equal(term, 0)


def root(term: Term, value: Term, order: int) -> Inference:
    base, exponent = parts(term, "pow")
    return [equal(exponent * order, 1), value > 0, equal(value**order, base)], equal(term, value)


def power_sign(term: Term, op: str) -> Inference:
    """A power of a positive, non-negative or non-zero base is so too."""
    base, _ = parts(term, "pow")
    need(op in (">", ">=", "!="), "a power does not keep this sign")
    return [defined(term), node(op, base, 0)], node(op, term, 0)


def whole_power(term: Term) -> Inference:
    base, exponent = parts(term, "pow")
    return [whole(base), whole(exponent), exponent >= 0], whole(term)


def compare_powers(op: str, a: Term, b: Term, x: Term) -> Inference:
    return [a > 0, b > 0, node(op, (a - b) * x, 0)], node(op, a**x - b**x, 0)


def compare_logarithms(op: str, a: Term, b: Term) -> Inference:
    return [a > 0, b > 0, node(op, a - b, 0)], node(op, node("log", a) - node("log", b), 0)


def exponential(base: Term, exponent: Term) -> Inference:
    power, by_e = base**exponent, E ** (exponent * node("log", base))
    return [base > 0, defined(exponent)], both(equal(power, by_e), equal(by_e, power))


def logarithm(term: Term, factors: Powers) -> Inference:
    """log(a^x b^y) = x log(a) + y log(b), and log(e) = 1."""
    [x] = parts(term, "log")
    product = node("mul", *(base**count for base, count in factors))
    logs = (count * (ONE if base is E else node("log", base)) for base, count in factors)
    return equals(term, node("add", *logs), [equal(x, product)])


def add_angles(term: Term, a: Term, b: Term) -> Inference:
    [x] = parts(term, "sin", "cos")
    (sin_a, cos_a), (sin_b, cos_b) = ((node("sin", y), node("cos", y)) for y in (a, b))
    value = sin_a * cos_b + cos_a * sin_b if term.op == "sin" else cos_a * cos_b - sin_a * sin_b
    return [equal(x, a + b)], equal(term, value)


def chebyshev(term: Term, a: Term, b: Term) -> Inference:
    [x] = parts(term, "cos")
    value = 2 * node("cos", a) * node("cos", b) - node("cos", a - b)
    return [equal(x, a + b)], equal(term, value)


def reflect_angle(term: Term, opposite: Term) -> Inference:
    [x] = parts(term, "sin", "cos")
    value = -node("sin", opposite) if term.op == "sin" else node("cos", opposite)
    return [equal(x, -opposite)], equal(term, value)


def complement(term: Term) -> Inference:
    [x] = parts(term, "sin")
    return equals(term, node("cos", PI / 2 - x), [])


def half_turns(count: Term) -> Inference:
    sign = lift(-1) ** count
    waves = equal(node("sin", PI * count), 0), equal(node("cos", PI * count), sign)
    return [whole(count)], both(*waves, equal(sign**2, 1))


def algebraic_cosine(order: int) -> Inference:
    """2 cos(pi/order) is a root of its minimal polynomial."""
    need(1 <= order <= MAX_ORDER, "the order is out of range")
    x = 2 * node("cos", PI / order)
    coefficients = enumerate(fmpz_poly.cos_minpoly(2 * order).coeffs())
    return [], equal(node("add", *(x**k * int(each) for k, each in coefficients)), 0)


def arctangent(term: Term, angle: Term) -> Inference:
    [x] = parts(term, "atan")
    return [equal(node("tan", angle), x), angle**2 < PI**2 / 4], equal(term, angle)


ALL: tuple[Rule, ...] = (
    has_value, bounds, branch, absolute, absolute_multiple, floor, entry, split_exponent,
    split_base, zero_power, root, power_sign, whole_power, compare_powers, compare_logarithms,
    exponential, logarithm, add_angles, reflect_angle, complement, half_turns, algebraic_cosine,
    arctangent, chebyshev, or_zero,
)  # fmt: skip
