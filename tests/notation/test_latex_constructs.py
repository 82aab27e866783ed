"""Less common LaTeX reads as its typed twin does, or is refused with its cause."""

import pytest
import sympy

import symmakeham as sm
from symmakeham.errors import ParseError

POINT = {"x": 3, "n": 5, "i": sympy.Rational(1, 20), "net_value": 11}


def value_of(formula):
    expr = sympy.sympify(formula).doit()
    return float(expr.subs({name: POINT[name.name] for name in expr.free_symbols}).doit())


@pytest.mark.parametrize(
    ("latex", "typed"),
    [
        (r"x^3 \Big|_{x=1}^{2}", "7"),
        (r"t^2 + t \Big|_{1}^{3}", "10"),
        (r"\left[t^2\right]_1^3", "8"),
        (r"\left[e^{-t}\right]_0^\infty", "-1"),
        (r"(x^2+1)_{x=3}", "10"),
        (r"17 \bmod 5", "2"),
        (r"5!", "120"),
        (r"(2+3)\%", "0.05"),
        (r"1.5e-3", "0.0015"),
        (r"1.5e3", "1500"),
        (r"\lceil 2.5 \rceil", "3"),
        (r"\lfloor 2.5 \rfloor", "2"),
        (r"|2-5|", "3"),
        (r"2 \cdot -3", "-6"),
        (r"3 \text{ million}", "3000000"),
        (r"5\text{k}", "5000"),
        (r"\frac{d}{dx} x^3", "3*x^2"),
        (r"\frac{d x^3}{dx}", "3*x^2"),
        (r"\frac{d^2}{dx^2} (x^3)", "6*x"),
        (r"d/dx (x^3)", "3*x^2"),
        (r"\lim_{x \to 0} \frac{\sin x}{x}", "1"),
        (r"\sum_{1 \le k \le 4} k^2", "30"),
        (r"\sum_{k=1}^{4} k + 1", "11"),
        (r"\sum_{k \ge 1} 2^{-k}", "1"),
        (r"\prod_{k=1}^{4} k", "24"),
        (r"\int_0^1 \frac{dt}{1+t}", "log(2)"),
        (r"\int_0^1 \int_0^2 s t \, ds \, dt", "1"),
        (r"\log_2 8", "3"),
        (r"\log(100)", "log(100)"),
        (r"\ln(x)^2", "log(x)^2"),
        (r"\sin^2 x", "sin(x)^2"),
        (r"\sin 2x", "sin(2*x)"),
        (r"\operatorname{F}_{10}", "55"),
        (r"\operatorname{L}_{5}^2", "121"),
        (r"{1 \over 4}", "1/4"),
        (r"{5 \choose 2}", "10"),
        (r"\sqrt[3]{27}", "3"),
        (r"\underline{12}", "12"),
        (r"2³", "8"),
        (r"\underbrace{2+3}_{five}", "5"),
        (r"2 \kern 3pt + 3", "5"),
        (r"2 \hspace{1pt} + 3", "5"),
        (r"\SI{5}{\percent}", "0.05"),
        (r"\cancel{2} x", "2*x"),
        (r"net\_value + 1", "net_value + 1"),
        (r"\ax{\angl{n}}", "(1-(1+i)^(-n))/i"),
        (r"\ax**{\angln}", "(1+i)*(1-(1+i)^(-n))/i"),
        (r"\ax*{\angl{n}}", "(1-(1+i)^(-n))/log(1+i)"),
        (r"\sx{\angl{n}}", "((1+i)^n-1)/i"),
        (r"a_{\enclose{actuarial}{n}}", "(1-(1+i)^(-n))/i"),
        (r"\overset{..}{a}_{\angl{n}}", "(1+i)*(1-(1+i)^(-n))/i"),
        (r"ä_{\angl{n}}", "(1+i)*(1-(1+i)^(-n))/i"),
        (r"\actsymb{a}{\angl{n}}", "(1-(1+i)^(-n))/i"),
        (r"\ax[2|]{\angl{n}}", "(1-(1+i)^(-n))/i/(1+i)^2"),
        (r"\prescript{}{2|}{a}_{\angl{n}}", "(1-(1+i)^(-n))/i/(1+i)^2"),
        (r"\ax{\angl{n}}[(2)]", "(1-(1+i)^(-n))/(2*(sqrt(1+i)-1))"),
        (r"\begin{aligned}[t] 2 + 3 \end{aligned}", "5"),
        (r"\left\{\begin{array}{ll} 1 & x < 2 \\ 7 & \text{otherwise} \end{array}\right.", "7"),
        (r"\begin{cases} 1 & n \text{ even} \\ 2 & n \text{ odd} \end{cases}", "2"),
        (r"\begin{cases} 1 & n = 1, 2, \dots, 9 \\ 2 & \text{otherwise} \end{cases}", "1"),
        (r"\begin{cases} 1 & (x < 1) \vee (x > 2) \\ 2 & \text{otherwise} \end{cases}", "1"),
        (r"\def\f(#1,#2){#1-#2} \f(7,2)", "5"),
        (r"\newcommand{\p}[2][2]{#2^{#1}} \p{3} + \p[3]{2}", "17"),
        (r"\NewDocumentCommand{\p}{O{2} m}{#2^{#1}} \p{3}", "9"),
        (r"\def\p{4} \let\q=\p \q + 1", "5"),
        (r"\def\p{\def\q{4}} \p \q + 1", "5"),
        (r"\DeclareMathOperator{\mx}{max} \mx(2, 3)", "3"),
        (r"\newenvironment{eq}{\begin{equation}}{\end{equation}} \begin{eq} 2 + 3 \end{eq}", "5"),
    ],
)
def test_latex_has_the_value_of_its_typed_twin(latex, typed):
    assert value_of(sm.parse_latex(latex)) == pytest.approx(value_of(sm.parse(typed)))


@pytest.mark.parametrize(
    ("latex", "cause"),
    [
        (r"12/31/2020", "calendar date"),
        (r"1 + 2)", "closes no bracket"),
        (r"\lceil x", "never closed"),
        (r"x + * 2", "value is missing"),
        (r"\int x dx", "both of its limits"),
        (r"\int_0^1 x", "no differential"),
        (r"\sum k", "no index"),
        (r"\sum_{k \le 4} k", "is not read"),
        (r"\sum_{2k=1}^3 k", "plain name"),
        (r"\lim x", "what tends to what"),
        (r"\sin_2 x", "is not read"),
        (r"\exp(1, 2)", "too many arguments"),
        (r"\sin^{-1} x", "inverse or a reciprocal"),
        (r"(x+y)_{2}", "which name"),
        (r"x |^2", "no lower limit"),
        (r"\begin{cases} \end{cases}", "empty"),
        (r"\begin{cases} 1 \end{cases}", "no condition"),
        (r"\begin{cases} 1 & x \end{cases}", "comparison is expected"),
        (r"\begin{pmatrix} 1 \end{pmatrix}", "not understood"),
    ],
)
def test_unreadable_latex_is_refused_with_its_cause(latex, cause):
    with pytest.raises(ParseError, match=cause):
        sm.parse_latex(latex)
