import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from calib.sampling.surrogate.bridge import BridgedMove

ACROSS = np.array([0.03, 0.06])


def bridge():
    """Its crossings vary along the line, so that a plain shift would crowd the points together."""
    return BridgedMove(
        None,
        ACROSS,
        lambda points: 8 * (1 - points.sum(axis=1)),
        lambda points: (1.5 * np.tanh(6 * (points.sum(axis=1) - 1)), 2 ** (2 * points[:, 0] - 0.5)),
    )


def crossed(coords, back):
    return bridge()._crossed(coords, back, np.random.RandomState(1))


@pytest.mark.parametrize("back", [False, True])
def test_a_crossing_can_be_undone(back):
    here = np.random.default_rng(1).standard_normal((2000, 2))
    there, forth = crossed(here, back)
    made = np.isfinite(forth)
    assert 0.3 < made.mean() < 0.9
    assert np.array_equal(there[~made], here[~made])
    again, home = crossed(there, not back)
    assert again[made] == pytest.approx(here[made], abs=1e-8)
    assert home[made] == pytest.approx(-forth[made], abs=1e-8)


def test_crossings_in_either_direction_leave_exact_draws_exact():
    random = np.random.RandomState(2)
    exact = stats.norm([0.3, -0.2], [0.5, 0.7])
    coords = exact.rvs((40_000, 2), random_state=random)
    first = coords.copy()
    for _ in range(10):
        halves = np.split(random.permutation(len(coords)), 2)
        for back, walkers in zip([False, True], halves, strict=True):
            there, log_hastings = bridge()._crossed(coords[walkers], back, random)
            gain = (exact.logpdf(there) - exact.logpdf(coords[walkers])).sum(axis=1)
            accepted = np.log(random.rand(len(there))) < gain + log_hastings
            coords[walkers[accepted]] = there[accepted]
    assert (coords != first).any(axis=1).mean() > 0.9
    assert stats.kstest(ndtr((coords - exact.mean()) / exact.std()), "uniform").pvalue.min() > 0.01
