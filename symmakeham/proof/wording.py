"""Conditions, leftovers and counterexamples, rewritten for a reader. This decides nothing."""

from collections.abc import Iterable
from contextlib import suppress

import sympy as sp
from flint import fmpq

from symmakeham.algebra.tidy import tidy
from symmakeham.budget import OutOfTime, within
from symmakeham.notation.nodes import MAX_EXACT_BITS, on_each_side
from symmakeham.proof.checker.evaluator import NoValue, Number, Unsure, precision
from symmakeham.proof.checker.terms import Term, substitute, variable
from symmakeham.proof.points.judging import BITS, Failure
from symmakeham.proof.points.models import parameters
from symmakeham.proof.points.sampling import is_analytic
from symmakeham.proof.search.polynomials import subterms
from symmakeham.proof.search.scope import Open
from symmakeham.proof.stating.elaboration import Claim
from symmakeham.proof.stating.showing import Shown
from symmakeham.proof.verdict import Counterexample

_LONGEST_LEFTOVER = 120  # terms
_TIDYING_SECONDS = 0.5


def _in_own_symbols(claim: Claim, expr: sp.Basic) -> sp.Basic:
    return on_each_side(expr, claim.domain.restore) if claim.domain.own else expr


def conditions(claim: Claim, formulas: Iterable[Term]) -> tuple[sp.Basic, ...]:
    shown = Shown(claim.bound_names, as_written=False)
    return tuple(dict.fromkeys(_in_own_symbols(claim, shown.condition(x)) for x in formulas))


def leftover(claim: Claim, stuck: Open | None) -> sp.Expr | None:
    if stuck is None or stuck.leftover is None or stuck.scope is None or stuck.scope.variables():
        return None
    polynomials = stuck.leftover.pair
    if sum(map(len, polynomials)) > _LONGEST_LEFTOVER:
        return None
    if any(each.height_bits() > MAX_EXACT_BITS for poly in polynomials for each in poly.coeffs()):
        return None
    expr = Shown(claim.bound_names, as_written=False).expr(stuck.scope.algebra.term(stuck.leftover))
    with suppress(OutOfTime):
        expr = within(_TIDYING_SECONDS, lambda: tidy(expr, notation=False))
    return _in_own_symbols(claim, expr)


def _number(value: Number) -> sp.Expr:
    if isinstance(value, fmpq):
        return sp.Rational(int(value.p), int(value.q))
    digits = max(15, min(value.rel_accuracy_bits(), 1_300) * 3 // 10 - 5)
    mantissa, exponent = map(int, value.mid().man_exp())
    return (
        sp.S.Zero
        if value.contains(0)
        else sp.Float((int(mantissa < 0), abs(mantissa), exponent), digits)
    )


def counterexample(claim: Claim, failure: Failure) -> Counterexample:
    trial, statement = failure.trial, claim.statement
    everything = (statement.goal, *statement.hypotheses)
    wholes = {x.args[0].data for x in statement.hypotheses if x.op == "whole"}
    names = sorted(
        {x for each in everything for x in each.names}, key=lambda x: (x not in wholes, str(x))
    )
    with precision(BITS):
        point = {sp.Symbol(str(x)): _number(trial.value(variable(x), {})) for x in names}
    calls = sorted({(str(x.data), len(x.args)) for x in subterms(*everything) if x.op == "call"})
    reaches_far = any(is_analytic(each) or each.op == "all" for each in everything)
    formulas, has_default = {}, False
    for name, count in calls:
        places = [sp.Symbol(letter) for letter in ("t", "j", "k", "q", "s", "u")[:count]]
        if name not in trial.model.recurrences and len(places) == count:
            formula = trial.closed(Term("call", parameters(count), name), {})
            named = dict(zip(parameters(count), (variable(x.name) for x in places), strict=True))
            with suppress(TypeError, ValueError):
                shown = Shown(as_written=False).expr(substitute(formula, named))
                formulas[name] = sp.Lambda(tuple(places), shown)
        is_free = name not in trial.model.formulas and name not in trial.model.recurrences
        if is_free and trial.free_formula(name, count) is not None and name in formulas:
            point[sp.Function(name)(*places)] = formulas[name].expr
            continue
        has_default |= (
            reaches_far
            and trial.model.formulas.get(name) is None
            or (
                reaches_far
                and not is_free
                and any(
                    isinstance(x.data, tuple)
                    for x in subterms(trial.model.formulas[name])
                    if x.op == "call"
                )
            )
        )
        keys = {key[1:] for key in (*trial.cells, *trial.visited) if key[0] == name}
        keys = {key for key in keys if len(key) == count and all(isinstance(x, fmpq) for x in key)}
        for key in sorted(keys & {key[1:] for key in failure.read if key[0] == name}):
            with suppress(NoValue, Unsure), precision(BITS):
                point[sp.Function(name)(*map(_number, key))] = _number(trial.sequence(name, *key))
    elsewhere = sp.Rational(*trial.default.as_integer_ratio()) if has_default else None
    point = {_in_own_symbols(claim, key): value for key, value in point.items()}
    left, right = _number(failure.left), _number(failure.right)
    return Counterexample(point, left, right, elsewhere == 0, elsewhere, formulas)
