"""A checked claim, and how it is shown."""

from dataclasses import dataclass
from typing import Final

import sympy as sp

from symmakeham.facade import Facade
from symmakeham.notation.printing.latex import Printer
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.nodes import MAX_EXACT_BITS, bits
from symmakeham.proof.verdict import (
    PROVED,
    REFUTED,
    UNDECIDED,
    Phrase,
    Verdict,
    as_text,
    in_a_list,
    listing,
)
from symmakeham.prooftext.definitions import Let
from symmakeham.prooftext.script import Script
from symmakeham.render import terminal
from symmakeham.render.displayed import Displayed
from symmakeham.render.equations import Link, Style, chain_rows, phrase_rows
from symmakeham.render.screen import for_screen

CITED: Final = "cited"
MARKS = {
    PROVED: r"\checkmark",
    REFUTED: r"\times",
    UNDECIDED: r"\textbf{?}",
    CITED: r"\dagger",
}
_COLOURS = {PROVED: "green", REFUTED: "red", UNDECIDED: "orange", CITED: "gray"}
_NOTEBOOK_EMS, _HEADING_EMS = 44, 40  # a heading is bold, and so wider than it is measured
_DIGITS_OF_A_HUGE_NUMBER = 30


@dataclass(frozen=True)
class CheckedStep(Facade, internal=["typed", "sign"]):
    """A step of a chain: the expression before it stands in `relation` to `expression`.

    `relation` is "==" for an equality. `line` counts from 1, and `reason` is the author's.
    """

    line: int
    relation: str
    expression: sp.Expr
    reason: str
    verdict: Verdict
    typed: sp.Expr  # the expression as its author wrote it

    @property
    def status(self) -> str:
        """One of "proved", "refuted", "undecided" and "cited"."""
        return self.verdict.status

    @property
    def sign(self) -> str:
        """The relation as it is typed."""
        return "=" if self.relation == "==" else self.relation


@dataclass(frozen=True, repr=False)
class CheckedClaim(
    Displayed,
    internal=(
        "script",
        "lets",
        "typed",
        "is_better_than_stated",
        "notes",
        "closing",
        "premises",
        "context",
        "links",
    ),
):
    """A chain from `start` through its `steps`, under the hypotheses `given`.

    It is true only if it is proved. `verdict` has its conditions, or its counterexample.
    `file` and `cell` say where it was found.

    >>> import symmakeham as sm
    >>> claim = sm.Proof("x + x", name="twice").equals("2*x", by="adding").check()
    >>> claim
    twice: proved
        x + x
      = 2*x
            [proved; adding]
    """

    script: Script
    lets: tuple[Let, ...]
    given: tuple[sp.Basic, ...]
    start: sp.Expr
    steps: tuple[CheckedStep, ...]
    verdict: Verdict
    typed: tuple[sp.Basic, ...]  # the start and the hypotheses, as their author wrote them
    file: str = ""
    cell: int | None = None

    @property
    def name(self) -> str:
        """The word by which later claims use it, or ""."""
        return self.script.name

    @property
    def title(self) -> str:
        """Its heading for the reader, or ""."""
        return self.script.title

    @property
    def status(self) -> str:
        """One of "proved", "refuted", "undecided", and "cited" if a step rests on a citation."""
        return self.verdict.status

    @property
    def ok(self) -> bool:
        """Whether it came out as stated."""
        return self.status == self.script.expect or self.is_better_than_stated

    @property
    def is_better_than_stated(self) -> bool:
        """A later release may prove what an earlier one left undecided."""
        return (self.script.expect, self.status) == (UNDECIDED, PROVED)

    def __bool__(self) -> bool:
        return self.status == PROVED

    @property
    def failure(self) -> CheckedStep | None:
        """The first step that is wrong, or else the first that is undecided."""
        return None if self.verdict.step is None else self.steps[self.verdict.step - 1]

    def place(self, line: int | None = None) -> str:
        """The file and `line`: by default that of an unexpected failure, or else of the claim."""
        if not line:
            line = self.failure.line if self.failure and not self.ok else self.script.line
        place = f"{self.file}:{line}" if self.file else f"line {line}"
        return f"{place} (cell {self.cell})" if self.cell else place

    def outcome(self) -> str:
        """The status in words, compared with the one that was expected.

        >>> import symmakeham as sm
        >>> sm.Proof("x + x", expect="refuted").equals("2*x").check().outcome()
        'proved, but stated to be refuted'
        """
        stated = self.script.expect
        headline = "rests on a cited theorem" if self.status == CITED else self.verdict.headline()
        if self.is_better_than_stated:
            return f"{headline}, so `expect undecided` can go"
        if stated == PROVED:
            return headline
        return f"{headline}, as stated" if self.ok else f"{headline}, but stated to be {stated}"

    def notes(self, step: CheckedStep) -> list[Phrase]:
        """Only the first failure is explained in full."""
        return step.verdict.details() if step is self.failure else []

    def closing(self) -> list[Phrase]:
        """What is said under the chain, if no step has failed."""
        return self.verdict.details() if self.failure is None else []

    def premises(self) -> list[Phrase]:
        """The definitions and the hypotheses, as sentences."""
        sentences: list[Phrase] = [let.phrase() for let in self.lets]
        if self.given:
            sentences.append(["Given ", *listing(self.typed[1:]), "."])
        return sentences

    def context(self) -> list[sp.Basic]:
        """Every expression, for a printer to choose its letters by."""
        return [
            self.start,
            *(step.expression for step in self.steps),
            *self.given,
            *(let.body for let in self.lets),
        ]

    def summary(self) -> str:
        """One line, with the details under it if the claim did not come out as stated.

        >>> import symmakeham as sm
        >>> sm.Proof("x + x", name="twice").equals("2*x").check().summary()
        'line 1: twice: proved'
        """
        heading = f"{self.place()}: {self.name or self.title or 'claim'}: {self.outcome()}"
        conditions = self.verdict.conditions if self.status in (PROVED, CITED) else ()
        if conditions:
            heading += f", provided that {as_text(listing(conditions))}"
        if self.verdict.domain:
            heading += f", where {in_a_list(self.verdict.domain)}"
        if self.ok:
            return heading
        lines = [heading, *self._sides_of_failure()]
        if not conditions:
            lines += [f"    {as_text(note)}" for note in self.verdict.details()]
        for number, step in enumerate(self.steps, 1):
            if step is not self.failure and step.status in (REFUTED, UNDECIDED):
                lines.append(f"{self.place(step.line)}: step {number} is {step.status} too")
        return "\n".join(lines)

    def _sides_of_failure(self) -> list[str]:
        if (failure := self.failure) is None:
            return []
        expressions = [self.start, *(step.expression for step in self.steps)]
        before = expressions[self.steps.index(failure)]
        return [
            terminal.wrapped("      ", text(before)),
            terminal.wrapped(f"    {failure.sign} ", text(failure.expression)),
        ]

    def __str__(self) -> str:
        lines = [": ".join(filter(None, (self.name or self.title, self.outcome())))]
        lines += [f"  {as_text(premise)}" for premise in self.premises()]
        lines.append(terminal.wrapped("    ", text(self.typed[0])))
        for step in self.steps:
            lines += [
                terminal.wrapped(f"  {step.sign} ", text(step.typed)),
                f"        [{'; '.join(filter(None, (step.status, step.reason)))}]",
            ]
            lines += [f"        {as_text(note)}" for note in self.notes(step)]
        return "\n".join(lines + [f"  {as_text(note)}" for note in self.closing()])

    __repr__ = __str__

    def links(self, marks: dict[str, str], with_notes: bool = True) -> list[Link]:
        """The lines of the chain, each with the mark of its status."""
        links = [Link(None, self.typed[0])]
        for step in self.steps:
            mark = marks.get(step.status, "")
            notes = self.notes(step) if with_notes else []
            links.append(Link(step.relation, step.typed, step.reason, mark, notes))
        return links

    def _rows(self, style: Style, marks: dict[str, str]) -> list[str]:
        printer: Printer = style.printer(self.context())

        def prose(phrases: list[Phrase]) -> list[str]:
            return [
                f"&{row}"
                for phrase in phrases
                for row in phrase_rows(phrase, printer, style.width - 1)
            ]

        chain = chain_rows(None, self.links(marks), printer, style, beside=False)
        return prose(self.premises()) + chain + prose(self.closing() if style.conditions else [])

    def typeset(self, style: Style) -> str:
        """The chain, with a mark on any step that is not proved."""
        marks = {status: mark for status, mark in MARKS.items() if status != PROVED}
        return style.display(self._rows(style, marks))

    def _repr_latex_(self) -> str:
        style = Style(width=_NOTEBOOK_EMS)
        marks = {
            status: rf"{{\color{{{_COLOURS[status]}}}{mark}}}" for status, mark in MARKS.items()
        }
        title = self.title or self.name
        heading = f"{title}: {self.outcome()}" if title else self.outcome()
        rows = [f"&{row}" for row in phrase_rows([heading], style.printer([]), _HEADING_EMS)]
        rows = [row.replace(r"\text{", r"\textbf{") for row in rows]
        return rf"$\displaystyle {for_screen(style.display(rows + self._rows(style, marks)))}$"

    def as_json(self) -> dict[str, object]:
        """As `symmakeham check --format json` prints each claim.

        >>> import symmakeham as sm
        >>> sm.Proof("x + x").equals("2*x").check().as_json()["status"]
        'proved'
        """
        steps = [
            {"line": step.line, "reason": step.reason, **verdict_json(step.verdict)}
            for step in self.steps
        ]
        return {
            "file": self.file,
            "cell": self.cell,
            "line": self.script.line,
            "name": self.name,
            "title": self.title,
            "expected": self.script.expect,
            "ok": self.ok,
            "statement": self.verdict.statement,
            **verdict_json(self.verdict),
            "steps": steps,
        }


def verdict_json(verdict: Verdict) -> dict[str, object]:
    example = verdict.counterexample
    point = example and {
        "point": {str(key): _exact(value) for key, value in example.items()},
        "lhs": _exact(example.lhs),
        "rhs": _exact(example.rhs),
    }
    return {
        "status": verdict.status,
        "conditions": [text(each) for each in verdict.conditions],
        "domain": list(verdict.domain),
        "counterexample": point,
        "leftover": None if verdict.leftover is None else text(verdict.leftover),
        "note": verdict.reason,
    }


def _exact(value: sp.Expr) -> str:
    return str(value if bits(value) < MAX_EXACT_BITS else value.evalf(_DIGITS_OF_A_HUGE_NUMBER))
