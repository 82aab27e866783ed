import random
from fractions import Fraction
from functools import reduce

import pytest
from flint import fmpq

from symmakeham.proof.checker import ring as sizes
from symmakeham.proof.checker.ring import Ring, TooLarge
from symmakeham.proof.checker.terms import Rejected, variable


def atoms(count):
    ring = Ring()
    return [ring.atom(variable(place)) for place in range(count)]


def at(ratio, values):
    places = [fmpq(0)] * (ratio.ring.context.nvars() - len(values)) + values[::-1]
    num, den = ratio.pair
    return num(*places) / den(*places)


def test_random_arithmetic_agrees_with_fractions():
    rng = random.Random(1)
    operations = [
        lambda a, b: a + b,
        lambda a, b: a - b,
        lambda a, b: a * b,
        lambda a, b: a / b,
        lambda a, b: (a + 2) ** -2 * 3,
        lambda a, b: a**1 / 2 + b**0 + a * 0,
    ]
    for _ in range(60):
        values = [fmpq(rng.randint(1, 10**9), 10**6 + 3) for _ in range(20)]
        pool = list(zip(atoms(20), values, strict=True))[::8]
        pool.append((pool[0][0].ring.number(Fraction(2, 3)), fmpq(2, 3)))
        for operation in rng.choices(operations, k=7):
            (a, u), (b, v) = rng.sample(pool, 2)
            if v and u + 2:
                pool.append((operation(a, b), operation(u, v)))
        ratios, numbers = zip(*pool, strict=True)
        assert tuple(at(each, values) for each in ratios) == numbers
        assert at(a.ring.sum(ratios), values) == sum(numbers)


def test_common_factors_cancel():
    x, y = atoms(2)
    assert ((x**2 - y**2) / (x - y) - x - y).constant == 0
    assert ((x**500 - 1) / (x - 1)).pair[1].is_one()


def test_zero_has_no_inverse():
    with pytest.raises(Rejected):
        Ring().zero ** -1


def test_the_remainder_is_that_of_flint():
    x, y, z = atoms(3)
    value, relation = (x + y + z + 1) ** 6, y * z * 2 - z + x**2
    assert value.modulo([relation]).pair[0] == value.pair[0] % relation.pair[0]
    assert x.modulo([relation]) is x


def series(x, count):
    return x.ring.sum(x**k for k in range(count))


def squared(value, times):
    return reduce(lambda a, _: a * a, range(times), value)


# Each passes one limit alone, once that limit is lowered.
@pytest.mark.parametrize(
    ("limit", "size", "compute"),
    [
        ("MAX_ATOMS", 16, lambda x, y: atoms(17)),
        ("MAX_DEGREE", 50, lambda x, y: x**51),
        ("MAX_TERMS", 50, lambda x, y: (x + y + 1) ** 10),
        ("MAX_TERMS", 50, lambda x, y: series(x, 8) * series(y, 8)),
        ("MAX_TERMS", 50, lambda x, y: (series(x, 49) + y).modulo([y - x**50 * series(x, 9)])),
        ("MAX_PAIRS", 2_400, lambda x, y: series(x, 50) * series(x, 50)),
        ("MAX_HEIGHT", 1_000, lambda x, y: x.ring.number(5) ** 600),
        ("MAX_HEIGHT", 1_000, lambda x, y: squared(x * 3, 10)),
        ("MAX_BITS", 10_000, lambda x, y: series(x, 10) * series(y, 10)),
    ],
)
def test_each_limit_of_size(limit, size, compute):
    compute(*atoms(2))
    with pytest.MonkeyPatch.context() as patch, pytest.raises(TooLarge):
        patch.setattr(sizes, limit, size)
        compute(*atoms(2))


@pytest.mark.parametrize(
    "compute",
    [
        lambda *xs: xs[0].ring.sum(xs) ** 60,
        lambda x, *_: squared(x * 3, 40),
        lambda x, *_: series(x, 2_001) ** 200,
        lambda x, *_: series(x, 2_001) ** 50,
        lambda *xs: (xs[-1] ** 1000).modulo([xs[-1] - xs[0].ring.sum(xs[:-1]) ** 9]),
    ],
)
def test_what_would_fill_memory_is_refused(compute):
    with pytest.raises(TooLarge):
        compute(*atoms(8))


def test_a_factor_that_would_fill_memory_is_left_in():
    x, y, z = atoms(3)
    tall = (x**100_000 - x.ring.number(2) ** 100_000) / (x - 2)
    wide = (x**300 - 1) * (y**300 - 1) * (z**300 - 1) / ((x - 1) * (y - 1) * (z - 1))
    high = (squared(x**1000, 9) - 1) / (x - 1)
    assert [len(each.pair[0]) for each in (tall, wide, high)] == [2, 8, 2]
