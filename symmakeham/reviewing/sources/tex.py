r"""A LaTeX file, with the files that it includes.

It is read token by token, as TeX does, because a macro may open a formula or name a file.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from symmakeham.errors import InputError
from symmakeham.notation.tex.commands import DISPLAYS
from symmakeham.notation.tex.macros import Macros
from symmakeham.notation.tex.tokens import (
    PARAGRAPH,
    SPACE,
    Stream,
    Token,
    blanked,
    spelled,
    tokenize,
)
from symmakeham.prooftext.documents import read_text
from symmakeham.reviewing.sources.pieces import Block, Heading, Missing, Passage, Piece, Text

MAX_INCLUDED = 2_000  # files in one document
_DEEPEST = 20  # files within files, which is more than TeX itself opens
_CODE = (
    r"[Vv]erbatim|lstlisting|minted|comment|alltt|S(?:input|output|chunk|code)|\w*code|"
    r"tikzpicture|filecontents"
)
_SKIPPED = re.compile(
    rf"""(?msx)
      \\begin\s*\{{({_CODE})\*?\}} .*? (?: \\end\s*\{{\1\*?\}} | \Z )
    | \\(?:verb\*?|lstinline(?:\[[^]\n]*\])?) ([^\w\s{{]) [^\n]*? \2
    | \\(?:url|href|lstinline|mintinline\{{\w+\}}) \{{ (?:[^{{}}\n]|\{{[^{{}}\n]*\}})* \}}
    | ^[ \t]*<<[^\n]*>>= .*? (?: ^[ \t]*@ | \Z )
    | \\iffalse\b .*? \\(?:fi|else)\b
    | \\end\s*\{{document\}} .*
    | (?P<kept>\\.)
    | %[^\n]*
    """
)
_CLOSERS = {r"\[": r"\]", r"\(": r"\)"}
_HEADINGS = re.compile(r"\\(part|chapter|(sub)*section|(sub)?paragraph|frametitle)")
_INCLUDES = (r"\input", r"\include", r"\subfile", r"\SweaveInput", r"\import", r"\subimport")


@dataclass
class TexReader:
    """`folder` is that of the main file. Nothing outside it is read."""

    folder: Path
    macros: Macros = field(default_factory=Macros)
    included: list[Path] = field(default_factory=list)

    def pieces(self, path: Path, within: tuple[Path, ...] = ()) -> Iterator[Piece]:
        source = read_text(path)
        text = Text(str(path), _SKIPPED.sub(_hidden, source))
        # A line that held only a comment ends no paragraph.
        tokens = [
            x._replace(text=" ")
            if x.text == PARAGRAPH and not re.search(r"\n\s*\n", source[x.start : x.end])
            else x
            for x in tokenize(text.content)
        ]
        scanner = _Scanner(text, self.macros.expanded(Stream(tokens)))
        for piece in scanner.pieces():
            if isinstance(piece, _Request):
                yield from self.include(piece, text, (*within, path.resolve()))
            else:
                yield piece

    def include(self, request: "_Request", text: Text, within: tuple[Path, ...]) -> Iterator[Piece]:
        suffixes = (".sty",) if request.is_package else (".tex", "", ".Rnw")
        try:
            options = [
                folder / f"{request.name}{suffix}"
                for folder in (self.folder, Path(text.file).parent)
                for suffix in suffixes
            ]
            inside = [x for x in options if x.resolve().is_relative_to(self.folder.resolve())]
            path = next((x for x in inside if x.is_file()), None)
            if path is None:
                raise InputError(
                    "It was not found." if inside else "It lies outside the document's folder."
                )
            if path.resolve() in within or len(within) > _DEEPEST:
                raise InputError(f"It includes itself, or lies more than {_DEEPEST} files deep.")
            if len(self.included) >= MAX_INCLUDED:
                raise InputError(f"A document is limited to {MAX_INCLUDED:,} included files.")
            self.included.append(path.resolve())
            found = list(self.pieces(path, within))  # a package is read only for its macros
            if not request.is_package:
                yield from found
        except (OSError, ValueError, RuntimeError) as failure:  # the last is for a loop of links
            if not request.is_package:
                yield Missing(
                    text.file, text.line(request.at), f"{request.name} is not read. {failure}"
                )


def _hidden(match: re.Match[str]) -> str:
    return match[0] if match["kept"] else blanked(match[0])


@dataclass(frozen=True)
class _Request:
    name: str
    at: int
    is_package: bool = False


class _Scanner:
    """Takes tokens one at a time, so that an included file can define what follows it."""

    def __init__(self, text: Text, tokens: Iterator[Token]) -> None:
        self.text, self.tokens = text, tokens
        self.ahead: list[Token] = []

    def take(self) -> Token | None:
        return self.ahead.pop() if self.ahead else next(self.tokens, None)

    def take_if(self, text: str) -> bool:
        token = self.take()
        if token is not None and token.text != text:
            self.ahead.append(token)
        return token is not None and token.text == text

    def up_to(self, closing: str) -> list[Token]:
        """Outside braces. It stops short at the end of a paragraph, as TeX does in a formula."""
        found, depth = [], 0
        while (token := self.take()) is not None and token.text != PARAGRAPH:
            if token.text == closing and depth <= 0:
                break
            if token.text == "{":
                depth += 1
            elif token.text == "}":
                depth -= 1
            found.append(token)
        return found

    def argument(self) -> list[Token]:
        for optional in ("*", " "):
            self.take_if(optional)
        if self.take_if("["):
            self.up_to("]")
        return self.up_to("}" if self.take_if("{") else " ")

    def pieces(self) -> Iterator[Piece | _Request]:
        prose: list[str] = []
        while (token := self.take()) is not None:
            if token.text[0] not in "\\$":
                prose.append("" if token.text in "{}" else token.text)
            elif found := list(self.at_command(token)):
                yield "".join(prose)
                yield from found
                prose = []
            else:
                prose.append({r"\%": "%", r"\item": PARAGRAPH}.get(token.text, " "))
        yield "".join(prose)

    def at_command(self, token: Token) -> Iterator[Piece | _Request]:
        if token.text == "$":
            is_display = self.take_if("$")
            yield self.passage(self.up_to("$"), token, is_display)
            if is_display:
                self.take_if("$")
        elif token.text in _CLOSERS:
            yield self.passage(self.up_to(_CLOSERS[token.text]), token, token.text == r"\[")
        elif token.text in (r"\begin", r"\end"):
            name = spelled(self.argument()).strip()
            if token.text == r"\begin" and name.rstrip("*") in (*DISPLAYS, "math"):
                yield self.passage(self.environment(name, token), token, name != "math")
            else:
                yield Block(name, token.text == r"\end")
        elif _HEADINGS.fullmatch(token.text):
            yield Heading(spelled(self.argument()))
        elif token.text in _INCLUDES:
            name = spelled(self.argument()).strip(' "')
            if token.text.endswith("import"):  # it takes a folder, and then a file
                name += spelled(self.argument())
            yield _Request(name, token.start)
        elif token.text in (r"\usepackage", r"\RequirePackage"):
            names = spelled(self.argument()).split(",")
            yield from (_Request(name.strip(), token.start, is_package=True) for name in names)

    def environment(self, name: str, opening: Token) -> list[Token]:
        found = [
            x._replace(start=opening.start, end=opening.end) for x in tokenize(rf"\begin{{{name}}}")
        ]
        while (token := self.take()) is not None:
            if token.text == r"\end":
                inner = self.argument()
                if spelled(inner).strip().rstrip("*") in (name.rstrip("*"), "document"):
                    break
                found += [token, token._replace(text="{"), *inner, token._replace(text="}")]
            elif _HEADINGS.fullmatch(token.text):  # it was never closed
                self.ahead.append(token)
                break
            else:
                found.append(token)
        return found

    def passage(self, tokens: list[Token], opening: Token, is_display: bool) -> Passage:
        own = (x.start for x in tokens if x.text != SPACE and x.start != opening.start)
        start = min(own, default=opening.start)
        end = max((token.end for token in tokens), default=opening.end)
        return Passage(self.text, tokens, start, end, is_display)
