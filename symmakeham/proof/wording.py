"""Conditions, leftovers and counterexamples, rewritten for a reader. This decides nothing."""

import math
from collections.abc import Iterable
from contextlib import suppress

import sympy as sp
from flint import fmpq

from symmakeham.algebra.tidy import tidy
from symmakeham.balls import working_digits
from symmakeham.budget import OutOfTime, within
from symmakeham.notation.symbols.nodes import MAX_EXACT_BITS, on_each_side
from symmakeham.proof.checker.evaluator import NoValue, Number, Unsure
from symmakeham.proof.checker.terms import Term, substitute, variable, whole
from symmakeham.proof.detours import Open
from symmakeham.proof.parts import has, subterms
from symmakeham.proof.points.judging import BITS, MORE_BITS, Failure
from symmakeham.proof.points.models import Sequence, is_free, parameters, sequence_of
from symmakeham.proof.points.sampling import is_analytic
from symmakeham.proof.points.trial import Trial
from symmakeham.proof.search.scope import scope_of
from symmakeham.proof.stating import roles
from symmakeham.proof.stating.elaboration import Claim
from symmakeham.proof.stating.showing import Shown
from symmakeham.proof.verdict import Counterexample

_LONGEST_LEFTOVER = 120  # terms
_HIGHEST_POWER = 400  # in a leftover, which SymPy would multiply out
_LONGEST_EXPONENT = 10**100  # of a number that can be printed
_GUARD_DIGITS = 5  # the last accurate ones, which are not shown
_FEWEST_DIGITS = 15  # as many as a float has
_POINT_DIGITS = BITS // 3  # a little more than the point was judged with
_PLACES = "tjkqsu"
_TIDYING_SECONDS = 0.5


def in_own_symbols(claim: Claim, expr: sp.Basic) -> sp.Basic:
    return on_each_side(expr, claim.domain.restore) if claim.domain.own else expr


def conditions(claim: Claim, formulas: Iterable[Term]) -> tuple[sp.Basic, ...]:
    shown = Shown(claim.bound_names, as_written=False)
    return tuple(dict.fromkeys(in_own_symbols(claim, shown.condition(x)) for x in formulas))


def leftover(claim: Claim, stuck: Open | None) -> sp.Expr | None:
    if stuck is None or stuck.leftover is None:
        return None
    if (scope := scope_of(stuck)) is None or scope.variables():
        return None
    if scope.work.hints.compounded:  # its rates are written through their products
        return None
    polynomials = stuck.leftover.pair
    if sum(map(len, polynomials)) > _LONGEST_LEFTOVER:
        return None
    if any(each.height_bits() > MAX_EXACT_BITS for poly in polynomials for each in poly.coeffs()):
        return None
    term = scope.algebra.term(stuck.leftover)
    if any(x.op == "pow" and abs(x.args[1].integer or 0) > _HIGHEST_POWER for x in subterms(term)):
        return None
    expr = Shown(claim.bound_names, as_written=False).expr(term)
    with suppress(OutOfTime):
        expr = within(_TIDYING_SECONDS, lambda: tidy(expr, notation=False))
    return in_own_symbols(claim, expr)


def _number(value: Number) -> sp.Expr:
    if isinstance(value, fmpq):
        return sp.Rational(int(value.p), int(value.q))
    if value.contains(0):
        return sp.S.Zero
    accurate_digits = int(min(value.rel_accuracy_bits(), MORE_BITS) * math.log10(2))
    digits = max(_FEWEST_DIGITS, accurate_digits - _GUARD_DIGITS)
    mantissa, exponent = map(int, value.mid().man_exp())
    if abs(exponent) > _LONGEST_EXPONENT:
        infinity = sp.oo if mantissa > 0 else -sp.oo
        return sp.S.Zero if exponent < 0 else infinity
    return sp.Float((int(mantissa < 0), abs(mantissa), exponent), digits)


def counterexample(claim: Claim, failure: Failure) -> Counterexample:
    trial, hypotheses = failure.trial, claim.statement.hypotheses
    everything = (claim.statement.goal, *hypotheses)
    names = sorted(roles.variables(*everything), key=lambda x: (whole(x) not in hypotheses, str(x)))
    sequences = sorted({sequence_of(x) for x in subterms(*everything) if x.op == "call"})
    formulas = {x: found for x in sequences if (found := _formula(trial, x)) is not None}
    with working_digits(_POINT_DIGITS):
        point = {sp.Symbol(str(x.data)): _number(trial.value(x, {})) for x in names}
        for sequence in sequences:
            point |= _values(failure, sequence, formulas.get(sequence))
    elsewhere = None
    reaches_far = any(is_analytic(each) or each.op == "all" for each in everything)
    tabled = [sequence for sequence in sequences if reaches_far and _has_cells(trial, sequence)]
    if trial.model.formulas or trial.model.recurrences:  # which fix other values too
        for sequence in (each for each in tabled if each in formulas):
            point[sp.Function(sequence[0])(*formulas[sequence].variables)] = formulas[sequence].expr
    elif tabled:
        elsewhere = _number(trial.tables.default)
    return Counterexample(
        {in_own_symbols(claim, key): value for key, value in point.items()},
        _number(failure.left),
        _number(failure.right),
        rest_is_zero=elsewhere == 0,
        elsewhere=elsewhere,
        sequences={name: formula for (name, _), formula in formulas.items()},
    )


def _has_cells(trial: Trial, sequence: Sequence) -> bool:
    if sequence in trial.model.recurrences or trial.tables.formula(sequence) is not None:
        return False
    formula = trial.model.formulas.get(sequence)
    return formula is None or (formula.op == "if" and any(map(is_free, subterms(formula))))


def _formula(trial: Trial, sequence: Sequence) -> sp.Lambda | None:
    name, count = sequence
    value = trial.closed(Term("call", parameters(count), name), {})
    if has(value, "call") or count > len(_PLACES):
        return None
    places = dict(zip(parameters(count), map(variable, _PLACES), strict=False))
    shown = Shown(as_written=False).expr(substitute(value, places))
    return sp.Lambda(tuple(map(sp.Symbol, _PLACES[:count])), shown)


def _places(formula: sp.Lambda) -> list[sp.Symbol]:
    """SymPy gives the identity a variable of its own."""
    return [sp.Symbol(name) for name in _PLACES[: len(formula.variables)]]


def _values(
    failure: Failure, sequence: Sequence, formula: sp.Lambda | None
) -> dict[sp.Expr, sp.Expr]:
    """Those that the claim reads; or one formula, if that is how they were chosen."""
    trial, head = failure.trial, sp.Function(sequence[0])
    is_chosen = sequence not in trial.model.formulas and trial.tables.formula(sequence) is not None
    if is_chosen and formula is not None:
        return {head(*_places(formula)): formula(*_places(formula))}
    values = {}
    for places in sorted(places for owner, places in failure.read if owner == sequence):
        with suppress(NoValue, Unsure):
            values[head(*map(_number, places))] = _number(trial.call(sequence[0], *places))
    return values
