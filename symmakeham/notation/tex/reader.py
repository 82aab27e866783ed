r"""One formula in LaTeX, where a doubt is refused and not settled by trying.

>>> print(trees.spelled(Formulas([r"\frac{PV}{2a(t)}"]).tree(r"\frac{PV}{2a(t)}")))
PV/(2*a(t))
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.tokens import MAX_LENGTH, error_at
from symmakeham.notation.parsing.trees import Node
from symmakeham.notation.tex import conventions
from symmakeham.notation.tex.atoms import Atom, Unreadable, atoms_of, plain
from symmakeham.notation.tex.chains import Chain, Side, chains_of
from symmakeham.notation.tex.commands import DOTS
from symmakeham.notation.tex.grammar import read_side
from symmakeham.notation.tex.habits import Habits, words_of
from symmakeham.notation.tex.macros import Macros
from symmakeham.notation.tex.numbers import Separators, with_numbers
from symmakeham.notation.tex.tokens import Stream, formula_tokens

_DELIMITED = re.compile(r"(?s)\s*(?:(\$\$?)(?P<a>.*?)(?<!\\)\1|\\[(\[](?P<b>.*)\\[)\]])[\s.,]*")
_LONGEST_STEM = 3  # letters of a numbered name, as in PMT_1
_REFUSED = {
    "slash": "This could be above or below the line: add brackets, or use \\frac.",
    "braces": "TeX takes only the first character of this script: put it in braces.",
    "scale": "The last word could scale one number or all of them: write a power of ten.",
    "power or rate": "This could be an exponent or a rate: put a rate beside the angle.",
    "mixed number": "This could be a sum or a product: write + or \\cdot before the fraction.",
}


def is_latex(text: str) -> bool:
    return bool(re.search(r"\\[A-Za-z%$,;(\[]", text) or _DELIMITED.fullmatch(text))


def survey(chains: Sequence[Chain], habits: Habits) -> Habits:
    """Read every side once, to learn how the names are used."""
    habits.words |= words_of(chains)
    for chain in chains:
        habits.sequences |= {name for side in chain.sides for name in _numbered(side)}
        for place, side in enumerate(chain.sides):
            with suppress(Unreadable):
                tree = read_side(side.atoms, habits).tree
                if place == 0 and len(chain.sides) > 1 and len(side.atoms) == 1:
                    habits.heads.add(tree.text if tree.kind == "name" else side.atoms[0].text)
    text = " ".join(plain(side.atoms) for chain in chains for side in chain.sides)
    habits.writes_nu_for_v = (
        habits.is_actuarial
        and not habits.is_one_formula
        and r"\nu^" in text
        and not re.search(r"(?<![a-z])v\^", text)
    )
    if habits.writes_nu_for_v and "nu" in habits.heads:
        habits.heads.add("v")
    return habits


def _numbered(side: Side) -> Iterator[str]:
    """The x of x_1 + x_2 + ..., which is a sequence though it has no letter below."""

    def inside(atoms: Sequence[Atom]) -> Iterator[str]:
        for place, atom in enumerate(atoms):
            if place and atom.is_script("_") and plain(atom.parts) == "1":
                before = plain(atoms[max(0, place - _LONGEST_STEM) : place])
                if letters := re.search(r"\\?[A-Za-z]+$", before):
                    yield from (letters[0].lstrip("\\")[k:] for k in range(_LONGEST_STEM))
            yield from inside(atom.parts)

    return inside(side.atoms) if DOTS in plain(side.atoms) else iter(())


class Formulas:
    """Texts that are read together, so that a name means the same in all of them."""

    def __init__(self, texts: Iterable[str], sequences: Collection[str] = ()) -> None:
        atoms = {}
        for text in texts:
            with _pointing_into(text):
                atoms[text] = _atoms(text)
        separators = Separators.of(atoms.values())
        self.chains = {text: chains_of(with_numbers(x, separators)) for text, x in atoms.items()}
        self.habits = Habits(separators, sequences=set(sequences), is_one_formula=True)
        self.habits.functions = {name: set() for name in sequences}
        self.habits.words = {name for name in sequences if name.isalpha()}
        survey([chain for each in self.chains.values() for chain in each], self.habits)

    def tree(self, text: str) -> Node:
        """With its conventions still to be `resolved`. Later formulas say what its names are."""
        with _pointing_into(text):
            chains = [x for x in self.chains[text] if len(x.sides) > 1 or x is self.chains[text][0]]
            if not chains:
                raise Unreadable("The formula is empty.", "", 0)
            for aside in (x for x in self.chains[text] if x not in chains and x.link != "clause"):
                if not re.fullmatch(r"\(.*\)", plain(aside.sides[0].atoms)):
                    _refuse(aside.sides[0], "This stands apart from the formula.")
            tree = self.relation(chains[0])
            for chain in chains[1:]:
                tree = self.qualified(tree, chain)
            return tree

    def side(self, side: Side) -> Node:
        if not side.atoms:
            raise Unreadable("A side of the relation is missing.", "", side.start)
        read = read_side(side.atoms, self.habits)
        for doubt, at in read.doubts:
            if doubt.kind in _REFUSED:
                raise Unreadable(_REFUSED[doubt.kind], "", at)
        for slope in (x for x in trees.walk(read.tree) if x.is_call("Derivative")):
            self.check_slope(*slope.parts[:2])
        return read.tree

    def check_slope(self, of: Node, variable: Node) -> None:
        """To SymPy, dP/dy with a bare P would be 0."""
        is_known = conventions.needs_rate(of) or of.text in self.habits.heads
        if of.kind == "name" and of != variable and not is_known:
            if variable.text not in conventions.RATE_LETTERS:
                cause = f"Say what {of.text} depends on: write {of.text}({variable.text})."
                raise Unreadable(cause, "", of.at)

    def relation(self, chain: Chain) -> Node:
        sides = chain.sides
        if len(sides) > 2 and sides[-1].relation == "~":
            self.side(sides[-1])
            sides = sides[:-1]  # a value that is shown beside the formula
        for side in sides[1:]:
            if side.relation in ("~", "in"):
                _refuse(side, "Only =, <, <=, >, >= and != relate two sides here.")
        values = list(map(self.side, sides))
        signs = (side.relation.replace(":=", "=") for side in sides[1:])
        links = list(map(trees.related, signs, values, values[1:]))
        return trees.joined("call", links, "And") if links else values[0]

    def qualified(self, tree: Node, chain: Chain) -> Node:
        """A named part is put in. A condition, or the usual meaning of v or d, changes nothing."""
        if chain.is_list:
            _refuse(chain.sides[-1], "A list is not read here.")
        later = self.relation(chain)
        head, body = later.parts[:2]
        is_equation = later.kind == "relation" and later.text == "="
        if is_equation and head.kind == "name" and head.text not in conventions.RATE_LETTERS:
            if head.text in trees.free_names(tree) - trees.free_names(body):
                return trees.substituted(tree, {head.text: body})
        if (
            is_equation
            and head in trees.walk(tree)
            and head.kind in ("name", "nominal", "sequence")
        ):
            if head.kind != "sequence" or conventions.has_own_rate(head):
                return conventions.explained(tree, head, body)
        if chain.link != "clause":
            _refuse(chain.sides[0], "This is a second formula: read one at a time.")
        return tree


def _refuse(side: Side, cause: str) -> None:
    raise Unreadable(cause, "", side.atoms[0].start if side.atoms else side.start)


def _atoms(text: str) -> list[Atom]:
    if len(text) > MAX_LENGTH:
        raise Unreadable(f"The text is longer than {MAX_LENGTH:,} characters.", "", MAX_LENGTH)
    match = _DELIMITED.fullmatch(text)  # any other dollar is a currency sign, or parts two sides
    span = match.span("a" if match[1] else "b") if match else (0, len(text))
    return atoms_of(Macros().expanded(Stream(formula_tokens(text, *span))))


@contextmanager
def _pointing_into(text: str) -> Iterator[None]:
    try:
        yield
    except Unreadable as failure:
        raise error_at(text, failure.at, str(failure)) from None
