"""The optimal control of a model, a fit or a posterior, with every strategy beside it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy

from calib.config.control import ControlSettings
from calib.errors import SolveError
from calib.fitting.adequacy import misses_grossly
from calib.fitting.records import Fit
from calib.models.numeric import evaluator
from calib.models.reproduction.system import chosen
from calib.models.setup import Setup
from calib.problem.arrays import Floats
from calib.problem.limits import MAX_FAILED
from calib.problem.parallel import generator
from calib.problem.problem import Problem
from calib.projection.control.descent import stake_of
from calib.projection.control.effectiveness import (
    Standing,
    chances_of_least,
    estimate,
    ratio,
    standings,
)
from calib.projection.control.knots import first_knots
from calib.projection.control.question import (
    Question,
    question_of_model,
    question_of_study,
    unraised,
)
from calib.projection.control.records import SETTLED, Control, Dominance, Strategy, Trajectory
from calib.projection.control.search import Policy, best_policy
from calib.projection.control.steering import Draws, PolicyRun, Steering, count_of, in_force
from calib.projection.limit import limit_of
from calib.projection.periods import periods_until
from calib.projection.projector import projector_of, some_rows
from calib.projection.rates import check_fitted
from calib.projection.scenarios import Switch
from calib.sampling.gate import Needs, withheld
from calib.sampling.records import Posterior

#: With more controls than this, the strategies are each control alone and all together.
MAX_COMBINED = 4
DRAWS = 500
#: The curves are given at this many even times before control and during it, and at every knot.
TIMES_BEFORE, TIMES_DURING = 64, 257

_Status = Callable[[str], None]  #: says what is going on
_Gate = Callable[[Floats, Draws], str]  #: from what control saves in each draw, why it is withheld


class _Amounts(NamedTuple):
    """One strategy in each draw."""

    cost: Floats
    spending: Floats
    infections: Floats


def _combinations(names: Sequence[str]) -> list[tuple[str, ...]]:
    sizes = range(1, len(names) + 1) if len(names) <= MAX_COMBINED else (1, len(names))
    return [each for size in sizes for each in combinations(names, size)]


def _times(question: Question, policies: Sequence[Policy]) -> Floats:
    start, until = question.start, question.until
    # The instant before control begins shows the jump there.
    before = np.linspace(0, start * (1 - 1e-9), TIMES_BEFORE if start else 0)
    knots = [policy.steering.knots for policy in policies]
    during = np.unique(np.concatenate([np.linspace(start, until, TIMES_DURING), *knots]))
    apart = np.diff(during, append=np.inf) > 1e-12 * until
    return np.concatenate([before, during[apart]])


def _solved(outcome: PolicyRun, question: Question, under: str) -> np.ndarray:
    """Which draws could be solved. Too many failures raise SolveError."""
    solved, place = np.isfinite(outcome.cost), f"{question.place}, {under}"
    if np.mean(~solved) <= MAX_FAILED:
        return solved
    if len(solved) > 1:
        place += f", in {np.sum(~solved)} of {len(solved)} posterior draws"
    if outcome.failure:
        raise outcome.failure[0].error(place, outcome.failure[1])
    raise SolveError(place, "the final cost is undefined", "Check its logs, roots and divisions.")


def _trajectory(curves: Floats, band: bool) -> Trajectory:
    """From (draws, times)."""
    if len(curves) == 1 or not band:
        return Trajectory(value=np.median(curves, axis=0))
    low, median, high = np.quantile(curves, [0.025, 0.5, 0.975], axis=0)
    return Trajectory(value=median, q025=low, q975=high)


def _left_alone(question: Question, control: str, draws: Draws, times: Floats) -> Floats:
    """The median of its value in force."""
    values = {name: each[:, None] for name, each in draws.items()} | {"t": times}
    values[unraised(control).name] = values[control]
    values.setdefault("order", values[question.dynamics.orders[0]])
    return np.median(evaluator(in_force(question, control))(values) + 0 * times, axis=0)


def _run(
    question: Question, found: Policy | None, draws: Draws, times: Floats
) -> tuple[Strategy, _Amounts, tuple[str, ...]]:
    """One policy, or none, in every draw, and what goes negative. Nothing is yet compared."""
    steering = found.steering if found else Steering.idle(question)
    policy = found.policy if found else np.empty((0, len(steering.knots)))
    outcome = steering.outcome(policy, draws, times)
    solved = _solved(outcome, question, f"with {' + '.join(steering.controls) or 'no control'}")
    band = len(steering.controls) in (0, len(question.settings.controls))
    own = {name: _left_alone(question, name, draws, times) for name in question.settings.controls}
    during = times >= question.start
    for name, values in zip(steering.controls, steering.values(policy), strict=True):
        own[name][during] = np.interp(times[during], steering.knots, values)
    courses = {name: Trajectory(value=values) for name, values in own.items()}
    states = [*question.dynamics.model.states]
    for state, copies in question.dynamics.model.declared.items():
        places = [states.index(each) for each in copies]
        courses[state] = _trajectory(outcome.states[..., places][solved].sum(axis=-1), band)
    # The count starts from the last instant without control.
    earlier = outcome.infections[:, ~during][:, -1:].sum(axis=1, keepdims=True)
    infections = np.where(during, outcome.infections - earlier, 0)
    strategy = Strategy(
        controls=steering.controls,
        search=found.search if found else None,
        cost=estimate(outcome.cost[solved]),
        spending=estimate(outcome.spending[solved]),
        courses=courses,
        infections=_trajectory(infections[solved], band) if question.counted else None,
    )
    return strategy, _Amounts(outcome.cost, outcome.spending, infections[:, -1]), outcome.negative


def _redundant(strategies: Sequence[Strategy], costs: Floats) -> dict[int, Standing]:
    """The strategies whose further controls change nothing. Their ICERs would be rounding."""
    found: dict[int, Standing] = {}
    for k, whole in enumerate(strategies):
        for j, part in enumerate(strategies[:k]):
            same = abs(costs[k] - costs[j]) <= SETTLED * stake_of(costs[k], costs[0])
            if same and j not in found and set(part.controls) < set(whole.controls):
                found.setdefault(k, Standing(Dominance.REDUNDANT, j))
    return found


def _compared(strategies: Sequence[Strategy], amounts: Floats) -> list[Strategy]:
    """With their cost-effectiveness. `amounts` are (3, strategies, draws); no control is first."""
    cost, spent, averted = amounts[0], amounts[1] - amounts[1, 0], amounts[2, 0] - amounts[2]
    standing, counted = _redundant(strategies, cost.mean(axis=1)), strategies[0].infections
    distinct = [k for k in range(len(strategies)) if k not in standing]
    if counted:
        standing |= standings(averted.mean(axis=1), spent.mean(axis=1), distinct)
    chances, found = chances_of_least(cost, distinct), []
    for k, strategy in enumerate(strategies):
        dominance, other = standing.get(k, Standing(None, None))
        strategy = strategy.changed(
            cost=estimate(cost[k]),
            spending=estimate(spent[k]),
            dominance=dominance,
            against="" if other is None else strategies[other].name,
            probability_best=float(chances[k]) if cost.shape[1] > 1 else np.nan,
        )
        if counted:
            strategy = strategy.changed(averted=estimate(averted[k]))
        if counted and not (dominance == Dominance.REDUNDANT and other == 0):
            strategy = strategy.changed(acer=ratio(spent[k], averted[k]))
        if dominance is None and other is not None:
            more = ratio(spent[k] - spent[other], averted[k] - averted[other])
            strategy = strategy.changed(icer=more)
        found.append(strategy)
    return found


def optimal_control(
    question: Question, draws: Draws, status: _Status, gate: _Gate = lambda *_: ""
) -> Control:
    """Each strategy's policy is the one whose mean cost over `draws` is least."""
    dynamics, model, asked = question.dynamics, question.dynamics.model, count_of(draws)
    if all((draws[name] == 1).all() for name in dynamics.orders):
        question = replace(question, priced=((), ()))  # a flow's integral counts its people
    _, idle, _ = _run(question, None, draws, np.array([question.until]))
    solved = np.isfinite(idle.cost)
    draws, policies = chosen(draws, solved), []
    knots, unsteered = first_knots(question, draws), float(idle.cost[solved].mean())
    for controls in _combinations(list(question.settings.controls)):
        status(f"optimising {' + '.join(controls)}")
        policies.append(best_policy(Steering(question, controls, knots), draws, unsteered))
    times = _times(question, policies)
    runs = [_run(question, policy, draws, times) for policy in (None, *policies)]
    amounts = np.swapaxes([amounts for _, amounts, _ in runs], 0, 1)
    whole = np.isfinite(amounts).all(axis=(0, 1))
    amounts, draws = amounts[..., whole], chosen(draws, whole)
    strategies, count = _compared([strategy for strategy, *_ in runs], amounts), amounts.shape[2]
    negative = [*dict.fromkeys(k for *_, names in runs for k in names if k not in runs[0][2])]
    saved = amounts[2 if question.counted else 0]
    reason = gate(saved[0] - saved[-1], draws)
    if negative and (model.flows or question.counted):
        reason = reason or (
            f"control takes {negative[0]} below zero. Narrow the bounds, or make each controlled "
            "flow proportional to the state that it empties"
        )
    if reason:
        strategies = [each.without_numbers() for each in strategies]
    orders = {name: float(np.median(draws[name])) for name in dynamics.orders}
    shown = strategies[0].courses
    named = question.cost.free_symbols | question.final_cost.free_symbols
    return Control(
        settings=question.settings,
        model=model.name,
        time_unit=model.time_unit,
        operator=dynamics.operator.name,
        orders=orders,
        descriptions={k: d.about for k, d in model.descriptions.items() if k in shown},
        start=question.start,
        times=times,
        compared=tuple(strategies),
        counted=tuple(model.strata.gathered(question.counted)),
        population=sum(float(np.median(draws[f"{state}(0)"])) for state in model.states),
        named=tuple(model.strata.gathered([s for s in model.states if sympy.Symbol(s) in named])),
        negative_states=tuple(
            s for s in model.strata.gathered([*negative]) if shown[s].value.max() > 0
        )
        if not reason
        else (),
        withheld=reason,
        last_instant=question.last_instant_counts and min(orders.values()) < 1,
        draws=count,
        failed=asked - count,
        cost_error=amounts[0, -1].std(ddof=1) / np.sqrt(count) if count > 1 else np.nan,
    )


def _one_draw(setup: Setup) -> Draws:
    return {name: np.array([value]) for name, value in setup.values.items()}


def _checked(fit: Fit, problem: Problem, settings: ControlSettings) -> Question:
    question = question_of_study(problem, settings)
    check_fitted(fit, settings.controls, f"{question.place}.controls")
    return question


def _impossible(fit: Fit, question: Question, draws: Draws) -> str:
    """Why the projection with no control does not reach the end of control; "" if it does."""
    problem = fit.problem
    periods = periods_until(problem.main, question.until, f"{question.place}.until")
    unasked: dict[str, object] = {key: {} for key in ("scenarios", "outcomes", "targets")}
    unasked |= {"target": None, "forecast": periods}
    projector = projector_of(problem, fit.source.settings.model_copy(update=unasked))
    count = count_of(draws)
    columns = {name: np.full(count, value) for name, value in fit.values.items()} | dict(draws)
    future = projector.run(Switch(question.dynamics, columns))
    limit = limit_of(projector, future, columns)
    return f"with no control, {limit.reason}" if limit else ""


def control_model(setup: Setup, settings: ControlSettings, place: str, status: _Status) -> Control:
    """At one set of values, with no data."""
    question = question_of_model(setup.dynamics, settings, place)
    return optimal_control(question, _one_draw(setup), status)


def control_fit(fit: Fit, setup: Setup, settings: ControlSettings, status: _Status) -> Control:
    """At the fit's values, as `setup` has them. What changes in time keeps its last level."""
    question = replace(_checked(fit, fit.problem, settings), dynamics=setup.dynamics)
    found = optimal_control(
        question, _one_draw(setup), status, lambda _, draws: _impossible(fit, question, draws)
    )
    curves = zip(fit.problem.observations, fit.fitted, strict=True)
    return found.changed(source=fit, fits=not any(misses_grossly(*each) for each in curves))


def control_posterior(
    posterior: Posterior, settings: ControlSettings, seed: int, status: _Status
) -> Control:
    """The policies of least expected cost, over the draws' projections."""
    problem, rows = posterior.problem, some_rows(posterior.rows, generator(seed, "forecast"))
    question = _checked(posterior.fit, problem, settings)

    def gate(saved: Floats, draws: Draws) -> str:
        doubt = _impossible(posterior.fit, question, draws)
        return withheld(posterior, Needs.WHAT_IF, saved, draws, doubt)

    found = optimal_control(question, problem.columns(rows[:DRAWS]), status, gate)
    return found.changed(source=posterior, fits=posterior.fits)
