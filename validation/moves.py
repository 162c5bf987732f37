"""Every move against posteriors that are known exactly, in several dimensions of unequal scale."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import emcee
import numpy as np
from arviz_stats.base import array_stats
from scipy import stats
from scipy.special import ndtr

from calib.problem.arrays import Floats
from calib.sampling.kernel import EmceeKernel
from calib.sampling.knots.kernel import KnotMove, fit_gaussian
from calib.sampling.mixture import Mixture, fit_mixture
from calib.sampling.moves import DifferenceMove, MixtureMove
from calib.sampling.surrogate.bridge import BridgedMove
from calib.sampling.surrogate.hamiltonian import HamiltonianMove, leapfrog
from calib.sampling.surrogate.moves import DelayedMove, ScalingMove
from calib.sampling.target import Target as Density

SCALES = np.array([1e-3, 0.1, 1.0, 30.0, 1e3])
#: The scaling move works on normal scores, which are never far from 0.
SCORE_SCALES = np.array([0.03, 0.05, 0.1, 0.2, 0.3])
#: So does the Hamiltonian move. With these scales it meets the faces of the cube.
WIDE_SCALES = np.array([0.05, 0.2, 0.3, 0.4, 0.5])
_MIXING = np.linalg.cholesky(0.9 ** np.abs(np.subtract.outer(range(5), range(5))))
WALKERS = 128


@dataclass(frozen=True)
class Target:
    """A log density, and exact draws from it; both before the unequal scales are applied."""

    log_density: Callable[[Floats], Floats]
    draw: Callable[[np.random.Generator, int], Floats]


def _bend(x: Floats, by: float) -> Floats:
    return np.column_stack([x[:, 0], x[:, 1] + by * x[:, 0] ** 2, x[:, 2:]])


def _normal(x: Floats) -> Floats:
    return -0.5 * np.square(x).sum(axis=1)


TARGETS = {
    "correlated normal": Target(
        lambda x: _normal(np.linalg.solve(_MIXING, x.T).T),
        lambda random, n: random.standard_normal((n, 5)) @ _MIXING.T,
    ),
    "banana": Target(
        lambda x: _normal(_bend(x, -0.5)),
        lambda random, n: _bend(random.standard_normal((n, 5)), 0.5),
    ),
    "skewed and bounded": Target(
        lambda x: stats.gamma.logpdf(x, 2).sum(axis=1),
        lambda random, n: random.gamma(2, size=(n, 5)),
    ),
    "two unequal modes": Target(
        lambda x: np.logaddexp(np.log(0.7) + _normal(x), np.log(0.3) + _normal(x - 1.5)),
        lambda random, n: random.standard_normal((n, 5)) + 1.5 * (random.random((n, 1)) < 0.3),
    ),
}


def _mixture(draws: Floats) -> Mixture:
    return fit_mixture(draws, 3, np.random.default_rng(1))


def _with_gaussian(draws: Floats) -> KnotMove:
    return KnotMove(_mixture(draws[:, :2]), fit_gaussian(draws, np.arange(2, 5)))


def _hamiltonian(draws: Floats) -> HamiltonianMove:
    centre, spread = ndtr(draws).mean(axis=0), ndtr(draws).std(axis=0)
    trajectory = partial(leapfrog, lambda points: (centre - points) / spread**2)
    return HamiltonianMove(trajectory, np.diag(spread) / 4, 3)


def _delayed(draws: Floats) -> DelayedMove:
    mixture = _mixture(draws)
    inner = [MixtureMove(mixture, jumps=0.0), MixtureMove(mixture, jumps=1.0)]
    return DelayedMove(lambda coords: 1.2 * mixture.evaluate(coords)[0], inner)


def _bridged(draws: Floats) -> BridgedMove:
    """Its ridge and its crossings are made up, and vary along the line as well as across it."""
    return BridgedMove(
        _delayed(draws),
        np.array([0, 0, 0, 0.01, 0.02]),
        lambda points: 45 * (points[:, 1] - points[:, 4]),
        lambda points: (
            np.tanh(10 * (points[:, 3] + points[:, 4] - 1)),
            1.1 ** np.sin(10 * points[:, 3]),
        ),
    )


#: Each is built from draws that are only roughly right.
MOVES: dict[str, Callable] = {
    "difference": lambda draws: DifferenceMove(),
    "mixture, jumps": lambda draws: MixtureMove(_mixture(draws), jumps=1.0),
    "mixture, local steps": lambda draws: MixtureMove(_mixture(draws), jumps=0.0),
    "mixture, both": lambda draws: MixtureMove(_mixture(draws)),
    "mixture and Gaussian": _with_gaussian,
    "scaling": lambda draws: ScalingMove(np.array([9.0, 7, 5, 3, 2])),
    "hamiltonian": _hamiltonian,
    "delayed": _delayed,
    "bridged": _bridged,
    "emcee's own": lambda draws: EmceeKernel().moves(Density(_normal)),
}


def worst_miss(move: Callable, target: Target, steps: int, seed: int = 1) -> float:
    """The largest error, in standard errors, of the share of draws below five exact quantiles.

    The walkers start too close together and the move is learnt from shifted, widened draws, so
    a move passes only if it corrects for both.
    """
    random = np.random.default_rng(seed)
    in_cube = {MOVES["scaling"]: SCORE_SCALES, _bridged: SCORE_SCALES, _hamiltonian: WIDE_SCALES}
    scales = in_cube.get(move, SCALES)
    rough = (1.2 * target.draw(random, 2000) + 0.3) * scales
    exact = target.draw(random, 400_000)
    start = (exact[:WALKERS] + exact.mean(axis=0)) / 2 * scales
    sampler = emcee.EnsembleSampler(
        WALKERS, 5, lambda x: target.log_density(x / scales), moves=move(rough), vectorize=True
    )
    state = emcee.State(start, random_state=np.random.RandomState(seed).get_state())
    sampler.run_mcmc(state, steps // 10, thin_by=10, skip_initial_state_check=True)
    draws = sampler.get_chain(discard=steps // 40).T / scales[:, None, None]
    misses = []
    for level in (0.05, 0.25, 0.5, 0.75, 0.95):
        below = (draws < np.quantile(exact, level, axis=0)[:, None, None]).astype(float)
        size = 1 / (1 / array_stats.ess(below, method="mean") + 1 / len(exact))
        misses.append(np.abs(below.mean(axis=(1, 2)) - level) / np.sqrt(level * (1 - level) / size))
    return float(np.max(misses))
