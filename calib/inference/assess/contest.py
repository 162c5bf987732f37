"""An order below 1 must beat its rivals: the same model at order 1, with something changing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calib.inference.assess.adequacy import misses_grossly, unreachable
from calib.inference.assess.order_test import (
    NEAR_ONE,
    LikelihoodRatio,
    compare_with_one,
    with_profiles,
)
from calib.inference.assess.records import OrderTest, Verdict
from calib.inference.limits import LEVEL, MAX_MISFIT, STRONG
from calib.inference.optimise import forms
from calib.inference.optimise.pilot import pilots
from calib.inference.optimise.records import Entrant, Fit, Form
from calib.inference.parallel import generator
from calib.inference.problem.changes import with_factors
from calib.inference.problem.problem import SEARCH_RTOL, Problem


def tested_problem(fit: Fit, rtol: float) -> Problem:
    """The fit's problem without what calib chose to change, and without smooth changes.

    With a rate free in time the order is not identified, so it is never read off such a fit.
    """
    kept = [f.cycles_alone() if fit.choice else replace(f, knots=()) for f in fit.factors]
    kept = [factor for factor in kept if factor.steps or factor.harmonics or factor.weekday]
    return replace(with_factors(fit.source.problem, kept), rtol=rtol)


def tests_the_fit_itself(fit: Fit) -> bool:
    """Whether `tested_problem` is the problem that was fitted."""
    changed = fit.choice is not None and fit.choice.form not in (Form.CONSTANT, Form.FRACTIONAL)
    return not changed and not any(factor.knots for factor in fit.factors)


def contest_of(ratio: LikelihoodRatio, seed: int) -> tuple[Entrant, ...]:
    """The fractional model, then each rival that can be built."""
    problem, random = ratio.problem, generator(seed, "contest")
    starts = [ratio.free.values, ratio.at_one.values]
    fractional = forms.fitted(Form.FRACTIONAL, problem, starts[:1])
    constant = forms.fitted(Form.CONSTANT, forms.at_order_one(problem), starts[1:])
    transmission = []
    if forms.can_change_transmission(problem):
        transmission = [
            forms.transmission_step(constant, random),
            forms.smooth_transmission(problem, random, starts),
        ]
    reporting = [
        forms.with_reporting_step(constant, Form.REPORTING_STEP),
        forms.smooth_reporting(constant, random),
    ]
    rivals = [constant, *transmission, *reporting]
    if fractional.log_evidence - forms.best_of(rivals).log_evidence >= STRONG:
        # An order below 1 bends the start of the curve, which evenly spaced knots do at great cost.
        reporting[1] = forms.best_of([reporting[1], forms.settling_reporting(constant, random)])
        if transmission:
            steps, smooths = ([each] for each in transmission)
            smooths.append(forms.settling_transmission(constant, random))
            if forms.imitations(problem):
                # The order may also owe its lead to quantities that these two rivals lack.
                steps.append(forms.transmission_step(constant, random, whole=True))
                smooths.append(forms.smooth_transmission(problem, random, starts, whole=True))
            transmission = [forms.best_of(steps), forms.best_of(smooths)]
    candidates = [fractional, constant, *transmission, *reporting]
    return tuple(candidate.entrant(problem) for candidate in candidates)


def _naming(rivals: Sequence[Entrant]) -> Verdict:
    """A smooth change in reporting can draw any curve, and so explains little. It is named only
    where it has strong support over the others."""

    def support(rival: Entrant) -> float:
        return rival.log_evidence - (STRONG if rival.form == Form.SMOOTH_REPORTING else 0)

    return Verdict[max(rivals, key=support).form.name]


def verdict_of(test: OrderTest, p: float) -> Verdict:
    """From a p-value, the order's intervals and the contest."""
    fractional, constant, *changing = test.contest
    if p > LEVEL:
        # Where constant rates are refuted, the test of their order says nothing.
        refuting = max(fractional.log_evidence, constant.log_evidence) + STRONG
        if better := [rival for rival in changing if rival.log_evidence > refuting]:
            return _naming(better)
        lows = [profile.low for profile in test.profiles.values()]
        near = bool(lows) and all(low is not None and low >= NEAR_ONE for low in lows)
        return Verdict.CONSISTENT if near else Verdict.CANNOT_TELL
    if unbeaten := [rival for rival in test.contest[1:] if not test.lead(rival) >= STRONG]:
        return _naming(unbeaten)
    # A curve that strays from its data owes its lead to the noise, which carries what it lacks.
    following = [rival for rival in changing if rival.misfit <= MAX_MISFIT]
    if following and fractional.misfit > MAX_MISFIT:
        return _naming(following)
    built = {rival.form for rival in changing if np.isfinite(rival.log_evidence)}
    return Verdict.BELOW_ONE if Form.SMOOTH_TRANSMISSION in built else Verdict.NO_RIVAL


def _obstacle(ratio: LikelihoodRatio, computed: bool) -> Verdict | None:
    """A verdict that holds whatever the test and the contest would say."""
    problem = ratio.problem
    if computed:
        return Verdict.COMPUTED
    flat = all(np.ptp(o.data) <= 1e-9 * np.abs(o.data).max() for o in problem.observations)
    if flat or not np.isfinite(ratio.at_one.log_likelihood):
        return Verdict.CANNOT_TELL
    excluded = any(problem.space[name].high < 1 for name in problem.free_orders)
    if excluded and ratio.at_one.log_likelihood > ratio.free.log_likelihood:
        return Verdict.OUT_OF_BOUNDS
    return None


def _misses(ratio: LikelihoodRatio) -> bool:
    problem = ratio.problem
    curves = problem.curves(problem.row(ratio.free.values), problem.rtol)
    return any(
        misses_grossly(o, curve[0]) or unreachable(o, curve[0])
        for o, curve in zip(problem.observations, curves, strict=True)
    )


def order_test(
    fit: Fit, also: Sequence[Mapping[str, float]] = (), rtol: float = SEARCH_RTOL
) -> OrderTest:
    """Test order 1, then hold the contest. `also` are further values to maximise from."""
    problem, seed = tested_problem(fit, rtol), fit.source.seed
    if tests_the_fit_itself(fit):
        starts = [fit.values, *also]
        if fit.order_one and fit.order_one.values not in starts:
            starts.append(fit.order_one.values)
        ratio = with_profiles(compare_with_one(problem, starts))
    else:
        random = generator(seed, "order test")
        found = [
            pilots(p, forms.SCREENED_STARTS, random) for p in (problem, forms.at_order_one(problem))
        ]
        starts = [pilot.values for each in found for pilot in each[:1]]
        ratio = compare_with_one(problem, starts or [problem.values])
    obstacle = _obstacle(ratio, fit.source.computed)
    test = OrderTest(
        verdict=obstacle or Verdict.CANNOT_TELL,
        statistic=ratio.statistic,
        p_value=1.0 if obstacle == Verdict.CANNOT_TELL else ratio.p_value,
        maximum=ratio.free,
        at_one=ratio.at_one,
        cutoff=ratio.profiles[0].cutoff if ratio.profiles else ratio.reference.cutoff,
        inflation=ratio.reference.inflation,
        profiles={profile.name: profile.record(ratio.free) for profile in ratio.profiles},
        contest=() if obstacle else contest_of(ratio, seed),
    )
    if obstacle:
        return test
    verdict = verdict_of(test, test.p_value)
    if verdict.names_a_change or not _misses(ratio):
        return test.changed(verdict=verdict)
    return test.changed(verdict=Verdict.MISFIT)
