"""A seeded sample of random claims, and planted verdicts that the judge must rule on rightly."""

import ast
from collections import Counter
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest
import sympy as sp

from tests.claims import balls, grammar, judge, run
from tests.claims.evaluator import Evaluator
from tests.claims.statements import Claim, Every
from tests.claims.terms import B, C, c, h, n, s, t, x
from tests.claims.trees import (
    Abs,
    Derivative,
    Eq,
    Integral,
    Limit,
    Ne,
    Sum,
    cos,
    exp,
    factorial,
    floor,
    log,
    oo,
    pi,
    sign,
    sin,
    sqrt,
    tree,
)

N, X, J, LEVEL = sp.symbols("n x j c")
STREAM, BALANCE = sp.Function("C"), sp.Function("B")
TOTAL = Sum(C(t), t, 1, n)


@pytest.mark.parametrize("first", [0, 50, 100, grammar.FIRST_ARGUED])
def test_no_verdict_is_wrong(first):
    trials = [run.trial(seed) for seed in range(first, first + 50)]
    assert not [str(each) for each in trials if each.is_wrong]
    judged = Counter(each.status for each in trials if each.ruling.outcome == judge.RIGHT)
    assert min(judged["proved"], judged["refuted"]) >= 5


def test_the_claims_are_varied_and_about_half_are_true():
    claims = [grammar.claim(seed) for seed in range(200)]
    assert claims[7] == grammar.claim(7)
    assert {each.kind for each in claims} == set(grammar.KINDS)
    assert 80 < sum(judge.truth(each) == judge.TRUE for each in claims) < 130


def test_only_the_runner_imports_the_product():
    for path in Path(judge.__file__).parent.glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        lines = [ast.unparse(n) for n in nodes if isinstance(n, (ast.Import, ast.ImportFrom))]
        assert any("symmakeham" in line for line in lines) == (path.stem == "run")
        assert any("sympy" in line for line in lines) == (path.stem == "reading")


def proved(*conditions):
    return SimpleNamespace(status="proved", conditions=conditions)


def refuted(point, lhs, rhs, **sequences):
    point = {key: sp.sympify(value) for key, value in point.items()}
    found = SimpleNamespace(point=point, lhs=lhs, rhs=rhs, sequences=sequences)
    return SimpleNamespace(status="refuted", counterexample=found)


def case(title, goal, verdict, *given):
    return pytest.param(Claim("planted", goal, given), verdict, id=title)


NONZERO, POSITIVE = Every(t, Ne(C(t), 0)), Every(t, C(t) > 0)
RUNS_DOWN = Every(t, Eq(B(t), B(t - 1) - c)), Every(t, B(t) >= 0)
RECIPROCALS = Sum(1 / C(t), t, 1, n)
GEOMETRIC = Eq(Sum(x**t, t, 0, oo), 1 / (1 - x))
SERIES = sp.Sum(X**J, (J, 0, sp.oo))
WRONG = [
    case("false for a negative", Eq(sqrt(x**2), x), proved()),
    case("false at n = 1", n**2 > n, proved()),
    case("false on an empty range", Sum(t, t, 2, n) > 0, proved()),
    case("no value at 0", Eq(x / x, 1), proved()),
    case("terms that cancel", Ne(TOTAL, 0), proved(), NONZERO),
    case("a divergent sum", GEOMETRIC, proved(sp.Ne(X, 1))),
    case("a pole", Eq(Integral(1 / s**2, s, -1, 1), -2), proved()),
    case("a kink", Eq(Derivative(Abs(x), x), sign(x)), proved()),
    case("a limit through reals", Eq(Limit(cos(2 * pi * h), h, oo), 1), proved()),
    case("a bound name", Eq(RECIPROCALS, RECIPROCALS), proved(sp.Ne(STREAM(J), 0))),
    case("it holds there", Eq(sqrt(x**2), x), refuted({X: 2}, 2, 2)),
    case("sides misreported", Eq(sqrt(x**2), x), refuted({X: -2}, 4, -2)),
    case("outside the domain", n >= 1, refuted({N: 0}, 0, 1)),
    case("no value there", sqrt(x) ** 2 >= 0, refuted({X: -1}, -1, 0)),
    case("a hypothesis missed", x > 1, refuted({X: -1}, -1, 1), x > 0),
    case("missed late", c <= 0, refuted({LEVEL: "1/10", BALANCE(0): 2}, "1/10", 0), *RUNS_DOWN),
    case(
        "missed by the default",
        TOTAL > 1,
        refuted({N: 1}, 1, 1, C=sp.Lambda(J, sp.Piecewise((1, sp.Eq(J, 1)), (0, True)))),
        POSITIVE,
    ),
]
RIGHT = [
    case("a condition", Eq(x / x, 1), proved(sp.Ne(X, 0))),
    case(
        "convergence",
        GEOMETRIC,
        proved(sp.Lt(sp.Abs(SERIES, evaluate=False), sp.oo, evaluate=False)),
    ),
    case(
        "no zero", Eq(RECIPROCALS, RECIPROCALS), proved(sp.Ne(sp.Product(STREAM(J), (J, 1, N)), 0))
    ),
    case("positive terms", TOTAL > 0, proved(), POSITIVE),
    case("far away", c <= 0, proved(), *RUNS_DOWN),
    case("a limit through integers", Eq(Limit(cos(2 * pi * n), n, oo), 1), proved()),
    case("a negative", Eq(sqrt(x**2), x), refuted({X: -2}, 2, -2)),
    case("a float", x > 2, refuted({X: sp.sqrt(2).n()}, sp.sqrt(2).n(), 2), Eq(x**2, 2)),
    case("a sequence", TOTAL > 1, refuted({N: 1}, 1, 1, C=sp.Lambda(J, 1)), POSITIVE),
    case("free at a pole", Eq(C(0), 1), refuted({STREAM(0): 5}, 5, 1), Every(t, Eq(C(t), 1 / t))),
]


@pytest.mark.parametrize(("claim", "verdict"), WRONG)
def test_the_judge_catches_a_wrong_verdict(claim, verdict):
    assert judge.judge(claim, verdict).outcome == judge.WRONG


@pytest.mark.parametrize(("claim", "verdict"), RIGHT)
def test_the_judge_passes_a_right_verdict(claim, verdict):
    assert judge.judge(claim, verdict).outcome == judge.RIGHT


@pytest.mark.parametrize(
    ("term", "value"),
    [
        (Sum(1 / t**2, t, 1, oo), pi**2 / 6),
        (Sum((-1) ** t / t, t, 1, oo), -log(2)),
        (Sum(3**t / factorial(t), t, 0, oo), exp(3)),
        (Sum(t * tree(Fraction(10, 11)) ** t, t, 1, oo), tree(110)),
        (Integral(sin(s), s, 0, pi), tree(2)),
        (Integral(s * exp(-s), s, 0, oo), tree(1)),
        (Integral(floor(s) * Abs(s - 1), s, 3, 0), tree(Fraction(-7, 2))),
        (Limit((1 + 2 / n) ** n, n, oo), exp(2)),
        (Limit(Sum(t, t, 1, n) / n**2, n, oo), tree(Fraction(1, 2))),
        (Derivative(Integral(exp(s**2), s, 0, x), x), exp(1)),
    ],
)
def test_an_estimate_encloses_the_value(term, value):
    gap = Evaluator().value(term - value, {"x": Fraction(1)})
    assert balls.least(gap) == 0
    assert balls.most(gap) < 1e-3


def test_an_exception_is_a_crash_unless_it_is_a_refusal(monkeypatch):
    for failure, status in ((KeyError("C"), run.CRASHED), (run.sm.InputError("no"), run.REFUSED)):

        def fail(*_, failure=failure, **__):
            raise failure

        monkeypatch.setattr(run.sm, "prove", fail)
        monkeypatch.setattr(run.sm, "check", fail)
        trial = run.trial(0)
        assert (trial.status, trial.is_wrong) == (status, status == run.CRASHED)
