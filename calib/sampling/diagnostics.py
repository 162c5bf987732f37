"""The convergence rule, on draws of shape (ensembles, walkers, kept, quantities)."""

from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import ndtri

from calib.problem.arrays import Floats
from calib.problem.limits import ARRIVED, MAX_RHAT, MIN_ESS, MIN_ESS_PER_WALKER, STUCK_SHARE


class Diagnostics(NamedTuple):
    """One entry for each quantity."""

    rhat: Floats
    ess_bulk: Floats
    ess_tail: Floats
    walkers: int  #: in all ensembles
    stuck: tuple[int, ...] = ()  #: the walkers that are stuck, counted through all ensembles
    hopeless: bool = False  #: whether, at this rate, the steps that are left will not be enough

    @property
    def max_rhat(self) -> float:
        """The worst R-hat."""
        return float(self.rhat.max())

    @property
    def min_ess(self) -> float:
        """The smallest effective sample size, bulk or tail."""
        return float(min(self.ess_bulk.min(), self.ess_tail.min()))

    @property
    def ess_share(self) -> float:
        """The effective sample size as a share of what the rule asks."""
        mixed = self.ess_bulk.min() / (MIN_ESS_PER_WALKER * self.walkers)
        return float(min(self.min_ess / MIN_ESS, mixed))

    @property
    def worst(self) -> tuple[int, ...]:
        """The positions of the quantities that fail the rule, the slowest to mix first."""
        least = max(MIN_ESS, MIN_ESS_PER_WALKER * self.walkers)
        fails = (self.ess_bulk < least) | (self.ess_tail < MIN_ESS) | (self.rhat > MAX_RHAT)
        return tuple(k for k in np.argsort(self.ess_bulk, kind="stable").tolist() if fails[k])

    @property
    def converged(self) -> bool:
        """Whether every part of the rule holds."""
        return self.max_rhat <= MAX_RHAT and self.ess_share >= 1 and not self.stuck


def stuck_walkers(draws: Floats) -> tuple[int, ...]:
    """Those that hardly left one point or one tail. Ranks hide a few such, however far out."""
    walkers = draws.reshape(-1, *draws.shape[2:])
    low, high = np.quantile(walkers, [0.05, 0.95], axis=(0, 1))
    in_a_tail = np.maximum((walkers < low).mean(axis=1), (walkers > high).mean(axis=1)).max(axis=1)
    at_one_point = (walkers == np.median(walkers, axis=1, keepdims=True)).all(axis=2).mean(axis=1)
    return tuple(np.flatnonzero(np.maximum(in_a_tail, at_one_point) >= STUCK_SHARE).tolist())


def rough_ess_share(draws: Floats) -> float:
    """A quick forecast of `Diagnostics.ess_share`, from how much the walkers' means differ."""
    between = draws.mean(axis=2).var(axis=(0, 1))
    ess_a_walker = draws.var(axis=(0, 1, 2)) / (between + 1e-300)
    # ArviZ's estimate on many short chains is about two thirds of this one.
    return float(ess_a_walker.min() / 1.5 / MIN_ESS_PER_WALKER)


def _rank_normalised(each: Floats) -> Floats:
    """Each quantity's normal scores. Equal draws share their mean rank, as in SciPy's `rankdata`,
    whose stable sort takes three times as long."""
    scores = np.empty(each.shape)
    for own, draws in zip(scores, each, strict=True):
        _, places, counts = np.unique(draws, return_inverse=True, return_counts=True)
        ranks = counts.cumsum() - (counts - 1) / 2
        own[...] = ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[places].reshape(draws.shape)
    return scores


def after_warm_up(draws: Floats) -> Floats:
    """A round's draws without its start, if the walkers were then still on their way.

    They have arrived once their mean normal score is within chance of the second half's, for every
    quantity. What is left of the lag dies away in as long again, so that goes too.
    """
    ensembles, walkers, kept, _ = draws.shape
    means = _rank_normalised(np.moveaxis(draws, -1, 0)).mean(axis=(1, 2))
    lags = np.abs(means - means[:, kept // 2 :].mean(axis=1, keepdims=True)).max(axis=0)
    arrived = np.append(lags * np.sqrt(ensembles * walkers) < ARRIVED, True)
    return draws[:, :, min(2 * int(np.argmax(arrived)), kept // 2) :]


def diagnose(draws: Floats) -> Diagnostics:
    """Rank-normalised R-hat and ESS (Vehtari et al. 2021).

    The walkers of one ensemble are not independent, so R-hat takes each ensemble as one chain.
    It is the worse of splitting that chain by time and by walker. The ESS follows each walker's
    own autocorrelation, and is the lower of taking walkers and ensembles as chains.
    """
    ensembles, walkers, _, size = draws.shape
    each = np.ascontiguousarray(np.moveaxis(draws, -1, 0))
    # ArviZ would rank the draws again for every layout, which takes most of its time.
    ranked = _rank_normalised(each)
    folded = _rank_normalised(np.abs(each - np.median(each, axis=(1, 2, 3), keepdims=True)))
    by_walker = (size, ensembles, -1)
    layouts = (by_walker, (size, ensembles * walkers, -1))
    with np.errstate(all="ignore"):
        chains = [x.reshape(by_walker) for z in (ranked, folded) for x in (z, z.swapaxes(2, 3))]
        rhat = np.max([array_stats.rhat(x, method="split") for x in chains], axis=0)
        bulk = np.minimum(*(array_stats.ess(ranked.reshape(x), method="mean") for x in layouts))
        tail = np.minimum(
            *(array_stats.ess(each.reshape(x), method="tail", prob=(0.05, 0.95)) for x in layouts)
        )
    return Diagnostics(
        np.nan_to_num(rhat, nan=np.inf),
        np.nan_to_num(bulk),
        np.nan_to_num(tail),
        ensembles * walkers,
        stuck_walkers(draws),
    )
