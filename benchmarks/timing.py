"""What the benchmarks share."""

import time
from collections.abc import Callable
from typing import Any


def once(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def side_by_side(*works: Callable[[], Any], rounds: int = 15) -> list[float]:
    """The least time of each. They take turns, so that a busy spell slows them all."""
    times = [[once(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
