"""What a borrower has agreed to pay, from which a schedule is run.

Each payment follows a rule, which is linear in three names: the `interest` due, the `balance`
before it, and the `level` amount that just repays the loan. The level is found at the start, and
again whenever the coupon changes or a prepayment keeps the term. The last payment clears the
balance.
"""

from dataclasses import dataclass

import sympy as sp

from symmakeham.errors import InputError
from symmakeham.notation.domain import Domain
from symmakeham.notation.nodes import settle
from symmakeham.notation.reading import read
from symmakeham.valuation.inversion import is_linear, linear_parts

LEVEL, INTEREST, BALANCE = NAMES = sp.symbols("level interest balance")


@dataclass(frozen=True)
class Rule:
    """A payment, as `fixed` plus a multiple of each name. Each part may depend on t."""

    fixed: sp.Expr = sp.S.Zero
    level: sp.Expr = sp.S.Zero
    interest: sp.Expr = sp.S.Zero
    balance: sp.Expr = sp.S.Zero

    @classmethod
    def read(cls, payment: object) -> "Rule":
        rest, weights = settle(read(payment, "The payment")), []
        for name in NAMES:
            weight, later = linear_parts(rest, name) if is_linear(rest, name) else (name, rest)
            if weight.has(*NAMES) or rest.has(sp.oo, -sp.oo):
                raise InputError(
                    "A payment is finite, and adds up multiples of level, interest and balance, "
                    'as in "level + 5000" or "interest + balance/100".'
                )
            rest = later
            weights.append(weight)
        return cls(rest, *weights)

    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        return self.fixed, self.level, self.interest, self.balance


@dataclass(frozen=True)
class Stretch:
    """The payments numbered `first` to `last` follow the `rule`. None is the end of the loan."""

    first: sp.Expr
    last: sp.Expr | None
    rule: Rule


@dataclass(frozen=True)
class Prepayment:
    number: sp.Expr  # of the payment that it comes with
    amount: sp.Expr
    keeps_term: bool


@dataclass(frozen=True)
class Contract:
    """A later stretch overrides an earlier one. `coupon` is the rate for period t."""

    principal: sp.Expr
    coupon: sp.Expr
    count: sp.Expr  # of payments, at the most
    stretches: tuple[Stretch, ...]
    domain: Domain
    prepayments: tuple[Prepayment, ...] = ()
    unit: sp.Expr | None = None  # to which payments are rounded
    in_advance: bool = False


@dataclass(frozen=True)
class Schedule:
    """Expressions in the period t, for t from `first` to `last`; and what they need."""

    payment: sp.Expr
    opening: sp.Expr
    repayment: sp.Expr
    coupon: sp.Expr
    last: sp.Expr
    needs: tuple[sp.Rel, ...] = ()
