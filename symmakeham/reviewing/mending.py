"""Finding the slip that, once undone, makes a step hold."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import partial
from itertools import islice

from symmakeham.budget import OutOfTime, within
from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.estimates import estimate, whole_names
from symmakeham.notation.parsing.trees import Node
from symmakeham.reviewing.rounding import Printed, closeness
from symmakeham.reviewing.slips import Slip, renumberings, slips
from symmakeham.reviewing.steps import Pair
from symmakeham.reviewing.trials import Trial, Trials

_SHARE_OF_TIME = 0.6  # of that for one proof
_ALIKE = 0.65  # among numbers alone any could be changed to fit, so it must look mistyped
_OLD_SIDE = 2
_MOST_PROOFS = 3
_UNKNOWN = trees.name("_number")


@dataclass(frozen=True)
class Mend:
    slip: Slip
    pair: Pair
    is_on_left: bool

    @property
    def rank(self) -> int:
        """A slip is likelier in the side that a step brings in."""
        return self.slip.rank + (_OLD_SIDE if self.is_on_left else 0)


def root(gap: Callable[[float], float | None], start: float) -> float | None:
    """By the secant method, from near `start`."""
    places = [start, start * 1.001 + 1e-6]
    values = [gap(x) for x in places]
    for _ in range(30):
        (x, y), (f, g) = places[-2:], values[-2:]
        if f is None or g is None or f == g:
            return None
        places.append(y - g * (y - x) / (g - f))
        if abs(places[-1] - y) <= 1e-11 * abs(y) + 1e-14:
            return places[-1]
        values.append(gap(places[-1]))
    return None


def mend(trials: Trials, trial: Trial, is_allowed: Callable[[Mend], bool]) -> Mend | None:
    """The likeliest that the checker proves, or that gives a long printed number."""
    with suppress(OutOfTime):
        return within(trials.seconds * _SHARE_OF_TIME, lambda: _searched(trials, trial, is_allowed))
    return None


def _searched(trials: Trials, trial: Trial, is_allowed: Callable[[Mend], bool]) -> Mend | None:
    options = sorted(
        filter(is_allowed, _options(trials, trial)), key=lambda x: (x.slip.is_loose, x.rank)
    )
    proofs = 0
    for option in options:
        mended = trials.trial(option.pair, trial.choices)
        if mended is None or (option.pair[0] == option.pair[1] and trees.size(option.pair[0]) < 3):
            continue
        if mended.agrees:
            proofs += 1
            if trials.proof(mended).holds:
                return option
            if proofs == _MOST_PROOFS:
                break
        elif mended.is_closed and (printed := Printed.of(mended.right)) and printed.figures > 3:
            true = estimate(mended.left)
            if true is not None and abs(true - (estimate(mended.right) or 0)) < printed.unit:
                if closeness(mended.left, mended.right):
                    return option
    return None


def _options(trials: Trials, trial: Trial) -> Iterator[Mend]:
    left, right = trial.written
    for side, other, is_on_left in ((right, left, False), (left, right, True)):
        if trial.is_closed and Printed.of(side):
            continue
        found = [
            *islice(slips(side, other), 3_000),
            *_wrong_numbers(trials, trial, side, is_on_left),
        ]
        for slip in found:
            yield Mend(slip, (slip.side, right) if is_on_left else (left, slip.side), is_on_left)


def _wrong_numbers(trials: Trials, trial: Trial, side: Node, is_on_left: bool) -> Iterator[Slip]:
    """Each number, with a short one in its place that closes the gap at one point."""
    if trial.is_closed and any(map(Printed.of, trial.written)):
        return
    for old, build in islice(renumberings(side), 25):
        pair = (
            (build(_UNKNOWN), trial.written[1])
            if is_on_left
            else (trial.written[0], build(_UNKNOWN))
        )
        if (opened := trials.trial(pair, trial.choices)) is None:
            continue
        gap = trees.added(opened.left, trees.negated(opened.right))
        found = root(partial(_with_number, gap), float(trees.exact_number(old.text)))
        if (
            found is not None
            and 1e-6 < found < 1e12
            and abs(float(f"{found:.6g}") - found) < 1e-9 * found
        ):
            new = trees.number(f"{found:.6f}".rstrip("0").rstrip("."))
            if not trial.is_closed or SequenceMatcher(None, old.text, new.text).ratio() >= _ALIKE:
                yield Slip(old, new, build(new), 3)


def _with_number(gap: Node, number: float) -> float | None:
    return estimate(gap, 0, whole_names(gap) - {_UNKNOWN.text}, {_UNKNOWN.text: number})
