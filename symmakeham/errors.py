"""Every refusal. A message names the cause and the way out."""

import inspect
import warnings
from importlib import import_module
from types import ModuleType

__all__ = [
    "DivergenceError",
    "DomainError",
    "Error",
    "InputError",
    "LimitError",
    "MissingExtraError",
    "NoSolutionError",
    "ParseError",
    "UnsupportedError",
]


class Error(Exception):
    """The base of every refusal. Its message names the cause and the way out.

    >>> import symmakeham as sm
    >>> try:
    ...     sm.parse("1 +")
    ... except sm.Error as refusal:
    ...     print(type(refusal).__name__)
    ParseError
    """


class InputError(Error, ValueError):
    """An argument is missing, misspelled or of the wrong kind. It is also a `ValueError`.

    >>> import symmakeham as sm
    >>> sm.Table(["t", "payment"], [[1]])
    Traceback (most recent call last):
    symmakeham.errors.InputError: Every row needs 2 cells, one for each column.
    """


class ParseError(InputError):
    """Typed text cannot be read. It is an `InputError`.

    `source` is the text, and `column` the place of the fault, from 1, or None if it is not known.

    >>> import symmakeham as sm
    >>> try:
    ...     sm.parse("1 + * 2")
    ... except sm.ParseError as refusal:
    ...     print(refusal.source[refusal.column - 1 :])
    * 2
    """

    column: int | None = None
    source = ""


class DomainError(InputError):
    """A value lies where the quantity is not defined. It is an `InputError`.

    >>> import symmakeham as sm
    >>> value = sm.present_value(sm.CashFlow(1, horizon=3), rate="r")
    >>> value.evaluate(r=-1)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    symmakeham.errors.DomainError: ...
    """


class DivergenceError(DomainError):
    """An infinite sum or integral has no finite value. It is a `DomainError`.

    >>> import symmakeham as sm
    >>> doubling = sm.CashFlow("2^t", horizon="oo")
    >>> sm.present_value(doubling, rate=0.05).evaluate()  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    symmakeham.errors.DivergenceError: ...
    """


class NoSolutionError(Error, ValueError):
    """An equation has no solution, or not the single one that was asked for.

    It is also a `ValueError`. No rate gives receipts a negative value:

    >>> import symmakeham as sm
    >>> value = sm.present_value(sm.CashFlow(1, horizon=3), rate="r")
    >>> float(sm.solve(value, -1, "r"))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    symmakeham.errors.NoSolutionError: ...
    """


class LimitError(Error):
    """A limit of size, degree, nesting or time was passed. docs/limits.md lists them.

    >>> import symmakeham as sm
    >>> sm.CashFlow(1, horizon=10**9).table()  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    symmakeham.errors.LimitError: No more than ... payments can be listed.
    """


class UnsupportedError(Error):
    """The request is well formed, but outside what the toolkit does.

    >>> import symmakeham as sm
    >>> value = sm.present_value(sm.CashFlow("floor(x)", horizon=3))
    >>> value.limit("x", 1)  # at a jump  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    symmakeham.errors.UnsupportedError: ...
    """


class MissingExtraError(Error, ImportError):
    """An optional dependency is not installed. It is also an `ImportError`.

    >>> import sys, unittest.mock
    >>> import symmakeham as sm
    >>> with unittest.mock.patch.dict(sys.modules, pandas=None):  # as if it were not there
    ...     sm.Table(["t"], [[1]]).to_pandas()
    Traceback (most recent call last):
    symmakeham.errors.MissingExtraError: This needs pandas. Install it with: pip install pandas
    """


def import_extra(module: str, extra: str | None = None) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as missing:
        package = module.partition(".")[0]
        command = f"pip install {package}"
        if extra:
            command += f' (or, in a clone of symmakeham: pip install ".[{extra}]")'
        raise MissingExtraError(f"This needs {package}. Install it with: {command}") from missing


def warn(message: str) -> None:
    """A warning that points at the caller's own line."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("symmakeham."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
