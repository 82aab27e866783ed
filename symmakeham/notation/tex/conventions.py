"""What v, d, delta, i^(m) and an annuity with no rate mean, once the rate is known."""

from collections.abc import Collection, Iterator

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.estimates import agree
from symmakeham.notation.parsing.trees import RATE, Node
from symmakeham.notation.tex.names import RATE_LETTERS, is_rate

USUAL_RATE = trees.name("i")
SYMBOLS = dict(
    zip(RATE_LETTERS, ("discount_factor", "discount_rate", "force_of_interest"), strict=True)
)


def has_own_rate(tree: Node) -> bool:
    """As v_j has."""
    is_letter = tree.kind == "sequence" and tree.text in (*RATE_LETTERS, "i")
    if not is_letter or len(tree.parts) != 1:
        return False
    return is_rate(tree.parts[0]) and (tree.text != "i" or tree.parts[0].kind == "number")


def standard(tree: Node, rate: Node, bound: Collection[str] = ()) -> Node | None:
    """The meaning of one node by convention, if it has one. Its parts are left as they are."""
    if tree == RATE:
        return rate
    if tree.kind == "name" and tree.text in SYMBOLS and tree.text not in bound:
        return trees.call(SYMBOLS[tree.text], rate)
    if has_own_rate(tree) and not trees.free_names(*tree.parts) & set(bound):
        return tree.parts[0] if tree.text == "i" else trees.call(SYMBOLS[tree.text], *tree.parts)
    if tree.kind == "sequence" and tree.text == "delta" and len(tree.parts) == 2:
        return trees.call("KroneckerDelta", *tree.parts)
    if tree.kind != "nominal":
        return None
    letter, frequency = tree.parts
    if letter.text == "d":
        return trees.call("nominal_discount", letter.parts[0] if letter.parts else rate, frequency)
    return trees.call("nominal_rate", letter, frequency)


def needs_rate(tree: Node) -> bool:
    """Whether it has a symbol that leaves its rate unsaid."""
    return any(x == RATE or (x.kind == "name" and x.text in SYMBOLS) for x in trees.walk(tree))


def stated_rates(*sides: Node) -> Iterator[Node]:
    """The rates that symbols name, in the order of reading."""
    for node in (node for side in sides for node in trees.walk(side)):
        if node.kind == "annuity" and node.parts[1] != RATE:
            yield node.parts[1]
        elif has_own_rate(node) or (node.kind == "nominal" and node.parts[0].text != "d"):
            yield node.parts[0]


def derivative_of(prime: Node, function: Node) -> Node:
    """`function` is what the primed call stands for with its last argument called `_x`."""
    place = prime.parts[0].parts[-1]
    is_plain = place.kind == "name" and place.text not in trees.free_names(function)
    variable = (
        place if is_plain else trees.name(trees.unused_name(function, place, preferred="x z"))
    )
    tree = trees.substituted(function, {"_x": variable})
    for _ in prime.text:
        tree = trees.call("Derivative", tree, variable)
    return tree if is_plain else trees.call("Subs", tree, variable, place)


def with_placeholder(prime: Node) -> Node:
    function = prime.parts[0]
    return function.with_parts(*function.parts[:-1], trees.name("_x"))


def resolved(tree: Node, rate: Node | None, bound: frozenset[str] = frozenset()) -> Node:
    """`tree` with every convention written out. With no rate, v, d and delta are plain names."""
    if tree.kind == "prime":
        return resolved(derivative_of(tree, with_placeholder(tree)), rate, bound)
    if rate is not None or tree.kind != "name":
        tree = standard(tree, rate or RATE, bound) or tree
    if (index := trees.bound_name(tree)) is not None and tree.text not in ("Limit", "Subs"):
        if rate is not None and index in trees.free_names(rate) and needs_rate(tree.parts[0]):
            renamed = trees.unused_name(tree, rate)
            body = trees.substituted(tree.parts[0], {index: trees.name(renamed)})
            tree, index = trees.rebound(tree, body, renamed, *trees.outside(tree)), renamed
        bound |= {index}
    if tree.is_call("Derivative") and tree.parts[1].text in SYMBOLS and rate is not None:
        body, variable = (resolved(part, rate, bound) for part in tree.parts)
        slopes = (trees.call("Derivative", part, rate) for part in (body, variable))
        return trees.divided(*slopes)
    return tree.with_parts(*(resolved(part, rate, bound) for part in tree.parts))


def explained(tree: Node, symbol: Node, meaning: Node) -> Node:
    """`tree` where a legend says that `symbol`, such as v, is `meaning`."""
    numbers = (x for x in trees.walk(meaning) if x.kind == "number" and x != trees.ONE)
    rates = [*map(trees.name, sorted(trees.free_names(meaning))), *stated_rates(tree), *numbers]
    usual = (resolved(symbol, rate) for rate in rates)
    meaning = next((each for each in usual if agree(each, meaning)), meaning)
    return _replaced(tree, symbol, meaning)


def _replaced(tree: Node, old: Node, new: Node) -> Node:
    if tree == old:
        return new
    kept = 1 if tree.kind == "nominal" else 0  # the d of d^(m) is not d
    return tree.with_parts(*tree.parts[:kept], *(_replaced(x, old, new) for x in tree.parts[kept:]))


def implied_rate(*sides: Node) -> Node | None:
    """The one rate that actuarial symbols name, or else i. None if there is no such symbol."""
    nodes = [node for side in sides for node in trees.walk(side)]
    if not any(node.kind in ("annuity", "nominal", "rate") for node in nodes):
        return None
    stated = set(stated_rates(*sides))
    return stated.pop() if len(stated) == 1 else USUAL_RATE
