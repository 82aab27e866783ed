"""The argument for an inequality, as a few lines for a reader. This decides nothing."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import sympy as sp

from symmakeham.notation.nodes import on_each_side
from symmakeham.proof.checker.terms import RELATIONS, Term, substitute, variable
from symmakeham.proof.parts import subterms
from symmakeham.proof.search.remarks import Remark
from symmakeham.proof.stating.elaboration import Claim
from symmakeham.proof.stating.showing import Shown
from symmakeham.proof.verdict import Argument, Phrase

_DEEPEST = 4
_MOST_LINES = 14  # beyond which the innermost are left out
_LONGEST = 70  # parts of a formula that is shown
_SIGNS = {">": " > 0", ">=": " >= 0", "<": " < 0", "<=": " <= 0"}


def argument(claim: Claim, remarks: Mapping[Term, Sequence[Remark]]) -> Argument | None:
    own = [remark for step in claim.steps for remark in dict.fromkeys(remarks.get(step, ()))]
    lines = list(_lines(claim, own, 0, {}))
    while len(lines) > _MOST_LINES and (deepest := max(depth for depth, _ in lines)) > 1:
        lines = [line for line in lines if line[0] < deepest]
    return Argument(tuple(lines)) if lines else None


def _lines(
    claim: Claim, remarks: Sequence[Remark], depth: int, names: Mapping[Term, Term]
) -> Iterator[tuple[int, Phrase]]:
    for remark in remarks if depth <= _DEEPEST else ():
        known = dict(names)
        if remark.renamed is not None:
            known[remark.renamed[0]] = substitute(remark.renamed[1], names)
        _name_inner_variables(claim, remark, known)
        yield depth, [x for part in remark.parts for x in _said(claim, part, known)]
        yield from _lines(claim, remark.support, depth + 1, known)


def _name_inner_variables(claim: Claim, remark: Remark, known: dict[Term, Term]) -> None:
    terms = [part for part in remark.parts if isinstance(part, Term)]
    inner = {name for term in terms for name in term.names if isinstance(name, tuple)}
    for name in (x for x in map(variable, sorted(inner, key=str)) if x not in known):
        stated = (claim.statement.goal, *known.values())
        taken = {x.data for x in subterms(*stated) if x.op in ("variable", "call")}
        letters = (f"{x}_{k}" if k else x for k in count() for x in "tkjus")
        known[name] = variable(next(x for x in letters if x not in taken))


def _said(claim: Claim, part: str | Term, names: Mapping[Term, Term]) -> Phrase:
    if isinstance(part, str):
        return [part]
    if sum(1 for _ in subterms(part)) > _LONGEST:
        return ["a long expression" + _SIGNS.get(part.op, "")]
    shown, term = Shown(claim.bound_names, as_written=False), substitute(part, names)
    if term.op in RELATIONS:  # which SymPy is not to evaluate or rearrange
        sign = "==" if term.op == "=" else term.op
        expr = sp.Rel(*map(shown.expr, term.args), sign, evaluate=False)
    else:
        expr = shown.expr(term)
    return [on_each_side(expr, claim.domain.restore) if claim.domain.own else expr]
