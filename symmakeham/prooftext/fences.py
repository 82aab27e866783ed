"""Finding the proofs in Markdown, and refusing whatever looks like one and would be overlooked."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile

from markdown_it.token import Token

from symmakeham.prooftext.script import ScriptError
from symmakeham.render import markdown

# A line that opens a proof, or is meant to, under any markers of lists and quotations.
OPENING = re.compile(
    r"""(?imx) ^ (?: [ \t>*+:-] | \d+[.)] | <\w+> | In[ ]\[\d+\] )*
    (?: (?: `{3,} | ~{3,} ) [ \t]* (?: \{ code[\w-]* \} [ \t]* )? [{.]* proof \b (?!:) [^`\n]*
      | (?: [`~'´‘’“”"｀]{2,} [ \t]* [{.]* | ` [ \t]* ) proof \}? [ \t]*
      | (?: \\` ){3} proof [ \t]*
      | <code [ ] class=["'] language-proof \b .*
      | %%proof (?: [ \t]+ [\w.-]+ )? [ \t]* (?: : .* )?
      | (?: \.\.[ ]code(?:-block)?:: | \#\+begin_src | \{%[ ]*highlight ) [ ]* proof \b .*
    ) $"""
)
_AFTER_TEXT = re.compile(r"(?im)(```|~~~) ?proof *\n(?:.+\n){1,100}?[ \t>]*\1[`~]* *$")
_LANGUAGES = ("prolog", "proto", "protobuf", "roff", "groff", "promql", "profile")
_QUOTING = ("text", "markdown", "md")  # fences that may show a proof without being one
_CLAIM = re.compile(r"claim( [\w.-]+)?(:|$)")
_DIRECTIVE = re.compile(r"(?m)^[ \t]*(given|let|rate|expect|use) .*")
_RELATION = re.compile(r"[=≤≥≠]|[^\s>] ?[<>] ?[\w(-]|(?m:^ +[<>] )")
_PROSE_OR_CODE = re.compile(r"[$\\`~]|[A-Za-z]{2} +\w|\w +[A-Za-z]{2}")
_STRING_OR_COMMENT = re.compile(r"(?s)('{3}|\"{3}).*?\1|#[^\n]*")
_OVERLOOKED = "This looks like a proof, but would not be checked: "
_USE_A_FENCE = "open it with ```proof, or with ```text to quote it."
_MISSPELLED = 0.72  # likeness to "proof": that of "porof" is 0.8, and of "prop" 0.67


@dataclass(frozen=True)
class Block:
    """A proof from `line` on. `cell` counts from 1. One in a comment has no text."""

    text: str | None
    line: int
    cell: int | None = None


def blocks(text: str, tokens: list[Token]) -> Iterator[Block]:
    """The proofs among the tokens of `text`. The token of each gets the type `PROOF`.

    >>> text = "````{note}\\n```proof\\nx = x\\n```\\n````"
    >>> list(blocks(text, markdown.parse(text)))
    [Block(text='x = x\\n', line=3, cell=None)]
    """
    explained: set[int] = set()
    for token in tokens:
        if token.map is None:
            continue
        start, end = token.map
        if token.type == "html_block" and token.content.endswith("-->"):
            explained.update(range(start, start + token.content.count("\n") + 1))
            yield from (Block(None, start + line) for line in _openings(token.content))
        elif token.type == "fence" and (proof := _in_fence(token, start, end)):
            explained.update(range(start, end))
            token.type = markdown.PROOF
            yield proof
        elif token.type == "fence" and markdown.language(token) in _QUOTING:
            explained.update(range(start, end))
        elif token.type == "html_block":
            raise ScriptError(start + 1, "This comment is never closed: end it with -->.")
        elif _is_unfenced_proof(token):
            raise ScriptError(start + 1, _OVERLOOKED + _USE_A_FENCE)
    # The lines themselves have the last word, whatever construct the parser took them for.
    for line in _openings(text):
        if line - 1 not in explained:
            raise ScriptError(
                line,
                _OVERLOOKED + "a proof opens with three backticks, ```proof, at the start of a "
                "line, and outside code, formulas and front matter. To quote one, use ```text.",
            )


def in_cell(source: str, line: int = 1) -> Block | None:
    """The proof in a cell of code that starts at `line`, after any of Quarto's options."""
    lines = source.split("\n")
    code = list(dropwhile(lambda each: re.fullmatch(r"\s*(#\s?\|.*)?", each), lines))
    first = code[0] if code else ""
    line += len(lines) - len(code)
    if magic := re.fullmatch(r"\s*%%proof(\s.*|)", first):
        return Block(with_heading(magic[1], "\n".join(code[1:])), line)
    mistyped = re.match(r"\s*%{1,3} ?(\w+)", first)
    if (mistyped and _is_nearly_proof(mistyped[1])) or re.search(r"(?m)^%%proof\b", source):
        raise ScriptError(line, _OVERLOOKED + "%%proof must be the first line of a code cell.")
    return None


def with_heading(rest_of_line: str, cell: str) -> str:
    """`%%proof name: title` stands for a `claim` line."""
    return (f"claim {rest_of_line}" if rest_of_line.strip() else "") + "\n" + cell


def refuse_proof_in_code(source: str, is_raw: bool) -> None:
    """For a notebook's cell that is no proof. Python may well hold one in a string."""
    if not is_raw and re.match(r"\s*%%(writefile|file|bash|sh)\b", source):
        return  # such a cell may write a proof to a file, which is checked by itself
    is_prose = is_raw or source.lstrip().startswith("%%markdown")
    text = source if is_prose else _STRING_OR_COMMENT.sub("", source)
    if OPENING.search(text) or _starts_with_claim(text):
        raise ScriptError(1, _OVERLOOKED + "%%proof must be the first line of a code cell.")


def _openings(text: str) -> list[int]:
    """The lines that open a proof, with those where a fence follows other text by mistake."""
    found = {number for number, line in enumerate(text.split("\n"), 1) if OPENING.match(line)}
    line, counted = 1, 0
    for match in _AFTER_TEXT.finditer(text):
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        found.add(line)
    return sorted(found)


def _in_fence(token: Token, start: int, end: int) -> Block | None:
    language, lines = markdown.language(token), token.content.split("\n")[:-1]
    has_both_ends = end - start >= len(lines) + 2
    if not has_both_ends or any(line.strip().startswith(token.markup) for line in lines):
        raise ScriptError(
            start + 1, f"This fence is never closed: end it with a line of {token.markup}."
        )
    if language in _QUOTING:
        return None
    options = token.meta["options"]
    body, first = token.content.split("\n", options)[-1], start + 2 + options
    if cell := in_cell(body, first):
        return cell
    if language == "proof":
        if re.search(r"(?<!\w=)(?<!\w)=|^\S+\s+(claim|given|let|expect)\b", token.info):
            raise ScriptError(start + 1, "A proof starts on the line after ```proof.")
        return Block(body, first)
    is_transcript = body.startswith(">>> ")  # which may print a statement
    has_keyword = not is_transcript and any(
        re.match(rf"{_CLAIM.pattern}|given \S.*[=<>]", line.strip()) for line in lines
    )
    is_named = _is_nearly_proof(language) or _names_proof(token.info, lines[:options])
    is_chain = not language and _is_worked_chain(body)
    if is_named or is_chain or (has_keyword and re.search("[=<>]", body)):
        raise ScriptError(start + 1, _OVERLOOKED + _USE_A_FENCE)
    return None


def _names_proof(info: str, options: list[str]) -> bool:
    """Whether `proof` stands elsewhere than in the language's place. A title may mention one."""
    words = re.sub(r"""\b(?!engine|lang|class)[\w.-]+ ?= ?("[^"]*"|'[^']*'|\S*)""", "", info)
    return bool(re.search(r"(?i)(?<![\w#/-])proof(?![\w./-])", words)) or any(
        re.fullmatch(r"(?i):?language: *proof\s*", line) for line in options
    )


def _is_chain(text: str) -> bool:
    """Whether all but the directives, reasons and comments is formulas, with a relation."""
    formulas = re.sub(r" by .*|#.*", "", _DIRECTIVE.sub("", text))
    return bool(_RELATION.search(formulas)) and not _PROSE_OR_CODE.search(formulas)


def _is_worked_chain(code: str) -> bool:
    """A bare equation may be an assignment, so it takes a heading, directive or reason to tell."""
    body, headings = re.subn(r"(?i)\A\s*[{.]*proof\}? *\n", "", code)
    is_marked = headings or _DIRECTIVE.search(body) or re.search(r"(?m)^[^#\n]* by \w", body)
    is_program = re.search(r'(?m);$|= *"', body)
    return bool(is_marked) and not is_program and _is_chain(body)


def _is_unfenced_proof(token: Token) -> bool:
    """Directives called proof hold prose in MyST and Quarto, so only bare formulas are ours."""
    if token.type == "blockquote_open" and re.search(r"(?<!:)\bproof\b", token.info.lower()):
        return _is_chain(token.content)
    if token.type == "code_block":
        is_given = bool(re.match(r"given \S.*[=<>]", token.content))
        return is_given or _starts_with_claim(token.content) or _is_worked_chain(token.content)
    if token.type != "inline":
        return False
    spans = (child.content for child in token.children or [] if child.markup.startswith("```"))
    is_in_span = any(re.match(r"(?i)\s*proof\s.*[=<>]", span) for span in spans)
    return is_in_span or _starts_with_claim(re.sub(r"^(<[^>]*>\s*)+", "", token.content))


def _starts_with_claim(text: str) -> bool:
    first, _, rest = text.lstrip().partition("\n")
    return bool(_CLAIM.match(first)) and "=" in rest


def _is_nearly_proof(word: str) -> bool:
    word = word.lower()
    return word not in _LANGUAGES and (
        "proof" in word or difflib.SequenceMatcher(None, word, "proof").ratio() > _MISSPELLED
    )
