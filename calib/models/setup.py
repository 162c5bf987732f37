"""One simulation that a sweep or a claim changes a little at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import sympy

from calib.errors import InputError, suggest
from calib.models.analysis.system import Array
from calib.models.expressions import parse
from calib.models.inputs import model_inputs
from calib.models.model import Model
from calib.models.numeric import evaluator
from calib.models.simulation import DEFAULT_RTOL
from calib.solvers.operators import find_operator
from calib.solvers.solve import solve
from calib.solvers.status import Status


@dataclass(frozen=True, eq=False)
class Setup:
    """A model with an operator and values. `place` is where messages say that it was asked for."""

    model: Model
    operator: str = "caputo"
    order: float | Mapping[str, float] = 1.0
    parameters: Mapping[str, float] = field(default_factory=dict)
    continuous: bool = False  #: whether the jump at the start is removed
    place: str = "sweep"

    @property
    def per_state(self) -> bool:
        """Whether each state has its own order."""
        return isinstance(self.order, Mapping)

    @property
    def values(self) -> dict[str, float]:
        """Initial values, parameters and orders by name."""
        if isinstance(self.order, Mapping):
            orders = {f"order({state})": order for state, order in self.order.items()}
        else:
            orders = {"order": self.order}
        return self.model.defaults | dict(self.parameters) | orders

    def changed(self, changes: Mapping[str, float]) -> "Setup":
        """The same with other values; `order` is every state's, and `order(S)` one state's."""
        order, parameters = changes.get("order", self.order), dict(self.parameters)
        states = dict(zip(self.model.order_names(True), self.model.states, strict=True))
        for name, value in changes.items():
            if name in states:
                each = (
                    order if isinstance(order, Mapping) else dict.fromkeys(states.values(), order)
                )
                order = {**each, states[name]: value}
            elif name != "order":
                self.model.check_names({name: value}, self.place)
                parameters[name] = value
        result = replace(self, order=order, parameters=parameters)
        result._inputs()
        return result

    def _inputs(self) -> tuple[Array, int]:
        operator = find_operator(self.operator, self.place)
        try:
            return model_inputs(self.model, operator, self.order, self.parameters)
        except InputError as error:
            raise InputError(f"{self.place}: {error.place}", error.cause, error.remedy) from None

    def expression(self, text: str) -> sympy.Expr:
        """A user's expression over the model, with parameters raised as in its equations."""
        expression = parse(text, self.model.names, self.place)
        used = [state for state in self.model.states if expression.has(sympy.Symbol(state))]
        state = next(iter(used or self.model.states))
        return self.model.at_order(expression, state if self.per_state else None)

    def check_flows(self, flows: Sequence[str]) -> None:
        """Refuse a flow that the model does not have."""
        for flow in flows:
            if flow not in (known := self.model.flows):
                remedy = suggest(flow, known) if known else "Write the model with `flows`."
                raise InputError(self.place, f"the model has no flow '{flow}'", remedy)

    def curves(self, times: Array, shown: Sequence[str], flows: Sequence[str] = ()) -> list[Array]:
        """Each expression, then each flow's total since t = 0. A failed solve raises SolveError."""
        expressions = [self.expression(text) for text in shown]
        self.check_flows(flows)
        inputs, orders = self._inputs()
        solution = solve(
            self.model.tape(orders > 1, tuple(flows)), find_operator(self.operator), inputs[None],
            orders, times, DEFAULT_RTOL, continuous=self.continuous, period=float(times[-1]) or 1.0,
        )  # fmt: skip
        if solution.status[0]:
            raise Status(int(solution.status[0])).error(self.place, solution.reached[0])
        columns, count = solution.values[0].T, len(self.model.states)
        names = {**self.values, **dict(zip(self.model.states, columns, strict=False)), "t": times}
        with np.errstate(all="ignore"):
            results = [evaluator(expression)(names) + 0 * times for expression in expressions]
        return [*results, *columns[count:]]
