"""The convergence rule, on draws of shape (ensembles, walkers, kept, quantities)."""

from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats

from calib.inference.arrays import Floats

MAX_RHAT = 1.01
MIN_ESS = 400
#: Many short walkers can reach 400 between them while none has crossed the posterior.
MIN_ESS_PER_WALKER = 10


class Diagnostics(NamedTuple):
    """One entry for each quantity."""

    rhat: Floats
    ess_bulk: Floats
    ess_tail: Floats
    walkers: int  #: in all ensembles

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
    def converged(self) -> bool:
        """Whether every part of the rule holds."""
        return self.max_rhat <= MAX_RHAT and self.ess_share >= 1


def diagnose(draws: Floats) -> Diagnostics:
    """Rank-normalised R-hat and ESS (Vehtari et al. 2021).

    The walkers of one ensemble are not independent, so R-hat takes each ensemble as one chain.
    It is the worse of splitting that chain by time and by walker. The ESS follows each walker's
    own autocorrelation, and is the lower of taking walkers and ensembles as chains.
    """
    ensembles, walkers, kept, size = draws.shape
    each = np.moveaxis(draws, -1, 0)
    by_walker = each.reshape(size, ensembles, -1)
    by_time = each.swapaxes(2, 3).reshape(size, ensembles, -1)
    layouts = (by_walker, each.reshape(size, -1, kept))
    with np.errstate(all="ignore"):
        rhat = np.maximum(array_stats.rhat(by_walker), array_stats.rhat(by_time))
        bulk = np.minimum(*(array_stats.ess(x, method="bulk") for x in layouts))
        tail = np.minimum(*(array_stats.ess(x, method="tail", prob=(0.05, 0.95)) for x in layouts))
    return Diagnostics(
        np.nan_to_num(rhat, nan=np.inf),
        np.nan_to_num(bulk),
        np.nan_to_num(tail),
        ensembles * walkers,
    )
