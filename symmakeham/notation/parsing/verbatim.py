"""Reading for display: every number, fraction, power and call stays as its author typed it.

>>> from symmakeham.notation.printing.text import text
>>> line = "1/(1 + 5%)^(n - 0) + 0.50*sqrt(4)"
>>> text(as_typed(Reader([line], in_proof=True), line))
'1/(1 + 5%)^(n - 0) + 0.50*sqrt(4)'
"""

import sympy as sp

from symmakeham.errors import Error
from symmakeham.notation.parsing.functions import FUNCTIONS, LOGICAL
from symmakeham.notation.parsing.parser import Reader
from symmakeham.notation.parsing.trees import Node
from symmakeham.notation.symbols import actuarial
from symmakeham.notation.symbols.nodes import Bracketed, Divisor, Factors, Held, Typed, bound

_RANGES = {kind.__name__: kind for kind in (sp.Sum, sp.Product, sp.Integral)}
_WITH_PLAIN_REST = frozenset({"Derivative", "diff", "Limit", "Subs"})
_OTHER_NAMES = {"ln": "log", "ceil": "ceiling"}


def as_typed(reader: Reader, text: str) -> sp.Basic:
    """`text`, which `reader` has read. What SymPy cannot hold unevaluated is as it was read."""
    try:
        return _Verbatim(reader).read(text)
    except Error:
        return reader.read(text)


def _in_fractions(factors: list[sp.Expr]) -> sp.Expr:
    """a/b*c/d is two fractions side by side."""
    runs: list[list[sp.Expr]] = [[]]
    for factor in factors:
        if runs[-1] and isinstance(runs[-1][-1], Divisor) and not isinstance(factor, Divisor):
            runs.append([])
        runs[-1].append(factor)
    if len(runs) < 2 or not isinstance(factors[-1], Divisor):
        return Factors(*factors)
    return Factors(*(Held(Factors(*run)) for run in runs))


class _Verbatim(Reader):
    def __init__(self, reader: Reader) -> None:
        vars(self).update(vars(reader))
        self.usual = reader

    def build(self, node: Node, as_written: bool) -> sp.Basic:
        return super().build(node, as_written or self.in_proof)

    def plainly(self, node: Node) -> sp.Basic:
        return self.usual.build(node, False)

    def convert(self, node: Node, as_written: bool) -> sp.Basic:
        match node.kind:
            case "number":
                return Typed(sp.core.symbol.Str(node.text), self.plainly(node))
            case "negative":
                return Factors(-1, self.enclosed(node.parts[0], "negative"))
            case "product":
                return _in_fractions(list(map(self.factor, node.parts)))
            case "inverse":
                return Divisor(self.value(node.parts[0]))
            case "annuity":  # a frequency of 1 is not shown
                symbol = actuarial.ANNUITIES[actuarial.ACCENTED.get(node.text, node.text)]
                return symbol(*map(self.value, node.parts[:2]), *map(self.plainly, node.parts[2:]))
        return super().convert(node, as_written)

    def enclosed(self, node: Node, *kinds: str) -> sp.Expr:
        value = self.value(node)
        return Bracketed(value) if node.kind in kinds else value

    def factor(self, node: Node) -> sp.Expr:
        """A fraction inside a product was typed in brackets."""
        is_fraction = any(part.kind == "inverse" for part in node.parts)
        return self.enclosed(node, "product") if is_fraction else self.value(node)

    def case(self, pair: Node) -> tuple[sp.Expr, sp.Basic]:
        value, when = pair.parts
        if when.kind == "relation":
            return self.value(value), self.build(when, True)
        return self.value(value), self.plainly(when)

    def power(self, node: Node, as_written: bool) -> sp.Expr:
        base, exponent = node.parts
        if base.kind == "name" and base.text == "e":
            return sp.exp(self.value(exponent), evaluate=False)
        if base.kind == "name" and isinstance(
            nominal := self.plainly(node), actuarial.NOMINAL_RATES
        ):
            return nominal
        return sp.Pow(self.value(base), self.value(exponent), evaluate=False)

    def call(self, node: Node, as_written: bool) -> sp.Basic:
        name = _OTHER_NAMES.get(node.text, node.text)
        first, *rest = node.parts
        if name in _RANGES:
            body = self.value(first)
            for index, low, high in (limit.parts for limit in rest):
                body = bound(
                    _RANGES[name], body, self.plainly(index), self.value(low), self.value(high)
                )
            return body
        if name in _WITH_PLAIN_REST:
            return FUNCTIONS[name](self.value(first), *map(self.plainly, rest))
        if name == "Piecewise":
            return sp.Piecewise(*map(self.case, node.parts), evaluate=False)
        if name == "log" and rest:
            above, below = (sp.log(self.value(part), evaluate=False) for part in node.parts)
            return Held(Factors(above, Divisor(below)))
        if name == "sqrt":
            return sp.Pow(self.value(first), sp.S.Half, evaluate=False)
        kind = getattr(sp, name, None)
        is_function = isinstance(kind, sp.FunctionClass) and name not in LOGICAL
        if kind is None or not is_function or name == "Heaviside":
            return self.plainly(node)
        return kind(*map(self.value, node.parts), evaluate=False)
