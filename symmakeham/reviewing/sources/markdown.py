r"""Markdown of every dialect, and the Markdown cells of a notebook.

The Markdown parser says where code and directives are. Formulas are then found in the text itself,
which keeps their lines, and also finds \[...\] and the looser dollars of Jupyter.
"""

import re
from collections.abc import Iterator
from itertools import accumulate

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


def pieces(file: str, source: str, macros: Macros, cell: int | None = None) -> Iterator[Piece]:
    lines = source.split("\n")
    starts = [0, *accumulate(len(line) + 1 for line in lines)]
    marks: list[tuple[int, int, Piece | None]] = []  # each with its span; None is a formula
    tokens = markdown.parse(source)
    for token, following in zip(tokens, [*tokens[1:], tokens[0]] if tokens else [], strict=True):
        if token.map is None:
            continue
        first, last = token.map[0], min(token.map[1], len(lines))
        is_in_display = token.type == "code_block" and _is_open(lines[max(0, first - 40) : first])
        is_code = token.type in ("fence", "code_block") and not is_in_display
        if is_code and not _is_indented_formula(token.content, token.type):
            lines[first:last] = map(blanked, lines[first:last])
        elif token.type == "math_block" and token.meta.get("is_fenced"):
            head = re.match(r".*?math\}?", lines[first])
            lines[first] = blanked(head[0]) + lines[first][head.end() :] if head else ""
            lines[first + 1 : last] = (
                _SETTING.sub(_blank, _QUOTES.sub(_blank, x)) for x in lines[first + 1 : last]
            )
            marks.append((starts[first], starts[last] - 1, None))
        elif token.type == "heading_open" and "$$" not in following.content:
            marks.append((starts[first], starts[first], Heading(following.content)))
        elif token.type == "blockquote_open":
            name = token.info or "".join(re.findall(r"^[\s>]*\[!(\w+)\]", lines[first]))
            marks.append((starts[first], starts[first], Block(name)))
            marks.append((starts[last] - 1, starts[last] - 1, Block(name, True)))
    content = re.sub(r"(?m)^[ \t>]*(```+|:::+)", _blank, "\n".join(lines))
    content = _HIDDEN.sub(_hidden, _without_quotes(content))
    text = Text(file, content, cell)
    _define_from_front_matter(source, macros)
    place = 0
    for start, end, piece in sorted(marks, key=lambda mark: mark[0]):
        if start >= place:
            yield from _in_prose(text, place, start, macros)
            place = end
        yield passage(text, start, end, True, macros) if piece is None else piece
    yield from _in_prose(text, place, len(content), macros)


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
        is_quoted = is_quoted if is_open else bool(_QUOTES.match(line))
        lines[place] = _QUOTES.sub(_blank, line) if is_quoted else line
        is_open = bool(line.strip()) and is_open != (line.count("$$") % 2 == 1)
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
        list(macros.expanded(Stream(tokenize(rf"\newcommand{{{name}}}[{count}]{{{body}}}"))))


def passage(text: Text, start: int, end: int, is_display: bool, macros: Macros) -> Passage:
    tokens = formula_tokens(text.content, start, end)
    return Passage(text, list(macros.expanded(Stream(tokens))), start, end, is_display)


def _in_prose(text: Text, place: int, end: int, macros: Macros) -> Iterator[Piece]:
    prose_start = place
    while match := _FOUND.search(text.content, place, end):
        kind, place = match.lastgroup, match.end()
        if kind == "definition":
            passage(text, *match.span(), False, macros)
        elif kind is not None and not _is_formula(match, kind):
            place = match.start() + 1 + (kind == "display")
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
