"""Least squares: fit.json and errors.csv."""

from typing import Any

from calib.config.studies import Study
from calib.inference.optimise.fit import Fit, fit_problem
from calib.inference.optimise.metrics import metrics_of, relative_errors
from calib.inference.problem.build import problem_of
from calib.models.simulation import negative_states
from calib.results.formats import write_csv
from calib.stages.describe import data_digest, quantities_of, r0_of, series_entry


def _warnings(fit: Fit) -> list[str]:
    problem, found = fit.problem, []
    for observation in problem.observations:
        found += [f"{observation.name}: {text}" for text in observation.series.warnings]
    if not fit.converged:
        found.append(f"The optimiser was still improving when {fit.stop}.")
    if fit.starts_at_optimum <= 1:
        found.append(
            "Only one start found this optimum, so a better one may exist: raise `starts`."
        )
    resting = [
        f"{name} ({side})"
        for name, side in fit.at_bounds.items()
        if name not in problem.free_orders or (side, problem.space[name].high) != ("upper", 1)
    ]
    if resting:
        found.append(f"The fit rests on the bounds of {', '.join(resting)}.")
    if len(problem.space) >= problem.size:
        found.append(f"{len(problem.space)} quantities are fitted to only {problem.size} values.")
    states = tuple(problem.dynamics.model.states)
    solved = problem.curves.solve(problem.row(fit.values), problem.rtol).values[..., : len(states)]
    if negative := negative_states(states, solved):
        found.append(f"{', '.join(negative)} goes negative in the fit; nothing is clipped.")
    return found


def _sentence(fit: Fit) -> str:
    metrics, orders = fit.metrics, fit.problem.dynamics.orders
    zeros = f" (zeros left out: {metrics.zeros})" if metrics.zeros else ""
    return (
        f"Least squares gives a mean relative error of {metrics.mean_relative_error:.3g}{zeros} "
        f"and an RMSE of {metrics.rmse:.4g} on {metrics.n} values, at order "
        f"{', '.join(f'{fit.values[name]:.3g}' for name in orders)}; "
        f"{fit.starts_at_optimum} of {fit.starts} starts found this optimum."
    )


def run(study: Study, threads: int) -> dict[str, Any]:
    """Fit the study."""
    fit = fit_problem(problem_of(study), study.settings.starts, study.seed, threads)
    problem, one = fit.problem, fit.order_one
    model, rows, series = problem.dynamics.model, [], []
    for observation, curve in zip(problem.observations, fit.fitted, strict=True):
        errors = relative_errors(observation.data, curve)
        name = {"series": observation.name} if observation.suffix else {}
        for time, observed, value, error in zip(
            observation.labels, observation.data, curve, errors, strict=True
        ):
            rows.append(
                {"time": time, "observed": observed, "fitted": value, "relative_error": error}
                | name
            )
        metrics = metrics_of(observation.data, curve)._asdict()
        series.append(series_entry(observation) | {"metrics": metrics})
    write_csv(study.folder / "errors.csv", rows)
    r0, no_r0 = r0_of(problem, fit.values)
    return {
        "model": model.name,
        "time_unit": model.time_unit,
        "raise_to_order": model.raise_to_order,
        "operator": problem.dynamics.operator.name,
        "initial": study.settings.initial,
        "residuals": problem.residual_kind,
        "parameters": fit.parameters,
        "order": fit.order,
        "metrics": fit.metrics._asdict(),
        "r0": float(r0),
        "r0_note": no_r0,
        "at_bounds": fit.at_bounds,
        "order_one": one
        and {"parameters": one.parameters, "order": one.order, "metrics": one.metrics._asdict()},
        "free": quantities_of(problem),
        "series": series,
        "data": data_digest(problem),
        "optimiser": {
            "stop": fit.stop,
            "converged": fit.converged,
            "starts": fit.starts,
            "starts_at_optimum": fit.starts_at_optimum,
            "optima": fit.optima,
            "rtol": problem.rtol,
            "mesh_error": fit.mesh_error,
        },
        "sentences": [_sentence(fit)],
        "warnings": _warnings(fit),
    }
