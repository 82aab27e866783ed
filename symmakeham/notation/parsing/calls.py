"""Whether `c(...)` is a product or a function. docs/typing.md states the rule."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from symmakeham.notation.parsing.functions import CONSTANTS, FUNCTIONS, builtin
from symmakeham.notation.parsing.tokens import CLOSING, Token, error_at
from symmakeham.notation.symbols.actuarial import ACCENTED, ANNUITIES
from symmakeham.notation.symbols.names import GREEK_NAMES, suggestion

_INDEX_LETTERS = frozenset(["t", "j", "k", "q", "s", "h", "l", "u", "n", "m", "T", "p"])
_LONGEST_SLIP = 2  # letters that a misspelt function may lack or add
_MOST_QUOTED = 40  # characters of a bracket, in a message


@dataclass(frozen=True)
class _Use:
    source: str
    name: Token
    inside: Sequence[Token]
    square: bool


def sequence_names(
    texts: Sequence[tuple[str, list[Token]]], declared: Collection[str], in_proof: bool
) -> frozenset[str]:
    """The names that are sequences, judged over texts that are read together."""
    uses = [use for source, tokens in texts for use in _uses(source, tokens)]
    bound = {name for _, tokens in texts for name in _bound_names(tokens)}
    bare = {
        token.text
        for _, tokens in texts
        for token, after in zip(tokens, tokens[1:], strict=False)
        if token.kind == "name" and not after.is_mark("(", "[")
    }
    sequences = set(declared)
    for use in uses:
        name = use.name.text
        if name in sequences or (not use.square and (name in bound or name == "t")):
            continue
        if use.square or len(use.inside) == 1 or _top_level(use.inside, ","):
            if name in bare and not use.square:
                raise _ambiguous(use, f"{name} is also used as a plain name")
            if _is_like_a_function(name) and not use.square:
                _refuse_misspelling(use)
            sequences.add(name)
    for use in uses:
        name = use.name.text
        if name not in {*sequences, *bare, *bound, "t", "n"} and _is_sequence(use, bound, in_proof):
            sequences.add(name)
    return frozenset(sequences)


def _is_sequence(use: _Use, bound: set[str], in_proof: bool) -> bool:
    name, inside = use.name.text, use.inside
    from_number = len(inside) > 2 and inside[0].kind == "number" and inside[1].is_mark("+", "-")
    timed = any(token.text in {"t", "n", *bound} for token in inside)
    if from_number and not (timed and _is_index(use, bound)):
        if _is_like_a_function(name):
            _refuse_misspelling(use)
        return False
    if _is_index(use, bound):
        if not from_number and (in_proof or name[0].isupper()):
            return True
        raise _ambiguous(use, "the brackets hold an index")
    if _is_like_a_function(name):
        _refuse_misspelling(use)
        raise _ambiguous(use, f"{name} is no known function")
    if in_proof:
        raise _ambiguous(use, f"{name} appears nowhere else")
    return False


def _is_like_a_function(name: str) -> bool:
    return len(name) > 2 and name.islower() and name not in GREEK_NAMES


def _is_index(use: _Use, bound: set[str]) -> bool:
    return all(
        token.text in _INDEX_LETTERS
        or token.text in bound
        or token.text.isdigit()
        or token.is_mark("+", "-", "*", "(", ")")
        for token in use.inside
    )


def _refuse_misspelling(use: _Use) -> None:
    name = use.name.text
    hint = suggestion(name, (x for x in FUNCTIONS if abs(len(x) - len(name)) <= _LONGEST_SLIP))
    if hint:
        cause = f"{name} is no known function.{hint} Write {name}[...] for a sequence"
        raise error_at(use.source, use.name.at, f"{cause}, or {name}*(...) for a product.")


def _ambiguous(use: _Use, why: str) -> Exception:
    name, inside = use.name.text, "".join(token.text for token in use.inside)[:_MOST_QUOTED]
    return error_at(
        use.source,
        use.name.at,
        f"{name}({inside}) is ambiguous, as {why}: write {name}*({inside}) for a product, "
        f"or {name}[{inside}] for a sequence.",
    )


def _uses(source: str, tokens: list[Token]) -> Iterator[_Use]:
    opened: list[int] = []
    for position, token in enumerate(tokens):
        if token.is_mark(*CLOSING):
            opened.append(position)
        elif token.is_mark(*CLOSING.values()) and opened:
            start = opened.pop()
            name, bracket = tokens[start - 1], tokens[start]
            if name.kind != "name" or bracket.spaced or bracket.text == "{":
                continue
            inside = tokens[start + 1 : position]
            if inside and not (
                builtin(name.text) or name.text in CONSTANTS or is_annuity(name.text, inside)
            ):
                yield _Use(source, name, inside, bracket.text == "[")


def is_annuity(name: str, following: Sequence[Token]) -> bool:
    """Whether `name(` opens an annuity symbol, `a(n|i)`; `following` starts after the bracket."""
    return ACCENTED.get(name, name) in ANNUITIES and _top_level(following, "|")


def _top_level(tokens: Sequence[Token], mark: str) -> bool:
    depth = 0
    for token in tokens:
        if token.is_mark(*CLOSING):
            depth += 1
        elif token.is_mark(*CLOSING.values()):
            depth -= 1
        if depth < 0:
            break
        if depth == 0 and token.is_mark(mark):
            return True
    return False


def _bound_names(tokens: list[Token]) -> Iterator[str]:
    for comma, bracket, name, after in zip(
        tokens, tokens[1:], tokens[2:], tokens[3:], strict=False
    ):
        if comma.is_mark(",") and bracket.is_mark("(") and after.is_mark(","):
            rest = tokens[tokens.index(after) + 1 :]
            if name.kind == "name" and _top_level(rest, ","):  # a Piecewise pair has one comma
                yield name.text
