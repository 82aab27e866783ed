"""The symbolic mathematics of present value.

>>> import symmakeham as sm
>>> print(sm.present_value(sm.CashFlow("t", horizon="n"), rate="i").expr)
(-n/(i + 1)**n + (1 - 1/(i + 1)**n)*(i + 1)/i)/i

docs/reference.md describes every name below.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # for editors; a running program imports each name on first use
    from symmakeham.errors import (
        DivergenceError,
        DomainError,
        Error,
        InputError,
        LimitError,
        MissingExtraError,
        NoSolutionError,
        ParseError,
        UnsupportedError,
    )
    from symmakeham.formula.derivation import Derivation, Step
    from symmakeham.formula.formula import Formula, compile, source
    from symmakeham.loans.accounting import accounts
    from symmakeham.loans.assets import Asset
    from symmakeham.loans.averages import average_rates
    from symmakeham.loans.loan import Loan
    from symmakeham.loans.makeham import capital_gain, clean_price, makeham, pass_through_yield
    from symmakeham.loans.neutrality import mark_to_market_value
    from symmakeham.loans.projects import Project
    from symmakeham.loans.risk import babcock, makeham_risk, overshoot
    from symmakeham.loans.securities import Security
    from symmakeham.loans.tax import (
        after_tax_convexity,
        after_tax_duration,
        after_tax_flow,
        after_tax_price,
        after_tax_value,
        after_tax_yield,
    )
    from symmakeham.notation.parsing.parser import parse, parse_latex
    from symmakeham.notation.symbols.actuarial import (
        accumulation,
        accumulation_due,
        annuity,
        annuity_due,
        continuous_accumulation,
        continuous_annuity,
        decreasing_accumulation,
        decreasing_annuity,
        decreasing_annuity_due,
        discount_factor,
        discount_rate,
        force_of_interest,
        increasing_accumulation,
        increasing_annuity,
        increasing_annuity_due,
        nominal_discount,
        nominal_rate,
    )
    from symmakeham.proof.prover import prove
    from symmakeham.proof.verdict import Counterexample, Verdict
    from symmakeham.prooftext.builder import Proof
    from symmakeham.prooftext.library import check
    from symmakeham.prooftext.publishing import publish
    from symmakeham.render.tables import Table
    from symmakeham.reviewing.library import review
    from symmakeham.valuation.flows import CashFlow
    from symmakeham.valuation.measures import (
        accumulated_value,
        balance,
        convexity,
        duration,
        m_squared,
        moment,
        outstanding_value,
        present_value,
    )
    from symmakeham.valuation.plotting import plot
    from symmakeham.valuation.rates import Rate
    from symmakeham.valuation.solution import Solution
    from symmakeham.valuation.solving import solve
    from symmakeham.valuation.theorems import (
        continuous_limit,
        first_difference_property,
        periodic_difference_property,
        second_difference_property,
    )
    from symmakeham.valuation.yields import yields

__version__ = "0.1.0"

_MODULES = {
    "errors": "Error InputError ParseError DomainError DivergenceError NoSolutionError LimitError "
    "UnsupportedError MissingExtraError",
    "notation.parsing.parser": "parse parse_latex",
    "notation.symbols.actuarial": "discount_factor discount_rate force_of_interest nominal_rate "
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
__all__ = [
    "Asset",
    "CashFlow",
    "Counterexample",
    "Derivation",
    "DivergenceError",
    "DomainError",
    "Error",
    "Formula",
    "InputError",
    "LimitError",
    "Loan",
    "MissingExtraError",
    "NoSolutionError",
    "ParseError",
    "Project",
    "Proof",
    "Rate",
    "Security",
    "Solution",
    "Step",
    "Table",
    "UnsupportedError",
    "Verdict",
    "accounts",
    "accumulated_value",
    "accumulation",
    "accumulation_due",
    "after_tax_convexity",
    "after_tax_duration",
    "after_tax_flow",
    "after_tax_price",
    "after_tax_value",
    "after_tax_yield",
    "annuity",
    "annuity_due",
    "average_rates",
    "babcock",
    "balance",
    "capital_gain",
    "check",
    "clean_price",
    "compile",
    "continuous_accumulation",
    "continuous_annuity",
    "continuous_limit",
    "convexity",
    "decreasing_accumulation",
    "decreasing_annuity",
    "decreasing_annuity_due",
    "discount_factor",
    "discount_rate",
    "duration",
    "first_difference_property",
    "force_of_interest",
    "increasing_accumulation",
    "increasing_annuity",
    "increasing_annuity_due",
    "m_squared",
    "makeham",
    "makeham_risk",
    "mark_to_market_value",
    "moment",
    "nominal_discount",
    "nominal_rate",
    "outstanding_value",
    "overshoot",
    "parse",
    "parse_latex",
    "pass_through_yield",
    "periodic_difference_property",
    "plot",
    "present_value",
    "prove",
    "publish",
    "review",
    "second_difference_property",
    "solve",
    "source",
    "yields",
]


def _imported(name: str) -> object:
    """Import on first use, so that the command line starts without SymPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


if not TYPE_CHECKING:  # or a type checker would accept any name at all
    __getattr__ = _imported


def __dir__() -> list[str]:
    return __all__


def load_ipython_extension(shell: object) -> None:
    """`%load_ext symmakeham` adds the `%%proof` cell."""
    import_module(f"{__name__}.magics").register(shell)
