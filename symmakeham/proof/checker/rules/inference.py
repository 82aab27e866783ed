"""A rule is a function from terms to premises, and a conclusion that follows from them."""

from collections.abc import Callable

from symmakeham.proof.checker.terms import Operand, Term, defined, equal, lift, need

Inference = tuple[list[Term], Term]
Rule = Callable[..., Inference]


def parts(term: Term, *ops: str) -> tuple[Term, ...]:
    need(term.op in ops, f"the rule does not apply to {term.op}")
    return term.args


def equals(term: Term, value: Operand, premises: list[Term]) -> Inference:
    """An equation says that both sides have values, so this adds that `value` has one."""
    return [*premises, defined(lift(value))], equal(term, value)
