"""calib against pycaputo at equal error."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.cases import calib_within, reference_case
from benchmarks.measure import Row, compared
from benchmarks.peer import peer_within

ERROR = 3e-5


def slacp(out: Path) -> Iterator[Row]:
    """The stiff model that is fitted to the USA series, in a batch and one call at a time."""
    for order in (0.95, 0.8):
        case = reference_case("slacp", "caputo", order)
        peer = peer_within(case, ERROR)
        yield compared(f"{case}, batch", calib_within(case, ERROR, batch=True), peer, 1000)
        yield compared(f"{case}, one call", calib_within(case, ERROR, batch=False), peer, 300)
