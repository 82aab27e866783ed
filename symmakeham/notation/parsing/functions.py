"""The functions and constants that typed mathematics may name, with their size limits."""

from collections.abc import Callable

import sympy as sp

from symmakeham.notation.symbols.actuarial import ANNUITIES, RATES
from symmakeham.notation.symbols.nodes import bits, bound, outermost

MAX_EXPONENT = 50_000  # a century of days, with room
MAX_NUMBER_BITS = 1_000_000
_MAX_COMBINATORIAL = 1_000  # SymPy works these out as it builds them
_MAX_ORDER = 20  # of a derivative, whose size may double with each

CONSTANTS = {
    **dict.fromkeys(("oo", "inf", "infinity", "Infinity"), sp.oo),
    "pi": sp.pi,
    "True": sp.true,
    "False": sp.false,
}


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """Refuse a power that would take minutes to multiply out."""
    size = max(abs(term.as_coeff_Mul()[0]) for term in sp.Add.make_args(exponent))
    if not size.is_Rational:
        return
    if bits(base) * size > MAX_NUMBER_BITS:
        raise ValueError("This power has more than 300,000 digits, which is the limit")
    inner = base.exp if base.is_Pow and base.exp.is_Rational else 1
    if exponent.is_Rational and abs(size * inner) > MAX_EXPONENT and base not in (0, 1, -1):
        raise ValueError(f"An exponent is limited to {MAX_EXPONENT:,}")


def _exp(argument: sp.Expr) -> sp.Expr:
    for term in sp.Add.make_args(argument):
        coefficient, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log):
            check_power(rest.args[0], coefficient)
        elif rest.is_number:
            check_power(sp.Integer(3), coefficient)  # 3 stands for e
    return sp.exp(argument)


def _small(function: Callable[..., sp.Expr]) -> Callable[..., sp.Expr]:
    def guarded(*args: sp.Expr) -> sp.Expr:
        if args[-1].is_number and abs(args[-1]) > _MAX_COMBINATORIAL:
            raise ValueError(f"This function takes numbers up to {_MAX_COMBINATORIAL:,}")
        return function(*args)

    return guarded


def _binder(kind: type) -> Callable[..., sp.Expr]:
    def build(body: sp.Expr, *limits: sp.Basic) -> sp.Expr:
        for limit in limits or [sp.Tuple()]:
            if not (isinstance(limit, sp.Tuple) and len(limit) == 3 and limit[0].is_Symbol):
                raise ValueError(f"Write the limits as {kind.__name__}(..., (t, 1, n))")
            if limit[0] in limit[1].free_symbols | limit[2].free_symbols:
                raise ValueError(f"The index {limit[0]} appears in its own limits: rename it")
            body = bound(kind, body, *limit)
        return body

    return build


def _piecewise(*pairs: sp.Basic) -> sp.Expr:
    for pair in pairs:
        is_pair = isinstance(pair, sp.Tuple) and len(pair) == 2
        if not is_pair or isinstance(pair[1], sp.Expr) or not isinstance(pair[0], sp.Expr):
            raise ValueError("Write the cases as Piecewise((value, condition), ..., (value, True))")
    return sp.Piecewise(*pairs)


def _derivative(body: sp.Expr, *variables: sp.Expr) -> sp.Expr:
    node = sp.Derivative(body, *variables)
    if isinstance(node, sp.Derivative) and node.derivative_count > _MAX_ORDER:
        raise ValueError(f"The order of a derivative is limited to {_MAX_ORDER}")
    return node


def _limit(body: sp.Expr, variable: sp.Expr, point: sp.Expr) -> sp.Expr:
    if not variable.is_Symbol:
        raise ValueError("Write a limit as Limit(..., n, oo)")
    return sp.Limit(body, variable, point)


def _relation(kind: type) -> Callable[..., sp.Basic]:
    return lambda left, right: kind(left, right, evaluate=False)


def evaluated(condition: sp.Basic) -> sp.Basic:
    """`condition`, with the comparisons of plain numbers decided."""
    decided = {
        part: part.func(*part.args)
        for part in outermost(condition, sp.Rel)
        if part.lhs.is_number and part.rhs.is_number
    }
    return condition.xreplace(decided)


_SYMPY = (
    "sin cos tan sinh cosh tanh atan asin acos log sqrt Abs sign floor ceiling Mod Min Max "
    "KroneckerDelta Heaviside And Or Not polylog Subs"
)
_COMBINATORIAL = "factorial binomial fibonacci lucas harmonic"
_ACTUARIAL: tuple[type, ...] = (*RATES, *ANNUITIES.values())
FUNCTIONS: dict[str, Callable[..., sp.Basic]] = {
    **{name: getattr(sp, name) for name in _SYMPY.split()},
    **{name: _small(getattr(sp, name)) for name in _COMBINATORIAL.split()},
    **{kind.__name__: _binder(kind) for kind in (sp.Sum, sp.Product, sp.Integral)},
    **{name: _relation(getattr(sp, name)) for name in ("Eq", "Ne", "Lt", "Le", "Gt", "Ge")},
    **{symbol.__name__: symbol for symbol in _ACTUARIAL},
    "exp": _exp,
    "sqrt": lambda argument: sp.sqrt(argument),
    "ln": sp.log,
    "ceil": sp.ceiling,
    "Piecewise": _piecewise,
    "Derivative": _derivative,
    "diff": _derivative,
    "Limit": _limit,
    "Rational": lambda top, bottom=1: top / bottom,
}
_ANY_CASE = {name.lower(): name for name in FUNCTIONS if len(name) > 2}
# The first argument of these keeps the order it was typed in.
WRAPPERS = frozenset({"Sum", "Product", "Integral", "Derivative", "diff", "Limit"})
LOGICAL = frozenset({"And", "Or", "Not"})


def builtin(name: str) -> str | None:
    """The listed spelling of a function's name; `MIN`, `min` and `Min` are one function."""
    return name if name in FUNCTIONS else _ANY_CASE.get(name.lower())
