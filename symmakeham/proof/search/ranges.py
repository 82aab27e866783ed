"""Sums and products over a range, and how any range is cut.

`guess` proposes an antidifference, which the checker takes only if its difference is the term.
Where the term is defined by cases, the range is cut at the breakpoint or into whole cycles.
"""

from collections.abc import Callable

from symmakeham.proof.checker.context import is_arithmetic
from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import logic, sums
from symmakeham.proof.checker.terms import (
    RELATIONS,
    Term,
    abstract,
    equal,
    gap,
    lift,
    node,
    nonzero,
    whole,
)
from symmakeham.proof.detours import Contradiction, Detour, Open, Residue, Restart, Split
from symmakeham.proof.parts import has, subterms
from symmakeham.proof.search import facts
from symmakeham.proof.search.facts import decide
from symmakeham.proof.search.guess import Guess
from symmakeham.proof.search.polynomials import constant_term, integer, key
from symmakeham.proof.search.purposes import Purpose
from symmakeham.proof.search.scope import Scope

_ALWAYS_WRITTEN_OUT = 4  # terms: so few are quicker than an antidifference
_MAX_WRITTEN_OUT = 2_000  # where no antidifference is found
_LAST_FACTORS = 3  # of a product, which are looked at for a zero
_MAX_CYCLES = 6  # one within another


def over_range(scope: Scope, term: Term) -> Ratio:
    """A reversed sum is empty."""
    body, first, last = term.args
    for end in (first, last):
        scope.establish(whole(end))
    count = integer(scope.normal(last - first + 1))
    if count is not None and (count <= _ALWAYS_WRITTEN_OUT or has(body, "entry")):
        return scope.by(sums.write_out, term, count)
    is_of_numbers = not term.names and not has(term, "call")
    if count is not None and count <= _MAX_WRITTEN_OUT and is_of_numbers and has(term, "product"):
        return scope.by(sums.write_out, term, count)
    if not _in_order(scope, first, last) or facts.holds(scope, last < first):
        return scope.by(sums.empty, term)
    if (place := _before_zeros(scope, term)) is not None:
        return scope.by(sums.cut, term, place)
    if term.op == "sum" and (swapped := _swapped(scope, term)) is not None:
        return swapped
    try:
        return following_cases(scope, term, _telescoped)
    except Contradiction as found:
        if scope.is_refuted_by(found):
            raise
        scope.catch_up()
        if facts.holds(scope, last < first) is None:
            raise Split(last >= first) from None
        raise scope.no_value("a term has no value") from None
    except Open:
        if count is None or count > _MAX_WRITTEN_OUT:
            raise
    return scope.by(sums.write_out, term, count)


def _before_zeros(scope: Scope, term: Term) -> Term | None:
    """Where binomial(n, k) starts to be 0, if the range ends a little later."""
    body, first, last = term.args
    if term.op == "sum":
        places = [x.args[0] for x in subterms(body) if x.op == "binomial" and not x.args[0].loose]
    else:
        ends = (
            [] if has(body, "call") or scope.is_sketch else [last - k for k in range(_LAST_FACTORS)]
        )
        places = [
            x - 1 for x in ends if _is_root(scope, body, x) and not _is_root(scope, body, x - 1)
        ]
    for place in places:
        if 0 < (integer(scope.normal(last - place)) or 0) <= _ALWAYS_WRITTEN_OUT:
            if scope.shows(place + 1 >= first):
                return scope.algebra.term(scope.normal(place))
    return None


def _is_root(scope: Scope, body: Term, place: Term) -> bool:
    if not all(is_arithmetic(x) or x.op in ("variable", "bound") for x in subterms(body.args[0])):
        return False
    try:
        return scope.sketch().normal(body(place)).constant == 0
    except Detour:
        return False


def _in_order(scope: Scope, first: Term, last: Term) -> bool:
    relation = last + 1 >= first
    if (found := facts.holds(scope, relation)) is not None:
        return found
    length = scope.normal(gap(relation))
    caps_a_count = all(c < 0 for monomial, c in scope.algebra.monomials(length) if monomial)
    raise Split(relation, None if scope.is_inside(relation) or caps_a_count else Purpose.ORDER)


def following_cases(
    scope: Scope, term: Term, method: Callable[[Scope, Scope, Term], Ratio]
) -> Ratio:
    """Apply `method` to the range, or to its pieces if the term is defined by cases."""
    with scope.over(sums.inside(term)) as block:
        assert block.variable is not None
        try:
            return method(scope, block, term)
        except (Split, Residue) as found:
            detour = found
    scope.catch_up()
    if isinstance(detour, Split) and block.variable.data in detour.relation.names:
        relation = detour.relation
        if relation.op in RELATIONS:
            relation = node(relation.op, scope.algebra.term(block.normal(gap(relation))), 0)
        if block.variable.data not in relation.names:
            raise Split(relation)
        return _cut(scope, block, term, relation)
    if isinstance(detour, Residue) and detour.value is block.variable:
        return _by_cycles(scope, term, detour.period)
    raise detour


def as_function(block: Scope, parts: list[Ratio]) -> Term:
    """The sum of `parts`, with what is steady in each kept apart from what varies."""
    algebra, index = block.algebra, block.variable
    assert index is not None
    terms = []
    for part in parts:
        varying = algebra.varying(part, index)
        top = algebra.top(part)
        steady, *others = algebra.collect(part, varying).values() if varying else [top]
        for other in others:
            steady = algebra.of(steady.pair[0].gcd(other.pair[0]))
        rest = algebra.term(top / steady)
        terms.append(rest * algebra.term(steady / algebra.bottom(part)))
    return abstract(node("add", *terms), index)


def _telescoped(scope: Scope, block: Scope, term: Term) -> Ratio:
    body, first, last = term.args
    index = block.variable
    assert index is not None
    value = block.normal(body(index))
    if term.op == "product" and not _may_divide_by_factors(block, term, value):
        return _opaque_product(scope, block, term, value)
    with block.own():
        guess = Guess(block, index)
        if term.op == "product":
            total = abstract(guess.antiquotient(value), index)
            step = equal(total(index), total(index - 1) * body(index))
        else:
            parts = [part for part in guess.antidifference(value) if part.constant != 0]
            _split_on_divisors(block, parts)
            total = as_function(block, parts)
            step = equal(total(index), total(index - 1) + body(index))
        try:
            block.apply(logic.restate, step)
            scope.conclude(block, step)
            with scope.own():
                return scope.by(sums.telescope, term, total)
        except Contradiction:
            raise
        except Open:
            return _without_an_end(scope, term)


def _split_on_divisors(block: Scope, parts: list[Ratio]) -> None:
    """Shifting the index of x^t C(t) divides by x, which the claim need not do."""
    algebra = block.algebra
    for part in parts:
        for factor, _ in algebra.factor(algebra.bottom(part))[1]:
            divisor = algebra.term(factor)
            divisor = divisor.args[0] if divisor.op == "pow" else divisor
            if not block.is_inside(divisor):
                decide(block, nonzero(divisor))


def _without_an_end(scope: Scope, term: Term) -> Ratio:
    """An antidifference may lack a value just outside the range, so set an end apart."""
    body, first, last = term.args
    for end, place in (("first", first), ("last", last - 1)):
        if (end, body) not in scope.busy:
            if not decide(scope, last >= first):
                break
            with scope.working_on((end, body)):
                return scope.by(sums.cut, term, scope.algebra.term(scope.normal(place)))
    raise Open("no antidifference was found")


def _may_divide_by_factors(block: Scope, term: Term, value: Ratio) -> bool:
    assert block.variable is not None
    factor = nonzero(term.args[0](block.variable))
    if block.shows(factor):
        block.require(factor)
        return True
    if not block.algebra.varying(value, block.variable) and term.args[1].integer == 1:
        return True
    if block.work.hints.assumes_factors and not block.is_own:
        block.require_for(Purpose.METHOD, factor)
        return True
    for part, _ in block.algebra.factor(value)[1]:
        inner = block.algebra.term(part)
        relation = nonzero(inner.args[0] if inner.op == "pow" else inner)
        if block.variable.data not in relation.names and facts.holds(block, relation) is None:
            raise Split(relation)
    block.work.noticed.add("assumes_factors")
    return False


def _opaque_product(scope: Scope, block: Scope, term: Term, value: Ratio) -> Ratio:
    """A product whose factors may be 0 is an unknown, over the least range that the claim has."""
    algebra, (body, first, last), index = scope.algebra, term.args, block.variable
    assert index is not None
    if value.constant == 0 and body not in scope.busy:
        if not decide(scope, last >= first):
            return scope.by(sums.empty, term)
        with scope.working_on(body):  # the first factor is 0, and the rest is an unknown
            return scope.by(sums.cut, term, first)
    guess = Guess(block, index)
    there, back = guess.standard_index(value)
    shift = back - guess.t if not guess.varies(back - guess.t) else algebra.zero
    scale, letter = guess.letter(guess.at(value, guess.t - shift))
    if scale.constant != 1:
        letter = abstract(algebra.term(scale) * letter(index), index)
    ends = [scope.normal(end) + shift for end in (first, last)]
    offsets = [int(constant_term(end).floor()) for end in ends]
    name = (letter, key(ends[0] - offsets[0]), key(ends[1] - offsets[1]))
    hints = scope.work.hints.product_ends
    low, high = hints.setdefault(name, (offsets[0], offsets[1]))
    if offsets[0] > low or offsets[1] < high:
        hints[name] = max(low, offsets[0]), min(high, offsets[1])
        raise Restart
    is_longer = offsets[0] < low or offsets[1] > high
    if is_longer and value.constant != 0 and decide(scope, last >= first):
        place = first if offsets[0] < low else algebra.term(scope.normal(last - 1))
        return scope.by(sums.cut, term, place)
    step = equal(body(index), letter(index + algebra.term(shift)))
    block.apply(logic.restate, step)
    scope.conclude(block, step)
    equation = scope.apply(sums.same_terms, term, letter, algebra.term(shift)).args[0]
    moved = equation.args[1]
    standard = node("product", letter, *map(algebra.term, ends))
    scope.keep(moved)
    if (earlier := scope.products.get(standard, moved)) is not moved:
        scope.by(logic.congruence, moved, earlier.args)
    scope.products[standard] = earlier
    return scope.rewrite(equation)


def _cut(scope: Scope, block: Scope, term: Term, relation: Term) -> Ratio:
    """Cut the range where the relation changes."""
    algebra, index = scope.algebra, block.variable
    assert index is not None
    value = block.normal(gap(relation)) if relation.op in RELATIONS else algebra.zero
    varying = algebra.varying(value, index)
    if (line := algebra.linear(value, index)) is not None:
        candidates = [(line, relation.op)]
    else:
        lines = (algebra.linear(factor, index) for factor, _ in algebra.factor(value)[1])
        candidates = [(line, "=") for line in lines if line is not None]
    for (slope, rest), op in candidates:
        if not decide(scope, nonzero(algebra.term(slope))):
            continue
        is_rising = decide(scope, algebra.term(slope) > 0)
        for place in _places(term, algebra.term(-rest / slope), op, is_rising):
            if _is_within(scope, term, place := algebra.term(scope.normal(place))):
                return scope.by(sums.cut, term, place)
    is_periodic = all(x.op in ("sin", "cos") or x.args[:1] == (lift(-1),) for x in varying)
    if varying and is_periodic and term.op != "integral" and not candidates:
        waves = any(atom.op != "pow" for atom in varying)
        return _by_cycles(scope, term, lift(2 * scope.work.hints.half_turn if waves else 2))
    raise Open("a case depends on an index in a way that is not linear")


def _places(term: Term, root: Term, op: str, is_rising: bool) -> list[Term]:
    if term.op == "integral":
        return [root]
    below, up_to = node("ceiling", root) - 1, node("floor", root)
    if op in ("=", "!="):
        return [below, up_to]
    return [below] if (op in (">=", "<")) == is_rising else [up_to]


def _is_within(scope: Scope, term: Term, place: Term) -> bool:
    """Whether a cut after `place` leaves two ranges, each perhaps shorter than the whole."""
    _, first, last = term.args
    start = first if term.op == "integral" else first - 1
    if facts.holds(scope, place <= start) or facts.holds(scope, place >= last):
        return False
    return decide(scope, place >= start) and decide(scope, place <= last)


def _by_cycles(scope: Scope, term: Term, period: Term) -> Ratio:
    """Whole cycles, and then a part of one."""
    algebra, (_, first, last) = scope.algebra, term.args
    level = scope.level("cycles")
    step = 0 if term.op == "integral" else 1
    if level >= _MAX_CYCLES or facts.holds(scope, last + step - first < period):
        raise Open("the steps of this term cannot be separated")
    count = algebra.term(scope.normal(node("floor", (last + step - first) / period)))
    end = algebra.term(scope.normal(first + period * count - step))
    with scope.working_on(("cycles", level)):
        if not scope.is_equal(scope.normal(end), scope.normal(last)):
            return scope.by(sums.cut, term, end)
        if facts.holds(scope, equal(count, 1)):
            raise Open("the steps of this term cannot be separated")
        return scope.by(sums.cycles, term, period, count)


def _factors(term: Term) -> list[Term]:
    return [part for arg in term.args for part in _factors(arg)] if term.op == "mul" else [term]


def _swapped(scope: Scope, term: Term) -> Ratio | None:
    """A sum of binomial(N, k) times a sum or a series, with the order of summation reversed."""
    body = term.args[0]
    if not has(body, "binomial"):
        return None
    block, index = scope.enter()
    factors = _factors(body(index))
    inner = [x for x in factors if x.op in ("sum", "limit_whole")]
    others = [x for x in factors if x not in inner]
    if len(inner) != 1 or not any(x.op == "binomial" and index.data in x.names for x in others):
        return None
    partial = inner[0] if inner[0].op == "sum" else inner[0].args[0](0)
    if partial.op != "sum" or any(index.data in end.names for end in partial.args[1:]):
        return None
    weight = abstract(node("mul", *others), index)
    return scope.by(sums.swap, term, weight, abstract(inner[0], index))
