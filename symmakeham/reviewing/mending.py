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
from symmakeham.reviewing.slips import Rank, Slip, renumberings, slips
from symmakeham.reviewing.steps import Pair
from symmakeham.reviewing.trials import Trial, Trials

_SHARE_OF_TIME = 0.6  # of that for one proof
_ALIKE = 0.65  # among numbers alone any could be changed to fit, so it must look mistyped
_OLD_SIDE = 2  # ranks, by which a slip is less likely in the side that a step starts from
_MOST_PROOFS = 3
_MOST_SLIPS, _MOST_NUMBERS = 3_000, 25  # that are tried in one side, so that time is left to prove
_TINY_SIDE = 2  # parts; a mend that leaves x = x explains nothing
_CHANCE_FIGURES = 3  # some slip will match a number with no more
_SMALLEST, _LARGEST = 1e-6, 1e12  # of the numbers that an author writes out
_SHORT = 1e-9  # a number this near to its first six figures has no more
# The secant method: its second point, its steps, and the move at which it has settled.
_NUDGE_FACTOR, _NUDGE = 1.001, 1e-6
_MOST_STEPS = 30
_RELATIVE_MOVE, _ABSOLUTE_MOVE = 1e-11, 1e-14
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
    places = [start, start * _NUDGE_FACTOR + _NUDGE]
    values = [gap(x) for x in places]
    for _ in range(_MOST_STEPS):
        (x, y), (f, g) = places[-2:], values[-2:]
        if f is None or g is None or f == g:
            return None
        places.append(y - g * (y - x) / (g - f))
        if abs(places[-1] - y) <= _RELATIVE_MOVE * abs(y) + _ABSOLUTE_MOVE:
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
        left, right = option.pair
        if mended is None or (left == right and trees.size(left) <= _TINY_SIDE):
            continue
        if mended.agrees:
            proofs += 1
            if trials.proof(mended).holds:
                return option
            if proofs == _MOST_PROOFS:
                break
        elif mended.is_closed and _gives_long_number(mended):
            return option
    return None


def _gives_long_number(trial: Trial) -> bool:
    printed = Printed.of(trial.right)
    if printed is None or printed.figures <= _CHANCE_FIGURES:
        return False
    true = estimate(trial.left)
    if true is None:
        return False
    is_near = abs(true - (estimate(trial.right) or 0)) < printed.unit
    return is_near and closeness(trial.left, trial.right) is not None


def _options(trials: Trials, trial: Trial) -> Iterator[Mend]:
    left, right = trial.written
    for side, other, is_on_left in ((right, left, False), (left, right, True)):
        if trial.is_closed and Printed.of(side):
            continue
        found = [
            *islice(slips(side, other), _MOST_SLIPS),
            *_wrong_numbers(trials, trial, side, is_on_left),
        ]
        for slip in found:
            yield Mend(slip, (slip.side, right) if is_on_left else (left, slip.side), is_on_left)


def _wrong_numbers(trials: Trials, trial: Trial, side: Node, is_on_left: bool) -> Iterator[Slip]:
    """Each number, with a short one in its place that closes the gap at one point."""
    if trial.is_closed and any(map(Printed.of, trial.written)):
        return
    for old, build in islice(renumberings(side), _MOST_NUMBERS):
        left, right = trial.written
        pair = (build(_UNKNOWN), right) if is_on_left else (left, build(_UNKNOWN))
        if (opened := trials.trial(pair, trial.choices)) is None:
            continue
        gap = trees.added(opened.left, trees.negated(opened.right))
        found = root(partial(_with_number, gap), float(trees.exact_number(old.text)))
        if found is not None and _is_short(found):
            new = trees.number(f"{found:.6f}".rstrip("0").rstrip("."))
            if not trial.is_closed or SequenceMatcher(None, old.text, new.text).ratio() >= _ALIKE:
                yield Slip(old, new, build(new), Rank.OMISSION)


def _is_short(number: float) -> bool:
    if not _SMALLEST < number < _LARGEST:
        return False
    return abs(float(f"{number:.6g}") - number) < _SHORT * number


def _with_number(gap: Node, number: float) -> float | None:
    return estimate(gap, 0, whole_names(gap) - {_UNKNOWN.text}, {_UNKNOWN.text: number})
