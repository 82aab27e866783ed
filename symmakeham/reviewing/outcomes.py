"""The status of one step, with the words that explain it."""

from collections.abc import Iterable
from dataclasses import dataclass

from symmakeham.notation.parsing import trees
from symmakeham.notation.tex import conventions
from symmakeham.notation.tex.atoms import Unreadable
from symmakeham.proof.verdict import as_text
from symmakeham.reviewing.alarms import Alarm
from symmakeham.reviewing.context import Definition
from symmakeham.reviewing.findings import CONFLICT, PROVED, REFUTED, ROUNDED, UNREAD, Finding
from symmakeham.reviewing.statements import Written
from symmakeham.reviewing.steps import Step, read_as
from symmakeham.reviewing.trials import Support, Trial

_SIGNS = {
    ":=": r"\equiv", "~": r"\approx", "<=": r"\le", ">=": r"\ge", "!=": r"\ne", "in": r"\in",
}  # fmt: skip
_UNBRACED = "A script lacks its braces, so TeX takes only its first character."


@dataclass(frozen=True)
class Outcome:
    """`reading` is the step in typed syntax, where that is not its usual reading."""

    status: str
    message: str = ""
    reading: str = ""
    mend: str = ""
    is_remark: bool = False
    is_solution: bool = False  # it is about the equation before, which its number solves

    @property
    def holds(self) -> bool:
        return self.status in (PROVED, ROUNDED)

    def finding(self, before: Written, after: Written, reading: str) -> Finding:
        sign = _SIGNS.get(after.side.relation, after.side.relation)
        is_step = before is not after
        return Finding(
            after.text.file,
            after.line,
            f"{before.latex} {sign} {after.latex}" if is_step else after.latex,
            self.reading or reading,
            self.status,
            self.message,
            self.mend,
            after.text.cell,
            self.is_remark,
            f"{before.typeset} {sign} {after.typeset}" if is_step else "",
        )


def where(written: Written, step: Step) -> str:
    own, other = step.after.written.text, written.text
    if other.file != own.file:
        return f"line {written.line} of {other.file}"
    return f"line {written.line}" + (f" of cell {other.cell}" if other.cell != own.cell else "")


def _sources(step: Step, cited: Iterable[Written]) -> str:
    own = step.statement.sides
    places = dict.fromkeys(where(x, step) for x in cited if not any(x is side for side in own))
    return f"This rests on {', '.join(places)}." if places else ""


def _sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def _reading(step: Step, trial: Trial) -> str:
    return read_as(trial.written, step.relation, trial.choices.rate)


def unread(failure: Unreadable) -> Outcome:
    cause = str(failure)
    stop = "" if failure.token in cause else f"It stopped at {failure.token}."
    return Outcome(UNREAD, _sentences(cause, stop))


def supported(step: Step, support: Support) -> Outcome:
    trial, verdict = support.trial, support.verdict
    is_unbraced = any(doubt.kind == "braces" for doubt in step.doubts)
    remark = _sentences(
        support.closeness.remark if support.closeness else "", _UNBRACED if is_unbraced else ""
    )
    cited = [x.written for x in trial.used] + [x.written for x in support.given]
    is_other_rate = trial.has_used_rate and trial.choices.rate != conventions.USUAL_RATE
    rate = f"The rate is {trees.spelled(trial.choices.rate)}." if is_other_rate else ""
    details = map(as_text, verdict.details()) if verdict is not None else ()
    message = _sentences(remark, _sources(step, cited), rate, *details)
    status = PROVED if verdict else ROUNDED
    return Outcome(status, message, _reading(step, trial), is_remark=bool(remark))


def refuted(step: Step, alarm: Alarm) -> Outcome:
    message = _sentences(alarm.message, _sources(step, (x.written for x in alarm.trial.used)))
    return Outcome(REFUTED, message, _reading(step, alarm.trial), alarm.mend)


def in_conflict(step: Step, alarm: Alarm, earlier: Definition) -> Outcome:
    first = read_as((earlier.head, earlier.bodies[0]), "=", alarm.trial.choices.rate)
    message = f"This differs from {where(earlier.written, step)}, which has {first}."
    return Outcome(CONFLICT, _sentences(message, alarm.message), mend=alarm.mend)
