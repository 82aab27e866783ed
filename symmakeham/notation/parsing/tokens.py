"""Typed mathematics as tokens, with pasted characters read as their plain equivalents."""

import re
import unicodedata
from dataclasses import dataclass

from symmakeham.errors import ParseError
from symmakeham.notation.symbols.actuarial import ACCENTED
from symmakeham.notation.symbols.names import GREEK, canonical

MAX_LENGTH = 50_000
_EXCERPT = 40  # characters on each side of an error, which fill one line

_SAME_AS = {
    **dict.fromkeys("−–—‐‑‒﹣－", "-"),
    **dict.fromkeys("×·⋅∗∙•", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("≤⩽", "<="),
    **dict.fromkeys("≥⩾", ">="),
    **dict.fromkeys("…⋯", "..."),
    "≠": "!=", "**": "^", "==": "=", "<>": "!=", "ˆ": "^", "％": "%", "∣": "|",
}  # fmt: skip
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿᵗᵐᵏʲⁱᵖᵀ"
_GREEK = "".join(GREEK) + "ϕϵϑµΩ"
_LETTER = rf"(?![{_GREEK}{_SUPERSCRIPTS}¼-¾])[^\W\d_]"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b-\u200d\u2060\ufeff]+)
      | (?P<number>(?:[0-9]+(?:_[0-9]{{3}})*(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
      | (?P<raised>[{_SUPERSCRIPTS}]+)
      | (?P<name>(?:[{_GREEK}]|{_LETTER}(?:{_LETTER}|[\u0300-\u036f0-9])*)
            [0-9₀-₉]*(?:_(?:(?![{_SUPERSCRIPTS}])\w)+)?|∞)
      | (?P<mark>\.\.\.|\*\*|==|!=|<=|>=|<>|.)""",
    re.VERBOSE | re.DOTALL,
)
_MARKS = {*"+-*/^()[]{},%!|&~=<>√_", "<=", ">=", "!=", "..."}
CLOSING = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Token:
    kind: str  # "number", "name", "mark" or "end"
    text: str
    at: int
    spaced: bool = False  # white space comes before it

    def is_mark(self, *marks: str) -> bool:
        return self.kind == "mark" and self.text in marks


def error_at(source: str, at: int, cause: str) -> ParseError:
    start = max(0, at - _EXCERPT)
    excerpt = re.sub(r"\s", " ", source[start : at + _EXCERPT])
    error = ParseError(f"{cause} (column {at + 1})\n  {excerpt}\n  {' ' * (at - start)}^")
    error.column, error.source = at + 1, source
    return error


def tokenize(source: str) -> list[Token]:
    if len(source) > MAX_LENGTH:
        raise error_at(source, MAX_LENGTH, f"The text is longer than {MAX_LENGTH:,} characters.")
    tokens: list[Token] = []
    spaced = False
    for match in _TOKEN.finditer(source):
        kind, text, at = match.lastgroup, match.group(), match.start()
        if kind == "raised":
            inner = tokenize(unicodedata.normalize("NFKC", text))[:-1]
            tokens += [Token("mark", "^", at), Token("mark", "{", at)]
            tokens += [Token(token.kind, token.text, at) for token in inner]
            tokens.append(Token("mark", "}", at))
        elif kind == "name":
            name = "oo" if text == "∞" else canonical(text)
            tokens.append(Token("name", name, at, spaced))
        elif kind == "number":
            tokens.append(Token("number", text.replace("−", "-").replace("_", ""), at, spaced))
        elif kind == "mark":
            text = _SAME_AS.get(text, text)
            if text not in _MARKS:
                raise error_at(source, at, _unknown_character(text))
            tokens.append(Token("mark", text, at, spaced))
        spaced = kind == "space"
    return [*_annuity_subscripts(tokens), Token("end", "", len(source), spaced)]


def _unknown_character(character: str) -> str:
    if character == "\\":
        return "A backslash starts a LaTeX command, such as \\frac."
    if character in "$€£¥":
        return f"Leave out the currency sign {character}."
    if character == ";":
        return "Separate arguments with commas, and write decimals with a point."
    return f"The character {character!r} has no meaning in a formula."


def _annuity_subscripts(tokens: list[Token]) -> list[Token]:
    """Read `a_n|i` as `a(n|i)`."""
    found: list[Token] = []
    position = 0
    while position < len(tokens):
        token, *following = tokens[position : position + 3]
        head, _, term = token.text.partition("_")
        if (
            token.kind == "name"
            and term
            and ACCENTED.get(head, head) in ("a", "s", "Ia", "Da", "Is", "Ds", *ACCENTED.values())
            and len(following) == 2
            and following[0].is_mark("|")
            and following[1].kind != "mark"
            and not (following[0].spaced or following[1].spaced)
        ):
            found += [Token("name", head, token.at, token.spaced), Token("mark", "(", token.at)]
            found += [Token("number" if term.isdigit() else "name", term, token.at), *following]
            found.append(Token("mark", ")", following[1].at))
            position += 3
        else:
            found.append(token)
            position += 1
    return found
