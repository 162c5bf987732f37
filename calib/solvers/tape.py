"""A model's right-hand side and Jacobian as a list of arithmetic instructions.

The stepper is compiled once and runs any tape, so a new model needs no compilation and no text
from a model file ever becomes code. An instruction acts on 24 numbers (three stages of eight
parameter sets), which makes the cost of decoding it small.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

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
    GUARD = 8  # b where a is not 0, else 0
    TAME = 9  # a, but 0 where it is infinite and the time b is 0
    VECTOR_EXP = 10  # quicker than EXP, and good to a few units in the last place
    POW = 11  # from here on, the C library computes one number at a time
    EXP = 12
    LOG = 13
    SIN = 14
    COS = 15
    TANH = 16
    ASIN = 17
    GAMMA = 18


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
    EXPONENTS = 11
    CURVES = 12
    KNOTS = 13


Instruction = tuple[int, int, int, int, int]

#: The first registers. Then come the states, the inputs, and whatever the tape adds.
TIME_REGISTER = 0
SEGMENT_REGISTER = 1  # a time between the same two switches as the current step
FIRST_STATE_REGISTER = 2


class Curve(NamedTuple):
    """A piecewise linear function of time, whose current piece the stepper keeps in registers."""

    #: The first of four: the number of knots passed, and the piece's start, value there and slope.
    piece: int
    knots: list[tuple[int, int]]  #: the registers of each knot's time and value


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
    exponents: list[int]  #: of each power of t by which a rate may be infinite at the start
    curves: list[Curve]

    @cached_property
    def knots(self) -> int:
        """How many knots the curves have together."""
        return sum(len(curve.knots) for curve in self.curves)

    @cached_property
    def packed(self) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]:
        """All tables in one array of five columns, where each starts, and the registers' values."""
        plan = elimination_plan(self.states, list(self.jacobian))
        entry = {place: number for number, place in enumerate(self.jacobian)}
        firsts = np.cumsum([0, *(len(curve.knots) for curve in self.curves)])
        tables: list[list] = [
            *self.sections,
            [(register,) for register in self.outputs],
            [(*place, register) for place, register in self.jacobian.items()],
            self.switches,
            [(*place, entry.get(place, -1)) for place in plan.blocks],
            plan.factor,
            plan.substitute,
            [(register,) for register in self.periods],
            [(register,) for register in self.exponents],
            [(curve.piece, firsts[k], len(curve.knots)) for k, curve in enumerate(self.curves)],
            [knot for curve in self.curves for knot in curve.knots],
        ]
        self._check_registers()
        rows = [(*row, 0, 0, 0, 0)[:5] for table in tables for row in table]
        starts = np.cumsum([0, *map(len, tables)])
        values = np.zeros(self.registers)
        values[list(self.constants)] = list(self.constants.values())
        return np.array(rows, dtype=np.int64), starts.astype(np.int64), values

    def _check_registers(self) -> None:
        """Compiled code checks no bounds, so a faulty tape must never reach it."""
        used = [
            FIRST_STATE_REGISTER + self.states + self.inputs - 1,
            *(register for section in self.sections for row in section for register in row[1:]),
            *self.outputs,
            *self.jacobian.values(),
            *(time for time, _ in self.switches),
            *(period for _, period in self.switches if period != -1),
            *self.periods,
            *self.exponents,
            *(curve.piece + k for curve in self.curves for k in (0, 3)),
            *(register for curve in self.curves for knot in curve.knots for register in knot),
        ]
        states = [state for place in self.jacobian for state in place]
        if (
            not all(0 <= register < self.registers for register in used)
            or not all(0 <= state < self.states for state in states)
            or not all(curve.knots for curve in self.curves)
            or not 0 < self.states <= len(self.outputs)
        ):
            raise ValueError("the tape refers to a register or a state that it does not have")
