"""Stop SymPy when it takes too long, in any thread and on any system."""

import inspect
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from types import FrameType


class OutOfTime(BaseException):
    """Not an Exception, so that no handler inside SymPy takes it for a method that failed."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise OutOfTime in the block once this thread has computed for so long.

    The clock is read as Python functions are called, which SymPy does all the time. A signal would
    work only in the main thread and not on Windows, and a process must import SymPy anew.
    """
    deadline, calls = time.thread_time() + seconds, count()

    def on_call(frame: FrameType, event: str, argument: object) -> None:
        if next(calls) % 1000 or time.thread_time() < deadline:
            return
        # Python drops an exception that is raised while it disposes of a generator or an object.
        if not frame.f_code.co_flags & inspect.CO_GENERATOR and frame.f_code.co_name != "__del__":
            raise OutOfTime

    before = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(before)
