"""The grammar of typed mathematics: tokens in, a tree out. Nothing is evaluated here."""

from collections.abc import Collection
from typing import NoReturn

from symmakeham.notation.parsing import dots
from symmakeham.notation.parsing.calls import is_annuity
from symmakeham.notation.parsing.functions import builtin
from symmakeham.notation.parsing.tokens import CLOSING, Token, error_at
from symmakeham.notation.parsing.trees import Node, joined

MAX_DEPTH = 40
RELATIONS = ("=", "!=", "<", "<=", ">", ">=")
_COMMA = "A decimal comma or a thousands separator is not read: write 1.05 and 1000."


class Grammar:
    """Recursive descent, from the loosest binding to the tightest."""

    def __init__(
        self,
        source: str,
        tokens: list[Token],
        sequences: Collection[str],
        takes_quantifiers: bool = False,
    ) -> None:
        self.takes_quantifiers = takes_quantifiers
        self.source, self.tokens, self.sequences = source, tokens, sequences
        self.position = 0
        self.depth = 0
        self.bar_closes = False  # inside |x| or a(n|i), a bar is not "or"

    @property
    def token(self) -> Token:
        return self.tokens[self.position]

    def take(self, *marks: str) -> Token | None:
        if not self.token.is_mark(*marks):
            return None
        self.position += 1
        return self.tokens[self.position - 1]

    def fail(self, cause: str, at: int | None = None) -> NoReturn:
        raise error_at(self.source, self.token.at if at is None else at, cause)

    def whole(self) -> Node:
        if self.token.kind == "end":
            self.fail("The formula is empty.")
        tree = self.either()
        while self.is_word("for"):
            tree = self.quantified(tree)
        if self.token.is_mark(","):
            self.fail(_COMMA if self.at_numeric_comma() else "A comma is out of place here.")
        if self.token.is_mark(*CLOSING.values()):
            self.fail(f"This {self.token.text} closes no bracket.")
        if self.token.kind != "end":
            self.fail(f"{self.token.text!r} is out of place here.")
        try:
            return dots.filled(tree)
        except dots.UnclearPattern as refusal:
            self.fail(f"{refusal}.", refusal.at)

    def is_word(self, *words: str) -> bool:
        return self.takes_quantifiers and self.token.kind == "name" and self.token.text in words

    def quantified(self, formula: Node) -> Node:
        """`for t > n`, `for all k`, or `for one k`."""
        at, word = self.token.at, ""
        self.position += 1
        if self.is_word("all", "every", "each", "one"):
            word = self.token.text
            self.position += 1
        return Node("for", at, word, (formula, self.either()))

    def at_numeric_comma(self) -> bool:
        before, comma, after = self.tokens[self.position - 1 : self.position + 2]
        return before.kind == after.kind == "number" and not (comma.spaced or after.spaced)

    def either(self) -> Node:
        parts = [self.both()]
        while not self.bar_closes and self.take("|"):
            parts.append(self.both())
        return joined("call", parts, "Or")

    def both(self) -> Node:
        parts = [self.comparison()]
        while self.take("&"):
            parts.append(self.comparison())
        return joined("call", parts, "And")

    def comparison(self) -> Node:
        left, links = self.sum(), []
        while mark := self.take(*RELATIONS):
            right = self.sum()
            links.append(Node("relation", mark.at, mark.text, (left, right)))
            left = right
        return joined("call", links, "And") if links else left

    def sum(self) -> Node:
        terms = [self.product()]
        while mark := self.take("+", "-"):
            term = self.product()
            terms.append(Node("negative", mark.at, parts=(term,)) if mark.text == "-" else term)
        return joined("sum", terms)

    def product(self) -> Node:
        factors = [self.signed()]
        while True:
            if mark := self.take("*", "/"):
                factor = self.signed()
                divides = mark.text == "/"
                factors.append(Node("inverse", mark.at, parts=(factor,)) if divides else factor)
            elif self.is_word("for"):
                return joined("product", factors)
            elif self.token.kind == "name" or self.token.is_mark(*CLOSING, "√"):
                if factors[-1].kind == "inverse":
                    self.fail("This could be above or below the line: add brackets or a *.")
                factors.append(self.signed())
            elif self.token.kind == "number":
                if self.tokens[self.position - 1].is_mark("%"):
                    self.fail("% means per cent: write Mod(a, b) for a remainder.")
                self.fail("An operator is missing before this number.")
            elif self.token.is_mark("%"):
                self.fail("% follows a number, as in 5%: write Mod(a, b) for a remainder.")
            else:
                return joined("product", factors)

    def signed(self) -> Node:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"The formula is nested more than {MAX_DEPTH} deep, which is the limit.")
        if mark := self.take("+", "-", "~", "√"):
            node = self.signed()
            if mark.text == "-":
                node = Node("negative", mark.at, parts=(node,))
            elif mark.text != "+":
                node = Node("call", mark.at, "Not" if mark.text == "~" else "sqrt", (node,))
        else:
            node = self.power()
        self.depth -= 1
        return node

    def power(self) -> Node:
        base = self.atom()
        if mark := self.take("!"):
            base = Node("call", mark.at, "factorial", (base,))
        if not (mark := self.take("^")):
            return base
        rounded = self.token.is_mark("(")
        exponent = self.signed()
        before = self.tokens[self.position - 1]
        if before.kind == "number" and self.token.kind == "name" and not self.token.spaced:
            self.fail("This could be in the exponent or after it: add brackets or a *.")
        return Node("power", mark.at, "()" if rounded else "", (base, exponent))

    def atom(self) -> Node:
        token = self.token
        if token.kind == "number":
            self.position += 1
            return Node("number", token.at, token.text + ("%" if self.take("%") else ""))
        if token.kind == "name":
            self.position += 1
            return self.named(token)
        if self.take("..."):
            return Node("dots", token.at)
        if self.take("|"):
            return Node("call", token.at, "Abs", (self.up_to_bar(),))
        if token.is_mark(*CLOSING):
            parts = self.bracketed(in_call=False)
            return parts[0] if len(parts) == 1 else Node("tuple", token.at, parts=parts)
        if token.kind == "end":
            self.fail("The formula ends where a value is expected.")
        if token.is_mark("/") and self.tokens[self.position - 1].is_mark("/"):
            self.fail("Write floor(a/b) for a whole quotient.")
        raise error_at(self.source, token.at, f"A value is expected before {token.text!r}.")

    def named(self, name: Token) -> Node:
        opens = self.token.is_mark("(", "[")
        if opens and is_annuity(name.text, self.tokens[self.position + 1 :]):
            return self.annuity(name)
        if opens and (function := builtin(name.text)):
            return Node("call", name.at, function, self.bracketed(in_call=True))
        if opens and name.text in self.sequences:
            return Node("sequence", name.at, name.text, self.bracketed(in_call=True))
        if name.text in ("sin", "cos", "tan", "exp", "log", "ln", "sqrt", "Sum"):
            self.fail(f"{name.text} needs its argument in brackets, as in {name.text}(x)^2.")
        return Node("name", name.at, name.text)

    def annuity(self, name: Token) -> Node:
        opening = self.token
        self.position += 1
        term = self.up_to_bar()
        omitted = self.token.is_mark(",", ")", "]")
        parts = [term, Node("rate", name.at) if omitted else self.sum()]
        while self.take(","):
            parts.append(self.sum())
        self.close(opening)
        return Node("annuity", name.at, name.text, tuple(parts))

    def up_to_bar(self) -> Node:
        outer, self.bar_closes = self.bar_closes, True
        inner = self.sum()
        self.bar_closes = outer
        if not self.take("|"):
            self.fail("A closing | is missing.")
        return inner

    def bracketed(self, in_call: bool) -> tuple[Node, ...]:
        opening = self.token
        self.position += 1
        outer, self.bar_closes = self.bar_closes, False
        parts = [self.either()]
        while self.token.is_mark(","):
            after = self.tokens[self.position + 1].text
            leading_zero = len(after) > 1 and after[0] == "0" and after[1].isdigit()
            lone_pair = len(parts) == 1 and not in_call
            if self.at_numeric_comma() and (leading_zero or (lone_pair and self.is_last())):
                self.fail(_COMMA)
            self.position += 1
            parts.append(self.either())
        self.bar_closes = outer
        self.close(opening)
        return tuple(parts)

    def is_last(self) -> bool:
        """Whether what follows this comma is a plain value that runs to the closing bracket."""
        for token in self.tokens[self.position + 1 :]:
            if token.is_mark(",", *RELATIONS):
                return False
            if token.is_mark(*CLOSING.values()):
                break
        return True

    def close(self, opening: Token) -> None:
        if not self.take(CLOSING[opening.text]):
            if self.token.kind == "end":
                self.fail(f"This {opening.text} is never closed.", opening.at)
            self.fail(f"{CLOSING[opening.text]} is expected here.")
