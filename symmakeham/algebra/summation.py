"""The closed form of a sum or an integral, stage by stage."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy as sp

from symmakeham.algebra import differences, hypergeometric
from symmakeham.algebra.conditions import convergence
from symmakeham.algebra.differences import Round
from symmakeham.algebra.order import NoClosedForm, Order
from symmakeham.algebra.pieces import smooth
from symmakeham.algebra.symbols import is_zero
from symmakeham.algebra.terms import GOLDEN, RECURRENCES, Term, polynomial, terms
from symmakeham.algebra.tidy import tidy
from symmakeham.errors import DivergenceError
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.nodes import (
    bound,
    outermost,
    power,
    settle,
    substitute,
    term_by_term,
    unnest,
)

OPERATORS = (sp.Sum, sp.Integral)
WRITTEN_OUT = "write out the terms"
_ROUNDS_SHOWN = 6
_MAX_WRITTEN_OUT = 12
_RULES = {
    "first": "first difference property",
    "second": "second difference property",
    "level": "sum of a polynomial",
    "parts": "integration by parts",
    "series": "known series",
}


@dataclass(frozen=True)
class Stage:
    """`expression` is a function because most stages are never looked at."""

    reason: str
    expression: Callable[[], sp.Expr]


@dataclass
class Summation:
    """Closes sums under one `order`, and collects the conditions for convergence."""

    order: Order
    rate: sp.Expr | None = None
    second: bool = False  # use second differences where first ones would do
    converges: list[sp.Rel] = field(default_factory=list)
    proposes: bool = True  # let SymPy propose what the difference properties do not close

    def tidy(self, expr: sp.Expr) -> sp.Expr:
        return tidy(self.order.domain.reduce(expr), self.rate)

    def closed(self, node: sp.Expr) -> sp.Expr:
        return self.stages(node)[-1].expression()

    def stages(self, node: sp.Expr) -> list[Stage]:
        """The last stage has no sum left in it. Raises NoClosedForm."""
        _, _, first, last = unnest(node)
        count = last - first + 1
        try:
            if isinstance(node, sp.Sum) and count.is_Integer and node.has(Listed):
                raise NoClosedForm
            return self._stages(node)
        except NoClosedForm:
            is_short = count.is_Integer and (count <= _MAX_WRITTEN_OUT or node.has(Listed))
            if not (isinstance(node, sp.Sum) and is_short):
                raise
        written = self.written_out(node)
        return [Stage(WRITTEN_OUT, lambda: written)]

    def written_out(self, node: sp.Expr) -> sp.Expr:
        body, _, first, last = unnest(node)
        if not (last - first).is_Integer:
            return _product(node, self) if isinstance(node, sp.Product) else self.closed(node)
        written = term_by_term(node)
        if not body.has(*OPERATORS, sp.Product):
            return written
        inner = outermost(written, *OPERATORS, sp.Product)
        return substitute(
            written,
            {
                p: self.closed(p) if isinstance(p, sp.Integral) else self.written_out(p)
                for p in inner
            },
        )

    def _stages(self, node: sp.Expr) -> list[Stage]:
        stages: list[Stage] = []
        current = node

        def advance(reason: str, rule: Callable[[sp.Expr], sp.Expr]) -> None:
            nonlocal current
            changed = substitute(
                current, {each: rule(each) for each in outermost(current, *OPERATORS)}
            )
            if changed != current:
                current = changed
                stages.append(Stage(reason, lambda: changed))

        advance("sum the inner series", self.inner_closed)
        has_steps = current.has(sp.floor, sp.ceiling, sp.Mod)
        advance(
            "group the terms by cycle" if has_steps else "split the range",
            lambda each: smooth(each, self.order),
        )
        advance("sum within a cycle", self.inner_closed)
        if (
            any(isinstance(p.base, (sp.sin, sp.cos)) for p in current.atoms(sp.Pow))
            or len(current.atoms(sp.sin, sp.cos)) > 1
        ):
            advance("products of waves as sums", self._as_single_waves)
        work = {each: self._rounds(each) for each in outermost(current, *OPERATORS)}
        depth = max((len(rounds) for lists in work.values() for rounds in lists), default=0)
        shown = range(1, depth + 1) if depth <= _ROUNDS_SHOWN else (1, 2, depth)
        for done in shown:
            rules = sorted(
                {_RULES[r[done - 1].rule] for rs in work.values() for r in rs if len(r) >= done}
            )
            repeats = f", {depth - 2} more times" if done == depth > _ROUNDS_SHOWN else ""
            stages.append(Stage("; ".join(rules) + repeats, _after(current, work, done)))
        return (
            stages
            if depth or not work
            else [*stages, Stage("the terms cancel", _after(current, work, 0))]
        )

    def inner_closed(self, node: sp.Expr) -> sp.Expr:
        """`node`, with the sums and products inside its term in closed form."""
        body, index, first, last = unnest(node)
        if not body.has(*OPERATORS, sp.Product):
            return node
        inside = self.order.within(index, first, last, isinstance(node, sp.Sum))
        inner = replace(self, order=inside)
        values = {
            each: _product(each, inner)
            if isinstance(each, sp.Product)
            else settle(inner.tidy(inner.closed(each)))
            for each in outermost(body, *OPERATORS, sp.Product)
        }
        return bound(type(node), substitute(body, values), index, first, last)

    def _terms(self, node: sp.Expr, body: sp.Expr, recurrences: bool = True) -> list[Term]:
        index = node.limits[-1][0]
        domain = self.order.domain
        return terms(
            body,
            index,
            domain.with_integers(index) if isinstance(node, sp.Sum) else domain,
            recurrences,
        )

    def _as_single_waves(self, node: sp.Expr) -> sp.Expr:
        body, index, first, last = unnest(node)
        try:
            found = self._terms(node, body)
        except NoClosedForm:
            return node
        if {term.wave for term in found} - {1} <= body.atoms(sp.Function):
            return node
        by_growth: dict[sp.Expr, sp.Expr] = {}
        for term in found:
            grown = term.grown(index)
            by_growth[grown] = (
                by_growth.get(grown, 0) + polynomial(term.coefficients, index) * term.wave
            )
        return bound(
            type(node), sp.Add(*(rest * g for g, rest in by_growth.items())), index, first, last
        )

    def _rounds(self, node: sp.Expr) -> list[list[Round]]:
        body, index, first, last = unnest(node)
        try:
            found = self._terms(node, body)
            if any(
                isinstance(term.wave, RECURRENCES) and is_zero(1 / term.ratio() - 1 - term.ratio())
                for term in found
            ):
                found = self._terms(node, body, recurrences=False)
        except NoClosedForm:
            return self._beyond(node)
        if last == sp.oo:
            found = [term for term in found if not all(map(is_zero, term.coefficients))]
            for term in found:
                self._require(term.ratio() * (GOLDEN if isinstance(term.wave, RECURRENCES) else 1))
        if isinstance(node, sp.Integral):
            return [list(differences.parts(term, first, last, self.tidy)) for term in found]
        return [
            list(differences.rounds(term, first, last, self.tidy, self.second)) for term in found
        ]

    def _beyond(self, node: sp.Expr) -> list[list[Round]]:
        if not self.proposes:
            raise NoClosedForm
        body, index, first, last = unnest(node)
        top, bottom = body.as_numer_denom()
        parts = sp.Add.make_args(sp.expand_mul(top if not body.is_Add else body))
        if 1 < len(parts) <= _MAX_WRITTEN_OUT:
            # The parts may diverge, or have no closed form, where their sum is better behaved.
            with suppress(DivergenceError, NoClosedForm):
                sums = [
                    bound(type(node), part / (1 if body.is_Add else bottom), index, first, last)
                    for part in parts
                ]
                return [rounds for each in sums for rounds in self._rounds(each)]
        found, ratio = hypergeometric.close(node, self.order)
        if ratio is not None:
            self._require(ratio)
        return [[Round("series" if isinstance(node, sp.Sum) else "parts", found, lambda: 0)]]

    def _require(self, ratio: sp.Expr) -> None:
        if ratio.free_symbols & self.order.indices:
            raise NoClosedForm
        condition = convergence(ratio, self.order)
        if condition is not None and condition not in self.converges:
            self.converges.append(condition)


def _after(
    expr: sp.Expr, work: dict[sp.Expr, list[list[Round]]], done: int
) -> Callable[[], sp.Expr]:
    def value(lists: list[list[Round]]) -> sp.Expr:
        gained = [each.gained for rounds in lists for each in rounds[:done]]
        return sp.Add(
            *gained, *(rounds[done - 1].remaining() for rounds in lists if len(rounds) > done)
        )

    return lambda: substitute(expr, {node: value(lists) for node, lists in work.items()})


def _product(node: sp.Expr, summation: Summation) -> sp.Expr:
    """A product of factors that are constant on ranges, as powers that count their dates."""
    body, index, first, last = unnest(node)
    logs: dict[sp.Expr, sp.Expr] = {}

    def as_logarithm(value: sp.Expr) -> sp.Expr:
        if not value.has(index):
            return logs.setdefault(value, sp.Dummy())
        if isinstance(value, sp.Piecewise):
            return sp.Piecewise(*((as_logarithm(each), when) for each, when in value.args))
        raise NoClosedForm

    counted = sp.expand_mul(
        summation.closed(bound(sp.Sum, as_logarithm(sp.piecewise_fold(body)), index, first, last))
    )
    return sp.Mul(*(power(value, counted.coeff(log)) for value, log in logs.items()))
