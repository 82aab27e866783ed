"""Trees and claims as a user would type them."""

from tests.claims.statements import Every
from tests.claims.trees import RELATIONS, TRUE

_STRENGTH = {"+": 1, "-": 1, "neg": 1, "*": 2, "/": 2, "^": 3, "i^": 3, "d^": 3}
_TIGHT = 4


def text(term):
    op, args = term.op, term.args
    if op in ("name", "number"):
        return str(term.label)
    if op in ("oo", "pi", "v", "d", "delta"):
        return op
    if op in RELATIONS:
        return f"{text(args[0])} {op} {text(args[1])}"
    if op in ("i^", "d^"):
        return f"{op}({text(args[1])})"
    if op in _STRENGTH:
        return _arithmetic(op, *args)
    return _applied(op, term.label, *map(text, args))


def _arithmetic(op, left, right=None):
    if op == "neg":
        return f"-{_bracketed(left, 2)}"
    if op == "^":
        return f"{_bracketed(left, _TIGHT)}^{_bracketed(right, _TIGHT)}"
    sign = f" {op} " if op in "+-" else op
    return _bracketed(left, _STRENGTH[op]) + sign + _bracketed(right, _STRENGTH[op] + 1)


def _bracketed(term, needed):
    strength = _STRENGTH.get(term.op, _TIGHT)
    if term.op == "number" and not text(term).isdigit():
        strength = 1
    return text(term) if strength >= needed else f"({text(term)})"


def _applied(op, label, first, *rest):
    if op == "call":  # C(1 + n) could be a product
        return f"{label}({first})" if first.isalnum() or first[0] in "tjk" else f"{label}[{first}]"
    if op in ("Sum", "Product", "Integral"):
        return f"{op}({first}, ({label}, {', '.join(rest)}))"
    if op == "Limit":
        return f"Limit({first}, {label}, {rest[0]})"
    if op == "Piecewise":
        return f"Piecewise(({first}, {rest[0]}), ({rest[1]}, True))"
    if op == "annuity":
        return f"{label}({rest[0]}|{', '.join([first, *rest[1:]])})"
    return f"{op}({', '.join([first, *rest])})"


def hypotheses(claim):
    return [line for each in claim.given for line in _hypothesis(each)]


def _hypothesis(given):
    if not isinstance(given, Every):
        return [text(given)]
    if given.spelling == "for":
        return [f"{text(given.relation)} for {_range(given)}"]
    if given.spelling == "comma":
        return [text(given.relation), _range(given)]
    return [text(given.relation)]


def _range(rule):
    if rule.guard == TRUE:
        return f"all {text(rule.index)}"
    if rule.guard.op != "and":
        return text(rule.guard)
    lower, upper = rule.guard.args
    return f"{text(lower)} {upper.op} {text(upper.args[1])}"


def proof_file(claim):
    """The lemma, then the claim that uses it."""
    choices = ", ".join(map(text, claim.choices))
    use = f"use lemma with {choices}" if choices else "use lemma"
    lines = [*_lines("lemma", claim.lemma), "", *_lines("main", claim, use)]
    return "\n".join(["```proof", *lines, "```", ""])


def _lines(title, claim, *more):
    yield f"claim {title}"
    if claim.rate:
        yield f"rate {claim.rate}"
    yield from (f"given {each}" for each in hypotheses(claim))
    yield from (*more, text(claim.goal))
