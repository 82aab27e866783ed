"""The kernel's conditions and leftovers, rewritten for a reader. None of this decides anything."""

from contextlib import suppress

import sympy as sp

from symmakeham.algebra.tidy import tidy
from symmakeham.budget import OutOfTime, within
from symmakeham.notation.nodes import BINDERS, MAX_EXACT_BITS, bits, bound, rewrite, unnest
from symmakeham.proof.kernel.decide import Open


def _readable(expr: sp.Basic) -> sp.Basic:
    """`expr` in SymPy's own sums, and in plain symbols."""

    def plain_binder(node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.exp) and (turns := node.args[0] / (sp.I * sp.pi)).is_polynomial():
            if not turns.has(sp.I, sp.pi) and all(
                c.is_Integer for c in turns.as_coefficients_dict().values()
            ):
                return (-1) ** turns
        if not isinstance(node, BINDERS):
            return node
        return bound(next(kind for kind in BINDERS if isinstance(node, kind)), *unnest(node))

    expr = rewrite(expr, plain_binder)
    taken = {symbol.name for symbol in expr.atoms(sp.Symbol) if not symbol.is_Dummy}
    names = {}
    for dummy in sorted(expr.atoms(sp.Dummy), key=lambda each: each.dummy_index):
        name = next(
            each for each in (dummy.name, *"jkqsuw", str(dummy.dummy_index)) if each not in taken
        )
        taken.add(name)
        names[dummy] = sp.Symbol(name)
    return _renamed(expr, names)


def _renamed(expr: sp.Basic, names: dict[sp.Dummy, sp.Symbol]) -> sp.Basic:
    if not expr.args or not names:
        return names.get(expr, expr)
    args = [_renamed(part, names) for part in expr.args]
    if isinstance(expr, BINDERS):
        return bound(type(expr), args[0], *args[1])
    return (
        expr.func(*args, evaluate=False) if isinstance(expr, (sp.Rel, sp.Abs)) else expr.func(*args)
    )


def pruned(conditions: tuple[sp.Basic, ...]) -> tuple[sp.Basic, ...]:
    """Without repeats, and without `r != 0` beside `r > 0`."""
    readable = list(dict.fromkeys(map(_readable, conditions)))
    strict = {frozenset(each.args) for each in readable if isinstance(each, (sp.Gt, sp.Lt))}
    return tuple(c for c in readable if not (isinstance(c, sp.Ne) and frozenset(c.args) in strict))


def leftover(failure: Open) -> sp.Expr | None:
    if failure.leftover is None:
        return None
    forms = failure.setting.scope.forms
    if len(failure.leftover.num) > 400:
        return None
    top, bottom = (
        _readable(failure.case.original(forms.expression(part)))
        for part in (failure.leftover.top, failure.leftover.bottom)
    )
    expr = top / bottom
    if any(bits(number) > MAX_EXACT_BITS for number in expr.atoms(sp.Rational)):
        return None
    with suppress(OutOfTime):
        return within(0.5, lambda: tidy(_in_waves(top, bottom), notation=False))
    return None if expr.has(sp.I) else expr


def _in_waves(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    """A real ratio of sums of exp(i x), in sines and cosines."""
    if not (top.has(sp.I) or bottom.has(sp.I)):
        return top / bottom

    def waves(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        found = []
        for term in sp.Add.make_args(sp.expand_mul(expr)):
            size, wave = term.as_independent(sp.I, as_Add=False)
            powers = (factor.as_base_exp() for factor in sp.Mul.make_args(wave) if factor != 1)
            angles = (x / sp.I if base == sp.E else x * sp.arg(base) for base, x in powers)
            found.append((size, sp.expand_mul(sp.Add(*angles))))
        return found

    above, below = waves(top), waves(bottom)
    angles = {angle for _, angle in below}
    centre = sp.Add(*angles) / len(angles)
    for wave in (sp.cos, sp.sin):  # the real parts have the same ratio, unless both are zero
        parts = [sp.Add(*(size * wave(x - centre) for size, x in each)) for each in (above, below)]
        if parts[1] != 0:
            break
    return parts[0] / parts[1]
