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
    """The base of every refusal."""


class InputError(Error, ValueError):
    """An argument is missing, misspelled or of the wrong kind."""


class ParseError(InputError):
    """Typed text cannot be read. `column` counts from 1, where it is known."""

    column: int | None = None
    source = ""


class DomainError(InputError):
    """A value lies where the quantity is not defined."""


class DivergenceError(DomainError):
    """An infinite sum or integral has no finite value."""


class NoSolutionError(Error, ValueError):
    """An equation has no solution, or not the single one that was asked for."""


class LimitError(Error):
    """A stated limit of size, degree, nesting or time was passed."""


class UnsupportedError(Error):
    """The request is well formed, but outside what the toolkit does."""


class MissingExtraError(Error, ImportError):
    """An optional dependency is not installed."""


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
