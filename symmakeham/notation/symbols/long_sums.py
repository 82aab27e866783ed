"""Sums of thousands of powers of one base, as a list of payments gives.

SymPy's constructors would ask of each term what they asked of the one before, and take
ten times as long to make the same expression.
"""

from collections.abc import Iterable
from functools import cmp_to_key

import sympy as sp

LONG_SUM = 100  # terms

Powers = list[tuple[sp.Expr, sp.Expr]]  # each term's coefficient and exponent


def as_powers(expr: sp.Expr) -> tuple[sp.Expr, Powers] | None:
    """The base and the terms of a sum of fractions times powers, or None for any other sum."""
    bases, powers = set(), []
    for term in expr.args:
        coefficient, rest = term.as_coeff_Mul()
        base, exponent = (rest, sp.S.Zero) if rest is sp.S.One else rest.as_base_exp()
        if exponent is not sp.S.Zero:
            bases.add(base)
        powers.append((coefficient, exponent))
    return (bases.pop(), powers) if len(bases) == 1 and are_fractions(powers) else None


def are_fractions(powers: Powers) -> bool:
    return all(coefficient.is_Rational and exponent.is_Rational for coefficient, exponent in powers)


def sum_of_powers(base: sp.Expr, powers: Iterable[tuple[sp.Expr, sp.Expr]]) -> sp.Expr:
    """What `Add` would give. `base` is a function or a sum, and holds a name."""
    collected: dict[sp.Expr, sp.Expr] = {}
    for coefficient, exponent in powers:
        earlier = collected.get(exponent)
        collected[exponent] = coefficient if earlier is None else earlier + coefficient
    # These two may be multiplied out, which is left to SymPy.
    first = collected.pop(sp.S.Zero, 0) + collected.pop(sp.S.One, 0) * base
    number, others = first.as_coeff_add()
    terms = [_term(each, base, exponent) for exponent, each in collected.items() if each]
    terms = sorted([*others, *terms], key=cmp_to_key(sp.Basic.compare))
    return sp.Add._from_args([number, *terms] if number else terms, is_commutative=True)


def _term(coefficient: sp.Expr, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    raised = sp.Expr.__new__(sp.Pow, base, exponent)
    raised.is_commutative = True
    if coefficient is sp.S.One:
        return raised
    return sp.Mul._from_args((coefficient, raised), is_commutative=True)
