"""The words for a fit, and for how it changes in time."""

from collections.abc import Iterator

import numpy as np

from calib.config.schema import StudySettings
from calib.findings.dates import period_at
from calib.fitting.records import CloserFit, Fit
from calib.formatting import listed, number, percent, shown
from calib.models.roles import Role
from calib.problem.factors import Factor

#: The residuals that go with each noise, the plainest first.
_SUITED_RESIDUALS = {
    "normal": ("absolute", "deviance"),
    "lognormal": ("log", "relative", "deviance"),
    "poisson": ("deviance",),
    "negative-binomial": ("deviance",),
}


def _smooth(fit: Fit, factor: Factor) -> str:
    logs = np.array([0, *(fit.values[name] for name in factor.knot_names)])
    highest, lowest = (period_at(fit, factor.knots[k]) for k in (logs.argmax(), logs.argmin()))
    changes = np.diff(logs)
    k = int(np.abs(changes).argmax())
    way = "rises" if changes[k] > 0 else "falls"
    start, end = (period_at(fit, time) for time in factor.knots[k : k + 2])
    return (
        f"changes smoothly (it is highest around {highest} and lowest around {lowest}, and {way} "
        f"fastest from {start} to {end})"
    )


def _parts(fit: Fit, factor: Factor) -> Iterator[str]:
    if factor.knots:
        yield _smooth(fit, factor)
    values = fit.values
    for size, date in sorted(factor.step_names, key=lambda names: values[names[1]]):
        when = f"{'around' if factor.gradual else 'in'} {period_at(fit, values[date])}"
        yield f"steps by a factor of {number(values[size])} {when}"
    if factor.harmonics:
        yield "follows the seasons"
    if factor.weekday:
        yield "depends on the day of the week"


def changes(fit: Fit) -> str:
    """What changes in time and where, as a clause; "" if nothing does."""
    rates_first = sorted(fit.factors, key=lambda factor: factor.series is not None)
    return "; ".join(f"{f.target} {listed(list(_parts(fit, f)))}" for f in rates_first)


def form(fit: Fit) -> str:
    """One sentence on the form, or "" for a model with constant rates as it was written."""
    what = changes(fit)
    if not fit.choice:
        return f"In this study {what}." if what else ""
    if not fit.choice.form.changes:
        what = "; ".join(filter(None, ["the rates are constant", what]))
    return f"The simplest form that the data support was chosen: {what}."


def errors(fit: Fit) -> str:
    """The two errors that papers quote."""
    metrics = fit.metrics
    zeros = f" (zeros left out: {metrics.zeros})" if metrics.zeros else ""
    orders = ", ".join(f"{fit.values[name]:.3g}" for name in fit.names_of(Role.ORDER))
    return (
        f"Least squares gives a mean relative error of {metrics.mean_relative_error:.3g}{zeros} "
        f"and an RMSE of {shown(metrics.rmse, 4)} on {metrics.n} values, at order {orders}."
    )


def first_word(fit: Fit) -> str:
    """What the terminal says as soon as a fit is done."""
    data = " to synthetic data" * fit.synthetic
    error = percent(fit.metrics.mean_relative_error) or "unknown size"
    return f"fitted{data}, with a mean relative error of {error}"


def sentences(fit: Fit) -> Iterator[str]:
    """The form, and the errors."""
    if form(fit):
        yield form(fit)
    if fit.choice and fit.choice.unfitted:
        values = [f"{name} is {number(value)}" for name, value in fit.choice.unfitted.items()]
        them = "them" if values[1:] else "it"
        yield f"In that form {listed(values)}, as the data could not tell {them} from the change."
    if fit.choice and fit.choice.everybody:
        yield "The whole population is taken to be at risk, since the data do not show fewer."
    yield errors(fit)
    if any(series.cumulative for series in fit.series):
        yield "Running totals are fitted by their rises, and these errors are those of the totals."
    if resting := [f"{name} ({side})" for name, side in fit.resting.items()]:
        yield f"The fit rests on the bounds of {listed(resting)}."


def closer_fit(fit: Fit, closer: CloserFit, finder: str) -> str:
    """That `finder` has come upon a better optimum than the fit's."""
    names = [k for k in closer.values if not fit.roles[k].role.is_coefficient]
    values = listed([f"{name} {closer.values[name]:.4g}" for name in names])
    return (
        f"The least-squares fit is not the best one: {finder} found a sum of squares that is "
        f"{closer.reduction:.0%} smaller (an RMSE of {closer.rmse:.4g} against "
        f"{fit.metrics.rmse:.4g}), at {values}. Raise `starts`, or give those values as `start` in "
        "`free`."
    )


def objective_notes(settings: StudySettings) -> Iterator[str]:
    """For each series whose named noise weighs the values otherwise than least squares does."""
    residuals = settings.residuals
    for name, observed in settings.observed.items():
        noise = observed.noise or settings.noise
        if noise in _SUITED_RESIDUALS and residuals not in _SUITED_RESIDUALS[noise]:
            implied = "normal" if residuals == "absolute" else "lognormal"
            suited = "deviance" if settings.series else _SUITED_RESIDUALS[noise][0]
            yield (
                f"Least squares fits {residuals} residuals of {name}, which imply {implied} noise, "
                f"but the posterior has {noise} noise. The two weigh the values differently, so "
                "the intervals need not surround the least-squares fit. Use "
                f"`residuals: {suited}` or `noise: {implied}`."
            )


def warnings(fit: Fit) -> Iterator[str]:
    """What is doubtful in the data or in the search."""
    for series in fit.series:
        place = f"{series.name}: " if len(fit.series) > 1 else "In the data, "
        yield from (place + text for text in series.warnings)
    if not fit.optimiser.converged:
        yield f"The optimiser was still improving when {fit.stop}."
    if fit.starts_at_optimum <= 1:
        yield "Only one start found this optimum, so a better one may exist: raise `starts`."
    if fit.recent_steps:
        most = max(fit.recent_steps.values())
        last = "the last value" if most == 1 else f"the last {most} values"
        yield (
            f"A step in reporting rests on {last} alone, so the forecast allows that it may not "
            "last. If the latest reports are incomplete, add their dates to `leave_out`."
        )
    count = sum(fit.roles[name].role != Role.KNOT for name in fit.free)
    surveyed, size = fit.series[-1].survey, fit.size
    if surveyed and count > size:
        yield f"{count} quantities rest on {size} values, and so largely on their priors."
    if not surveyed and count >= size:
        yield f"{count} quantities are fitted to only {size} values."
    if fit.negative_states:
        yield f"{', '.join(fit.negative_states)} goes negative in the fit; nothing is clipped."
    if fit.names_of(Role.KNOT) and set(fit.names_of(Role.ORDER)) & set(fit.free):
        yield (
            "Beside a smooth change the order is not identified, so its estimate means little. "
            "The verdict on the order comes from the model without that change."
        )
