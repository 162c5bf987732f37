"""Solve a model under policies. The knots' values are parameters, so policies form a batch."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy

from calib.models.dynamics import Dynamics
from calib.models.expressions import ORDER, TIME, Step
from calib.models.interpolation import piecewise_linear
from calib.models.numeric import Evaluator, evaluator
from calib.models.people import Moves, below_zero, with_counters
from calib.problem.arrays import Floats
from calib.problem.limits import MAX_FAILED
from calib.projection.control.question import Question, is_raised, unraised
from calib.solvers.solve import Solution
from calib.solvers.status import Status

#: The solver's tolerance during the search, and for every number that is shown.
SEARCH_RTOL, SHOWN_RTOL = 1e-5, 1e-7
#: A policy that needs far more steps than this would stall a whole batch.
MAX_STEPS = 50_000
ROWS_AT_ONCE = 2048
_AMOUNTS = ("cost", "spending")

#: Initial values, parameters and orders by name, each (draws,). A model or a fit is one draw.
Draws = Mapping[str, Floats]


def count_of(draws: Draws) -> int:
    """How many there are."""
    return len(next(iter(draws.values())))


class PolicyRun(NamedTuple):
    """One policy in each draw. Amounts are (draws,), and NaN where a solve failed."""

    cost: Floats
    spending: Floats
    states: Floats  #: (draws, times, states)
    infections: Floats  #: (draws, times): the people who have been infected since t = 0
    negative: tuple[str, ...]  #: the states and flows that too many draws take below zero
    failure: tuple[Status, float] | None  #: why and when the first failed draw stopped


def in_force(question: Question, control: str) -> sympy.Expr:
    """The value that a control has when it is left alone, with any factor that was fitted."""
    factor = question.factors.get(control, sympy.S.One)
    raised = is_raised(question.dynamics.model, control)
    return unraised(control) * (factor ** (1 / ORDER) if raised else factor)


class _Sums(NamedTuple):
    """How the cost, and perhaps the spending, are added up."""

    dynamics: Dynamics
    counters: dict[str, list[str]]
    rates: tuple[sympy.Expr, ...]  #: to be integrated
    closing: list[Evaluator]  #: to be added at the end


@dataclass(frozen=True, eq=False)
class Steering:
    """The model in which some controls are linear between knots; the others keep their values.

    A *policy* is (controls, knots), and runs from 0 at a control's lower bound to 1 at its upper.
    """

    question: Question
    controls: tuple[str, ...]
    knots: tuple[float, ...]

    @classmethod
    def idle(cls, question: Question) -> "Steering":
        """With no control."""
        return cls(question, (), (question.start, question.until))

    def values(self, policies: Floats) -> Floats:
        """The controls themselves at the knots."""
        bounds = np.reshape([self.question.settings.controls[n] for n in self.controls], (-1, 2))
        low, high = bounds[:, :1], bounds[:, 1:]
        return np.clip(low + policies * (high - low), low, high)

    @cached_property
    def _on(self) -> sympy.Expr:
        return Step(TIME - self.question.start) if self.question.start else sympy.S.One

    @cached_property
    def _knot_names(self) -> dict[str, list[str]]:
        return {c: [f"{c} (knot {k})" for k in range(len(self.knots))] for c in self.controls}

    @cached_property
    def _swap(self) -> dict[sympy.Expr, sympy.Expr]:
        """What takes the place of each control, and of each parameter whose formula follows one."""
        model = self.question.dynamics.model
        curves = {
            name: piecewise_linear(self.knots, [*map(sympy.Symbol, knots)])
            for name, knots in self._knot_names.items()
        }
        for name in model.followers(self.controls):
            if name in model.parameters:  # an initial value stays as it is
                formula = model.formulas[name]
                named = formula.free_symbols - {ORDER}
                curves[name] = formula.xreplace(
                    {symbol: curves.get(symbol.name, unraised(symbol.name)) for symbol in named}
                )
        swap = {unraised(name): curve for name, curve in curves.items()}
        factors, after = self.question.factors, dict[sympy.Expr, sympy.Expr]()
        steered = [name for name in self.controls if name in factors]
        for name, curve in curves.items():
            own, new = sympy.Symbol(name), curve**ORDER if is_raised(model, name) else curve
            if name in factors and name in (*steered, *model.followers(steered)):
                new /= factors[name].xreplace(after)
            after[own] = new
            swap[own] = own * (1 - self._on) + new * self._on
        for name in self.question.settings.controls.keys() & factors.keys() - curves.keys():
            swap[unraised(name)] = in_force(self.question, name)
        return swap

    @cached_property
    def _copies(self) -> dict[str, str]:
        """The values that are also needed unraised: each copy's name, and its original's."""
        question = self.question
        parts = [
            *self._swap.values(),
            *self._rates,
            *(rate for each in self._priced for _, rate in each),
        ]
        named = set().union(*(part.free_symbols for part in parts))
        return {
            unraised(n).name: n for n in question.dynamics.model.defaults if unraised(n) in named
        }

    @cached_property
    def _dynamics(self) -> Dynamics:
        dynamics = self.question.dynamics
        model = dynamics.model.substituted(self._swap)
        added = [*self._copies, *(name for names in self._knot_names.values() for name in names)]
        model = replace(
            model,
            parameters=model.parameters | dict.fromkeys(added, 0.0),
            never_raised=model.never_raised | set(added),
        )
        return replace(dynamics, model=model)

    @cached_property
    def _rates(self) -> tuple[sympy.Expr, ...]:
        """The cost and the spending, without what is `priced`, from the start on."""
        wholes = self.question.cost, self.question.spending
        return tuple(
            self._on * (whole - sympy.Add(*(rate for _, rate in priced))).xreplace(self._swap)
            for whole, priced in zip(wholes, self.question.priced, strict=True)
        )

    @cached_property
    def _priced(self) -> list[Moves]:
        return [
            [(state, self._on * rate.xreplace(self._swap)) for state, rate in priced]
            for priced in self.question.priced
        ]

    def _discounted(self, counts: Mapping[str, Moves]) -> _Sums:
        """A price is paid for each person counted, K. Discounted at the rate r, that comes to
        K·exp(-rt) at the end, plus the integral of r·K·exp(-rt)."""
        question = self.question
        dynamics, counters = with_counters(self._dynamics, counts)
        weight = sympy.exp(-question.discount_rate * (TIME - question.start))
        paid = [sympy.Add(*map(sympy.Symbol, counters[k])) for k in _AMOUNTS if k in counts]
        rates = [
            (weight if question.discount_rate else 1) * (rate + question.discount_rate * people)
            for rate, people in zip(self._rates, paid, strict=False)
        ]
        at_end = [question.dynamics.at_order(question.final_cost) + paid[0], *paid[1:]]
        return _Sums(dynamics, counters, tuple(rates), [evaluator(weight * e) for e in at_end])

    @cached_property
    def _cost(self) -> _Sums:
        return self._discounted({"cost": self._priced[0]})

    @cached_property
    def _everything(self) -> _Sums:
        rates = self._dynamics.model.new_infections
        infections = [(state, rates[state]) for state in self.question.counted]
        return self._discounted(
            dict(zip(_AMOUNTS, self._priced, strict=True)) | {"infections": infections}
        )

    def _solutions(
        self, sums: _Sums, policies: Floats, draws: Draws, times: Floats, rtol: float
    ) -> Iterator[tuple[Solution, Draws, Floats]]:
        """Every policy in the first draw, then in the next, in batches. Each comes with the values
        that were solved, and with its amounts, (cost and perhaps spending, batch)."""
        question, inputs, count = self.question, sums.dynamics.inputs, count_of(draws)
        known = {**draws, **{copy: draws[name] for copy, name in self._copies.items()}}
        plain = np.column_stack([known.get(name, np.zeros(count)) for name in inputs])
        column = {name: k for k, name in enumerate(inputs)}
        knots = [column[name] for names in self._knot_names.values() for name in names]
        values = self.values(policies).reshape(len(policies), -1)
        span, states = question.until - question.start, sums.dynamics.model.states
        for first in range(0, count * len(policies), ROWS_AT_ONCE):
            pairs = np.arange(first, min(first + ROWS_AT_ONCE, count * len(policies)))
            draw, policy = np.divmod(pairs, len(policies))
            rows = plain[draw]
            rows[:, knots] = values[policy]
            solution = sums.dynamics.solve(rows, times, rtol, sums.rates, span, MAX_STEPS)
            last, named = solution.values[:, -1].T, dict(zip(inputs, rows.T, strict=True))
            at_end = named | dict(zip(states, last, strict=False)) | {"t": question.until}
            with np.errstate(all="ignore"):
                each = zip(last[len(states) :], sums.closing, strict=True)
                amounts = np.array([integral + closing(at_end) for integral, closing in each])
            yield solution, named, np.where(np.isfinite(amounts), amounts, np.nan)

    def costs(self, policies: Floats, draws: Draws) -> Floats:
        """The cost of each policy in each draw, (draws, policies); NaN where a solve fails."""
        end = np.array([self.question.until])
        found = self._solutions(self._cost, policies, draws, end, SEARCH_RTOL)
        return np.concatenate([amounts[0] for *_, amounts in found]).reshape(-1, len(policies))

    def outcome(self, policy: Floats, draws: Draws, times: Floats) -> PolicyRun:
        """All that is shown of one policy, at `times` that end with the control."""
        sums = self._everything
        solutions, rows, amounts = zip(
            *self._solutions(sums, policy[None], draws, times, SHOWN_RTOL), strict=True
        )
        values, status, reached, _ = map(np.concatenate, zip(*solutions, strict=True))
        states = dict(zip(sums.dynamics.model.states, np.moveaxis(values, -1, 0), strict=False))
        named = {name: np.concatenate([each[name] for each in rows])[:, None] for name in rows[0]}
        below = below_zero(self._dynamics, named | states | {"t": times}, self.question.start)
        (cost, spending), failed = np.hstack(amounts), np.flatnonzero(status)
        return PolicyRun(
            cost=cost,
            spending=spending,
            states=values[..., : len(self._dynamics.model.states)],
            infections=sum((states[k] for k in sums.counters["infections"]), 0 * values[..., 0]),
            negative=tuple(k for k, at in below.items() if at.any(axis=1).mean() > MAX_FAILED),
            failure=(Status(int(status[failed[0]])), reached[failed[0]]) if len(failed) else None,
        )
