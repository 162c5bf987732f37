"""`changes: auto`: the simplest form that the data support."""

import numpy as np

from calib.fitting import forms
from calib.fitting.forms import Candidate, best_of, factor_on, with_parts
from calib.fitting.pilot import pilots_from
from calib.fitting.records import Choice, Form, following
from calib.fitting.table import FormTable
from calib.models.clock import DAYS_IN
from calib.models.reproduction.effective import first_generation_time
from calib.problem.changes import (
    USUAL_KNOTS,
    any_pace,
    even_knots,
    span_of_data,
    with_capped_noise,
    with_factors,
)
from calib.problem.limits import MAX_MISFIT, RECENT_VALUES, SHORT_DAYS, SLIGHT, STRONG
from calib.problem.parallel import generator
from calib.problem.problem import Problem

MAX_REPORTING_STEPS = 3
HARMONICS = (1, 2, 3, 6)
MIN_WEEKS, MIN_YEARS = 3, 1.98  # 104 weeks are not quite two years


def _refitted(candidate: Candidate, problem: Problem) -> Candidate:
    better = forms.fitted(candidate.form, problem, [candidate.mode.values])
    return better._replace(search_cost=candidate.search_cost)


def _is_acute(candidate: Candidate) -> bool:
    """Whether a generation is so short that a season in its cases is one of transmission."""
    dynamics = candidate.problem.dynamics
    if not any(factor.series is None for factor in candidate.problem.factors):
        return False
    values = candidate.problem.columns(candidate.problem.row(candidate.mode.values))
    time = first_generation_time(dynamics, values)
    return bool(time[0] * DAYS_IN[dynamics.model.time_unit] < SHORT_DAYS)


def _with_best(
    candidate: Candidate, series: int | None, options: list[dict[str, int]]
) -> Candidate:
    """With whichever of these parts the data support, in a series' reporting or in transmission."""
    plain = candidate
    for parts in options:
        problem = with_parts(plain.problem, series, **parts)
        starts = [plain.mode.values]
        if series is None:  # a season in a rate is far from linear in the curve
            starts = [pilot.values for pilot in pilots_from(problem, [candidate.mode.values])]
        trial = forms.fitted(plain.form, problem, starts)._replace(search_cost=plain.search_cost)
        if trial.log_evidence > candidate.log_evidence + SLIGHT:
            candidate = trial
    return candidate


def _seasons(problem: Problem, series: int) -> list[dict[str, int]]:
    """Those that a series could show."""
    observation, (start, end) = problem.observations[series], span_of_data(problem)
    year, period = factor_on(problem, series).calendar.year, observation.period_length
    if observation.series.period == "number" or end - start < MIN_YEARS * year:
        return []
    return [{"harmonics": k} for k in HARMONICS if 2 * k * period <= 1.01 * year]


def _with_cycles(candidate: Candidate) -> Candidate:
    """With the days of the week and the seasons that the series show."""
    for series, observation in enumerate(candidate.problem.case_series):
        day = factor_on(candidate.problem, series).calendar.day
        daily = observation.series.period == "day" and observation.period_length < 1.5 * day
        if daily and len(observation.data) >= 7 * MIN_WEEKS:
            candidate = _with_best(candidate, series, [{"weekday": True}])
        seasons = _seasons(candidate.problem, series)
        if seasons and series == 0 and _is_acute(candidate):
            candidate = _with_best(candidate, None, seasons)
        if not factor_on(candidate.problem, None).harmonics:
            candidate = _with_best(candidate, series, seasons)
    return candidate


def _with_reporting_steps(candidate: Candidate, most: int) -> Candidate:
    for _ in range(most):
        trial = forms.with_reporting_step(candidate, candidate.form)
        if not trial.log_evidence > candidate.log_evidence + STRONG:
            break
        candidate = trial
    return candidate


def _with_enough_knots(candidate: Candidate, written: Problem) -> Candidate:
    """A long series with many turns may need twice the usual number."""
    problem, count = candidate.problem, min(2 * USUAL_KNOTS - 1, candidate.problem.size // 2 + 1)
    if count <= 1.25 * USUAL_KNOTS or candidate.record(written).misfit <= MAX_MISFIT:
        return candidate
    finer = with_parts(problem, None, knots=even_knots(problem, count))
    old, new = factor_on(problem, None), factor_on(finer, None)
    logs = [0, *(candidate.mode.values[name] for name in old.knot_names)]
    knots = dict(zip(new.knot_names, np.interp(new.knots[1:], old.knots, logs), strict=True))
    starts = [pilot.values for pilot in pilots_from(finer, [candidate.mode.values | knots])]
    trial = forms.fitted(candidate.form, finer, starts)._replace(search_cost=candidate.search_cost)
    return best_of([candidate, trial])


def _candidates(written: Problem, seed: int) -> list[Candidate]:
    """The constant form first, and the most flexible one last."""
    random, changing = generator(seed, "forms"), forms.can_change_transmission(written)
    table = FormTable(written, random)
    if changing:
        flexible = _with_enough_knots(table[Form.SMOOTH_TRANSMISSION], written)
    else:
        flexible = table[Form.SMOOTH_REPORTING]
    # Cycles show best around a curve that follows the data, and every form then gets the same.
    flexible = _with_cycles(flexible)
    if cycles := [f.cycles_alone() for f in flexible.problem.factors if f.harmonics or f.weekday]:
        table = FormTable(with_factors(written, cycles), random, [flexible.mode.values])
    found = [table[Form.CONSTANT]]
    if written.free_orders:
        found.append(table[Form.FRACTIONAL])
    found.append(_with_reporting_steps(table[Form.REPORTING_STEP], MAX_REPORTING_STEPS - 1))
    if changing:
        found.append(table[Form.TRANSMISSION_STEP])
    return [*found, _with_reporting_steps(flexible, MAX_REPORTING_STEPS)]


def _recent_steps(problem: Problem) -> dict[str, int]:
    shown = {
        size: int(np.sum(o.periods.starts >= step.earliest))
        for o in problem.observations
        if o.factor
        for (size, _), step in zip(o.factor.step_names, o.factor.steps, strict=True)
    }
    return {size: count for size, count in shown.items() if count <= RECENT_VALUES}


def _everybody(written: Problem, population: float | None, seed: int) -> dict[str, float]:
    """The free quantity that is otherwise the whole population, unless the data show fewer at risk.

    Left free, it would have the truth on its bound wherever the user's population is right.
    """
    pools = {k: v for k, v in forms.imitations(written).items() if v == population}
    if not pools:
        return {}
    random, ordinary = generator(seed, "population"), forms.at_order_one(written)
    free = forms.searched(Form.CONSTANT, ordinary, random)
    held = forms.searched(Form.CONSTANT, ordinary.holding(pools), random, [free.mode.values])
    return pools if held.log_evidence + STRONG > free.log_evidence else {}


def choose_form(
    written: Problem, seed: int, population: float | None = None
) -> tuple[Candidate, Choice]:
    """The form to fit, and the record of the choice.

    Constant rates stand, with the order as the study has it, unless a changing form at order 1 has
    strong support over order 1 and the order has no strong support over that form. A form whose
    curve does not follow the data is passed over if another's does.
    """
    everybody = _everybody(written, population, seed)
    written = written.holding(everybody)
    # Noise that could carry the whole level of a series would hide what the forms differ in.
    candidates = _candidates(with_capped_noise(written), seed)
    records = [candidate.record(written) for candidate in candidates]
    support = {record.form: record.log_evidence for record in following(records)}
    changing = [c for c in candidates if c.form.changes and c.form in support]
    chosen = [c for c in candidates if not c.form.changes][-1]
    if changing:
        rival = best_of(changing)
        needed = rival.log_evidence > support.get(Form.CONSTANT, -np.inf) + STRONG
        needed |= chosen.form not in support
        if needed and support.get(Form.FRACTIONAL, -np.inf) < rival.log_evidence + STRONG:
            chosen = rival
    if chosen.form == Form.TRANSMISSION_STEP:
        # Counts hardly show how sudden a change was, and Rt's interval must not claim to know.
        chosen = _refitted(chosen, with_parts(chosen.problem, None, gradual=any_pace(written)))
    gone = [name for name in written.space.names if name not in chosen.problem.space.names]
    unfitted = {name: chosen.problem.values[name] for name in gone}
    if not chosen.problem.walks:
        chosen = _refitted(chosen, with_factors(written.holding(unfitted), chosen.problem.factors))
    recent = _recent_steps(chosen.problem)
    return chosen, Choice(
        form=chosen.form,
        candidates=tuple(records),
        unfitted=unfitted,
        everybody=everybody,
        recent_steps=recent,
    )
