"""Where the walkers of a problem with knots begin: spread as the linearised posterior is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.signal import find_peaks
from scipy.special import softmax

from calib.inference.arrays import Floats
from calib.inference.mcmc.coordinates import STIFF_SHAPES, needs_correction
from calib.inference.mcmc.expansion import Expansion
from calib.inference.mcmc.frame import Frame, scores_of
from calib.inference.optimise.laplace import Mode, find_mode
from calib.inference.problem.problem import Problem

MAX_GUESSES, DATES_SCANNED, DATES_TRIED = 3, 200, 3
#: A mode whose log marginal likelihood is this far below the best one's gets no walkers.
NEGLIGIBLE = 12.0
DRAWS, TRIAL_DRAWS, RIDGE_MODES = 6000, 256, 10
_SMALL_STEP = 1e-3


def _at_other_dates(problem: Problem, best: Mode, size: str, date: str) -> list[Mode]:
    """Modes at the dates where, in the linearised model, a step would explain most.

    A step that fits at one date says nothing of others, so no walker would find them.
    """
    flat = problem.holding({size: 1.0, date: best.values[date]})
    without = find_mode(flat, best.values)
    if not np.isfinite(without.log_evidence):
        return []
    linear = Expansion(flat, without.values)
    dates = np.linspace(problem.space[date].low, problem.space[date].high, DATES_SCANNED)
    trials = [without.values | {size: 1 + _SMALL_STEP, date: each} for each in dates.tolist()]
    points = np.array([problem.space.point(each) for each in (without.values, *trials)])
    residuals = problem.standard_residuals(points)
    effects = np.zeros((len(linear.residuals), DATES_SCANNED))
    effects[: residuals.shape[1]] = np.nan_to_num(residuals[1:] - residuals[0]).T / _SMALL_STEP
    # What the other quantities could do as well does not count.
    effects -= linear.slopes @ np.linalg.lstsq(linear.slopes, effects)[0]
    precisions = np.square(effects).sum(axis=0) + 1
    gains = np.square(linear.residuals @ effects) / precisions - np.log(precisions)
    peaks = find_peaks(np.pad(gains, 1, constant_values=-np.inf))[0] - 1
    highest = peaks[np.argsort(-gains[peaks], kind="stable")[:DATES_TRIED]]
    found = []
    for k in highest:
        at_date = problem.holding({date: float(dates[k])})
        found.append(find_mode(at_date, trials[k]).values)
    return [find_mode(problem, values) for values in found]


def _modes(problem: Problem, guesses: Sequence[Mapping[str, float]]) -> list[Mode]:
    """Those that matter, the best first."""
    modes = [find_mode(problem, guess) for guess in guesses[:MAX_GUESSES]]
    for factor in problem.factors:
        for size, date in factor.step_names:
            best = max(modes, key=lambda mode: mode.log_evidence)
            if {size, date} <= set(problem.space.names) and np.isfinite(best.log_evidence):
                modes += _at_other_dates(problem, best, size, date)
    modes.sort(key=lambda mode: -mode.log_evidence)
    return [mode for mode in modes if mode.log_evidence > modes[0].log_evidence - NEGLIGIBLE]


def _ridge(problem: Problem, centre: Floats, axis: int) -> tuple[Floats, Floats]:
    """The modes at evenly spaced values of one quantity, (modes, d), and their weights."""
    name, nodes = problem.space.names[axis], (np.arange(RIDGE_MODES) + 0.5) / RIDGE_MODES
    points, heights = np.tile(centre, (RIDGE_MODES, 1)), np.empty(RIDGE_MODES)
    points[:, axis] = nodes
    for outwards in (
        np.flatnonzero(nodes >= centre[axis]),
        np.flatnonzero(nodes < centre[axis])[::-1],
    ):
        values = problem.named(centre)
        for k in outwards:
            mode = find_mode(problem.holding({name: problem.named(points[k])[name]}), values)
            values, heights[k] = mode.values, mode.log_evidence
            points[k] = problem.space.point(values)
    heights -= 0.5 * problem.space.prior_residuals(points)[:, axis] ** 2
    return points, softmax(heights)


def _along_ridge(expansion: Expansion, places: Floats, random: np.random.Generator) -> Floats:
    """The places, with the other quantities spread along the ridge of the loosest of them.

    A rate and an initial value that trade off lie on a bent ridge. An expansion sees one stretch of
    it, and walkers that all start there can meet the convergence rule before they find the rest.
    """
    others, covariance = expansion.others, expansion.covariance
    loosest = int(expansion.spreads.argmax())
    ridge, weights = _ridge(expansion.problem, expansion.centre, others[loosest])
    if not np.isfinite(weights).all():
        return places
    nodes, count = ridge[:, others[loosest]], len(places)
    along = random.choice(nodes, count, p=weights) + random.uniform(-0.5, 0.5, count) / len(nodes)
    offsets = random.standard_normal((count, len(others))) @ np.linalg.cholesky(covariance).T
    offsets -= np.outer(offsets[:, loosest], covariance[loosest] / covariance[loosest, loosest])
    points = make_interp_spline(nodes, ridge[:, others], k=1)(along) + offsets
    spread = places.copy()
    spread[:, others] = scores_of(np.clip(points, 1e-4, 1 - 1e-4))
    return spread


def approximate_posterior(
    problem: Problem, guesses: Sequence[Mapping[str, float]], random: np.random.Generator
) -> tuple[Frame, Floats] | None:
    """The frame of the best mode, and places in it around every mode, (n, d), in random order.

    None if the model cannot be expanded around any of the guesses.
    """
    try:
        with np.errstate(all="ignore"):
            expansions = [Expansion(problem, mode.values) for mode in _modes(problem, guesses)]
            if not expansions:
                return None
            frame, share = expansions[0].frame(), DRAWS // len(expansions)
            places = [expansions[0].draw(share, random)]
            for other in expansions[1:]:
                points, _ = other.frame().points(other.draw(share, random))
                places.append(frame.places(points))
            if frame.is_loose and not len(frame.steps):
                places[0] = _along_ridge(expansions[0], places[0], random)
    except np.linalg.LinAlgError:
        return None
    drawn = np.vstack(places)
    drawn = random.permutation(drawn[np.isfinite(drawn).all(axis=1)])
    if needs_correction(problem, frame, drawn[:TRIAL_DRAWS]):
        frame = replace(frame, corrected=True)
        centred = frame.knots if frame.is_loose else frame.knots[:STIFF_SHAPES]
        drawn[:, centred] = random.standard_normal((len(drawn), len(centred)))
    return frame, drawn
