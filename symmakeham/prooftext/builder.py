"""Proofs built in Python: the same claims as in a proof block, one method for each keyword."""

from contextlib import suppress
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.errors import InputError
from symmakeham.notation.parsing.functions import CONSTANTS
from symmakeham.notation.parsing.reading import declared, read_any
from symmakeham.notation.printing.text import text
from symmakeham.proof.assumptions import domain_of
from symmakeham.proof.prover import SECONDS
from symmakeham.prooftext.checker import Checker
from symmakeham.prooftext.results import CheckedClaim


def _typed(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    expr = read_any(value)
    names = {symbol.name for symbol in expr.free_symbols} & CONSTANTS.keys()
    names |= {"e"} if any(power.base == sp.Symbol("e") for power in expr.atoms(sp.Pow)) else set()
    if names:
        raise InputError(
            f"In a proof, {min(names)} would be read as a constant: rename that symbol."
        )
    for part in expr.atoms(sp.Symbol, AppliedUndef):
        _check_name(part)
    return text(expr, exact=True)


def _check_name(part: sp.Symbol | AppliedUndef) -> None:
    """A proof is kept as text, in which a symbol called "x-y" would be a difference."""
    is_symbol = isinstance(part, sp.Symbol)
    sample = part if is_symbol else part.func(*sp.symbols(f"x:{len(part.args)}"))
    with suppress(InputError):
        if isinstance(read_any(text(sample)), sp.Symbol if is_symbol else AppliedUndef):
            return
    raise InputError(f"In a proof, {part.name} would be read as something else: rename it.")


class Proof:
    """Each method returns a longer proof, and leaves this one as it is.

    >>> proof = Proof("Sum(C(t+1) - C(t), (t, 1, n))").given("C(n+1) = 0")
    >>> proof.equals("C(n+1) - C(1)", by="telescoping").equals("-C(1)").check().status
    'proved'
    """

    def __init__(
        self,
        start: Any,
        *,
        name: str = "",
        title: str = "",
        rate: str | None = None,
        expect: str = "proved",
    ) -> None:
        self.name = name
        self._head = [f"claim {_typed(name)}".strip() + f": {_typed(title)}" * bool(title)]
        self._head += [f"rate {rate}"] * bool(rate) + [f"expect {expect}"] * (expect != "proved")
        self._head += self._assumed(start)
        self._chain = [_typed(start)]
        self._lemmas: list[Proof] = []
        self._domain = domain_of(start)

    @staticmethod
    def _assumed(value: Any) -> list[str]:
        return [f"given {text(each)}" for each in declared(value).assumed]

    def _longer(
        self,
        head: list[str],
        chain: list[str] | None = None,
        lemmas: list["Proof"] | None = None,
        values: tuple[Any, ...] = (),
    ) -> "Proof":
        longer = object.__new__(Proof)
        longer.name, longer._head = self.name, list(dict.fromkeys(self._head + head))
        longer._chain, longer._lemmas = self._chain + (chain or []), self._lemmas + (lemmas or [])
        longer._domain = self._domain | domain_of(*values)
        for lemma in lemmas or []:
            longer._domain |= lemma._domain
        return longer

    def let(self, name: Any, meaning: Any) -> "Proof":
        return self._longer(
            [f"let {_typed(name)} = {_typed(meaning)}", *self._assumed(meaning)], values=(meaning,)
        )

    def given(self, *hypotheses: Any) -> "Proof":
        return self._longer(
            [f"given {_typed(each)}" for each in hypotheses if each is not sp.true],
            values=hypotheses,
        )

    def use(self, lemma: "Proof", choices: dict[Any, Any] | None = None) -> "Proof":
        """Use an earlier, named proof, perhaps with values for its names."""
        if not (isinstance(lemma, Proof) and lemma.name):
            raise InputError('use takes a Proof that has a name, as in Proof(..., name="fdp").')
        chosen = ", ".join(
            f"{_typed(name)} = {_typed(value)}" for name, value in (choices or {}).items()
        )
        return self._longer(
            [f"use {lemma.name}" + f" with {chosen}" * bool(chosen)], lemmas=[lemma]
        )

    def step(self, relation: str, expression: Any, *, by: str = "") -> "Proof":
        """`relation` is one of = < <= > >= !=."""
        if relation not in ("=", "<", "<=", ">", ">=", "!="):
            raise InputError(f"A step's relation is one of = < <= > >= !=, not {relation!r}.")
        line = f"  {relation} {_typed(expression)}" + f"    by {_typed(by)}" * bool(by)
        return self._longer(self._assumed(expression), [line], values=(expression,))

    def equals(self, expression: Any, *, by: str = "") -> "Proof":
        return self.step("=", expression, by=by)

    @property
    def text(self) -> str:
        """As it would be typed in a proof block, after the proofs that it uses."""
        own = "\n".join(self._head + self._chain)
        return "\n\n".join(
            [
                *dict.fromkeys(part for lemma in self._lemmas for part in lemma.text.split("\n\n")),
                own,
            ]
        )

    def check(self, *, seconds: float = SECONDS) -> CheckedClaim:
        return Checker(seconds, domain=self._domain).run(self.text)[-1]

    def __repr__(self) -> str:
        return self.text
