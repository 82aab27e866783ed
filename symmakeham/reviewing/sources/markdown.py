r"""Markdown of every dialect, and the Markdown cells of a notebook.

The Markdown parser says where code and directives are. Formulas are then found in the text itself,
which keeps their lines, and also finds \[...\] and the looser dollars of Jupyter.
"""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from symmakeham.notation.tex.commands import DISPLAYS
from symmakeham.notation.tex.macros import DEFINING, Macros
from symmakeham.notation.tex.tokens import Stream, blanked, formula_tokens, tokenize
from symmakeham.render import markdown
from symmakeham.reviewing.sources.pieces import Block, Heading, Passage, Piece, Text

_HIDDEN = re.compile(
    r"""(?msx)
      <!-- .*? (?: --> | \Z )
    | <(pre|code|script|style)\b [^>]* > .{0,20000}? </\1>
    | (?P<kept> \(\\\#eq:[^()\s]*\) | \\. | \{math\}`[^`]+` | \$`[^`]+`\$
        | \$\$ (?:(?!\n\s*\n)[^`]){1,5000}? \$\$ )
    | (?P<ticks>`+) (?:(?!\n\s*\n).){1,2000}? (?P=ticks)
    """
)
_LABEL = re.compile(r"\(\\#eq:[^()\s]*\)|(?<=\$\$)\s*\\\(|\\\)\s*(?=\$\$)")
_QUOTES = re.compile(r"(?m)^(?:[ \t]*>)+")
_SETTING = re.compile(r"(?m)^[ \t]*(:[\w-]+:.*|(```|~~~|:::).*|---|label:.*)$")
_LINE = r"(?:(?!\n\s*\n)(?:\\.|[^\\]))"
_FOUND = re.compile(
    rf"""(?msx)
      \$\$ (?P<display>(?:\\.|[^\\]){{1,20000}}?) \$\$
    | \\\\\[ (?P<doubled>{_LINE}+?) \\\\\] | \\\\\( (?P<doubled_inline>{_LINE}+?) \\\\\)
    | \\\[ (?P<bracketed>(?:\\.|[^\\]){{1,20000}}?) \\\] | \\\( (?P<inline>{_LINE}+?) \\\)
    | (?P<environment> \\begin\{{(?P<name>(?:{"|".join(DISPLAYS)}|aligned)\*?)\}}
        .{{1,20000}}? \\end\{{(?P=name)\}} )
    | (?: \{{math\}} | \$ ) ` (?P<role>[^`]+) ` \$?
    | \$ (?P<dollars>(?:(?!\n\s*\n)(?:\\.|[^\\$])){{1,2000}}) \$
    | (?P<definition>{"|".join(map(re.escape, DEFINING))}) (?![A-Za-z]) {_LINE}*? (?<=\}}) (?=\s*$)
    | \\.
    """
)
_DISPLAYED = ("display", "doubled", "bracketed", "environment")
_FRONT_MACRO = re.compile(r"""(?m)^\s+['"]?(\\[A-Za-z]+)['"]?: *['"](.*)['"] *$""")
_WORDS = re.compile(r"(?<![\\\w{])[^\W\d_]{2,}[,.;:]? +[^\W\d_]{2,}(?![\w(])")
_LONGEST_DISPLAY = 40  # lines that are searched for the start of one


class _Mark(NamedTuple):
    """A piece and its span. None stands for a fenced formula, which is read in its turn."""

    start: int
    end: int
    piece: Piece | None


def pieces(file: str, source: str, macros: Macros, cell: int | None = None) -> Iterator[Piece]:
    content, marks = _without_code(source)
    content = re.sub(r"(?m)^[ \t>]*(```+|:::+)", _blank, content)
    content = _HIDDEN.sub(_hidden, _without_quotes(content))
    text = Text(file, content, cell)
    _define_from_front_matter(source, macros)
    place = 0
    for start, end, piece in sorted(marks, key=lambda mark: mark.start):
        if start >= place:
            yield from _in_prose(text, place, start, macros)
            place = end
        yield passage(text, start, end, True, macros) if piece is None else piece
    yield from _in_prose(text, place, len(content), macros)


def _without_code(source: str) -> tuple[str, list[_Mark]]:
    """The text with its code blanked out, and what the parser finds in it."""
    lines = source.split("\n")
    starts = [0, *accumulate(len(line) + 1 for line in lines)]
    marks: list[_Mark] = []
    tokens = markdown.parse(source)
    for place, token in enumerate(tokens):
        if token.map is None:
            continue
        first, last = token.map[0], min(token.map[1], len(lines))
        start, end = starts[first], starts[last] - 1
        above = lines[max(0, first - _LONGEST_DISPLAY) : first]
        is_in_display = token.type == "code_block" and _is_open(above)
        is_code = token.type in ("fence", "code_block") and not is_in_display
        if is_code and not _is_indented_formula(token.content, token.type):
            lines[first:last] = map(blanked, lines[first:last])
        elif token.type == "math_block" and token.meta.get("is_fenced"):
            head = re.match(r".*?math\}?", lines[first])
            lines[first] = blanked(head[0]) + lines[first][head.end() :] if head else ""
            lines[first + 1 : last] = (
                _SETTING.sub(_blank, _QUOTES.sub(_blank, x)) for x in lines[first + 1 : last]
            )
            marks.append(_Mark(start, end, None))
        elif token.type == "heading_open" and "$$" not in (title := tokens[place + 1].content):
            marks.append(_Mark(start, start, Heading(title)))
        elif token.type == "blockquote_open":
            name = token.info or "".join(re.findall(r"^[\s>]*\[!(\w+)\]", lines[first]))
            marks += [_Mark(start, start, Block(name)), _Mark(end, end, Block(name, is_end=True))]
    return "\n".join(lines), marks


def _hidden(match: re.Match[str]) -> str:
    """Code that prints a number leaves a mark, which stops the reader if it is in a formula."""
    if match["kept"]:
        return _LABEL.sub(_blank, match[0])
    is_computed = re.match(r"`(r|\{\w+\}|python) ", match[0])
    return "`" + blanked(match[0])[1:] if is_computed else blanked(match[0])


def _blank(match: re.Match[str]) -> str:
    return blanked(match[0])


def _without_quotes(content: str) -> str:
    """In a formula that is in no quotation, a > that starts a line is a sign."""
    lines, is_open, is_quoted = content.split("\n"), False, False
    for place, line in enumerate(lines):
        if not is_open:
            is_quoted = bool(_QUOTES.match(line))
        if is_quoted:
            lines[place] = _QUOTES.sub(_blank, line)
        if not line.strip():
            is_open = False
        elif line.count("$$") % 2 == 1:
            is_open = not is_open
    return "\n".join(lines)


def _is_open(lines: list[str]) -> bool:
    """Whether a display starts in their last paragraph, and does not end there."""
    return re.split(r"\n\s*\n", "\n".join(lines))[-1].count("$$") % 2 == 1


def _is_indented_formula(content: str, kind: str) -> bool:
    """Indented code that is only a display was meant as one, in HTML or under a list's item."""
    return kind == "code_block" and bool(re.match(r"\s*<(div|p|li|h\d)\b", content))


def _define_from_front_matter(source: str, macros: Macros) -> None:
    front = re.match(r"(?s)---\n.*?\n---", source)
    for name, body in _FRONT_MACRO.findall(front[0] if front else ""):
        count = max(re.findall(r"#(\d)", body), default="0")
        definition = tokenize(rf"\newcommand{{{name}}}[{count}]{{{body}}}")
        list(macros.expanded(Stream(definition)))  # to expand a definition is to record it


def passage(text: Text, start: int, end: int, is_display: bool, macros: Macros) -> Passage:
    tokens = formula_tokens(text.content, start, end)
    return Passage(text, list(macros.expanded(Stream(tokens))), start, end, is_display)


def _in_prose(text: Text, place: int, end: int, macros: Macros) -> Iterator[Piece]:
    prose_start = place
    while match := _FOUND.search(text.content, place, end):
        kind, place = match.lastgroup, match.end()
        if kind == "definition":
            passage(text, *match.span(), False, macros)  # which records it
        elif kind is not None and not _is_formula(match, kind):
            place = match.start() + len("$$" if kind == "display" else "$")
        elif kind is not None:
            yield text.content[prose_start : match.start()]
            yield passage(text, *match.span(kind), kind in _DISPLAYED, macros)
            prose_start = place
    yield text.content[prose_start:end]


def _is_formula(match: re.Match[str], kind: str) -> bool:
    """As opposed to the prose between two prices."""
    inside = match[kind]
    has_words = _WORDS.search(re.sub(r"\\[A-Za-z]+\*?\s*\{[^{}]*\}", "", inside))
    if kind != "dollars":
        return not (has_words and re.search(r"\n\s*\n", inside))
    if match.string[match.end() : match.end() + 1].isdigit():
        return False
    if inside == inside.strip():
        return not (has_words and inside[0].isdigit() and "\\" not in inside)
    return (
        not has_words
        and bool(re.search(r"[=\\^_]", inside))
        and (not inside[0].isdigit() or "\\" in inside)
    )
