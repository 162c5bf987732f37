"""A methods paragraph, from the records of the stages that were run and of no others."""

from collections.abc import Iterator

from calib.config.schema import Observe, input_key
from calib.inference.assess.records import OrderTest
from calib.inference.mcmc.records import Posterior
from calib.inference.optimise.records import STRONG
from calib.models.roles import Meaning, Role
from calib.report.numbers import shown
from calib.report.view import View
from calib.results.sentences.numbers import listed

_DERIVATIVES = {
    "integer": "ordinary derivatives",
    "caputo": "Caputo derivatives",
    "caputo-fabrizio": "Caputo-Fabrizio derivatives",
    "atangana-baleanu": "Atangana-Baleanu derivatives",
}


def _observed(observe: Observe) -> str:
    span = "from the start to the end of each period" if observe.cumulative else "over each period"
    if observe.flow:
        return f"the flow {' + '.join(observe.flow)}, summed {span}"
    if observe.rate is not None:
        return f"the rate {observe.rate}, integrated {span}"
    if observe.change is not None:
        return f"the rise of {observe.change} {span}"
    return f"{observe.expression} at the start of each period"


def _data(view: View, place: int) -> Iterator[str]:
    fit, series = view.fit, view.fit.series[place]
    settings = list(view.study.settings.observed.values())[place]
    observed = _observed(settings.observe)
    if Meaning(Role.REPORTING, series.name) in fit.roles.values():
        observed += ", times a reporting factor"
    kind = "synthetic values" if view.dataset(place).synthetic else "values"
    yield (
        f"The {series.metrics.n} {kind} of “{view.title(place)}” from {series.first} to "
        f"{series.last} were matched to {observed}."
    )
    if series.cumulative:
        yield (
            "They are running totals: least squares used the totals, and the likelihood their "
            "rises from one value to the next."
        )
    if settings.weight != 1:
        yield f"In least squares their squared residuals had the weight {shown(settings.weight)}."


def _meaning_below_one(view: View) -> Iterator[str]:
    """Below order 1 a flow's integral and the change that it causes differ."""
    fit, orders = view.fit, view.fit.names_of(Role.ORDER)
    if not any(name in fit.free or fit.values[name] < 1 for name in orders):
        return
    observed = [each.observe for each in view.study.settings.observed.values()]
    if any(each.flow or each.rate is not None for each in observed):
        yield (
            "A flow was integrated over ordinary time. Below order 1 that is not the change which "
            "it causes in a state, and it depends on the time unit."
        )
    if any(each.change is not None for each in observed):
        yield (
            "Below order 1 the rise of a state is not the integral of its inflow over ordinary "
            "time, and it can turn negative once that inflow drops."
        )


def _inputs(view: View) -> Iterator[str]:
    for name, source in view.study.settings.inputs.items():
        dataset = view.study.datasets[input_key(name)]
        kind = "synthetic values" if dataset.synthetic else "values"
        yield (
            f"The input {name} followed the {kind} of “{dataset.about or source.dataset}”, "
            "linearly between their times and level beyond them, and was taken as exact."
        )


def _changes(view: View) -> Iterator[str]:
    fit = view.fit
    for factor in fit.factors:
        parts = []
        if factor.knots:
            parts.append(
                f"a factor whose logarithm was linear between {len(factor.knots)} evenly spaced "
                "knots, with a Gaussian random-walk prior of estimated roughness"
            )
        if factor.steps:
            parts.append("a step" if len(factor.steps) == 1 else f"{len(factor.steps)} steps")
        if factor.harmonics:
            parts.append(f"a yearly wave with harmonics up to number {factor.harmonics}")
        if factor.weekday:
            parts.append("a factor for each day of the week")
        yield f"The {factor.target} was multiplied by {listed(parts)}."
    if fit.choice:
        yield (
            "The form of change was chosen by marginal likelihood, in Laplace's approximation, "
            f"among {listed([str(each.form) for each in fit.choice.entrants])}. The intervals take "
            "that choice, and the dates of any steps in reporting, as known."
        )


def _fit(view: View) -> Iterator[str]:
    fit = view.fit
    assert fit.provenance
    optimiser, versions = fit.optimiser, fit.provenance.versions
    derivatives = _DERIVATIVES.get(fit.operator, f"{fit.operator} derivatives")
    if isinstance(fit.order, dict):
        owners = [
            group if states == (group,) else f"{group} ({', '.join(states)})"
            for group, states in fit.groups.items()
        ]
        derivatives += f" with an order each for {listed(owners or list(fit.order))}"
    elif fit.operator != "integer" and "order" not in fit.free:
        derivatives += f" of order {shown(fit.order)}"
    yield (
        f"The model {fit.model}, with {derivatives} and time in {fit.time_unit}s, was solved as a "
        f"Volterra equation by three-stage Radau IIA collocation (calib {versions['calib']}; "
        f"relative tolerance {shown(optimiser.rtol)} for the fit)."
    )
    if fit.operator in ("caputo-fabrizio", "atangana-baleanu"):
        jump = "was allowed to jump" if fit.initial == "jump" else "was made continuous"
        function = view.study.settings.normalisation
        yield f"The normalising function was {function}, and the solution {jump} at the start."
    if fit.raise_to_order:
        yield "Rates were raised to the power of the order."
    yield from _inputs(view)
    for place in range(len(fit.series)):
        yield from _data(view, place)
    yield from _meaning_below_one(view)
    yield from _changes(view)
    roles = {name: fit.roles[name].role for name in fit.free}
    names = [name for name, role in roles.items() if not role.is_noise and not role.is_coefficient]
    if any(role.is_coefficient for role in roles.values()):
        names.append("the factors' coefficients")
    kind = "Bounded, penalised" if Role.KNOT in roles.values() else "Bounded"
    yield (
        f"{kind} least squares on {fit.residuals} residuals (lmfit {versions['lmfit']}, "
        f"trust-region reflective) estimated {listed(names)} from {optimiser.starts} starts, "
        f"of which {optimiser.starts_at_optimum} reached the best optimum."
    )
    if view.study.settings.nonnegative:
        yield "Values at which a state went negative were penalised."


def _posterior(posterior: Posterior) -> Iterator[str]:
    assert posterior.provenance
    noise = listed(list(dict.fromkeys(series.noise for series in posterior.fit.series)))
    held = ""
    if posterior.held:
        held = f", with {listed(list(posterior.held))} held at the least-squares fit"
    rule, draws = posterior.rule, posterior.ensembles * posterior.walkers * posterior.kept
    yield (
        f"The posterior under {noise} noise and the tabulated priors was sampled with emcee "
        f"{posterior.provenance.versions['emcee']}{held}: {posterior.ensembles} independent "
        f"ensembles of {posterior.walkers} walkers took {posterior.steps:,} steps, the first "
        f"{posterior.warm_up:,} as warm-up, and {draws:,} draws were kept."
    )
    outcome = "converged" if posterior.converged else "did NOT converge"
    yield (
        f"The chains {outcome}: the largest rank-normalised R-hat was "
        f"{shown(posterior.max_rhat, 4) or 'undefined'} (at most {rule.rhat} is required) and the "
        f"smallest effective sample size {posterior.min_ess:,.0f} (at least {rule.ess}, and "
        f"{rule.bulk_ess_a_walker} a walker in the bulk)."
    )
    if posterior.adequacy:
        outcome = "passed" if posterior.fits else "FAILED"
        yield (
            f"The model {outcome} a check against a moving average and a posterior predictive "
            "check."
        )


def _order(test: OrderTest) -> Iterator[str]:
    text = "Order 1 was tested by a likelihood ratio, allowing for its lying on the boundary"
    if shown(test.inflation) not in ("", "1"):
        text += f" and, by a Bartlett factor of {shown(test.inflation)}, for the fitted correlation"
    yield text + "."
    if test.contest:
        rivals = listed([str(rival.form) for rival in test.contest[1:]])
        yield (
            f"An order below 1 also had to beat the same model at order 1 with {rivals}, each by a "
            f"log Bayes factor of {STRONG:g} in Laplace's approximation."
        )


def _later(view: View) -> Iterator[str]:
    stored = view.stored
    if forecast := stored.forecast:
        ahead = (
            f" to {forecast.periods} periods past the last fitted value" if forecast.periods else ""
        )
        yield f"Bands come from {forecast.draws:,} draws, each solved from the start{ahead}."
        if forecast.periods and any(factor.drifts for factor in view.fit.factors):
            yield "In each draw, what had changed in the past went on changing at random."
        if len(forecast.scenarios) > 1:
            yield "Scenarios changed rates from their dates on, within the same solves."
        if forecast.reproduction and forecast.reproduction.rt:
            yield "Rt is the spectral radius of the next-generation matrix along each draw."
    if evidence := stored.evidence:
        counted = "effective" if view.fit.names_of(Role.KNOT) else "free"
        yield (
            f"AICc and BIC use the likelihood's maximum, with {evidence.quantities:g} {counted} "
            "quantities."
        )
        if evidence.order:
            yield from _order(evidence.order)
    if stored.bootstrap:
        count = len(stored.bootstrap.statistics)
        yield f"The likelihood ratio was also compared with {count} series simulated at order 1."
    if stored.profiles:
        yield "The likelihood was profiled along each quantity of the model's fit."
    if found := stored.sensitivity:
        if found.elasticities:
            yield "The elasticities of R0 are central differences of its logarithm."
        if found.found:
            settings = view.study.settings.sensitivity
            ranges = f"within {settings.spread:.0%} of their values and within any bounds"
            yield (
                f"Partial rank correlations used a Latin hypercube of {found.samples:,} points, in "
                f"which {listed(list(found.ranges))} were uniform "
                f"{'over given ranges' if settings.ranges else ranges}."
            )
    if stored.backtest and stored.backtest.forecasts:
        origins = list(dict.fromkeys(each.origin for each in stored.backtest.forecasts))
        yield (
            f"Backtests repeated the fit and the sampling on the data up to {listed(origins)}, "
            "and were scored by the weighted interval score."
        )


def methods_of(view: View) -> str:
    """For a study that has at least its fit."""
    assert view.fit.provenance
    posterior = _posterior(view.stored.posterior) if view.stored.posterior else ()
    seed = f"The random seed was {view.fit.provenance.seed}."
    return " ".join([*_fit(view), *posterior, *_later(view), seed])
