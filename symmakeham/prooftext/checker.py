"""Checking claims in order, so that later ones may use earlier definitions and results."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TypeVar

import sympy as sp

from symmakeham.errors import Error, ParseError
from symmakeham.notation.parsing.parser import Reader
from symmakeham.notation.parsing.verbatim import as_typed
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import canonical, suggestion
from symmakeham.proof.checker.replay import Use
from symmakeham.proof.checker.terms import Term, variable
from symmakeham.proof.detours import Unstatable
from symmakeham.proof.prover import SECONDS, judge, look_for_counterexample
from symmakeham.proof.search.session import Lemma
from symmakeham.proof.stating.elaboration import Claim, elaborate
from symmakeham.proof.stating.reading import Definition, Reading
from symmakeham.proof.stating.sources import Source, relation
from symmakeham.proof.verdict import REFUTED, UNDECIDED, Verdict
from symmakeham.prooftext.definitions import Let, called_name
from symmakeham.prooftext.results import CITED, CheckedClaim, CheckedStep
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


_CITED_SECONDS = 1.0  # to look for a counterexample to a cited step


@dataclass
class Checker:
    """The state of one file, or of one notebook."""

    seconds: float = SECONDS
    lets: dict[tuple[str, int], Let] = field(default_factory=dict)
    rate: str | None = None
    claims: dict[str, CheckedClaim] = field(default_factory=dict)
    domain: Domain = field(default_factory=Domain)  # what SymPy symbols declare, for the builder

    def run(self, block: str, first: int = 1) -> list[CheckedClaim]:
        found = (self.check(script) for script in read_block(block, first))
        return [claim for claim in found if claim is not None]

    def check(self, script: Script) -> CheckedClaim | None:
        """A script with no chain only adds its definitions."""
        uses = [self._use(line) for line in script.uses + self._claims_in_reasons(script)]
        choices = [choice for _, own in uses for choice in own]
        rate = script.rate or self.rate
        reader = self._reader(
            [*script.lets, *script.givens, *script.chain, *choices], [*script.lets, *choices], rate
        )

        def read(line: Line) -> sp.Basic:
            return _at(line, lambda: reader.read(line.text))

        def shown(line: Line) -> sp.Basic:
            return as_typed(reader, line.text)

        def source(line: Line) -> Source:
            return Source(reader.tree(line.text), rate and canonical(rate))

        def defined(line: Line) -> Let:
            return _at(line, lambda: Let.of(read(line), source(line), shown(line)))

        own = list(map(defined, script.lets))
        lets = {**self.lets, **{let.key: let for let in own}}
        if not script.chain:
            self.lets, self.rate = lets, rate
            return None
        given, chain = [read(line) for line in script.givens], [read(line) for line in script.chain]
        for line, part in zip(script.givens + script.chain, given + chain, strict=True):
            if isinstance(part, sp.Expr) != (line in script.chain):
                raise ScriptError(
                    line.number,
                    "A hypothesis is an equation or an inequality, "
                    "and each line of a chain is a value.",
                )
        applied = [(claim, list(map(defined, chosen))) for claim, chosen in uses]
        definitions = {key: let.definition for key, let in lets.items()}
        verdicts, verdict = self._verdicts(script, source, definitions, applied)
        steps = tuple(
            CheckedStep(line.number, line.relation or "==", part, line.reason, each, shown(line))
            for line, part, each in zip(script.chain[1:], chain[1:], verdicts, strict=True)
        )
        typed = tuple(map(shown, (script.chain[0], *script.givens)))
        claim = CheckedClaim(script, tuple(own), tuple(given), chain[0], steps, verdict, typed)
        if script.name:
            self.claims[script.name] = claim
        return claim

    def _claims_in_reasons(self, script: Script) -> list[Line]:
        """`by fdp` stands for `use fdp`, if an earlier claim has that name."""
        return [
            Line(line.number, line.reason)
            for line in script.chain
            if (match := _USE.fullmatch(line.reason)) and match[1] in self.claims
        ]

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

    def _reader(self, lines: list[Line], definitions: list[Line], rate: str | None) -> Reader:
        sequences = {name for name, count in self.lets if count}
        sequences.update(name for line in definitions if (name := called_name(line.text)))
        try:
            texts = [line.text for line in lines]
            return Reader(texts, rate=rate, sequences=sequences, in_proof=True, infers_rate=False)
        except ParseError as failure:
            line = next((line for line in lines if line.text == failure.source), lines[0])
            raise ScriptError(line.number, str(failure)) from None

    def _verdicts(
        self,
        script: Script,
        source: Callable[[Line], Source],
        definitions: dict[tuple[str, int], Definition],
        uses: list[tuple[CheckedClaim, list[Let]]],
    ) -> tuple[list[Verdict], Verdict]:
        """Of each step, and of the whole."""
        goals = [
            relation(
                "=" if after.relation == "==" else str(after.relation),
                source(before),
                source(after),
            )
            for before, after in pairwise(script.chain)
        ]

        def stated(givens: list[Line]) -> tuple[Claim, list[Lemma]]:
            lemmas = _lemmas(uses, definitions)
            claim = elaborate(
                goals,
                list(map(source, givens)),
                self.domain,
                rate=goals[0].rate,
                definitions=definitions,
                also=[name for lemma in lemmas for name in lemma.variables()],
            )
            return claim, lemmas

        try:
            claim, lemmas = stated(script.givens)
        except Unstatable as refusal:
            verdict = Verdict(UNDECIDED, reason=str(refusal))
            return [verdict] * len(goals), replace(verdict, step=1)
        except Error as failure:
            is_about_given = script.givens and not _is_refused(lambda: stated([]))
            line = script.givens[0] if is_about_given else script.chain[0]
            raise ScriptError(line.number, str(failure)) from None
        verdicts, verdict = self._judged(script, claim, lemmas)
        unproved = next((each for each, _ in uses if not each), None)
        if unproved is not None and verdict.step is None:
            reason = f"{unproved.name} cannot be used here: it is {unproved.status}"
            verdict = Verdict(UNDECIDED, reason=reason, claim=claim)
        return verdicts, verdict

    def _judged(
        self, script: Script, claim: Claim, lemmas: list[Lemma]
    ) -> tuple[list[Verdict], Verdict]:
        is_cited = [bool(re.match(r"cited\b", line.reason)) for line in script.chain[1:]]
        checked = [step for step, cited in zip(claim.steps, is_cited, strict=True) if not cited]
        together = judge(claim.about(*checked), self.seconds, lemmas) if checked else None
        verdicts = []
        for step, cited in zip(claim.steps, is_cited, strict=True):
            if cited or together is None:  # it is not proved, but a counterexample would count
                verdict = look_for_counterexample(
                    claim.about(step), min(self.seconds, _CITED_SECONDS)
                )
                verdicts.append(verdict if verdict.status == REFUTED else Verdict(CITED))
            elif together:
                verdicts.append(replace(together, conditions=(), domain=()))
            elif len(checked) == 1:
                verdicts.append(together)
            else:
                verdicts.append(judge(claim.about(step), self.seconds, lemmas))
        failures = [
            replace(each, step=place)
            for place, each in enumerate(verdicts, 1)
            if each.status in (REFUTED, UNDECIDED)
        ]
        if failures:
            refuted = [each for each in failures if each.status == REFUTED]
            return verdicts, (refuted or failures)[0]
        if together is None:
            return verdicts, Verdict(CITED, claim=claim)
        if not together:
            reason = f"each step holds, but not all at once: {together.reason}"
            return verdicts, Verdict(UNDECIDED, reason=reason, claim=claim)
        if any(is_cited):
            return verdicts, replace(together, status=CITED, theorem=None, claim=claim)
        return verdicts, together


def _is_refused(work: Callable[[], object]) -> bool:
    try:
        work()
    except Unstatable:  # it is well formed, though undecided
        return False
    except Error:
        return True
    return False


def _lemmas(
    uses: list[tuple[CheckedClaim, list[Let]]], definitions: dict[tuple[str, int], Definition]
) -> list[Lemma]:
    """Those of the claims used that are proved."""
    lemmas = []
    for used, choices in uses:
        values, verdict = _values(choices, definitions), used.verdict
        if used and verdict.theorem is not None and verdict.claim:
            lemmas.append(Lemma(used.name, Use(verdict.theorem, values), verdict.claim.rate_bounds))
    return lemmas


def _values(
    choices: list[Let], definitions: dict[tuple[str, int], Definition]
) -> tuple[tuple[Term, Term], ...]:
    """What `with n = m, C(t) = t^2` puts for the names of an earlier claim."""
    found = []
    for let in choices:
        reading, name = Reading(definitions), let.key[0]
        places = tuple(variable(("place", each)) for each in let.definition.parameters)
        reading.bound = dict(zip(let.definition.parameters, places, strict=True))
        head = Term("call", places, name) if places else variable(name)
        found.append((head, reading.read(let.definition.body)))
    return tuple(found)


def _at(line: Line, work: Callable[[], Result]) -> Result:
    try:
        return work()
    except Error as failure:
        raise ScriptError(line.number, str(failure)) from None
