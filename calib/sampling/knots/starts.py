"""Where the walkers of a problem with knots begin: spread as the linearised posterior is."""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import softmax

from calib.fitting.laplace import Mode, find_mode
from calib.fitting.linearisation import Linearisation
from calib.fitting.step_scan import step_gains
from calib.problem.arrays import Floats
from calib.problem.problem import Problem
from calib.sampling.knots.coordinates import STIFF
from calib.sampling.knots.correction import CorrectedCoordinates
from calib.sampling.knots.expansion import DATES, Expansion
from calib.sampling.starts import Guesses
from calib.sampling.target import Coordinates, scores_of

MAX_GUESSES, DATES_TRIED = 3, 3
#: A mode whose log marginal likelihood is this far below the best one's gets no walkers.
NEGLIGIBLE = 12.0
DRAWS, TRIAL_DRAWS, RIDGE_MODES = 6000, 256, 10
#: A correction at least doubles the solves. It pays if it moves a component by this many widths.
LARGE_CORRECTION = 3.0


def _at_other_dates(problem: Problem, best: Mode, size: str, date: str) -> list[Mode]:
    """Modes at the dates where a step change would explain most, which no walker would find."""
    flat = problem.holding({size: 1.0, date: best.values[date]})
    without = find_mode(flat, best.values)
    if not np.isfinite(without.log_evidence):
        return []
    from scipy.signal import find_peaks  # slow to import, and seldom needed

    dates = np.linspace(problem.space[date].low, problem.space[date].high, DATES)
    gains = step_gains(Linearisation(flat, without.values), problem, size, date, dates)
    peaks = find_peaks(np.pad(gains, 1, constant_values=-np.inf))[0] - 1
    highest = dates[peaks[np.argsort(-gains[peaks], kind="stable")[:DATES_TRIED]]]
    at_dates = [find_mode(problem.holding({date: at}), without.values) for at in highest.tolist()]
    return [find_mode(problem, mode.values) for mode in at_dates]


def _modes(problem: Problem, guesses: Guesses) -> list[Mode]:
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
    points, log_weights = np.tile(centre, (RIDGE_MODES, 1)), np.empty(RIDGE_MODES)
    points[:, axis] = nodes
    for outwards in (
        np.flatnonzero(nodes >= centre[axis]),
        np.flatnonzero(nodes < centre[axis])[::-1],
    ):
        values = problem.named(centre)
        for k in outwards:
            mode = find_mode(problem.holding({name: problem.named(points[k])[name]}), values)
            values, log_weights[k] = mode.values, mode.log_evidence
            points[k] = problem.space.point(values)
    log_weights -= 0.5 * problem.space.prior_residuals(points)[:, axis] ** 2
    return points, softmax(log_weights)


def _along_ridge(expansion: Expansion, draws: Floats, random: np.random.Generator) -> Floats:
    """The draws, with the other quantities spread along the ridge of the loosest of them.

    A rate and an initial value that trade off lie on a bent ridge. An expansion sees one stretch of
    it, and walkers that all start there can meet the convergence rule before they find the rest.
    """
    others, covariance = expansion.others, expansion.covariance
    loosest = int(expansion.spreads.argmax())
    ridge, weights = _ridge(expansion.problem, expansion.centre, others[loosest])
    if not np.isfinite(weights).all():
        return draws
    nodes, count = ridge[:, others[loosest]], len(draws)
    along = random.choice(nodes, count, p=weights) + random.uniform(-0.5, 0.5, count) / len(nodes)
    offsets = random.standard_normal((count, len(others))) @ np.linalg.cholesky(covariance).T
    offsets -= np.outer(offsets[:, loosest], covariance[loosest] / covariance[loosest, loosest])
    points = make_interp_spline(nodes, ridge[:, others], k=1)(along) + offsets
    spread = draws.copy()
    spread[:, others] = scores_of(np.clip(points, 1e-4, 1 - 1e-4))
    return spread


def approximate_posterior(
    problem: Problem, guesses: Guesses, random: np.random.Generator
) -> tuple[Coordinates, Floats] | None:
    """The coordinates of the best mode, and draws in them around every mode, in random order.

    None if the problem has no knots, or cannot be expanded around any of the guesses.
    """
    if not len(problem.knots):
        return None
    try:
        with np.errstate(all="ignore"):
            expansions = [Expansion(problem, mode.values) for mode in _modes(problem, guesses)]
            if not expansions:
                return None
            plain, share = expansions[0].coordinates(), DRAWS // len(expansions)
            parts = [expansions[0].draw(share, random)]
            for other in expansions[1:]:
                points, _ = other.coordinates().to_cube(problem, other.draw(share, random))
                parts.append(plain.from_cube(points))
            if plain.is_loose and not len(plain.changes):
                parts[0] = _along_ridge(expansions[0], parts[0], random)
    except np.linalg.LinAlgError:
        return None
    draws, corrected = np.vstack(parts), CorrectedCoordinates(plain)
    draws = random.permutation(draws[np.isfinite(draws).all(axis=1)])
    if not corrected.shifts(problem, draws[:TRIAL_DRAWS]).std(axis=0).max() > LARGE_CORRECTION:
        return plain, draws
    centred = plain.knots if plain.is_loose else plain.knots[:STIFF]
    draws[:, centred] = random.standard_normal((len(draws), len(centred)))
    return corrected.fitted(problem, draws[: 2 * TRIAL_DRAWS]), draws
