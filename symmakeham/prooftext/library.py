"""Checking files and folders of proofs."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from symmakeham.errors import Error, InputError
from symmakeham.proof.prover import SECONDS
from symmakeham.prooftext.checker import Checker
from symmakeham.prooftext.documents import MARKDOWN_SUFFIXES, Document, read_document, read_text
from symmakeham.prooftext.fences import OPENING, Block
from symmakeham.prooftext.results import CheckedClaim
from symmakeham.prooftext.script import FORMAT_VERSION, ScriptError, read_block

_LARGEST_SEARCHED = 1_000_000  # bytes of a file of another kind
NO_PROOF = "It holds no proof. A proof is a ```proof block, or a %%proof cell."


def _place(file: str, line: int | None, cell: int | None) -> str:
    return file + (f":{line}" if line else "") + (f" (cell {cell})" if cell else "")


@dataclass(frozen=True)
class Fault:
    """Bad input, which is neither a proof nor a refutation."""

    file: str
    message: str
    line: int | None = None
    cell: int | None = None

    def __str__(self) -> str:
        place = _place(self.file, self.line, self.cell)
        return f"{place}: error: {self.message}"

    @classmethod
    def of(cls, path: Path, failure: Error, cell: int | None = None) -> "Fault":
        if isinstance(failure, ScriptError):
            return cls(str(path), failure.message, failure.line, cell or failure.cell)
        return cls(str(path), str(failure), cell=cell)


class Skipped(str):
    """The name of a file, or a place in one, that was not checked."""

    reason = "it holds no proof"

    def because(self, reason: str) -> "Skipped":
        self.reason = reason
        return self

    def summary(self) -> str:
        return f"{self}: skipped: {self.reason}"


@dataclass(repr=False)
class Results:
    claims: list[CheckedClaim] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether the input was sound, and every claim came out as stated."""
        return not self.faults and all(claim.ok for claim in self.claims)

    def __bool__(self) -> bool:
        return self.ok

    def tally(self) -> str:
        counts = Counter(claim.status for claim in self.claims)
        wrong = sum(not claim.ok for claim in self.claims)
        line = f"{len(self.claims)} claim{'s' * (len(self.claims) != 1)}"
        line += (
            f" ({', '.join(f'{count} {status}' for status, count in sorted(counts.items()))})"
            * bool(counts)
        )
        line += (
            f": {wrong} not as stated"
            if wrong
            else ": all as stated" * bool(counts and not self.faults)
        )
        return line + f"; {len(self.faults)} error{'s' * (len(self.faults) != 1)}" * bool(
            self.faults
        )

    def __repr__(self) -> str:
        summaries = [each.summary() for each in self.claims + self.skipped]
        return "\n".join([*summaries, *map(str, self.faults), self.tally()])

    def as_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT_VERSION,
            "ok": self.ok,
            "claims": [claim.as_json() for claim in self.claims],
            "errors": [vars(fault) for fault in self.faults],
            "skipped": self.skipped,
        }


def checked_blocks(
    path: Path, document: Document, seconds: float
) -> Iterator[Block | CheckedClaim | Fault | Skipped]:
    """Each proof block of a document, followed by the claims or the fault in it."""
    checker, names = Checker(seconds), set()
    for block in document.blocks:
        if block.text is None:
            yield Skipped(_place(str(path), block.line, block.cell)).because("it is in a comment")
            continue
        yield block
        try:
            for script in read_block(block.text, block.line):
                if script.name and script.name in names:
                    raise ScriptError(
                        script.line, f"An earlier claim is already called {script.name}."
                    )
                names.add(script.name)
                if (claim := checker.check(script)) is not None:
                    yield replace(claim, file=str(path), cell=block.cell)
        except Error as failure:
            yield Fault.of(path, failure, block.cell)


def _in_file(path: Path, seconds: float) -> Iterator[CheckedClaim | Fault | Skipped]:
    try:
        document = read_document(path)
    except Error as failure:
        yield Fault.of(path, failure)
        return
    yield from (
        each for each in checked_blocks(path, document, seconds) if not isinstance(each, Block)
    )


def _in_folder(folder: Path, seconds: float) -> Iterator[CheckedClaim | Fault | Skipped]:
    unreadable: list[OSError] = []
    for root, folders, names in os.walk(folder, onerror=unreadable.append):
        folders[:] = sorted(
            name for name in folders if not name.startswith(".") and name != "node_modules"
        )
        for path in (Path(root, name) for name in folders + sorted(names)):
            if path.name in folders:
                if path.is_symlink():
                    yield Skipped(path).because("it is a link to a folder; name it to check it")
            elif path.name.lower().endswith(MARKDOWN_SUFFIXES):
                is_empty = True
                for found in _in_file(path, seconds):
                    is_empty = False
                    yield found
                if is_empty:
                    yield Skipped(path)
            elif _seems_to_hold_proof(path):
                yield Skipped(path).because("it is not named as Markdown; name it to check it")
    for failure in unreadable:
        yield Fault(failure.filename, f"It cannot be read: {failure.strerror}.")


def _seems_to_hold_proof(path: Path) -> bool:
    try:
        return path.stat().st_size <= _LARGEST_SEARCHED and bool(OPENING.search(read_text(path)))
    except (OSError, InputError):
        return False


def check(
    *paths: str | os.PathLike[str],
    seconds: float = SECONDS,
    progress: Callable[[CheckedClaim | Fault], object] | None = None,
) -> Results:
    """Check Markdown files, notebooks and folders of them. No code in a notebook is run.

    `seconds` is the time for one step. `progress` is called with each claim and each fault as it
    is found.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "sum.md").write_text("```proof\\nx + x = 2*x\\n```")
    ...     check(folder).tally()
    '1 claim (1 proved): all as stated'
    """
    if not paths or not all(isinstance(path, (str, os.PathLike)) for path in paths):
        raise InputError("Give one or more files or folders to check.")
    results = Results()

    def record(found: CheckedClaim | Fault | Skipped) -> None:
        if isinstance(found, Skipped):
            results.skipped.append(found)
            return
        if isinstance(found, Fault):
            results.faults.append(found)
        else:
            results.claims.append(found)
        if progress is not None:
            progress(found)

    for given in map(Path, paths):
        before = len(results.claims) + len(results.faults)
        for found in (_in_folder if os.path.isdir(given) else _in_file)(given, seconds):
            record(found)
        if len(results.claims) + len(results.faults) == before:
            record(Fault(str(given), NO_PROOF))
    return results
