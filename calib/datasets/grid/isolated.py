"""Run a job of `parser_process`, and turn its failures into refusals."""

import os
import pickle
import subprocess
import sys
from typing import Any

from calib.datasets.grid import parser_process
from calib.datasets.limits import MAX_MEMORY, MAX_UNPACKED_BYTES
from calib.datasets.reading import Reading, quote


def parse(job: str, arguments: tuple[Any, ...], reading: Reading) -> Any:
    """What the function of that name in `parser_process` returns."""
    paths = os.pathsep.join(filter(None, sys.path))
    done = subprocess.run(
        [sys.executable, "-P", parser_process.__file__],
        input=pickle.dumps((job, arguments, MAX_MEMORY, MAX_UNPACKED_BYTES)),
        capture_output=True,
        # Each thread of NumPy's would take its share of the memory.
        env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"},
        check=False,
    )
    if done.returncode == 0:
        return pickle.loads(done.stdout)
    if done.returncode == parser_process.TOO_LARGE or b"memory allocation" in done.stderr:
        raise reading.error(
            "the file is too large once it is unpacked",
            "Save only the part that is needed, as CSV.",
        )
    if done.returncode == 1:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise reading.error(
            f"the library that reads this format did not start: {quote(last)}",
            "Install calib again, or save the table as CSV.",
        )
    raise reading.error(
        "the file is damaged, too large, locked by a password, or no spreadsheet",
        "Save the table as xlsx or CSV.",
    )
