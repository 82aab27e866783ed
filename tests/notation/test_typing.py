import contextlib
import random

import pytest
import sympy as sp

import symmakeham as sm

t, c, g, x = sp.symbols("t c g x")
E, I, N, S, C, gamma, lambda_, omega = sp.symbols("E I N S C gamma lambda omega")  # noqa: E741


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5% * N*(1+I)^t", N * (1 + I) ** t / 20),
        ("2t**2", 2 * t**2),
        ("1e-3", sp.Rational(1, 1000)),
        ("c(1+g)", c * (1 + g)),
        ("C(t+1)", sp.Function("C")(t + 1)),
        ("−3 × t²", -3 * t**2),
        ("sin(ω t)", sp.sin(omega * t)),
        ("E + S + C + gamma + lambda", E + S + C + gamma + lambda_),
        ("-x^2", -(x**2)),
        ("2^-t", 2**-t),
        ("2^3^2", 512),
        ("∞", sp.oo),
        ("inf", sp.oo),
        (
            "Piecewise((1, Eq(Mod(t, 3), 0)), (0, True))",
            sp.Piecewise((1, sp.Eq(t % 3, 0)), (0, True)),
        ),
    ],
)
def test_what_people_type(text, expected):
    assert sm.parse(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,05*t", "comma"),
        ("9^9^9", "limit"),
        ("t^100000", "limit"),
        ("(" * 500 + "t" + ")" * 500, "nest"),
        ("c(t-1)", "product"),
        ("sinn(t)", "sin"),
        ("(1+g", r"\("),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(sm.Error, match=cause):
        sm.parse(text)


def test_an_error_points_at_its_column():
    with pytest.raises(sm.ParseError) as caught:
        sm.parse("1 + t $ 2")
    assert caught.value.column == 7


def test_text_is_never_run(tmp_path):
    with pytest.raises(sm.ParseError):
        sm.parse(f"__import__('pathlib').Path({str(tmp_path / 'made')!r}).touch()")
    assert not list(tmp_path.iterdir())


def test_random_text_is_read_or_refused():
    pick, read = random.Random(0), 0
    pieces = "t n 2 0 0.5 + - * / ^ ( ) , % sin( Sum( Min( a( | = < oo ² ω [ ] ! Mod(".split()  # noqa: SIM905
    for _ in range(3000):
        with contextlib.suppress(sm.Error):
            read += isinstance(
                sm.parse("".join(pick.choices(pieces, k=pick.randint(1, 7)))), sp.Basic
            )
    assert read > 100
