"""`let` lines: names that stand for expressions."""

import re
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import InputError
from symmakeham.notation.symbols.names import canonical
from symmakeham.proof.stating.reading import Definition
from symmakeham.proof.stating.sources import Source


@dataclass(frozen=True)
class Let:
    head: sp.Expr  # a symbol, or a call such as OP(t)
    body: sp.Expr  # for display
    definition: Definition

    @classmethod
    def of(cls, equation: sp.Basic, source: Source, typed: sp.Basic) -> "Let":
        head = equation.lhs if isinstance(equation, sp.Eq) else None
        if head is None or not _can_be_defined(head):
            raise InputError(
                "Write a definition as `K = ...` or `OP(t) = ...`; anything else is a `given`."
            )
        body = Source(source.tree.parts[1], source.rate)
        return cls(head, typed.args[1], Definition(tuple(arg.name for arg in head.args), body))

    def phrase(self) -> list[str | sp.Basic]:
        return ["Let ", sp.Eq(self.head, self.body, evaluate=False), "."]

    @property
    def key(self) -> tuple[str, int]:
        return self.head.name, len(self.head.args)


def _can_be_defined(head: sp.Basic) -> bool:
    """A name can, and so can a call of distinct names."""
    if not isinstance(head, AppliedUndef):
        return head.is_Symbol
    return all(arg.is_Symbol for arg in head.args) and len(set(head.args)) == len(head.args)


def called_name(text: str) -> str | None:
    """The name that a definition such as `OP(t) = ...` makes a sequence."""
    match = re.match(r"[\s$]*([^\W\d]\w*)[(\[]", text)
    return canonical(match[1]) if match else None
