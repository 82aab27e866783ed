"""Small documents of each kind. The numbers in them come from direct sums."""

import json
import random
from fractions import Fraction

import nbformat
import pytest

import symmakeham as sm
from symmakeham.cli import main

WRONG = r"a_{\overline{n}|} = \frac{1 - v^n}{d}"


@pytest.fixture
def review(tmp_path):
    def run(text, name="a.md"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return sm.review(tmp_path / name)

    return run


def statuses(result):
    return " ".join(finding.status for finding in result.findings)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"$$i - d = id$$", "proved"),
        (r"$$s_{n|} = (1+i)^n a_{n|}$$ and so $$= \frac{(1+i)^n - 1}{i}$$", "proved proved"),
        (r"$$a_{n|} = \frac{1 - (1+r)^{-n}}{r}$$", "proved"),
        (r"Let $d = 1/(1+r)$. Then $r = \frac{1-d}{d}$.", "definition proved"),
        (r"$v = 1/(1+j)$, $$v(1+i) = 1$$", "definition condition"),
        (r"$K = Cv^n$, $K = Cv^m$, $K(1+i)^m = C$", "definition definition proved"),
        (r"$B_t = B_{t-1}(1+i) - P$ $$B_{t+1} = B_{t-1}(1+i)^2 - P(2+i)$$", "definition proved"),
        (r"$P(i) = \sum_{t=1}^n C_t v^t$ $$P'(i) = -\sum_{t=1}^n tC_t v^{t+1}$$",
         "definition proved"),
        (r"$$\frac{dP}{di} = 0$$", "condition"),
        (r"$$100(1+i)^2 = 50(1+i) + 70$$", "condition"),
        (r"$$(1+i)^n \approx 1 + ni$$", "condition"),
        (r"If $a_{\overline{2n}|} = 2a_{\overline{n}|}$", "condition"),
        (r"$$PV = Xa_{n|} = Ys_{n|}$$", "definition undecided"),
        (r"$$E[XY] = E[X]E[Y]$$", "definition"),
        (r"$$x = y \star z \dagger$$", "unread"),
        (r"$$C_t = c, \quad t = 1, 2, \dots, n-1$$ $$C_n = 1 + c$$",
         "definition condition definition"),
        (r"$P = Ca_{n|}$, that is $$P = C\frac{1-v^n}{d}$$", "definition conflict"),
        (r"$P = Ca_{n|}$, but if paid in advance $$P = C\frac{1-v^n}{d}$$",
         "definition definition"),
        (r"$i = 5\%$, $100 a_{\overline{10}|} = 772.17$", "definition rounded"),
        (r"$i = 5\%$, $100 a_{\overline{10}|} = 727.17$", "definition refuted"),
        ("## Example\n$i = 5\\%$\n## Loans\n$100 a_{10|} = 736.01$", "definition condition"),
        (r"$$1000 = X a_{\overline{10}|5\%} \Rightarrow X = 129.50$$", "condition rounded"),
        (r"$$1000 = X a_{\overline{10}|5\%} \Rightarrow X = 125.90$$", "condition refuted"),
        (r"$$1000(1,05)^2 = 1\,102,50$$ $$2 \cdot 1,025 = 2,05$$", "proved proved"),
        (r"$$2 \cdot 1,025 = 2,050.00$$", "proved"),
        (r"$$100 \times 7.7217 = 772.173$$", "rounded"),
        (r"$$12 \times 100 = 1201$$", "refuted"),
        (r"$$2\text{ million} + 500 = 2{,}000{,}500$$", "proved"),
        (r"$$Fr\,a_{n|} = F(1-v^n)$$", "undecided"),
        (r"Solving $1.05^n = 2$ gives $n = 41.21$.", "condition refuted"),
        (r"$\$2000 = 1600 \text{ pounds}$", "undecided"),
        (r"At 6%, $a_{\overline{15}|} = 9.1722$", "undecided"),
        (r"$0.5 \times \$2\text{M} = \$1{,}200{,}000$", "refuted"),
        (r"$$0.005 = 5\%$$", "refuted"),
        (r"$i = 5\%$. Find $i$. $$1000(1+i)^5 = 1300$$", "definition condition"),
        (r"$$2 = 1.07^n \Rightarrow n = 10.24$$", "condition rounded"),
        (r"$$2 = 1.07^n \Rightarrow n = 11.24$$", "condition refuted"),
        (r"It is not true that $a_{2n|} = 2a_{n|}$", "condition"),
        (r"At 5%, $$100 a_{\overline{10}|} = 772.17$$", "rounded"),
        (r"$$\sum_{k=0}^n q^k = \frac{1 - q^n}{1 - q}$$", "refuted"),
        (r"$$100 \cdot `r x` + 3 = 4$$", "unread"),
        (r"$$1 + 1 = 2 (\#eq:two)$$", "proved"),
    ],
)  # fmt: skip
def test_each_step_gets_its_status(review, text, expected):
    assert statuses(review(text)) == expected


@pytest.mark.parametrize(
    ("wrong", "mended"),
    [
        (r"s_{n|} = \frac{(1+i)^n + 1}{i}", "s(n|i) = ((1 + i)^n - 1)/i"),
        (r"a_{n|} = \sum_{t=0}^n v^t", "a(n|i) = Sum(v^t, (t, 1, n))"),
        (r"\ddot{a}_{n|} = \frac{1 - v^{n-1}}{d}", "adue(n|i) = (1 - v^n)/d"),
        (r"(Ia)_{n|} = \frac{a_{n|} - nv^n}{i}", "Ia(n|i) = (adue(n|i) - n*v^n)/i"),
        (WRONG, "a(n|i) = (1 - v^n)/i"),
        (r"a_{n+m|} = a_{n|} + a_{m|}", "a(n + m|i) = a(n|i)*v^m + a(m|i)"),
        (r"Cia_{n|} = C1 - v^n", "C*i*a(n|i) = C*(1 - v^n)"),
        (r"a_{n|} = v + v^3 + v^3 + \dots + v^n", "a(n|i) = Sum(v^k, (k, 1, n))"),
        (r"1000(1.01)^{24} = 1069.73", "1000*1.01^24 = 1269.73"),
    ],
)
def test_a_slip_is_refuted_and_mended(review, wrong, mended):
    [finding] = review(f"$${wrong}$$").findings
    assert (finding.status, finding.mend) == ("refuted", mended)


@pytest.mark.parametrize("seed", range(10))
def test_a_printed_number_is_judged_by_its_digits(review, seed):
    chance = random.Random(seed)
    amount, term, percent = chance.randint(1, 9) * 10, chance.randint(2, 30), chance.randint(2, 9)
    true = sum(amount / (1 + Fraction(percent, 100)) ** t for t in range(1, term + 1))
    shown = (rf"$${amount}a_{{{term}|{percent}\%}} = {float(true + x):.2f}$$" for x in (0, 0.01, 1))
    right, last, wrong = review("\n\n".join(shown)).findings
    assert (right.status, right.is_remark) == ("rounded", False)
    assert (last.status, last.is_remark) == ("rounded", True)
    assert wrong.status == "refuted" and f"{float(true):.2f}" in wrong.message


DOCUMENTS = {
    "a.tex": "% $1=2$\n\\verb|$1=2$| \\iffalse $1=2$ \\fi\n\\def\\be{\\begin{equation}}\n"
    "\\be\nX\n\\end{equation}\n\\begin{verbatim}$1=2$\\end{verbatim}",
    "a.Rnw": "<<a>>=\nx$a = y$b\n@\n\n\\[X\\]",
    "a.md": "<!-- $1=2$ -->\n`$1=2$` costs $5 or $6\n\n> $$\n> X\n> $$\n\n```\n$1=2$\n```",
    "myst.md": "````{note}\n```{math}\n:label: a\n\nX\n```\n````",
    "a.qmd": "```{r}\nx$a = y$b\n```\n::: {.callout-note}\n\\(X\\)\n:::",
    "a.rst": ".. :math:`1=2`\n\n.. math::\n\n   X\n\nCode::\n\n   :math:`1=2`",
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_formulas_are_found_outside_code_and_comments(review, name):
    [finding] = review(DOCUMENTS[name].replace("X", WRONG), name).findings
    assert (finding.status, finding.line, finding.latex) == ("refuted", 5, WRONG)


def test_a_coupon_rate_is_not_taken_for_the_rate_of_interest(review):
    assert "a(n|i)" in review("$P = Fra_{n|} + Cv^n$").findings[0].read_as


def test_a_notebook_keeps_its_definitions_between_cells(review):
    made = nbformat.v4
    cells = [made.new_markdown_cell("$K = 2x$"), made.new_code_cell("'$1=2$'")]
    cells.append(made.new_markdown_cell("So\n$$K + x = 3x$$"))
    last = review(nbformat.writes(made.new_notebook(cells=cells)), "a.ipynb").findings[1:]
    assert [(each.status, each.cell, each.line) for each in last] == [("proved", 3, 2)]


def test_inputs_stay_inside_the_folder_and_are_read_once(tmp_path):
    folder = tmp_path / "paper"
    folder.mkdir()
    (tmp_path / "other.tex").write_text("$1 = 2$")
    (folder / "link.tex").symlink_to(tmp_path / "other.tex")
    (folder / "part.tex").write_text(r"\newcommand{\twice}[1]{2#1} $x + x = \twice{x}$")
    (folder / "main.tex").write_text(
        r"\input{part}\input{../other}\input{link}\input{main} $\twice{y} = y + y$"
    )
    result = sm.review(folder / "main.tex")
    assert statuses(result) == "proved proved" and len(result.skipped) == 3
    assert result.findings[0].file.endswith("part.tex")


def test_a_runaway_macro_is_unread_and_the_rest_goes_on(review):
    result = review(r"\def\a{\a\a} $x = \a$ $1 + 1 = 2$", "a.tex")
    assert statuses(result) == "unread proved" and r"\a" in result.findings[0].message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_save_it(tmp_path, review, encoding):
    text = "Intérêt\n\n$$ä_{n|} = 1 + a_{n-1|}$$\n$$£100 × 2 = £300$$\n"
    clean = review(text).as_json()
    (tmp_path / "a.md").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert sm.review(tmp_path / "a.md").as_json() == clean
    assert [each["status"] for each in clean["findings"]] == ["proved", "refuted"]


def test_our_own_derivation_is_proved(review):
    derivation = sm.present_value(sm.CashFlow("t^2"), rate="r").derivation
    found = statuses(review(derivation.latex(environment="align*"), "a.tex")).split()
    assert found.count("proved") >= len(derivation) - 1 and set(found) <= {
        "proved",
        "definition",
        "condition",
    }


def test_the_command(tmp_path, capsys):
    path = tmp_path / "a.md"
    path.write_text(r"$1 + 1 = 2$ $x\text{ <b>bold</b>} = 1$" + f"\n$${WRONG}$$")
    assert main(["review", str(path)]) == 1
    text = capsys.readouterr().out
    assert text.startswith(f"{path}:2: refuted") and text.endswith("1 proved, 1 definition\n")
    assert main(["review", str(path), "--format", "json"]) == 1
    assert json.loads(capsys.readouterr().out)["findings"][0]["read_as"] == "1 + 1 = 2"
    main(["review", str(path), "--format", "html"])
    page = capsys.readouterr().out
    assert page.count("<math") == 4 and "<b>x" not in page
    assert main(["review", str(tmp_path / "none.tex")]) == 2
    assert "cannot be read" in capsys.readouterr().err
