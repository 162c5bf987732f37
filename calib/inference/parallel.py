"""Seeds and threads, arranged so that no number depends on how many cores there are."""

import zlib
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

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
