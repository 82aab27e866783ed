"""The rules, by name. docs/proving.md lists each with its side conditions."""

from symmakeham.proof.checker.rules import algebra, calculus, limits, logic, sums
from symmakeham.proof.checker.rules.inference import Inference, Rule
from symmakeham.proof.checker.terms import Term, need, remembered

RULES: dict[str, Rule] = {
    rule.__name__: rule
    for family in (logic, algebra, sums, calculus, limits)
    for rule in family.ALL
}


@remembered
def infer(rule: str, args: tuple[object, ...]) -> Inference:
    need(_are_closed(args), "an argument has a stray variable, which a binder could capture")
    return RULES[rule](*args)


def _are_closed(args: tuple[object, ...]) -> bool:
    for arg in args:
        if (isinstance(arg, Term) and arg.loose) or (
            isinstance(arg, tuple) and not _are_closed(arg)
        ):
            return False
    return True
