"""Optimal control: the time for three controls on eight states, and problems with known answers."""

import time
from collections.abc import Iterator
from math import gamma
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from scipy.integrate import simpson, solve_ivp
from scipy.interpolate import CubicSpline

from benchmarks.measure import Row
from calib import control
from calib.models.load import build_model
from calib.models.model import Model

#: An outbreak with made-up rates, steered by distancing, vaccination and isolation.
EIGHT_STATES = {
    "time_unit": "day",
    "states": {"S": 999_700, "V": 0, "E": 200, "A": 50, "I": 50, "Q": 0, "H": 0, "R": 0},
    "parameters": {"beta": 0.5, "u1": 0, "u2": 0, "u3": 0},
    "define": {"force": "(1 - u1)*beta*(I + 0.5*A + 0.1*Q)/(S + V + E + A + I + Q + H + R)"},
    "flows": {
        "infection": {"from": "S", "to": "E", "rate": "force*S", "new_infection": True},
        "breakthrough": {"from": "V", "to": "E", "rate": "0.2*force*V", "new_infection": True},
        "vaccination": {"from": "S", "to": "V", "rate": "u2*S"},
        "waning": {"from": "V", "to": "S", "rate": "V/300"},
        "silent_onset": {"from": "E", "to": "A", "rate": "0.08*E"},
        "onset": {"from": "E", "to": "I", "rate": "0.12*E"},
        "isolation": {"from": "I", "to": "Q", "rate": "u3*I"},
        "admission": {"from": "I", "to": "H", "rate": "0.01*I"},
        "late_admission": {"from": "Q", "to": "H", "rate": "0.01*Q"},
        "death": {"from": "H", "rate": "0.01*H"},
        **{f"recovery_{s}": {"from": s, "to": "R", "rate": f"{s}/7"} for s in "AIQH"},
    },
}
THREE_CONTROLS: dict[str, Any] = {
    "controls": {"u1": [0, 0.7], "u2": [0, 0.02], "u3": [0, 0.3]},
    "cost": "I + A + 10*H + 2e4*u1^2 + 1e7*u2^2 + 3e4*u3^2",
    "start": 20,
    "until": 200,
}
VACCINATION = {
    "states": {"S": 1000, "E": 100, "I": 50, "N": 1165},
    "equations": {
        "S": "0.525*N - (0.5 + 1e-4*I + u)*S",
        "E": "1e-4*S*I - E",
        "I": "0.5*E - 0.8*I",
        "N": "0.025*N - 0.2*I",
    },
}


def by_pontryagin(model: Model, sweeps: int = 70) -> float:
    """The least cost at order 1 by the forward-backward sweep of the papers, on SciPy's solver."""
    states, controls = sympy.symbols([*model.states]), sympy.symbols([*THREE_CONTROLS["controls"]])
    adjoints, cost = sympy.symbols(f"p:{len(states)}"), model.parse(THREE_CONTROLS["cost"], "cost")
    rates = [rate.subs("beta", model.parameters["beta"]) for rate in model.equations.values()]
    hamiltonian = cost + sum(p * rate for p, rate in zip(adjoints, rates, strict=True))
    forward, running = (sympy.lambdify([states, controls], each) for each in (rates, cost))
    backward, newton = (
        sympy.lambdify([states, controls, adjoints], each, cse=True)
        for each in (
            [-hamiltonian.diff(x) for x in states],
            [u - hamiltonian.diff(u) / hamiltonian.diff(u, 2) for u in controls],
        )
    )
    start, until = THREE_CONTROLS["start"], THREE_CONTROLS["until"]
    times = np.linspace(start, until, 721)
    low, high = np.transpose([*THREE_CONTROLS["controls"].values()])[..., None]

    def solved(rate: Any, span: tuple[float, float], first: Any) -> Any:
        return solve_ivp(rate, span, first, rtol=1e-8, atol=1e-8, dense_output=True).sol

    def sweep(policy: np.ndarray) -> tuple[float, np.ndarray]:
        u = CubicSpline(times, policy, axis=1)
        x = solved(lambda t, x: forward(x, u(t)), (start, until), past(start))
        p = solved(lambda t, p: backward(x(t), u(t), p), (until, start), np.zeros(len(states)))
        wanted = np.clip(newton(x(times), policy, p(times)), low, high)
        return simpson(running(x(times), policy), x=times), 0.85 * policy + 0.15 * wanted

    past = solved(lambda t, x: forward(x, low[:, 0]), (0, start), [*model.states.values()])
    policy = (low + high) / 2 + 0 * times
    for _ in range(sweeps):
        least, policy = sweep(policy)
    return float(least)


def three_controls(out: Path) -> Iterator[Row]:
    """All seven strategies, each from several starts and on refined knots."""
    model = build_model(EIGHT_STATES, "eight states")
    control(model, **THREE_CONTROLS | {"controls": {"u1": [0, 0.7]}})  # loads the solver
    for operator in ("integer", "caputo", "caputo-fabrizio", "atangana-baleanu"):
        order, start = 1 if operator == "integer" else 0.9, time.process_time()
        best = control(model, operator=operator, order=order, **THREE_CONTROLS)
        seconds, searches = time.process_time() - start, [s.search for s in best.compared[1:]]
        yield {
            "operator": operator,
            "order": order,
            "seconds": seconds,
            "cost": best.cost,
            "most knots": max(search.knots for search in searches),
            "largest change": max(search.change for search in searches),
            "settled": best.settled,
            "against Pontryagin": best.cost / by_pontryagin(model) - 1 if order == 1 else np.nan,
        }


def known_answers(out: Path) -> Iterator[Row]:
    """After Agrawal (2004), after Lenhart and Workman (2007), and a closed form."""
    decay = {"states": {"x": 1}, "equations": {"x": "u - x"}}
    integral = {"states": {"x": 0}, "equations": {"x": "u"}}
    problems = [
        (decay, "(x^2 + u^2)/2", [-5, 5], 1, 1.0, 0.192909),
        (decay, "(x^2 + u^2)/2", [-5, 5], 1, 0.8, 0.167077),
        (VACCINATION, "0.1*I + u^2", [0, 0.9], 20, 1.0, 13.39673),
        *(
            (integral, "x + u^2/2", [-5, 5], 1, a, -1 / (2 * (2 * a + 1) * gamma(a + 1) ** 2))
            for a in (1.0, 0.8, 0.5)
        ),
    ]
    for content, cost, bounds, until, order, known in problems:
        model = build_model(content | {"parameters": {"u": 0}}, "model")
        found = control(model, controls={"u": bounds}, cost=cost, until=until, order=order).cost
        yield {"cost": cost, "order": order, "known": known, "relative error": found / known - 1}
