"""The documents among files and folders, each as its pieces."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from symmakeham.errors import Error, InputError
from symmakeham.notation.tex.macros import Macros
from symmakeham.prooftext.documents import MARKDOWN_SUFFIXES, cells, read_text
from symmakeham.prooftext.library import Fault
from symmakeham.reviewing.sources import markdown, rst
from symmakeham.reviewing.sources.pieces import Piece
from symmakeham.reviewing.sources.tex import TexReader

_TEX = (".tex", ".ltx", ".latex", ".rnw", ".snw", ".rtex")
_RST = (".rst", ".rest")
_IS_WHOLE = re.compile(r"(?m)^[ \t]*\\(documentclass|begin\s*\{document\})")


def documents(given: Path) -> Iterator[list[Piece] | Fault]:
    """In a folder, a file that another includes is read only there."""
    paths = _in_folder(given) if os.path.isdir(given) else [given]
    if not paths:
        yield Fault(str(given), "It holds no LaTeX, Markdown, reStructuredText or notebook.")
    read: list[tuple[Path, list[Piece] | Fault]] = []
    included: set[Path] = set()
    for path in paths:
        tex = TexReader(path.parent)
        try:
            read.append((path, list(_pieces(path, tex))))
        except Error as failure:
            read.append((path, Fault.of(path, failure)))
        included.update(tex.included)
    own = [found for path, found in read if len(paths) == 1 or path.resolve() not in included]
    if own:
        yield from own
    elif read:  # they include each other, so the first stands for all
        yield read[0][1]


def _in_folder(folder: Path) -> list[Path]:
    found = []
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(x for x in folders if x[0] != "." and x != "node_modules")
        suffixes = (*_TEX, *_RST, *MARKDOWN_SUFFIXES)
        found += [Path(root, name) for name in sorted(names) if name.lower().endswith(suffixes)]
    return found


def _pieces(path: Path, tex: TexReader) -> Iterator[Piece]:
    suffix, source = path.suffix.lower(), read_text(path)
    if source.startswith("%PDF"):
        raise InputError("It is a PDF file: review the LaTeX that it was made from.")
    if suffix in _TEX or (suffix not in MARKDOWN_SUFFIXES and _IS_WHOLE.search(source)):
        yield from tex.pieces(path)
    elif suffix in _RST:
        yield from rst.pieces(str(path), source, Macros())
    elif suffix == ".ipynb":
        macros = Macros()
        for number, (kind, cell) in enumerate(cells(source), 1):
            if kind == "markdown":
                yield from markdown.pieces(str(path), cell, macros, number)
                yield "\n\n"
    else:
        yield from markdown.pieces(str(path), source, Macros())
