"""Settling a claim case by case. The result is the conditions of a proof, or an open case."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.field import Full, Ratio, collect, terms_of
from symmakeham.algebra.inequalities import bounds, follows
from symmakeham.algebra.values import SIGNS
from symmakeham.notation.nodes import Factors, Notation, Terms, substitute, unnest
from symmakeham.proof.kernel.claim import (
    Case,
    Claim,
    Pin,
    Setting,
    Vacuous,
    establish,
    fresh_setting,
)
from symmakeham.proof.kernel.conditions import relation
from symmakeham.proof.kernel.scope import (
    BOUND,
    Hints,
    Residue,
    Restart,
    Scope,
    Split,
    Undecided,
    Undefined,
)
from symmakeham.proof.kernel.signs import ANY, NOT_NEGATIVE, Signs, plus, real_form, signs, times

_MAX_VALUES = 400
_MAX_INDUCTIONS = 4
_MAX_FACTS = 60
_JUMPS = (sp.Piecewise, sp.floor, sp.ceiling, sp.Mod, sp.sign, sp.Heaviside, sp.KroneckerDelta)


@dataclass
class Open(Exception):
    """A case that is not proved, with what was left over or why nothing could be done."""

    case: Case
    setting: Setting
    reason: str = ""
    leftover: Ratio | None = None


@dataclass(frozen=True)
class Proved:
    """One proved case, and what was assumed in it."""

    case: Case
    setting: Setting | None
    conditions: tuple[sp.Basic, ...]


class Decision:
    def __init__(self, claim: Claim, on_open: Callable[[Open], None], depth: int = 0) -> None:
        """`on_open` sees each failure before more work goes into it, and may raise to stop."""
        self.claim, self.on_open, self.depth = claim, on_open, depth
        self.hints = Hints()

    def settle(self, case: Case) -> list[Proved]:
        while True:
            setting = fresh_setting(self.hints)
            try:
                return self.attempt(case, setting)
            except Restart:
                continue
            except Full:
                self.hints.size *= 3

    def attempt(self, case: Case, setting: Setting) -> list[Proved]:
        try:
            if len(case.facts) > _MAX_FACTS:
                raise Undecided("the claim splits into too many cases")
            establish(setting, self.claim, case)
            leftovers = [(goal, _leftover(setting, goal)) for goal in self.claim.goals]
        except Vacuous:
            return []
        except Pin as pin:
            return self.settle(case.pinning(pin.symbol, pin.value))
        except Split as split:
            return self.split(case, setting, split)
        except Residue as residue:
            return self.settle(_by_remainder(case, setting.scope, residue.symbol, residue.modulus))
        except Undefined as undefined:
            if not case.facts or case.origins:
                raise Open(case, setting, str(undefined)) from None
            return [Proved(case, None, (sp.Not(sp.And(*case.facts)),))]
        except Undecided as undecided:
            raise Open(case, setting, str(undecided)) from None
        conditions = []
        for goal, leftover in leftovers:
            if leftover is not None:
                failure = Open(case, setting, leftover=leftover)
                self.on_open(failure)
                if (finer := self.finer(case, setting, leftover)) is not None:
                    return finer
                conditions += self.by_induction(failure, goal)
        conditions += self.conditions(case, setting)
        return [Proved(case, setting, tuple(map(case.original, conditions)))]

    def split(self, case: Case, setting: Setting, split: Split) -> list[Proved]:
        scope = setting.scope
        if scope.forms.free(split.gap) & BOUND:
            raise Open(case, setting, "a case depends on an index in a way that is not linear")
        if scope.forms.has(split.gap, "turn"):
            if (finer := self.finer(case, setting, split.gap)) is not None:
                return finer
            raise Open(case, setting, "a case depends on the sign of a sine or cosine")
        kinds = (sp.Gt, sp.Lt, sp.Eq) if split.exact else (sp.Ge, sp.Lt)
        first, *others = (relation(scope, split.gap, kind) for kind in kinds)
        if first in case.facts or any(other in case.facts for other in others):
            raise Open(case, setting, f"the checker cannot use the case {first}")
        proved = self.settle(case.knowing(first))
        caps_a_count = all(number < 0 for key, number in terms_of(split.gap.num) if key)
        if not split.ordering or caps_a_count or not proved:
            return proved + [each for fact in others for each in self.settle(case.knowing(fact))]
        try:  # limits that are out of order cost a condition only if the claim fails there
            quiet = Decision(self.claim, lambda _: None, self.depth)
            return proved + quiet.settle(case.knowing(others[0]))
        except Open:
            return [*proved, Proved(case, None, (case.original(first),))]

    def finer(self, case: Case, setting: Setting, leftover: Ratio) -> list[Proved] | None:
        """Use what the facts pin down: hidden equations, and integers with few values."""
        scope, forms = setting.scope, setting.scope.forms
        for fact in forms.rows:
            if (
                not fact.strict
                and fact.atoms()
                and all(forms.exprs[a].is_Symbol for a in fact.atoms())
            ) and follows(forms.rows, replace(fact.negated(), strict=False), scope.is_whole_atom):
                terms = [forms.monomial(tuple(key)) * number for key, number in fact.terms]
                equation = relation(scope, forms.sum(terms) + fact.constant, sp.Eq)
                if equation not in case.facts and not setting.equations:
                    return self.settle(case.knowing(equation))
        for symbol in sorted(forms.free(leftover) & forms.whole, key=sp.default_sort_key):
            low, high = bounds(forms.rows, forms.places[symbol], scope.is_whole_atom)
            if low is not None and high is not None and high - low < _MAX_VALUES:
                values = map(sp.Integer, range(int(low), int(high) + 1))
                return [
                    each for value in values for each in self.settle(case.pinning(symbol, value))
                ]
        for atom in sorted(leftover.atoms):
            info = forms.info[atom]
            if info.kind == "turn" and info.free and info.free <= forms.whole - case.origins.keys():
                if any(atom in Ratio.of(each).atoms for each in forms.relations):
                    modulus = forms.number(2 * self.hints.half_turn)
                    return self.settle(_by_remainder(case, scope, min(info.free, key=str), modulus))
        has_product = any(forms.exprs[atom].has(sp.Product) for atom in leftover.atoms)
        if has_product and not self.hints.may_compound:
            other = Decision(self.claim, lambda _: None, _MAX_INDUCTIONS)
            other.hints.may_compound = True
            try:
                return other.settle(case)
            except Open:
                pass
        return None

    def by_induction(self, failure: Open, goal: sp.Rel) -> list[sp.Basic]:
        """Show that the leftover is zero at the start, and does not change with a limit."""
        if isinstance(goal, sp.Eq) and self.depth < _MAX_INDUCTIONS:
            for symbol, claims in _inductions(self.claim, failure):
                try:
                    proofs = [
                        Decision(c, lambda _: None, self.depth + 1).settle(Case()) for c in claims
                    ]
                except Open:
                    continue
                found = [each for proof in proofs for case in proof for each in case.conditions]
                if all(proofs) and not any(symbol in each.free_symbols for each in found):
                    return found
        raise failure

    def conditions(self, case: Case, setting: Setting) -> list[sp.Basic]:
        forms = setting.scope.forms
        return [
            each.relation
            for each in forms.conditions
            if each.factor is None
            or not (
                0 not in signs(setting.scope, each.factor)
                or each.factor in forms.nonzero
                or self.is_removable(case, setting, each.factor)
            )
        ]

    def is_removable(self, case: Case, setting: Setting, factor: Ratio) -> bool:
        """Whether continuity extends the proof to where a divisor of its own vanishes.

        That takes a real symbol x in which the claim is continuous, the hypotheses are open,
        and the divisor has finitely many zeros.
        """
        scope, forms = setting.scope, setting.scope.forms
        claim = self.claim
        everything = sp.Tuple(*claim.goals, *claim.hypotheses, *(each for _, each in claim.for_all))
        if everything.has(sp.Limit) or (everything.has(sp.oo) and everything.has(AppliedUndef)):
            return False
        if not all(isinstance(goal, sp.Eq) for goal in claim.goals):
            return False
        closed = [
            each
            for each in (*claim.hypotheses, *case.facts)
            if getattr(each, "rel_op", "") not in ("<", ">", "!=")
        ]
        blocked = sp.Tuple(
            *closed, *(each for _, each in claim.for_all), *everything.atoms(*_JUMPS, AppliedUndef)
        )
        for x in forms.free(factor) - forms.whole - BOUND - blocked.free_symbols:
            varying = forms.varying(factor, x)
            if len(varying) != 1:
                continue
            info = forms.info[varying[0]]
            moves = info.kind == "symbol" or (
                info.kind in ("power", "turn")
                and info.argument is not None
                and (
                    0 not in signs(scope, info.argument)
                    or forms.as_atom(info.argument) is not None
                    and info.free == {x}
                )
            )
            coefficients = map(Ratio.of, collect(factor.num, varying).values())
            if moves and any(_is_a_unit(scope, each) for each in coefficients):
                return True
        return False


def _is_a_unit(scope: Scope, value: Ratio) -> bool:
    forms = scope.forms
    return all(
        0 not in signs(scope, factor) or (len(factor.num) == 1 and forms.has(factor, "turn"))
        for factor, _ in forms.factor(value)[1]
    )


def _leftover(setting: Setting, goal: sp.Rel) -> Ratio | None:
    """lhs - rhs, unless the goal is shown."""
    scope = setting.scope
    whole = scope.normal(goal.lhs) - scope.normal(goal.rhs)
    gap = setting.remainder(whole)
    allowed = SIGNS[goal.rel_op]
    if scope.forms.is_zero(gap):
        return None if 0 in allowed else gap
    if signs(scope, gap) <= allowed and (goal.rel_op != "==" or not scope.forms.has(gap, "turn")):
        return None
    if goal.rel_op != "==":
        parts = [_structural(scope, goal.lhs), times(_structural(scope, goal.rhs), frozenset({-1}))]
        if plus(parts) <= allowed or signs(scope, whole) <= allowed:
            return None
    return gap


def _structural(scope: Scope, expr: sp.Expr) -> Signs:
    """The sign of an expression from the signs of its parts, as it was written."""
    found = ANY
    if isinstance(expr, (sp.Add, Terms)):
        found = plus(_structural(scope, part) for part in expr.args)
    elif isinstance(expr, (sp.Mul, Factors)):
        found = frozenset({1})
        for part in expr.args:
            found = times(found, _structural(scope, part))
    elif expr.is_Pow and expr.exp.is_Integer:
        found = frozenset(sign ** abs(int(expr.exp)) for sign in _structural(scope, expr.base))
        found = found - {0} if expr.exp < 0 else found
    elif isinstance(expr, Notation) and hasattr(expr, "definition"):
        if all(scope.is_whole(scope.normal(count)) for count in expr.args[::2] if count != sp.oo):
            found = _structural(scope, expr.definition())
    elif isinstance(expr, sp.Sum):
        body, index, low, high = unnest(expr)
        first, last = scope.normal(low), None if high == sp.oo else scope.normal(high)
        inner, variable = scope.enter(first, last)
        found = _structural(inner.naming(index, inner.variable(variable)), body)
        if last is not None and not signs(scope, last - first) <= NOT_NEGATIVE:
            found |= {0}
    try:
        return found if len(found) == 1 else found & signs(scope, scope.normal(expr)) or ANY
    except (Split, Residue, Undecided):
        return found


def _by_remainder(case: Case, scope: Scope, symbol: sp.Symbol, modulus: Ratio) -> Case:
    """Write `symbol` as modulus q + s, with 0 <= s < modulus."""
    period = scope.forms.expression(modulus)
    q, s = sp.Dummy("q"), sp.Dummy("s")
    old, size = case.original(symbol), case.original(period)
    facts = [sp.Ge(s, 0, evaluate=False), sp.Le(s, period - 1, evaluate=False)]
    if signs(scope, scope.variable(symbol)) <= NOT_NEGATIVE:
        facts.append(sp.Ge(q, 0, evaluate=False))
    origins = {**case.origins, q: sp.floor(old / size), s: sp.Mod(old, size)}
    moduli = {**case.moduli, s: period}
    return case.pinning(symbol, period * q + s, origins=origins, moduli=moduli).knowing(*facts)


def _inductions(claim: Claim, failure: Open) -> Iterator[tuple[sp.Symbol, list[Claim]]]:
    """Pairs of claims, a start and a step, that together make the leftover zero."""
    scope, leftover = failure.setting.scope, failure.leftover
    forms = scope.forms
    assert leftover is not None
    atoms = [atom for atom in leftover.top.atoms if forms.info[atom].kind in ("sum", "integral")]
    atoms.sort(key=lambda atom: -len(str(forms.exprs[atom])))
    tried: set[sp.Symbol] = set()
    for atom in atoms:
        end = forms.info[atom].argument
        for symbol in sorted(forms.free(end) - tried if end else (), key=sp.default_sort_key):
            tried.add(symbol)
            kept = [
                substitute(each, failure.case.values)
                for each in (*claim.hypotheses, *failure.case.facts)
            ]
            kept = [each for each in kept if symbol not in each.free_symbols and each != sp.true]
            if any(each.has(symbol, *failure.case.values) for _, each in claim.for_all):
                continue
            weight = Ratio.of(
                next(v for k, v in collect(leftover.num, atoms).items() if atom in dict(k))
            )
            divisors = [
                factor**count
                for factor, count in forms.factor(weight)[1]
                if symbol in forms.free(factor) and not forms.has(factor, "sequence")
            ]
            expr = real_form(forms.expression(leftover.top))
            expr = Factors(expr, *(1 / forms.expression(each) for each in divisors))
            low, _ = bounds(forms.rows, forms.places[symbol], scope.is_whole_atom)
            if forms.info[atom].kind == "integral" and symbol not in forms.whole:
                start, step, since = 0, sp.Derivative(expr, symbol), []
            elif symbol in forms.whole and low is not None:
                start, since = int(low), [sp.Ge(symbol, int(low), evaluate=False)]
                step = Terms(substitute(expr, {symbol: symbol + 1}), Factors(-1, expr))
            else:
                continue
            goals = (substitute(expr, {symbol: start}), step)
            yield (
                symbol,
                [
                    Claim(
                        (sp.Eq(goal, 0, evaluate=False),),
                        (*kept, *since),
                        claim.for_all,
                        frozenset(forms.whole),
                    )
                    for goal in goals
                ],
            )
