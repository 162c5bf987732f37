"""A methods paragraph, from the records of the stages that were run and of no others."""

from calib.report.current import Record, Results
from calib.report.numbers import shown
from calib.stages.words import listed

_DERIVATIVES = {
    "integer": "ordinary derivatives",
    "caputo": "Caputo derivatives",
    "caputo-fabrizio": "Caputo-Fabrizio derivatives",
    "atangana-baleanu": "Atangana-Baleanu derivatives",
}


def _data(results: Results, series: Record) -> str:
    observed = f"{series['observe']} at the start of each period"
    if series["flow"]:
        observed = f"the flow {series['observe']}, summed over each period"
    factors = {"reporting", f"reporting({series['name']})"} - set(results.model.parameters)
    if factors & set(results.values):
        observed += ", times a reporting factor"
    kind = "synthetic values" if results.study.datasets[series["name"]].synthetic else "values"
    return (
        f"The {series['metrics']['n']} {kind} of “{results.title(series)}” from {series['first']} "
        f"to {series['last']} were matched to {observed}."
    )


def _fit(results: Results) -> list[str]:
    fit = results["fit"]
    optimiser, versions = fit["optimiser"], fit["versions"]
    derivatives = _DERIVATIVES.get(fit["operator"], f"{fit['operator']} derivatives")
    if isinstance(fit["order"], dict):
        derivatives += " with one order for each state"
    elif fit["operator"] != "integer" and "order" not in fit["free"]:
        derivatives += f" of order {shown(fit['order'])}"
    sentences = [
        f"The model {fit['model']}, with {derivatives} and time in {fit['time_unit']}s, was solved "
        "as a Volterra equation by three-stage Radau IIA collocation (calib "
        f"{versions['calib']}; relative tolerance {shown(optimiser['rtol'])} for the fit)."
    ]
    if fit["operator"] in ("caputo-fabrizio", "atangana-baleanu"):
        jump = "was allowed to jump" if fit["initial"] == "jump" else "was made continuous"
        sentences.append(f"The normalising function was 1, and the solution {jump} at the start.")
    if fit["raise_to_order"]:
        sentences.append("Rates were raised to the power of the order.")
    sentences += [_data(results, series) for series in fit["series"]]
    names = [name for name, free in fit["free"].items() if not free["noise"]]
    sentences.append(
        f"Bounded least squares on {fit['residuals']} residuals (lmfit {versions['lmfit']}, "
        f"trust-region reflective) estimated {listed(names)} from {optimiser['starts']} starts, "
        f"of which {optimiser['starts_at_optimum']} reached the best optimum."
    )
    if results.study.settings.nonnegative:
        sentences.append("Values at which a state went negative were penalised.")
    return sentences


def _posterior(results: Results) -> list[str]:
    posterior = results["sample"]
    noise = listed(list(dict.fromkeys(series["noise"] for series in results["fit"]["series"])))
    held = f", with {listed(list(results.held))} held at the least-squares fit" * bool(results.held)
    rule, draws = (
        posterior["rule"],
        posterior["ensembles"] * posterior["walkers"] * posterior["kept"],
    )
    outcome = "converged" if posterior["converged"] else "did NOT converge"
    return [
        f"The posterior under {noise} noise and the tabulated priors was sampled with emcee "
        f"{posterior['versions']['emcee']}{held}: {posterior['ensembles']} independent ensembles "
        f"of {posterior['walkers']} walkers took {posterior['steps']:,} steps, the first "
        f"{posterior['warm_up']:,} as warm-up, and {draws:,} draws were kept.",
        f"The chains {outcome}: the largest rank-normalised R-hat was "
        f"{shown(posterior['max_rhat'], 4) or 'undefined'} (at most {rule['rhat']} is required) "
        f"and the smallest effective sample size {posterior['min_ess']:,.0f} (at least "
        f"{rule['ess']}, and {rule['bulk_ess_a_walker']} a walker in the bulk).",
    ]


def _later(results: Results) -> list[str]:
    sentences = []
    if forecast := results["forecast"]:
        ahead = f" to {forecast['periods']} periods past the last fitted value"
        sentences.append(
            f"Bands come from {forecast['draws']:,} draws, each solved from the start"
            f"{ahead * bool(forecast['periods'])}."
        )
        if len(forecast["scenarios"]) > 1:
            sentences.append("Scenarios changed rates in the same draws, with the memory kept.")
    if evidence := results["evidence"]:
        sentences.append(
            f"AICc and BIC use the likelihood's maximum over all {evidence['quantities']} free "
            "quantities."
        )
        if evidence["order"]:
            factor = shown(evidence["order"].get("inflation", 1))
            corrected = f" and, by a Bartlett factor of {factor}, for the fitted correlation"
            sentences.append(
                "Order 1 was tested by a likelihood ratio, allowing for its lying on the boundary"
                f"{corrected * (factor not in ('', '1'))}."
            )
    if bootstrap := results["bootstrap"]:
        count = len(bootstrap["statistics"])
        sentences.append(f"That ratio was also compared with {count} series simulated at order 1.")
    if results["profiles"]:
        sentences.append("The likelihood was profiled along each quantity of the model's fit.")
    if forecasts := results["backtest"].get("forecasts"):
        origins = list(dict.fromkeys(row["origin"] for row in forecasts))
        sentences.append(
            f"Backtests repeated the fit and the sampling on the data up to {listed(origins)}, "
            "and were scored by the weighted interval score."
        )
    return sentences


def methods_of(results: Results) -> str:
    """For a study that has at least its fit."""
    sentences = _fit(results) + (_posterior(results) if results["sample"] else []) + _later(results)
    return " ".join([*sentences, f"The random seed was {results['fit']['seed']}."])
