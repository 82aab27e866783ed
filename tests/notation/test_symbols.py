import inspect
import pickle

import pytest
import sympy as sp

import symmakeham as sm
from symmakeham.notation.symbols.actuarial import ANNUITIES, RATES


def test_a_signature_shows_the_names_and_defaults_that_calls_take():
    def shown(symbol):
        return {x.name: x.default for x in inspect.signature(symbol).parameters.values()}

    needed = inspect.Parameter.empty
    assert shown(sm.discount_rate) == {"rate": needed, "evaluate": None}
    assert shown(sm.nominal_rate) == {"rate": needed, "frequency": needed, "evaluate": None}
    assert shown(sm.annuity) == {"term": needed, "rate": needed, "frequency": 1, "deferred": 0}
    assert sm.nominal_rate(frequency=12, rate="i") == sm.parse("i^(12)", rate="i")


def test_evaluate_keeps_a_symbol_whose_value_is_plain():
    assert sm.discount_factor(0) == 1
    assert sm.discount_factor(0, evaluate=False).args == (0,)
    with sp.evaluate(False):
        assert sm.force_of_interest(0).args == (0,)


@pytest.mark.parametrize("symbol", [*RATES, *ANNUITIES.values()])
def test_each_parameter_is_described(symbol):
    assert all(f"{name}: " in symbol.__doc__ for name in inspect.signature(symbol).parameters)


def test_plumbing_is_callable_but_not_listed():
    symbol = sm.annuity_due("n", "i")
    assert symbol.divisor() == sm.discount_rate("i")
    for listed in (dir(symbol), dir(sm.annuity_due)):
        assert "closed_form" in listed and "divisor" not in listed
    assert pickle.loads(pickle.dumps(symbol)) == symbol
