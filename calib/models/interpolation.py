"""Curves in time that are given by their values at knots."""

from collections.abc import Sequence

import sympy

from calib.models.expressions import TIME, Larger


def piecewise_linear(times: Sequence[float], values: Sequence[sympy.Expr]) -> sympy.Expr:
    """The curve that is linear between ascending `times`, and level beyond them.

    `values` are numbers, or expressions of a model's parameters.
    """
    slopes = [
        (values[k + 1] - values[k]) / (times[k + 1] - times[k]) for k in range(len(times) - 1)
    ]
    bends = [after - before for before, after in zip([0, *slopes], [*slopes, 0], strict=True)]
    hinges = [bend * Larger(TIME - time, 0) for time, bend in zip(times, bends, strict=True)]
    return sympy.Add(values[0], *hinges)
