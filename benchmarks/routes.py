"""Random valuations by every route: python -m benchmarks.routes [COUNT SEED PROCESSES]

Each route is compared with direct sums that share no code with the product. Exits with 1 on a
wrong number, a NaN at a valid point, a traceback or a hang. Refusals are counted apart.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor

from benchmarks.timing import head, row
from tests.routes import outcomes, routes, run

TARGET_SECONDS = 4


def seed_list(text: str) -> list[int]:
    return [int(seed) for seed in text.split(",")]


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=3000)
    parser.add_argument("seed", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("processes", type=int, nargs="?", default=2)
    parser.add_argument("--numba", type=int, metavar="EVERY", help="add Numba to one case in EVERY")
    parser.add_argument("--seeds", type=seed_list, metavar="A,B,C", help="run only these")
    parser.add_argument("--refused", action="store_true", help="show each refusal as it comes")
    parser.add_argument("--undecided", action="store_true", help="show each undecided proof too")
    return parser.parse_args()


def gather(trials: Iterable[run.Trial], count: int, shown: list[str]) -> list[run.Trial]:
    """Faults are shown as they come, and progress on the error stream."""
    done = []
    for each in trials:
        done.append(each)
        for report in each.reports(shown):
            print(report, flush=True)
        if len(done) % 100 == 0:
            print(f"{len(done)} of {count}", file=sys.stderr, flush=True)
    return done


def refusals(trials: list[run.Trial]) -> None:
    seeds = defaultdict(set)
    for each in trials:
        for outcome in each.outcomes.values():
            if outcome.kind == outcomes.REFUSED:
                seeds[outcome.detail].add(each.case.seed)
    if seeds:
        print("\nRefusals, with the number of cases and the first seed:")
    for message in sorted(seeds, key=lambda message: -len(seeds[message])):
        print(f"{len(seeds[message])}, seed {min(seeds[message])}: {message}")


def table(trials: list[run.Trial]) -> None:
    head("Route", *outcomes.KINDS, "mean seconds")
    for route in routes.ROUTES:
        tried = [each for each in trials if route in each.outcomes]
        if tried:
            counts = Counter(each.outcomes[route].kind for each in tried)
            seconds = sum(each.times[route] for each in tried) / len(tried)
            row(route, *(counts[kind] for kind in outcomes.KINDS), f"{seconds:.2f}")


def accuracy(trials: list[run.Trial]) -> None:
    print("\nThe worst compiled error, as a share of the sum of the absolute terms:")
    for kind in (outcomes.RIGHT, outcomes.WRONG):
        errors = [
            (outcome.error, route, each.case.seed)
            for each in trials
            for route, outcome in each.outcomes.items()
            if route in routes.COMPILED and outcome.kind == kind
        ]
        if errors:
            error, route, seed = max(errors)
            print(f"{error:.1e} among those judged {kind!r} ({route}, seed {seed})")


def times(trials: list[run.Trial]) -> None:
    share = sum(each.seconds <= TARGET_SECONDS for each in trials) / len(trials)
    print(f"\n{share:.1%} of cases took at most {TARGET_SECONDS} s by all routes but Numba.")
    print("The slowest:")
    for each in sorted(trials, key=lambda each: -each.seconds)[:5]:
        route = max(set(each.times) - {"numba"}, key=each.times.get)
        spent = f"{each.seconds:.1f} s ({route} {each.times[route]:.1f} s)"
        print(f"{spent}, seed {each.case.seed}: {each.case.python()}")


def main() -> None:
    options = arguments()
    seeds = options.seeds or range(options.seed, options.seed + options.count)
    with_numba = [bool(options.numba) and place % options.numba == 0 for place in range(len(seeds))]
    shown = list(outcomes.FAULTS)
    shown += [kind for kind in (outcomes.REFUSED, outcomes.UNDECIDED) if getattr(options, kind)]
    if options.processes == 1:
        trials = gather(map(run.trial, seeds, with_numba), len(seeds), shown)
    else:
        with ProcessPoolExecutor(options.processes) as pool:
            trials = gather(pool.map(run.trial, seeds, with_numba), len(seeds), shown)
    refusals(trials)
    table(trials)
    accuracy(trials)
    times(trials)
    faulty = sum(bool(each.reports()) for each in trials)
    print(f"\n{faulty} of {len(trials)} cases have a fault.")
    sys.exit(bool(faulty))


if __name__ == "__main__":
    main()
