r"""Expressions as LaTeX that needs only amsmath, and that KaTeX and MathJax render too.

>>> n, r = sp.symbols("n r")
>>> print(latex((1 + r) / r * actuarial.annuity(n, r)))
\frac{1 + r}{r} \, a_{\overline{n}\vert r}
"""

import re
from collections.abc import Iterable, Mapping

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symmakeham.notation.printing.letters import Letters, letter_of
from symmakeham.notation.printing.ordering import (
    ELLIPSIS,
    OPERATORS,
    approximate,
    decimal,
    is_product,
    is_sum,
    is_tall,
    oriented,
    quotient,
    signed_terms,
)
from symmakeham.notation.printing.prose import words
from symmakeham.notation.symbols import actuarial
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.names import GREEK_NAMES, canonical
from symmakeham.notation.symbols.nodes import BINDERS, Bracketed, Held, Named, Typed, unnest

_UPRIGHT = frozenset({"mod", "par", "AIR", "AVR", "NPV"})
_OPERATOR_SIGNS = {sp.Sum: r"\sum", sp.Product: r"\prod", sp.Integral: r"\int"}
RELATION_SIGNS = {"==": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"}


def _is_bare_call(factor: sp.Expr) -> bool:
    calls = (sp.sin, sp.cos, sp.log, sp.sinh, sp.cosh, sp.tan)
    return isinstance(factor, calls) and bool(factor.args[0].is_Symbol)


def _joint(printed: str, previous: str, part: str, factor: sp.Expr) -> str:
    """What stands between the factors that are `printed`, ending in `previous`, and the next."""
    if part[0].isdigit() or printed.endswith(r"\Delta"):
        return r" \cdot "
    has_long_name = any(each.startswith((r"\mathit", r"\mathrm")) for each in (previous, part))
    if has_long_name or (isinstance(factor, actuarial.Annuity) and printed[-1].isalpha()):
        return r" \, "
    return " "


def _typed_number(typed: str) -> str:
    digits, _, exponent = typed.rstrip("%").lower().partition("e")
    scale = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
    return digits + scale + (r"\%" if typed.endswith("%") else "")


def latex(expr: sp.Basic) -> str:
    return Printer([expr]).doprint(expr)


class Printer(LatexPrinter):
    """`context` is all that is shown together; `names` maps names to an author's own LaTeX."""

    def __init__(
        self,
        context: Iterable[sp.Basic],
        names: Mapping[str, str] | None = None,
        actuarialsymbol: bool = False,
    ) -> None:
        super().__init__({"ln_notation": True})
        self.letters = Letters(context)
        self.names = {canonical(str(name)): own for name, own in (names or {}).items()}
        self.actuarialsymbol = actuarialsymbol
        self.inline = False  # in exponents, limits and arguments a fraction takes a slash
        self._printed: dict[tuple[sp.Basic, bool], str] = {}

    def _print(self, expr: sp.Basic, **options: str) -> str:
        if options or not isinstance(expr, sp.Basic):
            return super()._print(expr, **options)
        if (expr, self.inline) not in self._printed:  # breaking lines asks for each part again
            self._printed[expr, self.inline] = self._typeset(self.letters.spelled(expr))
        return self._printed[expr, self.inline]

    def _typeset(self, expr: sp.Basic) -> str:
        if isinstance(expr, Named):
            return self.name(expr.args[0].name)
        if isinstance(expr, actuarial.Annuity):
            return self.annuity(expr)
        if isinstance(expr, actuarial.RATES):
            return self.rate_letter(expr)
        if isinstance(expr, Held):
            inner = expr.args[0]
            return (inner.is_Rational and decimal(inner, eager=True)) or self._print(inner)
        if isinstance(expr, Bracketed):
            return self.bracketed(expr.args[0])
        if isinstance(expr, Typed):
            return _typed_number(expr.args[0].name)
        if isinstance(expr, Listed):
            return self.subscripted(expr.args[0].name, expr.args[2:3])
        if isinstance(expr, AppliedUndef):
            return self.subscripted(expr.name, expr.args)
        if isinstance(expr, BINDERS):
            return self.operator(expr)
        if is_sum(expr):
            return " ".join(sign + self.term(term) for sign, term in self.terms(expr))
        if is_product(expr):
            return self.product(expr)
        return super()._print(expr)

    def small(self, expr: sp.Basic) -> str:
        outer, self.inline = self.inline, True
        printed = self._print(expr)
        self.inline = outer
        return printed

    def name(self, name: str) -> str:
        if name in self.names:
            return self.names[name]
        match = re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|(\d+))", name)
        if match:
            below = match[2] or match[3]
            return f"{self.name(match[1])}_{{{below if below.isdigit() else self.name(below)}}}"
        if name in GREEK_NAMES:
            return f"\\{name}"
        if name in _UPRIGHT:
            return rf"\mathrm{{{name}}}"
        if name.isascii() and name.isalpha():
            return name if len(name) == 1 else rf"\mathit{{{name}}}"
        return f"{{{words(name)}}}"

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        if symbol == ELLIPSIS:
            return r"\cdots"
        name = canonical(symbol.name)
        # This looks no different, and tells a reader of the LaTeX that it is no standard symbol.
        is_taken = name == "e" or (name in ("v", "d", "delta") and self.letters.is_actuarial)
        if is_taken and name not in self.names:
            return rf"\mathit{{{self.name(name)}}}"
        return self.name(name)

    _print_Dummy = _print_Symbol

    def subscripted(self, name: str, args: Iterable[sp.Expr]) -> str:
        head, inside = self.name(name), ", ".join(map(self.small, args))
        return f"{head}({inside})" if "_" in head else f"{head}_{{{inside}}}"

    def _print_Rational(self, number: sp.Rational) -> str:
        if rounded := approximate(number):
            digits, exponent = rounded
            digits = digits.replace("...", r"\ldots")
            return rf"{digits} \times 10^{{{exponent}}}" if exponent else digits
        if number.q == 1 or decimal(number):
            return decimal(number) or str(number.p)
        top, sign = abs(number.p), "-" if number.p < 0 else ""
        return f"{sign}{top}/{number.q}" if self.inline else rf"{sign}\frac{{{top}}}{{{number.q}}}"

    def terms(self, expr: sp.Expr) -> list[tuple[str, sp.Expr]]:
        (is_negative, first), *rest = signed_terms(expr)
        later = [("- " if is_subtracted else "+ ", term) for is_subtracted, term in rest]
        return [("-" if is_negative else "", first), *later]

    def term(self, term: sp.Expr) -> str:
        printed = self._print(term)
        is_open = is_sum(term) or isinstance(term, sp.Mod) or printed[0] == "-"
        return self.bracketed(term) if is_open else printed

    def bracketed(self, expr: sp.Expr) -> str:
        inner = self._print(expr)
        if r"\frac" in inner or (is_tall(expr) and not self.inline):
            square = r"\left(" in inner and r"\left[" not in inner
            return rf"\left[{inner}\right]" if square else rf"\left({inner}\right)"
        return rf"\bigl({inner}\bigr)" if "(" in inner and not self.inline else f"({inner})"

    def factors(self, factors: list[sp.Expr], alone: bool = False) -> str:
        """Factors side by side; a single one that stands `alone` needs no brackets."""
        if alone and len(factors) == 1:
            return self._print(factors[0])
        printed = previous = ""
        for place, factor in enumerate(factors):
            part = self._print(factor)
            open_ended = isinstance(factor, (*OPERATORS, sp.Mod)) and place < len(factors) - 1
            if is_sum(factor) or part[0] == "-" or open_ended or isinstance(factor, sp.Mod):
                part = self.bracketed(factor)
            if _is_bare_call(factor) and not all(map(_is_bare_call, factors[place:])):
                head, _, name = part.partition(" ")
                part = f"{head}({name})"  # or sin x y would be the sine of x y
            if printed:
                printed += _joint(printed, previous, part, factor)
            printed, previous = printed + part, part
        return printed or "1"

    def product(self, expr: sp.Expr) -> str:
        layout = quotient(expr)
        sign = "-" if layout.negative else ""
        if not layout.below:
            return sign + self.factors(layout.before)
        if self.inline:
            below = self.factors(layout.below)
            below = f"({below})" if len(layout.below) > 1 or is_product(layout.below[0]) else below
            return f"{sign}{self.factors(layout.above + layout.after)}/{below}"
        above, below = self.factors(layout.above, True), self.factors(layout.below, True)
        fraction = rf"{sign}\frac{{{above}}}{{{below}}}"
        if not layout.after:
            return fraction
        after = self.factors(layout.after)
        if after[0].isdigit():
            return rf"{fraction} \cdot {after}"
        return f"{fraction} {after}" if after[0] == "\\" else rf"{fraction} \, {after}"

    def _print_Pow(self, expr: sp.Pow) -> str:
        base, exponent = expr.args
        if exponent == sp.S.Half and not isinstance(base, actuarial.RATES):
            return rf"\sqrt{{{self._print(base)}}}"
        if quotient(expr).below:
            return self.product(expr)
        if isinstance(base, (sp.sin, sp.cos)) and exponent.is_Integer:
            return self._print_sin(base, exp=str(exponent))
        printed = self._print(base)
        simple = base.is_Symbol or isinstance(base, (AppliedUndef, Listed, Named, sp.Abs, sp.floor))
        simple = simple or isinstance(base, actuarial.SINGLE_LETTERS) or base == sp.pi
        if not ((simple and "^" not in printed) or re.fullmatch(r"[\d.]+", printed)):
            printed = self.bracketed(base)
        return f"{printed}^{{{self.small(exponent)}}}"

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> str:
        return f"e^{{{self.small(expr.args[0])}}}"

    def _print_sin(self, expr: sp.Expr, exp: str | None = None) -> str:
        head = r"\ln" if isinstance(expr, sp.log) else f"\\{type(expr).__name__}"
        head += f"^{{{exp}}}" if exp else ""
        inside = self.small(expr.args[0])
        if expr.args[0].is_Symbol:
            return f"{head} {inside}"
        return rf"{head}\bigl({inside}\bigr)" if "(" in inside else f"{head}({inside})"

    _print_cos = _print_log = _print_sinh = _print_cosh = _print_tan = _print_sin

    def _print_floor(self, expr: sp.Expr, exp: str | None = None) -> str:
        kind = "floor" if isinstance(expr, sp.floor) else "ceil"
        top, bottom = sp.fraction(sp.together(expr.args[0]))
        inside = top if bottom == 1 else sp.Mul(top, sp.Pow(bottom, -1), evaluate=False)
        return rf"\l{kind} {self.small(inside)} \r{kind}"

    _print_ceiling = _print_floor

    def _print_Mod(self, expr: sp.Mod, exp: str | None = None) -> str:
        sides = (self.bracketed(x) if is_product(x) else self.factors([x]) for x in expr.args)
        return r" \bmod ".join(sides)

    def _print_Min(self, expr: sp.Expr, exp: str | None = None) -> str:
        return rf"\{type(expr).__name__.lower()}({', '.join(map(self.small, expr.args))})"

    _print_Max = _print_Min

    def _print_KroneckerDelta(self, expr: sp.Expr, exp: str | None = None) -> str:
        return rf"\delta_{{{', '.join(map(self.small, reversed(expr.args)))}}}"

    def _print_fibonacci(self, expr: sp.Expr, exp: str | None = None) -> str:
        """Upright, so that it is not taken for a sequence of the user's."""
        return rf"\operatorname{{{type(expr).__name__[0].upper()}}}_{{{self.small(expr.args[0])}}}"

    _print_lucas = _print_fibonacci

    def _print_Heaviside(self, expr: sp.Heaviside, exp: str | None = None) -> str:
        return rf"\operatorname{{H}}({', '.join(map(self.small, expr.pargs))})"

    def _print_Abs(self, expr: sp.Expr, exp: str | None = None) -> str:
        return rf"\left\lvert {self._print(expr.args[0])} \right\rvert"

    def _print_Relational(self, relation: sp.Rel) -> str:
        relation = oriented(relation)
        left, right = map(self._print, relation.args)
        return f"{left} {RELATION_SIGNS[relation.rel_op]} {right}"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        rows = [
            rf"{self.small(value)} & "
            + (r"\text{otherwise}" if when == sp.true else rf"\text{{if }} {self.small(when)}")
            for value, when in expr.args
        ]
        return r"\left\{\begin{array}{ll} " + r" \\ ".join(rows) + r" \end{array}\right\}"

    def operator_sign(self, node: sp.Expr) -> tuple[str, sp.Expr, str]:
        """What precedes the body of a sum, integral, limit or derivative, the body, and the end."""
        if isinstance(node, sp.Limit):
            body, index, point = node.args[:3]
            return rf"\lim_{{{self.small(index)} \to {self.small(point)}}}", body, ""
        if isinstance(node, sp.Derivative):
            below = " ".join(
                rf"\partial {self._print(variable**count)}"
                for variable, count in node.variable_count
            )
            order = "" if node.derivative_count == 1 else f"^{{{node.derivative_count}}}"
            return rf"\frac{{\partial{order}}}{{{below}}}", node.expr, ""
        body, index, first, last = unnest(node)
        if isinstance(node, sp.Integral):
            limits = f"_{{{self.small(first)}}}^{{{self.small(last)}}}"
            return r"\int" + limits, body, rf" \, d{self._print(index)}"
        limits = f"_{{{self.small(index)} = {self.small(first)}}}^{{{self.small(last)}}}"
        return _OPERATOR_SIGNS[type(node)] + limits, body, ""

    def operator(self, node: sp.Expr) -> str:
        sign, body, end = self.operator_sign(node)
        inner = self._print(body)
        is_open = (
            is_sum(body)
            or inner[0] == "-"
            or (node.is_Derivative and body.args and not body.is_Function)
        )
        return f"{sign} {self.bracketed(body) if is_open else inner}{end}"

    _print_Limit = _print_Derivative = operator

    def _print_Subs(self, node: sp.Subs) -> str:
        at = ", ".join(
            f"{self.small(x)} = {self.small(to)}" for x, to in zip(*node.args[1:], strict=True)
        )
        return rf"\left. {self.factors([node.expr])} \right\vert_{{{at}}}"

    def rate(self, rate: sp.Expr) -> str:
        """As a percentage, if that has at most two places."""
        if rate.is_Rational and 100 % (percent := rate * 100).q == 0:
            return rf"{float(percent):g}\%"
        return self.small(rate)

    def annuity(self, symbol: actuarial.Annuity) -> str:
        term, rate, frequency, deferred = symbol.args
        letter = "s" if symbol.accumulated else "a"
        accent = {"arrears": "", "advance": r"\ddot", "continuous": r"\bar"}[symbol.timing]
        letter = f"{accent}{{{letter}}}" if accent else letter
        if symbol.shape != "level":
            letter = f"({symbol.shape[0].upper()}{letter})"
        angle = r"\angl{%s}" if self.actuarialsymbol else r"\overline{%s}\vert "
        below = angle % self.small(term) + self.rate(rate)
        above = f"({self.small(frequency)})" if frequency != 1 else ""
        wait = rf"{self.small(deferred)}\vert" if deferred != 0 else ""
        if self.actuarialsymbol:
            return rf"\actsymb[{{{wait}}}][]{{{letter}}}{{{below}}}[{{{above}}}]"
        prescript = f"{{}}_{{{wait}}}" if wait else ""
        superscript = f"^{{{above}}}" if above else ""
        return f"{prescript}{letter}_{{{below}}}{superscript}"

    def rate_letter(self, symbol: sp.Expr) -> str:
        rate = symbol.args[0]
        is_nominal = isinstance(symbol, actuarial.nominal_rate)
        printed = self.name(letter_of(symbol))
        if not (self.letters.is_bare(symbol) or (is_nominal and rate.is_Symbol)):
            printed = f"{{{printed}}}_{{{self.rate(rate)}}}"
        return printed + "".join(f"^{{({self.small(count)})}}" for count in symbol.args[1:])
