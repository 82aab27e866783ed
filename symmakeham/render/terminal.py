"""Formulas and chains of steps as plain text."""

import re
import textwrap
from collections.abc import Sequence

import sympy as sp

from symmakeham.notation.printing.letters import Letters
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.actuarial import Annuity
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.nodes import plain
from symmakeham.proof.verdict import as_text
from symmakeham.render.equations import Link, in_brief

WIDTH = 96  # characters
_MOST_ENTRIES = 6  # of a list, in the small print
_SIGN = re.compile(" [-+] ")


def wrapped(head: str, formula: str) -> str:
    """`head` and then the formula, in lines that fit the terminal where they can."""
    lines, indent = [], " " * (len(head) + 2)
    while len(head) + len(formula) > WIDTH:
        cut = _place_to_break(formula, WIDTH - len(head))
        if cut is None:
            break
        lines.append(head + formula[:cut])
        head, formula = indent, formula[cut + 1 :]
    return "\n".join([*lines, head + formula])


def _place_to_break(formula: str, room: int) -> int | None:
    """Before the last + or - that is least deep in brackets, and leaves a line a third full."""
    signs = [sign.start() for sign in _SIGN.finditer(formula[:room]) if sign.start() > room // 3]
    if not signs:
        first = _SIGN.search(formula)
        return first.start() if first else None
    return min(
        reversed(signs), key=lambda at: formula.count("(", 0, at) - formula.count(")", 0, at)
    )


def _entries(name: sp.Basic, values: Sequence[sp.Expr], first: sp.Expr) -> str:
    shown = [text(values[place]) for place in range(min(len(values), _MOST_ENTRIES))]
    ending = ", ..." if len(values) > _MOST_ENTRIES else ""
    return f"{name} from {name}({text(first)}) on is [{', '.join(shown)}{ending}]"


def _annuities(context: Sequence[sp.Basic]) -> list[str]:
    """One of each kind, with its meaning. A graded one is given by a level one."""
    kinds = {type(x): x for expr in context for x in sorted(expr.atoms(Annuity), key=str)}
    meanings = {}
    for symbol in (each for each in kinds.values() if not each.is_number):
        inner = symbol.closed_form().atoms(Annuity)
        hidden = {each: sp.Dummy() for each in inner}
        written = plain(symbol.closed_form().xreplace(hidden))
        meanings[symbol] = written.xreplace({name: each for each, name in hidden.items()})
        meanings |= {each: plain(each) for each in inner if type(each) not in kinds}
    return [f"{text(symbol)} = {text(meaning)}" for symbol, meaning in meanings.items()]


def small_print(context: Sequence[sp.Basic], conditions: Sequence[sp.Basic]) -> list[str]:
    letters = Letters(context)
    legend = [f"{text(symbol, context)} = {text(meaning)}" for symbol, meaning in letters.legend()]
    legend += _annuities(context)
    lists = sorted(
        {each.args[:2] + each.args[3:] for x in context for each in x.atoms(Listed)}, key=str
    )
    legend += [_entries(*each) for each in lists]
    lines = []
    if legend:
        lines.append(f"where {', '.join(legend)}")
    if conditions:
        lines.append(f"for {as_text(in_brief(conditions))}")
    parts = [
        wrapped(f"  {part.args[0].name} = ", text(part.args[1], context)) for part in letters.parts
    ]
    return parts + [
        textwrap.fill(line, WIDTH, initial_indent="  ", subsequent_indent="      ")
        for line in lines
    ]


def chain_text(label: sp.Expr | None, links: Sequence[Link]) -> list[str]:
    context = [link.expression for link in links]
    left = text(label) if label is not None else ""
    lines = []
    for place, link in enumerate(links):
        sign = "=" if link.relation == "==" or (left and not place) else link.relation or " "
        head = f"{left if not place else ' ' * len(left)} {sign} "
        lines.append(wrapped(head, text(link.expression, context)))
        if link.reason:
            lines.append(f"{' ' * (len(head) + 4)}[{link.reason}]")
    return lines
