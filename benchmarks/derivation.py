"""Deriving and proving, beside `sympy.summation`: python -m benchmarks.derivation [STREAMS.json]

The optional file holds a list of objects with a "payment" and a "horizon".
"""

import json
import statistics
import sys
from pathlib import Path
from typing import Any

import sympy as sp
from sympy.core.cache import clear_cache

import symmakeham as sm
from benchmarks.timing import head, once, row
from symmakeham.budget import OutOfTime, within
from tests.streams import MEASURES, STREAMS

PEER_SECONDS = 10


def cold(work: Any) -> float:
    """With SymPy's caches and our own emptied first."""
    clear_cache()
    for name, module in list(sys.modules.items()):
        for each in vars(module).values() if name.startswith("symmakeham.") else ():
            holds_results = hasattr(each, "cache_clear") and not isinstance(each, type)
            if holds_results and "context" not in each.__name__:
                each.cache_clear()
    return once(work)


def ours(payment: Any, horizon: Any = "n", measure: Any = sm.present_value) -> float:
    def work() -> None:
        flow = payment if isinstance(payment, sm.CashFlow) else sm.CashFlow(payment, horizon)
        formula = measure(flow, "r")
        assert not formula.expr.has(sp.Sum) and formula.derivation.check()

    return cold(work)


def peer(payment: str, horizon: str) -> float | None:
    """None unless SymPy gives a form that is closed where the rate is not special."""
    t, (n, m) = sp.Symbol("t", integer=True), sp.symbols("n m", integer=True, positive=True)
    r = sp.Symbol("r", positive=True)
    own = {sp.Symbol(each.name): each for each in (t, n, m)}
    term, last = (sm.parse(each).xreplace(own) for each in (payment, horizon))
    found: list[sp.Expr] = []
    try:
        seconds = cold(
            lambda: found.append(
                within(PEER_SECONDS, lambda: sp.summation(term / (1 + r) ** t, (t, 1, last)))
            )
        )
    except (OutOfTime, Exception):
        return None
    cases = [case.expr for case in found[0].args] if found[0].is_Piecewise else found
    return seconds if any(not each.has(sp.Sum) for each in cases) else None


def main() -> None:
    streams = [(each.payment, each.horizon) for each in STREAMS]
    if sys.argv[1:]:
        listed = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
        streams = [(each["payment"], each["horizon"]) for each in listed]
    ours("t*sin(t)*2^t"), peer("t*2^t", "n")  # both import lazily
    pairs, slowest = [], (0.0, "")
    for payment, horizon in streams:
        times = [min(ours(payment, horizon) for _ in range(3))]
        times += [ours(payment, horizon, measure) for measure in MEASURES[1:]]
        slowest = max(slowest, (max(times), payment))
        if (theirs := peer(payment, horizon)) is not None:
            pairs.append((times[0], min(theirs, peer(payment, horizon) or theirs)))
    mine, theirs = (1e3 * statistics.geometric_mean(each) for each in zip(*pairs, strict=True))
    head("Quantity", "Figure")
    row("Streams closed in all three measures", f"{len(streams)} of {len(streams)}")
    row("Values closed by `sympy.summation`", len(pairs))
    row("On those: ours, derived and proved", f"{mine:.0f} ms")
    row("On those: `sympy.summation`", f"{theirs:.0f} ms")
    row("Ratio", f"{theirs / mine:.1f}")
    row("Slowest measure", f"{slowest[0]:.2f} s, for `{slowest[1]}`")
    row("Degree 30", f"{ours('t^30'):.2f} s")
    row("Horizon 1e9 over horizon 100", f"{ours('t^2', 10**9) / ours('t^2', 100):.1f}")
    row("10,000 listed payments", f"{ours(sm.CashFlow.from_payments(range(1, 10_001))):.1f} s")


if __name__ == "__main__":
    main()
