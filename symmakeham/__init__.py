"""The symbolic mathematics of present value."""

from importlib import import_module
from typing import Any

_PACKAGES = (
    "errors", "notation", "proof", "numeric", "render", "formula", "prooftext",
    "valuation", "interest", "loans", "magics",
)  # fmt: skip


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without SymPy."""
    if not name.startswith("_") and name not in (*_PACKAGES, "algebra", "cli", "budget"):
        for package in _PACKAGES:
            try:
                module = import_module(f"{__name__}.{package}")
            except ModuleNotFoundError as missing:
                if missing.name == f"{__name__}.{package}":
                    continue
                raise
            if name in getattr(module, "__all__", ()):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
