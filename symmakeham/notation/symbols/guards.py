"""Nodes that keep a definition right at every value, where its closed form need not be."""

import sympy as sp

from symmakeham.notation.symbols.nodes import Guard, rewrite


class Clamped(Guard):
    """`Clamped(date, lowest, highest)` is the nearest to `date` in that range."""

    nargs = 3

    @classmethod
    def eval(cls, date: sp.Expr, lowest: sp.Expr, highest: sp.Expr) -> sp.Expr | None:
        offset, room = date - lowest, sp.oo if highest == sp.oo else highest - lowest
        if offset.is_Rational and (highest == sp.oo or room.is_Rational):
            return lowest + min(max(offset, 0), room)
        return None

    def closed_form(self) -> sp.Expr:
        date, lowest, highest = self.args
        raised = sp.Max(lowest, date, evaluate=False)
        return raised if highest == sp.oo else sp.Min(raised, highest, evaluate=False)


class Inside(Clamped):
    """The same, where a closed form takes the date to be in the range, as one of its conditions."""


class Positive(Guard):
    """A growth factor or a discount factor: it has no value unless it is above 0."""

    nargs = 1

    @classmethod
    def eval(cls, value: sp.Expr) -> sp.Expr | None:
        return value if value.is_Rational and value > 0 else None

    def closed_form(self) -> sp.Expr:
        return self.args[0]


class NotNegative(Guard):
    """A term that was solved for: it has no value below 0."""

    nargs = 1

    def closed_form(self) -> sp.Expr:
        return self.args[0]


def unguarded(expr: sp.Basic) -> sp.Basic:
    if not expr.has(Guard):
        return expr
    return rewrite(expr, lambda node: node.closed_form() if isinstance(node, Guard) else node)
