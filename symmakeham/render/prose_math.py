r"""An author's `$...$`, as LaTeX that runs no command and is sure to compile.

>>> portable(r"a_n^2 \le \text{net_value}")
'a_n^2 \\le {\\text{net}\\_\\text{value}}'
>>> portable(r"a_{n}_{i}") is None
True
"""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

from pylatexenc import latexwalker as walker
from pylatexenc.macrospec import LatexContextDb, MacroSpec

from symmakeham.notation.printing.prose import SIGNS, unicode_sign, words
from symmakeham.notation.symbols.names import GREEK_NAMES

_AMS_SIGNS = """
    leqslant geqslant leqq geqq lesssim gtrsim nleq ngeq nless ngtr nmid nexists subsetneq
    triangleq therefore because square blacksquare varnothing varkappa checkmark iint iiint
    implies iff lvert rvert lVert rVert lbrace rbrace land lor colon dotsc dotsb quad qquad bmod
"""
_OPERATORS = """
    sum prod int oint bigcap bigcup lim liminf limsup min max inf sup det gcd Pr arg deg dim
    exp ln log sin cos tan cot sec sinh cosh tanh arcsin arccos arctan
"""
_ONE_ARGUMENT = """
    sqrt overline underline bar hat widehat tilde widetilde dot ddot vec acute check breve
    mathring mathrm mathbf mathit mathsf mathtt mathcal mathbb mathfrak boldsymbol boxed
    overbrace underbrace phantom pmod
"""
_STYLES = ("displaystyle", "textstyle", "scriptstyle")
_SYMBOLS = SIGNS | {*_AMS_SIGNS.split(), *_OPERATORS.split(), *_STYLES, *"%#&$_{}|,;:!"}
_ARGUMENTS = dict.fromkeys(_ONE_ARGUMENT.split(), 1)
_ARGUMENTS |= dict.fromkeys(
    ("frac", "dfrac", "tfrac", "binom", "overset", "stackrel", "underset"), 2
)
COMMANDS = frozenset(_SYMBOLS | set(_ARGUMENTS))
_TEXTS = ("text", "textrm", "textit", "textbf", "mbox", "operatorname", "tag")
_DROPPED = ("label", "nonumber", "notag")  # nothing is numbered here
_SIZE = re.compile(r"\\(left|right|[bB]igg?[lr]?)")
_DELIMITER = re.compile(r"[()\[\]|./]|\\([{}|]|[lr]?[vV]ert|[lr](angle|ceil|floor|brace))")
# Each environment as it is written inside a formula, and its most columns.
_ENVIRONMENTS = {
    "cases": ("cases", 2),
    **{name: (name, 10) for name in ("matrix", "pmatrix", "bmatrix", "vmatrix")},
    **dict.fromkeys(("aligned", "align", "split"), ("aligned", 10)),
    **dict.fromkeys(("gathered", "gather", "multline", "equation"), ("gathered", 1)),
}
_MISSING_LETTER = re.compile(r"\\math(bb|cal)\{(?![A-Z ]+\})")  # these fonts have only capitals
_ROW_SPACE = re.compile(r"^\*?\[ *[-+]?[\d.]+ *(pt|em|ex|mm|cm|in|bp|pc) *\]")
_LONGEST, _DEEPEST = 5000, 20  # characters and nested groups, well within TeX's own limits


class _NotPortable(Exception):
    """The formula is outside what we are sure of. It ends the descent, from any depth."""


@lru_cache(maxsize=1024)
def portable(source: str) -> str | None:
    """None if the formula must be shown as it was typed."""
    # A percent sign here is a rate, far more often than it starts a comment.
    source = re.sub(r"\\.|%", lambda mark: r"\%" if mark[0] == "%" else mark[0], source)
    # The walker would take a Greek letter as part of a command's name.
    source = re.sub(r"\\[A-Za-z]+(?=[^ -~])", r"\g<0> ", source)
    if len(source) > _LONGEST:
        return None
    try:
        reader = walker.LatexWalker(source, _macros(), tolerant_parsing=False)
        latex = " ".join(_row(reader.get_latex_nodes()[0], 0).split())
    except (_NotPortable, walker.LatexWalkerError, RecursionError):
        return None
    return latex if latex and not _MISSING_LETTER.search(latex) else None


@cache
def _macros() -> LatexContextDb:
    """The walker reads only the arguments that are not mathematics."""
    known = LatexContextDb()
    known.add_context_category("text", macros=[MacroSpec(name, "{") for name in (*_TEXTS, "label")])
    known.set_unknown_macro_spec(MacroSpec(""))
    return known


def _require(condition: object) -> None:
    if not condition:
        raise _NotPortable


def _atoms(nodes: Sequence[walker.LatexNode], depth: int) -> list[str]:
    """Each character, command and group by itself. What is inside a group has been checked."""
    _require(depth < _DEEPEST)
    atoms: list[str] = []
    for node in nodes:
        if isinstance(node, walker.LatexCharsNode):
            atoms += [atom for mark in node.chars for atom in _character(mark)]
        elif isinstance(node, walker.LatexGroupNode):
            atoms.append(f"{{{_row(node.nodelist, depth + 1)}}}")
        elif isinstance(node, walker.LatexEnvironmentNode):
            atoms.append(_environment(node, depth + 1))
        elif not isinstance(node, walker.LatexMacroNode) or not node.macroname.isascii():
            raise _NotPortable
        elif node.macroname == " ":
            atoms.append("~")  # as wide, and safe from the trimming of spaces
        elif node.macroname in _TEXTS:
            atoms.append(_text(node.macroname, node.nodeargd.argnlist[0].latex_verbatim()))
        elif node.macroname in _DROPPED:
            atoms.append(" ")
        else:
            atoms.append(f"\\{node.macroname}")
            if node.macro_post_space:  # it keeps a command apart from a letter that follows
                atoms.append(" ")
    return atoms


def _character(mark: str) -> list[str]:
    if mark.isspace():
        return [" "]
    _require(mark.isprintable() and mark not in "#$@\\")
    if mark.isascii():
        return [mark]
    sign = unicode_sign(mark, COMMANDS)
    if sign == "-" or sign[1:] in _SYMBOLS:  # braces would take away the space around a sign
        return [sign, " "]
    return [f"{{{sign or words(mark)}}}"]


def _text(command: str, argument: str) -> str:
    _require(re.fullmatch(r"\{([^\\${}]|\\[%#&$_{} ,])*\}", argument))
    prose = re.sub(r"\\(.)", r"\1", re.sub(r"~|\\,", " ", argument[1:-1]))
    if command == "tag":
        return rf"{{\qquad{words(f'({prose})')}}}"
    if command == "operatorname":
        _require(re.fullmatch("[A-Za-z0-9]+", prose))
        return rf"\operatorname{{{prose}}}"
    typeset = words(prose).replace(r"\text{", rf"\{command.replace('mbox', 'text')}{{")
    return typeset if typeset == rf"\{command}{{{prose}}}" else f"{{{typeset}}}"


def _environment(node: walker.LatexEnvironmentNode, depth: int) -> str:
    _require(node.environmentname.removesuffix("*") in _ENVIRONMENTS)
    name, most_columns = _ENVIRONMENTS[node.environmentname.removesuffix("*")]
    rows: list[list[list[str]]] = [[[]]]
    for atom in _atoms(node.nodelist, depth):
        if atom == "\\\\":
            rows.append([[]])
        elif atom == "&":
            rows[-1].append([])
        else:
            rows[-1][-1].append(atom)
    _require(max(map(len, rows)) <= most_columns)
    first, *rest = ("&".join(map(_joined, row)) for row in rows)
    # These options only place the rows, and not every viewer reads them.
    if node.environmentname in ("aligned", "gathered"):
        first = re.sub(r"^\[[tbc]\]", "", first)
    lines = [first, *(_ROW_SPACE.sub("", line) for line in rest)]
    # After \\ or \begin{aligned}, any other bracket would be read as an option.
    lines = [re.sub(r"^\s*(?=[\[*])", "{}", line) for line in lines]
    return rf"\begin{{{name}}}" + "\\\\".join(lines) + rf"\end{{{name}}}"


def _row(nodes: Sequence[walker.LatexNode], depth: int) -> str:
    return _joined(_atoms(nodes, depth))


def _joined(atoms: list[str]) -> str:
    """The atoms in a row, if TeX would find each argument, script and bracket in its place."""
    pending, row = atoms[::-1], ""
    scripts, open_brackets, nucleus = "", 0, ""
    while pending:
        atom = pending.pop()
        if atom == " ":
            row += atom
        elif atom in ("^", "_", "'"):
            level = "_" if atom == "_" else "^"
            _require(level not in scripts or (level == "^" and row.endswith("'")))
            scripts += level
            row += atom if atom == "'" else atom + _argument(pending)
        elif atom in (r"\limits", r"\nolimits"):
            _require(nucleus[1:] in _OPERATORS.split() and not scripts)
            row += atom
        elif _SIZE.fullmatch(atom):
            delimiter = _next(pending)
            open_brackets += {r"\left": 1, r"\right": -1}.get(atom, 0)
            _require(_DELIMITER.fullmatch(delimiter) and open_brackets >= 0)
            row, scripts, nucleus = row + atom + delimiter, "", atom
        else:
            row, scripts, nucleus = row + _applied(atom, pending), "", atom
    _require(open_brackets == 0)
    return row


def _next(pending: list[str]) -> str:
    while pending and pending[-1] == " ":
        pending.pop()
    _require(pending)
    return pending.pop()


def _argument(pending: list[str]) -> str:
    argument = _applied(_next(pending), pending)
    is_whole = argument[0] == "{" or argument.isalnum() or argument[1:] in GREEK_NAMES
    return argument if is_whole else f"{{{argument}}}"


def _applied(atom: str, pending: list[str]) -> str:
    """The atom, with the arguments that it takes from `pending`."""
    _require(atom not in ("^", "_", "'", "&"))
    if not re.fullmatch(r"(?s)\\([A-Za-z]*|.)", atom):
        return atom
    _require(atom[1:] in COMMANDS)
    typeset = atom
    if atom == r"\sqrt" and pending[-1:] == ["["]:
        _require("]" in pending)
        while not typeset.endswith("]"):
            typeset += pending.pop()
        _require(re.fullmatch(r"\\sqrt\[[A-Za-z0-9 +-]+\]", typeset))
    for _ in range(_ARGUMENTS.get(atom[1:], 0)):
        argument = _argument(pending)
        typeset += argument if argument[0] == "{" else f"{{{argument}}}"
    return typeset
