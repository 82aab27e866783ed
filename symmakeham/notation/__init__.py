"""Symbols, the parser and the printers."""

from functools import partial

from symmakeham.notation.parsing.parser import parse
from symmakeham.notation.printing.latex import latex
from symmakeham.notation.printing.text import text
from symmakeham.notation.symbols.nodes import Notation

# SymPy asks a symbol to read and to print itself, and ours defer to these.
Notation.read_text = parse
Notation.write_latex = latex
Notation.write_text = partial(text, exact=True)
