"""From a study's settings, its model and its series to a checked problem."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sympy

from calib.config.schema import Observe, StudySettings
from calib.config.studies import Study
from calib.datasets.periods import parse_span, week_system
from calib.datasets.read import read_with
from calib.datasets.series import Series
from calib.datasets.settle import for_model
from calib.errors import InputError, suggest
from calib.inference.problem.changes import factors_from, with_factors
from calib.inference.problem.clock import Clock
from calib.inference.problem.curves import Dynamics
from calib.inference.problem.noise import NOISES
from calib.inference.problem.observation import Observation
from calib.inference.problem.problem import Problem
from calib.inference.problem.quantities import resolve_quantities, roles_of
from calib.models.expressions import parse
from calib.models.load import load_model, model_path
from calib.models.model import Model
from calib.solvers.operators import OPERATORS

MIN_POINTS = 3


def _clock(settings: StudySettings, model: Model, series: list[Series], place: str) -> Clock:
    first = series[0]
    if len({each.period == "number" for each in series}) > 1:
        cause = "one series has dates and another has plain numbers"
        raise InputError(f"{place}.series", cause, "Give all of them the same kind of time.")
    if len({each.time_unit or model.time_unit for each in series}) > 1:
        cause = "the series count their times in different units"
        raise InputError(f"{place}.series", cause, "Write all of them in one `time_unit`.")
    origin = min(float(each.starts[each.used][0]) for each in series)
    if settings.origin is not None:
        try:
            given = parse_span(settings.origin, first.period, week_system(first)).start
        except InputError as error:
            raise InputError(f"{place}.origin", error.cause, error.remedy) from None
        if given > origin:
            remedy = "Make it earlier, or give the dataset a later `start`."
            raise InputError(f"{place}.origin", "it lies after the first fitted point", remedy)
        origin = given
    return Clock(origin, first.period, model.time_unit, first.time_unit)


def _expression(observe: Observe, dynamics: Dynamics, place: str) -> sympy.Expr | None:
    model = dynamics.model
    for flow in observe.flow:
        if flow not in model.flows:
            remedy = suggest(flow, model.flows) if model.flows else "Write the model with `flows`."
            raise InputError(place, f"model {model.name} has no flow '{flow}'", remedy)
    if observe.expression is None:
        return None
    if observe.expression in model.flows and observe.expression not in model.names:
        remedy = f"Write {{flow: {observe.expression}}}."
        raise InputError(place, f"'{observe.expression}' is a flow", remedy)
    expression = parse(observe.expression, model.names, place)
    states = [state for state in model.states if sympy.Symbol(state) in expression.free_symbols]
    if not states:
        raise InputError(place, "no state is observed", f"Use one of {', '.join(model.states)}.")
    return model.at_order(expression, states[0] if dynamics.per_state else None)


def _check_data(observation: Observation, settings: StudySettings, place: str) -> None:
    data = observation.data
    if not data.any():
        raise InputError(place, "every fitted value is 0", "Check the dataset's `value` column.")
    unsuited, needed = observation.noise.unsuited(data)
    counts = "Use negative-binomial for counts, and normal for anything else."
    checks = [(unsuited, f"{observation.noise.title} noise needs {needed}", counts)]
    if settings.residuals != "absolute":
        bad = data <= 0 if settings.residuals == "log" else data == 0
        need = f"{settings.residuals} residuals need values above zero"
        checks.append((bad, need, "Use `residuals: absolute`."))
    for wrong, need, remedy in checks:
        if wrong.any():
            k = int(np.argmax(wrong))
            cause = f"{need}, but '{observation.name}' has {data[k]:g} at {observation.labels[k]}"
            raise InputError(place, cause, remedy)


def _leaving_out(series: Series, settings: StudySettings, place: str) -> Series:
    """The series without the periods of `leave_out`."""
    out = np.zeros(len(series.values), dtype=bool)
    for date in settings.leave_out:
        try:
            start, end, *_ = parse_span(date, series.period, week_system(series))
        except InputError as error:
            raise InputError(f"{place}.leave_out", error.cause, error.remedy) from None
        out |= (series.ends > start) & ((series.starts < end) | (series.starts <= start))
    return replace(series, used=series.used & ~out, excluded=series.excluded | out)


def build_problem(
    settings: StudySettings, model: Model, series: Mapping[str, Series], place: str = "study"
) -> Problem:
    """The problem of `settings`; `series` has an entry for each of `settings.observed`."""
    if settings.raise_to_order not in (None, model.raise_to_order):
        model = replace(model, raise_to_order=bool(settings.raise_to_order))
    dynamics = Dynamics(
        model,
        OPERATORS[settings.operator],
        per_state=settings.orders == "per-state",
        continuous=settings.initial == "continuous",
        nonnegative=settings.nonnegative,
    )
    series = {name: _leaving_out(each, settings, place) for name, each in series.items()}
    for name, each in series.items():
        if each.used.sum() < MIN_POINTS:
            cause = f"'{name}' has {each.used.sum()} points to fit, and {MIN_POINTS} are needed"
            raise InputError(place, cause, "Add data, or loosen `exclude`, `start` and `end`.")
    clock = _clock(settings, model, list(series.values()), place)
    observations = []
    for name, observed in settings.observed.items():
        at = f"{place}.series.{name}" if settings.series else place
        kind = observed.noise or settings.noise, observed.correlation or settings.correlation
        if kind not in NOISES:
            remedy = "Use normal or lognormal noise, or `correlation: independent`."
            raise InputError(at, f"{kind[0]} noise cannot be correlated", remedy)
        suffix = f"({name})" if settings.series else ""
        reporting = "reporting" + suffix
        asked = reporting in settings.free or reporting in settings.fixed
        observation = Observation(
            name,
            for_model(series[name], model.time_unit),
            clock,
            NOISES[kind],
            _expression(observed.observe, dynamics, f"{at}.observe"),
            observed.observe.flow,
            suffix,
            reporting if (asked or suffix) and reporting not in model.defaults else None,
        )
        _check_data(observation, settings, at)
        observations.append(observation)
    values, space = resolve_quantities(settings, dynamics, observations, place)
    roles = roles_of(dynamics, observations)
    problem = Problem(
        dynamics, tuple(observations), values, space, settings.residuals, place=place, roles=roles
    )
    if settings.changes == "auto":  # the fit chooses them
        return problem
    return with_factors(problem, factors_from(settings.changes, problem))


def model_of(study: Study) -> Model:
    """A study's model."""
    try:
        path = model_path(study.settings.model, study.project)
    except InputError as error:
        cause = f"{error.place}: {error.cause}"
        raise InputError(f"{study.place}.model", cause, error.remedy) from None
    return load_model(path)


def series_of(study: Study) -> dict[str, Series]:
    """A study's series. Raises NoDataError while one has no values yet."""
    return {
        name: read_with(study.project / dataset.file, dataset.options)
        for name, dataset in study.datasets.items()
    }


def problem_of(study: Study) -> Problem:
    """A study's problem, from its files."""
    return build_problem(study.settings, model_of(study), series_of(study), study.place)
