"""`let` lines: names that stand for expressions."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import InputError
from symmakeham.notation.names import canonical
from symmakeham.notation.nodes import BINDERS, rebuild, rewrite, substitute

_MAX_SIZE = 200_000  # nodes, once every name is written out


@dataclass(frozen=True)
class Let:
    head: sp.Expr  # a symbol, or a call such as OP(t)
    body: sp.Expr

    @classmethod
    def of(cls, equation: sp.Basic) -> "Let":
        head = equation.lhs if isinstance(equation, sp.Eq) else None
        is_call = isinstance(head, AppliedUndef) and all(arg.is_Symbol for arg in head.args)
        if head is None or not (
            head.is_Symbol or (is_call and len(set(head.args)) == len(head.args))
        ):
            raise InputError(
                "Write a definition as `K = ...` or `OP(t) = ...`; anything else is a `given`."
            )
        return cls(head, equation.rhs)

    def phrase(self) -> list[str | sp.Basic]:
        return ["Let ", sp.Eq(self.head, self.body, evaluate=False), "."]

    @property
    def key(self) -> tuple[str, int]:
        return self.head.name, len(self.head.args)


Lets = Mapping[tuple[str, int], Let]


def called_name(text: str) -> set[str]:
    """The name that a definition such as `OP(t) = ...` makes a sequence."""
    return {canonical(match[1]) for match in [re.match(r"\s*([^\W\d]\w*)[(\[]", text)] if match}


def key_of(node: sp.Basic) -> tuple[str, int] | None:
    return (node.name, len(node.args)) if node.is_Symbol or isinstance(node, AppliedUndef) else None


def expanded(expr: sp.Basic, lets: Lets) -> sp.Basic:
    """`expr` with the names written out."""
    size = 0

    def written(node: sp.Basic, inside: tuple[tuple[str, int], ...]) -> sp.Basic:
        nonlocal size
        if (size := size + 1) > _MAX_SIZE:
            raise InputError(
                f"The definitions grow to more than {_MAX_SIZE:,} parts when written out."
            )
        bound = (
            node.variables
            if isinstance(node, (*BINDERS, sp.Derivative))
            else node.args[1:2]
            if isinstance(node, sp.Limit)
            else ()
        )
        if clash := [each for each in bound if key_of(each) in lets]:
            raise InputError(f"{clash[0]} is defined, so it cannot also be an index or a variable.")
        args = [written(part, inside) for part in node.args]
        if (key := key_of(node)) is not None and key in lets:
            if key in inside:
                raise InputError(
                    f"{node.name} is defined through itself: state a recurrence with `given`."
                )
            let = lets[key]
            own = {
                name: each for name, each in lets.items() if name not in map(key_of, let.head.args)
            }
            body = (
                written(let.body, (*inside, key))
                if len(own) == len(lets)
                else expanded(let.body, {k: v for k, v in own.items() if k != key})
            )
            return substitute(body, dict(zip(let.head.args, args, strict=True)))
        return node.func(*args, evaluate=False) if isinstance(node, sp.Rel) else rebuild(node, args)

    return written(expr, ()) if lets else expr


def instance(expr: sp.Basic, choices: Lets) -> sp.Basic:
    """`expr` for particular values of its names. No index captures what is put in."""
    symbols = {let.head: let.body for let in choices.values() if let.head.is_Symbol}
    calls = {key: let for key, let in choices.items() if key[1]}
    # A sequence's parameters belong to the claim that uses this one, so they stay out of reach.
    kept = {
        s: sp.Dummy(s.name)
        for let in calls.values()
        for s in let.body.free_symbols - set(let.head.args)
    }

    def value(node: sp.Basic) -> sp.Basic:
        let = calls.get(key_of(node) or ("", 0))
        return (
            substitute(let.body, {**kept, **dict(zip(let.head.args, node.args, strict=True))})
            if let
            else node
        )

    if isinstance(expr, sp.Rel):
        return expr.func(*(instance(side, choices) for side in expr.args), evaluate=False)
    return substitute(
        rewrite(expr, value), {**symbols, **{stand_in: s for s, stand_in in kept.items()}}
    )
