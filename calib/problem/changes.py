"""Let a problem's rates or reporting change in time, whatever its model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy

from calib.config.changes import ChangeSettings, StepSettings
from calib.errors import InputError, suggest
from calib.models.arrows import flows_of
from calib.models.clock import DAYS_IN
from calib.models.model import Model
from calib.models.roles import Meaning, Role
from calib.models.scaling import scaled_counts, scaled_parameter, with_scaled_counters
from calib.problem.factors import TRANSMISSION, Calendar, Factor, StepChange
from calib.problem.observation import Observation
from calib.problem.priors import Quantity, Space
from calib.problem.problem import Problem
from calib.problem.quantities import time_of

#: By default there is a knot for every two points, up to this many.
USUAL_KNOTS = 25
#: A knot's bounds only give it a scale: the walk's prior never comes near them.
KNOT_RANGE = 20.0
#: The median of the roughness' prior.
USUAL_ROUGHNESS = 0.1
#: The priors' standard deviations, each of a logarithm.
ROUGHNESS_SD, STEP_SD, SEASON_SD, WEEKDAY_SD = 1.5, 1.0, 0.3, 0.2
#: Likewise for a change that settles. New surveillance can begin with a hundredth of the cases.
SETTLING_SD = 2.0


def span_of_data(problem: Problem) -> tuple[float, float]:
    """The start of the first fitted period and the end of the last, in model time."""
    periods = [observation.periods for observation in problem.observations]
    return float(min(p.starts.min() for p in periods)), float(max(p.ends[-1] for p in periods))


def even_knots(problem: Problem, count: int | None = None) -> tuple[float, ...]:
    """Knots at equal distances over the fitted periods."""
    points = max(len(observation.data) for observation in problem.observations)
    count = count or int(np.clip(points // 2 + 1, 3, USUAL_KNOTS))
    return tuple(np.linspace(*span_of_data(problem), count).tolist())


def any_date(problem: Problem) -> StepChange:
    """A step that leaves at least one period on each side."""
    first, last = span_of_data(problem)
    period = min(observation.period_length for observation in problem.observations)
    return StepChange(first + period, last - period)


def any_pace(problem: Problem) -> tuple[float, float]:
    """Durations from one period to the whole of the data."""
    period = min(observation.period_length for observation in problem.observations)
    return period, span_of_data(problem)[1]


def calendar_of(observation: Observation) -> Calendar:
    """A year and a day in the model's time."""
    clock = observation.clock
    day = 1 / DAYS_IN[clock.unit]
    # 1970-01-01 was a Thursday.
    return Calendar(DAYS_IN["year"] * day, day, int(clock.origin + 3) % 7)


def _step(settings: StepSettings, problem: Problem, place: str) -> StepChange:
    first = problem.main
    dates = settings.dates or (settings.date and (settings.date, settings.date))
    if not dates:
        return any_date(problem)
    step = StepChange(*(time_of(date, first, place) for date in dates))
    start, end = span_of_data(problem)
    if step.earliest > step.latest:
        raise InputError(place, "the dates are reversed", "Write the earlier one first.")
    if step.latest <= start or step.earliest >= end:
        cause = f"a step at {dates[0]} is not within {first.labels[0]} to {first.labels[-1]}"
        raise InputError(place, cause, "Move it inside. For a future change, use `scenarios`.")
    return step


def _series_of(target: str, problem: Problem, place: str) -> Observation | None:
    """The series whose reporting `target` is, or None if it is a rate."""
    model = problem.dynamics.model
    reporting = {"reporting" + o.suffix: o for o in problem.case_series}
    if model.strata.members(target)[0] in model.parameters:
        return None
    if target in reporting:
        return reporting[target]
    if target != TRANSMISSION:
        model.check_strata(target, place)
        known = [TRANSMISSION, *reporting, *model.strata.gathered([*model.parameters])]
        raise InputError(place, f"the study has no rate '{target}'", suggest(target, known, 40))
    if not model.new_infections:
        remedy = (
            "Mark them with `new_infection: true` (or `new_infections`, beside `equations`), or "
            "name the parameter that changes."
        )
        raise InputError(place, "the model does not say which terms are new infections", remedy)
    return None


def factor_from(target: str, settings: ChangeSettings, problem: Problem, place: str) -> Factor:
    """One checked entry of a study's `changes`."""
    observation = _series_of(target, problem, place)
    timed = observation or problem.main
    calendar = calendar_of(timed)
    if settings.weekday and (not observation or observation.series.period != "day"):
        cause = "a weekday effect belongs to the reporting of a daily series"
        raise InputError(place, cause, "Remove it, or move it to `reporting`.")
    if settings.season and 2 * settings.season * timed.period_length > 1.01 * calendar.year:
        cause = f"the periods are too long to show {settings.season} waves a year"
        raise InputError(place, cause, "Lower `season`, or remove it.")
    return Factor(
        target,
        problem.observations.index(observation) if observation else None,
        even_knots(problem, settings.knots) if settings.smooth else (),
        tuple(_step(step, problem, f"{place}.steps") for step in settings.steps),
        settings.season,
        settings.weekday,
        calendar,
    )


def factors_from(changes: Mapping[str, ChangeSettings], problem: Problem) -> list[Factor]:
    """A study's `changes`, checked."""
    return [
        factor_from(target, settings, problem, f"{problem.place}.changes.{target}")
        for target, settings in changes.items()
    ]


def _entries(factor: Factor) -> dict[str, tuple[Role, float, Quantity | None]]:
    """Each of a factor's quantities: its role, its value for no change, and its prior if free."""

    def normal(name: str, sd: float) -> Quantity:
        return Quantity(name, -10 * sd, 10 * sd, "normal", median=0.0, sd=sd)

    def step(name: str, sd: float) -> tuple[Role, float, Quantity]:
        return Role.STEP, 1.0, Quantity(name, 1e-3, 1e3, "lognormal", 1.0, sd)

    def duration(name: str, shortest: float, longest: float) -> tuple[Role, float, Quantity]:
        prior = Quantity(name, shortest, longest, "log-uniform")
        return Role.DURATION, (shortest * longest) ** 0.5, prior

    entries: dict[str, tuple[Role, float, Quantity | None]] = {}
    for (size, date), (earliest, latest) in zip(factor.step_names, factor.steps, strict=True):
        entries[size] = step(size, STEP_SD)
        fitted = Quantity(date, earliest, latest, dated=True) if earliest < latest else None
        entries[date] = Role.STEP_DATE, (earliest + latest) / 2, fitted
    if factor.gradual:
        entries[factor.duration_name] = duration(factor.duration_name, *factor.gradual)
    if factor.settling:
        ((size, time),) = factor.settling_names
        entries |= {size: step(size, SETTLING_SD), time: duration(time, *factor.settling)}
    if factor.knots:
        name = factor.roughness_name
        prior = Quantity(name, 1e-4, 5.0, "lognormal", USUAL_ROUGHNESS, ROUGHNESS_SD)
        entries[name] = Role.ROUGHNESS, USUAL_ROUGHNESS, prior
    for name in factor.knot_names:
        entries[name] = Role.KNOT, 0.0, Quantity(name, -KNOT_RANGE, KNOT_RANGE)
    for k, pair in enumerate(factor.season_names, 1):
        entries |= {name: (Role.SEASON, 0.0, normal(name, SEASON_SD / k)) for name in pair}
    for name in factor.weekday_names:
        entries[name] = Role.WEEKDAY, 0.0, normal(name, WEEKDAY_SD)
    return entries


def with_scaled_infections(model: Model, factor: sympy.Expr) -> Model:
    """The model with a factor on all its new infections, and on whatever counts them."""
    moves = [(f.source, f.rate) for f in flows_of(model) if f.new_infection and f.source]
    model = with_scaled_counters(model, factor, {*model.new_infections, *dict(moves)})
    equations, flows = dict(model.equations), model.flows
    # In this order the old term cancels, and only the scaled one is left.
    for source, rate in moves:
        equations[source] = equations[source] + rate - factor * rate
    for target, rate in model.new_infections.items():
        equations[target] = equations[target] - rate + factor * rate
    return replace(
        model,
        equations=equations,
        flows={
            k: replace(f, rate=factor * f.rate) if f.new_infection else f for k, f in flows.items()
        },
        new_infections={state: factor * rate for state, rate in model.new_infections.items()},
    )


def substituted(problem: Problem, swap: Mapping[sympy.Expr, sympy.Expr]) -> Problem:
    """The problem with parts of its model, and of what is observed, replaced."""
    model = problem.dynamics.model.substituted(swap)
    observations = tuple(o.rewritten(lambda it: it.xreplace(swap)) for o in problem.observations)
    return replace(
        problem, dynamics=replace(problem.dynamics, model=model), observations=observations
    )


def _with_parameters(problem: Problem, values: Mapping[str, float]) -> Problem:
    """The problem with further parameters in its model."""
    model = problem.dynamics.model
    model = replace(
        model,
        parameters=model.parameters | dict(values),
        never_raised=model.never_raised | set(values),
    )
    dynamics = replace(problem.dynamics, model=model)
    every = dict.fromkeys(dynamics.inputs, 0.0) | problem.values | dict(values)
    return replace(problem, dynamics=dynamics, values=every)


def with_capped_noise(problem: Problem) -> Problem:
    """The problem with the upper bounds that its noise has beside a smooth change."""
    capped = (replace(q, high=q.beside_knots or q.high) for q in problem.space.quantities)
    return replace(problem, space=Space(tuple(capped)))


def _with_factor(problem: Problem, factor: Factor) -> Problem:
    entries = _entries(factor)
    values = {name: value for name, (_, value, _) in entries.items()}
    if factor.series is not None:
        observations = list(problem.observations)
        observations[factor.series] = replace(observations[factor.series], factor=factor)
        problem = replace(problem, observations=tuple(observations))
    else:
        if clash := [name for name in values if name in problem.dynamics.model.parameters]:
            cause = f"{clash[0]} would be both a knot of the change and a value in one stratum"
            remedy = f"Multiply {factor.target} by a new parameter in the model, and change that."
            raise InputError(f"{problem.place}.changes.{factor.target}", cause, remedy)
        expression = factor.expression()
        used = {symbol.name for symbol in expression.free_symbols}
        problem = _with_parameters(problem, {k: v for k, v in values.items() if k in used})
        model = problem.dynamics.model
        if model.strata.members(factor.target)[0] in model.parameters:
            swap = scaled_parameter(model, factor.target, expression, f"{problem.place}.changes")
            problem = substituted(problem, swap)
        else:
            counting = [
                o.rewritten(lambda it: scaled_counts(model, it, expression))
                for o in problem.observations
            ]
            dynamics = replace(problem.dynamics, model=with_scaled_infections(model, expression))
            problem = replace(problem, dynamics=dynamics, observations=tuple(counting))
    if factor.knots:
        problem = with_capped_noise(problem)
    free = [quantity for _, _, quantity in entries.values() if quantity]
    noise = [q for q in problem.space.quantities if problem.roles[q.name].role.is_noise]
    others = [q for q in problem.space.quantities if q not in noise]
    return replace(
        problem,
        values=problem.values | values,
        roles=problem.roles
        | {k: Meaning(role, factor.target) for k, (role, *_) in entries.items()},
        space=Space((*others, *free, *noise)),
    )


def with_factors(problem: Problem, factors: Sequence[Factor]) -> Problem:
    """The problem with these factors in place of any that it has. What it holds stays held."""
    constant = problem.without_factors()
    changed = constant
    for factor in factors:
        changed = _with_factor(changed, factor)
    return replace(changed, factors=tuple(factors), constant=constant) if factors else constant
