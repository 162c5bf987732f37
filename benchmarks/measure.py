"""Timing, and the search for the cheapest setting that is accurate enough."""

import time
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

Row = dict[str, object]
TOLERANCES = 10.0 ** np.arange(-2, -11, -0.25)
TURNS = 10


class Result(NamedTuple):
    """One solver at one setting."""

    setting: str
    error: float
    seconds: float  #: a trajectory
    time_again: Callable[[], float]


def best_time(work: Callable[[], object], repeats: int = 7) -> float:
    """Processor seconds a call: the least of several rounds of at least 20 ms each."""
    rounds = []
    for _ in range(repeats):
        start, calls = time.process_time(), 0
        while (spent := time.process_time() - start) < 0.02:
            work()
            calls += 1
        rounds.append(spent / calls)
    return min(rounds)


def loosest(error_at: Callable[[float], float], target: float) -> float:
    """The loosest tolerance that meets `target`, and not by luck: the next one must too."""
    for (tolerance, error), (_, following) in pairwise((t, error_at(t)) for t in TOLERANCES):
        if error <= target and following <= target:
            return float(tolerance)
    raise RuntimeError(f"no tolerance gives an error of {target:g}")


def compared(work: str, ours: Result, peer: Result | None, target: float) -> Row:
    """A row that sets calib beside a peer; None is a peer that never reached the error."""
    if peer is not None:  # a shared machine's speed drifts, so the two take turns
        least = np.min([(ours.time_again(), peer.time_again()) for _ in range(TURNS)], axis=0)
        ours, peer = ours._replace(seconds=least[0]), peer._replace(seconds=least[1])
    row: Row = {"work": work, "calib": ours.setting, "error": ours.error, "µs": ours.seconds * 1e6}
    if peer is None:
        return row | {"peer": "does not reach the error", "target": target}
    ratio = peer.seconds / ours.seconds
    row |= {"peer": peer.setting, "peer error": peer.error, "peer ms": peer.seconds * 1e3}
    return row | {"times faster": round(ratio), "target": target, "met": ratio >= target}
