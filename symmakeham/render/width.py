"""How wide our own LaTeX will be set, in ems of Computer Modern, erring on the wide side."""

import re
from functools import lru_cache

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_SCRIPT, _AFTER_SCRIPT = 0.8, 0.05  # the scale of a script, and the space that follows it
_CAPITAL, _OTHER_SIGN = 0.82, 0.63  # of whatever `_SIGNS` does not list
_AROUND_LARGE = 0.34  # the space on both sides of a sum's sign
_AROUND_STACKED = {r"\frac": 0.42, r"\binom": 1.6}  # the margins of a bar, or the brackets
# The width of a sign, and the space that it gets outside scripts.
_SIGNS = {
    **dict.fromkeys(("+", "-", r"\times"), (0.78, 0.45)),
    **dict.fromkeys((*"=<>", r"\le", r"\ge", r"\ne", r"\approx", r"\to"), (0.85, 0.56)),
    **dict.fromkeys((r"\wedge", r"\vee"), (0.85, 0.56)),
    **dict.fromkeys((r"\sin", r"\cos", r"\tan", r"\ln"), (1.34, 0.34)),
    **dict.fromkeys((r"\sinh", r"\cosh", r"\max", r"\min", r"\bmod"), (1.95, 0.5)),
    **dict.fromkeys((*"()[].ijtl", r"\vert", r"\lvert", r"\rvert"), (0.4, 0)),
    **dict.fromkeys("0123456789/", (0.5, 0)),
    **dict.fromkeys("crgsv", (0.5, 0)),
    **dict.fromkeys((r"\left", r"\right", r"\Bigl", r"\Bigr", r"\Big"), (0.42, 0)),
    **dict.fromkeys((r"\bigl", r"\bigr", r"\,"), (0.12, 0)),
    **dict.fromkeys((r"\overline", r"\ddot", r"\bar", r"\mathit", r"\mathrm"), (0, 0)),
    **dict.fromkeys((r"\angl", r"\actsymb", "&"), (0, 0)),
    **dict.fromkeys(("m", "w", "M", "W", r"\infty", r"\quad", r"\sqrt", r"\%"), (1.0, 0)),
    ",": (0.28, 0.17), r"\cdot": (0.28, 0.45), r"\qquad": (2, 0),
    r"\cdots": (1.4, 0), r"\ldots": (1.4, 0),
}  # fmt: skip
_LARGE = {r"\sum": 1.45, r"\prod": 1.3, r"\lim": 1.4}


@lru_cache(maxsize=8192)
def width(latex: str) -> float:
    latex = re.sub(r"\\text(?:bf)?\{([^{}]*)\}", lambda prose: "0" * len(prose[1]), latex)
    latex = re.sub(r"\\begin\{array\}\{\w+\}", r"{\\qquad\\qquad{", latex).replace(
        r"\end{array}", "}}"
    )
    return _row(_TOKEN.findall(latex)[::-1], False)


def _row(tokens: list[str], small: bool) -> float:
    """Consume tokens, which are in reverse, up to the closing brace."""
    widest = total = 0.0
    while tokens and (token := tokens.pop()) != "}":
        if token == "\\\\":
            widest, total = max(widest, total), 0.0
            continue
        own = _item(token, tokens, small)
        scripts = 0.0
        while tokens and tokens[-1] in "^_":
            tokens.pop()
            scripts = max(scripts, _item(tokens.pop(), tokens, True) * _SCRIPT + _AFTER_SCRIPT)
        total += max(own, scripts) + _AROUND_LARGE if token in _LARGE else own + scripts
    return max(widest, total)


def _item(token: str, tokens: list[str], small: bool) -> float:
    if token == "{":
        return _row(tokens, small)
    if token in _AROUND_STACKED:
        above = _item(tokens.pop(), tokens, small)
        below = _item(tokens.pop(), tokens, small)
        return max(above, below) + _AROUND_STACKED[token]
    if token in _SIGNS:
        own, space = _SIGNS[token]
        return own if small else own + space
    if token in _LARGE:
        return _LARGE[token]
    return _CAPITAL if token.isupper() or token == r"\int" else _OTHER_SIGN
