"""`calib.fit` and `calib.sample`: the workflow's two main steps, writing no files."""

import warnings
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from calib.config.schema import Config, Sampling, StudySettings
from calib.config.studies import load_project
from calib.datasets.series import Series
from calib.errors import InputError
from calib.files.yaml import validate
from calib.inference.mcmc.posterior import Posterior, sample_posterior
from calib.inference.optimise.fit import Fit, fit_problem
from calib.inference.problem.build import build_problem, problem_of
from calib.models.load import load_model
from calib.models.model import Model


def _seed(seed: int | None, default: int) -> int:
    return validate(Config, {"seed": default if seed is None else seed}, "calib").seed


def fit(
    model: Model | str | Path,
    series: Series | None = None,
    *,
    seed: int | None = None,
    threads: int = 1,
    **settings: Any,
) -> Fit:
    """Fit `model` to `series` by least squares; `settings` are a study's keys in the config.

    With no series, `model` is the name of a study in the current folder's config.
    """
    if series is None:
        if settings or not isinstance(model, str):
            remedy = "Pass calib.read_series(...) too, or only the name of a study."
            raise InputError("calib.fit", "no series is given", remedy)
        study = load_project().study(model)
        problem, starts, own_seed = problem_of(study), study.settings.starts, study.seed
    else:
        model = model if isinstance(model, Model) else load_model(model)
        keys = {**settings, "model": model.name, "dataset": "series"}
        checked = validate(StudySettings, keys, "calib.fit")
        problem = build_problem(checked, model, {"series": series}, "calib.fit")
        starts, own_seed = checked.starts, 1
    with threadpool_limits(1):
        return fit_problem(problem, starts, _seed(seed, own_seed), threads)


def sample(
    start: Fit | str, *, seed: int | None = None, threads: int = 1, **sampling: int
) -> Posterior:
    """Sample the posterior of a fit, or of a study by name; `sampling` are that key's entries.

    Check `converged` on the result. An unconverged run also gives a warning.
    """
    own_seed = 1
    if isinstance(start, str):
        study = load_project().study(start)
        own_seed, sampling = study.seed, study.settings.sampling.model_dump() | sampling
        start = fit(start, seed=seed, threads=threads)
    budget = validate(Sampling, sampling, "calib.sample")
    with threadpool_limits(1):
        posterior = sample_posterior(start, budget, _seed(seed, own_seed), threads)
    if not posterior.converged:
        warnings.warn("the chains have not converged: raise max_steps", stacklevel=2)
    return posterior
