"""A model once its file is read: states, parameters and the rate of change of each state."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import sympy

from calib.errors import InputError, suggest
from calib.models.codegen import write_tape
from calib.solvers.tape import Tape

TimeUnit = Literal["day", "week", "month", "year"]


@dataclass(frozen=True)
class Flow:
    """People moving at `rate`. No source is an inflow; no target is an outflow."""

    source: str | None
    target: str | None
    rate: sympy.Expr
    new_infection: bool = False


@dataclass(frozen=True)
class Description:
    """How a state or parameter is shown."""

    about: str = ""
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Model:
    """A compartmental model. It knows nothing of data or of the operator."""

    name: str
    time_unit: TimeUnit
    states: dict[str, float]  #: name -> initial value
    parameters: dict[str, float]
    equations: dict[str, sympy.Expr]  #: each state's rate, with definitions written out
    flows: dict[str, Flow] = field(default_factory=dict)  #: empty for a model given as equations
    definitions: dict[str, sympy.Expr] = field(default_factory=dict)
    new_infections: dict[str, sympy.Expr] = field(default_factory=dict)  #: state -> inflow
    infected: tuple[str, ...] = ()  #: as the file lists them; empty if it leaves that to the flows
    raise_to_order: bool = False  #: whether each parameter p stands for p^order
    never_raised: frozenset[str] = frozenset()
    descriptions: dict[str, Description] = field(default_factory=dict)
    about: str = ""
    source: str = ""  #: the built-in name or the file, for messages
    digest: str = ""  #: a hash of the file's content
    _tapes: dict[tuple, Tape] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def defaults(self) -> dict[str, float]:
        """Everything that can be set: the initial values as `S(0)`, then the parameters."""
        return {f"{state}(0)": value for state, value in self.states.items()} | self.parameters

    @cached_property
    def names(self) -> dict[str, sympy.Expr]:
        """What an expression over this model may use."""
        symbols = {name: sympy.Symbol(name) for name in (*self.states, *self.parameters)}
        return symbols | self.definitions

    def check_names(self, values: Mapping[str, object], place: str) -> None:
        """Refuse any name that is not in `defaults`."""
        for name in values:
            if name not in self.defaults:
                start = f"Write '{name}(0)' for its initial value."
                remedy = start if name in self.states else suggest(str(name), self.defaults)
                raise InputError(place, f"model {self.name} has no parameter '{name}'", remedy)

    def order_names(self, per_state: bool) -> list[str]:
        """`order`, or `order(S)` for each state."""
        return [f"order({state})" for state in self.states] if per_state else ["order"]

    def at_order(self, expression: sympy.Expr, state: str | None = None) -> sympy.Expr:
        """The expression with its parameters raised to `order` (or `order(state)`), if they are."""
        if not self.raise_to_order:
            return expression
        order = sympy.Symbol(f"order({state})" if state else "order")
        raised = (sympy.Symbol(name) for name in self.parameters if name not in self.never_raised)
        return expression.xreplace({symbol: symbol**order for symbol in raised})

    def rates(self, per_state: bool = False) -> list[sympy.Expr]:
        """Each state's rate as it is solved: with an order a state, each equation uses its own."""
        return [
            self.at_order(rate, state if per_state else None)
            for state, rate in self.equations.items()
        ]

    def tape(self, per_state: bool = False, accumulate: tuple[str, ...] = ()) -> Tape:
        """The solver's form of the model, also integrating the flows named in `accumulate`."""
        key = (per_state, accumulate)
        if key not in self._tapes:
            flows = [self.flows[name] for name in accumulate]
            self._tapes[key] = write_tape(
                [sympy.Symbol(state) for state in self.states],
                [sympy.Symbol(name) for name in (*self.parameters, *self.order_names(per_state))],
                self.rates(per_state),
                [
                    self.at_order(f.rate, (f.source or f.target) if per_state else None)
                    for f in flows
                ],
            )
        return self._tapes[key]
