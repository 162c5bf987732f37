"""Rank the studies that fit the same observations."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, get_args

from calib.config.schema import Free, SurveyNoise
from calib.errors import InputError
from calib.evidence.records import Evidence, Ranked, Ranking
from calib.fitting.metrics import criteria
from calib.fitting.records import Fit
from calib.models.roles import Role
from calib.problem.noise import NOISES


class _SeriesNoise(NamedTuple):
    noise: str
    correlation: str
    #: Of the correlation, where it is free. A wider range alone would raise the likelihood.
    bounds: tuple[float, float] | None


#: For each series, in the order of `_by_content`.
_Noise = tuple[_SeriesNoise, ...]
_TITLED = {noise.title: names for names, noise in NOISES.items()}
_TITLED |= {name: (name, "independent") for name in get_args(SurveyNoise)}


def akaike_weights(aicc: Sequence[float]) -> list[float]:
    """Each model's share of the support."""
    support = [math.exp((min(aicc) - value) / 2) for value in aicc]
    return [each / sum(support) for each in support]


def _by_content(fit: Fit) -> list[int]:
    """The places of a study's series, in an order that does not depend on how it lists them."""
    return sorted(range(len(fit.series)), key=lambda k: fit.series[k].identity)


def _noise(fit: Fit) -> _Noise:
    bounds = {
        fit.roles[name].of: (prior.low, prior.high)
        for name, prior in fit.free.items()
        if fit.roles[name].role == Role.CORRELATION
    }
    ordered = [fit.series[k] for k in _by_content(fit)]
    return tuple(_SeriesNoise(*_TITLED[each.noise], bounds.get(each.name)) for each in ordered)


def _shared_noise(studies: Collection[Evidence]) -> _Noise:
    """That which most of the studies use, but correlated wherever one's errors follow one another.

    Independent noise would count such errors many times over, in favour of whatever bends most.
    """
    usual = Counter(_noise(each.posterior.fit) for each in studies).most_common(1)[0][0]
    residuals = [[each.residuals[k] for k in _by_content(each.posterior.fit)] for each in studies]
    return tuple(
        _SeriesNoise("negative-binomial" if own.noise == "poisson" else own.noise, "ar1", None)
        if own.correlation == "independent" and any(r.lag_one_raw > r.limit for r in of_series)
        else own
        for own, *of_series in zip(usual, *residuals, strict=True)
    )


def _with_noise(fit: Fit, noise: _Noise) -> Fit:
    """The fit, as if its study had this noise with default priors but for those bounds."""
    settings = fit.source.settings
    old = fit.names_of(Role.NOISE_SD, Role.DISPERSION, Role.CORRELATION)
    changes: dict[str, Any] = {
        key: {name: entry for name, entry in getattr(settings, key).items() if name not in old}
        for key in ("free", "fixed")
    }
    kinds = dict(zip(_by_content(fit), noise, strict=True))
    changes["noise"], changes["correlation"], _ = kinds[0]
    changes["series"] = {
        name: each.model_copy(update={"noise": kinds[k].noise, "correlation": kinds[k].correlation})
        for k, (name, each) in enumerate(settings.series.items())
    }
    specification = replace(fit.source, settings=settings.model_copy(update=changes))
    places = {each.name: k for k, each in enumerate(specification.problem.observations)}
    for name, (role, series) in specification.problem.roles.items():
        if role == Role.CORRELATION and (bounds := kinds[places[series]].bounds):
            changes["free"] = changes["free"] | {name: Free(bounds=bounds)}
    specification = replace(fit.source, settings=settings.model_copy(update=changes))
    return fit.changed(specification=specification)


def _under(evidence: Evidence, noise: _Noise) -> tuple[float, int | float]:
    """The maximum log-likelihood and the number of free quantities under this noise."""
    fit = evidence.posterior.fit
    if _noise(fit) == noise:
        return evidence.log_likelihood, evidence.quantities
    # Most rankings end above, and need no solver.
    from calib.evidence.evidence import fit_and_cost, likelihood_problem
    from calib.fitting.likelihood import highest, maximise

    problem = likelihood_problem(_with_noise(fit, noise), evidence.rtol)
    starts = [evidence.maximum.values, fit.values]
    return fit_and_cost(problem, highest(maximise(problem, start) for start in starts))


def rank(studies: Mapping[str, Evidence], data: str) -> Ranking:
    """AICc and BIC under one noise model for all the studies. `data` names the series."""
    fits = {name: evidence.posterior.fit for name, evidence in studies.items()}
    first = next(iter(fits))
    for name, fit in fits.items():
        if fit.data != fits[first].data:
            raise InputError(
                f"{first} and {name}",
                "they fit different observations, so their likelihoods cannot be ranked",
                "Give them the same dataset, with the same `exclude`, `start` and `end`.",
            )
    noise, size = _shared_noise(studies.values()), fits[first].size
    titles = dict(zip(_by_content(fits[first]), noise, strict=True))
    title = ", ".join(NOISES[titles[k][:2]].title for k in sorted(titles))
    maxima = {name: _under(evidence, noise) for name, evidence in studies.items()}
    scores = {name: criteria(*maximum, size) for name, maximum in maxima.items()}
    names = sorted(studies, key=scores.__getitem__)
    weights = akaike_weights([scores[name].aicc for name in names])
    ranked = [
        Ranked(
            study=name,
            model=fits[name].model,
            operator=fits[name].operator,
            noise=title,
            n=size,
            quantities=maxima[name][1],
            log_likelihood=maxima[name][0],
            aicc=scores[name].aicc,
            bic=scores[name].bic,
            delta_aicc=scores[name].aicc - scores[names[0]].aicc,
            delta_bic=scores[name].bic - min(score.bic for score in scores.values()),
            weight=weight,
        )
        for name, weight in zip(names, weights, strict=True)
    ]
    return Ranking(data=data, studies=tuple(ranked))
