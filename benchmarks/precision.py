"""The work-precision diagram: time against error for slacp."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.cases import Case, calib_at, reference_case
from benchmarks.measure import Result, Row
from benchmarks.peer import Setting, peer_at

#: The reference itself is good to 2e-8, so tighter tolerances would show its error.
TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)


def _curves(case: Case) -> dict[str, list[Result]]:
    def peer(steps: int) -> Result:
        settings = [Setting("Trapezoidal (hybr)", steps, grading) for grading in (2.0, 2.5, 3.0)]
        return min((peer_at(case, s, repeats=1) for s in settings), key=lambda r: r.error)

    return {
        "pycaputo, Trapezoidal": [peer(steps) for steps in (100, 200, 400, 800, 1600)],
        "calib, one call": [calib_at(case, rtol, batch=False) for rtol in TOLERANCES],
        "calib, in a batch": [calib_at(case, rtol, batch=True) for rtol in TOLERANCES],
    }


def work_precision(out: Path) -> Iterator[Row]:
    """Draws work_precision.png and yields its points."""
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, order in zip(panels, (0.95, 0.8), strict=True):
        curves = _curves(reference_case("slacp", "caputo", order))
        for (solver, results), marker in zip(curves.items(), "s^o", strict=True):
            errors, seconds = [r.error for r in results], [r.seconds for r in results]
            axes.loglog(errors, seconds, marker=marker, label=solver)
            for r in results:
                measured = {"setting": r.setting, "error": r.error, "seconds": r.seconds}
                yield {"order": order, "solver": solver, **measured}
        axes.set(title=f"slacp, Caputo {order}", xlabel="error, relative to each state's peak")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("seconds a trajectory")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(out / "work_precision.png", dpi=100)
