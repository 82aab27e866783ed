"""A side with the definitions in force written out, so that the checker needs no others."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum

from symmakeham.errors import LimitError
from symmakeham.notation.parsing import trees
from symmakeham.notation.parsing.trees import ONE, RATE, Node
from symmakeham.notation.tex import conventions
from symmakeham.notation.tex.names import RATE_LETTERS
from symmakeham.reviewing.context import Context, Definition, Key

MAX_PARTS = 5_000
_DEEPEST = 24  # definitions within definitions
_MOST_UNROLLED = 6  # steps of a recurrence at a symbolic index
_HIGHEST_UNROLLED = _DEEPEST // 2  # a numbered index, since a step may take two definitions


class Depth(IntEnum):
    """How much is written out: only the standard symbols, the formulas too, or also the numbers."""

    WRITTEN = 0
    FORMULAS = 1
    VALUES = 2


@dataclass(frozen=True)
class Choices:
    """One way to read a step. A recurrence is unrolled down to the index `floor`."""

    depth: Depth
    rate: Node
    floor: Node | None = None
    formulas: tuple[tuple[Key, Definition], ...] = ()  # in the place of those in force
    without: Node | None = None  # a symbol whose number is not put in
    only_trusted: bool = False  # a definition that is not trusted is left out
    is_conventional: bool = False  # v, d and delta are so wherever no definition is binding


@dataclass(frozen=True)
class _Scope:
    """A definition sees the `moving` names of its surroundings, but not their indices."""

    rate: Node
    indices: Mapping[str, Node] = field(default_factory=dict)
    moving: Mapping[str, Node] = field(default_factory=dict)
    inside: tuple[Node, ...] = ()


def rate_from(letter: str, value: Node) -> Node:
    """The effective rate at which v, d or delta has that value."""
    if letter == "d":
        return trees.divided(value, trees.added(ONE, trees.negated(value)))
    growth = trees.divided(ONE, value) if letter == "v" else trees.call("exp", value)
    return trees.added(growth, trees.negated(ONE))


class Expansion:
    def __init__(self, context: Context, choices: Choices) -> None:
        self.context, self.choices = context, choices
        self.used: list[Definition] = []
        self.has_used_rate = False
        self.size = self.binders = 0

    def of(self, tree: Node) -> Node:
        return self.expanded(tree, _Scope(self.choices.rate))

    def expanded(self, tree: Node, scope: _Scope) -> Node:
        self.size += 1
        if self.size > MAX_PARTS or len(scope.inside) > _DEEPEST:
            raise LimitError(f"With its definitions it has more than {MAX_PARTS:,} parts.")
        if tree.kind == "number":
            return tree
        if tree.kind == "name" and (bound := {**scope.moving, **scope.indices}.get(tree.text)):
            return bound
        if tree.is_call("Sum", "Product", "Integral"):
            return self.over_range(tree, scope)
        if tree.is_call("Derivative", "Limit", "Subs"):
            return self.at_point(tree, scope)
        if tree.kind == "prime":
            function = self.expanded(conventions.with_placeholder(tree), scope)
            place = self.expanded(tree.parts[0].parts[-1], scope)
            return conventions.derivative_of(
                tree.with_parts(tree.parts[0].with_parts(place)), function
            )
        if (defined := self.defined(tree, scope)) is not None:
            return defined
        if (meaning := conventions.standard(tree, RATE, scope.indices)) is not None:
            if tree != RATE:
                return self.expanded(meaning, scope)
            self.has_used_rate = True
            return self.expanded(
                scope.rate, replace(scope, rate=conventions.USUAL_RATE, indices={})
            )
        parts = (self.expanded(part, scope) for part in tree.parts)
        return tree.with_parts(*(map(trees.collected, parts) if tree.kind == "sequence" else parts))

    def defined(self, tree: Node, scope: _Scope) -> Node | None:
        symbol = tree
        if tree.kind == "sequence":
            symbol = tree.with_parts(
                *(trees.collected(self.expanded(x, scope)) for x in tree.parts)
            )
        elif tree.parts and trees.free_names(tree) & {*scope.indices, *scope.moving}:
            return None
        if symbol in scope.inside:
            return None
        definition = self.value_of(symbol, scope) or self.formula_of(symbol, scope)
        if definition is None and symbol != tree and not scope.indices and not scope.moving:
            if self.choices.depth is not Depth.WRITTEN and tree not in scope.inside:
                definition = self.value_of(tree, scope) or self.context.known.formulas.get(tree)
        if definition is None or not self.admits(definition):
            return None
        self.used.append(definition)
        inside = (*scope.inside, symbol)
        if definition.head == tree and tree != symbol:  # it was found by its index as written
            inside += (tree,)
        inner = _Scope(definition.rate or scope.rate, {}, scope.moving, inside)
        if definition.is_general and symbol.kind == "sequence":
            for parameter, value in zip(definition.head.parts, symbol.parts, strict=True):
                inner = self.moved(inner, parameter.text, value)
        return self.expanded(definition.bodies[-1], inner)

    def value_of(self, symbol: Node, scope: _Scope) -> Definition | None:
        """A number does not move, so it gives way to a formula under a derivative."""
        if self.choices.depth < Depth.VALUES or symbol == self.choices.without:
            return None
        if scope.moving and (symbol.text in RATE_LETTERS or self.context.formula_of(symbol)):
            return None
        value = self.context.known.values.get(symbol)
        return value if value and self.admits(value) else None

    def admits(self, definition: Definition) -> bool:
        is_letter = definition.head.text in RATE_LETTERS and definition.is_binding
        is_meaning = is_letter and definition.head not in self.context.known.values
        return not self.choices.only_trusted or is_meaning or self.context.is_trusted(definition)

    def formula_of(self, symbol: Node, scope: _Scope) -> Definition | None:
        found = self.context.formula_of(symbol) or self.other_form(symbol)
        if found is None:
            return None
        found = dict(self.choices.formulas).get(found.key, found)
        if symbol.kind == "name" and symbol.text in RATE_LETTERS:
            return found if found.is_binding or not self.choices.is_conventional else None
        if self.choices.depth is Depth.WRITTEN:
            return None
        return found if not found.is_general or self.applies(found, symbol, scope) else None

    def other_form(self, symbol: Node) -> Definition | None:
        """That of P(i) for a bare P, and that of P for P(i) or P'(i)."""
        formulas = self.context.known.formulas
        if symbol.kind == "name" and (function := formulas.get((symbol.text, 1))):
            is_of_rate = function.head.parts[0].text in ("i", "j", "r", "y")
            is_called = "(" in function.written.latex and symbol.text not in RATE_LETTERS
            if is_of_rate and is_called and symbol not in trees.walk(function.bodies[-1]):
                return function
        return None

    def applies(self, definition: Definition, symbol: Node, scope: _Scope) -> bool:
        """Whether a formula for every index is to be written out at this one."""
        body, head = definition.bodies[-1], definition.head
        if symbol.kind == "name":
            return True
        if symbol in trees.walk(body) and not trees.free_names(*symbol.parts):
            return False  # as the x_0 of x_t = G^t x_0
        if conventions.has_own_rate(symbol) and symbol != head:
            return False
        if len(head.parts) > 1:  # V(C; r, T) may use its C as C_t
            unused = (
                x != y
                for x, y in zip(head.parts, symbol.parts, strict=True)
                if x.text not in trees.free_names(body)
            )
            if any(unused) and not conventions.needs_rate(body):
                return False
        if not self.is_recurrence(definition):
            return True
        index = trees.as_polynomial(symbol.parts[0])
        if index is not None and index.is_Integer:
            return bool(0 < index <= _HIGHEST_UNROLLED)
        floor = self.choices.floor and trees.as_polynomial(self.choices.floor)
        if index is None or floor is None:
            return False
        steps = index - floor
        is_open = sum(x.text == symbol.text for x in scope.inside) < _MOST_UNROLLED
        return bool(steps.is_Integer and 0 < steps <= _MOST_UNROLLED and is_open)

    def is_recurrence(self, definition: Definition) -> bool:
        """Whether it leads back to its own name at an index that moves."""
        pending, seen = [definition], {definition.key}
        while pending:
            for node in trees.walk(pending.pop().bodies[-1]):
                if node.kind == "sequence" and trees.free_names(*node.parts):
                    key = (node.text, len(node.parts))
                    if key == definition.key:
                        return True
                    if key not in seen and key in self.context.known.formulas:
                        seen.add(key)
                        pending.append(self.context.known.formulas[key])
        return False

    def moved(self, scope: _Scope, name: str, value: Node) -> _Scope:
        """With `name` at `value`. If that is v, d or delta, the rate moves with it."""
        moving = {**scope.moving, name: value}
        is_usual = name in RATE_LETTERS and not self.context.formula_of(trees.name(name))
        if (
            is_usual
            and scope.rate.kind == "name"
            and not value.is_call(*conventions.SYMBOLS.values())
        ):
            moving[scope.rate.text] = rate_from(name, value)
        indices = {key: each for key, each in scope.indices.items() if key != name}
        return replace(scope, moving=moving, indices=indices)

    def over_range(self, tree: Node, scope: _Scope) -> Node:
        index = str(trees.bound_name(tree))
        self.binders += 1
        stand_in = f"_{self.binders}"
        inner = replace(scope, indices={**scope.indices, index: trees.name(stand_in)})
        body = self.expanded(tree.parts[0], inner)
        limits = [self.expanded(part, scope) for part in trees.outside(tree)]
        if index in trees.free_names(body, *limits):
            index = trees.unused_name(body, *limits)
        return trees.rebound(
            tree, trees.substituted(body, {stand_in: trees.name(index)}), index, *limits
        )

    def at_point(self, tree: Node, scope: _Scope) -> Node:
        variable = tree.parts[1]
        body = self.expanded(tree.parts[0], self.moved(scope, variable.text, variable))
        if tree.text != "Derivative":
            return tree.with_parts(body, variable, self.expanded(tree.parts[2], scope))
        if (names := trees.free_names(body)) and variable.text not in names:
            # dP/di with no formula for P is unknown, and not 0.
            return trees.name(f"d{trees.spelled(body, 4)}/d{variable.text}")
        slope, place = tree.with_parts(body, variable), self.expanded(variable, scope)
        return slope if place == variable else trees.call("Subs", slope, variable, place)
