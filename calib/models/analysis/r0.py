"""R0 by the next-generation matrix (van den Driessche and Watmough 2002)."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from calib.models.analysis.compartments import next_generation
from calib.models.analysis.system import Array, draws_of, eigenvalues_each, solve_each
from calib.models.inputs import Order
from calib.models.model import Model

_NUDGE = 1e-4


def reproduction_number(
    model: Model, parameters: Mapping[str, ArrayLike] | None = None, order: Order = 1.0
) -> Array:
    """The spectral radius of F·V⁻¹, of shape () or, if any value is an array, (draws,).

    `parameters` has names of `model.defaults`. The order matters only where parameters are raised
    to it, and rates that depend on time are taken at t = 0. A draw gives NaN if it has no valid
    disease-free state, or if infection would last for ever. A model that cannot give R0 at all
    raises `InputError`.
    """
    values, shape = draws_of(model, parameters, order)
    new, transfers = next_generation(model, values)
    radius = np.abs(eigenvalues_each(solve_each(transfers, new))).max(axis=1)
    infection_ends = eigenvalues_each(transfers).real.min(axis=1) > 0
    return np.where(infection_ends, radius, np.nan).reshape(shape)


def sensitivity_indices(
    model: Model, parameters: Mapping[str, float] | None = None, order: Order = 1.0
) -> dict[str, float]:
    """(p / R0)·∂R0/∂p for each parameter, and for any initial value on which R0 depends."""
    model.check_names(parameters or {}, "parameters")
    values = model.defaults | dict(parameters or {})
    factors = np.exp(_NUDGE * np.kron(np.eye(len(values)), [1.0, -1.0]))
    nudged = {name: value * row for (name, value), row in zip(values.items(), factors, strict=True)}
    with np.errstate(all="ignore"):
        up, down = np.log(reproduction_number(model, nudged, order)).reshape(-1, 2).T
        indices = np.round((up - down) / (2 * _NUDGE), 6) + 0.0
    return {
        name: float(index)
        for name, index in zip(values, indices, strict=True)
        if name in model.parameters or abs(index) > 0
    }
