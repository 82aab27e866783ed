"""A statement about every value of a name."""

import sympy as sp
from sympy.printing.printer import Printer


class ForEvery(sp.logic.boolalg.Boolean):
    """`ForEvery(formula, name, sort, *bounds)`, where the sort is "integer", "real" or unsaid."""

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return set().union(*(part.free_symbols for part in self.args)) - {self.args[1]}

    def phrase(self) -> list[str | sp.Basic]:
        """Its words and formulas, in the order of reading."""
        formula, name, sort, *bounds = self.args
        if not sort.name:
            if not bounds:
                return [formula, " for all ", name]
            first, *others = sorted(sp.And.make_args(bounds[0]), key=lambda x: "<" in str(x))
            return [formula, " for ", first, *(x for each in others for x in (" and ", each))]
        parts: list[str | sp.Basic] = [formula, f" for every {sort.name} ", name]
        for place, each in enumerate(bounds):
            parts += [" and " if place else " with ", each]
        return parts

    def _sympystr(self, printer: Printer) -> str:
        return "".join(x if isinstance(x, str) else printer._print(x) for x in self.phrase())

    def _latex(self, printer: Printer) -> str:
        parts = self.phrase()
        return " ".join(
            rf"\text{{{x}}}" if isinstance(x, str) else printer._print(x) for x in parts
        )
