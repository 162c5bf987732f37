"""Where a policy's knots lie: at first where the model changes, and then where the policy bends."""

import numpy as np
import sympy

from calib.errors import SolveError
from calib.models.forcing import find_forcing
from calib.models.numeric import evaluator
from calib.models.reproduction.system import chosen
from calib.problem.arrays import Floats
from calib.projection.control.question import Question
from calib.projection.control.steering import Draws, Steering, count_of

FIRST_INTERVALS, MAX_KNOTS = 8, 1200
#: The model without control is looked at in this many cells of time, and in this many draws.
CELLS, DRAWS_SEEN = 2048, 8
#: A first interval holds at most this share of a state's peak, or of a cycle of a season.
MAX_MOTION = 0.5


def _motion(question: Question, draws: Draws, times: Floats) -> Floats:
    """How far the model moves in each cell without control, as MAX_MOTION measures it."""
    some = chosen(draws, np.arange(min(count_of(draws), DRAWS_SEEN)))
    states = Steering.idle(question).outcome(np.empty((0, 2)), some, times).states
    peaks = np.abs(states).max(axis=1, keepdims=True) + 1e-100
    motion = np.nan_to_num(np.abs(np.diff(states, axis=1)) / peaks).max(axis=2).mean(axis=0)
    model = question.dynamics.model
    rates = [*model.equations.values(), question.cost]
    for period in find_forcing(rates, set(map(sympy.Symbol, model.states))).periods:
        if all(symbol.name in some for symbol in period.free_symbols):
            with np.errstate(all="ignore"):
                motion = np.fmax(motion, np.diff(times) / np.abs(evaluator(period)(some)).min())
    return motion


def first_knots(question: Question, draws: Draws) -> tuple[float, ...]:
    """Even knots, halved until none passes over an outbreak or a season.

    Refinement cannot find what is much shorter than the intervals that it starts from.
    """
    times = np.linspace(question.start, question.until, CELLS + 1)
    moved = np.append(0, _motion(question, draws, times).cumsum())
    at = np.arange(0, CELLS + 1, CELLS // FIRST_INTERVALS)
    while (wide := (np.diff(moved[at]) > 1.01 * MAX_MOTION) & (np.diff(at) > 1)).any():
        at = np.union1d(at, (at[:-1] + at[1:])[wide] // 2)
    if 8 * len(at) > MAX_KNOTS:
        cause = (
            f"the model rises and falls too often for a control with {MAX_KNOTS} knots to follow"
        )
        raise SolveError(question.place, cause, "Make `until` earlier, or `from` later.")
    knots = times[at].tolist()
    if question.last_instant_counts:
        knots.insert(-1, question.until - 1e-6 * (question.until - question.start))
    return tuple(knots)


def halved(values: Floats) -> Floats:
    """With the mean between each two neighbours along the last axis."""
    middles = (values[..., :-1] + values[..., 1:]) / 2
    return np.insert(values, np.arange(1, values.shape[-1]), middles, axis=-1)


def needed(knots: Floats, policy: Floats, stiffness: Floats, loss: float) -> np.ndarray:
    """After a halving, which knots to keep: the old, and the new ones near which a control bends.

    Leaving out the others costs about `loss` at most.
    """
    share = (knots[1:-1] - knots[:-2]) / (knots[2:] - knots[:-2])
    bend = policy[:, 1:-1] - (1 - share) * policy[:, :-2] - share * policy[:, 2:]
    worth = np.pad((stiffness[:, 1:-1] * np.abs(bend) ** 2).sum(axis=0), 1)
    near_a_bend = np.convolve(worth > loss / len(knots), np.ones(3), mode="same") > 0
    return near_a_bend | (np.arange(len(knots)) % 2 == 0)
