"""A model under an operator: all that a solve needs but the values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from calib.errors import InputError, suggest
from calib.models.forcing import amplitudes
from calib.models.model import Model
from calib.solvers.operators import OPERATORS, Operator
from calib.solvers.solve import MAX_STEPS, Solution, solve

Groups = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A model, its operator with any normalising function, and which states share an order."""

    model: Model
    operator: Operator = OPERATORS["caputo"]
    #: Each group of states has the order `order(group)`. With no groups, all have `order`.
    groups: Groups = field(default_factory=dict)
    continuous: bool = False  #: whether the jump at the start is removed
    nonnegative: bool = False  #: whether a fit penalises a state below zero at a reported time

    @property
    def per_state(self) -> bool:
        """Whether states may differ in their order."""
        return bool(self.groups)

    @property
    def orders(self) -> list[str]:
        """The names of the orders."""
        return [f"order({group})" for group in self.groups] or ["order"]

    @property
    def inputs(self) -> list[str]:
        """The columns of a row of values: initial values, parameters and orders."""
        return [*self.model.defaults, *self.orders]

    @cached_property
    def state_orders(self) -> dict[str, str]:
        """The name of each state's order."""
        named = {state: f"order({g})" for g, states in self.groups.items() for state in states}
        return {state: named.get(state, "order") for state in self.model.states}

    @cached_property
    def _solver_columns(self) -> slice | list[int]:
        """The solver takes one order, or one for every state."""
        count, orders = len(self.model.defaults), self.orders
        if not self.groups:
            return slice(count + 1)
        return [*range(count), *(count + orders.index(n) for n in self.state_orders.values())]

    @cached_property
    def _amplitudes(self) -> dict[str, int]:
        """The column of each parameter that multiplies a wave."""
        names = amplitudes(self.model.equations.values())
        return {name: k for k, name in enumerate(self.model.defaults) if name in names}

    def each_state_apart(self) -> "Dynamics":
        """The same with an order for each state."""
        return replace(self, groups={state: (state,) for state in self.model.states})

    def order_of(self, values: Mapping[str, Any]) -> Any:
        """From values by name, the order or each state's, as `simulate` and R0 take it."""
        if not self.groups:
            return values["order"]
        return {state: values[name] for state, name in self.state_orders.items()}

    def parameters_of(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """From values by name, the parameters and initial values that no formula gives."""
        model = self.model
        return {name: values[name] for name in model.defaults if name not in model.formulas}

    def at_order(self, expression: sympy.Expr) -> sympy.Expr:
        """An expression with parameters raised as in the equation of the first state in it."""
        if not self.groups:
            return self.model.at_order(expression)
        state = self.model.state_of(expression)
        own, shared = sympy.Symbol(f"order({state})"), sympy.Symbol(self.state_orders[state])
        return self.model.at_order(expression, state).xreplace({own: shared})

    def solve(
        self,
        rows: NDArray[np.float64],
        times: NDArray[np.float64],
        rtol: float,
        accumulate: tuple[str | sympy.Expr, ...] = (),
        period: float = 1.0,
        max_steps: int = MAX_STEPS,
    ) -> Solution:
        """The states at `times`, then the integral of each flow or rate in `accumulate`.

        Each row starts with `inputs`, in which the formulas are already worked out.
        """
        # Only a whole batch drops a wave: a difference across two meshes would be mostly error.
        silent = tuple(n for n, k in self._amplitudes.items() if not np.count_nonzero(rows[:, k]))
        return solve(
            self.model.tape(self.per_state, accumulate, silent),
            self.operator,
            rows[:, self._solver_columns],
            len(self.model.states) if self.groups else 1,
            times,
            rtol,
            continuous=self.continuous,
            period=period,
            max_steps=max_steps,
        )


def checked_groups(model: Model, groups: Mapping[str, Sequence[str]], place: str) -> Groups:
    """Groups that a user named. Every state must be in exactly one."""
    home: dict[str, str] = {}
    for group, states in groups.items():
        for state in states:
            if state not in model.states:
                cause = f"'{state}' is not a state"
                raise InputError(f"{place}.{group}", cause, suggest(state, model.states))
            if state in home:
                cause = f"{state} is already in {home[state]}"
                raise InputError(f"{place}.{group}", cause, "Give each state one group.")
            home[state] = group
    if missing := [state for state in model.states if state not in home]:
        remedy = "Put every state in a group, running totals too."
        raise InputError(place, f"no group has {', '.join(missing)}", remedy)
    return {group: tuple(states) for group, states in groups.items()}
