"""The solutions of one equation in one unknown."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import mpmath
import sympy as sp

from symmakeham.budget import within
from symmakeham.errors import InputError, NoSolutionError
from symmakeham.formula.assignment import Assignment, merged, sequences_in
from symmakeham.formula.compiling import Backend
from symmakeham.formula.derivation import Derivation
from symmakeham.formula.display import as_latex
from symmakeham.formula.formula import Arithmetic, Formula
from symmakeham.formula.numbers import AsNumber
from symmakeham.formula.quantity import SECONDS
from symmakeham.formula.working import Plan
from symmakeham.notation.kinds import (
    ValueLike,
    ValuesByName,
)
from symmakeham.notation.printing.prose import words
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.nodes import named
from symmakeham.numeric.reference.printing import shown_to
from symmakeham.numeric.runtime.compiled import CompiledFunction, taking
from symmakeham.numeric.runtime.inverse import CompiledInverse
from symmakeham.render import terminal
from symmakeham.render.displayed import Displayed
from symmakeham.render.equations import Style, formula_latex
from symmakeham.valuation import inversion, searching
from symmakeham.valuation.counting import Term

_DIGITS = 25  # to which a root is known
_SHOWN_DIGITS = 12
_INTERNAL = (
    *("of", "only_value", "is_numeric", "names_left", "domain", "number", "excess_over"),
    *("as_formula", "as_expression", "as_value"),
)


class Solution(Arithmetic, AsNumber, Displayed, internal=_INTERNAL):
    """What `solve` gives: `formulas` in closed form, and `values` if no name is left.

    equation: the Formula that was solved.
    target: what it must equal.
    unknown: the symbol that was solved for.
    description: what that is, in words.

    `parameters` are the other names. With one value, a Solution works as a number, in arithmetic
    and as the input of another call.

    >>> import symmakeham as sm
    >>> payment = sm.solve(sm.present_value(sm.CashFlow("P", 2), "10%"), "L", "P")
    >>> payment.parameters, payment.expr, float(payment.subs(L=210))
    (('L',), 121*L/210, 121.0)
    """

    def __init__(
        self, equation: Formula, target: sp.Expr, unknown: sp.Symbol, description: str = ""
    ) -> None:
        self.equation, self.target, self.unknown = equation, target, unknown
        self.description = description or unknown.name
        self._both = sp.Tuple(equation.definition, target)
        self._symbols = sorted(self._both.free_symbols - {unknown}, key=str)
        self.parameters = tuple(symbol.name for symbol in self._symbols)
        self.is_numeric = not self.parameters and not sequences_in(self._both)

    @classmethod
    def of(cls, found: Formula, unknown: sp.Symbol, is_complete: bool) -> Solution:
        """For the toolkit's own use: an unknown that other equations have given already."""
        plan = replace(found.plan, definition=unknown - found.definition)
        solution = cls(Formula("F", "equation", plan), sp.S.Zero, unknown)
        solution.formulas = (found,)
        if solution.is_numeric:
            solution._found = replace(solution._found, is_complete=is_complete)
        return solution

    @cached_property
    def formulas(self) -> tuple[Formula, ...]:
        """The closed forms; empty if there are none."""
        return inversion.closed_forms(self.equation, self.target, self.unknown)

    @property
    def formula(self) -> Formula:
        """The one closed form. It is a NoSolutionError if there are several, or none."""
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
    def values(self) -> tuple[mpmath.mpf, ...]:
        """Every solution, as mpmath numbers in ascending order. No name may be left."""
        return tuple(shown_to(value._mpf_, 0, rounded=False) for value in self._found.values)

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
        """The derivation of the closed form, or else of the equation."""
        return (self.formulas[0] if len(self.formulas) == 1 else self.equation).derivation

    def __iter__(self) -> Iterator[mpmath.mpf]:
        return iter(self.values)

    def only_value(self) -> mpmath.mpf:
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
        return float(self.only_value())

    @property
    def names_left(self) -> tuple[str, ...]:
        return (*self.parameters, *sequences_in(self._both))

    def as_formula(self) -> Formula:
        """The closed form; or, for a root that is found by search, that number to 25 digits."""
        is_linear = inversion.linear_solution(self.equation, self.target, self.unknown) is not None
        if is_linear or not self.is_numeric:
            return self.formula
        root = sp.Rational(mpmath.nstr(self.only_value(), _DIGITS))
        return Formula(self.unknown.name, self.description, Plan(root, Domain()))

    def as_expression(self) -> sp.Expr:
        return self.as_formula().as_expression()

    def as_value(self) -> sp.Expr:
        return self.as_formula().as_value()

    @property
    def domain(self) -> Domain:
        return self.as_formula().domain

    @property
    def expr(self) -> sp.Expr:
        """The one closed form in plain SymPy; or, for a root found by search, its 25 digits."""
        return self.as_formula().expr

    def _sympy_(self) -> sp.Expr:
        return self.expr

    def _latex(self, printer: object) -> str:
        return self.as_formula()._latex(printer)

    def number(self, digits: int) -> mpmath.mpf:
        return self.as_formula().number(digits)

    def excess_over(self, other: object) -> mpmath.mpf:
        return self.as_formula().excess_over(other)

    def subs(self, values: ValuesByName | None = None, /, **named: ValueLike) -> Solution:
        """The same problem, with values for some of its names, in a dict or as keywords.

        >>> import symmakeham as sm
        >>> rate = sm.solve(sm.present_value(sm.CashFlow(121), "i"), "L", "i")
        >>> float(rate.subs(n=2, L=210))
        0.1
        """
        given = merged(values, named)
        sequences = sequences_in(self._both)
        own = {
            name: value
            for name, value in given.items()
            if name in self.equation.parameters
            or name in sequences_in(self.equation.definition)
            or name not in (*self.parameters, *sequences)
        }
        assignment = Assignment.of(given, self._symbols, sequences, self.equation.domain.times)
        target = assignment.apply(self.target)
        return type(self)(self.equation.subs(own), target, self.unknown, self.description)

    def evaluate(self, values: ValuesByName | None = None, /, **named: ValueLike) -> mpmath.mpf:
        """The one solution, to about 25 digits, given a number for each of the `parameters`.

        >>> import symmakeham as sm
        >>> rate = sm.solve(sm.present_value(sm.CashFlow(121), "i"), "L", "i")
        >>> float(rate.evaluate(n=2, L=210))
        0.1
        """
        given, sequences = merged(values, named), sequences_in(self._both)
        Assignment.complete(given, self._symbols, sequences)
        return self.subs(
            {name: given[name] for name in (*self.parameters, *sequences)}
        ).only_value()

    def compile(self, backend: Backend = "numpy") -> CompiledFunction | CompiledInverse:
        """A fast function of the `parameters`. With no closed form, the unknown must be a rate.

        backend: "numpy", or "numba", which needs the extra `fast`.

        >>> import symmakeham as sm
        >>> rate = sm.solve(sm.present_value(sm.CashFlow(121), "i"), "L", "i")
        >>> round(float(rate.compile()(n=2, L=210)), 9)
        0.1
        """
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
        numbers = " or ".join(mpmath.nstr(value, _SHOWN_DIGITS) for value in self.values)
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

    def typeset(self, style: Style) -> str:
        if self.is_numeric:
            row = "&" + words(self._summary()) if self.term else self._numbers(style)
            return style.display([row])
        if len(self.formulas) == 1:
            return as_latex(self.formula, style)
        equation = self.equation
        target = self.target if self.target.is_Atom else named("P", self.target)
        return formula_latex(target, equation.notation, equation.derivation.conditions, style)

    def _numbers(self, style: Style) -> str:
        printer = style.printer([])
        values = (printer.doprint(sp.Float(value, _SHOWN_DIGITS)) for value in self.values)
        return f"{printer.doprint(self.unknown)} &= " + r" \text{ or } ".join(values)
