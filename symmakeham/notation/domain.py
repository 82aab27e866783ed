"""Where a formula's symbols may lie.

Inside the toolkit symbols carry no SymPy assumptions, because same-named symbols with different
assumptions differ. What is known about them travels beside the expression, as a `Domain`.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from symmakeham.notation.names import canonical
from symmakeham.notation.nodes import STEPS, rewrite, settle, substitute

DEFAULT_COUNTS = frozenset(sp.symbols("n m T p"))

_DISCRETE = (*STEPS, sp.Min, sp.Max, sp.Abs, sp.sign, sp.Heaviside, sp.binomial, sp.fibonacci)
_COMPARISONS = (sp.Rel, sp.KroneckerDelta)


@dataclass(frozen=True)
class Domain:
    """`counts` are positive integers, `integers` have any sign, and other symbols are real.

    Outside `requires` (a rate above -1, convergence) the quantity has no value at all.
    `own` are the caller's symbols, in which results go back, and `assumed` are their signs.
    """

    counts: frozenset[sp.Symbol] = frozenset()
    integers: frozenset[sp.Symbol] = frozenset()
    requires: tuple[sp.Basic, ...] = ()
    assumed: tuple[sp.Basic, ...] = ()
    own: tuple[sp.Symbol, ...] = ()
    own_calls: tuple[sp.Expr, ...] = ()  # of the caller's functions that carry assumptions

    def __or__(self, other: "Domain") -> "Domain":
        integers = self.integers | other.integers
        return Domain(
            (self.counts | other.counts) - integers,
            integers,
            tuple(dict.fromkeys(self.requires + other.requires)),
            tuple(dict.fromkeys(self.assumed + other.assumed)),
            tuple(dict.fromkeys(self.own + other.own)),
            tuple(dict.fromkeys(self.own_calls + other.own_calls)),
        )

    def restore(self, expr: sp.Basic) -> sp.Basic:
        """`expr` in the caller's own symbols."""
        own = {sp.Symbol(canonical(symbol.name)): symbol for symbol in self.own}
        return substitute(expr, own)

    def reduce(self, expr: sp.Expr) -> sp.Expr:
        """Use what is whole: sin(2 pi n + x) is sin(x), and floor(n + 1/2) is n."""
        whole = {symbol: sp.Dummy(integer=True, positive=True) for symbol in self.counts}
        whole |= {symbol: sp.Dummy(integer=True) for symbol in self.integers}
        back = {stand_in: symbol for symbol, stand_in in whole.items()}

        def reduced(node: sp.Basic) -> sp.Basic:
            if node.is_Pow and node.base == -1:
                node = sp.Pow(-1, sp.expand(node.exp))
            elif isinstance(node, (sp.sin, sp.cos, sp.floor, sp.ceiling)):
                if not (node.has(sp.pi) or isinstance(node, STEPS)):
                    return node
                parts = sp.Add.make_args(sp.expand_mul(node.args[0]))
                turns = (
                    []
                    if isinstance(node, STEPS)
                    else [p for p in parts if self.is_whole(p / sp.pi)]
                )
                node = node.func(sp.Add(*parts) - sp.Add(*turns)) * (-1) ** (sp.Add(*turns) / sp.pi)
            else:
                return node
            return node.xreplace(whole).xreplace(back)

        return rewrite(expr, reduced)

    def requiring(self, *relations: sp.Basic) -> "Domain":
        return self | Domain(requires=tuple(each for each in relations if each != sp.true))

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Domain":
        """The domain once `values` are put in: what stands for a count is made of counts."""

        def put(relations: tuple[sp.Basic, ...]) -> tuple[sp.Basic, ...]:
            sides = ((each, [substitute(side, values) for side in each.args]) for each in relations)
            return tuple(
                each.func(*new, evaluate=False)
                for each, new in sides
                if not sp.Tuple(*new).has(sp.oo)
            )

        counts, integers = (
            frozenset(_polynomial_symbols(values.get(symbol, symbol) for symbol in symbols))
            for symbols in (self.counts, self.integers)
        )
        return Domain(counts, integers - counts, put(self.requires), put(self.assumed), self.own)

    def without_numbers(self) -> "Domain":
        """Without the requirements on plain numbers, once they are checked."""
        return replace(self, requires=tuple(each for each in self.requires if each.free_symbols))

    def with_integers(self, *symbols: sp.Symbol) -> "Domain":
        return self | Domain(integers=frozenset(symbols))

    def is_whole(self, expr: sp.Expr) -> bool:
        """Whether the form of `expr` shows it to be an integer."""
        if expr.is_Integer or isinstance(expr, (sp.floor, sp.ceiling)):
            return True
        if expr.is_Symbol:
            return expr in self.counts or expr in self.integers
        if expr.is_Pow:
            return bool(expr.exp.is_Integer and expr.exp > 0 and self.is_whole(expr.base))
        if isinstance(expr, (sp.Add, sp.Mul, sp.Min, sp.Max, sp.Mod, sp.Abs)):
            return all(self.is_whole(part) for part in expr.args)
        return False

    @classmethod
    def of(cls, *exprs: sp.Basic) -> "Domain":
        """Find the counts by their role: a limit of a sum, a period, or a date.

        `n`, `m`, `T` and `p` also count wherever being whole could matter, so that the `p` of
        `p^t` and the `T` of `1 - T` stay real.
        """
        counts: set[sp.Symbol] = set()
        free: set[sp.Symbol] = set()
        for expr in exprs:
            free |= expr.free_symbols
            for total in settle(expr).atoms(sp.Sum, sp.Product):
                counts.update(_counts_in(total))
        return cls(frozenset(counts & free))


def _counts_in(total: sp.Expr) -> Iterator[sp.Symbol]:
    indices = {limit[0] for limit in total.limits}
    for limit in total.limits:
        for bound in limit[1:]:
            yield from _polynomial_symbols([bound])
            yield from bound.free_symbols & DEFAULT_COUNTS
    for part in total.function.atoms(*_DISCRETE, *_COMPARISONS):
        yield from part.free_symbols & DEFAULT_COUNTS
        if not part.free_symbols & indices:
            continue
        if isinstance(part, sp.Mod):
            yield from _polynomial_symbols([part.args[1]])
        elif isinstance(part, STEPS):
            top, period = sp.fraction(sp.together(part.args[0]))
            if top.diff(next(iter(part.free_symbols & indices))).is_Integer:
                yield from _polynomial_symbols([period])
        elif isinstance(part, _COMPARISONS):
            gap = part.args[0] - part.args[1]
            if any(gap.coeff(index) in (1, -1) for index in indices):
                yield from _polynomial_symbols([gap])


def _polynomial_symbols(parts: Iterable[sp.Expr]) -> set[sp.Symbol]:
    """The symbols that are only added and multiplied, with whole coefficients."""
    found: set[sp.Symbol] = set()
    for part in parts:
        if part.is_Symbol:
            found.add(part)
        elif part.is_Add or (part.is_Mul and part.as_coeff_Mul()[0].is_Integer):
            found |= _polynomial_symbols(part.args)
        elif part.is_Pow and part.exp.is_Integer and part.exp > 0:
            found |= _polynomial_symbols([part.base])
    return found
