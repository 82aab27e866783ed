"""What a review says of each step, and of the whole."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from symmakeham.prooftext.library import Fault
from symmakeham.reviewing import page

PROVED, ROUNDED, REFUTED, CONFLICT = "proved", "rounded", "refuted", "conflict"
DEFINITION, CONDITION, UNDECIDED, UNREAD = "definition", "condition", "undecided", "unread"
STATUSES = (REFUTED, CONFLICT, UNREAD, UNDECIDED, ROUNDED, PROVED, DEFINITION, CONDITION)


@dataclass(frozen=True)
class Finding:
    """One step of a chain. `read_as` is in typed syntax, and `mend` is the step put right.

    `message` says why, and `is_remark` marks a rounded number that is off in its last digit. In a
    notebook, `line` counts from the start of its `cell`.
    """

    file: str
    line: int
    latex: str
    read_as: str
    status: str
    message: str = ""
    mend: str = ""
    cell: int | None = None
    is_remark: bool = False
    typeset: str = field(default="", repr=False)  # the LaTeX with no macro of the author's

    @property
    def is_error(self) -> bool:
        return self.status in (REFUTED, CONFLICT)

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}" + (f" (cell {self.cell})" if self.cell else "")

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.status}: {self.latex}"]
        if self.read_as and self.status != UNREAD:
            lines.append(f"read as {self.read_as}")
        lines += [self.message] if self.message else []
        lines += [f"Mended: {self.mend}"] if self.mend else []
        return "\n    ".join(lines)

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "typeset"}


@dataclass(repr=False)
class Review:
    """`faults` are files that could not be read, and `skipped` are includes that were not."""

    findings: list[Finding] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether every file was read, and no step is refuted or in conflict."""
        return not self.faults and not any(finding.is_error for finding in self.findings)

    def __bool__(self) -> bool:
        return self.ok

    def tally(self) -> str:
        """The count of each status."""
        counts = Counter(finding.status for finding in self.findings)
        listed = ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])
        total = f"{len(self.findings)} step{'' if len(self.findings) == 1 else 's'}"
        return f"{total}: {listed}" if listed else f"{total}: no equation was found"

    def report(self, everything: bool = False) -> str:
        """The errors, then the remarks and what was not settled, then the counts."""
        errors = [str(x) for x in self.findings if x.is_error]
        others = [x for x in self.findings if not x.is_error]
        if everything:
            rest = list(map(str, others))
        else:
            rest = [f"{x.place}: remark: {x.message}" for x in others if x.is_remark]
            rest += [
                f"{x.place}: {x.status}: {x.message}"
                for x in others
                if x.status in (UNREAD, UNDECIDED)
            ]
        ending = [*self.skipped, *map(str, self.faults), self.tally()]
        return "\n\n".join(filter(None, [*errors, "\n".join(rest), "\n".join(ending)]))

    def __repr__(self) -> str:
        return self.report()

    def as_json(self) -> dict[str, Any]:
        """As `symmakeham review --format json` prints it."""
        return {
            "ok": self.ok,
            "findings": [finding.as_json() for finding in self.findings],
            "errors": [vars(fault) for fault in self.faults],
            "skipped": self.skipped,
        }

    def html(self) -> str:
        """One page, with each step typeset and marked."""
        return page.document(self._repr_html_())

    def _repr_html_(self) -> str:
        return page.body(self.findings, self.tally(), [*self.skipped, *map(str, self.faults)])
