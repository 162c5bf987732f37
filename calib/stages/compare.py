"""Rank the studies that fit the same observations."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from calib.config.studies import Study
from calib.errors import CalibError, InputError
from calib.inference.assess.comparison import akaike_weights, criteria
from calib.stages.catalogue import result_of

_Noise = tuple[tuple[str, str], ...]


def _noise(study: Study) -> _Noise:
    settings = study.settings
    return tuple(
        (each.noise or settings.noise, each.correlation or settings.correlation)
        for each in settings.observed.values()
    )


def _finished(study: Study, stage: str) -> dict[str, Any]:
    if result := result_of(study, stage):
        return result
    raise InputError(study.name, "it has no current results", "Run `snakemake --cores 4` first.")


def _under(study: Study, noise: _Noise) -> tuple[float, int]:
    """The maximum log-likelihood and the number of free quantities under this noise."""
    evidence = _finished(study, "evidence")
    if _noise(study) == noise:
        return evidence["maximum"]["log_likelihood"], evidence["quantities"]
    from calib.inference.optimise.likelihood import highest, maximise
    from calib.inference.problem.build import problem_of
    from calib.stages.stored import values_in

    settings = study.settings
    changes: dict[str, Any] = {
        key: {k: v for k, v in getattr(settings, key).items() if not k.startswith("noise_")}
        for key in ("free", "fixed")
    }
    changes["noise"], changes["correlation"] = noise[0]
    changes["series"] = {
        name: each.model_copy(update={"noise": kind[0], "correlation": kind[1]})
        for (name, each), kind in zip(settings.series.items(), noise, strict=False)
    }
    problem = problem_of(replace(study, settings=settings.model_copy(update=changes)))
    problem = replace(problem, rtol=evidence["rtol"])
    starts = [evidence["maximum"]["values"], values_in(_finished(study, "fit"))]
    return highest(maximise(problem, start) for start in starts).log_likelihood, len(problem.space)


def compare(studies: Sequence[Study]) -> dict[str, Any]:
    """AICc and BIC under the noise model that most of the studies use, best first."""
    fits = [_finished(study, "fit") for study in studies]
    for study, fit in zip(studies, fits, strict=True):
        if fit["data"] != fits[0]["data"]:
            raise InputError(
                f"{studies[0].name} and {study.name}",
                "they fit different observations, so their likelihoods cannot be ranked",
                "Give them the same dataset, with the same `exclude`, `start` and `end`.",
            )
    noise = Counter(map(_noise, studies)).most_common(1)[0][0]
    titled = next(fit for study, fit in zip(studies, fits, strict=True) if _noise(study) == noise)
    title, size = ", ".join(each["noise"] for each in titled["series"]), titled["metrics"]["n"]
    rows = []
    for study, fit in zip(studies, fits, strict=True):
        log_likelihood, quantities = _under(study, noise)
        rows.append(
            {
                "study": study.name,
                "model": fit["model"],
                "operator": fit["operator"],
                "noise": title,
                "n": size,
                "quantities": quantities,
                "log_likelihood": log_likelihood,
                **criteria(log_likelihood, quantities, size),
            }
        )
    rows.sort(key=lambda row: (row["aicc"], row["bic"]))
    by_bic = min(rows, key=lambda row: row["bic"])
    for row, weight in zip(rows, akaike_weights([row["aicc"] for row in rows]), strict=True):
        row["delta_aicc"], row["delta_bic"] = (
            row["aicc"] - rows[0]["aicc"],
            row["bic"] - by_bic["bic"],
        )
        row["weight"] = weight
    data = " and ".join(studies[0].datasets)
    sentence = f"On {data}, under {title} noise, "
    if math.isinf(rows[0]["aicc"]):
        sentence += f"there are too few observations for AICc; {by_bic['study']} has the best BIC."
    else:
        gap = rows[1]["delta_aicc"]
        sentence += (
            f"{rows[0]['study']} has the best AICc, {gap:.1f} below that of {rows[1]['study']}"
        )
        sentence += ", which is too close to choose" if gap < 2 else ""
        sentence += "; BIC agrees." if by_bic is rows[0] else f"; BIC prefers {by_bic['study']}."
    return {"data": data, "studies": rows, "sentence": sentence}


def comparisons(studies: Iterable[Study]) -> list[dict[str, Any]]:
    """One ranking for each set of observations that two or more finished studies fit."""
    groups = defaultdict(list)
    for study in studies:
        if (fit := result_of(study, "fit")) and result_of(study, "evidence"):
            groups[fit["data"]].append(study)
    found = []
    for group in groups.values():
        try:
            found += [compare(group)] if len(group) > 1 else []
        except CalibError as error:
            data = " and ".join(group[0].datasets)
            found.append(
                {"data": data, "studies": [], "sentence": f"No ranking on {data}: {error}"}
            )
    return found
