import json
import runpy
from pathlib import Path

import nbformat
import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

import symmakeham as sm
from symmakeham.cli import main
from symmakeham.prooftext import library, publishing
from tests.pdf import compiled

DERIVATIONS = Path(__file__).parents[2] / "derivations"
BLOCK = """\
claim telescope: It telescopes
given C(n+1) = 0
Sum(C(t+1) - C(t), (t, 1, n))
  = C(n+1) - C(1)    by telescoping
  = -C(1)
"""
PAGE = f"# Café\n\n```proof\n{BLOCK}```\n"
WRONG = PAGE.replace("= C(n+1) - C(1) ", "= C(n) - C(1) ").replace("-C(1)\n", "C(n) + (-C(1))\n")


def written(tmp_path, content, name="proof.md"):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


@pytest.mark.parametrize(
    "content",
    [
        PAGE.encode("utf-8-sig"),
        PAGE.encode("utf-16"),
        PAGE.encode("utf-16-be"),
        PAGE.replace(" - ", " – ").encode("cp1252"),
        PAGE.replace("\n", "\r\n"),
        PAGE.replace("  ", "\t"),
        PAGE.replace(" ", "\xa0"),
        PAGE.replace("-", "−"),
        PAGE.replace("given", "\x1b[1;32mgiven\x1b[0m"),
    ],
    ids=range(9),
)
def test_a_file_as_people_save_it(tmp_path, content):
    results = sm.check(written(tmp_path, content))
    assert [(claim.name, claim.status) for claim in results.claims] == [("telescope", "proved")]


def test_the_first_wrong_step_is_located_and_later_ones_are_checked(tmp_path, capsys):
    path = written(tmp_path, WRONG)
    assert main(["check", path]) == 1
    assert f"{path}:7" in capsys.readouterr().out
    assert [step.status for step in sm.check(path).claims[0].steps] == ["refuted", "proved"]


def test_an_expected_failure_must_fail(tmp_path):
    for page, status in [(WRONG, 0), (PAGE, 1)]:
        path = written(tmp_path, page.replace("given", "expect refuted\ngiven"))
        assert main(["check", path]) == status


@pytest.mark.parametrize(
    "content",
    [
        "# Only prose\n",
        PAGE + PAGE.replace("```proof", "```prof"),
        PAGE.removesuffix("```\n"),
        PAGE.replace("given", "givn"),
        PAGE.replace("claim t", "format 2\nclaim t"),
        b"\x89PNG\x00\x01\x02" + bytes(range(256)),
    ],
    ids=range(6),
)
def test_bad_input_does_not_pass_in_silence(tmp_path, capsys, content):
    assert main(["check", written(tmp_path, content)]) == 2
    assert "error" in capsys.readouterr().err


def test_a_cited_step_is_never_proved_or_usable(tmp_path):
    page = "```proof\nclaim a\n1 = x^2 + 1 - x^2 by cited: a book\n```\n"
    assert sm.check(written(tmp_path, page)).claims[0].status in ("proved", "cited")
    false = "```proof\nclaim a\nexpect cited\nx = x + 1 by cited: a book\n```\n"
    assert not sm.check(written(tmp_path, false)).ok


def test_a_lemma_gives_nothing_without_its_hypotheses(tmp_path):
    page = PAGE + "```proof\nuse telescope\nSum(C(t+1) - C(t), (t, 1, n)) = -C(1)\n```\n"
    assert [claim.status for claim in sm.check(written(tmp_path, page)).claims] == [
        "proved",
        "refuted",
    ]


def test_a_definition_may_run_over_lines(tmp_path):
    page = "```proof\nlet h = (a + b)\n  / 2\n2*h = a + b\n```\n"
    assert sm.check(written(tmp_path, page)).ok


def test_a_notebook_is_checked_without_running_it(tmp_path, capsys):
    cells = [f"open({str(tmp_path / 'ran')!r}, 'w')", f"%%proof\n{BLOCK}"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    path = written(tmp_path, nbformat.writes(notebook), "proof.ipynb")
    assert main(["check", "--format", "json", path]) == 0
    assert json.loads(capsys.readouterr().out)["claims"][0]["status"] == "proved"
    assert not (tmp_path / "ran").exists()


def test_the_cell_magic_typesets_each_step():
    shell = InteractiveShell.instance()
    shell.run_line_magic("load_ext", "symmakeham")
    with capture_output() as captured:
        shell.run_cell_magic("proof", "", BLOCK)
    assert captured.outputs[0].data["text/latex"].count(r"\checkmark") == 2


def test_the_cell_magic_leaves_a_title_as_typed():
    shell = InteractiveShell.instance()
    shell.run_line_magic("load_ext", "symmakeham")
    shell.user_ns["n"] = 12
    with capture_output() as captured:
        shell.run_cell("%%proof : The sum $n$ or {n} in 中文\nx = x")
    shown = captured.outputs[0].data
    assert shown["text/plain"].startswith("The sum $n$ or {n} in 中文: proved")
    assert "中文" in shown["text/latex"]


def test_the_builder():
    start = sm.Proof("Sum(C(t+1) - C(t), (t, 1, n))").equals("-C(1)", by="telescoping")
    assert start.check().status == "refuted"
    assert start.given("C(n+1) = 0").check().status == "proved"


def test_a_refusal_names_the_hypothesis_or_the_chain_that_is_at_fault(tmp_path):
    for block, line in [("given C(t) = 0, t > n\nC(n+1) = 0", 2), ("given x > 0\nK = 1", 3)]:
        page = f"```proof\n{block}\nlet K = K + 1\n```"
        assert [fault.line for fault in sm.check(written(tmp_path, page)).faults] == [line]


@pytest.fixture
def each_file_proved_once(monkeypatch):
    """`publish` takes the verdicts that `check` found, since proving is nearly all of the time."""
    found, checked_blocks = {}, library.checked_blocks

    def remembered(path, document, seconds):
        if path not in found:
            found[path] = list(checked_blocks(path, document, seconds))
        return found[path]

    for module in (library, publishing):
        monkeypatch.setattr(module, "checked_blocks", remembered)


def test_the_derivations_hold_match_their_index_and_publish(each_file_proved_once, tmp_path):
    results = sm.check(DERIVATIONS)
    assert results.ok, results
    index = DERIVATIONS / "README.md"
    page = runpy.run_path(str(DERIVATIONS / "index.py"))["page"](results)
    assert page == index.read_text(encoding="utf-8")
    for topic in sorted(set(DERIVATIONS.glob("*.md")) - {index}):
        assert "Proved" in compiled(sm.publish(topic, "latex"), tmp_path), topic.name
