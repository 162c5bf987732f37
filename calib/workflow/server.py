"""The server that jobs are forked from. Run as a module, this starts it and then Snakemake.

Importing the libraries takes longer than most jobs do. So on Linux they are imported once, in the
server. Elsewhere each job starts afresh.
"""

import multiprocessing
import runpy
import sys
from importlib import import_module
from typing import Any

CONTEXT: Any = multiprocessing.get_context("forkserver" if sys.platform == "linux" else "spawn")


def prepare_server() -> None:
    """Say what it is to import, once a job needs it."""
    if sys.platform == "linux":
        # If a script started Snakemake, each child also runs that, as a module.
        script = [] if getattr(sys.modules["__main__"], "__spec__", None) else ["snakemake.cli"]
        CONTEXT.set_forkserver_preload(["calib.workflow.preload", *script])


def start_server() -> None:
    """Have it import the libraries now, on another core than the caller's."""
    if sys.platform == "linux":
        prepare_server()
        import_module("multiprocessing.forkserver").ensure_running()


if __name__ == "__main__":
    start_server()
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
