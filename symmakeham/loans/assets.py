"""Assets as Magni (2013) sees them: flows, and the capital that earns them."""

from __future__ import annotations

import sympy as sp

from symmakeham.algebra.symbols import is_zero
from symmakeham.errors import DomainError, InputError, UnsupportedError
from symmakeham.facade import Facade
from symmakeham.loans.inputs import RatesLike
from symmakeham.notation.kinds import AmountsLike, ExprLike
from symmakeham.notation.parsing.reading import declared, is_list, read, read_list
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import listed
from symmakeham.notation.symbols.meanings import STEPS, SWITCHES, sides
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import plain, substitute
from symmakeham.valuation.flows import CashFlow, read_count
from symmakeham.valuation.legs import ONE, ZERO, Leg
from symmakeham.valuation.listing import are_listed
from symmakeham.valuation.rates import Rate, as_rate

_RATE_TOLERANCE = 1e-3  # a last rate copied from print may be this far from the implied one
_INTERNAL = ("domain", "opening", "repayment", "at", "leg")


def read_valuation_rates(rates: RatesLike) -> Rate:
    return Rate.by_period(rates) if are_listed(rates) else as_rate(rates)


class Asset(Facade, internal=_INTERNAL):
    """Flows f(t), and the capital that earns them: C(t) = C(t - 1) (1 + i(t)) - f(t).

    The capital starts at -f(0) and ends at 0. `average_rates` takes assets.

    flows: f, the amounts at t = 0..n, with receipts positive.
    interest_rates: i, a list with a fraction for each period, or one for them all. The last is
        implied by the flows, and may be left out.

    The attributes `capital` and `interest` are expressions in t, up to the `horizon`.

    >>> import symmakeham as sm
    >>> asset = sm.Asset([-100, 30, 99], [0.2])
    >>> sm.average_rates(asset, 0.05).periods()["opening capital"]
    [100.0, 90.0]
    """

    def __init__(self, flows: AmountsLike, interest_rates: ExprLike | AmountsLike = ()) -> None:
        amounts = _read_flows(flows)
        n = len(amounts) - 1
        if is_list(interest_rates):
            rates = read_list(interest_rates, "The interest rates")
        else:
            rates = [read(interest_rates)] * (n - 1)
        if len(rates) not in (n - 1, n):
            raise InputError(
                f"{n + 1} flows need {n - 1} interest rates, or {n} with the implied one, "
                f"not {len(rates)}."
            )
        capital = [-amounts[0]]
        for rate, amount in zip(rates[: n - 1], amounts[1:], strict=False):
            capital.append(sp.expand(capital[-1] * (1 + rate) - amount))
        self._set_listed(amounts, capital, declared(flows, interest_rates))
        if len(rates) == n:
            _check_last_rate(rates[-1], capital[-1], amounts[-1])

    def _set_listed(self, flows: list[sp.Expr], capital: list[sp.Expr], domain: Domain) -> None:
        """`capital` runs from t = 0 to n - 1."""
        closing = [*capital[1:], ZERO]
        interest = [
            flow + after - before
            for flow, before, after in zip(flows[1:], capital, closing, strict=True)
        ]
        self.capital = listed("C", [*capital, ZERO], t, first=0)
        self.interest, self.horizon = listed("I", interest, t), sp.Integer(len(capital))
        self.domain, self.is_continuous = domain, False

    @classmethod
    def economic(cls, flows: AmountsLike, valuation_rates: RatesLike) -> Asset:
        """An asset with no schedule of its own: after t = 0 its capital is its market value.

        flows: the amounts at t = 0..n, with receipts positive.
        valuation_rates: one fraction a period, a list with one for each period, or a Rate.

        >>> import symmakeham as sm
        >>> asset = sm.Asset.economic([-100, 60, 60], 0.2)
        >>> sm.average_rates(asset, 0.2).periods()["opening capital"]
        [100.0, 50.0]
        """
        amounts, rate = _read_flows(flows), read_valuation_rates(valuation_rates)
        if rate.reach.is_number and rate.reach < len(amounts) - 1:
            raise InputError(
                f"{len(amounts)} flows need {len(amounts) - 1} valuation rates, not {rate.reach}."
            )
        value, from_the_end = ZERO, []
        for date in map(sp.Integer, range(len(amounts) - 1, 1, -1)):
            value = plain((value + amounts[date]) * rate.between(date - 1, date))
            from_the_end.append(value)
        capital = [-amounts[0], *reversed(from_the_end)]
        asset = object.__new__(cls)
        asset._set_listed(amounts, capital, declared(flows) | rate.domain)
        return asset

    @classmethod
    def from_capital(
        cls,
        capital: ExprLike,
        interest_rate: ExprLike,
        horizon: ExprLike = "n",
        *,
        continuous: bool = False,
    ) -> Asset:
        """The asset whose flows are the interest on its capital, and the fall in that capital.

        capital: the amount at time t, as an expression in t. What is left at the horizon is repaid.
        interest_rate: the fraction earned in period t, which may be an expression in t.
        horizon: the number of periods.
        continuous: whether it pays all the time. The rate is then a force of interest.

        >>> import symmakeham as sm
        >>> sm.Asset.from_capital("100 - 50*t", 0.1, 2).cash_flow().dated()
        [(0, -100), (1, 60), (2, 55)]
        """
        asset = object.__new__(cls)
        asset.capital, rate = read(capital, "The capital"), read(interest_rate, "The interest rate")
        if continuous:
            asset.horizon = read(horizon, "The horizon")
        else:
            asset.horizon = read_count(horizon, "The horizon")
        asset.domain, asset.is_continuous = declared(capital, interest_rate, horizon), continuous
        if asset.horizon.is_infinite or asset.horizon.is_nonpositive:
            raise DomainError("The horizon must be positive and finite.")
        if continuous:
            _refuse_jumps(asset.capital)
            is_ahead = sp.Ge(asset.horizon, 0, evaluate=False)
            asset.domain = asset.domain.requiring(is_ahead).without_numbers()
        asset.interest = rate * asset.opening
        return asset

    @property
    def opening(self) -> sp.Expr:
        """The capital that earns the interest of time t."""
        return self.capital if self.is_continuous else substitute(self.capital, {t: t - 1})

    @property
    def repayment(self) -> sp.Expr:
        """The fall in the capital at time t."""
        return -sp.diff(self.capital, t) if self.is_continuous else self.opening - self.capital

    def at(self, date: sp.Expr) -> sp.Expr:
        """The capital at `date`."""
        return substitute(self.capital, {t: date})

    def leg(self, amount: sp.Expr) -> Leg:
        """An expression in t, paid over the life of the asset."""
        first = ZERO if self.is_continuous else ONE
        return Leg(amount, first, self.horizon, continuous=self.is_continuous)

    def cash_flow(self) -> CashFlow:
        """All the flows, from the outlay at time 0.

        >>> import symmakeham as sm
        >>> sm.Asset([-100, 110]).cash_flow().dated()
        [(0, -100), (1, 110)]
        """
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


def _check_last_rate(rate: sp.Expr, capital: sp.Expr, flow: sp.Expr) -> None:
    """The last `flow` must repay the `capital` before it, with interest."""
    excess = plain(capital * (1 + rate) - flow)
    if not (excess.is_number and capital.is_number):
        return
    if abs(excess) > _RATE_TOLERANCE * abs(plain(capital)):
        implied = "which leave no capital to earn it"
        if capital != 0:
            implied = f"which imply {float(flow / capital - 1):.6g}"
        raise DomainError(
            f"The last interest rate, {text(rate)}, does not fit the flows, {implied}. "
            "Leave it out."
        )


def _refuse_jumps(capital: sp.Expr) -> None:
    """Continuous repayment is the slope of the capital, which knows nothing of a jump."""
    for part in capital.atoms(*STEPS, *SWITCHES):
        if part.has(t) and _may_jump(capital, part):
            raise UnsupportedError(
                f"The capital may jump at {text(part)}, which is a single repayment and not a "
                "continuous one. Give each stretch as an asset of its own."
            )


def _may_jump(capital: sp.Expr, part: sp.Basic) -> bool:
    if isinstance(part, STEPS):
        return True
    gap, (before, at, after) = sides(part)
    if at is None:  # the two sides meet, as those of Max do
        return False
    if not gap.is_polynomial(t) or sp.degree(gap, t) != 1:
        return True
    date = -substitute(gap, {t: ZERO}) / gap.diff(t)
    leap = substitute(capital, {part: before}) - substitute(capital, {part: after})
    return not is_zero(substitute(leap, {t: date}))


def _read_flows(flows: AmountsLike) -> list[sp.Expr]:
    amounts = read_list(flows, "The flows")
    if len(amounts) < 2:
        raise InputError("An asset needs a flow at time 0 and at least one later.")
    return amounts
