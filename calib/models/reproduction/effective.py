"""The effective reproduction number Rt: the next-generation matrix along a trajectory."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from calib.errors import InputError
from calib.models.dynamics import Dynamics
from calib.models.inputs import Order
from calib.models.model import Model
from calib.models.reproduction.compartments import infected_states
from calib.models.reproduction.system import (
    Array,
    draws_of,
    eigenvalues_each,
    infections_of,
    initial_points,
    solve_each,
    transfers_of,
)
from calib.models.slopes import Slopes


class _PerPerson:
    """Each rate's share for one person in each infected state, as a function of named arrays."""

    def __init__(self, rates: Sequence[sympy.Expr], infected: Sequence[str]) -> None:
        self.slopes = Slopes(rates, infected, held_denominators=True)

    def __call__(self, names: Mapping[str, Any], batch: tuple[int, ...]) -> Array:
        """(all of the batch, rates, infected)."""
        return self.slopes.jacobian(names, batch).reshape(-1, *self.slopes.shape)


def _radius(matrices: Array) -> Array:
    if matrices.shape[-1] == 1:
        return np.abs(matrices[:, 0, 0])
    return np.abs(eigenvalues_each(matrices)).max(axis=1)


class Generations:
    """A model's next-generation matrix, at `states` of shape (draws, times, states)."""

    def __init__(self, model: Model) -> None:
        if not model.new_infections:
            remedy = "Mark them with `new_infection: true`, or list `new_infections`."
            raise InputError(f"model {model.source}", "Rt needs to know the new infections", remedy)
        places, states = infected_states(model), list(model.states)
        self.model, self.infected = model, [states[i] for i in places]
        self.entered = [k for k, name in enumerate(self.infected) if name in model.new_infections]
        inflows, moves = infections_of(model).expressions, transfers_of(model).expressions
        self.new = _PerPerson([inflows[places[k]] for k in self.entered], self.infected)
        self.moves = _PerPerson([moves[i] for i in places], self.infected)

    def _names(
        self, parameters: Mapping[str, ArrayLike], order: Order, times: Array, states: Array
    ) -> dict[str, Any]:
        values, _ = draws_of(self.model, parameters, order)
        names: dict[str, Any] = {name: column[:, None] for name, column in values.items()}
        return names | dict(
            zip(self.model.states, np.moveaxis(states, -1, 0), strict=True), t=times
        )

    def _stays(self, transfers: Array) -> Array:
        """The time spent in each infected state, by someone who has just been infected."""
        arrivals = np.eye(len(self.infected))[:, self.entered]
        return solve_each(transfers, np.broadcast_to(arrivals, (len(transfers), *arrivals.shape)))

    def rt(
        self, parameters: Mapping[str, ArrayLike], order: Order, times: Array, states: Array
    ) -> Array:
        """How many people one case would infect if the rates and the susceptibles stayed as they
        are, (draws, times); NaN where infection would never end."""
        names, batch = self._names(parameters, order, times, states), states.shape[:2]
        new, transfers = self.new(names, batch), -self.moves(names, batch)
        stays = self._stays(transfers)
        ends = stays.min(axis=(1, 2)) >= -1e-9 * np.abs(stays).max(axis=(1, 2))
        return np.where(ends, _radius(new @ stays), np.nan).reshape(batch)

    def generation_time(
        self, parameters: Mapping[str, ArrayLike], time: float, states: Array
    ) -> Array:
        """The mean time from one infection to those that it causes, (draws,), at `states` of shape
        (draws, states). The rates are as written. It is NaN where nobody would be infected.

        It is the spectral radius of F·V⁻² over that of F·V⁻¹, which is exact where new infections
        enter one state.
        """
        names = self._names(parameters, 1.0, np.array([time]), states[:, None])
        new, transfers = self.new(names, (len(states), 1)), -self.moves(names, (len(states), 1))
        stays = self._stays(transfers)
        with np.errstate(all="ignore"):
            return _radius(new @ solve_each(transfers, stays)) / _radius(new @ stays)

    def exits(
        self, parameters: Mapping[str, ArrayLike], time: float, states: Array
    ) -> dict[str, Array]:
        """The rate at which each infected state is left, (draws,), at `states` of shape (draws,
        states). The rates are as written, and not raised to the order.

        With strata it is the mean over the people in the state, who do not leave it by ageing.
        """
        names = self._names(parameters, 1.0, np.array([time]), states[:, None])
        moves, found = self.moves(names, (len(states), 1)), {}
        for state, copies in self.model.strata.gathered(self.infected).items():
            own = [self.infected.index(each) for each in copies]
            people = np.hstack([np.abs(names[each]) for each in copies]) + 1e-100
            rates = -moves[:, own][:, :, own].sum(axis=1)
            found[state] = np.average(rates, axis=1, weights=people)
        return found


def first_generation_time(dynamics: Dynamics, values: Mapping[str, Array]) -> Array:
    """The generation time at t = 0, (draws,), from every value by name."""
    states, parameters = initial_points(dynamics.model, values), dynamics.parameters_of(values)
    return Generations(dynamics.model).generation_time(parameters, 0.0, states)
