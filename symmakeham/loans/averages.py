"""Magni's generalization of Makeham's formula, to varying rates and to portfolios."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.symbols import is_zero
from symmakeham.algebra.tidy import tidy
from symmakeham.errors import DomainError, InputError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.assets import Asset, read_valuation_rates
from symmakeham.loans.inputs import RatesLike, has_names
from symmakeham.loans.means import (
    DIGITS,
    RATES,
    Cell,
    Grid,
    eight_routes,
    pooled,
    rate_of,
    twelve_means,
)
from symmakeham.loans.pricing import from_definition
from symmakeham.notation.parsing.reading import one_or_many
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import Terms, minus, named, plain, substitute, times
from symmakeham.render.tables import Table
from symmakeham.valuation.legs import ZERO
from symmakeham.valuation.measures import Valuation
from symmakeham.valuation.rates import Rate


def average_rates(assets: Asset | Sequence[Asset], valuation_rates: RatesLike) -> AverageRates:
    """The average interest rate, AIR, and valuation rate, AVR, for which NPV = C (AIR - AVR).

    Each is a mean over the periods, weighted by the opening capital discounted from the end of its
    period. C is the sum of those weights, and must not be zero.

    assets: one Asset, or a list of them as a portfolio.
    valuation_rates: the cost of capital: one fraction a period, a list with one for each period,
        or a Rate.

    >>> import symmakeham as sm
    >>> found = sm.average_rates(sm.Asset([-100, 30, 90], [0.2]), 0.25)
    >>> [round(float(each), 4) for each in (found.capital, found.air, found.avr, found.npv)]
    [137.6, 0.1163, 0.25, -18.4]
    """
    portfolio = one_or_many(assets)
    if not portfolio or not all(isinstance(each, Asset) for each in portfolio):
        raise InputError("Give a list of assets, such as [Asset([-100, 60, 60], [0.1])].")
    found = AverageRates(portfolio, read_valuation_rates(valuation_rates))
    found._require_capital()
    return found


class AverageRates:
    """What `average_rates` finds. Each quantity is a Formula, so with numbers `float` takes it."""

    def __init__(self, assets: list[Asset], rate: Rate) -> None:
        self._assets, self._rate = assets, rate
        self._domain = rate.domain
        for asset in assets:
            self._domain |= Valuation(asset, rate).domain
        self._outlay = sp.Add(*(asset.at(ZERO) for asset in assets))
        left = sp.Add(*(asset.at(asset.horizon) * rate.factor(asset.horizon) for asset in assets))
        self._capital = self._valued(lambda asset: asset.opening)
        self._interest = self._valued(lambda asset: asset.interest)
        self._repaid = self._valued(lambda asset: asset.repayment) + left
        self._foregone = self._valued(self._foregone_by)
        self._value = self._valued(lambda asset: asset.repayment + asset.interest) + left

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
        step = Step(self._foregone, "sum by parts")
        return self._formula("U", "unrecovered capital", self._outlay - self._repaid, step)

    @cached_property
    def air(self) -> Formula:
        """The average interest rate, I/C, as a fraction a period."""
        self._require_capital()
        return self._formula("AIR", "average interest rate", self._interest / self._capital)

    @cached_property
    def avr(self) -> Formula:
        """The average valuation rate, U/C, as a fraction a period."""
        self._require_capital()
        return self._formula("AVR", "average valuation rate", self._foregone / self._capital)

    @cached_property
    def spread(self) -> Formula:
        """AIR - AVR."""
        self._require_capital()
        return self._formula("s", "yield spread", (self._interest - self._foregone) / self._capital)

    @cached_property
    def value(self) -> Formula:
        """V = K + (AIR/AVR)(outlay - K), or K + I where the AVR is 0."""
        K = named("K", self._repaid)
        lead = [Step(Terms(K, self._interest), "each flow is repayment and interest")]
        divisors = (each for each in (self._foregone, self._capital) if not has_names(each))
        if all(self._formula("U", "divisor", each).evaluate() != 0 for each in divisors):
            _, air, avr = self._named
            shape = Terms(K, times(times(air, 1 / avr), minus(self._outlay, K)))
            lead.append(Step(shape, "Makeham's formula, with AIR/AVR for c/r"))
        return self._formula("V", "value", self._value, *lead)

    @cached_property
    def npv(self) -> Formula:
        """The net present value, C (AIR - AVR)."""
        excess = minus(self._interest, self._foregone)
        lead = [Step(excess, "interest earned, less interest foregone")]
        if self._capital.has(AppliedUndef):
            capital, air, avr = self._named
            lead.append(Step(times(capital, minus(air, avr)), "divide by the overall capital"))
        return self._formula("NPV", "net present value", self._value - self._outlay, *lead)

    @property
    def is_profitable(self) -> bool | sp.Rel:
        """Whether C (AIR - AVR) > 0; with symbols, that inequality.

        Comparing the rates alone fails where C is negative.
        """
        if self.npv.names_left:
            return sp.Gt(self.npv.expr, 0, evaluate=False)
        return bool(self.npv.evaluate() > 0)

    @cached_property
    def assets(self) -> tuple[AverageRates, ...]:
        """The same quantities for each asset on its own."""
        return tuple(AverageRates([asset], self._rate) for asset in self._assets)

    def table(self) -> Table:
        """The capital, the average rates and the NPV of each asset, and then of the portfolio.

        >>> import symmakeham as sm
        >>> sm.average_rates([sm.Asset([-100, 150]), sm.Asset([-50, 50])], 0.25).table()["NPV"]
        [20.0, -10.0, 10.0]
        """
        rows = []
        if len(self._assets) > 1:
            rows = [each._row(str(number)) for number, each in enumerate(self.assets, 1)]
        rows.append(self._row("portfolio"))
        return Table(["asset", "capital", *RATES, "NPV"], rows, digits=DIGITS)

    def periods(self) -> Table:
        """The portfolio's opening capital and its two rates in each period.

        >>> import symmakeham as sm
        >>> sm.average_rates(sm.Asset([-100, 30, 99], [0.2]), 0.25).periods()["interest rate"]
        [0.2, 0.1]
        """
        rows = []
        for date, cells in enumerate(zip(*self._grid, strict=True), 1):
            whole = pooled(cells)
            opening = whole.capital / plain(self._rate.factor(sp.Integer(date))).doit()
            rows.append([date, tidy(opening), *(rate_of(whole, rate) for rate in RATES)])
        headings = ["t", "opening capital", "interest rate", "valuation rate", "spread"]
        return Table(headings, rows, digits=DIGITS)

    def means(self) -> Table:
        """The twelve means: AIR, AVR and the spread, arithmetic and harmonic, by asset and period.

        A cell is empty where a rate in it is zero or does not exist.

        >>> import symmakeham as sm
        >>> averages = sm.average_rates([sm.Asset([-100, 110]), sm.Asset([-100, 130])], 0.05)
        >>> averages.means()["harmonic by asset"]
        [0.2, 0.05, 0.15]
        """
        return twelve_means(self._grid)

    def commutation(self) -> Table:
        """The eight routes from the rates of each asset in each period to the portfolio's.

        >>> import symmakeham as sm
        >>> averages = sm.average_rates([sm.Asset([-100, 110]), sm.Asset([-100, 130])], 0.05)
        >>> averages.commutation()["AIR"]
        [0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2]
        """
        return eight_routes(self._grid)

    def __repr__(self) -> str:
        return str(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def _foregone_by(self, asset: Asset) -> sp.Expr:
        """The interest that its capital would earn at the valuation rate."""
        rate = self._rate.force_at(t) if asset.is_continuous else self._rate.in_period(t)
        return rate * asset.opening

    def _valued(self, amount: Callable[[Asset], sp.Expr]) -> sp.Expr:
        """The present value of an `amount` in each period, over all the assets."""
        discount = self._rate.factor(t)
        return sp.Add(*(asset.leg(amount(asset)).total(discount) for asset in self._assets))

    def _formula(self, label: str, name: str, definition: sp.Expr, *lead: Step) -> Formula:
        plan = Plan(
            definition,
            self._domain,
            self._rate.written_with,
            from_definition(definition, lead),
            keep=definition.has(AppliedUndef),
        )
        return Formula(label, name, plan)

    @cached_property
    def _named(self) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
        """The capital, AIR and AVR, as names that a formula shows."""
        capital = named("C_all", self._capital)
        air, avr = named("AIR", self._interest / capital), named("AVR", self._foregone / capital)
        return capital, air, avr

    @cached_property
    def _has_capital(self) -> bool:
        capital = self.capital
        if capital.definition.has(AppliedUndef):
            return True
        return not is_zero(capital.closed) if capital.parameters else capital.evaluate() != 0

    def _require_capital(self) -> None:
        if not self._has_capital:
            raise DomainError(
                "The overall capital is zero, so the average rates do not exist. "
                "The net present value still does: use present_value(asset, rate)."
            )

    def _row(self, name: str) -> list[str | sp.Expr | float | None]:
        rates: list[sp.Expr | float | None] = [None, None, None]
        if self._has_capital:
            rates = [_entry(rate) for rate in (self.air, self.avr, self.spread)]
        return [name, _entry(self.capital), *rates, _entry(self.npv)]

    @cached_property
    def _grid(self) -> Grid:
        if not all(asset.horizon.is_Integer and not asset.is_continuous for asset in self._assets):
            raise InputError("Means by period need discrete assets with numeric horizons.")
        dates = range(1, max(asset.horizon for asset in self._assets) + 1)
        return [[self._cell(asset, date) for date in dates] for asset in self._assets]

    def _cell(self, asset: Asset, date: int) -> Cell:
        if date > asset.horizon:
            return Cell(ZERO, ZERO, ZERO)
        discount = self._rate.factor(t)
        amounts = (asset.opening, asset.interest, self._foregone_by(asset))
        return Cell(*(plain(substitute(each * discount, {t: date})).doit() for each in amounts))


def _entry(formula: Formula) -> sp.Expr | float:
    return formula.closed if formula.names_left else float(formula)
