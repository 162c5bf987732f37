"""What the data determine: locally from the sensitivity matrix, and against the prior."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, svdvals

from calib.inference.arrays import Floats
from calib.inference.optimise.descent import jacobian
from calib.inference.problem.priors import Space
from calib.inference.problem.problem import Problem

#: A direction is free if the data allow more spread along it than a flat prior has.
FLAT_SD = 12**-0.5
#: The posterior's spread as a share of the prior's, below which each verdict holds.
NARROWING = {"determined": 1 / 3, "partly determined": 3 / 4, "not determined": np.inf}


class FreeCombination(NamedTuple):
    """A quantity that can change unnoticed if its partners change with it."""

    name: str
    partners: dict[str, float]  #: their change for one of its, each in units of its bounds' range


def free_combinations(
    problem: Problem, values: Mapping[str, float]
) -> tuple[Floats, list[FreeCombination]]:
    """The singular values of the sensitivity matrix at `values`, and the directions left free.

    The matrix holds the standard residuals' derivatives along the unit cube. Pivoted QR picks the
    quantities that span what the data see; each of the others is written in terms of them, which
    reads better than a singular vector.
    """
    curve = problem.holding({name: values[name] for name in problem.noise_names})
    names = curve.space.names
    matrix = jacobian(curve.standard_residuals, curve.space.point(dict(values)), step=1e-6)
    singular = svdvals(matrix)
    rank = int((singular > 1 / FLAT_SD).sum())
    pivots = qr(matrix, mode="r", pivoting=True)[1]
    spanning, combinations = pivots[:rank], []
    for k in sorted(pivots[rank:]):
        shares = -np.linalg.lstsq(matrix[:, spanning], matrix[:, k])[0]
        partners = {
            names[j]: float(s) for j, s in zip(spanning, shares, strict=True) if abs(s) > 0.05
        }
        combinations.append(FreeCombination(names[k], partners))
    return singular, combinations


def narrowing(space: Space, points: Floats) -> dict[str, float]:
    """Each quantity's posterior spread as a share of its prior's, on the prior's own scale."""
    evenly = np.tile((np.arange(1000)[:, None] + 0.5) / 1000, len(space))
    ratios = points.std(axis=0) / space.from_uniform(evenly).std(axis=0)
    return dict(zip(space.names, ratios.tolist(), strict=True))


def narrowing_verdict(ratio: float) -> str:
    """That share in words."""
    return next(verdict for verdict, limit in NARROWING.items() if ratio < limit)
