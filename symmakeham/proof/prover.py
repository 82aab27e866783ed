"""Deciding a claim: a proof with a witness, a counterexample, or an honest "undecided"."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from symmakeham.algebra.values import NoValue, Unevaluable
from symmakeham.budget import OutOfTime, within
from symmakeham.errors import InputError
from symmakeham.notation.actuarial import discount_factor
from symmakeham.notation.domain import Domain
from symmakeham.notation.nodes import on_each_side, substitute
from symmakeham.notation.reading import declared, read_together
from symmakeham.proof.kernel.claim import Case, Claim, Setting, fresh_setting
from symmakeham.proof.kernel.decide import Decision, Open, Proved
from symmakeham.proof.kernel.scope import Hints, Undecided
from symmakeham.proof.search import trials
from symmakeham.proof.statement import claim_of, default_domain
from symmakeham.proof.verdict import PROVED, REFUTED, UNDECIDED, Counterexample, Verdict
from symmakeham.proof.wording import leftover, pruned

SECONDS = 10.0
_QUICK_TRIALS, _TRIALS = 6, 60
_HIGH_POWER = 40


def prove(
    lhs: Any,
    rhs: Any = None,
    given: Any = (),
    *,
    rate: str | None = None,
    seconds: float = SECONDS,
) -> Verdict:
    """Decide `lhs` = `rhs`, or the equation or inequality `lhs` alone, under the hypotheses.

    With `rate="i"`, `v`, `d`, `delta` and `i^(m)` are the actuarial symbols at that rate.
    A claim that takes more than `seconds` is "undecided".

    >>> prove("Sum(C(t+1) - C(t), (t, 1, n))", "-C(1)", given=["C(n+1) = 0"]).status
    'proved'
    """
    given = [] if given is None else [given] if isinstance(given, (str, sp.Basic)) else list(given)
    given = [sp.sympify(each) if isinstance(each, bool) else each for each in given]
    sides = [lhs] if rhs is None else [lhs, rhs]
    parts = read_together([*sides, *given], rate=rate, in_proof=True)
    if rhs is not None and all(isinstance(side, sp.Expr) for side in parts[:2]):
        goals = [sp.Eq(*parts[:2], evaluate=False)]
    else:
        goals = list(sp.And.make_args(parts[0]))
    if not all(isinstance(goal, sp.Rel) for goal in goals) or (
        rhs is not None and goals[0] in parts
    ):
        raise InputError(
            'Give two sides, as prove("x + x", "2x"), or one relation, as prove("x^2 >= 0").'
        )
    domain = default_domain(parts, declared(sides, given))
    return decide(goals, parts[len(sides) :], domain, seconds)


def decide(
    goals: Sequence[sp.Rel],
    given: Iterable[sp.Basic],
    domain: Domain,
    seconds: float = SECONDS,
    facts: Iterable[sp.Basic] = (),
) -> Verdict:
    """The verdict on goals that are already read, with nothing added to their `domain`."""
    if not (isinstance(seconds, (int, float)) and seconds > 0):
        raise InputError(f"seconds must be a positive number, not {seconds!r}.")
    inquiry = _Inquiry(claim_of(goals, given, domain, facts))
    try:
        verdict = within(seconds * 0.75, inquiry.run)
    except (OutOfTime, RecursionError, Undecided):
        verdict = Verdict(UNDECIDED, reason=f"no decision within the budget of {seconds:g} s")
        with suppress(OutOfTime, RecursionError):
            left = inquiry.failure and leftover(inquiry.failure)
            verdict = replace(verdict, leftover=left, numbers_agree=inquiry.agreed)
            verdict = within(seconds * 0.25, lambda: inquiry.give_up(verdict.reason))
    example = verdict.counterexample
    return replace(
        verdict,
        conditions=tuple(domain.restore(each) for each in verdict.conditions),
        leftover=None if verdict.leftover is None else domain.restore(verdict.leftover),
        counterexample=example
        and replace(example, point={domain.restore(k): v for k, v in example.point.items()}),
    )


def _in_growth_factors(claim: Claim) -> Verdict | None:
    """A proof with 1 + r as the unknown, in which (1 + r)^241 is one term and not 242."""
    goals = sp.Tuple(*claim.goals)
    powers = [each for each in goals.atoms(sp.Pow) if each.exp.is_Integer and abs(each.exp) > 7]
    if max((abs(each.exp) for each in powers), default=0) < _HIGH_POWER or claim.for_all:
        return None
    bases = (each.base for each in powers)
    rates = {b.args[0] if isinstance(b, discount_factor) else b - 1 for b in bases}
    rates &= goals.free_symbols
    if not rates or goals.has(sp.Derivative, sp.Limit, sp.Subs):
        return None

    def moved(relations: Iterable[sp.Basic], step: int) -> tuple[sp.Basic, ...]:
        values = {rate: rate + step for rate in rates}
        return tuple(
            on_each_side(each, lambda side: substitute(side, values)) for each in relations
        )

    inquiry = _Inquiry(
        replace(claim, goals=moved(claim.goals, -1), hypotheses=moved(claim.hypotheses, -1))
    )
    try:
        verdict = inquiry.witnessed(Decision(inquiry.claim, lambda _: None).settle(Case()))
    except Open:
        return None
    return replace(verdict, conditions=moved(verdict.conditions, 1)) if verdict else None


class _Refuted(Exception):
    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict


class _Inquiry:
    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        self.agreed: bool | None = None
        self.failure: Open | None = None

    def run(self) -> Verdict:
        if (verdict := _in_growth_factors(self.claim)) is not None:
            return verdict
        try:
            try:
                return self.witnessed(Decision(self.claim, self.glance).settle(Case()))
            except Open as failure:
                self.failure = failure
                return self.give_up(failure.reason)
        except _Refuted as refuted:
            return refuted.verdict

    def glance(self, failure: Open) -> None:
        self.failure = failure
        if example := self.search(failure.case, failure.setting, _QUICK_TRIALS, aimed=True):
            raise _Refuted(Verdict(REFUTED, counterexample=example, leftover=leftover(failure)))

    def give_up(self, reason: str) -> Verdict:
        failure = self.failure or Open(Case(), fresh_setting(Hints()))
        aimed = failure.leftover is not None
        example = self.search(failure.case, failure.setting, _TRIALS, aimed)
        if example is None and failure.case != Case():
            example = self.search(Case(), fresh_setting(Hints()), _TRIALS, aimed=False)
        if example is not None:
            return Verdict(REFUTED, counterexample=example, leftover=leftover(failure))
        is_equation = all(isinstance(goal, sp.Eq) for goal in self.claim.goals)
        reason = reason or (
            "the difference did not reduce to zero"
            if is_equation
            else "the sign of the difference was not found"
        )
        return Verdict(UNDECIDED, (), None, leftover(failure), self.agreed, reason)

    def search(
        self, case: Case, setting: Setting, count: int, aimed: bool
    ) -> Counterexample | None:
        for trial, point in trials(self.claim, case, setting, count):
            for goal in self.claim.goals:
                try:
                    left, right, holds = trial.sides(goal, point)
                    # Limits that are out of order are a matter for a condition.
                    if holds is False and (aimed or not trial.went_backwards):
                        if trial.meets_hypotheses(point):
                            return trial.counterexample(left, right)
                except (NoValue, Unevaluable, RecursionError):
                    continue
                self.agreed = self.agreed or holds is not False or None
        return None

    def witnessed(self, proofs: list[Proved]) -> Verdict:
        """A proof counts only with a point that meets the hypotheses and all its conditions."""
        conditions = tuple(dict.fromkeys(c for proof in proofs for c in proof.conditions))
        for count in (2, _TRIALS):
            for proof in proofs[:12]:
                if proof.setting is not None and self.has_witness(proof, conditions, count):
                    return Verdict(PROVED, pruned(conditions))
        if not proofs:
            return Verdict(UNDECIDED, reason="the hypotheses contradict each other")
        reason = "no point was found that meets the hypotheses and conditions, which may conflict"
        return Verdict(UNDECIDED, pruned(conditions), reason=reason)

    def has_witness(self, proof: Proved, conditions: tuple[sp.Basic, ...], count: int) -> bool:
        assert proof.setting is not None
        goal = self.claim.goals[-1]
        is_finite = not goal.has(sp.oo, sp.Integral, sp.Derivative, sp.Limit)
        for trial, point in trials(self.claim, proof.case, proof.setting, count):
            try:
                if not all(trial.meets_condition(each, point) for each in conditions):
                    continue
            except (NoValue, Unevaluable):
                continue
            try:  # a second opinion: numbers cannot prove, but they can veto
                if is_finite and trial.agrees(goal, point) is False:
                    return False
            except NoValue:
                continue
            except Unevaluable:
                pass
            return True
        return False
