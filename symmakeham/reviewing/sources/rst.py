"""reStructuredText: the math directive and the math role, outside code and comments."""

import re
from collections.abc import Iterator
from itertools import accumulate

from symmakeham.notation.tex.macros import Macros
from symmakeham.notation.tex.tokens import blanked
from symmakeham.reviewing.sources.markdown import passage
from symmakeham.reviewing.sources.pieces import Block, Heading, Piece, Text

_DIRECTIVE = re.compile(r"\s*(?:[-*] +|[\d#]+\. +)?\.\. +([\w:-]+?)::(?: |$)")
_COMMENT = re.compile(r"\s*\.\.(\s*$| +[^\s\[|_])")
_CODE = re.compile(r".*(code|ipython|jupyter|doctest|test|literal|raw|plot|meta|graphviz).*")
_UNDERLINE = re.compile(r"([-=~^*+#`'\"])\1{2,}\s*")
_OPTION = re.compile(r"\s*:[\w-]+:( |$)")
_ROLE = re.compile(
    r"``.+?``|:math:`(?P<after>[^`]+)`|`(?P<before>[^`]+)`:math:|:[\w:-]+:`[^`]+`"
    r"|`(?P<default>[^`]+)`(?!_)"
)


def pieces(file: str, source: str, macros: Macros) -> Iterator[Piece]:
    text, lines = Text(file, source), source.split("\n")
    starts = [0, *accumulate(len(line) + 1 for line in lines)]
    is_default = bool(re.search(r"\.\. +default-role:: +math", source))
    endings: list[tuple[int, str]] = []  # of the directives that are open
    number = prose_start = 0
    while number < len(lines):
        line, after = lines[number], number + 1
        found: list[Piece] = []
        directive = _DIRECTIVE.match(line)
        while endings and endings[-1][0] <= number:
            found.append(Block(endings.pop()[1], is_end=True))
        is_prose = False
        is_hidden = _CODE.fullmatch(directive[1]) if directive else _COMMENT.match(line)
        if directive and directive[1] == "math":
            after = _end_of_block(lines, number, line.index(".."))
            found += _formulas(text, starts[number] + directive.end(), starts[after] - 1, macros)
        elif is_hidden:
            after = _end_of_block(lines, number, line.index(".."))
        elif directive:
            endings.append((_end_of_block(lines, number, line.index("..")), directive[1]))
            found.append(Block(directive[1]))
            is_prose = True
        elif line.strip() and after < len(lines) and _UNDERLINE.fullmatch(lines[after]):
            found.append(Heading(line))
        else:
            is_prose = not line.lstrip().startswith(">>>")
        is_literal = is_prose and not directive and line.rstrip().endswith("::")
        if is_literal:
            after = _end_of_block(lines, number, _indent(line))
        if found or not is_prose or is_literal:
            last = starts[number + 1] - 1 if is_literal else starts[number]
            yield from _in_prose(text, prose_start, last, macros, is_default)
            yield from found
            prose_start = starts[number] if is_prose and not is_literal else starts[after] - 1
        number = after
    yield from _in_prose(text, prose_start, len(source), macros, is_default)


def _indent(line: str) -> int:
    line = line.expandtabs()
    return len(line) - len(line.lstrip())


def _end_of_block(lines: list[str], first: int, indent: int) -> int:
    later = range(first + 1, len(lines))
    return next((k for k in later if lines[k].strip() and _indent(lines[k]) <= indent), len(lines))


def _formulas(text: Text, start: int, end: int, macros: Macros) -> list[Piece]:
    """A blank line parts two formulas, unless they are in an environment."""
    lines = text.content[start:end].split("\n")
    body = "\n".join(blanked(x) if _OPTION.match(x) else x for x in lines)
    spans = re.finditer(r"(?s)\S.*" if r"\begin" in body else r"(?s)\S.*?(?=\n\s*\n|\Z)", body)
    return [passage(text, start + x.start(), start + x.end(), True, macros) for x in spans]


def _in_prose(
    text: Text, place: int, end: int, macros: Macros, is_default: bool
) -> Iterator[Piece]:
    for match in _ROLE.finditer(text.content, place, end):
        if match.lastgroup and (match.lastgroup != "default" or is_default):
            yield text.content[place : match.start()]
            yield passage(text, *match.span(match.lastgroup), False, macros)
            place = match.end()
    yield text.content[place:end]
