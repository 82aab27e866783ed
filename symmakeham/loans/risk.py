"""Risk as a weighted mean of a par bond's and the repayments' (Jensen 2025, Theorem 1)."""

from functools import cached_property
from typing import Any

import sympy as sp

from symmakeham.algebra.tidy import Writer
from symmakeham.errors import DomainError, InputError, UnsupportedError
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.loan import Loan, as_loan
from symmakeham.loans.pricing import Priced
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import Terms, minus, named, settle, times
from symmakeham.valuation import measures
from symmakeham.valuation.flows import read_steady


class Risk:
    """D = W D_par + (1 - W) D_Z, and the same for convexity. Each part is a Formula."""

    def __init__(self, loan: Loan, rate: Any) -> None:
        self._priced = priced = Priced(as_loan(loan), rate)
        loan = as_loan(loan)
        loan.check_plain("Makeham's split of risk")
        if loan.repayment == 0:
            raise UnsupportedError(
                "A consol has no repayments to weigh: use duration and convexity."
            )
        self._par = loan.charged(priced.y) * loan.opening + loan.repayment
        self._growth = times(1 + priced.y, 1 / priced.y)
        price = named("V", priced.standard(loan.coupon, loan.redemption))
        self._weight = times(loan.coupon, loan.principal, 1 / priced.y, 1 / price)
        self._par_duration = times(self._growth, minus(1, times(priced.K, 1 / loan.principal)))
        timed = times(priced.valued(t * loan.repayment), 1 / loan.principal)
        self._par_convexity = times(
            2, self._growth, minus(named("D_par", self._par_duration), timed)
        )

    def _mean(self, amount: sp.Expr, weight: sp.Expr) -> sp.Expr:
        return self._priced.valued(weight * amount) / self._priced.valued(amount)

    def _weighted(self, label: str, name: str, weight: sp.Expr, par: sp.Expr) -> Formula:
        loan = self._priced.loan
        share, own = (
            named("W", self._weight),
            named(f"{label}_Z", self._mean(loan.repayment, weight)),
        )
        mean = Terms(times(share, named(f"{label}_par", par)), times(minus(1, share), own))
        return self._priced.formula(
            label,
            name,
            self._mean(loan.payment, weight),
            (mean, "a par bond and the repayments, weighted by value"),
        )

    @cached_property
    def weight(self) -> Formula:
        """The par bond's share of the price."""
        priced = self._priced
        definition = priced.loan.coupon * priced.loan.principal / (priced.y * priced.value)
        return priced.formula(
            "W", "weight of the par bond", definition, (self._weight, "Makeham's formula")
        )

    @cached_property
    def par_duration(self) -> Formula:
        lead = (self._par_duration, "swap the sums")
        return self._priced.formula(
            "D_par", "duration of the par bond", self._mean(self._par, t), lead
        )

    @cached_property
    def repayment_duration(self) -> Formula:
        return self._priced.formula(
            "D_Z", "duration of the repayments", self._mean(self._priced.loan.repayment, t)
        )

    @cached_property
    def duration(self) -> Formula:
        return self._weighted("D", "duration", t, self._par_duration)

    @cached_property
    def par_convexity(self) -> Formula:
        lead = (self._par_convexity, "swap the sums")
        return self._priced.formula(
            "C_par", "convexity of the par bond", self._mean(self._par, t * (t + 1)), lead
        )

    @cached_property
    def repayment_convexity(self) -> Formula:
        definition = self._mean(self._priced.loan.repayment, t * (t + 1))
        return self._priced.formula("C_Z", "convexity of the repayments", definition)

    @cached_property
    def convexity(self) -> Formula:
        return self._weighted("C", "convexity", t * (t + 1), self._par_convexity)

    def __repr__(self) -> str:
        parts = (
            self.weight,
            self.par_duration,
            self.repayment_duration,
            self.par_convexity,
            self.repayment_convexity,
        )
        return "\n".join(["D = W*D_par + (1 - W)*D_Z, C = W*C_par + (1 - W)*C_Z", *map(str, parts)])


def makeham_risk(loan: Loan, rate: Any = "r") -> Risk:
    """The parts of a loan's duration and convexity, and their weights."""
    return Risk(loan, rate)


def babcock(coupon: Any = "c", maturity: Any = "n", rate: Any = "r") -> Formula:
    """Babcock's formula: a bullet bond's duration as a mean of a par bond's and its maturity."""
    return Risk(Loan.bullet(coupon, maturity), rate).duration


def overshoot(coupon: Any = "c", rate: Any = "r", *, measure: str = "duration") -> Formula:
    """The first maturity at which a bullet bond's `measure` exceeds a perpetuity's.

    Its derivation is that of the excess, whose sign is the sign of a polynomial in n.
    """
    if measure not in ("duration", "convexity"):
        raise InputError(f'The measure is "duration" or "convexity", not {measure!r}.')
    c, r, n = sp.symbols("c r n")
    of = getattr(measures, measure)
    excess = of(Loan.bullet(c, n), r) - of(Loan.consol(c), r)
    writer = Writer(settle(excess.closed), r)
    factors = (
        writer.write(factor)
        for factor, count in writer.field.factor(writer.field.value)[1]
        if count > 0
    )
    [polynomial] = (
        sp.Poly(settle(each), n)
        for each in factors
        if each.has(n) and settle(each).is_polynomial(n)
    )
    *higher, constant = (each / polynomial.LC() for each in polynomial.all_coeffs())
    tidy = excess.working.summation.tidy
    root = (
        tidy(-constant)
        if len(higher) == 1
        else tidy(-higher[1] / 2) + sp.sqrt(tidy(higher[1] ** 2 / 4 - constant))
    )
    needs = (sp.Gt(r, c, evaluate=False), sp.Gt(c, 0, evaluate=False))
    plan = Plan(
        sp.floor(settle(root), evaluate=False) + 1,
        declared(coupon, rate).requiring(*needs),
        keep=True,
    )
    values = {c: read_steady(coupon, "The coupon"), r: read_steady(rate, "The rate")}
    if all(value.is_number for value in values.values()) and not values[r] > values[c] > 0:
        raise DomainError(
            "Only a bond below par overshoots: the rate must be above the coupon, "
            "and the coupon above 0."
        )
    return Formula("N", f"first maturity at which the {measure} overshoots", plan, excess).subs(
        values
    )
