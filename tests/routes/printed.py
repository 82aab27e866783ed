"""Reading a printed formula back, as a user would: with `parse`, and by its legend."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import sympy as sp

import symmakeham as sm


@dataclass(frozen=True)
class Printed:
    formula: sp.Basic
    legend: dict[str, sp.Basic]
    is_rounded: bool  # the formula is shown as one number
    approximation: sp.Basic | None  # what follows "~"


def _split_at_outer_commas(text: str) -> list[str]:
    entries, depth = [""], 0
    for letter in text:
        depth += (letter in "([") - (letter in ")]")
        if letter == "," and depth == 0:
            entries.append("")
        else:
            entries[-1] += letter
    return entries


def read(text: str, sequences: Collection[str]) -> Printed:
    """A line that is indented by more than two spaces continues the one before."""
    first, *notes = (line.strip() for line in re.sub(r"\n {3,}", " ", text).splitlines())
    formula, _, approximation = first.partition(" = ")[2].partition(" ~ ")
    entries = []
    for note in notes:
        if note.startswith("where "):
            entries += _split_at_outer_commas(note.removeprefix("where "))
        elif re.match(r"\S+ = ", note):
            entries.append(note)
    meanings = dict(entry.strip().split(" = ", 1) for entry in entries)
    # A symbol such as i^(12) or a(n|i) gets a plain name, so that it means what the legend says.
    names = {
        symbol: symbol if symbol.isidentifier() else f"legend_{place}"
        for place, symbol in enumerate(meanings)
    }

    def parsed(typed: str) -> sp.Basic:
        for symbol in sorted(names, key=len, reverse=True):
            if names[symbol] != symbol:
                typed = re.sub(rf"(?<!\w){re.escape(symbol)}", names[symbol], typed)
        return sm.parse(typed, sequences=sequences)

    return Printed(
        parsed(formula),
        {names[symbol]: parsed(meaning) for symbol, meaning in meanings.items()},
        is_rounded=bool(re.fullmatch(r"-?\d+\.\d*(e[-+]?\d+)?", formula)),
        approximation=sm.parse(approximation) if approximation else None,
    )
