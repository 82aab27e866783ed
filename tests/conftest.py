import os

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ["SYMMAKEHAM_CACHE"] = ""  # the tests of the cache give it a folder of their own


def pytest_collection_modifyitems(items):
    """A veto, or a proof that the checker rejects, is a bug.

    In pyproject.toml this filter would import the package before coverage starts.
    """
    for item in items:
        item.add_marker(
            pytest.mark.filterwarnings("error::symmakeham.proof.prover.CheckerWarning"),
            append=False,
        )
