"""The model's counterpart of each series, for many parameter sets at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from calib.inference.arrays import Floats
from calib.inference.problem.factors import FactorOnPeriods
from calib.inference.problem.observation import Observation, Periods
from calib.models.model import Model
from calib.models.numeric import evaluator
from calib.solvers.operators import Operator
from calib.solvers.solve import Solution, solve

#: A state this far below zero, as a share of its peak, counts as a residual of 1. Unlike a wall, a
#: penalty lets the optimiser slide along the edge, and does not flip with the solver's tolerance.
TOLERATED_DEPTH = 1e-3
#: A curve is known no better than to this share of its peak.
ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A model under an operator."""

    model: Model
    operator: Operator
    per_state: bool = False
    continuous: bool = False
    nonnegative: bool = False  #: whether a state below zero at a reported time is penalised

    @property
    def orders(self) -> list[str]:
        """The names of the orders."""
        return self.model.order_names(self.per_state)

    @property
    def inputs(self) -> list[str]:
        """What the solver takes, in its order."""
        return [*self.model.defaults, *self.orders]


class Prediction(NamedTuple):
    """What a batch of rows gives."""

    curves: list[Floats]  #: (batch, periods) for each series
    penalties: Floats  #: (batch, states), or (batch, 0); they count as further residuals


class Curves:
    """A function from rows of values, (batch, names), to one (batch, periods) array a series.

    `names` starts with `dynamics.inputs`. A failed solve gives NaN.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        names: Sequence[str],
        observations: Sequence[Observation],
        periods: Sequence[Periods],
    ) -> None:
        model = dynamics.model
        self.dynamics, self.observations = dynamics, observations
        self.column = {name: k for k, name in enumerate(names)}
        self.width, self.orders = len(dynamics.inputs), len(dynamics.orders)
        flows = tuple(dict.fromkeys(flow for o in observations for flow in o.flows))
        self.output = {name: k for k, name in enumerate(model.states)}
        self.totals = {name: len(model.states) + k for k, name in enumerate(flows)}
        self.tape = model.tape(dynamics.per_state, flows)
        needed = [
            np.array(p if o.flows else p[:1]) for o, p in zip(observations, periods, strict=True)
        ]
        self.times = np.unique(np.concatenate([times.ravel() for times in needed]))
        self.at = [np.searchsorted(self.times, times) for times in needed]
        self.period = min(o.period_length for o in observations)
        # A parameter set that needs far more steps than this would stall a whole batch.
        self.max_steps = 5000 + 20 * int(self.times[-1] / self.period)
        self.formulas = [
            None
            if o.expression is None
            else (evaluator(o.expression), [symbol.name for symbol in o.expression.free_symbols])
            for o in observations
        ]
        self.factors = {
            o.name: FactorOnPeriods(o.factor, self.column, *p)
            for o, p in zip(observations, periods, strict=True)
            if o.factor
        }

    def solve(self, rows: Floats, rtol: float) -> Solution:
        """The states and the accumulated flows at `times`."""
        return solve(
            self.tape,
            self.dynamics.operator,
            rows[:, : self.width],
            self.orders,
            self.times,
            rtol,
            continuous=self.dynamics.continuous,
            period=self.period,
            max_steps=int(self.max_steps * max(1.0, (1e-4 / rtol) ** 0.3)),
        )

    def _value(self, name: str, rows: Floats, solved: Floats, at: np.ndarray) -> Floats:
        if name in self.output:
            return solved[:, at, self.output[name]]
        return self.times[at] if name == "t" else rows[:, self.column[name], None]

    def __call__(self, rows: Floats, rtol: float) -> list[Floats]:
        return self.predict(rows, rtol).curves

    def predict(self, rows: Floats, rtol: float) -> Prediction:
        """The curves, and the penalty for negative states."""
        return self.observe(rows, self.solve(rows, rtol).values)

    def observe(self, rows: Floats, solved: Floats) -> Prediction:
        """The same from a solution at `times`, (batch, times, states and flows)."""
        curves = []
        for observation, at, formula in zip(self.observations, self.at, self.formulas, strict=True):
            if formula is None:
                total = sum(solved[..., self.totals[flow]] for flow in observation.flows)
                curve = np.take(total, at[1], axis=1) - np.take(total, at[0], axis=1)
            else:
                function, names = formula
                with np.errstate(all="ignore"):
                    curve = function({n: self._value(n, rows, solved, at[0]) for n in names})
            # Long after an epidemic only rounding is left, which must not count as negative.
            floor = ROUNDING * np.abs(curve).max(axis=1, keepdims=True)
            curve = np.where(np.abs(curve) < floor, floor, curve)
            if observation.reporting:
                curve = curve * rows[:, self.column[observation.reporting], None]
            if observation.factor:
                curve = curve * self.factors[observation.name](rows)
            curves.append(curve)
        if not self.dynamics.nonnegative:
            return Prediction(curves, np.empty((len(rows), 0)))
        # NumPy reduces a middle axis slowly, so the times come first.
        states = solved[..., : len(self.output)].swapaxes(0, 1).copy()
        below = np.maximum(-states.min(axis=0), 0)
        depth = below / (np.maximum(states.max(axis=0), below) + 1e-300)
        return Prediction(curves, depth / TOLERATED_DEPTH)
