"""The result of every derivation."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symmakeham.algebra.summation import OPERATORS
from symmakeham.budget import within
from symmakeham.errors import InputError
from symmakeham.formula.assignment import merged
from symmakeham.formula.calculus import order_of, orders_of
from symmakeham.formula.compiling import compiled, compiled_inverse, source_of
from symmakeham.formula.derivation import Displayed
from symmakeham.formula.display import as_latex, as_text, shown_form
from symmakeham.formula.forms import alternatives, in_terms_of, read_symbol
from symmakeham.formula.limits import Limits
from symmakeham.formula.numbers import AsNumber
from symmakeham.formula.quantity import SECONDS, Quantity
from symmakeham.formula.substitution import substituted
from symmakeham.formula.verification import Report, verify
from symmakeham.formula.working import Plan
from symmakeham.notation.parsing.reading import declared, name_of, one_or_many, read
from symmakeham.notation.printing.latex import latex
from symmakeham.notation.symbols.names import suggestion
from symmakeham.notation.symbols.nodes import power
from symmakeham.numeric.runtime.compiled import CompiledFunction
from symmakeham.numeric.runtime.inverse import CompiledInverse
from symmakeham.render.equations import Style


def _arithmetic(
    operation: Callable[..., sp.Expr], swapped: bool = False
) -> Callable[..., "Formula"]:
    def apply(self: "Arithmetic", other: Any) -> "Formula":
        if (
            hasattr(other, "legs") or isinstance(other, np.ndarray) and other.ndim
        ):  # these scale themselves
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

    def as_formula(self) -> "Formula":
        raise NotImplementedError

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __pow__, __rpow__ = _arithmetic(_raised), _arithmetic(_raised, True)
    _op_priority = 20.0  # so that a SymPy expression on the left defers to these

    def __neg__(self) -> "Formula":
        return self * -1

    def __pos__(self) -> "Formula":
        return self.as_formula()

    def __abs__(self) -> "Formula":
        own = self.as_formula()
        if not own.names_left:
            return -own if own.evaluate(digits=5) < 0 else own
        value = sp.Abs(own.definition, evaluate=False)
        return Formula("F", "formula", Plan(value, own.domain, own.plan.rate, given=own.plan.given))


class Formula(Quantity, Arithmetic, AsNumber, Displayed, internal=("as_formula", "excess_over")):
    """A quantity: its `definition` as sums, its closed form `expr`, and the way between.

    Numbers always come from the definition, so they are right where `expr` is 0/0.
    """

    def forms(self) -> list["Formula"]:
        """The same quantity in other symbols, shortest first, each with its own derivation.

        >>> import symmakeham as sm
        >>> [form.notation for form in sm.present_value(sm.CashFlow("n - t + 1"), "i").forms()][:2]
        [Da(n|i), (n - a(n|i))/i]
        """
        found = within(SECONDS, lambda: alternatives(self.presentation), "The search for forms")
        return [self._written_as(form) for form in found]

    def in_terms_of(self, *symbols: str | sp.Expr) -> "Formula":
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

    def _written_as(self, form: sp.Expr) -> "Formula":
        other = Formula(self.label.name, self.description, self.plan, self.evidence)
        other.chosen_form, other.working = form, self.working
        return other

    def as_formula(self) -> "Formula":
        return self

    def excess_over(self, other: object) -> mpmath.mpf:
        return (self - other).evaluate(digits=5)

    def _calculus(self, name: object) -> Limits:
        symbol = sp.Symbol(name_of(name))
        if symbol.name not in (*self.parameters, *self.cancelled):
            raise InputError(
                f"{symbol} is not a parameter.{suggestion(symbol.name, self.parameters)} "
                f"They are: {', '.join(self.parameters) or 'none'}."
            )
        return self._calculus_in(symbol.name)

    def _calculus_in(self, name: str) -> Limits:
        plan = replace(self.plan, domain=self.domain)
        return Limits(self.label.name, plan, self.presentation, sp.Symbol(name))

    def _after(self, label: str, description: str, plan_of: Callable[[], Plan]) -> "Formula":
        plan = within(SECONDS, plan_of, "The derivation")
        return Formula(label, f"{description} of the {self.description}", plan).derived()

    def diff(self, *variables: object, evaluate: bool = True) -> "Formula":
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
            self._calculus(name)
            calculus = result._calculus_in(name)
            head, _, below = result.label.name.partition("_")
            label = f"{head}_{below}{name * count}" if name.isalnum() else head
            result = result._after(label, "derivative", partial(calculus.derivative, count))
        return result

    def series(self, variable: object, about: object = 0, order: int = 2) -> "Formula":
        """Taylor's polynomial in `variable`: the powers of its distance from `about` below `order`.

        >>> import symmakeham as sm
        >>> print(sm.present_value(sm.CashFlow(1), "i").series("i", 0, 2).expr)
        -i*n*(n + 1)/2 + n
        """
        calculus, count = self._calculus(variable), order_of(order, "The order of a series")
        point = read(about, "The centre of the series")
        if point.is_infinite or calculus.x in point.free_symbols:
            raise InputError(f"The centre of a series is finite, and does not hold {calculus.x}.")
        calculus.stated = replace(calculus.stated, domain=self.domain | declared(about))
        return self._after("P", "Taylor polynomial", partial(calculus.series, point, count))

    def limit(self, variable: object, point: object) -> "Formula":
        """The limit as `variable` tends to `point`, which may be "oo". One not proved is refused.

        >>> import symmakeham as sm
        >>> far = sm.duration(sm.Loan.bullet(), "i").limit("n", "oo")
        >>> far.expr, far.conditions[0]
        ((i + 1)/i, i > 0)
        """
        calculus, place = self._calculus(variable), read(point, "The point of the limit")
        if calculus.x in place.free_symbols:
            raise InputError(f"The point of a limit cannot hold {calculus.x} itself.")
        calculus.stated = replace(calculus.stated, domain=self.domain | declared(point))
        return self._after(self.label.name, "limit", partial(calculus.limit, place))

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "Formula":
        """Derive again, with numbers or expressions for some names, sequences among them."""
        return substituted(self, merged(values, named))

    def compile(self, backend: str = "numpy") -> CompiledFunction:
        """A fast function of the `parameters`, by name."""
        return compiled([self], backend, as_tuple=False)

    def compile_inverse(
        self, unknown: Any = None, *, target: str = "price", backend: str = "numpy"
    ) -> CompiledInverse:
        """A fast function that gives the rate `unknown` at which this formula equals `target`."""
        return compiled_inverse(self, unknown, target, backend)

    def source(
        self,
        language: str,
        *,
        name: str | None = None,
        cells: Mapping[str, str] | None = None,
        let: bool = False,
    ) -> str:
        """Standalone "python" or "c" source, or an "excel" formula on `cells` or defined names.

        With `let`, the formula names its parts by LET, which needs Excel 2021 or later.
        """
        return source([self], language, name=name, cells=cells, let=let)

    def verify(
        self, *, backends: Sequence[str] = ("numpy",), seed: int = 0, at: Any = None
    ) -> Report:
        """Compare with 50-digit direct sums, at ordinary and awkward points and any given `at`."""
        return verify(self, backends, seed, at)

    def latex(self, **options: Any) -> str:
        """A fragment for math mode, or a whole display if given a `label` or an `environment`."""
        return as_latex(self, Style.of(options))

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


def compile(formulas: Formula | Sequence[Formula], backend: str = "numpy") -> CompiledFunction:
    """One function that computes all the formulas in one pass, and returns a tuple."""
    if isinstance(formulas, Formula):
        return formulas.compile(backend)
    return compiled(one_or_many(formulas), backend, as_tuple=True)


def source(
    formulas: Formula | Sequence[Formula],
    language: str,
    *,
    name: str | None = None,
    cells: Mapping[str, str] | None = None,
    let: bool = False,
) -> str:
    """Standalone source for one formula, or for several that share their work."""
    return source_of(one_or_many(formulas), language, name, cells, let)
