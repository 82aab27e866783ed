"""Whole documents, and users' Markdown prose in them. Prose is always text, never markup."""

import html
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt

from symmakeham.notation.latex import escape
from symmakeham.notation.names import GREEK_NAMES

_COMMON = (
    "frac sqrt sum prod int infty le leq ge geq ne neq approx to cdot cdots dots ldots times pm "
    "left right overline bar ddot tilde hat vert sin cos exp ln log min max lim partial text "
    "mathrm in"
)
_COMMANDS = GREEK_NAMES | set(_COMMON.split())
# As in Pandoc: no space inside the dollars, and no digit after, so "$5 and $6" is prose.
_MATH = re.compile(r"\$(?!\s)([ -#%-~]+?)(?<![\s\\])\$(?!\d)")
_LATEX_TAGS = {
    "em": (r"\emph{", "}"), "strong": (r"\textbf{", "}"), "paragraph": ("", "\n\n"),
    "bullet_list": ("\\begin{itemize}\n", "\\end{itemize}\n"), "list_item": (r"\item{} ", ""),
    "ordered_list": ("\\begin{enumerate}\n", "\\end{enumerate}\n"), "th": (r"\textbf{", "} & "),
    "blockquote": ("\\begin{quote}\n", "\\end{quote}\n"), "td": ("{}", " & "), "tr": ("", "\\\\\n"),
}  # fmt: skip
_STYLE = """
body { font: 17px/1.55 Georgia, serif; max-width: 54rem; margin: 2rem auto; padding: 0 1rem; }
math { font-size: 1.05em; margin: 0.2em 0; }
td, th { padding: 0.3em 0.5em; vertical-align: baseline; text-align: left; }
pre, .claim { overflow-x: auto; }
.claim { border-left: 3px solid #2a7d2e; padding-left: 1rem; margin: 1.5rem 0; }
.claim.refuted { border-color: #b3261e; } .claim.undecided, .claim.cited { border-color: #b26a00; }
.reason { color: #555; font-size: 0.85em; min-width: 8em; }
tr.proved .mark::after { content: "\\2713"; color: #2a7d2e; }
tr.refuted .mark::after { content: "\\2717"; color: #b3261e; } tr.refuted { background: #fdf0ef; }
tr.undecided .mark::after { content: "?"; } tr.cited .mark::after { content: "\\2020"; }
"""


def _is_plain_math(source: str) -> bool:
    """Only a formula that cannot run a command, or fail to compile, is set as one."""
    depths = [source.count("{", 0, k) - source.count("}", 0, k) for k in range(len(source) + 1)]
    is_balanced = min(depths) == depths[-1] == 0 and source.count(r"\left") == source.count(
        r"\right"
    )
    is_broken = re.search(r"(?<!\\)[%#&]|\\[^A-Za-z%,]|[_^]$|[_^]{2}|_\w+_|\^\w+\^", source)
    return is_balanced and not is_broken and set(re.findall(r"\\([A-Za-z]+)", source)) <= _COMMANDS


def _math_rule(state: Any, silent: bool) -> bool:
    match = _MATH.match(state.src, state.pos, state.posMax)
    if match is None or not _is_plain_math(match[1]):
        return False
    if not silent:
        state.push("math", "", 0).content = match[1]
    state.pos = match.end()
    return True


@cache
def _markdown() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.inline.ruler.before("escape", "math", _math_rule)
    parser.add_render_rule(
        "math", lambda _, tokens, place, *rest: mathml(tokens[place].content, large=False)
    )
    return parser


def mathml(latex: str, large: bool = True) -> str:
    found = convert(latex)
    found = re.sub(
        r"<(?!/?m[a-z]+[ >/])", "&lt;", found
    )  # the converter leaves < in \text as it is
    found = re.sub(
        r"<mo>(&#x0007C;|[(\[\])]|&#x0002[89F];)</mo>",
        r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>',
        found,
    )
    return found.replace('display="inline"', 'displaystyle="true"' if large else "")


def prose_as_html(text: str) -> str:
    return _markdown().render(text)


def prose_for_notebook(text: str) -> str:
    """Jupyter would run a tag that Markdown lets through."""
    parts = re.split(r"(```.*?```|`[^`\n]*`|\$[^$\n]*\$)", text, flags=re.DOTALL)
    return "".join(
        part if odd % 2 else re.sub(r"<(?=[A-Za-z/!?])", "&lt;", part)
        for odd, part in enumerate(parts)
    )


def _breakable(text: str) -> str:
    """Escaped, with a place to break in any word too long for a line."""
    return r"\allowbreak{}".join(
        map(escape, re.findall(r"(?s).*?(?:\S{24}|\Z)", text)[:-1] or [text])
    )


def _latex_of(tokens: Sequence[Any]) -> Iterator[str]:
    for place, token in enumerate(tokens):
        kind = re.sub("_(open|close)$", "", token.type)
        if token.children is not None and kind in ("inline", "image"):
            yield from _latex_of(token.children)
        elif kind in _LATEX_TAGS:
            yield _LATEX_TAGS[kind][token.nesting < 0]
        elif kind == "heading":
            level = ("section", "subsection", "subsubsection")[min(int(token.tag[1]), 3) - 1]
            yield f"\\{level}*{{" if token.nesting > 0 else "}\n\n"
        elif kind == "table" and token.nesting > 0:
            count = [each.type for each in tokens[place:]].index("tr_close") // 3
            yield (
                rf"\noindent\begin{{longtable}}{{*{{{count}}}{{p{{\dimexpr\linewidth/{count}-2\tabcolsep}}}}}}"
                + "\n"
            )
        elif kind == "table":
            yield "\\end{longtable}\n\n"
        elif kind in ("fence", "code_block"):
            code = "\\\\\n".join(
                rf"\mbox{{}}{_breakable(line)}" for line in token.content.splitlines()
            )
            yield f"\\begin{{flushleft}}\\ttfamily\n{code}\n\\end{{flushleft}}\n"
        elif kind == "code_inline":
            yield rf"\texttt{{{_breakable(token.content)}}}"
        elif kind == "math":
            yield f"${token.content}$"
        else:
            yield (
                "\n"
                if kind.endswith("break")
                else _breakable(token.content)
                if token.content
                else ""
            )


def prose_as_latex(text: str) -> str:
    typeset = "".join(_latex_of(_markdown().parse(text))).replace(" & \\\\\n", " \\\\\n")
    return re.sub(r"(^|[\s(\[{])''", r"\1``", typeset)


def latex_document(body: Sequence[str], actuarialsymbol: bool) -> str:
    packages = "amsmath,amssymb,longtable" + ",actuarialsymbol" * actuarialsymbol
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[a4paper,textwidth=435pt,textheight=680pt]{geometry}",
        rf"\usepackage{{{packages}}}",
        r"\allowdisplaybreaks \raggedbottom \sloppy",
        r"\setlength{\parindent}{0pt} \setlength{\parskip}{0.6em}",
        r"\newcommand{\claim}[1]{\par\medskip\noindent\textbf{#1}}",
    ]
    return "\n".join([*preamble, r"\begin{document}", "", "\n".join(body), r"\end{document}", ""])


def html_document(body: Sequence[str]) -> str:
    """The formulas are MathML, so the page needs no script and no network."""
    heading = re.search(r"<h1>(.*?)</h1>", "".join(body))
    title = html.escape(html.unescape(re.sub("<.*?>", "", heading[1]))) if heading else "Proofs"
    head = (
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>"
    )
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<head>\n{head}\n</head>\n<body>\n'
        + "\n".join(body)
        + "\n</body>\n</html>\n"
    )
