"""International actuarial notation, as SymPy objects.

Each symbol has a `closed_form`. The annuities also have a `definition`, the sum or integral
that they name, which is what gives them a value at a rate of 0.

>>> n, i = sp.symbols("n i")
>>> annuity(n, i).rewrite(sp.Pow)
(1 - 1/(i + 1)**n)/i
"""

from typing import Any

import sympy as sp

from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import Notation, bound, power, total


class discount_factor(Notation):
    """v = 1/(1 + i)."""

    nargs = 1

    @classmethod
    def eval(cls, rate: sp.Expr) -> sp.Expr | None:
        return sp.S.One if rate == 0 else None

    def closed_form(self) -> sp.Expr:
        return 1 / (1 + self.args[0])


class discount_rate(Notation):
    """d = i/(1 + i)."""

    nargs = 1

    def closed_form(self) -> sp.Expr:
        return self.args[0] / (1 + self.args[0])


class force_of_interest(Notation):
    """δ = log(1 + i)."""

    nargs = 1

    @classmethod
    def eval(cls, rate: sp.Expr) -> sp.Expr | None:
        return rate if rate == 0 else None

    def closed_form(self) -> sp.Expr:
        return sp.log(1 + self.args[0])


class nominal_rate(Notation):
    """`nominal_rate(i, m)` is i^(m), the rate convertible m times a period."""

    nargs = 2

    @classmethod
    def eval(cls, rate: sp.Expr, frequency: sp.Expr) -> sp.Expr | None:
        if frequency == sp.oo:
            return force_of_interest(rate)
        return rate if frequency == 1 or rate == 0 else None

    def closed_form(self) -> sp.Expr:
        rate, frequency = self.args
        return frequency * (power(1 + rate, 1 / frequency) - 1)


class nominal_discount(Notation):
    """`nominal_discount(i, m)` is d^(m), the discount rate convertible m times a period."""

    nargs = 2

    @classmethod
    def eval(cls, rate: sp.Expr, frequency: sp.Expr) -> sp.Expr | None:
        if frequency == sp.oo:
            return force_of_interest(rate)
        if rate == 0:
            return rate
        return discount_rate(rate) if frequency == 1 else None

    def closed_form(self) -> sp.Expr:
        rate, frequency = self.args
        return frequency * (1 - power(1 + rate, -1 / frequency))


class Annuity(Notation):
    """The arguments are the term, the rate, the payments a period and the deferral."""

    nargs = 4
    timing = "arrears"  # or "advance", "continuous"
    shape = "level"  # or "increasing", "decreasing": by 1 each period
    accumulated = False

    def __new__(cls, term: Any, rate: Any, frequency: Any = 1, deferred: Any = 0) -> sp.Expr:
        return super().__new__(cls, term, rate, frequency, deferred)

    @classmethod
    def eval(
        cls, term: sp.Expr, rate: sp.Expr, frequency: sp.Expr, deferred: sp.Expr
    ) -> sp.Expr | None:
        if not (rate.is_Number and rate.is_zero):
            return None
        return term if cls.shape == "level" else term * (term + 1) / 2

    @classmethod
    def kind(cls) -> str:
        """How the checker's terms name it."""
        return f"{cls.shape} {cls.timing} {'end' if cls.accumulated else 'start'}"

    def divisor(self) -> sp.Expr:
        _, rate, frequency, _ = self.args
        if self.timing == "continuous":
            return force_of_interest(rate)
        return (nominal_discount if self.timing == "advance" else nominal_rate)(rate, frequency)

    def closed_form(self) -> sp.Expr:
        term, rate, _, deferred = self.args
        v = discount_factor(rate)
        if self.shape == "decreasing":
            top = term - annuity(term, rate)
        elif self.shape == "increasing":
            top = annuity_due(term, rate) - (0 if term == sp.oo else term * v**term)
        elif self.accumulated:
            return v**deferred * (power(1 + rate, term) - 1) / self.divisor()
        else:
            top = 1 if term == sp.oo else 1 - v**term
        return v ** (deferred - (term if self.accumulated else 0)) * top / self.divisor()

    def definition(self) -> sp.Expr:
        term, rate, frequency, deferred = self.args
        index = fresh("j k q", self)
        if self.timing == "continuous":
            date, period = index, sp.ceiling(index)
        else:
            date = (index - int(self.timing == "advance")) / frequency
            period = index if frequency == 1 else sp.ceiling(index / frequency)
        amount = {"level": 1, "increasing": period, "decreasing": term + 1 - period}[self.shape]
        body = amount * (1 + rate) ** ((term if self.accumulated else 0) - deferred - date)
        if self.timing == "continuous":
            return bound(sp.Integral, body, index, 0, term)
        return total(body / frequency, index, 1, frequency * term)


class annuity(Annuity):
    """a: 1 a period, in arrears."""


class annuity_due(Annuity):
    """ä: 1 a period, in advance."""

    timing = "advance"


class continuous_annuity(Annuity):
    """ā: 1 a period, paid continuously."""

    timing = "continuous"


class accumulation(Annuity):
    """s: the value of a at the end of its term."""

    accumulated = True


class accumulation_due(Annuity):
    """s̈: the value of ä at the end of its term."""

    timing, accumulated = "advance", True


class continuous_accumulation(Annuity):
    """s̄: the value of ā at the end of its term."""

    timing, accumulated = "continuous", True


class increasing_annuity(Annuity):
    """(Ia): 1, 2, ..., n in arrears."""

    shape = "increasing"


class increasing_annuity_due(Annuity):
    """(Iä): 1, 2, ..., n in advance."""

    shape, timing = "increasing", "advance"


class decreasing_annuity(Annuity):
    """(Da): n, n - 1, ..., 1 in arrears."""

    shape = "decreasing"


class decreasing_annuity_due(Annuity):
    """(Dä): n, n - 1, ..., 1 in advance."""

    shape, timing = "decreasing", "advance"


class increasing_accumulation(Annuity):
    """(Is): the value of (Ia) at the end of its term."""

    shape, accumulated = "increasing", True


class decreasing_accumulation(Annuity):
    """(Ds): the value of (Da) at the end of its term."""

    shape, accumulated = "decreasing", True


RATES = (discount_factor, discount_rate, force_of_interest, nominal_rate, nominal_discount)

# The letters typed before `(n|i)`.
ANNUITIES: dict[str, type[Annuity]] = {
    "a": annuity,
    "adue": annuity_due,
    "abar": continuous_annuity,
    "s": accumulation,
    "sdue": accumulation_due,
    "sbar": continuous_accumulation,
    "Ia": increasing_annuity,
    "Iadue": increasing_annuity_due,
    "Da": decreasing_annuity,
    "Dadue": decreasing_annuity_due,
    "Is": increasing_accumulation,
    "Ds": decreasing_accumulation,
}
ACCENTED = {
    "ä": "adue", "ā": "abar", "s̈": "sdue", "s̄": "sbar", "Iä": "Iadue", "Dä": "Dadue",
}  # fmt: skip


def rate_of(symbol: Notation) -> sp.Expr:
    return symbol.args[1 if isinstance(symbol, Annuity) else 0]


def rates_in(*exprs: sp.Basic) -> set[sp.Expr]:
    return {rate_of(symbol) for expr in exprs for symbol in expr.atoms(Annuity, *RATES)}
