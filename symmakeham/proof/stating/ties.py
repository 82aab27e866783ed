"""Given P = (1 + r)^-n, P is not constant in a derivative by r, or in a limit in r."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from symmakeham.proof.checker.terms import Term, instantiate, substitute, variable
from symmakeham.proof.parts import has, subterms
from symmakeham.proof.stating import roles

Name = tuple[str, str]  # "variable" or "call", and the name


class Unstatable(Exception):
    """The claim is well formed, but has no statement that the checker could judge."""


@dataclass(frozen=True)
class Hypothesis:
    """For every value of `variables` that is `where`, the formula holds."""

    formula: Term
    variables: tuple[Term, ...] = ()
    where: tuple[Term, ...] = ()
    single: tuple[Term, ...] = ()  # the names that are said to be one value
    is_implicit: bool = False  # its t means "every t", unsaid

    @property
    def defined(self) -> Term | None:
        """The name, or the sequence, that it gives a formula for."""
        if self.formula.op != "=" or self.where:
            return None
        head, body = self.formula.args
        is_head = head.op in ("variable", "call") and set(head.args) == set(self.variables)
        is_plain = is_head and len(head.args) == len(self.variables)
        return head if is_plain and _key(head) not in names_in(body) else None

    def names(self) -> set[Name]:
        return names_in(self.formula, *self.where) - set(map(_key, self.variables))


def _key(term: Term) -> Name:
    return (term.op, str(term.data))


def names_in(*terms: Term) -> set[Name]:
    return {_key(part) for part in subterms(*terms) if part.op in ("variable", "call")}


@dataclass
class Ties:
    equations: list[Hypothesis] = field(default_factory=list)

    @classmethod
    def of(cls, hypotheses: Iterable[Hypothesis]) -> "Ties":
        given = list(hypotheses)
        stated = {each.formula for each in given}
        equations = [
            x for x in given if has(x.formula, "=") or _has_its_converse(x.formula, stated)
        ]
        return cls(equations)

    def written_out(self, body: Term, written: str, moving: Mapping[str, Term]) -> Term:
        """`body`, with a formula for each name that moves with the variable called `written`.

        `moving` has the variables of that derivative or limit and of those around it, by name.
        """
        formulas, unclear = self._moving_with(written)
        here = {variable(name): value for name, value in moving.items()}
        for _ in range(len(self.equations) + 1):
            calls = [
                x for x in subterms(body) if x.op == "call" and moving[written].data in x.names
            ]
            wanted = set(map(_key, calls)) | (formulas & names_in(body))
            found = {}
            for each in reversed(self.equations):
                if (head := each.defined) is not None and _key(head) in wanted:
                    outer = {x: y for x, y in here.items() if x not in head.args}
                    found[head] = substitute(each.formula.args[1], outer)
            if not found:
                break
            body = instantiate(body, found)
        if moving[written].data not in body.names:  # then it is about the steady names themselves
            unclear = self._moving_with(written, is_any_steady=False)[1]
        if tied := sorted(name for _, name in (unclear | formulas) & names_in(body)):
            raise Unstatable(
                f"a hypothesis ties {tied[0]} to {written}, so it is not clear how it moves with "
                f"{written}: give {tied[0]} a formula, or leave the hypothesis out"
            )
        return body

    def with_formulas(self, body: Term, written: str, moving: Mapping[str, Term]) -> Term:
        """As `written_out`, for an integral or a `Subs`: only plain names with formulas move."""
        formulas = self._plain_formulas(written)
        here = {variable(name): value for name, value in moving.items()}
        for _ in formulas:
            body = substitute(body, {x: substitute(y, here) for x, y in formulas.items()})
        return body

    def refuse_in_sum(self, body: Term, index: str) -> None:
        """Given P = v^t, the P in a sum over t may be one value, or one for each term."""
        for name in self._plain_formulas(index):
            if name.data in body.names:
                raise Unstatable(
                    f"a hypothesis ties {name.data} to {index}, which is the index of a sum too: "
                    f"write {name.data}({index}) if it moves with the index, or rename the index"
                )

    def _plain_formulas(self, written: str) -> dict[Term, Term]:
        formulas = self._moving_with(written)[0]
        heads = ((x.defined, x.formula) for x in reversed(self.equations))
        return {
            head: formula.args[1]
            for head, formula in heads
            if head is not None and head.op == "variable" and _key(head) in formulas
        }

    def _moving_with(self, written: str, is_any_steady: bool = True) -> tuple[set[Name], set[Name]]:
        """The names that have formulas in it, and those that are tied to it in other ways."""
        start = {_key(variable(written))}
        formulas: set[Name] = set()
        unclear: set[Name] = set()
        for _ in self.equations:
            for each in self.equations:
                moving, head = start | formulas | unclear, each.defined
                if head is not None and _key(head) not in start and not _is_tie(each):
                    if moving & (each.names() - {_key(head)}):
                        formulas.add(_key(head))
                    elif _key(head) in moving:
                        unclear |= each.names() - {_key(head)}
                elif moving & each.names():
                    steady = _steady(each, written) if is_any_steady else set()
                    unclear |= each.names() - steady - start - formulas
        return formulas, unclear


def _has_its_converse(formula: Term, stated: set[Term]) -> bool:
    if formula.op not in ("<=", ">="):
        return False
    other = ">=" if formula.op == "<=" else "<="
    return Term(other, formula.args) in stated or Term(formula.op, formula.args[::-1]) in stated


def _is_tie(hypothesis: Hypothesis) -> bool:
    """c = y may be a formula for c, or only the point at which a derivative is taken."""
    return all(side.op == "variable" for side in hypothesis.formula.args)


def _steady(hypothesis: Hypothesis, written: str) -> set[Name]:
    """The names that an equation cannot make move with a real variable.

    A count cannot move by a little, and one equation for a sum does not fix its terms.
    """
    if written in roles.COUNTS or hypothesis.variables:
        return set()
    calls = [part for part in subterms(hypothesis.formula) if part.op == "call"]
    summed = {_key(x) for x in calls if x.loose} - {_key(x) for x in calls if not x.loose}
    kinds = (roles.limits_of_sums, roles.annuity_terms, roles.frequencies, roles.exponents)
    counts = (x for role in (*kinds, roles.places) for x in role([hypothesis.formula]))
    return summed | {_key(x) for x in counts if x.data in roles.COUNTS}
