import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import symmakeham as sm
from symmakeham.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def without_errors(output):
    """The last digits of a rounding error differ between machines."""
    return re.sub(r"worst error .*", "", output)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_and_links_of_a_page(page, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    for block in blocks(page, "console"):
        command, _, shown = block.partition("\n")
        assert main(shlex.split(command)[2:]) == int(": refuted: " in shown)
        assert without_errors(capsys.readouterr().out) == without_errors(shown)
    session = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(session, {}, page.name, None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed
    assert not blocks(page, "proof") or sm.check(page).ok
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


def test_the_first_command_of_the_readme(capsys):
    assert (
        main(shlex.split(blocks(PAGES[0], "sh")[0].partition("symmakeham")[2], comments=True)[:2])
        == 0
    )
    assert "Proof: proved" in capsys.readouterr().out


def test_the_examples_in_docstrings():
    names = [each.name for each in pkgutil.walk_packages(sm.__path__, "symmakeham.")]
    modules = [sm, *(importlib.import_module(name) for name in names if "__main__" not in name)]
    results = [doctest.testmod(module) for module in modules]
    assert sum(each.attempted for each in results) and not any(each.failed for each in results)


def test_the_reference_has_every_public_name():
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs/reference.md").read_text(encoding="utf-8")))
    assert not set(sm.__all__) - listed
    assert all(getattr(sm, name).__doc__ for name in sm.__all__)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_is_valid_has_its_outputs_and_runs(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")

    def kinds(notebook):
        shown = (
            [each for each in cell.get("outputs", []) if each.get("name") != "stderr"]
            for cell in notebook.cells
        )
        return [[sorted(each.get("data", ())) for each in outputs] for outputs in shown]

    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    stored = kinds(notebook)
    assert kinds(NotebookClient(notebook, timeout=240).execute()) == stored


def test_the_manual_passes_its_own_check():
    assert sm.check(ROOT / "docs").ok
