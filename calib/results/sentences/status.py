"""The words for how a study stands, and the marks that its figures and tables carry."""

from calib.inference.assess.records import Bootstrap, OrderTest, Verdict
from calib.inference.mcmc.records import Posterior
from calib.inference.optimise.records import Fit
from calib.results.sentences.numbers import listed

EARLIER = "An earlier revision of calib made these results. The next run remakes them."
OPTIONAL = "Run it with `snakemake --cores 4 optional`."
SYNTHETIC = "SYNTHETIC DATA"
UNCONVERGED = "NOT CONVERGED"
MISFIT = "DOES NOT FIT"
#: What each mark means for a reader.
MEANINGS = {
    SYNTHETIC: "These values were simulated, so they say nothing about a real epidemic.",
    UNCONVERGED: "The posterior is not a result.",
    MISFIT: "The model misses the data, so nothing estimated from it is a result.",
}


def marks(synthetic: bool, posterior: Posterior | None, from_draws: bool = True) -> list[str]:
    """The marks on something that may or may not be made from the draws."""
    found = [SYNTHETIC] if synthetic else []
    if posterior and from_draws and not posterior.converged:
        found.append(UNCONVERGED)
    if posterior and not posterior.fits:
        found.append(MISFIT)
    return found


def held(posterior: Posterior | None) -> str:
    """The small print of anything made from draws with held quantities."""
    if not posterior or not posterior.held:
        return ""
    return f"Held at the least-squares fit, so with no uncertainty: {', '.join(posterior.held)}."


def _of_the_order(verdict: Verdict) -> str:
    if verdict.names_a_change or verdict == Verdict.CONSTANT:
        return f"there is no evidence for an order below 1, since the data are {verdict}"
    return {
        Verdict.BELOW_ONE: "there is evidence for an order below 1",
        Verdict.CONSISTENT: "the data are consistent with order 1",
        Verdict.CANNOT_TELL: "the data cannot tell whether the order is below 1",
        Verdict.COMPUTED: "computed data give no verdict on the order",
        Verdict.MISFIT: "at constant rates it does not fit, so the order gets no verdict",
        Verdict.NO_RIVAL: "the order gets no verdict, as no rival could be built",
    }.get(verdict, str(verdict))


def takeaway(fit: Fit, posterior: Posterior | None, test: OrderTest | Bootstrap | None) -> str:
    """What a reader can take from a study, in one sentence."""
    kinds = []
    for factor in fit.factors:
        if factor.drifts:
            kinds.append(f"{'smoothly changing' if factor.knots else 'stepping'} {factor.target}")
    lead = f"With {listed(kinds)}, the" if kinds else "The"
    error = fit.metrics.mean_relative_error
    text = f"{lead} least-squares fit misses the data by {error:.1%} on average"
    if test:
        text += f", and {_of_the_order(test.verdict)}"
    if posterior and not posterior.converged:
        text += "; its posterior has not converged, so it gives no interval or forecast"
    return text + "."
