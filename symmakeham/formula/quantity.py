"""What a Formula knows: its definition, and all that is derived from that on first use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.summation import OPERATORS
from symmakeham.budget import within
from symmakeham.errors import DomainError
from symmakeham.facade import Facade
from symmakeham.formula.assignment import Assignment, check_lists, merged, sequences_in
from symmakeham.formula.derivation import Derivation, Step
from symmakeham.formula.presenting import Presentation, distinct
from symmakeham.formula.working import Plan, Working
from symmakeham.notation.kinds import ValueLike, ValuesByName
from symmakeham.notation.parsing.reading import read
from symmakeham.notation.printing.ordering import size
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import bits, plain, settle
from symmakeham.numeric.reference.digits import check_domain, evaluate
from symmakeham.proof.prover import decide

SECONDS = 60  # for one derivation, search or compilation
FLOAT_DIGITS = 17  # enough to fix the nearest float
SIGN_DIGITS = 5  # where only the sign of a value matters, or that it exists
# As the input of another call, a result stays exact only while that is no longer than its decimal.
_INPUT_DIGITS, _MOST_BITS_OF_INPUT = 60, 200
_LONGEST_EXACT = 60  # names and numbers
_HYPOTHESIS_TOLERANCE = 1e-9  # relative: values that should meet an equation are often rounded
_INTERNAL = (
    *("plan", "domain", "label", "evidence", "working", "presentation", "symbols", "cancelled"),
    *("closed", "form", "chosen_form", "form_conditions", "names_left", "spare"),
    *("derived", "number", "as_expression", "as_value", "short_description"),
)


class Quantity(Facade, internal=_INTERNAL):
    """The part of a Formula that its displays, compilers and checks are built on."""

    def __init__(
        self, label: str, description: str, plan: Plan, evidence: Quantity | None = None
    ) -> None:
        """For the toolkit's own use: `present_value` and the other measures make formulas."""
        check_domain(plan.domain, {})
        if plan.definition.has(sp.zoo, sp.nan):
            raise DomainError("There is no value at these numbers: the definition divides by zero.")
        self._description, self.plan = description, _with_valid_lead(plan)
        self.evidence = evidence  # if this has no sums: a formula whose derivation supports it
        self.label = fresh(f"{label} {label}_0", plan.definition)
        self.chosen_form: sp.Expr | None = None  # if another than the usual one was asked for
        self.domain = plan.domain.without_numbers() | Domain.of(plan.definition)

    @property
    def definition(self) -> sp.Expr:
        """The quantity as sums or integrals. Every number is computed from this."""
        return self.plan.definition

    @property
    def description(self) -> str:
        """What the quantity is, in words, with its unit and its convention where they matter."""
        return self._description

    @description.setter
    def description(self, words: str) -> None:
        self._description = words

    @property
    def short_description(self) -> str:
        return self.description.split(",")[0]

    def __getstate__(self) -> dict[str, object]:
        """The working is left out, and is done again when it is needed."""
        left_out = ("working", "presentation")
        return {name: value for name, value in vars(self).items() if name not in left_out}

    def derived(self) -> Self:
        """Do the working now, so that bad input is refused by the call that gave it."""
        check_lists(self.definition)
        if not self.definition.has(Listed):
            _ = self.working
        return self

    @cached_property
    def working(self) -> Working:
        return within(
            SECONDS, lambda: Working(replace(self.plan, domain=self.domain)), "The derivation"
        )

    @cached_property
    def presentation(self) -> Presentation:
        return Presentation(self.working)

    @cached_property
    def closed(self) -> sp.Expr:
        """For the toolkit's own use: the tidied result, before any search for symbols."""
        return within(SECONDS, lambda: self.working.result, "The derivation")

    @cached_property
    def form(self) -> sp.Expr:
        if self.chosen_form is not None:
            return self.chosen_form
        return within(SECONDS, lambda: self.presentation.notation, "The derivation")

    @cached_property
    def notation(self) -> sp.Expr:
        """The closed form in actuarial symbols."""
        return self.domain.restore(self.form)

    @cached_property
    def expr(self) -> sp.Expr:
        """The closed form in plain SymPy. It holds a Sum only if there is no closed form."""
        if self.chosen_form is not None and not self.chosen_form.has(Listed):
            return self.domain.restore(plain(self.chosen_form))
        return self.domain.restore(within(SECONDS, self.working.plain_result, "The derivation"))

    @property
    def has_closed_form(self) -> bool:
        """False if a sum, a product or an integral is left in `expr`. It still has its numbers."""
        return not self.closed.has(*OPERATORS, sp.Product)

    @cached_property
    def form_conditions(self) -> tuple[sp.Basic, ...]:
        if self.chosen_form is None:
            return self.working.conditions
        return self.working.conditions_of(self.chosen_form)

    @cached_property
    def conditions(self) -> tuple[sp.Basic, ...]:
        """Where `expr` holds, beyond the domain: rates above -100%, and whole counts."""
        restored = (self.domain.restore(plain(each)) for each in self.form_conditions)
        return tuple(each for each in restored if each != sp.true)

    @cached_property
    def derivation(self) -> Derivation:
        """The steps from the definition to `notation`, each with its reason."""
        if self.evidence is not None:
            return self.evidence.derivation
        conditions = self.form_conditions
        steps = list(within(SECONDS, self.presentation.steps, "The derivation"))
        steps.append(Step(self.form, "in other symbols"))
        return Derivation(
            self.label,
            distinct(steps),
            conditions,
            self.domain.presuming(),
            self.working.plan.definition,
            tuple(self.presentation.names.items()),
        )

    @cached_property
    def symbols(self) -> list[sp.Symbol]:
        # A name may cancel from the definition and yet stand in the formula as it is shown.
        shown = [step.expression for step in self.plan.lead[-1:] if self.plan.keep]
        if self.evidence is not None:  # a root may hold only where such a name allows
            shown += self.domain.requires
        return sorted(sp.Tuple(self.definition, *shown).free_symbols, key=lambda s: s.name)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names that need values, in alphabetical order. Arbitrary sequences are not listed."""
        return tuple(symbol.name for symbol in self.symbols)

    @property
    def cancelled(self) -> list[str]:
        """The names of the problem on which the result does not depend."""
        needed = sp.Tuple(*self.domain.requires).free_symbols
        names = (self.domain.wholes | self.domain.times | needed) - set(self.symbols)
        return sorted(symbol.name for symbol in names)

    def as_expression(self) -> sp.Expr:
        return self.definition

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

    def evaluate(
        self, values: ValuesByName | None = None, /, *, digits: int = 30, **named: ValueLike
    ) -> mpmath.mpf:
        """The value from the definition, as an mpmath number.

        values, named: a number for each parameter, in a dict or as keywords. An arbitrary sequence
            takes a list from t = 1, a dict by date, or an expression in t.
        digits: how many significant digits must be right.

        >>> import symmakeham as sm
        >>> print(sm.present_value(sm.CashFlow(121), "i").evaluate(n=2, i="10%"))
        210.0
        """
        given, sequences = merged(values, named), sequences_in(self.definition)
        assignment = Assignment.complete(given, self.symbols, sequences, self.domain.times)
        definition = assignment.with_sequences(self.definition)
        if sequences:
            symbols = sorted(definition.free_symbols, key=str)
            times = self.domain.times | Domain.of(definition).times
            assignment = replace(
                assignment, symbols=Assignment.complete(given, symbols, [], times).symbols
            )
            hypotheses = [assignment.apply(each) for each in self.plan.given]
            still_open(hypotheses, Domain())  # refuses values that break one
        domain = assignment.within(self.domain)
        check_domain(domain, assignment.symbols | self.spare(given))
        return evaluate(definition, domain, assignment.symbols, digits)

    def spare(self, given: Mapping[str, ValueLike]) -> dict[sp.Symbol, sp.Expr]:
        """The values of names that have cancelled, but that a condition of a limit still holds."""
        needs = (each for each in self.domain.requires if isinstance(each, (sp.Ne, sp.Gt, sp.Lt)))
        names = sp.Tuple(*needs).free_symbols - set(self.symbols)
        return {name: read(given[name.name], name.name) for name in names if name.name in given}

    def __float__(self) -> float:
        return float(self.evaluate(digits=FLOAT_DIGITS))


def _with_valid_lead(plan: Plan) -> Plan:
    """`plan` without its lead, if numbers have made that divide by zero, as c/r does at r = 0."""
    broken = any(settle(step.expression).has(sp.zoo, sp.nan) for step in plan.lead)
    return replace(plan, lead=(), keep=False) if broken else plan


def still_open(hypotheses: list[sp.Basic], domain: Domain) -> tuple[sp.Basic, ...]:
    """The hypotheses that the values given neither settle nor break."""
    left = []
    for hypothesis in hypotheses:
        if hypothesis == sp.true or _is_nearly_met(hypothesis):
            continue
        if hypothesis.has(AppliedUndef):
            left.append(hypothesis)
        elif hypothesis == sp.false or not decide([hypothesis], (), domain):
            raise DomainError(
                f"These values break a hypothesis of the formula: {text(hypothesis)}."
            )
    return tuple(left)


def _is_nearly_met(hypothesis: sp.Basic) -> bool:
    if not isinstance(hypothesis, sp.Eq) or hypothesis.free_symbols or hypothesis.has(AppliedUndef):
        return False
    left, right = (evaluate(side, Domain(), {}, 15) for side in hypothesis.args)
    return abs(left - right) <= _HYPOTHESIS_TOLERANCE * abs(right)
