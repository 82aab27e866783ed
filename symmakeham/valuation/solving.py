"""Solving formulas backwards for their unknowns: payments, steps, terms or rates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import overload

import sympy as sp

from symmakeham.budget import within
from symmakeham.errors import InputError
from symmakeham.formula.assignment import entries_of
from symmakeham.formula.formula import Formula
from symmakeham.formula.quantity import SECONDS
from symmakeham.notation.kinds import (
    AmountsLike,
    ExprLike,
    NameLike,
)
from symmakeham.notation.parsing.reading import declared, is_list, name_of, read
from symmakeham.valuation.solution import Solution
from symmakeham.valuation.systems import Solutions, solve_system


@overload
def solve(formula: Formula, equals: ExprLike = 0, unknown: NameLike | None = None) -> Solution: ...


@overload
def solve(
    formula: Sequence[Formula],
    equals: ExprLike | AmountsLike = 0,
    unknown: NameLike | Sequence[NameLike] | None = None,
) -> Solutions: ...


def solve(
    formula: Formula | Sequence[Formula],
    equals: ExprLike | AmountsLike = 0,
    unknown: NameLike | Sequence[NameLike] | None = None,
) -> Solution | Solutions:
    """The values of `unknown` at which `formula` equals `equals`.

    formula: a Formula, which gives a Solution; or a list, which gives one for each unknown by name.
    equals: the target, in the formula's own unit; or a list, with one for each formula.
    unknown: a name, or a list with one for each formula. It may be left out if no other is left.

    With numbers for all else, a problem with no solution raises NoSolutionError, with the reason.

    >>> import symmakeham as sm
    >>> float(sm.solve(sm.present_value(sm.CashFlow(121, 2)), 210))
    0.1
    >>> assets = sm.CashFlow.from_payments(["x", 0, "y"])
    >>> both = [sm.present_value(assets, "10%"), sm.duration(assets, "10%")]
    >>> float(sm.solve(both, [200, 2], ["x", "y"])["y"])
    133.1
    """
    if is_list(formula):
        return _solve_several(entries_of(formula), equals, unknown)
    if not isinstance(formula, Formula):
        raise InputError("solve takes a Formula, such as present_value(flow, rate).")
    target = read(equals, "The target")
    names = sorted({*formula.parameters, *map(str, target.free_symbols)})
    if unknown is None and len(names) == 1:
        unknown = names[0]
    name = None if unknown is None else name_of(unknown)
    if name not in names:
        raise InputError(
            f"Name the unknown, as unknown=..., one of: {', '.join(names) or 'none is left'}."
        )
    plan = replace(formula.plan, domain=formula.domain | declared(equals))
    return _solve_one(
        Formula(formula.label.name, formula.description, plan), target, sp.Symbol(name)
    )


def _solve_one(formula: Formula, target: sp.Expr, x: sp.Symbol) -> Solution:
    powers = formula.definition.atoms(sp.Pow)
    if any(part.base == 1 + x and not part.exp.is_number for part in powers):
        domain = formula.domain.requiring(sp.Gt(x, -1, evaluate=False))  # it is a rate of growth
        formula = Formula(
            formula.label.name, formula.description, replace(formula.plan, domain=domain)
        )
    solution = Solution(formula, target, x)
    if solution.is_numeric:
        _ = solution.values  # so that this call is the one to say that there is none
    return solution


def _solve_several(given: list[object], equals: object, unknown: object) -> Solutions:
    formulas = [each for each in given if isinstance(each, Formula)]
    if not formulas or len(formulas) < len(given):
        raise InputError("Give a list of Formulas, such as [present_value(flow), duration(flow)].")
    targets = entries_of(equals) if is_list(equals) else [equals] * len(formulas)
    if len(targets) != len(formulas):
        raise InputError(f"There are {len(formulas)} formulas, but {len(targets)} targets.")
    gaps = [formula - target for formula, target in zip(formulas, targets, strict=True)]
    names = sorted({name for gap in gaps for name in gap.parameters})
    wanted = names if unknown is None else list(map(name_of, entries_of(unknown)))
    if len(set(wanted)) != len(gaps) or len(wanted) != len(gaps) or not set(wanted) <= set(names):
        raise InputError(
            f"Name {len(gaps)} different unknowns, one for each equation, from: {', '.join(names)}."
        )
    unknowns = list(map(sp.Symbol, wanted))
    return within(SECONDS, lambda: solve_system(gaps, unknowns, _solve_one), "Solving")
