"""What a user finds on a flow, a rate and a result."""

import pydoc

import pytest

import symmakeham as sm

VALUE = sm.present_value(sm.CashFlow(1), "i")


def test_a_misspelt_latex_option_names_the_nearest():
    flow = sm.CashFlow.from_payments(["x", "y"])
    several = sm.solve([sm.present_value(flow, 0), sm.duration(flow, 0)], [4, 1.25])
    for result in (VALUE, VALUE.derivation, several, several["x"]):
        with pytest.raises(sm.InputError, match="Unknown option lable.*label"):
            result.latex(lable="eq:a")
        assert result.latex(label="eq:a").count(r"\label{eq:a}") == 1


def test_help_on_a_formula_shows_the_public_members_only():
    page = pydoc.render_doc(sm.Formula, renderer=pydoc.plaintext)
    assert " |  definition\n" in page and " |  description\n" in page
    assert "as_expression" not in page and "names_left" not in page


def test_a_curve_is_a_rate_with_no_plumbing_in_sight():
    curves = [
        sm.Rate.spot([0.1]),
        sm.Rate.spot({0.5: 0.1}),
        sm.Rate.by_period([0.1]),
        sm.Rate.discount_factors([0.9]),
        sm.Rate.piecewise((0.1, 1)),
    ]
    for curve in curves:
        assert isinstance(curve, sm.Rate)
        assert {name for name in dir(curve) if name[0] != "_"} <= set(dir(sm.Rate))


def test_an_equation_that_does_not_fix_its_unknown():
    nothing = sm.present_value(sm.CashFlow.from_payments(["x", "-x"]), 0)
    with pytest.raises(sm.NoSolutionError, match="does not depend on x"):
        sm.solve(nothing, 1, "x")
    level = sm.present_value(sm.CashFlow("x + y"))
    with pytest.raises(sm.NoSolutionError, match="no single solution"):
        sm.solve([level, 2 * level], [1, 3], ["x", "y"])
