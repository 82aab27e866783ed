"""The argument for an inequality, as a few lines for a reader. This decides nothing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import sympy as sp

from symmakeham.proof.checker.terms import RELATIONS, Term, substitute, variable
from symmakeham.proof.parts import occurs, subterms
from symmakeham.proof.search.remarks import Remark
from symmakeham.proof.stating.elaboration import Claim
from symmakeham.proof.stating.showing import Shown
from symmakeham.proof.verdict import Argument, Phrase
from symmakeham.proof.wording import in_own_symbols

_DEEPEST = 6  # levels of indentation
_MOST_LINES = 14  # beyond which the innermost are left out
_LONGEST = 70  # parts of a formula that is shown
_SIGNS = {">": " > 0", ">=": " >= 0", "<": " < 0", "<=": " <= 0"}


def argument(claim: Claim, remarks: Mapping[Term, Sequence[Remark]]) -> Argument | None:
    """With as many levels as fit on a board."""
    own: list[Remark] = []
    for step in claim.steps:
        found = tuple(dict.fromkeys(remarks.get(step, ())))
        if found and len(claim.steps) > 1:
            own.append(Remark((step, ":"), found))
        else:
            own += found
    for levels in range(_DEEPEST, 1, -1):
        lines = list(_lines(claim, own, 0, levels, {}))
        if len(lines) <= _MOST_LINES * len(claim.steps):
            break
    return Argument(tuple(lines)) if lines else None


def _lines(
    claim: Claim, remarks: Sequence[Remark], depth: int, levels: int, names: Mapping[Term, Term]
) -> Iterator[tuple[int, Phrase]]:
    if depth >= levels:
        return
    for remark in dict.fromkeys(remarks):
        known = dict(names)
        if remark.renamed is not None and not _mentions(remark, remark.renamed[1]):
            known[remark.renamed[0]] = substitute(remark.renamed[1], names)
        _name_inner_variables(claim, remark, known)
        support = list(_lines(claim, remark.support, depth + 1, levels, known))
        if support or not str(remark.parts[-1]).endswith(":"):  # a heading needs something under it
            yield depth, [x for part in remark.parts for x in _said(claim, part, known)]
            yield from support


def _mentions(remark: Remark, name: Term) -> bool:
    terms = (part for part in remark.parts if isinstance(part, Term))
    is_said = any(occurs(name, term) for term in terms)
    return is_said or any(_mentions(each, name) for each in remark.support)


def _name_inner_variables(claim: Claim, remark: Remark, known: dict[Term, Term]) -> None:
    terms = [part for part in remark.parts if isinstance(part, Term)]
    inner = {name for term in terms for name in term.names if isinstance(name, tuple)}
    for name in (x for x in map(variable, sorted(inner, key=str)) if x not in known):
        stated = (claim.statement.goal, *known.values())
        taken = {x.data for x in subterms(*stated) if x.op in ("variable", "call")}
        letters = (f"{x}_{k}" if k else x for k in count() for x in "kjus")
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
    return [in_own_symbols(claim, expr)]
