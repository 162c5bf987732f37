"""What a new process pays before its first solve, with and without the compiled solver on disk."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row

_JOB = """
import time
from calib.models.simulation import simulate
simulate("abci", [1])
print(time.process_time())
"""


def first_solve(out: Path) -> Iterator[Row]:
    """Processor seconds, imports included."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"CALIB_CACHE": folder, "OPENBLAS_NUM_THREADS": "1"}
        for cache in ("empty", "filled"):
            seconds = subprocess.check_output([sys.executable, "-c", _JOB], env=environment)
            yield {"cache": cache, "seconds": float(seconds)}
