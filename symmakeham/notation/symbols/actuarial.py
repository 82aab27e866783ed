"""International actuarial notation, as SymPy objects.

Each symbol has a `closed_form`. The annuities also have a `definition`, the sum or integral
that they name, which is what gives them a value at a rate of 0.

>>> n, i = sp.symbols("n i")
>>> annuity(n, i).rewrite(sp.Pow)
(1 - 1/(i + 1)**n)/i
"""

from __future__ import annotations

import inspect
from collections.abc import Iterable

import sympy as sp

from symmakeham.notation.kinds import ExprLike
from symmakeham.notation.symbols.names import fresh
from symmakeham.notation.symbols.nodes import Notation, bound, power, total


def _for_users(names: Iterable[str]) -> list[str]:
    internal = ("divisor", "kind", "read_text", "write_latex", "write_text")
    return [name for name in names if name not in internal]


class _SymbolClass(sp.FunctionClass):
    """What `help` and completion see. SymPy's own metaclass rules out `Facade`."""

    @property
    def __signature__(cls) -> inspect.Signature:
        """SymPy would show that of `eval`, which has no defaults and takes no text."""
        signature = inspect.signature(cls.__new__)
        return signature.replace(parameters=list(signature.parameters.values())[1:])

    def __dir__(cls) -> list[str]:
        return _for_users(super().__dir__())


class _Symbol(Notation, metaclass=_SymbolClass):
    def __dir__(self) -> list[str]:
        return _for_users(super().__dir__())


class _Rate(_Symbol):
    def __new__(cls, rate: ExprLike, *, evaluate: bool | None = None) -> sp.Expr:
        return super().__new__(cls, rate, evaluate=evaluate)


class _NominalRate(_Symbol):
    def __new__(
        cls, rate: ExprLike, frequency: ExprLike, *, evaluate: bool | None = None
    ) -> sp.Expr:
        return super().__new__(cls, rate, frequency, evaluate=evaluate)


class discount_factor(_Rate):
    """v, the value now of 1 that is paid in one period.

        v = 1/(1 + i)

    rate: i, the effective rate a period, as 0.05 or "5%".
    evaluate: False keeps the symbol even where its value is plain, as at a rate of 0.

    >>> import symmakeham as sm
    >>> sm.discount_factor("i").closed_form()
    1/(i + 1)
    >>> round(float(sm.discount_factor("5%")), 6)
    0.952381
    """

    nargs = 1

    @classmethod
    def eval(cls, rate: sp.Expr) -> sp.Expr | None:
        """1 at a rate of 0."""
        return sp.S.One if rate == 0 else None

    def closed_form(self) -> sp.Expr:
        """1/(1 + i)."""
        return 1 / (1 + self.args[0])


class discount_rate(_Rate):
    """d, the interest on 1 for one period, if it is paid in advance.

        d = i/(1 + i)

    rate: i, the effective rate a period, as 0.05 or "5%".
    evaluate: False keeps the symbol even where its value is plain, as at a rate of 0.

    >>> import symmakeham as sm
    >>> round(float(sm.discount_rate("5%")), 6)
    0.047619
    """

    nargs = 1

    def closed_form(self) -> sp.Expr:
        """i/(1 + i)."""
        return self.args[0] / (1 + self.args[0])


class force_of_interest(_Rate):
    """δ, the rate a period that gives the same growth when compounded continuously.

        δ = log(1 + i)

    rate: i, the effective rate a period, as 0.05 or "5%".
    evaluate: False keeps the symbol even where its value is plain, as at a rate of 0.

    >>> import symmakeham as sm
    >>> round(float(sm.force_of_interest("5%")), 6)
    0.04879
    """

    nargs = 1

    @classmethod
    def eval(cls, rate: sp.Expr) -> sp.Expr | None:
        """0 at a rate of 0."""
        return rate if rate == 0 else None

    def closed_form(self) -> sp.Expr:
        """log(1 + i)."""
        return sp.log(1 + self.args[0])


class nominal_rate(_NominalRate):
    """i^(m), the rate a period that gives the same growth when compounded m times a period.

        i^(m) = m ((1 + i)^(1/m) - 1)

    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the times a period that it is converted; "oo" gives the force of interest.
    evaluate: False keeps the symbol even where its value is plain, as at a rate of 0.

    >>> import symmakeham as sm
    >>> round(float(sm.nominal_rate("5%", 12)), 6)
    0.048889
    """

    nargs = 2

    @classmethod
    def eval(cls, rate: sp.Expr, frequency: sp.Expr) -> sp.Expr | None:
        """The rate itself if it is 0 or m is 1, and δ if m is infinite."""
        if frequency == sp.oo:
            return force_of_interest(rate)
        return rate if frequency == 1 or rate == 0 else None

    def closed_form(self) -> sp.Expr:
        """m ((1 + i)^(1/m) - 1)."""
        rate, frequency = self.args
        return frequency * (power(1 + rate, 1 / frequency) - 1)


class nominal_discount(_NominalRate):
    """d^(m), the rate of discount a period when interest is paid in advance m times a period.

        d^(m) = m (1 - (1 + i)^(-1/m))

    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the times a period that it is converted; "oo" gives the force of interest.
    evaluate: False keeps the symbol even where its value is plain, as at a rate of 0.

    >>> import symmakeham as sm
    >>> round(float(sm.nominal_discount("5%", 12)), 6)
    0.048691
    """

    nargs = 2

    @classmethod
    def eval(cls, rate: sp.Expr, frequency: sp.Expr) -> sp.Expr | None:
        """0 at a rate of 0, d if m is 1, and δ if m is infinite."""
        if frequency == sp.oo:
            return force_of_interest(rate)
        if rate == 0:
            return rate
        return discount_rate(rate) if frequency == 1 else None

    def closed_form(self) -> sp.Expr:
        """m (1 - (1 + i)^(-1/m))."""
        rate, frequency = self.args
        return frequency * (1 - power(1 + rate, -1 / frequency))


class Annuity(_Symbol):
    """The arguments are the term, the rate, the payments a period and the deferral."""

    nargs = 4
    timing = "arrears"  # or "advance", "continuous"
    shape = "level"  # or "increasing", "decreasing": by 1 each period
    accumulated = False

    def __new__(
        cls, term: ExprLike, rate: ExprLike, frequency: ExprLike = 1, deferred: ExprLike = 0
    ) -> sp.Expr:
        return super().__new__(cls, term, rate, frequency, deferred)

    @classmethod
    def eval(
        cls, term: sp.Expr, rate: sp.Expr, frequency: sp.Expr, deferred: sp.Expr
    ) -> sp.Expr | None:
        """At a rate of 0, the total of the payments."""
        if not (rate.is_Number and rate.is_zero):
            return None
        return term if cls.shape == "level" else term * (term + 1) / 2

    @classmethod
    def kind(cls) -> str:
        """How the checker's terms name it."""
        return f"{cls.shape} {cls.timing} {'end' if cls.accumulated else 'start'}"

    def divisor(self) -> sp.Expr:
        """The rate below the line in its closed form."""
        _, rate, frequency, _ = self.args
        if self.timing == "continuous":
            return force_of_interest(rate)
        return (nominal_discount if self.timing == "advance" else nominal_rate)(rate, frequency)

    def closed_form(self) -> sp.Expr:
        """Its formula in simpler symbols; `rewrite(sympy.Pow)` writes those out too.

        >>> annuity("n", "i").closed_form()
        (1 - discount_factor(i)**n)/i
        """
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
        """The sum or the integral that it names, which has a value at a rate of 0 too.

        >>> annuity("n", "i").definition()
        Sum((i + 1)**(-j), (j, 1, n))
        """
        term, rate, frequency, deferred = self.args
        index = fresh("j k q", self)
        if self.timing == "continuous":
            date, period = index, sp.ceiling(index)
        else:
            date = (index - 1 if self.timing == "advance" else index) / frequency
            period = index if frequency == 1 else sp.ceiling(index / frequency)
        amount = {"level": 1, "increasing": period, "decreasing": term + 1 - period}[self.shape]
        body = amount * (1 + rate) ** ((term if self.accumulated else 0) - deferred - date)
        if self.timing == "continuous":
            return bound(sp.Integral, body, index, 0, term)
        return total(body / frequency, index, 1, frequency * term)


class annuity(Annuity):
    """a, the present value of 1 a period, paid in arrears.

        a = v^u (1 - v^n)/i^(m), where v = 1/(1 + i) and i^(1) = i

    term: n, in periods; "oo" for a perpetuity.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the equal instalments in which each period's amount is paid.
    deferred: u, the periods by which each payment is put off.

    >>> import symmakeham as sm
    >>> round(float(sm.annuity(10, "5%")), 4)
    7.7217
    >>> round(float(sm.annuity(10, "5%", frequency=12, deferred=2)), 4)
    7.1629
    """


class annuity_due(Annuity):
    """ä, the present value of 1 a period, paid in advance.

        ä = v^u (1 - v^n)/d^(m), where v = 1/(1 + i) and d^(1) = i v

    term: n, in periods; "oo" for a perpetuity.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the equal instalments in which each period's amount is paid.
    deferred: u, the periods by which each payment is put off.

    >>> import symmakeham as sm
    >>> round(float(sm.annuity_due(10, "5%")), 4)
    8.1078
    """

    timing = "advance"


class continuous_annuity(Annuity):
    """ā, the present value of 1 a period, paid continuously.

        ā = v^u (1 - v^n)/δ, where v = 1/(1 + i) and δ = log(1 + i)

    term: n, in periods; "oo" for a perpetuity.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: not used, since payment is continuous.
    deferred: u, the periods by which each payment is put off.

    >>> import symmakeham as sm
    >>> round(float(sm.continuous_annuity(10, "5%")), 4)
    7.9132
    """

    timing = "continuous"


class accumulation(Annuity):
    """s, the value at the end of the term of 1 a period, paid in arrears.

        s = v^u ((1 + i)^n - 1)/i^(m), where v = 1/(1 + i) and i^(1) = i

    term: n, in periods.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the equal instalments in which each period's amount is paid.
    deferred: u, the periods by which each payment is put off. The value is still at time n.

    >>> import symmakeham as sm
    >>> round(float(sm.accumulation(10, "5%")), 4)
    12.5779
    """

    accumulated = True


class accumulation_due(Annuity):
    """s̈, the value at the end of the term of 1 a period, paid in advance.

        s̈ = v^u ((1 + i)^n - 1)/d^(m), where v = 1/(1 + i) and d^(1) = i v

    term: n, in periods.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the equal instalments in which each period's amount is paid.
    deferred: u, the periods by which each payment is put off. The value is still at time n.

    >>> import symmakeham as sm
    >>> round(float(sm.accumulation_due(10, "5%")), 4)
    13.2068
    """

    timing, accumulated = "advance", True


class continuous_accumulation(Annuity):
    """s̄, the value at the end of the term of 1 a period, paid continuously.

        s̄ = v^u ((1 + i)^n - 1)/δ, where v = 1/(1 + i) and δ = log(1 + i)

    term: n, in periods.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: not used, since payment is continuous.
    deferred: u, the periods by which each payment is put off. The value is still at time n.

    >>> import symmakeham as sm
    >>> round(float(sm.continuous_accumulation(10, "5%")), 4)
    12.8898
    """

    timing, accumulated = "continuous", True


class increasing_annuity(Annuity):
    """(Ia), the present value of 1, 2, ..., n in successive periods, paid in arrears.

        (Ia) = v^u (ä - n v^n)/i^(m), where v = 1/(1 + i), i^(1) = i,
        and ä is `annuity_due(n, i)`

    term: n, in periods; "oo" for a perpetuity.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the equal instalments in which each period's amount is paid.
    deferred: u, the periods by which each payment is put off.

    >>> import symmakeham as sm
    >>> round(float(sm.increasing_annuity(10, "5%")), 4)
    39.3738
    """

    shape = "increasing"


class increasing_annuity_due(Annuity):
    """(Iä), the present value of 1, 2, ..., n in successive periods, paid in advance.

        (Iä) = v^u (ä - n v^n)/d^(m), where v = 1/(1 + i), d^(1) = i v,
        and ä is `annuity_due(n, i)`

    term: n, in periods; "oo" for a perpetuity.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the equal instalments in which each period's amount is paid.
    deferred: u, the periods by which each payment is put off.

    >>> import symmakeham as sm
    >>> round(float(sm.increasing_annuity_due(10, "5%")), 4)
    41.3425
    """

    shape, timing = "increasing", "advance"


class decreasing_annuity(Annuity):
    """(Da), the present value of n, n - 1, ..., 1 in successive periods, paid in arrears.

        (Da) = v^u (n - a)/i^(m), where v = 1/(1 + i), i^(1) = i,
        and a is `annuity(n, i)`

    term: n, in periods.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the equal instalments in which each period's amount is paid.
    deferred: u, the periods by which each payment is put off.

    >>> import symmakeham as sm
    >>> round(float(sm.decreasing_annuity(10, "5%")), 4)
    45.5653
    """

    shape = "decreasing"


class decreasing_annuity_due(Annuity):
    """(Dä), the present value of n, n - 1, ..., 1 in successive periods, paid in advance.

        (Dä) = v^u (n - a)/d^(m), where v = 1/(1 + i), d^(1) = i v,
        and a is `annuity(n, i)`

    term: n, in periods.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the equal instalments in which each period's amount is paid.
    deferred: u, the periods by which each payment is put off.

    >>> import symmakeham as sm
    >>> round(float(sm.decreasing_annuity_due(10, "5%")), 4)
    47.8436
    """

    shape, timing = "decreasing", "advance"


class increasing_accumulation(Annuity):
    """(Is), the value at the end of the term of 1, 2, ..., n, paid in arrears.

        (Is) = v^(u - n) (ä - n v^n)/i^(m), where v = 1/(1 + i), i^(1) = i,
        and ä is `annuity_due(n, i)`

    term: n, in periods.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the equal instalments in which each period's amount is paid.
    deferred: u, the periods by which each payment is put off. The value is still at time n.

    >>> import symmakeham as sm
    >>> round(float(sm.increasing_accumulation(10, "5%")), 4)
    64.1357
    """

    shape, accumulated = "increasing", True


class decreasing_accumulation(Annuity):
    """(Ds), the value at the end of the term of n, n - 1, ..., 1, paid in arrears.

        (Ds) = v^(u - n) (n - a)/i^(m), where v = 1/(1 + i), i^(1) = i,
        and a is `annuity(n, i)`

    term: n, in periods.
    rate: i, the effective rate a period, as 0.05 or "5%".
    frequency: m, the equal instalments in which each period's amount is paid.
    deferred: u, the periods by which each payment is put off. The value is still at time n.

    >>> import symmakeham as sm
    >>> round(float(sm.decreasing_accumulation(10, "5%")), 4)
    74.2211
    """

    shape, accumulated = "decreasing", True


SINGLE_LETTERS = (discount_factor, discount_rate, force_of_interest)
NOMINAL_RATES = (nominal_rate, nominal_discount)
RATES = (*SINGLE_LETTERS, *NOMINAL_RATES)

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
