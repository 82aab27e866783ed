"""A quick estimate of a formula is near the value that is worked out by hand."""

import pytest

from symmakeham.notation.parsing.estimates import estimate
from symmakeham.notation.tex.atoms import atoms_of
from symmakeham.notation.tex.grammar import read_side
from symmakeham.notation.tex.habits import Habits
from symmakeham.notation.tex.numbers import Separators, with_numbers
from symmakeham.notation.tex.tokens import tokenize


@pytest.mark.parametrize(
    ("latex", "value"),
    [
        (r"\frac{d}{dx} x^3", 12),
        (r"\lim_{t \to 0} \frac{\sin t}{t}", 1),
        (r"\lim_{t \to \infty} \frac{t}{2t+1}", 0.5),
        (r"\lim_{t \to \infty} \frac{1.1^t}{1+1.1^t}", 1),
        (r"\int_0^3 t^2 dt", 9),
        (r"\int_0^\infty 2^{-t} \ln(2) dt", 1),
        (r"\sum_{k=1}^\infty 3^{-k}", 0.5),
        (r"\sum_{k=1}^\infty k", None),
        (r"[t^2]_1^3", 8),
        (r"\begin{cases} 1 & x < 1 \\ 7 & x \ge 1 \end{cases}", 7),
        (r"\begin{cases} 1 & x < 1 \end{cases}", None),
        (r"\binom{5}{2.5}", None),
    ],
)
def test_an_estimate_where_x_is_two(latex, value):
    tree = read_side(with_numbers(atoms_of(tokenize(latex)), Separators()), Habits()).tree
    expected = None if value is None else pytest.approx(value, rel=1e-5)
    assert estimate(tree, values={"x": 2}) == expected
