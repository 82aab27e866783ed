"""Given P = (1 + r)^-n, P is not constant in a derivative by r, or in a limit in r."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from symmakeham.proof.checker.terms import Term, instantiate, substitute, variable
from symmakeham.proof.detours import Unstatable
from symmakeham.proof.parts import has, subterms
from symmakeham.proof.stating import roles
from symmakeham.proof.stating.squeezes import is_squeezed

Name = tuple[str, str]  # "variable" or "call", and the name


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
        """The name, or the sequence, that it gives a formula for, on either side."""
        if self.formula.op != "=" or self.where:
            return None
        for head, body in (self.formula.args, self.formula.args[::-1]):
            is_head = head.op in ("variable", "call") and set(head.args) == set(self.variables)
            is_plain = is_head and len(head.args) == len(self.variables)
            if is_plain and _key(head) not in names_in(body):
                return head
        return None

    def other_side(self, side: Term) -> Term:
        left, right = self.formula.args
        return right if side is left else left

    def names(self) -> set[Name]:
        return names_in(self.formula, *self.where) - set(map(_key, self.variables))


def _key(term: Term) -> Name:
    return (term.op, str(term.data))


def names_in(*terms: Term) -> set[Name]:
    return {_key(part) for part in subterms(*terms) if part.op in ("variable", "call")}


@dataclass
class Ties:
    equations: list[Hypothesis] = field(default_factory=list)
    claimed: set[Name] = field(default_factory=set)  # the names in the claim itself

    @classmethod
    def of(cls, hypotheses: Iterable[Hypothesis]) -> "Ties":
        given = list(hypotheses)
        joining = [each.formula for each in given if len(names_in(each.formula)) > 1]
        squeezed = [formula for formula in joining if is_squeezed(formula, joining)]
        return cls([x for x in given if has(x.formula, "=") or x.formula in squeezed])

    def written_out(self, body: Term, written: str, moving: Mapping[str, Term]) -> Term:
        """`body`, with a formula for each name that moves with the variable called `written`.

        `moving` has the variables of that derivative or limit and of those around it, by name.
        """
        formulas, unclear = self._moving_with(written)
        body = self._put_in(body, moving, lambda x: formulas | _read_at(x, moving[written]))
        if moving[written].data not in body.names:  # then it is about the steady names themselves
            unclear = self._moving_with(written, is_any_steady=False)[1]
        _refuse((unclear | formulas) & names_in(body), written)
        return body

    def under_integral(self, body: Term, written: str, moving: Mapping[str, Term]) -> Term:
        """As `written_out`, but in f(s) the variable s is only a place, whatever f's formula."""
        formulas, unclear = self._moving_with(written)
        if not (formulas or unclear):
            return body
        read = _read_at(body, moving[written])
        calls = (x for x in subterms(body) if x.op == "call")
        elsewhere = {_key(x) for x in calls if moving[written].data not in x.names}
        _refuse((unclear | formulas) & read & elsewhere, written)
        body = self._put_in(body, moving, lambda _: formulas - read)
        _refuse(((unclear | formulas) - read) & names_in(body), written)
        return body

    def substituted(self, body: Term, written: str, moving: Mapping[str, Term]) -> Term:
        """As `written_out`, for a `Subs`."""
        formulas, unclear = self._moving_with(written)
        body = self._put_in(body, moving, lambda _: formulas)
        _refuse((unclear | formulas) & names_in(body), written)
        return body

    def refuse_in_sum(self, body: Term, index: str) -> None:
        """Given P = v^t, the P in a sum over t may be one value, or one for each term."""
        formulas, unclear = self._moving_with(index)
        for kind, name in sorted(formulas | unclear | self._naming_a_term(index)):
            if kind == "variable" and name in body.names:
                raise Unstatable(
                    f"a hypothesis ties {name} to {index}, which is the index of a sum too: "
                    f"write {name}({index}) if it moves with the index, or rename the index"
                )

    def _naming_a_term(self, index: str) -> set[Name]:
        """P = C(t) says that C is level. If nothing else speaks of C, a formula for P was meant."""
        found = set()
        for each in self.equations:
            if (
                not each.is_implicit
                or each.formula.op != "="
                or each.variables != (variable(index),)
            ):
                continue
            spoken = self.claimed.union(*(x.names() for x in self.equations if x is not each))
            if not any(kind == "call" for kind, _ in each.names() & spoken):
                found |= {_key(side) for side in each.formula.args if side.op == "variable"}
        return found

    def _put_in(
        self, body: Term, moving: Mapping[str, Term], wanted: Callable[[Term], set[Name]]
    ) -> Term:
        here = {variable(name): value for name, value in moving.items()}
        for _ in range(len(self.equations) + 1):
            names, found = wanted(body) & names_in(body), {}
            for each in reversed(self.equations):
                if (head := each.defined) is not None and _key(head) in names:
                    outer = {x: y for x, y in here.items() if x not in head.args}
                    found[head] = substitute(each.other_side(head), outer)
            if not found:
                break
            body = instantiate(body, found)
        return body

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


def _read_at(body: Term, name: Term) -> set[Name]:
    """The sequences that have the variable in a place."""
    return {_key(x) for x in subterms(body) if x.op == "call" and name.data in x.names}


def _refuse(tied: set[Name], written: str) -> None:
    if tied:
        name = min(name for _, name in tied)
        raise Unstatable(
            f"a hypothesis ties {name} to {written}, so it is not clear how it moves with "
            f"{written}: give {name} a formula, or leave the hypothesis out"
        )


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
