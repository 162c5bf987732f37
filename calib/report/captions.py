"""What each figure shows, for its caption."""

import numpy as np

from calib.inference.optimise.records import STRONG
from calib.report.figures.corner import most_informed
from calib.report.figures.posterior import WALKERS_SHOWN
from calib.report.figures.sensitivity import MAX_BARS
from calib.report.numbers import percent, shown
from calib.report.view import View, present
from calib.results.sentences.evidence import verdict
from calib.results.sentences.fit import form
from calib.results.sentences.forecast import durations
from calib.results.sentences.numbers import listed, probability
from calib.results.sentences.posterior import figures

_PROFILE = (
    "The height is the fall in log-likelihood from its maximum, with all other fitted quantities "
    "refitted. An interval that reaches a bound is unbounded on that side."
)


def _data(view: View) -> str:
    titles = [view.title(place) for place in range(len(view.fit.series))]
    return listed(titles) + (", from top to bottom" if len(titles) > 1 else "")


def fit(view: View) -> str:
    """The posterior's curve and forecast."""
    forecast = present(view.stored.forecast)
    text = (
        f"{_data(view)}: the data, the posterior median of the curve of the model "
        f"{view.fit.model}, and the band that holds 95% of new observations."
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
    return f"{text} {form(view.fit)}".strip()


def least_squares(view: View) -> str:
    """The least-squares curve."""
    error = percent(view.fit.metrics.mean_relative_error)
    return (
        f"{_data(view)}: the data and the least-squares curve of the model {view.fit.model}, whose "
        f"mean relative error is {error}."
    )


def rt(view: View) -> str:
    """Rt and the growth rate."""
    forecast = present(view.stored.forecast)
    found = present(forecast.reproduction)
    bands = "Lines are posterior medians, and bands are 95% intervals."
    if not found.rt:
        return f"The growth rate of the curve. {bands} There is no Rt: {found.note}"
    text = (
        f"The effective reproduction number Rt, {durations(forecast)}, and the curve's growth "
        f"rate. {bands}"
    )
    if found.too_fast:
        text += " The series changes too fast for these durations, so Rt is not a finding."
    return text


def scenarios(view: View) -> str:
    """The scenarios."""
    forecast = present(view.stored.forecast)
    text = f"{view.title(0)}: the curve's posterior median and 95% interval in each scenario."
    if target := forecast.target:
        text += f" The target is {target.reduction:.0%} below {target.below} by {target.by}."
    return text


def corner(view: View) -> str:
    """The pairs."""
    posterior = present(view.stored.posterior)
    text = (
        "The posterior of each quantity and of each pair. Contours hold 50% and 95% of the draws."
    )
    rest = [name for name in posterior.marginals if name not in most_informed(posterior)]
    named = [name for name in rest if not view.fit.roles[name].role.is_coefficient]
    if len(named) < len(rest):
        named.append("the coefficients of what changes in time")
    return f"{text} Not shown: {', '.join(named)}." if named else text


def trace(view: View) -> str:
    """The chains."""
    posterior = present(view.stored.posterior)
    return (
        "The chains after their warm-up. Each colour is an independent ensemble: its band holds "
        f"90% of its {posterior.walkers} walkers, and its lines follow {WALKERS_SHOWN} of them. "
        "Bands that are level and overlap show convergence. The worst diagnostics are "
        f"{figures(posterior.max_rhat, posterior.min_ess)}."
    )


def priors(view: View) -> str:
    """Priors and posteriors."""
    return "Each quantity's prior and posterior across its bounds, each drawn to its own height."


def errors(view: View) -> str:
    """Errors and residuals."""
    noise = listed(list(dict.fromkeys(series.noise for series in view.fit.series)))
    return (
        f"{_data(view)}: the relative errors of the least-squares fit (left), the residuals of the "
        f"likeliest fit under {noise} noise (middle), and their autocorrelation (right)."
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
        "The fractional model and its best rival at order 1 (left), and the log Bayes factor of "
        f"the fractional model over each rival (right). It must pass {STRONG:g}, the dotted line, "
        f"against all of them, with a curve that follows the data. {verdict(view.fit, test)}"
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
        f"{view.title(0)}: forecasts up to {found.horizon} periods ahead, none of which saw any "
        "data after its origin. Marks are medians, and bars are 50% and 95% intervals."
    )
