"""The symbolic mathematics of present value.

>>> import symmakeham as sm
>>> print(sm.present_value(sm.CashFlow("t", horizon="n"), rate="i").expr)
(-n/(i + 1)**n + (1 - 1/(i + 1)**n)*(i + 1)/i)/i

docs/reference.md describes every name below.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "errors": "Error InputError ParseError DomainError DivergenceError NoSolutionError LimitError "
    "UnsupportedError MissingExtraError",
    "notation.parser": "parse parse_latex",
    "notation.actuarial": "discount_factor discount_rate force_of_interest nominal_rate "
    "nominal_discount annuity annuity_due continuous_annuity accumulation accumulation_due "
    "continuous_accumulation increasing_annuity increasing_annuity_due decreasing_annuity "
    "decreasing_annuity_due increasing_accumulation decreasing_accumulation",
    "proof.prover": "prove",
    "proof.verdict": "Verdict Counterexample",
    "render.tables": "Table",
    "formula.derivation": "Derivation Step",
    "formula.formula": "Formula compile source",
    "prooftext.builder": "Proof",
    "prooftext.library": "check",
    "prooftext.publishing": "publish",
    "reviewing.library": "review",
    "valuation.flows": "CashFlow",
    "valuation.rates": "Rate",
    "valuation.measures": "present_value accumulated_value outstanding_value balance duration "
    "convexity moment m_squared",
    "valuation.theorems": "first_difference_property second_difference_property "
    "periodic_difference_property continuous_limit",
    "valuation.solving": "solve",
    "valuation.solution": "Solution",
    "valuation.yields": "yields",
    "valuation.plotting": "plot",
    "loans.loan": "Loan",
    "loans.makeham": "makeham capital_gain pass_through_yield clean_price",
    "loans.risk": "makeham_risk babcock overshoot",
    "loans.accounting": "accounts",
    "loans.tax": "after_tax_flow after_tax_value after_tax_yield after_tax_price "
    "after_tax_duration after_tax_convexity",
    "loans.neutrality": "mark_to_market_value",
    "loans.projects": "Project",
    "loans.securities": "Security",
    "loans.assets": "Asset",
    "loans.averages": "average_rates",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without SymPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__


def load_ipython_extension(shell: Any) -> None:
    """`%load_ext symmakeham` adds the `%%proof` cell."""
    import_module(f"{__name__}.magics").register(shell)
