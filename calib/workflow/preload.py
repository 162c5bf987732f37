"""What the process that jobs are forked from loads once, so that no job has to."""

import gc
import os
from importlib import import_module

_MODULES = (
    "numpy", "numba", "scipy.stats", "pandas", "sympy", "xarray", "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf", "fontTools.subset", "h5netcdf", "h5py",
    "calib.workflow.tasks", "calib.report.sweeps",
)  # fmt: skip


def _load() -> None:
    parent = os.getppid()
    for name in _MODULES:
        import_module(name)
        if os.getppid() != parent:  # the run ended without a job, as --lint does
            os._exit(0)
    import_module("calib.solvers.cache").compiled_stepper()
    gc.freeze()  # scanning these objects would copy their memory into every job


_load()
