"""From a seed, one case: a call, values for its names, and what the direct sums give."""

from dataclasses import dataclass
from fractions import Fraction

from tests.routes import flows, holdings, loans, measures, securities
from tests.routes.draws import Draw, Question, python_number, spelled
from tests.routes.sized import Undefined, exact

_MOST_ATTEMPTS = 100
_VARIANTS_TRIED = 4
_HOLDINGS_EVERY = 4  # seeds
_LARGEST = 10**100  # far inside the range of a float, as is its reciprocal


@dataclass(frozen=True)
class Point:
    """Values for the names, the right answer there, and the sum of its absolute terms."""

    values: dict[str, Fraction]
    expected: Fraction
    size: Fraction

    @property
    def numbers(self) -> dict[str, int | float]:
        return {name: python_number(value) for name, value in self.values.items()}


@dataclass(frozen=True)
class Case:
    """Every route is tried at the first point. Arrays have a row for each point."""

    seed: int
    code: str
    points: tuple[Point, ...]
    sequences: dict[str, dict[int, Fraction]]

    @property
    def given_sequences(self) -> dict[str, list | dict]:
        """As a user gives them: a list from t = 1, or else a mapping from t."""
        given = {}
        for name, entries in self.sequences.items():
            numbers = {t: python_number(entry) for t, entry in entries.items()}
            given[name] = list(numbers.values()) if min(numbers) == 1 else numbers
        return given

    def python(self, row: int = 0) -> str:
        pairs = [f'"{name}": {spelled(value)}' for name, value in self.points[row].values.items()]
        pairs += [f'"{name}": {entries}' for name, entries in self.given_sequences.items()]
        return f"f = {self.code}; values = {{{', '.join(pairs)}}}"


def _question(draw: Draw) -> Question:
    if int(draw.seed.partition(".")[0]) % _HOLDINGS_EVERY == 1:
        return holdings.question(draw)
    subject = draw.weighted({"flow": 70, "loan": 18, "security": 12})
    if subject == "flow":
        return measures.question(draw, flows.flow(draw))
    return loans.question(draw) if subject == "loan" else securities.question(draw)


def _point(draw: Draw, question: Question) -> Point:
    answer = question.answer()
    size = exact(answer.size)
    if size and not Fraction(1, _LARGEST) < size < _LARGEST:
        raise Undefined("the answer is too large or too small for a float")
    return Point(draw.values, exact(answer.value), size)


def _other_points(key: str, first: Draw, code: str) -> list[Point]:
    """One more point for the same call, if other values for its names give a valid one."""
    for variant in range(1, _VARIANTS_TRIED + 1):
        draw = Draw(key, variant)
        try:
            question = _question(draw)
            is_same_call = question.code == code and draw.sequences == first.sequences
            if is_same_call and draw.values != first.values:
                return [_point(draw, question)]
        except Undefined:
            continue
    return []


def case(seed: int) -> Case:
    """Draws that the manual gives no meaning, such as a divergent perpetuity, are passed over."""
    for attempt in range(_MOST_ATTEMPTS):
        key = f"{seed}.{attempt}"
        draw = Draw(key)
        try:
            question = _question(draw)
            point = _point(draw, question)
        except Undefined:
            continue
        others = _other_points(key, draw, question.code)
        return Case(seed, question.code, (point, *others), draw.sequences)
    raise RuntimeError(f"Seed {seed} gives no valid case.")
