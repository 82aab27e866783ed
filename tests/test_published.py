"""The figures printed in the five sources that derivations/README.md lists.

In published.csv, `direct_sum` is each figure model-computed period by period, and `as_printed`
marks those that are wrong as printed.
"""

import csv
import json
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest

import symmakeham as sm

with Path(__file__).with_name("published.csv").open(encoding="utf-8") as file:
    ROWS = list(csv.DictReader(file))
PLACES = defaultdict(list)
for row in ROWS:
    PLACES[f"{row['source']} {row['location']}"].append(row)


def loan_figure(quantity, x):
    n = x["n"].replace("inf", "oo")
    loan = sm.Loan.consol(x["c"]) if n == "oo" else getattr(sm.Loan, x["kind"])(x["c"], n)
    if quantity == "price_per_unit":
        return float(sm.makeham(loan, x["y"]))
    if quantity == "yield_pct":
        return 100 * float(sm.solve(sm.present_value(loan), x["k0"]))
    if quantity == "accrued_gain_per_100":
        books = sm.accounts(loan, pre_tax_yield=x["y"], scheme=x["gains"])
        return 100 * float(books.table()["accrued"][int(x["t"]) - 1])
    is_free = x["gains"] == "tax_free"
    found = sm.after_tax_yield(
        loan,
        pre_tax_yield=x["y"],
        income_tax=x["tau"],
        gains_tax=0 if is_free else x["tau"],
        scheme="realization" if is_free else x["gains"],
    )
    if quantity == "after_tax_yield_pct":
        return 100 * float(found)
    return 1e4 * (float(found) - float(x["y"]) * (1 - float(x["tau"])))


def project_figure(quantity, x):
    r, tax, t = x["r"], x["tau"], int(x.get("t", 0))
    payments = sm.CashFlow(f"100/a(2|{r})", 2) if x["kind"] == "annuity" else [0, 121]
    project = sm.Project(payments, internal_rate=x["y"])
    basis = r if "_r_" in quantity else x["y"]
    whole = {
        "after_tax_pv_amount": lambda: project.after_tax_value(r, tax),
        "after_tax_pv_basis_r_amount": lambda: project.after_tax_value(r, tax, basis=r),
        "pv_of_tax_on_npv_amount": lambda: project.tax_on_npv(r, tax),
        "immediate_tax_on_npv_amount": lambda: project.tax_on_npv(r, tax, at_once=True),
        "npv_amount": lambda: project.npv(r),
    }
    if quantity in whole:
        return float(whole[quantity]())
    column = next(
        c for c in ("payment", "after_tax", "value", "depreciation") if quantity.startswith(c)
    )
    if t == 0:
        return float(sm.present_value(project.cash_flow(), basis)) * (
            1 if column == "value" else -1
        )
    return float(project.table(tax, basis=basis)[column.replace("_", " ")][t - 1])


def slides_figure(quantity, x):
    if quantity == "nominal_rate_pct":
        return 100 * float(sm.Rate.effective(x["i"]).as_nominal(x["p"]))
    security = sm.Security(x["D"], x["p"], x["R"], x["n"])
    taxes = {"income_tax": x["t1"], "gains_tax": x["t2"]}
    if quantity == "net_yield_pct":
        return 100 * float(security.net_yield(x["price_per_100"] + "%", **taxes))
    return 100 * float(security.price(x["i"], **taxes))


@cache
def stream_measure(quantity, stream, is_endless):
    measure = sm.present_value if quantity == "value" else sm.duration
    return measure(sm.CashFlow(stream, "oo" if is_endless else "n"))


def stream_figure(quantity, x):
    if quantity == "after_tax_yield":
        taxes = {"income_tax": x["tau"], "gains_tax": x["tau_c"]}
        return float(
            sm.after_tax_yield(sm.Loan.bullet(x["c"], x["n"]), pre_tax_yield=x["r"], **taxes)
        )
    formula = stream_measure(quantity, x["stream"], x["n"] == "oo")
    return float(formula.evaluate({name: x[name] for name in formula.parameters}))


def portfolio_figure(quantity, x):
    x, words = {name: json.loads(value) for name, value in x.items()}, quantity.split()
    if words[0] == "irr":
        return sm.yields(x["flows"])[int(words[1]) - 1]
    assets = [sm.Asset(x[k], x[k.replace("flows", "rates")]) for k in x if k.startswith("flows")]
    averages = sm.average_rates(assets, x["valuation_rates"])
    if words[1] == "period":
        return float(averages.periods()[words[0].replace("_", " ")][int(words[2]) - 1])
    return float(getattr(averages, words[0]))


BY_SOURCE = {"slides": slides_figure, "buser2017": stream_figure, "magni2013": portfolio_figure}


@pytest.mark.parametrize("place", PLACES)
def test_published_figures(place):
    for row in PLACES[place]:
        inputs = dict(pair.split("=") for pair in row["inputs"].split(";"))
        figure = BY_SOURCE.get(row["source"], project_figure if "r" in inputs else loan_figure)
        found = figure(row["quantity"], inputs)
        assert found == pytest.approx(float(row["direct_sum"]), rel=1e-11, abs=1e-13), row
        unit = 10 ** -len(row["printed"].partition(".")[2])
        if row["as_printed"] != "approximate":
            is_right = abs(found - float(row["printed"])) <= unit * 0.5000001
            assert is_right == (row["as_printed"] == "right"), row
