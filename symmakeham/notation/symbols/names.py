"""One spelling for each name, so that `ω` and `omega` are the same symbol."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

import sympy as sp

_SMALL = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_CAPITAL = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", f"{_SMALL} {_CAPITAL}".split(), strict=True))
GREEK_NAMES = frozenset(GREEK.values())

TIME = sp.Symbol("t")


def canonical(name: str) -> str:
    """The toolkit's spelling of `name`: Greek letters by name, `k₀` as `k_0`."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", re.sub("([₀-₉]+)", r"_\1", name))
    head, mark, tail = name.partition("_")
    head = {"lamda": "lambda", "Lamda": "Lambda"}.get(head, head)
    return GREEK.get(head, head) + mark + GREEK.get(tail, tail)


def fresh(preferred: str, *taken: sp.Basic) -> sp.Symbol:
    """The first of the space-separated `preferred` names that the expressions do not use."""
    used = {symbol.name for expr in taken for symbol in expr.atoms(sp.Symbol)}
    used |= {call.name for expr in taken for call in expr.atoms(sp.core.function.AppliedUndef)}
    names = preferred.split()
    names += [f"{names[0]}_{number}" for number in range(1, len(used) + 2)]
    return sp.Symbol(next(name for name in names if name not in used))


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known spelling, or nothing."""
    close = difflib.get_close_matches(name, list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""
