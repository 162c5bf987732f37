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
        "the solution blows up, or changes faster than any step can follow, at {t}",
        "Check the signs and sizes of the rates, or stop before that time.",
    ),
    Status.UNDEFINED: (
        "the solution blows up or a rate is undefined at {t} "
        "(an overflow, a division by zero, or the log, root or power of a negative number)",
        "Check the signs and sizes of the rates and the initial values.",
    ),
    Status.SINGULAR: (
        "I - (1 - order)·J turns singular at {t}, so under this operator the model has no "
        "continuous solution: some growth rate reaches 1/(1 - order)",
        "Use an order closer to 1, a shorter time unit, or the caputo operator.",
    ),
    Status.TOO_MANY_STEPS: (
        "the solver reached its limit of steps at {t}",
        "Shorten the time span, loosen rtol, or smooth any step() of a state.",
    ),
}
