"""Random claims, with every verdict judged: python -m benchmarks.soundness [COUNT SEED PROCESSES]

Exits with 1 if a verdict is wrong, a proof is vetoed or the prover crashes. A proof that the
checker rejects leaves its claim undecided, and a warning on the error stream.
"""

import argparse
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor

from benchmarks.timing import head, row
from symmakeham.proof.prover import CheckerWarning
from tests.claims import grammar, judge, run

# Here, so that they hold in every process.
warnings.simplefilter("always", CheckerWarning)
warnings.filterwarnings("error", "a proof was checked", CheckerWarning)

STATUSES = ("proved", "refuted", "undecided", run.REFUSED, run.CRASHED)
PROGRESS_EVERY = 500  # claims
SLOWEST_SHOWN = 5
LISTS = {
    "undecided": lambda each: (each.status, each.ruling.truth) == ("undecided", judge.TRUE),
    "unjudged": lambda each: each.ruling.outcome == judge.UNJUDGED,
    "refused": lambda each: each.status == run.REFUSED,
}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=30_000)
    parser.add_argument("seed", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("processes", type=int, nargs="?", default=2)
    parser.add_argument("--undecided", action="store_true", help="list true claims left undecided")
    parser.add_argument("--unjudged", action="store_true", help="list verdicts that are not judged")
    parser.add_argument("--refused", action="store_true", help="list refusals")
    return parser.parse_args()


def gather(trials: Iterable[run.Trial], count: int) -> list[run.Trial]:
    """Wrong verdicts are shown as they come, and progress on the error stream."""
    done, wrong = [], 0
    for each in trials:
        done.append(each)
        if each.is_wrong:
            wrong += 1
            print(f"WRONG {each}", flush=True)
        if len(done) % PROGRESS_EVERY == 0:
            print(f"{len(done)} of {count}, {wrong} wrong", file=sys.stderr, flush=True)
    return done


def table(trials: list[run.Trial]) -> None:
    head("Kind", "Truth", *STATUSES, "of these, not judged", "wrong")
    for kind in (*grammar.KINDS, grammar.ARGUED, "all"):
        for truth in (judge.TRUE, judge.FALSE, judge.UNKNOWN):
            chosen = [t for t in trials if kind in (t.kind, "all") and t.ruling.truth == truth]
            counts = Counter(key for t in chosen for key in (t.status, t.ruling.outcome))
            if chosen:
                row(kind, truth, *(counts[key] for key in (*STATUSES, judge.UNJUDGED, judge.WRONG)))


def times(trials: list[run.Trial], seconds: float) -> None:
    proving = 1000 * sum(each.proving for each in trials) / len(trials)
    judging = 1000 * sum(each.judging for each in trials) / len(trials)
    print(f"\n{len(trials)} claims in {seconds:.0f} s.", end=" ")
    print(f"Each took {proving:.0f} ms to prove, and {judging:.0f} ms to make and judge.")
    print("\nThe slowest:")
    for each in sorted(trials, key=lambda each: -each.proving)[:SLOWEST_SHOWN]:
        print(f"{each.proving:.1f} s, {each}")


def main() -> None:
    options, start = arguments(), time.perf_counter()
    seeds = range(options.seed, options.seed + options.count)
    if options.processes == 1:
        trials = gather(map(run.trial, seeds), options.count)
    else:
        with ProcessPoolExecutor(options.processes) as pool:
            trials = gather(pool.map(run.trial, seeds, chunksize=20), options.count)
    for title, belongs in LISTS.items():
        if getattr(options, title):
            print(f"\n{title.capitalize()}:", *filter(belongs, trials), sep="\n")
    table(trials)
    times(trials, time.perf_counter() - start)
    wrong = sum(each.is_wrong for each in trials)
    print(f"\n{wrong} wrong.")
    sys.exit(1 if wrong else 0)


if __name__ == "__main__":
    main()
