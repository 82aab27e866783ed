"""What a name's place in a claim says of its values."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from symmakeham.proof.checker.terms import Term, variable
from symmakeham.proof.parts import subterms

COUNTS = ("n", "m", "T", "p")
INDICES = ("t", "j", "k", "q")


def variables(*terms: Term) -> set[Term]:
    return {variable(name) for term in terms for name in term.names}


def _only_added_and_multiplied(term: Term) -> Iterator[Term]:
    """The variables that stand in a polynomial with whole coefficients."""
    if term.op == "variable":
        yield term
    elif term.op == "pow" and (term.args[1].integer or 0) > 0:
        yield from _only_added_and_multiplied(term.args[0])
    elif term.op == "add" or (term.op == "mul" and not any(map(_is_fraction, term.args))):
        for arg in term.args:
            yield from _only_added_and_multiplied(arg)


def _is_fraction(term: Term) -> bool:
    is_inverse = term.op == "pow" and (term.args[1].integer or 0) < 0
    return isinstance(term.rational, Fraction) or (is_inverse and not term.args[0].names)


def _ranges(terms: Iterable[Term]) -> Iterator[Term]:
    return (part for part in subterms(*terms) if part.op in ("sum", "product"))


def _unrounded(term: Term) -> Iterator[Term]:
    if term.op == "variable":
        yield term
    elif term.names and term.op not in ("floor", "ceiling"):
        for arg in term.args:
            yield from _unrounded(arg)


def limits_of_sums(terms: Iterable[Term]) -> set[Term]:
    ends = [end for each in _ranges(terms) for end in each.args[1:]]
    named = {x for end in ends for x in _unrounded(end) if x.data in COUNTS}
    return named | {x for end in ends for x in _only_added_and_multiplied(end)}


def frequencies(terms: Iterable[Term]) -> set[Term]:
    place = {"annuity": 2, "nominal_rate": 1, "nominal_discount": 1}
    found = (part.args[place[part.op]] for part in subterms(*terms) if part.op in place)
    return {each for each in found if each.op == "variable"}


def annuity_terms(terms: Iterable[Term]) -> set[Term]:
    return variables(*(part.args[0] for part in subterms(*terms) if part.op == "annuity"))


def periods(terms: Iterable[Term]) -> set[Term]:
    """The names that an index of a sum is divided by, in a step."""
    found: set[Term] = set()
    for part in subterms(*(each.args[0] for each in _ranges(terms))):
        if not part.loose:
            continue
        if part.op == "mod":
            found.update(_only_added_and_multiplied(part.args[1]))
        elif part.op in ("floor", "ceiling"):
            for each in subterms(part):
                if each.op == "mul" and any(_is_index(arg) for arg in each.args):
                    below = (
                        x.args[0] for x in each.args if x.op == "pow" and x.args[1].integer == -1
                    )
                    found.update(x for period in below for x in _only_added_and_multiplied(period))
    return found


def _is_index(term: Term) -> bool:
    """Whether it is an index, give or take other terms and its sign."""
    if term.op == "mul" and len(term.args) == 2 and term.args[0].integer == -1:
        return _is_index(term.args[1])
    return term.op == "bound" or (term.op == "add" and any(map(_is_index, term.args)))


def places(terms: Iterable[Term]) -> set[Term]:
    return variables(*(part for part in subterms(*terms) if part.op == "call"))


def rounded(terms: Iterable[Term]) -> set[Term]:
    """Whoever writes floor(T) does not expect T to be whole."""
    return {part.args[0] for part in subterms(*terms) if part.op in ("floor", "ceiling")}


def exponents(terms: Iterable[Term]) -> set[Term]:
    return variables(*(part.args[1] for part in subterms(*terms) if part.op == "pow"))


def signs_of_powers(terms: Iterable[Term]) -> set[Term]:
    """As the t of (-1)^t."""
    powers = (part for part in subterms(*terms) if part.op == "pow")
    return variables(*(x.args[1] for x in powers if (x.args[0].rational or 0) < 0))


def continuous(terms: Iterable[Term]) -> set[Term]:
    """The variables of derivatives, and the names in the limits of integrals."""
    parts = [part for part in subterms(*terms) if part.op in ("derivative", "integral")]
    ends = [x for part in parts if part.op == "integral" for x in part.args[1:]]
    return variables(*ends) | {x.args[1] for x in parts if x.op == "derivative"}
