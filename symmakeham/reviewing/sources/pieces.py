"""What a document is made of, whatever its format."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

from symmakeham.notation.tex.tokens import Token


@dataclass(frozen=True, eq=False)
class Text:
    """A file, or one cell of a notebook, with its comments blanked out."""

    file: str
    content: str
    cell: int | None = None

    @cached_property
    def _line_ends(self) -> list[int]:
        return [place for place, letter in enumerate(self.content) if letter == "\n"]

    def line(self, offset: int) -> int:
        return bisect_left(self._line_ends, offset) + 1


@dataclass
class Passage:
    """One formula, with its macros expanded."""

    text: Text
    tokens: list[Token]
    start: int
    end: int
    is_display: bool


@dataclass(frozen=True)
class Heading:
    title: str


@dataclass(frozen=True)
class Block:
    """The start or the end of an environment or a directive."""

    name: str
    is_end: bool = False


@dataclass(frozen=True)
class Missing:
    """Something that the document asks for, and that was not read."""

    file: str
    line: int
    cause: str


Piece = Passage | Heading | Block | Missing | str  # a string is prose
