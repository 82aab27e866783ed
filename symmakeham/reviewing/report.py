"""What a review says of the whole."""

from collections import Counter
from dataclasses import dataclass, field

from symmakeham.prooftext.library import Fault
from symmakeham.prooftext.wording import counted
from symmakeham.reviewing import page
from symmakeham.reviewing.findings import STATUSES, UNDECIDED, UNREAD, Finding


@dataclass(repr=False)
class Review:
    """What `review` found. It is true if it is `ok`, and prints as its `report`.

    findings: one for each step, in the order of the documents.
    faults: the files that could not be read.
    skipped: the included files that were not read, each with the cause.

    >>> import pathlib, tempfile
    >>> import symmakeham as sm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "notes.md").write_text("$$1.05^3 = 1.1576$$")
    ...     review = sm.review(folder)
    >>> review.ok, review.tally(), review.report()
    (True, '1 step: 1 rounded', '1 step: 1 rounded')
    >>> review.as_json()["findings"][0]["status"]
    'rounded'
    >>> review.html().startswith("<!DOCTYPE html>")
    True
    """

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
        return f"{counted(len(self.findings), 'step')}: {listed or 'no equation was found'}"

    def report(self, everything: bool = False) -> str:
        """The errors, then the remarks and what was not settled, then the counts.

        With `everything`, each step is shown in full.
        """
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

    def as_json(self) -> dict[str, object]:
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
