"""Rolling-origin backtests: backtest.json and backtest.csv."""

from typing import Any

import numpy as np

from calib.config.studies import Study
from calib.inference.parallel import in_parallel
from calib.inference.predict.backtest import MODEL, backtest_from
from calib.inference.predict.origins import origins_of
from calib.inference.predict.scores import BASELINES
from calib.inference.problem.build import build_problem, model_of, series_of
from calib.results.formats import write_csv
from calib.stages.runner import say
from calib.stages.words import listed, number

_MEANS = ("wis", "relative_error", "within_50", "within_95")


def _mean(rows: list[dict[str, Any]], method: str, key: str) -> float:
    values = [row[key] for row in rows if row["method"] == method and not np.isnan(row[key])]
    return float(np.mean(values)) if values else np.nan


def _sentence(scores: dict[str, dict[str, float]], count: int) -> str:
    if not count:
        return "No backtest could be scored."
    winners = [name for name in BASELINES if scores[name]["wis"] < scores[MODEL]["wis"]]
    lead = "The model forecasts better than both baselines"
    if winners:
        verb = "baselines forecast" if len(winners) > 1 else "baseline forecasts"
        lead = f"The {listed(winners)} {verb} better than the model"
    each = ", ".join(f"{name} {number(score['wis'])}" for name, score in scores.items())
    return (
        f"{lead} (mean weighted interval score over {count} forecasts: {each}); the model's 95% "
        f"intervals held {scores[MODEL]['within_95']:.0%} of the outcomes."
    )


def run(study: Study, threads: int) -> dict[str, Any]:
    """Fit, sample and forecast from each origin."""
    settings, model, series = study.settings, model_of(study), series_of(study)
    problem = build_problem(settings, model, series, study.place)
    first = problem.observations[0]

    def one(origin: int) -> tuple[list[dict[str, Any]], str]:
        say(study, f"backtest from {first.series.labels[origin]}")
        return backtest_from(origin, settings, model, series, study.seed)

    outcomes = in_parallel(one, origins_of(problem, settings), threads)
    rows = [row for scored, _ in outcomes for row in scored]
    write_csv(study.folder / "backtest.csv", rows)
    scores = {
        method: {key: _mean(rows, method, key) for key in _MEANS} for method in (MODEL, *BASELINES)
    }
    return {
        "series": first.name,
        "horizon": settings.backtest.horizon,
        "scores": scores,
        "forecasts": rows,
        "sentences": [_sentence(scores, len(rows) // len(scores))],
        "warnings": [f"Not scored, for any method: {reason}" for _, reason in outcomes if reason],
    }
