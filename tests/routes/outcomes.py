"""What can become of a route, and how a number is judged."""

import math
from dataclasses import dataclass
from fractions import Fraction

from tests.routes.cases import Point
from tests.routes.sized import exact, mp, real

RIGHT = "right"
WRONG = "wrong number"
NAN = "NaN"
TRACEBACK = "traceback"
TIMED_OUT = "timed out"
REFUSED = "refused"
UNDECIDED = "undecided"
NOT_APPLICABLE = "not applicable"
FAULTS = (WRONG, NAN, TRACEBACK, TIMED_OUT)
KINDS = (RIGHT, *FAULTS, REFUSED, UNDECIDED, NOT_APPLICABLE)

# Each tolerance is a share of the sum of the absolute terms.
THIRTY_DIGITS = 1e-28
SOLVED = 1e-23  # a solution has "about 25 digits"
ONE_FLOAT = 1e-15
COMPILED = 1e-11
TWELVE_DIGITS = 1e-11
TEN_DIGITS = 1e-9

_SMALLEST_SIZE = Fraction(1, 10**120)  # for an answer with no terms at all


@dataclass(frozen=True)
class Outcome:
    kind: str
    detail: str = ""
    error: float = 0  # as a share of the sum of the absolute terms
    row: int = 0  # which of the case's points


def judge(got, point: Point, tolerance: float, row: int = 0) -> Outcome:
    """`got` is a float, a fraction or an mpmath number."""
    expected = mp.nstr(real(point.expected), 32)
    if not isinstance(got, Fraction):
        if not math.isfinite(got):
            return Outcome(NAN, f"got {got}, expected {expected}", row=row)
        got = exact(got) if hasattr(got, "_mpf_") else Fraction(got)
    error = float(real(abs(got - point.expected) / max(point.size, _SMALLEST_SIZE)))
    if error <= tolerance:
        return Outcome(RIGHT, error=error, row=row)
    detail = f"got {mp.nstr(real(got), 32)}, expected {expected}, error {error:.1e}"
    return Outcome(WRONG, detail, error, row)


def worst(outcomes: list[Outcome]) -> Outcome:
    return max(outcomes, key=lambda each: (each.kind != RIGHT, each.error))
