import numpy as np
import pytest

from calib.fitting.tail import short_tail

DAYS = np.arange(50)
LATE = np.append(np.ones(45), [0.97, 0.93, 0.83, 0.72, 0.6])
GROWING, FLAT = 400 * np.exp(0.06 * DAYS), np.full(50, 1000.0)


def flagged(curve, expected=FLAT, spread=0.05):
    """How many of 40 noisy series have a short tail."""
    random = np.random.default_rng(1)
    series = random.poisson(curve * random.lognormal(0, spread, (40, len(curve)))).astype(float)
    return sum(short_tail(values, expected, "day") > 0 for values in series)


def test_late_reports_are_seen_while_cases_rise_and_while_they_fall():
    assert flagged(GROWING * LATE) == flagged(10 * GROWING[::-1] * LATE) == 40


def test_the_noisy_start_of_an_outbreak_does_not_hide_them():
    outbreak = 3 * np.exp(0.08 * np.arange(80))
    late = np.append(np.ones(75), [0.95, 0.88, 0.8, 0.68, 0.55])
    assert flagged(outbreak * late, np.full(80, 300.0), spread=0.07) >= 38


@pytest.mark.parametrize(
    ("curve", "spread"), [(GROWING, 0.05), (GROWING, 0.3), (3e4 * np.exp(-0.2 * DAYS), 0)]
)
def test_noise_and_a_decline_to_small_counts_are_not_late_reports(curve, spread):
    assert flagged(curve, spread=spread) <= 1


def test_a_fall_that_the_model_expects_is_not_one_either():
    assert flagged(GROWING * LATE, expected=GROWING * LATE) <= 1
