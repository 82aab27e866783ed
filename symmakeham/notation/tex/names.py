"""A name with its scripts and its bracket: a label or an index, a power, a product or a call."""

import re
from fractions import Fraction

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.estimates import estimate
from symmakeham.notation.parsing.trees import ONE, Node
from symmakeham.notation.tex import annuities
from symmakeham.notation.tex.atoms import Atom, Atoms, plain
from symmakeham.notation.tex.chains import split
from symmakeham.notation.tex.commands import ACCENTS
from symmakeham.notation.tex.cursor import Cursor
from symmakeham.notation.tex.habits import has_angle, is_before_angle, run_at

RATE_LETTERS = ("v", "d", "delta")
_INDEX_LETTERS = frozenset("tkjinmsuqTN")
_COUNTS = frozenset("tknmTNM")
_NO_RATES = frozenset("tknmsuxTN")
_OPERATORS = ("E", "Var", "Cov", "Corr", "Pr", "SD")  # of probability, which are no factors
_HIGHEST_RATE = Fraction(1, 5)  # the 0.25 of v(0.25) is a time
_MARKS = {"*": "star", "'": "prime", "+": "plus", "-": "minus", r"\overline": "bar"}


def identifier(atoms: Atoms) -> str:
    """Letters, digits and underscores that stand for them."""
    pieces = []
    for atom in atoms:
        word = _MARKS.get(atom.text, atom.text.strip().lstrip("\\"))
        word = word.replace("+", "_plus_").replace("-", "_")
        pieces.append(f"{word}_{identifier(atom.parts)}" if atom.parts else word)
    return re.sub(r"[\W_]+", "_", "".join(pieces).replace(".", "")).strip("_")


def stem_at(cursor: Cursor) -> tuple[str, int] | None:
    """The name here before any script, and how many atoms it has."""
    atom = cursor.atom
    if atom.kind in ("word", "text"):
        return (identifier([atom]), 1) if identifier([atom]) else None
    if atom.is_command(*ACCENTS):
        inner = atom.argument()
        if not inner or any(x.kind not in ("letter", "word", "script", "command") for x in inner):
            return None
        return f"{identifier(inner)}_{_MARKS.get(atom.text, atom.text[1:])}", 1
    if atom.kind != "letter":
        return None
    run = run_at(cursor.atoms, cursor.place)
    word = cursor.habits.word_at("".join(run))
    size = next(k for k in range(1, len(run) + 1) if len("".join(run[:k])) >= len(word))
    stem = "".join(run[:size]).lstrip("\\")
    return "v" if stem == "nu" and cursor.habits.writes_nu_for_v else stem, size


def named(cursor: Cursor, stem: str, size: int) -> Node:
    """Take the name that `stem_at` found, with all that belongs to it."""
    is_plain = cursor.atom.kind == "word" and cursor.habits.is_one_formula
    at = cursor.advance(size).start
    if stem == "Delta":
        stem = _change_of(cursor)
    primes = _primes(cursor)
    below, above = cursor.scripts()
    primes += _primes(cursor)
    if below is not None and has_angle(below):
        return own_annuity(cursor, stem, below, above)
    name, places = _with_subscript(cursor, stem, below)
    label, frequency, exponent = _superscript(cursor, stem, below, above)
    name += label
    is_call = (
        cursor.atom.is_sign("(") and frequency is None and _is_call(cursor, name, primes, exponent)
    )
    is_call |= stem in _OPERATORS and cursor.atom.is_sign("(", "[") and not cursor.atom.spaced
    if cursor.atom.is_sign("(") and above is not None and _is_on_function(cursor, stem, above):
        cursor.fail("{} on a function could be an inverse, a derivative or a power.", above)
    if is_call:
        places += tuple(map(cursor.value, split(cursor.bracketed(), ",", ";")))
    else:
        name += "_prime" * primes
        if not cursor.atom.is_sign("(") and not places:
            cursor.habits.alone.add(name)
    tree = Node("sequence", at, name, places) if places else _constant_or_name(cursor, name, at)
    if is_plain and not places and name in (*RATE_LETTERS, "e"):
        tree = Node("symbol", at, name)
    if is_call and primes:
        tree = Node("prime", at, "'" * primes, (tree,))
    if frequency is not None:
        return Node("nominal", at, "", (tree, frequency))
    if tree.is_call("exp"):
        return tree.with_parts(exponent)
    return tree if above is None or exponent == ONE else raised(tree, exponent)


def _change_of(cursor: Cursor) -> str:
    """After a Delta, take the name whose change it marks, if there is one."""
    if (changed := stem_at(cursor)) is None or "Delta" in cursor.habits.heads:
        return "Delta"
    if cursor.atom.kind == "letter" and is_before_angle(cursor.atoms, cursor.place + 1):
        return "Delta"
    stem, size = changed
    cursor.advance(size)
    return f"Delta_{stem}"


def _superscript(
    cursor: Cursor, stem: str, below: Atom | None, above: Atom | None
) -> tuple[str, Node | None, Node]:
    """An ending for the name, a frequency and an exponent: it is one of the three."""
    if above is None:
        return "", None, ONE
    if _is_frequency(cursor, stem, above):
        return "", cursor.value(above.parts[1:-1]), ONE
    if _is_label(cursor, stem, below is not None, above):
        return f"_{identifier(above.parts)}", None, ONE
    return "", None, script_value(cursor, above)


def _is_on_function(cursor: Cursor, stem: str, above: Atom) -> bool:
    """As in f^{-1}(x) and f^{(2)}(x)."""
    is_function = stem in ("f", "F", "Phi", "N") and cursor.peek(2).is_sign(")")
    return is_function and bool(re.fullmatch(r"-1|\(\w\)", plain(above.parts)))


def raised(base: Node, exponent: Node) -> Node:
    """A power, or the limit of one if the exponent is infinite."""
    if trees.INFINITY not in (exponent, trees.negated(exponent)):
        return Node("power", base.at, "", (base, exponent))
    count = trees.name(trees.unused_name(base, preferred="n m T"))
    power = trees.raised(base, count if exponent == trees.INFINITY else trees.negated(count))
    return trees.call("Limit", power, count, trees.INFINITY)


def own_annuity(cursor: Cursor, letters: str, below: Atom, above: Atom | None) -> Node:
    """A symbol with an angle that is none of the standard ones, such as (Ga), is a new function."""
    places = [x for x in annuities.angle(cursor, below) if x != trees.RATE]
    places += [cursor.value(above.parts)] if above else []
    return Node("sequence", below.start, f"{letters}_angle", tuple(places))


def prescripted(cursor: Cursor) -> Node | None:
    """Take a name with a subscript before it, such as the forward rate {}_1f_4."""
    ahead = 1 if cursor.atom.kind == "group" else 0
    script = cursor.peek(ahead)
    if not script.is_script("_") or has_angle(script):
        return None
    cursor.advance(ahead + 1)
    if (found := stem_at(cursor)) is None:
        cursor.fail("{} belongs to no name.", script)
    cursor.habits.sequences.add(found[0])
    tree = named(cursor, *found)
    if tree.kind not in ("name", "sequence"):
        cursor.fail("{} is not understood before this symbol.", script)
    places = (*map(cursor.value, split(script.parts, ",")), *tree.parts)
    return Node("sequence", script.start, f"pre_{tree.text}", places)


def script_value(cursor: Cursor, script: Atom) -> Node:
    if script.is_unbraced:
        cursor.decide("braces", plain([script]), True)
    return cursor.value(script.parts)


def _constant_or_name(cursor: Cursor, name: str, at: int) -> Node:
    is_free = name not in cursor.habits.heads and name not in cursor.bound
    if name == "e" and (is_free or cursor.atoms[cursor.place - 1].is_script("^")):
        return trees.call("exp", trees.number(1, at))
    return trees.name("π" if name == "pi" and not is_free else name, at)


def _primes(cursor: Cursor) -> int:
    count = 0
    while cursor.take("'"):
        count += 1
    return count


def is_rate(tree: Node) -> bool:
    """Whether a subscript of v, d or delta reads as a rate, and not as a time."""
    if tree.kind == "number":
        return tree.text.endswith("%") or 0 < trees.exact_number(tree.text) <= _HIGHEST_RATE
    names = {name.removesuffix("()") for name in trees.free_names(tree)}
    is_fraction = not names and 0 < (estimate(tree) or 0) <= _HIGHEST_RATE
    is_shifted = tree.kind == "sum" and ONE in (*tree.parts, *map(trees.negated, tree.parts))
    return is_fraction or (bool(names) and names.isdisjoint(_NO_RATES) and not is_shifted)


def _with_subscript(cursor: Cursor, stem: str, below: Atom | None) -> tuple[str, tuple[Node, ...]]:
    """The name, with a label in it; or else the name and its indices."""
    if below is None:
        return stem, ()
    atoms, habits = below.parts, cursor.habits
    if atoms[0].is_sign("(", "[") and atoms[-1].is_sign(")", "]") and "," in plain(atoms):
        atoms = atoms[1:-1]
    items, text = split(atoms, ",", ";"), plain(atoms)
    may_be_rate = re.fullmatch(r"[a-z]([_^/].*)?|.*%|0?[.,]\d+|\\bar[a-z]", text)
    if stem in (*RATE_LETTERS, "i") and len(items) == 1 and may_be_rate:
        if is_rate(rate := cursor.value(atoms)) and (stem != "i" or rate.kind == "number"):
            return stem, (rate,)
    indices = [item for item in items if _is_index(cursor, item)]
    if all(plain(item).isdigit() for item in indices):
        indices = indices if stem in habits.sequences else []
    else:
        habits.sequences.add(stem)
    labels = [identifier(item) for item in items if item not in indices]
    if below.is_unbraced:
        cursor.decide("braces", plain([below]), True)
    return "_".join([stem, *labels]), tuple(trees.collected(cursor.value(x)) for x in indices)


def _is_index(cursor: Cursor, atoms: Atoms) -> bool:
    """As opposed to a label, such as the c of tau_c or the mac of D_{mac}."""
    if not atoms or any(atom.kind in ("word", "text") for atom in atoms):
        return False
    text = re.sub(r"\\\w+|\d\.\d", "0", plain(atoms))  # so a command is no word, a point no stop
    if atoms[-1].is_sign("+", "-", "*", "'") or re.search(r"[\^:=.]|[A-Za-z]{3}", text):
        return False
    known = _INDEX_LETTERS | cursor.habits.indices | cursor.bound
    letters = [atom.text.lstrip("\\") for atom in atoms if atom.kind == "letter"]
    if any(atom.is_sign("+", "-", "/") for atom in atoms):
        return True
    return set(letters) <= (known if len(letters) < 2 else _COUNTS | {"p"})


def _is_frequency(cursor: Cursor, stem: str, above: Atom) -> bool:
    """As in i^{(12)}."""
    inside = plain(above.parts[1:-1])
    is_sum = re.search(r"[-+()]", inside) and not (stem in ("i", "d") and inside in ("m+1", "p+1"))
    if plain(above.parts) != f"({inside})" or is_sum:
        return False
    if stem in ("i", "d"):
        cursor.habits.is_actuarial = True
        return True
    is_possible = re.fullmatch(r"[a-z](_\w+)?", stem) and stem not in ("v", "e", "x", "f")
    is_count = re.fullmatch(r"\d+|[a-z]", inside)
    return bool(is_possible and is_count) and cursor.decide("frequency", stem, inside != "t")


def _is_label(cursor: Cursor, stem: str, has_subscript: bool, above: Atom) -> bool:
    """As in j^*, OB_t^F and y^{a.t.}."""
    text = plain(above.parts)
    is_abbreviation = re.fullmatch(r"(\w\.)+\w?", text) and not text[0].isdigit()
    if is_abbreviation or text in ("*", "**", "+", "-", r"\circ", r"\dagger"):
        return True
    if stem in ("v", "e"):
        return False
    if all(atom.kind in ("word", "text") for atom in above.parts):
        return True
    if stem == "Delta" or (stem[0].isupper() and re.fullmatch(r"\(\w\)", text)):
        return has_subscript or stem != "Delta"
    if not re.fullmatch(r"[A-Za-z]+|\\bar[a-z]", text) or set(text) <= _COUNTS | cursor.bound:
        return False
    is_labelled = (
        stem in cursor.habits.labelled or len(text) > 2 or (has_subscript and text.isupper())
    )
    letters = len(stem) if stem.isupper() else 1
    if has_subscript and cursor.place == len(cursor.atoms) == letters + 2:  # and two scripts
        cursor.habits.labelled.add(stem)  # alone on one side, it is hardly a power
    return cursor.decide("label", stem, is_labelled) if has_subscript or is_labelled else False


def _is_call(cursor: Cursor, name: str, primes: int, exponent: Node) -> bool:
    """Whether the bracket here holds the name's arguments, and not another factor."""
    habits, end = cursor.habits, cursor.closing()
    inside = cursor.atoms[cursor.place + 1 : end]
    text, usual = plain(inside), cursor.habits.functions.get(name)
    if not inside or is_before_angle(cursor.atoms, end + 1):
        return False
    if exponent not in (ONE, trees.negated(ONE), trees.number(2)):
        return False
    is_raised = end + 1 < len(cursor.atoms) and cursor.atoms[end + 1].is_script("^")
    is_growth = re.match(r"1[-+]|1[.,;]\d", text) is not None
    is_alone = name in habits.alone or name in _COUNTS or name in cursor.bound
    is_one_name = inside[0].kind == "letter" and all(x.is_script("_") for x in inside[1:])
    if len(split(inside, ",", ";")) > 1 or (primes and not is_growth):
        habits.functions.setdefault(name, set())
        return True
    if (is_one_name or text == r"\infty") and name not in _COUNTS and exponent != trees.number(2):
        habits.functions.setdefault(name, set()).add(inside[0].text)
        return not is_alone or cursor.decide("call", name, True)
    if text.isdigit() or re.fullmatch(r"[tk][-+]\d", text):
        is_usual = (
            not is_raised and len(text) < 4 and (usual is not None or not is_alone or text == "0")
        )
        return cursor.decide("call", name, is_usual)
    if usual is None or is_growth:
        return False
    has_argument = bool(usual & {atom.text for atom in inside}) or inside[0].kind == "number"
    return cursor.decide("call", name, not is_alone or (has_argument and not is_raised))
