"""LaTeX for a browser, which has the characters that pdflatex lacks."""

import re

from symmakeham.notation.printing.prose import CODE_POINT


def for_screen(latex: str) -> str:
    r"""Each code point as its character again.

    >>> print(for_screen(r"\text{[U+20B9]100}"))
    \text{₹100}
    """

    def character(code: re.Match[str]) -> str:
        mark = chr(int(code[1], 16))
        return mark if mark.isprintable() and not mark.isascii() else code[0]

    return CODE_POINT.sub(character, latex)
