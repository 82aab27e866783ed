"""What every result that can be shown has: one `latex` method, and a display in notebooks."""

from collections.abc import Mapping
from typing import Literal, Never, TypeAlias

from symmakeham.facade import Facade
from symmakeham.render.equations import Style
from symmakeham.render.screen import for_screen

Environment: TypeAlias = Literal["equation", "equation*", "align", "align*"]

_NOTEBOOK_WIDTH = 44  # ems: a notebook's cell is wider than a printed page


class Displayed(Facade, internal=["typeset"]):
    """Text in a terminal, and LaTeX in a notebook."""

    def latex(
        self,
        *,
        environment: Environment | None = None,
        label: str | None = None,
        symbols: Mapping[str, str] | None = None,
        actuarialsymbol: bool = False,
        conditions: bool = True,
        width: float = Style.width,
        **misspelt: Never,
    ) -> str:
        r"""A fragment for math mode, or a whole display if given a `label` or an `environment`.

        environment: that of the display. The two kinds of align can break across pages.
        label: the key for \ref, which makes the display a numbered one.
        symbols: your own LaTeX for a name, as in {"r": r"\rho"}.
        actuarialsymbol: use the macros of that LaTeX package.
        conditions: False leaves out the conditions and the meaning of v.
        width: the length of a line, in ems.

        Any other option is an InputError, which names the nearest of these.

        >>> import symmakeham as sm
        >>> print(sm.present_value(sm.CashFlow(1), "i").latex(conditions=False))
        V = a_{\overline{n}\vert i}
        """
        options = {
            "environment": environment,
            "label": label,
            "symbols": symbols,
            "actuarialsymbol": actuarialsymbol,
            "conditions": conditions,
            "width": width,
        }
        return self.typeset(Style.of({**options, **misspelt}))

    def typeset(self, style: Style) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {for_screen(self.latex(width=_NOTEBOOK_WIDTH))}$"
