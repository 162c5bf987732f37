"""Small seeded results, pinned to the revisions that gave them.

If this fails, a change of the code has changed a stage's numbers. Raise that stage's `revision` in
calib/results/catalogue.py, so that users' stored results are remade, and enter the new values here.
Other processors round differently and so give other draws: hence the wider limits after the fit.
"""

import pytest

from calib.config.studies import load_project
from calib.results.catalogue import DEFAULT_STAGES, STAGES
from calib.results.stored import stored_results

#: stage -> (revision, relative tolerance, values)
PINNED = {
    "fit": (6, 1e-4, [0.743575, 0.524637, 10.2862]),
    "sample": (6, 0.05, [0.665389, 0.782175, 0.893657, 3.42834]),
    "evidence": (4, 2e-3, [178.039, -93.6725, -99.958, -96.2661, -96.2018, -97.8109, -96.8189]),
    "forecast": (3, 0.05, [174.0, 315.0, 1.17342]),
}


def values_of(stored):
    order, contest = stored.posterior.marginals["order"], stored.order_test.contest
    ahead = stored.forecast.series[0]
    return {
        "fit": [stored.fit.order, stored.fit.parameters["beta"], stored.fit.metrics.rmse],
        "sample": [order.q025, order.median, order.q975, stored.posterior.r0.median],
        "evidence": [stored.evidence.aicc, *(candidate.log_evidence for candidate in contest)],
        "forecast": [
            ahead.new.q025[-1],
            ahead.new.q975[-1],
            stored.forecast.reproduction.rt.median[-1],
        ],
    }


@pytest.mark.parametrize("stage", DEFAULT_STAGES)
def test_numbers_change_only_with_the_revision(finished, stage):
    revision, tolerance, values = PINNED[stage]
    found = values_of(stored_results(load_project().study("toy")))[stage]
    assert STAGES[stage].revision == revision
    assert found == pytest.approx(values, rel=tolerance)
