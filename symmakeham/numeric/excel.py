"""A formula for one spreadsheet cell.

A cell has no variables and no loops, so a finite sum is written as SUMPRODUCT over its payments,
which has no singular rate. A perpetuity is written in closed form.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symmakeham.algebra.order import NoClosedForm, Order, over_period
from symmakeham.algebra.pieces import smooth
from symmakeham.algebra.summation import Summation
from symmakeham.algebra.terms import RECURRENCES, binet
from symmakeham.errors import InputError, LimitError, UnsupportedError
from symmakeham.notation import actuarial
from symmakeham.notation.guards import Positive
from symmakeham.notation.meanings import SMOOTH, SWITCH
from symmakeham.notation.names import canonical
from symmakeham.notation.nodes import (
    BINDERS,
    Held,
    Listed,
    Notation,
    Written,
    settle,
    substitute,
    unnest,
)
from symmakeham.numeric.compiled import by_name
from symmakeham.numeric.emit import identifier
from symmakeham.numeric.forms import prepared
from symmakeham.numeric.sources import Specification

_MAX_LENGTH = 8_192
_ADDRESS = r"\$?[A-Za-z]{1,3}\$?[0-9]+"
_REFERENCE = re.compile(rf"(?:(?:\w+|'[^'\"]+')!)?(?:{_ADDRESS}|[^\W\d][\w.]*)")
_NOT_A_NAME = re.compile(rf"{_ADDRESS}|R\d*(C\d*)?|C\d*|TRUE|FALSE", re.IGNORECASE)
_FUNCTIONS = {
    sp.Mod: "MOD",
    **{kind: each.excel for kind, each in SMOOTH.items() if each.excel},
    **{kind: each.excel for kind, each in SWITCH.items() if each.excel and not each.takes_many},
}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


class ExcelFormula(str):
    """The text of the formula. `names` gives the cell or the defined name of each symbol."""

    names: dict[str, str]


def excel_source(specification: Specification, cells: Mapping[str, str] | None) -> ExcelFormula:
    names = _references([symbol.name for symbol in specification.symbols], cells or {})
    domain = specification.domain
    [definition] = specification.definitions
    texts = {symbol: names[symbol.name] for symbol in specification.symbols}
    writer = _Writer(texts, Order(domain.widest(definition), assuming=False))
    checks = [f"ISNUMBER({name})" for name in texts.values()]
    checks += [
        writer.condition(each) for each in domain.requires if each.free_symbols <= texts.keys()
    ]
    for symbol, name in texts.items():
        if symbol in domain.certainly_whole:
            checks.append(f"{name}=INT({f'ABS({name})' if symbol in domain.counts else name})")
    body = writer.write(prepared(definition))
    formula = ExcelFormula(f"=IF(AND({','.join(checks)}),{body},NA())" if checks else f"={body}")
    if len(formula) > _MAX_LENGTH:
        raise LimitError(
            f"A cell holds {_MAX_LENGTH:,} characters; this formula needs {len(formula):,}."
        )
    formula.names = names
    return formula


def _references(symbols: list[str], cells: Mapping[str, str]) -> dict[str, str]:
    """Excel reserves r, c and A1, and does not tell n from N."""
    named = {canonical(str(key)): cell for key, cell in cells.items()}
    given = dict(zip(symbols, by_name(symbols, {**dict.fromkeys(symbols), **named}), strict=True))
    for name, cell in named.items():
        if not (isinstance(cell, str) and _REFERENCE.fullmatch(cell)):
            raise InputError(f"The cell for {name} must be an address such as B2, not {cell!r}.")
    taken = {cell.lower() for cell in given.values() if cell}
    names = {}
    for symbol, cell in given.items():
        name = cell or identifier(symbol).rstrip("_")
        while not cell and (_NOT_A_NAME.fullmatch(name) or name.lower() in taken):
            name += "_"
        taken.add(name.lower())
        names[symbol] = name
    return names


@dataclass(frozen=True)
class _Writer:
    """Inside SUMPRODUCT the index is an array, where IF, MIN and AND do not work by element."""

    texts: dict[sp.Symbol, str]
    order: Order
    outer: tuple[sp.Symbol, sp.Expr, sp.Expr] | None = None

    def group(self, expr: sp.Expr) -> str:
        text = self.write(expr)
        is_call = isinstance(expr, tuple(_FUNCTIONS)) or expr.is_Symbol and text.endswith(")")
        return text if is_call or re.fullmatch(r"[\w.$!]+", text) else f"({text})"

    def write(self, expr: sp.Expr) -> str:
        if expr.is_Symbol:
            return self.texts[expr]
        if expr.is_Rational:
            is_short = max(abs(expr.p), expr.q) < 10**15
            return str(expr) if is_short else repr(float(expr)).upper()
        if expr in (sp.pi, sp.E):
            return "PI()" if expr == sp.pi else "EXP(1)"
        if expr.is_Add:
            return self.added(expr)
        if expr.is_Mul or expr.is_Pow:
            return self.multiplied(expr)
        if isinstance(expr, BINDERS):
            return self.summed(expr)
        if isinstance(expr, actuarial.Annuity):
            if expr.args[0] == sp.oo or expr.shape != "level":
                return self.write(expr.definition())
            # A rate of exactly 0 is nudged, so that no IF is needed.
            rate = self.group(expr.args[1])
            stand_in = sp.Dummy()
            nudged = replace(self, texts={**self.texts, stand_in: f"({rate}+({rate}=0)*1E-100)"})
            return nudged.write(expr.func(expr.args[0], stand_in, *expr.args[2:]).closed_form())
        if isinstance(expr, actuarial.force_of_interest):
            return _log1p(self.group(expr.args[0]))
        if isinstance(expr, (Notation, Written)):
            return self.write(expr.closed_form())
        if type(expr) in _FUNCTIONS:
            return f"{_FUNCTIONS[type(expr)]}({','.join(map(self.write, expr.args))})"
        return self.function(expr)

    def exponent(self, expr: sp.Expr, exactly: bool = False) -> str | None:
        """The logarithm of a power of a growth factor."""
        if isinstance(expr, sp.exp):
            return self.group(expr.args[0])
        if isinstance(expr, sp.factorial) or (expr.is_Pow and isinstance(expr.base, sp.factorial)):
            base, count = expr.as_base_exp()
            return f"{self.group(count)}*GAMMALN({self.write(base.args[0] + 1)})"
        if not expr.is_Pow or (expr.exp.is_Integer and abs(expr.exp) < 8 and not exactly):
            return None
        base, count = expr.args
        base = base.args[0] if isinstance(base, (Held, Positive)) else base
        if isinstance(base, actuarial.discount_factor):
            base, count = 1 + base.args[0], -count
        if not (base.is_positive or (base.is_Add and base.as_coeff_Add()[0] == 1)):
            return None
        return f"{self.group(count)}*" + (
            _log1p(self.group(base - 1)) if exactly else f"LN({self.write(base)})"
        )

    def added(self, expr: sp.Add) -> str:
        number, rest = expr.as_coeff_Add()
        if number and (log := self.exponent(-rest / number, exactly=True)) is not None:
            return f"{self.group(-2 * number)}*EXP({log}/2)*SINH({log}/2)"  # Excel has no EXPM1
        if number and isinstance(-rest / number, sp.cos):
            return f"{self.group(2 * number)}*SIN({self.group((-rest / number).args[0])}/2)^2"
        terms = sorted(expr.args, key=lambda term: term.could_extract_minus_sign())
        return "+".join(map(self.write, terms)).replace("+-", "-")

    def multiplied(self, expr: sp.Expr) -> str:
        sign, expr = ("-", -expr) if expr.as_coeff_Mul()[0] < 0 else ("", expr)
        above: list[str] = []
        below: list[str] = []
        logs = []
        for factor in sp.Mul.make_args(expr):
            base, count = factor.args if factor.is_Pow else (factor, sp.S.One)
            if (log := self.exponent(factor)) is not None:
                logs.append(log)
            else:
                is_below = count.is_Integer and count < 0
                count = -count if is_below else count
                # Excel reads -x^2 as (-x)^2.
                text = (
                    self.group(base) if count == 1 else f"({self.group(base)}^{self.group(count)})"
                )
                (below if is_below else above).append(text)
        above += [f"EXP({'+'.join(logs)})"] * bool(logs)
        return sign + "/".join(["*".join(above) or "1", *below])

    def condition(self, when: sp.Basic) -> str:
        if isinstance(when, sp.Rel):
            mark = {"==": "=", "!=": "<>"}.get(when.rel_op, when.rel_op)
            return f"({self.write(when.lhs)}{mark}{self.write(when.rhs)})"
        if isinstance(when, sp.And):
            return f"({'*'.join(map(self.condition, when.args))})"
        if isinstance(when, sp.Or):
            return f"({'+'.join(map(self.condition, when.args))}>0)"
        if isinstance(when, sp.Not):
            return f"(1-{self.condition(when.args[0])})"
        return (
            str(int(bool(when))) if when in (sp.true, sp.false) else self.condition(when.to_nnf())
        )

    def function(self, expr: sp.Expr) -> str:
        args = expr.args
        if isinstance(expr, sp.Piecewise):
            text = "0"
            for value, when in reversed(args):
                holds, own = self.condition(when), self.group(value)
                if when == sp.true:
                    text = own
                elif self.outer is None:
                    text = f"IF({holds},{own},{text})"
                else:
                    text = f"({holds}*{own}+(1-{holds})*{text})"
            return text
        if isinstance(expr, (sp.Min, sp.Max)):
            if self.outer is None:
                return f"{SWITCH[type(expr)].excel}({','.join(map(self.write, args))})"
            first, rest = args[0], expr.func(*args[1:])
            kind = sp.Le if isinstance(expr, sp.Min) else sp.Ge
            return self.function(
                sp.Piecewise(
                    (first, kind(first, rest, evaluate=False)), (rest, True), evaluate=False
                )
            )
        if isinstance(expr, (sp.floor, sp.ceiling)):
            top, period = map(self.group, over_period(args[0]))
            return (
                f"INT({top}/{period})" if isinstance(expr, sp.floor) else f"-INT(-{top}/{period})"
            )
        if isinstance(expr, sp.KroneckerDelta):
            return f"1*({self.write(args[0])}={self.write(args[1])})"
        if isinstance(expr, Listed):
            place = self.group(expr.place)
            return "+".join(
                f"({place}={k})*{self.group(value)}" for k, value in enumerate(args[1], 1)
            )
        if isinstance(expr, RECURRENCES):
            return self.write(binet(expr))
        if isinstance(expr, sp.factorial):
            return self.multiplied(expr)
        if isinstance(expr, (sp.binomial, sp.Heaviside)):
            other = (
                sp.expand_func(expr)
                if isinstance(expr, sp.binomial)
                else expr.rewrite(sp.Piecewise)
            )
            if other != expr:
                return self.write(other)
        if isinstance(expr, AppliedUndef):
            raise InputError(
                f"{expr.name} is an arbitrary sequence: give it values with .subs first."
            )
        raise UnsupportedError(
            f"{type(expr).__name__} has no spreadsheet form here; use Python or C."
        )

    def summed(self, node: sp.Expr) -> str:
        body, index, first, last = unnest(node)
        is_inner = self.outer is not None and self.outer[0] in node.free_symbols
        if last == sp.oo or isinstance(node, sp.Product) or (node.has(Listed) and not is_inner):
            return self.closed(node)
        if isinstance(node, sp.Integral):
            return self.integrated(node) if not is_inner else self.closed(node)
        if is_inner:
            return self.running(node)
        count = self.write(last - first + 1)
        rows = f'ROW(INDIRECT("1:"&{self.group(last - first + 1)}))'
        date = rows if first == 1 else f"({rows}+{self.group(first - 1)})"
        inside = _Writer(
            {**self.texts, index: date}, self.order.within(index, first, last), (index, first, last)
        )
        term = inside.write(body) + ("" if body.has(index) else f"+0*{rows}")
        return f"IF({count}<1,0,SUMPRODUCT({term}))"

    def closed(self, node: sp.Expr) -> str:
        summation = Summation(self.order)
        try:
            if isinstance(node, sp.Product):
                raise NoClosedForm
            found = summation.closed(node)
        except NoClosedForm:
            raise UnsupportedError(
                "This has no closed form, so it does not fit in one cell; use Python or C."
            ) from None
        text = self.write(prepared(settle(found if node.has(Listed) else summation.tidy(found))))
        checks = ",".join(map(self.condition, summation.converges))
        return f"IF(AND({checks}),{text},NA())" if checks else text

    def running(self, node: sp.Expr) -> str:
        """A sum inside a sum: a masked matrix times a column of ones."""
        assert self.outer is not None
        body, index, first, last = unnest(node)
        outer, *ends = self.outer
        if body.has(*BINDERS):
            return self.closed(node)
        low = sp.Min(*(substitute(first, {outer: end}) for end in ends))
        high = sp.Max(*(substitute(last, {outer: end}) for end in ends))
        flat = replace(self, outer=None)
        rows = f'ROW(INDIRECT("1:"&MAX(1,{flat.write(high - low + 1)})))'
        inside = replace(
            self, texts={**self.texts, index: f"(TRANSPOSE({rows})+{flat.group(low - 1)})"}
        )
        mask = inside.condition(sp.And(sp.Ge(index, first), sp.Le(index, last)))
        return f"MMULT({mask}*{inside.group(body)},{rows}^0)"

    def integrated(self, node: sp.Expr) -> str:
        """Gauss's rule on each period: the periods run down the rows and the nodes across."""
        pieces = smooth(node, self.order)
        if pieces != node:
            return self.write(pieces)
        body, index, first, last = unnest(node)
        length = self.group(last - first)
        panels = f"(INT({length})+1)"
        nodes, weights = (
            ",".join(f"{each:.15f}" for each in row) for row in (_NODES / 2 - 0.5, _WEIGHTS / 2)
        )
        rows = f'ROW(INDIRECT("1:"&{panels}))'
        date = f"({self.group(first)}+({rows}+{{{nodes}}})*{length}/{panels})"
        inside = _Writer({**self.texts, index: date}, self.order, (index, first, last))
        return f"SUMPRODUCT({inside.group(body)}*{{{weights}}}*{rows}^0)*{length}/{panels}"


def _log1p(rate: str) -> str:
    return f"2*ATANH({rate}/(2+{rate}))"
