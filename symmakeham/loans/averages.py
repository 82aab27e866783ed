"""Magni's generalization of Makeham's formula, to varying rates and to portfolios."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.symbols import is_zero
from symmakeham.algebra.tidy import tidy
from symmakeham.errors import DomainError, InputError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.assets import Asset, valuation_of
from symmakeham.notation.parsing.reading import one_or_many
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import Terms, minus, named, plain, substitute, times
from symmakeham.render.tables import Table
from symmakeham.valuation.legs import ZERO
from symmakeham.valuation.measures import Valuation
from symmakeham.valuation.rates import Rate

Part = tuple[sp.Expr | None, sp.Expr | None]  # a rate, and the capital that it is earned on
_MEANS = ("arithmetic", "harmonic")


def average_rates(assets: Asset | Sequence[Asset], valuation_rates: Any) -> "AverageRates":
    """The average interest and valuation rates of one asset, or of a portfolio.

    `valuation_rates` is one rate, a list with one for each period, or a `Rate`.
    """
    assets = one_or_many(assets)
    if not assets or not all(isinstance(each, Asset) for each in assets):
        raise InputError("Give a list of assets, such as [Asset([-100, 60, 60], [0.1])].")
    found = AverageRates(assets, valuation_of(valuation_rates))
    found._require_capital()
    return found


class AverageRates:
    """Each quantity is a Formula, so with numbers `float` takes it."""

    def __init__(self, assets: list[Asset], rate: Rate) -> None:
        self._assets, self._rate = assets, rate
        self._domain = rate.domain
        for asset in assets:
            self._domain |= Valuation(asset, rate).domain
        self._outlay = sp.Add(*(asset.at(ZERO) for asset in assets))
        left = sp.Add(*(asset.at(asset.horizon) * rate.factor(asset.horizon) for asset in assets))
        self._capital = self._sum(lambda asset: asset.opening)
        self._interest = self._sum(lambda asset: asset.interest)
        self._repaid = self._sum(lambda asset: asset.repayment) + left
        self._foregone = self._sum(lambda asset: self._valuation_rate(asset) * asset.opening)
        self._value = self._sum(lambda asset: asset.repayment + asset.interest) + left

    @cached_property
    def _named(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        capital = named("C_all", self._capital)
        return (
            capital,
            named("AIR", self._interest / capital),
            named("AVR", self._foregone / capital),
        )

    def _valuation_rate(self, asset: Asset) -> sp.Expr:
        return self._rate.force_at(t) if asset.is_continuous else self._rate.in_period(t)

    def _sum(self, amount: Callable[[Asset], sp.Expr]) -> sp.Expr:
        return sp.Add(
            *(asset.leg(amount(asset)).total(self._rate.factor(t)) for asset in self._assets)
        )

    def _formula(
        self, label: str, name: str, definition: sp.Expr, *lead: tuple[sp.Expr, str]
    ) -> Formula:
        steps = (Step(definition, "definition"), *(Step(*each) for each in lead)) if lead else ()
        plan = Plan(
            definition,
            self._domain,
            self._rate.written_with,
            steps,
            keep=definition.has(AppliedUndef),
        )
        return Formula(label, name, plan)

    def _require_capital(self) -> None:
        capital = self.capital
        if capital.definition.has(AppliedUndef):
            return
        if is_zero(capital.closed) if capital.parameters else capital.evaluate() == 0:
            raise DomainError(
                "The overall capital is zero, so the average rates do not exist. "
                "The net present value still does: use present_value(asset, rate)."
            )

    @cached_property
    def capital(self) -> Formula:
        """C: the opening capital of each period, discounted from its end."""
        return self._formula("C", "overall capital", self._capital)

    @cached_property
    def repayments(self) -> Formula:
        """K: the value of the repayments."""
        return self._formula("K", "value of the repayments", self._repaid)

    @cached_property
    def interest(self) -> Formula:
        """I: the value of the interest."""
        return self._formula("I", "value of the interest", self._interest)

    @cached_property
    def unrecovered(self) -> Formula:
        """U: the outlay less K, which is the value of the interest foregone."""
        return self._formula(
            "U",
            "unrecovered capital",
            self._outlay - self._repaid,
            (self._foregone, "sum by parts"),
        )

    @cached_property
    def air(self) -> Formula:
        self._require_capital()
        return self._formula("AIR", "average interest rate", self._interest / self._capital)

    @cached_property
    def avr(self) -> Formula:
        self._require_capital()
        return self._formula("AVR", "average valuation rate", self._foregone / self._capital)

    @cached_property
    def spread(self) -> Formula:
        self._require_capital()
        return self._formula("s", "yield spread", (self._interest - self._foregone) / self._capital)

    @cached_property
    def value(self) -> Formula:
        """V = K + (AIR/AVR)(outlay - K), or K + I where the AVR is 0."""
        K = named("K", self._repaid)
        lead = [(Terms(K, self._interest), "each flow is repayment and interest")]
        if (
            self._foregone.free_symbols
            or self._foregone.has(AppliedUndef)
            or self.unrecovered.evaluate() * self.capital.evaluate() != 0
        ):
            ratio = times(self._named[1], 1 / self._named[2])
            lead.append(
                (
                    Terms(K, times(ratio, minus(self._outlay, K))),
                    "Makeham's formula, with AIR/AVR for c/r",
                )
            )
        return self._formula("V", "value", self._value, *lead)

    @cached_property
    def npv(self) -> Formula:
        """C (AIR - AVR)."""
        lead = [(minus(self._interest, self._foregone), "interest earned, less interest foregone")]
        if self._capital.has(AppliedUndef):
            capital, air, avr = self._named
            lead.append((times(capital, minus(air, avr)), "divide by the overall capital"))
        return self._formula("NPV", "net present value", self._value - self._outlay, *lead)

    @property
    def is_profitable(self) -> Any:
        """Whether C (AIR - AVR) > 0. Comparing the rates alone fails where C is negative."""
        is_number = not self.npv.parameters and not self.npv.definition.has(AppliedUndef)
        return (
            bool(self.npv.evaluate() > 0) if is_number else sp.Gt(self.npv.expr, 0, evaluate=False)
        )

    @cached_property
    def assets(self) -> tuple["AverageRates", ...]:
        """The same quantities for each asset on its own."""
        return tuple(AverageRates([asset], self._rate) for asset in self._assets)

    @cached_property
    def _cells(self) -> list[list[tuple[sp.Expr, ...]]]:
        """By asset and period, the discounted capital, interest, interest foregone and gap."""
        if not all(asset.horizon.is_Integer and not asset.is_continuous for asset in self._assets):
            raise InputError("Means by period need discrete assets with numeric horizons.")
        dates = range(1, max(asset.horizon for asset in self._assets) + 1)
        rows = []
        for asset in self._assets:
            parts = (asset.opening, asset.interest, self._valuation_rate(asset) * asset.opening)
            cells = (
                [
                    plain(substitute(part * self._rate.factor(t), {t: date})).doit()
                    if date <= asset.horizon
                    else ZERO
                    for part in parts
                ]
                for date in dates
            )
            rows.append(
                [
                    (capital, earned, foregone, earned - foregone)
                    for capital, earned, foregone in cells
                ]
            )
        return rows

    def _groups(self, quantity: int, by_asset: bool) -> list[list[tuple[sp.Expr, sp.Expr]]]:
        rows = self._cells if by_asset else list(map(list, zip(*self._cells, strict=True)))
        return [
            [(cell[quantity], cell[0]) for cell in row if cell[0] != 0 or cell[quantity] != 0]
            for row in rows
        ]

    def means(self) -> Table:
        """The twelve means. A cell is empty where a rate in it is zero or does not exist."""
        rows = []
        for quantity, name in enumerate(("AIR", "AVR", "spread"), 1):
            totals = [
                [_total(group) for group in self._groups(quantity, by_asset) if group]
                for by_asset in (True, False)
            ]
            rows.append(
                [
                    name,
                    *(_mean(kind, list(map(_part, each)))[0] for kind in _MEANS for each in totals),
                ]
            )
        return Table(
            ["rate", *(f"{kind} by {way}" for kind in _MEANS for way in ("asset", "period"))],
            rows,
            digits=6,
        )

    def commutation(self) -> Table:
        """The eight routes from the rates of each asset in each period to the portfolio's."""
        rows = []
        for by_asset, inner, outer in product((True, False), _MEANS, _MEANS):
            values = []
            for quantity in (1, 2, 3):
                groups = (group for group in self._groups(quantity, by_asset) if group)
                values.append(
                    _mean(outer, [_mean(inner, list(map(_part, group))) for group in groups])[0]
                )
            rows.append(["each asset" if by_asset else "each period", inner, outer, *values])
        return Table(
            ["first within", "by the mean", "then across", "AIR", "AVR", "spread"], rows, digits=6
        )

    def periods(self) -> Table:
        """The portfolio's opening capital and its two rates in each period."""
        rows = []
        for date, column in enumerate(zip(*self._cells, strict=True), 1):
            capital, *amounts = map(sum, zip(*column, strict=True))
            opening = capital / plain(self._rate.factor(sp.Integer(date))).doit()
            rows.append(
                [
                    date,
                    tidy(opening),
                    *(_mean("arithmetic", [_part((amount, capital))])[0] for amount in amounts),
                ]
            )
        return Table(
            ["t", "opening capital", "interest rate", "valuation rate", "spread"], rows, digits=6
        )

    def table(self) -> Table:
        """Each asset, and then the portfolio."""
        named = [(str(k), each) for k, each in enumerate(self.assets, 1)] * (
            len(self._assets) > 1
        ) + [("portfolio", self)]
        rows = [
            [name, *(each._cell(part) for part in ("capital", "air", "avr", "spread", "npv"))]
            for name, each in named
        ]
        return Table(["asset", "capital", "AIR", "AVR", "spread", "NPV"], rows, digits=6)

    def _cell(self, name: str) -> Any:
        try:
            formula = getattr(self, name)
        except DomainError:
            return None
        return (
            formula.closed
            if formula.parameters or formula.definition.has(AppliedUndef)
            else float(formula)
        )

    def __repr__(self) -> str:
        return str(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()


def _total(group: list[tuple[sp.Expr, sp.Expr]]) -> tuple[sp.Expr, sp.Expr]:
    return sp.Add(*(amount for amount, _ in group)), sp.Add(*(capital for _, capital in group))


def _part(cell: tuple[sp.Expr, sp.Expr]) -> Part:
    amount, capital = cell
    return (None, None) if is_zero(capital) else (amount / capital, capital)


def _mean(kind: str, parts: list[Part]) -> Part:
    """Arithmetic in the capitals, or harmonic in the amounts earned."""
    known = [(rate, capital) for rate, capital in parts if rate is not None and capital is not None]
    if len(known) < len(parts) or (kind == "harmonic" and any(is_zero(rate) for rate, _ in known)):
        return None, None
    earned = [rate * capital for rate, capital in known]
    weights = [
        amount / rate if kind == "harmonic" else capital
        for amount, (rate, capital) in zip(earned, known, strict=True)
    ]
    capital = sp.Add(*weights)
    return (None, None) if is_zero(capital) else (tidy(sp.Add(*earned) / capital), capital)
