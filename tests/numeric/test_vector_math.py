"""The elementary functions for Numba, run as plain Python against the C library's."""

import math

import numpy as np
import pytest

from symmakeham.numeric.runtime import vector_math

SIZES = 10 ** np.random.default_rng(0).uniform(-12, 2.5, 200)


@pytest.fixture(autouse=True)
def uncompiled(monkeypatch):
    for name, each in list(vars(vector_math).items()):
        if hasattr(each, "py_func"):
            monkeypatch.setattr(vector_math, name, each.py_func)
    monkeypatch.setattr(vector_math, "choose", lambda holds, yes, no: yes if holds else no)


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "sin", "cos"])
def test_a_function_keeps_its_digits(name):
    places = SIZES if name.startswith("log") else [*SIZES, *-SIZES]
    found = list(map(getattr(vector_math, name), places))
    np.testing.assert_allclose(found, list(map(getattr(math, name), places)), rtol=1e-15)


@pytest.mark.parametrize("rates", [SIZES, SIZES / -400, SIZES / 1e4])
def test_forces_of_ordinary_and_other_rates(rates):
    forces = np.empty_like(rates)
    vector_math.log1p_of_each(rates, forces)
    np.testing.assert_allclose(forces, np.log1p(rates), rtol=1e-15)
