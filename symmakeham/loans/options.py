"""Keyword options that several calls share, each with its type, default and meaning in one place.

A call takes them as `**options: Unpack[...]`, which editors complete and type checkers check.
`@spelled_out` gives it the defaults, and writes the options into its signature and docstring.
"""

import inspect
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Literal, NamedTuple, ParamSpec, TypeAlias, TypedDict, TypeVar

from symmakeham.notation.kinds import AmountsLike, ExprLike
from symmakeham.valuation.rates import RateLike

Scheme: TypeAlias = Literal["realization", "constant_yield", "linear", "mark_to_market"]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_HELP_WIDTH = 88


class Option(NamedTuple):
    default: object
    meaning: str


_INCOME_TAX = Option(0, "the tax on each coupon, as a fraction.")
_GAINS_TAX = Option(0, "the tax on a capital gain, as a fraction.")
_LOSS_RELIEF = "whether a loss earns a refund at the rate of gains tax."


# The types are quoted so that `help` shows their names, and not all that they stand for.
class TaxOptions(TypedDict, total=False):
    """How the holder of a loan is taxed."""

    income_tax: Annotated["ExprLike", _INCOME_TAX]
    gains_tax: Annotated["ExprLike", _GAINS_TAX]
    scheme: Annotated[
        "Scheme",
        Option(
            "realization",
            'when a gain is taxed: on "realization", at a "constant_yield", in "linear" parts, '
            'or by "mark_to_market". See `accounts`.',
        ),
    ]
    loss_relief: Annotated["bool", Option(True, _LOSS_RELIEF)]


class PurchaseOptions(TaxOptions, total=False):
    """The same, where the price paid for the loan is known."""

    pre_tax_yield: Annotated[
        "RateLike | None",
        Option(None, "the yearly yield at which the loan is bought, in place of the price."),
    ]
    book_values: Annotated[
        "ExprLike | AmountsLike | None",
        Option(
            None,
            "the prices to mark to, per unit of principal: a list for t = 1..n-1, or an "
            "expression in t.",
        ),
    ]


class IncomeOptions(TypedDict, total=False):
    """When a security is bought, and how its coupons are taxed."""

    income_tax: Annotated["ExprLike", _INCOME_TAX]
    tax_delay: Annotated["ExprLike", Option(0, "the years from when tax is due until it is paid.")]
    tax_year_end: Annotated[
        "ExprLike | None",
        Option(
            None,
            "the time, in years, at which any one tax year ends. With it, tax is due at the end "
            "of its tax year; without it, as it arises.",
        ),
    ]
    at: Annotated[
        "ExprLike",
        Option(
            0,
            "the time of purchase, in years. A price is then the full price of a unit that is "
            "outstanding at that time.",
        ),
    ]


class InvestorOptions(IncomeOptions, total=False):
    """The same, and how the gain at redemption is taxed."""

    gains_tax: Annotated["ExprLike", _GAINS_TAX]
    loss_relief: Annotated["bool", Option(False, _LOSS_RELIEF)]


def spelled_out(
    group: type,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Make a function's `**options` behave as if those of `group` were named in its signature."""
    parameters, meanings = [], []
    for name, annotated in group.__annotations__.items():
        [option], kind = annotated.__metadata__, annotated.__origin__.__forward_arg__
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=kind
            )
        )
        meanings.append(
            textwrap.fill(f"{name}: {option.meaning}", _HELP_WIDTH, subsequent_indent="    ")
        )

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        written = inspect.signature(function)
        *own, _options = written.parameters.values()
        signature = written.replace(parameters=[*own, *parameters])

        @wraps(function)
        def call(*args: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
            for name in named:
                if name not in signature.parameters:
                    raise TypeError(
                        f"{function.__qualname__}() got an unexpected keyword argument {name!r}"
                    )
            for each in parameters:
                named.setdefault(each.name, each.default)
            return function(*args, **named)

        vars(call)["__signature__"] = signature
        call.__doc__ = _with_meanings(inspect.getdoc(function) or "", meanings)
        return call

    return decorate


def _with_meanings(docstring: str, meanings: list[str]) -> str:
    """The options go after the other parameters, and before the example."""
    prose, prompt, example = docstring.partition("\n\n>>>")
    return "\n".join([prose, *meanings]) + prompt + example
