"""A place among the atoms of one side, and what the reader has had to decide so far."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import NoReturn

from symmakeham.notation.parsing.trees import Node
from symmakeham.notation.tex.atoms import MAX_DEPTH, Atom, Atoms, Unreadable, typeset
from symmakeham.notation.tex.chains import CLOSING, OPENING
from symmakeham.notation.tex.habits import Doubt, Habits


@dataclass
class Cursor:
    """`read` is the grammar's rule for a whole value. Each of `flipped` is taken the other way."""

    atoms: Atoms
    habits: Habits
    read: Callable[["Cursor"], Node]
    flipped: Collection[Doubt] = ()
    doubts: list[tuple[Doubt, int]] = field(default_factory=list)  # each with its place
    place: int = 0
    depth: int = 0
    bound: frozenset[str] = frozenset()
    in_bars: bool = False

    @property
    def atom(self) -> Atom:
        return self.peek(0)

    @property
    def is_done(self) -> bool:
        return self.place >= len(self.atoms)

    def peek(self, ahead: int) -> Atom:
        if self.place + ahead < len(self.atoms):
            return self.atoms[self.place + ahead]
        end = self.atoms[-1].end if self.atoms else 0
        return Atom("end", "", end, end)

    def advance(self, count: int = 1) -> Atom:
        atom = self.atom
        self.place += count
        return atom

    def take(self, *signs: str) -> Atom | None:
        return self.advance() if self.atom.is_sign(*signs) else None

    def fail(self, cause: str, atom: Atom | None = None) -> NoReturn:
        raise self.failure(cause, atom)

    def failure(self, cause: str, atom: Atom | None = None) -> Unreadable:
        """`cause` has {} where the token goes."""
        atom = atom or (self.atoms[-1] if self.is_done and self.atoms else self.atom)
        token = typeset([atom]) if atom.kind != "command" else atom.text
        return Unreadable(cause.replace("{}", token), token, atom.start)

    def decide(self, kind: str, subject: str, usual: bool) -> bool:
        """Note a doubt, and settle it."""
        self.doubts.append((Doubt(kind, subject), self.atom.start))
        return usual != (Doubt(kind, subject) in self.flipped)

    def deeper(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"The formula is nested more than {MAX_DEPTH} deep, which is the limit.")

    def value(self, atoms: Atoms) -> Node:
        """Read other atoms, such as those of a script, as one value."""
        if not atoms:
            self.fail("A value is missing at {}.", self.atoms[min(self.place, len(self.atoms)) - 1])
        inner = replace(self, atoms=atoms, place=0, in_bars=False)
        inner.deeper()
        return self.read(inner)

    def closing(self) -> int:
        """The place of the bracket that closes the one here."""
        depth = 0
        for place in range(self.place, len(self.atoms)):
            if self.atoms[place].is_sign(*OPENING):
                depth += 1
            elif self.atoms[place].is_sign(*CLOSING):
                depth -= 1
            if depth == 0:
                if OPENING.index(self.atom.text) != CLOSING.index(self.atoms[place].text):
                    self.fail(f"This {{}} does not match its {self.atom.text}.", self.atoms[place])
                return place
        raise self.failure("This {} is never closed.")

    def bracketed(self) -> Atoms:
        """Take the bracket here, and give what it holds."""
        first, self.place = self.place, self.closing() + 1
        return self.atoms[first + 1 : self.place - 1]

    def scripts(self) -> tuple[Atom | None, Atom | None]:
        """Take a subscript and a superscript, in either order."""
        found: dict[str, Atom] = {}
        while self.atom.is_script() and self.atom.text not in found and not self.at_deferral():
            found[self.atom.text] = self.atom
            self.place += 1
        return found.get("_"), found.get("^")

    def at_deferral(self) -> bool:
        """Whether the subscript here stands before its symbol, as in _{m|}a."""
        marks = [part.text for part in self.atom.parts]
        if not self.atom.is_script("_") or r"\overline" in marks:
            return False
        if "|" not in marks and not self.peek(1).is_sign("|"):
            return False
        if self.place == 0 or self.atom.spaced:
            return True
        before = self.atoms[self.place - 1]
        if before.kind == "group" or before.is_sign("+", "-", r"\cdot", "("):
            return True
        is_after_annuity = before.text in ("a", "s", r"\ddot", r"\bar", ")")
        is_before_annuity = self.peek(1).text in ("a", r"\ddot", r"\bar")
        return marks[-1] == "|" and is_before_annuity and not is_after_annuity
