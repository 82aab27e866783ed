"""Random choices, and parameters that are either a number in the call or a name given later."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from tests.routes.sized import Sized

_BOUNDARY_SHARE = 0.25
_UNUSUAL_NAME_SHARE = 0.12
_UNUSUAL_NAMES = ("p", "k", "m", "T", "n", "v", "d", "j", "V", "K", "N", "E", "lambda")
_SHARES_OF_NAMES = (0, 0.2, 0.4, 0.4, 0.6, 0.9)


def fractions(text: str) -> tuple[Fraction, ...]:
    return tuple(map(Fraction, text.split()))


@dataclass(frozen=True)
class Role:
    """What a parameter stands for: its usual names, and its ordinary and boundary values."""

    names: str
    ordinary: Sequence[Fraction]
    boundary: Sequence[Fraction] = ()

    def also(self, *boundary: Fraction) -> "Role":
        """With more boundary values, which then make up about half of them."""
        copies = max(1, len(self.boundary) // max(1, len(boundary)))
        return replace(self, boundary=(*self.boundary, *boundary * copies))


def python_number(value: Fraction) -> int | float:
    """Times have small denominators, so each is the simplest fraction that gives its float."""
    return int(value) if value.denominator == 1 else float(value)


def spelled(value: Fraction) -> str:
    decimal = repr(python_number(value))
    return decimal if Fraction(decimal) == value else str(value)


@dataclass(frozen=True)
class Given:
    value: Fraction
    name: str | None = None

    @property
    def code(self) -> str:
        """As an argument in Python."""
        return f'"{self.name}"' if self.name else spelled(self.value)

    def __str__(self) -> str:
        """As part of a typed expression."""
        if self.name:
            return self.name
        return f"({spelled(self.value)})" if self.value < 0 else spelled(self.value)


@dataclass(frozen=True)
class Question:
    """A call, and the oracle's way to its answer."""

    code: str
    answer: Callable[[], Sized]


def call(function: str, *arguments: str, **keywords: str | None) -> str:
    named = [f"{key}={code}" for key, code in keywords.items() if code is not None]
    return f"{function}({', '.join([*arguments, *named])})"


def list_code(entries: Sequence[Given]) -> str:
    return f"[{', '.join(entry.code for entry in entries)}]"


class Draw:
    """The choices of one case. A `variant` makes the same ones, with other values for the names."""

    def __init__(self, seed: str, variant: int = 0) -> None:
        self.seed, self._random = seed, random.Random(seed)
        self._variant = random.Random(f"{seed} {variant}") if variant else None
        self._names: set[str] = set()
        self.share_of_names = self.one_of(_SHARES_OF_NAMES)
        self.values: dict[str, Fraction] = {}
        self.sequences: dict[str, dict[int, Fraction]] = {}
        self.growths: list[Fraction] = []  # the rates at which a closed form may be 0/0

    def chance(self, share: float) -> bool:
        return self._random.random() < share

    def one_of(self, options: Sequence):
        return self._random.choices(options)[0]

    def weighted(self, weights: Mapping):
        return self._random.choices(list(weights), list(weights.values()))[0]

    def name(self, usual: str) -> str:
        unusual = [self.one_of(_UNUSUAL_NAMES)] if self.chance(_UNUSUAL_NAME_SHARE) else []
        numbered = f"{usual.split()[0]}_{len(self._names)}"
        name = next(x for x in (*unusual, *usual.split(), numbered) if x not in self._names)
        self._names.add(name)
        return name

    def number(self, role: Role) -> Given:
        return Given(_value(role, self._random))

    def given(self, role: Role) -> Given:
        number = self.number(role)
        if not self.chance(self.share_of_names):
            return number
        name = self.name(role.names)
        self.values[name] = _value(role, self._variant) if self._variant else number.value
        return Given(self.values[name], name)

    def entries(self, role: Role, count: int) -> list[Given]:
        """A list, in which few entries are names."""
        return [self.given(role) if self.chance(0.2) else self.number(role) for _ in range(count)]

    def sequence(self, usual: str, role: Role, first: int, last: int) -> str:
        """The name of an arbitrary sequence, whose values are given later."""
        name = usual + "x" * len(self.sequences)
        self.sequences[name] = {t: self.number(role).value for t in range(first, last + 1)}
        return name


def _value(role: Role, source: random.Random) -> Fraction:
    is_boundary = source.random() < _BOUNDARY_SHARE and role.boundary
    return Fraction(source.choices(role.boundary if is_boundary else role.ordinary)[0])
