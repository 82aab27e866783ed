"""A claim as the kernel sees it, and one case of it."""

from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symmakeham.algebra.field import Ratio, collect
from symmakeham.algebra.inequalities import is_contradictory
from symmakeham.algebra.values import SIGNS
from symmakeham.notation.nodes import substitute
from symmakeham.proof.kernel.normal import normal
from symmakeham.proof.kernel.scope import BOUND, Forms, Hints, Scope, Undecided, row
from symmakeham.proof.kernel.sequences import ForAll, Sequences
from symmakeham.proof.kernel.signs import numerator, signs
from symmakeham.proof.kernel.steps import truth

_MAX_ATOMS = 6_000


@dataclass(frozen=True)
class Claim:
    """Every goal holds wherever the hypotheses do."""

    goals: tuple[sp.Rel, ...]
    hypotheses: tuple[sp.Basic, ...] = ()
    for_all: tuple[ForAll, ...] = ()
    whole: frozenset[sp.Symbol] = frozenset()

    def sequences(self) -> Sequences:
        known = Sequences(equations=[each for each in self.hypotheses if isinstance(each, sp.Eq)])
        for variables, relation in self.for_all:
            known.learn(variables, relation)
        return known


@dataclass(frozen=True)
class Case:
    """A part of the domain: further `facts`, and symbols that are written through others."""

    facts: tuple[sp.Basic, ...] = ()
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    origins: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # of the new whole symbols
    moduli: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def knowing(self, *facts: sp.Basic) -> "Case":
        return replace(self, facts=self.facts + facts)

    def pinning(self, symbol: sp.Symbol, value: sp.Expr, **changes: Any) -> "Case":
        values = {name: substitute(old, {symbol: value}) for name, old in self.values.items()}
        return replace(self, values={**values, symbol: value}, **changes)

    def original(self, expr: sp.Basic) -> sp.Basic:
        """`expr` in the symbols of the claim."""
        return substitute(expr, self.origins)


class Vacuous(Exception):
    """No point meets the hypotheses in this case."""


@dataclass
class Pin(Exception):
    """An equation gives one symbol in terms of the others."""

    symbol: sp.Symbol
    value: sp.Expr


@dataclass
class Setting:
    """The scope of a case, and the equations that pin no symbol."""

    scope: Scope
    equations: list[tuple[sp.Rel, Ratio]] = field(default_factory=list)
    is_established: bool = False

    def remainder(self, value: Ratio) -> Ratio:
        """What is left of `value` once the equations are used."""
        scope, forms = self.scope, self.scope.forms
        waiting = [gap for _, gap in self.equations]
        while waiting and not forms.is_zero(value):
            gap = waiting.pop(0)
            if forms.is_zero(gap):
                continue
            if (pivot := _pivot(scope, gap, value)) is None:
                value = forms.zero if (value.num % gap.num).is_zero() else value
                continue
            value, *waiting = (scope.compose(each, pivot) for each in (value, *waiting))
        return value


def _pivot(scope: Scope, gap: Ratio, goal: Ratio) -> dict[int, Ratio] | None:
    """An atom that `gap` = 0 can be solved for with no new division, and its value."""
    forms = scope.forms
    gap = gap.top
    for factor, count in forms.factor(gap)[1]:
        if 0 not in signs(scope, factor):
            gap /= factor**count
        elif count > 1:
            gap /= factor ** (count - 1)
    rank = {"sum": 0, "limit": 0, "integral": 0, "sequence": 1}
    for atom in sorted(
        gap.atoms, key=lambda a: (rank.get(forms.info[a].kind, 2), a not in goal.atoms, -a)
    ):
        parts = collect(gap.num, [atom])
        if parts.keys() - {(), ((atom, 1),)} or any(
            atom in Ratio.of(r).atoms for r in forms.relations
        ):
            continue
        slope = Ratio.of(parts[((atom, 1),)])
        if 0 not in signs(scope, slope):
            return {atom: forms.generator(atom) - gap / slope}
    return None


def fresh_setting(hints: Hints) -> Setting:
    if hints.size > _MAX_ATOMS:
        raise Undecided(f"the claim has more than {_MAX_ATOMS:,} distinct parts")
    return Setting(Scope(Forms(hints, normal)))


def establish(setting: Setting, claim: Claim, case: Case) -> None:
    """Turn the hypotheses and the facts of the case into what the scope knows."""
    scope, forms = setting.scope, setting.scope.forms
    forms.whole = {*claim.whole, *case.origins}
    forms.sequences = claim.sequences()
    facts = sorted((*claim.hypotheses, *case.facts), key=_is_involved)
    simple = {name: value for name, value in case.values.items() if value.is_polynomial()}
    waiting = {name: value for name, value in case.values.items() if name not in simple}
    forms.values.update({name: scope.normal(value) for name, value in simple.items()})
    scope.moduli.update({name: scope.normal(modulus) for name, modulus in case.moduli.items()})
    # The other values may need the plain facts, such as n >= 1, to be brought to normal form.
    for fact in [each for each in facts if not _is_involved(each) and not each.has(*waiting)]:
        _learn(setting, fact)
        facts.remove(fact)
    forms.values.update({name: scope.normal(value) for name, value in waiting.items()})
    for fact in facts:
        _learn(setting, fact)
    if is_contradictory(forms.rows, scope.is_whole_atom):
        raise Vacuous
    setting.is_established = True


def _is_involved(fact: sp.Basic) -> bool:
    return not (isinstance(fact, sp.Rel) and all(side.is_polynomial() for side in fact.args))


def _learn(setting: Setting, fact: sp.Basic) -> None:
    scope, forms = setting.scope, setting.scope.forms
    if not isinstance(fact, sp.Rel):
        if not truth(scope, fact):
            raise Vacuous
        return
    if fact.rhs == sp.oo and fact.rel_op == "<":  # a series is said to converge
        scope.normal(fact.lhs.args[0] if isinstance(fact.lhs, sp.Abs) else fact.lhs)
        return
    allowed = SIGNS[fact.rel_op]
    if isinstance(fact.lhs, sp.Abs) and 1 not in allowed and -1 in allowed:
        for side in (fact.lhs.args[0], -fact.lhs.args[0]):
            _learn(setting, fact.func(side, fact.rhs, evaluate=False))
        return
    gap = scope.normal(fact.lhs) - scope.normal(fact.rhs)
    is_number = gap.constant is not None or forms.is_zero(gap)
    if is_number or (not forms.free(gap) and not forms.has(gap, "sequence", "sum", "limit")):
        if signs(scope, gap).isdisjoint(allowed):
            raise Vacuous
        return
    if 0 not in allowed:
        forms.nonzero.update(factor for factor, _ in forms.factor(gap)[1])
    if fact.rel_op == "==":
        _pin(scope, gap, fact)
        setting.equations.append((fact, gap))
    if fact.rel_op != "!=" and not forms.has(gap, "turn"):
        poly = gap.top if fact.rel_op == "==" else numerator(scope, gap)
        forms.rows += [row(poly.num * s, 0 not in allowed) for s in (1, -1) if -s not in allowed]


def _pin(scope: Scope, gap: Ratio, fact: sp.Rel) -> None:
    forms = scope.forms
    symbols = [forms.exprs[atom] for atom in gap.atoms if forms.info[atom].kind == "symbol"]
    for symbol in sorted(symbols, key=lambda s: (s in forms.whole, s != fact.lhs, s.name)):
        line = forms.linear(gap.top, symbol)
        if line is None or symbol in BOUND or 0 in signs(scope, line[0]):
            continue
        value = -line[1] / line[0]
        if symbol not in forms.whole or scope.is_whole(value):
            raise Pin(symbol, forms.expression(value))
        if value.constant is not None:
            raise Vacuous
