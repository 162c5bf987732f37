import numpy as np
import pytest

from calib.datasets.cumulative import looks_cumulative


@pytest.mark.parametrize(
    "values",
    [
        [0, 1, 3, 6, 11, 19, 31],
        [100, 130, 170, np.nan, 190, 240, 265],
        [0, 0, 1, 1, 1, 2, 2, 2, 2, 5, 5, 5],
        [*range(10, 200, 10), 185, 200, 210],  # with a correction
        [*range(5, 65, 5), *range(4, 52, 4)],  # for the year to date
    ],
)
def test_running_totals(values):
    assert looks_cumulative(values)


@pytest.mark.parametrize(
    "values",
    [
        [],
        [1, 2, 3],
        range(900, 1000, 10),
        [7] * 20,
        [3, 8, 26, 76, 225, 298, 258, 233],
        [*range(10, 200, 10), 20],
    ],
)
def test_counts(values):
    assert not looks_cumulative(values)


def test_outbreaks_are_told_from_their_totals():
    curve = 200 * np.exp(-(((np.arange(30) - 15) / 6) ** 2))
    outbreaks = np.random.default_rng(1).poisson(curve, (200, 30))
    assert not any(map(looks_cumulative, outbreaks))
    assert all(map(looks_cumulative, outbreaks.cumsum(axis=1)))
