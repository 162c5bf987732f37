"""The validation's independent check must itself be right."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

from validation.importance import completed
from validation.toy import series_at, toy_problem


def test_importance_sampling_gives_the_mass_and_moments_of_a_grid():
    free = {"beta": [0.2, 1.5], "gamma": [0.02, 1]}
    series = series_at(range(9), [9, 14, 25, 30, 51, 66, 98, 141, 177])  # synthetic
    problem = toy_problem(series, operator="integer", noise="poisson", free=free)
    middles = (np.arange(200) + 0.5) / 200
    grid = np.stack(np.meshgrid(middles, middles), axis=-1).reshape(-1, 2)
    mass = softmax(problem.log_posterior(grid))
    random, known = np.random.default_rng(1), np.tile(grid[mass.argmax()], (2000, 1))
    points, logs = completed(problem, known, random.random((2000, 2)), np.array([0]), random)
    assert logsumexp(logs, b=1 / 2000) == pytest.approx(
        logsumexp(problem.log_posterior(grid), b=1 / 200**2), abs=0.1
    )
    weights, mean = softmax(logs), mass @ grid
    spread = np.sqrt(mass @ np.square(grid - mean))
    assert (weights @ points - mean) / spread == pytest.approx([0, 0], abs=0.1)
    assert np.sqrt(weights @ np.square(points - mean)) == pytest.approx(spread, rel=0.1)
