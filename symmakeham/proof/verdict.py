"""The outcome of a check."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Final, Literal, TypeAlias

import sympy as sp

from symmakeham.errors import InputError
from symmakeham.facade import Facade
from symmakeham.notation.parsing.reading import name_of
from symmakeham.notation.printing.latex import Printer
from symmakeham.notation.printing.prose import words
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import being_whole
from symmakeham.notation.symbols.nodes import unnest
from symmakeham.proof.checker.replay import Theorem
from symmakeham.proof.stating.elaboration import Claim
from symmakeham.proof.stating.showing import Shown

Status: TypeAlias = Literal["proved", "refuted", "undecided", "cited"]  # the last in proof files
PROVED: Final = "proved"
REFUTED: Final = "refuted"
UNDECIDED: Final = "undecided"
Phrase = list[str | sp.Basic]  # prose and mathematics, in reading order
_LONGEST_SHOWN = 90  # operations; a longer leftover tells a reader nothing
_SHOWN_VALUES = 30  # of a counterexample, in print
_SHOWN_DIGITS = 12  # a longer number is printed as a decimal
_ALIKE_CHARACTERS = 8  # sides that start with as many alike are printed with their difference


@dataclass(frozen=True, eq=False)
class Counterexample(Mapping[sp.Expr, sp.Expr], Facade, internal=("phrase", "rest_is_zero")):
    """A point that meets every hypothesis, at which the claim fails. It maps names to values.

    point: the value of each name, and of each entry of a sequence that the claim reads.
    lhs, rhs: the two sides there, exact if they are rational.
    elsewhere: the value of the sequences wherever none is listed, or None if it does not matter.
    sequences: each sequence in full, by name, unless a recurrence gives it.

    >>> import symmakeham as sm
    >>> example = sm.prove("(1 + r)^2", "1 + 2*r").counterexample
    >>> print(example)
    At r = 1/2, the left side is 9/4 and the right side is 2.
    >>> example["r"], example.lhs - example.rhs
    (1/2, 1/4)
    """

    point: dict[sp.Expr, sp.Expr]
    lhs: sp.Expr
    rhs: sp.Expr
    rest_is_zero: bool = False  # `elsewhere` is 0
    elsewhere: sp.Expr | None = None
    sequences: dict[str, sp.Lambda] = field(default_factory=dict)

    def __getitem__(self, key: str | sp.Expr) -> sp.Expr:
        """The value of a name, as "r", or of an entry, as "C(1)"."""
        for known, value in self.point.items():
            if str(known) in (str(key), name_of(key)):
                return value
        raise KeyError(key)

    def __iter__(self) -> Iterator[sp.Expr]:
        return iter(self.point)

    def __len__(self) -> int:
        return len(self.point)

    def __bool__(self) -> bool:
        return True

    def phrase(self) -> Phrase:
        """The point and the sides, as one sentence."""
        parts: Phrase = []
        for key, value in list(self.point.items())[:_SHOWN_VALUES]:
            parts += [", " if parts else "At ", sp.Eq(key, _short(value), evaluate=False)]
        if len(self.point) > _SHOWN_VALUES:
            parts += [f" and {len(self.point) - _SHOWN_VALUES} more values"]
        if self.elsewhere is not None:
            parts += [", and ", self.elsewhere, " elsewhere"]
        left, right = _short(self.lhs), _short(self.rhs)
        parts += [", the left side is " if parts else "The left side is ", left]
        parts += [" and the right side is ", right]
        look_alike = str(left)[:_ALIKE_CHARACTERS] == str(right)[:_ALIKE_CHARACTERS]
        if self.lhs != self.rhs and (left.is_Float or look_alike):
            parts += [", a difference of ", _short(self.lhs - self.rhs)]
        return [*parts, "."]

    def __str__(self) -> str:
        return as_text(self.phrase())


def _short(value: sp.Expr) -> sp.Expr:
    is_long = value.is_Rational and max(abs(value.p), value.q) > 10**_SHOWN_DIGITS
    return value.evalf(_SHOWN_DIGITS) if is_long or value.is_Float else value


@dataclass(frozen=True, repr=False)
class Argument(Facade, internal=("lines",)):
    """Why an inequality holds, for a reader. Each line is indented under the one that it supports.

    >>> import symmakeham as sm
    >>> sm.prove("log(1 + r) < r", given=["r > 0"]).argument
    Left minus right is log(1 + r) - r.
      r - log(1 + r) > 0 by its slope in r.
        It is 0 at r = 0.
        The derivative of that is r/(1 + r) > 0.
    """

    lines: tuple[tuple[int, Phrase], ...]

    def __str__(self) -> str:
        return "\n".join("  " * depth + as_text(phrase) for depth, phrase in self.lines)

    __repr__ = __str__

    def latex(self) -> str:
        r"""The lines as a LaTeX array, for use in math mode.

        >>> import symmakeham as sm
        >>> sm.prove("x^2 + 1 > 0").argument.latex()[:16]
        '\\begin{array}{l}'
        """
        rows = (r"\quad " * depth + as_latex(phrase) for depth, phrase in self.lines)
        return r"\begin{array}{l} " + r" \\[1ex] ".join(rows) + r" \end{array}"

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle{self.latex()}$"


@dataclass(frozen=True, repr=False)
class Verdict(Facade, internal=("claim", "details", "headline", "theorem")):
    """What `prove` decided about a claim. It is true only if the claim is proved.

    status: "proved", "refuted" or "undecided".
    conditions: the relations that a proof assumes, beyond the hypotheses.
    counterexample: a point at which a refuted claim fails.
    leftover: what remains of lhs - rhs, if the claim is not proved and that is short.
    numbers_agree: True if an undecided claim held at every point tried, and else None.
    reason: why it is undecided.
    step: the number of the first step that fails, in a chain.
    domain: in words, what else a proof leaned on that a reader may not expect.
    argument: why a proved inequality holds.

    >>> import symmakeham as sm
    >>> verdict = sm.prove("(x^2 - 1)/(x - 1)", "x + 1")
    >>> bool(verdict), verdict.conditions
    (True, (Ne(x, 1),))
    >>> sm.prove("(1 + r)^2", "1 + 2*r").leftover
    r**2
    >>> sm.prove("p*(1 - p) <= 0").domain
    ('p is a positive integer',)
    """

    status: Status
    conditions: tuple[sp.Basic, ...] = ()
    counterexample: Counterexample | None = None
    leftover: sp.Expr | None = None
    numbers_agree: bool | None = None
    reason: str = ""
    step: int | None = None
    domain: tuple[str, ...] = ()
    theorem: Theorem | None = field(default=None, compare=False)
    claim: Claim | None = field(default=None, compare=False)
    argument: Argument | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.status == PROVED and type(self.theorem) is not Theorem:
            raise InputError('Only the checker makes a "proved": call prove.')

    @property
    def statement(self) -> str:
        """The claim as it was read, with every domain and quantifier written out.

        >>> import symmakeham as sm
        >>> print(sm.prove("n*x >= x", given="x > 0").statement)
        for every integer n, real x
        given n >= 1
        given x > 0
        n*x >= x
        """
        if self.claim is None:
            return ""
        lines = [Shown(self.claim.bound_names).statement(self.claim.statement)]
        return "\n".join(lines + [f"where {x.words}" for x in self.claim.remarks if not x.facts])

    def __bool__(self) -> bool:
        return self.status == PROVED

    def details(self) -> list[Phrase]:
        """A sentence for each thing that is known beyond the status."""
        lines: list[Phrase] = []
        if self.conditions:
            lines.append(["Provided that ", *listing(self.conditions), "."])
        if self.domain:
            lines.append(_with_names(f"Here {in_a_list(self.domain)}."))
        if self.reason:
            lines.append([f"{self.reason[0].upper()}{self.reason[1:].rstrip('.')}."])
        if self.counterexample is not None:
            lines.append(self.counterexample.phrase())
        if self.leftover is not None and sp.count_ops(self.leftover) <= _LONGEST_SHOWN:
            lines.append(["Left minus right is ", self.leftover, "."])
        if self.status == UNDECIDED and self.numbers_agree:
            lines.append(["It holds at every point tried, which is no proof."])
        return lines

    def headline(self) -> str:
        """The status, with the step that fails."""
        return self.status if self.step is None else f"{self.status} at step {self.step}"

    def __str__(self) -> str:
        return "\n".join([self.headline(), *("  " + as_text(line) for line in self.details())])

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        lines = [rf"\textbf{{{self.headline()}}}", *map(as_latex, self.details())]
        return r"$\displaystyle\begin{array}{l} " + r" \\ ".join(lines) + r" \end{array}$"


def in_a_list(phrases: tuple[str, ...]) -> str:
    *first, last = phrases
    return f"{', '.join(first)} and {last}" if first else last


def _with_names(sentence: str) -> Phrase:
    """With the name that each remark is about as a symbol, so that it is typeset as one."""
    parts = re.split(r"(\w+)(?= is | goes | holds )", sentence)
    return [sp.Symbol(part) if place % 2 else part for place, part in enumerate(parts)]


def listing(conditions: tuple[sp.Basic, ...]) -> Phrase:
    """The conditions in words, with commas between."""
    parts: Phrase = []
    for condition in conditions:
        if parts:
            parts.append(", ")
        if isinstance(condition, sp.Lt) and condition.rhs == sp.oo:
            inside = condition.lhs.args[0]
            is_series = isinstance(inside, (sp.Sum, sp.Product, sp.Integral))
            parts += [inside, " converges" if is_series else " exists"]
        elif isinstance(condition, sp.Eq) and condition == being_whole(condition.rhs):
            parts += [condition.rhs, " whole"]
        elif isinstance(condition, sp.Eq) and condition.rhs == 0:
            parts += _for_every(condition.lhs) or [condition]
        else:
            parts.append(condition)
    return parts


def _for_every(failures: sp.Expr) -> Phrase | None:
    """In words, that a sum which counts the failures of a relation is 0."""
    if isinstance(failures, sp.Piecewise):
        is_count = [value for value, _ in failures.args] == [0, 1]
        return [failures.args[0][1]] if is_count and failures.args[1][1] == sp.true else None
    if not isinstance(failures, sp.Sum):
        return None
    body, index, first, last = unnest(failures)
    if (inner := _for_every(body)) is None:
        return None
    inner += [" for every integer ", index]
    if first != -sp.oo:
        inner += [" from ", first]
    return inner if last == sp.oo else [*inner, " up to ", last]


def as_text(phrase: Phrase) -> str:
    return "".join(part if isinstance(part, str) else text(part) for part in phrase)


def as_latex(phrase: Phrase) -> str:
    printer = Printer(part for part in phrase if not isinstance(part, str))
    return " ".join(words(p) if isinstance(p, str) else printer.doprint(p) for p in phrase)
