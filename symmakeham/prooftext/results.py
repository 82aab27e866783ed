"""A checked claim, and how it is shown."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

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
from symmakeham.render.equations import Link, Style, chain_rows, phrase_rows
from symmakeham.render.screen import for_screen

CITED = "cited"
MARKS = {
    PROVED: r"\checkmark",
    REFUTED: r"\times",
    UNDECIDED: r"\textbf{?}",
    CITED: r"\dagger",
}
_COLOURS = {PROVED: "green", REFUTED: "red", UNDECIDED: "orange", CITED: "gray"}


@dataclass(frozen=True)
class CheckedStep:
    line: int
    relation: str
    expression: sp.Expr
    reason: str
    verdict: Verdict
    typed: sp.Expr  # the expression as its author wrote it

    @property
    def status(self) -> str:
        return self.verdict.status


@dataclass(frozen=True, repr=False)
class CheckedClaim:
    """`status` is "proved", "refuted", "undecided", or "cited" if a step rests on a citation."""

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
        return self.script.name

    @property
    def title(self) -> str:
        return self.script.title

    @property
    def status(self) -> str:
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
        line = line or (self.failure.line if self.failure and not self.ok else self.script.line)
        return f"{self.file or 'line'}{':' if self.file else ' '}{line}" + (
            f" (cell {self.cell})" if self.cell else ""
        )

    def outcome(self) -> str:
        stated = self.script.expect
        headline = "rests on a cited theorem" if self.status == CITED else self.verdict.headline()
        if self.is_better_than_stated:
            return f"{headline}, so `expect undecided` can go"
        return headline + (
            "" if stated == PROVED else ", as stated" if self.ok else f", but stated to be {stated}"
        )

    def notes(self, step: CheckedStep) -> list[Phrase]:
        """Only the first failure is explained in full."""
        return step.verdict.details() if step is self.failure else []

    def closing(self) -> list[Phrase]:
        return self.verdict.details() if self.failure is None else []

    def premises(self) -> list[Phrase]:
        lets: list[Phrase] = [let.phrase() for let in self.lets]
        return lets + [["Given ", *listing(self.typed[1:]), "."]] * bool(self.given)

    def context(self) -> list[sp.Basic]:
        return [
            self.start,
            *(step.expression for step in self.steps),
            *self.given,
            *(let.body for let in self.lets),
        ]

    def summary(self) -> str:
        """One line, with the details under it if the claim did not come out as stated."""
        lines = [f"{self.place()}: {self.name or self.title or 'claim'}: {self.outcome()}"]
        conditions = self.verdict.conditions if self.status in (PROVED, CITED) else ()
        lines[0] += f", provided that {as_text(listing(conditions))}" if conditions else ""
        if self.verdict.domain:
            lines[0] += f", where {in_a_list(self.verdict.domain)}"
        if not self.ok:
            if (failure := self.failure) is not None:
                before = ([self.start] + [step.expression for step in self.steps])[
                    self.steps.index(failure)
                ]
                sign = "=" if failure.relation == "==" else failure.relation
                lines += [
                    terminal.wrapped("      ", text(before)),
                    terminal.wrapped(f"    {sign} ", text(failure.expression)),
                ]
            lines += [f"    {as_text(note)}" for note in self.verdict.details() if not conditions]
            others = [
                step
                for step in self.steps
                if step is not failure and step.status in (REFUTED, UNDECIDED)
            ]
            lines += [
                f"{self.place(step.line)}: step {self.steps.index(step) + 1} is {step.status} too"
                for step in others
            ]
        return "\n".join(lines)

    def __str__(self) -> str:
        lines = [": ".join(filter(None, (self.name or self.title, self.outcome())))]
        lines += [f"  {as_text(premise)}" for premise in self.premises()]
        lines.append(terminal.wrapped("    ", text(self.typed[0])))
        for step in self.steps:
            sign = "=" if step.relation == "==" else step.relation
            lines += [
                terminal.wrapped(f"  {sign} ", text(step.typed)),
                f"        [{'; '.join(filter(None, (step.status, step.reason)))}]",
            ]
            lines += [f"        {as_text(note)}" for note in self.notes(step)]
        return "\n".join(lines + [f"  {as_text(note)}" for note in self.closing()])

    __repr__ = __str__

    def links(self, marks: dict[str, str], with_notes: bool = True) -> list[Link]:
        return [Link(None, self.typed[0])] + [
            Link(
                step.relation,
                step.typed,
                step.reason,
                marks.get(step.status, ""),
                self.notes(step) * with_notes,
            )
            for step in self.steps
        ]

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

    def latex(self, **options: Any) -> str:
        """The chain, with a mark on any step that is not proved."""
        style = Style.of(options)
        return style.display(
            self._rows(style, {status: mark for status, mark in MARKS.items() if status != PROVED})
        )

    def _repr_latex_(self) -> str:
        style = Style(width=44)
        marks = {
            status: rf"{{\color{{{_COLOURS[status]}}}{mark}}}" for status, mark in MARKS.items()
        }
        heading = [self.title or self.name, ": " * bool(self.title or self.name), self.outcome()]
        rows = [f"&{row}" for row in phrase_rows(["".join(heading)], style.printer([]), 40)]
        rows = [row.replace(r"\text{", r"\textbf{") for row in rows]
        return rf"$\displaystyle {for_screen(style.display(rows + self._rows(style, marks)))}$"

    def as_json(self) -> dict[str, Any]:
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


def verdict_json(verdict: Verdict) -> dict[str, Any]:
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
    return str(value if bits(value) < MAX_EXACT_BITS else value.evalf(30))
