"""The one gate for findings: a number made from a posterior is shown, or has a reason why not.

A stage asks when it makes the number, and stores the answer beside it. The terminal, the tables,
the report and the API only show that answer.
"""

from collections.abc import Iterator, Mapping
from enum import Flag, auto

import numpy as np

from calib.errors import InputError
from calib.models.clock import DAYS_IN
from calib.models.reproduction.effective import first_generation_time
from calib.problem.arrays import Floats
from calib.problem.limits import DETERMINED, MAX_GENERATIONS, MOVES, NARROW_RATIO, SHORT_DAYS
from calib.sampling.records import Posterior, Reason


class Needs(Flag):
    """What a finding rests on."""

    FIT = auto()  #: a posterior of observed data; every finding needs that
    DISEASE = auto()  #: the model's own account of how infection passes on
    PRESENT = auto()  #: the curve's course at the end of the data

    WHAT_IF = DISEASE | PRESENT


def is_determined(narrowing: float, low: float, high: float) -> bool:
    """From a posterior's spread as a share of its prior's, and the ends of its 95% interval.

    Wide bounds make any posterior look narrow, so the interval must be narrow in itself too.
    """
    return bool(narrowing < DETERMINED and high <= NARROW_RATIO * low)


def _generation_time(posterior: Posterior) -> float:
    """At the start, in the model's unit; NaN if the model marks no infections."""
    problem, rows = posterior.problem, posterior.rows
    values = problem.columns(rows[:: len(rows) // 50 + 1])
    try:
        times = first_generation_time(problem.dynamics, values)
    except InputError:
        return np.nan
    return float(np.median(times))


def _of_the_disease(posterior: Posterior) -> Iterator[str]:
    fit, generation = posterior.fit, _generation_time(posterior)
    period, days = posterior.problem.main.period_length, DAYS_IN[fit.time_unit]
    if fit.source.settings.assumed_disease and period * days < SHORT_DAYS:
        yield Reason.UNNAMED
    if period > MAX_GENERATIONS * generation:
        yield Reason.LONG_PERIODS
    reported = any(factor.harmonics and factor.series is not None for factor in fit.factors)
    if fit.choice and reported and generation * days < SHORT_DAYS:
        yield Reason.SEASON


def leaves_interval(distances: Floats, draws: Floats, log_of_lower: bool = False) -> bool:
    """Whether a number leaves its 95% interval when its slope at a bound is followed beyond it.

    It is followed as far as the median lies inside. A rate that is as good as zero piles up at its
    lower bound too. So where the distances are logarithms above such a bound, the number may
    instead be linear in the rate itself, and level off as that vanishes; the closer line counts.
    """
    middle, (low, high) = np.median(distances), np.quantile(draws, [0.025, 0.975])
    near, lines = distances <= middle, []
    for scale in (np.positive, np.exp) if log_of_lower else (np.positive,):
        x, y = scale(distances[near]), draws[near].clip(low, high)
        line = np.linalg.lstsq(np.vander(x, 2), y)[0]
        lines.append((np.square(np.polyval(line, x) - y).sum(), np.polyval(line, scale(-middle))))
    rounding = 1e-9 * (high - low)
    return not low - rounding <= min(lines)[1] <= high + rounding


def _bounds_behind(
    posterior: Posterior, draws: Floats, values: Mapping[str, Floats]
) -> Iterator[str]:
    """The quantities whose bounds the number moves with."""
    known, free = np.isfinite(draws), posterior.fit.free
    if not known.any():
        return
    low, median, high = np.quantile(draws[known], [0.025, 0.5, 0.975])
    if low == high:
        return
    changes = (draws[known] - median) / ((high - low) / 4)
    # A quantity that is pressed against its bound hardly varies among the draws, so its effect
    # shows only when the number's slopes are followed to where wider bounds would take the fit.
    if released := posterior.released:
        scaled = np.column_stack([free[name].scaled(values[name][known]) for name in released])
        sizes = scaled.std(axis=0) + 1e-300
        slopes = np.linalg.lstsq((scaled - scaled.mean(axis=0)) / sizes, changes)[0] / sizes
        shifts = [np.diff(free[name].scaled(np.array(ends)))[0] for name, ends in released.items()]
        if abs(slopes @ shifts) > MOVES:
            yield from (
                n for n, (_, to) in released.items() if not free[n].low <= to <= free[n].high
            )
    for name, bound in (posterior.cut_off | posterior.noise_bounds).items():
        distances = np.abs(free[name].scaled(values[name][known]) - free[name].scaled(bound))
        if leaves_interval(distances, changes, free[name].log and bound == free[name].low):
            yield name


def _reasons(
    posterior: Posterior, needs: Needs, draws: Floats, values: Mapping[str, Floats]
) -> Iterator[str]:
    yield posterior.no_result
    if posterior.fit.source.computed:
        yield Reason.COMPUTED
    if posterior.held:
        yield Reason.HELD
    if Needs.DISEASE in needs:
        yield from _of_the_disease(posterior)
    if Needs.PRESENT in needs and any(each.short_tail for each in posterior.adequacy):
        yield Reason.INCOMPLETE
    for name in _bounds_behind(posterior, draws, values):
        yield f"it moves with the bound of {name}"
    if any(each.too_narrow for each in posterior.adequacy):
        yield Reason.TOO_NARROW
    if Needs.PRESENT in needs and any(each.strays for each in posterior.adequacy):
        yield Reason.STRAYS


def withheld(
    posterior: Posterior, needs: Needs, draws: Floats, values: Mapping[str, Floats], *doubts: str
) -> str:
    """The reason why a number is no finding, as a short clause; "" if it is one.

    `draws` holds the number, (draws,), and `values` the problem's columns at the same draws.
    `doubts` are the caller's own reasons, each "" unless it applies. They come after the others.
    """
    reason = next(filter(None, _reasons(posterior, needs, draws, values)), "")
    return str(reason or next(filter(None, doubts), ""))
