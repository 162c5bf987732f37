"""The effective reproduction number Rt: the next-generation matrix along a trajectory."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from calib.errors import InputError
from calib.models.analysis.compartments import infected_states
from calib.models.analysis.system import (
    Array,
    draws_of,
    eigenvalues_each,
    infections_of,
    solve_each,
    transfers_of,
)
from calib.models.inputs import Order
from calib.models.model import Model
from calib.models.numeric import evaluator


def _per_person(
    rates: Sequence[sympy.Expr], infected: Sequence[sympy.Symbol], names: Mapping[str, Any]
) -> Array:
    """Each rate's share for one person in each infected state, (..., rates, infected).

    Denominators are held constant: beta*S*I/N gives beta*S/N, although N counts I.
    """
    held = {state: sympy.Dummy() for state in infected}
    back = {dummy: state for state, dummy in held.items()}
    shape = np.shape(names[infected[0].name])
    matrix = np.empty((*shape, len(rates), len(infected)))
    for i, rate in enumerate(rates):
        linear = rate.replace(lambda e: e.is_Pow and e.exp.is_negative, lambda e: e.xreplace(held))
        for j, state in enumerate(infected):
            with np.errstate(all="ignore"):
                matrix[..., i, j] = evaluator(linear.diff(state).xreplace(back))(names)
    return matrix


def effective_reproduction(
    model: Model, parameters: Mapping[str, ArrayLike], order: Order, times: Array, states: Array
) -> tuple[Array, dict[str, Array]]:
    """Rt at `states`, (draws, times, states), and the rate at which each infected state is left.

    Rt is how many people one case would infect if the rates and the susceptibles stayed as they are
    at that time. Results are (draws, times), and NaN where infection would never end.
    """
    if not model.new_infections:
        remedy = "Mark them with `new_infection: true`, or list `new_infections`."
        raise InputError(f"model {model.source}", "Rt needs to know the new infections", remedy)
    values, _ = draws_of(model, parameters, order)
    names: dict[str, Any] = {name: column[:, None] for name, column in values.items()}
    names |= dict(zip(model.states, np.moveaxis(states, -1, 0), strict=True), t=times)
    places, all_states = infected_states(model), list(model.states)
    infected = [sympy.Symbol(all_states[i]) for i in places]
    entered = [k for k, state in enumerate(infected) if state.name in model.new_infections]
    inflows = [infections_of(model).expressions[places[k]] for k in entered]
    new = _per_person(inflows, infected, names).reshape(-1, len(entered), len(infected))
    moves = [transfers_of(model).expressions[i] for i in places]
    transfers = -_per_person(moves, infected, names).reshape(-1, len(infected), len(infected))
    # The time spent in each infected state, by someone who has just been infected.
    arrivals = np.broadcast_to(np.eye(len(infected))[:, entered], (len(new), *new.shape[:0:-1]))
    stays = solve_each(transfers, arrivals)
    generations = new @ stays
    if len(entered) == 1:
        radius = np.abs(generations[:, 0, 0])
    else:
        radius = np.abs(eigenvalues_each(generations)).max(axis=1)
    ends = stays.min(axis=(1, 2)) >= -1e-9 * np.abs(stays).max(axis=(1, 2))
    shape = states.shape[:2]
    exits = {state.name: transfers[:, k, k].reshape(shape) for k, state in enumerate(infected)}
    return np.where(ends, radius, np.nan).reshape(shape), exits
