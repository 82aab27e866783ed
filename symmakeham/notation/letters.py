"""What the LaTeX and text printers share: which actuarial letters are free to use."""

from collections.abc import Iterable

import sympy as sp

from symmakeham.notation import actuarial
from symmakeham.notation.nodes import Held, plain

_LETTERS = {
    actuarial.discount_factor: "v",
    actuarial.discount_rate: "d",
    actuarial.force_of_interest: "delta",
    actuarial.nominal_discount: "d",
}


class Letters:
    """`v` needs no subscript where one rate discounts and no symbol is called v."""

    def __init__(self, context: Iterable[sp.Basic]) -> None:
        context = list(context)
        self.used = {symbol for expr in context for symbol in expr.atoms(*actuarial.RATES)}
        self.rates = {symbol.args[0] for symbol in self.used}
        self.names = {symbol.name for expr in context for symbol in expr.atoms(sp.Symbol)}

    def is_bare(self, symbol: sp.Expr) -> bool:
        return len(self.rates) <= 1 and _LETTERS.get(type(symbol)) not in self.names

    def legend(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Each letter that hides its rate, with its meaning."""
        ordered = sorted(self.used, key=sp.default_sort_key)
        return [(symbol, _meaning(symbol)) for symbol in ordered]


def _meaning(symbol: sp.Expr) -> sp.Expr:
    if symbol.is_number and isinstance(symbol, actuarial.discount_factor):
        return 1 / Held(1 + symbol.args[0])
    return symbol.closed_form() if symbol.is_number else plain(symbol)
