"""Reading counts, dates, frequencies and payments, each with the reason for a refusal."""

import sympy as sp

from symmakeham.algebra.terms import MAX_DEGREE
from symmakeham.errors import DomainError, InputError, LimitError
from symmakeham.notation.parsing.reading import declared, is_list, read, read_time
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.names import TIME as t
from symmakeham.notation.symbols.nodes import plain

_MAX_DEGREE = MAX_DEGREE - 4  # leaves room for the powers of t that a measure adds
_NOT_WHOLE = {
    "The start": "It numbers the first payment: to move the dates, use .deferred(...).",
    "The frequency": "For a payment every k years, give a CashFlow every=k.",
}


def read_count(value: object, what: str, lowest: int | None = 1, endless: bool = False) -> sp.Expr:
    """A whole number of at least `lowest`, or an expression that may be one; or oo if `endless`."""
    count = read(value, what)
    if count.has(t):
        raise InputError(f"{what} cannot depend on t, which numbers the payments.")
    if count == sp.oo and endless:
        return count
    if _is_plainly_fractional(count):
        advice = _NOT_WHOLE.get(what, "Use floor(...) to round it down.")
        raise DomainError(f"{what} must be a whole number, not {text(count)}. {advice}")
    if lowest is not None and _is_plainly_below(count, lowest):
        raise DomainError(f"{what} must be at least {lowest}, not {text(count)}.")
    return count


def _coefficients(count: sp.Expr) -> list[sp.Expr]:
    return list(sp.expand_mul(count).as_coefficients_dict().values())


def _is_plainly_fractional(count: sp.Expr) -> bool:
    """As n/2 is. But n (n + 1)/2 is always whole, and m n/2 may be meant to be."""
    if count.is_number:
        return not count.is_Integer
    if all(each.is_Integer for each in _coefficients(count)) or not count.is_polynomial():
        return False
    return len(count.free_symbols) < 2 and sp.degree(count) < 2


def _is_plainly_below(count: sp.Expr, lowest: int) -> bool:
    if count.is_number:
        return bool(count < lowest)
    return all(each < 0 for each in _coefficients(count))


def read_steady(value: object, what: str) -> sp.Expr:
    """A finite value that does not change with t."""
    expr = read(value, what)
    if t in expr.free_symbols or expr.is_infinite:
        raise InputError(f"{what} must be finite and cannot depend on t, the time of a payment.")
    return expr


def read_date(value: object, what: str) -> tuple[sp.Expr, Domain]:
    """A time or a length of time, and the domain in which its names are times."""
    date = read_steady(read_time(value, what), what)
    return date, declared(value) | Domain(times=frozenset(date.free_symbols))


def read_frequency(frequency: object, every: object = None) -> sp.Expr:
    """Payments in a period: a whole number, or 1/k for one every k periods."""
    given = read_time(frequency, "The frequency")
    if every is None:
        top, bottom = sp.fraction(given)
        is_rare = top == 1 and (bottom.is_Integer or bottom.is_Symbol) and bottom != t
        return given if is_rare else read_count(frequency, "The frequency")
    gap = read_steady(read_time(every, "every"), "The time between payments")
    if given != 1 or (gap.is_number and not plain(gap) > 0):
        raise InputError("every is the time between payments, above 0, in place of a frequency.")
    return 1 / gap


def _degree(expr: sp.Expr) -> int:
    if expr.is_Pow and expr.exp.is_Integer:
        return _degree(expr.base) * abs(int(expr.exp))
    if expr.is_Add:
        return max(map(_degree, expr.args))
    if expr.is_Mul:
        return sum(map(_degree, expr.args))
    return 1 if expr == t else 0


def read_payment(value: object) -> sp.Expr:
    if is_list(value):
        raise InputError("For a list of payments, use CashFlow.from_payments([...]).")
    payment = read(value, "The payment")
    if _degree(payment) > _MAX_DEGREE:
        raise LimitError(f"The degree of a payment in t is limited to {_MAX_DEGREE}.")
    parts = (part for term in sp.Add.make_args(payment) for part in sp.Mul.make_args(term))
    if any(part.is_Atom and part.is_number and part.is_infinite for part in parts):
        raise DomainError("The payment must be finite.")
    return payment
