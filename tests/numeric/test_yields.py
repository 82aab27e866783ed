import random
from fractions import Fraction

import numpy as np
import pytest

import symmakeham as sm


def flows_with(growths):
    """Flows whose yields are each growth less 1."""
    flows = [Fraction(1)]
    for growth in growths:
        flows = [a - growth * b for a, b in zip([*flows, 0], [0, *flows], strict=True)]
    return flows


@pytest.mark.parametrize("seed", range(20))
def test_every_planted_yield_is_found(seed):
    pick = random.Random(seed)
    growths = [Fraction(pick.randint(-20, 60), 20) for _ in range(pick.randint(1, 7))]
    growths += pick.sample([growths[0], Fraction(1, 10**9), Fraction(10**12)], 2)
    found = sm.yields([0] * pick.randint(0, 2) + flows_with(growths) + [0] * pick.randint(0, 2))
    expected = sorted({float(each) for each in growths if each > 0})
    assert [float(1 + each) for each in found] == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("flows", [[1, 2, 3], [-100, 200, -101], [5]])
def test_flows_with_no_yield(flows):
    assert sm.yields(flows) == []


@pytest.mark.parametrize("flows", [[0, 0], [], [1, float("nan")], ["a", 1]])
def test_flows_that_are_refused(flows):
    with pytest.raises(sm.Error):
        sm.yields(flows)


def test_a_long_par_bond():
    assert sm.yields(np.array([-100] + [1] * 9_999 + [101])) == pytest.approx([0.01], rel=1e-12)
