"""A seeded sample of valuations by every route, and tests of the oracle and the comparison."""

import ast
import csv
import math
import os
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from tests.routes import cases, discounting, lending, outcomes, printed, routes, run, sums
from tests.routes.cases import Case, Point
from tests.routes.expressions import Reader
from tests.routes.lending import Loan, Security, Taxes
from tests.routes.sized import Sized, Undefined, mp, real
from tests.routes.sums import Stream

HERE = Path(__file__).parent
FIVE_PER_CENT = discounting.nominal(Fraction(5, 100))
NUMERIC_ROUTES = ("evaluate", "expr", "subs", "text", "numpy_scalars", "numpy_arrays", "c")
# 10/1.25 + 10/1.25^2 = 14.4
TWO_PAYMENTS = Case(
    0,
    'sm.present_value(sm.CashFlow(10, "n"), "r")',
    (Point({"n": Fraction(2), "r": Fraction(1, 4)}, Fraction(72, 5), Fraction(72, 5)),),
    {},
)


@pytest.mark.parametrize("seed", range(40))
def test_every_route_agrees_with_direct_sums(seed):
    reports = run.trial(seed).reports()
    assert not reports, "\n".join(reports)


def test_a_seed_always_gives_the_same_case():
    assert cases.case(7) == cases.case(7) != cases.case(8)


def test_the_oracle_does_not_import_the_product():
    askers = {"printed", "routes", "run"}
    forbidden = {"symmakeham", *(f"tests.routes.{name}" for name in askers)}
    for path in (HERE / "routes").glob("*.py"):
        imported = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported |= {node.module, node.module.partition(".")[0]}
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
        assert path.stem in askers or not imported & forbidden, path.name


def is_near(found: Sized, expected) -> bool:
    return abs(found.value - real(expected)) < 1e-30 * abs(real(expected))


def level(last, **timing) -> sums.Payments:
    return sums.payments([Stream(lambda t: 1, Fraction(1), last, **timing)], FIVE_PER_CENT)


def test_the_oracle_on_a_perpetuity():
    paid = level(math.inf)
    assert is_near(sums.value(paid, FIVE_PER_CENT), 20)  # 1/i
    assert is_near(sums.duration(paid, FIVE_PER_CENT), 21)  # (1 + i)/i
    assert is_near(sums.convexity(paid, FIVE_PER_CENT), 882)  # 2 (1 + i)^2/i^2
    assert is_near(sums.variance(paid, FIVE_PER_CENT), 420)  # (1 + i)/i^2
    assert is_near(sums.modified(paid, FIVE_PER_CENT, 1), 20)  # 1/i
    assert is_near(sums.modified(paid, FIVE_PER_CENT, 2), 800)  # 2/i^2


def test_the_oracle_passes_over_a_divergent_perpetuity():
    with pytest.raises(Undefined):
        level(math.inf, growth=0.06)


def test_the_oracle_counts_a_payment_on_the_date_as_made():
    free, paid = discounting.nominal(0), level(12, frequency=Fraction(12))
    assert is_near(sums.value(sums.after(paid, Fraction(1, 12)), free), 11)
    assert is_near(sums.balance(100, paid, free, Fraction(1, 12)), 99)


def test_the_oracle_integrates_across_jumps():
    """1.05^floor(t) at 5% is worth (1 - v)/delta in each year."""
    stream = Stream(
        lambda t: Fraction(21, 20) ** math.floor(t),
        Fraction(0),
        Fraction(6),
        is_continuous=True,
        needs_yearly_panels=True,
    )
    found = sums.value(sums.payments([stream], FIVE_PER_CENT), FIVE_PER_CENT)
    assert is_near(found, 6 / (21 * mp.log(real("1.05"))))


@pytest.mark.parametrize(
    "discount, date, factor",
    [
        (discounting.nominal(1, 2), 1, Fraction(4, 9)),
        (discounting.in_advance(1, 2), 1, Fraction(1, 4)),
        (discounting.force(1, 2), 2, mp.exp(-6)),
        (discounting.by_period({1: 1, 2: 3}.get), Fraction(3, 2), Fraction(1, 4)),
        (discounting.spot({1: 1, 2: 3}.get), 2, Fraction(1, 16)),
        (discounting.piecewise(list(map(discounting.nominal, (1, 3))), [2]), 3, Fraction(1, 16)),
    ],
)
def test_the_oracle_discounts(discount, date, factor):
    assert is_near(Sized(discount.factor(date, 0)), factor)


def published(source: str, quantity: str) -> list[tuple[dict[str, str], str]]:
    """The inputs and the printed figure, where the source has it right."""
    with open(HERE / "published.csv", newline="") as table:
        return [
            (dict(pair.split("=") for pair in row["inputs"].split(";")), row["printed"])
            for row in csv.DictReader(table)
            if (row["source"], row["quantity"], row["as_printed"]) == (source, quantity, "right")
        ]


def rounds_to(found: Sized, per_cent: str) -> bool:
    half_a_unit = 10 ** -len(per_cent.partition(".")[2]) / 2
    return abs(100 * found.value - real(per_cent)) <= half_a_unit


def test_the_oracle_gives_jensens_yields_after_tax():
    rows = [row for row in published("jensen2025", "after_tax_yield_pct") if row[0]["n"] == "10"]
    assert len(rows) >= 9
    for inputs, figure in rows:
        coupon, pre_tax, tax = (Fraction(inputs[name]) for name in ("c", "y", "tau"))
        repayments = {
            "bullet": [0] * 9 + [1],
            "serial": [1] * 10,
            "annuity": lending.repayments_from([1] * 10, coupon),
        }[inputs["kind"]]
        loan = Loan(repayments, coupon)
        is_tax_free = inputs["gains"] == "tax_free"
        scheme = "realization" if is_tax_free else inputs["gains"]
        books = lending.book_values(loan, scheme, loan.price(discounting.nominal(pre_tax)))
        net = lending.after_tax(loan, books, Taxes(tax, 0 if is_tax_free else tax, True))
        assert rounds_to(lending.rate_giving(net, books[0], 0), figure), inputs


def test_the_oracle_gives_published_prices_of_securities():
    rows = published("slides", "price_per_100")
    assert rows
    for inputs, figure in rows:
        given = {name: Fraction(text) for name, text in inputs.items() if name != "kind"}
        security = Security(given["D"], given["p"], given["R"], {given["n"]: 1})
        price = security.price(discounting.nominal(given["i"]), Taxes(given["t1"], given["t2"]))
        assert rounds_to(price, figure), inputs


def kinds(trial: run.Trial, names=NUMERIC_ROUTES) -> set[str]:
    return {trial.outcomes[name].kind for name in names} - {outcomes.NOT_APPLICABLE}


def test_every_route_notices_a_planted_error():
    [point] = TWO_PAYMENTS.points
    assert kinds(run.run_case(TWO_PAYMENTS)) == {outcomes.RIGHT}
    planted = replace(point, expected=point.expected + Fraction(1, 10**9))
    trial = run.run_case(replace(TWO_PAYMENTS, points=(planted,)))
    assert kinds(trial) == {outcomes.WRONG}
    assert TWO_PAYMENTS.code in trial.reports()[0]


def test_the_exact_routes_notice_an_error_in_the_25th_digit():
    [point] = TWO_PAYMENTS.points
    planted = replace(point, expected=point.expected + Fraction(1, 10**23))
    trial = run.run_case(replace(TWO_PAYMENTS, points=(planted,)))
    assert kinds(trial, ("evaluate", "expr", "text")) == {outcomes.WRONG}


def test_nan_is_a_fault():
    assert outcomes.judge(math.nan, TWO_PAYMENTS.points[0], 1).kind == outcomes.NAN


@pytest.mark.parametrize(
    "route, kind",
    [
        (lambda subject: 1 / 0, outcomes.TRACEBACK),
        (lambda subject: os._exit(1), outcomes.TRACEBACK),
        (lambda subject: sum(range(10**15)), outcomes.TIMED_OUT),
        (lambda subject: subject.result.evaluate(), outcomes.REFUSED),
    ],
)
def test_a_route_that_fails_does_not_stop_the_rest(monkeypatch, route, kind):
    stand_ins = {"call": routes.call, "failing": route, "evaluate": routes.evaluate}
    monkeypatch.setattr(routes, "ROUTES", stand_ins)
    trial = run.run_case(TWO_PAYMENTS, seconds=2)
    assert [each.kind for each in trial.outcomes.values()] == [outcomes.RIGHT, kind, outcomes.RIGHT]


def test_printed_text_is_read_by_its_legend():
    shown = "V = K + i^(2)\n      + v\n  K = 3*v\n  where v = 1/(1 + i), i^(2) = 7\n  for i != 0"
    read = printed.read(shown, [])
    assert Reader({"i": Fraction(1), **read.legend}, {}).fraction(read.formula) == 9


@pytest.mark.parametrize("seed", [3203, 3214, 3444, 4283])
def test_a_tie_at_the_redemption_price_and_other_boundaries(seed):
    assert not run.trial(seed, False).reports([*outcomes.FAULTS, outcomes.REFUSED])
