"""Each way from a call to a number, judged against the oracle."""

import ctypes
import shutil
import subprocess
import tempfile
from functools import cached_property
from pathlib import Path

import numpy as np
from sympy.core.function import AppliedUndef

import symmakeham as sm
from tests.routes import outcomes, printed
from tests.routes.cases import Case
from tests.routes.expressions import NotFinite, NotReadable, Reader
from tests.routes.outcomes import Outcome, judge, worst

_SECONDS_TO_PROVE = 5


class NotApplicable(Exception):
    """The route does not lead anywhere in this case."""


class Subject:
    """What the call of a case returns, a Formula or a Solution, and what routes share of it."""

    def __init__(self, case: Case) -> None:
        self.case, self.point = case, case.points[0]
        self.result = eval(case.code, {"sm": sm})
        self.is_solution = isinstance(self.result, sm.Solution)

    @cached_property
    def sequences(self) -> dict:
        """Those that have not dropped out."""
        given = self.case.given_sequences
        if self.is_solution:
            return given
        used = {each.name for each in self.result.definition.atoms(AppliedUndef)}
        return {name: entries for name, entries in given.items() if name in used}

    @cached_property
    def compilable(self):
        return self.result.subs(self.sequences) if self.sequences else self.result

    @cached_property
    def on_numpy(self):
        return self.compilable.compile()

    def numbers(self, names, row: int = 0) -> dict:
        return {name: self.case.points[row].numbers[name] for name in names}

    def formula(self, result):
        if not self.is_solution:
            return result
        if len(result.formulas) != 1:
            raise NotApplicable("the solution has no single closed form")
        return result.formula

    def formula_that_holds(self):
        formula = self.formula(self.result)
        try:
            holds = all(map(self.reader().holds, formula.conditions))
        except NotFinite:
            holds = False
        if not holds:
            raise NotApplicable("a condition fails")
        return formula

    def reader(self, legend: dict | None = None) -> Reader:
        return Reader({**self.point.values, **(legend or {})}, self.case.sequences)

    @property
    def exact_tolerance(self) -> float:
        """For results that promise 30 digits, unless a rate in them was solved for."""
        has_solved = self.is_solution or "constant_yield" in self.case.code
        return outcomes.SOLVED if has_solved else outcomes.THIRTY_DIGITS


def call(subject: Subject) -> Outcome:
    """The call itself, which has returned by now."""
    return Outcome(outcomes.RIGHT)


def evaluate(subject: Subject) -> Outcome:
    got = subject.result.evaluate({**subject.point.numbers, **subject.sequences})
    return judge(got, subject.point, subject.exact_tolerance)


def expr(subject: Subject) -> Outcome:
    got = subject.reader().fraction(subject.formula_that_holds().expr)
    return judge(got, subject.point, subject.exact_tolerance)


def subs(subject: Subject) -> Outcome:
    values = {**subject.numbers(subject.result.parameters), **subject.sequences}
    return judge(float(subject.result.subs(values)), subject.point, outcomes.ONE_FLOAT)


def text(subject: Subject) -> Outcome:
    formula = subject.formula_that_holds()
    shown = str(formula)
    if "..." in shown or "…" in shown:
        raise NotApplicable("terms are left out in print")
    if " on is [" in " ".join(shown.split()):
        raise NotApplicable("a list is printed by name, with rounded entries")
    read = printed.read(shown, list(subject.case.sequences))
    if clashes := set(read.legend) & set(formula.parameters):
        return Outcome(outcomes.WRONG, f"the legend gives {min(clashes)} a second meaning")
    reader = subject.reader(read.legend)
    tolerance = outcomes.TWELVE_DIGITS if read.is_rounded else subject.exact_tolerance
    found = [judge(reader.fraction(read.formula), subject.point, tolerance)]
    if read.approximation is not None:
        found.append(judge(reader.fraction(read.approximation), subject.point, outcomes.TEN_DIGITS))
    return worst(found)


def _each_row(subject: Subject, got) -> Outcome:
    pairs = enumerate(zip(got, subject.case.points, strict=True))
    return worst([judge(float(x), point, outcomes.COMPILED, row) for row, (x, point) in pairs])


def _rows(subject: Subject, names) -> list[dict]:
    return [subject.numbers(names, row) for row in range(len(subject.case.points))]


def _on_arrays(subject: Subject, function) -> Outcome:
    names = subject.compilable.parameters
    if not names:
        raise NotApplicable("there is no name to give an array")
    rows = _rows(subject, names)
    columns = {name: np.array([row[name] for row in rows]) for name in names}
    return _each_row(subject, function(**columns))


def numpy_scalars(subject: Subject) -> Outcome:
    rows = _rows(subject, subject.compilable.parameters)
    return _each_row(subject, [subject.on_numpy(**row) for row in rows])


def numpy_arrays(subject: Subject) -> Outcome:
    return _on_arrays(subject, subject.on_numpy)


def numba(subject: Subject) -> Outcome:
    return _on_arrays(subject, subject.compilable.compile("numba"))


def c(subject: Subject) -> Outcome:
    if shutil.which("gcc") is None:
        raise NotApplicable("gcc is not installed")
    formula = subject.formula(subject.compilable)
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(folder, "formula.c"), Path(folder, "formula.so")
        source.write_text(formula.source("c", name="formula"))
        command = ["gcc", "-std=c99", "-O2", "-shared", "-fPIC", source, "-o", library, "-lm"]
        built = subprocess.run(command, capture_output=True, text=True)
        if built.returncode:
            return Outcome(outcomes.TRACEBACK, f"gcc: {built.stderr[:300]}")
        function = ctypes.CDLL(str(library)).formula
    function.argtypes = [ctypes.c_double] * len(formula.parameters)
    function.restype = ctypes.c_double
    rows = _rows(subject, formula.parameters)
    return _each_row(subject, [function(*row.values()) for row in rows])


def proof(subject: Subject) -> Outcome:
    derivation = subject.result.derivation
    verdict = derivation.check(seconds=_SECONDS_TO_PROVE)
    if verdict.status == "refuted":
        return Outcome(outcomes.WRONG, f"step {verdict.step} is refuted: {verdict.counterexample}")
    if verdict.status == "proved":
        return Outcome(outcomes.RIGHT)
    if len(derivation) < 2:
        raise NotApplicable("there is no step to prove")
    return Outcome(outcomes.UNDECIDED, str(verdict.reason))


ROUTES = {
    route.__name__: route
    for route in (call, evaluate, expr, subs, text, numpy_scalars, numpy_arrays, c, proof, numba)
}
COMPILED = ("numpy_scalars", "numpy_arrays", "c", "numba")


def follow(name: str, subject: Subject) -> Outcome:
    try:
        return ROUTES[name](subject)
    except (NotApplicable, NotReadable) as reason:
        return Outcome(outcomes.NOT_APPLICABLE, str(reason))
    except NotFinite as reason:
        return Outcome(outcomes.NAN, f"its conditions hold, but {reason}")
