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
from symmakeham.prooftext.documents import Part, read_parts
from symmakeham.prooftext.results import CheckedClaim
from symmakeham.prooftext.script import FORMAT_VERSION, ScriptError, read_block

_SUFFIXES = (".md", ".markdown", ".ipynb")
_NO_PROOF = "It holds no proof. A proof is a ```proof block, or a %%proof cell."


@dataclass(frozen=True)
class Fault:
    """Bad input, which is neither a proof nor a refutation."""

    file: str
    message: str
    line: int | None = None
    cell: int | None = None

    def __str__(self) -> str:
        place = (
            self.file
            + (f":{self.line}" if self.line else "")
            + (f" (cell {self.cell})" if self.cell else "")
        )
        return f"{place}: error: {self.message}"


@dataclass(repr=False)
class Results:
    claims: list[CheckedClaim] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # files in a folder that hold no proof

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
        return "\n".join(
            [*(claim.summary() for claim in self.claims), *map(str, self.faults), self.tally()]
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT_VERSION,
            "ok": self.ok,
            "claims": [claim.as_json() for claim in self.claims],
            "errors": [vars(fault) for fault in self.faults],
            "skipped": self.skipped,
        }


def checked_parts(path: Path, seconds: float) -> Iterator[Part | CheckedClaim | Fault]:
    """Each part of a file, followed by the claims or the faults in it."""
    checker, names = Checker(seconds), set()

    def fault(failure: Error, cell: int | None = None) -> Fault:
        if isinstance(failure, ScriptError):
            return Fault(str(path), failure.message, failure.line, cell or failure.cell)
        return Fault(str(path), str(failure), cell=cell)

    try:
        parts = read_parts(path)
    except Error as failure:
        yield fault(failure)
        return
    for part in parts:
        yield part
        try:
            for script in read_block(part.text, part.line) if part.is_proof else ():
                if script.name in names:
                    raise ScriptError(
                        script.line, f"An earlier claim is already called {script.name}."
                    )
                names.update([script.name] * bool(script.name))
                if (claim := checker.check(script)) is not None:
                    yield replace(claim, file=str(path), cell=part.cell)
        except Error as failure:
            yield fault(failure, part.cell)


def _files(folder: Path) -> Iterator[Path]:
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(
            name for name in folders if not name.startswith(".") and name != "node_modules"
        )
        yield from (Path(root, name) for name in sorted(names) if name.lower().endswith(_SUFFIXES))


def check(
    *paths: str | os.PathLike[str],
    seconds: float = SECONDS,
    progress: Callable[[Any], object] | None = None,
) -> Results:
    """Check Markdown files, notebooks and folders of them. No code in a notebook is run.

    `progress` is called with each claim and each fault as it is found.
    """
    if not paths or not all(isinstance(path, (str, os.PathLike)) for path in paths):
        raise InputError("Give one or more files or folders to check.")
    results = Results()

    def record(found: CheckedClaim | Fault) -> None:
        (results.faults if isinstance(found, Fault) else results.claims).append(found)  # type: ignore[arg-type]
        if progress is not None:
            progress(found)

    for given in map(Path, paths):
        before = len(results.claims) + len(results.faults)
        for path in _files(given) if given.is_dir() else [given]:
            is_empty = True
            for found in checked_parts(path, seconds):
                if not isinstance(found, Part):
                    record(found)
                    is_empty = False
            results.skipped += [str(path)] * (is_empty and path != given)
        if len(results.claims) + len(results.faults) == before:
            record(Fault(str(given), _NO_PROOF))
    return results
