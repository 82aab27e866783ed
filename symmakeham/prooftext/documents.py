"""Reading a Markdown file or a notebook into prose and proof blocks."""

import codecs
import difflib
import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

from symmakeham.errors import InputError
from symmakeham.prooftext.script import ScriptError

MAX_BYTES = 50_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_FENCE = re.compile(
    r"[\s>]*[`~'´‘’“”\"]{2,}\s*\{?\.?proof\}?\s*|[\s>]*`\s*proof\s*", re.IGNORECASE
)
_QUOTING = ("text", "markdown", "md")  # fences that may show a proof without being one


@dataclass(frozen=True)
class Part:
    """A proof block, or the prose between two, from `line` on. `cell` counts from 1."""

    text: str
    line: int
    is_proof: bool
    cell: int | None = None


def decoded(data: bytes) -> str:
    """By the byte-order mark if there is one, then as UTF-8, and then as Windows' Western page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:4000].count(0) > len(data[:4000]) / 4:
        encoding = "utf-16-le" if data[1:4000:2].count(0) > data[:4000:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(
                f"It is marked as {encoding}, but is not valid in that encoding. Save it as UTF-8."
            ) from None
        text = data.decode("cp1252", errors="replace")
    text = re.sub(r"\r+\n|\r|\u2028|\u2029|\x85", "\n", text).rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("It is not a text file.")
    return re.sub("[\xa0\u2000-\u200a\u202f\u3000]", " ", re.sub("[\ufeff\u200b]", "", text))


def read_parts(path: Path) -> list[Part]:
    try:
        if not path.is_file() and path.exists():
            raise InputError("It is not a regular file.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"It is larger than {MAX_BYTES // 10**6} MB, which is the limit.")
        text = decoded(path.read_bytes())
    except OSError as failure:
        raise InputError(f"It cannot be read: {failure.strerror}.") from None
    return _notebook_parts(text) if path.suffix.lower() == ".ipynb" else markdown_parts(text)


def markdown_parts(text: str, cell: int | None = None) -> list[Part]:
    lines = text.split("\n")
    parts: list[Part] = []
    fenced: set[int] = set()
    done = 0
    for token in MarkdownIt("commonmark", {"html": False}).parse(text):
        if token.type != "fence" or token.map is None:
            continue
        start, end = token.map
        language = re.sub(r"^\{\.?|\}$", "", token.info.strip().lower())
        inner = [line.strip() for line in token.content.splitlines()]
        if end - start - len(inner) < 2 or any(line.startswith(token.markup) for line in inner):
            raise ScriptError(
                start + 1, f"This fence is never closed: end it with a line of {token.markup}."
            )
        fenced.update(range(start, end))
        if language == "proof":
            parts += [
                Part("\n".join(lines[done:start]), done + 1, False, cell),
                Part(token.content, start + 2, True, cell),
            ]
            done = end
        elif _is_nearly(language, "proof") or (language not in _QUOTING and _reads_as_proof(inner)):
            raise ScriptError(
                start + 1,
                "This looks like a proof, but would not be checked: open it with ```proof, "
                "or with ```text to quote it.",
            )
    for number, line in enumerate(lines):
        if number not in fenced and _STRAY_FENCE.fullmatch(line):
            raise ScriptError(
                number + 1,
                "This is no fence: a proof opens with three backticks, ```proof, "
                "at the start of a line.",
            )
    parts.append(Part("\n".join(lines[done:]), done + 1, False, cell))
    return [part for part in parts if part.is_proof or part.text.strip()]


def _is_nearly(word: str, wanted: str) -> bool:
    is_language = word in ("prolog", "proto", "protobuf", "roff", "groff", "promql")
    return not is_language and (
        wanted in word or difflib.SequenceMatcher(None, word, wanted).ratio() > 0.72
    )


def _reads_as_proof(lines: list[str]) -> bool:
    has_keyword = any(re.match(r"claim( [\w.-]+)?(:|$)|given \S.*[=<>]", line) for line in lines)
    return has_keyword and any("=" in line or "<" in line or ">" in line for line in lines)


def _notebook_parts(text: str) -> list[Part]:
    import nbformat  # slow to import, and only notebooks need it

    try:
        cells = [(cell.cell_type, cell.source) for cell in nbformat.reads(text, as_version=4).cells]
    except Exception as failure:  # nbformat raises errors of many kinds
        raise InputError(
            f"It is not a valid notebook: {str(failure).splitlines()[0][:120]}"
        ) from None
    parts: list[Part] = []
    for number, (kind, source) in enumerate(cells, 1):
        source = decoded(str(source).encode("utf-8", "replace"))
        magic = re.match(r"\s*(%{1,3}) ?(\w+)(.*)", source)
        try:
            if kind == "markdown" and not (magic and magic[2] == "proof"):
                parts += markdown_parts(source, number)
            elif (
                magic
                and magic.group().lstrip().startswith("%%proof")
                and magic[2] == "proof"
                and kind == "code"
            ):
                first = source.count("\n", 0, magic.end()) + 1
                parts.append(
                    Part(with_heading(magic[3], source[magic.end() + 1 :]), first, True, number)
                )
            elif (
                magic and _is_nearly(magic[2].lower(), "proof") and "profile" not in magic[2]
            ) or re.search(r"^%%proof\b", source, re.MULTILINE):
                raise ScriptError(
                    1,
                    "This looks like a proof, but would not be checked: "
                    "%%proof must be the first line of a code cell.",
                )
        except ScriptError as failure:
            failure.cell = number
            raise
    return parts


def with_heading(rest_of_line: str, cell: str) -> str:
    """`%%proof name: title` stands for a `claim` line."""
    return (f"claim {rest_of_line}" if rest_of_line.strip() else "") + "\n" + cell
