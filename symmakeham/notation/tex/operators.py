"""Sums, integrals, limits, derivatives and cases: what each sign says, apart from its operand."""

import re
from collections.abc import Sequence
from dataclasses import replace

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.trees import INFINITY, ONE, Node
from symmakeham.notation.tex.atoms import Atom, Atoms, plain
from symmakeham.notation.tex.chains import RELATIONS, enclosed, split
from symmakeham.notation.tex.commands import ARROW, DOTS, GAP, ROW
from symmakeham.notation.tex.cursor import Cursor

_DIFFERENTIALS = ("d", r"\partial")
_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")


def variable(cursor: Cursor, atoms: Atoms) -> str:
    """The name of an index. It has no other meaning there, so `e` and `d` will do."""
    if len(atoms) == 1 and atoms[0].kind == "letter":
        return atoms[0].text.lstrip("\\")
    tree = cursor.value(atoms)
    if tree.kind != "name":
        cursor.fail("A plain name is expected at {}.", atoms[0])
    return tree.text


def range_of(cursor: Cursor, sign: Atom) -> tuple[str, Node, Node]:
    """Take the scripts of a sum or a product. A limit that is left out gets a name of its own."""
    below, above = cursor.scripts()
    if below is None:
        cursor.fail("This {} has no index.", sign)
    atoms, *others = split(below.parts, ROW)
    if any(not re.search(r"\\in[ZN]", plain(other)) for other in others):
        cursor.fail("The second line of {} is not read.", below)
    pieces = split(atoms, "=", r"\ge", r"\le")
    if len(pieces) == 3 and plain(atoms).count(r"\le") == 2:
        index, first, last = variable(cursor, pieces[1]), *map(cursor.value, pieces[::2])
    elif len(pieces) > 2 or r"\le" in plain(atoms):
        cursor.fail("The range {} is not read.", below)
    else:
        index = variable(cursor, pieces[0])
        first = cursor.value(pieces[1]) if pieces[1:] else ONE
        is_endless = r"\ge" in plain(atoms)
        last = INFINITY if is_endless else trees.name(f"{index}_last")
    cursor.habits.indices.add(index)
    return index, first, last if above is None else cursor.value(above.parts)


def integrand(cursor: Cursor, sign: Atom) -> tuple[Atoms, str]:
    """Take all up to the differential of the integral `sign`."""
    atoms = cursor.atoms[cursor.place :]
    inside, nested = enclosed(atoms), 0
    above = atoms[0].argument() if atoms and atoms[0].is_command(r"\frac") else ()
    if len(above) > 1 and above[-2].text == "d" and above[-1].kind == "letter":  # as in dt/(1 + t)
        cursor.advance()
        top = above[:-2] or (replace(above[-1], kind="number", text="1"),)
        parts = (replace(atoms[0].parts[0], parts=top), atoms[0].parts[1])
        return [replace(atoms[0], parts=parts)], variable(cursor, above[-1:])
    for place, (atom, after) in enumerate(zip(atoms, atoms[1:], strict=False)):
        if place in inside:
            continue
        if atom.is_sign(r"\int"):
            nested += 1
        is_raised = place + 2 < len(atoms) and atoms[place + 2].is_script("^")
        if atom.kind == after.kind == "letter" and atom.text == "d" and not is_raised:
            if nested == 0:
                cursor.advance(place + 2)
                index = variable(cursor, [after])
                cursor.habits.indices.add(index)
                body = atoms[:place]
                return body[:-1] if body and body[-1].is_sign(r"\cdot") else body, index
            nested -= 1
    raise cursor.failure("This {} has no differential, such as dt.", sign)


def approach(cursor: Cursor, sign: Atom) -> tuple[str, Node]:
    """Take the subscript of a limit."""
    below, _ = cursor.scripts()
    pieces = split(below.parts, ARROW, r"\Rightarrow") if below else []
    if len(pieces) != 2 or not pieces[0]:
        cursor.fail("This {} does not say what tends to what.", sign)
    return variable(cursor, pieces[0]), cursor.value(pieces[1])


def differentials(cursor: Cursor, above: Atoms, below: Atoms) -> tuple[Atoms, list[str]] | None:
    """If the fraction is a derivative, what it is of, and each variable in turn."""
    if not (above and below[1:] and above[0].text == below[0].text in _DIFFERENTIALS):
        return None
    if below[1].kind not in ("letter", "command", "word") or below[1].is_command(r"\frac"):
        return None
    marks = [place for place, atom in enumerate(below) if atom.text == above[0].text]
    marks = marks[:1] if plain(below) == "dd" else marks
    variables: list[str] = []
    for first, last in zip(marks, [*marks[1:], len(below)], strict=True):
        piece, order = below[first + 1 : last], 1
        if piece and piece[-1].is_script("^") and plain(piece[-1].parts) in tuple("123456789"):
            piece, order = piece[:-1], int(plain(piece[-1].parts))
        if not piece or not all(atom.is_script() or atom.is_sign("'") for atom in piece[1:]):
            return None
        variables += [variable(cursor, piece)] * order
    is_raised = len(above) > 1 and above[1].is_script("^")
    if (plain(above[1].parts) if is_raised else "1") != str(len(variables)):
        return None
    return above[2 if is_raised else 1 :], variables


def differentiated(tree: Node, variables: Sequence[str]) -> Node:
    for each in variables:
        tree = trees.call("Derivative", tree, trees.name(each))
    return tree


def evaluated(cursor: Cursor, tree: Node, below: Atom, above: Atom | None) -> Node:
    """`tree` at a point, or its change between two."""
    *named, first = split(below.parts, "=")
    options = [
        x for x in sorted(cursor.habits.indices) + list("tsux") if x in trees.free_names(tree)
    ]
    if not named and (above is None or not options):
        cursor.fail("{} does not say which name takes this value.", below)
    if named:
        index = trees.name(variable(cursor, named[0]))
    else:
        index = trees.name("t" if "t" in options else options[0])

    def at(atoms: Atoms) -> Node:
        place = cursor.value(atoms)
        return trees.call("Limit" if place == INFINITY else "Subs", tree, index, place)

    if above is None:
        return at(first)
    return trees.added(at(split(above.parts, "=")[-1]), trees.negated(at(first)))


def cases(cursor: Cursor, atom: Atom) -> Node:
    pairs = []
    for row in filter(None, split(atom.argument(), ROW)):
        row = [each for each in row if not each.is_sign(GAP)]
        cut = next((k for k, x in enumerate(row) if x.is_sign("&") or x.kind == "text"), len(row))
        when = [each for each in row[cut:] if not each.is_sign("&")]
        pair = cursor.value(_unpunctuated(row[:cut])), _case(cursor, _unpunctuated(when), atom)
        pairs.append(Node("tuple", row[0].start, "", pair))
    if not pairs:
        cursor.fail("These {} are empty.", atom)
    return trees.call("Piecewise", *pairs)


def _unpunctuated(atoms: Atoms) -> Atoms:
    return atoms[:-1] if atoms and atoms[-1].is_sign(",", ".", ";") else atoms


def _case(cursor: Cursor, atoms: Atoms, whole: Atom) -> Node:
    if re.fullmatch(r"(?i)\s*(otherwise|else|elsewhere|sinon|sonst)\W*", plain(atoms)):
        return trees.name("True")
    if atoms and re.fullmatch(r"(?i)\W*(if|for|when|si|pour|für|falls)\s*", atoms[0].text):
        atoms = atoms[1 : -1 if "(" in atoms[0].text else None]
    if not atoms:
        cursor.fail("One of these {} has no condition.", whole)
    if parity := re.fullmatch(r"\s*(?:is )?(even|odd)\W*", atoms[-1].text):
        remainder = trees.call("Mod", cursor.value(atoms[:-1]), trees.number(2))
        return trees.related("=", remainder, ONE if parity[1] == "odd" else trees.ZERO)
    items = split(atoms, ",")
    if len(items) > 2 and plain(items[-2]) == DOTS and len(start := split(items[0], "=")) == 2:
        index, first, last = map(cursor.value, (*start, items[-1]))
        return trees.call(
            "And", trees.related("<=", first, index), trees.related("<=", index, last)
        )
    return condition(cursor, atoms)


def condition(cursor: Cursor, atoms: Atoms) -> Node:
    """Comparisons, joined by "and" and "or"."""
    for sign, function in ((r"\vee", "Or"), (r"\wedge", "And")):
        if len(pieces := split(atoms, sign)) > 1:
            return trees.call(function, *(condition(cursor, piece) for piece in pieces))
    inside = enclosed(atoms)
    if len(atoms) > 2 and atoms[0].is_sign("(") and len(inside) == len(atoms) - 2:
        return condition(cursor, atoms[1:-1])
    signs = [x for k, x in enumerate(atoms) if x.is_sign(*RELATIONS) and k not in inside]
    if not signs or any(RELATIONS[sign.text] not in _COMPARISONS for sign in signs):
        cursor.fail("A comparison is expected at {}.", (*signs, *atoms, cursor.atom)[0])
    sides = [cursor.value(piece) for piece in split(atoms, *RELATIONS)]
    links = map(trees.related, (RELATIONS[sign.text] for sign in signs), sides, sides[1:])
    return trees.joined("call", list(links), "And")
