"""Several equations in as many unknowns.

Linear equations, and ratios of linear ones such as a duration, are solved by Cramer's rule.
Otherwise each unknown in which some equation is linear is eliminated, and the last is solved for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import mpmath
import sympy as sp

from symmakeham.errors import DomainError, Error, InputError, LimitError, NoSolutionError
from symmakeham.formula.assignment import merged
from symmakeham.formula.formula import Formula
from symmakeham.formula.quantity import SIGN_DIGITS
from symmakeham.formula.working import Plan
from symmakeham.notation.kinds import (
    NameLike,
    ValueLike,
    ValuesByName,
)
from symmakeham.notation.parsing.reading import name_of, read
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import suggestion
from symmakeham.notation.symbols.nodes import settle, substitute
from symmakeham.render.displayed import Displayed
from symmakeham.render.equations import Style
from symmakeham.valuation.inversion import divides_by_zero, is_linear, linear_parts
from symmakeham.valuation.solution import Solution

MAX_UNKNOWNS = 8  # the minors of Cramer's rule double with each
_STARTS = (0.05, 1.0, 10.0, -0.02, 100.0)  # of Newton's method, for each unknown, likeliest first
_MOST_STARTS, _MOST_STEPS = 25, 40  # every pair of starts; and far more steps than success takes
_DIGITS = 40  # of the working, of which the last 10 are dropped
_NO_SINGLE_SOLUTION = (
    "The equations have no single solution: they contradict one another, or one follows from "
    "the rest."
)

SolveOne = Callable[[Formula, sp.Expr, sp.Symbol], Solution]


class Solutions(Displayed, Mapping[str, Solution]):
    """A `Solution` for each unknown of several equations, by its name.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow.from_payments(["x", "y"])
    >>> found = sm.solve([sm.present_value(flow, 0), sm.duration(flow, 0)], [4, 1.25])
    >>> float(found["x"]), float(found["y"])
    (3.0, 1.0)
    """

    def __init__(self, found: Mapping[str, Solution]) -> None:
        self._found = dict(found)

    def __getitem__(self, unknown: NameLike) -> Solution:
        name = name_of(unknown)
        if name not in self._found:
            raise _NotAnUnknown(
                f"{name} is not one of the unknowns.{suggestion(name, self._found)}"
            )
        return self._found[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def subs(self, values: ValuesByName | None = None, /, **named: ValueLike) -> Solutions:
        """Each solution, with values for some names, in a dict or as keywords.

        >>> import symmakeham as sm
        >>> flow = sm.CashFlow.from_payments(["x", "y"])
        >>> both = [sm.present_value(flow, 0), sm.duration(flow, 0)]
        >>> found = sm.solve(both, ["L", 1.25], ["x", "y"])
        >>> float(found.subs(L=4)["x"])
        3.0
        """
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
        self, values: ValuesByName | None = None, /, **named: ValueLike
    ) -> dict[str, mpmath.mpf]:
        """The number that each unknown has, given a number for every other name.

        >>> import symmakeham as sm
        >>> flow = sm.CashFlow.from_payments(["x", "y"])
        >>> both = [sm.present_value(flow, 0), sm.duration(flow, 0)]
        >>> found = sm.solve(both, ["L", 1.25], ["x", "y"])
        >>> float(found.evaluate(L=4)["x"])
        3.0
        """
        return {name: each.evaluate(values, **named) for name, each in self.items()}

    def __str__(self) -> str:
        return "\n".join(map(str, self.values()))

    def typeset(self, style: Style) -> str:
        inner = vars(replace(style, label=None, environment=None))
        return style.display([f"&{each.latex(**inner)}" for each in self.values()])


class _NotAnUnknown(InputError, KeyError):
    """A KeyError too, which is how a Mapping answers `in` and `get`."""

    __str__ = InputError.__str__


def solve_system(
    gaps: Sequence[Formula], unknowns: Sequence[sp.Symbol], solve_one: SolveOne
) -> Solutions:
    """Where every one of the `gaps` is 0. `solve_one` solves a single equation."""
    if len(unknowns) > MAX_UNKNOWNS:
        raise LimitError(f"No more than {MAX_UNKNOWNS} unknowns can be solved for at once.")
    domain = Domain()
    for gap in gaps:
        domain |= gap.domain
    given = tuple(dict.fromkeys(each for gap in gaps for each in gap.plan.given))
    rate = next((gap.plan.rate for gap in gaps if gap.plan.rate is not None), None)
    system = _System(Plan(sp.S.Zero, domain, rate, given=given), solve_one)
    values = system.solved([settle(gap.definition) for gap in gaps], list(unknowns))
    found = {x.name: system.solution(x, values[x], unknowns) for x in unknowns}
    if all(each.is_numeric for each in found.values()) and not system.is_between_dates:
        for gap in gaps:  # clearing a denominator may have let in a root that it rules out
            _check_defined(gap, found)
    return Solutions(found)


def _check_defined(gap: Formula, found: Mapping[str, Solution]) -> None:
    try:
        gap.evaluate(
            {name: each.as_expression() for name, each in found.items()}, digits=SIGN_DIGITS
        )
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
    def __init__(self, plan: Plan, solve_one: SolveOne) -> None:
        self.plan, self.solve_one = plan, solve_one
        self.is_complete, self.is_between_dates = True, False
        self.eliminated: list[sp.Symbol] = []

    def _plan_of(self, expr: sp.Expr, solved: Sequence[sp.Symbol]) -> Plan:
        domain, rate = self.plan.domain.without(*solved), self.plan.rate
        rate = None if rate is not None and rate.has(*solved) else rate
        return replace(self.plan, definition=expr, domain=domain, rate=rate)

    def formula(self, expr: sp.Expr, solved: Sequence[sp.Symbol]) -> Formula:
        return Formula("F", "equation", self._plan_of(expr, solved))

    def solution(self, x: sp.Symbol, value: sp.Expr, unknowns: Sequence[sp.Symbol]) -> Solution:
        plan = replace(self._plan_of(value, unknowns), meaning="the equations, solved")
        try:
            found = Formula(x.name, f"{x}, solved", plan).derived()
            if not found.names_left:
                found.evaluate(digits=SIGN_DIGITS)
        except DomainError as failure:
            reason = _NO_SINGLE_SOLUTION if divides_by_zero(plan, failure) else str(failure)
            raise NoSolutionError(reason) from None
        return Solution.of(found, x, self.is_complete)

    def solved(self, gaps: list[sp.Expr], unknowns: list[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        cleared = [_cleared(gap, unknowns) for gap in gaps]
        if (rows := self._coefficients(cleared, unknowns)) is not None:
            return self._by_cramer(rows, unknowns)
        if len(unknowns) == 1:
            return {unknowns[0]: self._last(gaps[0], unknowns[0])}
        for (place, gap), x in product(enumerate(cleared), unknowns):
            if self._is_linear(gap, x) and x in gap.free_symbols:
                return self._by_eliminating(x, gap, gaps[:place] + gaps[place + 1 :], unknowns)
        return self._by_newton(gaps, unknowns)

    def _by_eliminating(
        self, x: sp.Symbol, linear: sp.Expr, others: list[sp.Expr], unknowns: list[sp.Symbol]
    ) -> dict[sp.Symbol, sp.Expr]:
        slope, rest = linear_parts(linear, x)
        value = -rest / slope
        self.eliminated.append(x)
        others = [substitute(each, {x: value}) for each in others]
        found = self.solved(others, [each for each in unknowns if each != x])
        counts = (found[name] for name in found if name in self.plan.domain.counts)
        if not all(count.is_Integer for count in counts):  # a sum cannot end between dates
            value = settle(self.formula(value, [x]).closed)
            self.is_between_dates = True
        return {**found, x: substitute(value, found)}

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
        found = self.solve_one(self.formula(gap, self.eliminated), sp.S.Zero, x)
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
        if left:
            raise NoSolutionError(
                f"These equations are not linear, so they need numbers for {', '.join(left)}."
            )
        if self.plan.domain.counts & set(unknowns):
            raise NoSolutionError(
                "These equations are not linear, and an unknown counts payments: solve for "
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
