"""Given P = (1 + r)^-n, P is not constant in a derivative by r, or in a limit in r."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from symmakeham.proof.checker.terms import Term, instantiate, substitute, variable
from symmakeham.proof.parts import subterms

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
        return cls([x for x in hypotheses if any(part.op == "=" for part in subterms(x.formula))])

    def written_out(self, body: Term, written: str | None, name: Term) -> Term:
        """`body`, with a formula for each name that moves with `name`, as `written` does."""
        formulas, unclear = self._moving_with(written)
        for _ in range(len(self.equations) + 1):
            moving = [x for x in subterms(body) if x.op == "call" and name.data in x.names]
            wanted = {_key(call) for call in moving} | (formulas & names_in(body))
            found = {
                head: each.formula.args[1]
                for each in reversed(self.equations)
                if (head := each.defined) is not None and _key(head) in wanted
            }
            if not found:
                break
            here = {} if written is None else {variable(written): name}
            body = instantiate(body, {
                head: substitute(value, {x: y for x, y in here.items() if x not in head.args})
                for head, value in found.items()
            })  # fmt: skip
        if tied := sorted(name for _, name in (unclear | formulas) & names_in(body)):
            raise Unstatable(
                f"a hypothesis ties {tied[0]} to {written}, so it is not clear how it moves with "
                f"{written}: give {tied[0]} a formula"
            )
        return body

    def _moving_with(self, written: str | None) -> tuple[set[Name], set[Name]]:
        """The names that have formulas in it, and those that are tied to it in other ways."""
        start = {_key(variable(written))}
        formulas: set[Name] = set()
        unclear: set[Name] = set()
        for _ in self.equations:
            for each in self.equations:
                moving, head = start | formulas | unclear, each.defined
                if head is not None and _key(head) not in start:
                    if moving & (each.names() - {_key(head)}):
                        formulas.add(_key(head))
                    elif _key(head) in moving:
                        unclear |= each.names() - {_key(head)}
                elif moving & each.names():
                    unclear |= each.names() - start - formulas
        return formulas, unclear
