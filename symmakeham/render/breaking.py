"""Breaking a long expression into lines, between terms where it can."""

from dataclasses import dataclass, replace

import sympy as sp

from symmakeham.notation.printing.latex import RELATION_SIGNS, Printer
from symmakeham.notation.printing.ordering import OPERATORS, is_product, is_sum, quotient
from symmakeham.render.width import width

_INDENT = 2.0


@dataclass(frozen=True)
class Chunk:
    """A piece that is never broken. `joint` goes before it if it starts a line."""

    latex: str
    joint: str = ""
    starts_line: bool = False


def lines(expr: sp.Basic, printer: Printer, room: float) -> list[str]:
    """Lines of at most `room` ems; those after the first are indented."""
    return fill(_chunks(expr, printer, room, room - _INDENT - 3), room)


def fill(chunks: list[Chunk], room: float) -> list[str]:
    filled = [chunks[0].latex]
    for chunk in chunks[1:]:
        joined = f"{filled[-1]} {chunk.latex}"
        if width(joined) <= room and not (chunk.starts_line and width(filled[-1]) > room / 3):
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
    room = max(room, 12)
    if is_sum(expr):
        found: list[Chunk] = []
        for sign, term in printer.terms(expr):
            parts = (
                _factor(term, printer, room) if is_sum(term) else _chunks(term, printer, room, room)
            )
            parts[0] = replace(
                parts[0], latex=sign + parts[0].latex, joint="", starts_line=len(parts) > 1
            )
            found += parts
        return found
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
    if isinstance(expr, (sp.Function, sp.Min, sp.Max)) and not isinstance(expr, sp.Piecewise):
        args = [_chunks(part, printer, room - 5, room - 5) for part in expr.args]
        found = [chunk for part in args[:-1] for chunk in _wrapped("", part, ",")] + args[-1]
        return _wrapped(rf"\operatorname{{{type(expr).__name__.lower()}}}\Bigl(", found, r"\Bigr)")
    if isinstance(expr, sp.Piecewise):
        found = []
        for value, when in expr.args:
            found += _chunks(value, printer, room, room)
            test = (
                []
                if when == sp.true
                else _wrapped(r"\text{ if } ", _chunks(when, printer, room - 2, room - 2), r";\ ")
            )
            found += test or [Chunk(r"\text{ otherwise}")]
        return _wrapped(r"\Bigl\{", found, r"\Bigr\}")
    return [Chunk(printed)]


def _bracketed(expr: sp.Expr, printer: Printer, room: float, after: str = "") -> list[Chunk]:
    return _wrapped(r"\Bigl[", _chunks(expr, printer, room - 1, room - 1), r"\Bigr]" + after)


def _factor(expr: sp.Expr, printer: Printer, room: float) -> list[Chunk]:
    printed = printer.factors([expr])
    if width(printed) <= room:
        return [Chunk(printed)]
    return _bracketed(expr, printer, room) if is_sum(expr) else _chunks(expr, printer, room, room)


def _side_by_side(factors: list[sp.Expr], printer: Printer, room: float) -> list[Chunk]:
    found: list[Chunk] = []
    for factor in factors:
        first, *rest = _factor(factor, printer, room - 1.3)
        dot = r"\cdot " if found and first.latex[0].isdigit() else ""
        found += [Chunk(dot + first.latex, "" if dot else r"\times "), *rest]
    return found or [Chunk("1")]


def _product(expr: sp.Expr, printer: Printer, room: float) -> list[Chunk]:
    layout = quotient(expr)
    sign, tops = "-" * layout.negative, layout.before + layout.above + layout.after
    if not layout.below:
        return _wrapped(sign, _side_by_side(tops, printer, room))
    below = printer.factors(layout.below, alone=True)
    if width(below) > room - 1:
        above = _side_by_side(tops, printer, room)
        bottom = sp.Mul(*layout.below, evaluate=False) if len(layout.below) > 1 else layout.below[0]
        divisor = _wrapped(r"\Big/ ", _bracketed(bottom, printer, room - 1))
        return _wrapped(
            sign, [*above, replace(divisor[0], starts_line=True, joint=""), *divisor[1:]]
        )
    small = [factor for factor in layout.above if width(printer.doprint(factor)) < room / 4][:3]
    head = Chunk(rf"{sign}\frac{{{printer.factors(small, alone=True)}}}{{{below}}}")
    rest = [factor for factor in tops if factor not in small]
    return [head, *(_side_by_side(rest, printer, room) if rest else [])]
