"""Sums and products with dots, such as v + v^2 + ... + v^n.

Two printed terms are laid over each other, and each place where they differ is taken to move in
equal steps. The general term that results must give every printed term.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product

import sympy as sp

from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.estimates import agree
from symmakeham.notation.parsing.trees import DOTS, INFINITY, ONE, ZERO, Node, as_polynomial

_MOST_SHOWN = 8  # terms on one side of the dots that are tried together
_MOST_PLACES = 12  # where the last term may say how many there are
_RATES = ("v", "d", "delta", "g", "x", "y")
_UNSURE = "The terms around these dots follow no sure pattern: show more of them, or write a sum"


class UnclearPattern(ValueError):
    """No general term fits."""

    def __init__(self, at: int) -> None:
        super().__init__(_UNSURE)
        self.at = at


@dataclass(frozen=True)
class OddTerm:
    """A side in which one term is `printed` where the others call for `expected`."""

    printed: Node
    expected: Node
    as_printed: Node
    as_expected: Node


@dataclass
class _Pattern:
    """`term` is that at `index` = 0, 1, 2, ...; each of `slots` is a start and a step."""

    index: str
    distance: sp.Expr = sp.S.One  # between the two terms that it is drawn from
    offset: int = 0  # the place of the first of them
    slots: list[tuple[sp.Expr, sp.Expr]] = field(default_factory=list)
    has_moving_amount: bool = False
    term: Node = ZERO
    end: sp.Expr | None = None  # after which every term is 0, if that is a count

    def at(self, place: sp.Expr) -> Node:
        return trees.substituted(self.term, {self.index: trees.from_polynomial(sp.S(place))})

    def moving(self, first: Node, second: Node) -> Node | None:
        start, end = as_polynomial(first), as_polynomial(second)
        if start is None or end is None:
            return None
        step = sp.cancel((end - start) / self.distance)
        if step == 0:
            return first
        start -= self.offset * step
        self.slots.append((start, step))
        return trees.from_polynomial(sp.expand(start + step * sp.Symbol(self.index)))

    def over(self, first: Node, second: Node) -> Node | None:
        """What both are instances of."""
        if first == second:
            return first
        if (linear := self.moving(first, second)) is not None:
            return linear
        if not _is_alike(first, second) or first.kind in ("product", "power"):
            return self.over_factors(first, second) if _has_factors(first, second) else None
        parts = [self.over(*pair) for pair in zip(first.parts, second.parts, strict=True)]
        return None if None in parts else first.with_parts(*filter(None, parts))

    def over_factors(self, first: Node, second: Node) -> Node | None:
        mine, theirs = _factors(first), _factors(second)
        found: list[Node | None] = []
        for base in [base for base in mine if base in theirs]:
            found.append(self.power(base, mine.pop(base), theirs.pop(base)))
        for base in [base for base in mine if as_polynomial(base) is None]:
            if twin := next((other for other in theirs if _is_alike(base, other)), None):
                found.append(self.power(self.over(base, twin), mine.pop(base), theirs.pop(twin)))
        found += self.over_rest(mine, theirs)
        if None in found:
            return None
        factors = sorted(filter(None, found), key=lambda x: as_polynomial(x) is None)
        return trees.multiplied(*factors)

    def over_rest(self, mine: dict[Node, Node], theirs: dict[Node, Node]) -> list[Node | None]:
        """Factors with no twin: amounts that move, and powers that start from or end at 0."""
        is_fixed = not trees.free_names(*mine.values()) or all(map(_is_amount, (*mine, *theirs)))
        if mine and is_fixed and list(mine.values()) == list(theirs.values()):
            self.has_moving_amount = True
            pairs = zip(mine, theirs, mine.values(), strict=True)
            return [self.power(self.moving(a, b), power, power) for a, b, power in pairs]
        found, amounts = [], []
        for own, is_first in ((mine, True), (theirs, False)):
            amounts.append([base for base in own if own[base] == ONE and _is_amount(base)])
            for base in (base for base in own if base not in amounts[-1]):
                exponents = (own[base], ZERO) if is_first else (ZERO, own[base])
                found.append(self.power(base, *exponents))
        if any(amounts):
            self.has_moving_amount = True
            found.append(self.moving(*(trees.multiplied(*each) for each in amounts)))
        return found

    def power(self, base: Node | None, first: Node, second: Node) -> Node | None:
        exponent = first if first == second else self.moving(first, second)
        return None if base is None or exponent is None else trees.raised(base, exponent)


def _is_alike(first: Node, second: Node) -> bool:
    shape = (first.kind, first.text, len(first.parts))
    return bool(first.parts) and shape == (second.kind, second.text, len(second.parts))


def _has_factors(*terms: Node) -> bool:
    return any(term.kind in ("product", "power", "inverse") for term in terms)


def _is_amount(base: Node) -> bool:
    """Whether it reads as a coefficient, such as 2 or n - 1, and not as v or 1.05."""
    value = as_polynomial(base)
    if value is None or value.is_Rational:
        return value is not None and bool(value.is_Integer or value > 2)
    return bool({symbol.name for symbol in value.free_symbols} & set("nmNTkt"))


def _factors(term: Node, exponent: Node = ONE) -> dict[Node, Node]:
    """Each base with its exponent."""
    if term.kind == "inverse":
        return _factors(term.parts[0], trees.negated(exponent))
    if term.kind == "power":
        power = trees.multiplied(exponent, term.parts[1])
        return _factors(term.parts[0], power) or {ONE: trees.collected(power)}
    if term.is_call("exp"):
        return {trees.call("exp", ONE): trees.multiplied(exponent, term.parts[0])}
    if term.kind != "product":
        return {} if term == ONE else {term: trees.collected(exponent)}
    found: dict[Node, Node] = {}
    for part in term.parts:
        for base, own in _factors(part, exponent).items():
            found[base] = trees.collected(trees.added(found.get(base, ZERO), own))
    return found


def _unsigned(term: Node) -> Node:
    return term.parts[0] if term.kind == "negative" else term


def _drawn(first: Node, second: Node, pattern: _Pattern, as_factors: bool) -> Iterator[_Pattern]:
    draw = pattern.over_factors if as_factors else pattern.over
    if (term := draw(_unsigned(first), _unsigned(second))) is None:
        return
    is_negative = first.kind == "negative"
    if is_negative != (second.kind == "negative"):
        phase = pattern.offset + 1 if is_negative else pattern.offset
        turns = trees.added(trees.name(pattern.index), trees.number(phase % 2))
        pattern.term = trees.multiplied(trees.raised(trees.negated(ONE), turns), term)
    else:
        pattern.term = trees.negated(term) if is_negative else term
    yield pattern


def _patterns(head: Sequence[Node], tail: Sequence[Node], index: str) -> Iterator[_Pattern]:
    for place, as_factors in product(reversed(range(len(head) - 1)), (True, False)):
        yield from _drawn(head[place], head[place + 1], _Pattern(index, offset=place), as_factors)
    if (len(head) > 2 or (len(head) == 2 and tail)) and head[0] != head[1]:
        ratio = trees.collected(trees.divided(head[1], head[0]))
        term = trees.multiplied(head[0], trees.raised(ratio, trees.name(index)))
        yield _Pattern(index, slots=[(sp.S.Zero, sp.S.One), (sp.S.One, sp.S.One)], term=term)
    if len(head) > 2 and not tail:
        yield from _power_series(head, index)
    if tail:
        yield from _from_ends(head[0], tail[-1], index, len(head) + len(tail))


def _power_series(head: Sequence[Node], index: str) -> Iterator[_Pattern]:
    """The exponential and the binomial series, whose first terms hide their factorials."""
    k, slots = trees.name(index), [(sp.S.Zero, sp.S.One)]
    for skipped in (0, 1):
        count = trees.added(k, trees.number(skipped))
        ratio = trees.multiplied(trees.divided(head[1], head[0]), trees.number(1 + skipped))
        power = trees.raised(trees.collected(ratio), k)
        term = trees.divided(trees.multiplied(head[0], power), trees.call("factorial", count))
        yield _Pattern(index, slots=slots, term=term)
    for degree in _factors(_unsigned(head[1])):
        ratio = trees.divided(head[1], trees.multiplied(head[0], degree))
        if (polynomial := as_polynomial(ratio)) is not None:
            power = trees.raised(trees.from_polynomial(sp.cancel(polynomial)), k)
            term = trees.multiplied(head[0], trees.call("binomial", degree, k), power)
            yield _Pattern(index, slots=slots, term=term, end=as_polynomial(degree))


def _from_ends(first: Node, last: Node, index: str, shown: int) -> Iterator[_Pattern]:
    """With steps of 1 in the place that moves least."""
    for as_factors in (True, False):
        for ends in _drawn(first, last, _Pattern(index), as_factors):
            spans = [sign * span for _, span in ends.slots for sign in (1, -1)]
            for span in sorted(filter(_is_count, spans), key=sp.default_sort_key):
                could_skip = span.free_symbols and not any(
                    span.coeff(symbol) == 1 for symbol in span.free_symbols
                )
                if shown > 2 or not could_skip:
                    for pattern in _drawn(first, last, _Pattern(index, span), as_factors):
                        if not any(step.has(*span.free_symbols) for _, step in pattern.slots):
                            yield pattern


def _is_count(count: sp.Expr) -> bool:
    """Whether it is whole wherever its names are, and grows with one of them."""
    terms = [term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand(count))]
    is_whole = count.is_polynomial() and all(size.is_Integer for size, _ in terms)
    growing = [size for size, rest in terms if rest != 1] or [count]
    is_of_rates = any(symbol.name in _RATES for symbol in count.free_symbols)
    return bool(is_whole and max(growing) > 0) and not is_of_rates


def _last_places(pattern: _Pattern, last: Node) -> list[sp.Expr]:
    """The places that the last term could have."""
    written = [*trees.walk(last), *_factors(_unsigned(last)).values(), ONE, ZERO]
    values = [value for value in map(as_polynomial, dict.fromkeys(written)) if value is not None]
    places = (sp.cancel((x - start) / step) for start, step in pattern.slots for x in values)
    counts = sorted(set(filter(_is_count, places)), key=lambda x: (bool(x.is_number), str(x)))
    return counts[:_MOST_PLACES]


def _fits(pattern: _Pattern, terms: Sequence[Node], start: sp.Expr, odd: Node | None) -> bool:
    return all(term is odd or agree(pattern.at(start + k), term) for k, term in enumerate(terms))


def _fitted(
    head: Sequence[Node], tail: Sequence[Node], index: str, odd: Node | None = None
) -> tuple[_Pattern, sp.Expr] | None:
    """The general term and the last place. One `odd` term need not fit."""
    for pattern in _patterns(head, tail, index):
        # v + 2v^2 + ... may go on with 3 or with 4.
        is_thin = not tail and len(head) < (3 if pattern.has_moving_amount else 2)
        leaps = any(
            {x.name for x in sp.numer(step).free_symbols} & set("nNT") for _, step in pattern.slots
        )
        if is_thin or leaps or not _fits(pattern, head, sp.S.Zero, odd):
            continue
        if not tail:
            has_power = any(x.kind == "power" for term in head for x in trees.walk(term))
            if pattern.slots and (len(head) > 2 or trees.free_names(*head) or has_power):
                return pattern, pattern.end if pattern.end and _is_count(pattern.end) else sp.oo
            continue
        for last in _last_places(pattern, tail[-1]):
            has_room = not last.is_number or last + 1 >= len(head) + len(tail)
            if has_room and _fits(pattern, tail, last + 1 - len(tail), odd):
                return pattern, last
    return None


def _belongs(term: Node, neighbour: Node, pattern: _Pattern) -> bool:
    """Whether a term that was left out looks like one of the run, with a slip in it."""
    if (term.kind == "negative") != (neighbour.kind == "negative") and not any(
        node == trees.negated(ONE) for node in trees.walk(pattern.term)
    ):
        return False
    return _skeleton(term) in (_skeleton(neighbour), _skeleton(pattern.at(sp.Integer(3))))


def _alternates(terms: Sequence[Node], pattern: _Pattern) -> bool:
    """Whether the run is only the end of one with signs in turn, as v^2 is of 1 - v + v^2."""
    left_out, *run = terms
    is_opposite = (left_out.kind == "negative") != (run[0].kind == "negative")
    size = _unsigned(left_out) if run[0].kind != "negative" else trees.negated(left_out)
    return (
        len(run) == 1
        and is_opposite
        and bool(pattern.slots and agree(pattern.at(-1), size))
        and left_out != ONE
    )


def _skeleton(term: Node) -> set[str]:
    bases = [base for base in _factors(_unsigned(term)) if not _is_amount(base)]
    return trees.free_names(*bases) - set("nmNT")


def _split_redemption(terms: list[Node], dots: int) -> tuple[list[Node], list[Node]]:
    """A bond's last term, (C + F) v^n, as C v^n among the others and F v^n apart."""
    for place in range(dots + 1, len(terms)):
        factors = terms[place].parts if terms[place].kind == "product" else ()
        for total in factors:
            if (coupon := _coupon_in(total, terms[:dots])) is not None:
                rest = [factor for factor in factors if factor is not total]
                principal = trees.collected(trees.added(total, trees.negated(coupon)))
                last, apart = (trees.multiplied(each, *rest) for each in (coupon, principal))
                return [*terms[:place], last, *terms[place + 1 :]], [apart]
    return terms, []


def _coupon_in(total: Node, head: Sequence[Node]) -> Node | None:
    shown = set(trees.walk(head[-1]))
    if total.kind == "sum" and total not in shown:
        parts = (x for x in total.parts if {*(x.parts if _has_factors(x) else [x])} <= shown)
        return next(parts, None)
    amounts = {term.parts[0] if term.kind == "product" else term for term in head[-2:]}
    if len(head) < 2 or {x.kind for x in (total, *amounts)} != {"number"} or len(amounts) > 1:
        return None
    [coupon] = amounts
    return coupon if trees.exact_number(total.text) > 2 * trees.exact_number(coupon.text) else None


def _closed(terms: list[Node], dots: int, function: str, index: str) -> list[Node] | None:
    """`terms` with the run around one set of dots as a sum or a product."""
    before = next((k for k, x in enumerate(terms[:dots][::-1]) if x.is_call(function)), dots)
    following = terms[dots + 1 :]
    after = following.index(DOTS) if DOTS in following else len(following)
    # Dots that end the sum go on for ever. Before more terms, they do so only if those are unlike.
    sizes = product(range(1, min(before, _MOST_SHOWN) + 1), range(min(after, _MOST_SHOWN) + 1))
    for heads, tails in sorted(sizes, key=lambda size: (size[1] == 0, -sum(size))):
        head, tail = terms[dots - heads : dots], following[:tails]
        if (after and not tails) or (run := _fitted(head, tail, index)) is None:
            continue
        pattern, last = run
        if heads < before and _alternates(terms[dots - heads - 1 : dots], pattern):
            return None
        if heads < before and _belongs(terms[dots - heads - 1], head[0], pattern):
            return None
        if tails < after == len(following) and _belongs(following[tails], tail[-1], pattern):
            if trees.free_names(following[tails]) or agree(following[tails], tail[-1]):
                return None
        return [*terms[: dots - heads], _written(pattern, last, function), *following[tails:]]
    return None


def _written(pattern: _Pattern, last: sp.Expr, function: str) -> Node:
    """With the index starting where most of its places do."""
    starts = [start / step for start, step in pattern.slots if (start / step).is_Integer]
    first = max(starts, key=starts.count) if starts and min(starts) >= 0 else sp.S.Zero
    index = sp.Symbol(pattern.index)

    def tidied(node: Node) -> Node:
        is_index = node.kind == "sum" and pattern.index in trees.free_names(node)
        return trees.collected(node) if is_index else node

    term = trees.rewritten(pattern.at(index - first), tidied)
    end = INFINITY if last == sp.oo else trees.from_polynomial(sp.expand(last + first))
    return trees.summed(term, pattern.index, trees.from_polynomial(first), end, function)


def filled(tree: Node) -> Node:
    """`tree` with each run of dots written as a sum or a product.

    >>> from symmakeham.notation.parsing.parser import parse
    >>> parse("1 + 2*x + 3*x^2 + ... + n*x^(n-1)")
    Sum(x**k*(k + 1), (k, 0, n - 1))
    """
    dots = next((node for node in trees.walk(tree) if node.kind == "dots"), None)
    if dots is None:
        return tree
    if (result := _filled(tree)) is None:
        raise UnclearPattern(dots.at)
    return result


def _has_signs_in_turn(terms: Sequence[Node]) -> bool:
    """Whether each minus before dots is the sign that the next term would have."""
    for place, term in enumerate(terms):
        before = terms[max(0, place - 2) : place]
        if term == trees.negated(DOTS) and not any(x.kind == "negative" for x in before):
            return False
    return True


@lru_cache(maxsize=512)
def _filled(tree: Node) -> Node | None:
    def closed(node: Node) -> Node:
        if node.kind not in ("sum", "product"):
            return node
        function = node.kind.capitalize()
        if not _has_signs_in_turn(node.parts):
            return node
        terms = [DOTS if part == trees.negated(DOTS) else part for part in node.parts]
        while DOTS in terms:
            place, index = terms.index(DOTS), trees.unused_name(*node.parts)
            found = _closed(terms, place, function, index)
            if found is None and place and function == "Sum":
                coupons, principal = _split_redemption(terms, place)
                if found := _closed(coupons, place, function, index):
                    found = [*found, *principal]
            if found is None:
                return node
            terms = found
        return trees.joined(node.kind, terms)

    result = trees.rewritten(tree, closed)
    return None if DOTS in trees.walk(result) else result


def odd_terms(tree: Node) -> Iterator[OddTerm]:
    """For a side with one run of dots that no pattern fits: those that fit but for one term."""
    runs = [x for x in trees.walk(tree) if x.kind == "sum" and DOTS in x.parts]
    if len(runs) != 1 or sum(node == DOTS for node in trees.walk(tree)) != 1:
        return
    [run] = runs
    dots, index = run.parts.index(DOTS), trees.unused_name(tree)
    head, tail = run.parts[:dots], run.parts[dots + 1 :]
    fewest = 3 if tail else 4  # terms, so that the others still show a pattern
    if not head or not fewest <= len(head) + len(tail) <= _MOST_SHOWN:
        return
    for place, odd in enumerate((*head, *tail[:-1])):
        if (found := _fitted(head, tail, index, odd)) is not None:
            pattern, last = found
            at = place if place < dots else last + 1 + place - len(head) - len(tail)
            expected = trees.rewritten(pattern.at(at), _with_exponent_collected)
            whole = _written(pattern, last, "Sum")
            options = (trees.added(whole, odd, trees.negated(expected)), whole)
            yield OddTerm(odd, expected, *(_replaced(tree, run, each) for each in options))


def _with_exponent_collected(node: Node) -> Node:
    if node.kind == "product":
        return trees.multiplied(*node.parts)
    if node.kind != "power":
        return node
    exponent = trees.collected(node.parts[1])
    return ONE if exponent == ZERO else trees.raised(node.parts[0], exponent)


def _replaced(tree: Node, old: Node, new: Node) -> Node:
    return trees.rewritten(tree, lambda node: new if node == old else node)
