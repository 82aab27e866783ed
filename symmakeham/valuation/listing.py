"""Telling a list of amounts from other input, in a way that type checkers follow."""

from __future__ import annotations

from typing import TYPE_CHECKING

from symmakeham.notation.kinds import AmountsLike
from symmakeham.notation.parsing.reading import is_list

if TYPE_CHECKING:
    from typing_extensions import TypeIs


def are_listed(values: object) -> TypeIs[AmountsLike]:
    return is_list(values)
