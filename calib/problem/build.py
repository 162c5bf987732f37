"""From a study's settings, its model and its series to a checked problem."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import get_args

import numpy as np

from calib.config.schema import StudySettings, SurveyNoise, input_key
from calib.config.studies import Study
from calib.datasets.cumulative import refuse_unsaid_totals
from calib.datasets.read import read_with
from calib.datasets.series import Series
from calib.datasets.survey import Survey
from calib.datasets.times.typed import span_in
from calib.errors import InputError
from calib.models.clock import Clock
from calib.models.dynamics import Dynamics, checked_groups
from calib.models.load import load_model
from calib.models.model import Model
from calib.models.normalisation import normalised
from calib.models.paths import model_path
from calib.models.settable import settable
from calib.models.tables import with_inputs
from calib.problem.backlogs import without_backlogs
from calib.problem.changes import factors_from, with_factors
from calib.problem.defaults import (
    named_noise,
    needs_a_floor,
    noise_for,
    with_unit,
    without_corrections,
)
from calib.problem.observation import Observation
from calib.problem.observing import as_running_total, counterpart, flows_observed, is_running_total
from calib.problem.problem import Problem
from calib.problem.quantities import resolve_quantities, roles_of, with_study_formulas
from calib.problem.surveying import survey_observation
from calib.solvers.operators import OPERATORS

MIN_POINTS = 3


def _clock(settings: StudySettings, model: Model, series: list[Series], place: str) -> Clock:
    first = series[0]
    if len({each.period == "number" for each in series}) > 1:
        cause = "one series has dates and another has plain numbers"
        raise InputError(f"{place}.series", cause, "Give all of them the same kind of time.")
    # A survey's plain numbers count what the case series' do, or else the model's own time.
    alone = isinstance(first, Survey)
    units = {each.time_unit for each in series if each.time_unit or not isinstance(each, Survey)}
    if len(units) > 1:
        cause = "the series count their times in different units"
        raise InputError(f"{place}.series", cause, "Write all of them in one `time_unit`.")
    origin = min(float(each.starts[each.used].min()) for each in series)
    origin = min(origin, 0.0) if alone and first.period == "number" else origin
    if settings.origin is not None:
        try:
            given = span_in(first, settings.origin).start
        except InputError as error:
            raise InputError(f"{place}.origin", error.cause, error.remedy) from None
        if given > origin:
            remedy = "Make it earlier, or give the dataset a later `start`."
            raise InputError(f"{place}.origin", "it lies after the first fitted point", remedy)
        origin = given
    period = model.time_unit if alone and first.period != "number" else first.period
    return Clock(origin, period, model.time_unit, next(iter(units), None))


def _dynamics(settings: StudySettings, model: Model, place: str) -> Dynamics:
    if settings.raise_to_order not in (None, model.raise_to_order):
        model = replace(model, raise_to_order=bool(settings.raise_to_order))
    if OPERATORS[settings.operator].has_order:
        model.check_raising()
    dynamics = Dynamics(
        model,
        normalised(OPERATORS[settings.operator], settings.normalisation, f"{place}.normalisation"),
        continuous=settings.initial == "continuous",
    )
    if settings.orders == "one":
        return dynamics
    named = settings.orders if isinstance(settings.orders, dict) else model.declared
    members = model.strata.members
    groups = {name: [each for s in own for each in members(s)] for name, own in named.items()}
    return replace(dynamics, groups=checked_groups(model, groups, f"{place}.orders"))


def _changed(settings: StudySettings) -> list[str]:
    """The values that the study changes or varies without setting them, perhaps in one stratum."""
    keyed: list[Iterable[str]] = [scenario.change for scenario in settings.scenarios.values()]
    keyed += [settings.bifurcation, settings.control.controls if settings.control else ()]
    keyed += [() if settings.changes == "auto" else settings.changes]
    keyed += [(*s.vary, *s.scale, *s.set, *s.r0) for s in settings.sweeps.values()]
    return [name for names in keyed for name in names]


def _check_data(observation: Observation, settings: StudySettings, place: str) -> None:
    data = observation.data
    if not data.any():
        raise InputError(place, "every fitted value is 0", "Check the dataset's `value` column.")
    unsuited, needed = observation.noise.unsuited(data)
    counts = "Use negative-binomial for counts, and normal for anything else."
    checks = [(unsuited, f"{observation.noise.title} noise needs {needed}", counts)]
    if settings.residuals in ("relative", "log"):
        bad = data <= 0 if settings.residuals == "log" else data == 0
        need = f"{settings.residuals} residuals need values above zero"
        checks.append((bad, need, "Use `residuals: absolute`, or `deviance` for counts."))
    for wrong, need, remedy in checks:
        if (exact := wrong & ~observation.ranged).any():
            k = int(np.argmax(exact))
            cause = f"{need}, but '{observation.name}' has {data[k]:g} at {observation.labels[k]}"
            raise InputError(place, cause, remedy)


def _leaving_out(name: str, series: Series, settings: StudySettings, place: str) -> Series:
    """The series without the periods of `leave_out`, and without corrections among counts."""
    out = np.zeros(len(series.values), dtype=bool)
    for date in settings.leave_out:
        try:
            start, end, label, _ = span_in(series, date)
        except InputError as error:
            raise InputError(f"{place}.leave_out", error.cause, error.remedy) from None
        # A month that is a sum of weeks reaches a few days into its neighbours.
        named = np.array(series.labels) == label
        met = (series.ends > start) & ((series.starts < end) | (series.starts <= start))
        out |= named if named.any() or isinstance(series, Survey) else met
    series = replace(series, used=series.used & ~out, excluded=series.excluded | out)
    if isinstance(series, Survey):
        return series
    series = with_unit(series, place)
    observe = settings.observed[name].observe
    signed = observe.change or observe.cumulative or named_noise(settings, name)[0] == "normal"
    if signed:
        return series
    # Only new cases can be taken back, so a level below zero shows errors that add to the values.
    return without_backlogs(series if observe.expression else without_corrections(series))


def _observation(
    name: str,
    settings: StudySettings,
    model: Model,
    series: Series,
    clock: Clock,
    place: str,
    cumulative: bool = False,
) -> Observation:
    observed, values = settings.observed[name], series.values[series.used & ~series.ranged]
    cumulative = cumulative or bool(observed.observe.cumulative)
    per_period = np.append(values[0], np.diff(values)) if cumulative else values
    suffix = f"({name})" if settings.series else ""
    reporting = "reporting" + suffix
    asked = reporting in settings.free or reporting in settings.fixed
    measure, expression = counterpart(observed.observe, model, f"{place}.observe")
    observation = Observation(
        name,
        series,
        clock,
        noise_for(settings, name, per_period, series.name, place),
        expression,
        flows_observed(observed.observe, model, f"{place}.observe"),
        suffix,
        reporting if (asked or suffix) and reporting not in model.defaults else None,
        measure=measure,
        own_correlation=named_noise(settings, name)[1] is None or settings.changes == "auto",
        weight=observed.weight,
    )
    if cumulative:
        observation = as_running_total(observation, f"{place}.observe")
    _check_data(observation, settings, place)
    return observation


def _survey(
    name: str, settings: StudySettings, model: Model, survey: Survey, clock: Clock, place: str
) -> Observation:
    observed, suffix = settings.observed[name], f"({name})" if settings.series else ""
    # Beside other series, the study's own `noise` is theirs.
    if not observed.noise and (not settings.series or settings.noise in get_args(SurveyNoise)):
        observed = observed.model_copy(update={"noise": settings.noise})
    return survey_observation(name, observed, model, survey, clock, suffix, place)


def _check_surveys_alone(settings: StudySettings, place: str) -> None:
    relative = any(each.relative for each in settings.free.values())
    relative |= any(each.relative for each in settings.fixed.values())
    asked = {
        "`changes: auto`": settings.changes == "auto",
        "a `relative` value": relative,
        "`backtest`": bool(settings.backtest.origins),
        "a target without an `outcome`": any(
            each and not each.outcome for each in (settings.target, *settings.targets.values())
        ),
    }
    for what in filter(asked.__getitem__, asked):
        raise InputError(place, f"{what} needs a case series", "Remove it, or add one.")


def _check_population(observation: Observation, model: Model, people: float, place: str) -> None:
    # Where people are born or lose their immunity, the cases can add up to more than are alive.
    refilled = any(flow.target == next(iter(model.states)) for flow in model.flows.values())
    cases = observation.per_period(observation.data).max() if refilled else observation.people
    if cases >= people:
        cause = f"{people:,.10g} people are too few for the series' {cases:,.10g} cases"
        remedy = (
            "Give all the people at risk, in the series' own units: 1e5 for a rate per 100,000."
        )
        raise InputError(f"{place}.population", cause, remedy)


def build_problem(
    settings: StudySettings,
    model: Model,
    series: Mapping[str, Series],
    place: str = "study",
) -> Problem:
    """The problem of `settings`.

    `series` has an entry for each of `settings.observed`, and one under the `input_key` of each of
    `settings.inputs`.
    """
    tables = {name: series[input_key(name)] for name in settings.inputs}
    names = sorted(settings.observed, key=lambda name: isinstance(series[name], Survey))
    series = {name: _leaving_out(name, series[name], settings, place) for name in names}
    if alone := isinstance(series[names[0]], Survey):
        _check_surveys_alone(settings, place)
    for name, each in series.items():
        needed = 1 if isinstance(each, Survey) else MIN_POINTS
        if (exact := (each.used & ~each.ranged).sum()) < needed:
            verb = "are" if needed > 1 else "is"
            cause = f"'{name}' has {exact} points to fit, and {needed} {verb} needed"
            raise InputError(place, cause, "Add data, or loosen `exclude`, `start` and `end`.")
    model = settable(model, [*settings.free, *settings.fixed], place, _changed(settings))
    clock = _clock(settings, model, list(series.values()), place)
    end = float(clock.time(max(each.ends[each.used][-1] for each in series.values())))
    dynamics = _dynamics(settings, with_inputs(model, tables, clock, f"{place}.inputs", end), place)
    observations = []
    for name, each in series.items():
        at = f"{place}.series.{name}" if settings.series else place
        if isinstance(each, Survey):
            observations.append(_survey(name, settings, dynamics.model, each, clock, at))
        else:
            observations.append(_observation(name, settings, dynamics.model, each, clock, at))
    dynamics = with_study_formulas(settings, dynamics, observations[0], place)
    values, space = resolve_quantities(settings, dynamics, observations, place)
    for k, observation in enumerate(observations):
        unsaid = settings.observed[observation.name].observe.cumulative is None
        unsaid = unsaid and not observation.survey
        if unsaid and is_running_total(observation, dynamics.model, values, space):
            name = observation.name
            observations[k] = _observation(
                name, settings, dynamics.model, series[name], clock, place, cumulative=True
            )
            # The noise's default bounds now follow the increments.
            values, space = resolve_quantities(settings, dynamics, observations, place)
        elif unsaid:
            refuse_unsaid_totals(observation.series, place)
    if settings.population and not alone:
        _check_population(observations[0], dynamics.model, settings.population, place)
    floor = settings.nonnegative
    floor = needs_a_floor(dynamics.model, values, space) if floor is None else floor
    dynamics, roles = replace(dynamics, nonnegative=floor), roles_of(dynamics, observations)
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
    """A study's series and its inputs' tables. Raises NoDataError while one has no values yet."""
    return {
        name: read_with(study.project / dataset.file, dataset.options)
        for name, dataset in study.datasets.items()
    }


def problem_of(study: Study) -> Problem:
    """A study's problem, from its files."""
    return build_problem(study.settings, model_of(study), series_of(study), study.place)
