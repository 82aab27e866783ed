"""True identities about arbitrary sequences, mutated at random, with exact fractions as judge.

The judge runs each side as plain Python, so it shares nothing with the checker.
"""

import ast
import math
import random
import re
from collections import Counter
from fractions import Fraction
from functools import cache

from sympy.core.function import AppliedUndef

import symmakeham as sm

# Each is (left, right, whether it needs C(n + 1) = 0).
IDENTITIES = [
    ("Sum(C(t+1) - C(t), (t, 1, n))", "-C(1)", True),
    ("r*Sum(C(t)/(1+r)^t, (t, 1, n))", "C(1) + Sum((C(t+1) - C(t))/(1+r)^t, (t, 1, n))", True),
    ("Sum(C(t)*Z(t), (t, 1, n))", "Sum((C(t) - C(t+1))*Sum(Z(j), (j, 1, t)), (t, 1, n))", True),
    ("Sum(C(n+1-t)*Z(t), (t, 1, n))", "Sum(C(t)*Z(n+1-t), (t, 1, n))", False),
    ("Sum(C(t), (t, 1, 2*n))", "Sum(C(2*t) + C(2*t-1), (t, 1, n))", False),
    ("Sum(Z(t), (t, 1, n+m))", "Sum(Z(t), (t, 1, n)) + Sum(Z(t+n), (t, 1, m))", False),
    ("Sum(Sum(Z(j), (j, t, n)), (t, 1, n))", "Sum(t*Z(t), (t, 1, n))", False),
    (
        "Sum(C(t)*Sum(Z(j), (j, 1, t)), (t, 1, n))",
        "Sum(Z(j)*Sum(C(t), (t, j, n)), (j, 1, n))",
        False,
    ),
    (
        "Sum(Z(t), (t, 1, n))^2",
        "2*Sum(Z(t)*Sum(Z(j), (j, 1, t)), (t, 1, n)) - Sum(Z(t)^2, (t, 1, n))",
        False,
    ),
    (
        "Sum((c*Sum(Z(j), (j, t, n)) + Z(t))/(1+r)^t, (t, 1, n))",
        "c/r*Sum(Z(t), (t, 1, n)) + (1 - c/r)*Sum(Z(t)/(1+r)^t, (t, 1, n))",
        False,
    ),
    ("Sum(Z(t)/Product(1+Z(j), (j, 1, t)), (t, 1, n))", "1 - 1/Product(1+Z(j), (j, 1, n))", False),
    ("Sum(t*(1+r)^t, (t, 1, n))", "(1+r)*(1 + (n*r - 1)*(1+r)^n)/r^2", False),
    ("Sum(Min(t, m), (t, 1, n+m))", "m*(m+1)/2 + n*m", False),
    ("Sum(floor(t/2), (t, 1, 2*n))", "n^2", False),
    ("Sum(Z(t)*KroneckerDelta(t, m), (t, 1, n+m))", "Z(m)", False),
]
_CHANGES = [
    (r", 1, ", [", 0, ", ", 2, "]),
    (r"\bn\b", ["(n+1)", "(n-1)", "m"]),
    (r"(?<=[CZ]\()[tj]", [r"\g<0>+1", r"\g<0>-1"]),
    (r" \+ ", [" - "]),
    (r" - ", [" + "]),
    (r"\^t", ["^(t-1)"]),
    (r"\bZ\b", ["C"]),
    (r"(?<=, )[tj](?=, n)", [r"\g<0>+1"]),
]


def mutant(pick):
    *sides, needs_end = pick.choice(IDENTITIES)
    for _ in range(pick.choice([0, 1, 1, 1, 2])):
        side, (pattern, replacements) = pick.randrange(2), pick.choice(_CHANGES)
        if found := list(re.finditer(pattern, sides[side])):
            at, text = pick.choice(found), sides[side]
            sides[side] = (
                text[: at.start()] + at.expand(pick.choice(replacements)) + text[at.end() :]
            )
    return *sides, needs_end and pick.random() < 0.8


class _AsPython(ast.NodeTransformer):
    """Sum(x, (t, 1, n)) becomes Sum(lambda t: x, 1, n), and every number a Fraction."""

    def visit_Call(self, node):
        self.generic_visit(node)
        if node.func.id in ("Sum", "Product"):
            index, first, last = node.args[1].elts
            body = ast.parse(f"lambda {index.id}: {ast.unparse(node.args[0])}", mode="eval").body
            node.args = [body, first, last]
        return node

    def visit_Constant(self, node):
        return ast.parse(f"F({node.value})", mode="eval").body


@cache
def _as_python(text):
    tree = _AsPython().visit(ast.parse(text.replace("^", "**"), mode="eval"))
    return compile(ast.unparse(tree), "side", "eval")


def exactly(text, values):
    def terms(body, first, last):
        return (body(Fraction(k)) for k in range(int(first), int(last) + 1))

    tools = {
        "F": Fraction,
        "Sum": lambda *args: sum(terms(*args)),
        "Product": lambda *args: math.prod(terms(*args), start=Fraction(1)),
        "Min": min,
        "floor": math.floor,
        "KroneckerDelta": lambda a, b: int(a == b),
    }
    return eval(_as_python(text), {**tools, **values})


def _points(pick, has_end):
    def fraction(*_):
        return Fraction(pick.randint(1, 99), pick.randint(1, 99))

    for n in range(1, 6):
        for m in range(1, 4):
            stream = cache(fraction)
            yield {
                "n": Fraction(n),
                "m": Fraction(m),
                "r": fraction(),
                "c": fraction(),
                "Z": cache(fraction),
                "C": lambda k, n=n, stream=stream: 0 if has_end and k == n + 1 else stream(k),
            }


def _meets(verdict, values):
    """Whether the point meets the verdict's conditions on n and m."""
    counts = {"n": values["n"], "m": values["m"]}
    return all(
        each.subs(counts)
        for each in verdict.conditions
        if {symbol.name for symbol in each.free_symbols} <= counts.keys()
        and not each.has(AppliedUndef)
    )


def run(seed, count):
    """Counts by outcome, and the claims that were judged wrongly."""
    pick, outcomes, wrong = random.Random(seed), Counter(), []
    for _ in range(count):
        left, right, has_end = claim = mutant(pick)
        verdict = sm.prove(left, right, ["C(n+1) = 0"] * has_end, seconds=3)
        points = [each for each in _points(pick, has_end) if _meets(verdict, each)]
        holds = all(exactly(left, each) == exactly(right, each) for each in points)
        outcomes["true" if holds else "false", verdict.status] += 1
        if verdict.status == ("refuted" if holds else "proved") or not points:
            wrong.append(claim)
    return outcomes, wrong
