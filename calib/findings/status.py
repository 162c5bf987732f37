"""The words for how a study stands, and the marks that its figures and tables carry."""

from collections.abc import Collection

from calib.formatting import listed
from calib.sampling.records import Posterior
from calib.solvers.operators import OPERATORS

OPTIONAL = "Run it with `snakemake --cores 4 optional`."
OPERATOR_TITLES = {name: operator.title for name, operator in OPERATORS.items()}
SYNTHETIC = "SYNTHETIC DATA"
UNCONVERGED = "NOT CONVERGED"
MISFIT = "DOES NOT FIT"
#: What each mark means for a reader.
MEANINGS = {
    SYNTHETIC: "These values were simulated, so they say nothing about a real epidemic.",
    UNCONVERGED: "The posterior is not a result.",
    MISFIT: "The model misses the data, so nothing estimated from it is a result.",
}


def earlier(targets: Collection[str | None]) -> str:
    """For results of an earlier revision, by their stages' targets; None is the default run."""
    optional = " ".join(target for target in targets if target)
    runs = ["The next run"] * (None in targets) + [f"`calib run {optional}`"] * bool(optional)
    which = "these results" if None in targets else "some optional results"
    verb = "remakes" if len(runs) == 1 else "remake"
    return f"An earlier revision of calib made {which}. {listed(runs)} {verb} them."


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
