"""The values that a caller gives to a formula's names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import DomainError, InputError
from symmakeham.notation.names import TIME, fresh
from symmakeham.notation.nodes import BINDERS, Listed, bound, listed, rewrite, substitute, unnest
from symmakeham.notation.reading import is_list, name_of, read, read_list
from symmakeham.numeric.compiled import by_name


def merged(values: Any, named: Mapping[str, Any]) -> dict[str, Any]:
    if values is not None and not hasattr(values, "items"):
        raise InputError('Give the values by name, as in {"r": 0.05, "n": 10} or r=0.05, n=10.')
    pairs = [*(values.items() if values is not None else ()), *named.items()]
    return {
        name_of(key.func if isinstance(key, AppliedUndef) else key): value for key, value in pairs
    }


def sequences_in(expr: sp.Basic) -> list[str]:
    return sorted({call.name for call in expr.atoms(AppliedUndef)})


@dataclass(frozen=True)
class Assignment:
    """A sequence is given as an expression in t, a list from t = 1, or a mapping from t."""

    symbols: dict[sp.Symbol, sp.Expr]
    sequences: dict[str, sp.Expr]

    @classmethod
    def of(
        cls, given: Mapping[str, Any], symbols: list[sp.Symbol], sequences: list[str]
    ) -> "Assignment":
        return cls(
            {
                symbol: read(given[symbol.name], symbol.name)
                for symbol in symbols
                if symbol.name in given
            },
            {name: _sequence(name, given[name]) for name in sequences if name in given},
        )

    @classmethod
    def complete(
        cls, given: Mapping[str, Any], symbols: list[sp.Symbol], sequences: list[str]
    ) -> "Assignment":
        """Numbers for every name. Names that are not needed are passed over."""
        names = [symbol.name for symbol in symbols] + sequences
        found = cls.of(
            dict(zip(names, by_name(names, given, spare=True), strict=True)), symbols, sequences
        )
        for symbol, value in found.symbols.items():
            if value.free_symbols or value.has(AppliedUndef):
                raise InputError(
                    f"{symbol} must be a number here, not {value}. Use .subs for expressions."
                )
        return found

    def with_sequences(self, expr: sp.Basic) -> sp.Basic:
        def value(node: sp.Basic) -> sp.Basic:
            if isinstance(node, AppliedUndef) and node.name in self.sequences:
                return substitute(self.sequences[node.name], {TIME: node.args[0]})
            return node

        if not self.sequences:
            return expr
        # An index must not capture a parameter of the same name in what is put in.
        used = sp.Tuple(*self.sequences.values()).free_symbols - {TIME}
        return rewrite(rewrite(expr, lambda node: _avoiding(node, used)), value)

    def apply(self, expr: sp.Basic) -> sp.Basic:
        expr = substitute(self.with_sequences(expr), self.symbols)
        check_lists(expr)
        return expr


def _avoiding(node: sp.Basic, used: set[sp.Symbol]) -> sp.Basic:
    if not isinstance(node, BINDERS) or node.limits[-1][0] not in used:
        return node
    body, index, first, last = unnest(node)
    other = fresh("j k q s", node, *used)
    return bound(type(node), substitute(body, {index: other}), other, first, last)


def _sequence(name: str, value: Any) -> sp.Expr:
    if isinstance(value, Mapping):
        entries = {int(place): read(each, f"{name}({place})") for place, each in value.items()}
        first = min(entries)
        if sorted(entries) != list(range(first, first + len(entries))):
            raise InputError(f"The values of {name} must be for consecutive dates.")
        return listed(name, [entries[place] for place in sorted(entries)], TIME, first)
    return (
        listed(name, read_list(value, f"The values of {name}"), TIME)
        if is_list(value)
        else read(value, name)
    )


def check_lists(expr: sp.Basic) -> None:
    """A list that is shorter than its sum would silently count as zeros."""
    for node in expr.atoms(sp.Sum):
        body, index, _, last = unnest(node)
        for each in body.atoms(Listed):
            name, values, place, first = each.args
            if place == index and last.is_Integer and last >= first + len(values):
                raise DomainError(
                    f"{name} has {len(values)} values, but one for t = {last} is needed."
                )
