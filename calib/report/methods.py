"""A methods paragraph, from the records of the stages that were run and of no others."""

from collections.abc import Iterator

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


def _data(view: View, place: int) -> str:
    fit, series = view.fit, view.fit.series[place]
    observed = f"{series.observe} at the start of each period"
    if series.flow:
        observed = f"the flow {series.observe}, summed over each period"
    if Meaning(Role.REPORTING, series.name) in fit.roles.values():
        observed += ", times a reporting factor"
    kind = "synthetic values" if view.dataset(place).synthetic else "values"
    return (
        f"The {series.metrics.n} {kind} of “{view.title(place)}” from {series.first} to "
        f"{series.last} were matched to {observed}."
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
        derivatives += f" with an order each for {listed(list(fit.groups or fit.order))}"
    elif fit.operator != "integer" and "order" not in fit.free:
        derivatives += f" of order {shown(fit.order)}"
    yield (
        f"The model {fit.model}, with {derivatives} and time in {fit.time_unit}s, was solved as a "
        f"Volterra equation by three-stage Radau IIA collocation (calib {versions['calib']}; "
        f"relative tolerance {shown(optimiser.rtol)} for the fit)."
    )
    if fit.operator in ("caputo-fabrizio", "atangana-baleanu"):
        jump = "was allowed to jump" if fit.initial == "jump" else "was made continuous"
        yield f"The normalising function was 1, and the solution {jump} at the start."
    if fit.raise_to_order:
        yield "Rates were raised to the power of the order."
    yield from (_data(view, place) for place in range(len(fit.series)))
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
