"""Every exception that unwinds the reading of a claim, or the search for its proof.

Both recurse through a term, and the place that meets an obstacle is far below the one that can get
round it. A failure that the direct caller deals with is a return value instead.

The search's blocks raise these, so they are known here only as objects: see `scope.scope_of`.
"""

from dataclasses import dataclass

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.terms import ZERO, Term
from symmakeham.proof.search.purposes import Purpose


class Detour(Exception):
    """The search cannot go on as it is.

    Caught wherever a step is optional, mostly through `Scope.manages`.
    """


@dataclass
class Open(Detour):
    """No method applies. `leftover` is what remains of a goal in `scope`.

    Caught by whoever has another way: `goals` tries the `methods`, `session.find` tries other
    hints, and at last the prover looks for a counterexample.
    """

    reason: str = ""
    scope: object = None
    leftover: Ratio | None = None


class Undefined(Open):
    """A term of the claim has no value here.

    `goals.prove` and `session` close the case, if only the points with a value count. `limits`
    makes it a plain `Open` where the whole may have a limit though a part has none.
    """


class Contradiction(Open):
    """In `scope`, both `formula` and its opposite are evident.

    Caught by whoever opened that block: a case is closed, and a range is empty or has no value.
    """

    def __init__(self, scope: object, formula: Term) -> None:
        super().__init__("its assumptions contradict each other", scope)
        self.formula = formula


class UnknownEnding(Open):
    """A limit depends on how an arbitrary sequence ends.

    Caught by `limits.limit`, which takes the limit as an unknown.
    """


@dataclass
class NotUsable(Open):
    """The `hypothesis` of the earlier theorem `name` was not shown.

    Caught by the prover, which names it in the verdict.
    """

    name: str = ""
    hypothesis: Term = ZERO


@dataclass
class Split(Detour):
    """Whether `relation` holds is not known.

    If it is about a variable of a sum or a limit, `ranges` cuts the range or `derivatives` narrows
    it. Otherwise `goals.prove` takes both cases. One with a `purpose` may be made a condition.
    """

    relation: Term
    purpose: Purpose | None = None


@dataclass
class Residue(Detour):
    """The remainder of `value` on division by `period` is not known.

    For their own variable, `ranges` and `limits` go cycle by cycle. Otherwise `goals.prove` makes
    the quotient and the remainder new unknowns.
    """

    value: Term
    period: Term


class Restart(Exception):
    """The hints have changed, so the atoms must be chosen again.

    Caught by whoever made the `Work`, mostly in `session`. It is no `Detour`, so that it passes
    through every optional step.
    """


class Abandoned(Exception):
    """The caller's `should_stop` has ended the search, since it knows that the claim is false.

    Caught by that caller, the prover. Like `Restart`, it passes through every optional step.
    """


class Unstatable(Exception):
    """The claim is well formed, but has no statement that the checker could judge.

    Caught by each caller of `elaborate`, which answers "undecided" with the message as its reason.
    """
