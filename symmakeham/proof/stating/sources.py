"""What a claim is read from: the parser's tree of typed text, or the like tree for SymPy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.notation.parsing.reading import name_of
from symmakeham.notation.parsing.trees import Node
from symmakeham.notation.symbols import nodes


@dataclass(frozen=True)
class Source:
    """A tree, and the rate that its letters v, d and delta are at."""

    tree: Node
    rate: str | None = None


def relation(op: str, left: Source, right: Source) -> Source:
    """Of two sides, either of which may be typed."""
    return Source(Node("relation", 0, op, (left.tree, right.tree)), left.rate or right.rate)


def from_sympy(expr: sp.Basic) -> Source:
    return Source(_remembered_tree(expr))


@lru_cache(maxsize=4_096)
def _remembered_tree(expr: sp.Basic) -> Node:
    return _tree(expr, _remembered_tree)


def _tree(expr: sp.Basic, of: Callable[[sp.Basic], Node]) -> Node:
    def made(kind: str, text: str, *parts: sp.Basic) -> Node:
        return Node(kind, 0, text, tuple(map(of, parts)))

    if expr.is_Symbol:
        return Node("symbol", 0, name_of(expr))
    if expr.is_Rational:
        return Node("exact", 0, f"{expr.p:x}/{expr.q:x}")
    if expr.is_Float:
        return of(sp.Rational(str(expr)))
    if isinstance(expr, (sp.Add, nodes.Terms)):
        return made("sum", "", *expr.args)
    if isinstance(expr, (sp.Mul, nodes.Factors)):
        return made("product", "", *expr.args)
    if expr.is_Pow:
        return made("power", "", *expr.args)
    if isinstance(expr, (nodes.Held, nodes.Named, nodes.Guard)):
        return of(expr.closed_form())
    if isinstance(expr, nodes.Listed):
        return made("entry", "", expr.place, *expr.args[1])
    if isinstance(expr, AppliedUndef):
        return made("sequence", expr.name, *expr.args)
    if isinstance(expr, sp.Rel):
        return made("relation", "=" if expr.rel_op == "==" else expr.rel_op, *expr.args)
    if isinstance(expr, (sp.Tuple, sp.functions.elementary.piecewise.ExprCondPair)):
        return made("tuple", "", *expr.args)
    if expr is sp.E:
        return made("call", "exp", sp.S.One)
    if expr is sp.S.NegativeInfinity:
        return made("negative", "", sp.oo)
    if not expr.args:
        return Node("constant", 0, str(expr))
    return made(
        "call", type(expr).__name__, *(expr.args[:3] if isinstance(expr, sp.Limit) else expr.args)
    )
