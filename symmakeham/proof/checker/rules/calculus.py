"""Derivatives and integrals, of forms that are smooth by their construction."""

from collections.abc import Callable, Sequence

from symmakeham.proof.checker.definitions import meaning
from symmakeham.proof.checker.rules.inference import Inference, Rule, equals, parts
from symmakeham.proof.checker.rules.sums import inside
from symmakeham.proof.checker.terms import (
    NEGATION,
    ONE,
    TRUE,
    ZERO,
    Rejected,
    Term,
    abstract,
    both,
    defined,
    either,
    equal,
    every,
    fresh,
    function,
    gap,
    need,
    node,
    nonzero,
    remembered,
    whole,
)

_SLOPES: dict[str, Callable[[Term], Term]] = {
    "log": lambda u: u**-1,
    "sin": lambda u: node("cos", u),
    "cos": lambda u: -node("sin", u),
    "atan": lambda u: (1 + u**2) ** -1,
    "abs": lambda u: node("sign", u),
    "floor": lambda u: ZERO,
    "or_zero": lambda u: ONE,
}
_ITSELF = Term("bound", (), 0)


def arbitrary(f: Term) -> Term | None:
    """The function x -> C(x), if `f` is that or one of its derivatives."""
    [body] = f.args
    if body.op == "derivative" and body.args[1] is _ITSELF:
        return arbitrary(body.args[0])
    return f if body.op == "call" and body.args == (_ITSELF,) else None


def _called(term: Term) -> tuple[Term, Term]:
    """C(u), or a derivative of C at u, as that function and u."""
    if term.op == "derivative":
        return function(lambda x: node("derivative", term.args[0], x)), term.args[1]
    need(len(term.args) == 1, "a function of several arguments cannot be differentiated")
    return function(lambda x: Term("call", (x,), term.data)), term.args[0]


def _plainer(term: Term) -> Term | None:
    """The term without its abbreviation, or with its derivative taken."""
    if term.op == "derivative" and arbitrary(term.args[0]) is None:
        return derived(term.args[0])(term.args[1])
    return meaning(term)


@remembered
def derived(f: Term) -> Term:
    """The derivative of a function, wherever that is `regular`."""
    x = fresh()
    return abstract(_slope(f(x), x), x)


@remembered
def _slope(term: Term, x: Term) -> Term:
    if x.data not in term.names:
        return ZERO
    if term is x:
        return ONE
    if (plainer := _plainer(term)) is not None:
        return _slope(plainer, x)
    args = term.args
    moving = [k for k, arg in enumerate(args) if x.data in arg.names]
    match term.op:
        case "add":
            return node("add", *(_slope(args[k], x) for k in moving))
        case "mul":
            changed = ((*args[:k], _slope(args[k], x), *args[k + 1 :]) for k in moving)
            return node("add", *(node("mul", *factors) for factors in changed))
        case "pow" if moving == [0]:
            lower = args[1] - 1 if args[1].integer is None else args[1].integer - 1
            return args[1] * args[0] ** lower * _slope(args[0], x)
        case "pow":
            return term * _slope(args[1] * node("log", args[0]), x)
        case "if":
            return node("if", args[0], _slope(args[1], x), _slope(args[2], x))
        case "call" | "derivative":
            f, u = _called(term)
            return node("derivative", f, u) * _slope(u, x)
        case "sum" | "product" | "integral":
            return _slope_of_range(term, x, moving)
    need(term.op in _SLOPES, f"a term of the kind {term.op} may not be smooth")
    return _SLOPES[term.op](args[0]) * _slope(args[0], x)


def _slope_of_range(term: Term, x: Term, moving: list[int]) -> Term:
    body, first, last = term.args
    slopes = function(lambda k: _slope(body(k), x))
    if term.op == "product":
        return term * node("sum", function(lambda k: slopes(k) / body(k)), first, last)
    pieces = [
        node(term.op, slopes, first, last),
        -body(first) * _slope(first, x),
        body(last) * _slope(last, x),
    ]
    return node("add", *(pieces[k] for k in moving))


def _moves(term: Term, moving: Sequence[Term]) -> bool:
    return any(x.data in term.names for x in moving)


def regular(term: Term, moving: Sequence[Term], *, only_continuous: bool = False) -> Term:
    """A formula which makes `term`, if it has a value here, smooth nearby in the variables."""

    def of(*terms: Term) -> Term:
        return both(*(regular(each, moving, only_continuous=only_continuous) for each in terms))

    if not _moves(term, moving) or term.op == "variable":
        return TRUE
    if (plainer := _plainer(term)) is not None:
        if term.op == "derivative":
            f, u = term.args
            return both(regular_at(f, u, moving), defined(plainer), of(u, plainer))
        return of(plainer)
    return _regular_operation(term, moving, of, only_continuous)


def _regular_operation(
    term: Term, moving: Sequence[Term], of: Callable[..., Term], only_continuous: bool
) -> Term:
    """As `regular`, for an operator that has no plainer form. `of` asks the same of its parts."""
    args = term.args
    match term.op:
        case "add" | "mul" | "log" | "sin" | "cos" | "atan":
            return of(*args)
        case "pow" if _moves(args[1], moving):
            return both(of(*args), args[0] > 0)
        case "pow" | "abs" if only_continuous:
            return of(*args)
        case "pow":
            return both(of(args[0]), either(whole(args[1]), args[0] > 0))
        case "abs":
            return both(of(args[0]), nonzero(args[0]))
        case "or_zero":
            return both(defined(args[0]), regular(args[0], moving))
        case "floor":
            return both(of(args[0]), term < args[0])
        case "if":
            test, opposite = gap(args[0]), Term(NEGATION[args[0].op], args[0].args)
            settled = both(of(test), nonzero(test)) if _moves(test, moving) else TRUE
            return both(settled, either(both(args[0], of(args[1])), both(opposite, of(args[2]))))
        case "call" | "derivative":
            f, u = _called(term)
            return both(node("smooth", arbitrary(f) or f), of(u))
        case "sum" | "product" if not (_moves(args[1], moving) or _moves(args[2], moving)):
            return every(inside(term), lambda k: of(args[0](k)))
        case "integral":
            return both(of(args[1], args[2]), _regular_between(term, moving))
    raise Rejected(f"a term of the kind {term.op} may not be smooth")


def regular_at(f: Term, place: Term, moving: Sequence[Term] = ()) -> Term:
    """The function has a value at `place`, and is smooth nearby."""
    x = fresh()
    return both(defined(f(place)), abstract(regular(f(x), [x, *moving]), x)(place))


def _regular_between(integral: Term, moving: Sequence[Term]) -> Term:
    body, first, last = integral.args
    return both(
        every(lambda s: both(s >= first, s <= last), lambda s: regular_at(body, s, moving)),
        every(lambda s: both(s >= last, s <= first), lambda s: regular_at(body, s, moving)),
    )


def differentiate(term: Term) -> Inference:
    f, place = parts(term, "derivative")
    return equals(term, derived(f)(place), [defined(place), regular_at(f, place)])


def smooth_derivative(term: Term) -> Inference:
    """An arbitrary function that is smooth has every derivative."""
    f, place = parts(term, "derivative")
    return [node("smooth", arbitrary(f) or f), defined(place)], defined(term)


def smooth(f: Term) -> Inference:
    return [every(lambda _: TRUE, lambda x: regular_at(f, x))], node("smooth", f)


def derivative_nearby(term: Term, other: Term, guards: Sequence[Term]) -> Inference:
    """Functions that agree wherever some smooth `guards` are positive have the same derivative."""
    f, place = parts(term, "derivative")
    agree = every(lambda x: both(*(h(x) > 0 for h in guards)), lambda x: equal(f(x), other(x)))
    nearby = [both(h(place) > 0, regular_at(h, place)) for h in guards]
    return equals(term, node("derivative", other, place), [*nearby, agree])


def antiderivative(term: Term, total: Term) -> Inference:
    """F(last) - F(first), if F' is the integrand inside and F is continuous at the ends."""
    body, first, last = parts(term, "integral")
    slope, x = derived(total), fresh()
    inner = every(inside(term), lambda s: both(regular_at(total, s), equal(slope(s), body(s))))
    continuous = abstract(regular(total(x), [x], only_continuous=True), x)
    premises = [last >= first, inner, continuous(first), continuous(last)]
    return equals(term, total(last) - total(first), premises)


def reverse(term: Term) -> Inference:
    body, first, last = parts(term, "integral")
    return equals(term, -node("integral", body, last, first), [])


def integrable(term: Term) -> Inference:
    _, first, last = parts(term, "integral")
    return [defined(last - first), _regular_between(term, [])], defined(term)


ALL: tuple[Rule, ...] = (
    differentiate, smooth_derivative, smooth, derivative_nearby, antiderivative, reverse,
    integrable,
)  # fmt: skip
