"""The signs that a normal form can have, given the facts in scope."""

from collections.abc import Iterable
from itertools import combinations

import sympy as sp

from symmakeham.algebra.field import Ratio, atoms_of, collect, terms_of
from symmakeham.algebra.inequalities import Row, follows
from symmakeham.algebra.values import Evaluator, NoValue, Unevaluable
from symmakeham.notation.nodes import unnest
from symmakeham.proof.kernel.scope import RunningSum, Scope, Split, Undecided, row

Signs = frozenset[int]
ANY: Signs = frozenset({-1, 0, 1})
POSITIVE: Signs = frozenset({1})
NEGATIVE: Signs = frozenset({-1})
ZERO: Signs = frozenset({0})
NOT_NEGATIVE: Signs = frozenset({0, 1})


def times(left: Signs, right: Signs) -> Signs:
    return frozenset(a * b for a in left for b in right)


def plus(parts: Iterable[Signs]) -> Signs:
    result = ZERO
    for part in parts:
        pairs = [(a, b) for a in result for b in part]
        result = ANY if any(a * b < 0 for a, b in pairs) else frozenset(a or b for a, b in pairs)
    return result


def signs(scope: Scope, ratio: Ratio) -> Signs:
    forms = scope.forms
    if (value := ratio.constant) is not None:
        return frozenset({(value > 0) - (value < 0)})
    if forms.is_zero(ratio):
        return ZERO
    if not forms.free(ratio) and not forms.has(ratio, "sequence"):
        return _of_number(scope, ratio)
    if forms.has(ratio, "turn"):
        return ANY
    found = _by_facts(scope, ratio) if ratio.den.is_one() else ANY
    if len(found) == 1:
        return found
    number, factors = forms.factor(ratio)
    combined = frozenset({1 if number > 0 else -1})
    for factor, count in factors:
        is_whole_thing = len(factors) == 1 and count == 1
        own = times(found, combined) if is_whole_thing else _by_facts(scope, factor)
        own = _of_factor(scope, factor, own) - (ZERO if count < 0 else frozenset())
        combined = times(combined, own if count % 2 else frozenset(map(abs, own)))
    return found & combined or found


def holds(scope: Scope, gap: Ratio, allowed: Signs) -> bool:
    """Whether the sign of `gap` is among the `allowed`; the case is split if that is open."""
    possible = signs(scope, gap)
    if possible <= allowed or possible.isdisjoint(allowed):
        return possible <= allowed
    if not scope.forms.has(gap, "turn"):
        # Ask about one factor at a time: its sign is a fact that can be used again.
        _, factors = scope.forms.factor(gap)
        if len(factors) > 1 or abs(factors[0][1]) > 1 or not gap.den.is_one():
            for factor, _ in factors:
                if len(signs(scope, factor)) > 1:
                    raise Split(factor, exact=True)
    if allowed in (ZERO, ANY - ZERO):
        raise Split(gap, exact=True)
    raise Split(gap if allowed in (NOT_NEGATIVE, NEGATIVE) else -gap)


def numerator(scope: Scope, gap: Ratio) -> Ratio:
    """A polynomial with the sign of `gap`."""
    return gap.top if gap.den.is_one() or holds(scope, gap.bottom, NOT_NEGATIVE) else -gap.top


def real_form(expr: sp.Expr) -> sp.Expr:
    """The real part of an expression in complex exponentials, in sines and cosines."""
    if not expr.has(sp.I):
        return expr
    kept = {
        part: sp.Dummy(real=True) for part in expr.atoms(sp.Symbol, sp.Sum, sp.Function, sp.Pow)
    }
    kept = {
        part: stand_in
        for part, stand_in in kept.items()
        if not part.has(sp.I) and not (part.is_Pow and part.exp.is_Integer)
    }
    real = sp.re(sp.expand_complex(expr.xreplace(kept)))
    return real.xreplace({stand_in: part for part, stand_in in kept.items()})


def _of_number(scope: Scope, ratio: Ratio) -> Signs:
    """Interval arithmetic can show that a constant is not zero, and never that it is."""
    expr = real_form(scope.forms.expression(ratio))
    for digits in (30, 300):
        at = Evaluator(digits, intervals=True)
        try:
            return frozenset({at.sign(at(expr, {}))}) - ZERO or ANY
        except (NoValue, Unevaluable):
            continue
    return ANY


def _by_facts(scope: Scope, poly: Ratio) -> Signs:
    if len(poly.num) > 40:
        return ANY
    known, key = scope.forms.known_signs, (poly, scope.rows, scope.real, tuple(scope.forms.rows))
    if key not in known:
        known[key] = _by_elimination(scope, poly)
    return known[key]


def _by_elimination(scope: Scope, poly: Ratio) -> Signs:
    facts = [*scope.forms.rows, *scope.rows, *_atom_facts(scope, poly)]

    def shown(gap: Ratio, strict: bool) -> bool:
        return follows(facts, row(gap.num, strict), scope.is_whole_atom)

    above, below = shown(poly, False), shown(-poly, False)
    if above and below:
        return ZERO
    if above or below:
        sign = 1 if above else -1
        return frozenset({sign} if shown(poly * sign, True) else {sign, 0})
    return ANY


def _of_factor(scope: Scope, factor: Ratio, found: Signs) -> Signs:
    forms = scope.forms
    if factor in forms.nonzero:
        found = found - ZERO or found
    if len(found) == 1:
        return found
    if not forms.free(factor) and not forms.has(factor, "sequence"):
        return _of_number(scope, factor)
    if len(factor.num) > 1 and factor.num.total_degree() > 1:
        found &= _by_terms(scope, factor) & _without_roots(factor)
        if len(found) > 1:
            found &= _by_collecting(scope, factor)
    if len(found) > 1 and forms.has(factor, "sum"):
        found &= _by_summands(scope, factor)
    return found or ANY


def _without_roots(poly: Ratio) -> Signs:
    """A polynomial in one real atom that has no real root keeps the sign of its constant."""
    if len(poly.atoms) != 1 or poly.num.total_degree() not in (2, 4, 6, 8):
        return ANY
    terms = {
        (sum(power for _, power in monomial),): sp.Rational(int(number.p), int(number.q))
        for monomial, number in terms_of(poly.num)
    }
    if sp.Poly.from_dict(terms, sp.Dummy()).count_roots():
        return ANY
    return POSITIVE if terms[(0,)] > 0 else NEGATIVE


def _by_terms(scope: Scope, poly: Ratio) -> Signs:
    own = {atom: _by_facts(scope, scope.forms.generator(atom)) for atom in poly.atoms}
    parts = []
    for monomial, coefficient in terms_of(poly.num):
        sign = POSITIVE if coefficient > 0 else NEGATIVE
        for atom, power in monomial:
            sign = times(sign, own[atom] if power % 2 else frozenset(map(abs, own[atom])))
        parts.append(sign)
    return plus(parts)


def _by_collecting(scope: Scope, poly: Ratio) -> Signs:
    """As a polynomial in x - 1 or in x, with coefficients of one sign."""
    forms = scope.forms
    powers = [each for each in sorted(poly.atoms) if forms.info[each].kind == "power"]
    is_short = len(poly.num) <= 4 and len(poly.atoms) <= 3
    # The coefficients are free of x, and the recursion takes the other powers.
    for atom in powers[:1] or (sorted(poly.atoms) if is_short else []):
        x = forms.generator(atom)
        for origin in (1, 0) if powers else (0,):
            step = _by_facts(scope, x - origin)
            shifted = scope.compose(poly, {atom: x + origin})
            parts = (
                times(signs(scope, Ratio.of(coefficient)), _raised(step, dict(key).get(atom, 0)))
                for key, coefficient in collect(shifted.num, [atom]).items()
            )
            if step != ANY and (found := plus(parts)) != ANY:
                return found
    return ANY


def _raised(sign: Signs, power: int) -> Signs:
    return frozenset(each**power for each in sign)


def _by_summands(scope: Scope, poly: Ratio) -> Signs:
    """A combination of sums over 1..x has the sign of the combined term."""
    forms = scope.forms
    sums = [atom for atom in poly.atoms if forms.info[atom].kind == "sum"]
    ends = {forms.info[atom].argument for atom in sums}
    groups = collect(poly.num, sums)
    if len(ends) > 1 or any(sum(power for _, power in key) > 1 for key in groups):
        return ANY
    [end] = ends
    length = POSITIVE if end is None else signs(scope, end)
    if not length <= NOT_NEGATIVE or scope.depth > 4:
        return ANY
    inner, index = scope.but(guessing=False, auxiliary=True).enter(forms.one, end)
    rest = Ratio.of(groups.pop((), forms.zero.num))
    term = forms.zero
    try:
        for ((atom, _),), coefficient in groups.items():
            assert isinstance(forms.exprs[atom], RunningSum)
            letter, variable, _, _ = unnest(forms.exprs[atom])
            there = inner.but(names={variable: inner.variable(index)})
            term += Ratio.of(coefficient) * there.normal(letter)
    except (Split, Undecided):
        return ANY
    return plus([times(signs(inner, term), length), signs(scope, rest)])


def _atom_facts(scope: Scope, poly: Ratio) -> list[Row]:
    """Where powers and logarithms lie: b^x is on the side of 1 that b and x put it."""
    forms = scope.forms
    facts: list[Row] = []
    powers = []
    for atom in atoms_of(poly.num):
        info, value = forms.info[atom], forms.generator(atom)
        if info.positive:
            facts.append(row(value.num, strict=True))
        elif info.kind == "abs" and info.argument is not None:
            facts += [row(value.num), *_with_sign(value - info.argument, NOT_NEGATIVE)]
            facts += _with_sign(value + info.argument, NOT_NEGATIVE)
        elif info.kind == "log" and info.argument is not None:
            facts += _with_sign(value, signs(scope, info.argument - 1))
        if info.kind != "power" or info.argument is None:
            continue
        if info.base is not None and signs(scope, info.base) != POSITIVE:
            continue
        growth = POSITIVE if info.base is None else signs(scope, info.base - 1)
        facts.append(row(value.num, strict=True))
        facts += _with_sign(value - 1, times(growth, signs(scope, info.argument)))
        if info.base is not None:
            facts += _with_sign(value - info.base, times(growth, signs(scope, info.argument - 1)))
            powers.append((value, info.base, info.argument))
    for (x, base, exponent), (y, other_base, other_exponent) in combinations(powers, 2):
        if exponent == other_exponent:
            facts += _with_sign(
                x - y, times(signs(scope, base - other_base), signs(scope, exponent))
            )
        elif base == other_base:
            facts += _with_sign(
                x - y, times(signs(scope, base - 1), signs(scope, exponent - other_exponent))
            )
    return facts


def _with_sign(poly: Ratio, known: Signs) -> list[Row]:
    if not poly.den.is_one():
        return []
    return [row(poly.num * sign, 0 not in known) for sign in (1, -1) if -sign not in known]
