"""The result of every derivation."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, overload

import mpmath
import numpy as np
import sympy as sp

from symmakeham.algebra.summation import OPERATORS
from symmakeham.budget import within
from symmakeham.errors import InputError
from symmakeham.formula.assignment import merged
from symmakeham.formula.calculus import order_of, orders_of
from symmakeham.formula.compiling import Backend, Language, compiled, compiled_inverse, source_of
from symmakeham.formula.display import as_latex, as_text, shown_form
from symmakeham.formula.forms import alternatives, in_terms_of, read_symbol
from symmakeham.formula.limits import Limits
from symmakeham.formula.numbers import AsNumber
from symmakeham.formula.quantity import SECONDS, SIGN_DIGITS, Quantity
from symmakeham.formula.substitution import substituted
from symmakeham.formula.verification import Checked, Report, verify
from symmakeham.formula.working import Plan
from symmakeham.notation.kinds import (
    ExprLike,
    NameLike,
    ValueLike,
    ValuesByName,
    WholeLike,
)
from symmakeham.notation.parsing.reading import declared, name_of, one_or_many, read
from symmakeham.notation.printing.latex import latex
from symmakeham.notation.symbols.names import suggestion
from symmakeham.notation.symbols.nodes import power
from symmakeham.numeric.excel.formula import ExcelFormula
from symmakeham.numeric.runtime.compiled import CompiledFunction
from symmakeham.numeric.runtime.inverse import CompiledInverse
from symmakeham.render.displayed import Displayed
from symmakeham.render.equations import Style


def _arithmetic(
    operation: Callable[[sp.Expr, sp.Expr], sp.Expr], swapped: bool = False
) -> Callable[[Arithmetic, object], Formula]:
    def apply(self: Arithmetic, other: object) -> Formula:
        is_array = isinstance(other, np.ndarray) and other.ndim > 0
        if is_array or hasattr(other, "legs"):  # an array or a cash flow scales itself
            return NotImplemented
        own = self.as_formula()
        other = other.as_formula() if isinstance(other, Arithmetic) else other
        value = other.definition if isinstance(other, Formula) else read(other)
        sides = (value, own.definition) if swapped else (own.definition, value)
        plan = Plan(operation(*sides), own.domain | declared(other), own.plan.rate)
        given = own.plan.given + (other.plan.given if isinstance(other, Formula) else ())
        return Formula("F", "formula", replace(plan, given=given))

    return apply


def _raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """SymPy would make the square root of a square the thing itself, or its absolute value."""
    is_plain = exponent.is_Integer or not base.has(*OPERATORS)
    return power(base, exponent) if is_plain else sp.Pow(base, exponent, evaluate=False)


class Arithmetic:
    """Sums, products and powers of results, each a new Formula."""

    def as_formula(self) -> Formula:
        raise NotImplementedError

    __add__ = _arithmetic(operator.add)
    __radd__ = _arithmetic(operator.add, swapped=True)
    __sub__ = _arithmetic(operator.sub)
    __rsub__ = _arithmetic(operator.sub, swapped=True)
    __mul__ = _arithmetic(operator.mul)
    __rmul__ = _arithmetic(operator.mul, swapped=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, swapped=True)
    __pow__ = _arithmetic(_raised)
    __rpow__ = _arithmetic(_raised, swapped=True)
    _op_priority = 20.0  # so that a SymPy expression on the left defers to these

    def __neg__(self) -> Formula:
        return self * -1

    def __pos__(self) -> Formula:
        return self.as_formula()

    def __abs__(self) -> Formula:
        own = self.as_formula()
        if not own.names_left:
            return -own if own.evaluate(digits=SIGN_DIGITS) < 0 else own
        value = sp.Abs(own.definition, evaluate=False)
        return Formula("F", "formula", Plan(value, own.domain, own.plan.rate, given=own.plan.given))


class Formula(Quantity, Arithmetic, AsNumber, Displayed, internal=("as_formula", "excess_over")):
    """A quantity: its definition as sums, its closed form, and the steps between them.

    `present_value`, `duration` and the other measures make formulas. You do not call this class.

    What it is:   description, definition, parameters
    Closed form:  notation, expr, conditions, has_closed_form, forms, in_terms_of
    Evidence:     derivation, verify
    Numbers:      evaluate, subs, compile, compile_inverse, source
    Calculus:     diff, series, limit
    Display:      print, latex

    Numbers always come from `definition`, so they are right where `expr` is 0/0. Arithmetic gives
    a new Formula. With no names left it also works as a number, in `float`, `round`, `format` and
    comparisons.

    >>> import symmakeham as sm
    >>> value = sm.present_value(sm.CashFlow("P", horizon="n"), "i")
    >>> value.description, value.parameters, value.notation
    ('present value', ('P', 'i', 'n'), P*a(n|i))
    >>> float(value.subs(P=121, i="10%", n=2)), float(value.subs(P=121, i=0, n=2))
    (210.0, 242.0)
    """

    def forms(self) -> list[Formula]:
        """The same quantity in other symbols, shortest first, each with its own derivation.

        >>> import symmakeham as sm
        >>> [form.notation for form in sm.present_value(sm.CashFlow("n - t + 1"), "i").forms()][:2]
        [Da(n|i), (n - a(n|i))/i]
        """
        found = within(SECONDS, lambda: alternatives(self.presentation), "The search for forms")
        return [self._written_as(form) for form in found]

    def in_terms_of(self, *symbols: str | sp.Expr | Sequence[str | sp.Expr]) -> Formula:
        """The same quantity in these actuarial symbols and no others; given none, in none.

        >>> import symmakeham as sm
        >>> print(sm.present_value(sm.Loan.bullet(), "i").in_terms_of("a(n|i)"))
        V = 1 - (i - c)*a(n|i)
          where a(n|i) = (1 - (1 + i)^(-n))/i
          for i != 0
        """
        typed = (each for given in symbols for each in one_or_many(given))
        wanted = [read_symbol(each, self.plan.rate, self.parameters) for each in typed]
        return self._written_as(
            within(SECONDS, lambda: in_terms_of(self.presentation, wanted), "The search for forms")
        )

    def _written_as(self, form: sp.Expr) -> Formula:
        other = Formula(self.label.name, self.description, self.plan, self.evidence)
        other.chosen_form, other.working = form, self.working
        return other

    def as_formula(self) -> Formula:
        return self

    def excess_over(self, other: object) -> mpmath.mpf:
        return (self - other).evaluate(digits=SIGN_DIGITS)

    def _parameter(self, name: NameLike) -> str:
        found = name_of(name)
        if found not in (*self.parameters, *self.cancelled):
            raise InputError(
                f"{found} is not a parameter.{suggestion(found, self.parameters)} "
                f"They are: {', '.join(self.parameters) or 'none'}."
            )
        return found

    def _calculus_in(self, name: str) -> Limits:
        plan = replace(self.plan, domain=self.domain)
        return Limits(self.label.name, plan, self.presentation, sp.Symbol(name))

    def _after(self, label: str, description: str, plan_of: Callable[[], Plan]) -> Formula:
        plan = within(SECONDS, plan_of, "The derivation")
        return Formula(label, f"{description} of the {self.description}", plan).derived()

    def diff(
        self, *variables: NameLike | int | tuple[NameLike, int], evaluate: bool = True
    ) -> Formula:
        """The derivative in each name in turn. A number after a name is its order, as in SymPy.

        A count such as n is taken as real in the closed form. `evaluate` is there for SymPy's
        own `diff`, and changes nothing.

        >>> import symmakeham as sm
        >>> slope = sm.present_value(sm.CashFlow(1), "i").diff("i")
        >>> slope.notation, float(slope.subs(i=0, n=10))
        (-discount_factor(i)*Ia(n|i), -55.0)
        """
        result = self
        for name, count in orders_of(variables, self.parameters):
            calculus = result._calculus_in(self._parameter(name))
            head, _, below = result.label.name.partition("_")
            label = f"{head}_{below}{name * count}" if name.isalnum() else head
            result = result._after(label, "derivative", partial(calculus.derivative, count))
        return result

    def series(self, variable: NameLike, about: ExprLike = 0, order: WholeLike = 2) -> Formula:
        """Taylor's polynomial in `variable`: the powers of its distance from `about` below `order`.

        >>> import symmakeham as sm
        >>> print(sm.present_value(sm.CashFlow(1), "i").series("i", 0, 2).expr)
        -i*n*(n + 1)/2 + n
        """
        calculus = self._calculus_in(self._parameter(variable))
        count = order_of(order, "The order of a series")
        point = read(about, "The centre of the series")
        if point.is_infinite or calculus.x in point.free_symbols:
            raise InputError(f"The centre of a series is finite, and does not hold {calculus.x}.")
        calculus.stated = replace(calculus.stated, domain=self.domain | declared(about))
        return self._after("P", "Taylor polynomial", partial(calculus.series, point, count))

    def limit(self, variable: NameLike, point: ExprLike) -> Formula:
        """The limit as `variable` tends to `point`, which may be "oo". One not proved is refused.

        >>> import symmakeham as sm
        >>> far = sm.duration(sm.Loan.bullet(), "i").limit("n", "oo")
        >>> far.expr, far.conditions[0]
        ((i + 1)/i, i > 0)
        """
        calculus = self._calculus_in(self._parameter(variable))
        place = read(point, "The point of the limit")
        if calculus.x in place.free_symbols:
            raise InputError(f"The point of a limit cannot hold {calculus.x} itself.")
        calculus.stated = replace(calculus.stated, domain=self.domain | declared(point))
        return self._after(self.label.name, "limit", partial(calculus.limit, place))

    def subs(self, values: ValuesByName | None = None, /, **named: ValueLike) -> Formula:
        """The formula derived again, with numbers or expressions for some of its names.

        values, named: the values, in a dict or as keywords. An arbitrary sequence takes a list from
            t = 1, a dict by date, or an expression in t.

        >>> import symmakeham as sm
        >>> sm.present_value(sm.CashFlow(1), "i").subs(n="oo").expr
        1/i
        """
        return substituted(self, merged(values, named))

    def compile(self, backend: Backend = "numpy") -> CompiledFunction:
        """A fast function of the `parameters`, by name. It takes floats or NumPy arrays.

        backend: "numpy", or "numba", which needs the extra `fast`.

        >>> import symmakeham as sm
        >>> value = sm.present_value(sm.CashFlow(121), "i").compile()
        >>> value(n=2, i=[0, 0.1]).round(9).tolist()
        [242.0, 210.0]
        """
        return compiled([self], backend, as_tuple=False)

    def compile_inverse(
        self, unknown: NameLike | None = None, *, target: str = "price", backend: Backend = "numpy"
    ) -> CompiledInverse:
        """A fast function that gives the rate at which this formula has a given value.

        unknown: the name of the rate, which may be left out if there is only one.
        target: the keyword by which the function takes the value.
        backend: "numpy", or "numba", which needs the extra `fast`.

        >>> import symmakeham as sm
        >>> rate = sm.present_value(sm.CashFlow(121), "i").compile_inverse()
        >>> round(float(rate(price=210, n=2)), 9)
        0.1
        """
        return compiled_inverse(self, unknown, target, backend)

    @overload
    def source(
        self,
        language: Literal["excel"],
        *,
        name: str | None = None,
        cells: Mapping[str, str] | None = None,
        let: bool = False,
    ) -> ExcelFormula: ...

    @overload
    def source(
        self,
        language: Language,
        *,
        name: str | None = None,
        cells: Mapping[str, str] | None = None,
        let: bool = False,
    ) -> str: ...

    def source(
        self,
        language: Language,
        *,
        name: str | None = None,
        cells: Mapping[str, str] | None = None,
        let: bool = False,
    ) -> str:
        """Source code that computes this formula without the toolkit.

        language: "python" or "c" for a function, or "excel" for a cell's formula.
        name: the name of the function. By default it comes from the description.
        cells: for Excel, the address of each name, as in {"r": "B2"}. Others are defined names.
        let: for Excel, name the parts with LET, which needs Excel 2021 or later.

        >>> import symmakeham as sm
        >>> code = sm.present_value(sm.CashFlow(1), "i").source("python", name="annuity")
        >>> "def annuity(i, n):" in code
        True
        """
        return source([self], language, name=name, cells=cells, let=let)

    def verify(
        self,
        *,
        backends: Sequence[Checked] | Checked | Literal["all"] = ("numpy",),
        seed: int = 0,
        at: ValuesByName | Sequence[ValuesByName] | None = None,
    ) -> Report:
        """Compare the closed form and compiled code with 50-digit direct sums.

        The points are ordinary ones, and zero, tiny, negative and large rates, ties and resonances.

        backends: any of "numpy", "numba", "python", "c" and "excel"; or "all".
        seed: chooses the ordinary points.
        at: a point of your own, as in {"r": 0.05, "n": 10}, or a list of them.

        >>> import symmakeham as sm
        >>> sm.present_value(sm.CashFlow(1), "i").verify(at={"i": 0.05, "n": 10}).ok
        True
        """
        return verify(self, backends, seed, at)

    def typeset(self, style: Style) -> str:
        return as_latex(self, style)

    def __str__(self) -> str:
        return as_text(self)

    def _sympy_(self) -> sp.Expr:
        return self.expr

    def _latex(self, printer: object) -> str:
        """For SymPy's `latex`: the right-hand side alone."""
        return latex(shown_form(self))


def lowest(label: str, description: str, formulas: Sequence[Formula]) -> Formula:
    """The least of `formulas`, on the domain of the last."""
    least = sp.Min(*(each.definition for each in formulas), evaluate=False)
    return Formula(
        label, description, replace(formulas[-1].plan, definition=least, lead=(), keep=True)
    )


def compile(formulas: Formula | Sequence[Formula], backend: Backend = "numpy") -> CompiledFunction:
    """One fast function that computes several formulas in one pass.

    It takes their parameters by name, as floats or NumPy arrays, and returns a tuple.

    formulas: a list of them. For one that is not in a list, the function returns one value.
    backend: "numpy", or "numba", which needs the extra `fast`.

    >>> import symmakeham as sm
    >>> flow = sm.CashFlow.from_payments([110, 121])
    >>> both = sm.compile([sm.present_value(flow), sm.duration(flow)])
    >>> [round(float(each), 9) for each in both(r=0.1)]
    [200.0, 1.5]
    """
    if isinstance(formulas, Formula):
        return formulas.compile(backend)
    return compiled(one_or_many(formulas), backend, as_tuple=True)


def source(
    formulas: Formula | Sequence[Formula],
    language: Language,
    *,
    name: str | None = None,
    cells: Mapping[str, str] | None = None,
    let: bool = False,
) -> str:
    """Source code that computes formulas without the toolkit.

    formulas: one, or a list whose members share their work. An Excel cell holds only one.
    language: "python" or "c" for a function, or "excel" for a cell's formula.
    name: the name of the function. By default it comes from the description.
    cells: for Excel, the address of each name, as in {"r": "B2"}. Others are defined names.
    let: for Excel, name the parts with LET, which needs Excel 2021 or later.

    >>> import symmakeham as sm
    >>> both = [sm.present_value(sm.CashFlow(1)), sm.duration(sm.CashFlow(1))]
    >>> "def measures(n, r):" in sm.source(both, "python")
    True
    """
    return source_of(one_or_many(formulas), language, name, cells, let)
