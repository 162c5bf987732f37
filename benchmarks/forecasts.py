"""calib's backtests beside damped-trend exponential smoothing, a strong statistical forecaster.

`python -m benchmarks.forecasts PROJECT` scores a project of your own, after `calib run backtests`.
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

from benchmarks.measure import Row
from calib.config.studies import load_project
from calib.inference.arrays import Floats
from calib.inference.predict.records import MODEL, Backtest
from calib.inference.predict.scores import LEVELS, weighted_interval_score
from calib.stages.stored import stored_results
from calib.template import TEMPLATE

SEASONS = {"day": 7, "month": 12, "quarter": 4}
SHIPPED = {"usa": "usa_acute.csv", "china": "china_reported_rate.csv"}


def smoothing_quantiles(values: Floats, season: int | None, ahead: int) -> Floats:
    """LEVELS for each period ahead, from the logarithms. Missing values are interpolated."""
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    shift = 0 if np.nanmin(values) > 0 else 1
    logs = pd.Series(np.log(values + shift)).interpolate()
    seasonal = {"seasonal": "add", "seasonal_periods": season} if season else {}
    with warnings.catch_warnings(action="ignore"):
        model = ETSModel(logs, trend="add", damped_trend=True, **seasonal).fit(disp=False)
        made = model.get_prediction(len(logs), len(logs) + ahead - 1)
    centre, spread = np.asarray(made.predicted_mean), np.sqrt(np.asarray(made.var_pred_mean))
    return np.maximum(np.exp(centre[:, None] + spread[:, None] * norm.ppf(LEVELS)) - shift, 0)


def _smoothing_score(backtest: Backtest) -> float:
    """On the same forecasts as the model."""
    observation = backtest.specification.problem.observations[0]
    timeline, scores = observation.timeline(0), []
    values = np.where(timeline.observed >= 0, timeline.observed, np.nan)
    season = SEASONS.get(observation.series.period)
    for scored in (each for each in backtest.forecasts if each.method == MODEL):
        known = values[: timeline.labels.index(scored.origin) + 1]
        quantiles = smoothing_quantiles(known, season, scored.ahead)[-1]
        scores.append(weighted_interval_score(scored.observed, quantiles))
    return float(np.mean(scores))


def skills(project: Path) -> Iterator[Row]:
    """Each method's mean score over that of repeating the last value; under 1 is better."""
    ours, theirs, within = [], [], []
    for name, study in load_project(project).studies.items():
        backtest = stored_results(study, arrays=False).backtest
        if backtest and backtest.forecasts:
            model, last = backtest.scores[MODEL], backtest.scores["last value"].wis
            ours.append(model.wis / last)
            theirs.append(_smoothing_score(backtest) / last)
            within.append(model.within_95)
            yield {
                "study": name,
                "calib": ours[-1],
                "smoothing": theirs[-1],
                "within_95": within[-1],
            }
    calib, smoothing = np.exp(np.log([ours, theirs]).mean(axis=1))
    yield {"study": "all", "calib": calib, "smoothing": smoothing, "within_95": np.mean(within)}


def shipped_series(out: Path) -> Iterator[Row]:
    """The real series that come with calib, each as `calib add` sets it up."""
    with tempfile.TemporaryDirectory() as folder:
        added = [
            ("add", TEMPLATE / "data" / file, "--name", name) for name, file in SHIPPED.items()
        ]
        for words in [("init", "--empty", "."), *added, ("run", "backtests")]:
            command = [sys.executable, "-m", "calib", *words]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
        yield from skills(Path(folder))


if __name__ == "__main__":
    print(pd.DataFrame(skills(Path(sys.argv[1]))).to_string(index=False, float_format="%.2f"))
