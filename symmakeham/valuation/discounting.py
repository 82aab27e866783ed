"""What every rate does for the measures, and how a constant one does it."""

import datetime
from dataclasses import dataclass
from typing import Self

import sympy as sp

from symmakeham.algebra.order import Order
from symmakeham.algebra.terms import held_power
from symmakeham.errors import DomainError, UnsupportedError
from symmakeham.facade import Facade
from symmakeham.notation.parsing.reading import declared
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols import actuarial
from symmakeham.notation.symbols.actuarial import discount_factor
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.nodes import power
from symmakeham.valuation.legs import ONE, ZERO, Leg

_HIGHEST_EXPANDED = 12  # monthly compounding is multiplied out; daily would be too long
_INTERNAL = (
    *("domain", "written_with", "reach", "begins_at_zero", "step", "pieces", "compounding"),
    *("factor", "between", "in_period", "force_at", "sensitivity"),
    *("under", "along", "requirements"),
)
_INTERNAL_IF_CONSTANT = ("quoted", "per_period", "converted", "nominal_symbol")


class Discounting(Facade, internal=_INTERNAL):
    """The sums of every measure are built from these members."""

    domain: Domain
    reach: sp.Expr = sp.oo  # the last date that it covers
    begins_at_zero = False
    origin: datetime.date | None = None  # the calendar date of time 0
    step: sp.Expr = ONE  # convexity weighs a payment by t (t + step)

    @property
    def name(self) -> str:
        """The convention, in words."""
        raise NotImplementedError

    @property
    def written_with(self) -> sp.Expr | None:
        """The rate that v stands for, if there is one."""
        return None

    def factor(self, date: sp.Expr) -> sp.Expr:
        """The value now of 1 paid at `date`."""
        raise NotImplementedError

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """-f'/f and f''/f for the factor f, when every quoted rate moves by the same amount."""
        raise UnsupportedError(
            f"No rate is quoted in {self.name}, so none can be shifted: leave out modified=True."
        )

    def under(self, order: Order) -> Self:
        """This rate, for dates of which only what `order` says is known."""
        return self

    def along(self, leg: Leg) -> Self:
        """This rate, for the dates of one leg."""
        return self

    @property
    def pieces(self) -> list[tuple[sp.Expr, "Compounding"]]:
        """If it is constant between dates: each date, with the rate up to it."""
        return []

    @property
    def compounding(self) -> sp.Expr | None:
        """The times a year that it is convertible, if it is quoted so."""
        return self.pieces[0][1].compounding if self.pieces else None

    def requirements(
        self, starts: list[sp.Expr], ends: list[sp.Expr], order: Order
    ) -> list[sp.Rel]:
        """What must hold for it to cover each span from a start to an end."""
        needs = [sp.Ge(date, 0, evaluate=False) for date in starts if self.begins_at_zero]
        if self.reach != sp.oo:
            needs += [sp.Le(date, self.reach, evaluate=False) for date in ends]
        needs = [each for each in needs if not order.is_known(each.gts - each.lts)]
        for each in needs:
            if not each.free_symbols or each.lhs.has(sp.oo):
                raise DomainError(
                    f"The rates cover the times 0 to {text(self.reach)}, "
                    f"but one is needed for {text(each.lhs)}."
                )
        return needs

    def between(self, start: sp.Expr, date: sp.Expr) -> sp.Expr:
        """The value at `start` of 1 paid at `date`."""
        return self.factor(date) if start == 0 else self.factor(date) / self.factor(start)

    def in_period(self, date: sp.Expr) -> sp.Expr:
        """The effective rate in the period that ends at `date`."""
        return 1 / self.between(date - 1, date) - 1

    def force_at(self, date: sp.Expr) -> sp.Expr:
        raise UnsupportedError(
            f"Continuous time needs a constant rate or Rate.force, not {self.name}."
        )


@dataclass(frozen=True, repr=False)
class Compounding(Discounting, internal=_INTERNAL_IF_CONSTANT):
    """`quoted` is compounded every `step` years: in advance if that is negative, always if 0."""

    quoted: sp.Expr
    step: sp.Expr
    domain: Domain = Domain()

    @property
    def name(self) -> str:
        """The convention and the rate, in words."""
        quoted = text(self.quoted)
        if self.step == 0:
            return f"the force of interest {quoted}"
        in_advance = self.step.could_extract_minus_sign()
        times = 1 / (-self.step if in_advance else self.step)
        if times == 1:
            return f"the {'discount' if in_advance else 'effective'} rate {quoted}"
        kind = "discount" if in_advance else "nominal"
        return f"the {kind} rate {quoted} convertible {times} times a year"

    @property
    def written_with(self) -> sp.Expr | None:
        if self.step == 0 or self.step.could_extract_minus_sign():
            return None
        return self.quoted * self.step

    def factor(self, date: sp.Expr) -> sp.Expr:
        if self.step == 0:
            return sp.exp(-self.quoted * date)
        if self.quoted == 0:
            return ONE
        periods = sp.expand_mul(date / self.step)
        if self.written_with is None:
            return _compounded(1 + self.quoted * self.step, -periods)
        return discount_factor(self.written_with) ** periods

    def between(self, start: sp.Expr, date: sp.Expr) -> sp.Expr:
        return self.factor(date - start)

    def in_period(self, date: sp.Expr) -> sp.Expr:
        return self.converted(ONE).quoted

    def force_at(self, date: sp.Expr) -> sp.Expr:
        return self.converted(ZERO).quoted

    def per_period(self, frequency: sp.Expr) -> sp.Expr:
        """The effective rate for each of `frequency` periods in a year."""
        return self.converted(1 / frequency).quoted / frequency

    @property
    def compounding(self) -> sp.Expr | None:
        return None if self.step == 0 or self.written_with is None else 1 / self.step

    def sensitivity(self, date: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        growth = 1 + self.quoted * self.step
        return date / growth, date * (date + self.step) / growth**2

    def converted(self, step: sp.Expr, *given: object) -> Self:
        """The equivalent rate with another `step`, which was read from the inputs `given`."""
        growth = 1 + self.quoted * self.step
        if step == self.step:
            quoted = self.quoted
        elif step == 0:
            quoted = sp.log(growth) / self.step
        elif self.step == 0:
            quoted = (sp.exp(self.quoted * step) - 1) / step
        else:
            quoted = (_compounded(growth, step / self.step) - 1) / step
        domain = self.domain | declared(*given) | Domain(frozenset(step.free_symbols))
        return type(self)(quoted, step, domain)

    def nominal_symbol(self, frequency: sp.Expr) -> sp.Expr:
        """i^(p) at this rate."""
        if self.step == 1:
            return actuarial.nominal_rate(self.quoted, frequency)
        return self.converted(1 / frequency).quoted


def _compounded(growth: sp.Expr, times: sp.Expr) -> sp.Expr:
    if times.is_Integer and abs(times) > _HIGHEST_EXPANDED:
        return held_power(growth, times)
    return power(growth, times)
