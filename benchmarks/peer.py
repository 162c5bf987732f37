"""pycaputo's Caputo methods, on meshes that land on each output time, and its best."""

import time
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pycaputo.controller import GivenStepController
from pycaputo.derivatives import CaputoDerivative
from pycaputo.fode import caputo
from pycaputo.stepping import evolve

from benchmarks.cases import Array, Case
from benchmarks.equations import System, system_of
from benchmarks.measure import Result, best_time

#: A method that needs longer than this for one trajectory counts as not reaching the error.
MAX_SECONDS = 5.0
GRADINGS = (3.0, 2.5, 2.0, 4.0, 1.5, 1.0)


@dataclass(frozen=True)
class _Hybrid(caputo.Trapezoidal):
    """With Powell's hybrid root finder, which can be faster than pycaputo's default."""

    def _get_kwargs(self, *, scalar: bool = True) -> dict[str, object]:
        return {"method": "hybr"}


#: The first-order Caputo methods are left out: they need far more steps at the errors compared.
METHODS: dict[str, Any] = {
    "Trapezoidal": caputo.Trapezoidal,
    "Trapezoidal (hybr)": _Hybrid,
    "ExplicitTrapezoidal": caputo.ExplicitTrapezoidal,
    "PECE": partial(caputo.PECE, corrector_iterations=1),
    "PECE (2 corrections)": partial(caputo.PECE, corrector_iterations=2),
    "ModifiedPECE": partial(caputo.ModifiedPECE, corrector_iterations=1),
}


class Setting(NamedTuple):
    """A method and its mesh, whose k-th point is near end·(k/steps)^grading."""

    method: str
    steps: int
    grading: float = 1.0

    def __str__(self) -> str:
        return f"{self.method}, {self.steps} steps, grading {self.grading:g}"


def _graded(times: Array, setting: Setting) -> tuple[GivenStepController, NDArray[np.intp]]:
    """The controller, and the step on which each output falls."""
    marks = (np.append(0, times) / times[-1]) ** (1 / setting.grading)
    ends = np.append(0, np.cumsum(np.ceil(np.diff(marks) * setting.steps))).astype(int)
    mesh = times[-1] * np.interp(np.arange(ends[-1] + 1), ends, marks) ** setting.grading
    return GivenStepController(0.0, None, int(ends[-1]), np.diff(mesh)), ends[1:]


def solve_system(system: System, order: float, times: Array, setting: Setting) -> Array:
    """The states at `times`, (times, states); NaN if the method breaks down."""
    control, ends = _graded(times, setting)
    # pycaputo takes order 1 to need a second initial value.
    derivative = CaputoDerivative(min(order, 1 - 1e-12))
    implicit = {"source_jac": system.jacobian} if setting.method.startswith("Trap") else {}
    method = METHODS[setting.method](
        ds=(derivative,) * len(system.start),
        control=control,
        source=system.rates,
        y0=(system.start,),
        **implicit,
    )
    try:
        with np.errstate(all="ignore"):
            events: Any = evolve(method, dtinit=control.dtinit)
            return np.array([event.y for event in events])[ends]
    except ArithmeticError:
        return np.full((len(times), len(system.start)), np.nan)


def peer_at(case: Case, setting: Setting, repeats: int = 0, system: System | None = None) -> Result:
    """pycaputo's error and time at one setting; `repeats` further runs steady the time.

    A model that is not built in brings its own `system`.
    """
    system = system or system_of(case.model.name, case.order)
    work = partial(solve_system, system, case.order, case.times, setting)
    start = time.process_time()
    values = work()
    seconds = time.process_time() - start
    if repeats:
        seconds = min(seconds, best_time(work, repeats))
    return Result(str(setting), case.error(values), seconds, partial(best_time, work, 2))


def _fewest_steps(case: Case, setting: Setting, target: float, budget: float) -> Setting | None:
    """By doubling, then bisection to 3%; None if the error is not met in `budget` seconds."""
    while (result := peer_at(case, setting)).error > target:
        if result.seconds > budget:
            return None
        setting = setting._replace(steps=2 * setting.steps)
    low = setting.steps // 2
    while setting.steps - low > max(1, 0.03 * low):
        trial = setting._replace(steps=(low + setting.steps) // 2)
        if peer_at(case, trial).error <= target:
            setting = trial
        else:
            low = trial.steps
    return setting


def peer_within(case: Case, target: float) -> Result | None:
    """The fastest of pycaputo's methods and gradings that meets `target`, if any does."""
    best = None
    for method in METHODS:
        for grading in GRADINGS:
            budget = best.seconds if best else MAX_SECONDS / 2
            if setting := _fewest_steps(case, Setting(method, 16, grading), target, budget):
                result = peer_at(case, setting, repeats=3)
                best = result if best is None or result.seconds < best.seconds else best
    return best
