r"""LaTeX as TeX itself sees it: commands and single characters, each with its place.

>>> [token.text for token in tokenize(r"\frac12 x")]
['\\frac', '1', '2', ' ', 'x']
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

SPACE, PARAGRAPH = " ", "\n\n"
_TOKEN = re.compile(r"(?s)\\[A-Za-z@]+|\\.|\s+|.[\u0300-\u036f]*")
# Outside a TeX file, a percent sign after a number is a rate far more often than a comment.
_COMMENT = re.compile(r"\\.|\d ?%|(%.*)")


class Token(NamedTuple):
    text: str
    start: int
    end: int


def tokenize(source: str, start: int = 0, end: int | None = None) -> list[Token]:
    """`source[start:end]`, which holds no comments."""
    tokens = []
    for match in _TOKEN.finditer(source, start, len(source) if end is None else end):
        text = match[0]
        if text.isspace():
            text = PARAGRAPH if text.count("\n") > 1 else SPACE
        tokens.append(Token(text, *match.span()))
    return tokens


def formula_tokens(source: str, start: int = 0, end: int | None = None) -> list[Token]:
    """Those of a formula that stands outside a TeX file, less its comments."""
    text = _COMMENT.sub(lambda x: blanked(x[0]) if x[1] else x[0], source[start:end])
    return [Token(x.text, x.start + start, x.end + start) for x in tokenize(text)]


def blanked(text: str) -> str:
    """Spaces in its place, so that what follows keeps its line and offset."""
    return re.sub(r"[^\n]", " ", text)


def spelled(tokens: Iterable[Token]) -> str:
    return "".join(token.text for token in tokens)


class Stream:
    """Tokens to be taken from the front, where more can be put back."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self.pending = list(tokens)[::-1]

    def __len__(self) -> int:
        return len(self.pending)

    def take(self) -> Token:
        return self.pending.pop()

    def put_back(self, tokens: list[Token]) -> None:
        self.pending += reversed(tokens)

    def ahead(self, count: int) -> list[Token]:
        """The next tokens, which are left in place."""
        return self.pending[-count:][::-1]

    def next_text(self) -> str:
        """The next token that is no space, which is left in place."""
        return next((x.text for x in reversed(self.pending) if x.text != SPACE), "")

    def take_if(self, *texts: str) -> Token | None:
        if self.next_text() not in texts:
            return None
        self.skip_spaces()
        return self.take()

    def skip_spaces(self) -> None:
        while self.pending and self.pending[-1].text == SPACE:
            self.take()

    def up_to(self, closing: str) -> list[Token] | None:
        """What comes before `closing` outside braces. Nothing is taken if it is missing."""
        depth = 0
        for count, token in enumerate(reversed(self.pending)):
            if token.text == closing and depth == 0:
                return [self.take() for _ in range(count + 1)][:-1]
            if token.text == "{":
                depth += 1
            elif token.text == "}":
                depth -= 1
            if depth < 0 or (token.text == PARAGRAPH and closing != "}" and depth == 0):
                break
        return None

    def argument(self) -> list[Token]:
        """A group without its braces, or else one token."""
        self.skip_spaces()
        if not self.pending or self.next_text() == "}":
            return []
        first = self.take()
        inside = self.up_to("}") if first.text == "{" else None
        return [first] if inside is None else inside

    def option(self) -> list[Token] | None:
        """What stands in square brackets, if they come next."""
        if (opening := self.take_if("[")) is None:
            return None
        if (inside := self.up_to("]")) is None:
            self.put_back([opening])
        return inside
