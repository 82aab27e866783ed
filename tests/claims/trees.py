"""Terms and relations as immutable trees, which nothing simplifies."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

RELATIONS = ("=", "!=", "<", "<=", ">", ">=")
# They bind `label` in `args[0]`.
BINDERS = ("Sum", "Product", "Integral", "Limit", "at", "ForEvery")
STEPS = ("floor", "ceiling", "Mod", "Min", "Max", "Abs", "sign", "KroneckerDelta", "Piecewise")
ACTUARIAL = ("annuity", "v", "d", "delta", "i^", "d^")  # the rate is `args[0]`


def _operator(op):
    return lambda left, right: node(op, left, right)


def _reflected(op):
    return lambda right, left: node(op, left, right)


@dataclass(frozen=True)
class Tree:
    """`label` is a number's value, a name, a sequence's name, or a bound index."""

    op: str
    args: tuple = ()
    label: object = None

    __add__, __sub__, __mul__, __truediv__, __pow__ = map(_operator, "+-*/^")
    __radd__, __rsub__, __rmul__, __rtruediv__, __rpow__ = map(_reflected, "+-*/^")
    __lt__, __le__, __gt__, __ge__ = map(_operator, RELATIONS[2:])

    def __neg__(self):
        return node("neg", self)

    @cached_property
    def free(self):
        """The free names, without those of sequences."""
        if self.op == "name":
            return frozenset([self.label])
        return frozenset().union(*(part.free - bound for part, bound in self.scoped()))

    @cached_property
    def ops(self):
        return frozenset([self.op]).union(*(part.ops for part in self.args))

    def scoped(self):
        """Each argument, with the names that this node binds in it."""
        for place, part in enumerate(self.args):
            yield part, {self.label} if place == 0 and self.op in BINDERS else set()

    def walk(self, bound=frozenset()):
        """Every subtree, with the names that are bound around it."""
        yield self, bound
        for part, more in self.scoped():
            yield from part.walk(bound | more)

    def find(self, *ops):
        return [part for part, _ in self.walk() if part.op in ops]

    def map(self, change):
        return replace(self, args=tuple(map(change, self.args))) if self.args else self

    def put(self, old, new):
        """With `new` for the free name `old`. An index that would capture it is renamed."""
        new = tree(new)
        if old.label not in self.free:
            return self
        if self.op == "name":
            return new
        if self.op not in BINDERS:
            return self.map(lambda part: part.put(old, new))
        apart = self.avoiding(new.free | old.free)
        return apart.map(lambda part: part.put(old, new))

    def avoiding(self, taken):
        """The same binder, with an index that is not one of `taken`."""
        if self.label not in taken:
            return self
        return self.renamed(fresh(taken | self.free).label)

    def renamed(self, label):
        body, *limits = self.args
        return Tree(self.op, (body.put(name(self.label), name(label)), *limits), label)

    def unfold(self, sequence, index, formula):
        """With `formula`, a term in `index`, for each value of the named sequence."""
        if "call" not in self.ops:
            return self
        apart = self.avoiding(formula.free - index.free) if self.op in BINDERS else self
        inner = apart.map(lambda part: part.unfold(sequence, index, formula))
        is_use = self.op == "call" and self.label == sequence
        return formula.put(index, inner.args[0]) if is_use else inner


def tree(value):
    return value if isinstance(value, Tree) else Tree("number", label=Fraction(value))


def node(op, *args, label=None):
    return Tree(op, tuple(map(tree, args)), label)


def name(label):
    return Tree("name", label=label)


def fresh(taken):
    labels = ("q", "w", "z", *(f"w{count}" for count in range(len(taken))))
    return name(next(label for label in labels if label not in taken))


def function(op, label=None):
    return lambda *args: node(op, *args, label=label)


def _binder(op):
    return lambda body, index, *limits: node(op, body, *limits, label=index.label)


oo, pi, TRUE = Tree("oo"), Tree("pi"), Tree("and")
Sum, Product, Integral, Limit, at = map(_binder, BINDERS[:5])
floor, ceiling, Mod, Min, Max, Abs, sign, KroneckerDelta, Piecewise = map(function, STEPS)
exp, log, sqrt, sin, cos = map(function, ("exp", "log", "sqrt", "sin", "cos"))
Eq, Ne, Derivative, factorial = map(function, ("=", "!=", "Derivative", "factorial"))
