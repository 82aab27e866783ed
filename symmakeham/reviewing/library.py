"""Reviewing files and folders."""

import os
from collections.abc import Callable
from pathlib import Path

from symmakeham.errors import InputError
from symmakeham.proof.prover import check_seconds
from symmakeham.prooftext.library import Fault
from symmakeham.reviewing.findings import Finding, Review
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

    A path is a LaTeX, Sweave, Markdown or reStructuredText file, a notebook, or a folder of these.
    `seconds` is the time for one proof. `progress` is called with each finding as it is made.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "notes.md").write_text(r"$$a_{\overline{n}|} = \frac{1 - v^n}{d}$$")
    ...     [finding] = review(folder).findings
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
