"""R0, Rt and the growth rate as they are stored, each with the gate's answer."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import computed_field

from calib.problem.record import Array, Bands, Real, Record, Summary, frame
from calib.sampling.records import Posterior, Reason

if TYPE_CHECKING:
    import pandas as pd


class Duration(Record):
    """One over the rate at which an infected state is left: at order 1, the mean time in it."""

    state: str
    median: Real  #: in the model's time unit
    fitted: bool  #: False if it is assumed


class Withheld(Record):
    """The gate's reason for each number, or "" for a finding."""

    r0: str = Reason.NONE.value
    rt: str = Reason.NONE.value  #: in the last period
    rt_curve: str = Reason.NONE.value  #: over all of them
    growth: str = ""
    growth_curve: str = ""


class Reproduction(Record):
    """The first series' fitted periods."""

    time: tuple[str, ...]
    position: Array
    growth: Bands  #: of the curve's logarithm, per unit of model time
    rt: Bands | None  #: the effective reproduction number
    note: str = ""  #: why there is none
    durations: tuple[Duration, ...] = ()
    assumed_disease: str = ""  #: what those are of, if the user named none
    withheld: Withheld

    # Earlier releases stored these three in place of `withheld`, and their results open whole.
    @computed_field  # type: ignore[prop-decorator]
    @property
    def r0_determined(self) -> bool:
        """Whether R0 is a finding."""
        return not self.withheld.r0

    @computed_field  # type: ignore[prop-decorator]
    @property
    def rt_determined(self) -> bool:
        """Whether the latest Rt is."""
        return not self.withheld.rt

    @computed_field  # type: ignore[prop-decorator]
    @property
    def too_fast(self) -> bool:
        """Whether Rt is withheld since the series changes faster than the durations suggest."""
        return self.withheld.rt_curve == Reason.TOO_FAST

    def tables(self, short_tail: int) -> dict[str, "pd.DataFrame"]:
        """rt.csv and growth.csv. What withholds the latest value holds for a `short_tail` too."""
        tables, why, last = {}, self.withheld, max(short_tail, 1)
        for file, bands, whole, latest in (
            ("rt.csv", self.rt, why.rt_curve, why.rt),
            ("growth.csv", self.growth, why.growth_curve, why.growth),
        ):
            if bands:
                table = frame({"time": self.time, **bands.columns()})
                reasons = [whole] * (len(table) - last) + [latest or whole] * last
                tables[file] = table[["time", "q025", "median", "q975"]].assign(withheld=reasons)
        return tables


class Finding(Record):
    """A median with its 95% interval, or else the reason why there is none."""

    median: float | None = None
    q025: float | None = None
    q975: float | None = None
    withheld: str = ""

    @property
    def numbers(self) -> tuple[float, float, float]:
        """The median and the interval's ends, of one that is not withheld."""
        assert self.median is not None and self.q025 is not None and self.q975 is not None
        return self.median, self.q025, self.q975


HEADLINES = ("R0", "Rt", "growth")


def findings_of(posterior: Posterior, found: Reproduction | None) -> dict[str, Finding]:
    """R0, the latest Rt, and the latest growth rate per unit of model time."""
    if posterior.no_result or not found:
        return dict.fromkeys(HEADLINES, Finding(withheld=posterior.no_result or Reason.UNFINISHED))

    def finding(numbers: Summary | Bands | None, reason: str) -> Finding:
        if reason or not numbers:
            return Finding(withheld=reason)
        median, low, high = (np.ravel(x)[-1] for x in (numbers.median, numbers.q025, numbers.q975))
        return Finding(median=median, q025=low, q975=high)

    why = found.withheld
    return {
        "R0": finding(posterior.r0, why.r0),
        "Rt": finding(found.rt, why.rt),
        "growth": finding(found.growth, why.growth),
    }
