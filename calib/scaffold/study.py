"""A first study of a series: its model, what is observed, and a few free quantities."""

from dataclasses import dataclass

from calib.config.schema import StudySettings
from calib.datasets.series import Series
from calib.files.yaml import validate
from calib.models.model import Model
from calib.problem.build import build_problem
from calib.problem.noise import Gaussian
from calib.problem.problem import Problem
from calib.scaffold.disease import Disease
from calib.scaffold.entries import Entry, content_of
from calib.scaffold.free import assumed_population, for_any_model, from_preset
from calib.scaffold.observable import choose_observable, in_any_unit
from calib.scaffold.presets import preset_of

#: The periods that a new study forecasts, unless that is over half of its series.
_FORECAST = {"year": 10, "quarter": 8, "month": 24, "week": 52, "day": 14, "number": 10}


@dataclass(frozen=True)
class Wishes:
    """What the user has settled. None leaves the choice to calib."""

    model: str = "sacr"
    operator: str = "caputo"
    observe: str | None = None
    noise: str | None = None
    disease: Disease = Disease()  # noqa: RUF009
    population: float | None = None
    assumed_disease: str = ""  #: what the model is of, if the user named no disease


def problem_from(study: Entry, model: Model, series: Series) -> Problem:
    """The problem of a new study, checked as every study is."""
    place = f"the new study {study.key}"
    settings = validate(StudySettings, content_of(study), place)
    return build_problem(settings, model, {study.key: series}, place)


def _residuals(problem: Problem) -> Entry:
    noise, kind = problem.main.point_noise, "deviance"
    if isinstance(noise, Gaussian):
        kind = "log" if noise.log else "absolute"
    return Entry("residuals", kind, f"those that {noise.title} noise implies")


def choose_study(name: str, model: Model, series: Series, wishes: Wishes) -> Entry:
    """The study's entry in the config."""
    # Cases are reported when they fall ill, not when they are infected.
    asked = wishes.observe or ("onset" if wishes.model == "seir" else None)
    preset = preset_of(wishes.model, model, wishes.disease)
    observe = choose_observable(model, asked, builtin=preset is not None)
    entries = [
        Entry("dataset", name),
        Entry("model", wishes.model),
        Entry("operator", wishes.operator),
        observe,
    ]
    if wishes.assumed_disease:
        entries.append(
            Entry("assumed_disease", wishes.assumed_disease, "remove this if it is right")
        )
    if wishes.noise:
        entries.append(Entry("noise", wishes.noise))
    if wishes.noise not in (None, "poisson"):
        entries.append(Entry("correlation", "ar1", "neighbouring errors tend to be alike"))
    if wishes.population:
        entries.append(Entry("population", wishes.population, "no forecast passes it"))
    # A problem needs something free, and only this is there in every model.
    draft = Entry(name, (*entries, Entry("free", {"reporting": [0.5, 2]})))
    problem = problem_from(draft, model, series)
    entries.append(_residuals(problem))
    if preset:
        population = wishes.population or assumed_population(problem, preset)
        fixed, free = from_preset(problem, preset, population)
        entries.append(
            Entry("changes", "auto", "the simplest change in time that the data support")
        )
        people = f"{'for' if wishes.population else 'as if there were'} {population:,.0f} people"
        reason = f"assumed, {people}; relative: times the first values"
        entries.append(Entry("set", tuple(fixed), reason))
    else:
        free = for_any_model(problem, wishes.population)
    if wishes.operator != "integer":
        free.append(Entry("order", [0.3, 1], "1 is the ordinary model"))
        # A built-in model has one unit, which the verdict names.
        if not preset and not model.defined_rates:
            reason = "so the order does not depend on the unit of time"
            entries.append(Entry("raise_to_order", True, reason))
            if "reporting" not in [entry.key for entry in free]:
                entries[entries.index(observe)] = in_any_unit(observe, problem.main, model)
    ahead = min(_FORECAST[series.period], int(series.used.sum()) // 2)
    unit = "steps" if series.period == "number" else f"{series.period}s"
    unit = f"periods of {series.days} days" if series.days > 1 else unit
    entries += [
        Entry("free", tuple(free)),
        Entry("forecast", ahead, unit),
    ]
    return Entry(name, tuple(entries))
