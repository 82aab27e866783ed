"""Sums and integrals beyond p(t) z^t, such as 1/t or a^t/t! for ever. SymPy proposes these."""

from functools import lru_cache

import sympy as sp
from sympy.concrete.gosper import gosper_sum
from sympy.core.function import AppliedUndef

from symmakeham.algebra.conditions import is_positive
from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.budget import OutOfTime, within
from symmakeham.errors import DivergenceError
from symmakeham.notation.symbols.actuarial import discount_factor
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.nodes import plain, substitute, unnest

_SECONDS = 2
_ELEMENTARY = (sp.exp, sp.log, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.atan, sp.factorial, sp.binomial)


def close(node: sp.Expr, order: Order) -> tuple[sp.Expr, sp.Expr | None]:
    """A closed form, and for a series the limit of the ratio of its terms."""
    if node.has(AppliedUndef, Listed, sp.Product):
        raise NoClosedForm
    if isinstance(node, sp.Integral) and not _is_tame(node, order):
        raise NoClosedForm
    if (found := _proposal(node)) is None:
        raise NoClosedForm
    return found


def _is_tame(integral: sp.Expr, order: Order) -> bool:
    """A primitive says nothing across a pole, and there is none for the likes of t^t."""
    body, index, first, last = unnest(integral)
    inside = order.within(index, first, last, whole=False)
    for part in plain(body).atoms(sp.Pow, sp.log):
        base, exponent = part.args if part.is_Pow else (part.args[0], sp.S.Half)
        if base.has(index) and not (exponent.is_Integer and exponent > 0):
            is_root = exponent.is_positive and inside.is_known(base)
            if exponent.has(index) or not (is_root or is_positive(base, inside)):
                return False
    return True


@lru_cache(maxsize=256)
def _proposal(node: sp.Expr) -> tuple[sp.Expr, sp.Expr | None] | None:
    """A failure is remembered too, since it is what takes the time."""
    body, index, first, last = unnest(node)
    factors = {each: sp.Dummy("v", positive=True) for each in body.atoms(discount_factor)}
    factors = {each: v for each, v in factors.items() if not each.is_number}
    k = sp.Dummy("k", positive=True, integer=isinstance(node, sp.Sum) or None)
    term = plain(substitute(body, {**factors, index: k}))
    work = _series if isinstance(node, sp.Sum) else _integral
    try:
        found, ratio = within(_SECONDS, lambda: work(term, (k, first, last)))
    except (OutOfTime, sp.PolynomialError, NotImplementedError, ValueError, TypeError):
        return None
    if isinstance(found, sp.Piecewise):
        found = found.args[0].expr
    if found in (sp.oo, -sp.oo):
        raise DivergenceError("The sum diverges: its terms fall too slowly.")
    if found is None or found.has(sp.Sum, sp.Integral, sp.I, sp.oo, sp.nan, sp.zoo):
        return None
    if not all(isinstance(part, _ELEMENTARY) for part in found.atoms(sp.Function)):
        return None
    back = {v: factor for factor, v in factors.items()}
    return found.xreplace(back), None if ratio is None else ratio.xreplace(back)


def _series(term: sp.Expr, limits: tuple[sp.Expr, ...]) -> tuple[sp.Expr | None, sp.Expr | None]:
    k, first, last = limits
    step = sp.hypersimp(term, k)
    if step is None:
        return None, None
    if last != sp.oo:
        try:
            found = gosper_sum(term, limits)
        except ZeroDivisionError:  # as for 0^k
            return None, None
        return _by_binomial_theorem(term, k, first, last) if found is None else found, None
    ratio = sp.limit(step, k, sp.oo)
    if ratio.has(sp.oo, -sp.oo, sp.zoo) or (ratio.is_number and abs(ratio) > 1):
        return sp.oo, None
    found = sp.summation(term, limits)
    found = found.args[0].expr if isinstance(found, sp.Piecewise) else found
    found = sp.piecewise_fold(sp.expand_func(sp.hyperexpand(found))).replace(sp.exp_polar, sp.exp)
    return found, None if ratio.is_number else ratio


def _by_binomial_theorem(term: sp.Expr, k: sp.Symbol, first: sp.Expr, n: sp.Expr) -> sp.Expr | None:
    weight = term / sp.binomial(n, k)
    ratio = None if weight.has(sp.binomial) else sp.hypersimp(weight, k)
    if ratio is None or ratio.has(k) or first not in (0, 1):
        return None
    return weight.subs(k, 0) * ((1 + ratio) ** n - first)


def _integral(term: sp.Expr, limits: tuple[sp.Expr, ...]) -> tuple[sp.Expr | None, None]:
    k, first, last = limits
    if last == sp.oo:
        return None, None
    primitive = sp.integrate(
        sp.cancel(term) if term.is_rational_function(k) else term, k, conds="none", meijerg=False
    )
    return primitive.subs(k, last) - primitive.subs(k, first), None
