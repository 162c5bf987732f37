"""The order's test by parametric bootstrap: bootstrap.json and bootstrap.csv."""

from dataclasses import replace
from typing import Any

import numpy as np

from calib.config.studies import Study
from calib.errors import InputError
from calib.inference.assess.order_test import OrderTest, bootstrap, verdict_of
from calib.inference.optimise.likelihood import Maximum
from calib.results.formats import read_json, write_csv
from calib.stages.stored import fitted
from calib.stages.words import probability


def run(study: Study, threads: int) -> dict[str, Any]:
    """Compare the observed statistic with those of series simulated at order 1."""
    evidence = read_json(study.folder / "evidence.json")
    order = evidence["order"]
    if not order or order["at_one"]["log_likelihood"] is None:
        cause = "the bootstrap needs a free order, and a fit at order 1"
        raise InputError(
            study.place, cause, "Add `order: [0.5, 1]` to `free`, or check the bounds."
        )
    problem = replace(fitted(study)[0], rtol=evidence["rtol"])
    test = OrderTest(problem, Maximum(**evidence["maximum"]), Maximum(**order["at_one"]))
    statistics = np.array(bootstrap(test, study.settings.bootstrap, study.seed, threads))
    write_csv(study.folder / "bootstrap.csv", ({"statistic": value} for value in statistics))
    # A series that could not be fitted counts against the claim of memory.
    p = (1 + np.sum(~(statistics < test.statistic))) / (1 + len(statistics))
    verdict = verdict_of(p, [each["low"] for each in order["profiles"].values()])
    return {
        "statistic": test.statistic,
        "statistics": statistics,
        "p_value": p,
        "verdict": verdict,
        "sentences": [
            f"Against {len(statistics)} series simulated at order 1, {probability(p)}: {verdict}."
        ],
    }
