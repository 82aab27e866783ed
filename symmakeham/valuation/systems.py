"""Several equations in as many unknowns.

Linear equations, and ratios of linear ones such as a duration, are solved by Cramer's rule.
Otherwise each unknown in which some equation is linear is eliminated, and the last is solved for.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import mpmath
import sympy as sp

from symmakeham.errors import DomainError, Error, InputError, LimitError, NoSolutionError
from symmakeham.formula.assignment import merged
from symmakeham.formula.derivation import Displayed
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.notation.parsing.reading import name_of, read
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import suggestion
from symmakeham.notation.symbols.nodes import settle, substitute
from symmakeham.render.equations import Style
from symmakeham.valuation.inversion import is_linear, linear_parts
from symmakeham.valuation.solution import Solution

MAX_UNKNOWNS = 8
_STARTS = (0.05, 1.0, 10.0, -0.02, 100.0)  # of Newton's method, for each unknown
_MOST_STARTS, _MOST_STEPS = 25, 40
_DIGITS = 40
_NO_SINGLE_SOLUTION = (
    "The equations have no single solution: they contradict one another, or one follows from "
    "the rest."
)

SolveOne = Callable[[Formula, sp.Expr, sp.Symbol], Solution]


class Solutions(Displayed, Mapping[str, Solution]):
    """A `Solution` for each unknown, by its name."""

    def __init__(self, found: Mapping[str, Solution]) -> None:
        self._found = dict(found)

    def __getitem__(self, unknown: object) -> Solution:
        name = name_of(unknown)
        if name not in self._found:
            raise _Unknown(f"{name} is not one of the unknowns.{suggestion(name, self._found)}")
        return self._found[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def subs(self, values: Mapping[str, object] | None = None, /, **named: object) -> "Solutions":
        """Each solution, with numbers or expressions for some names."""
        given = merged(values, named)
        for name in given.keys() - {x for each in self.values() for x in each.names_left}:
            raise InputError(f"{name} is not a parameter of these solutions.")
        return Solutions(
            {
                name: each.subs({x: given[x] for x in each.names_left if x in given})
                for name, each in self.items()
            }
        )

    def evaluate(
        self, values: Mapping[str, object] | None = None, /, **named: object
    ) -> dict[str, mpmath.mpf]:
        """The number that each unknown has at these values."""
        return {name: each.evaluate(values, **named) for name, each in self.items()}

    def __str__(self) -> str:
        return "\n".join(map(str, self.values()))

    def latex(self, **options: object) -> str:
        inner = {**options, "label": None, "environment": None}
        return Style.of(options).display([f"&{each.latex(**inner)}" for each in self.values()])


class _Unknown(InputError, KeyError):
    __str__ = InputError.__str__


def solve_system(
    gaps: Sequence[Formula], unknowns: Sequence[sp.Symbol], one: SolveOne
) -> Solutions:
    """Where every one of the `gaps` is 0. `one` solves a single equation."""
    if len(unknowns) > MAX_UNKNOWNS:
        raise LimitError(f"No more than {MAX_UNKNOWNS} unknowns can be solved for at once.")
    domain = Domain()
    for gap in gaps:
        domain |= gap.domain
    given = tuple(dict.fromkeys(each for gap in gaps for each in gap.plan.given))
    rate = next((gap.plan.rate for gap in gaps if gap.plan.rate is not None), None)
    system = _System(Plan(sp.S.Zero, domain, rate, given=given), one)
    values = system.solved([settle(gap.definition) for gap in gaps], list(unknowns))
    found = {x.name: system.solution(x, values[x], unknowns) for x in unknowns}
    if all(each.is_numeric for each in found.values()) and not system.is_between_dates:
        for gap in gaps:  # clearing a denominator may have let in a root that it rules out
            _check_defined(gap, found)
    return Solutions(found)


def _check_defined(gap: Formula, found: Mapping[str, Solution]) -> None:
    try:
        gap.evaluate({name: each.as_expression() for name, each in found.items()}, digits=5)
    except DomainError as failure:
        raise NoSolutionError(f"The only candidate is no solution. {failure}") from None


def _cleared(gap: sp.Expr, unknowns: Sequence[sp.Symbol]) -> sp.Expr:
    """`gap` times the divisor in it that holds an unknown, if it has just one."""
    terms = sp.Add.make_args(sp.expand_mul(gap, deep=False) if gap.is_Mul else gap)
    divisors = {
        part.base
        for term in terms
        for part in sp.Mul.make_args(term)
        if part.is_Pow and part.exp == -1 and part.base.free_symbols & set(unknowns)
    }
    if len(divisors) != 1:
        return gap
    [divisor] = divisors
    return sp.Add(*(term * divisor for term in terms))


class _System:
    def __init__(self, plan: Plan, one: SolveOne) -> None:
        self.plan, self.one = plan, one
        self.is_complete, self.is_between_dates = True, False
        self.eliminated: list[sp.Symbol] = []

    def formula(self, expr: sp.Expr, solved: Sequence[sp.Symbol] = ()) -> Formula:
        domain, rate = self.plan.domain.without(*solved), self.plan.rate
        rate = None if rate is not None and rate.has(*solved) else rate
        return Formula(
            "F", "equation", replace(self.plan, definition=expr, domain=domain, rate=rate)
        )

    def solution(self, x: sp.Symbol, value: sp.Expr, unknowns: Sequence[sp.Symbol]) -> Solution:
        try:
            plan = replace(self.formula(value, unknowns).plan, meaning="the equations, solved")
            found = Formula(x.name, f"{x}, solved", plan).derived()
            if not found.names_left:
                found.evaluate(digits=5)
        except DomainError as failure:
            is_singular = "zero" in str(failure)
            raise NoSolutionError(_NO_SINGLE_SOLUTION if is_singular else str(failure)) from None
        return Solution.of(found, x, self.is_complete)

    def solved(self, gaps: list[sp.Expr], unknowns: list[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        cleared = [_cleared(gap, unknowns) for gap in gaps]
        if (rows := self._coefficients(cleared, unknowns)) is not None:
            return self._by_cramer(rows, unknowns)
        if len(unknowns) == 1:
            return {unknowns[0]: self._last(gaps[0], unknowns[0])}
        for (place, gap), x in product(enumerate(cleared), unknowns):
            if self._is_linear(gap, x) and x in gap.free_symbols:
                slope, rest = linear_parts(gap, x)
                self.eliminated.append(x)
                others = [
                    substitute(each, {x: -rest / slope})
                    for each in gaps[:place] + gaps[place + 1 :]
                ]
                found = self.solved(others, [each for each in unknowns if each != x])
                value = -rest / slope
                if any(x in self.plan.domain.counts and not k.is_Integer for x, k in found.items()):
                    value = settle(
                        self.formula(value, [x]).closed
                    )  # a sum cannot end between dates
                    self.is_between_dates = True
                return {**found, x: substitute(value, found)}
        return self._by_newton(gaps, unknowns)

    def _is_linear(self, gap: sp.Expr, x: sp.Symbol) -> bool:
        return x not in self.plan.domain.counts and is_linear(gap, x)

    def _coefficients(
        self, gaps: list[sp.Expr], unknowns: list[sp.Symbol]
    ) -> list[list[sp.Expr]] | None:
        """The rows of the augmented matrix, if the equations are linear."""
        rows = []
        for gap in gaps:
            row = []
            for x in unknowns:
                if not self._is_linear(gap, x):
                    return None
                slope, gap = linear_parts(gap, x)
                row.append(slope)
            if sp.Tuple(*row).free_symbols & set(unknowns):
                return None
            rows.append([*row, -gap])
        return rows

    def _by_cramer(
        self, rows: list[list[sp.Expr]], unknowns: list[sp.Symbol]
    ) -> dict[sp.Symbol, sp.Expr]:
        size = len(unknowns)
        minors: dict[tuple[int, ...], sp.Expr] = {(): sp.S.One}

        def minor(columns: tuple[int, ...]) -> sp.Expr:
            if columns not in minors:
                row = rows[size - len(columns)]
                minors[columns] = sp.Add(
                    *(
                        (-1) ** k * row[column] * minor(columns[:k] + columns[k + 1 :])
                        for k, column in enumerate(columns)
                        if row[column] != 0
                    )
                )
            return minors[columns]

        if (determinant := minor(tuple(range(size)))) == 0:
            raise NoSolutionError(_NO_SINGLE_SOLUTION)
        return {
            x: minor((*range(k), size, *range(k + 1, size))) / determinant
            for k, x in enumerate(unknowns)
        }

    def _last(self, gap: sp.Expr, x: sp.Symbol) -> sp.Expr:
        found = self.one(self.formula(gap, self.eliminated), sp.S.Zero, x)
        if found.is_numeric:
            self.is_complete = found.is_complete
            if len(found.values) > 1 and x not in self.plan.domain.times:
                listed = ", ".join(mpmath.nstr(value, 10) for value in found.values)
                raise NoSolutionError(
                    f"{x} has {len(found.values)} solutions, {listed}: put one in with .subs, and "
                    "solve for the rest."
                )
        return found.as_expression()

    def _by_newton(
        self, gaps: list[sp.Expr], unknowns: list[sp.Symbol]
    ) -> dict[sp.Symbol, sp.Expr]:
        formulas = [self.formula(gap, self.eliminated) for gap in gaps]
        left = sorted(
            {name for each in formulas for name in each.names_left} - set(map(str, unknowns))
        )
        if left or self.plan.domain.counts & set(unknowns):
            raise NoSolutionError(
                f"These equations are not linear, so they need numbers for {', '.join(left)}."
                if left
                else "These equations are not linear, and an unknown counts payments: solve for "
                "the others at each count."
            )
        self.is_complete = False
        starts = sorted(
            product(_STARTS, repeat=len(unknowns)), key=lambda x: sum(map(_STARTS.index, x))
        )
        for start in starts[:_MOST_STARTS]:
            if (root := _newton(formulas, unknowns, start)) is not None:
                return dict(zip(unknowns, root, strict=True))
        raise NoSolutionError("No solution was found by Newton's method; there may be none.")


def _newton(
    formulas: Sequence[Formula], unknowns: Sequence[sp.Symbol], start: Sequence[float]
) -> list[sp.Expr] | None:
    def gaps(*point: mpmath.mpf) -> list[mpmath.mpf]:
        values = {x.name: read(each) for x, each in zip(unknowns, point, strict=True)}
        return [mpmath.mpf(each.evaluate(values, digits=mpmath.mp.dps)) for each in formulas]

    try:
        with mpmath.workdps(_DIGITS):
            root = mpmath.findroot(
                gaps, start, tol=10.0 ** (10 - 2 * _DIGITS), maxsteps=_MOST_STEPS
            )
            return [sp.Rational(mpmath.nstr(each, _DIGITS - 10)) for each in root]
    except (Error, ValueError, ZeroDivisionError, TypeError):
        return None
