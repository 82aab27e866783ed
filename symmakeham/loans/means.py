"""Magni's means: the rate of a portfolio from the rates of its assets in each period."""

from collections.abc import Sequence
from itertools import product
from typing import Literal, NamedTuple, TypeAlias

import sympy as sp

from symmakeham.algebra.symbols import is_zero
from symmakeham.algebra.tidy import tidy
from symmakeham.render.tables import Table

Mean: TypeAlias = Literal["arithmetic", "harmonic"]
Grouping: TypeAlias = Literal["asset", "period"]
MEANS: tuple[Mean, ...] = ("arithmetic", "harmonic")
GROUPINGS: tuple[Grouping, ...] = ("asset", "period")
RATES = ("AIR", "AVR", "spread")
DIGITS = 6  # in a table: a rate to a hundredth of a basis point


class Cell(NamedTuple):
    """Present values for one asset in one period, or for several together."""

    capital: sp.Expr
    interest: sp.Expr
    foregone: sp.Expr  # the interest at the valuation rate

    def earned(self, rate: str) -> sp.Expr:
        """The amount that one of the RATES measures against the capital."""
        if rate == "spread":
            return self.interest - self.foregone
        return self.interest if rate == "AIR" else self.foregone


class Part(NamedTuple):
    """A rate, and the capital that it is earned on."""

    rate: sp.Expr
    capital: sp.Expr


Grid: TypeAlias = Sequence[Sequence[Cell]]  # by asset, and then by period


def pooled(cells: Sequence[Cell]) -> Cell:
    return Cell(*(sp.Add(*amounts) for amounts in zip(*cells, strict=True)))


def rate_of(cell: Cell, rate: str) -> sp.Expr | None:
    return _rate(_mean("arithmetic", [_part(cell, rate)]))


def twelve_means(grid: Grid) -> Table:
    columns = list(product(MEANS, GROUPINGS))
    rows = []
    for rate in RATES:
        parts = {
            grouping: [_part(pooled(group), rate) for group in _groups(grid, grouping, rate)]
            for grouping in GROUPINGS
        }
        rows.append([rate, *(_rate(_mean(kind, parts[grouping])) for kind, grouping in columns)])
    headings = [f"{kind} by {grouping}" for kind, grouping in columns]
    return Table(["rate", *headings], rows, digits=DIGITS)


def eight_routes(grid: Grid) -> Table:
    rows = []
    for grouping, inner, outer in product(GROUPINGS, MEANS, MEANS):
        rates = []
        for rate in RATES:
            groups = _groups(grid, grouping, rate)
            within = [_mean(inner, [_part(cell, rate) for cell in group]) for group in groups]
            rates.append(_rate(_mean(outer, within)))
        rows.append([f"each {grouping}", inner, outer, *rates])
    return Table(["first within", "by the mean", "then across", *RATES], rows, digits=DIGITS)


def _groups(grid: Grid, grouping: Grouping, rate: str) -> list[list[Cell]]:
    """The cells of each asset or period, without those in which nothing is held or earned."""
    lines = grid if grouping == "asset" else list(zip(*grid, strict=True))
    groups = ([x for x in line if x.capital != 0 or x.earned(rate) != 0] for line in lines)
    return [group for group in groups if group]


def _part(cell: Cell, rate: str) -> Part | None:
    return None if is_zero(cell.capital) else Part(cell.earned(rate) / cell.capital, cell.capital)


def _rate(part: Part | None) -> sp.Expr | None:
    return None if part is None else part.rate


def _mean(kind: Mean, parts: Sequence[Part | None]) -> Part | None:
    """Arithmetic in the capitals, or harmonic in the amounts earned; None if there is none."""
    earned, capitals = [], []
    for part in parts:
        if part is None or (kind == "harmonic" and is_zero(part.rate)):
            return None
        amount = part.rate * part.capital
        earned.append(amount)
        capitals.append(amount / part.rate if kind == "harmonic" else part.capital)
    capital = sp.Add(*capitals)
    return None if is_zero(capital) else Part(tidy(sp.Add(*earned) / capital), capital)
