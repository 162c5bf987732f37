"""How a solve ended, and what to do about each failure."""

from enum import IntEnum

from calib.errors import SolveError


class Status(IntEnum):
    """Anything but SOLVED leaves NaN in place of the whole trajectory."""

    SOLVED = 0
    BLOW_UP = 1
    UNDEFINED = 2
    SINGULAR = 3
    TOO_MANY_STEPS = 4

    def error(self, place: str, time: float) -> SolveError:
        """The error to show for a solve that ended this way at `time`."""
        cause, remedy = _EXPLANATIONS[self]
        return SolveError(place, cause.format(t=f"t = {time:.6g}"), remedy)


_EXPLANATIONS = {
    Status.BLOW_UP: (
        "the solution blows up at {t}: it passes 1e50, or changes faster than any step can follow",
        "Check the signs and sizes of the rates, replace any step() of a state by a tanh(), "
        "or stop before that time.",
    ),
    Status.UNDEFINED: (
        "a rate is undefined at {t} "
        "(an overflow, a division by zero, or the log, root or power of a negative number)",
        "Check the signs and sizes of the rates and the initial values. A factor t^e may be "
        "infinite at t = 0 only if e + order is above 0.",
    ),
    Status.SINGULAR: (
        "I - (1 - order)·J turns singular at {t}, so under this operator the model has no "
        "continuous solution: some growth rate reaches 1/(1 - order)",
        "Use an order closer to 1, a shorter time unit, or the caputo operator.",
    ),
    Status.TOO_MANY_STEPS: (
        "the solver cannot get past {t} within its limit of steps",
        "Shorten the time span, loosen rtol, or replace any step() of a state by a tanh().",
    ),
}
