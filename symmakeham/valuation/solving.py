"""Solving a formula backwards for one unknown: a payment, a step, a term or a rate."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import mpmath
import sympy as sp

from symmakeham.budget import within
from symmakeham.errors import InputError, NoSolutionError
from symmakeham.formula.assignment import Assignment, merged, sequences_in
from symmakeham.formula.derivation import Derivation, Displayed
from symmakeham.formula.formula import SECONDS, Formula
from symmakeham.notation.latex import words
from symmakeham.notation.nodes import named
from symmakeham.notation.reading import declared, name_of, read
from symmakeham.notation.text import text
from symmakeham.numeric.compiled import taking
from symmakeham.render import terminal
from symmakeham.render.equations import Style, formula_latex
from symmakeham.valuation import inversion, searching
from symmakeham.valuation.counting import Term


def solve(formula: Formula, equals: Any = 0, unknown: Any = None) -> "Solution":
    """The values of `unknown` at which `formula` equals `equals`.

    With numbers for all else, the unknown need not be named, and a problem with no solution
    raises `NoSolutionError`, which gives the reason.
    """
    if not isinstance(formula, Formula):
        raise InputError("solve takes a Formula, such as present_value(flow, rate).")
    target = read(equals, "The target")
    names = sorted({*formula.parameters, *map(str, target.free_symbols)})
    name = names[0] if unknown is None and len(names) == 1 else unknown and name_of(unknown)
    if name not in names:
        raise InputError(
            f"Name the unknown, as unknown=..., one of: {', '.join(names) or 'none is left'}."
        )
    x, domain = sp.Symbol(name), formula.domain | declared(equals)
    if any(
        part.base == 1 + x and not part.exp.is_number for part in formula.definition.atoms(sp.Pow)
    ):
        domain = domain.requiring(sp.Gt(x, -1, evaluate=False))  # it is a rate of growth
    plan = replace(formula.plan, domain=domain)
    solution = Solution(Formula(formula.label.name, formula.description, plan), target, x)
    if solution.is_numeric:
        _ = solution.values
    return solution


class Solution(Displayed):
    """The solutions of `equation` = `target`: `formulas` in closed form, and numeric `values`."""

    def __init__(
        self, equation: Formula, target: sp.Expr, unknown: sp.Symbol, description: str = ""
    ) -> None:
        self.equation, self.target, self.unknown = equation, target, unknown
        self.description = description or unknown.name
        self._both = sp.Tuple(equation.definition, target)
        self._symbols = sorted(self._both.free_symbols - {unknown}, key=str)
        self.parameters = tuple(symbol.name for symbol in self._symbols)
        self.is_numeric = not self.parameters and not sequences_in(self._both)

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        """The closed forms; empty if there are none."""
        return inversion.closed_forms(self.equation, self.target, self.unknown)

    @property
    def formula(self) -> Formula:
        if len(self.formulas) != 1:
            count = (
                f"{len(self.formulas)} closed forms: see .formulas"
                if self.formulas
                else "no closed form: use .evaluate or .compile"
            )
            raise NoSolutionError(f"{self.unknown} has {count}.")
        return self.formulas[0]

    @cached_property
    def _found(self) -> searching.Found:
        if not self.is_numeric:
            raise InputError(
                f"Give values for {', '.join([*self.parameters, *sequences_in(self._both)])}, "
                "with .evaluate or .subs."
            )
        search = partial(searching.search, self.equation, self.target, self.unknown)
        return within(SECONDS, search, "Solving")

    @property
    def values(self) -> tuple[Any, ...]:
        """mpmath numbers, ascending."""
        return self._found.values

    @property
    def is_complete(self) -> bool:
        """False where the values come from a scan, which could miss a pair that lie very close."""
        return self._found.is_complete

    @property
    def term(self) -> Term | None:
        """For a term: the number of full payments, and the part payment after them."""
        return self._found.term

    @property
    def derivation(self) -> Derivation:
        """That of the closed form, or else of the equation."""
        return (self.formulas[0] if len(self.formulas) == 1 else self.equation).derivation

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def _single(self) -> Any:
        if self.unknown in self.equation.domain.times and len(self.values) > 1:
            if self.values[-2] < 0 <= self.values[-1]:  # the others are before the start
                return self.values[-1]
        if len(self.values) > 1:
            listed = ", ".join(mpmath.nstr(value, 10) for value in self.values)
            raise NoSolutionError(
                f"{self.unknown} has {len(self.values)} solutions, {listed}: choose among .values."
            )
        return self.values[0]

    def __float__(self) -> float:
        return float(self._single())

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "Solution":
        given = merged(values, named)
        sequences = sequences_in(self._both)
        own = {
            name: value
            for name, value in given.items()
            if name in self.equation.parameters
            or name in sequences_in(self.equation.definition)
            or name not in (*self.parameters, *sequences)
        }
        target = Assignment.of(given, self._symbols, sequences, self.equation.domain.times).apply(
            self.target
        )
        return type(self)(self.equation.subs(own), target, self.unknown, self.description)

    def evaluate(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Any:
        """The one solution at these values, to about 25 digits."""
        given, sequences = merged(values, named), sequences_in(self._both)
        Assignment.complete(given, self._symbols, sequences)
        return self.subs({name: given[name] for name in (*self.parameters, *sequences)})._single()

    def compile(self, backend: str = "numpy") -> Any:
        """A fast function of the `parameters`. With no closed form, the unknown must be a rate."""
        rate = self.equation.plan.rate
        is_rate = rate is not None and rate.has(self.unknown)
        if len(self.formulas) == 1 and not (is_rate and inversion.orderings(self.equation)):
            return taking(self.formula.compile(backend), self.parameters)
        if self.unknown in self.equation.domain.wholes:
            raise InputError(
                f"{self.unknown} has no closed form and is not a rate, so it cannot be compiled: "
                "use .evaluate."
            )
        ratio = self.equation / self.target if self.target != 0 else self.equation + 1
        return taking(
            ratio.compile_inverse(self.unknown, target="", backend=backend), self.parameters
        )

    def _summary(self) -> str:
        numbers = " or ".join(mpmath.nstr(value, 12) for value in self.values)
        return f"{self.unknown} = {numbers}" + (f": {self.term}" if self.term else "")

    def __str__(self) -> str:
        if self.is_numeric:
            return self._summary()
        if self.formulas:
            return "\nor\n".join(map(str, self.formulas))
        equation = terminal.wrapped(f"  {text(self.target)} = ", text(self.equation.notation))
        return "\n".join(
            [
                f"{self.unknown} solves",
                equation,
                *terminal.small_print([self.equation.notation], ()),
            ]
        )

    def latex(self, **options: Any) -> str:
        if self.is_numeric:
            return Style.of(options).display(
                ["&" + words(self._summary())] if self.term else [self._numbers(options)]
            )
        if len(self.formulas) == 1:
            return self.formula.latex(**options)
        equation = self.equation
        target = self.target if self.target.is_Atom else named("P", self.target)
        return formula_latex(
            target, equation.notation, equation.derivation.conditions, Style.of(options)
        )

    def _numbers(self, options: dict[str, Any]) -> str:
        printer = Style.of(options).printer([])
        values = (printer.doprint(sp.Float(value, 12)) for value in self.values)
        return f"{printer.doprint(self.unknown)} &= " + r" \text{ or } ".join(values)
