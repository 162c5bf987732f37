"""Where a step must end, and how long it may be, so that no forcing is stepped over."""

from calib.solvers.lanes import Lanes, compiled, rint, smaller, spread, where
from calib.solvers.tape import SEGMENT_REGISTER, Part
from calib.solvers.workspace import Workspace

#: The fewest steps over the whole span, and over one period of a forcing.
MIN_STEPS = 8.0


@compiled
def next_switch(w: Workspace, t: Lanes, beyond: float) -> Lanes:
    """The first switch after t; the segment register is put between the two."""
    switch = spread(beyond)
    for row in range(w.starts[Part.SWITCHES.value], w.starts[Part.SWITCHES.value + 1]):
        time = w.registers[3 * w.program[5 * row]]
        if w.program[5 * row + 1] >= 0:
            period = abs(w.registers[3 * w.program[5 * row + 1]])
            turns = rint((t - time) / period)
            time += period * where(time + period * turns > t + 1e-14 * t, turns, turns + 1.0)
        switch = where((time > t) & (time < switch), time, switch)
    for k in range(3):
        w.registers[3 * SEGMENT_REGISTER + k] = 0.5 * (t + switch)
    return switch


@compiled
def longest_step(w: Workspace, span: float) -> Lanes:
    """Error control cannot see what happens between the stages of a step longer than this."""
    shortest = spread(span)
    for row in range(w.starts[Part.PERIODS.value], w.starts[Part.PERIODS.value + 1]):
        shortest = smaller(abs(w.registers[3 * w.program[5 * row]]), shortest)
    return shortest * (1.0 / MIN_STEPS)
