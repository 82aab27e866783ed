"""Building, searching and rewriting the trees that the readers make. Nothing is evaluated.

>>> powers = summed(raised(name("v"), name("k")), "k", ONE, name("n"))
>>> spelled(substituted(powers, {"v": name("k")}))
'Sum(k^j, (j, 1, n))'
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache

import sympy as sp

MAX_DIGITS = 1_000
_LARGEST_POLYNOMIAL = 30  # nodes; an index or a coefficient has fewer, and more are slow to expand
_RANGES = ("Sum", "Product", "Integral")
_NOT_NAMES = frozenset({"oo", "pi", "True", "False"})


@dataclass(frozen=True)
class Node:
    """`at` is its place in the text, which does not count when trees are compared."""

    kind: str
    at: int = field(compare=False)
    text: str = ""
    parts: tuple["Node", ...] = ()

    def is_call(self, *names: str) -> bool:
        return self.kind == "call" and self.text in names

    def with_parts(self, *parts: "Node") -> "Node":
        return Node(self.kind, self.at, self.text, parts)


def exact_number(text: str) -> Fraction:
    digits, _, exponent = text.rstrip("%").lower().partition("e")
    if len(text) > MAX_DIGITS or abs(int(exponent or 0)) > MAX_DIGITS:
        raise ValueError(f"A number is limited to {MAX_DIGITS:,} digits")
    value = Fraction(digits) * Fraction(10) ** int(exponent or 0)
    return value / 100 if text.endswith("%") else value


def name(text: str, at: int = 0) -> Node:
    return Node("name", at, text)


def number(value: int | str, at: int = 0) -> Node:
    return Node("number", at, str(value))


ZERO, ONE, INFINITY = number(0), number(1), name("oo")
RATE = Node("rate", 0)  # one that was left out
DOTS = Node("dots", 0)


def call(function: str, *parts: Node) -> Node:
    return Node("call", parts[0].at, function, parts)


def joined(kind: str, parts: Collection[Node], text: str = "") -> Node:
    first, *rest = parts
    return Node(kind, first.at, text, tuple(parts)) if rest else first


def added(*terms: Node) -> Node:
    return joined("sum", [term for term in terms if term != ZERO] or [ZERO])


def multiplied(*factors: Node) -> Node:
    return joined("product", [factor for factor in factors if factor != ONE] or [ONE])


def negated(tree: Node) -> Node:
    return tree.parts[0] if tree.kind == "negative" else Node("negative", tree.at, "", (tree,))


def inverted(tree: Node) -> Node:
    return Node("inverse", tree.at, "", (tree,))


def divided(above: Node, below: Node) -> Node:
    return joined("product", [above, inverted(below)])


def raised(base: Node, exponent: Node) -> Node:
    return base if exponent == ONE else Node("power", base.at, "", (base, exponent))


def related(sign: str, left: Node, right: Node) -> Node:
    return Node("relation", left.at, sign, (left, right))


def summed(body: Node, index: str, first: Node, last: Node, function: str = "Sum") -> Node:
    return call(function, body, Node("tuple", body.at, "", (name(index), first, last)))


def walk(tree: Node) -> Iterator[Node]:
    pending = [tree]
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(node.parts)


def size(*trees: Node) -> int:
    return sum(1 for tree in trees for _ in walk(tree))


def rewritten(tree: Node, rule: Callable[[Node], Node]) -> Node:
    """Apply `rule` to every node, from the leaves up."""
    if tree.parts:
        tree = tree.with_parts(*(rewritten(part, rule) for part in tree.parts))
    return rule(tree)


def bound_name(tree: Node) -> str | None:
    """The name that a sum, product, integral, limit or substitution binds in its first part."""
    if tree.is_call(*_RANGES):
        return tree.parts[1].parts[0].text
    return tree.parts[1].text if tree.is_call("Limit", "Subs") else None


def outside(binder: Node) -> tuple[Node, ...]:
    """Its limits, or the place that its variable goes to."""
    return binder.parts[1].parts[1:] if binder.text in _RANGES else binder.parts[2:]


def rebound(binder: Node, body: Node, index: str, *others: Node) -> Node:
    if binder.text in _RANGES:
        return summed(body, index, others[0], others[1], binder.text)
    return binder.with_parts(body, name(index), *others)


def free_names(*trees: Node) -> set[str]:
    """A sequence counts as its name and a pair of brackets, such as "C()"."""
    found: set[str] = set()
    for tree in trees:
        if tree.kind == "name":
            found.add(tree.text)
        elif (index := bound_name(tree)) is not None:
            found |= (free_names(tree.parts[0]) - {index}) | free_names(*outside(tree))
        elif tree.parts:
            found |= free_names(*tree.parts)
            if tree.kind == "sequence":
                found.add(f"{tree.text}()")
    return found - _NOT_NAMES


def unused_name(*trees: Node, preferred: str = "k j t q u s") -> str:
    used = {node.text for tree in trees for node in walk(tree)}
    options = [*preferred.split(), *(f"k_{count}" for count in range(len(used) + 1))]
    return next(each for each in options if each not in used)


def substituted(tree: Node, values: Mapping[str, Node]) -> Node:
    """Replace names all at once, renaming an index that would capture one."""
    if tree.kind == "name":
        return values.get(tree.text, tree)
    if not (tree.parts and values):
        return tree
    if tree.is_call("Derivative") and (variable := tree.parts[1].text) in values:
        if values[variable].kind != "name" or values[variable].text in free_names(tree):
            return substituted(call("Subs", tree, name(variable), name(variable)), values)
    if (index := bound_name(tree)) is None:
        return tree.with_parts(*(substituted(part, values) for part in tree.parts))
    body = tree.parts[0]
    inner = {key: values[key] for key in values.keys() & free_names(body) - {index}}
    if index in free_names(*inner.values()):
        inner[index] = name(unused_name(body, *inner.values()))
        index = inner[index].text
    others = (substituted(part, values) for part in outside(tree))
    return rebound(tree, substituted(body, inner), index, *others)


def as_polynomial(tree: Node) -> sp.Expr | None:
    """A tree of numbers and names under + - * /, multiplied out."""
    if tree.kind == "number":
        return sp.Rational(*exact_number(tree.text).as_integer_ratio())
    if tree.kind == "name":
        return None if tree.text in _NOT_NAMES else sp.Symbol(tree.text)
    if tree.kind not in ("sum", "product", "negative", "inverse"):
        return None
    if size(tree) > _LARGEST_POLYNOMIAL:
        return None
    parts = [part for part in map(as_polynomial, tree.parts) if part is not None]
    if len(parts) < len(tree.parts):
        return None
    if tree.kind == "negative":
        return -parts[0]
    if tree.kind == "inverse":
        return None if parts[0] == 0 else 1 / parts[0]
    return sp.Add(*parts) if tree.kind == "sum" else sp.expand(sp.Mul(*parts))


def from_polynomial(expr: sp.Expr) -> Node:
    if expr.is_Add:
        terms = sorted(expr.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())
        return added(*map(from_polynomial, terms))
    if expr.could_extract_minus_sign():
        return negated(from_polynomial(-expr))
    above, below = sp.fraction(expr)
    if below != 1:
        return divided(from_polynomial(above), from_polynomial(below))
    if expr.is_Mul:
        return multiplied(*map(from_polynomial, expr.args))
    if expr.is_Pow:
        return raised(*map(from_polynomial, expr.args))
    return name(expr.name) if expr.is_Symbol else number(int(expr))


@lru_cache(maxsize=4_096)
def collected(tree: Node) -> Node:
    """One spelling for an index, so that t + 1 - 1 is t."""
    polynomial = as_polynomial(tree) if tree.parts else None
    return tree if polynomial is None else from_polynomial(polynomial)


def placed(tree: Node, at: int) -> Node:
    return replace(tree, at=at)


_RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_TIGHTNESS = {
    "relation": _RELATION, "sum": _SUM, "negative": _SUM, "product": _PRODUCT, "inverse": _PRODUCT,
    "power": _POWER,
}  # fmt: skip


def spelled(tree: Node, tightness: int = _RELATION) -> str:
    """As it would be typed, in brackets if it binds less tightly than `tightness`."""
    text = _spelling(tree)
    return f"({text})" if _TIGHTNESS.get(tree.kind, _ATOM) < tightness else text


def _spelling(tree: Node) -> str:
    parts = tree.parts
    match tree.kind:
        case "sum":
            rest = (
                f" - {spelled(x.parts[0], _PRODUCT)}"
                if x.kind == "negative"
                else f" + {spelled(x, _PRODUCT)}"
                for x in parts[1:]
            )
            return spelled(parts[0], _SUM) + "".join(rest)
        case "product":
            rest = (
                f"/{spelled(x.parts[0], _POWER)}"
                if x.kind == "inverse"
                else f"*{spelled(x, _PRODUCT)}"
                for x in parts[1:]
            )
            return spelled(parts[0], _PRODUCT) + "".join(rest)
        case "negative":
            return f"-{spelled(parts[0], _PRODUCT)}"
        case "inverse":
            return f"1/{spelled(parts[0], _POWER)}"
        case "power":
            return f"{spelled(parts[0], _ATOM)}^{spelled(parts[1], _ATOM)}"
        case "nominal":
            return f"{spelled(parts[0], _ATOM)}^({spelled(parts[1])})"
        case "relation":
            return f"{spelled(parts[0])} {tree.text} {spelled(parts[1])}"
        case "annuity":
            extras = [x for x, usual in zip(parts[2:], (ONE, ZERO), strict=False) if x != usual]
            shown = parts[1:] if extras and extras[-1] is parts[-1] else (parts[1], *extras)
            return f"{tree.text}({spelled(parts[0])}|{', '.join(map(spelled, shown))})"
        case "prime":
            return spelled(parts[0]).replace("(", f"{tree.text}(", 1)
        case "call" | "sequence" | "tuple":
            return f"{tree.text}({', '.join(map(spelled, parts))})"
    return "..." if tree.kind == "dots" else tree.text
