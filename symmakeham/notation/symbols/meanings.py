"""The one home of each function: its value, its jumps, and its spelling in each language.

Evaluating, bounding, splitting into cases and generating code all read these tables. Their
formulas use only arithmetic, so they serve for SymPy expressions, balls and generated code alike.

>>> x = sp.Symbol("x")
>>> SWITCH[sp.Abs].gap(x), SWITCH[sp.Abs].cases(x)
(x, (-x, None, x))
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import acb

Operand = Any  # an expression, a number, a ball, an envelope or a value in a program


def _everywhere(z: acb) -> bool:
    return True


def _near_real_axis(z: acb) -> bool:
    return bool(abs(z.imag) < 1)


def _between_ones(z: acb) -> bool:
    return bool(abs(z.real) < 1)


@dataclass(frozen=True)
class Smooth:
    """`name` is Arb's and, if it `compiles`, also that in C and in Python's `math`.

    `is_off_cuts` says whether a complex ball is clear of its branch cuts.
    """

    name: str
    excel: str | None = None
    compiles: bool = False
    bound: int | None = None  # on its absolute value
    rises: bool = False  # everywhere
    is_off_cuts: Callable[[acb], bool] = _everywhere


@dataclass(frozen=True)
class Switch:
    """It takes one of three `cases`, as its `gap` is negative, zero or positive.

    A function with no jump has None for the middle case. `operation` is its name in a program.
    """

    gap: Callable[..., Operand]
    cases: Callable[..., tuple[Operand, Operand | None, Operand]]
    operation: str | None = None
    excel: str | None = None
    takes_many: bool = False  # then it is applied to two arguments at a time


@dataclass(frozen=True)
class Stair:
    """Its `value` is a formula in the floor of its `argument`, and in its own arguments."""

    argument: Callable[..., Operand]
    value: Callable[..., Operand]


SMOOTH: dict[type, Smooth] = {
    sp.exp: Smooth("exp", "EXP", compiles=True),
    sp.log: Smooth("log", "LN", compiles=True, is_off_cuts=lambda z: z.real > 0),
    sp.sin: Smooth("sin", "SIN", compiles=True, bound=1),
    sp.cos: Smooth("cos", "COS", compiles=True, bound=1),
    sp.tan: Smooth("tan", "TAN", compiles=True),
    sp.asin: Smooth("asin", "ASIN", compiles=True, bound=2, is_off_cuts=_between_ones),
    sp.acos: Smooth("acos", "ACOS", compiles=True, bound=4, is_off_cuts=_between_ones),
    sp.atan: Smooth(
        "atan", "ATAN", compiles=True, bound=2, rises=True, is_off_cuts=_near_real_axis
    ),
    sp.sinh: Smooth("sinh", "SINH"),
    sp.cosh: Smooth("cosh", "COSH"),
    sp.tanh: Smooth("tanh", "TANH", compiles=True, bound=1, rises=True),
    sp.asinh: Smooth("asinh", "ASINH", is_off_cuts=_near_real_axis),
    sp.acosh: Smooth("acosh", "ACOSH", is_off_cuts=lambda z: z.real > 1),
    sp.atanh: Smooth("atanh", "ATANH", is_off_cuts=_between_ones),
    sp.erf: Smooth("erf", bound=1, rises=True),
    sp.erfc: Smooth("erfc", bound=2),
    sp.loggamma: Smooth("lgamma", "GAMMALN", is_off_cuts=lambda z: z.real > 0),
    **{
        kind: Smooth(kind.__name__)
        for kind in (sp.cot, sp.sec, sp.csc, sp.coth, sp.sech, sp.csch, sp.gamma, sp.zeta)
    },
}

SWITCH: dict[type, Switch] = {
    sp.Min: Switch(operator.sub, lambda a, b: (a, None, b), "min", "MIN", takes_many=True),
    sp.Max: Switch(operator.sub, lambda a, b: (b, None, a), "max", "MAX", takes_many=True),
    sp.Abs: Switch(lambda x: x, lambda x: (-x, None, x), "abs", "ABS"),
    sp.sign: Switch(lambda x: x, lambda x: (-1, 0, 1), excel="SIGN"),
    sp.Heaviside: Switch(lambda x, middle: x, lambda x, middle: (0, middle, 1)),
    sp.KroneckerDelta: Switch(operator.sub, lambda a, b: (0, 1, 0)),
}

STAIR: dict[type, Stair] = {
    sp.floor: Stair(lambda x: x, lambda whole, x: whole),
    sp.ceiling: Stair(operator.neg, lambda whole, x: -whole),
    sp.Mod: Stair(operator.truediv, lambda whole, x, period: x - period * whole),
}

# The signs of lhs - rhs under which each relation holds.
SIGNS = {
    "==": frozenset({0}), "!=": frozenset({-1, 1}), ">": frozenset({1}),
    ">=": frozenset({0, 1}), "<": frozenset({-1}), "<=": frozenset({-1, 0}),
}  # fmt: skip

STEPS: tuple[type[sp.Basic], ...] = tuple(STAIR)
SWITCHES: tuple[type[sp.Basic], ...] = (sp.Rel, *SWITCH)


def sides(switch: sp.Basic) -> tuple[sp.Expr, list[sp.Basic | None]]:
    """The gap of a switch or a relation, and what it is where that is negative, 0 and positive."""
    if isinstance(switch, sp.Rel):
        truths = [sp.sympify(sign in SIGNS[switch.rel_op]) for sign in (-1, 0, 1)]
        return switch.lhs - switch.rhs, truths
    meaning = SWITCH[type(switch)]
    args, others = switch.args[:2], switch.args[2:]
    cases = [None if each is None else sp.sympify(each) for each in meaning.cases(*args)]
    if meaning.takes_many:
        cases = [
            None if each is None else switch.func(each, *others, evaluate=False) for each in cases
        ]
    return meaning.gap(*args), cases


def gaps(expr: sp.Basic) -> list[sp.Expr]:
    """Every expression in `expr` whose sign picks a case."""
    found = []
    for switch in sorted(expr.atoms(*SWITCHES), key=sp.default_sort_key):
        if isinstance(switch, (sp.Min, sp.Max)):
            args = switch.args
            found += [a - b for place, a in enumerate(args) for b in args[place + 1 :]]
        else:
            found.append(sides(switch)[0])
    return found
