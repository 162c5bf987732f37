"""How time and memory grow with the horizon and with the number of output times."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, best_time
from calib.models.load import build_model, load_model
from calib.models.model import Model
from calib.models.simulation import simulate

TARGET = 12
#: slacp settles down and its steps lengthen; a seasonal model keeps the solver busy throughout.
SEASONAL = {
    "name": "seasonal SIS",
    "states": {"S": 0.9, "I": 0.1},
    "flows": {
        "infection": {"from": "S", "to": "I", "rate": "4*(1 + 0.3*cos(2*pi*t))*S*I"},
        "recovery": {"from": "I", "to": "S", "rate": "2*I"},
    },
}


def _cost(model: Model, horizon: int, points: int) -> tuple[float, int]:
    """Seconds and peak bytes for a batch. The compiled code allocates nothing of its own."""
    times, orders = np.linspace(0, horizon, points + 1)[1:], np.linspace(0.8, 0.95, 64)
    work = partial(simulate, model, times, order=orders, rtol=1e-4)
    seconds = best_time(work)
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak


def ten_times(out: Path) -> Iterator[Row]:
    """(horizon, points) before and after."""
    for model in (load_model("slacp"), build_model(SEASONAL, "seasonal")):
        for before, after in [
            ((55, 55), (550, 550)),
            ((55, 55), (55, 550)),
            ((55, 550), (55, 5500)),
        ]:
            seconds, memory = np.divide(_cost(model, *after), _cost(model, *before))
            yield {
                "model": model.name,
                "horizon": f"{before[0]} to {after[0]}",
                "points": f"{before[1]} to {after[1]}",
                "time ratio": seconds,
                "memory ratio": memory,
                "target": TARGET,
                "met": max(seconds, memory) <= TARGET,
            }
