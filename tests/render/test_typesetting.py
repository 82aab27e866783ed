import json
import os
import subprocess
from pathlib import Path

import nbformat

import symmakeham as sm
from tests.pdf import compiled
from tests.programs import missing, require_program
from tests.streams import STREAMS

ROOT = Path(__file__).parents[2]
PROSE = r"50% of a_b & c < d \input{x} <script>alert(1)</script> #1 ~^"
PAGE = f"# {PROSE}\n\n{PROSE}\n\n```proof\nclaim a_b: {PROSE}\nx + x = 2*x by {PROSE}\n```\n"
KATEX = """
const katex = require("katex");
for (const each of JSON.parse(require("fs").readFileSync(0, "utf8")))
  katex.renderToString(each, {displayMode: true, strict: "error"});
"""


def article(parts, packages="amsmath"):
    head = rf"\documentclass{{article}}\usepackage{{{packages}}}\allowdisplaybreaks\raggedbottom"
    return "\n\n".join([head, r"\begin{document}", *parts, r"\end{document}"])


def results():
    formulas = [formula for stream in STREAMS for formula in stream.formulas()]
    formulas += [sm.makeham(sm.Loan("Z(t)")), sm.makeham_risk(sm.Loan.serial()).convexity]
    return [part for formula in formulas for part in (formula, formula.derivation)]


def test_every_formula_fits_an_article_and_parses_in_katex(tmp_path):
    tables = [
        sm.Loan.annuity(0.05, 90, principal=10**6).schedule(),
        sm.Table([PROSE[:20]], [["a_b%"]]),
    ]
    shown = results()
    parts = [each.latex(environment="align*") for each in shown]
    compiled(article(parts + [each.latex() for each in tables]), tmp_path)
    environment = {**os.environ, "NODE_PATH": str(ROOT / ".ci/node/node_modules")}
    run = subprocess.run(
        [require_program("node"), "-e", KATEX],
        input=json.dumps([each.latex() for each in shown]),
        env=environment,
        capture_output=True,
        text=True,
    )
    if "Cannot find module" in run.stderr:
        missing("KaTeX")
    assert run.returncode == 0, run.stderr[-800:]


def test_labels_own_symbols_and_actuarial_macros(tmp_path):
    flows = [
        sm.CashFlow("t"),
        sm.CashFlow.annuity(1, "n", frequency="m"),
        sm.CashFlow.continuous(1),
    ]
    parts = [
        sm.present_value(flow).latex(label=f"eq:{k}", symbols={"r": r"\rho"}, actuarialsymbol=True)
        for k, flow in enumerate(flows)
    ]
    assert r"\label{eq:0}" in parts[0] and r"\rho" in parts[0] and r"\overline" not in parts[0]
    assert "(3)" in compiled(article(parts, "amsmath,actuarialsymbol"), tmp_path)


def test_prose_stays_text(tmp_path):
    path = tmp_path / "page.md"
    path.write_text(PAGE, encoding="utf-8")
    assert compiled(sm.publish(path, "latex"), tmp_path).count("alert(1)") == 4
    assert "<script" not in sm.publish(path, "html")
    notebook = nbformat.reads(sm.publish(path, "notebook", output=tmp_path / "page.ipynb"), 4)
    assert "<script" not in notebook.cells[1].source
    assert sm.check(tmp_path / "page.ipynb").ok


def test_plots_have_labelled_axes():
    flow = sm.CashFlow("t", 5)
    for axes in (sm.plot(flow), sm.plot(sm.present_value(flow), r=[0, 0.5, 1])):
        assert axes.get_xlabel() and axes.get_ylabel()
    assert axes.lines[0].get_ydata()[0] == 15
