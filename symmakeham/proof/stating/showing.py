"""Terms as SymPy expressions, for a reader. None of this decides anything."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count

import sympy as sp

from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols import actuarial
from symmakeham.notation.symbols.nodes import Factors, Terms, bound, power, unnest
from symmakeham.notation.symbols.quantifier import ForEvery
from symmakeham.proof.checker.definitions import meaning
from symmakeham.proof.checker.replay import Statement
from symmakeham.proof.checker.terms import (
    NO_VALUE,
    RELATIONS,
    ZERO,
    Term,
    lift,
    remembered,
    variable,
    whole,
)
from symmakeham.proof.parts import conjuncts, subterms

MAX_SHOWN = 20_000  # parts
_TOO_LONG = "(a formula too long to show)"
_FUNCTIONS = {
    "abs": sp.Abs, "mod": sp.Mod, "min": sp.Min, "max": sp.Max, "kronecker": sp.KroneckerDelta,
    "heaviside": sp.Heaviside,
}  # fmt: skip
_RANGES = {"sum": sp.Sum, "product": sp.Product, "integral": sp.Integral}
_RATES = {symbol.__name__: symbol for symbol in actuarial.RATES}
_ANNUITIES = {symbol.kind(): symbol for symbol in actuarial.ANNUITIES.values()}


@dataclass
class Shown:
    """`as_written` keeps every term and factor in its place; otherwise SymPy collects them."""

    bound_names: Mapping[Term, str] = field(default_factory=dict)
    as_written: bool = True
    taken: frozenset[object] = frozenset()

    def text(self, term: Term) -> str:
        return _TOO_LONG if _size(term) > MAX_SHOWN else text(self.expr(term), exact=True)

    def expr(self, term: Term) -> sp.Basic:
        if (number := term.rational) is not None:
            return sp.Rational(number.numerator, number.denominator)
        if term.op == "variable":
            return sp.Symbol(str(term.data))
        if term.kind == "b":
            return self.formula(term)
        if term.args and term.args[0].kind == "f":
            return self.operator(term)
        if term.op == "if":
            return self.cases(term)
        if term.op == "entry":
            return sp.Function("entry")(self.expr(term.args[1]))
        if term.op == "pow" and term.args[0].op == "discount_factor" and not self.as_written:
            return power(1 + self.expr(term.args[0].args[0]), -self.expr(term.args[1]))
        if term.op in _RATES and not self.as_written and (longer := meaning(term)) is not None:
            return self.expr(longer)
        return self.of_values(term, [self.expr(arg) for arg in term.args])

    def of_values(self, term: Term, args: list[sp.Expr]) -> sp.Expr:
        match term.op:
            case "add":
                return Terms(*args) if self.as_written else sp.Add(*args)
            case "mul":
                return Factors(*args) if self.as_written else sp.Mul(*args)
            case "pow":
                is_undefined = args[0] == 0 and args[1].is_negative
                return sp.Pow(*args, evaluate=False) if is_undefined else power(*args)
            case "pi" | "e":
                return sp.pi if term.op == "pi" else sp.E
            case "held" | "or_zero":
                return args[0]
            case "sqrt":
                return sp.Pow(args[0], sp.S.Half, evaluate=False)
            case "call":
                return sp.Function(str(term.data))(*args)
            case "annuity":
                kind = str(term.data)
                if kind not in _ANNUITIES:
                    kind, args[2] = kind.replace("continuous", "arrears"), sp.oo
                return _ANNUITIES[kind](*args)
        function = _FUNCTIONS.get(term.op) or _RATES.get(term.op) or getattr(sp, term.op)
        return function(*args, evaluate=False)

    def cases(self, term: Term) -> sp.Expr:
        pairs = []
        while term.op == "if":
            pairs.append((self.expr(term.args[1]), self.formula(term.args[0])))
            term = term.args[2]
        last = [] if term is NO_VALUE else [(self.expr(term), sp.true)]
        return sp.Piecewise(*pairs, *last, evaluate=False)

    def opened(self, f: Term, preferred: str = "") -> tuple[Term, sp.Symbol, "Shown"]:
        """The body of a function, with a name for its variable that nothing else has."""
        used = f.names | self.taken | {x.data for x in subterms(f) if x.op == "call"}
        names = [preferred, self.bound_names.get(f, ""), *"tjkqsu"]
        name = next((x for x in names if x and x not in used), None)
        name = name or next(x for k in count(1) if (x := f"j_{k}") not in used)
        inner = Shown(self.bound_names, self.as_written, self.taken | {name})
        return f(variable(name)), sp.Symbol(name), inner

    def operator(self, term: Term) -> sp.Expr:
        f, *others = term.args
        if term.op == "derivative":
            [place] = others
            own = str(place.data) if place.op == "variable" and place.data not in f.names else ""
            body, name, inner = Shown(self.bound_names, self.as_written, self.taken - {own}).opened(
                f, own
            )
            slope = sp.Expr.__new__(sp.Derivative, inner.expr(body), sp.Tuple(name, 1))
            return slope if own else sp.Subs(slope, name, self.expr(place))
        if term.op.startswith("limit"):
            return self.limit(term)
        outside = Shown(
            self.bound_names, self.as_written, self.taken.union(*(x.names for x in others))
        )
        body, name, inner = outside.opened(f)
        ends = [lift(1), *others] if term.op.startswith("running_") else others
        first, last = map(self.expr, ends)
        return bound(_RANGES[term.op.removeprefix("running_")], inner.expr(body), name, first, last)

    def limit(self, term: Term) -> sp.Expr:
        f = term.args[0]
        body, name, inner = self.opened(f, "" if f in self.bound_names else "N")
        last = variable(name.name)
        if term.op != "limit" and body.op.removeprefix("running_") in _RANGES:
            if body.args[-1] is last and not any(last.data in x.names for x in body.args[:-1]):
                total = self.expr(body)
                summand, index, first, _ = unnest(total)
                return bound(type(total), summand, index, first, sp.oo)
        target = self.expr(term.args[1]) if term.op == "limit" else sp.oo
        direction = sp.Symbol("+" if term.op == "limit" else "-")
        return sp.Expr.__new__(sp.Limit, inner.expr(body), name, target, direction)

    def formula(self, term: Term) -> sp.Basic:
        if term.op in RELATIONS:
            return sp.Rel(
                *map(self.expr, term.args), "==" if term.op == "=" else term.op, evaluate=False
            )
        if term.op == "defined":
            return sp.Lt(sp.Abs(self.expr(term.args[0]), evaluate=False), sp.oo, evaluate=False)
        if term.op == "smooth":
            body, name, inner = self.opened(term.args[0], "x")
            return sp.Function("smooth")(inner.expr(body))
        if term.op == "whole":
            value = self.expr(term.args[0])
            return sp.Eq(sp.floor(value, evaluate=False), value, evaluate=False)
        if term.op == "all":
            body, name, inner = self.opened(term.args[0])
            where, claim = body.args
            sort = "integer" if any(x.op == "whole" for x in conjuncts(where)) else "real"
            bounds = [
                inner.formula(x) for x in conjuncts(where) if x.op not in ("whole", "defined")
            ]
            return ForEvery(inner.formula(claim), name, sp.core.symbol.Str(sort), *bounds)
        parts = [self.formula(part) for part in term.args]
        return {"and": sp.And, "or": sp.Or, "not": sp.Not}[term.op](*parts)

    def statement(self, statement: Statement) -> str:
        """One line for the domain, one for each hypothesis, and one for each step of the goal."""
        known = statement.hypotheses
        names = sorted(statement.goal.names.union(*(each.names for each in known)), key=str)
        sorts = [f"{'integer' if whole(variable(x)) in known else 'real'} {x}" for x in names]
        calls = [x for x in subterms(statement.goal, *known) if x.op == "call"]
        smooth = {each.args[0].args[0].data for each in known if each.op == "smooth"}
        for name in sorted({str(each.data) for each in calls}):
            sorts.append(f"smooth function {name}" if name in smooth else f"sequence {name}")
        lines = [f"for every {', '.join(sorts)}"] if sorts else []
        for each in known:
            is_sort = each.op in ("whole", "defined") and each.args[0].op == "variable"
            if not is_sort and each.op != "smooth":
                lines.append(f"given {self.text(each)}")
        steps = statement.goal.args if statement.goal.op == "and" else (statement.goal,)
        return "\n".join([*lines, *map(self.text, steps)])

    def condition(self, term: Term) -> sp.Basic:
        """A condition as a reader would put it: r != g, and no bound name outside its product."""
        if _size(term) > MAX_SHOWN:
            return sp.Symbol(_TOO_LONG)
        if term.op in RELATIONS:
            return _arranged(self.expr(term.args[0]) - self.expr(term.args[1]), term.op)
        if term.op == "all" and (factors := self._no_factor_is_zero(term)) is not None:
            return sp.Ne(factors, 0, evaluate=False)
        if term.op == "all" and (failures := self._failures(term)) is not None:
            return sp.Eq(failures, 0, evaluate=False)
        return self.formula(term)

    def _failures(self, term: Term) -> sp.Expr | None:
        """The number of indices at which a "for every" fails, so that it is a plain relation."""
        if term.op in RELATIONS:
            return sp.Piecewise((0, self.condition(term)), (1, True), evaluate=False)
        if term.op != "all":
            return None
        body, name, inner = self.opened(term.args[0])
        where, claim = conjuncts(body.args[0]), body.args[1]
        ends = {
            x.op: inner.expr(x.args[1])
            for x in where
            if x.args[0] is variable(name.name) and x.op in RELATIONS
        }
        is_counted = whole(variable(name.name)) in where and ends.keys() <= {">=", "<="}
        bounds = [x for x in where if x.op not in ("whole", "defined")]
        failures = inner._failures(claim) if is_counted and len(bounds) == len(ends) else None
        if failures is None:
            return None
        return bound(sp.Sum, failures, name, ends.get(">=", -sp.oo), ends.get("<=", sp.oo))

    def _no_factor_is_zero(self, term: Term) -> sp.Expr | None:
        if term.op == "!=" and term.args[1] is ZERO:
            return self.expr(term.args[0])
        if term.op != "all":
            return None
        body, name, inner = self.opened(term.args[0])
        where, claim = body.args
        if [each.op for each in where.args] != ["whole", ">=", "<="]:
            return None
        factor = inner._no_factor_is_zero(claim)
        first, last = (inner.expr(each.args[1]) for each in where.args[1:])
        return None if factor is None else bound(sp.Product, factor, name, first, last)


@remembered
def _size(term: Term) -> int:
    return 1 + sum(map(_size, term.args))


def _arranged(gap: sp.Expr, op: str) -> sp.Basic:
    """`gap` against 0, with the number and the negative terms moved across: r > g, and r > -1."""
    number, rest = gap.as_coeff_Add()
    terms = sp.Add.make_args(rest)
    below = [term for term in terms if term.could_extract_minus_sign()]
    left, right = rest - sp.Add(*below), -number - sp.Add(*below)
    relation = sp.Rel(left, right, "==" if op == "=" else op, evaluate=False)
    if left == 0 and below:
        return sp.Rel(number, -rest, relation.rel_op, evaluate=False).reversed
    return relation
