"""Sums and integrals of p(t) z^t times sines and cosines, by undetermined coefficients.

A wave is the real part of c(t) exp(i theta t). Its antidifference is that of q(t) exp(i theta t),
where q(t) - q(t - 1)/w = c(t) with w = z exp(i theta); its antiderivative has q' + q log(w) = c.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import comb

from flint import fmpq

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules.calculus import derived
from symmakeham.proof.checker.terms import Term, abstract, node, nonzero
from symmakeham.proof.detours import Split
from symmakeham.proof.search import facts
from symmakeham.proof.search.polynomials import is_zero
from symmakeham.proof.search.scope import Scope

Frequency = tuple[int, ...]  # how many times each standard angle is taken
_HALF = fmpq(1, 2)


@dataclass(frozen=True)
class _Complex:
    real: Ratio
    imaginary: Ratio

    def __add__(self, other: _Complex) -> _Complex:
        return _Complex(self.real + other.real, self.imaginary + other.imaginary)

    def scaled(self, factor: Ratio | int | fmpq) -> _Complex:
        return _Complex(self.real * factor, self.imaginary * factor)

    def times(self, other: _Complex, scope: Scope) -> _Complex:
        if is_zero(other.imaginary):
            return _Complex(*(scope.reduced(x * other.real) for x in (self.real, self.imaginary)))
        real = self.real * other.real - self.imaginary * other.imaginary
        imaginary = self.real * other.imaginary + self.imaginary * other.real
        return _Complex(scope.reduced(real), scope.reduced(imaginary))


def may_divide(block: Scope, divisor: Ratio) -> bool:
    """Whether the proof may divide by this. If that depends on the case, the case is split."""
    algebra = block.algebra
    for factor, count in algebra.factor(divisor)[1]:
        relation = nonzero(algebra.term(factor))
        found = True if count < 0 else facts.holds(block, relation)
        if found is None and not block.is_sketch and not block.work.hints.avoids_division:
            block.work.noticed.add("avoids_division")
            raise Split(_simplest(block, factor) or relation)
        if not found:
            return False
    return not is_zero(divisor)


def _simplest(block: Scope, factor: Ratio) -> Term | None:
    """b^x is 1 only where b is, or x is 0, and those are cases that can be solved."""
    atom = block.algebra.as_atom(factor + 1)
    if atom is None or atom.op != "pow":
        return None
    options = nonzero(atom.args[0] - 1), nonzero(atom.args[1])
    return next((each for each in options if facts.holds(block, each) is None), None)


def closed(
    block: Scope,
    sketch: Scope,
    index: Term,
    geometric: Ratio,
    waves: list[tuple[Ratio, Ratio]],
    is_integral: bool,
) -> list[Ratio] | None:
    """Of `geometric` times the sum of wave times polynomial. None if that may divide by zero."""
    algebra = block.algebra
    t = algebra.atom(index)
    if is_integral:
        slope = derived(abstract(algebra.term(geometric), index))(index)
        growth = sketch.normal(slope) / geometric
    else:
        growth = sketch.at(geometric, index, t - 1) / geometric
    angles = list(dict.fromkeys(x.args[0] for wave, _ in waves for x in algebra.atoms_of(wave)))
    parts = []
    for frequency, amplitude in _spectrum(block, waves, angles).items():
        angle = algebra.sum(sketch.normal(x) * k for x, k in zip(angles, frequency, strict=True))
        if is_integral:
            step = _Complex(growth, angle / t)
        else:
            step = _turned(sketch, -angle / t).scaled(growth)
        wanted = _coefficients(block, amplitude, index)
        found = _solved(block, sketch, wanted, step, is_integral)
        if found is None:
            return None
        turned = _turned(sketch, angle)
        for power, each in enumerate(found):
            for size, wave in ((each.real, turned.real), (-each.imaginary, turned.imaginary)):
                if not (is_zero(size) or is_zero(wave)):
                    parts.append(size * (wave * geometric * t**power))
    return parts


def _turned(sketch: Scope, angle: Ratio) -> _Complex:
    algebra = sketch.algebra
    if is_zero(angle):
        return _Complex(algebra.one, algebra.zero)
    return _Complex(*(sketch.normal(node(op, algebra.term(angle))) for op in ("cos", "sin")))


def _spectrum(
    block: Scope, waves: list[tuple[Ratio, Ratio]], angles: list[Term]
) -> dict[Frequency, _Complex]:
    """The sum of the waves as the real part of the sum of amplitude times exp(i frequency)."""
    algebra, level = block.algebra, (0,) * len(angles)
    nothing = _Complex(algebra.zero, algebra.zero)
    total: dict[Frequency, _Complex] = {}
    for wave, weight in waves:
        [(monomial, _)] = algebra.monomials(wave)
        found = {level: (fmpq(1), fmpq(0))}
        for atom in (atom for atom, count in monomial for _ in range(count)):
            found = _by_euler(found, atom.op, angles.index(atom.args[0]))
        for frequency, (real, imaginary) in found.items():
            if frequency >= level:  # each of the others is the conjugate of one of these
                size = weight if frequency == level else weight * 2
                part = _Complex(size * real, size * imaginary)
                total[frequency] = total.get(frequency, nothing) + part
    return total


def _by_euler(
    spectrum: dict[Frequency, tuple[fmpq, fmpq]], op: str, place: int
) -> dict[Frequency, tuple[fmpq, fmpq]]:
    result: dict[Frequency, tuple[fmpq, fmpq]] = {}
    for frequency, (real, imaginary) in spectrum.items():
        for step in (1, -1):
            moved = (*frequency[:place], frequency[place] + step, *frequency[place + 1 :])
            x, y = (real, imaginary) if op == "cos" else (imaginary * step, -real * step)
            before = result.get(moved, (fmpq(0), fmpq(0)))
            result[moved] = before[0] + x * _HALF, before[1] + y * _HALF
    return result


def _coefficients(block: Scope, poly: _Complex, index: Term) -> list[_Complex]:
    algebra = block.algebra
    real, imaginary = (algebra.coefficients(x, index) for x in (poly.real, poly.imaginary))
    size = max(len(real), len(imaginary))
    padded = (each + [algebra.zero] * (size - len(each)) for each in (real, imaginary))
    return [_Complex(*pair) for pair in zip(*padded, strict=True)]


def _solved(
    block: Scope, sketch: Scope, wanted: list[_Complex], step: _Complex, is_integral: bool
) -> list[_Complex] | None:
    """The coefficients of q, from the highest down."""
    algebra = block.algebra
    nothing = _Complex(algebra.zero, algebra.zero)
    divisor = step if is_integral else _Complex(-step.real + 1, -step.imaginary)
    is_real = is_zero(divisor.imaginary)
    size = sketch.reduced(divisor.real if is_real else divisor.real**2 + divisor.imaginary**2)
    is_level = is_zero(size)
    if not wanted:
        return []
    if not is_level:
        if not may_divide(block, size):
            return None
        conjugate = _Complex(algebra.one if is_real else divisor.real, -divisor.imaginary)
        inverse = conjugate.scaled(size**-1)
    found = [nothing] * (len(wanted) + (1 if is_level else 0))
    for k in reversed(range(len(wanted))):
        carried = nothing
        for j in range(k + 2 if is_level else k + 1, len(found)):
            if not is_integral:
                carried += found[j].scaled(comb(j, k) * (-1) ** (j - k))
            elif j == k + 1:
                carried += found[j].scaled(-j)
        if is_level:
            found[k + 1] = (wanted[k] + carried).scaled(fmpq(1, k + 1))
        else:
            carried = carried if is_integral else carried.times(step, sketch)
            found[k] = (wanted[k] + carried).times(inverse, sketch)
    return found
