"""Checking claims in order, so that later ones may use earlier definitions and results."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import TypeVar

import sympy as sp

from symmakeham.errors import Error, ParseError
from symmakeham.notation.domain import Domain
from symmakeham.notation.names import suggestion
from symmakeham.notation.nodes import settle
from symmakeham.notation.parser import Reader
from symmakeham.notation.text import text
from symmakeham.proof.prover import SECONDS, decide
from symmakeham.proof.statement import default_domain
from symmakeham.proof.verdict import PROVED, REFUTED, UNDECIDED, Verdict
from symmakeham.prooftext.definitions import Let, called_name, expanded, instance
from symmakeham.prooftext.results import CITED, CheckedClaim, CheckedStep, Theorem
from symmakeham.prooftext.script import (
    NAME,
    Line,
    Script,
    ScriptError,
    read_block,
    split_outside_brackets,
)

Result = TypeVar("Result")
_USE = re.compile(rf"({NAME})(?: with (.+))?")


class _NotUsable(Exception):
    """An earlier claim cannot be applied here."""


@dataclass
class Checker:
    """The state of one file, or of one notebook."""

    seconds: float = SECONDS
    lets: dict[tuple[str, int], Let] = field(default_factory=dict)
    rate: str | None = None
    claims: dict[str, CheckedClaim] = field(default_factory=dict)

    def run(self, block: str, first: int = 1) -> list[CheckedClaim]:
        found = (self.check(script) for script in read_block(block, first))
        return [claim for claim in found if claim is not None]

    def check(self, script: Script) -> CheckedClaim | None:
        """A script with no chain only adds its definitions."""
        uses = [self._use(line) for line in script.uses]
        named = (_USE.fullmatch(line.reason) for line in script.chain)
        uses += [
            self._use(Line(line.number, line.reason))
            for line, match in zip(script.chain, named, strict=True)
            if match and match[1] in self.claims
        ]
        choices = [choice for _, own in uses for choice in own]
        read = self._reader(
            script,
            [*script.lets, *script.givens, *script.chain, *choices],
            [*script.lets, *choices],
        )

        def defined(line: Line) -> Let:
            return _at(line, lambda: Let.of(read(line)))

        own = list(map(defined, script.lets))
        lets = {**self.lets, **{let.key: let for let in own}}
        if not script.chain:
            self.lets, self.rate = lets, script.rate or self.rate
            return None
        given, chain = [read(line) for line in script.givens], [read(line) for line in script.chain]
        for line, part in zip(script.givens + script.chain, given + chain, strict=True):
            if isinstance(part, sp.Expr) != (line in script.chain):
                raise ScriptError(
                    line.number,
                    "A hypothesis is an equation or an inequality, "
                    "and each line of a chain is a value.",
                )
        hypotheses, sides = (
            [
                _at(line, partial(expanded, part, lets))
                for line, part in zip(lines, parts, strict=True)
            ]
            for lines, parts in ((script.givens, given), (script.chain, chain))
        )
        goals = [
            sp.Rel(*pair, line.relation, evaluate=False)
            for pair, line in zip(pairwise(sides), script.chain[1:], strict=True)
        ]
        applied = [
            (claim, {c.key: replace(c, body=expanded(c.body, lets)) for c in map(defined, chosen)})
            for claim, chosen in uses
        ]
        domain = default_domain([*sides, *hypotheses], Domain())
        verdicts, verdict = self._verdicts(script, goals, hypotheses, domain, applied)
        steps = tuple(
            CheckedStep(line.number, line.relation or "==", part, line.reason, each)
            for line, part, each in zip(script.chain[1:], chain[1:], verdicts, strict=True)
        )
        strongest = min(
            (line.relation or "==" for line in script.chain),
            key=lambda sign: (sign == "==", len(sign)),
        )
        theorem = Theorem(
            sp.Rel(sides[0], sides[-1], strongest, evaluate=False),
            tuple(hypotheses),
            verdict.conditions,
            domain,
        )
        claim = CheckedClaim(
            script, tuple(own), tuple(given), chain[0], steps, verdict, theorem if verdict else None
        )
        if script.name:
            self.claims[script.name] = claim
        return claim

    def _use(self, line: Line) -> tuple[CheckedClaim, list[Line]]:
        match = _USE.fullmatch(line.text)
        if match is None or match[1] not in self.claims:
            name = line.text.split()[0]
            raise ScriptError(
                line.number,
                f"No earlier claim is called {name}.{suggestion(name, self.claims)} Write `use "
                "name` or `use name with n = m`.",
            )
        parts = split_outside_brackets(match[2], re.compile(","))[::2] if match[2] else []
        return self.claims[match[1]], [Line(line.number, part.strip()) for part in parts]

    def _reader(
        self, script: Script, lines: list[Line], definitions: list[Line]
    ) -> Callable[[Line], sp.Basic]:
        sequences = {name for name, count in self.lets if count}.union(
            *(called_name(line.text) for line in definitions)
        )
        rate = script.rate or self.rate
        try:
            reader = Reader(
                [line.text for line in lines], rate=rate, sequences=sequences, in_proof=True
            )
        except ParseError as failure:
            line = next((line for line in lines if line.text == failure.source), lines[0])
            raise ScriptError(line.number, str(failure)) from None
        return lambda line: _at(line, lambda: reader.read(line.text))

    def _verdicts(
        self,
        script: Script,
        goals: list[sp.Rel],
        given: list[sp.Basic],
        domain: Domain,
        uses: list[tuple[CheckedClaim, dict[tuple[str, int], Let]]],
    ) -> tuple[list[Verdict], Verdict]:
        """Of each step, and of the whole."""
        facts: list[sp.Basic] = []
        conditions: list[sp.Basic] = []
        obstacle = ""
        for claim, choices in uses:
            try:
                conclusion, inherited = self._applied(claim, choices, given, domain)
            except _NotUsable as failure:
                obstacle = f"{claim.name} cannot be used here: {failure}"
            else:
                facts, conditions = [*facts, conclusion], conditions + inherited

        def decided(chosen: list[sp.Rel], seconds: float) -> Verdict:
            verdict = decide(chosen, given, domain, seconds, [*facts, *conditions])
            return (
                replace(
                    verdict, conditions=tuple(dict.fromkeys((*conditions, *verdict.conditions)))
                )
                if verdict
                else verdict
            )

        is_cited = [bool(re.match(r"cited\b", line.reason)) for line in script.chain[1:]]
        checked = [goal for goal, cited in zip(goals, is_cited, strict=True) if not cited]
        together = decided(checked, self.seconds) if checked else Verdict(PROVED)
        verdicts = []
        for goal, cited in zip(goals, is_cited, strict=True):
            if cited:  # it is not proved, but a counterexample would still count
                verdict = decided([goal], min(self.seconds, 1))
                verdicts.append(verdict if verdict.status == REFUTED else Verdict(CITED))
            else:
                verdicts.append(
                    Verdict(PROVED)
                    if together
                    else together
                    if len(checked) == 1
                    else decided([goal], self.seconds)
                )
        failures = [
            replace(each, step=place)
            for place, each in enumerate(verdicts, 1)
            if each.status in (REFUTED, UNDECIDED)
        ]
        if failures:
            return verdicts, min(failures, key=lambda each: each.status != REFUTED)
        if obstacle or not together:
            return verdicts, Verdict(
                UNDECIDED,
                reason=obstacle or f"each step holds, but not all at once: {together.reason}",
            )
        return verdicts, replace(together, status=CITED) if any(is_cited) else together

    def _applied(
        self,
        claim: CheckedClaim,
        choices: dict[tuple[str, int], Let],
        given: list[sp.Basic],
        domain: Domain,
    ) -> tuple[sp.Basic, list[sp.Basic]]:
        """The conclusion and the conditions of an earlier claim, once its hypotheses are shown."""
        theorem = claim.theorem
        if theorem is None:
            raise _NotUsable(f"it is {claim.status}")

        def put(expr: sp.Basic) -> sp.Basic:
            return instance(expr, choices)

        known = theorem.domain
        wanted = [put(each) for each in (*theorem.given, *known.requires)]
        for symbol in sorted(known.counts | known.integers, key=str):
            value = put(symbol)
            if not domain.is_whole(settle(value)):
                raise _NotUsable(f"it needs {text(value)} to be whole")
            wanted += [sp.Ge(value, 1, evaluate=False)] * (symbol in known.counts)
        wider = default_domain([*wanted, *given], Domain()) | domain
        goals = [part for each in wanted for part in sp.And.make_args(each)]
        conditions = [put(each) for each in theorem.conditions]
        for goal in goals:
            verdict = (
                decide([goal], given, wider, self.seconds)
                if isinstance(goal, sp.Rel)
                else Verdict(PROVED if goal in given else UNDECIDED)
            )
            if not verdict:
                raise _NotUsable(f"its hypothesis {text(goal)} is {verdict.status}")
            conditions += verdict.conditions
        return put(theorem.conclusion), [each for each in conditions if each != sp.true]


def _at(line: Line, work: Callable[[], Result]) -> Result:
    try:
        return work()
    except Error as failure:
        raise ScriptError(line.number, str(failure)) from None
