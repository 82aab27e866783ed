"""Checking files and folders of proofs."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from symmakeham.errors import Error, InputError
from symmakeham.facade import Facade
from symmakeham.proof.prover import SECONDS
from symmakeham.prooftext.checker import Checker
from symmakeham.prooftext.documents import MARKDOWN_SUFFIXES, Document, read_document, read_text
from symmakeham.prooftext.fences import OPENING, Block
from symmakeham.prooftext.results import CheckedClaim
from symmakeham.prooftext.script import FORMAT_VERSION, ScriptError, read_block
from symmakeham.prooftext.wording import counted, place_in_file

_LARGEST_SEARCHED = 1_000_000  # bytes of a file of another kind
NO_PROOF = "It holds no proof. A proof is a ```proof block, or a %%proof cell."


@dataclass(frozen=True)
class Fault(Facade, internal=["of"]):
    """Bad input, which is neither a proof nor a refutation. `line` and `cell` count from 1."""

    file: str
    message: str
    line: int | None = None
    cell: int | None = None

    @property
    def place(self) -> str:
        """The file, with the line and the cell where they are known."""
        return place_in_file(self.file, self.line, self.cell)

    def __str__(self) -> str:
        return f"{self.place}: error: {self.message}"

    @classmethod
    def of(cls, path: Path, failure: Error, cell: int | None = None) -> "Fault":
        """The refusal, at the place that it names."""
        if isinstance(failure, ScriptError):
            return cls(str(path), failure.message, failure.line, cell or failure.cell)
        return cls(str(path), str(failure), cell=cell)


class Skipped(str, Facade, internal=["because"]):
    """The name of a file, or a place in one, that was not checked. `reason` says why."""

    reason = "it holds no proof"

    def because(self, reason: str) -> "Skipped":
        """Set the reason."""
        self.reason = reason
        return self

    def summary(self) -> str:
        """The place and the reason, in one line."""
        return f"{self}: skipped: {self.reason}"


@dataclass(repr=False)
class Results:
    r"""What `check` found. It is true if it is `ok`, and prints as a line for each claim.

    claims: each with its verdict, in the order of the files.
    faults: the files and blocks that could not be read.
    skipped: the files and blocks that were passed over.

    >>> import pathlib, tempfile
    >>> import symmakeham as sm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "sum.md").write_text("```proof\nx + x = 3*x\n```")
    ...     results = sm.check(folder)
    >>> results.ok, results.tally()
    (False, '1 claim (1 refuted): 1 not as stated')
    >>> results.as_json()["errors"]
    []
    """

    claims: list[CheckedClaim] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether all the input could be read, and every claim came out as stated."""
        return not self.faults and all(claim.ok for claim in self.claims)

    def __bool__(self) -> bool:
        return self.ok

    def tally(self) -> str:
        """The counts in one line, such as "2 claims (2 proved): all as stated"."""
        line = counted(len(self.claims), "claim")
        if self.claims:
            counts = sorted(Counter(claim.status for claim in self.claims).items())
            line += f" ({', '.join(f'{count} {status}' for status, count in counts)})"
        if wrong := sum(not claim.ok for claim in self.claims):
            line += f": {wrong} not as stated"
        elif self.claims and not self.faults:
            line += ": all as stated"
        if self.faults:
            line += f"; {counted(len(self.faults), 'error')}"
        return line

    def __repr__(self) -> str:
        summaries = [each.summary() for each in self.claims + self.skipped]
        return "\n".join([*summaries, *map(str, self.faults), self.tally()])

    def as_json(self) -> dict[str, object]:
        """As `symmakeham check --format json` prints it."""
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
            yield Skipped(place_in_file(str(path), block.line, block.cell)).because(
                "it is in a comment"
            )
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


def _in_file_or_skipped(path: Path, seconds: float) -> Iterator[CheckedClaim | Fault | Skipped]:
    is_empty = True
    for found in _in_file(path, seconds):
        is_empty = False
        yield found
    if is_empty:
        yield Skipped(path)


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
                yield from _in_file_or_skipped(path, seconds)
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
    r"""Check the proof blocks and `%%proof` cells of files. No code in a notebook is run.

    paths: Markdown files, notebooks, and folders of them.
    seconds: the processor time allowed for one step.
    progress: called with each claim and each fault as it is found.

    A file that cannot be read raises nothing: it is among the result's `faults`.

    >>> import pathlib, tempfile
    >>> import symmakeham as sm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "sum.md").write_text("```proof\nx + x = 2*x\n```")
    ...     sm.check(folder).tally()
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
        search = _in_folder if os.path.isdir(given) else _in_file
        for found in search(given, seconds):
            record(found)
        if len(results.claims) + len(results.faults) == before:
            record(Fault(str(given), NO_PROOF))
    return results
