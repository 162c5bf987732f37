"""A calibration problem: what least squares, MCMC, profiles and forecasts all take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calib.config.schema import Residuals
from calib.inference.arrays import Floats
from calib.inference.problem.curves import Curves, Dynamics, Prediction
from calib.inference.problem.observation import Observation, Periods
from calib.inference.problem.priors import Space

#: Searches start at this tolerance; `accuracy` tightens it wherever a result depends on it.
SEARCH_RTOL = 1e-4


@dataclass(frozen=True, eq=False)
class Problem:
    """*Points* are (batch, free quantities) in the unit cube; *rows* are (batch, all values)."""

    dynamics: Dynamics
    observations: tuple[Observation, ...]
    values: dict[str, float]  #: the solver's inputs, then the reporting and noise quantities
    space: Space
    residual_kind: Residuals = "absolute"
    rtol: float = SEARCH_RTOL
    place: str = "study"

    @cached_property
    def column(self) -> dict[str, int]:
        """Where each value stands in a row."""
        return {name: k for k, name in enumerate(self.values)}

    @cached_property
    def _layout(self) -> tuple[Floats, list[int]]:
        return np.array([*self.values.values()]), [self.column[n] for n in self.space.names]

    @cached_property
    def curves(self) -> Curves:
        """The curves at the fitted periods."""
        return self.curves_at([observation.periods for observation in self.observations])

    def curves_at(self, periods: Sequence[Periods]) -> Curves:
        """The curves at other periods, one set for each series."""
        return Curves(self.dynamics, list(self.values), self.observations, periods)

    @property
    def size(self) -> int:
        """The number of fitted observations."""
        return sum(len(observation.data) for observation in self.observations)

    @property
    def noise_names(self) -> list[str]:
        """The noise models' parameters."""
        return [name for observation in self.observations for name in observation.noise_names]

    @property
    def free_orders(self) -> list[str]:
        """The orders that are fitted."""
        return [name for name in self.dynamics.orders if name in self.space.names]

    def holding(self, values: Mapping[str, float]) -> "Problem":
        """The same problem with these quantities fixed."""
        space = Space(tuple(q for q in self.space.quantities if q.name not in values))
        return replace(self, values=self.values | dict(values), space=space)

    def with_data(self, data: Sequence[Floats]) -> "Problem":
        """The same problem with other values at the fitted periods."""
        observations = []
        for observation, new in zip(self.observations, data, strict=True):
            values = observation.series.values.copy()
            values[observation.series.used] = new
            series = replace(observation.series, values=values)
            observations.append(replace(observation, series=series))
        return replace(self, observations=tuple(observations))

    def rows(self, points: Floats) -> Floats:
        """All values at each point."""
        fixed, free = self._layout
        rows = np.empty((len(points), len(fixed)))
        rows[:] = fixed
        rows[:, free] = self.space.values(points)
        return rows

    def row(self, values: Mapping[str, float]) -> Floats:
        """A batch of one row from named values; the others keep the problem's own."""
        return np.array([[values.get(name, own) for name, own in self.values.items()]])

    def named(self, point: Floats) -> dict[str, float]:
        """All values at one point, by name."""
        return dict(zip(self.values, self.rows(point[None])[0].tolist(), strict=True))

    def noise_of(self, observation: Observation, rows: Floats) -> list[Floats]:
        """One series' noise parameters, each (batch, 1)."""
        return [rows[:, self.column[name], None] for name in observation.noise_names]

    def residuals(self, points: Floats) -> Floats:
        """What least squares minimises, (batch, observations).

        With several series, absolute residuals are divided by each series' mean size, so that the
        largest one does not decide the fit alone.
        """
        (curves, penalties), parts = self.curves.predict(self.rows(points), self.rtol), []
        for o, curve in zip(self.observations, curves, strict=True):
            if self.residual_kind == "log":
                parts.append(np.log(np.where(curve > 0, curve, np.nan) / o.data))
            elif self.residual_kind == "relative":
                parts.append(curve / o.data - 1)
            else:
                parts.append((curve - o.data) / np.abs(o.data).mean())
        return np.hstack([*parts, penalties])

    def standard_residuals(self, points: Floats) -> Floats:
        """The noise models' residuals, (batch, observations): near N(0, 1) if the models hold."""
        rows = self.rows(points)
        curves, penalties = self.curves.predict(rows, self.rtol)
        with np.errstate(all="ignore"):
            parts = [
                o.noise.residuals(o.data, o.gaps, curve, *self.noise_of(o, rows))
                for o, curve in zip(self.observations, curves, strict=True)
            ]
        return np.hstack([*parts, penalties])

    def log_likelihood(self, rows: Floats, known: Prediction | None = None) -> Floats:
        """(batch,), and -inf where the solve fails or the curve cannot give the data."""
        curves, penalties = known or self.curves.predict(rows, self.rtol)
        total = np.zeros(len(rows)) - 0.5 * np.square(penalties).sum(axis=1)
        with np.errstate(all="ignore"):
            for o, curve in zip(self.observations, curves, strict=True):
                total += o.noise.log_likelihood(o.data, o.gaps, curve, *self.noise_of(o, rows))
        return np.where(np.isfinite(total), total, -np.inf)

    def log_posterior(self, points: Floats) -> Floats:
        """(batch,), up to a constant. Points outside the cube cost no solve."""
        result = np.full(len(points), -np.inf)
        inside = ((points >= 0) & (points <= 1)).all(axis=1)
        if inside.any():
            kept = points[inside]
            result[inside] = self.log_likelihood(self.rows(kept)) + self.space.log_prior(kept)
        return result
