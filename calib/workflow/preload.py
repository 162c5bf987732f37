"""What the process that jobs are forked from loads once, so that no job has to."""

import gc
from importlib import import_module

from calib.report.figures.corner import corner_library
from calib.solvers.cache import compiled_stepper

_LATE_IMPORTS = (
    "calib.workflow.tasks", "calib.report.sweeps", "fontTools.subset", "h5netcdf", "h5py",
    "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf", "pandas", "xarray",
)  # fmt: skip

for _name in _LATE_IMPORTS:
    import_module(_name)
corner_library()
compiled_stepper()
gc.freeze()  # scanning these objects would copy their memory into every job
