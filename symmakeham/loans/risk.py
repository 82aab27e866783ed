"""Risk as a weighted mean of a par bond's and the repayments' (Jensen 2025, Theorem 1)."""

from __future__ import annotations

from functools import cached_property
from typing import Literal

import sympy as sp

from symmakeham.algebra.tidy import Writer
from symmakeham.errors import DomainError, InputError, UnsupportedError
from symmakeham.formula.derivation import Step
from symmakeham.formula.formula import Formula
from symmakeham.formula.working import Plan
from symmakeham.loans.loan import Loan, LoanLike, as_loan
from symmakeham.loans.pricing import Priced
from symmakeham.notation.kinds import ExprLike
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import Terms, minus, named, settle, times
from symmakeham.valuation import measures
from symmakeham.valuation.flows import read_steady
from symmakeham.valuation.rates import RateLike

_CONVEXITY_WEIGHT = t * (t + 1)


class Risk:
    """D = W D_par + (1 - W) D_Z, and the same for convexity. `makeham_risk` makes it."""

    def __init__(self, loan: LoanLike, rate: RateLike) -> None:
        loan = as_loan(loan)
        self._priced = priced = Priced(loan, rate)
        loan.check_plain("Makeham's split of risk")
        if loan.repayment == 0:
            raise UnsupportedError(
                "A consol has no repayments to weigh: use duration and convexity."
            )
        self._par_payment = loan.charged(priced.y) * loan.opening + loan.repayment
        price = named("V", priced.standard_form(loan.coupon, loan.redemption))
        self._weight = times(loan.coupon, loan.principal, 1 / priced.y, 1 / price)
        perpetuity = times(1 + priced.y, 1 / priced.y)  # its duration
        self._par_duration = times(perpetuity, minus(1, times(priced.K, 1 / loan.principal)))
        timed = times(priced.valued(t * loan.repayment), 1 / loan.principal)
        self._par_convexity = times(2, perpetuity, minus(named("D_par", self._par_duration), timed))

    @cached_property
    def weight(self) -> Formula:
        """W = c P/(r V), the par bond's share of the price."""
        priced = self._priced
        definition = priced.loan.coupon * priced.loan.principal / (priced.y * priced.value)
        step = Step(self._weight, "Makeham's formula")
        return priced.formula("W", "weight of the par bond", definition, step)

    @cached_property
    def par_duration(self) -> Formula:
        """D_par = (1 + r)/r (1 - K/P), in years: the duration if the coupon were the rate."""
        definition = self._priced.mean(t, self._par_payment)
        step = Step(self._par_duration, "swap the sums")
        return self._priced.formula("D_par", "duration of the par bond", definition, step)

    @cached_property
    def repayment_duration(self) -> Formula:
        """D_Z, in years: the duration of the repayments alone."""
        return self._priced.formula("D_Z", "duration of the repayments", self._of_repayments(t))

    @cached_property
    def duration(self) -> Formula:
        """D = W D_par + (1 - W) D_Z, in years: the loan's Macaulay duration."""
        return self._weighted("D", "duration", t, self._par_duration)

    @cached_property
    def par_convexity(self) -> Formula:
        """C_par, in years squared: the convexity if the coupon were the rate."""
        definition = self._priced.mean(_CONVEXITY_WEIGHT, self._par_payment)
        step = Step(self._par_convexity, "swap the sums")
        return self._priced.formula("C_par", "convexity of the par bond", definition, step)

    @cached_property
    def repayment_convexity(self) -> Formula:
        """C_Z, in years squared: the convexity of the repayments alone."""
        definition = self._of_repayments(_CONVEXITY_WEIGHT)
        return self._priced.formula("C_Z", "convexity of the repayments", definition)

    @cached_property
    def convexity(self) -> Formula:
        """C = W C_par + (1 - W) C_Z, in years squared: the mean of t (t + 1) by present value."""
        return self._weighted("C", "convexity", _CONVEXITY_WEIGHT, self._par_convexity)

    def _of_repayments(self, weight: sp.Expr) -> sp.Expr:
        return self._priced.mean(weight, self._priced.loan.repayment)

    def _weighted(self, label: str, name: str, weight: sp.Expr, of_par: sp.Expr) -> Formula:
        priced, share = self._priced, named("W", self._weight)
        mean = Terms(
            times(share, named(f"{label}_par", of_par)),
            times(minus(1, share), named(f"{label}_Z", self._of_repayments(weight))),
        )
        step = Step(mean, "a par bond and the repayments, weighted by value")
        return priced.formula(label, name, priced.mean(weight, priced.loan.payment), step)

    def __repr__(self) -> str:
        parts = (
            self.weight,
            self.par_duration,
            self.repayment_duration,
            self.par_convexity,
            self.repayment_convexity,
        )
        return "\n".join(["D = W*D_par + (1 - W)*D_Z, C = W*C_par + (1 - W)*C_Z", *map(str, parts)])


def makeham_risk(loan: LoanLike, rate: RateLike = "r") -> Risk:
    """A loan's duration and convexity in parts: D = W D_par + (1 - W) D_Z.

    By Makeham's formula a loan is a par bond, with the share W of its price, and its repayments.
    The result has `weight`, `duration`, `par_duration` and `repayment_duration`, and the same three
    for convexity. Each is a Formula.

    loan: a Loan or a Security, with one coupon rate and one payment a year.
    rate: one constant yearly rate, as a fraction or a Rate.

    >>> import symmakeham as sm
    >>> risk = sm.makeham_risk(sm.Loan.serial(0.1, 2), 0.25)
    >>> parts = risk.weight, risk.par_duration, risk.repayment_duration, risk.duration
    >>> [round(float(each), 4) for each in parts]
    [0.4808, 1.4, 1.4444, 1.4231]
    """
    return Risk(loan, rate)


def babcock(coupon: RateLike = "c", maturity: ExprLike = "n", rate: RateLike = "r") -> Formula:
    """Babcock's formula for the duration of a bullet bond: D = W (1 + r) a(n|r) + (1 - W) n.

    W = c/(r V) is the current yield over the rate, where V is the price.

    coupon: c, a yearly fraction of the principal.
    maturity: n, in years.
    rate: r, one constant yearly rate, as a fraction or a Rate.

    >>> import symmakeham as sm
    >>> round(float(sm.babcock(0.1, 2, 0.25)), 4)
    1.898
    """
    return Risk(Loan.bullet(coupon, maturity), rate).duration


def overshoot(
    coupon: ExprLike = "c",
    rate: ExprLike = "r",
    *,
    measure: Literal["duration", "convexity"] = "duration",
) -> Formula:
    """The first maturity, in years, at which a bullet bond's risk exceeds a perpetuity's.

    For duration it is floor((1 + r)/(r - c)) + 1. Its derivation is that of the excess, whose sign
    is the sign of a polynomial in the maturity.

    coupon: c, a yearly fraction of the principal, above 0.
    rate: r, the effective yearly rate, above the coupon.
    measure: "duration" or "convexity".

    >>> import symmakeham as sm
    >>> float(sm.overshoot(0.04, 0.08))
    28.0
    """
    if measure not in ("duration", "convexity"):
        raise InputError(f'The measure is "duration" or "convexity", not {measure!r}.')
    c, r, n = sp.symbols("c r n")
    risk_of = measures.duration if measure == "duration" else measures.convexity
    excess = risk_of(Loan.bullet(c, n), r) - risk_of(Loan.consol(c), r)
    first = sp.floor(_last_root(excess, n, r), evaluate=False) + 1
    needs = (sp.Gt(r, c, evaluate=False), sp.Gt(c, 0, evaluate=False))
    plan = Plan(first, declared(coupon, rate).requiring(*needs), keep=True)
    values = {c: read_steady(coupon, "The coupon"), r: read_steady(rate, "The rate")}
    if all(value.is_number for value in values.values()) and not values[r] > values[c] > 0:
        raise DomainError(
            "Only a bond below par overshoots: the rate must be above the coupon, "
            "and the coupon above 0."
        )
    name = f"first maturity at which the {measure} overshoots"
    return Formula("N", name, plan, excess).subs(values)


def _last_root(excess: Formula, n: sp.Symbol, r: sp.Symbol) -> sp.Expr:
    """Of the one factor of `excess` that is a polynomial in n, which is linear or quadratic."""
    writer = Writer(settle(excess.closed), r)
    _, powers = writer.field.factor(writer.field.value)
    factors = [settle(writer.write(factor)) for factor, exponent in powers if exponent > 0]
    [polynomial] = (sp.Poly(each, n) for each in factors if each.has(n) and each.is_polynomial(n))
    monic = [each / polynomial.LC() for each in polynomial.all_coeffs()]
    tidy = excess.working.summation.tidy
    if polynomial.degree() == 1:
        return settle(tidy(-monic[1]))
    _, linear, constant = monic
    return settle(tidy(-linear / 2) + sp.sqrt(tidy(linear**2 / 4 - constant)))
