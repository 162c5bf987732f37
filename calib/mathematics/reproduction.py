"""The reproduction numbers R0 and Rt, and the growth rate, each with the gate's answer."""

from dataclasses import replace

import numpy as np

from calib.errors import InputError
from calib.fitting.r0 import r0_of
from calib.mathematics.headlines import Duration, Reproduction, Withheld
from calib.models.reproduction.effective import Generations
from calib.models.reproduction.system import MAX_AT_ONCE
from calib.problem.arrays import Floats
from calib.problem.factors import FactorOnPeriods
from calib.problem.limits import (
    IMPLAUSIBLE_RT,
    MAX_FAILED,
    NARROW_RATIO,
    NARROW_WIDTH,
    NEAR_R0,
    TOO_STEEP,
)
from calib.problem.observation import Measure, Periods
from calib.problem.problem import Problem
from calib.problem.record import Bands
from calib.sampling.gate import Needs, is_determined, withheld
from calib.sampling.records import Posterior, Reason

MAX_DRAWS, MAX_VALUES = 1000, 500_000


def _in_chunks(rows: Floats, size: int) -> list[Floats]:
    """The rows, in parts that hold at most MAX_AT_ONCE numbers if each row needs `size`."""
    return np.array_split(rows, min(len(rows), len(rows) * size // MAX_AT_ONCE + 1))


def rt_draws(problem: Problem, rows: Floats, times: Floats) -> tuple[Floats, dict[str, Floats]]:
    """Rt, (draws, times), and the last rate at which each infected state is left, (draws,)."""
    dynamics, count = problem.dynamics, len(problem.dynamics.model.states)
    generations = Generations(dynamics.model)
    curves, rt, exits = problem.curves_at([Periods(times, times)]), [], []
    for chunk in _in_chunks(rows, len(times) * (count + len(generations.infected) ** 2)):
        solved = curves.solve(chunk, problem.rtol).values
        states, values = (
            solved[:, np.searchsorted(curves.times, times), :count],
            problem.columns(chunk),
        )
        parameters = dynamics.parameters_of(values)
        rt.append(generations.rt(parameters, dynamics.order_of(values), times, states))
        exits.append(generations.exits(parameters, times[-1], states[:, -1]))
    return np.concatenate(rt), {k: np.concatenate([each[k] for each in exits]) for k in exits[0]}


def _growth(problem: Problem, rows: Floats, times: Floats) -> Floats:
    """Of the first series' curve, without its changes in reporting."""
    first = problem.main
    bare = replace(problem, observations=(replace(first, factor=None),))
    chunks = _in_chunks(rows, len(times) * len(problem.dynamics.model.states))
    curves = np.concatenate([bare.curves(chunk, problem.rtol)[0] for chunk in chunks])
    curves, (starts, ends) = first.per_period(curves), first.periods
    if first.cumulative:
        curves = curves / np.diff(ends, prepend=starts[0])
    elif first.measure != Measure.LEVEL:
        curves = curves / (ends - starts)
    return np.gradient(np.log(np.maximum(curves, 1e-300)), times, axis=1)


def _r0_withheld(
    posterior: Posterior, rows: Floats, rt: Bands, too_fast: str, random: np.random.Generator
) -> str:
    r0, problem = posterior.r0, posterior.problem
    if not r0:
        return Reason.NONE
    values = problem.columns(rows)
    draws = np.broadcast_to(r0_of(problem, values)[0], len(rows))
    # It may be narrow because the priors are, or because nothing that it depends on is free.
    anywhere = problem.rows(problem.from_uniform(random.random((400, len(problem.space)))))
    prior = np.broadcast_to(r0_of(problem, problem.columns(anywhere))[0], len(anywhere))
    own, usual = (np.log(x[x > 0]).std() if (x > 0).any() else 0.0 for x in (draws, prior))
    determined = usual > 1e-9 and is_determined(own / usual, r0.q025, r0.q975)
    near = r0.median / NEAR_R0 <= rt.median[0] <= r0.median * NEAR_R0
    doubts = too_fast, "" if determined else Reason.UNDETERMINED, "" if near else Reason.FAR_FROM_R0
    return withheld(posterior, Needs.DISEASE, draws, values, *doubts)


def _too_fast(problem: Problem, rows: Floats, growth: Bands, rt: Bands, fastest: float) -> bool:
    """Whether the durations are too long for the series. `fastest` is the highest rate of leaving.

    Cases can fall faster than people recover as the susceptibles run out. It is a sign of another
    disease only if a change in time has to make them.
    """
    periods, logs = problem.main.periods, np.zeros(len(growth.median))
    for factor in problem.factors:
        if factor.series is None:
            logs += np.log(
                np.median(FactorOnPeriods(factor, problem.column, *periods)(rows), axis=0)
            )
    forced = np.gradient(logs, np.mean(periods, axis=0)) < (1 - TOO_STEEP) * fastest
    steep = forced & (growth.median < -TOO_STEEP * fastest)
    return bool(steep.mean() > 0.1 or rt.q025.max() > IMPLAUSIBLE_RT)


def reproduction_over_time(posterior: Posterior, random: np.random.Generator) -> Reproduction:
    """Rt and the growth rate in the middle of each of the first series' fitted periods."""
    problem, first = posterior.problem, posterior.problem.main
    times = np.mean(first.periods, axis=0)
    size = len(times) * (len(problem.dynamics.model.strata) or 1)
    count = int(np.clip(MAX_VALUES // size, 200, MAX_DRAWS))
    rows = random.permutation(posterior.rows)[:count]
    rates, values = _growth(problem, rows, times), problem.columns(rows)
    found = Reproduction(
        time=tuple(first.labels),
        position=first.clock.position(first.series.starts[first.series.used]),
        growth=Bands.of(rates),
        rt=None,
        assumed_disease=posterior.fit.source.settings.assumed_disease,
        withheld=Withheld(
            growth=withheld(posterior, Needs.PRESENT, rates[:, -1], values),
            growth_curve=withheld(posterior, Needs.FIT, rates.mean(axis=1), values),
        ),
    )
    try:
        draws, exits = rt_draws(problem, rows, times)
    except InputError as error:
        return found.changed(note=f"{error.cause}. {error.remedy}")
    whole = np.isfinite(draws).all(axis=1)
    if whole.mean() < 1 - MAX_FAILED:
        return found.changed(note="infection would never end at some of the posterior's values")
    rt, last = Bands.of(draws), {state: rates[whole] for state, rates in exits.items()}
    fastest = max(float(np.median(rates)) for rates in last.values())
    too_fast = Reason.TOO_FAST if _too_fast(problem, rows, found.growth, rt, fastest) else ""
    low, high = rt.q025[-1], rt.q975[-1]
    wide = Reason.UNDETERMINED if high > max(NARROW_RATIO * low, low + NARROW_WIDTH) else ""
    curve = withheld(posterior, Needs.DISEASE, draws.mean(axis=1), values, too_fast)
    return found.changed(
        rt=rt,
        durations=tuple(
            Duration(
                state=state, median=1 / np.median(rates), fitted=np.ptp(rates) > 0.01 * rates.max()
            )
            for state, rates in last.items()
        ),
        withheld=found.withheld.changed(
            r0=str(_r0_withheld(posterior, rows, rt, too_fast, random)),
            rt=withheld(posterior, Needs.WHAT_IF, draws[:, -1], values, too_fast, wide),
            rt_curve=curve,
        ),
    )
