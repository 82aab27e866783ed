"""The `%%proof` cell."""

from typing import TYPE_CHECKING

from symmakeham.errors import Error, import_extra
from symmakeham.prooftext.checker import Checker
from symmakeham.prooftext.fences import with_heading

if TYPE_CHECKING:
    from IPython.core.interactiveshell import InteractiveShell


def register(shell: "InteractiveShell") -> None:
    """Cells share one checker, so a claim named in one can be used in the next."""
    checker, display = Checker(), import_extra("IPython.display", "notebook").display

    def proof(line: str, cell: str) -> None:
        """Check a chain of equalities, written as in a proof block."""
        try:
            claims = checker.run(with_heading(line, cell))
        except Error as failure:
            # IPython shows this kind of error as one line, and stops a "run all" at it.
            raise import_extra("IPython.core.error").UsageError(str(failure)) from None
        for claim in claims:
            display(claim)

    # Otherwise IPython replaces $n and {n} in a title by the value of a Python variable.
    as_typed = import_extra("IPython.core.magic", "notebook").no_var_expand
    shell.register_magic_function(as_typed(proof), "cell")
