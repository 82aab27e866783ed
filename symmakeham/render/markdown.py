"""The Markdown that we read: CommonMark, with what GitHub, MyST, Quarto and MkDocs add to it.

A directive becomes a quotation under its title, and front matter a heading, so that the writers
meet few kinds of token. HTML is text, except for comments.

>>> [token.type for token in parse(":::{note}\\n$$ x $$\\n:::") if token.nesting >= 0]
['blockquote_open', 'paragraph_open', 'inline', 'math_block']
"""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import accumulate

import yaml
from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock, html_block, table
from markdown_it.rules_block.table import escapedSplit, getLine
from markdown_it.rules_core import StateCore
from markdown_it.rules_inline import StateInline, html_inline
from markdown_it.token import Token
from markdown_it.tree import SyntaxTreeNode
from mdit_py_plugins.admon import admon_plugin
from mdit_py_plugins.amsmath import amsmath_block
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.footnote import footnote_plugin
from mdit_py_plugins.front_matter import front_matter_plugin

from symmakeham.errors import InputError

PROOF = "proof"  # the type that a reader gives to a fence that it takes as a proof
GAP = "\0"  # where a writer leaves room for a proof; the parser lets no null through
_DEEPEST = 40  # levels of lists, quotations, directives or emphasis
_DIRECTIVE = re.compile(r"\{([\w:-]+)\}\s*(.*)")
_OPTION = re.compile(r":([\w-]+):( .*)?|\s*")
_CAPTIONS = ("alt", "caption", "title")
# Any other line that looks like an option may be prose, such as ":smile: well done".
_SETTINGS = re.compile(
    r"(.*-)?(class|align|width|widths|height|color|rows|columns)(-.*)?|name|label|scale|figwidth|"
    r"figclass|target|open|nonumber|number|enumerated|enumerator|icon|animate|sync|selected|"
    r"gutter|margin|padding|shadow|hidden|sorted|link-type"
)
_PRICE = re.compile(r"\$\d[^$\\^_=<>+]*\$")
_LISTINGS = ("code", "code-block", "code-cell", "sourcecode")
# MyST writes these with backticks, where R Markdown and Quarto write the language of a chunk.
_PROSE_DIRECTIVES = re.compile(
    r"\w+:\w+|admonition|attention|caution|danger|error|hint|important|note|seealso|tip|todo|"
    r"warning|aside|card|container|div|dropdown|epigraph|figure|grid.*|margin|sidebar|tab-.*|"
    r"image|include|glossary|pull-quote|rubric|version.*|deprecated|"
    r".*table|toggle|topic|exercise|solution|theorem|lemma|corollary|proposition|definition|remark"
)
_INTERRUPTS = ["paragraph", "reference", "blockquote"]


def parse(text: str) -> list[Token]:
    """A block's `map` holds its lines in `text`, however deep it lies."""
    tokens = parser().parse(text)
    for token in tokens:
        _refuse_deep(max(accumulate(child.nesting for child in token.children or []), default=0))
    return list(_with_unused_definitions(tokens))


def _with_unused_definitions(tokens: list[Token]) -> Iterator[Token]:
    """A definition that no link uses may be prose, such as "[Source]: Jensen"."""
    spans = (child for token in tokens for child in token.children or [])
    used = {span.meta.get("label") for span in spans if span.type in ("link_open", "image")}
    for token in tokens:
        if token.type != "definition":
            yield token
        elif token.meta["id"] in used:
            used.remove(token.meta["id"])  # links take the first definition of a label
        elif token.meta["url"] not in ("#", ""):  # "[//]: # (...)" is a comment by custom
            address = parser().normalizeLinkText(token.meta["url"])
            title = f' "{token.meta["title"]}"' if token.meta["title"] else ""
            opening, inline, closing = _line("")
            text = Token("text", "", 0, content=f"[{token.meta['label']}]: {address}{title}")
            yield from (opening, inline.copy(children=[text]), closing)


def _refuse_deep(level: int) -> None:
    if level >= _DEEPEST:
        raise InputError(f"Its Markdown is nested {_DEEPEST} deep, which is the limit.")


def language(fence: Token | SyntaxTreeNode) -> str:
    """`python` for each of python, {python}, {.python #name} and {code-block} python."""
    first, second, *_ = [*re.findall(r"[\w%:+-]+", fence.info.lower()), "", ""]
    return second if first in _LISTINGS else first


def as_typed(formula: Token | SyntaxTreeNode) -> str:
    """A formula's source, between its dollars."""
    return f"{formula.markup}{formula.content}{formula.markup}"


def is_followed(address: str) -> bool:
    """Whether a link leads to a page or a mailbox, and so runs nothing."""
    return not re.match(r"(?i)(?!https?:|ftp:|mailto:)[^/?#]*:", address)


def is_embedded(address: str) -> bool:
    """Whether an image can be shown with no network."""
    return bool(re.match(r"(?i)data:image/(gif|png|jpeg|webp);|(?!//)[^:]*$", address))


@cache
def parser() -> MarkdownIt:
    # The parser drops in silence what lies deeper than maxNesting, so `_expanded` refuses first.
    options = {"maxNesting": _DEEPEST + 2, "inline_definitions": True, "store_labels": True}
    made = MarkdownIt("commonmark", options).enable("table")
    # As in Pandoc, "$5 and $6" is prose.
    made.use(
        dollarmath_plugin,
        allow_space=False,
        allow_digits=False,
        allow_blank_lines=False,
        double_inline=True,
    )
    made.use(footnote_plugin, inline=False, move_to_end=False, always_match_refs=True)
    made.use(colon_fence_plugin).use(admon_plugin)
    made.block.ruler.before("table", "amsmath", _environment, {"alt": _INTERRUPTS})
    made.block.ruler.at("html_block", _comment_block, {"alt": _INTERRUPTS})
    made.block.ruler.at("table", _whole_table, {"alt": _INTERRUPTS[:2]})
    made.inline.ruler.at("html_inline", _inline_comment)
    made.inline.ruler.before("math_inline", "price", _price)
    made.core.ruler.at("block", _read_blocks)
    return made


def _comment_block(state: StateBlock, first: int, last: int, silent: bool) -> bool:
    is_comment = getLine(state, first).startswith("<!--")
    is_closed = is_comment and state.bMarks[first] < _last_comment_end(state.src)
    return is_closed and html_block(state, first, last, silent)


@lru_cache(maxsize=1)
def _last_comment_end(text: str) -> int:
    return text.rfind("-->")


def _inline_comment(state: StateInline, silent: bool) -> bool:
    return state.src.startswith("<!--", state.pos) and html_inline(state, silent)


def _price(state: StateInline, silent: bool) -> bool:
    """In "$5 (or US$)", a number and then words with no operator, the dollar opens no formula."""
    span = _PRICE.match(state.src, state.pos)
    if span is None or not re.search(r"\s\(?[A-Za-z]{2,}\b(?!\()", span[0]):
        return False
    if not silent:
        state.pending += "$"
    state.pos += 1
    return True


def _blank_line(state: StateBlock, first: int, last: int) -> int:
    return next((line for line in range(first, last) if state.isEmpty(line)), last)


def _environment(state: StateBlock, first: int, last: int, silent: bool) -> bool:
    """As in LaTeX, a formula holds no blank line, so one that is left open swallows little."""
    is_opened = getLine(state, first).startswith("\\begin{")
    return is_opened and amsmath_block(state, first, _blank_line(state, first, last), silent)


def _whole_table(state: StateBlock, first: int, last: int, silent: bool) -> bool:
    """The parser drops cells beyond the header's, so a table that has them stays text."""
    if not table(state, first, last, True):
        return False
    rows = (getLine(state, line).strip() for line in range(first, _blank_line(state, first, last)))
    counts = [len(escapedSplit(row.removeprefix("|").rstrip("|"))) for row in rows]
    return max(counts) <= counts[1] and table(state, first, last, silent)


def _read_blocks(state: StateCore) -> None:
    head, fields = _front_matter(state.src)
    for name in ("title", "subtitle", "author", "date", "abstract"):
        if shown := _shown(fields.get(name)):
            state.tokens += _line(shown, "heading", "h1") if name == "title" else _line(shown)
    state.tokens += _expanded(state, state.src.split("\n", head)[-1], head, 0)


def _front_matter(text: str) -> tuple[int, dict[str, object]]:
    """Its number of lines, and its fields. Prose between two rules is not front matter."""
    if not text.startswith("---"):
        return 0, {}
    first = MarkdownIt("zero").use(front_matter_plugin).parse(text + "\n")[0]
    try:
        fields = yaml.load(first.content, yaml.BaseLoader)  # which builds only strings
    except (yaml.YAMLError, RecursionError):
        return 0, {}
    if first.type != "front_matter" or not isinstance(fields, dict) or first.content[0] == "\n":
        return 0, {}
    return len(first.content.split("\n")) + 2, fields  # with the two rules


def _shown(field: object) -> str:
    """An author may be a name, a record with a name, or a list of either."""
    items = field if isinstance(field, list) else [field]
    names = [item.get("name") if isinstance(item, dict) else item for item in items]
    return ", ".join(" ".join(name.split()) for name in names if isinstance(name, str))


def _line(text: str, kind: str = "paragraph", tag: str = "p") -> list[Token]:
    return [
        Token(f"{kind}_open", tag, 1, block=True),
        Token("inline", "", 0, content=text, children=[], block=True),
        Token(f"{kind}_close", tag, -1, block=True),
    ]


def _expanded(state: StateCore, text: str, offset: int, depth: int) -> Iterator[Token]:
    """The blocks of `text`, which starts `offset` lines into the document."""
    tokens: list[Token] = []
    state.md.block.parse(text.removesuffix("\n") + "\n", state.md, state.env, tokens)
    lines = text.split("\n")
    for place, token in enumerate(tokens):
        level = depth + token.level
        _refuse_deep(level)
        if token.map:
            token.map = [line + offset for line in token.map]
        if token.type in ("fence", "colon_fence"):
            yield from _fenced(state, token, level)
        elif token.type == "html_block":
            yield from _comment(state, token, level)
        elif token.type == "admonition_open" and token.map:
            if token.content:  # the plugin's title, which leaves out the first word
                tokens[place + 2].content = _admonition_title(token.info)
            body = "\n".join(lines[token.map[0] - offset + 1 : token.map[1] - offset])
            yield token.copy(type="blockquote_open", tag="blockquote", attrs={}, content=body)
        elif token.type.startswith("admonition"):
            yield _as_part_of_quotation(token)
        elif token.type == "footnote_reference_open":
            mark = f"[^{token.meta['label']}]"
            if tokens[place + 1].type == "paragraph_open":
                tokens[place + 2].content = f"{mark} {tokens[place + 2].content}"
            else:
                yield from _line(mark)
        elif token.type in ("math_block_label", "amsmath"):
            yield token.copy(type="math_block")
        elif token.type != "footnote_reference_close":
            yield token


def _comment(state: StateCore, token: Token, depth: int) -> Iterator[Token]:
    """What follows a comment on its last line is Markdown again."""
    comment, closing, after = token.content.partition("-->")
    yield token.copy(content=comment + closing)
    if closing and after.strip() and token.map:
        yield from _expanded(state, after.lstrip(), token.map[1] - 1, depth + 1)


def _admonition_title(info: str) -> str:
    name, _, title = info.strip().partition(" ")
    title = re.sub(r'^"(.*)"$', r"\1", title.strip())
    return ": ".join(filter(None, (name.capitalize(), title)))


def _as_part_of_quotation(token: Token) -> Token:
    """An admonition's end, or either end of its title."""
    side = token.type.rpartition("_")[2]
    if "title" in token.type:
        return Token(f"paragraph_{side}", "p", token.nesting, block=True)
    return Token(f"blockquote_{side}", "blockquote", token.nesting, block=True)


def _fenced(state: StateCore, token: Token, depth: int) -> Iterator[Token]:
    """A listing, a formula, or a directive whose content is Markdown again."""
    info = token.info.strip()
    directive = _DIRECTIVE.fullmatch(info)
    name = directive[1].lower() if directive else ""
    lines = token.content.split("\n")
    options, fields = _options(token.content) if directive else (0, [])
    body = "\n".join(lines[options:])
    first = (token.map or [0])[0] + 1 + options
    if language(token) == "math" and "proof" not in info.split():
        yield Token(
            "math_block",
            "math",
            0,
            content=f"{directive[2] if directive else ''}\n{body}",
            block=True,
            map=token.map,
            meta={"is_fenced": True},
        )
    elif name in _LISTINGS or (token.type == "fence" and not _PROSE_DIRECTIVES.fullmatch(name)):
        yield token.copy(type="fence", meta={"options": options})
    elif not info:  # the closing colons of nested Pandoc divs, which may all be of one length
        yield from _expanded(state, body, first, depth + 1)
    else:
        yield Token(
            "blockquote_open", "blockquote", 1, block=True, info=info, content=body, map=token.map
        )
        if title := _title(info):
            yield from _line(f"**{title}**")
        for key, value in fields:
            if not _SETTINGS.fullmatch(key):
                yield from _line(value if key in _CAPTIONS else f":{key}: {value}")
        yield from _expanded(state, body, first, depth + 1)
        yield Token("blockquote_close", "blockquote", -1, block=True)


def _options(content: str) -> tuple[int, list[tuple[str, str]]]:
    """The number of lines that a directive's options take, and each name with its value."""
    count, front = _front_matter(content)
    fields = [(key, _shown(value)) for key, value in front.items()]
    for line in content.split("\n")[count:]:
        if not (option := _OPTION.fullmatch(line)):
            break
        count += 1
        if option[1]:
            fields.append((option[1], (option[2] or "").strip()))
    return count, fields


def _title(info: str) -> str:
    """From `{prf:theorem} Title`, `note Title` or `{.callout-note title="Title"}`."""
    match = re.fullmatch(r"\{?\s*[.#]?([\w:-]*)(.*?\}|)\s*(.*)", info.rstrip(": "))
    if match is None:
        return info
    kind = re.sub("^.*:|^callout-|^admonition$", "", match[1]).capitalize()
    values = re.findall(r"""(?:title|name|cap|alt)=(?:"(.*?)"|'(.*?)'|([^\s}]+))""", match[2])
    return ": ".join(filter(None, (kind, *map("".join, values), match[3])))
