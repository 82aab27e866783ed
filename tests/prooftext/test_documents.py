"""Text stays text, and whole, in each target of `publish`."""

import datetime
import random
import re
from html.parser import HTMLParser

import nbformat
import numpy as np
import pytest
from markdown_it import MarkdownIt

import symmakeham as sm
from symmakeham.notation.printing.prose import escape, words
from symmakeham.render import html_page, latex_page
from symmakeham.render.prose_math import COMMANDS, portable
from tests.pdf import compiled

PROOF = "```proof\nx = x\n```"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [(key, value) for key, value in attributes if key in ("href", "src")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def publish(tmp_path):
    def published(prose, to):
        path = tmp_path / "page.md"
        path.write_text(f"{prose}\n\n{PROOF}\n", encoding="utf-8")
        return sm.publish(path, to)

    return published


@pytest.fixture(params=["html", "notebook"])
def page(request, publish):
    """What a browser gets. A notebook goes through a viewer that lets every tag pass."""

    def shown(prose):
        document = publish(prose, request.param)
        if request.param == "html":
            return Page(document.partition("<body>")[2])
        cells = nbformat.reads(document, 4).cells
        viewer = MarkdownIt().enable("table")
        return Page("".join(viewer.render(c.source) for c in cells if c.cell_type == "markdown"))

    return shown


@pytest.fixture
def printed(publish, tmp_path):
    return lambda prose: " ".join(compiled(publish(prose, "latex"), tmp_path).split())


@pytest.mark.parametrize(
    "prose",
    [
        r"$\text{<mark/onmouseover=f()>x}$",
        r"$\text{&#x3C;mark>}$",
        "$x<mark>y$",
        "$5 <mark> or $6",
        "$$\n<mark>\n$$",
        r"\`<mark>`",
        "``a`<mark>`",
        "&lt;mark&gt;",
        "<mark\nid=a>",
        "| <mark> |\n|-|\n| `a\\|` <mark> |",
        ":::{note} <mark>\n:::",
        "---\ntitle: <mark>\n---",
        "$$ x $$ (<mark>)",
        "[^<mark>]",
        "<!-- a --> <mark>",
    ],
)
def test_a_tag_is_shown_as_text(page, prose):
    shown = page(prose)
    assert "mark" not in shown.tags and "mark" in shown.text


@pytest.mark.parametrize(
    ("prose", "addresses"),
    [
        ("![a](https://example.org/a.png)", [("href", "https://example.org/a.png")]),
        ("![a][b]\n\n[b]: //example.org/a.png", [("href", "//example.org/a.png")]),
        ("[![a](HTTP://example.org/a.png)](b.html)", [("href", "b.html")]),
        ("![a](figures/a.png)", [("src", "figures/a.png")]),
        (f"[a][b]\n\n{PROOF}\n\n[b]: mailto:a@example.org", [("href", "mailto:a@example.org")]),
        ("[a](JavaScript:f()) [b](ms-word:c) <vscode://d> ![e](smb://f)", []),
        (r"$\href{https://example.org}{x}$", []),
    ],
)
def test_nothing_is_fetched_and_only_plain_links_are_live(page, prose, addresses):
    assert page(prose).addresses == addresses


@pytest.mark.parametrize(
    ("prose", "text"),
    [
        ("| a | b |\n|-|-|\n|| 5 | 6 |", "| a | b | |-|-| || 5 | 6 |"),
        (":::{note}\n:class: a\n:smile: well done\nBody\n:::", "Note :smile: well done Body"),
        ("!!! Important do not forget", "Important: do not forget"),
        ('!!! note "Title"\n    Body', "Note: Title Body"),
        ("```{figure} a.png\n:alt: A curve\n:width: 5em\n```", "Figure: a.png A curve"),
        ("::: {.callout-tip title='On bonds'}\nBody\n:::", "Tip: On bonds Body"),
        ("[Source]: Jensén", "[Source]: Jensén"),
        ("[a]\n\n[a]: b\n[a]: c 'd'\n[//]: # (comment)", 'a [a]: c "d"'),
        ("It costs $5 (or US$).", "It costs $5 (or US$)."),
        ("_a_*b* __c__**d**", "ab cd"),
    ],
)
def test_no_text_is_lost(page, publish, prose, text):
    assert " ".join(page(f"{prose}\n\nEnd").text.split()).startswith(f"{text} End")
    assert publish(prose, "latex")


def test_a_formula_may_start_with_a_number(publish):
    assert "$" not in publish(r"$2 x$, $2 log(x)$, $0 < npv$, $5 \text{ or so}$", "html")


def test_structure_is_kept_around_a_proof(page):
    shown = page(f"3. one\n   {PROOF.replace(chr(10), chr(10) + '   ')}\n   two\n4. *three*")
    assert re.findall("one|two|three", shown.text) == ["one", "two", "three"]
    assert shown.tags.count("li") == 2 and "pre" not in shown.tags


def test_front_matter_gives_the_title_and_comments_are_left_out(page, printed):
    prose = "---\ntitle: 'On: bonds'\nauthor: [A, {name: B}]\ntoc: true\n---\nc <!-- d -->"
    assert page(prose).text.split()[:5] == ["On:", "bonds", "A,", "B", "c"]
    assert printed(prose).startswith("On: bonds A, B c Claim.")


@pytest.mark.parametrize(
    "prose",
    [
        "$$\nx^2\n+ 1\n$$",
        "Then\n$$\nx^2\n$$\nfollows.",
        "> $$\n> x^2\n> $$",
        "```math\nx^2\n```",
        "```{math}\n:label: a\nx^2\n```",
        "\\begin{align*}\na &= x^2 \\\\\nb &= 1\n\\end{align*}",
    ],
)
def test_a_display_is_typeset(publish, prose):
    assert "<msup><mi>x</mi><mn>2</mn></msup>" in publish(prose, "html")
    assert re.search(r"\\\[ .*x\^2.* \\\]", publish(prose, "latex"))
    assert re.search(r"\$\$.*x\^2.*\$\$", publish(prose, "notebook"))


def test_prose_is_whole_on_paper(printed):
    prose = r"4½% stock, £100, €5, «Wałęsa», $<5, a--b, ~^|\ and `x'--y`"
    assert printed(prose).startswith(prose.replace("`", ""))


def test_a_malformed_formula_is_shown_as_typed(printed, page):
    prose = r"$a_{n}_{i}$ $x^{a}^{b}$ $\frac{1}$ $\left(x$ $\input{x}$ $x^2'$"
    assert printed(prose).startswith(prose.replace("'", "’")) and prose in page(prose).text


@pytest.mark.parametrize(
    ("source", "latex"),
    [
        (r"\text{net_value}", r"{\text{net}\_\text{value}}"),
        ("i = 5%", r"i = 5\%"),
        (r"x_\text{a} \frac12", r"x_{\text{a}} \frac{1}{2}"),
        (r"\sqrt[12]{1+i} \tag{3}", r"\sqrt[12]{1+i} {\qquad\text{(3)}}"),
        (r"\alpha\label{a}x", r"\alpha x"),
        (r"\begin{cases}a\\[2pt]b\\[0,1]\end{cases}", r"\begin{cases}a\\b\\{}[0,1]\end{cases}"),
        (r"\begin{aligned}[t]a\end{aligned}", r"\begin{aligned}a\end{aligned}"),
        ("α ≤ 1", r"\alpha \leq 1"),
        (r"\ddot{a}_{\overline{n}|}", r"\ddot{a}_{\overline{n}|}"),
    ],
)
def test_a_formula_is_made_to_compile(source, latex):
    assert portable(source) == latex


def test_links_lists_and_tables_on_paper(printed):
    found = printed("3. [a](https://example.org/b_c?d=%20&e#f)\n4. g\n\n|h|\n|-|\n|i|j|")
    assert found.startswith("3. a (https://example.org/b_c?d=%20&e#f) 4. g |h| |-| |i|j|")


def test_deep_wide_and_long_things_stay_on_the_page(printed):
    deep = "".join(f"{'  ' * depth}- # level{depth}\n" for depth in range(9))
    wide = " + ".join(f"x_{{{k}}}" for k in range(60))
    found = printed(f"{deep}\n$${wide}$$\n\n${wide}$ {'y' * 200} `{'z' * 200}`")
    assert "level8" in found and found.count("y") == found.count("z") == 200


def test_raised_digits_and_fractions_keep_their_meaning(publish):
    typeset = r"10${}^{6}$ 4$\frac{1}{3}$\% H${}_{2}$ \v{a}"
    assert typeset in publish("10⁶ 4⅓% H₂ ǎ", "latex")
    assert typeset in sm.Table(["10⁶ 4⅓% H₂ ǎ"], []).latex()


def test_a_character_that_pdflatex_lacks_is_reported(publish):
    with pytest.warns(UserWarning, match="has no 中,"):
        document = publish("中 ℝ", "latex")
    assert r"[U+4E2D] \ensuremath{\mathbb{R}}" in document
    assert "中" in publish(r"$\text{中}$", "html")


@pytest.mark.filterwarnings("ignore:pdflatex has no")
def test_every_character_compiles(tmp_path):
    marks = list(map(chr, [*range(0x500), *range(0x1E00, 0x2C00), *range(0x1D400, 0x1D800)]))
    body = "\n\n".join(f"{escape(mark)} $ {words(mark)}$" for mark in marks)
    plain = r"\documentclass{article}\usepackage{amsmath,lmodern}\begin{document}"
    assert "£" in compiled(rf"{plain}{body}\end{{document}}", tmp_path)
    assert "ę" in compiled(latex_page.document(body, actuarialsymbol=False), tmp_path)


def test_every_formula_that_is_accepted_compiles(tmp_path):
    chance = random.Random(11)
    pieces = [*"x1+=()[]|'^_^_{}{} &*<%α²ä", "{a_1}", "\\\\", "\\ ", r"\left(", r"\right)"]
    pieces += [r"\frac", r"\sqrt", r"\sum", r"\limits", r"\text{a_b}", r"\text", r"\big"]
    pieces += [r"\begin{cases}", r"\end{cases}"]
    sources = ["".join(chance.choices(pieces, k=chance.randint(1, 6))) for _ in range(5000)]
    sources += [rf"\{name} {{X}}{{Y}}" for name in sorted(COMMANDS)]
    accepted = [latex for latex in map(portable, sources) if latex]
    assert len(accepted) > 1000 and all(map(html_page.mathml, accepted))
    body = "\n\n".join(f"${latex}$" for latex in accepted)
    compiled(latex_page.document(body, actuarialsymbol=False), tmp_path)


def test_a_table_with_awkward_text_compiles(tmp_path):
    table = sm.Table(["name", "note"], [["a", "word " * 40], [" [1]", "$<"], ["中", "*ę"]])
    document = rf"\documentclass{{article}}\begin{{document}}{table.latex()}\end{{document}}"
    found = compiled(document, tmp_path)
    assert found.count("word") == 40 and "[1]" in found and "[U+4E2D]" in found


def test_csv_quotes_a_carriage_return():
    assert sm.Table(["a", "b"], [["x\ry", 1]]).to_csv() == 'a,b\n"x\ry",1\n'


def test_a_date_is_text_and_a_missing_value_is_an_empty_cell():
    pd = pytest.importorskip("pandas")
    dates = [datetime.date(2020, 1, 1), pd.Timestamp(2020, 1, 1), np.datetime64("2020-01-01", "ns")]
    table = sm.Table(["d"], [[cell] for cell in (*dates, None, pd.NA, pd.NaT)])
    assert table["d"][3:] == [None] * 3
    for shown in (str(table), table.latex(), table.to_csv(), table._repr_html_()):
        assert shown.count("2020-01-01") == 3


@pytest.mark.parametrize(
    ("columns", "rows", "digits", "cause"),
    [
        (["a"], [1, 2], 4, "Each row"),
        (["a"], None, 4, "The rows"),
        (["a"], [[1.0]], -1, "digits"),
        (["a"], [[1.0]], 1.5, "digits"),
        ([], [], 4, "one column"),
    ],
)
def test_a_malformed_table_is_refused(columns, rows, digits, cause):
    with pytest.raises(sm.InputError, match=cause):
        sm.Table(columns, rows, digits=digits)


def test_a_malformed_symbol_of_ones_own_is_refused(tmp_path):
    (tmp_path / "page.md").write_text(PROOF)
    with pytest.raises(sm.InputError, match="well-formed"):
        sm.publish(tmp_path / "page.md", "html", symbols={"x": r"\left("})


def test_emphasis_nested_without_end_is_refused(publish):
    with pytest.raises(sm.InputError, match="nested 40 deep"):
        publish("*" * 2000 + "a" + "*" * 2000, "latex")
