"""Reading a Markdown file or a notebook into its prose and its proofs."""

import codecs
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from markdown_it.token import Token

from symmakeham.errors import InputError
from symmakeham.prooftext import fences
from symmakeham.prooftext.fences import Block
from symmakeham.prooftext.script import ScriptError
from symmakeham.render import markdown

MAX_BYTES = 50_000_000
MARKDOWN_SUFFIXES = (
    ".md", ".markdown", ".mdown", ".mdwn", ".mkd", ".mkdn", ".mdx", ".myst", ".qmd", ".rmd",
    ".rmarkdown", ".jmd", ".ipynb",
)  # fmt: skip
_SAMPLE_BYTES = 4_000  # enough to tell UTF-16 by
_LONGEST_CAUSE = 120  # characters; nbformat may quote the whole notebook
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass
class Document:
    """The tokens of the whole, with one of type `PROOF` for each block that has text."""

    tokens: list[Token] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)

    def add_markdown(self, text: str, cell: int | None = None) -> None:
        tokens = markdown.parse(text)
        self.blocks += [replace(block, cell=cell) for block in fences.blocks(text, tokens)]
        self.tokens += tokens

    def add_cell(self, kind: str, source: str, cell: int) -> None:
        if kind == "markdown":
            self.add_markdown(source, cell)
        elif kind == "code" and (block := fences.in_cell(source)):
            self.blocks.append(replace(block, cell=cell))
            self.tokens.append(Token(markdown.PROOF, "", 0, block=True))
        else:
            fences.refuse_proof_in_code(source, is_raw=kind != "code")


def _unmarked_utf16(sample: bytes) -> str | None:
    """Every other byte of Latin text is zero in it, so a quarter of all bytes is ample."""
    if sample.count(0) <= len(sample) / 4:
        return None
    return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"


def decoded(data: bytes) -> str:
    """By the byte-order mark if there is one, then as UTF-8, and then as Windows' Western page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(data[:_SAMPLE_BYTES])
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(
                f"It is marked as {encoding}, but is not valid in that encoding. Save it as UTF-8."
            ) from None
        text = data.decode("cp1252", errors="replace")
    text = re.sub(r"\r+\n|\r|\u2028|\u2029|\x85", "\n", text).rstrip("\x00\x1a")
    text = re.sub(r"\x1b\[[\d;]*m", "", text)  # colours, in text copied from a terminal
    if "\x00" in text:
        raise InputError("It is not a text file.")
    return re.sub("[\xa0\u2000-\u200a\u202f\u3000]", " ", re.sub("[\ufeff\u200b]", "", text))


def read_text(path: Path) -> str:
    if "\0" in str(path):
        raise InputError("A file's name cannot hold a null character.")
    try:
        if not path.is_file() and path.exists():
            raise InputError("It is not a regular file.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"It is larger than {MAX_BYTES // 10**6} MB, which is the limit.")
        return decoded(path.read_bytes())
    except OSError as failure:
        raise InputError(f"It cannot be read: {failure.strerror}.") from None


def read_document(path: Path) -> Document:
    text, document = read_text(path), Document()
    if path.suffix.lower() != ".ipynb":
        document.add_markdown(text)
        return document
    for number, (kind, source) in enumerate(cells(text), 1):
        try:
            document.add_cell(kind, source, number)
        except ScriptError as failure:
            failure.cell = number
            raise
    return document


def cells(text: str) -> list[tuple[str, str]]:
    """The kind and the source of each cell of a notebook."""
    import nbformat  # slow to import, and only notebooks need it

    try:
        # Not strict, since `decoded` turns Unicode's line separators into line ends.
        notebook = nbformat.convert(nbformat.reader.reads(text, strict=False), 4)
        found = [(cell.cell_type, "".join(cell.source)) for cell in notebook.cells]
    except Exception as failure:  # nbformat raises errors of many kinds
        cause = str(failure.__cause__ or failure).partition("\n")[0][:_LONGEST_CAUSE]
        raise InputError(f"It is not a valid notebook: {cause}") from None
    return [(kind, decoded(source.encode("utf-8", "replace"))) for kind, source in found]
