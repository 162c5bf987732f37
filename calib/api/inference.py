"""The workflow's main steps as functions, which write no files. docs/api.md is their manual."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from threadpoolctl import threadpool_limits

from calib.config.schema import Config, Sampling, StudySettings, input_key
from calib.config.studies import CONFIG, Study, load_project
from calib.datasets.read import read_series
from calib.datasets.series import Series
from calib.errors import InputError
from calib.evidence.order_test import order_test as test_order
from calib.evidence.records import OrderTest
from calib.files.yaml import validate
from calib.findings import posterior as posterior_words
from calib.findings.progress import SamplingProgress
from calib.fitting.records import Fit
from calib.fitting.study import fit_study
from calib.forecasting.forecast import forecast as forecast_posterior
from calib.forecasting.records import Forecast
from calib.models.load import load_model
from calib.models.model import Model
from calib.problem.specification import Specification, specification_of
from calib.projection.control.question import question_of_study
from calib.projection.projector import projector_of
from calib.results.freshness import State
from calib.results.state import standings
from calib.results.stored import Stored, read_folder
from calib.sampling.posterior import sample_posterior
from calib.sampling.records import Posterior
from calib.stages.progress import showing

if TYPE_CHECKING:
    import pandas as pd

    Table: TypeAlias = Series | pd.DataFrame | pd.Series

#: A study's keys that no function here acts on, and what to do instead.
_WORKFLOW_ONLY = {
    "for_each": "Call calib.fit in a loop.",
    "sweeps": "Use calib.simulate with the fit's parameters, or a study in the config.",
    "backtest": "Put the study in the config, and run `calib run backtests`.",
    "bootstrap": "Put the study in the config, and run `calib run bootstraps`.",
    "sensitivity": "Put the study in the config, and run `calib run sensitivities`.",
    "order_table": "Call calib.fit with each order in `set`, or run `calib run order_tables`.",
    "bifurcation": "Use calib.bifurcation(fit, NAME, low, high).",
    "optional": "Remove it.",
    "dataset": "Remove it: the second argument is the data.",
}


@contextmanager
def _working(work: str, threads: int = 1) -> Iterator[Callable[[str], None]]:
    if not isinstance(threads, int) or threads < 1:
        raise InputError(work, f"threads={threads!r} is no number of threads", "Give 1 or more.")
    with threadpool_limits(1), showing(work) as status:
        yield status


def _seed(seed: int | None, default: int) -> int:
    return validate(Config, {"seed": default if seed is None else seed}, "calib").seed


def _expect(given: Any, kind: type, place: str, remedy: str) -> None:
    if not isinstance(given, kind):
        cause = f"it takes a {kind.__name__}, and was given a {type(given).__name__}"
        raise InputError(place, cause, remedy)


def _as_series(table: "Table") -> Series:
    return table if isinstance(table, Series) else read_series(table)


def _observed(name: str, entry: Any) -> dict[str, Any]:
    """What is observed, or a mapping with that and the series' own `noise` or `weight`."""
    whole = isinstance(entry, Mapping) and "observe" in entry
    return {**(entry if whole else {"observe": entry}), "dataset": name}


def _specification(
    model: Model, data: "Table | Mapping[str, Table]", keys: dict[str, Any]
) -> Specification:
    for key in keys.keys() & _WORKFLOW_ONLY.keys():
        raise InputError("calib.fit", f"`{key}` works only in the config", _WORKFLOW_ONLY[key])
    keys = {**keys, "model": model.name}
    if isinstance(data, Mapping):
        observe = keys.pop("observe", None)
        if not isinstance(observe, Mapping) or observe.keys() != data.keys():
            remedy = f"Give observe={{NAME: ...}} for each of {', '.join(map(str, data))}."
            raise InputError("calib.fit", "`observe` does not name every series", remedy)
        keys["series"] = {name: _observed(name, observe[name]) for name in data}
        series = {name: _as_series(table) for name, table in data.items()}
    else:
        keys["dataset"], series = "series", {"series": _as_series(data)}
    tables = keys.get("inputs", {})
    _expect(tables, Mapping, "calib.fit: inputs", "Write inputs={NAME: table}.")
    series |= {input_key(name): _as_series(table) for name, table in tables.items()}
    keys["inputs"] = {name: name for name in tables}
    settings = validate(StudySettings, keys, "calib.fit")
    specification = Specification(settings, lambda: (model, series), place="calib.fit")
    projector_of(specification.problem, settings)
    if settings.control:
        question_of_study(specification.problem, settings.control)
    return specification


def fit(
    model: Model | str | Path,
    series: "Table | Mapping[str, Table] | None" = None,
    *,
    seed: int | None = None,
    threads: int = 1,
    synthetic: bool = False,
    computed: bool = False,
    **settings: Any,
) -> Fit:
    """Fit `model` to `series` by least squares; `settings` are a study's keys in the config.

    `synthetic` and `computed` mark the series, as a dataset's keys do.
    With no series, `model` is the name of a study in the current folder's config.
    """
    if series is not None:
        model = model if isinstance(model, Model) else load_model(model)
        unmarked = _specification(model, series, settings)
        specification = replace(unmarked, synthetic=bool(synthetic), computed=bool(computed))
    elif isinstance(model, str) and not (settings or synthetic or computed):
        specification = specification_of(load_project().study(model))
    else:
        remedy = "Pass calib.read_series(...) too, or only the name of a study."
        raise InputError("calib.fit", "no series is given", remedy)
    with _working("calib.fit", threads):
        return fit_study(replace(specification, seed=_seed(seed, specification.seed)), threads)


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=3)


def sample(
    start: Fit | str, *, seed: int | None = None, threads: int = 1, **sampling: int | str
) -> Posterior:
    """Sample the posterior of a fit, or of a study by name, with the fit's `sampling` and seed.

    `sampling` changes entries of that key. Check `converged` and `fits` on the result; where either
    is False there is a warning too.
    """
    if isinstance(start, str):
        start = fit(start, seed=seed, threads=threads)
    _expect(start, Fit, "calib.sample", "Pass what calib.fit returned, or a study's name.")
    own = start.source
    budget = validate(Sampling, own.settings.sampling.model_dump() | sampling, "calib.sample")
    with _working("calib.sample", threads) as status:
        progress = SamplingProgress(start, budget.max_steps, status, _warn)
        posterior = sample_posterior(start, budget, _seed(seed, own.seed), threads, None, progress)
    if not posterior.converged:
        _warn(f"the chains have not converged. {posterior_words.advice(start, posterior.slowest)}")
    narrow = posterior_words.narrow_noise(posterior) if posterior.trusted else ()
    for text in (*posterior_words.misses(posterior), *narrow):
        _warn(text)
    return posterior


def forecast(
    posterior: Posterior,
    periods: int | None = None,
    *,
    scenarios: Mapping[str, Any] | None = None,
    outcomes: Mapping[str, Any] | None = None,
    target: Mapping[str, Any] | None = None,
    targets: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> Forecast:
    """Forecast `periods` past the data, and project the states, outcomes and scenarios.

    What is not given is as the fit's settings have it.
    """
    _expect(posterior, Posterior, "calib.forecast", "Pass what calib.sample returned.")
    own = posterior.fit.source
    given = {"forecast": periods, "scenarios": scenarios, "outcomes": outcomes}
    given |= {"target": target, "targets": targets}
    keys = own.settings.model_dump(by_alias=True, exclude_defaults=True)
    keys |= {key: value for key, value in given.items() if value is not None}
    settings = validate(StudySettings, keys, "calib.forecast")
    if not posterior.trusted:
        _warn(f"{posterior.no_result}, so this forecast is not a result")
    with _working("calib.forecast"):
        return forecast_posterior(posterior, settings, _seed(seed, own.seed))


def order_test(fit: Fit) -> OrderTest:
    """Is the order below 1? The likelihood-ratio test, then the contest with rivals at order 1."""
    _expect(fit, Fit, "calib.order_test", "Pass what calib.fit returned.")
    if not fit.source.problem.free_orders:
        remedy = "Fit with a fractional operator, and with 'order': [0.3, 1] in `free`."
        raise InputError("calib.order_test", "the order is not free", remedy)
    with _working("calib.order_test"):
        return test_order(fit)


def _study_of(folder: Path) -> Study | None:
    """The study whose results these are, if its project is there and still the same."""
    project = folder.absolute().parent.parent
    if folder.absolute().parent.name != "results" or not (project / CONFIG).is_file():
        return None
    try:
        study = load_project(project).study(folder.absolute().name)
        stale = [k for k, each in standings(folder, study).items() if each.state == State.STALE]
    except InputError as error:
        _warn(f"{folder} is opened without its study. {error}")
        return None
    if "fit" in stale:
        _warn(f"{folder} was made before its study's settings, model or data last changed")
        return None
    if stale:
        _warn(f"{folder}: left out, as the study has changed since: {', '.join(stale)}")
    return study


def load_results(folder: str | Path) -> Stored:
    """What the workflow stored in a study's folder, such as results/usa_slacp."""
    folder = Path(folder)
    if not (folder / "fit.json").is_file():
        remedy = "Give a study's folder, such as results/NAME, after `calib run`."
        raise InputError(str(folder), "there is no stored fit here", remedy)
    stored = read_folder(folder, _study_of(folder))
    for fault in stored.faults:
        _warn(fault)
    return stored
