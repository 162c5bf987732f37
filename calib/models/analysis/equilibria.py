"""The equilibria that have no negative state, and their local stability under each operator."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from calib.errors import InputError
from calib.models.analysis.compartments import disease_free_states, infected_states
from calib.models.analysis.steady import steady_states
from calib.models.analysis.system import (
    Array,
    Values,
    draws_of,
    eigenvalues_each,
    initial_points,
    rates_of,
)
from calib.models.inputs import Order
from calib.models.model import Model
from calib.solvers.operators import Operator

STARTS = 48

Kind = Literal["disease-free", "endemic", "unclassified"]
Stability = Literal["stable", "unstable", "neutral", "singular", "undefined"]


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A point at which every rate is zero; it is the same for all four operators."""

    kind: Kind
    state: dict[str, float]
    eigenvalues: NDArray[np.complex128]  #: of the Jacobian, less a zero for each conserved total

    @property
    def isolated(self) -> bool:
        """False on a line of equilibria, such as SIR's after an outbreak."""
        return not (self.eigenvalues == 0).any()

    def stability(self, operator: Operator, order: float | None) -> Stability:
        """Matignon's condition |arg z| > p·π/2 on z = g·λ/(1 - c·λ), for the kernel (c, g, p).

        A real λ beyond 1/c meets it only by passing through the pole, so it is called singular.
        The condition needs one order for all states; None stands for orders that differ.
        """
        if order is None or np.isnan(self.eigenvalues).any():
            return "undefined"
        c, g, p = (float(part) for part in operator.kernel(np.array(order)))
        roots = self.eigenvalues[self.eigenvalues != 0]
        if ((roots.imag == 0) & (c * roots.real >= 1)).any():
            return "singular"
        margin = np.abs(np.angle(g * roots / (1 - c * roots))) - p * np.pi / 2
        if (margin < -1e-9).any():
            return "unstable"
        return "stable" if self.isolated and (margin > 1e-9).all() else "neutral"


def _directions(model: Model, values: Values, size: float, random: np.random.Generator) -> Array:
    """An orthonormal basis, (states, directions), of the ways in which the rates move the state."""
    count = len(model.states)
    points = size * 10 ** random.uniform(-4, 0, (8 * count, count))
    rates = rates_of(model)(points, values)
    rates = rates[np.isfinite(rates).all(axis=1) & rates.any(axis=1)]
    if not len(rates):
        return np.eye(count)
    _, strengths, basis = np.linalg.svd(rates / np.abs(rates).max(axis=1, keepdims=True))
    rank = int((strengths > 1e-12 * strengths[0]).sum())
    return np.eye(count) if rank == count else basis[:rank].T


def _starts(initial: Array, size: float, basis: Array, random: np.random.Generator) -> Array:
    """The initial values, then scattered points with the same conserved totals."""
    spread = random.uniform(0.5, 7, (STARTS, 1))
    scattered = size * 10 ** (-spread * random.random((STARTS, len(initial))))
    moves = (scattered - initial) @ basis @ basis.T
    with np.errstate(all="ignore"):
        room = np.where(moves < 0, -initial / moves, np.inf).min(axis=1, keepdims=True)
    return np.vstack([initial, initial + np.clip(room, 0, 1) * moves])


def _search(model: Model, values: Values, starts: Array) -> Array:
    """Short first steps follow the dynamics to stable points; long ones find unstable ones too."""
    repeated = {name: np.repeat(column, len(starts)) for name, column in values.items()}
    moving = range(len(model.states))
    found = np.vstack(
        [
            steady_states(rates_of(model), starts, repeated, moving, first_step=h, signed=signed)
            for h, signed in ((1.0, False), (1e4, False), (1e6, True))
        ]
    )
    scale = np.maximum(np.abs(found).max(axis=1, keepdims=True), np.abs(starts[0]).max())
    found[np.abs(found) < 1e-13 * scale] = 0
    return found[(found >= 0).all(axis=1)]


def find_equilibria(
    model: Model, parameters: Mapping[str, float] | None = None, order: Order = 1.0
) -> list[Equilibrium]:
    """The disease-free equilibrium, then the others that a search from many starts finds.

    Conserved totals are those of the initial values, and rates are taken at t = 0.
    """
    values, _ = draws_of(model, parameters, order)
    initial, random = initial_points(model, values)[0], np.random.default_rng(0)
    infected: list[int] = []
    points: list[tuple[Kind, Array]] = []
    with suppress(InputError):  # the points then stay unclassified
        infected = list(infected_states(model))
        points = [("disease-free", p) for p in disease_free_states(model, values) if p.min() >= 0]
    size = max([np.abs(initial).sum(), *(point.sum() for _, point in points)]) or 1.0
    basis = _directions(model, values, size, random)
    for point in _search(model, values, _starts(initial, size, basis, random)):
        moved = point - initial
        if np.abs(moved - basis @ (basis.T @ moved)).max() > 1e-7 * max(size, point.max()):
            continue  # rounding in a wild Newton step has changed a conserved total
        if infected and point[infected].max() <= 1e-12 * size:
            if not any(kind == "disease-free" for kind, _ in points):
                points.insert(0, ("disease-free", point))
        elif not any(np.allclose(point, p, rtol=1e-5, atol=1e-12 * size) for _, p in points):
            points.append(("endemic" if infected else "unclassified", point))
    found: list[Equilibrium] = []
    for kind, point in points:
        jacobian = basis.T @ rates_of(model).jacobian(point[None], values) @ basis
        roots = eigenvalues_each(jacobian)[0]
        roots[np.abs(roots) <= 1e-13 * np.abs(jacobian).max()] = 0
        state = {name: float(f"{x:.12g}") for name, x in zip(model.states, point, strict=True)}
        new = Equilibrium(kind, state, np.sort(roots)[::-1])
        # One point stands for a whole line of equilibria.
        if new.isolated or all(old.isolated or old.kind != kind for old in found):
            found.append(new)
    return found
