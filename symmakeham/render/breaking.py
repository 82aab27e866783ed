"""Breaking a long expression into lines, between terms where it can."""

from dataclasses import dataclass, replace

import sympy as sp

from symmakeham.notation.printing.latex import RELATION_SIGNS, Printer
from symmakeham.notation.printing.ordering import OPERATORS, is_product, is_sum, quotient
from symmakeham.render.width import width

# The room, in ems, that each of these takes from a line.
_INDENT = 2.0
_JOINT = 3  # the sign that starts a later line, with its spaces
_TIMES_SIGN = 1.3
_BRACKET = 1
_FUNCTION_NAME = 5  # with its brackets
_IF = 2
_LEAST_ROOM = 12  # however deep a part lies, or it would fall into single letters
_MOST_OVER_BAR = 3  # short factors that stay above the bar of a broken fraction


@dataclass(frozen=True)
class Chunk:
    """A piece that is never broken. `joint` goes before it if it starts a line."""

    latex: str
    joint: str = ""
    starts_line: bool = False


def lines(expr: sp.Basic, printer: Printer, room: float) -> list[str]:
    """Lines of at most `room` ems; those after the first are indented."""
    return fill(_chunks(expr, printer, room, room - _INDENT - _JOINT), room)


def fill(chunks: list[Chunk], room: float) -> list[str]:
    filled = [chunks[0].latex]
    for chunk in chunks[1:]:
        joined = f"{filled[-1]} {chunk.latex}"
        is_new_line = chunk.starts_line and width(filled[-1]) > room / 3
        if width(joined) <= room and not is_new_line:
            filled[-1] = joined
        else:
            filled.append(rf"\qquad {{}} {chunk.joint}{chunk.latex}")
    return filled


def _wrapped(before: str, chunks: list[Chunk], after: str = "") -> list[Chunk]:
    chunks = [replace(chunks[0], latex=before + chunks[0].latex), *chunks[1:]]
    return [*chunks[:-1], replace(chunks[-1], latex=chunks[-1].latex + after)]


def _chunks(expr: sp.Basic, printer: Printer, whole: float, room: float) -> list[Chunk]:
    """`expr` stays in one piece if it is no wider than `whole`."""
    printed = printer.doprint(expr)
    if width(printed) <= whole:
        return [Chunk(printed)]
    room = max(room, _LEAST_ROOM)
    if is_sum(expr):
        return _sum(expr, printer, room)
    if isinstance(expr, sp.Rel):
        left, right = (_chunks(side, printer, room, room) for side in expr.args)
        return left + _wrapped(RELATION_SIGNS[expr.rel_op] + " ", right)
    if isinstance(expr, OPERATORS):
        sign, body, end = printer.operator_sign(expr)
        return _wrapped(sign + " ", _factor(body, printer, room - width(sign)), end)
    if is_product(expr) or (expr.is_Pow and quotient(expr).below):
        return _product(expr, printer, room)
    if expr.is_Pow:
        exponent = printer.small(expr.exp)
        return _bracketed(expr.base, printer, room - width(exponent), f"^{{{exponent}}}")
    if isinstance(expr, sp.Piecewise):
        return _cases(expr, printer, room)
    if isinstance(expr, (sp.Function, sp.Min, sp.Max)):
        return _call(expr, printer, room - _FUNCTION_NAME)
    return [Chunk(printed)]


def _sum(expr: sp.Expr, printer: Printer, room: float) -> list[Chunk]:
    """A term that is itself broken starts a line."""
    found: list[Chunk] = []
    for sign, term in printer.terms(expr):
        if is_sum(term):
            first, *rest = _factor(term, printer, room)
        else:
            first, *rest = _chunks(term, printer, room, room)
        found += [Chunk(sign + first.latex, starts_line=bool(rest)), *rest]
    return found


def _cases(expr: sp.Piecewise, printer: Printer, room: float) -> list[Chunk]:
    found: list[Chunk] = []
    for value, when in expr.args:
        found += _chunks(value, printer, room, room)
        if when == sp.true:
            found.append(Chunk(r"\text{ otherwise}"))
        else:
            test = _chunks(when, printer, room - _IF, room - _IF)
            found += _wrapped(r"\text{ if } ", test, r";\ ")
    return _wrapped(r"\Bigl\{", found, r"\Bigr\}")


def _call(expr: sp.Expr, printer: Printer, room: float) -> list[Chunk]:
    *others, last = (_chunks(part, printer, room, room) for part in expr.args)
    found = [chunk for part in others for chunk in _wrapped("", part, ",")] + last
    return _wrapped(rf"\operatorname{{{type(expr).__name__.lower()}}}\Bigl(", found, r"\Bigr)")


def _bracketed(expr: sp.Expr, printer: Printer, room: float, after: str = "") -> list[Chunk]:
    inside = room - _BRACKET
    return _wrapped(r"\Bigl[", _chunks(expr, printer, inside, inside), r"\Bigr]" + after)


def _factor(expr: sp.Expr, printer: Printer, room: float) -> list[Chunk]:
    printed = printer.factors([expr])
    if width(printed) <= room:
        return [Chunk(printed)]
    return _bracketed(expr, printer, room) if is_sum(expr) else _chunks(expr, printer, room, room)


def _side_by_side(factors: list[sp.Expr], printer: Printer, room: float) -> list[Chunk]:
    found: list[Chunk] = []
    for factor in factors:
        first, *rest = _factor(factor, printer, room - _TIMES_SIGN)
        dot = r"\cdot " if found and first.latex[0].isdigit() else ""
        found += [Chunk(dot + first.latex, "" if dot else r"\times "), *rest]
    return found or [Chunk("1")]


def _product(expr: sp.Expr, printer: Printer, room: float) -> list[Chunk]:
    layout = quotient(expr)
    sign = "-" if layout.negative else ""
    tops = layout.before + layout.above + layout.after
    if not layout.below:
        return _wrapped(sign, _side_by_side(tops, printer, room))
    below = printer.factors(layout.below, alone=True)
    if width(below) > room - _BRACKET:
        above = _side_by_side(tops, printer, room)
        bottom = sp.Mul(*layout.below, evaluate=False) if len(layout.below) > 1 else layout.below[0]
        divisor = _wrapped(r"\Big/ ", _bracketed(bottom, printer, room - _BRACKET))
        return _wrapped(
            sign, [*above, replace(divisor[0], starts_line=True, joint=""), *divisor[1:]]
        )
    small = [factor for factor in layout.above if width(printer.doprint(factor)) < room / 4]
    small = small[:_MOST_OVER_BAR]
    head = Chunk(rf"{sign}\frac{{{printer.factors(small, alone=True)}}}{{{below}}}")
    rest = [factor for factor in tops if factor not in small]
    return [head, *(_side_by_side(rest, printer, room) if rest else [])]
