"""What a new study sets and what it fits. Sizes are relative to the series' first values."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy

from calib.models.clock import DAYS_IN
from calib.models.model import Model
from calib.models.numeric import evaluator
from calib.problem.limits import LARGE_COUNTRY
from calib.problem.problem import Problem
from calib.problem.quantities import starting_level
from calib.projection.limit import SAME_POPULATION
from calib.scaffold.entries import Entry, rounded
from calib.scaffold.influence import influence_of
from calib.scaffold.presets import Preset

#: A chosen quantity may be this many times smaller or larger than in the model's file.
_REACH = 30.0
#: A model that starts within this factor of the series is taken to have the real population.
_NEAR = 5.0
#: A flat prior leaves a long thin ridge towards 0, in which walkers stick.
_TAIL_PRIOR = {"prior": "lognormal", "median": 0.03, "sd": 1}
_MAX_CHOSEN = 3
_POINTS_A_QUANTITY = 3


def _ranging(name: str, low: float, high: float, reason: str, relative: bool = False) -> Entry:
    free = {"bounds": [rounded(low), rounded(high)], "prior": "log-uniform"}
    return Entry(name, free | {"relative": True} if relative else free, reason)


def _whole(number: float) -> float:
    """Without the rounding error of the division that gave it."""
    return float(f"{number:.12g}")


def _at_start(expression: sympy.Expr, values: Mapping[str, float]) -> float:
    named = {name.removesuffix("(0)"): np.float64(value) for name, value in values.items()}
    with np.errstate(all="ignore"):
        return float(evaluator(expression)({"t": 0.0} | named))


class Start(NamedTuple):
    """What is observed at first in a preset's own population."""

    size: float
    of_infected: bool  #: whether it grows with the infected, unlike a count of the susceptible
    share: bool  #: whether it is the same in a population of any size


def _start(problem: Problem, preset: Preset) -> Start:
    observation, model = problem.main, problem.dynamics.model
    observed = observation.expression
    if observed is None:
        observed = sum(model.flows[name].rate for name in observation.flows)
        observed *= observation.period_length
    ranges = filter(None, (preset.growth, preset.turn, preset.level, preset.tail))
    usual = {each.name: each.usual for each in ranges}
    values = problem.values | preset.rates | preset.population | preset.infected | usual
    size = _at_start(observed, values)
    if not 0 < size < np.inf:
        return Start(1.0, of_infected=True, share=False)

    def grows_with(*names: str) -> bool:
        return _at_start(observed, values | {k: 2 * values[k] for k in names}) > 1.5 * size

    infected = (*preset.infected, preset.level.name)
    return Start(size, grows_with(*infected), not grows_with(*infected, *preset.population))


def assumed_population(problem: Problem, preset: Preset) -> float:
    """A large country, unless the series itself shows how many people there are."""
    observation, start = problem.main, _start(problem, preset)
    if start.of_infected or start.share:
        return rounded(max(LARGE_COUNTRY, 2 * observation.people))
    return rounded(preset.population[preset.pool] * starting_level(observation.data) / start.size)


def _otherwise(entry: Entry, value: float) -> Entry:
    """A free quantity that a changing transmission would take the place of."""
    return entry._replace(value=entry.value | {"otherwise": rounded(value)})


class Scale(NamedTuple):
    """What a preset's values are multiplied by, to suit a series and its population."""

    population: float
    infected: float
    relative: bool  #: whether `infected` is in turn a multiple of the first values
    reporting: float | dict[str, Any] | None  #: the entry in `set`, if one is needed


def _scale(problem: Problem, preset: Preset, population: float) -> Scale:
    start, people = _start(problem, preset), population / preset.population[preset.pool]
    if start.share:
        whole = people if preset.scales else 1.0
        return Scale(whole, whole, False, {"value": rounded(1 / start.size), "relative": True})
    if preset.scales:
        return Scale(people, 1 / start.size, True, None)
    return Scale(1.0, 1 / start.size / people, True, _whole(people))


def _fixed(model: Model, preset: Preset, scale: Scale) -> dict[str, Entry]:
    def about(name: str) -> str:
        return model.descriptions[name.removesuffix("(0)")].about

    fixed = {name: Entry(name, value, about(name)) for name, value in preset.rates.items()}
    for name, value in preset.population.items():
        fixed[name] = Entry(name, _whole(value * scale.population), about(name))
    for name, value in preset.infected.items():
        size = rounded(value * scale.infected)
        entry = {"value": size, "relative": True} if scale.relative and size else size
        fixed[name] = Entry(name, entry, about(name))
    if preset.acute:
        for name, rate in preset.rates.items():
            fixed[name] = Entry(name, f"1/{1 / rate:.6g}", f"{about(name)}: 1 over its mean days")
        if "E(0)" in fixed:
            fixed["E(0)"] = Entry("E(0)", "I(0)*gamma/sigma", "in balance with the infectious")
    if scale.reporting:
        reason = "scales this population to the series"
        fixed["reporting"] = Entry("reporting", scale.reporting, reason)
    return fixed


def from_preset(
    problem: Problem, preset: Preset, population: float
) -> tuple[list[Entry], list[Entry]]:
    """The entries of `set` and of `free` for a built-in model."""
    observation, model = problem.main, problem.dynamics.model
    scale = _scale(problem, preset, population)
    fixed, factor = _fixed(model, preset, scale), scale.infected
    year = DAYS_IN["year"] / DAYS_IN[model.time_unit]
    starts, ends = observation.periods
    a_year = year / observation.period_length
    several_years = ends[-1] - starts[0] > 1.98 * year  # 104 weeks are not quite two years
    # A series of short periods is often an outbreak, which rises and falls within a few of them.
    pace = 1.0 if preset.acute else 1 + a_year / 4
    growth, level = preset.growth, preset.level
    lowest, highest = level.low * factor / pace, level.high * factor
    free = [
        _ranging(
            growth.name, growth.low / min(pace, 4), growth.high * pace, "sets the early growth"
        ),
        _ranging(level.name, lowest, highest, "sets the level", scale.relative),
    ]
    if preset.acute:  # over many generations, no other start gives a curve of the right size
        free[0].value["start"] = rounded(growth.usual)
    if turn := preset.turn:
        sharpest = a_year**0.5 if several_years else pace**1.5
        entry = _ranging(turn.name, turn.low, turn.high * sharpest, "sets the turn and decline")
        free.append(_otherwise(entry, turn.low))
    # Carriers and an order below 1 both slow a decline. With this fixed, the order gets the credit.
    if (tail := preset.tail) and several_years:
        prior = {"bounds": [tail.low, tail.high], **_TAIL_PRIOR}
        free.append(_otherwise(Entry(tail.name, prior, "sets the carriers' tail"), tail.usual))
    elif tail:
        fixed[tail.name] = Entry(tail.name, tail.usual, model.descriptions[tail.name].about)
    if not scale.reporting and not several_years:
        del fixed[preset.pool]
        fewest = rounded(min(3 * starting_level(observation.data), population / 10))
        pool = {"bounds": [fewest, population], "prior": "log-uniform", "otherwise": population}
        free.append(Entry(preset.pool, pool, "an outbreak may use them up"))
    return list(fixed.values()), free


def _is_share(model: Model, name: str) -> bool:
    """Whether a value above 1 would turn a flow round, as in (1 - q)·rate."""
    values = model.defaults | {f"{state}(0)": value or 1.0 for state, value in model.states.items()}
    values |= {"t": 1e6}  # after every switch
    return model.defaults[name] <= 1 and any(
        _at_start(flow.rate, values) >= 0 > _at_start(flow.rate, values | {name: 1.001})
        for flow in model.flows.values()
    )


def _written_for_it(problem: Problem, level: float) -> bool:
    """Whether the model starts near the series, and has enough people to give it at all."""
    observation = problem.main
    near = 1 / _NEAR <= starting_level(observation.data) / level <= _NEAR
    return near and observation.people <= sum(problem.dynamics.model.states.values())


def for_any_model(problem: Problem, population: float | None) -> list[Entry]:
    """The entries of `free`: the quantities that shape the curve most, and a scale if need be.

    Scaling the curve suits any model. Scaling its initial values would change the meaning of a
    rate per pair of people. The scale never makes the model's people more than `population`.
    """
    model = problem.dynamics.model
    room = problem.size // _POINTS_A_QUANTITY - 1
    level, names = influence_of(problem, min(max(room, 1), _MAX_CHOSEN))
    people = sum(model.states.values())
    too_many = population is not None and people > SAME_POPULATION * population
    scaled = too_many or not (names and _written_for_it(problem, level))
    free: list[Entry] = []
    for name in names:
        value = model.defaults[name]
        # In a larger population, the same first cases are a far smaller share.
        low = value / _REACH ** (3 if scaled and name not in model.parameters else 1)
        high = min(value * _REACH, 1 if _is_share(model, name) else np.inf)
        free.append(_ranging(name, low, high, "" if free else "these shape the curve most"))
    if scaled:
        scale = model.parameters.get("reporting", 1.0) / level
        reason = "scales the model's population to the series"
        if population is None or people <= 0:
            free.append(_ranging("reporting", scale / 1e3, scale * 1e6, reason, relative=True))
        else:
            most = population / people
            least = min(scale * starting_level(problem.main.data), most) / 1e3
            bounds = {"bounds": [rounded(least), _whole(most)], "prior": "log-uniform"}
            free.append(Entry("reporting", bounds, reason))
    return free
