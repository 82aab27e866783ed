import math
import pickle
import runpy
import warnings

import numpy as np
import pandas as pd
import pytest

import symmakeham as sm
from symmakeham.numeric.runtime import external
from tests.programs import require_program
from tests.streams import ENDLESS, FINITE, POINT, STREAMS, awkward_points, own, worst_error

pytestmark = pytest.mark.filterwarnings("error")
BULLET = next(each for each in FINITE if "Kronecker" in each.payment)
FOR_NUMBA = [each for each in FINITE if each.payment[:5] in ("c + K", "t^2*(", "sin(o", "1 + f")]
ODD_NAMES = "lambda*t + ω + int + A1 + nan + row + self"


def points_for(stream):
    return [{**POINT, "r": r} for r in (0.25, 1.0)] if stream in ENDLESS else awkward_points()


def columns(function, points):
    return {name: [point[name] for point in points] for name in function.parameters}


@pytest.mark.parametrize("stream", STREAMS, ids=str)
def test_numpy_python_and_c_are_right_at_every_rate(stream, tmp_path):
    require_program("cc")
    formulas, points = stream.formulas(), points_for(stream)
    function = sm.compile(formulas)
    rows = [list(map(float, own(function, point).values())) for point in points]
    (tmp_path / "made.py").write_text(sm.source(formulas, "python", name="made"))
    standalone = runpy.run_path(str(tmp_path / "made.py"))["made"]
    by_array = function(**columns(function, points))
    assert worst_error(stream, points, by_array) < 1e-12
    assert (
        worst_error(stream, points, list(zip(*(standalone(*row) for row in rows), strict=True)))
        < 1e-12
    )
    in_c = external.run_c(formulas[0].source("c", name="made"), "made", rows)
    assert worst_error(stream, points, [in_c]) < 1e-12


@pytest.mark.parametrize("stream", FOR_NUMBA, ids=str)
def test_numba_is_right_at_every_rate(stream):
    function, points = sm.compile(stream.formulas(), "numba"), points_for(stream)
    assert worst_error(stream, points, function(**columns(function, points))) < 1e-12


def test_any_name_gives_valid_code():
    require_program("cc"), require_program("soffice")
    assert sm.present_value(sm.CashFlow(ODD_NAMES)).verify(backends="all").ok


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_bad_element_spoils_no_other(backend):
    price = BULLET.formulas()[0].compile(backend)
    found = price(c=0.05, r=[0.05, -1, -2, math.nan, 0.05, 0.05], n=[9, 9, 9, 9, 2.5, -1])
    assert found[0] == pytest.approx(1, rel=1e-15) and np.isnan(found[1:]).all()


def test_a_divergent_element_is_nan():
    value = sm.present_value(sm.CashFlow("(1+g)^(t-1)", "oo")).compile()
    np.testing.assert_allclose(value(g=[0, 0.05, 0.06], r=0.05), [20, math.nan, math.nan])


def test_scalars_give_floats_and_arrays_broadcast():
    value = sm.present_value(sm.CashFlow(1)).compile()
    assert type(value(r=0, n=3)) is float
    assert value(r=np.zeros((2, 1)), n=pd.Series([0, 1, 2])).tolist() == [[0, 1, 2]] * 2
    assert value(r=[], n=3).shape == (0,)


@pytest.mark.parametrize(("given", "named"), [({"r": 0}, "n"), ({"r": 0, "nn": 1}, "nn")])
def test_a_wrong_argument_is_named(given, named):
    with pytest.raises(sm.Error, match=rf"\b{named}\b"):
        sm.present_value(sm.CashFlow(1)).compile()(**given)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_many_rows_and_their_yields(backend):
    pick, formula = np.random.default_rng(1), BULLET.formulas()[0]
    c, r = pick.uniform(0, 0.1, 150_001), pick.uniform(0.01, 0.3, 150_001)
    n = pick.integers(1, 361, r.size)
    price = formula.compile(backend)(c=c, n=n, r=r)
    np.testing.assert_allclose(price, c / r + (1 - c / r) * (1 + r) ** -n, rtol=1e-12)
    price[:3], r[:3] = (-1, math.nan, 0), math.nan
    found = formula.compile_inverse(backend=backend)(c=c, n=n, price=price)
    np.testing.assert_allclose(found, r, rtol=0, atol=1e-12)


def test_jitted_code_can_call_a_function():
    import numba

    price = BULLET.formulas()[0].compile("numba").jitted
    assert numba.njit(lambda c: 2 * price(c, 10.0, 0.0))(0.05) == 3


@pytest.mark.filterwarnings("default")
def test_functions_pickle_and_run_on_dask():
    from dask.distributed import Client

    price = BULLET.formulas()[0].compile()
    assert pickle.loads(pickle.dumps(price))(c=0.5, n=2, r=0) == 2
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with Client(**options, worker_dashboard_address="127.0.0.1:0") as client:
        for function in (price, BULLET.formulas()[0].compile("numba")):
            assert client.submit(function, c=0.5, n=[2, 4], r=0).result(90).tolist() == [2, 3]


def test_the_error_plot_has_each_back_end():
    report = BULLET.formulas()[2].verify()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # old matplotlib's
        axes = report.plot()
    labels = [each.get_text() for each in axes.get_legend().get_texts()]
    assert labels == ["numpy", "plain lambdify"]
