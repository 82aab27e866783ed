"""How a document uses its names, which decides what `PV`, `a(t)` and `x_0` are."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from symmakeham.notation.tex.atoms import Atom, Atoms
from symmakeham.notation.tex.chains import Chain
from symmakeham.notation.tex.numbers import Separators

_USUAL_WORDS = frozenset([
    "PV", "FV", "AV", "NPV", "NFV", "APV", "EPV", "IRR", "MIRR", "PMT", "pmt", "Pmt", "OB", "OLB",
    "CF", "DV", "MD", "APR", "APY", "EAR", "YTM", "BV", "MV", "WACC", "NAV", "EPS", "ROE", "FCF",
    "DCF", "MacD", "ModD", "MacC", "ModC", "Var", "Cov", "VAN", "TRI",
])  # fmt: skip
_LONGEST_WORD = 30  # letters
_LONGEST_CALL = 5  # letters of a factor and a function run together, as in nlnx
_USUAL_PRODUCTS = frozenset(["Fr", "rF", "Cg", "Ci", "Cj", "Fc", "Prt", "Pit", "Pin", "Cv", "nv"])
FUNCTION_WORDS = frozenset(["ln", "log", "exp", "sin", "cos", "tan", "max", "min", "sqrt", "lim"])


@dataclass(frozen=True)
class Doubt:
    """A place where the author could have meant the other thing."""

    kind: str
    subject: str = ""


@dataclass
class Habits:
    """The sets after `words` fill as the document's formulas are read for the first time."""

    separators: Separators = field(default_factory=Separators)
    words: set[str] = field(default_factory=set)  # runs of letters that are one name
    alone: set[str] = field(default_factory=set)  # names seen with no bracket after them
    functions: dict[str, set[str]] = field(default_factory=dict)  # with their usual arguments
    sequences: set[str] = field(default_factory=set)  # names seen with an index below
    indices: set[str] = field(default_factory=set)  # of sums and integrals
    labelled: set[str] = field(default_factory=set)  # names whose superscript is no power
    heads: set[str] = field(default_factory=set)  # names seen alone on the left
    is_actuarial: bool = False
    is_one_formula: bool = False  # and no document
    writes_nu_for_v: bool = False

    def word_at(self, letters: str) -> str:
        """The name that a run of letters starts with."""
        known = (letters[:size] for size in range(min(len(letters), _LONGEST_WORD), 1, -1))
        return next((x for x in known if x in self.words or x in FUNCTION_WORDS), letters[0])


def has_angle(atom: Atom) -> bool:
    """Whether it is the subscript of an annuity."""
    marks = ("|", r"\rceil", r"\overline")
    return atom.is_script("_") and any(part.text in marks for part in atom.parts)


def is_before_angle(atoms: Atoms, place: int) -> bool:
    """Whether the scripts from `place` on hold an angle."""
    scripts = atoms[place : place + 2]
    if scripts and scripts[0].is_script("_") and scripts[-1].is_sign(r"\rceil"):
        return True
    return bool(scripts) and scripts[0].is_script() and any(map(has_angle, scripts))


def run_at(atoms: Atoms, place: int) -> list[str]:
    """The letters that stand together from `place` on, with any digits that end them."""
    end = place + 1
    if not _is_latin(atoms[place]):
        return [atoms[place].text]
    while end < len(atoms) and _is_latin(atoms[end]) and not atoms[end].spaced:
        end += 1
    if end - place > 1 and is_before_angle(atoms, end) and atoms[end - 1].text in "asS":
        end -= 1
    elif end < len(atoms) and atoms[end].text.isdigit() and not atoms[end].spaced:
        end += 1
    return [atom.text for atom in atoms[place:end]]


def _is_latin(atom: Atom) -> bool:
    return atom.kind == "letter" and len(atom.text) == 1


def _runs(atoms: Atoms) -> Iterator[str]:
    place = 0
    while place < len(atoms):
        atom, run = atoms[place], [""]
        if _is_latin(atom):
            run = run_at(atoms, place)
            yield "".join(run)
        elif not atom.is_script("_"):
            yield from _runs(atom.parts)
        place += len(run)


def _head(chain: Chain) -> str:
    """The run of letters that is all of the left side, but for a subscript or an argument."""
    atoms = chain.sides[0].atoms
    if len(chain.sides) < 2 or not atoms or not _is_latin(atoms[0]):
        return ""
    run = run_at(atoms, 0)
    rest = "".join("_" if x.is_script("_") else x.text for x in atoms[len(run) :])
    return "".join(run) if re.fullmatch(r"(\^?_\^?)?(\([^()+]*\))?", rest) else ""


def words_of(chains: Iterable[Chain]) -> set[str]:
    """A run is one name if it is known, or reads as a word, or is no product of the others."""
    chains = list(chains)
    counts = Counter(run for chain in chains for side in chain.sides for run in _runs(side.atoms))
    heads = set(map(_head, chains))
    indexed = {
        _head(chain) for chain in chains if any(x.is_script("_") for x in chain.sides[0].atoms)
    }
    letters = {run for run in counts if len(run) == 1}
    habits = Habits(words=set(_USUAL_WORDS))
    for run in sorted(counts.keys() - letters - _USUAL_PRODUCTS, key=lambda x: (len(x), x)):
        pieces = _pieces(run, habits)
        # Letters that never stand alone are hardly factors.
        strangers = [piece for piece in pieces if len(piece) == 1 and piece not in letters]
        is_compound = len(pieces) < len(run) and len(strangers) < 2
        is_defined_acronym = run in heads and run.isupper()
        is_call = len(run) <= _LONGEST_CALL and not FUNCTION_WORDS.isdisjoint(pieces[1:])
        if is_call or (is_compound and not is_defined_acronym):
            continue
        if run[-1].isdigit():
            is_word = run in heads or len(run) > 3
        elif run in heads:
            is_word = (
                run.isupper()
                or (run[0].isupper() and (bool(strangers) or run in indexed))
                or (len(strangers) > 1 and len(run) > 2)
            )
        else:
            is_word = run.isupper() and len(strangers) > 1 and counts[run] + len(run) > 3
        if is_word or _is_pronounceable(run, len(strangers)):
            habits.words.add(run)
    return habits.words


def _pieces(run: str, habits: Habits) -> list[str]:
    pieces = []
    while run:
        pieces.append(habits.word_at(run))
        run = run[len(pieces[-1]) :]
    return pieces


def _is_pronounceable(run: str, strangers: int) -> bool:
    is_cased_as_word = re.fullmatch(r"[A-Z]?[a-zà-ÿ]{3,}([A-Z][a-z]+)*", run)
    has_vowel = re.search("[aeou]|i..", run)  # a late i is rather the rate
    is_long = len(run) > 4 or (len(run) == 4 and strangers > 1)
    return bool(is_cased_as_word and has_vowel and is_long)
