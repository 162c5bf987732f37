"""The whole analysis of a model as plain data, which `calib analyse` prints."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from calib.errors import InputError
from calib.models.analysis.balance import Balance, check_balance
from calib.models.analysis.compartments import infected_states
from calib.models.analysis.equilibria import Equilibrium, find_equilibria
from calib.models.analysis.r0 import reproduction_number, sensitivity_indices
from calib.models.expressions import TIME
from calib.models.inputs import model_inputs
from calib.models.model import Model
from calib.solvers.operators import OPERATORS, Operator, find_operator

_STABLE = {"stable": True, "unstable": False, "singular": False}


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def _described(point: Equilibrium, operator: Operator, order: float) -> dict[str, Any]:
    stability = point.stability(operator, order)
    return {
        "kind": point.kind,
        "state": point.state,
        "stable": _STABLE.get(stability),
        "stability": stability,
        "stability_by_operator": {
            name: point.stability(other, order)
            for name, other in OPERATORS.items()
            if other.has_order
        },
        "isolated": point.isolated,
        "eigenvalues": [{"re": _finite(z.real), "im": _finite(z.imag)} for z in point.eigenvalues],
    }


def _remarks(model: Model, points: list[Equilibrium], balance: Balance) -> Iterator[str]:
    if any(rate.has(TIME) for rate in model.equations.values()):
        yield "Rates that depend on time are taken at t = 0 for R0 and the equilibria."
    if not points:
        yield "No equilibrium without a negative state was found."
    if not all(point.isolated for point in points):
        yield "An equilibrium has a zero eigenvalue: it may be one of a whole line of them."
    for state, overdraft in balance.can_go_negative.items():
        through = f", through {', '.join(overdraft.flows)}" if overdraft.flows else ""
        yield f"{state} can go negative: it loses people even when it is empty{through}."
    if balance.total_grows_with:
        yield (
            f"The total grows with {', '.join(balance.total_grows_with)}. Unless that stands for "
            "births, a term adds people to one state without taking them from another."
        )


def analyse(
    model: Model,
    parameters: Mapping[str, float] | None = None,
    order: float = 1.0,
    operator: str = "caputo",
) -> dict[str, Any]:
    """R0 and its sensitivity indices, equilibria, and the balance of flows, ready for JSON.

    Where there is no R0 it is None, and `notes` says why and what to add.
    """
    chosen = find_operator(operator)
    model_inputs(model, chosen, order, parameters)
    r0, infected, indices, notes = None, [], {}, []
    try:
        r0 = _finite(float(reproduction_number(model, parameters, order)))
        infected = [list(model.states)[i] for i in infected_states(model)]
        if r0 is None:
            notes.append(
                "There is no R0 at these values: the uninfected population settles at no positive "
                "size, infected people keep arriving, or infection never ends."
            )
        elif r0:
            indices = sensitivity_indices(model, parameters, order)
    except InputError as error:
        notes.append(f"{error.cause[0].upper()}{error.cause[1:]}. {error.remedy}")
    points = find_equilibria(model, parameters, order)
    balance = check_balance(model, parameters, order)
    return {
        "model": model.name,
        "operator": operator,
        "order": order,
        "r0": r0,
        "infected": infected,
        "sensitivity": {name: _finite(index) for name, index in indices.items()},
        "equilibria": [_described(point, chosen, order) for point in points],
        "balance": asdict(balance),
        "notes": [*notes, *_remarks(model, points, balance)],
    }
