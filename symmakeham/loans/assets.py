"""Assets as Magni (2013) sees them: flows, and the capital that earns them."""

from typing import Any

import sympy as sp

from symmakeham.algebra.symbols import is_zero
from symmakeham.errors import DomainError, InputError, UnsupportedError
from symmakeham.notation.parsing.reading import declared, is_list, read, read_list
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import listed
from symmakeham.notation.symbols.meanings import STEPS, SWITCHES, sides
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import plain, substitute
from symmakeham.valuation.flows import CashFlow, read_count
from symmakeham.valuation.legs import ONE, ZERO, Leg
from symmakeham.valuation.rates import Rate, as_rate

_ROUNDING = 1e-3  # a last interest rate that is given may be this far from the implied one


def valuation_of(rates: Any) -> Rate:
    return Rate.by_period(rates) if is_list(rates) else as_rate(rates)


class Asset:
    """`flows` at t = 0..n, receipts positive, and the `interest_rates` of the periods.

    The last rate is implied by the flows, and may be left out. One number stands for them all.
    """

    def __init__(self, flows: Any, interest_rates: Any = ()) -> None:
        amounts = _flows(flows)
        n = len(amounts) - 1
        rates = (
            read_list(interest_rates, "The interest rates")
            if is_list(interest_rates)
            else [read(interest_rates)] * (n - 1)
        )
        if len(rates) not in (n - 1, n):
            raise InputError(
                f"{n + 1} flows need {n - 1} interest rates, or {n} with the implied one, "
                f"not {len(rates)}."
            )
        capital = [-amounts[0]]
        for rate, amount in zip(rates[: n - 1], amounts[1:], strict=False):
            capital.append(sp.expand(capital[-1] * (1 + rate) - amount))
        self._from_lists(amounts, capital, declared(flows, interest_rates))
        excess = plain(capital[-1] * (1 + rates[-1]) - amounts[-1]) if len(rates) == n else ZERO
        if (
            excess.is_number
            and capital[-1].is_number
            and abs(excess) > _ROUNDING * abs(plain(capital[-1]))
        ):
            implied = (
                f"which imply {float(amounts[-1] / capital[-1] - 1):.6g}"
                if capital[-1] != 0
                else "which leave no capital to earn it"
            )
            raise DomainError(
                f"The last interest rate, {text(rates[-1])}, does not fit the flows, {implied}. "
                "Leave it out."
            )

    def _from_lists(self, flows: list[sp.Expr], capital: list[sp.Expr], domain: Domain) -> "Asset":
        """`capital` runs from t = 0 to n - 1."""
        closing = [*capital[1:], ZERO]
        interest = [
            flow + after - before
            for flow, before, after in zip(flows[1:], capital, closing, strict=True)
        ]
        self.capital = listed("C", [*capital, ZERO], t, first=0)
        self.interest, self.horizon = listed("I", interest, t), sp.Integer(len(capital))
        self.domain, self.is_continuous = domain, False
        return self

    @classmethod
    def economic(cls, flows: Any, valuation_rates: Any) -> "Asset":
        """An asset with no schedule of its own: after t = 0 its capital is its market value."""
        amounts, rate = _flows(flows), valuation_of(valuation_rates)
        if rate.reach.is_number and rate.reach < len(amounts) - 1:
            raise InputError(
                f"{len(amounts)} flows need {len(amounts) - 1} valuation rates, not {rate.reach}."
            )
        values = [ZERO]
        for date in map(sp.Integer, range(len(amounts) - 1, 1, -1)):
            values.append(plain((values[-1] + amounts[date]) * rate.between(date - 1, date)))
        return object.__new__(cls)._from_lists(
            amounts, [-amounts[0], *values[:0:-1]], declared(flows) | rate.domain
        )

    @classmethod
    def from_capital(
        cls, capital: Any, interest_rate: Any, horizon: Any = "n", *, continuous: bool = False
    ) -> "Asset":
        """From expressions in t. What capital is left at the horizon is repaid then.

        If `continuous`, the rate is a force of interest.
        """
        asset = object.__new__(cls)
        asset.capital, rate = read(capital, "The capital"), read(interest_rate, "The interest rate")
        asset.horizon = (
            read(horizon, "The horizon") if continuous else read_count(horizon, "The horizon")
        )
        asset.domain, asset.is_continuous = declared(capital, interest_rate, horizon), continuous
        if asset.horizon.is_infinite or asset.horizon.is_nonpositive:
            raise DomainError("The horizon must be positive and finite.")
        if continuous:
            _refuse_jumps(asset.capital)
            asset.domain = asset.domain.requiring(
                sp.Ge(asset.horizon, 0, evaluate=False)
            ).without_numbers()
        asset.interest = rate * asset.opening
        return asset

    @property
    def opening(self) -> sp.Expr:
        """The capital that earns the interest of time t."""
        return self.capital if self.is_continuous else substitute(self.capital, {t: t - 1})

    @property
    def repayment(self) -> sp.Expr:
        return -sp.diff(self.capital, t) if self.is_continuous else self.opening - self.capital

    def at(self, date: sp.Expr) -> sp.Expr:
        return substitute(self.capital, {t: date})

    def leg(self, amount: sp.Expr) -> Leg:
        return Leg(
            amount, ZERO if self.is_continuous else ONE, self.horizon, continuous=self.is_continuous
        )

    def cash_flow(self) -> CashFlow:
        """All the flows, from the outlay at time 0."""
        ends = [
            Leg(-self.at(ZERO), ZERO, ZERO),
            Leg(self.at(self.horizon), ZERO, ZERO, delay=self.horizon),
        ]
        return CashFlow.of_legs(
            [self.leg(self.repayment + self.interest), *(leg for leg in ends if leg.payment != 0)],
            self.domain,
        )

    def __repr__(self) -> str:
        return f"<Asset with capital {text(self.at(ZERO))} at first, to time {text(self.horizon)}>"


def _refuse_jumps(capital: sp.Expr) -> None:
    """Continuous repayment is the slope of the capital, which knows nothing of a jump."""
    for part in (each for each in capital.atoms(*STEPS, *SWITCHES) if each.has(t)):
        if not isinstance(part, STEPS):
            gap, (before, at, after) = sides(part)
            if at is None:
                continue
            if gap.is_polynomial(t) and sp.degree(gap, t) == 1:
                leap = substitute(capital, {part: before}) - substitute(capital, {part: after})
                if is_zero(substitute(leap, {t: -substitute(gap, {t: ZERO}) / gap.diff(t)})):
                    continue
        raise UnsupportedError(
            f"The capital may jump at {text(part)}, which is a single repayment and not a "
            "continuous one. Give each stretch as an asset of its own."
        )


def _flows(flows: Any) -> list[sp.Expr]:
    amounts = read_list(flows, "The flows")
    if len(amounts) < 2:
        raise InputError("An asset needs a flow at time 0 and at least one later.")
    return amounts
