"""One case through every route, in a forked child, where a hang or an abort does no harm."""

import math
import multiprocessing
import resource
import signal
import traceback
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import symmakeham as sm
from tests.routes import cases, outcomes, routes
from tests.routes.cases import Case
from tests.routes.outcomes import Outcome

SECONDS = 20  # of processor time, for each route
_NUMBA_SECONDS = 120
_WAITING_FACTOR = 6  # by the clock, for a child that hangs without working
_BYTES = 4 * 2**30


@dataclass(frozen=True)
class Trial:
    case: Case
    outcomes: dict[str, Outcome]
    times: dict[str, float]  # processor seconds

    @property
    def seconds(self) -> float:
        return sum(time for route, time in self.times.items() if route != "numba")

    def reports(self, kinds=outcomes.FAULTS) -> list[str]:
        """For each point, the runnable code and the routes whose outcome is one of `kinds`."""
        found = []
        for row in range(len(self.case.points)):
            lines = [
                f"  {route}: {outcome.kind}: {outcome.detail}"
                for route, outcome in self.outcomes.items()
                if outcome.kind in kinds and outcome.row == row
            ]
            if lines:
                found.append("\n".join([f"seed {self.case.seed}: {self.case.python(row)}", *lines]))
        return found


@cache
def _warm_up() -> None:
    """Import and fill caches once, so that no child is timed for it."""
    for name in sm.__all__:
        getattr(sm, name)
    formula = sm.present_value(sm.CashFlow("t"))
    formula.compile()(n=[2], r=0.1)
    formula.derivation.check()


def _limit(route: str, seconds: int) -> int:
    return _NUMBA_SECONDS if route == "numba" else seconds


def _processor_time(*whose: int) -> float:
    return sum(usage.ru_utime + usage.ru_stime for usage in map(resource.getrusage, whose))


def _failure(error: Exception) -> Outcome:
    message = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
    if isinstance(error, sm.Error):
        return Outcome(outcomes.REFUSED, message)
    frames = traceback.extract_tb(error.__traceback__)
    place = ([frame for frame in frames if "symmakeham" in frame.filename] or frames)[-1]
    return Outcome(outcomes.TRACEBACK, f"{message} ({Path(place.filename).name}:{place.lineno})")


def _in_child(case: Case, names: list[str], seconds: int, pipe) -> None:
    warnings.simplefilter("default")  # the same under pytest as in the benchmark
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if "numba" not in names:  # its threads reserve far more than they use
        resource.setrlimit(resource.RLIMIT_AS, (_BYTES, _BYTES))
    subject, with_compiler = None, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    for name in names:
        deadline = math.ceil(_processor_time(resource.RUSAGE_SELF)) + _limit(name, seconds)
        resource.setrlimit(resource.RLIMIT_CPU, (deadline, resource.RLIM_INFINITY))
        start = _processor_time(*with_compiler)
        try:
            subject = subject or routes.Subject(case)
            outcome = routes.follow(name, subject)
        except Exception as error:
            outcome = _failure(error)
        pipe.send((outcome, _processor_time(*with_compiler) - start))
        if subject is None:
            return


def _follow(case: Case, names: list[str], seconds: int) -> dict[str, tuple[Outcome, float]]:
    """The outcome and time of each route, up to the first that ends the child."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_in_child, args=(case, names, seconds, sender))
    child.start()
    sender.close()
    found = {}
    try:
        for name in names:
            limit = _limit(name, seconds)
            timed_out = Outcome(outcomes.TIMED_OUT, f"after {limit} s"), limit
            if not receiver.poll(limit * _WAITING_FACTOR):
                return {**found, name: timed_out}
            try:
                found[name] = receiver.recv()
            except EOFError:
                child.join()
                if child.exitcode == -signal.SIGXCPU:
                    return {**found, name: timed_out}
                died = f"the interpreter died, with exit code {child.exitcode}"
                return {**found, name: (Outcome(outcomes.TRACEBACK, died), 0)}
            if name == "call" and found[name][0].kind != outcomes.RIGHT:
                break
        return found
    finally:
        child.kill()
        child.join()
        receiver.close()


def _is_hopeless(found: dict[str, tuple[Outcome, float]]) -> bool:
    """The call failed, or two routes hung, most likely in a derivation that the rest need too."""
    hangs = sum(outcome.kind == outcomes.TIMED_OUT for outcome, _ in found.values())
    return found["call"][0].kind != outcomes.RIGHT or hangs >= 2


def run_case(case: Case, with_numba: bool = False, seconds: int = SECONDS) -> Trial:
    _warm_up()
    names, found = [name for name in routes.ROUTES if name != "numba"], {}
    while left := [name for name in names if name not in found]:
        found |= _follow(case, left, seconds)
        if _is_hopeless(found):
            for name in names:
                found.setdefault(name, (Outcome(outcomes.NOT_APPLICABLE, "not tried"), 0))
    if with_numba and not _is_hopeless(found):
        found |= _follow(case, ["numba"], seconds)
    return Trial(
        case,
        {name: outcome for name, (outcome, _) in found.items()},
        {name: time for name, (_, time) in found.items()},
    )


def trial(seed: int, with_numba: bool = False) -> Trial:
    return run_case(cases.case(seed), with_numba)
