"""Compiled functions beside their peers, on a million rows: python -m benchmarks.compiled"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from typing import Any

import numpy as np
import numpy_financial as npf
import pyxirr
import QuantLib as ql
import sympy as sp

import symmakeham as sm
from benchmarks.timing import head, once, row, side_by_side

ROWS = 1_000_000
STREAMS = {
    "bullet": lambda: sm.Loan.bullet("c", "n"),
    "growing": lambda: sm.CashFlow("(1+g)^(t-1)", "n"),
    "seasonal": lambda: sm.CashFlow("1 + c*sin(2*pi*t/12)", "n"),
}
FIRST_CALL = """
import time
from symmakeham import Loan, compile, convexity, duration, present_value
start = time.perf_counter()
formulas = [measure(Loan.bullet()) for measure in (present_value, duration, convexity)]
compile(formulas, "numba")(c=0.05, n=[10, 30], r=0.04)
print(time.perf_counter() - start)
"""


def columns(rows: int) -> dict[str, np.ndarray]:
    random = np.random.default_rng(0)
    return {
        "c": random.uniform(0, 0.1, rows),
        "g": random.uniform(-0.02, 0.05, rows),
        "n": random.integers(1, 361, rows).astype(float),
        "r": random.uniform(0.001, 0.12, rows),
    }


def measures(flow: Any) -> list[Any]:
    return [measure(flow, "r") for measure in (sm.present_value, sm.duration, sm.convexity)]


def bound(function: Any, data: dict[str, Any]) -> Any:
    return lambda: function(**{name: data[name] for name in function.parameters})


def compare(work: str, ours: Any, name: str, peer: Any, peer_rows: int = ROWS) -> None:
    rounds = 20 if once(peer) < 0.15 else 6
    mine, theirs = side_by_side(ours, peer, rounds=rounds)
    mine, theirs = mine / ROWS * 1e9, theirs / peer_rows * 1e9
    alone = [side_by_side(each, rounds=rounds)[0] for each in (ours, peer)]
    repeated = alone[1] / peer_rows / (alone[0] / ROWS)
    row(work, f"{mine:.1f}", name, f"{theirs:,.1f}", f"{theirs / mine:,.2f}", f"{repeated:,.2f}")


def quantlib(data: dict[str, np.ndarray], rows: int) -> Any:
    """Price, duration and convexity of 30-coupon bonds that are built beforehand."""
    today, days = ql.Date(15, 1, 2025), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    dates = ql.MakeSchedule(today, today + ql.Period(30, ql.Years), ql.Period(ql.Annual))
    bonds = [ql.FixedRateBond(0, 100, dates, [float(c)], days) for c in data["c"][:rows]]
    rates = [ql.InterestRate(float(r), days, ql.Compounded, ql.Annual) for r in data["r"][:rows]]
    of = ql.BondFunctions
    return lambda: [
        (of.cleanPrice(bond, r), of.duration(bond, r, ql.Duration.Macaulay), of.convexity(bond, r))
        for bond, r in zip(bonds, rates, strict=True)
    ]


def first_call(cache: str) -> float:
    """Of three formulas: building them, compiling them and one call."""
    done = subprocess.run(
        [sys.executable, "-c", FIRST_CALL],
        env={**os.environ, "SYMMAKEHAM_CACHE": cache},
        capture_output=True,
        check=True,
    )
    return float(done.stdout)


def main() -> None:
    data = columns(ROWS)
    c, n, r = data["c"], data["n"], data["r"]
    head("Work", "Ours, ns a row", "Peer", "Peer, ns a row", "Ratio in turns", "Ratio repeated")
    for stream, flow in STREAMS.items():
        formulas = measures(flow())
        names = formulas[0].parameters
        peer = sp.lambdify(sp.symbols(names), [each.expr for each in formulas], "numpy", cse=True)
        for backend in ("numba", "numpy"):
            compare(
                f"{stream}: price, duration, convexity; {backend}",
                bound(sm.compile(formulas, backend), data),
                "`lambdify` with `cse`",
                lambda peer=peer, names=names: peer(*(data[name] for name in names)),
            )
    bullet = measures(STREAMS["bullet"]())
    three, price = sm.compile(bullet, "numba"), bullet[0].compile("numba")
    compare("bullet: all three; numba", bound(three, data), "QuantLib", quantlib(data, 2000), 2000)
    compare("bullet: price; numba", bound(price, data), "`npf.pv`", lambda: npf.pv(r, n, c, 1))
    data["price"] = bound(price, data)()
    inverse, paid = bullet[0].compile_inverse(backend="numba"), -data["price"]
    assert np.allclose(bound(inverse, data)(), r, rtol=0, atol=1e-12)
    guess = r * 1.2  # from its default start it does not converge on these bonds
    with np.errstate(all="ignore"):
        compare(
            "bullet: yield; numba", bound(inverse, data), "`npf.rate`",
            lambda: npf.rate(n, c, paid, 1, guess=guess),
        )  # fmt: skip
    few = slice(50_000)
    compare(
        "bullet: yield; numba", bound(inverse, data), "`pyxirr.rate`",
        lambda: pyxirr.rate(n[few], c[few], paid[few], 1), 50_000,
    )  # fmt: skip
    out = tuple(np.empty(ROWS) for _ in range(3))
    for name, peer in {
        "copying three columns into them": lambda: list(map(np.copyto, out, (c, n, r))),
        "copying three columns afresh": lambda: (c.copy(), n.copy(), r.copy()),
    }.items():
        compare("bullet: all three, with `out=`", lambda: three(c=c, n=n, r=r, out=out), name, peer)

    head("First Numba call in a new process", "Seconds beyond the imports")
    with tempfile.TemporaryDirectory() as folder:
        row("Not compiled before", f"{first_call(folder):.2f}")
        row("Compiled before", f"{min(first_call(folder) for _ in range(3)):.2f}")

    head("Back end", "Scalar call, µs", "10M rows / 1M rows", "Working memory, MB")
    large = columns(10 * ROWS)
    for backend in ("numba", "numpy"):
        function = sm.compile(bullet, backend)
        many, some = side_by_side(bound(function, large), bound(function, data), rounds=5)
        [single] = side_by_side(lambda f=function: [f(c=0.04, n=30, r=0.05) for _ in range(1000)])
        tracemalloc.start()
        outputs = sum(each.nbytes for each in bound(function, large)())
        working = (tracemalloc.get_traced_memory()[1] - outputs) / 1e6
        tracemalloc.stop()
        row(backend, f"{single * 1e3:.1f}", f"{many / some:.1f}", f"{working:.1f}")


if __name__ == "__main__":
    main()
