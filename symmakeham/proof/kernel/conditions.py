"""What a proof must assume: non-zero denominators, positive bases and convergence."""

import sympy as sp

from symmakeham.algebra.field import Ratio, constant_term, rational, terms_of
from symmakeham.notation.nodes import settle, substitute
from symmakeham.proof.kernel.scope import BOUND, Condition, Scope, Undecided, Undefined, row
from symmakeham.proof.kernel.signs import NEGATIVE, POSITIVE, ZERO, real_form, signs


def relation(scope: Scope, poly: Ratio, kind: type) -> sp.Basic:
    """`poly` against 0, with the negative terms moved across: r > g, and r > -1."""
    forms = scope.forms
    left = right = sp.S.Zero
    for monomial, coefficient in terms_of(poly.num):
        term = rational(coefficient) * forms.expression(forms.monomial(monomial))
        left, right = (left + term, right) if coefficient > 0 and monomial else (left, right - term)
    if left == 0:
        number, rest = right.as_coeff_Add()
        return kind(-number, rest, evaluate=False).reversed
    return kind(left, right, evaluate=False)


def require_nonzero(scope: Scope, ratio: Ratio, source: sp.Expr | None = None) -> None:
    forms = scope.forms
    if forms.is_zero(ratio):
        raise Undefined("it divides by zero")
    if scope.guessing or ratio.num.is_constant():
        return
    for factor, _ in forms.factor(ratio.top)[1]:
        if factor in forms.nonzero or _cannot_vanish(scope, factor):
            continue
        free = forms.free(factor)
        if signs(scope, factor) == ZERO:
            raise Undefined("it divides by zero")
        if free & scope.limits:
            continue  # the limit itself shows that the denominator does not vanish near it
        if (
            free & BOUND
            and free <= forms.whole | BOUND
            and not forms.has(factor, "sequence", "sum", "product")
        ):
            raise Undecided(f"{forms.expression(factor)} may be zero within the range")
        # The whole divisor as written reads better than a long factor of it, and implies it.
        is_written = source is not None and not scope.auxiliary and not scope.names
        is_long = len(factor.num) > 2 and forms.has(factor, "sum")
        if not forms.has(factor, "turn") and not (is_written and is_long):
            shown = relation(scope, factor, sp.Ne)
        elif source is not None and not scope.auxiliary:
            names = {name: forms.expression(value) for name, value in scope.names.items()}
            shown = sp.Ne(substitute(settle(source), names), 0, evaluate=False)
        else:
            shown = sp.Ne(sp.Abs(forms.expression(factor), evaluate=False), 0, evaluate=False)
        forms.conditions.append(Condition(shown, factor if scope.auxiliary else None))
        if not free & BOUND and not scope.auxiliary:
            forms.nonzero.add(factor)


def _cannot_vanish(scope: Scope, factor: Ratio) -> bool:
    forms = scope.forms
    if (atom := forms.as_atom(factor)) is not None:
        info = forms.info[atom]
        if info.positive or info.kind in ("turn", "product"):
            return True
        if info.kind == "power" and info.base is not None:
            require_nonzero(scope, info.base)
            return True
    if not forms.free(factor) and all(forms.info[a].kind == "turn" for a in factor.atoms):
        if all(forms.info[atom].argument is None for atom in factor.atoms):
            return True  # a non-zero polynomial in the root of unity, reduced by its relation
    return 0 not in signs(scope, factor)


def assume_positive(scope: Scope, poly: Ratio, why: str) -> None:
    """Make `poly` > 0 a condition, unless it is known."""
    forms = scope.forms
    possible = signs(scope, poly)
    if possible == POSITIVE or scope.guessing:
        return
    if 1 not in possible:
        raise Undefined(why)
    free = forms.free(poly)
    if free & BOUND and (free & scope.limits or free <= forms.whole | BOUND):
        if not forms.has(poly, "sequence"):
            raise Undecided(f"{forms.expression(poly)} may not be positive within the range")
    if forms.has(poly, "turn") or not poly.den.is_one():
        shown = sp.Gt(real_form(forms.expression(poly)), 0, evaluate=False)
    else:
        shown = relation(scope, poly, sp.Gt)
        if not free & BOUND:
            forms.rows.append(row(poly.num, strict=True))
    forms.conditions.append(Condition(shown))


def is_growth_factor(poly: Ratio) -> bool:
    """Whether `poly` reads as 1 plus a rate."""
    return bool(constant_term(poly.num) > 0 and len(poly.num) > 1)


def assume_decay(scope: Scope, ratio: Ratio) -> None:
    """Make |ratio| < 1 a condition, unless it is known."""
    size = modulus(scope, ratio)
    top, bottom = size.top, size.bottom
    if signs(scope, bottom) == NEGATIVE or (
        len(signs(scope, bottom)) > 1 and constant_term(bottom.num) < 0
    ):
        top, bottom = -top, -bottom
    why = "the series diverges"
    if scope.forms.free(size) & BOUND - scope.limits and signs(scope, 1 - size * size) != POSITIVE:
        raise Undecided("convergence depends on an index")
    for gap in sorted((bottom - top, bottom + top), key=lambda gap: abs(constant_term(gap.num))):
        assume_positive(scope, gap, why)


def modulus(scope: Scope, ratio: Ratio) -> Ratio:
    """`ratio` without its factors of modulus 1."""
    forms = scope.forms
    number, factors = forms.factor(ratio)
    size = forms.number(abs(number))
    for factor, count in factors:
        atom = forms.as_atom(factor)
        if atom is None or forms.info[atom].kind != "turn":
            size = size * factor**count
    if (
        forms.has(size, "turn")
        and forms.free(size)
        and any(
            forms.info[atom].kind == "turn" and forms.info[atom].argument is not None
            for atom in size.atoms
        )
    ):
        raise Undecided("the size of a complex ratio is not known")
    return size
