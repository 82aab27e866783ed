"""A LaTeX article that pdflatex compiles, whatever its prose holds."""

import re
import warnings
from collections.abc import Sequence
from urllib.parse import quote, unquote

from markdown_it.token import Token
from markdown_it.tree import SyntaxTreeNode

from symmakeham.notation.printing.prose import CODE_POINT, escape, unicode_sign
from symmakeham.render import markdown
from symmakeham.render.prose_math import COMMANDS, portable
from symmakeham.render.screen import for_screen
from symmakeham.render.width import width

_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[a4paper,textwidth=435pt,textheight=680pt]{geometry}
\usepackage{amsmath,amssymb,array,graphicx,longtable}
\allowdisplaybreaks \raggedbottom \sloppy
\setlength{\parindent}{0pt} \setlength{\parskip}{0.6em}
\newcommand{\claim}[1]{\par\medskip\noindent\textbf{#1}}
\newenvironment{listing}{\par\medskip\parskip=0pt\ttfamily\raggedright}{\par}
\newcommand{\fitted}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}"""
_AROUND = {
    "em": (r"\emph{", "}"),
    "strong": (r"\textbf{", "}"),
    "paragraph": ("", "\n\n"),
    "softbreak": ("\n", ""),
    "hardbreak": ("\\leavevmode\\newline{}\n", ""),
    "hr": ("\\noindent\\rule{\\linewidth}{0.4pt}\n\n", ""),
    markdown.PROOF: (markdown.GAP, ""),
}
_LISTS = {"bullet_list": "itemize", "ordered_list": "enumerate", "blockquote": "quote"}
_DEEPEST_LIST = 4  # LaTeX's own limit
_ALIGNMENTS = {"text-align:right": r"\raggedleft", "text-align:center": r"\centering"}
_LONGEST_WORD = 20  # letters; a longer one may break anywhere
_WIDEST_FORMULA = 30  # ems; a wider one may have to shrink
_IN_CODE = {'"': r"\textquotedbl{}", "'": r"\textquotesingle{}", " ": r"\ "}
_MOST_NAMED = 10  # of the characters that a warning is about


def prose(tokens: Sequence[Token]) -> list[str]:
    r"""The LaTeX before, between and after the proofs.

    >>> prose(markdown.parse("*5%* of $x$"))
    ['\\emph{5\\%} of $x$\n\n']
    """
    return _typeset(SyntaxTreeNode(tokens), 0).split(markdown.GAP)


def text(plain: str) -> str:
    """Escaped, with curled quotes, and with places to break in a word too long for a line."""
    curled = re.sub(r'(?<![^\s(\[{])"(?=\w)', "“", re.sub(r"(?<=[\s(\[{])'(?=\w)", "‘", plain))
    return "".join(
        r"\allowbreak{}".join(map(escape, re.findall(r".\W?", word)))
        if len(word) > _LONGEST_WORD
        else escape(word)
        for word in re.split(r"(\s)", curled)
    )


def _code(plain: str) -> str:
    pieces = re.findall(rf"""["' ]|[^"' ]{{1,{_LONGEST_WORD}}}""", plain.expandtabs(4))
    return "".join(
        _IN_CODE.get(piece)
        or escape(piece) + (r"\allowbreak{}" if len(piece) == _LONGEST_WORD else "")
        for piece in pieces
    )


def _typeset(node: SyntaxTreeNode, depth: int) -> str:
    """`depth` counts the lists and quotations around the node."""
    if node.type in _LISTS:
        return _list(node, depth)
    if node.type == "table":
        return _table([row for half in node.children for row in half.children])
    inner = "".join(_typeset(child, depth) for child in node.children)
    match node.type:
        case "text":
            return text(node.content)
        case "heading" if depth:  # a section cannot start inside a list
            return f"\\textbf{{{inner}}}\n\n"
        case "heading":
            level = {"h1": "section", "h2": "subsection"}.get(node.tag, "subsubsection")
            return f"\\{level}*{{{inner}}}\n\n"
        case "code_inline":
            return rf"\texttt{{{_code(node.content)}}}"
        case "fence" | "code_block":
            lines = "".join(f"\\mbox{{}}{_code(line)}\\par\n" for line in node.content.splitlines())
            return f"\\begin{{listing}}\n{lines}\\end{{listing}}\n"
        case "link" | "image":
            return _link(inner, str(node.attrs.get("href", node.attrs.get("src"))))
        case "footnote_ref":
            return rf"\textsuperscript{{{escape(node.meta['label'])}}}"
        case "math_inline" | "math_inline_double" | "math_block":
            return _formula(node)
    before, after = _AROUND.get(node.type, ("", ""))
    return before + inner + after


def _list(node: SyntaxTreeNode, depth: int) -> str:
    is_flattened = depth >= _DEEPEST_LIST
    items = [_typeset(child, depth + 1) for child in node.children]
    if node.type == "ordered_list":
        labels = [f"{number}." for number, _ in enumerate(items, int(node.attrs.get("start", 1)))]
    else:
        labels = [r"\textbullet{}"] * len(items)
    if node.type != "blockquote":
        form = "{} {}" if is_flattened else r"\item[{}] {}"
        items = list(map(form.format, labels, items))
    name, body = _LISTS[node.type], "".join(items)
    return body if is_flattened else f"\\begin{{{name}}}\n{body}\\end{{{name}}}\n"


def _table(rows: list[SyntaxTreeNode]) -> str:
    share = rf"p{{\dimexpr\linewidth/{len(rows[0].children)}-2\tabcolsep}}"
    alignments = [
        _ALIGNMENTS.get(str(cell.attrs.get("style")), r"\raggedright") for cell in rows[0].children
    ]
    columns = "".join(rf">{{{each}\arraybackslash\hspace{{0pt}}}}{share}" for each in alignments)
    head = " & ".join(rf"\textbf{{{_typeset(cell, 0)}}}" for cell in rows[0].children)
    body = [
        " & ".join("{}" + _typeset(cell, 0) for cell in row.children) + r" \\" for row in rows[1:]
    ]
    lines = [
        # A table cannot be the first thing in an item, so an empty line goes before it.
        rf"\leavevmode\vspace{{-\baselineskip}}\begin{{longtable}}{{{columns}}}",
        rf"{head} \\ \hline",
        *body,
    ]
    return "\n".join(lines) + "\n\\end{longtable}\n\n"


def _link(label: str, address: str) -> str:
    """The address is printed too, since paper has no links."""
    if not address or address.startswith("data:"):
        return label
    shown = rf"\texttt{{{_code(address)}}}"
    if markdown.is_followed(address) and re.match("[A-Za-z]+:", address):
        target = re.sub("[%#&]", r"\\\g<0>", quote(address, safe="%#&/:?=@+,;!*'()"))
        shown = rf"\href{{{target}}}{{{shown}}}"
    return shown if label in ("", text(unquote(address))) else f"{label} ({shown})"


def _formula(node: SyntaxTreeNode) -> str:
    latex = portable(node.content)
    label = f" ({escape(node.info)})" if node.info else ""
    if latex is None:
        return text(markdown.as_typed(node)) + label + ("\n\n" if node.block else "")
    is_wide = width(latex) > _WIDEST_FORMULA
    if node.type == "math_inline":
        return rf"\fitted{{${latex}$}}" if is_wide else f"${latex}$"
    latex += rf"\qquad\text{{{label}}}" if label else ""
    if is_wide:
        latex = rf"\fitted{{$\displaystyle {latex}$}}"
    return f"\\[ {latex} \\]\n"


def document(body: str, actuarialsymbol: bool) -> str:
    body = CODE_POINT.sub(_with_our_packages, body)
    if lacking := sorted({for_screen(code[0]) for code in CODE_POINT.finditer(body)}):
        warnings.warn(
            f"pdflatex has no {' '.join(lacking[:_MOST_NAMED])}, so each is set as its code point. "
            "HTML and notebooks show every character.",
            stacklevel=4,  # the caller of `publish`
        )
    lines = [_PREAMBLE]
    if actuarialsymbol:
        lines.append(r"\usepackage{actuarialsymbol}")
    if r"\href{" in body:
        lines.append(r"\usepackage[hidelinks,bookmarks=false]{hyperref}")
    return "\n".join([*lines, r"\begin{document}", "", body, r"\end{document}", ""])


def _with_our_packages(code: re.Match[str]) -> str:
    """A fragment gives the code point of some characters that an article can set."""
    mark = for_screen(code[0])
    if mark == code[0]:
        return mark
    sign = r"\checkmark" if mark in "✓✔" else unicode_sign(mark, COMMANDS)
    return rf"\ensuremath{{{sign}}}" if portable(sign) else escape(mark)
