"""What a borrower has agreed to pay, from which a schedule is run.

Each payment follows a rule, which is linear in three names: the `interest` due, the `balance`
before it, and the `level` amount that repays the loan by its maturity. The level is found from the
plan in force and from any balloon. Nothing else is foreseen, so no rule changes an earlier payment.
It is found again when the coupon or the plan changes, after a passing rule, and after a prepayment
that keeps the term. The last payment clears the balance.
"""

from dataclasses import dataclass, replace

import sympy as sp

from symmakeham.errors import InputError
from symmakeham.notation.parsing.reading import read
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.nodes import settle
from symmakeham.valuation.inversion import is_linear, linear_parts

NAMES = sp.symbols("level interest balance")
LEVEL = NAMES[0]
_NOT_A_RULE = (
    "A payment is finite, and adds up multiples of level, interest and balance, "
    'as in "level + 5000" or "interest + balance/100".'
)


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
            if not is_linear(rest, name) or rest.has(sp.oo, -sp.oo):
                raise InputError(_NOT_A_RULE)
            weight, rest = linear_parts(rest, name)
            if weight.has(*NAMES):
                raise InputError(_NOT_A_RULE)
            weights.append(weight)
        return cls(rest, *weights)

    @property
    def planned(self) -> "Rule":
        """A fixed amount beside the level is an overpayment, which the level does not count on."""
        return replace(self, fixed=sp.S.Zero) if self.level != 0 else self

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
    foresees: bool = False  # whether the level allows for later coupons

    @property
    def lead(self) -> int:
        """By how many periods a payment's number is ahead of its date."""
        return 1 if self.in_advance else 0

    def is_balloon(self, stretch: Stretch) -> bool:
        """Whether it is a rule for the last payment alone."""
        return stretch.first == self.count and stretch is not self.stretches[0]

    def is_plan(self, stretch: Stretch) -> bool:
        """Whether it runs to the end, so that a level can be found from it."""
        return stretch.last in (None, self.count) and not self.is_balloon(stretch)

    @property
    def balloon(self) -> Rule | None:
        """The rule for the last payment alone, if no later plan has overridden it."""
        ending = [each for each in self.stretches if each.last in (None, self.count)]
        return ending[-1].rule if self.is_balloon(ending[-1]) else None


@dataclass(frozen=True)
class Schedule:
    """Expressions in the period t, for t from `first` to `last`; and what they need."""

    payment: sp.Expr
    opening: sp.Expr
    repayment: sp.Expr
    coupon: sp.Expr
    last: sp.Expr
    needs: tuple[sp.Rel, ...] = ()
