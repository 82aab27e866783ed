"""Solving formulas backwards for their unknowns: payments, steps, terms or rates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symmakeham.budget import within
from symmakeham.errors import InputError
from symmakeham.formula.formula import Formula
from symmakeham.formula.quantity import SECONDS
from symmakeham.notation.parsing.reading import declared, is_list, name_of, read
from symmakeham.valuation.solution import Solution
from symmakeham.valuation.systems import Solutions, solve_system


def solve(formula: Formula | Sequence[Formula], equals: Any = 0, unknown: Any = None) -> Any:
    """The values of `unknown` at which `formula` equals `equals`, as a `Solution`.

    With numbers for all else, the unknown need not be named, and a problem with no solution
    raises `NoSolutionError`, which gives the reason. Given lists of formulas, targets and
    unknowns, it returns a `Solution` for each unknown, by name.

    >>> import symmakeham as sm
    >>> assets = sm.CashFlow.from_payments(["x", 0, "y"])
    >>> both = [sm.present_value(assets, "10%"), sm.duration(assets, "10%")]
    >>> float(solve(both, [200, 2], ["x", "y"])["y"])
    133.1
    """
    if is_list(formula):
        return _solve_several(list(formula), equals, unknown)  # type: ignore[arg-type]
    if not isinstance(formula, Formula):
        raise InputError("solve takes a Formula, such as present_value(flow, rate).")
    target = read(equals, "The target")
    names = sorted({*formula.parameters, *map(str, target.free_symbols)})
    name = names[0] if unknown is None and len(names) == 1 else unknown and name_of(unknown)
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
        _ = solution.values
    return solution


def _solve_several(formulas: list[Formula], equals: Any, unknown: Any) -> Solutions:
    if not formulas or not all(isinstance(each, Formula) for each in formulas):
        raise InputError("Give a list of Formulas, such as [present_value(flow), duration(flow)].")
    targets = list(equals) if is_list(equals) else [equals] * len(formulas)
    if len(targets) != len(formulas):
        raise InputError(f"There are {len(formulas)} formulas, but {len(targets)} targets.")
    gaps = [formula - target for formula, target in zip(formulas, targets, strict=True)]
    names = sorted({name for gap in gaps for name in gap.parameters})
    wanted = (
        names if unknown is None else list(map(name_of, unknown if is_list(unknown) else [unknown]))
    )
    if len(set(wanted)) != len(gaps) or len(wanted) != len(gaps) or not set(wanted) <= set(names):
        raise InputError(
            f"Name {len(gaps)} different unknowns, one for each equation, from: {', '.join(names)}."
        )
    unknowns = list(map(sp.Symbol, wanted))
    return within(SECONDS, lambda: solve_system(gaps, unknowns, _solve_one), "Solving")
