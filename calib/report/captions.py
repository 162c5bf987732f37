"""What each figure shows, for its caption."""

import numpy as np

from calib.figures.posterior import WALKERS_SHOWN
from calib.figures.projection import states_drawn
from calib.figures.selection import has_more, in_full, leading
from calib.figures.sensitivity import MAX_BARS
from calib.figures.series import other_at_order_one
from calib.figures.style import letters
from calib.findings.evidence import verdict
from calib.findings.fit import form
from calib.findings.projection import MEANING, goal
from calib.findings.reproduction import for_disease, rests_on, withheld_sentences
from calib.findings.surveys import PANELS
from calib.findings.view import View, present
from calib.formatting import listed, percent, probability, shown
from calib.models.names import written
from calib.models.roles import Role

_PROFILE = (
    "The height is the fall in log-likelihood from its maximum, with all other fitted quantities "
    "refitted. An interval that reaches a bound is unbounded on that side."
)
_CORNER = (
    "The diagonal has each one's histogram, its prior on the same scale (grey), and its median and "
    "95% interval. Below are the pairs, whose contours hold 50% and 95% of the draws. Dashed lines "
    "and diamonds mark the least-squares fit, and an arrowhead points to a value off the axis."
)


def _data(view: View, panels_each: int = 1) -> str:
    """The series, each with the letters of its panels if there are several."""
    titles = [view.title(place) for place in range(len(view.fit.series))]
    if len(titles) == 1:
        return titles[0]
    return listed(
        [f"({letters(k * panels_each, panels_each)}) {title}" for k, title in enumerate(titles)]
    )


def _gathered(view: View) -> str:
    """Such values look like an outbreak, and the forecast after them like its collapse."""
    for place, series in enumerate(view.fit.series):
        dataset, steps = view.dataset(place), np.diff(series.position)
        gathers = dataset.gaps == "next" or (dataset.cumulative and dataset.gaps != "zero")
        if gathers and len(steps) and steps.max() > 1.5 * steps.min():
            return (
                " A value after a gap holds all the cases since the report before it, and so does "
                "the curve there. Other values, and any forecast, are for single periods."
            )
    return ""


def _past_the_limit(view: View) -> str:
    if not view.fits or all(s.limit is None for s in present(view.stored.forecast).series):
        return ""
    return " Past the vertical line the forecast says nothing that can be trusted."


def fit(view: View) -> str:
    """The posterior's curve and forecast."""
    forecast = present(view.stored.forecast)
    if not forecast.series:
        return surveys(view)
    text = (
        f"{_data(view)}: the data and the model. The solid curve is the posterior median, the "
        "dotted one is least squares, and the band holds 95% of new observations."
    )
    left_out = np.concatenate([series.observed[~series.used] for series in forecast.series])
    if (left_out >= 0).any():
        text += " Hollow points were not fitted."
    if (left_out < 0).any():
        text += " Negative values were not fitted, and are not shown."
    if view.fits and any(series.ahead for series in forecast.series):
        text += " The dashed line and its band are the forecast."
        if any(series.correlated for series in view.fit.series):
            text += " Errors persist, so the forecast starts from the last value, not the curve."
    text += f" {PANELS}" * bool(forecast.surveys)
    return f"{text}{_past_the_limit(view)}{_gathered(view)} {form(view.fit)}".strip()


def surveys(view: View) -> str:
    """The model beside each survey."""
    titles = [view.title(k) for k, series in enumerate(view.fit.series) if series.survey]
    reasons = {each.withheld for each in present(view.stored.forecast).surveys} - {""}
    grey = f" Grey bars are no findings: {listed(sorted(reasons))}." if reasons else ""
    return f"{listed(titles)}, beside the model. {PANELS}{grey}"


def least_squares(view: View) -> str:
    """The least-squares curve."""
    error = percent(view.fit.metrics.mean_relative_error)
    text = f"{_data(view)}: the data and the least-squares curve (mean relative error {error})."
    if at_one := other_at_order_one(view.fit):
        error = percent(at_one.metrics.mean_relative_error)
        text += f" The dashed curve is the best at order 1 ({error})."
    return text + _gathered(view)


def rt(view: View) -> str:
    """Rt and the growth rate."""
    forecast = present(view.stored.forecast)
    found = present(forecast.reproduction)
    bands = "Lines are posterior medians, and bands are 95% intervals."
    why, shown = found.withheld, []
    if not why.rt_curve:
        shown.append(f"The effective reproduction number Rt{for_disease(forecast)}")
    if not why.growth_curve:
        shown.append("The curve's growth rate.")
    if shown[1:]:
        shown = [f"(a) {shown[0].removesuffix('.')}, and (b) the curve's growth rate."]
    reasons = {
        "Rt" if why.rt_curve else "the latest Rt": why.rt_curve or why.rt,
        f"the {'' if why.growth_curve else 'latest '}growth rate": why.growth_curve or why.growth,
    }
    assumed = "" if why.rt_curve else rests_on(forecast)
    return " ".join(
        filter(None, [*shown, bands, assumed, *withheld_sentences(reasons), found.note])
    )


def _projected(view: View) -> str:
    """What a projection is, and why any ends early."""
    forecast = present(view.stored.forecast)
    ends = [
        f' The curve of "{view.scenario_title(each.name)}" is cut short: {each.ends}.'
        for each in forecast.scenarios
        if each.ends
    ]
    return f"Lines are posterior medians, and bands are 95% intervals. {MEANING}{''.join(ends)}"


def scenarios(view: View) -> str:
    """The first series in each scenario."""
    forecast = present(view.stored.forecast)
    text = f"{view.title(0)}: the curve as it is projected in each scenario. {_projected(view)}"
    return (
        f"{text} The target is that {goal(forecast, forecast.target)}." if forecast.target else text
    )


def outcomes(view: View) -> str:
    """The named outcomes."""
    forecast = present(view.stored.forecast)
    names = listed([f"`{name}`" for name in forecast.scenarios[0].outcomes])
    goals = [goal(forecast, each) for each in present(forecast.projection).targets.values()]
    text = (
        f"The model's {names}, before reporting, as projected in each scenario. {_projected(view)}"
    )
    return f"{text} The targets are that {listed(goals)}." if goals else text


def states(view: View) -> str:
    """The hidden states."""
    projection = present(present(view.stored.forecast).projection)
    text = (
        "The model's states. Lines are posterior medians, and bands are 95% intervals. Above each "
        "stands what decides it more than the data do. A band leaves out any doubt about assumed "
        "values."
    )
    if len(states_drawn(projection)) < len(projection.states):
        text += " The other states and strata are in states.csv."
    if reason := next(filter(None, (each.withheld for each in projection.states.values())), ""):
        text += f" Grey curves are no findings: {reason}."
    if projection.withheld:
        return f"{text} The projection is withheld: {projection.withheld}."
    if len(projection.time) > projection.last_fitted + 1:
        text += f" Dashed lines are projected. {MEANING}"
    return f"{text} It stops where {projection.ends}." if projection.ends else text


def _of_corners(view: View) -> str:
    draws = present(view.stored.posterior).draws
    if not any((draws[name] == 1).any() for name in view.fit.names_of(Role.ORDER) if name in draws):
        return _CORNER
    return (
        f"{_CORNER} Beside an order, the contours or dots are its draws below 1, and the line at "
        "1 spans 95% of the others."
    )


def corner(view: View) -> str:
    """The pairs that matter."""
    posterior = present(view.stored.posterior)
    if not has_more(posterior):
        return (
            f"The posterior of the sampled quantities. {_of_corners(view)} {view.condition}".strip()
        )
    names = listed([written(name, view.fit.roles) for name in leading(posterior)])
    has_order = any(view.fit.roles[name].role == Role.ORDER for name in leading(posterior))
    which = f"{'the order and ' * has_order}the quantities that the data narrow most"
    text = f"The posterior of {which}: {names}. The others were sampled too."
    return f"{text} {_of_corners(view)} {view.condition}".strip()


def full_corner(view: View) -> str:
    """Every pair."""
    posterior = present(view.stored.posterior)
    shown = in_full(posterior)
    rest = [name for name in posterior.marginals if name not in shown]
    roles = view.fit.roles
    named = [written(name, roles) for name in rest if not roles[name].role.is_coefficient]
    if len(named) < len(rest):
        named.append("the coefficients of what changes in time")
    but = f", but for {listed(named)}" if named else ""
    return f"The posterior of all sampled quantities{but}. {_of_corners(view)}"


def trace(view: View) -> str:
    """The chains."""
    posterior = present(view.stored.posterior)
    return (
        "The chains after their warm-up. The ensembles are independent. Each one's band holds "
        f"90% of its {posterior.walkers} walkers, and its lines follow {WALKERS_SHOWN} of them. "
        "Bands that are level and overlap show convergence."
    )


def priors(view: View) -> str:
    """Priors and posteriors."""
    return (
        "Priors and posteriors. Each is drawn to its own height across its bounds, with the "
        "least-squares value. A posterior that fills its prior has learnt little from the data."
    )


def errors(view: View) -> str:
    """Errors and residuals."""
    noise = listed(list(dict.fromkeys(series.noise for series in view.fit.series)))
    return (
        f"{_data(view, 3)}: errors and residuals under {noise} noise. The panels show (a) the "
        "relative errors of the least-squares fit, (b) the residuals of the likeliest fit"
        + ("." if view.fit.series[0].survey else ", and (c) their autocorrelation.")
        + " The other rows show the same." * (len(view.fit.series) > 1)
    )


def order(view: View) -> str:
    """The order's profile."""
    test = present(view.stored.order_test)
    text = f"The profile likelihood of the order. {_PROFILE}"
    if not np.isfinite(test.cutoff):
        text += " There are too few observations for any 95% limit."
    return text


def contest(view: View) -> str:
    """The order's contest."""
    test = present(view.stored.order_test)
    return (
        "The order's contest. (a) The fractional model and its best rival at order 1. (b) The log "
        "Bayes factor of the fractional model over each rival. It must pass the grey band against "
        f"all of them, with a curve that follows the data. {verdict(view.fit, test)}"
    )


def orders(view: View) -> str:
    """The refits at fixed orders."""
    return (
        f"{_data(view)}: the data and the least-squares curve at each fixed order. Everything else "
        "that is free was refitted, and the errors are mean relative ones."
    )


def profiles(view: View) -> str:
    """Every profile."""
    return f"Each fitted quantity's profile likelihood. {_PROFILE}"


def bootstrap(view: View) -> str:
    """The bootstrap."""
    found = present(view.stored.bootstrap)
    text = (
        f"The order's test statistic, {shown(found.statistic)}, among those of "
        f"{len(found.statistics)} series simulated at order 1 ({probability(found.p_value)})."
    )
    if failed := int((~np.isfinite(found.statistics)).sum()):
        text += f" {failed} series could not be fitted, and count as larger than any other."
    return text


def _largest_only(count: int) -> str:
    return f" Only the {MAX_BARS} largest of {count} are shown." if count > MAX_BARS else ""


def elasticities(view: View) -> str:
    """R0's elasticities."""
    found = present(view.stored.sensitivity).elasticities
    text = (
        "The elasticities of R0 at the least-squares fit: the percentage by which R0 changes when "
        "one quantity rises by 1%."
    )
    if any(each.posterior for each in found):
        text += " Lines are 95% posterior intervals; a tick alone is an elasticity that is fixed."
    return text + _largest_only(len(found))


def correlations(view: View) -> str:
    """The partial rank correlations."""
    found = present(view.stored.sensitivity)
    return (
        f"Partial rank correlations over a Latin hypercube of {found.samples:,} points, whose "
        "ranges are in prcc.csv. A bar near 1 or −1 means that the outcome rises or falls steadily "
        "with that quantity. The peak and the total are those of the model's curve up to "
        f"{view.fit.series[0].last}.{_largest_only(len(found.ranges))}"
    )


def backtest(view: View) -> str:
    """The backtests."""
    found = present(view.stored.backtest)
    return (
        f"{view.title(0)}: forecasts up to {found.farthest} periods ahead, none of which saw any "
        "data after its origin. Lines are medians, and the bands are the model's."
        " Hollow points are what then happened."
    )
