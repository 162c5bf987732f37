"""Where a step must end, and how long it may be, so that no forcing is stepped over."""

from calib.solvers.lanes import (
    WIDTH,
    Lanes,
    compiled,
    lane_of,
    numbers,
    rint,
    shift,
    smaller,
    spread,
    where,
)
from calib.solvers.tape import SEGMENT_REGISTER, Part
from calib.solvers.workspace import Workspace

#: The fewest steps over the whole span, and over one period of a forcing.
MIN_STEPS = 8.0
#: A knot this close ahead, as a share of the time, counts as passed.
SAME_TIME = 1e-10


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
def next_knot(w: Workspace, t: Lanes, beyond: float, restart: bool) -> Lanes:
    """The first knot of any curve after t; each curve's registers get the piece that follows t."""
    cell = 3 * WIDTH  # from one register to the next
    registers, nearest = numbers(w.registers), spread(beyond)
    for row in range(w.starts[Part.CURVES.value], w.starts[Part.CURVES.value + 1]):
        piece = shift(w.registers, 3 * w.program[5 * row])
        first, count = w.starts[Part.KNOTS.value] + w.program[5 * row + 1], w.program[5 * row + 2]
        own = numbers(piece)
        for lane in range(WIDTH):
            now = lane_of(t, lane) * (1.0 + SAME_TIME)
            passed = 0 if restart else int(own[lane])
            while passed < count and registers[cell * w.program[5 * (first + passed)]] <= now:
                passed += 1
            left, right = 5 * (first + max(passed - 1, 0)), 5 * (first + min(passed, count - 1))
            start, end = registers[cell * w.program[left]], registers[cell * w.program[right]]
            value = registers[cell * w.program[left + 1] + lane]
            rise = registers[cell * w.program[right + 1] + lane] - value
            own[lane], own[WIDTH + lane] = passed, end if passed < count else beyond
            own[cell + lane], own[2 * cell + lane] = start, value
            own[3 * cell + lane] = rise / (end - start) if right > left else 0.0
        nearest = smaller(piece[1], nearest)
        for k in range(3, 12, 3):
            piece[k + 1] = piece[k + 2] = piece[k]
    return nearest


@compiled
def longest_step(w: Workspace, span: float) -> Lanes:
    """Error control cannot see what happens between the stages of a step longer than this."""
    shortest = spread(span)
    for row in range(w.starts[Part.PERIODS.value], w.starts[Part.PERIODS.value + 1]):
        shortest = smaller(abs(w.registers[3 * w.program[5 * row]]), shortest)
    return shortest * (1.0 / MIN_STEPS)


@compiled
def steepest_start(w: Workspace) -> Lanes:
    """The lowest e for which a rate starts like t^e, or 0 if every rate starts finite."""
    lowest = spread(0.0)
    for row in range(w.starts[Part.EXPONENTS.value], w.starts[Part.EXPONENTS.value + 1]):
        lowest = smaller(w.registers[3 * w.program[5 * row]], lowest)
    return lowest
