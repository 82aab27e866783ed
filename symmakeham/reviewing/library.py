"""Reviewing files and folders."""

import os
from collections.abc import Callable
from pathlib import Path

from symmakeham.errors import InputError
from symmakeham.proof.prover import check_seconds
from symmakeham.prooftext.library import Fault
from symmakeham.reviewing.findings import Finding
from symmakeham.reviewing.report import Review
from symmakeham.reviewing.reviewer import Reviewer
from symmakeham.reviewing.sources.files import documents
from symmakeham.reviewing.sources.pieces import Missing
from symmakeham.reviewing.statements import outline

SECONDS = 2.0


def review(
    *paths: str | os.PathLike[str],
    seconds: float = SECONDS,
    progress: Callable[[Finding], object] | None = None,
) -> Review:
    r"""Check the equations of documents as their authors wrote them. Nothing in them is run.

    paths: LaTeX, Sweave, Markdown or reStructuredText files, notebooks, and folders of them.
    seconds: the processor time allowed for one proof.
    progress: called with each finding as it is made.

    A file that cannot be read raises nothing: it is among the result's `faults`.

    >>> import pathlib, tempfile
    >>> import symmakeham as sm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "notes.md")
    ...     _ = path.write_text(r"$$a_{\overline{n}|} = \frac{1 - v^n}{d}$$")
    ...     [finding] = sm.review(path).findings
    >>> finding.status, finding.mend
    ('refuted', 'a(n|i) = (1 - v^n)/i')
    """
    if not paths or not all(isinstance(path, (str, os.PathLike)) for path in paths):
        raise InputError("Give one or more files or folders to review.")
    check_seconds(seconds)
    result = Review()
    for document in (each for path in paths for each in documents(Path(path))):
        if isinstance(document, Fault):
            result.faults.append(document)
            continue
        missing = (piece for piece in document if isinstance(piece, Missing))
        result.skipped += [f"{x.file}:{x.line}: skipped: {x.cause}" for x in missing]
        for finding in Reviewer(outline(document), seconds).findings():
            result.findings.append(finding)
            if progress is not None:
                progress(finding)
    return result
