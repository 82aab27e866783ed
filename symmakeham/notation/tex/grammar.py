r"""The grammar of one side of an equation: atoms in, a tree out. No atom is passed over.

Recursive descent, from the loosest binding to the tightest.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from symmakeham.notation.parsing import dots, trees
from symmakeham.notation.parsing.functions import builtin
from symmakeham.notation.parsing.trees import ONE, Node
from symmakeham.notation.tex import annuities, names, operators
from symmakeham.notation.tex.atoms import Atom, Atoms, Unreadable, plain
from symmakeham.notation.tex.chains import CLOSING, scale_of, split
from symmakeham.notation.tex.commands import ACCENTS, DOTS
from symmakeham.notation.tex.cursor import Cursor
from symmakeham.notation.tex.habits import FUNCTION_WORDS, Doubt, Habits, is_before_angle

_TIMES = (r"\cdot", "*")
_ENDS_A_TERM = ("+", "-", r"\bmod", *CLOSING, r"\rceil")
_SPELLINGS = {
    "ln": "log", "arctan": "atan", "arcsin": "asin", "arccos": "acos", "Li": "polylog",
    "F": "fibonacci", "L": "lucas", "H": "Heaviside",
}  # fmt: skip
_COMMANDS = (
    "ln", "log", "exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan", "arcsin", "arccos",
    "min", "max",
)  # fmt: skip
_MOST_ARGUMENTS = {"exp": 1, "sqrt": 1, "log": 2}
_FINEST_MIXED = 16  # rates are quoted in sixteenths at the finest, as in 4 3/16
_SLASH_WITHIN = 9  # atoms of the first d of a derivative such as d^2 P/di^2
_DATE = re.compile(r"(?<![\d.])\d\d?/\d\d?/(19|20)\d\d(?![\d.])")


@dataclass(frozen=True)
class Read:
    """A tree, and the places where it could have been another."""

    tree: Node
    doubts: tuple[tuple[Doubt, int], ...]


class UnclearPatternDots(Unreadable):
    """`tree` is the side with its dots still in it."""

    def __init__(self, refusal: dots.UnclearPattern, tree: Node) -> None:
        super().__init__(f"{refusal}.", DOTS, refusal.at)
        self.tree = tree


def read_side(atoms: Atoms, habits: Habits, flipped: Collection[Doubt] = ()) -> Read:
    cursor = Cursor(atoms, habits, _whole, flipped)
    if _DATE.search(plain(atoms)):
        cursor.fail("{} starts a calendar date, and time here is a number of periods.", atoms[0])
    is_scaled = [bool(scale_of(atom)) for atom in atoms]
    is_at_end = len(atoms) > 2 and is_scaled[-1] and sum(is_scaled) == 1
    if is_at_end and cursor.decide("scale", "", atoms[-2].kind != "number"):
        tree = trees.multiplied(cursor.value(atoms[:-1]), _scale(atoms[-1]))
    else:
        tree = _whole(cursor)
    try:
        return Read(dots.filled(tree), tuple(cursor.doubts))
    except dots.UnclearPattern as refusal:
        raise UnclearPatternDots(refusal, tree) from None


def _scale(word: Atom) -> Node:
    power = scale_of(word)
    if power < 0:
        return trees.number(f"1e{power}")
    return trees.raised(trees.number(10), trees.number(power))


def _whole(cursor: Cursor) -> Node:
    tree = _sum(cursor)
    if cursor.atom.is_sign(*CLOSING):
        cursor.fail("This {} closes no bracket.")
    if not cursor.is_done:
        cursor.fail("{} is not understood here.")
    return tree


def _sum(cursor: Cursor) -> Node:
    terms = [_term(cursor)]
    while True:
        if cursor.atom.is_sign("|") and cursor.peek(1).is_script() and not cursor.in_bars:
            terms = _at_bar(cursor, terms)
        elif cursor.take(r"\bmod"):
            terms[-1] = trees.call("Mod", terms[-1], _term(cursor))
        elif mark := cursor.take("+", "-"):
            term = _term(cursor)
            terms.append(Node("negative", mark.start, "", (term,)) if mark.text == "-" else term)
        elif cursor.atom.is_sign(DOTS) or (terms[-1] == trees.DOTS and _starts_factor(cursor)):
            terms.append(_term(cursor))  # the plus beside dots is often left out
        else:
            return trees.joined("sum", terms)


def _at_bar(cursor: Cursor, terms: list[Node]) -> list[Node]:
    """A bar with limits takes the last term, and the terms before it that have its variable."""
    bar = cursor.advance()
    below, above = cursor.scripts()
    if below is None:
        cursor.fail("This {} has no lower limit.", bar)
    last = operators.evaluated(cursor, terms[-1], below, above)
    moving, count = trees.free_names(terms[-1]) - trees.free_names(last), 1
    while above and count < len(terms) and moving & trees.free_names(terms[-count - 1]):
        count += 1
    value = operators.evaluated(cursor, trees.added(*terms[-count:]), below, above)
    return [*terms[:-count], _product(cursor, [value])]


def _term(cursor: Cursor) -> Node:
    if cursor.atom.is_sign(DOTS):
        return trees.placed(trees.DOTS, cursor.advance().start)
    if mark := cursor.take("+", "-"):
        cursor.deeper()
        term = _term(cursor)
        cursor.depth -= 1
        return Node("negative", mark.start, "", (term,)) if mark.text == "-" else term
    return _product(cursor, [_factor(cursor)])


def _starts_factor(cursor: Cursor) -> bool:
    atom = cursor.atom
    if atom.is_sign("|"):
        is_closed = any(later.is_sign("|") for later in cursor.atoms[cursor.place + 1 :])
        return is_closed and not cursor.in_bars and not cursor.peek(1).is_script()
    return not cursor.is_done and not atom.is_sign(*_ENDS_A_TERM, *_TIMES, "/", DOTS)


def _product(cursor: Cursor, factors: list[Node]) -> Node:
    while True:
        is_dotted = cursor.atom.is_sign(DOTS) and not cursor.peek(1).is_sign("+", "-")
        if is_dotted and cursor.peek(1).kind != "end":
            factors.append(trees.placed(trees.DOTS, cursor.advance().start))
        elif cursor.take(*_TIMES):
            if not cursor.atom.is_sign(DOTS):
                factors.append(_signed_factor(cursor))
        elif cursor.take("/"):
            factors.append(trees.inverted(_divisor(cursor, factors[-1])))
        elif _starts_factor(cursor):
            if cursor.atom.kind == "number" and cursor.atoms[cursor.place - 1].kind == "number":
                cursor.fail("An operator is missing before {}.")
            factors.append(_factor(cursor))
        else:
            return trees.joined("product", factors)


def _signed_factor(cursor: Cursor) -> Node:
    mark = cursor.take("+", "-")
    factor = _factor(cursor)
    return trees.negated(factor) if mark and mark.text == "-" else factor


def _divisor(cursor: Cursor, above: Node) -> Node:
    """The c of a/bc is below the line, and the x of 1/2 x is not."""
    factors = [_signed_factor(cursor)]
    while _starts_factor(cursor):
        is_tight = cursor.atom.kind == "letter" and not cursor.atom.spaced
        is_fraction = above.kind == factors[0].kind == "number"
        is_plain = factors[0].kind in ("name", "number") and not is_fraction
        if not cursor.decide("slash", "", is_tight and is_plain):
            break
        factors.append(_factor(cursor))
    return trees.joined("product", factors)


def _factor(cursor: Cursor) -> Node:
    cursor.deeper()
    tree = annuities.annuity(cursor) or _primary(cursor)
    while True:
        if cursor.atom.is_script("^"):
            tree = names.raised(tree, names.script_value(cursor, cursor.advance()))
        elif cursor.take("!"):
            tree = trees.call("factorial", tree)
        elif cursor.take("%"):
            tree = trees.multiplied(tree, trees.number("1%"))
        elif scale_of(cursor.atom):
            tree = trees.multiplied(tree, _scale(cursor.advance()))
        else:
            cursor.depth -= 1
            return tree


def _primary(cursor: Cursor) -> Node:
    atom = cursor.atom
    if atom.kind == "number":
        return _number(cursor)
    if atom.is_sign("(", "[", r"\{", r"\lfloor", r"\lceil", "|"):
        return _enclosed(cursor)
    if atom.kind == "command" and atom.text not in ACCENTS:
        return _command(cursor)
    if atom.is_sign(r"\sum", r"\prod", r"\int", r"\lim"):
        return _operator(cursor, cursor.advance())
    if atom.is_sign(r"\infty"):
        return trees.name("oo", cursor.advance().start)
    if atom.kind == "sign" and atom.text[1:] in _COMMANDS:
        return _function(cursor, cursor.advance().text[1:])
    if special := _slashed_derivative(cursor) or names.prescripted(cursor):
        return special
    if (found := names.stem_at(cursor)) is None:
        if cursor.is_done or atom.is_sign(*_ENDS_A_TERM, *_TIMES, "/"):
            cursor.fail("A value is missing at {}.")
        cursor.fail("{} is not understood.")
    stem, size = found
    is_listed = atom.kind == "word" and (stem in _SPELLINGS or builtin(stem))
    if stem in FUNCTION_WORDS or (is_listed and cursor.peek(1).text in ("(", "_")):
        sign = cursor.advance(size)
        return _operator(cursor, sign) if stem == "lim" else _function(cursor, stem)
    return names.named(cursor, stem, size)


def _number(cursor: Cursor) -> Node:
    atom, separators = cursor.advance(), cursor.habits.separators
    is_flipped = separators.is_doubtful(atom.text) and cursor.decide("separator", atom.text, False)
    digits = separators.digits(atom.text, is_flipped)
    if len(digits) > trees.MAX_DIGITS:
        cursor.fail(f"A number is limited to {trees.MAX_DIGITS:,} digits.", atom)
    if "." in digits and cursor.atom.is_sign(DOTS):  # more digits would follow
        cursor.advance()
    tree = trees.number(digits + ("%" if cursor.take("%") else ""), atom.start)
    if power := _power_of_ten(cursor):
        return trees.multiplied(tree, trees.raised(trees.number(10), power))
    if digits.isdigit() and cursor.atom.is_command(r"\frac"):
        above, below = (plain(cursor.atom.argument(place)) for place in (0, 1))
        if above.isdigit() and below.isdigit() and int(above) < int(below) <= _FINEST_MIXED:
            if cursor.decide("mixed number", digits, cursor.peek(1).text in ("", "%")):
                return trees.added(tree, _command(cursor))
    return tree


def _power_of_ten(cursor: Cursor) -> Node | None:
    """Take the e-3 of 1.5e-3, as a program prints it."""
    size = 3 if cursor.peek(1).is_sign("+", "-") else 2
    atoms = cursor.atoms[cursor.place : cursor.place + size]
    is_tight = not any(atom.spaced for atom in atoms) and not cursor.peek(size).is_script()
    if not is_tight or not re.fullmatch(r"[eE][-+]?\d{1,3}", plain(atoms)):
        return None
    cursor.advance(size)
    power = trees.number(int(atoms[-1].text))
    return trees.negated(power) if atoms[1].is_sign("-") else power


def _enclosed(cursor: Cursor) -> Node:
    opening = cursor.atom
    if opening.is_sign("|", r"\lceil"):
        cursor.advance()
        outer, cursor.in_bars = cursor.in_bars, True
        inner = _sum(cursor)
        cursor.in_bars = outer
        if not cursor.take("|" if opening.text == "|" else r"\rceil"):
            cursor.fail("This {} is never closed.", opening)
        return trees.call("Abs" if opening.text == "|" else "ceiling", inner)
    atoms = cursor.bracketed()
    if is_before_angle(cursor.atoms, cursor.place) and not cursor.at_deferral():
        below, above = cursor.scripts()
        assert below is not None
        return names.own_annuity(cursor, names.identifier(atoms), below, above)
    inner = cursor.value(atoms)
    if opening.is_sign(r"\lfloor"):
        return trees.call("floor", inner)
    is_scripted = cursor.atom.is_script("_") or (
        cursor.atom.is_script() and cursor.peek(1).is_script("_")
    )
    if is_scripted and not cursor.at_deferral():
        below, above = cursor.scripts()
        if below is not None:
            return operators.evaluated(cursor, inner, below, above)
    return inner


def _command(cursor: Cursor) -> Node:
    atom = cursor.advance()
    if atom.text == "cases":
        return operators.cases(cursor, atom)
    arguments = [part.parts for part in atom.parts]
    if atom.text == r"\frac" and (found := operators.differentials(cursor, *arguments)):
        if found[0]:
            return operators.differentiated(cursor.value(found[0]), found[1])
        if _starts_factor(cursor):
            return operators.differentiated(_differentiand(cursor), found[1])
    values = [cursor.value(each) for each in arguments]
    if atom.text == r"\frac":
        return trees.divided(*values)
    return trees.call("sqrt" if atom.text == r"\sqrt" else "binomial", *values)


def _differentiand(cursor: Cursor) -> Node:
    is_bracketed = cursor.atom.is_sign("(", "[", r"\{")
    first = _factor(cursor)
    if is_bracketed and _starts_factor(cursor) and cursor.decide("derivative", "", True):
        return first
    return _product(cursor, [first])


def _slashed_derivative(cursor: Cursor) -> Node | None:
    """As dP/di, where d stands above and below the line."""
    if cursor.atom.text not in ("d", r"\partial"):
        return None
    ahead = cursor.atoms[cursor.place :]
    signs = (k for k, x in enumerate(ahead[:_SLASH_WITHIN]) if x.is_sign("/", "+", "-"))
    slash = next(signs, len(ahead))
    size = 3 if len(ahead) > slash + 3 and ahead[slash + 3].is_script() else 2
    if slash >= len(ahead) or ahead[slash].text != "/":
        return None
    found = operators.differentials(cursor, ahead[:slash], ahead[slash + 1 : slash + 1 + size])
    if found is None:
        return None
    cursor.advance(slash + 1 + size)
    operand = cursor.value(found[0]) if found[0] else _differentiand(cursor)
    return operators.differentiated(operand, found[1])


def _binding(cursor: Cursor, index: str, read: Callable[[], Node]) -> Node:
    outer, cursor.bound = cursor.bound, cursor.bound | {index}
    body = read()
    cursor.bound = outer
    return body


def _operator(cursor: Cursor, sign: Atom) -> Node:
    if sign.text == r"\int":
        below, above = cursor.scripts()
        if below is None or above is None:
            cursor.fail("This {} needs both of its limits.", sign)
        first, last = (cursor.value(split(end.parts, "=")[-1]) for end in (below, above))
        atoms, index = operators.integrand(cursor, sign)
        body = _binding(cursor, index, lambda: cursor.value(atoms) if atoms else ONE)
        return trees.summed(body, index, first, last, "Integral")
    if sign.is_sign(r"\sum", r"\prod"):
        index, first, last = operators.range_of(cursor, sign)
        body = _binding(cursor, index, lambda: _operand(cursor, index))
        return trees.summed(body, index, first, last, "Sum" if sign.text == r"\sum" else "Product")
    index, place = operators.approach(cursor, sign)
    return trees.call("Limit", _operand(cursor, index), trees.name(index), place)


def _operand(cursor: Cursor, index: str) -> Node:
    """One term, though an author may mean the next ones too if they have the index."""
    terms = [_term(cursor)]
    while cursor.atom.is_sign("+", "-"):
        following = split(cursor.atoms[cursor.place + 1 :], "+", "-")[0]
        has_index = any(_mentions(atom, index) for atom in following)
        is_another = any(atom.is_sign(r"\sum", r"\prod", r"\lim") for atom in following)
        if is_another or not has_index or not cursor.decide("operand", index, False):
            break
        terms.append(_term(cursor))
    return trees.joined("sum", terms)


def _mentions(atom: Atom, index: str) -> bool:
    return atom.text.lstrip("\\") == index or any(_mentions(part, index) for part in atom.parts)


def _function(cursor: Cursor, spelling: str) -> Node:
    function = _SPELLINGS.get(spelling) or str(builtin(spelling))
    sign = cursor.atoms[cursor.place - 1]
    below, above = cursor.scripts()
    if below is not None and function in ("fibonacci", "lucas"):
        term = trees.call(function, cursor.value(below.parts))
        return term if above is None else trees.raised(term, cursor.value(above.parts))
    if below is not None and function not in ("log", "polylog"):
        cursor.fail(f"{spelling} with {{}} is not read.", below)
    if cursor.atom.is_sign("(", "[", r"\{"):
        arguments = [cursor.value(each) for each in split(cursor.bracketed(), ",", ";")]
        if function == "log" and cursor.atom.is_script("^"):
            if cursor.decide("logarithm of a power", "", False):
                arguments = [trees.raised(arguments[0], cursor.value(cursor.advance().parts))]
    else:
        arguments = [_bare_argument(cursor)]
    if below is not None:
        script = cursor.value(below.parts)
        arguments = [*arguments, script] if function == "log" else [script, *arguments]
    elif spelling == "log" and cursor.decide("logarithm", "", False):
        arguments.append(trees.number(10))
    if function in _MOST_ARGUMENTS and len(arguments) > _MOST_ARGUMENTS[function]:
        cursor.fail("{} has too many arguments.", sign)
    tree = trees.call(function, *arguments)
    if above is not None and plain(above.parts) == "-1":
        cursor.fail("{} could be an inverse or a reciprocal.", above)
    return tree if above is None else trees.raised(tree, cursor.value(above.parts))


def _bare_argument(cursor: Cursor) -> Node:
    r"""The letters that follow, as in \sin \omega t."""
    factors = [_signed_factor(cursor)]
    while cursor.atom.kind == "letter" and (found := names.stem_at(cursor)):
        is_doubled = factors[0] == trees.number(2)
        is_wave = is_doubled or cursor.atoms[cursor.place - 1].text in (r"\omega", r"\pi")
        is_inside = is_wave or not cursor.atom.spaced
        if found[0] in FUNCTION_WORDS or not cursor.decide("argument", "", is_inside):
            break
        factors.append(_factor(cursor))
    return trees.joined("product", factors)
