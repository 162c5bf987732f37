"""The least-squares fit of a problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from calib.errors import SolveError
from calib.fitting.descent import Descent, costs, descend
from calib.fitting.laplace import Mode, find_mode
from calib.fitting.metrics import Metrics, quoted_metrics
from calib.fitting.objective import objective, without_noise
from calib.fitting.pilot import pilots
from calib.fitting.search import LONG_RUN, as_low, search, why_unsolvable
from calib.problem.arrays import Floats
from calib.problem.limits import MESH_SHARE, ON_BOUND
from calib.problem.parallel import generator
from calib.problem.problem import Problem

POLISH_RTOLS = (1e-6, 1e-8, 1e-10)
#: A pilot found the optimum if its sum of squares, in units of its noise, is this near the least.
SAME_PILOT = 2.0
#: A search without knots is checked by pilots from this many points of a screen.
PILOTS = 3

Starts = Sequence[dict[str, float]]


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best values found, and how the search went."""

    problem: Problem
    values: dict[str, float]  #: everything but the noise parameters, fixed values too
    stop: str  #: why the optimiser stopped
    converged: bool  #: False if it ran out of evaluations while still improving
    starts: int
    starts_at_optimum: int
    optima: list[dict[str, float]]  #: the free values at the end of the best starts
    order_one: "Optimum | None" = None  #: the same fit with the order held at 1
    mesh_error: float = 0.0  #: the change under a finer solve, as a share of the residuals
    mode: dict[str, float] | None = None  #: of the posterior, where the fit started from it
    penalty: float = 0.0  #: the factor on a smooth change's residuals

    @property
    def parameters(self) -> dict[str, float]:
        """Parameters and initial values by name."""
        orders = self.problem.dynamics.orders
        return {name: value for name, value in self.values.items() if name not in orders}

    @property
    def order(self) -> float | dict[str, float]:
        """The order, or each state's."""
        return self.problem.dynamics.order_of(self.values)

    @property
    def fitted(self) -> list[Floats]:
        """The curve at the fitted periods, for each series."""
        problem = self.problem
        return [curve[0] for curve in problem.curves(problem.row(self.values), problem.rtol)]

    @property
    def metrics(self) -> Metrics:
        """The errors that are quoted."""
        return quoted_metrics(self.problem, self.fitted)

    @property
    def at_bounds(self) -> dict[str, Literal["lower", "upper"]]:
        """The quantities that rest on a bound: name -> "lower" or "upper"."""
        space = without_noise(self.problem, self.values).space
        return {
            name: "lower" if x < 0.5 else "upper"
            for name, x in zip(space.names, space.point(self.values), strict=True)
            if min(x, 1 - x) <= ON_BOUND
        }


def _with_noise_of(problem: Problem, mode: Mode) -> Problem:
    """Deviance residuals depend on the noise parameters, so they take those of a mode."""
    if problem.residual_kind != "deviance":
        return problem
    return replace(
        problem, values=problem.values | {k: mode.values[k] for k in problem.noise_names}
    )


def _polish(problem: Problem, runs: list[Descent], spread: float) -> tuple[Descent, float, float]:
    """The best run continued on meshes fine enough to trust; that tolerance; the mesh error."""
    points = np.array([run.point for run in runs])
    for rtol in POLISH_RTOLS:
        fine, finer = (objective(replace(problem, rtol=r), spread) for r in (rtol, rtol / 100))
        best = descend(fine, points[np.argmin(costs(fine, points))], LONG_RUN, 1e-6)
        here, there = (each(best.point[None])[0] for each in (fine, finer))
        # Residuals are of order 1 at worst; the floor lets a perfect fit pass.
        error = float(np.linalg.norm(here - there) / np.maximum(np.linalg.norm(there), 1e-5))
        if error <= MESH_SHARE:
            return best, rtol, error
        points = np.vstack([points, best.point])
    raise SolveError(
        problem.place,
        "the best fit changes however finely it is solved",
        "Narrow the bounds to rule out extreme rates.",
    )


def _finish(problem: Problem, runs: list[Descent]) -> Optimum:
    curve = without_noise(problem)
    best, rtol, mesh_error = _polish(curve, runs, 0.0)
    values = {k: v for k, v in curve.named(best.point).items() if k not in problem.noise_names}
    return Optimum(
        replace(problem, rtol=rtol),
        values,
        best.stop,
        best.converged,
        starts=len(runs),
        starts_at_optimum=sum(as_low(run.cost, max(best.cost, runs[0].cost)) for run in runs),
        optima=[
            dict(zip(curve.space.names, curve.space.values(run.point).tolist(), strict=True))
            for run in runs[:8]
        ],
        mesh_error=mesh_error,
    )


def _fit_smooth(problem: Problem, starts: int, seed: int, known: Mode | None) -> Optimum:
    """Penalised least squares, at the roughness that the marginal likelihood prefers."""
    # With a curve that bends to the data, most starts end in the same place.
    found = pilots(problem, math.ceil(starts / 4), generator(seed, "fit"))
    modes = [*filter(None, [known]), *(find_mode(problem, pilot.values) for pilot in found[:2])]
    modes = [mode for mode in modes if np.isfinite(mode.log_evidence)]
    if not modes:
        raise why_unsolvable(without_noise(problem))
    mode = max(modes, key=lambda mode: mode.log_evidence)
    problem = _with_noise_of(problem, mode)
    curve = without_noise(problem, mode.values)
    point = curve.space.point(mode.values)
    squares = float(costs(curve.residuals, point[None])[0])
    spread = np.sqrt(squares / max(problem.size - mode.freedom, 1)) + 1e-12
    best, rtol, mesh_error = _polish(curve, [Descent(point, squares, "", False)], spread)
    values = {k: v for k, v in curve.named(best.point).items() if k not in problem.noise_names}
    return Optimum(
        replace(problem, rtol=rtol),
        values,
        best.stop,
        best.converged,
        starts=len(found),
        starts_at_optimum=sum(pilot.cost <= found[0].cost + SAME_PILOT for pilot in found),
        optima=[{name: values[name] for name in curve.space.names}],
        mesh_error=mesh_error,
        mode=mode.values,
        penalty=float(spread),
    )


def fit_problem(
    problem: Problem, starts: int, seed: int, threads: int = 1, mode: Mode | None = None
) -> Optimum:
    """Fit from many starts, and from a `mode` if one is known.

    With the order free and no smooth change, the result is never worse than at order 1.
    """
    if problem.walks:
        return _fit_smooth(problem, starts, seed, mode)
    if mode:
        optimum = _fit_from_starts(
            _with_noise_of(problem, mode), starts, seed, threads, [mode.values]
        )
        return replace(optimum, mode=mode.values)
    # On log residuals, a pilot would only repeat the search.
    found = (
        pilots(problem, PILOTS, generator(seed, "pilots")) if problem.residual_kind != "log" else []
    )
    if found and problem.residual_kind == "deviance":
        problem = _with_noise_of(problem, find_mode(problem, found[0].values))
    return _fit_from_starts(
        problem, starts, seed, threads, checks=[pilot.values for pilot in found]
    )


def _checked(curve: Problem, runs: list[Descent], checks: Starts) -> list[Descent]:
    """The runs, with those from `checks` if the first of these ends at a better optimum.

    Of curves that all miss the data, a flat one has the least squares. So every start of a search
    can agree on it, while a pilot, which fits the logarithms, finds the epidemic.
    """
    more = (descend(curve.residuals, curve.space.point(each), LONG_RUN, 1e-6) for each in checks)
    first = next(more, None)
    if first is None or as_low(runs[0].cost if runs else np.inf, first.cost):
        return runs
    solved = [run for run in (first, *more) if np.isfinite(run.cost)]
    return sorted(runs + solved, key=lambda run: run.cost)


def refit(problem: Problem, starts: int, seed: int, threads: int, near: Starts) -> Optimum:
    """Fit a changed problem from many starts, and from the values of fits that lie `near` it."""
    if problem.walks:
        return _fit_smooth(problem, starts, seed, find_mode(problem, near[0]))
    return _fit_from_starts(problem, starts, seed, threads, near)


def _fit_from_starts(
    problem: Problem, starts: int, seed: int, threads: int, also: Starts = (), checks: Starts = ()
) -> Optimum:
    curve, ones = without_noise(problem), dict.fromkeys(problem.free_orders, 1.0)
    held = curve.holding(ones)
    at_one = search(held, starts, generator(seed, "order 1"), threads=threads) if ones else []
    from_one = [curve.space.point(held.named(run.point)) for run in at_one[:2]]
    given = [*from_one, *map(curve.space.point, also)]
    runs = _checked(curve, search(curve, starts, generator(seed, "fit"), given, threads), checks)
    if not runs:
        raise why_unsolvable(curve)
    fit = _finish(problem, runs)
    if not at_one:
        return fit
    # The free search may have found a valley that the search at order 1 missed.
    at_one.append(descend(held.residuals, held.space.point(fit.values), LONG_RUN))
    one = _finish(problem.holding(ones), sorted(at_one, key=lambda run: run.cost))
    if all(problem.space[name].high == 1 for name in ones):
        fine = replace(curve, rtol=min(fit.problem.rtol, one.problem.rtol))
        free, fixed = costs(
            fine.residuals, np.array([curve.space.point(f.values) for f in (fit, one)])
        )
        if fixed <= free:
            again = _finish(problem, [runs[0]._replace(point=curve.space.point(one.values))])
            fit = replace(
                again, starts=fit.starts, starts_at_optimum=fit.starts_at_optimum, optima=fit.optima
            )
    if all(fit.values[name] == 1 for name in ones):
        one = replace(one, values=fit.values, problem=fit.problem.holding(ones))
    return replace(fit, order_one=one)
