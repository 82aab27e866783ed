"""Proposals for antidifferences. Nothing here is trusted: the kernel checks each one.

A term is split into monomials. One of the form p(t) z^t is summed by undetermined coefficients,
one with a running sum in it is summed by parts, and any other is shifted to a standard form
whose running sum is a new unknown. Paule and Schneider, "Towards a symbolic summation theory
for unspecified sequences" (arXiv 1809.06578), treat the general problem.
"""

from collections.abc import Iterator
from math import comb

import sympy as sp

from symmakeham.algebra.field import Ratio, atoms_of, collect, constant_term
from symmakeham.notation.nodes import unnest
from symmakeham.proof.kernel import powers, running
from symmakeham.proof.kernel.calculus import derivative_of_form
from symmakeham.proof.kernel.scope import (
    LETTERS,
    Restart,
    RunningIntegral,
    RunningProduct,
    RunningSum,
    Scope,
    Undecided,
    product,
)


def antidifference(scope: Scope, kind: type, term: Ratio, index: sp.Symbol) -> Ratio:
    if kind is RunningProduct:
        return _running_product(scope, term, index)
    forms = scope.forms
    parts = []
    for geometric, rest, weight in _monomials(scope, term, index):
        if kind is RunningIntegral:
            parts.append(_integral(scope, geometric, rest, weight, index))
            continue
        poly, fractions = _partial_fractions(scope, weight, index)
        parts.append(_with_polynomial(scope, geometric, rest, poly, index))
        parts += [_new_sum(scope, geometric * rest * each, index) for each in fractions]
    return forms.sum(parts)


def _monomials(scope: Scope, term: Ratio, index: sp.Symbol) -> Iterator[tuple[Ratio, Ratio, Ratio]]:
    """`term` as a sum of z^t, other things that vary, and a rational function of t."""
    forms = scope.forms
    place = forms.places[index]
    others = [atom for atom in forms.varying(term, index) if atom != place]
    below = forms.one
    for factor, count in forms.factor(term.bottom)[1] if others else ():
        if not factor.atoms.isdisjoint(others):
            below *= factor**count
    divisor = term.bottom / below
    groups: dict[tuple[Ratio, Ratio], Ratio] = {}
    for monomial, coefficient in collect(term.num, others).items():
        geometric = rest = forms.one
        number, factors = forms.factor(forms.monomial(monomial) / below)
        for factor, count in factors:
            if not _is_geometric(scope, factor, index):
                rest *= factor**count
            elif forms.has(factor, "turn"):  # so that a root of unity is reduced by its order
                geometric *= _turned(scope, factor, count)
            else:
                geometric *= factor**count
        key = (geometric, rest)
        groups[key] = groups.get(key, forms.zero) + Ratio.of(coefficient * number) / divisor
    yield from ((*key, weight) for key, weight in groups.items() if not forms.is_zero(weight))


def _turned(scope: Scope, atom: Ratio, count: int) -> Ratio:
    [place] = atom.atoms
    angle = scope.forms.info[place].argument
    assert angle is not None
    return powers.turn(scope, angle * count)


def _is_geometric(scope: Scope, factor: Ratio, index: sp.Symbol) -> bool:
    forms = scope.forms
    atom = forms.as_atom(factor)
    if atom is None or (info := forms.info[atom]).kind not in ("power", "turn"):
        return False
    steady_base = info.base is None or index not in forms.free(info.base)
    return steady_base and info.argument is not None and bool(forms.linear(info.argument, index))


def _partial_fractions(scope: Scope, weight: Ratio, index: sp.Symbol) -> tuple[Ratio, list[Ratio]]:
    """A polynomial in the index, and the proper fractions that are left."""
    forms = scope.forms
    place = forms.places[index]
    fractions: list[Ratio] = []
    while place in atoms_of(weight.den):
        poles = [pair for pair in forms.factor(weight.bottom)[1] if place in pair[0].atoms]
        pole, order = poles[0]
        if (line := forms.linear(pole, index)) is None:
            return forms.zero, [*fractions, weight]
        residue = scope.compose(weight * pole**order, {place: -line[1] / line[0]})
        fractions.append(residue / pole**order)
        weight -= fractions[-1]
    return weight, fractions


def _coefficients(scope: Scope, poly: Ratio, index: sp.Symbol) -> list[Ratio]:
    place = scope.forms.places[index]
    found = {
        dict(key).get(place, 0): Ratio.of(value, poly.den)
        for key, value in collect(poly.num, [place]).items()
    }
    return [found.get(k, scope.forms.zero) for k in range(max(found, default=-1) + 1)]


def _with_polynomial(
    scope: Scope, geometric: Ratio, rest: Ratio, poly: Ratio, index: sp.Symbol
) -> Ratio:
    forms = scope.forms
    t = scope.variable(index)
    if not poly:
        return poly
    if rest == 1:
        return _closed(scope, geometric, poly, index)
    atom = forms.as_atom(rest)
    if atom is not None and forms.info[atom].kind == "sum":
        line = forms.linear(forms.info[atom].argument or forms.one, index)
        is_strided = line is not None and line[0].constant is None
        if index not in unnest(forms.exprs[atom])[0].free_symbols and not is_strided:  # by parts
            partial = _closed(scope, geometric, poly, index)
            left = scope.at(partial, index, t - 1) * (rest - scope.at(rest, index, t - 1))
            return partial * rest - antidifference(scope, RunningSum, left, index)
    # Expand about the standard place, where each power of the index is a letter of its own.
    shifted, back = standard_index(scope, rest, index)
    moved = scope.at(poly * geometric, index, shifted) / scope.at(geometric, index, shifted)
    carrier = scope.at(geometric * rest, index, shifted)
    if (
        forms.has(carrier, "sum", "product", "factorial")
        and len(collect(carrier.num, forms.varying(carrier, index))) > 1
    ):
        # A shifted running sum is itself and some terms, each nested less deeply.
        is_flatter = forms.hints.compounded or not forms.has(carrier, "product", "factorial")
        if is_flatter and shifted != t and index not in forms.free(shifted - t):
            return scope.at(antidifference(scope, RunningSum, moved * carrier, index), index, back)
        shifted = back = t
        moved, carrier = poly, geometric * rest
    sums = [
        _in_standard_order(scope, carrier * t**power, index, back) * coefficient
        for power, coefficient in enumerate(_coefficients(scope, moved, index))
        if coefficient
    ]
    return forms.sum(sums)


def _in_standard_order(scope: Scope, term: Ratio, index: sp.Symbol, end: Ratio) -> Ratio:
    """Of the two ways to nest the sums of u and w, keep the one with the first letter outside."""
    forms = scope.forms
    t = scope.variable(index)
    sums = [atom for atom in forms.varying(term, index) if forms.info[atom].kind == "sum"]
    if len(sums) != 1 or forms.info[sums[0]].argument != t or index in forms.free(end - t):
        return _placed(scope, term, index, end)
    inner, inside = forms.generator(sums[0]), unnest(forms.exprs[sums[0]])[0]
    u = term / inner
    if sums[0] in u.atoms or index in inside.free_symbols or inside.has(sp.Sum):
        return _placed(scope, term, index, end)
    outside = running.letter_of(scope, u, index)[1]
    if str(outside) < str(inside):
        return _placed(scope, term, index, end)
    outer, w = _placed(scope, u, index, t), inner - scope.at(inner, index, t - 1)
    found = outer * inner + antidifference(scope, RunningSum, u * w, index)
    found = found / 2 if outside == inside else found - _placed(scope, outer * w, index, t)
    return scope.at(found, index, end)


def _closed(scope: Scope, geometric: Ratio, poly: Ratio, index: sp.Symbol) -> Ratio:
    """q(t) z^t, where q(t) - q(t - 1)/z = p(t)."""
    forms = scope.forms
    t = scope.variable(index)
    back = scope.at(geometric, index, t - 1) / geometric
    is_level = forms.is_zero(back - 1)
    wanted = _coefficients(scope, poly, index)
    found = [forms.zero] * (len(wanted) + is_level)
    for k in reversed(range(len(wanted))):
        above = range(k + 1 + is_level, len(found))
        carried = forms.sum([found[j] * (comb(j, k) * (-1) ** (j - k)) for j in above])
        if is_level:
            found[k + 1] = (wanted[k] + carried) / (k + 1)
        else:
            found[k] = (wanted[k] + back * carried) / (1 - back)
    return forms.sum([each * t**k for k, each in enumerate(found)]) * geometric


def standard_index(scope: Scope, term: Ratio, index: sp.Symbol) -> tuple[Ratio, Ratio]:
    """The change of index that makes the leading sequence in `term` read f(t), and its inverse."""
    forms = scope.forms
    t = scope.variable(index)
    anchors = []
    for factor, count in forms.factor(term)[1]:
        if count < 0 and forms.varying(factor, index) == [forms.places[index]]:
            anchors.append((0, "", factor))
        for atom in forms.varying(factor, index):
            info, expr = forms.info[atom], forms.exprs[atom]
            if info.kind == "sequence":
                places = [scope.but(names={}).normal(place) for place in expr.args]
                anchors += [(1, expr.name, place) for place in places]
            elif info.kind == "power" and info.base is not None:
                anchors.append((3, "", info.base))
            elif info.kind in ("sum", "product", "factorial", "log") and info.argument is not None:
                name = " " * (info.kind == "product") + str(expr.args[0])  # products first
                anchors.append((2, name, info.argument))
    options = []
    for rank, name, place in anchors:
        line = forms.linear(place, index)
        if line and line[0].integer in (1, -1) and scope.is_whole(line[1]):
            order = (rank, name, line[0] != 1, constant_term(line[1].num), str(line[1].num))
            options.append((order, (t - line[1]) * line[0], place))
        elif line and rank < 3 and line[0].den.is_one() and line[1].den.is_one():
            strides = int(constant_term(line[1].num // line[0].num).floor())  # as in f(m t + m)
            options.append(((4 + rank, name, True, strides, ""), t - strides, t + strides))
    return min(options, key=lambda option: option[0])[1:] if options else (t, t)


def _placed(scope: Scope, term: Ratio, index: sp.Symbol, end: Ratio) -> Ratio:
    """The running sum of `term` up to `end`, which may run backwards."""
    factor, letter, variable = running.letter_of(scope, term, index)
    line = scope.forms.linear(end, index)
    if line and line[0] == -1:
        return -factor * running.running(scope, RunningSum, letter, variable, end - 1)
    return factor * running.running(scope, RunningSum, letter, variable, end)


def _new_sum(scope: Scope, term: Ratio, index: sp.Symbol) -> Ratio:
    shifted, back = standard_index(scope, term, index)
    moved = scope.at(term, index, shifted)
    if moved != term and scope.forms.places[index] not in atoms_of(moved.den):
        return scope.at(antidifference(scope, RunningSum, moved, index), index, back)
    return _placed(scope, moved, index, back)


def _running_product(scope: Scope, term: Ratio, index: sp.Symbol) -> Ratio:
    forms = scope.forms
    t = scope.variable(index)
    varying = [(f, count) for f, count in forms.factor(term)[1] if index in forms.free(f)]
    steady = term / product((f**count for f, count in varying), forms.one)
    result = powers.power(scope, steady, t)
    for factor, count in varying:
        if _is_geometric(scope, factor, index):
            result *= powers.power(
                scope, scope.at(factor, index, forms.one), t * (t + 1) / 2 * count
            )
            continue
        shifted, back = standard_index(scope, factor, index)
        if index in forms.free(back - t):
            shifted = back = t
        moved = scope.at(factor, index, shifted)
        if moved == t:
            result *= running.factorial(scope, back) ** count
            continue
        scale, letter, variable = running.letter_of(scope, moved, index)
        result *= powers.power(scope, scale, t * count)
        _consider_compounding(scope, letter)
        result *= running.running(scope, RunningProduct, letter, variable, back) ** count
    return result


def _consider_compounding(scope: Scope, letter: sp.Expr) -> None:
    """Ask for a sequence of rates to be written through its own running product."""
    hints = scope.forms.hints
    calls = letter.atoms(sp.core.function.AppliedUndef)
    if not hints.may_compound or len(calls) != 1 or letter.has(sp.Product, sp.Sum):
        return
    [call] = calls
    parts = sp.Tuple(letter.subs(call, 0), letter.diff(call))
    is_plain = call.args == (LETTERS[0],) and not parts.has(LETTERS[0]) and parts[0] != 0
    if is_plain and call.name not in hints.compounded:
        hints.compounded[call.name] = letter
        raise Restart


def _integral(
    scope: Scope, geometric: Ratio, rest: Ratio, weight: Ratio, index: sp.Symbol
) -> Ratio:
    forms = scope.forms
    t, place = scope.variable(index), forms.places[index]
    term = geometric * rest * weight
    if rest == 1 and place not in atoms_of(weight.den):
        growth = derivative_of_form(scope, geometric, index) / geometric
        wanted = _coefficients(scope, weight, index)
        if forms.is_zero(growth):
            return forms.sum([c * t ** (k + 1) / (k + 1) for k, c in enumerate(wanted)]) * geometric
        found = coefficient = forms.zero
        for k in reversed(range(len(wanted))):
            coefficient = (wanted[k] - coefficient * (k + 1)) / growth
            found += coefficient * t**k
        return found * geometric
    factor, letter, variable = running.letter_of(scope, term, index)
    if not letter.has(sp.core.function.AppliedUndef, sp.Integral, sp.exp) and all(
        p.exp.is_number for p in letter.atoms(sp.Pow)
    ):
        hint = sp.integrate(letter, variable, conds="none", meijerg=False)
        try:
            if not hint.has(sp.Integral):
                return factor * scope.but(names={variable: t}).normal(hint)
        except Undecided:
            pass
    return factor * running.running(scope, RunningIntegral, letter, variable, t)
