"""Limits and integrals of a first course. Each is proved, and its wrong twin is not."""

import pytest

import symmakeham as sm

KNOWN = [
    ("Limit(sin(x)/x, x, 0)", "1"),
    ("Limit((1 - cos(x))/x^2, x, 0)", "1/2"),
    ("Limit(log(1 + x)/x, x, 0)", "1"),
    ("Limit(x^2*exp(-x), x, oo)", "0"),
    ("Limit((1 + 2/x)^x, x, oo)", "exp(2)"),
    ("Limit(sin(x)/x, x, oo)", "0"),
    ("Limit((3*x^2 + 1)/(x^2 - x), x, oo)", "3"),
    ("Integral(x*exp(-x), (x, 0, oo))", "1"),
    ("Integral(1/x, (x, 1, 2))", "log(2)"),
    ("Integral(log(x), (x, 1, 2))", "2*log(2) - 1"),
    ("Integral(x*log(x), (x, 1, 2))", "2*log(2) - 3/4"),
    ("Integral(sqrt(x), (x, 1, 4))", "14/3"),
    ("Integral(1/(x*(x + 1)), (x, 1, 2))", "log(4/3)"),
    ("Integral(Abs(x - 1), (x, 0, 3))", "5/2"),
    ("Integral(x*sin(x), (x, 0, pi))", "pi"),
    ("Integral(2*x*exp(x^2), (x, 0, 1))", "exp(1) - 1"),
    ("sin(3*x)", "3*sin(x) - 4*sin(x)^3"),
    ("tan(pi/4) + cos(pi/6)^2", "7/4"),
    ("cosh(x)^2 - sinh(x)^2", "1"),
]


@pytest.mark.parametrize(("left", "right"), KNOWN)
def test_a_known_value(left, right):
    assert sm.prove(left, right).status == "proved"
    assert sm.prove(left, f"{right} + 1", seconds=0.3).status != "proved"
