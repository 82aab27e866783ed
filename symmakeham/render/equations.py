"""Formulas and chains of steps as LaTeX displays."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import sympy as sp

from symmakeham.errors import InputError
from symmakeham.notation.printing.latex import RELATION_SIGNS, Printer
from symmakeham.notation.printing.ordering import is_sum, is_tall, quotient, signed_terms
from symmakeham.notation.printing.prose import words
from symmakeham.notation.symbols.actuarial import Annuity
from symmakeham.notation.symbols.names import fresh, suggestion
from symmakeham.notation.symbols.nodes import BINDERS, plain, substitute
from symmakeham.proof.verdict import Phrase, listing
from symmakeham.render.breaking import Chunk, fill, lines
from symmakeham.render.width import width

_ENVIRONMENTS = ("equation", "equation*", "align", "align*")
_LONGEST_CONDITION = 9  # operations
_TALLEST = 14  # rows; a taller display must be able to break across pages
_LEAST_WIDTH = 18  # ems
# The room, in ems, that each of these takes from a line.
_QUAD, _QQUAD = 1, 2
_RELATION = 1.5  # with its spaces
_MARK = 1.5
_LETTER, _NAME_OF_PART = 1, 2  # at the left of a row
_BESIDE = 3  # a gap, and the words or signs on either side of a formula
_INDENTED_TERM = 5  # the indent and the sign of a term on a later line
_PART_OPENING = 6  # a part's name and its sign, with room to spare
_NOTE_MARGINS, _REASON_GAP = 4, 4
_LEAST_NOTE_ROOM = 12
_SHORT_START = 8  # a first expression under this goes at the left of the first step
# Shares of a line. Past them a denominator is wide, and a factor is worth a name.
_WIDE_DENOMINATOR, _WIDE_FACTOR = 0.6, 0.3


@dataclass(frozen=True)
class Style:
    """The keyword arguments of every `latex` method. docs/latex.md describes them."""

    environment: str | None = None
    label: str | None = None
    symbols: Mapping[str, str] | None = None
    actuarialsymbol: bool = False
    conditions: bool = True
    width: float = 31.0

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Style":
        known = [each.name for each in fields(cls)]
        if unknown := options.keys() - known:
            name = min(unknown)
            raise InputError(
                f"Unknown option {name}.{suggestion(name, known)} The options are: "
                f"{', '.join(known)}."
            )
        style = cls(**options)
        if style.environment not in (None, *_ENVIRONMENTS):
            raise InputError(f"The environment is one of {', '.join(_ENVIRONMENTS)}.")
        if style.label is not None and not re.fullmatch(r"[A-Za-z0-9:._+/-]+", str(style.label)):
            raise InputError("A label may hold only letters, digits and the signs : . _ + / -")
        if not (isinstance(style.width, (int, float)) and style.width >= _LEAST_WIDTH):
            raise InputError(f"The width is in ems, and must be at least {_LEAST_WIDTH}.")
        return style

    def printer(self, context: Iterable[sp.Basic]) -> Printer:
        return Printer(context, self.symbols, self.actuarialsymbol)

    def display(self, rows: list[str]) -> str:
        """Rows with one & each, as a fragment for math mode or in the chosen environment."""
        environment = self.environment
        if self.label and not environment:
            environment = "align" if len(rows) > _TALLEST else "equation"
        label = rf"\label{{{self.label}}}" if self.label else ""
        if environment in ("align", "align*"):
            ending = r" \notag \\" if environment == "align" else r" \\"
            return (
                f"\\begin{{{environment}}}\n"
                + f"{ending}\n".join(rows)
                + f"{label}\n\\end{{{environment}}}"
            )
        if len(rows) == 1:
            body = re.sub(r"(?<!\\)&", "", rows[0], count=1).strip()
        else:
            body = "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
        if not environment:
            return body
        return f"\\begin{{{environment}}}{label}\n{body}\n\\end{{{environment}}}"


@dataclass(frozen=True)
class Link:
    """One line of a chain. `mark` is LaTeX; `reason` and `notes` are prose and mathematics."""

    relation: str | None
    expression: sp.Expr
    reason: str = ""
    mark: str = ""
    notes: Sequence[Phrase] = ()


def phrase_rows(phrase: Phrase, printer: Printer, room: float) -> list[str]:
    """Prose and mathematics, filled into rows."""
    chunks: list[Chunk] = []
    for part in phrase:
        if not isinstance(part, str):
            first, *rest = lines(part, printer, room - _BESIDE)
            chunks += [Chunk(first), *(Chunk(line.removeprefix(r"\qquad {} ")) for line in rest)]
            continue
        for word in re.findall(r"\s*\S{1,30}\s*|\s+", part):
            if chunks and word[0] in ",.;":
                chunks[-1] = Chunk(chunks[-1].latex + words(word))
            else:
                chunks.append(Chunk(words(word)))
    return _merged(fill(chunks, room))


def _merged(rows: list[str]) -> list[str]:
    joined = re.compile(r"(\\text\{[^{}]*)\} ?\\text\{")
    for place, row in enumerate(rows):
        while joined.search(row):
            row = joined.sub(r"\1", row)
        rows[place] = row.replace(r"\qquad {} ", "", 1) if place else row
    return rows


def small_print(
    printer: Printer, conditions: Sequence[sp.Basic], style: Style, result: sp.Expr | None = None
) -> Phrase:
    """The meaning of v and the like, and of a `result` that is one symbol; and the conditions."""
    if not style.conditions:
        return []
    meanings = printer.letters.legend()
    if isinstance(result, Annuity) and not result.is_number:
        meanings.append((result, plain(result)))
    legend = tuple(sp.Eq(*pair, evaluate=False) for pair in meanings)
    parts: Phrase = ["where ", *listing(legend)] if legend else []
    if conditions:
        parts += [", for " if legend else "for ", *in_brief(conditions)]
    return parts


def in_brief(conditions: Sequence[sp.Basic]) -> Phrase:
    """A long condition that only repeats a denominator is given in words."""
    kept = tuple(
        each
        for each in conditions
        if not isinstance(each, sp.Ne) or sp.count_ops(each) <= _LONGEST_CONDITION
    )
    phrase = listing(kept)
    if len(kept) < len(conditions):
        phrase.append(" and a non-zero denominator" if kept else "a non-zero denominator")
    return phrase


def _inline(printer: Printer, phrase: Phrase, room: float) -> list[str]:
    printer.inline = True
    rows = phrase_rows(phrase, printer, room) if phrase else []
    printer.inline = False
    return rows


def formula_latex(
    label: sp.Expr, expr: sp.Expr, conditions: Sequence[sp.Basic], style: Style, value: str = ""
) -> str:
    printer = style.printer([label, expr, *conditions])
    left = printer.doprint(label)
    room = (
        style.width
        - max(width(left), _NAME_OF_PART if printer.letters.parts else _LETTER)
        - _RELATION
    )
    expr, parts = _with_named_parts(expr, printer, room, [label, *conditions])
    parts += [(part, part.args[1]) for part in printer.letters.parts]
    conditions = [
        substitute(each, {part: name for name, part in parts if name.is_Symbol})
        for each in conditions
    ]
    rows: list[str] = []
    for name, part in [(label, expr), *parts]:
        if rows:
            rows[-1] += ","
        first, *rest = lines(part, printer, room)
        rows += [f"{printer.doprint(name)} &= {first}", *(f"&{line}" for line in rest)]
        if value and name == label:
            if not rest and width(first + value) + _RELATION < room:
                rows[-1] += rf" \approx {value}"
            else:
                rows.append(rf"&\approx {value}")
    notes = _inline(printer, small_print(printer, conditions, style, expr), room - _QUAD)
    if len(rows) == len(notes) == 1 and width(rows[0] + notes[0]) + _QQUAD < style.width:
        return style.display([rf"{rows[0]} \qquad {notes[0]}"])
    return style.display(rows + [rf"&\quad {note}" for note in notes])


def _with_named_parts(
    expr: sp.Expr, printer: Printer, room: float, context: list[sp.Basic]
) -> tuple[sp.Expr, list[tuple[sp.Symbol, sp.Expr]]]:
    """Name both halves of a fraction that is too wide to set."""
    parts: list[tuple[sp.Symbol, sp.Expr]] = []
    context = [expr, *context, *(sp.Symbol(x.args[0].name) for x in printer.letters.parts)]

    def size(part: sp.Basic) -> float:
        return width(printer.doprint(part))

    def named(part: sp.Expr, letters: str) -> sp.Symbol:
        parts.insert(0, (fresh(letters, *context, *(name for name, _ in parts)), part))
        return parts[0][0]

    terms = [term for _, term in signed_terms(expr)] if is_sum(expr) else [expr]
    for term in terms:
        layout = quotient(term)
        stacked = [f for f in layout.below if is_sum(f) and is_tall(f) and not f.has(*BINDERS)]
        is_wide = layout.below and size(sp.Mul(*layout.below)) > _WIDE_DENOMINATOR * room
        has_own_line = size(expr) > room and len(terms) > 1
        is_broken = size(term) > (room - _INDENTED_TERM if has_own_line else room)
        if (is_broken and is_wide) or (stacked and any(map(is_tall, layout.above))):
            factors = (*layout.below, *layout.after, *layout.above)
            wide = [f for f in factors if size(f) > _WIDE_FACTOR * room or f in stacked]
            wide = [factor.base if factor.is_Pow else factor for factor in wide]
            names = {part: named(part, "A B E F G H") for part in reversed(wide)}
            parts[: len(wide)] = parts[: len(wide)][::-1]
            expr = expr.xreplace(names)
    return expr, parts


def chain_rows(
    label: sp.Expr | None,
    links: Sequence[Link],
    printer: Printer,
    style: Style,
    beside: bool = True,
) -> list[str]:
    """A reason goes beside its step if every step leaves room for it, and under it otherwise."""
    if label is None and len(links) > 1:
        if width(printer.doprint(links[0].expression)) < _SHORT_START:
            label, links = links[0].expression, links[1:]
    left = printer.doprint(label) if label is not None else ""
    margin = max(width(left), _NAME_OF_PART) if printer.letters.parts else width(left)
    room = style.width - margin - _RELATION
    broken = [lines(x.expression, printer, room - _MARK if x.mark else room) for x in links]
    reasons = [_marked_reason(link) for link in links]
    widest = max(width(line) for each in broken for line in each)
    fits = widest + max(map(width, reasons)) + _BESIDE < room
    beside = beside and fits and not printer.letters.parts and not any(link.notes for link in links)

    def under(phrase: Phrase) -> list[str]:
        return [rf"&\qquad {row}" for row in phrase_rows(phrase, printer, room - _QQUAD)]

    rows: list[str] = []
    for link, (first, *rest), reason in zip(links, broken, reasons, strict=True):
        opening = "" if rows else left
        rows.append(f"{opening} &{_sign(link, has_left=bool(left))} {first}")
        rows += [f"&{line}" for line in rest]
        if link.reason and not beside and width(rows[-1] + reason) + _QQUAD >= style.width:
            if link.mark:
                rows[-1] += rf" \quad {link.mark}"
            rows += under([f"({link.reason})"])
        elif reason:
            rows[-1] += rf" && {reason}" if beside else rf" \qquad {reason}"
        for note in link.notes:
            rows += under(note)
    return rows


def _marked_reason(link: Link) -> str:
    reason = words(f"({link.reason})") if link.reason else ""
    return r"\ ".join(filter(None, (link.mark, reason)))


def _sign(link: Link, has_left: bool) -> str:
    if link.relation:
        return RELATION_SIGNS[link.relation]
    return "=" if has_left else r"\phantom{{}={}}"


def chain_latex(
    label: sp.Expr | None, links: Sequence[Link], conditions: Sequence[sp.Basic], style: Style
) -> str:
    printer = style.printer([*(link.expression for link in links), *conditions])
    rows = chain_rows(label, links, printer, style)
    for part in printer.letters.parts:
        first, *rest = lines(part.args[1], printer, style.width - _PART_OPENING)
        rows += [f"{printer.doprint(part)} &= {first}", *(f"&{line}" for line in rest)]
    room = style.width - _NOTE_MARGINS
    if any("&&" in row for row in rows):  # the reasons have a column
        room -= max(width(words(link.reason)) for link in links) + _REASON_GAP
    notes = _inline(printer, small_print(printer, conditions, style), max(room, _LEAST_NOTE_ROOM))
    return style.display(rows + [rf"&\quad {note}" for note in notes])
