"""A formula as text and as LaTeX."""

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import Error
from symmakeham.formula.quantity import Quantity
from symmakeham.notation.printing.ordering import shortened
from symmakeham.notation.printing.parts import in_parts
from symmakeham.notation.printing.text import text
from symmakeham.render import terminal
from symmakeham.render.equations import Style, formula_latex

_LONGEST_EXACT = 10**14  # a numerator or denominator past this says less than a decimal


def as_latex(quantity: Quantity, style: Style) -> str:
    shown, conditions = _in_parts(quantity)
    value = "" if shown.is_Float else _decimal(quantity)
    if "e" in value:
        digits, exponent = value.split("e")
        value = rf"{digits} \times 10^{{{exponent.removeprefix('+')}}}"
    return formula_latex(quantity.label, shown, conditions, style, value)


def as_text(quantity: Quantity) -> str:
    shown, conditions = _in_parts(quantity)
    value = "" if shown.is_Float else _decimal(quantity)
    context = [shown, *quantity.symbols]
    formula = text(shown, context) + (f" ~ {value}" if value else "")
    lines = [terminal.wrapped(f"{quantity.label} = ", formula)]
    lines += terminal.small_print(context, conditions)
    if not quantity.has_closed_form and not quantity.definition.has(AppliedUndef):
        lines.append("  No closed form was found; it is evaluated and compiled as a sum.")
    return "\n".join(lines)


def _decimal(quantity: Quantity) -> str:
    if quantity.symbols or quantity.definition.has(AppliedUndef) or quantity.closed.is_Integer:
        return ""
    try:
        return mpmath.nstr(quantity.evaluate(digits=15), 10)
    except Error:
        return ""


def shown_form(quantity: Quantity) -> sp.Expr:
    """A number whose exact form runs to dozens of digits is shown as a number."""
    sizes = (max(abs(each.p), each.q) for each in quantity.form.atoms(sp.Rational))
    if max(sizes, default=0) > _LONGEST_EXACT and _decimal(quantity):
        return sp.Float(quantity.evaluate(digits=15), 12)
    return shortened(quantity.form)


def _in_parts(quantity: Quantity) -> tuple[sp.Expr, list[sp.Basic]]:
    """The result and its conditions, with names for the parts of a long one."""
    shown = shown_form(quantity)
    names = {} if shown.is_Float else quantity.presentation.names
    shown, _, *conditions = in_parts([shown], [quantity.label, *quantity.form_conditions], names)
    return shown, conditions
