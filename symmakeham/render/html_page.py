"""A page of HTML that runs nothing and needs no network. Formulas are MathML."""

import html
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from xml.etree.ElementTree import tostring

from latex2mathml.converter import convert_to_element
from markdown_it.renderer import RendererHTML
from markdown_it.token import Token

from symmakeham.errors import InputError
from symmakeham.render import markdown
from symmakeham.render.prose_math import portable
from symmakeham.render.screen import for_screen

_STYLE = """
body { font: 17px/1.55 Georgia, serif; max-width: 54rem; margin: 2rem auto; padding: 0 1rem; }
math { font-size: 1.05em; margin: 0.2em 0; }
td, th { padding: 0.3em 0.5em; vertical-align: baseline; text-align: left; }
pre, .claim, .display { overflow-x: auto; }
.display { display: block; margin: 1em 0; text-align: center; }
img { max-width: 100%; }
.claim { border-left: 3px solid #2a7d2e; padding-left: 1rem; margin: 1.5rem 0; }
.claim.refuted { border-color: #b3261e; } .claim.undecided, .claim.cited { border-color: #b26a00; }
.reason { color: #555; font-size: 0.85em; min-width: 8em; }
tr.proved .mark::after { content: "\\2713"; color: #2a7d2e; }
tr.refuted .mark::after { content: "\\2717"; color: #b3261e; } tr.refuted { background: #fdf0ef; }
tr.undecided .mark::after { content: "?"; } tr.cited .mark::after { content: "\\2020"; }
"""
_BRACKETS = frozenset("|()[]/")


def mathml(latex: str, large: bool = True) -> str:
    r"""LaTeX that is our own, or `portable`, as an element.

    >>> "<mtext>a&lt;b</mtext>" in mathml(r"\text{a<b}")
    True
    """
    known = for_screen(latex).replace("{aligned}", "{align*}").replace("{gathered}", "{matrix}")
    try:
        # Not `convert`, which unescapes its whole result, and so turns text into tags.
        formula = convert_to_element(known)
    except Exception as failure:  # the converter's errors share no base
        raise InputError(f"This is not well-formed LaTeX: {latex}") from failure
    for element in formula.iter():
        element.text = re.sub(
            "&#x[0-9A-Fa-f]+;", lambda entity: html.unescape(entity[0]), element.text or ""
        )
        if element.tag == "mo" and element.text in _BRACKETS and not element.attrib:
            element.attrib.update(stretchy="false", lspace="0", rspace="0")
    formula.attrib = {"displaystyle": "true"} if large else {}
    return tostring(formula, encoding="unicode", short_empty_elements=False)


def prose(tokens: Sequence[Token]) -> list[str]:
    """The HTML before, between and after the proofs."""
    page = RendererHTML().render(list(_safe(tokens)), markdown.parser().options, {})
    return page.split(markdown.GAP)


def _safe(tokens: Sequence[Token]) -> Iterator[Token]:
    """The tokens, with markup of our own for each that the renderer must not pass on."""
    endings: list[str] = []  # of the links that are open
    for token in tokens:
        address = str(token.attrs.get("href", token.attrs.get("src", "")))
        if token.type == "inline":
            yield token.copy(children=list(_safe(token.children or [])))
        elif token.type == "link_open":
            is_live = markdown.is_followed(address)
            endings.append("</a>" if is_live else f" ({html.escape(address)})")
            yield token if is_live else _markup("")
        elif token.type == "link_close":
            yield _markup(endings.pop())
        elif token.type == "image" and not markdown.is_embedded(address):
            label = token.children or [Token("text", "", 0, content=address)]
            opening = Token("link_open", "a", 1, attrs={"href": address})
            yield from _safe(label if endings else [opening, *label, Token("link_close", "a", -1)])
        elif token.type.startswith("math_"):
            yield _markup(_formula(token))
        elif token.type == "footnote_ref":
            yield _markup(f"<sup>{html.escape(token.meta['label'])}</sup>")
        elif token.type == markdown.PROOF:
            yield _markup(markdown.GAP)
        elif token.type == "fence":
            yield token.copy(info=markdown.language(token))
        elif not token.type.startswith("html_"):
            yield token


def _markup(content: str) -> Token:
    return Token("html_inline", "", 0, content=content)


def _formula(token: Token) -> str:
    is_display = token.type != "math_inline"
    typeset = html.escape(markdown.as_typed(token))
    if latex := portable(token.content):
        with suppress(InputError):
            typeset = mathml(latex, large=is_display)
    label = f" ({html.escape(token.info)})" if token.info else ""
    return f'<span class="display">{typeset}{label}</span>\n' if is_display else typeset


def document(body: str) -> str:
    heading = re.search(r"(?s)<h1>(.*?)</h1>", body)
    title = re.sub("<[^>]*>", "", heading[1]) if heading else "Proofs"
    head = (
        '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>"
    )
    page = f"<head>\n{head}\n</head>\n<body>\n{body}\n</body>"
    return f'<!DOCTYPE html>\n<html lang="en">\n{page}\n</html>\n'
