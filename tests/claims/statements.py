"""A claim, its hypotheses, and the domain of each of its names."""

from dataclasses import dataclass, replace
from functools import cached_property

from tests.claims.trees import ACTUARIAL, TRUE, Tree, name, node, oo

COUNTS, INDICES, RATE = frozenset("nmTp"), frozenset("tjkq"), "i"


@dataclass(frozen=True)
class Every:
    """`relation` holds for each `index` that meets `guard`, wherever its sides have values.

    The spelling is "bare" (only for t), "for", or "comma", which a prover should refuse.
    """

    index: Tree
    relation: Tree
    guard: Tree = TRUE
    spelling: str = "bare"

    @property
    def tree(self):
        """Its parts under a binder, for finding names and nodes."""
        return node("at", node("and", self.relation, self.guard), label=self.index.label)

    def is_about_a_sequence(self):
        return any(self.index.label in call.free for call in self.relation.find("call"))

    def map(self, change):
        return replace(self, relation=change(self.relation), guard=change(self.guard))


@dataclass(frozen=True)
class Claim:
    """With a `lemma`, it is a proof file whose second claim uses the first with `choices`."""

    kind: str
    goal: Tree
    given: tuple = ()
    lemma: "Claim | None" = None
    choices: tuple = ()

    @property
    def ground(self):
        return [each for each in self.given if isinstance(each, Tree)]

    @property
    def rules(self):
        return [each for each in self.given if isinstance(each, Every)]

    @cached_property
    def tree(self):
        return node("and", self.goal, *self.ground, *(rule.tree for rule in self.rules))

    @property
    def rate(self):
        return RATE if self.tree.ops.intersection(ACTUARIAL) else None

    @cached_property
    def sequences(self):
        return sorted({call.label for call in self.tree.find("call")})

    @cached_property
    def smooth(self):
        """The sequences that are integrated or differentiated, and so are functions."""
        parts = self.tree.find("Integral", "Derivative")
        return {call.label for part in parts for call in part.args[0].find("call")}

    def names_in(self, *ops, skip=0):
        """The free names in the arguments of such nodes, after the first `skip` arguments."""
        found = ((part.args[skip:], bound) for part, bound in self.tree.walk() if part.op in ops)
        return {label for args, bound in found for arg in args for label in arg.free - bound}

    @cached_property
    def domains(self):
        """Of each free name: "count", "integer", "positive", "rate" or "real"."""
        continuous = self.names_in("Integral", "Derivative", skip=1)
        counts = COUNTS | self.names_in("Sum", "Product", skip=1)
        integers = INDICES & self.names_in("call")

        def domain(label):
            if label == self.rate:
                return "rate"
            if label in continuous:
                return "positive" if label in COUNTS else "real"
            return "count" if label in counts else "integer" if label in integers else "real"

        return {label: domain(label) for label in sorted(self.tree.free)}

    def map(self, change):
        """With the goal and each hypothesis changed."""
        given = (g.map(change) if isinstance(g, Every) else change(g) for g in self.given)
        return replace(self, goal=change(self.goal), given=tuple(given))

    def is_clear(self):
        """Whether the documented rules leave no doubt about what it means."""
        whole = {label for label, kind in self.domains.items() if kind in ("count", "integer")}
        written = {rule.index.label for rule in self.rules if rule.spelling != "bare"}
        return (
            self.names_in("Sum", "Product", skip=1) <= COUNTS & whole
            and self.names_in("annuity", "i^", "d^", skip=1) <= whole
            and self.tree.free & INDICES <= whole
            and not written & self.tree.free
            and not any("t" in each.free for each in self.ground)
            and all(rule.is_about_a_sequence() for rule in self.rules)
            and all(self._is_plain(part, bound, whole) for part, bound in self.tree.walk())
            and not ("Derivative" in self.tree.ops and any(g.op == "=" for g in self.ground))
        )

    def _is_plain(self, part, bound, whole):
        if part.op == "call" and part.label == "f":
            return "f" in self.smooth
        if part.op == "call":
            return part.args[0].free <= whole | bound and _is_whole(part.args[0])
        if part.op in ("Sum", "Product", "Integral"):
            limits = node("and", *part.args[1:])
            return part.label not in limits.free and (part.op == "Integral" or _is_whole(limits))
        if part.op == "Limit" and part.label in COUNTS:
            return part.args[1] == oo
        if part.op == "Limit":
            return part.label not in Claim(self.kind, part.args[0]).names_in(
                "Sum", "Product", skip=1
            )
        if part.op in ("i^", "d^") or (part.op == "annuity" and part.args[2:]):
            often = part.args[2 if part.op == "annuity" else 1]
            return often.label in COUNTS or (often.op == "number" and often.label >= 1)
        if part.op == "Derivative":
            return part.args[1].op == "name"
        if part.op == "^" and self.rate and (part.args[0] == name(RATE) or part.args[0].op == "d"):
            return part.args[1].op == "number" and part.args[1].label in (2, 3)  # not i^(m)
        return True


def _is_whole(term):
    return not term.ops & {"/", "^"} and all(
        each.label.denominator == 1 for each in term.find("number")
    )
