"""From formulas to compiled functions and to source."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias, get_args

import sympy as sp

from symmakeham.budget import within
from symmakeham.errors import InputError
from symmakeham.formula.display import as_text
from symmakeham.formula.quantity import SECONDS, Quantity
from symmakeham.notation.parsing.reading import name_of
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.domain import Domain
from symmakeham.notation.symbols.lists import Listed
from symmakeham.notation.symbols.names import suggestion
from symmakeham.numeric.excel.formula import excel_source
from symmakeham.numeric.runtime.compiled import CompiledFunction
from symmakeham.numeric.runtime.inverse import CompiledInverse
from symmakeham.numeric.source import standalone
from symmakeham.numeric.source.sources import Specification

Backend: TypeAlias = Literal["numpy", "numba"]
Language: TypeAlias = Literal["python", "c", "excel"]
_LANGUAGES = get_args(Language)


def compiled(formulas: Sequence[Quantity], backend: str, as_tuple: bool) -> CompiledFunction:
    return within(
        SECONDS, lambda: CompiledFunction(_specification(formulas), backend, as_tuple), "Compiling"
    )


def compiled_inverse(
    quantity: Quantity, unknown: object, target: str, backend: str
) -> CompiledInverse:
    if not isinstance(target, str):
        raise InputError('target is a name for the value, as in target="price".')
    rate, domain = quantity.plan.rate, quantity.domain
    names = set(quantity.symbols) if rate is None else rate.free_symbols
    rates = [symbol.name for symbol in names - domain.wholes - domain.times]
    name = rates[0] if unknown is None and len(rates) == 1 else name_of(unknown)
    if name not in quantity.parameters:
        raise InputError(f"Name the rate to solve for, one of: {', '.join(quantity.parameters)}.")
    if target in quantity.parameters:
        raise InputError(f'{target} is a parameter already; choose another name with target="...".')
    return CompiledInverse(_specification([quantity]), sp.Symbol(name), target, backend)


def source_of(
    formulas: Sequence[Quantity],
    language: str,
    name: str | None = None,
    cells: Mapping[str, str] | None = None,
    let: bool = False,
) -> str:
    if language not in _LANGUAGES:
        raise InputError(
            'The language is "python", "c" or "excel", '
            f"not {language!r}.{suggestion(str(language), _LANGUAGES)}"
        )
    if not (name is None or isinstance(name, str)):
        raise InputError(f"The name of a function is a string, not {name!r}.")
    if not (cells is None or isinstance(cells, Mapping)):
        raise InputError('cells maps names to addresses, as in {"r": "B2"}.')
    wanted = _specification(formulas, for_reading=language != "excel")
    if language == "excel":
        if len(formulas) > 1:
            raise InputError("A cell holds one formula: ask for each on its own.")
        return excel_source(wanted, cells, let)
    if cells or let:
        raise InputError('cells and let are for language="excel".')
    if not name:
        name = formulas[0].short_description.lower() if len(formulas) == 1 else "measures"
    if language == "c":
        return standalone.c_source(wanted, name)
    return standalone.python_source(wanted, name)


def _specification(formulas: Sequence[Quantity], for_reading: bool = False) -> Specification:
    """Only source `for_reading` shows the closed form: to find it would slow compiling down."""
    if not formulas or not all(isinstance(each, Quantity) for each in formulas):
        raise InputError(
            "Give a Formula, or a list of them, such as [present_value(flow), duration(flow)]."
        )
    domain, comment = Domain(), []
    for each in formulas:
        domain |= each.domain
        comment.append(f"{each.description[0].upper()}{each.description[1:]}:")
        if for_reading and not each.definition.has(Listed):
            comment += as_text(each).splitlines()
        else:
            comment.append(text(each.definition))
    symbols = sorted({symbol for each in formulas for symbol in each.symbols}, key=lambda s: s.name)
    whole = [symbol.name for symbol in symbols if symbol in domain.certainly_whole]
    needs = [text(each) for each in domain.requires]
    if whole:
        needs.append(f"{', '.join(whole)} whole")
    comment.append("The code also holds where the closed form divides by zero.")
    if needs:
        comment.append(f"It gives NaN unless {', '.join(needs)}.")
    definitions = tuple(each.definition for each in formulas)
    labels = tuple(each.short_description.split()[-1].lower() for each in formulas)
    return Specification(definitions, tuple(symbols), domain, tuple(comment), labels)
