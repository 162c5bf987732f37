"""A few weighted draws that stand for all, so that an expected cost is cheap to minimise."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from calib.models.reproduction.system import chosen
from calib.problem.arrays import Floats
from calib.problem.limits import MAX_FAILED
from calib.projection.control.descent import Objective
from calib.projection.control.steering import Draws, Steering


@dataclass(frozen=True, eq=False)
class Sample:
    """The draws over which a cost is averaged."""

    draws: Draws
    weights: Floats
    idle: float  #: the expected cost with no control

    def costs(self, steering: Steering, points: Floats) -> Floats:
        """From flattened policies, (draws, points)."""
        return steering.costs(points.reshape(len(points), len(steering.controls), -1), self.draws)

    def objective(self, steering: Steering) -> Objective:
        """The weighted mean of the draws' costs."""
        return Objective(lambda points: self.weights @ self.costs(steering, points), self.idle)

    def matching(self, features: Floats) -> "Sample":
        """Fewer draws, weighted to have the same means of `features`, (draws, features).

        By Carathéodory's theorem one draw more than there are features is enough, and non-negative
        least squares finds such a set. A rare epidemic that decides a mean so keeps its due weight.
        """
        features = features[:, np.isnan(features).mean(axis=0) <= MAX_FAILED]
        solved = np.flatnonzero(~np.isnan(features).any(axis=1))
        centred = features[solved] - features[solved].mean(axis=0)
        scaled = centred / (centred.std(axis=0) + 1e-100)
        # Directions in which the draws hardly differ are the solver's noise.
        directions, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
        kept = directions[:, sizes > 1e-4 * np.sqrt(len(solved))].T * np.sqrt(len(solved))
        weights, _ = nnls(np.vstack([np.ones(len(solved)), kept]), np.eye(len(kept) + 1)[0])
        used = weights > 0
        return Sample(chosen(self.draws, solved[used]), weights[used] / weights.sum(), self.idle)
