"""Formulas and chains of steps as LaTeX displays."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import sympy as sp

from symmakeham.errors import InputError
from symmakeham.notation.printing.latex import RELATION_SIGNS, Printer, words
from symmakeham.notation.printing.ordering import is_sum, is_tall, quotient, signed_terms
from symmakeham.notation.symbols.actuarial import Annuity
from symmakeham.notation.symbols.names import fresh, suggestion
from symmakeham.notation.symbols.nodes import BINDERS, plain, substitute
from symmakeham.proof.verdict import Phrase, listing
from symmakeham.render.breaking import Chunk, fill, lines
from symmakeham.render.width import width

_ENVIRONMENTS = ("equation", "equation*", "align", "align*")
_LONGEST_CONDITION = 9  # operations
_TALLEST = 14  # rows; a taller display must be able to break across pages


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
        for name in options.keys() - known:
            raise InputError(
                f"Unknown option {name}.{suggestion(name, known)} The options are: "
                f"{', '.join(known)}."
            )
        style = cls(**options)
        if style.environment not in (None, *_ENVIRONMENTS):
            raise InputError(f"The environment is one of {', '.join(_ENVIRONMENTS)}.")
        if style.label is not None and not re.fullmatch(r"[A-Za-z0-9:._+/-]+", str(style.label)):
            raise InputError("A label may hold only letters, digits and the signs : . _ + / -")
        if not (isinstance(style.width, (int, float)) and style.width >= 18):
            raise InputError("The width is in ems, and must be at least 18.")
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
        body = "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"
        body = re.sub(r"(?<!\\)&", "", rows[0], count=1).strip() if len(rows) == 1 else body
        return (
            f"\\begin{{{environment}}}{label}\n{body}\n\\end{{{environment}}}"
            if environment
            else body
        )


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
            first, *rest = lines(part, printer, room - 3)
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
    ending = [" and " * bool(kept) + "a non-zero denominator"] * (len(kept) < len(conditions))
    return [*listing(kept), *ending]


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
    room = style.width - max(width(left), 2 if printer.letters.parts else 1) - 1.5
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
            fits = not rest and width(first + value) + 1.5 < room
            rows[-1:] = (
                [rf"{rows[-1]} \approx {value}"] if fits else [rows[-1], rf"&\approx {value}"]
            )
    notes = _inline(printer, small_print(printer, conditions, style, expr), room - 1)
    if len(rows) == len(notes) == 1 and width(rows[0] + notes[0]) + 2 < style.width:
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
        is_wide = layout.below and size(sp.Mul(*layout.below)) > 0.6 * room
        is_broken = size(term) > room - 5 * (size(expr) > room and len(terms) > 1)
        if is_broken and is_wide or stacked and any(map(is_tall, layout.above)):
            factors = (*layout.below, *layout.after, *layout.above)
            wide = [f for f in factors if size(f) > 0.3 * room or f in stacked]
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
    if label is None and len(links) > 1 and width(printer.doprint(links[0].expression)) < 8:
        label, links = links[0].expression, links[1:]
    left = printer.doprint(label) if label is not None else ""
    room = style.width - max(width(left), 2 * bool(printer.letters.parts)) - 1.5
    broken = [lines(link.expression, printer, room - 1.5 * bool(link.mark)) for link in links]
    reasons = [
        r"\ ".join(filter(None, (link.mark, link.reason and words(f"({link.reason})"))))
        for link in links
    ]
    widest = max(width(line) for each in broken for line in each)
    fits = widest + max(map(width, reasons)) + 3 < room
    beside = beside and fits and not printer.letters.parts and not any(link.notes for link in links)
    rows = []
    for place, (link, (first, *rest), reason) in enumerate(
        zip(links, broken, reasons, strict=True)
    ):
        sign = (
            RELATION_SIGNS[link.relation] if link.relation else "=" if left else r"\phantom{{}={}}"
        )
        rows += [f"{left if place == 0 else ''} &{sign} {first}", *(f"&{line}" for line in rest)]
        if beside or not link.reason or width(rows[-1] + reason) + 2 < style.width:
            rows[-1] += (rf" && {reason}" if beside else rf" \qquad {reason}") if reason else ""
        else:
            rows[-1] += rf" \quad {link.mark}" if link.mark else ""
            rows += [
                rf"&\qquad {row}" for row in phrase_rows([f"({link.reason})"], printer, room - 2)
            ]
        rows += [
            rf"&\qquad {row}" for note in link.notes for row in phrase_rows(note, printer, room - 2)
        ]
    return rows


def chain_latex(
    label: sp.Expr | None, links: Sequence[Link], conditions: Sequence[sp.Basic], style: Style
) -> str:
    printer = style.printer([*(link.expression for link in links), *conditions])
    rows = chain_rows(label, links, printer, style)
    for part in printer.letters.parts:
        first, *rest = lines(part.args[1], printer, style.width - 6)
        rows += [f"{printer.doprint(part)} &= {first}", *(f"&{line}" for line in rest)]
    beside = any("&&" in row for row in rows)
    room = style.width - 4 - (max(width(words(link.reason)) + 4 for link in links) if beside else 0)
    notes = _inline(printer, small_print(printer, conditions, style), max(room, 12))
    return style.display(rows + [rf"&\quad {note}" for note in notes])
