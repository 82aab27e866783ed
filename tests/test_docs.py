import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import struct
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import symmakeham as sm
from symmakeham.cli import main
from tests.programs import require_program

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))

# A rounding error below 1e-12 differs between machines, and so does the point where it is worst.
ROUNDING_ERROR = re.compile(
    r"(?<=error):? (?:0|\d(?:\.\d)?e-(?:1[3-9]|[2-9]\d))(?![.\d])(?: at .*)?"
)
FULL_DOUBLE = re.compile(r"\d+\.\d{13,18}(?!\d)")  # the longer numbers of `evaluate` are exact
MACHINE_PATH = re.compile(r"/(?:tmp|home|root|work|Users|var|usr|opt)/|site-packages|[A-Z]:\\\\")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def without_noise(output):
    """Without the tiny errors, and with doubles cut to 12 digits."""
    output = ROUNDING_ERROR.sub(" tiny", output)
    return FULL_DOUBLE.sub(lambda number: f"{float(number[0]):.12g}", output)


def test_only_noise_is_masked():
    noisy = "worst error 7.9e-16 at r=0.1\nerror: 3e-16\n0.24188611699158102"
    assert without_noise(noisy) == "worst error tiny\nerror tiny\n0.241886116992"
    exact = "worst error 7.9e-09 at r=0.1\nerror 0.5\n52.380952380952380952380952 39.3737828"
    assert without_noise(exact) == exact


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_and_links_of_a_page(page, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    for block in blocks(page, "console"):
        command, _, shown = block.partition("\n")
        assert main(shlex.split(command)[2:]) == int(": refuted: " in shown)
        assert without_noise(capsys.readouterr().out) == without_noise(shown)
    session = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(session, {}, page.name, None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples).failed
    assert not blocks(page, "proof") or sm.check(page).ok
    for target in re.findall(r'(?:\]\(|src=")([^)#"]+)', page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


def source_path(name):
    """A page names a file from the root of the repository or of the package."""
    return ROOT / name if (ROOT / name).exists() else ROOT / "symmakeham" / name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_code_that_a_page_names_exists(page):
    text = page.read_text(encoding="utf-8")
    paths = re.findall(r"(?<=[` ])(\w[\w/]*(?:\.py|/))(?=[` ])", text)
    assert [path for path in paths if not source_path(path).exists()] == []
    for name, path in re.findall(r"`(\w+)`\s+in\s+`([\w/]+\.py)`", text):
        definition = rf"^(?:def |class )?{name}\b"
        assert re.search(definition, source_path(path).read_text(encoding="utf-8"), re.M), name


def test_the_script_draws_the_picture_of_the_readme(tmp_path):
    def size(picture):
        return struct.unpack(">II", picture.read_bytes()[16:24])

    require_program("pdflatex")
    require_program("pdftoppm")
    runpy.run_path(str(ROOT / "docs/picture.py"))["draw"](tmp_path / "new.png")
    assert size(tmp_path / "new.png") == pytest.approx(size(ROOT / "docs/derivation.png"), abs=4)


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


def outputs_of(cell):
    """Each output as text, LaTeX or HTML. The pixels of a plot depend on the machine's fonts."""
    found = []
    for output in cell.get("outputs", []):
        forms = {output.name: output.text} if "text" in output else output.data
        for kind, content in sorted(forms.items()):
            found.append((kind, "" if kind == "image/png" else without_noise(content)))
    return found


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_gives_its_stored_outputs_and_leaves_no_file(path, monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND")
    stored, fresh = nbformat.read(path, 4), nbformat.read(path, 4)
    nbformat.validate(stored)
    NotebookClient(fresh, timeout=240, coalesce_streams=True).execute(cwd=str(tmp_path))
    for old, new in zip(stored.cells, fresh.cells, strict=True):
        # A new machine may report that it builds a font cache.
        shown = [(kind, content) for kind, content in outputs_of(new) if kind != "stderr"]
        assert shown == outputs_of(old), old.source
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_live_links_and_no_path_of_a_machine(path):
    for cell in nbformat.read(path, 4).cells:
        assert not MACHINE_PATH.search(repr([cell.source, outputs_of(cell)]))
        if cell.cell_type == "markdown":
            for target in re.findall(r"\]\(([^)#]+)", cell.source):
                assert (path.parent / target).exists()


def test_the_manual_passes_its_own_check():
    assert sm.check(ROOT / "docs").ok
