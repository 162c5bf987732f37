"""The solver's one entry point: many parameter sets of one tape."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from calib.solvers.operators import Operator
from calib.solvers.tape import Tape

MAX_STEPS = 1_000_000
#: Every knot of a curve ends a step, so each adds to the caller's limit.
STEPS_PER_KNOT = 20


class Solution(NamedTuple):
    """Trajectories side by side."""

    values: NDArray[np.float64]  #: (batch, times, states + accumulated rates); NaN if failed
    status: NDArray[np.float64]  #: (batch,) a `Status`
    reached: NDArray[np.float64]  #: (batch,) the time at which the solver stopped
    steps: NDArray[np.float64]  #: (batch,)


def solve(
    tape: Tape,
    operator: Operator,
    inputs: NDArray[np.float64],
    orders: int,
    times: NDArray[np.float64],
    rtol: float,
    *,
    continuous: bool = False,
    period: float = 1.0,
    max_steps: int = MAX_STEPS,
) -> Solution:
    """Solve from t = 0 and report at `times`, which are ascending and not negative.

    Each row of `inputs` holds the initial states, the parameters and last the `orders` orders (one,
    or one a state). `continuous` subtracts c·f(0, y0), which removes the jump at the start.
    Accumulated rates are kept accurate over any interval as long as `period`, down to the
    rounding of their running total.
    """
    # Reading and checking a study solves nothing, and so need not wait for the compiler.
    from calib.solvers.cache import compiled_stepper
    from calib.solvers.workspace import cells_needed

    program, starts, constants = tape.packed
    times = np.array(times, dtype=float)
    batch, width = inputs.shape
    if width != tape.states + tape.inputs or orders not in (1, tape.states) or not len(times):
        raise ValueError("the inputs do not fit the tape")  # compiled code checks no bounds
    rows = np.empty((batch, width + 3 * orders))
    rows[:, :width] = inputs
    for k, column in enumerate(operator.kernel(inputs[:, width - orders :])):
        rows[:, width + k * orders : width + (k + 1) * orders] = column
    sums = len(tape.outputs)
    space = np.empty(8 * cells_needed(tape) + 8)
    aligned = space[-space.__array_interface__["data"][0] % 64 // 8 :]
    values = np.empty((batch, len(times), sums))
    report = np.empty((batch, 3))
    max_steps += STEPS_PER_KNOT * tape.knots
    compiled_stepper()(
        program, starts, constants, tape.states, orders, rows, times, rtol, period, max_steps,
        continuous, aligned, values, report,
    )  # fmt: skip
    status = report[:, 0]
    if np.count_nonzero(status):  # on small arrays, several times as quick as any()
        values[status != 0] = np.nan
    return Solution(values, status, report[:, 1], report[:, 2])
