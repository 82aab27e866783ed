"""Any text as LaTeX that needs no package: in a paragraph, or inside a formula."""

import re
import unicodedata
from functools import cache, reduce
from itertools import groupby

from pylatexenc.latexencode import unicode_to_latex

from symmakeham.notation.symbols.names import GREEK_NAMES

# Signs that take no argument, and that plain LaTeX, KaTeX and MathJax all know.
_SIGN_NAMES = """
    varepsilon varphi varpi varrho varsigma vartheta aleph ell hbar infty nabla partial prime wp
    le leq ge geq ne neq ll gg approx asymp cong doteq equiv propto sim simeq prec preceq succ
    succeq mid parallel perp top vdash dashv in ni notin not subset subseteq supset supseteq cap cup
    emptyset setminus forall exists neg vee wedge pm mp times div cdot ast star circ bullet diamond
    odot ominus oplus oslash otimes angle dagger to gets mapsto leftarrow rightarrow uparrow
    downarrow leftrightarrow nearrow searrow Leftarrow Rightarrow Uparrow Downarrow Leftrightarrow
    longleftarrow longrightarrow longleftrightarrow longmapsto Longleftarrow Longrightarrow
    Longleftrightarrow sum prod int oint bigcap bigcup bigvee bigwedge dots ldots cdots ddots vdots
    vert Vert backslash langle rangle lceil rceil lfloor rfloor
"""
SIGNS = GREEK_NAMES | set(_SIGN_NAMES.split())
_IN_FORMULA = {
    "\\": r"\backslash", "^": r"\hat{\ }", "~": r"\sim", "<": "<", ">": ">", "|": r"\vert",
    "{": r"\{", "}": r"\}", "×": r"\times", "÷": r"\div", "·": r"\cdot", "±": r"\pm",
    "→": r"\to", "←": r"\gets", "↑": r"\uparrow", "↓": r"\downarrow", "√": r"\surd",
    "∆": r"\Delta", **{mark: rf"\{mark}" for mark in "%_&#$"},
}  # fmt: skip
_IN_PARAGRAPH = {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}",
    '"': "''", "\xa0": "~", **{mark: rf"\{mark}" for mark in "%_&#${}"},
}  # fmt: skip
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0331",
        "`'^~=u.\"rHvdcb", strict=True)
)  # fmt: skip
# What pdflatex reads as it stands, and what it reads only in its T1 fonts.
_NATIVE = re.compile("(?![ĦħĲĳĸĿŀŉŦŧſ¹²³])[!-~¡-žȘ-ț‐-—‘’“”†‡•…‰₡₤₦₩₫€₱℃№℗™]")
_NATIVE_IN_T1 = frozenset("«»‹›‚„ÐðÞþĄąĐđĘęĮįŊŋŲų")
_LETTER = re.compile("(?s).[\u0300-\u036f]*")  # with its combining accents
_INVISIBLE = re.compile("[\xad\u200b-\u200f\u2060-\u2064\ufe00-\ufe0f\ufeff]")
_LIGATURE = re.compile("(?<=-)(?=-)|(?<=,)(?=,)|(?<=')(?=')|(?<=[!?])(?=‘)")
CODE_POINT = re.compile(r"\[U\+([0-9A-F]{4,5})\]")  # stands for a character that LaTeX lacks


def escape(prose: str) -> str:
    r"""`prose` for a paragraph of LaTeX with no packages. No character is left active.

    >>> print(escape("4½% of £10⁶"))
    4½\% of £10${}^{6}$
    """
    return "{}".join(
        "".join(map(_in_paragraph, _LETTER.findall(_composed(run))))
        for run in _LIGATURE.split(prose)
    )


def words(prose: str) -> str:
    r"""`prose` inside a formula.

    MathJax shows `\%` in \text{...} with its backslash, so such signs are set in math mode.

    >>> print(words("5% ≤ r"))
    \text{5}\%\text{ }{\leq}\text{ r}
    """
    typeset = ""
    for is_text, letters in groupby(_composed(prose), lambda letter: not _as_sign(letter)):
        if is_text:
            typeset += rf"\text{{{''.join(map(_as_text, letters))}}}"
        else:
            signs = map(_as_sign, letters)
            typeset += "".join(sign if sign[-1] in "%_&#$" else f"{{{sign}}}" for sign in signs)
    return typeset


def unicode_sign(letter: str, known: frozenset[str]) -> str:
    """A character for math mode if pylatexenc spells it in `known` commands, or else nothing.

    Its table also uses commands that no common package defines.
    """
    spelling = re.fullmatch(
        r"\\ensuremath\{(.*)\}", unicode_to_latex(letter, unknown_char_warning=False)
    )
    if spelling and set(re.findall(r"\\([A-Za-z]+)", spelling[1])) <= known:
        return spelling[1]
    return ""


def _composed(prose: str) -> str:
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", prose))


@cache
def _as_sign(letter: str) -> str:
    """The letter for math mode, or nothing if it is text."""
    if letter in _IN_FORMULA or letter.isascii() or len(letter) > 1:
        return _IN_FORMULA.get(letter, "")
    form, plain = unicodedata.decomposition(letter), unicodedata.normalize("NFKC", letter)
    if form.startswith("<fraction>"):
        return r"\frac{{{}}}{{{}}}".format(*plain.split("⁄"))
    plain = plain.replace("−", "-")
    if form.startswith(("<super>", "<sub>")) and plain.isascii() and len(plain) == 1:
        return f"{{}}{'^' if form.startswith('<super>') else '_'}{{{plain}}}"
    return unicode_sign(letter, SIGNS | {"acute", "ddot"})  # the accents are for Greek


def _as_text(letter: str) -> str:
    """The letter for any renderer. A code point is better than a look-alike that misleads."""
    if letter.isspace():
        return " "
    if _NATIVE.fullmatch(letter) and letter not in _NATIVE_IN_T1:
        return letter
    return f"[U+{ord(letter):04X}]"


@cache
def _in_paragraph(letter: str) -> str:
    if letter in _IN_PARAGRAPH:
        return _IN_PARAGRAPH[letter]
    if letter in _NATIVE_IN_T1:
        return rf"{{\fontencoding{{T1}}\selectfont {letter}}}"
    if letter.isspace() or _NATIVE.fullmatch(letter):
        return _as_text(letter)
    if sign := _as_sign(letter):
        return f"${sign}$"
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if accents and base.isalpha() and all(accent in _ACCENTS for accent in accents):
        typeset = _in_paragraph(base)
        if not CODE_POINT.match(typeset):
            return reduce(
                lambda inner, accent: rf"\{_ACCENTS[accent]}{{{inner}}}", accents, typeset
            )
    if len(letter) > 1:
        return "".join(map(_in_paragraph, letter))
    if unicodedata.decomposition(letter).startswith(("<compat>", "<wide>")):
        return escape(unicodedata.normalize("NFKC", letter))
    spelling = unicode_to_latex(letter, unknown_char_warning=False)
    # Greek capitals that look Latin, and primes, need no command.
    return spelling if re.fullmatch("[A-Za-z']+", spelling) else _as_text(letter)
