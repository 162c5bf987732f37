"""Draw in several processes at once. Threads would not help, as matplotlib is mostly Python."""

import multiprocessing
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress


def share(tasks: Sequence[Callable[[], object]], processes: int) -> None:
    """Do tasks that write files and return nothing.

    Helpers are forked, so they cost no imports. A task that fails or warns in one is done again
    here, where the user hears of it.
    """
    if sys.platform != "linux" or min(processes, len(tasks)) < 2:
        for task in tasks:
            task()
        return
    context = multiprocessing.get_context("fork")
    taken, done = context.Value("i", 0), context.RawArray("b", len(tasks))

    def take() -> int:
        with taken.get_lock():
            taken.value += 1
            return int(taken.value) - 1

    def assist() -> None:
        with suppress(BaseException), warnings.catch_warnings(record=True) as caught:
            while not caught and (number := take()) < len(tasks):
                tasks[number]()
                done[number] = not caught

    helpers = [context.Process(target=assist) for _ in range(min(processes, len(tasks)) - 1)]
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        for helper in helpers:  # Python warns of other threads, but ours only wait on a pipe
            helper.start()
    while (number := take()) < len(tasks):
        tasks[number]()
        done[number] = True
    for helper in helpers:
        helper.join()
    for task, finished in zip(tasks, done, strict=True):
        if not finished:
            task()
