"""Looking for a reading of a step that holds. Estimates choose it, and the checker proves it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

from symmakeham.errors import Error
from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.estimates import agree
from symmakeham.notation.parsing.trees import Node
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.tex import conventions
from symmakeham.proof.detours import Unstatable
from symmakeham.proof.prover import judge
from symmakeham.proof.stating.elaboration import elaborate
from symmakeham.proof.stating.sources import Source
from symmakeham.proof.verdict import UNDECIDED, Verdict
from symmakeham.reviewing.context import Context, Definition, Hypothesis
from symmakeham.reviewing.expansion import Choices, Depth, Expansion
from symmakeham.reviewing.rounding import Closeness, closeness
from symmakeham.reviewing.steps import Pair, Step, is_letter

_MOST_PROOFS = 3  # that are tried for one step
_EARLIER_SIDES = 3  # of a definition's chain, that are tried in the place of its last


@dataclass(frozen=True, eq=False)
class Trial:
    """One reading of a step, with its definitions written out."""

    written: Pair
    choices: Choices
    left: Node
    right: Node
    used: tuple[Definition, ...]
    has_used_rate: bool

    @cached_property
    def names(self) -> tuple[set[str], set[str]]:
        return trees.free_names(self.left), trees.free_names(self.right)

    @property
    def is_closed(self) -> bool:
        return not any(self.names)

    @property
    def unshared(self) -> set[str]:
        """The names that only one side has."""
        return self.names[0] ^ self.names[1]

    @cached_property
    def agrees(self) -> bool | None:
        return agree(self.left, self.right)


@dataclass(frozen=True)
class Support:
    """A trial with the verdict on it, or with how close its numbers are."""

    trial: Trial
    verdict: Verdict | None = None
    closeness: Closeness | None = None
    given: tuple[Hypothesis, ...] = ()

    @property
    def is_undecided(self) -> bool:
        return self.verdict is not None and self.verdict.status == UNDECIDED

    @property
    def holds(self) -> bool:
        return bool(self.verdict) or self.closeness is not None


@dataclass
class Trials:
    context: Context
    seconds: float
    verdicts: dict[tuple[Node, ...], Verdict] = field(default_factory=dict)

    def trial(self, written: Pair, choices: Choices) -> Trial | None:
        expansion = Expansion(self.context, choices)
        try:
            left, right = map(expansion.of, written)
        except (Error, RecursionError):
            return None
        used = tuple({id(each): each for each in expansion.used}.values())
        return Trial(written, choices, left, right, used, expansion.has_used_rate)

    def usual(self, step: Step, depth: Depth, rate: Node | None = None) -> Trial | None:
        """With every definition in force, and by default at the likeliest rate."""
        rate = rate or step.rates.options[0]
        return self.trial(
            step.pair, Choices(depth, rate, _lowest_index(step.pair), is_conventional=True)
        )

    def trusted(self, step: Step, depth: Depth, rate: Node | None = None) -> Trial | None:
        """With those definitions alone that an alarm may rest on."""
        rate = rate or step.rates.options[0]
        choices = Choices(
            depth, rate, _lowest_index(step.pair), only_trusted=True, is_conventional=True
        )
        return self.trial(step.pair, choices)

    def names_in(self, side: Node, step: Step, depth: Depth) -> set[str]:
        choices = Choices(depth, step.rates.options[0], is_conventional=True)
        trial = self.trial((side, trees.ONE), choices)
        return trial.names[0] if trial else trees.free_names(side)

    def is_circular(self, head: Node, body: Node, step: Step) -> bool:
        """Whether the body leads back to the name, which then is not defined by it."""
        if head.kind != "name" or is_letter(head):
            return head in trees.walk(body) and bool(trees.free_names(head))
        known = self.context.known.copy()
        known.formulas.pop(head, None)
        afresh = replace(self, context=replace(self.context, known=known))
        return head.text in afresh.names_in(body, step, Depth.FORMULAS)

    def readings(self, step: Step) -> Iterator[Trial | None]:
        """The likeliest first."""
        defines_letter = is_letter(step.pair[0]) and step.place == 0
        other_rates = () if defines_letter else step.rates.options[1:]
        for depth in Depth:
            if (first := self.usual(step, depth)) is None:
                return
            if depth is Depth.VALUES and not self.may_use_values(step):
                return
            yield first
            if first.has_used_rate:
                yield from (self.usual(step, depth, rate) for rate in other_rates)
            yield from (self.trial(step.pair, choices) for choices in self.variations(first))

    def may_use_values(self, step: Step) -> bool:
        """A general formula is not confirmed by the numbers of one case."""
        general = self.usual(step, Depth.FORMULAS)
        return general is None or bool(general.unshared) or step.has_data

    def variations(self, first: Trial) -> Iterator[Choices]:
        choices = first.choices
        yield replace(choices, is_conventional=False)
        if choices.depth is Depth.WRITTEN:
            return
        yield replace(choices, only_trusted=True)
        if choices.floor is not None:
            lower = trees.collected(trees.added(choices.floor, trees.negated(trees.ONE)))
            yield replace(choices, floor=lower)
        for definition in first.used:
            for body in definition.bodies[:-1][-_EARLIER_SIDES:]:
                other = replace(definition, bodies=(body,))
                yield replace(choices, formulas=((definition.key, other),))
            if self.context.known.values.get(definition.head) is definition:
                yield replace(choices, without=definition.head)

    def other_readings(self, step: Step) -> Iterator[Trial | None]:
        rate = step.rates.options[0]
        for pair in step.other_readings():
            depths = list(Depth) if self.may_use_values(step) else [Depth.WRITTEN, Depth.FORMULAS]
            for depth in depths:
                choices = Choices(depth, rate, _lowest_index(pair), is_conventional=True)
                yield self.trial(pair, choices)

    def support(self, step: Step) -> Support | None:
        """One that holds; or else one that the numbers favour, and that was not proved."""
        seen: set[Pair] = set()
        unproved: list[Support] = []
        for trial in chain(self.readings(step), self.other_readings(step)):
            if trial is None or (trial.left, trial.right) in seen:
                continue
            seen.add((trial.left, trial.right))
            is_unknown = trial.agrees is None and (len(seen) == 1 or not trial.unshared)
            if (trial.agrees or is_unknown) and len(unproved) < _MOST_PROOFS:
                found = self.proof(trial)
                if found.holds:
                    return found
                unproved.append(found)
                if found.is_undecided:
                    continue
            if (close := self.closeness(trial, step)) is not None:
                return Support(trial, closeness=close)
        return next((x for x in unproved if x.trial.agrees and x.is_undecided), None)

    def closeness(self, trial: Trial, step: Step) -> Closeness | None:
        if not (step.has_data or trial.is_closed or trial.used):
            return None
        return closeness(trial.left, trial.right, self.context.rounded, step.relation == "~")

    def proof(self, trial: Trial, relation: str = "=") -> Support:
        """With the hypotheses about its names, if it needs them."""
        verdict = self.verdict(trial, relation)
        signs = [each for each in self.hypotheses(trial) if each.relation.text != "="]
        if not verdict and signs and (helped := self.verdict(trial, relation, signs)):
            return Support(trial, helped, given=tuple(signs))
        return Support(trial, verdict)

    def hypotheses(self, trial: Trial) -> list[Hypothesis]:
        """Those about the names of a trial alone, written out in the same way."""
        found = []
        for each in self.context.known.hypotheses:
            own = self.trial((each.relation.parts[0], each.relation.parts[1]), trial.choices)
            if own and not own.is_closed and set().union(*own.names) <= set().union(*trial.names):
                found.append(replace(each, relation=each.relation.with_parts(own.left, own.right)))
        return found

    def verdict(
        self, trial: Trial, relation: str = "=", given: Sequence[Hypothesis] = ()
    ) -> Verdict:
        claim = _kept_apart(
            trees.related(relation, trial.left, trial.right), *(x.relation for x in given)
        )
        if claim not in self.verdicts:
            self.verdicts[claim] = self.decided(*claim)
        return self.verdicts[claim]

    def decided(self, goal: Node, *given: Node) -> Verdict:
        rates = [x for x in _rates(goal) if x.kind == "name"]
        bounds = [trees.related(">", x, trees.negated(trees.ONE)) for x in dict.fromkeys(rates)]
        try:
            claim = elaborate([Source(goal)], [Source(x) for x in (*bounds, *given)], Domain())
        except (Error, Unstatable, ValueError) as refusal:
            return Verdict(UNDECIDED, reason=str(refusal))
        with suppress(Error):
            return judge(claim, self.seconds)
        return Verdict(UNDECIDED, reason="it is beyond the limits of the checker")


def _rates(tree: Node) -> Iterator[Node]:
    """The free names that its actuarial symbols are at."""
    free = trees.free_names(tree)
    for node in trees.walk(tree):
        if node.kind == "annuity":
            rate = node.parts[1]
        elif node.is_call(*conventions.SYMBOLS.values(), "nominal_rate", "nominal_discount"):
            rate = node.parts[0]
        else:
            continue
        if rate.text in free:
            yield rate


def _lowest_index(pair: Pair) -> Node | None:
    """The lowest index that is a name and a whole number."""
    found = []
    for node in (x for side in pair for x in trees.walk(side) if x.kind == "sequence"):
        index = trees.as_polynomial(node.parts[0])
        if index is not None and index.free_symbols and index.as_coeff_Add()[0].is_Integer:
            found.append((index.as_coeff_Add()[0], node.parts[0]))
    return min(found, key=lambda each: each[0])[1] if found else None


def _kept_apart(*claims: Node) -> tuple[Node, ...]:
    """To the checker a name is one thing, while an author has both j and j_t."""
    shapes: dict[str, set[int]] = {}
    for node in (x for claim in claims for x in trees.walk(claim)):
        if node.kind in ("name", "sequence"):
            shapes.setdefault(node.text, set()).add(len(node.parts))

    def renamed(node: Node) -> Node:
        if node.kind == "sequence" and len(node.parts) > min(shapes[node.text]):
            return replace(node, text=node.text + "_" * len(node.parts))
        return node

    return tuple(trees.rewritten(claim, renamed) for claim in claims)
