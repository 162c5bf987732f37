"""Every free quantity's profile likelihood: profiles.json and profiles.csv."""

from dataclasses import replace
from typing import Any

import numpy as np

from calib.config.studies import Study
from calib.inference.assess.profiles import BETTER, Profile, profile
from calib.inference.assess.small_sample import reference_for
from calib.inference.optimise.likelihood import Maximum, highest, maximise
from calib.inference.parallel import in_parallel
from calib.results.formats import read_json, write_csv
from calib.stages.runner import say
from calib.stages.stored import fitted, values_in
from calib.stages.words import listed

MAX_PASSES = 2


def run(study: Study, threads: int) -> dict[str, Any]:
    """Profile from the maximum, and once more if a profile finds a better one."""
    problem, fit = fitted(study)
    evidence = read_json(study.folder / "evidence.json")
    problem = replace(problem, rtol=evidence["rtol"])
    first = best = Maximum(**evidence["maximum"])
    others = [maximise(problem, values_in(fit))]
    names = [name for name in problem.space.names if name not in problem.noise_names]
    cutoff = reference_for(problem, best.values, names).cutoff
    for _ in range(MAX_PASSES):
        start = best

        def one(name: str, start: Maximum = start) -> Profile:
            say(study, f"profiling {name}")
            return profile(problem, name, cutoff, start, others)

        profiles = in_parallel(one, names, threads)
        best = highest(maximum for each in profiles for maximum in each.maxima)
        if best.log_likelihood - start.log_likelihood <= BETTER:
            break
    entries: dict[str, dict[str, Any]] = {}
    for each in profiles:
        low, high = each.interval(best.log_likelihood)
        entries[each.name] = {
            "estimate": best.values[each.name],
            "low": low,
            "high": high,
            "failed_points": int(np.isinf(each.log_likelihood).sum()),
            "values": each.values,
            "log_likelihood": each.log_likelihood,
        }
    write_csv(
        study.folder / "profiles.csv",
        (
            {
                "quantity": name,
                **entry,
                **{end: "unbounded" for end in ("low", "high") if entry[end] is None},
            }
            for name, entry in entries.items()
        ),
        ["quantity", "estimate", "low", "high", "failed_points"],
    )
    closed = [name for name, entry in entries.items() if None not in (entry["low"], entry["high"])]
    sentence = f"Profile likelihoods bound {listed(closed) or 'no quantity'} on both sides"
    if rest := [name for name in names if name not in closed]:
        sentence += f", and leave {listed(rest)} unbounded on at least one side within the bounds"
    gain, warnings = best.log_likelihood - first.log_likelihood, []
    if gain > BETTER:
        warnings.append(
            f"A profile found a better optimum (log-likelihood higher by {gain:.2f}). These "
            "intervals are measured from it; the order's test and the criteria are not."
        )
    if failed := sum(entry["failed_points"] for entry in entries.values()):
        warnings.append(f"{failed} profile points could not be solved and were passed over.")
    return {
        "maximum": best._asdict(),
        "cutoff": cutoff,
        "profiles": entries,
        "sentences": [sentence + "."],
        "warnings": warnings,
    }
