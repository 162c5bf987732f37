"""The whole analysis of a model as plain data, which `calib analyse` prints."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any

from calib.errors import InputError
from calib.models.analysis.balance import Balance, check_balance
from calib.models.analysis.compartments import infected_states
from calib.models.analysis.equilibria import Equilibrium, find_equilibria
from calib.models.analysis.r0 import elasticities, reproduction_number
from calib.models.analysis.system import draws_of
from calib.models.expressions import TIME
from calib.models.setup import Setup
from calib.solvers.operators import OPERATORS, Operator

_STABLE = {"stable": True, "unstable": False, "singular": False}


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def _described(point: Equilibrium, operator: Operator, order: float | None) -> dict[str, Any]:
    stability = point.stability(operator, order)
    return {
        "kind": point.kind,
        "state": point.state,
        "stable": _STABLE.get(stability),
        "stability": stability,
        "stability_by_operator": {
            name: point.stability(replace(other, normalisation=operator.normalisation), order)
            for name, other in OPERATORS.items()
            if other.has_order
        },
        "isolated": point.isolated,
        "eigenvalues": [{"re": _finite(z.real), "im": _finite(z.imag)} for z in point.eigenvalues],
    }


def _remarks(setup: Setup, points: list[Equilibrium], balance: Balance) -> Iterator[str]:
    model = setup.model
    if any(rate.has(TIME) for rate in model.equations.values()):
        time = draws_of(model, setup.parameters, setup.order)[0]["t"][0]
        yield f"Rates that depend on time are taken at t = {time:g} for R0 and the equilibria."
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


def analyse(setup: Setup, names: Iterable[str] | None = None) -> dict[str, Any]:
    """R0 and its elasticities, equilibria, and the balance of flows, ready for JSON.

    Where there is no R0 it is None, and `notes` says why and what to add. `names` limits the
    elasticities.
    """
    model, parameters, order = setup.model, setup.parameters, setup.order
    operator = setup.dynamics.operator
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
            found = elasticities(model, parameters, order, names)
            indices = {name: _finite(float(index)) for name, index in found.items()}
    except InputError as error:
        notes.append(f"{error.cause[0].upper()}{error.cause[1:]}. {error.remedy}")
    points = find_equilibria(model, parameters, order)
    balance = check_balance(model, parameters, order)
    orders = set(order.values()) if isinstance(order, Mapping) else {order}
    common = min(orders) if len(orders) == 1 else None
    if common is None:
        notes.append("Stability is undefined here: its test needs one order for all states.")
    return {
        "model": model.name,
        "operator": operator.name,
        "order": order,
        "r0": r0,
        "infected": infected,
        "elasticities": indices,
        "sensitivity": indices,  # their other usual name
        "equilibria": [_described(point, operator, common) for point in points],
        "balance": asdict(balance),
        "notes": [*notes, *_remarks(setup, points, balance)],
    }
