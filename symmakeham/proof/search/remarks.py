"""The reasons of an argument, kept for a reader. The checker never sees them."""

from dataclasses import dataclass

from symmakeham.proof.checker.terms import Term


@dataclass(frozen=True)
class Remark:
    """A sentence of words and terms, and the remarks that support it.

    `renamed` gives an inner variable the name of the one that it stands for.
    """

    parts: tuple[str | Term, ...]
    support: tuple["Remark", ...] = ()
    renamed: tuple[Term, Term] | None = None
