"""The checker stands alone, it alone makes theorems, and a corrupted proof does not fool it."""

import ast
import random
import sys
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest
from flint import fmpq

import symmakeham as sm
from symmakeham.proof.checker.replay import Apply, Statement, Suppose, Theorem, check
from symmakeham.proof.checker.terms import TRUE, Rejected, Term, equal, lift, node, whole
from symmakeham.proof.search.session import find
from tests.proof.checker.support import C, build, is_true, x, y

PACKAGE = Path(sm.__file__).parent
CHECKER = PACKAGE / "proof/checker"


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def test_the_checker_imports_only_the_standard_library_and_flint():
    imported = set()
    for each in (each for path in CHECKER.rglob("*.py") for each in nodes(path)):
        if isinstance(each, ast.Import):
            imported.update(alias.name for alias in each.names)
        elif isinstance(each, ast.ImportFrom):
            imported.add("." * each.level + (each.module or ""))
    outside = {x.split(".")[0] for x in imported if not x.startswith("symmakeham.proof.checker.")}
    assert outside - {"symmakeham"} - sys.stdlib_module_names == {"flint"}
    assert {x for x in imported if x.startswith("symmakeham")} <= {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
        for path in CHECKER.rglob("*.py")
    }


def test_only_check_makes_a_theorem():
    theorem = check(Statement((), TRUE), (), [])
    with pytest.raises(TypeError):
        Theorem()
    with pytest.raises(TypeError):
        replace(theorem, conditions=())
    with pytest.raises(AttributeError):
        theorem.conditions = ()


def test_no_other_module_creates_a_theorem():
    def creates(each):
        if isinstance(each, ast.ClassDef):
            return any(ast.unparse(base).endswith("Theorem") for base in each.bases)
        is_new = isinstance(each, ast.Call) and getattr(each.func, "attr", "") == "__new__"
        return is_new and "Theorem" in ast.unparse(each)

    makers = [path for path in PACKAGE.rglob("*.py") if any(map(creates, nodes(path)))]
    assert makers == [CHECKER / "replay.py"]


def test_a_verdict_is_not_proved_without_a_theorem():
    with pytest.raises((TypeError, ValueError)):
        sm.Verdict("proved")


COUNT = (whole(y), y >= 1)
CLAIMS = [
    ((), equal((x**2 - 1) / (x - 1), x + 1)),
    ((x > 1,), equal(node("abs", x - 1) + node("max", x, 1), 2 * x - 1)),
    (COUNT, equal(build("sum", lambda k: k, 1, y), y * (y + 1) / 2)),
    ((*COUNT, x > 0), equal(build("sum", lambda k: x**k, 1, y), (x ** (y + 1) - x) / (x - 1))),
    (COUNT, equal(build("sum", lambda k: C(k + 1) - C(k), 1, y), C(y + 1) - C(1))),
    ((x > 0, y > 0), equal(node("log", x * y**2), node("log", x) + 2 * node("log", y))),
    ((), equal(build("derivative", lambda t: t**3 / y, x), 3 * x**2 / y)),
    ((x > 0,), equal(build("integral", lambda t: 2 * t, 1, x), x**2 - 1)),
]
POINTS = [{"x": fmpq(a, 2), "y": fmpq(b, 2)} for a, b in product((-2, 0, 2, 5), (-4, 0, 1, 2, 6))]


def is_sound(statement, conditions):
    formula = node("implies", node("and", *statement.hypotheses, *conditions), statement.goal)
    return all(is_true(formula, **point) for point in POINTS)


def changed(value, rng):
    """With one step or member dropped, or one argument changed, at any depth."""
    if isinstance(value, tuple) and value:
        place = rng.randrange(len(value))
        member = () if rng.random() < 0.25 else (changed(value[place], rng),)
        return value[:place] + member + value[place + 1 :]
    if isinstance(value, Term):
        if not value.args:
            return value + rng.choice([-1, 1]) if value.kind == "v" else value
        place = rng.randrange(len(value.args))
        args = [changed(arg, rng) if k == place else arg for k, arg in enumerate(value.args)]
        return Term(value.op, tuple(args), value.data)
    if isinstance(value, (Apply, Suppose)):
        name = rng.choice(["args"] if isinstance(value, Apply) else ["steps", "assumption"])
        return replace(value, **{name: changed(getattr(value, name), rng)})
    if hasattr(value, "__dataclass_fields__"):
        return type(value)(*changed(tuple(vars(value).values()), rng) or (lift(0),))
    return value + 1 if isinstance(value, int) else value


@pytest.mark.parametrize(("hypotheses", "goal"), CLAIMS)
def test_a_corrupted_proof_proves_nothing_false(hypotheses, goal):
    statement, rng = Statement(hypotheses, goal), random.Random(repr(goal))
    found = find(statement)
    assert check(statement, found.conditions, found.steps).statement == statement
    assert is_sound(statement, found.conditions)
    variants = [(statement, found.conditions[1:])]
    variants += [(Statement(changed(hypotheses, rng), goal), found.conditions) for _ in range(5)]
    variants += [(Statement(hypotheses, changed(goal, rng)), found.conditions) for _ in range(14)]
    false = [each for each in variants if not is_sound(*each)]
    assert len(false) >= 4
    for variant in false:
        for steps in (found.steps, *(changed(found.steps, rng) for _ in range(15))):
            with pytest.raises(Rejected):
                check(*variant, steps)


@pytest.mark.parametrize(("hypotheses", "goal"), CLAIMS[1:])
def test_corruption_is_noticed_in_the_proof_of_a_true_statement(hypotheses, goal):
    """Not always, since a proof may have steps to spare."""
    statement, rng = Statement(hypotheses, goal), random.Random(repr(goal))
    found, rejected = find(statement), 0
    for _ in range(30):
        try:
            theorem = check(statement, found.conditions, changed(found.steps, rng))
            assert (theorem.statement, theorem.conditions) == (statement, found.conditions)
        except Rejected:
            rejected += 1
    assert rejected >= 5
