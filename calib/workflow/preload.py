"""What the process that jobs are forked from loads once, so that no job has to.

The first job is usually a fit, which draws nothing. So it starts as soon as the numerical libraries
are there, and the rest is loaded while it runs.
"""

import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module

_PARENT, _SERVER = os.getppid(), os.getpid()


def _import(*names: str) -> None:
    for name in names:
        import_module(name)
        if os.getppid() != _PARENT:  # the run ended without a job, as --lint does
            os._exit(0)


def _for_fits() -> None:
    _import("numpy", "numba", "scipy.optimize", "scipy.stats", "pandas", "sympy", "lmfit")
    _import("calib.workflow.tasks")
    import_module("calib.solvers.cache").compiled_stepper()


def _for_the_rest() -> None:
    _import("xarray", "h5netcdf", "h5py", "matplotlib.backends.backend_pdf", "fontTools.subset")
    _import("calib.report.manuscript", "calib.report.page", "calib.report.sweeps")
    _import("calib.report.published.figures", "calib.report.published.page")
    sys.modules["arviz"] = None  # type: ignore[assignment]  # corner takes arrays without it
    _import("corner")
    del sys.modules["arviz"]
    # These fill caches, which each job would otherwise fill again.
    import_module("calib.problem.count_filter").compiled_filter()
    import_module("calib.datasets.cells.stamps").parse_stamp("cases")
    import_module("calib.models.load").load_model("sacr").tape()
    import_module("calib.figures.style").load_fonts()
    catalogue = import_module("calib.results.catalogue")
    for name in catalogue.DEFAULT_STAGES:
        catalogue.STAGES[name].kind.model_rebuild()


def _load(part: Callable[[], None]) -> None:
    gc.disable()  # the libraries make a million lasting objects
    # A job that needs what failed here meets the same error, and can tell the user.
    with suppress(Exception):
        part()
    gc.freeze()  # scanning them would copy their memory into every job
    gc.enable()


def _after_a_fork() -> None:
    if os.getpid() == _SERVER and _WAITING:
        _load(_WAITING.pop())


_WAITING = [_for_the_rest]
_load(_for_fits)
os.register_at_fork(after_in_parent=_after_a_fork)
