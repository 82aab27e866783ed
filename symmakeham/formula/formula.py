"""The result of every derivation."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.summation import OPERATORS
from symmakeham.budget import within
from symmakeham.errors import DomainError, Error, InputError
from symmakeham.formula.assignment import Assignment, check_lists, merged, sequences_in
from symmakeham.formula.calculus import order_of, orders_of
from symmakeham.formula.derivation import Derivation, Displayed, Step
from symmakeham.formula.forms import alternatives, in_terms_of, read_symbol
from symmakeham.formula.limits import Limits
from symmakeham.formula.numbers import NumberLike
from symmakeham.formula.presenting import Presentation, distinct
from symmakeham.formula.verification import Report, verify
from symmakeham.formula.working import Plan, Working
from symmakeham.notation.domain import Domain
from symmakeham.notation.latex import latex
from symmakeham.notation.names import fresh, suggestion
from symmakeham.notation.nodes import Listed, bits, plain, power, settle, substitute
from symmakeham.notation.ordering import shortened, size
from symmakeham.notation.parts import in_parts
from symmakeham.notation.reading import declared, name_of, one_or_many, read
from symmakeham.notation.text import text
from symmakeham.numeric import standalone
from symmakeham.numeric.compiled import CompiledFunction, by_name
from symmakeham.numeric.digits import check_domain, evaluate, for_ever
from symmakeham.numeric.excel import excel_source
from symmakeham.numeric.inverse import CompiledInverse
from symmakeham.numeric.sources import Specification
from symmakeham.proof.prover import decide
from symmakeham.render import terminal
from symmakeham.render.equations import Style, formula_latex

SECONDS = 60
_INPUT_DIGITS, _MOST_BITS_OF_INPUT, _LONGEST_EXACT = 60, 200, 60
_LANGUAGES = ("python", "c", "excel")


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


class Formula(Arithmetic, NumberLike, Displayed):
    """A quantity: its `definition` as sums, its closed form `expr`, and the way between.

    Numbers always come from the definition, so they are right where `expr` is 0/0.
    """

    def __init__(
        self, label: str, description: str, plan: Plan, evidence: "Formula | None" = None
    ) -> None:
        """`evidence` is a formula whose derivation supports this one, which has no sums."""
        check_domain(plan.domain, {})
        if plan.definition.has(sp.zoo, sp.nan):
            raise DomainError("There is no value at these numbers: the definition divides by zero.")
        self.description, self.plan, self._evidence = description, _with_valid_lead(plan), evidence
        self.label = fresh(f"{label} {label}_0", plan.definition)
        self.definition = plan.definition
        self._form: sp.Expr | None = None  # if another than the usual one was asked for
        self.domain = plan.domain.without_numbers() | Domain.of(plan.definition)

    def __getstate__(self) -> dict[str, Any]:
        """The working is left out, and is done again when it is needed."""
        left_out = ("_working", "_presentation")
        return {name: value for name, value in vars(self).items() if name not in left_out}

    def derived(self) -> "Formula":
        """Do the working now, so that bad input is refused by the call that gave it."""
        check_lists(self.definition)
        if not self.definition.has(Listed):
            _ = self._working
        return self

    @cached_property
    def _working(self) -> Working:
        return within(
            SECONDS, lambda: Working(replace(self.plan, domain=self.domain)), "The derivation"
        )

    @cached_property
    def _presentation(self) -> Presentation:
        return Presentation(self._working)

    @cached_property
    def closed(self) -> sp.Expr:
        """For the toolkit's own use: the tidied result, before any search for symbols."""
        return within(SECONDS, lambda: self._working.result, "The derivation")

    @cached_property
    def _notation(self) -> sp.Expr:
        if self._form is not None:
            return self._form
        return within(SECONDS, lambda: self._presentation.notation, "The derivation")

    @cached_property
    def notation(self) -> sp.Expr:
        """The closed form in actuarial symbols."""
        return self.domain.restore(self._notation)

    @cached_property
    def expr(self) -> sp.Expr:
        """The closed form in plain SymPy. It holds a Sum only if there is no closed form."""
        if self._form is not None and not self._form.has(Listed):
            return self.domain.restore(plain(self._form))
        return self.domain.restore(within(SECONDS, self._working.plain_result, "The derivation"))

    @property
    def has_closed_form(self) -> bool:
        return not self.closed.has(*OPERATORS, sp.Product)

    def forms(self) -> list["Formula"]:
        """The same quantity in other symbols, shortest first, each with its own derivation.

        >>> import symmakeham as sm
        >>> [form.notation for form in sm.present_value(sm.CashFlow("n - t + 1"), "i").forms()][:2]
        [Da(n|i), (n - a(n|i))/i]
        """
        found = within(SECONDS, lambda: alternatives(self._presentation), "The search for forms")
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
            within(SECONDS, lambda: in_terms_of(self._presentation, wanted), "The search for forms")
        )

    def _written_as(self, form: sp.Expr) -> "Formula":
        other = Formula(self.label.name, self.description, self.plan, self._evidence)
        other._form, other._working = form, self._working
        return other

    @cached_property
    def _conditions(self) -> tuple[sp.Basic, ...]:
        if self._form is None:
            return self._working.conditions
        return self._working.conditions_of(self._form)

    @cached_property
    def conditions(self) -> tuple[sp.Basic, ...]:
        """Where `expr` holds, beyond the domain: rates above -100%, and whole counts."""
        restored = (self.domain.restore(plain(each)) for each in self._conditions)
        return tuple(each for each in restored if each != sp.true)

    @cached_property
    def derivation(self) -> Derivation:
        if self._evidence is not None:
            return self._evidence.derivation
        conditions = self._conditions
        steps = list(within(SECONDS, self._presentation.steps, "The derivation"))
        steps.append(Step(self._notation, "in other symbols"))
        return Derivation(
            self.label,
            distinct(steps),
            conditions,
            self.domain.presuming(),
            self._working.plan.definition,
            tuple(self._presentation.names.items()),
        )

    @cached_property
    def _symbols(self) -> list[sp.Symbol]:
        # A name may cancel from the definition and yet stand in the formula as it is shown.
        shown = [step.expression for step in self.plan.lead[-1:] if self.plan.keep]
        if self._evidence is not None:  # a root may hold only where such a name allows
            shown += self.domain.requires
        return sorted(sp.Tuple(self.definition, *shown).free_symbols, key=lambda s: s.name)

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(symbol.name for symbol in self._symbols)

    @property
    def _cancelled(self) -> list[str]:
        """The names of the problem on which the result does not depend."""
        needed = sp.Tuple(*self.domain.requires).free_symbols
        names = (self.domain.wholes | self.domain.times | needed) - set(self._symbols)
        return sorted(symbol.name for symbol in names)

    def as_expression(self) -> sp.Expr:
        return self.definition

    def as_formula(self) -> "Formula":
        return self

    def as_value(self) -> sp.Expr:
        """As an input: with no names left, a number, exact if that is short enough to use."""
        if self.names_left:
            return self.definition
        if self.has_closed_form and size(self.closed) < _LONGEST_EXACT:
            exact = plain(self.closed)
            if exact.is_Rational and bits(exact) <= _MOST_BITS_OF_INPUT:
                return exact
        return sp.Rational(mpmath.nstr(self.evaluate(digits=_INPUT_DIGITS), _INPUT_DIGITS))

    @property
    def names_left(self) -> tuple[str, ...]:
        return (*self.parameters, *sequences_in(self.definition))

    def number(self, digits: int) -> mpmath.mpf:
        return self.evaluate(digits=digits)

    def excess_over(self, other: object) -> mpmath.mpf:
        return (self - other).evaluate(digits=5)

    def _calculus(self, name: object) -> Limits:
        symbol = sp.Symbol(name_of(name))
        if symbol.name not in (*self.parameters, *self._cancelled):
            raise InputError(
                f"{symbol} is not a parameter.{suggestion(symbol.name, self.parameters)} "
                f"They are: {', '.join(self.parameters) or 'none'}."
            )
        return self._calculus_in(symbol.name)

    def _calculus_in(self, name: str) -> Limits:
        plan = replace(self.plan, domain=self.domain)
        return Limits(self.label.name, plan, self._presentation, sp.Symbol(name))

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
        given, plan = merged(values, named), self.plan
        sequences = sequences_in(self.definition)
        names = [*self.parameters, *sequences, *self._cancelled]
        by_name(names, {**dict.fromkeys(names), **given})
        assignment = Assignment.of(given, self._symbols, sequences, self.domain.times)
        check_domain(self.domain, assignment.symbols | self._spare(given))
        if any(value.is_infinite for value in assignment.symbols.values()):
            endless = {s: v for s, v in assignment.symbols.items() if v.is_infinite}
            definition = for_ever(plan.definition, endless)
            plan = replace(plan, definition=definition, lead=(), keep=False, discount=None)
        definition = assignment.apply(plan.definition)
        try:
            lead = tuple(Step(assignment.apply(x.expression), x.reason) for x in plan.lead)
        except DomainError:  # a step may look past the end of a list that the value does not
            lead, plan = (), replace(plan, keep=False)
        domain = assignment.within(self.domain).substituted(assignment.symbols) | declared(
            *given.values()
        )
        hypotheses = _still_open(
            [assignment.apply(each) for each in plan.given], domain | Domain.of(definition)
        )
        rate = None if plan.rate is None else substitute(plan.rate, assignment.symbols)
        plan = replace(
            plan,
            definition=definition,
            domain=domain,
            rate=rate,
            lead=lead,
            opening=(),
            given=hypotheses,
            discount=plan.discount and assignment.apply(plan.discount),
        )
        evidence = self._evidence and self._evidence.subs(
            {k: v for k, v in given.items() if k in self._evidence.parameters}
        )
        keep = plan.keep and not assignment.sequences
        return Formula(
            self.label.name, self.description, replace(plan, keep=keep), evidence
        ).derived()

    def evaluate(
        self, values: Mapping[Any, Any] | None = None, /, *, digits: int = 30, **named: Any
    ) -> Any:
        """An mpmath number, right to `digits` significant digits."""
        given, sequences = merged(values, named), sequences_in(self.definition)
        assignment = Assignment.complete(given, self._symbols, sequences, self.domain.times)
        definition = assignment.with_sequences(self.definition)
        if sequences:
            symbols = sorted(definition.free_symbols, key=str)
            times = self.domain.times | Domain.of(definition).times
            assignment = replace(
                assignment, symbols=Assignment.complete(given, symbols, [], times).symbols
            )
            _still_open([assignment.apply(each) for each in self.plan.given], Domain())
        domain = assignment.within(self.domain)
        check_domain(domain, assignment.symbols | self._spare(given))
        return evaluate(definition, domain, assignment.symbols, digits)

    def _spare(self, given: Mapping[str, Any]) -> dict[sp.Symbol, sp.Expr]:
        """The values of names that have cancelled, but that a condition of a limit still holds."""
        needs = (each for each in self.domain.requires if isinstance(each, (sp.Ne, sp.Gt, sp.Lt)))
        names = sp.Tuple(*needs).free_symbols - set(self._symbols)
        return {name: read(given[name.name], name.name) for name in names if name.name in given}

    def __float__(self) -> float:
        return float(self.evaluate(digits=17))

    def compile(self, backend: str = "numpy") -> CompiledFunction:
        """A fast function of the `parameters`, by name."""
        return within(
            SECONDS, lambda: CompiledFunction(specification([self]), backend, False), "Compiling"
        )

    def compile_inverse(
        self, unknown: Any = None, *, target: str = "price", backend: str = "numpy"
    ) -> CompiledInverse:
        """A fast function that gives the rate `unknown` at which this formula equals `target`."""
        if not isinstance(target, str):
            raise InputError('target is a name for the value, as in target="price".')
        rate, domain = self.plan.rate, self.domain
        names = set(self._symbols) if rate is None else rate.free_symbols
        rates = [symbol.name for symbol in names - domain.wholes - domain.times]
        name = rates[0] if unknown is None and len(rates) == 1 else name_of(unknown)
        if name not in self.parameters:
            raise InputError(f"Name the rate to solve for, one of: {', '.join(self.parameters)}.")
        if target in self.parameters:
            raise InputError(
                f'{target} is a parameter already; choose another name with target="...".'
            )
        return CompiledInverse(specification([self]), sp.Symbol(name), target, backend)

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

    @cached_property
    def _value(self) -> str:
        if self._symbols or self.definition.has(AppliedUndef) or self.closed.is_Integer:
            return ""
        try:
            return mpmath.nstr(self.evaluate(digits=15), 10)
        except Error:
            return ""

    def _shown(self) -> sp.Expr:
        """A number whose exact form runs to dozens of digits is shown as a number."""
        sizes = (max(abs(each.p), each.q) for each in self._notation.atoms(sp.Rational))
        if max(sizes, default=0) > 10**14 and self._value:
            return sp.Float(self.evaluate(digits=15), 12)
        return shortened(self._notation)

    def _in_parts(self) -> tuple[sp.Expr, list[sp.Basic]]:
        """The result and its conditions, with names for the parts of a long one."""
        shown = self._shown()
        names = {} if shown.is_Float else self._presentation.names
        shown, _, *conditions = in_parts([shown], [self.label, *self._conditions], names)
        return shown, conditions

    def latex(self, **options: Any) -> str:
        """A fragment for math mode, or a whole display if given a `label` or an `environment`."""
        shown, conditions = self._in_parts()
        value = "" if shown.is_Float else self._value
        value = value.replace("e+", "e").replace("e", r" \times 10^{") + "}" * ("e" in value)
        return formula_latex(self.label, shown, conditions, Style.of(options), value)

    def __str__(self) -> str:
        shown, conditions = self._in_parts()
        value = "" if shown.is_Float else self._value
        context = [shown, *self._symbols]
        formula = text(shown, context) + (f" ~ {value}" if value else "")
        lines = [terminal.wrapped(f"{self.label} = ", formula)]
        lines += terminal.small_print(context, conditions)
        if not self.has_closed_form and not self.definition.has(AppliedUndef):
            lines.append("  No closed form was found; it is evaluated and compiled as a sum.")
        return "\n".join(lines)

    def _sympy_(self) -> sp.Expr:
        return self.expr

    def _latex(self, printer: object) -> str:
        """For SymPy's `latex`: the right-hand side alone."""
        return latex(self._shown())


def _with_valid_lead(plan: Plan) -> Plan:
    """`plan` without its lead, if numbers have made that divide by zero, as c/r does at r = 0."""
    broken = any(settle(step.expression).has(sp.zoo, sp.nan) for step in plan.lead)
    return replace(plan, lead=(), keep=False) if broken else plan


def lowest(label: str, description: str, formulas: Sequence[Formula]) -> Formula:
    """The least of `formulas`, on the domain of the last."""
    least = sp.Min(*(each.definition for each in formulas), evaluate=False)
    return Formula(
        label, description, replace(formulas[-1].plan, definition=least, lead=(), keep=True)
    )


def _still_open(hypotheses: list[sp.Basic], domain: Domain) -> tuple[sp.Basic, ...]:
    """The hypotheses that the values given neither settle nor break."""
    left = []
    for hypothesis in hypotheses:
        if hypothesis == sp.true or hypothesis != sp.false and hypothesis.has(AppliedUndef):
            left += [hypothesis] * (hypothesis != sp.true)
            continue
        if hypothesis != sp.false and isinstance(hypothesis, sp.Eq) and not hypothesis.free_symbols:
            sides = [evaluate(side, Domain(), {}, 15) for side in hypothesis.args]
            if abs(sides[0] - sides[1]) <= 1e-9 * abs(sides[1]):
                continue
        if hypothesis == sp.false or not decide([hypothesis], (), domain):
            raise DomainError(
                f"These values break a hypothesis of the formula: {text(hypothesis)}."
            )
    return tuple(left)


def specification(formulas: Sequence[Formula], is_read: bool = False) -> Specification:
    """Source that `is_read` shows the closed form; to find that would only slow compiling down."""
    if not formulas or not all(isinstance(each, Formula) for each in formulas):
        raise InputError(
            "Give a Formula, or a list of them, such as [present_value(flow), duration(flow)]."
        )
    domain, comment = Domain(), []
    for each in formulas:
        domain |= each.domain
        comment.append(f"{each.description[0].upper()}{each.description[1:]}:")
        if is_read and not each.definition.has(Listed):
            comment += str(each).splitlines()
        else:
            comment.append(text(each.definition))
    symbols = sorted(
        {symbol for each in formulas for symbol in each._symbols}, key=lambda s: s.name
    )
    whole = [symbol.name for symbol in symbols if symbol in domain.certainly_whole]
    needs = [text(each) for each in domain.requires] + [f"{', '.join(whole)} whole"] * bool(whole)
    comment.append("The code also holds where the closed form divides by zero.")
    comment += [f"It gives NaN unless {', '.join(needs)}."] * bool(needs)
    definitions = tuple(each.definition for each in formulas)
    labels = tuple(each.description.split(",")[0].split()[-1].lower() for each in formulas)
    return Specification(definitions, tuple(symbols), domain, tuple(comment), labels)


def compile(formulas: Formula | Sequence[Formula], backend: str = "numpy") -> CompiledFunction:
    """One function that computes all the formulas in one pass, and returns a tuple."""
    if isinstance(formulas, Formula):
        return formulas.compile(backend)
    listed = one_or_many(formulas)
    return within(
        SECONDS, lambda: CompiledFunction(specification(listed), backend, True), "Compiling"
    )


def source(
    formulas: Formula | Sequence[Formula],
    language: str,
    *,
    name: str | None = None,
    cells: Mapping[str, str] | None = None,
    let: bool = False,
) -> str:
    """Standalone source for one formula, or for several that share their work."""
    if language not in _LANGUAGES:
        raise InputError(
            'The language is "python", "c" or "excel", '
            f"not {language!r}.{suggestion(str(language), _LANGUAGES)}"
        )
    if not (name is None or isinstance(name, str)):
        raise InputError(f"The name of a function is a string, not {name!r}.")
    if not (cells is None or isinstance(cells, Mapping)):
        raise InputError('cells maps names to addresses, as in {"r": "B2"}.')
    formulas = one_or_many(formulas)
    wanted = specification(formulas, is_read=language != "excel")
    if language == "excel":
        if len(formulas) > 1:
            raise InputError("A cell holds one formula: ask for each on its own.")
        return excel_source(wanted, cells, let)
    if cells or let:
        raise InputError('cells and let are for language="excel".')
    name = name or (
        formulas[0].description.split(",")[0].lower() if len(formulas) == 1 else "measures"
    )
    return (standalone.c_source if language == "c" else standalone.python_source)(wanted, name)
