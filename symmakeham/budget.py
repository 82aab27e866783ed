"""A time limit that holds in any thread, and so in a notebook too.

Signals reach only the main thread, and SymPy never polls a flag, so a watchdog raises an
exception in the working thread. One long call into C, such as a huge integer power, is not
interrupted: size limits must prevent those.
"""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from symmakeham.errors import LimitError

Result = TypeVar("Result")

_POLL_SECONDS = 0.05  # it keeps raising: a destructor or a bare `except` may swallow one


class OutOfTime(LimitError):
    """The work took longer than its budget."""


class _Interrupt(BaseException):
    """Raised in the working thread when its time is up."""


@cache
def _hide_swallowed_interrupts() -> None:
    """Python prints a traceback for one that lands in a destructor, though the next will do."""
    earlier = sys.unraisablehook

    def hook(event: "sys.UnraisableHookArgs") -> None:
        if not issubclass(event.exc_type, _Interrupt):
            earlier(event)

    sys.unraisablehook = hook


class _Watchdog:
    """One thread for all limits, which ends when none is left."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.limits: dict[type, tuple[int, float]] = {}  # what to raise, where, and when
        self.lock = threading.Lock()
        self.is_running = False

    def wake(self) -> None:
        if not self.is_running:
            self.is_running = True
            threading.Thread(target=self.watch, daemon=True).start()

    def watch(self) -> None:
        raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
        while True:
            time.sleep(_POLL_SECONDS)
            now = time.process_time()
            # The outermost limit comes last, so that it is the one raised if several are due.
            for interrupt, (thread, deadline) in reversed(self.limits.copy().items()):
                if now >= deadline and interrupt in self.limits:
                    _hide_swallowed_interrupts()
                    raise_in(ctypes.c_ulong(thread), ctypes.py_object(interrupt))
            with self.lock:
                if not self.limits:
                    self.is_running = False
                    return


_watchdog = _Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_watchdog.reset)


def within(seconds: float, work: Callable[[], Result], what: str = "The computation") -> Result:
    """Return `work()`, or raise `OutOfTime` once it has used `seconds` of processor time.

    Waiting for a busy machine does not count, so a result does not depend on the load.
    """

    class Interrupt(_Interrupt):  # one class a call, so that nested limits stay apart
        pass

    deadline = time.process_time() + seconds
    # A library's bare `except` may turn the interruption into another error, or a wrong answer.
    # So whatever comes after the deadline is discarded.
    try:
        try:
            with _watchdog.lock:
                _watchdog.limits[Interrupt] = threading.get_ident(), deadline
                _watchdog.wake()
            result = work()
        finally:
            _watchdog.limits.pop(Interrupt, None)
        if time.process_time() < deadline:
            return result
    except Interrupt:
        _watchdog.limits.pop(Interrupt, None)
    except Exception:
        if time.process_time() < deadline:
            raise
    raise OutOfTime(f"{what} took more than its limit of {seconds:g} s.")
