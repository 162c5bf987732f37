"""Forward simulation: forecast.json, forecast.csv and, with scenarios, scenarios.csv."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calib.config.studies import Study
from calib.inference.arrays import Floats
from calib.inference.parallel import generator
from calib.inference.predict.forecast import bands, curves_over, forecast, some_rows
from calib.inference.predict.scenarios import reductions, scenario_curves, scenario_timeline
from calib.inference.problem.observation import Observation, Timeline
from calib.inference.problem.problem import Problem
from calib.inference.summaries import summarise
from calib.results.formats import write_csv
from calib.stages.stored import fitted, marks, sampled, values_in
from calib.stages.words import chance, interval, number

NO_CHANGE = "no change"


def _table(
    observation: Observation,
    timeline: Timeline,
    columns: Mapping[str, Any],
    same: Mapping[str, Any],
) -> list[dict[str, Any]]:
    positions = observation.clock.position(timeline.moments)
    return [
        {
            "time": label,
            **{key: values[k] for key, values in columns.items()},
            "position": positions[k],
            **same,
        }
        for k, label in enumerate(timeline.labels)
    ]


def _scenarios(
    study: Study, problem: Problem, rows: Floats, same: dict[str, Any]
) -> list[dict[str, Any]]:
    settings, path = study.settings, study.folder / "scenarios.csv"
    if not settings.scenarios and not settings.target:
        path.unlink(missing_ok=True)
        return []
    timeline, target = scenario_timeline(problem, settings), settings.target
    unchanged = scenario_curves(problem, None, timeline, rows)
    table, entries = [], []
    for name, scenario in {NO_CHANGE: None, **settings.scenarios}.items():
        curves = scenario_curves(problem, scenario, timeline, rows) if scenario else unchanged
        table += _table(
            problem.observations[0], timeline, bands(curves), {"scenario": name, **same}
        )
        entry: dict[str, Any] = {"name": name, "until": timeline.labels[-1]}
        sentence = "With no change"
        if scenario:
            averted = (unchanged - curves).sum(axis=1)
            entry |= {
                "about": scenario.about,
                "from": scenario.start,
                "change": {
                    key: each.model_dump(exclude_none=True) for key, each in scenario.change.items()
                },
                "averted": summarise(averted[np.isfinite(averted)]),
            }
            sentence = (
                f"Scenario {name} averts {interval(entry['averted'])} of the series' cases "
                f"from {scenario.start} to {timeline.labels[-1]}{', and' if target else ''}"
            )
        if target:
            fall = reductions(problem, target, timeline, curves)
            fall = fall[np.isfinite(fall)]
            entry |= {
                "reduction": summarise(fall),
                "probability": (fall >= target.reduction).mean(),
            }
            sentence += (
                f" the curve falls {target.reduction:.0%} below {target.below} by {target.by} "
                f"with probability {chance(entry['probability'])}"
            )
        entries.append(entry | {"sentence": sentence + "." if scenario or target else ""})
    write_csv(path, table)
    return entries


def run(study: Study, threads: int) -> dict[str, Any]:
    """Forecast from the fit and from the posterior."""
    whole, fit = fitted(study)
    problem, rows, posterior = sampled(study, whole)
    random = generator(study.seed, "forecast")
    rows = some_rows(rows, random)
    forecasts = forecast(problem, rows, study.settings.forecast, random)
    best = curves_over(whole, [each.timeline for each in forecasts], whole.row(values_in(fit)))
    table, sentences, warnings = [], [], []
    for observation, each, curve in zip(problem.observations, forecasts, best, strict=True):
        timeline = each.timeline
        columns = {"observed": timeline.observed, "used": timeline.used, "fitted": curve[0]}
        columns |= bands(each.curves, "curve_") | bands(each.observations, "new_")
        table += _table(
            observation, timeline, columns, {"series": observation.name, **marks(posterior)}
        )
        if not timeline.used[-1]:
            low, median, high = (
                number(table[-1][f"new_{key}"]) for key in ("q025", "median", "q975")
            )
            sentences.append(
                f"The forecast of {observation.name} for {timeline.labels[-1]} is {median} "
                f"(95% interval {low} to {high})."
            )
        if each.failed:
            warnings.append(
                f"{each.failed} of {len(rows)} draws fail and are left out of the bands."
            )
        if np.isnan(curve).any():
            warnings.append("The least-squares fit cannot be solved to the end of the forecast.")
    write_csv(study.folder / "forecast.csv", table)
    scenarios = _scenarios(study, problem, rows, marks(posterior))
    sentences += [entry["sentence"] for entry in scenarios if entry["sentence"]]
    target = study.settings.target
    return {
        "converged": posterior["converged"],
        "held": posterior["held"],
        "draws": len(rows),
        "periods": study.settings.forecast,
        "target": target and target.model_dump(),
        "scenarios": scenarios,
        "sentences": [s if posterior["converged"] else f"Not converged: {s}" for s in sentences],
        "warnings": warnings,
    }
