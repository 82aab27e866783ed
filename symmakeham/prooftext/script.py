"""The lines of a proof block, format version 1. docs/proof-format.md defines it."""

import re
from dataclasses import dataclass, field
from itertools import chain, pairwise, zip_longest

from symmakeham.errors import InputError
from symmakeham.notation.symbols.names import GREEK_NAMES, suggestion

FORMAT_VERSION = 1
EXPECTATIONS = ("proved", "refuted", "undecided", "cited")
NAME = r"[^\W\d][\w.-]*"
_KEYWORDS = ("claim", "let", "given", "use", "rate", "expect", "format")
_RELATION = re.compile(r"<=|>=|!=|==|[=<>≤≥≠⩽⩾]")
_SAME_AS = {"=": "==", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!="}
_LATEX_RELATION = re.compile(r"[<>!]?=|[<>]|\\[lgn]eq?(?![A-Za-z])")
_LATEX_SIGNS = {
    **dict.fromkeys((r"\le", r"\leq"), "<="),
    **dict.fromkeys((r"\ge", r"\geq"), ">="),
    **dict.fromkeys((r"\ne", r"\neq"), "!="),
}
_OPERATORS = tuple("+-*/−–—×·")
# A reason that is complete in one word, so that a relation after it has no left side.
_METHOD = re.compile(
    r"([a-z]{3,}ing|algebra|arithmetic|assumption|definition|hypothesis|induction|linearity"
    r"|symmetry)?[,;]?"
)
_WORD = re.compile(r"\b[A-Za-z]{2,}\b(?!\()")
_FOREIGN_KEYWORDS = ("assume", "suppose", "theorem", "lemma", "define", "where")


class ScriptError(InputError):
    """A fault on one line of a proof."""

    cell: int | None = None

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line, self.message = line, message


@dataclass
class Line:
    number: int
    text: str
    relation: str | None = None  # in a chain, to the line before
    reason: str = ""


@dataclass
class Script:
    """One claim. Without a chain, it holds definitions for the claims that follow."""

    line: int
    name: str = ""
    title: str = ""
    is_headed: bool = False
    rate: str | None = None
    expect: str = "proved"
    lets: list[Line] = field(default_factory=list)
    givens: list[Line] = field(default_factory=list)
    uses: list[Line] = field(default_factory=list)
    chain: list[Line] = field(default_factory=list)


def split_outside_brackets(text: str, pattern: re.Pattern[str]) -> list[str]:
    """Like `re.split` with the separators kept, but not inside brackets."""
    parts, start = [], 0
    for match in pattern.finditer(text):
        before = text[: match.start()]
        if _depth(before) == 0 and not _is_in_dollars(before) and not before.endswith("\\"):
            parts += [text[start : match.start()], match.group()]
            start = match.end()
    return [*parts, text[start:]]


def _is_in_dollars(before: str) -> bool:
    return len(re.findall(r"(?<!\\)\$+", before)) % 2 == 1


def _with_typed_relations(text: str) -> str:
    r"""`$a = b \le c$` as `$a$ = $b$ <= $c$`, so that a chain in LaTeX splits like any other."""

    def opened(formula: re.Match[str]) -> str:
        parts = split_outside_brackets(formula[2].replace("&", " "), _LATEX_RELATION)
        signs = (f" {_LATEX_SIGNS.get(sign, sign)} " for sign in parts[1::2])
        sides = (f"${side.strip()}$" if side.strip() else "" for side in parts[::2])
        return "".join(chain.from_iterable(zip_longest(sides, signs, fillvalue=""))).strip()

    if "$" not in text and _LATEX_RELATION.search(text) and "\\" in text:
        text = f"${text}$"
    return re.sub(r"(?<!\\)(\$\$?)(.+?)(?<!\\)\1", opened, text)


def _depth(text: str) -> int:
    return sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))


def _logical_lines(block: str, first: int) -> list[Line]:
    """A line goes on while a bracket is open, or an operator ends it or starts the next."""
    lines: list[Line] = []
    for number, raw in enumerate(block.split("\n"), first):
        raw = " ".join(re.sub("[\u200b-\u200d\u2060\ufeff\x1a]", "", raw).split())
        word = raw.partition(" ")[0].lower().rstrip(":")
        text, reason = (raw, "") if word == "claim" else _text_and_reason(raw)
        if lines and word not in _KEYWORDS and _goes_on(lines[-1].text, text):
            last = lines[-1]
            last.text = f"{last.text} {text}".strip()
            last.reason = " ".join(filter(None, (last.reason, reason)))
        elif text:
            lines.append(Line(number, text, reason=reason))
    return lines


def _text_and_reason(line: str) -> tuple[str, str]:
    """A comment is dropped, but a # in a reason is part of it."""
    text, *reason = re.split(r"(?:^| )by(?: |$)", line, maxsplit=1)
    if "#" in text:
        return text.partition("#")[0].strip(), ""
    return text, "".join(reason)


def _goes_on(before: str, text: str) -> bool:
    if _RELATION.match(text):
        return False
    is_heading = before.lower().startswith("claim")
    is_open = not is_heading and (_depth(before) > 0 or before.endswith((*_OPERATORS, "=")))
    # After a directive, a minus may be the start of the chain.
    is_directive = before.partition(" ")[0].lower() in _KEYWORDS
    return is_open or not text or text.startswith(tuple("+*/×·") if is_directive else _OPERATORS)


def read_block(block: str, first: int = 1) -> list[Script]:
    """`first` is the number of the block's first line in its file."""
    scripts = [Script(first)]
    for line in _logical_lines(block, first):
        word, _, rest = line.text.partition(" ")
        word = word.lower()
        is_operand = re.match(r"[=<>*/^+]|- |$", rest)  # as the first word of `rate = 5%` is
        if word.rstrip(":") == "claim":
            scripts.append(_headed(line.number, line.text[len("claim") :]))
        elif word in _KEYWORDS and not is_operand:
            _directive(scripts[-1], word, Line(line.number, rest, reason=line.reason))
        else:
            _extend_chain(scripts[-1], line)
    for script in scripts:
        _check_chain(script)
    scripts = [each for each in scripts if each.chain or each.lets or each.rate]
    if not scripts:
        raise ScriptError(first, "This proof block is empty.")
    return scripts


def _check_chain(script: Script) -> None:
    has_parts_of_claim = script.chain or script.givens or script.uses or script.expect != "proved"
    if (script.is_headed or has_parts_of_claim) and len(script.chain) < 2:
        raise ScriptError(
            script.line,
            "This claim states nothing: write an expression, then lines such as `= ...`.",
        )
    relations = [line.relation for line in script.chain[1:] if line.relation]
    directions = {relation[0] for relation in relations if relation != "=="}
    if len(directions) > 1 or relations.count("!=") > 1:
        raise ScriptError(
            script.line, "A chain cannot mix <, > and !=: nothing would follow from it."
        )


def _headed(number: int, rest: str) -> Script:
    name, _, title = rest.partition(":")
    if name.strip() and not re.fullmatch(NAME, name.strip()):
        raise ScriptError(
            number,
            "A claim's name is one word; a title follows a colon, as in `claim fdp: "
            "First differences`.",
        )
    return Script(number, name.strip(), title.strip(), is_headed=True)


def _directive(script: Script, word: str, line: Line) -> None:
    if word == "format":
        if line.text != str(FORMAT_VERSION):
            raise ScriptError(
                line.number,
                f"This release reads proof format {FORMAT_VERSION}, not {line.text}. "
                "Upgrade symmakeham.",
            )
    elif word == "rate":
        if not re.fullmatch(r"[^\W\d]\w*", line.text):
            raise ScriptError(line.number, "`rate` takes one name, as in `rate i`.")
        script.rate = line.text
    elif word == "expect":
        script.expect = line.text.lower()
        if script.expect not in EXPECTATIONS:
            raise ScriptError(line.number, f"`expect` takes one of {', '.join(EXPECTATIONS)}.")
    elif word == "given":
        script.givens += [Line(line.number, each.strip()) for each in _hypotheses(line.text)]
    elif word == "let":
        script.lets.append(Line(line.number, line.text.strip()))
    else:
        script.uses.append(Line(line.number, line.text.strip()))


def _hypotheses(text: str) -> list[str]:
    """Commas part them, unless one stands between digits, as in 1,5."""
    parts = split_outside_brackets(text, re.compile(","))[::2]
    is_decimal = any(re.search(r"\d$", a) and re.match(r"\d", b) for a, b in pairwise(parts))
    return [text] if is_decimal else parts


def _refuse_false_keyword(script: Script, number: int, head: str) -> None:
    """`givn x = 1` would otherwise be read as the product of two names."""
    word, _, after = head.partition(" ")
    if not (re.fullmatch(r"[A-Za-z]{3,}:?", word) and after[:1].isalnum()):
        return
    hint = suggestion(word.lower(), _KEYWORDS)
    if hint or script.chain or word.lower() in _FOREIGN_KEYWORDS:
        raise ScriptError(
            number, f"`{word}` is no keyword.{hint} The keywords are {', '.join(_KEYWORDS)}."
        )


def _extend_chain(script: Script, line: Line) -> None:
    head, *rest = (
        part.strip() for part in split_outside_brackets(_with_typed_relations(line.text), _RELATION)
    )
    _refuse_false_keyword(script, line.number, head)
    if head and script.chain:
        raise ScriptError(
            line.number,
            "A step starts with =, <, <=, >, >= or !=. To start another claim, write `claim`.",
        )
    if not head and not script.chain:
        raise ScriptError(
            line.number, "A chain starts with an expression, before its first relation."
        )
    if not script.is_headed and not script.chain:
        script.line = line.number
    if head:
        script.chain.append(Line(line.number, head))
    script.chain += [
        Line(line.number, text, _SAME_AS.get(sign, sign))
        for sign, text in zip(rest[::2], rest[1::2], strict=True)
    ]
    script.chain[-1].reason = line.reason
    if _holds_step(line.reason, script):
        raise ScriptError(
            line.number,
            "All that follows `by` is a reason, and is not checked. Start the next step on a new "
            "line, or put the relation in brackets if it belongs to the reason.",
        )


def _holds_step(reason: str, script: Script) -> bool:
    """True for `doubling = 3*x`. In `putting t = n`, the relation has a left side of its own."""
    before, *rest = split_outside_brackets(reason, _RELATION)
    if not rest:
        return False
    formula, next_reason, _ = "".join(rest[1:]).partition(" by ")
    lines = (*script.lets, *script.givens, *script.chain)
    names = {name for line in lines for name in _WORD.findall(line.text)}
    last_word = before.strip().rpartition(" ")[2]
    is_prose = bool(re.fullmatch("[a-z]{4,},?", last_word)) and last_word not in GREEK_NAMES
    is_complete = bool(_METHOD.fullmatch(before.strip()) or (is_prose and next_reason))
    is_formula = bool(formula.strip()) and set(_WORD.findall(formula)) <= {*names, *GREEK_NAMES}
    return is_complete and last_word not in names and is_formula
