"""The one reader of typed mathematics. Text is parsed, and never executed."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import sympy as sp

from symmakeham.budget import within
from symmakeham.errors import Error, InputError
from symmakeham.notation.kinds import NameLike
from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.calls import sequence_names
from symmakeham.notation.parsing.functions import (
    CONSTANTS,
    FUNCTIONS,
    LOGICAL,
    WRAPPERS,
    check_power,
    evaluated,
)
from symmakeham.notation.parsing.syntax import Grammar
from symmakeham.notation.parsing.tokens import error_at, tokenize
from symmakeham.notation.parsing.trees import Node, exact_number
from symmakeham.notation.symbols import actuarial
from symmakeham.notation.symbols.names import TIME, canonical
from symmakeham.notation.symbols.nodes import Factors, Terms, plain, power, settle
from symmakeham.notation.symbols.quantifier import ForEvery
from symmakeham.notation.tex import conventions
from symmakeham.notation.tex.reader import Formulas, is_latex

_SECONDS = 10
_RELATIONS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_RATE_LETTERS = {
    "v": actuarial.discount_factor,
    "d": actuarial.discount_rate,
    "delta": actuarial.force_of_interest,
}


def parse(text: str, *, rate: NameLike | None = None, sequences: Collection[str] = ()) -> sp.Basic:
    """Read typed mathematics into a SymPy expression or relation. The text is never executed.

    text: a formula such as "C*a(n|i) + F*(1 + i)^-n". Numbers are exact, so 5% is 1/20. Text in
        `$...$`, or with a backslash command, is read as by `parse_latex`.
    rate: the name of the effective rate a period. With "i", the letters v, d, delta, i^(m) and
        d^(m) are the actuarial symbols at that rate; with None they are plain names.
    sequences: names that are sequences, so that c(t + 1) is an entry of c, and no product.

    A ParseError gives the column of whatever is not understood, or has two likely readings.

    >>> import symmakeham as sm
    >>> sm.parse("5% * N*(1+I)^t")
    N*(I + 1)**t/20
    >>> sm.parse("c(t + 1)*v^t", rate="i", sequences=["c"])
    c(t + 1)*discount_factor(i)**t
    """
    if not isinstance(text, str):
        raise InputError(f"parse reads a string, not {type(text).__name__}.")
    return Reader([text], rate=rate, sequences=sequences).read(text)


def parse_latex(
    text: str, *, rate: NameLike | None = None, sequences: Collection[str] = ()
) -> sp.Basic:
    r"""Read one formula in LaTeX into a SymPy expression or relation.

    text: the formula, with or without `$...$`.
    rate: the name of the effective rate a period, at which v, d, \delta and an annuity with no
        rate are taken. By default it is the one rate that the actuarial symbols name, or else i;
        with no such symbol, those letters are plain names.
    sequences: names that are sequences, so that c_1 and c(t + 1) are entries of c.

    A ParseError gives the column of whatever is not understood, or has two likely readings.

    >>> import symmakeham as sm
    >>> sm.parse_latex(r"\ddot{a}_{\overline{n}|} - nv^n", rate="i")
    -n*discount_factor(i)**n + adue(n|i)
    """
    if not isinstance(text, str):
        raise InputError(f"parse_latex reads a string, not {type(text).__name__}.")
    return Reader([text], rate=rate, sequences=sequences, all_latex=True).read(text)


class Reader:
    """Reads texts that belong together, so that a name means the same in all of them.

    In a proof, terms keep their order and nothing cancels: `x/x` must still ask for x != 0.
    """

    def __init__(
        self,
        texts: Sequence[str],
        *,
        rate: NameLike | None = None,
        sequences: Collection[str] = (),
        in_proof: bool = False,
        all_latex: bool = False,
        infers_rate: bool = True,
    ) -> None:
        latex = [text for text in texts if all_latex or is_latex(text)]
        self.tokens = {text: tokenize(text) for text in texts if text not in latex}
        declared = {canonical(name) for name in sequences}
        self.sequences = sequence_names(list(self.tokens.items()), declared, in_proof)
        self.in_proof = in_proof
        self.source = ""
        self.trees: dict[str, Node] = {}
        rate = None if rate is None else canonical(str(rate))
        if latex:
            rate = within(
                _SECONDS, lambda: self.read_latex(latex, rate, infers_rate), "Reading the formula"
            )
        self.rate = None if rate is None else sp.Symbol(rate)

    def read_latex(self, texts: list[str], rate: str | None, infers_rate: bool) -> str | None:
        """Add their trees, and give the rate that they are at."""
        formulas = Formulas(texts, self.sequences)
        found = {text: formulas.tree(text) for text in texts}
        at = None if rate is None else trees.name(rate)
        if at is None and infers_rate:
            at = conventions.implied_rate(*found.values())
        for text, tree in found.items():
            self.trees[text] = conventions.resolved(tree, at)
        if at is not None and at.kind == "name" and self.tokens:
            return at.text  # so that a typed v is the same as one in LaTeX
        return rate

    def tree(self, text: str) -> Node:
        if text not in self.trees:
            grammar = Grammar(text, self.tokens[text], self.sequences, self.in_proof)
            self.trees[text] = (
                within(_SECONDS, grammar.whole, "Reading the formula")
                if "..." in text
                else grammar.whole()
            )
        return self.trees[text]

    def read(self, text: str) -> sp.Basic:
        self.source = text
        tree = self.tree(text)
        if tree.kind == "number":
            return self.build(tree, False)
        result = within(_SECONDS, lambda: self.build(tree, self.in_proof), "Reading the formula")
        if isinstance(result, sp.Tuple):
            raise error_at(text, tree.at, "A single value is expected here, not a list.")
        return result

    def build(self, node: Node, as_written: bool) -> sp.Basic:
        try:
            result = self.convert(node, as_written)
        except Error:
            raise
        except ZeroDivisionError:
            result = sp.zoo
        except (TypeError, IndexError, AttributeError) as failure:
            cause = f"{node.text or 'This'} cannot take these arguments."
            raise error_at(self.source, node.at, cause) from failure
        except (ValueError, ArithmeticError, NotImplementedError) as failure:
            cause = " ".join(str(failure).split()).rstrip(".")
            raise error_at(self.source, node.at, f"{cause}.") from failure
        if result in (sp.zoo, sp.nan):
            raise error_at(self.source, node.at, "This has no value: it divides by zero.")
        if node.kind in ("power", "call") and result.has(sp.I):
            raise error_at(self.source, node.at, "This is not a real number.")
        return result

    def value(self, node: Node, as_written: bool = False) -> sp.Expr:
        result = self.build(node, as_written)
        if not isinstance(result, sp.Expr):
            found = "a list" if isinstance(result, sp.Tuple) else "a condition"
            raise error_at(self.source, node.at, f"A value is expected here, not {found}.")
        return result

    def convert(self, node: Node, as_written: bool) -> sp.Basic:
        parts = node.parts
        match node.kind:
            case "number" | "name" | "symbol" | "rate":
                return self.leaf(node)
            case "for":
                return self.quantified(node, as_written)
            case "sum":
                terms = [self.value(part, as_written) for part in parts]
                return Terms(*terms) if as_written else sp.Add(*terms)
            case "product":
                factors = [self.value(part, as_written) for part in parts]
                return Factors(*factors) if as_written else sp.Mul(*factors)
            case "negative":
                inner = self.value(parts[0], as_written)
                return Factors(-1, inner) if as_written and not inner.is_Number else -inner
            case "inverse":
                return sp.Pow(self.value(parts[0], as_written), -1)
            case "power":
                return self.power(node, as_written)
            case "relation":
                sides = [self.value(part, as_written) for part in parts]
                return _RELATIONS[node.text](*sides, evaluate=False)
            case "tuple":
                return sp.Tuple(*(evaluated(self.build(part, False)) for part in parts))
            case "sequence":
                return sp.Function(node.text)(*map(self.value, parts))
            case "annuity":
                symbol = actuarial.ANNUITIES[actuarial.ACCENTED.get(node.text, node.text)]
                return symbol(*map(self.value, parts))
        return self.call(node, as_written)

    def leaf(self, node: Node) -> sp.Basic:
        match node.kind:
            case "number":
                return sp.Rational(*exact_number(node.text).as_integer_ratio())
            case "name":
                return self.name(node)
            case "symbol":
                return sp.Symbol(node.text)
        if self.rate is None:
            raise ValueError("The rate is missing after the bar, as in a(n|i)")
        return self.rate

    def quantified(self, node: Node, as_written: bool) -> sp.Basic:
        """For display: the prover reads the tree itself."""
        formula, where = (self.build(part, as_written) for part in node.parts)
        if isinstance(formula, sp.Expr) or (isinstance(where, sp.Expr) and not where.is_Symbol):
            raise ValueError("Write a quantifier as in `C(t) = 0 for t > n`, or `for all k`")
        if node.text == "one":
            return formula
        name, bounds = (where, ()) if where.is_Symbol else (TIME, (where,))
        return ForEvery(formula, name, sp.core.symbol.Str(""), *bounds)

    def name(self, node: Node) -> sp.Basic:
        if self.rate is not None and node.text in _RATE_LETTERS:
            return _RATE_LETTERS[node.text](self.rate)
        if node.text == "e" and self.uses_e_as_base():
            raise ValueError("e is both a name and a base here: write exp(x), or rename e")
        return CONSTANTS.get(node.text, sp.Symbol(node.text))

    def uses_e_as_base(self) -> bool:
        tokens = self.tokens.get(self.source, [])
        pairs = zip(tokens, tokens[1:], strict=False)
        return any(token.text == "e" and after.is_mark("^") for token, after in pairs)

    def refuse_beside_nominal(self, name: str, exponent: sp.Expr) -> None:
        """Next to i^(m), i^(m + 1) is hardly meant as a power."""
        texts = (text.replace(" ", "") for text in self.tokens)
        nominals = [f"{name}^({symbol})" for symbol in exponent.free_symbols]
        if any(nominal in text for text in texts for nominal in nominals):
            function = "nominal_discount" if name == "d" else "nominal_rate"
            raise ValueError(
                f"This could be a nominal rate or a power: write {function}({self.rate}, ...), "
                f"or {name}^[...] for the power"
            )

    def power(self, node: Node, as_written: bool) -> sp.Expr:
        base_node, exponent = node.parts[0], self.value(node.parts[1])
        name = base_node.text if base_node.kind == "name" else None
        if name == "e":
            return FUNCTIONS["exp"](exponent)
        is_frequency = node.text == "()" and node.parts[1].kind in ("name", "number")
        if self.rate is not None and is_frequency and name in ("d", self.rate.name):
            nominal = actuarial.nominal_discount if name == "d" else actuarial.nominal_rate
            return nominal(self.rate, exponent)
        if self.rate is not None and node.text == "()" and name in ("d", self.rate.name):
            self.refuse_beside_nominal(str(name), exponent)
        base = self.value(base_node, as_written)
        check_power(settle(base) if as_written else base, exponent)
        if base.is_Rational and base < 0 and exponent.is_Rational and not exponent.is_Integer:
            raise ValueError("The base of a fractional power must be positive")
        kept = power(base, exponent)
        if as_written:
            return kept
        exact = plain(kept) if base.is_Rational and exponent.is_Integer else kept
        return kept if exact.is_Float else exact

    def call(self, node: Node, as_written: bool) -> sp.Basic:
        if node.text in WRAPPERS:
            args = [self.value(node.parts[0], as_written)]
            args += [self.build(part, False) for part in node.parts[1:]]
        elif node.text in LOGICAL or node.text == "Piecewise":
            args = [self.build(part, False) for part in node.parts]
            if any(isinstance(part, sp.Expr) for part in args) and node.text in LOGICAL:
                raise ValueError("&, | and ~ join conditions, such as (t > 1) & (t < 5)")
        else:
            args = [self.value(part) for part in node.parts]
        return FUNCTIONS[node.text](*args)
