"""The steps of a proof, and what is evident without one."""

import pickle
from types import SimpleNamespace

import pytest

from symmakeham.proof.checker.replay import (
    Apply,
    Keep,
    Reduce,
    Rewrite,
    Statement,
    Suppose,
    Use,
    check,
    instance,
)
from symmakeham.proof.checker.terms import (
    FALSE,
    NO_VALUE,
    ONE,
    PI,
    TRUE,
    ZERO,
    Rejected,
    both,
    defined,
    either,
    equal,
    every,
    implies,
    lift,
    node,
    nonzero,
    whole,
)
from tests.proof.checker.support import HALF, STRAY, C, accepts, x, y, z

LOG = node("log", x)


@pytest.mark.parametrize(
    ("goal", "given"),
    [
        (equal((x + y) ** 2, x**2 + 2 * x * y + y**2), []),
        (equal(x / x, 1), [nonzero(x)]),
        (equal(node("add"), node("mul") - 1), []),
        (x**2 + 1 > 0, []),
        (x**0 > 0, []),
        (x * y + z < 0, [both(x > 0, y < 0), z <= 0]),
        (x > 0, [x >= 0, nonzero(x)]),
        (x - x + 1 > 0, []),
        (whole(x**2 * 3 - 1), [whole(x)]),
        (either(NO_VALUE > 0, defined(PI)), []),
        (LOG > 0, [LOG > 0]),
    ],
)
def test_evident(goal, given):
    assert accepts(goal, given=given)


@pytest.mark.parametrize(
    ("goal", "given"),
    [
        (FALSE, []),
        (equal(x / x, 1), []),
        (equal(x / x, 1), [x >= 0]),
        (equal(LOG, LOG), []),
        (equal(0 * NO_VALUE, 0), []),
        (equal(NO_VALUE**0, 1), []),
        (equal(x**HALF, 1), []),
        (equal(x**100_001, 1), []),
        (x**2 > 0, []),
        (x + y >= 0, [x > 0, y < 0]),
        (x * y > 0, [x > 0, y >= 0]),
        (x > 0, [either(x > 0, y > 0)]),
        (both(x > 0, y > 0), [x > 0]),
        (whole(HALF), []),
        (whole(x + y), [whole(x)]),
        (whole(x**-1), [whole(x), x > 0]),
        (whole(lift(2) ** x), [whole(x)]),
        (node("not", x > 0), []),
    ],
)
def test_not_evident(goal, given):
    assert not accepts(goal, given=given)


def test_keep_needs_a_value():
    assert accepts(equal(LOG, LOG), Keep(LOG), given=[defined(LOG)])
    assert not accepts(equal(LOG, LOG), Keep(LOG))


@pytest.mark.parametrize("step", [Rewrite, Reduce])
def test_only_a_known_equation_changes_forms(step):
    goal = equal(x + 1, 2)
    assert accepts(goal, Apply("restate", (x + 1 >= x,)), step(equal(x, 1)), given=[equal(x, 1)])
    assert not accepts(goal, step(equal(x, 1)))
    assert not accepts(goal, step(x >= 1), given=[x >= 1])


def test_a_trivial_relation_reduces_nothing():
    assert not accepts(equal(x, 0), Reduce(equal(x, x)))


@pytest.mark.parametrize("step", [Rewrite, Reduce, lambda fact: Apply("restate", (fact,))])
def test_what_a_block_learns_ends_with_it(step):
    fact = equal(x, 1)
    block = Suppose(None, fact, (step(fact),), (fact,))
    assert accepts(implies(fact, fact), block)
    assert not accepts(fact, block)


def test_a_block_must_reach_its_conclusion():
    assert not accepts(implies(x >= 0, x > 0), Suppose(None, x >= 0, (), (x > 0,)))


def test_a_general_variable_must_be_new():
    goal, block = every(lambda _: TRUE, lambda t: t > 0), Suppose(x, TRUE, (), (x > 0,))
    assert not accepts(goal, block, given=[x > 0])
    assert not accepts(implies(x > 0, goal), Suppose(None, x > 0, (block,), (goal,)))
    squares = every(lambda _: TRUE, lambda t: t**2 >= 0)
    assert accepts(squares, Suppose(x, TRUE, (), (x**2 >= 0,)), given=[y > 0])


def test_a_statement_has_no_stray_variable():
    assert not accepts(STRAY > 0, given=[STRAY > 0])


def test_a_condition_has_only_the_names_of_the_statement():
    assert accepts(x > 0, conditions=[x > 0])
    assert accepts(x > 0, given=[y > 0], conditions=[x > 0, y > 1])
    assert not accepts(x > 0, conditions=[x > 0, y > 0])


def test_an_unknown_step_is_refused():
    assert not accepts(TRUE, "step")


@pytest.mark.parametrize("step", [Apply("magic", ()), Apply("restate", ()), Keep(None)])
def test_a_malformed_step_is_refused(step):
    with pytest.raises(Rejected, match="malformed"):
        check(Statement((), TRUE), (), [step])


POSITIVE = check(Statement((x > 0,), x * y > 0), [y > 0], [])


def using(theorem, *values):
    fact = instance(theorem, values)
    return Use(theorem, values), Apply("detach", (fact,)), Apply("detach", (fact.args[1],))


def test_use_keeps_the_hypotheses_and_the_conditions():
    for left, right, is_shown in [(ONE, z, True), (-ONE, z, False), (z, -ONE, False)]:
        steps = using(POSITIVE, (x, left), (y, right))
        assert accepts(TRUE, *steps, given=[z > 0]) is is_shown


def test_use_needs_a_value_for_a_variable():
    theorem = check(Statement((), defined(x)), (), [])
    assert accepts(defined(ONE), *using(theorem, (x, ONE)))
    assert not accepts(defined(NO_VALUE), *using(theorem, (x, NO_VALUE)))


def test_use_takes_a_sequence_as_zero_where_its_formula_has_no_value():
    theorem = check(Statement((), defined(C(0))), (), [Apply("has_value", (C(0),))])
    steps = using(theorem, (C(x), x**-1))
    assert accepts(defined(node("or_zero", NO_VALUE)), *steps)
    assert not accepts(defined(ZERO**-1), *steps)


def test_use_gives_no_value_to_a_sequence_at_a_place_that_has_none():
    missing = node("not", defined(C(NO_VALUE)))
    theorem = check(Statement((), missing), (), [Apply("numbers", (missing,))])
    [has_value] = instance(theorem, [(C(x), ONE)]).args[1].args[1].args
    steps = Apply("numbers", (has_value,)), Apply("absurd", (has_value, FALSE))
    assert not accepts(FALSE, *using(theorem, (C(x), ONE)), *steps)


def test_only_a_theorem_can_be_used():
    assert not accepts(FALSE, *using(SimpleNamespace(formula=lambda: implies(TRUE, FALSE))))


def test_a_theorem_keeps_its_hypotheses():
    hypotheses = [x > 0]
    theorem = check(Statement(hypotheses, x > 0), (), [])
    hypotheses.clear()
    assert theorem.formula() is implies(x > 0, x > 0)


def test_theorems_pickle():
    copy = pickle.loads(pickle.dumps(POSITIVE))
    assert copy == POSITIVE
    assert accepts(x * y > 0, *using(copy), given=[x > 0, y > 0])
