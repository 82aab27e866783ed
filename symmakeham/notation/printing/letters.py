"""What the LaTeX and text printers share: which letters are free to use, and what they mean."""

from collections.abc import Iterable

import sympy as sp

from symmakeham.notation.symbols import actuarial
from symmakeham.notation.symbols.actuarial import discount_factor
from symmakeham.notation.symbols.nodes import Held, Named, Terms, plain

LETTERS: dict[type, str] = {
    discount_factor: "v",
    actuarial.discount_rate: "d",
    actuarial.force_of_interest: "delta",
    actuarial.nominal_discount: "d",
}


def letter_of(symbol: sp.Expr) -> str:
    """A nominal rate takes the name of its effective rate, as r^(m) does."""
    if type(symbol) in LETTERS:
        return LETTERS[type(symbol)]
    rate = symbol.args[0]
    return rate.name if rate.is_Symbol else "i"


class Letters:
    """A letter such as v hides its rate, so it is used only where there is one rate."""

    def __init__(self, context: Iterable[sp.Basic]) -> None:
        shown = sp.Tuple(*context)
        found = shown.atoms(sp.Symbol, Named, *actuarial.RATES)
        self.used = [each for each in found if isinstance(each, actuarial.RATES)]
        self.is_actuarial = bool(self.used or shown.atoms(actuarial.Annuity))
        self.rates = {symbol.args[0] for symbol in self.used}
        self.names = {each.name for each in found if each.is_Symbol}
        parts = [each for each in found if isinstance(each, Named)]
        self.parts = sorted(parts, key=lambda part: (-len(part.atoms(Named)), part.args[0].name))

    def is_bare(self, symbol: sp.Expr) -> bool:
        return len(self.rates) <= 1 and LETTERS.get(type(symbol)) not in self.names

    def spelled(self, expr: sp.Basic) -> sp.Basic:
        """A power of v as one of 1 + r, where v cannot be used."""
        base, exponent = expr.args if expr.is_Pow else (expr, sp.S.One)
        base = base.args[0] if isinstance(base, Held) else base
        if not isinstance(base, discount_factor) or self.is_bare(base):
            return expr
        rate = base.args[0]
        return sp.Pow(
            Held(1 + rate if rate.is_number or rate.is_Add else Terms(1, rate)), -exponent
        )

    def legend(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """Each letter that hides its rate, with its meaning."""
        shown = [each for each in self.used if self.spelled(each) is each]
        return [(symbol, _meaning(symbol)) for symbol in sorted(shown, key=sp.default_sort_key)]


def _meaning(symbol: sp.Expr) -> sp.Expr:
    if symbol.is_number and isinstance(symbol, discount_factor):
        return 1 / Held(1 + symbol.args[0])
    return symbol.closed_form() if symbol.is_number else plain(symbol)
