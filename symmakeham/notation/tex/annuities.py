"""The annuity symbols, with their angles in each usual spelling."""

import re

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.trees import INFINITY, ONE, RATE, ZERO, Node
from symmakeham.notation.tex.atoms import Atom, Atoms, plain
from symmakeham.notation.tex.chains import split
from symmakeham.notation.tex.cursor import Cursor
from symmakeham.notation.tex.habits import is_before_angle

_HEAD = re.compile(
    r"(?P<smooth>\\bar)?(?P<shape>[ID])(?:\^\((?P<steps>\w+)\))?(?P<accent>\\ddot|\\bar)?(?P<letter>[asS])"
)
_LEVEL = re.compile(r"(?P<accent>\\ddot|\\bar)?(?P<letter>[asS]|\\alpha)")
_TIMINGS = {None: "", r"\ddot": "due", r"\bar": "bar"}
_BARS = ("|", r"\rceil")
_LONGEST_HEAD = 5  # atoms, as in (I^{(m)}a)
_LIFE = "{} belongs to a life annuity, and payments here are certain."


def _letters(atoms: Atoms) -> str:
    return plain(atoms).replace(r"\overline", r"\bar")


def _head(cursor: Cursor) -> tuple[dict[str, str | None], int] | None:
    """The parts of the symbol's name, and how many atoms it has."""
    atoms, place = cursor.atoms, cursor.place
    for size in range(1, _LONGEST_HEAD + 1):
        if is_before_angle(atoms, place + size):
            letters = _letters(atoms[place : place + size])
            if letters[0] + letters[-1] == "()":
                match = _HEAD.fullmatch(letters[1:-1])
            elif size == 2 and (match := _HEAD.fullmatch(letters)):
                is_joined = not atoms[place + 1].spaced and letters[0] == "I"
                match = match if cursor.decide("annuity", letters, is_joined) else None
            else:
                match = _LEVEL.fullmatch(letters)
            return (match.groupdict(), size) if match else None
    return None


def annuity(cursor: Cursor) -> Node | None:
    """Take the annuity symbol here, if there is one."""
    start, wait, term = cursor.place, ZERO, None
    if cursor.atom.kind == "group":
        cursor.advance()
    if cursor.at_deferral():
        before, *after = split(cursor.advance().parts, "|")
        cursor.take("|")
        wait = cursor.value(before)
        term = cursor.value(after[0]) if after and after[0] else None
        if term is not None and (level := _LEVEL.fullmatch(_letters([cursor.atom]))):
            if not cursor.peek(1).is_script("_"):
                return _symbol(level.groupdict(), term, RATE, ONE, wait, cursor.advance().start)
    if (head := _head(cursor)) is None:
        cursor.place = start
        return None
    letters, size = head
    at = cursor.advance(size).start
    below, above = cursor.scripts()
    assert below is not None
    term, rate = angle(cursor, below)
    above = above or (cursor.advance() if cursor.atom.is_script("^") else None)
    frequency, rate_above, exponent = _above(cursor, above, rate == RATE)
    rate = rate if rate_above is None else rate_above
    if rate.kind == "nominal" and frequency in (ONE, rate.parts[1]):
        # Read the other way, it only shows what the payments are divided by.
        if not cursor.decide("rate", "nominal", True):
            rate, frequency = rate.parts
    if rate.kind == "number" and letters["accent"] == r"\bar":
        rate = rate if cursor.decide("rate", rate.text, True) else _of_force(rate)
    cursor.habits.is_actuarial = True
    return trees.raised(_symbol(letters, term, rate, frequency, wait, at), exponent)


def angle(cursor: Cursor, below: Atom) -> tuple[Node, Node]:
    """The term and the rate."""
    for atom in below.parts:
        if atom.is_sign(":"):
            cursor.fail(_LIFE, atom)
    first, *rest = below.parts
    is_roofed = first.is_command(r"\overline", r"\bar")
    atoms = [*first.argument(), *rest] if is_roofed else [first, *rest]
    bar = next((place for place, atom in enumerate(atoms) if atom.is_sign(*_BARS)), None)
    if bar is not None:
        term, rate = atoms[:bar], atoms[bar + 1 :]
    else:
        cursor.take(*_BARS)
        term, rate = (list(first.argument()), rest) if is_roofed else (atoms, [])
        if not rate and re.fullmatch(r"\w[ijry]", plain(term)):
            term, rate = term[:-1], term[-1:]
    if rate and rate[0].is_sign(",", ";", "@", *_BARS):
        rate = rate[1:]
    return cursor.value(term), _rate(cursor, rate) if rate else RATE


def _rate(cursor: Cursor, atoms: Atoms) -> Node:
    """The effective rate, from 5%, i = 5% or delta = 0.05."""
    *named, value = split([atom for atom in atoms if not atom.is_sign("@")], "=")
    rate, letter = cursor.value(value), plain(named[0]) if named else ""
    if letter == r"\delta":
        return _of_force(rate)
    if letter == "d":
        return trees.divided(rate, trees.added(ONE, trees.negated(rate)))
    if "^(" in letter:
        cursor.fail("The rate of an annuity is an effective one, not {}.", named[0][-1])
    return RATE if rate in (trees.name("delta"), trees.name("d")) else rate


def _of_force(force: Node) -> Node:
    return trees.added(trees.call("exp", force), trees.negated(ONE))


def _above(cursor: Cursor, above: Atom | None, lacks_rate: bool) -> tuple[Node, Node | None, Node]:
    """The frequency, the rate and the exponent, any of which may stand above."""
    if above is None:
        return ONE, None, ONE
    atoms = above.parts
    if atoms[0].is_sign("(") and not atoms[1].is_sign("-"):
        end = next((k for k, x in enumerate(atoms) if x.is_sign(")")), len(atoms))
        inside, rest = atoms[1:end], atoms[end + 1 :]
        if "%" in plain(inside):
            return ONE, _rate(cursor, inside), ONE
        return cursor.value(inside), _rate(cursor, rest) if rest else None, ONE
    if lacks_rate and re.search(r"^@|[%=]|^0?[.,]\d|^0[.,;]|^[ijry](?![-+a-z])", plain(atoms)):
        return ONE, _rate(cursor, atoms), ONE
    if lacks_rate and re.fullmatch(r"[a-z](_\w+)?'?", plain(atoms)):
        if cursor.decide("power or rate", plain(atoms), True):
            return ONE, _rate(cursor, atoms), ONE
    return ONE, None, cursor.value(atoms)


def _symbol(
    letters: dict[str, str | None], term: Node, rate: Node, frequency: Node, wait: Node, at: int
) -> Node:
    """One that has no name of ours is written through those that have."""
    shape, timing = letters.get("shape") or "", _TIMINGS[letters["accent"]]
    is_accumulated = letters["letter"] in ("s", "S")
    growth = trees.added(ONE, rate)
    if letters.get("smooth") or letters.get("steps"):
        value = _smoothly_varying(letters, term, rate, frequency)
        lead = trees.added(
            term if is_accumulated else ZERO, ZERO if wait == ZERO else trees.negated(wait)
        )
        return value if lead == ZERO else trees.multiplied(trees.raised(growth, lead), value)
    if shape and timing == "bar":
        timing, frequency = "", INFINITY
    if shape and timing and is_accumulated:
        value = Node("annuity", at, f"{shape}adue", (term, rate, frequency, wait))
        return trees.multiplied(trees.raised(growth, term), value)
    kind = f"{shape}{'s' if is_accumulated else 'a'}{timing}"
    return Node("annuity", at, kind, (term, rate, frequency, wait))


def _smoothly_varying(
    letters: dict[str, str | None], term: Node, rate: Node, frequency: Node
) -> Node:
    """The present value of payments that change at each payment, and not once a period."""
    index = trees.unused_name(term, rate, frequency, preferred="t u s")
    date = trees.name(index)
    if letters.get("smooth"):
        is_rising = letters["shape"] == "I"
        amount = date if is_rising else trees.added(term, trees.negated(date))
        body = trees.multiplied(amount, trees.raised(trees.added(ONE, rate), trees.negated(date)))
        return trees.summed(body, index, ZERO, term, "Integral")
    steps = str(letters["steps"])
    frequency = trees.number(steps) if steps.isdigit() else trees.name(steps)
    last = INFINITY if term == INFINITY else trees.multiplied(frequency, term)
    count = date if letters["shape"] == "I" else trees.added(last, ONE, trees.negated(date))
    paid = trees.added(date, trees.negated(ONE)) if letters["accent"] else date
    discount = trees.raised(trees.added(ONE, rate), trees.negated(trees.divided(paid, frequency)))
    body = trees.divided(
        trees.multiplied(count, discount), trees.raised(frequency, trees.number(2))
    )
    return trees.summed(body, index, ONE, last)
