"""Is the order below 1? A likelihood-ratio test under the study's noise model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calib.inference.assess.profiles import Profile, profile
from calib.inference.assess.small_sample import Reference, reference_for, with_unbiased_rho
from calib.inference.optimise.likelihood import SETTLED, Maximum, highest, maximise
from calib.inference.parallel import generator, in_parallel
from calib.inference.problem.problem import Problem

LEVEL = 0.05
#: "Consistent with 1" also needs the 95% interval to rule out every order below this.
NEAR_ONE = 0.9
BELOW_ONE, CONSISTENT, CANNOT_TELL = (
    "evidence for an order below 1",
    "consistent with 1",
    "the data cannot tell",
)


def p_value(reference: Reference, statistic: float, orders: int) -> float:
    """For twice the gain in log-likelihood over order 1, which lies on the boundary.

    With one order the large-sample distribution is an even mixture of 0 and χ²(1) (Self and Liang
    1987); with k, that of χ²(k-1) and χ²(k) bounds it (Kodde and Palm 1986).
    """
    if statistic <= 0 or np.isinf(reference.cutoff):
        return 1.0
    return (reference.tail(statistic, orders - 1) + reference.tail(statistic, orders)) / 2


def verdict_of(p: float, lows: Sequence[float | None]) -> str:
    """From a p-value and the lower end of each order's interval."""
    if p <= LEVEL:
        return BELOW_ONE
    near = lows and all(low is not None and low >= NEAR_ONE for low in lows)
    return CONSISTENT if near else CANNOT_TELL


@dataclass(frozen=True, eq=False)
class OrderTest:
    """The two maxima, and each free order's profile."""

    problem: Problem
    free: Maximum
    at_one: Maximum
    profiles: Sequence[Profile] = ()

    @property
    def statistic(self) -> float:
        """Twice the gain in log-likelihood over order 1, if more than the optimiser resolves."""
        gain = self.free.log_likelihood - self.at_one.log_likelihood
        return 0.0 if gain < SETTLED else 2 * gain

    @cached_property
    def reference(self) -> Reference:
        """The statistic's distribution, taken at the best fit with order 1 as a bootstrap would."""
        null = self.at_one if np.isfinite(self.at_one.log_likelihood) else self.free
        return reference_for(self.problem, null.values, self.problem.free_orders)

    @property
    def p_value(self) -> float:
        """From that reference, with no bootstrap."""
        return p_value(self.reference, self.statistic, len(self.problem.free_orders))

    @property
    def verdict(self) -> str:
        """One of the three verdicts."""
        if not np.isfinite(self.at_one.log_likelihood):
            return CANNOT_TELL
        lows = [each.interval(self.free.log_likelihood)[0] for each in self.profiles]
        return verdict_of(self.p_value, lows)


def _at_one(problem: Problem) -> Problem:
    return problem.holding(dict.fromkeys(problem.free_orders, 1.0))


def compare_with_one(problem: Problem, starts: Sequence[Mapping[str, float]]) -> OrderTest:
    """Maximise with the order free and at 1. Each search also starts from the other's best."""
    held = _at_one(problem)
    free = highest(maximise(problem, start) for start in starts)
    ones = [start for start in starts if all(start.get(name) == 1 for name in problem.free_orders)]
    at_one = highest(maximise(held, start) for start in [*ones, free.values])
    return OrderTest(problem, highest([free, maximise(problem, at_one.values)]), at_one)


def with_profiles(test: OrderTest) -> OrderTest:
    """Add the profiles, and take up any better maximum that they find."""
    problem, free, at_one = test.problem, test.free, test.at_one
    cutoff = reference_for(problem, free.values, problem.free_orders).cutoff
    profiles = [profile(problem, name, cutoff, free, [at_one]) for name in problem.free_orders]
    points = [maximum for each in profiles for maximum in each.maxima]
    ones = [m for m in points if all(m.values[name] == 1 for name in problem.free_orders)]
    if (best := highest(points)) is not free:
        free = highest([best, maximise(problem, best.values)])
    at_one = highest([at_one, *ones])
    if len(profiles) == 1:
        (only,) = profiles
        known = [free, at_one] if problem.space[only.name].high == 1 else [free]
        by_value = {m.values[only.name]: m for m in [*only.maxima, *known]}
        profiles = [replace(only, maxima=[by_value[value] for value in sorted(by_value)])]
    return OrderTest(problem, free, at_one, profiles)


def simulated(
    problem: Problem, values: Mapping[str, float], random: np.random.Generator
) -> Problem:
    """The problem with data drawn from the model at `values`."""
    row = problem.row(values)
    return problem.with_data(
        [
            o.noise.draw(
                random, np.full(len(o.data), np.nan), o.gaps, curve, *problem.noise_of(o, row)
            )[0]
            for o, curve in zip(
                problem.observations, problem.curves(row, problem.rtol), strict=True
            )
        ]
    )


def bootstrap(test: OrderTest, count: int, seed: int, threads: int = 1) -> list[float]:
    """The statistic on `count` series simulated from the best fit at order 1."""
    null = with_unbiased_rho(test.problem, test.at_one.values, test.problem.free_orders[0])

    def statistic(k: int) -> float:
        problem = simulated(test.problem, null, generator(seed, "bootstrap", k))
        return compare_with_one(problem, [test.at_one.values, test.free.values]).statistic

    return in_parallel(statistic, range(count), threads)
