"""From the definitions of formulas to programs.

Each sum is first computed from its moments, with an estimate of how much cancelled on the way.
The quick program reports where too much did. The careful program then adds those sums term by
term, as it does the sums that have no closed form.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce

import sympy as sp

from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.pieces import smooth
from symmakeham.algebra.summation import OPERATORS
from symmakeham.notation.actuarial import discount_factor
from symmakeham.notation.domain import Domain
from symmakeham.notation.nodes import SWITCHES, outermost, unnest
from symmakeham.numeric.angles import Angle
from symmakeham.numeric.arithmetic import Arithmetic, Scaled
from symmakeham.numeric.forms import Moment, Stream, moment_form, prepared
from symmakeham.numeric.moments import Moments, moments
from symmakeham.numeric.program import Program, Value

MAX_TERMS = 1_000_000
_CANCELLATION = 64  # the moments may exceed their sum this many times
_UNDERFLOW = 1e-280
_NEGLIGIBLE = 1e-21
_ALL_ZERO = 20_000  # an endless series whose first so many terms are 0 is taken to be 0


def _tanh_sinh() -> tuple[tuple[float, ...], tuple[float, ...]]:
    """A rule for 0..1 that bears a singularity at an end, such as that of sqrt(t)."""
    places = [k / 8 for k in range(-26, 27)]
    nodes = [1 / (1 + math.exp(-math.pi * math.sinh(s))) for s in places]
    weights = [
        math.pi * math.cosh(s) / 32 / math.cosh(math.pi / 2 * math.sinh(s)) ** 2 for s in places
    ]
    return tuple(nodes), tuple(weights)


_NODES, _WEIGHTS = _tanh_sinh()


def _cannot_be_negative(expr: sp.Expr, order: Order) -> bool:
    """Whether it is built from positive parts alone, with no subtraction."""
    if isinstance(expr, Moment):
        return bool(expr.args[0].args[1] == 0)  # the stream has no wave
    if expr.is_Pow:
        return isinstance(expr.base, discount_factor)
    if expr.is_Add or expr.is_Mul:
        return all(_cannot_be_negative(part, order) for part in expr.args)
    return bool(expr.is_Number and expr > 0 or expr in order.domain.counts)


@dataclass
class Lowering:
    """Holds what the programs for one set of formulas have in common."""

    definitions: Sequence[sp.Expr]
    domain: Domain
    forms: dict[tuple[sp.Expr, bool], sp.Expr | None] = field(default_factory=dict)
    degrees: dict[sp.Expr, int] = field(default_factory=dict)
    is_sound: list[Value] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.definitions = [prepared(each) for each in self.definitions]
        self.order = Order(self.domain, assuming=False)
        for definition in self.definitions:
            for node in outermost(definition, *OPERATORS):
                self.form(node, self.order, careful=False)
                self.form(node, self.order, careful=True)

    def form(self, node: sp.Expr, order: Order, careful: bool) -> sp.Expr | None:
        key = (node, careful)
        if key not in self.forms:
            # The careful program takes a count of 0 too, which a derivation leaves out.
            counts = order.domain.counts
            wider = Order(
                order.domain.with_integers(*counts), False, (*order.facts, *counts), order.indices
            )
            periods = {
                s for step in node.atoms(sp.floor, sp.ceiling, sp.Mod) for s in step.free_symbols
            }
            is_widened = careful and not periods & counts
            self.forms[key] = found = moment_form(node, wider if is_widened else order)
            for moment in found.atoms(Moment) if found is not None else ():
                stream, degree, _ = moment.args
                self.degrees[stream] = max(self.degrees.get(stream, 0), int(degree))
        return self.forms[key]

    def quick(self, program: Program, names: dict[sp.Symbol, Value]) -> tuple[list[Value], Value]:
        """The outputs, and whether they can be trusted."""
        arithmetic = Arithmetic(program, names, self.order, False, self.special)
        self.is_sound = [self.is_valid(arithmetic)]
        outputs = [arithmetic.value(each) for each in self.definitions]
        if not all(isinstance(each, OPERATORS) for each in self.definitions):
            self.is_sound.append(abs(reduce(Value.__add__, outputs)) < math.inf)
        compared = {
            s for d in self.definitions for part in d.atoms(*SWITCHES) for s in part.free_symbols
        }
        whole = self.domain.counts | self.domain.integers
        self.is_sound += [names[s].equals(names[s]) for s in names if s in compared - whole]
        return outputs, reduce(Value.__and__, self.is_sound)

    def careful(self, program: Program, names: dict[sp.Symbol, Value]) -> list[Value]:
        arithmetic = Arithmetic(program, names, self.order, True, self.special)
        finite = (abs(value) < math.inf for value in names.values())
        valid = reduce(Value.__and__, finite, self.is_valid(arithmetic)).named("valid")

        def outputs() -> list[Value]:
            values = map(arithmetic.value, self.definitions)
            return [(abs(value) < math.inf).choose(value, math.nan) for value in values]

        return program.branch(valid, outputs, [math.nan] * len(self.definitions))

    def is_valid(self, arithmetic: Arithmetic) -> Value:
        names, domain = arithmetic.names, self.domain
        checks = [
            arithmetic.holds(each) for each in domain.requires if each.free_symbols <= names.keys()
        ]
        for symbol, value in names.items():
            if symbol in domain.counts | domain.integers:
                least = int(not arithmetic.careful)
                bounded = value.max(least) if symbol in domain.counts else value
                checks.append(bounded.then("floor").equals(value))
        return reduce(Value.__and__, checks, arithmetic.program.number(True))

    def special(self, arithmetic: Arithmetic, node: sp.Expr) -> Scaled:
        if isinstance(node, Moment):
            stream, degree, part = node.args
            value = self.moments(arithmetic, stream).values[degree]
            return arithmetic.plainly(value.im if part else value.re)
        if isinstance(node, sp.Integral):
            try:
                pieces = smooth(node, arithmetic.order)
            except NoClosedForm:
                pieces = node
            if pieces != node:
                return arithmetic.scaled(pieces)
        return self.summed(arithmetic, node)

    def force(self, arithmetic: Arithmetic, stream: Stream, signed: bool = False) -> Value:
        """-log|z|. Unless `signed`, a base that is not positive makes it NaN."""
        force = arithmetic.program.number(0)
        for base, slope in stream.args[0]:
            log = arithmetic.logarithm(base)
            if signed:
                log = log.equals(log).choose(
                    log, abs(arithmetic.value(base)).max(1e-300).then("log")
                )
            force = force - arithmetic.value(slope) * log
        return force.named("force")

    def moments(self, arithmetic: Arithmetic, stream: Stream) -> Moments:
        known, key = (
            arithmetic.program.known,
            (stream, self.degrees[stream], *map(id, arithmetic.names.values())),
        )
        if key not in known:
            _, frequency, count, continuous = stream.args
            turn = arithmetic.angle(frequency)
            if continuous:
                turn = Angle(arithmetic.program.number(0), arithmetic.value(frequency))
            length = None if count.has(sp.oo) else arithmetic.value(count)
            known[key] = moments(
                self.force(arithmetic, stream), turn, length, self.degrees[stream], bool(continuous)
            )
        return known[key]

    def summed(self, arithmetic: Arithmetic, node: sp.Expr) -> Scaled:
        program = arithmetic.program
        is_product = isinstance(node, sp.Product)
        form = None if is_product else self.form(node, arithmetic.order, arithmetic.careful)
        if form is None:
            self.is_sound.append(program.number(False))
            return (
                self.directly(arithmetic, node, None)
                if arithmetic.careful
                else arithmetic.plainly(math.nan)
            )
        value = arithmetic.value(form).named("total")
        streams = sorted(form.atoms(Stream), key=sp.default_sort_key)
        found = [self.moments(arithmetic, stream) for stream in streams]
        growth = reduce(Value.max, [each.growth for each in found] or [program.number(0)])
        size = self.magnitude(arithmetic, form)
        counts = [stream.args[2] for stream in streams]
        may_be_empty = (
            len(sp.Add.make_args(form)) == 1 and len(counts) == 1 and counts[0].has(sp.Min, sp.Max)
        )
        least = arithmetic.value(counts[0]) * _UNDERFLOW if may_be_empty else _UNDERFLOW
        if size is None:
            size = value if _cannot_be_negative(form, arithmetic.order) else abs(value)
            sound = (size >= least) & (size < math.inf)
        else:
            share = (growth + 4) * (0.25 / _CANCELLATION)  # rounding grows with the terms
            sound = abs(value) - size * share >= least
        sound = reduce(Value.__and__, (each.reliable for each in found), sound)
        endless = [stream for stream in streams if stream.args[2].has(sp.oo)]
        forces = [self.force(arithmetic, stream, arithmetic.careful) for stream in endless]
        converges = reduce(Value.__and__, (force > 0 for force in forces), program.number(True))
        if not arithmetic.careful:
            self.is_sound.append(sound & converges)
            return arithmetic.plainly(value)

        def again() -> list[Value]:
            direct = self.directly(arithmetic, node, forces)
            failed = direct.mantissa.differs(direct.mantissa)
            return [failed.choose(value, direct.mantissa), failed.choose(0, direct.log)]

        usual = [converges.choose(value, math.nan), 0]
        return Scaled(*program.branch((~sound & converges).named("cancelled"), again, usual))

    def magnitude(self, arithmetic: Arithmetic, expr: sp.Expr) -> Value | None:
        """What `expr` would be if nothing in it cancelled, or None if nothing can."""

        def size(part: sp.Expr) -> Value:
            found = self.magnitude(arithmetic, part)
            if found is not None:
                return found
            value = arithmetic.value(part)
            return value if _cannot_be_negative(part, arithmetic.order) else abs(value)

        if isinstance(expr, Moment):
            stream, degree, _ = expr.args
            value = self.moments(arithmetic, stream).values[degree]
            return None if value.im.is_number(0) else abs(value.re) + abs(value.im)
        if expr.is_Add and not _cannot_be_negative(expr, arithmetic.order):
            is_exact = arithmetic.order.domain.is_whole(expr) or (
                len(expr.args) == 2
                and (
                    all(each.as_coeff_Mul()[1].is_Atom for each in expr.args)
                    or arithmetic.may_cancel_exactly(*map(arithmetic.scaled, expr.args))
                )
            )
            return None if is_exact else reduce(Value.__add__, map(size, expr.args))
        if expr.is_Mul and any(self.magnitude(arithmetic, part) is not None for part in expr.args):
            return reduce(Value.__mul__, map(size, expr.args))
        if (
            expr.is_Pow
            and expr.exp.is_Integer
            and self.magnitude(arithmetic, expr.base) is not None
        ):
            return abs(arithmetic.value(expr) / arithmetic.value(expr.base)) * size(expr.base)
        if isinstance(expr, sp.Piecewise) and expr.has(Moment):
            sizes = arithmetic.program.number(0)
            for value, when in reversed(expr.args):
                sizes = arithmetic.holds(when).choose(size(value), sizes)
            return sizes
        return None

    def directly(self, arithmetic: Arithmetic, node: sp.Expr, forces: list[Value] | None) -> Scaled:
        """Term by term; NaN if that would take more than `MAX_TERMS` terms."""
        program = arithmetic.program
        body, index, low, high = unnest(node)
        is_integral = isinstance(node, sp.Integral)
        order = arithmetic.order.within(index, low, high, not is_integral)
        first = arithmetic.value(low)
        is_endless = high == sp.oo
        length = (
            program.number(MAX_TERMS)
            if is_endless
            else arithmetic.value(high - low + int(not is_integral))
        )
        panels = -(-abs(length)).then("floor")
        count = panels * len(_NODES) if is_integral else length
        feasible = program.number(True) if is_endless else count <= MAX_TERMS
        if forces:
            feasible = reduce(Value.min, forces) > 50 / MAX_TERMS

        def term(k: Value) -> Scaled:
            if not is_integral:
                return arithmetic.inside(index, (first - 1 + k).named(index.name), order).scaled(
                    body
                )
            panel = ((k - 1) / len(_NODES)).then("floor")
            place, width = k - 1 - panel * len(_NODES), length / panels
            date = first + (panel + program.apply("lookup", place, data=_NODES)) * width
            found = arithmetic.inside(index, date.named(index.name), order).scaled(body)
            return Scaled(
                found.mantissa * width * program.apply("lookup", place, data=_WEIGHTS), found.log
            )

        def multiply(k: Value, state: list[Value]) -> tuple[list[Value], bool]:
            factor = term(k)
            size = abs(factor.mantissa)
            sign = size.equals(0).choose(0, factor.mantissa / size)
            return [
                state[0] * sign,
                state[1] + factor.log + size.equals(0).choose(0, size.then("log")),
            ], False

        def add(k: Value, state: list[Value]) -> tuple[list[Value], Value | bool]:
            total, top, largest, _ = state  # the sum so far is total exp(top)
            found = term(k)
            is_zero = found.mantissa.equals(0)
            rises = (found.log > top) & ~is_zero
            shrink = (-abs(found.log - top)).then("exp")
            total = rises.choose(total * shrink + found.mantissa, total + found.mantissa * shrink)
            following = [total, rises.choose(found.log, top), largest.max(abs(found.mantissa))]
            if not is_endless:
                return [*following, state[3]], False
            # Later terms are bounded by the discount times the largest payment so far.
            done = (
                (found.log < top)
                & (shrink * following[2] * k < abs(total) * _NEGLIGIBLE)
                & ~is_zero
            )
            done |= following[2].equals(0) & (k > _ALL_ZERO)
            return [*following, done.choose(0, math.nan)], done | total.differs(total)

        count = feasible.choose(count.min(MAX_TERMS), 0)
        if isinstance(node, sp.Product):
            sign, log = program.loop(count, [1, 0], multiply)
            return Scaled(feasible.choose(sign, math.nan), log)
        total, top, _, unfinished = program.loop(count, [0, -1e300, 0, 0], add)
        total = feasible.choose(total.named("total") + unfinished, math.nan)
        return Scaled(total, total.equals(0).choose(0, top.named("scale")))
