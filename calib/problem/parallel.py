"""Seeds, threads and processes, arranged so that no number depends on how many cores there are."""

import multiprocessing
import os
import sys
import threading
import warnings
import zlib
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TypeVar

import numpy as np

#: The name of the process in which the workflow runs a job.
JOB = "calib job"

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    """A stream of random numbers of its own for each purpose."""
    words = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in purpose]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=words))


def in_parallel(work: Callable[[_In], _Out], items: Iterable[_In], threads: int) -> list[_Out]:
    """`work` on each item, in order. The solver releases the interpreter's lock."""
    if threads <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for running work


def end_with_parent() -> None:
    """Have this child process stop at once if its parent does, even by being killed."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def in_processes(work: Callable[[_In], _Out], items: Sequence[_In], count: int) -> list[_Out]:
    """The same for work that is mostly Python, in `count` processes where Linux can fork them.

    Only files and the result outlast a helper. Work that fails or warns in one is done again here,
    where the user hears of it.
    """
    if sys.platform != "linux" or min(count, len(items)) < 2:
        return [work(item) for item in items]
    context = multiprocessing.get_context("fork")
    taken, found, helpers = context.Value("i", 0), {}, {}

    def take() -> int:
        with taken.get_lock():
            taken.value += 1
            return int(taken.value) - 1

    def assist(sender: Connection) -> None:
        with suppress(BaseException), warnings.catch_warnings(record=True) as caught:
            end_with_parent()
            while not caught and (number := take()) < len(items):
                result = work(items[number])
                found.update({} if caught else {number: result})
            sender.send(found)

    try:
        for _ in range(min(count, len(items)) - 1):
            receiver, sender = context.Pipe(duplex=False)
            helper = context.Process(target=assist, args=(sender,))
            # Python warns of other threads, but ours only wait on a pipe.
            with sender, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                helper.start()
            helpers[helper] = receiver
        while (number := take()) < len(items):
            found[number] = work(items[number])
        for receiver in helpers.values():
            with suppress(EOFError, OSError):
                found |= receiver.recv()
    except BaseException:
        for helper in helpers:  # only now: one that is leaving would answer with a traceback
            helper.terminate()
        raise
    finally:
        for helper, receiver in helpers.items():
            receiver.close()
            helper.join()
    return [found[k] if k in found else work(item) for k, item in enumerate(items)]


def side_by_side(work: Callable[[_In], _Out], items: Sequence[_In], threads: int) -> list[_Out]:
    """In processes within a workflow's job. A user's own program is never forked."""
    in_a_job = sys.platform == "linux" and multiprocessing.current_process().name == JOB
    return (in_processes if in_a_job else in_parallel)(work, items, threads)
