"""The SymPy objects in a verdict, read as trees and points. SymPy computes nothing here."""

from fractions import Fraction

import sympy as sp
from sympy.core.function import AppliedUndef

from tests.claims.balls import Unsure
from tests.claims.evaluator import Evaluator
from tests.claims.points import Point, Sequence, definitions
from tests.claims.trees import TRUE, Derivative, Tree, at, exp, name, node, oo, pi, tree

_CONSTANTS = {sp.pi: pi, sp.E: exp(1), sp.oo: oo, sp.true: TRUE, sp.false: node("or")}
_CHAINS = {sp.Add: "+", sp.Mul: "*"}
_RENAMED = {sp.Pow: "^", sp.And: "and", sp.Or: "or", sp.Not: "not"}


def read(expr):
    """A node that the evaluator does not know is kept, and makes it unsure."""
    while hasattr(expr, "closed_form"):
        expr = expr.closed_form()
    if expr.is_Symbol:
        return name(f"{expr.name}_{expr.dummy_index}" if expr.is_Dummy else expr.name)
    if expr.is_Rational:
        return tree(Fraction(expr.p, expr.q))
    if expr.is_Float:
        return Tree("about", label=Fraction(str(expr)))
    if not expr.args:
        return _CONSTANTS.get(expr, Tree(str(expr)))
    if isinstance(expr, (sp.Sum, sp.Product, sp.Integral, sp.Limit, sp.Derivative, sp.Subs)):
        return _with_variables(expr)
    if type(expr).__name__ == "ForEvery":
        formula, index, sort, *bounds = expr.args
        body = node("if", node("and", *map(read, bounds)), read(formula))
        return node("ForEvery", body, Tree(sort.name), label=read(index).label)
    if isinstance(expr, sp.Piecewise):
        return node("Piecewise", *(read(part) for case in expr.args for part in case.args))
    return _applied(expr, [read(part) for part in expr.args])


def _applied(expr, args):
    if isinstance(expr, AppliedUndef):
        return node("call", *args, label=expr.name)
    if expr.is_Relational:
        return node(expr.rel_op.replace("==", "="), *args)
    if expr.func in _CHAINS:
        result, *rest = args
        for part in rest:
            result = node(_CHAINS[expr.func], result, part)
        return result
    return node(_RENAMED.get(expr.func, type(expr).__name__), *args)


def _with_variables(expr):
    body = read(expr.args[0])
    if isinstance(expr, sp.Limit):
        return node("Limit", body, read(expr.args[2]), label=read(expr.args[1]).label)
    if isinstance(expr, sp.Derivative):
        for variable in expr.variables:
            body = Derivative(body, read(variable))
    elif isinstance(expr, sp.Subs):
        for variable, place in zip(*expr.args[1:], strict=True):
            body = at(body, read(variable), read(place))
    else:
        kind = next(k for k in (sp.Sum, sp.Product, sp.Integral) if isinstance(expr, k)).__name__
        for index, *limits in expr.args[1:]:
            body = node(kind, body, *map(read, limits), label=read(index).label)
    return body


def number(expr):
    return Evaluator().value(read(sp.sympify(expr)), {})


def counterexample(claim, found):
    """Its point, and the values that it lists for each sequence."""
    point, listed = Point(claim, {}), {label: {} for label in claim.sequences}
    for key, value in ((read(key), value) for key, value in found.point.items()):
        if key.op == "name":
            point.names[key.label] = number(value)
        elif key.op != "call":
            raise Unsure(f"a counterexample gives a value to a {key.op}")
        elif key.args[0].op == "name":
            if key.label not in definitions(claim):  # or f(x) = c*x*x could mean either x
                point.formulas[key.label] = key.args[0], read(value)
        else:
            listed.setdefault(key.label, {})[Evaluator().value(key.args[0], {})] = number(value)
    for label, function in (getattr(found, "sequences", None) or {}).items():
        point.formulas[str(label)] = read(function.variables[0]), read(function.expr)
    for label in listed.keys() - point.formulas.keys():
        point.sequences[label] = Sequence(point, label, listed[label])
        if getattr(found, "rest_is_zero", False):
            point.sequences[label].default = lambda place: Fraction(0)
    return point, listed
