import threading
from fractions import Fraction

import pytest

import symmakeham as sm

# Each is (left, right, whether it needs C(n + 1) = 0).
IDENTITIES = [
    ("Sum(C(t+1) - C(t), (t, 1, n))", "-C(1)", True),
    ("r*Sum(C(t)/(1+r)^t, (t, 1, n))", "C(1) + Sum((C(t+1) - C(t))/(1+r)^t, (t, 1, n))", True),
    ("Sum(C(t)*Z(t), (t, 1, n))", "Sum((C(t) - C(t+1))*Sum(Z(j), (j, 1, t)), (t, 1, n))", True),
    ("Sum(C(n+1-t)*Z(t), (t, 1, n))", "Sum(C(t)*Z(n+1-t), (t, 1, n))", False),
    ("Sum(C(t), (t, 1, 2*n))", "Sum(C(2*t) + C(2*t-1), (t, 1, n))", False),
    ("Sum(Z(t), (t, 1, n+m))", "Sum(Z(t), (t, 1, n)) + Sum(Z(t+n), (t, 1, m))", False),
    ("Sum(Sum(Z(j), (j, t, n)), (t, 1, n))", "Sum(t*Z(t), (t, 1, n))", False),
    (
        "Sum(C(t)*Sum(Z(j), (j, 1, t)), (t, 1, n))",
        "Sum(Z(j)*Sum(C(t), (t, j, n)), (j, 1, n))",
        False,
    ),
    (
        "Sum(Z(t), (t, 1, n))^2",
        "2*Sum(Z(t)*Sum(Z(j), (j, 1, t)), (t, 1, n)) - Sum(Z(t)^2, (t, 1, n))",
        False,
    ),
    (
        "Sum((c*Sum(Z(j), (j, t, n)) + Z(t))/(1+r)^t, (t, 1, n))",
        "c/r*Sum(Z(t), (t, 1, n)) + (1 - c/r)*Sum(Z(t)/(1+r)^t, (t, 1, n))",
        False,
    ),
    ("Sum(Z(t)/Product(1+Z(j), (j, 1, t)), (t, 1, n))", "1 - 1/Product(1+Z(j), (j, 1, n))", False),
    ("Sum(t*(1+r)^t, (t, 1, n))", "(1+r)*(1 + (n*r - 1)*(1+r)^n)/r^2", False),
    ("Sum(Min(t, m), (t, 1, n+m))", "m*(m+1)/2 + n*m", False),
    ("Sum(floor(t/2), (t, 1, 2*n))", "n^2", False),
    ("Sum(Z(t)*KroneckerDelta(t, m), (t, 1, n+m))", "Z(m)", False),
]
DISCOUNT = "Product(1 + r(j), (j, 1, t))"
TRUE = [
    *((left, right, ["C(n+1) = 0"] if needs else []) for left, right, needs in IDENTITIES),
    (
        "2*Sum(Z(t)*Sum(Z(j), (j, 1, t)), (t, 1, n))",
        "1 + Sum(Z(t)^2, (t, 1, n))",
        ["Sum(Z(t), (t, 1, n)) = 1"],
    ),
    (f"Sum((r(t)*Sum(Z(q), (q, t, n)) + Z(t))/{DISCOUNT}, (t, 1, n))", "Sum(Z(t), (t, 1, n))", []),
    ("Sum(P(t)/(1+y)^t, (t, 1, n))", "B(0)", ["B(t) = (1+y)*B(t-1) - P(t)", "B(n) = 0"]),
    ("Derivative(Sum(C(t)/(1+r)^t, (t, 1, n)), r)", "-Sum(t*C(t)/(1+r)^(t+1), (t, 1, n))", []),
    ("Sum((1+r)^(-t/m), (t, 1, m*n))/m", "a(n|r, m)", []),
    ("Limit(a(n|r), n, oo)", "1/r", ["r > 0"]),
    ("Sum(binomial(n, k)*x^k, (k, 0, n))", "(1+x)^n", []),
    ("Sum((-1)^t, (t, 1, 2*n))", "0", []),
    ("Limit(1 - (1 + r/m)^(-m*T), m, oo)", "1 - exp(-r*T)", []),
    ("Sum(Sum(C(m*k + j), (j, 1, m)), (k, 0, n - 1))", "Sum(C(t), (t, 1, m*n))", []),
    ("Sum(C(t), (t, 1, m*n))", "n*Sum(C(t), (t, 1, m))", ["C(t + m) = C(t)"]),
    ("(-1)^(t+2)", "(-1)^t", []),
    ("a(n|r) < 1/r", None, ["r > 0"]),
    ("1 + y*(1 - tau) > 0", None, ["y > 0", "tau < 1"]),
    ("x^2 + 2*x + 2 > 0", None, []),
]
FALSE = [
    ("Sum(C(t+1) - C(t), (t, 1, n))", "-C(1)", []),
    ("Sum(Min(t, 40), (t, 1, n))", "n*(n+1)/2", []),
    ("Sum(t, (t, 1, n))", "n*(n+1)/2 + 1e-80", []),
    ("Sum(C(t), (t, 1, 3*n))", "n*Sum(C(t), (t, 1, 3))", ["C(t + 4) = C(t)"]),
    ("sqrt(x^2)", "x", []),
    ("floor(t)", "t", []),
    ("x^2 - 2*x + 1 > 0", None, []),
    ("a(n|r) < n", None, []),
    ("Sum(sin(omega*t), (t, 1, n))", "sin(n*omega/2)^2/sin(omega/2)", []),
]
NOT_PROVED = [
    ("1", "2", ["x > 1", "x < 0"]),
    ("C(1)", "C(1)", ["C(n) = 0", "C(n) = 1"]),
    ("Sum(2^t, (t, 0, oo))", "-1", []),
    ("Sum((-1)^t, (t, 0, oo))", "1/2", []),
    ("Sum((1+r)^(-t), (t, 1, oo))", "1/r", ["r < 0"]),
    ("Limit((1 + r/m)^(m^2), m, oo)", "exp(r)", []),
    ("Limit(m*((1 + 1/m)^m - exp(1)), m, oo)", "0", []),
    ("C(x + 4)", "C(x + 2)", ["C(t + 4) = C(t)"]),
    ("1/(x - x)", "1/(x - x)", []),
]


@pytest.mark.parametrize(("left", "right", "given"), TRUE)
def test_true_claims_are_proved(left, right, given):
    verdict = sm.prove(left, right, given)
    assert verdict.status == "proved" and verdict


@pytest.mark.parametrize(("left", "right", "given"), FALSE)
def test_false_claims_are_refuted(left, right, given):
    verdict = sm.prove(left, right, given)
    assert verdict.status == "refuted" and not verdict
    assert right is None or verdict.counterexample.lhs != verdict.counterexample.rhs


@pytest.mark.parametrize(("left", "right", "given"), NOT_PROVED)
def test_contradictions_and_divergent_sums_prove_nothing(left, right, given):
    try:
        assert not sm.prove(left, right, given)
    except sm.Error as refusal:
        assert "zero" in str(refusal)


def test_a_counterexample_can_be_redone_by_hand():
    verdict = sm.prove("Sum((1+r)^(-t), (t, 1, n))", "(1 - (1+r)^(1-n))/r")
    example = verdict.counterexample
    n, r = int(example["n"]), Fraction(str(example["r"]))
    assert n <= 3
    assert example.lhs == sum((1 + r) ** -t for t in range(1, n + 1))
    assert example.rhs == (1 - (1 + r) ** (1 - n)) / r
    assert sm.prove(verdict.leftover, "(1+r)^(-n)")


def test_a_verdict_lists_only_its_public_members():
    verdict = sm.prove("(1 + r)^2", "1 + 2*r")
    listed = {*dir(verdict), *dir(verdict.counterexample)}
    assert {"status", "statement", "point", "elsewhere"} <= listed
    assert not {"claim", "details", "headline", "theorem", "phrase", "rest_is_zero"} & listed
    assert verdict.headline() == "refuted"


def test_conditions_are_reported():
    assert (
        str(sm.prove("Sum((1+r)^(-t), (t, 1, n))", "(1 - (1+r)^(-n))/r").conditions)
        == "(Ne(r, -1), Ne(r, 0))"
    )


def test_a_hard_claim_ends_undecided_in_a_thread():
    found = []
    claim = ("Sum(1/t^2, (t, 1, n)) < pi^2/6",)
    thread = threading.Thread(target=lambda: found.append(sm.prove(*claim, seconds=1)), daemon=True)
    thread.start()
    thread.join(60)
    assert found[0].status == "undecided"


@pytest.mark.parametrize(
    "theorem",
    [sm.first_difference_property, sm.second_difference_property, sm.periodic_difference_property],
)
def test_the_difference_properties_hold_for_any_stream_and_specialise(theorem):
    general = theorem()
    assert general.derivation.check()
    special = general.subs(C="t^2")
    point = {name: {"n": 3, "r": 1, "h": 2}[name] for name in special.parameters}
    assert float(special.evaluate(point)) == 1 / 2 + 4 / 4 + 9 / 8
