"""A model's right-hand side and Jacobian as a list of arithmetic instructions.

The stepper is compiled once and runs any tape, so a new model needs no compilation and no text
from a model file ever becomes code. An instruction acts on 24 numbers (three stages of eight
parameter sets), which makes the cost of decoding it small.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from calib.solvers.sparsity import elimination_plan


class Op(IntEnum):
    """What an instruction `(op, target, a, b, c)` computes from the registers a, b and c."""

    MUL = 0
    ADD = 1
    MULADD = 2  # a*b + c
    DIV = 3
    MIN = 4
    MAX = 5
    STEP = 6
    SQRT = 7
    POW = 8
    EXP = 9
    LOG = 10
    SIN = 11
    COS = 12
    TANH = 13
    ASIN = 14


class Part(IntEnum):
    """The tables that `Tape.packed` holds, in order."""

    SETUP = 0  # instructions that depend on the parameters alone
    TIME = 1  # ... on time as well
    RATES = 2  # ... on the states as well
    JACOBIAN = 3  # ... and that only the Jacobian needs
    OUTPUTS = 4
    ENTRIES = 5
    SWITCHES = 6
    BLOCKS = 7
    FACTOR = 8
    SUBSTITUTE = 9
    PERIODS = 10


Instruction = tuple[int, int, int, int, int]

#: The first registers. Then come the states, the inputs, and whatever the tape adds.
TIME_REGISTER = 0
SEGMENT_REGISTER = 1  # a time between the same two switches as the current step
FIRST_STATE_REGISTER = 2


@dataclass(frozen=True, eq=False)
class Tape:
    """Instructions over numbered registers."""

    states: int
    inputs: int  #: the parameters, then the orders
    registers: int
    constants: dict[int, float]  #: register -> value
    sections: tuple[list[Instruction], ...]  #: SETUP, TIME, RATES and JACOBIAN
    outputs: list[int]  #: each state's rate, then each rate that is only accumulated
    jacobian: dict[tuple[int, int], int]  #: (row, column) -> register, where not zero
    switches: list[tuple[int, int]]  #: a time to land on, and how often it recurs (-1: never)
    periods: list[int]  #: of each periodic forcing

    @cached_property
    def packed(self) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
        """All tables in one array of five columns, where each starts, and the registers' values."""
        plan = elimination_plan(self.states, list(self.jacobian))
        entry = {place: number for number, place in enumerate(self.jacobian)}
        tables: list[list] = [
            *self.sections,
            [(register,) for register in self.outputs],
            [(*place, register) for place, register in self.jacobian.items()],
            self.switches,
            [(*place, entry.get(place, -1)) for place in plan.blocks],
            plan.factor,
            plan.substitute,
            [(register,) for register in self.periods],
        ]
        rows = [(*row, 0, 0, 0, 0)[:5] for table in tables for row in table]
        starts = np.cumsum([0, *map(len, tables)])
        values = np.zeros(self.registers)
        values[list(self.constants)] = list(self.constants.values())
        return np.array(rows, dtype=np.int64), starts.astype(np.int64), values
