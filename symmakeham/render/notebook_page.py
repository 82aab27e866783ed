"""Markdown for a notebook's cells.

It is written afresh from the tokens, because Jupyter would pass on any tag in the source, and
finds mathematics and code by other rules than ours.
"""

import re
import textwrap
from collections.abc import Sequence
from urllib.parse import quote

from markdown_it.token import Token
from markdown_it.tree import SyntaxTreeNode

from symmakeham.render import markdown
from symmakeham.render.prose_math import portable
from symmakeham.render.screen import for_screen

_AROUND = {
    "paragraph": ("", "\n\n"),
    "softbreak": ("\n", ""),
    "hardbreak": ("  \n", ""),
    "hr": ("***\n\n", ""),
    markdown.PROOF: (markdown.GAP, ""),
}
_ACTIVE = re.compile(r"[\\`*\[\]$|~]|(?<![^\W_])_|_(?![^\W_])|!$|^\s*[#>+=:-]|#$")
_RULES = {"text-align:left": ":--", "text-align:center": ":-:", "text-align:right": "--:"}


def prose(tokens: Sequence[Token]) -> list[str]:
    r"""The Markdown before, between and after the proofs.

    >>> print(*prose(markdown.parse("$5 <b> or $x<y$")))
    \$5 &lt;b> or $x< y$
    """
    return [each.strip("\n") for each in _written(SyntaxTreeNode(tokens)).split(markdown.GAP)]


def _text(plain: str) -> str:
    plain = re.sub(r"&(?=#?\w+;)", "&amp;", plain).replace("<", "&lt;").replace("\n", " ")
    escaped = _ACTIVE.sub(lambda mark: f"{mark[0][:-1]}\\{mark[0][-1]}", plain)
    return re.sub(r"^(\d+)([.)])(?!\S)", r"\1\\\2", escaped)


def _ticks(code: str, fewest: int) -> str:
    """More backticks than any run in `code`."""
    return "`" * max([fewest, *(len(run) + 1 for run in re.findall("`+", code))])


def _written(node: SyntaxTreeNode) -> str:
    if node.type == "table":
        return _table([row for half in node.children for row in half.children])
    inner = "".join(map(_written, node.children))
    match node.type:
        case "text":
            return _text(node.content)
        case "em" | "strong":  # the author's own marks, since stars side by side would merge
            return node.markup + inner + node.markup
        case "heading":
            return f"{'#' * int(node.tag[1])} {' '.join(inner.split())}\n\n"
        case "code_inline" | "fence" | "code_block":
            return _code(node)
        case "blockquote":
            return markdown.GAP.join(map(_quoted, inner.split(markdown.GAP)))
        case "list_item":
            return _item(node, inner)
        case "bullet_list" | "ordered_list":
            return inner + "\n"
        case "link" | "image":
            return _link(node, inner)
        case "footnote_ref":
            return _text(f"[{node.meta['label']}]")
        case "math_inline" | "math_inline_double" | "math_block":
            return _formula(node)
    before, after = _AROUND.get(node.type, ("", ""))
    return before + inner + after


def _code(node: SyntaxTreeNode) -> str:
    if node.type == "code_inline":
        ticks = _ticks(node.content, 1)
        space = " " if "`" in node.content else ""
        return f"{ticks}{space}{node.content}{space}{ticks}"
    ticks = _ticks(node.content, 3)
    return f"{ticks}{markdown.language(node)}\n{node.content}{ticks}\n\n"


def _quoted(blocks: str) -> str:
    lines = blocks.strip("\n").split("\n")
    return "".join(f"> {line}\n" for line in lines) + "\n" if blocks.strip() else ""


def _item(node: SyntaxTreeNode, inner: str) -> str:
    """What follows a proof goes in a new cell, where there is no item to indent it under."""
    marker = f"{node.info}{node.markup} "
    first, gap, rest = inner.partition(markdown.GAP)
    body = textwrap.indent(first.strip("\n"), " " * len(marker)).lstrip(" ")
    is_tight = any(child.hidden for child in node.children)
    return marker + body + ("\n" if is_tight else "\n\n") + gap + rest


def _table(rows: list[SyntaxTreeNode]) -> str:
    cells = [[re.sub(r"\\?\|", r"\\|", _written(cell)) for cell in row.children] for row in rows]
    cells.insert(1, [_RULES.get(str(cell.attrs.get("style")), "---") for cell in rows[0].children])
    return "".join(f"| {' | '.join(row)} |\n" for row in cells) + "\n"


def _link(node: SyntaxTreeNode, label: str) -> str:
    address = str(node.attrs.get("href", node.attrs.get("src")))
    target = quote(address, safe="%#&/:?=@+,;!*'").replace("&", "&amp;")
    if title := str(node.attrs.get("title", "")):
        target += ' "' + _text(title).replace('"', "&quot;") + '"'
    if node.type == "image" and markdown.is_embedded(address):
        return f"![{label}]({target})"
    if node.parent and node.parent.type == "link":
        return label
    if markdown.is_followed(address):
        return f"[{label or _text(address)}]({target})"
    return f"{label} ({_text(address)})"


def _formula(node: SyntaxTreeNode) -> str:
    written = _text(markdown.as_typed(node))
    if latex := portable(node.content):
        # With a space, nothing here is a tag or a link to a viewer that sets no mathematics.
        spaced = re.sub(r"<(?=[A-Za-z/!?])|\](?=\()", r"\g<0> ", for_screen(latex))
        spaced = spaced.replace("`", "‘")
        dollars = "$" if node.type == "math_inline" else "$$"
        written = dollars + spaced + dollars
    label = _text(f" ({node.info})") if node.info else ""
    return written + label + ("\n\n" if node.block else "")
