"""`check` never passes a file in which it overlooked a proof."""

import textwrap

import nbformat
import pytest

import symmakeham as sm

TRUE = "\n\n```proof\nx = x\n```\n"
STEP = "x = x + 1"
FALSE = f"```proof\n{STEP}\n```"


def checked(tmp_path, text):
    path = tmp_path / "page.md"
    path.write_text(text + TRUE, encoding="utf-8")
    return sm.check(path)


@pytest.mark.parametrize(
    "text",
    [
        f"````{{note}}\n{FALSE}\n````",
        f"````{{admonition}} Title\n:class: tip\n\n{FALSE}\n````",
        f"````{{tip}}\n---\nclass: a\n---\n{FALSE}\n````",
        f"`````{{tab-set}}\n````{{tab-item}} A\n{FALSE}\n````\n`````",
        f"````{{prf:proof}}\n{FALSE}\n````",
        f":::{{note}}\n{FALSE}\n:::",
        f"::: {{.callout-note}}\n::: {{.inner}}\na\n:::\nb\n:::\n{FALSE}",
        "!!! note\n" + textwrap.indent(FALSE, "    "),
        "1. > a\n" + textwrap.indent(FALSE, "   > "),
        "[^unused]: a\n" + textwrap.indent(FALSE, "    "),
        textwrap.indent(FALSE, ">" * 30),
        f"<details>\n{FALSE}\n</details>",
        f"---\n{FALSE}\n---",
        f"---\ntitle: a\n---\n{FALSE}",
        f"<!-- never closed\n{FALSE}",
        f"`<!--`\n{FALSE}\n`-->`",
        f"$$\n\n{FALSE}\n\n$$",
        f"~~~proof\n{STEP}\n~~~",
        f'```{{.proof #a title="b"}}\n{STEP}\n```',
        f"```{{code-block}} proof\n:linenos:\n{STEP}\n```",
        f"```{{python}}\n#| label: a\n%%proof\n{STEP}\n```",
        f"```{{python a, echo=FALSE}}\n%%proof a: Title\n{STEP}\n```",
        f"```{{code-cell}} ipython3\n:tags: [a]\n\n%%proof\n{STEP}\n```",
        f"```{{code-cell}}\n---\ntags: [a]\n---\n%%proof\n{STEP}\n```",
        f":::{{code-cell}} python\n%%proof\n{STEP}\n:::",
        f"```python\n%%proof\n{STEP}\n```",
    ],
)
def test_a_false_proof_is_found_at_its_line(tmp_path, text):
    results = checked(tmp_path, text)
    assert [claim.status for claim in results.claims] == ["refuted", "proved"]
    assert results.claims[0].steps[0].line == text[: text.index(STEP)].count("\n") + 1


@pytest.mark.parametrize(
    "text",
    [
        f"````{{unknown}}\n{FALSE}\n````",
        f"```{{note}}\n{FALSE}\n```",
        f"$$\n{FALSE}\n$$",
        "---\nabstract: |\n" + textwrap.indent(FALSE, "  ") + "\n---",
        textwrap.indent(FALSE, "    "),
        textwrap.indent(FALSE, ">" * 60),
        f"See ```proof\n    {STEP}\n    ```",
        f"```proof {STEP}```",
        f"```proof {STEP}\ny = y\n```",
        f"```{{python}}\nimport os\n%%proof\n{STEP}\n```",
        f"```{{python}}\n%%prof\n{STEP}\n```",
        f"```{{eval-rst}}\n.. code-block:: proof\n\n   {STEP}\n```",
        f":::{{proof}}\n{STEP}\n:::",
        f"```{{prf:proof}}\nclaim a\n{STEP}\n```",
        f"%%proof\n{STEP}",
        f"claim a: Title\n{STEP}",
        f"    claim a\n    {STEP}",
        f"```python proof\n{STEP}\n```",
        f"```math proof\n{STEP}\n```",
        f"```{{r, engine='proof'}}\n{STEP}\n```",
        f"```{{code-block}}\n:language: proof\n{STEP}\n```",
        f"```\nproof\n{STEP}\n```",
        "```\nlet V = x + x\nV\n  = 3*x by doubling\n```",
        "    x + x = 3*x by doubling",
        f"!!! proof\n\n    {STEP}",
        "> ??? proof\n>     x + 1 < x",
        "```proof\nx + x = 2*x by doubling = 3*x\n```",
        "```proof\nx + x = 2*x by shifting the index < x by more\n```",
        f'<pre><code class="language-proof">\n{STEP}\n</code></pre>',
        f"```python\nIn [1]: %%proof\n   ...: {STEP}\n```",
        FALSE.replace("`", "\\`"),
        f"<pre>\nclaim a\n{STEP}\n</pre>",
    ],
)
def test_a_proof_that_cannot_be_checked_is_an_error(tmp_path, text):
    assert len(checked(tmp_path, text).faults) == 1


@pytest.mark.parametrize(
    "text",
    [
        "```{prf:proof}\n:label: a\n\nBy induction, $x = x$.\n```",
        "::: {.proof}\nWe have x = y by symmetry.\n:::",
        f"````markdown\n{FALSE}\n````",
        f"```text\n%%proof\n{STEP}\n```",
        "```{r proofs, echo=FALSE}\nx = 1\n```",
        '```python title="a proof of it"\nx = 1\n```',
        "```python\nproof\nx = 1\n```",
        "```\nlet x = 1;\nx = 2;\n```",
        "```\nx = 1  # by default\n```",
        "```\nselect a from b where c = 1 order by a\n```",
        "!!! proof\n    We have x = y by symmetry.",
        "We\nclaim that:\nx = y. Open one with ```proof\nor with %%proof.",
    ],
)
def test_prose_about_proofs_passes(tmp_path, text):
    results = checked(tmp_path, text)
    assert results.tally() == "1 claim (1 proved): all as stated" and not results.skipped


@pytest.mark.parametrize(
    "reason",
    [
        "putting t = n",
        "putting the rate = 0",
        "putting t = n by symmetry",
        "delta = log(1 + r)",
        "n being >= 1",
        "applying <= to each term",
        "doubling (= 2*x)",
    ],
)
def test_a_reason_may_hold_a_relation(tmp_path, reason):
    assert checked(tmp_path, f"```proof\nx + x = 2*x by {reason}\n```").ok


def test_a_proof_in_a_comment_is_listed_as_skipped(tmp_path):
    results = checked(tmp_path, f"<!--\n\n{FALSE}\n\n-->")
    assert results.ok and results.skipped == [f"{tmp_path / 'page.md'}:3"]
    assert "skipped: it is in a comment" in repr(results)


def test_every_proof_in_a_folder_is_checked_or_listed(tmp_path):
    folder = tmp_path / "folder"
    folder.mkdir()
    for name in ("a.qmd", "b.Rmd", "c.MD", "d.mdx", "e.md.txt"):
        (folder / name).write_text(FALSE)
    for name in ("f.qmd", "g.txt"):
        (folder / name).write_text("Prose")
    (folder / "link").symlink_to(tmp_path)
    results = sm.check(folder)
    assert [claim.status for claim in results.claims] == ["refuted"] * 4
    assert results.skipped == [str(folder / name) for name in ("link", "e.md.txt", "f.qmd")]


@pytest.mark.parametrize(
    ("kind", "source", "faults", "claims"),
    [
        ("code", f"#| echo: false\n%%proof\n{STEP}", 0, 2),
        ("markdown", f":::{{note}}\n{FALSE}\n:::", 0, 2),
        ("markdown", "a\u2028b", 0, 1),
        ("code", f'page = """\n{FALSE}\n"""', 0, 1),
        ("code", f"%%writefile a.md\n{FALSE}", 0, 1),
        ("code", FALSE, 1, 0),
        ("code", f"# c\n{FALSE}", 1, 0),
        ("code", f"# c\n  %%proof\n{STEP}", 1, 0),
        ("code", f"%%markdown\n{FALSE}", 1, 0),
        ("code", f"claim a\n{STEP}", 1, 0),
        ("markdown", f"%%proof\n{STEP}", 1, 0),
        ("raw", f"a\n{FALSE}", 1, 0),
        ("raw", f"%%proof\n{STEP}", 1, 0),
    ],
)
def test_each_kind_of_cell(tmp_path, kind, source, faults, claims):
    cell = getattr(nbformat.v4, f"new_{kind}_cell")(source)
    notebook = nbformat.v4.new_notebook(cells=[cell, nbformat.v4.new_code_cell("%%proof\nx = x")])
    nbformat.write(notebook, tmp_path / "page.ipynb")
    results = sm.check(tmp_path / "page.ipynb")
    assert (len(results.faults), len(results.claims)) == (faults, claims)
