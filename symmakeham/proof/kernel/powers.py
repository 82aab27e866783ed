"""Powers, exponentials, logarithms, sines and cosines.

A base is split into irreducible factors and an exponent into monomials, and each pair is an
atom. Sines and cosines are combinations of "turns", exp(i x).
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import fmpq, fmpz_poly

from symmakeham.algebra.field import Ratio, constant_term, terms_of
from symmakeham.notation.nodes import Held
from symmakeham.proof.kernel.conditions import assume_positive, is_growth_factor, require_nonzero
from symmakeham.proof.kernel.scope import Restart, Scope, Undecided, Undefined, product
from symmakeham.proof.kernel.signs import NEGATIVE, NOT_NEGATIVE, POSITIVE, ZERO, holds, signs

_MAX_GRAIN = 5_000
_MAX_DEGREE = 50_000
_RADIX, _NUMBER_RADIX = 127, 4_099
_NOT_POSITIVE = "the base of a fractional power, or the argument of a logarithm, is not positive"


def power(scope: Scope, base: Ratio, exponent: Ratio, source: sp.Expr | None = None) -> Ratio:
    forms = scope.forms
    count = exponent.integer
    if count is not None and _is_small(base, count):
        return base**count if count >= 0 else scope.inverse(base, source) ** -count
    if forms.is_zero(base - 1):
        return forms.one
    if forms.is_zero(base):
        if not holds(scope, exponent, NOT_NEGATIVE):
            raise Undefined("it divides by zero")
        return forms.one if holds(scope, exponent, ZERO) else forms.zero
    if not scope.is_whole(exponent):
        if (root := _root_as_cosine(scope, base, exponent)) is not None:
            return root
        if forms.has(exponent, "log"):
            return exp(scope, exponent * log(scope, base))
        factors = positive_factors(scope, base)
        return product((_raise(scope, f, exponent * k) for f, k in factors), forms.one)
    # b^(x + y) = b^x b^y holds at b = 0 only if neither exponent is negative.
    if any(
        not signs(scope, part * number) <= NOT_NEGATIVE for part, number in _parts(scope, exponent)
    ):
        require_nonzero(scope if count is not None else scope.but(auxiliary=True), base)
    number, factors = forms.factor(base)
    result = forms.one
    for factor, multiple in factors:
        if _reads_negative(scope, factor):
            factor, number = -factor, number * (-1) ** (multiple % 2)
        result *= _raise(scope, factor, exponent) ** multiple
    for prime, multiple in _primes(scope, abs(number)):
        result *= _raise(scope, prime, exponent) ** multiple
    return result * half_turns(scope, exponent) if number < 0 else result


def _is_small(base: Ratio, count: int) -> bool:
    if (value := base.constant) is not None:
        return abs(count) * (value.height_bits() - 1) <= 200_000
    return abs(count) <= _RADIX


def _reads_negative(scope: Scope, factor: Ratio) -> bool:
    known = signs(scope, factor)
    return known == NEGATIVE or (known != POSITIVE and constant_term(factor.num) < 0)


def _primes(scope: Scope, number: fmpq) -> Iterator[tuple[Ratio, int]]:
    for part, sign in ((number.p, 1), (number.q, -1)):
        for prime, count in part.factor_smooth(16) if part != 1 else ():
            yield scope.forms.number(prime), sign * count


def positive_factors(scope: Scope, base: Ratio) -> list[tuple[Ratio, int]]:
    """`base`, which must be positive, as a product of powers of positive factors."""
    forms = scope.forms
    if forms.has(base, "turn"):
        assume_positive(scope, base, _NOT_POSITIVE)
        return [(base, 1)]
    number, factors = forms.factor(base)
    found: list[tuple[Ratio, int]] = []
    unknown: list[tuple[Ratio, int]] = []
    for factor, count in factors:
        if _reads_negative(scope, factor):
            factor, number = -factor, number * (-1) ** (count % 2)
        if signs(scope, factor) == POSITIVE:
            found.append((factor, count))
        elif count % 2 == 0 and not scope.guessing:
            if holds(scope, factor, ZERO):
                raise Undecided("the base of a fractional power is zero")
            found.append((factor if holds(scope, factor, POSITIVE) else -factor, count))
        else:
            unknown.append((factor, count))
    if number > 0 and all(is_growth_factor(factor) for factor, _ in unknown):
        for factor, _ in unknown:  # rates exceed -1
            assume_positive(scope, factor, _NOT_POSITIVE)
        found += unknown
    else:
        rest = product((f**count for f, count in unknown), forms.number(1 if number > 0 else -1))
        if len(unknown) == 1:
            rest = unknown[0][0] * (1 if number > 0 else -1)
        if rest != 1:
            assume_positive(scope, rest, _NOT_POSITIVE)
            found.append((rest, unknown[0][1] if len(unknown) == 1 else 1))
    return [*found, *_primes(scope, abs(number))]


def _parts(scope: Scope, exponent: Ratio) -> Iterator[tuple[Ratio, fmpq]]:
    """`exponent` as a sum of rational multiples of standard parts."""
    whole, rest = divmod(exponent.num, exponent.den)
    for poly, below in ((whole, scope.forms.one), (rest, exponent.bottom)):
        for monomial, coefficient in terms_of(poly):
            yield scope.forms.monomial(monomial) / below, coefficient


def _raise(scope: Scope, base: Ratio, exponent: Ratio) -> Ratio:
    """An irreducible `base` that is positive, or else an `exponent` that is whole."""
    forms = scope.forms
    if (atom := forms.as_atom(base)) is not None:
        info = forms.info[atom]
        if info.kind == "turn":
            angle = info.argument or scope.normal(sp.pi) / forms.hints.half_turn
            return turn(scope, angle * exponent)
        if info.kind == "power" and info.argument is not None:
            if info.base is None:
                return exp(scope, info.argument * exponent)
            if scope.is_whole(exponent) or signs(scope, info.base) == POSITIVE:
                return _raise(scope, info.base, info.argument * exponent)
    result = forms.one
    for part, number in _parts(scope, exponent):
        if part == 1:
            result *= _integer_power(scope, base, int(number.floor()))
            number -= number.floor()
        if number:
            result *= _atom(scope, base, part, number)
    return result


def _atom(scope: Scope, base: Ratio | None, part: Ratio, number: fmpq) -> Ratio:
    forms = scope.forms
    below = sp.E if base is None else forms.expression(base)
    grain = _grain(scope, (below, forms.expression(part)), number)
    step = part / grain
    above = forms.expression(step)
    if base is not None and part == 1 and below in (2, 3, 5) and forms.hints.half_turn > 2:
        if grain == 2:
            return _prime_root(scope, int(below))
    expr = sp.exp(above, evaluate=False) if base is None else sp.Pow(below, above, evaluate=False)
    is_new = expr not in forms.places
    positive = base is None or base.constant is not None
    atom = forms.add(expr, "power", base=base, argument=step, positive=positive)
    if is_new and part == 1 and base is not None:
        forms.relations.append((atom**grain - base).num)
    if grain > 1 and base is not None and not positive and not scope.is_whole(step):
        assume_positive(scope, base, _NOT_POSITIVE)
    return atom ** _degree(number * grain)


def _degree(number: fmpq) -> int:
    if abs(number) > _MAX_DEGREE:
        raise Undecided("an exponent is too large")
    return int(number.p)


def _grain(scope: Scope, key: Any, number: fmpq) -> int:
    """The denominator common to all multiples of one part, so that b^(1/2) squared is b."""
    grains = scope.forms.hints.grains
    grain = math.lcm(grains.get(key, 1), int(number.q))
    if grain > _MAX_GRAIN:
        return _too_fine()
    if grains.setdefault(key, grain) != grain:
        grains[key] = grain
        raise Restart
    return grain


def _too_fine() -> int:
    raise Undecided(f"a fractional exponent has a denominator above {_MAX_GRAIN:,}")


def _integer_power(scope: Scope, base: Ratio, count: int) -> Ratio:
    """A huge power in a positional system: b^127, b^(127^2) and so on are atoms."""
    forms = scope.forms
    if _is_small(base, count):
        return base**count
    if count < 0:
        return _integer_power(scope, base, -count) ** -1
    is_number = base.constant is not None
    radix = _NUMBER_RADIX if is_number else _RADIX
    result, step, place = forms.one, base, 1
    while True:
        count, digit = divmod(count, radix)
        result *= step**digit
        if not count:
            return result
        place *= radix
        expr = sp.Pow(Held(forms.expression(base)), place)
        is_new = expr not in forms.places
        larger = forms.add(
            expr, "power", base=base, argument=forms.number(place), positive=is_number
        )
        if is_new and not is_number and len(base.atoms) <= 2:
            forms.relations.append((step**radix - larger).num)
        step = larger


def exp(scope: Scope, exponent: Ratio) -> Ratio:
    forms = scope.forms
    result = forms.one
    for part, number in _parts(scope, exponent):
        logs = [atom for atom in part.atoms if forms.info[atom].kind == "log"]
        rest = part / forms.generator(logs[0]) if len(logs) == 1 else part
        if len(logs) == 1 and logs[0] not in rest.atoms:
            base = forms.info[logs[0]].argument
            assert base is not None
            result *= _raise(scope, base, rest * number)
        else:
            result *= _atom(scope, None, part, number)
    return result


def log(scope: Scope, value: Ratio) -> Ratio:
    forms = scope.forms
    if forms.is_zero(value):
        raise Undefined(_NOT_POSITIVE)
    result = forms.zero
    for factor, count in positive_factors(scope, value):
        atom = forms.as_atom(factor)
        info = forms.info[atom] if atom is not None else None
        if info and info.kind == "power" and info.argument is not None:
            if info.base is None:
                result += info.argument * count
                continue
            if signs(scope, info.base) == POSITIVE:
                result += info.argument * log(scope, info.base) * count
                continue
        expr = sp.log(forms.expression(factor), evaluate=False)
        result += forms.add(expr, "log", argument=factor) * count
    return result


def turn(scope: Scope, angle: Ratio) -> Ratio:
    """exp(i angle)."""
    forms = scope.forms
    result = forms.one
    for part, number in _parts(scope, angle):
        if sp.pi in forms.places and scope.is_whole(multiple := part / scope.normal(sp.pi)):
            result *= half_turns(scope, multiple * number)
        else:
            grain = _grain(scope, ("turn", forms.expression(part)), number)
            step = part / grain
            expr = sp.exp(sp.I * forms.expression(step), evaluate=False)
            result *= forms.add(expr, "turn", argument=step) ** _degree(number * grain)
    return result


def half_turns(scope: Scope, multiple: Ratio) -> Ratio:
    """exp(i pi multiple), where each monomial of `multiple` is whole."""
    forms = scope.forms
    result = forms.one
    for part, number in _parts(scope, multiple):
        order = math.lcm(forms.hints.half_turn, int(number.q))
        if order != forms.hints.half_turn:
            forms.hints.half_turn = order if order <= _MAX_GRAIN else _too_fine()
            raise Restart
        count = int((number * order).p) % (2 * order)
        if count == 0 or (part == 1 and count == order):
            result *= -1 if count else 1
            continue
        step = None if part == 1 else part * scope.normal(sp.pi) / order
        expr = sp.exp(sp.I * sp.pi * forms.expression(part) / order, evaluate=False)
        is_new = expr not in forms.places
        atom = forms.add(expr, "turn", argument=step)
        if is_new and part == 1:
            cyclotomic = fmpz_poly.cyclotomic(2 * order).coeffs()
            forms.relations.append(sum(c * atom.num**k for k, c in enumerate(cyclotomic) if c))
        elif is_new:
            forms.relations.append(atom.num ** (2 * order) - 1)
        result *= atom ** (count if count <= order else count - 2 * order)
    return result


def cosine(scope: Scope, angle: Ratio) -> Ratio:
    forward = turn(scope, angle)
    return (forward + forward**-1) / 2


def sine(scope: Scope, angle: Ratio) -> Ratio:
    forward = turn(scope, angle)
    return (forward - forward**-1) / (half_turns(scope, scope.forms.number(fmpq(1, 2))) * 2)


def _prime_root(scope: Scope, prime: int) -> Ratio:
    """SymPy writes cos(pi/6) as sqrt(3)/2, so roots must meet the roots of unity."""
    pi = scope.normal(sp.pi)
    if prime == 5:
        return cosine(scope, pi / 5) * 4 - 1
    return cosine(scope, pi / (4 if prime == 2 else 6)) * 2


def _root_as_cosine(scope: Scope, base: Ratio, exponent: Ratio) -> Ratio | None:
    """A nested root such as sin(2 pi/5). Floats suggest the angle; squaring checks it."""
    forms = scope.forms
    doubled = (exponent * 2).integer
    if doubled is None or forms.free(base) or not forms.has(base, "turn"):
        return None
    if forms.has(base, "sequence") or not 0 < (size := complex(forms.expression(base)).real) < 1:
        return None
    angle = Fraction(math.acos(math.sqrt(size)) / math.pi).limit_denominator(240)
    if not 0 < angle < Fraction(1, 2) or abs(math.cos(angle * math.pi) ** 2 - size) > 1e-12:
        return None
    root = cosine(scope, scope.normal(sp.pi) * fmpq(angle.numerator, angle.denominator))
    return root**doubled if forms.is_zero(root * root - base) else None
