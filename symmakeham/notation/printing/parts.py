"""Names for the parts of a long result, so that what repeats is written once.

>>> x, y, z = sp.symbols("x y z")
>>> below = 1 + x + x**2 + y + y**2 + z
>>> [shown] = in_parts([sum(x**k / below**k for k in range(1, 6))], [], {})
>>> [part.args[0] for part in shown.atoms(Named)]
[Q]
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import sympy as sp

from symmakeham.notation.printing.ordering import is_sum, size
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import BINDERS, Named, named, substitute

LONG = 44  # names and numbers: about two lines
_SHORTEST_PART = 8  # names and numbers; a shorter part is quicker to read than to look up
_MOST_PARTS = 4  # as many as a reader keeps in mind


def in_parts(
    exprs: Sequence[sp.Basic], context: Sequence[sp.Basic], names: Mapping[sp.Expr, str]
) -> list[sp.Basic]:
    """`exprs` with the parts that `names` gives, and what repeats in a long one, as `Named`.

    The `context` is shown with them. It gets the same names, and follows them in the result.
    """
    shown = [*exprs, *context]
    taken: list[sp.Basic] = list(shown)

    def naming(part: sp.Expr, letters: str) -> list[sp.Basic]:
        taken.append(fresh(letters, *taken))
        return [_replaced(each, part, named(taken[-1].name, part)) for each in shown]

    for part, name in names.items():
        shown = naming(part, f"{name} {name}_0")
    for _ in range(_MOST_PARTS):
        long = [each for each in shown[: len(exprs)] if _full_size(each) > LONG]
        if (part := _most_repeated(long)) is None:
            break
        shown = naming(part, "Q R U W")
    return shown


def _replaced(expr: sp.Basic, part: sp.Expr, name: sp.Expr) -> sp.Basic:
    if isinstance(expr, sp.Rel):
        return expr.func(*(substitute(side, {part: name}) for side in expr.args), evaluate=False)
    return substitute(expr, {part: name})


def _full_size(expr: sp.Basic) -> int:
    return size(expr) + sum(size(part.args[1]) for part in expr.atoms(Named))


def _most_repeated(exprs: Sequence[sp.Basic]) -> sp.Expr | None:
    saving: Counter[sp.Expr] = Counter()
    for expr in exprs:
        indices = {index for node in expr.atoms(*BINDERS) for index in node.variables}
        already = {part.args[1] for part in expr.atoms(Named)}
        sums = Counter(filter(is_sum, _written_parts(expr, set())))
        for part, count in sums.items():
            if count > 1 and size(part) >= _SHORTEST_PART and part not in already:
                if part.free_symbols.isdisjoint(indices):
                    saving[part] += (count - 1) * size(part)
    return max(saving, key=lambda part: (saving[part], str(part)), default=None)


def _written_parts(expr: sp.Basic, seen: set[sp.Basic]) -> list[sp.Basic]:
    """A named part is written out only once."""
    if isinstance(expr, Named):
        if expr in seen:
            return []
        seen.add(expr)
    return [expr, *(inner for part in expr.args for inner in _written_parts(part, seen))]
