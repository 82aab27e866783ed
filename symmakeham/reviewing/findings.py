"""What a review says of each step."""

from dataclasses import dataclass, field

from symmakeham.facade import Facade
from symmakeham.prooftext.wording import place_in_file

PROVED, ROUNDED, REFUTED, CONFLICT = "proved", "rounded", "refuted", "conflict"
DEFINITION, CONDITION, UNDECIDED, UNREAD = "definition", "condition", "undecided", "unread"
STATUSES = (REFUTED, CONFLICT, UNREAD, UNDECIDED, ROUNDED, PROVED, DEFINITION, CONDITION)


@dataclass(frozen=True)
class Finding(Facade, internal=["typeset"]):
    """One step of a chain, and what became of it.

    file, line, cell: where its relation stands. In a notebook, lines count from the cell's start.
    latex, read_as: the step as it was written, and in typed syntax.
    status: "proved", "rounded", "refuted", "conflict", "definition", "condition", "undecided"
        or "unread". `message` says why.
    mend: for an error, the step put right, if a way was found.
    is_remark: it holds, but a last digit is off, or a script lacks its braces.

    >>> import pathlib, tempfile
    >>> import symmakeham as sm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "notes.md").write_text("$$100 (1.05)^2 = 112.50$$")
    ...     [finding] = sm.review(folder).findings
    >>> finding.is_error, finding.as_json()["line"], finding.message
    (True, 1, 'The right number is 110.25, not 112.50.')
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
        """Whether it is refuted, or in conflict with an earlier formula."""
        return self.status in (REFUTED, CONFLICT)

    @property
    def place(self) -> str:
        """The file and the line, with the cell of a notebook."""
        return place_in_file(self.file, self.line, self.cell)

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.status}: {self.latex}"]
        if self.read_as and self.status != UNREAD:
            lines.append(f"read as {self.read_as}")
        if self.message:
            lines.append(self.message)
        if self.mend:
            lines.append(f"Mended: {self.mend}")
        return "\n    ".join(lines)

    def as_json(self) -> dict[str, object]:
        """As `symmakeham review --format json` prints each finding."""
        return {name: value for name, value in vars(self).items() if name != "typeset"}
