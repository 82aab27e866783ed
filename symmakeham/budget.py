"""A time limit that holds in any thread, and so in a notebook too.

Signals reach only the main thread, and SymPy never polls a flag, so a watchdog raises an
exception in the working thread. One long call into C, such as a huge integer power, is not
interrupted: size limits must prevent those.
"""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from symmakeham.errors import LimitError

Result = TypeVar("Result")

_REPEAT_SECONDS = 0.05  # a destructor or a bare `except` may swallow the first interruption


class OutOfTime(LimitError):
    """The work took longer than its budget."""


def within(seconds: float, work: Callable[[], Result], what: str = "The computation") -> Result:
    """Return `work()`, or raise `OutOfTime` once it has used `seconds` of processor time.

    Waiting for a busy machine does not count, so a result does not depend on the load.
    """

    class Interrupt(BaseException):  # one class a call, so that nested limits stay apart
        pass

    worker = ctypes.c_ulong(threading.get_ident())
    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
    finished = threading.Event()
    running = [True]
    started = time.process_time()

    def watch() -> None:
        wait = seconds
        while not finished.wait(min(max(wait, _REPEAT_SECONDS), threading.TIMEOUT_MAX)):
            wait = seconds - (time.process_time() - started)
            if wait <= 0 and running[0]:
                raise_in(worker, ctypes.py_object(Interrupt))

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            return work()
        finally:
            running[0] = False
            finished.set()
    except Interrupt:
        running[0] = False
        finished.set()
        raise OutOfTime(f"{what} took more than its limit of {seconds:g} s.") from None
