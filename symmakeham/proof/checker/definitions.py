"""The operators that are abbreviations, each in terms of simpler ones."""

from collections.abc import Callable
from fractions import Fraction

from symmakeham.proof.checker.terms import (
    NO_VALUE,
    ONE,
    PI,
    RELATIONS,
    E,
    Operand,
    Term,
    equal,
    function,
    lift,
    need,
    node,
    remembered,
)

HALF = Fraction(1, 2)
_ROOT_5 = lift(5) ** HALF


def _if(condition: Term, then: Operand, otherwise: Operand) -> Term:
    return node("if", condition, then, otherwise)


def _binet(n: Term, sign: int) -> Term:
    rising = ((1 + _ROOT_5) / 2) ** n
    return rising + sign * lift(-1) ** n / rising


def _polylog(order: Term, z: Term) -> Term:
    terms = function(lambda k: z**k * k**-order)
    return node("limit_whole", function(lambda last: node("sum", terms, 1, last)))


DEFINITIONS: dict[str, Callable[..., Term]] = {
    "held": lambda x: x,
    "exp": lambda x: E**x,
    "sqrt": lambda x: x**HALF,
    "tan": lambda x: node("sin", x) / node("cos", x),
    "sinh": lambda x: (E**x - E**-x) / 2,
    "cosh": lambda x: (E**x + E**-x) / 2,
    "tanh": lambda x: node("sinh", x) / node("cosh", x),
    "asin": lambda x: 2 * node("atan", x / (1 + (1 - x**2) ** HALF)),
    "acos": lambda x: PI / 2 - node("asin", x),
    "sign": lambda x: _if(x > 0, 1, _if(x < 0, -1, 0)),
    "heaviside": lambda x, middle: _if(x > 0, 1, _if(x < 0, 0, middle)),
    "kronecker": lambda x, y: _if(equal(x, y), 1, 0),
    "ceiling": lambda x: -node("floor", -x),
    "mod": lambda x, period: x - period * node("floor", x / period),
    "min": lambda x, y: (x + y - node("abs", x - y)) / 2,
    "max": lambda x, y: (x + y + node("abs", x - y)) / 2,
    "factorial": lambda n: _if(n >= 0, node("product", function(lambda j: j), 1, n), NO_VALUE),
    "binomial": lambda x, k: _if(
        k >= 0, node("product", function(lambda j: (x + 1 - j) / j), 1, k), 0
    ),
    "fibonacci": lambda n: _binet(n, -1) / _ROOT_5,
    "lucas": lambda n: _binet(n, 1),
    "harmonic": lambda n, order: node("sum", function(lambda k: k**-order), 1, n),
    "polylog": _polylog,
    "discount_factor": lambda i: ONE / (1 + i),
    "discount_rate": lambda i: i / (1 + i),
    "force_of_interest": lambda i: node("log", 1 + i),
    "nominal_rate": lambda i, m: m * ((1 + i) ** (ONE / m) - 1),
    "nominal_discount": lambda i, m: m * (1 - (1 + i) ** (-ONE / m)),
}


def _annuity(kind: str, n: Term, i: Term, m: Term, deferral: Term) -> Term:
    """Its closed form, for any real term n; and at a rate of 0, the limit of that."""
    shape, timing, valued = kind.split()
    v, d = node("discount_factor", i), node("discount_rate", i)
    level = 1 - v**n
    top = {"level": level, "increasing": level / d - n * v**n, "decreasing": n - level / i}[shape]
    divisor = {
        "arrears": node("nominal_rate", i, m),
        "advance": node("nominal_discount", i, m),
        "continuous": node("force_of_interest", i),
    }[timing]
    value = top / divisor * v ** (deferral - n if valued == "end" else deferral)
    return _if(equal(i, 0), n if shape == "level" else n * (n + 1) / 2, value)


def _cases(condition: Term, then: Term, otherwise: Term) -> Term:
    """A compound condition, as one comparison after another."""
    need(condition.op in ("not", "and", "or"), "a case must compare values")
    if condition.op == "not":
        return _if(condition.args[0], otherwise, then)
    result = then if condition.op == "and" else otherwise
    for part in reversed(condition.args):
        result = _if(part, result, otherwise) if condition.op == "and" else _if(part, then, result)
    return result


@remembered
def meaning(term: Term) -> Term | None:
    """What an abbreviation stands for. None for any other term."""
    if term.op in DEFINITIONS:
        return DEFINITIONS[term.op](*term.args)
    if term.op == "annuity":
        return _annuity(str(term.data), *term.args)
    if term.op == "if" and term.args[0].op not in RELATIONS:
        return _cases(*term.args)
    return None
