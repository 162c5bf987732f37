"""How many digits a table of fitted values needs, if it is to give the errors stated beside it."""

from collections.abc import Collection, Mapping

import numpy as np

from calib.fitting.metrics import quoted_metrics
from calib.problem.limits import FIXED_DIGITS, REPRODUCED
from calib.problem.problem import Problem

#: The last gives any double exactly.
TRIED = (4, 5, 6, 7, 8, 10, 13, 17)


def digits_needed(problem: Problem, values: Mapping[str, float], fitted: Collection[str]) -> int:
    """The fewest significant digits of the `fitted` values that keep both errors.

    Intervals are no guide: on a ridge, a value known to no digit may need six.
    """

    def printed(digits: int) -> dict[str, float]:
        sizes = {name: digits if name in fitted else max(digits, FIXED_DIGITS) for name in values}
        return {name: float(f"{value:.{sizes[name]}g}") for name, value in values.items()}

    rows = np.vstack([problem.row(printed(digits)) for digits in TRIED])
    found = [
        quoted_metrics(problem, each)
        for each in zip(*problem.curves(rows, problem.rtol), strict=True)
    ]
    errors = np.array([(each.rmse, each.mean_relative_error) for each in found])
    kept = np.isclose(errors, errors[-1], rtol=REPRODUCED, atol=0, equal_nan=True).all(axis=1)
    return TRIED[int(np.argmax(kept))]
