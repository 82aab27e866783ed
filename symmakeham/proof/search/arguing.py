"""The way into an argument, and the order in which its tactics are tried."""

from symmakeham.balls import working_digits
from symmakeham.proof.checker.rules import logic
from symmakeham.proof.checker.terms import Term, gap
from symmakeham.proof.search import certificates, inductions, probes, signs, slopes, termwise
from symmakeham.proof.search.arguments import Effort, Goal, last_written, positive, sample
from symmakeham.proof.search.remarks import Remark
from symmakeham.proof.search.scope import Scope

_GOALS = 600  # that one claim may give rise to
_FEW_GOALS = 4  # with no sample point, or with rates that are written through their products
_TACTICS = (
    certificates.both_ways,
    termwise.for_any_weights,
    inductions.by_a_stronger_claim,
    inductions.by_induction,
    termwise.term_by_term,
    certificates.by_coefficients,
    slopes.by_slope,
    certificates.by_expansion,
    certificates.by_a_factor,
    slopes.on_both_sides,
    inductions.from_a_later_start,
    certificates.in_pieces,
    certificates.on_a_box,
    slopes.from_infinity,
)


def argued(scope: Scope, claim: Term) -> bool:
    """Whether an argument shows the inequality."""
    if "arguing" in scope.busy or scope.work.arguments_left <= 0:
        return False
    scope.work.arguments_left -= 1
    if scope.work.hints.compounded:
        scope.work.noticed.add("keeps_rates")
    value = scope.normal(gap(claim))

    def argue() -> None:
        # A case may be empty, and the claim then true in the range around it.
        samples = (sample(block, scope.algebra.term(value)) for block in scope.chain())
        points = next(filter(None, samples), ())
        is_promising = points and not scope.work.hints.compounded
        effort = Effort(_GOALS if is_promising else _FEW_GOALS, _TACTICS)
        goal = Goal(scope, value, claim.op in ("<", ">", "!="), points, effort)
        is_negative = claim.op[0] == "<" or (claim.op == "!=" and -1 in goal.signs_of(goal.term))
        goal = goal.about(-value if is_negative else value, goal.is_strict)
        found = positive(goal)
        found = signs.negated(found) if is_negative else found
        scope.cite(logic.rearrange, (claim, found.term), claim)
        remark(scope, claim, goal.remarks)

    with working_digits(probes.DIGITS), scope.working_on("arguing"):
        return scope.manages(argue)


def remark(scope: Scope, claim: Term, support: list[Remark]) -> None:
    """Keep for the reader what the difference of the sides comes to, and why that has its sign."""
    if not (scope.is_own and "arguing" not in scope.busy) and not scope.variables():
        cases = [x for block in reversed(list(scope.chain())) for x in block.assumptions]
        where = [part for case in cases for part in (" and ", case)][1:]
        opening = ("Where ", *where, ", left") if where else ("Left",)
        difference = None if support else last_written(scope, claim)
        if difference is None:
            difference = scope.algebra.factored_term(scope.normal(gap(claim)))
        ending = "." if support else ", whose sign follows from those of its parts."
        parts = (*opening, " minus right is ", difference, ending)
        scope.work.remarks.setdefault(claim, []).append(Remark(parts, tuple(support)))
