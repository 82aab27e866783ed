"""Logic, equality and order."""

from collections.abc import Hashable, Sequence

from flint import arb, ctx

from symmakeham.proof.checker.definitions import meaning
from symmakeham.proof.checker.evaluator import Evaluator, Number, Unsure
from symmakeham.proof.checker.rules.inference import Inference, Rule, equals, parts
from symmakeham.proof.checker.terms import (
    NEGATION,
    RELATIONS,
    Rejected,
    Term,
    both,
    counting,
    defined,
    equal,
    every,
    gap,
    implies,
    need,
    node,
    nonzero,
    whole,
)

BITS = 256
Box = dict[Hashable, tuple[Number, Number]]
# Which side of a box is halved, and so on in each half.
Cuts = tuple[()] | tuple[int, "Cuts", "Cuts"]


def restate(formula: Term) -> Inference:
    """What is evident now stays known."""
    return [formula], formula


def detach(implication: Term) -> Inference:
    assumption, conclusion = parts(implication, "implies")
    return [implication, assumption], conclusion


def specialise(general: Term, value: Term) -> Inference:
    [predicate] = parts(general, "all")
    return [general, defined(value)], predicate(value)


def cases(formulas: Sequence[Term], goal: Term) -> Inference:
    """The last case is that none of the others holds, so they are exhaustive."""
    rest = both(*(node("not", each) for each in formulas))
    return [*(implies(each, goal) for each in formulas), implies(rest, goal)], goal


def any_of(alternatives: Term, goal: Term) -> Inference:
    return [alternatives, *(implies(each, goal) for each in parts(alternatives, "or"))], goal


def negate(relation: Term) -> Inference:
    left, right = parts(relation, *RELATIONS)
    return [node("not", relation), defined(gap(relation))], node(NEGATION[relation.op], left, right)


def absurd(formula: Term, goal: Term) -> Inference:
    """Anything follows from a formula and its opposite."""
    is_relation = formula.op in RELATIONS
    opposite = Term(NEGATION[formula.op], formula.args) if is_relation else node("not", formula)
    return [formula, opposite], goal


def induction(predicate: Term, first: Term, last: Term) -> Inference:
    step = every(counting(first, last - 1), lambda k: implies(predicate(k), predicate(k + 1)))
    return [whole(first), whole(last), last >= first, predicate(first), step], predicate(last)


def unfold(term: Term) -> Inference:
    longer = meaning(term)
    if longer is None:
        raise Rejected("this is no abbreviation")
    return equals(term, longer, [])


def congruence(term: Term, args: Sequence[Term]) -> Inference:
    """Equal arguments give equal values."""
    pairs = [equal(old, new) for old, new in zip(term.args, args, strict=True) if old is not new]
    return equals(term, Term(term.op, tuple(args), term.data), pairs)


def rearrange(relation: Term, value: Term) -> Inference:
    """Compare by another way of writing left - right, in which its sign is evident."""
    return [equal(gap(relation), value), node(relation.op, value, 0)], relation


def cofactor(value: Term, factor: Term, other: Term) -> Inference:
    return [equal(value, factor * other), nonzero(value)], nonzero(factor)


def same_whole(value: Term, other: Term) -> Inference:
    return [equal(value, other), whole(other)], whole(value)


def whole_step(value: Term) -> Inference:
    """No integer lies between -1 and 0."""
    return [whole(value), value + 1 > 0], value >= 0


def numbers(formula: Term) -> Inference:
    """A formula with no names in it, by the evaluator's exact fractions and balls."""
    try:
        with ctx.workprec(BITS):
            need(Evaluator({}).holds(formula, {}), "the numbers say otherwise")
    except (Unsure, KeyError):
        raise Rejected("the numbers do not settle this") from None
    return [], formula


def halves(box: Box, name: Term) -> list[Box]:
    low, high = box[name.data]
    return [
        {**box, name.data: ends} for ends in ((low, (low + high) / 2), ((low + high) / 2, high))
    ]


def on_box(relation: Term, sides: Sequence[tuple[Term, Term, Term]], cuts: Cuts) -> Inference:
    """A comparison holds for names between numbers, if balls show it on each piece of their box."""

    def holds(box: Box, cuts: Cuts) -> bool:
        if cuts:
            lower, upper = halves(box, sides[cuts[0]][0])
            return holds(lower, cuts[1]) and holds(upper, cuts[2])
        balls = {name: arb(low).union(arb(high)) for name, (low, high) in box.items()}
        return Evaluator({}).holds(relation, balls)

    parts(relation, *RELATIONS)
    need(
        all(x.op == "variable" and a.op == b.op == "number" for x, a, b in sides), "this is no box"
    )
    box = {x.data: (Evaluator({}).value(a, {}), Evaluator({}).value(b, {})) for x, a, b in sides}
    try:
        with ctx.workprec(BITS):
            need(holds(box, cuts), "the numbers say otherwise")
    except (Unsure, KeyError):
        raise Rejected("the numbers do not settle this") from None
    return [both(x >= low, x <= high) for x, low, high in sides], relation


ALL: tuple[Rule, ...] = (
    restate, detach, specialise, cases, any_of, negate, absurd, induction, unfold, congruence,
    rearrange, cofactor, same_whole, whole_step, numbers, on_box,
)  # fmt: skip
