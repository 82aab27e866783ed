"""A claim for each seed: a law about random terms, put in a context, and perhaps spoiled."""

import random
from dataclasses import replace

from tests.claims import orders
from tests.claims.laws import LAWS
from tests.claims.statements import Claim
from tests.claims.terms import C, T, Terms, Z, c, k, m, n, r, t, x, y
from tests.claims.trees import BINDERS, Abs, Eq, Max, Sum, Tree, exp, name, node, oo, tree

KINDS = (*LAWS, "clashing names", "use")
_WEIGHTED = (*KINDS, "sums", "inequalities", "for every")
_DISCRETE = ("algebra", "steps", "sums", "nested sums", "products")
_BINDING = ("sums", "nested sums", "products", "infinite sums", "integrals", "limits", "for every")
_LEMMAS = (*_DISCRETE, "powers", "actuarial", "integrals", *["inequalities", "for every"] * 3)
_NEIGHBOURS = {
    "+": "-", "-": "+", "*": "+", "/": "*", "<": "<=", "<=": "<", ">": ">=", ">=": ">",
    "Min": "Max", "Max": "Min", "floor": "ceiling", "ceiling": "floor", "Abs": "neg",
}  # fmt: skip
ARGUED, FIRST_ARGUED = "inequalities by argument", 10**6  # the kind of all seeds from there on
_LARGEST = 70  # nodes
_ERRING = 0.55  # some slips are harmless


def claim(seed):
    pick = random.Random(seed)
    kind, errs = pick.choice(_WEIGHTED), pick.random() < _ERRING
    if seed >= FIRST_ARGUED:
        goal, *given = orders.inequality(Terms(pick, errs))
        return Claim(ARGUED, goal, tuple(given))
    make = {"clashing names": _clashing, "use": _using}.get(kind, _plain)
    while True:
        made = replace(make(pick, kind, errs), kind=kind)
        if _is_fit(made) and (made.lemma is None or _is_fit(made.lemma)):
            return made


def _is_fit(made):
    return sum(1 for _ in made.tree.walk()) <= _LARGEST and made.is_clear()


def _plain(pick, kind, errs):
    outer = k if kind in _DISCRETE and pick.random() < 0.15 else None
    g = Terms(pick, errs, outer)
    found = pick.choice(LAWS[kind])(g)
    goal, *given = found if isinstance(found, tuple) else [found]
    if goal.op == "=":
        goal = _in_context(g, goal)
    given = [each for each in given if not _is_about_numbers(each) or g.chance(0.1)]
    made = Claim(kind, goal, tuple(dict.fromkeys(given)))
    return _spoiled(g, made) if g.errs else made


def _is_about_numbers(given):
    return isinstance(given, Tree) and not given.ops & {"name", "call"}


def _in_context(g, equation):
    """The same thing done to both sides, and now and then an inequality made of them."""
    if g.outer and g.outer.label in equation.free:
        last = g.one(n, m, 3)
        equation = equation.map(lambda side: Sum(side, g.outer, 1, last))
    if g.chance(0.2):
        hole, e = name("hole"), g.one(c, y, 2, n)
        context = g.one(hole + e, e * hole, hole / e, hole**2, Abs(hole), Max(hole, e), exp(hole))
        equation = equation.map(lambda side: context.put(hole, side))
    if g.chance(0.85):
        return equation
    left, right = equation.args
    return g.one(
        lambda: node(g.slip("<=", "<", "!="), left, right + g.one(0, c**2, n - 1)),
        lambda: node(g.one("<", "!="), left, right + g.slip(1, 0, c)),
        Eq(left - right, 0),
    )


def _spoiled(g, made):
    """With a hypothesis dropped or changed, or with one node of the goal changed."""
    if made.given and g.chance(0.6):
        given = list(made.given)
        lost = given.pop(g.pick.randrange(len(given)))
        if isinstance(lost, Tree) and g.chance(0.4):
            given.append(_mutated(g, lost))
        return replace(made, given=tuple(given))
    return replace(made, goal=_mutated(g, made.goal))


def _mutated(g, whole):
    target = g.pick.choice([part for part, _ in whole.walk() if _neighbours(part)] or [None])
    return _exchanged(whole, target, g.one(*_neighbours(target))) if target else whole


def _neighbours(part):
    """What a slip of the pen could make of a node."""
    if part.op == "number":
        return [tree(part.label + 1), tree(part.label - 1)]
    if part.op == "name" and part.label in "nmtjk":
        return [part + 1, part - 1, m] if part == n else [part + 1, part - 1]
    if part.op == "^":
        return [part.args[0] ** -part.args[1]]
    if part.op in ("Sum", "Product", "Integral") and part.args[2] != oo:
        return [replace(part, args=(part.args[0], part.args[2], part.args[1]))]
    return [replace(part, op=_NEIGHBOURS[part.op])] if part.op in _NEIGHBOURS else []


def _exchanged(whole, old, new):
    return new if whole is old else whole.map(lambda part: _exchanged(part, old, new))


def _clashing(pick, kind, errs):
    """An index takes a name that is in use. If that captures the name, the meaning changes."""
    while True:
        captures = errs and pick.random() < 0.5
        made = _plain(pick, pick.choice(_BINDING), errs and not captures)
        binders = made.goal.find(*BINDERS)
        taken = (made.tree.free | {each.label for each in binders}) - {"i"}
        if not binders:
            continue
        old = pick.choice(binders)
        if labels := sorted(taken - {old.label} - (set() if captures else old.free)):
            new = _captured(old, pick.choice(labels))
            return replace(made, goal=_exchanged(made.goal, old, new))


def _captured(binder, label):
    body, *limits = binder.args
    return Tree(binder.op, (body.put(name(binder.label), name(label)), *limits), label)


def _using(pick, kind, errs):
    """A lemma, and an instance of it that may lack a hypothesis or leave its domain."""
    lemma = _plain(pick, pick.choice(_LEMMAS), errs=False)
    g = Terms(pick, errs)
    options = [each for each in _choices(g) if _applies(each.args[0], lemma)]
    choices = pick.sample(options, min(len(options), pick.choice([0, 1, 1, 1, 1, 2])))
    made = _instance(lemma, choices)
    if made.rules and g.errs and g.chance(0.6):  # a "for every" is given at one place only
        rule, place = pick.choice(made.rules), g.one(1, n)
        given = [rule.relation.put(rule.index, place) if h is rule else h for h in made.given]
        made = replace(made, given=tuple(given))
        if g.chance(0.5):
            choices.append(Eq(rule.index, place))
    elif g.errs:
        made = _spoiled(g, made)
    return replace(made, lemma=replace(lemma, kind=kind), choices=tuple(choices))


def _choices(g):
    yield Eq(n, g.one(m, n + 1, 2 * n, n + m, 1, n - 1, m - n, 0, x))
    yield Eq(m, g.one(n, 2, m + 1, m - 1))
    yield Eq(x, g.one(y, -x, x**2, 1 / y, x + y, n, T, 0, 1, C(n)))
    yield Eq(g.one(c, y, r), g.one(x, -1, 0, c - 1, 2 * r))
    yield Eq(T, g.one(x, 2 * T, -1))
    yield Eq(C(t), g.one(Z(t), -Z(t), t * Z(t), Z(t + 1), t, x**t, 1 / t, Z(t) ** 2))


def _applies(target, lemma):
    return target.label in (lemma.sequences if target.op == "call" else lemma.tree.free)


def _instance(lemma, choices):
    """With the choices made all at once."""

    def put(term):
        for old, _ in (each.args for each in choices if each.args[0].op == "name"):
            term = term.put(old, name(f"old {old.label}"))
        for old, new in sorted((each.args for each in choices), key=lambda pair: pair[0].op):
            if old.op == "call":
                term = term.unfold(old.label, t, new)
            else:
                term = term.put(name(f"old {old.label}"), new)
        return term

    return lemma.map(put)
