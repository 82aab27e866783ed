"""LaTeX is read as the quantity that a typed twin, or a direct sum, gives."""

import random
from fractions import Fraction

import pytest
import sympy as sp

import symmakeham as sm
from symmakeham.notation.printing.latex import latex
from symmakeham.notation.symbols.nodes import plain
from tests.streams import STREAMS

COUNTS = ("n", "m", "t", "k", "T")


def value(expr, seed):
    """Each name gets a value of its own, and each sequence a formula."""

    def draw(name):
        chance = random.Random(f"{name}{seed}")
        if name in COUNTS:
            return chance.randint(9, 12) if name in "nT" else chance.randint(2, 4)
        return sp.Rational(chance.randint(300, 900), 9973)

    expr = plain(expr).replace(
        lambda part: isinstance(part, sp.core.function.AppliedUndef),
        lambda call: draw(call.name) * (2 + sum(call.args) ** 2),
    )
    return sp.N(expr.subs({x: draw(x.name) for x in expr.free_symbols}).doit(), 30)


def assert_same(read, expected):
    for seed in range(2):
        assert abs(value(read, seed) / value(expected, seed) - 1) < 1e-20


@pytest.mark.parametrize(
    "angle",
    [
        r"_{\angl{n}}", r"_{\angln}", r"_\angln", r"_{\overline{n}|}", r"_{\overline{n}\mid}",
        r"_\overline{n|}", r"_{\overline n\vert}", r"_{n\rceil}", r"_{n|}", r"_{\lcroof{n}}",
        r"_{\actuarialangle n}", r"_{\enclose{actuarial}{n}}", r"_\overline{n}|",
        r"_{\left.\overline{n}\right|i}", r"_{\overline{n\,}\!\vert\,i}", r"^{i}_{\bar{n}|}",
    ],
)  # fmt: skip
def test_every_spelling_of_the_angle(angle):
    assert sm.parse_latex(rf"\ddot a{angle}") == sm.parse("adue(n|i)")


@pytest.mark.parametrize(
    ("text", "typed"),
    [
        (r"\ax**{\angln j}[(12)]", "adue(n|j, 12)"),
        (r"\sx*{\angl{10} 5\%}", "sbar(10|0.05)"),
        (r"v\,{}_{m|}a_{\angln}", "v*a(n|i, 1, m)"),
        (r"(I\ddot{s})_{\angln}", "Sum(k*(1+i)^(n+1-k), (k, 1, n))"),
        (r"(I\bar{a})_{\angln}", "Ia(n|i)*i/delta"),
        (r"(I^{(m)}a)^{(m)}_{\angln}", "Sum(k/m^2*v^(k/m), (k, 1, m*n))"),
        (r"\bar{a}_{\angl{n}\delta=0.05}", "(1 - exp(-n/20))*20"),
        (r"Fra_{\angln j} + Cv_j^n", "F*r*a(n|j) + C/(1+j)^n"),
        (r"PV \cdot NPV_t - nv^n", "PV*NPV(t) - n*v^n"),
        (r"\text{Price}(1+i) + \tau_c j^*", "Price*(1+i) + tau_c*j_star"),
        (r"a(t+1)/a(t) + n(n+1)", "a[t+1]/a[t] + n*(n+1)"),
        (r"\frac{d}{di}(1+i)^{-n}", "-n*(1+i)^(-n-1)"),
        (r"\frac{1}{di} + \frac{d}{d^{(m)}}", "1/(d*i) + d/d^(m)"),
        (r"\int_0^n t\,dt + \left[t^2\right]_1^n", "n^2/2 + n^2 - 1"),
        (r"\sqrt[n]{x} \cdot \ln 2 \cdot {a \over b}", "x^(1/n)*log(2)*a/b"),
        (r"\textcolor{red}{\boxed{\$1,234.50}} \times 5\%.", "1234.5/20"),
        (r"1\,234{,}5 + 0,25", "1234.75"),
        (r"2.5 \text{ million}", "2500000"),
        (r"\begin{cases} x & \text{if } n > 3 \\ y & \text{otherwise} \end{cases}", "x"),
    ],
)
def test_a_formula_is_read_as_it_was_meant(text, typed):
    assert_same(sm.parse_latex(text, rate="i"), sm.parse(typed, rate="i"))


@pytest.mark.parametrize(
    ("text", "term", "first"),
    [
        ("x + x^2 + ... + x^n", lambda k, n, x: x**k, 1),
        ("1 + x + ... + x^(n-1)", lambda k, n, x: x ** (k - 1), 1),
        ("1 + 2*x + 3*x^2 + ... + n*x^(n-1)", lambda k, n, x: k * x ** (k - 1), 1),
        ("n*x + (n-1)*x^2 + ... + x^n", lambda k, n, x: (n + 1 - k) * x**k, 1),
        ("1 + x^2 + x^4 + ... + x^(2*n)", lambda k, n, x: x ** (2 * k), 0),
        ("1^2 + 2^2 + ... + n^2", lambda k, n, x: k * k, 1),
        ("x/1.05 + ... + x/1.05^n", lambda k, n, x: x / Fraction(21, 20) ** k, 1),
        ("1 - x + x^2 - ... + (-x)^n", lambda k, n, x: (-x) ** k, 0),
        ("2*x + 2*x^2 + ... + (2+9)*x^n", lambda k, n, x: (2 + 9 * (k == n)) * x**k, 1),
        ("-7 + x + x^2 + ... + x^n", lambda k, n, x: x**k if k else -7, 0),
    ],
)
def test_dots_give_the_direct_sum(text, term, first):
    x, n = Fraction(2, 3), 9
    read = plain(sm.parse(text)).subs({"x": x, "n": n}).doit()
    assert read == sum(term(k, n, x) for k in range(first, n + 1))


def test_dots_in_products_sequences_and_series():
    product = sm.parse_latex(r"(1+i_1)(1+i_2)\cdots(1+i_n)")
    assert_same(product, sm.parse("Product(1 + i(t), (t, 1, n))"))
    assert sm.prove(r"1 + x + \frac{x^2}{2!} + \frac{x^3}{3!} + \dots", "exp(x)")
    assert sm.prove(r"C_1 v + \dots + C_n v^n", "Sum(C(t)*v^t, (t, 1, n))")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"v + v^2 + v^4 + \cdots + v^n", "no sure pattern"),
        (r"v + 2v^2 + \cdots", "no sure pattern"),
        (r"v^2 + \cdots + v^{2n}", "no sure pattern"),
        (r"x + \foo{y}", r"\\foo"),
        (r"x \quad \foo", r"\\foo"),
        (r"a/bc", "above or below"),
        (r"x^24", "braces"),
        (r"a_{x:\angln}", "life annuity"),
        (r"\frac{(1+i}{2}", "never closed"),
        (r"\def\x{\x\x}\x", r"\\x"),
        ("{" * 60 + "x" + "}" * 60, "nested"),
        (r"\frac{1}{0}", "divides by zero"),
        ("", "empty"),
    ],
)
def test_what_is_not_understood_is_refused(text, cause):
    with pytest.raises(sm.ParseError, match=cause):
        sm.parse_latex(text)


def test_latex_is_taken_wherever_an_expression_is(tmp_path):
    flow = sm.CashFlow(r"\frac{t}{2}", horizon="$2$")
    assert sm.present_value(flow, rate=r"25\%").expr == Fraction(2, 5) + Fraction(16, 25)
    (tmp_path / "a.md").write_text(
        "```proof\ngiven $C_{n+1} = 0$\n"
        r"$\sum_{t=1}^n (C_{t+1} - C_t) = -C_1 \le 1 - C_1$" + "\n  < 2 - C(1)\n```"
    )
    [claim] = sm.check(tmp_path).claims
    assert claim.status == "proved" and len(claim.steps) == 3


@pytest.mark.parametrize("stream", STREAMS, ids=str)
def test_a_printed_formula_reads_back(stream):
    for formula, options in zip(stream.formulas(), ({}, {"actuarialsymbol": True}), strict=False):
        assert_same(sm.parse_latex(formula.latex(**options)).rhs, formula.expr)


def drawn(chance, depth):
    if depth == 0:
        leaves = "x y i n d e Delta PMT tau_c omega C(t) 2 3/7 0.05 a(n|i) sdue(m|j,4) fibonacci(n)"
        return chance.choice(leaves.split())
    forms = [
        "({}+{})", "({}+{})", "{}*{}", "{}*{}", "{}/({})", "(3-{})*{}", "({})^2*{}", "sin({})*{}",
        "log(2+({})^2)*{}", "Max({},{})", "sqrt(1+({})^2)/({})", "Sum(k*{},(k,1,n))*{}",
        "Abs({})*{}",
        "(1+i)^(-n)*{}+{}", "exp(-({})^2/99)*{}",
    ]  # fmt: skip
    return chance.choice(forms).format(drawn(chance, depth - 1), drawn(chance, depth - 1))


@pytest.mark.parametrize("seed", range(80))
def test_any_printed_expression_reads_back(seed):
    expr = sm.parse(drawn(random.Random(seed), 2))
    assert_same(sm.parse_latex(latex(expr)), expr)
