"""Compile the stepper once for each processor and keep it on disk."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba
from filelock import FileLock
from platformdirs import user_cache_path

from calib.solvers.stepper import solve_rows

_SIGNATURE = (
    "void(i8[:, ::1], i8[::1], f8[::1], i8, i8, f8[:, ::1], f8[::1], f8, f8, i8, b1, f8[::1], "
    "f8[:, :, ::1], f8[:, ::1])"
)


def cache_folder() -> Path:
    """A folder of its own for this source, compiler and processor.

    Numba watches only the entry point's file, and its index is not safe when nodes with different
    processors write to it at once.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    processor = (
        numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
        numba.config.CPU_FEATURES or llvmlite.binding.get_host_cpu_features().flatten(),
    )
    digest.update(repr((numba.__version__, processor)).encode())
    root = os.environ.get("CALIB_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    return Path(root or user_cache_path("calib")) / digest.hexdigest()[:16]


def _compile(keep: bool) -> Callable[..., None]:
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "cache": keep}
    return numba.njit(_SIGNATURE, **options)(solve_rows)  # type: ignore[call-overload]


@cache
def compiled_stepper() -> Callable[..., None]:
    """`stepper.solve_rows` as machine code. Parallel jobs wait for the first one to compile it."""
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return _compile(keep=False)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        with FileLock(folder / "lock"):
            return _compile(keep=True)
    finally:
        numba.config.CACHE_DIR = previous
