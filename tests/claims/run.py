"""Put a seed's claim to the prover, and its verdict to the judge."""

import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import symmakeham as sm
from tests.claims import grammar, judge, typed

SECONDS = 3
REFUSED, CRASHED = "refused", "crashed"


@dataclass(frozen=True)
class Trial:
    """`status` is the verdict's, or "refused" or "crashed". The times are processor seconds."""

    seed: int
    kind: str
    source: str
    status: str
    ruling: judge.Ruling
    proving: float
    judging: float

    @property
    def is_wrong(self):
        return self.ruling.outcome == judge.WRONG

    def __str__(self):
        why = f": {self.ruling.why}" if self.ruling.why else ""
        return f"seed {self.seed}, {self.kind}, {self.status}{why}\n    {self.source}"


def trial(seed):
    start = time.process_time()
    claim = grammar.claim(seed)
    asked = time.process_time()
    try:
        answer = _check(claim) if claim.lemma else [_prove(claim)]
    except Exception as failure:
        answer = failure
    proving = time.process_time() - asked
    try:
        status, ruling = _ruled(claim, answer)
    except Exception as failure:
        failure.add_note(f"The judge failed at seed {seed}: {source(claim)}")
        raise
    judging = time.process_time() - start - proving
    return Trial(seed, claim.kind, source(claim), status, ruling, proving, judging)


def _prove(claim):
    given = typed.hypotheses(claim)
    return sm.prove(typed.text(claim.goal), given=given, rate=claim.rate, seconds=SECONDS)


def _check(claim):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "claim.md")
        path.write_text(typed.proof_file(claim), encoding="utf-8")
        results = sm.check(path, seconds=SECONDS)
    if results.faults:
        raise sm.InputError(results.faults[0].message)
    return [each.verdict for each in results.claims]


def _ruled(claim, answer):
    """The status and the ruling: the lemma's if that is wrong, and otherwise the claim's."""
    if isinstance(answer, Exception):
        status, outcome = (
            (REFUSED, judge.RIGHT) if isinstance(answer, sm.Error) else (CRASHED, judge.WRONG)
        )
        why = f"{type(answer).__name__}: {answer}".splitlines()[0]
        return status, judge.Ruling(judge.truth(claim), outcome, why)
    if claim.lemma and answer[0].status != "undecided":
        ruling = judge.judge(claim.lemma, answer[0])
        if ruling.outcome == judge.WRONG:
            why = f"in the lemma, {ruling.why}"
            return answer[0].status, judge.Ruling(ruling.truth, ruling.outcome, why)
    return answer[-1].status, judge.judge(claim, answer[-1])


def source(claim):
    """A line of Python that asks the prover the same."""
    if claim.lemma:
        write = f'open("claim.md", "w").write({typed.proof_file(claim)!r})'
        return f'{write}; sm.check("claim.md", seconds={SECONDS})'
    given = f", given={typed.hypotheses(claim)}" if claim.given else ""
    rate = f", rate={claim.rate!r}" if claim.rate else ""
    return f"sm.prove({typed.text(claim.goal)!r}{given}{rate}, seconds={SECONDS})"
