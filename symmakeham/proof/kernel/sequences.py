"""What the hypotheses that hold for every index say of the sequences."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.field import Ratio
from symmakeham.algebra.values import SIGNS
from symmakeham.notation.nodes import Factors, Terms, bound, settle, substitute
from symmakeham.proof.kernel import running
from symmakeham.proof.kernel.scope import (
    LETTERS,
    Condition,
    RunningProduct,
    RunningSum,
    Scope,
    Undecided,
    row,
)
from symmakeham.proof.kernel.signs import POSITIVE, signs

ForAll = tuple[tuple[sp.Symbol, ...], sp.Rel]


@dataclass(frozen=True)
class Definition:
    """f(variables) = `meaning`. A recurrence of order k leaves f(0), ..., f(k - 1) free.

    One of order 1 is solved. For a higher order `meaning` looks back, and `backward` looks ahead.
    """

    variables: tuple[sp.Symbol, ...]
    meaning: sp.Expr
    order: int = 0
    backward: sp.Expr | None = None

    def formula_at(self, offset: int | None) -> sp.Expr | None:
        """The expression for f at `offset` from a free place, or None if that is free."""
        if offset is not None and 0 <= offset < self.order:
            return None
        return self.backward if self.order > 1 and (offset or 0) < 0 else self.meaning


@dataclass
class Sequences:
    definitions: dict[str, Definition] = field(default_factory=dict)
    inequalities: list[ForAll] = field(default_factory=list)
    unused: list[ForAll] = field(default_factory=list)
    equations: list[sp.Rel] = field(default_factory=list)  # those with no free index
    _instantiating: bool = False

    def learn(self, variables: tuple[sp.Symbol, ...], relation: sp.Rel) -> None:
        if not isinstance(relation, sp.Eq):
            self.inequalities.append((variables, relation))
            return
        gap = settle(relation.lhs - relation.rhs)
        calls = sorted(gap.atoms(AppliedUndef), key=lambda c: (c != relation.lhs, str(c)))
        for solve in (_explicit, _recurrence):
            for call in calls:
                if call.name in self.definitions or self._is_used_by(call.name, calls):
                    continue
                if (found := solve(gap, call, variables, relation)) is not None:
                    self.definitions[call.name] = found
                    return
        self.unused.append((variables, relation))

    def _is_used_by(self, name: str, calls: Iterable[sp.Expr]) -> bool:
        """Whether defining `name` through these calls would be circular."""
        waiting = [call.name for call in calls if call.name != name]
        seen = set()
        while waiting:
            other = waiting.pop()
            if other == name:
                return True
            if other not in seen and other in self.definitions:
                seen.add(other)
                waiting += [c.name for c in self.definitions[other].meaning.atoms(AppliedUndef)]
        return False

    def unfolded(self, call: AppliedUndef) -> sp.Expr | None:
        """The meaning of `call`, for differentiation."""
        found = self.definitions.get(call.name)
        if found is not None and found.order == 0:
            return substitute(found.meaning, dict(zip(found.variables, call.args, strict=True)))
        if found is not None or any(relation.has(call.func) for _, relation in self.unused):
            raise Undecided(f"{call.name} is given by a recurrence, so its derivative is unknown")
        return None

    def check_independent(self, expr: sp.Expr, x: sp.Symbol) -> None:
        """Given P = (1 + r)^-n, it is unclear whether P varies in Derivative(P, r)."""
        calls = {call.name for call in expr.atoms(AppliedUndef)}
        is_limit = x in expr.free_symbols and calls & self.definitions.keys()
        for equation in self.equations:
            if x not in equation.free_symbols:
                continue
            solved = [side for side in equation.args if x not in side.free_symbols]
            for side in solved:
                if side.is_Symbol and (side in expr.free_symbols or is_limit):
                    raise Undecided(f"a hypothesis ties {side} to {x.name}: use a definition")

    def value(self, scope: Scope, name: str, args: list[Ratio]) -> Ratio:
        forms = scope.forms
        found = self.definitions.get(name)
        if found is not None and len(found.variables) == len(args):
            if found.order and not scope.is_whole(args[0]):
                raise Undecided(f"the recurrence for {name} is used between its indices")
            offset = running.split_offset(args[0])[1] if found.order > 1 else args[0].integer
            if (formula := found.formula_at(offset)) is not None:
                names = dict(zip(found.variables, args, strict=True))
                return scope.but(names=names).normal(formula)
        if name in forms.hints.compounded and len(args) == 1 and scope.is_whole(args[0]):
            return self._from_product(scope, name, args[0])
        expr = sp.Function(name)(*map(forms.expression, args))
        is_new = expr not in forms.places
        atom = forms.add(expr, "sequence", argument=args[0])
        if is_new and len(args) == 1:
            self.instantiate(scope, name, args[0])
        return atom

    def instantiate(self, scope: Scope, name: str, place: Ratio) -> None:
        """Add the inequalities that speak of this value."""
        if self._instantiating:
            return
        self._instantiating = True
        try:
            for (variable, *others), relation in self.inequalities:
                for call in relation.atoms(AppliedUndef) if not others else ():
                    shift = call.args[0] - variable
                    if call.name == name and shift.is_Integer and not relation.has(sp.Sum):
                        there = Scope(scope.forms, {variable: place - int(shift)}, guessing=True)
                        _add_fact(there, relation)
        finally:
            self._instantiating = False

    def _from_product(self, scope: Scope, name: str, place: Ratio) -> Ratio:
        """With P(t) the product of 1 + R(j), R(t) is P(t)/P(t - 1) - 1, and P is arbitrary."""
        forms = scope.forms
        letter, variable = forms.hints.compounded[name], LETTERS[0]
        forms.conditions.append(Condition(sp.Ne(letter, 0, evaluate=False)))
        now, before = (
            running.running(scope, RunningProduct, letter, variable, end)
            for end in (place, place - 1)
        )
        call = sp.Function(name)(variable)
        plain = scope.but(names={})
        return (now / before - plain.normal(letter.subs(call, 0))) * plain.inverse(
            plain.normal(letter.diff(call))
        )


def _add_fact(scope: Scope, relation: sp.Rel) -> None:
    forms = scope.forms
    gap = scope.normal(relation.lhs) - scope.normal(relation.rhs)
    allowed = SIGNS[relation.rel_op]
    if 0 not in allowed:
        forms.nonzero.update(factor for factor, _ in forms.factor(gap)[1])
    if signs(scope, gap.bottom) == POSITIVE:
        forms.rows += [row(gap.num * s, 0 not in allowed) for s in (1, -1) if -s not in allowed]


def _solved(gap: sp.Expr, call: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The coefficient of `call` and the rest, if `gap` is linear in it, outside any sum."""
    unknown = sp.Dummy()
    if any(
        node.has(call.func) for node in gap.atoms(sp.Sum, sp.Product, sp.Integral, sp.Derivative)
    ):
        return None
    marked = substitute(gap, {call: unknown})
    if not marked.is_polynomial(unknown) or (slope := marked.diff(unknown)).has(unknown):
        return None
    return (slope, substitute(marked, {unknown: 0})) if slope != 0 else None


def _explicit(
    gap: sp.Expr, call: sp.Expr, variables: tuple[sp.Symbol, ...], relation: sp.Rel
) -> Definition | None:
    if call == relation.lhs and call.args == variables and not relation.rhs.has(call.func):
        return Definition(variables, relation.rhs)
    solved = _solved(gap, call)
    if solved is None or len(variables) != 1 or len(call.args) != 1:
        return None
    [variable], (slope, rest) = variables, solved
    shift = call.args[0] - variable
    if shift.has(variable) or slope.has(call.func) or rest.has(call.func):
        return None
    if not slope.is_number and call not in relation.args and len(gap.atoms(AppliedUndef)) > 1:
        return None
    return Definition(variables, substitute(-rest / slope, {variable: variable - shift}))


def _recurrence(
    gap: sp.Expr, call: sp.Expr, variables: tuple[sp.Symbol, ...], relation: sp.Rel
) -> Definition | None:
    if len(variables) != 1 or len(call.args) != 1:
        return None
    [t] = variables
    shifts = {each: each.args[0] - t for each in gap.atoms(AppliedUndef) if each.func == call.func}
    if len(shifts) < 2 or not all(shift.is_Integer for shift in shifts.values()):
        return None
    lowest, *_, highest = sorted(shifts, key=lambda each: shifts[each])
    ends = []
    for end in (highest, lowest):
        if (solved := _solved(gap, end)) is None:
            return None
        ends.append(substitute(-solved[1] / solved[0], {t: t - shifts[end]}))
    order = int(shifts[highest] - shifts[lowest])
    if order > 1:
        return Definition(variables, ends[0], order, ends[1])
    # f(t) = a(t) f(t - 1) + b(t) is A(t) (f(0) + the sum of b(j)/A(j)), A the product of a.
    if (solved := _solved(ends[0], call.func(t - 1))) is None:
        return None
    a, b = solved
    j, k = sp.Dummy("j"), sp.Dummy("k")
    growth = bound(RunningProduct, substitute(a, {t: k}), k, 1, t) if a.has(t) else a**t
    added = substitute(b / growth, {t: j})
    start = Terms(call.func(0), bound(RunningSum, added, j, 1, t)) if b != 0 else call.func(0)
    return Definition(variables, Factors(growth, start), 1)
