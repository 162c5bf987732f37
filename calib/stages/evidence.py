"""What the likelihood says: the residuals, the order, and what the data determine."""

from dataclasses import replace
from typing import Any

import numpy as np

from calib.config.studies import Study
from calib.inference.arrays import Floats
from calib.inference.assess.comparison import criteria
from calib.inference.assess.identifiability import free_combinations, narrowing, narrowing_verdict
from calib.inference.assess.order_test import (
    BELOW_ONE,
    CONSISTENT,
    LEVEL,
    OrderTest,
    compare_with_one,
    with_profiles,
)
from calib.inference.optimise.likelihood import Maximum, highest, maximise
from calib.inference.optimise.metrics import lag_one
from calib.inference.problem.problem import SEARCH_RTOL, Problem
from calib.results.formats import write_csv
from calib.stages.stored import fitted, marks, sampled, values_in
from calib.stages.words import listed, probability

#: Standard residuals with a larger root mean square than this are overdispersed.
OVERDISPERSED = 1.5


def _starts(fit: dict[str, Any], problem: Problem, rows: Floats) -> list[dict[str, float]]:
    """The fits, and the likeliest of some posterior draws."""
    some = rows[:: max(len(rows) // 512, 1)]
    likeliest = some[np.argmax(problem.log_likelihood(some))]
    starts = [values_in(fit), dict(zip(problem.values, likeliest.tolist(), strict=True))]
    if fit["order_one"] and values_in(fit["order_one"]) not in starts:
        starts.append(values_in(fit["order_one"]))
    return starts


def _residuals(problem: Problem, best: Maximum) -> tuple[list[dict[str, Any]], list[str]]:
    row, entries, warnings = problem.row(best.values), [], []
    for o, curve in zip(problem.observations, problem.curves(row, problem.rtol), strict=True):
        noise = problem.noise_of(o, row)
        standard = o.noise.residuals(o.data, o.gaps, curve, *noise)[0]
        # Endless gaps carry no error from one point to the next.
        raw = o.noise.residuals(o.data, np.full(len(o.data), np.inf), curve, *noise)[0]
        left, pairs = lag_one(standard, o.gaps)
        limit, size = 1.96 / np.sqrt(max(pairs, 1)), float(np.sqrt(np.mean(standard**2)))
        entries.append(
            {
                "series": o.name,
                "time": o.labels,
                "position": o.clock.position(o.series.starts[o.series.used]),
                "adjacent": o.gaps < 1.5,
                "standard": standard,
                "raw": raw,
                "lag_one_raw": lag_one(raw, o.gaps)[0],
                "lag_one": left,
                "limit": limit,
            }
        )
        if left > limit:
            advice = (
                "The model misses a slow pattern in the data."
                if "AR(1)" in o.noise.title
                else "Use `correlation: ar1` with normal or lognormal noise."
            )
            warnings.append(
                f"The residuals of {o.name} are autocorrelated under {o.noise.title} noise (lag 1: "
                f"{left:.2f}), so intervals are too narrow and evidence for an order below 1 is "
                f"overstated. {advice}"
            )
        if size > OVERDISPERSED:
            warnings.append(
                f"The residuals of {o.name} are {size:.1f} times what its {o.noise.title} noise "
                "allows, so intervals are too narrow. Use negative-binomial noise for counts, or "
                "widen the noise's bounds."
            )
    return entries, warnings


def _order(test: OrderTest) -> dict[str, Any]:
    problem, peak, verdict = test.problem, test.free.log_likelihood, test.verdict
    profiles, spans = {}, []
    for each in test.profiles:
        low, high = each.interval(peak)
        quantity = problem.space[each.name]
        profiles[each.name] = {
            "estimate": test.free.values[each.name],
            "low": low,
            "high": high,
            "values": each.values,
            "log_likelihood": each.log_likelihood,
        }
        start = f"{quantity.low:.3g} or less" if low is None else f"{low:.3g}"
        spans.append(f"{each.name} {start} to {quantity.high if high is None else high:.3g}")
    lead = {
        BELOW_ONE: "There is evidence for an order below 1, given this model and its noise",
        CONSISTENT: "The data are consistent with order 1",
    }.get(verdict, "The data cannot tell whether the order is below 1")
    tested = probability(test.p_value)
    if not np.isfinite(test.at_one.log_likelihood):
        tested = "the model could not be fitted at order 1"
    sentence = f"{lead} ({tested}; 95% profile interval: {', '.join(spans)})."
    if test.p_value > LEVEL and any(each["high"] is not None for each in profiles.values()):
        sentence += " An interval stops short of 1, but chance can do that at order 1 too."
    return {
        "verdict": verdict,
        "statistic": test.statistic,
        "p_value": test.p_value,
        "at_one": test.at_one._asdict(),
        "cutoff": test.profiles[0].cutoff,
        "inflation": test.reference.inflation,
        "profiles": profiles,
        "sentence": sentence,
    }


def _determined(whole: Problem, problem: Problem, rows: Floats, best: Maximum) -> dict[str, Any]:
    singular, combinations = free_combinations(whole, best.values)
    some = rows[:: max(len(rows) // 4000, 1)]
    points = np.array(
        [problem.space.point(dict(zip(problem.values, row, strict=True))) for row in some]
    )
    ratios = narrowing(problem.space, points)
    quantities = {
        name: {
            "narrowing": ratios.get(name),
            "verdict": narrowing_verdict(ratios[name]) if name in ratios else "held",
        }
        for name in whole.space.names
    }
    names = [name for name in whole.space.names if name not in whole.noise_names]
    narrowed = [name for name in names if quantities[name]["verdict"] == "determined"]
    given = "with the held quantities fixed, " if len(ratios) < len(quantities) else ""
    return {
        "quantities": quantities,
        "singular_values": singular,
        "free_combinations": [each._asdict() for each in combinations],
        "sentence": (
            f"Near the best fit the data constrain {len(names) - len(combinations)} of "
            f"{len(names)} independent directions; {given}the posterior is under a third as wide "
            f"as the prior for {listed(narrowed) or 'none of them'}."
        ),
    }


def run(study: Study, threads: int) -> dict[str, Any]:
    """Maximise the likelihood over every free quantity, whether or not the posterior holds it."""
    fine, fit = fitted(study)
    problem, rows, posterior = sampled(study, fine)
    whole = replace(fine, rtol=min(problem.rtol, SEARCH_RTOL))
    starts, order = _starts(fit, problem, rows), None
    if whole.free_orders:
        test = with_profiles(compare_with_one(whole, starts))
        best, order = test.free, _order(test)
    else:
        best = highest(maximise(whole, start) for start in starts)
    residuals, warnings = _residuals(whole, best)
    check = replace(whole, rtol=whole.rtol / 100).log_likelihood(whole.row(best.values))[0]
    if not abs(check - best.log_likelihood) <= 0.1:
        warnings.append(
            f"The maximum log-likelihood moves by {check - best.log_likelihood:.2g} on a finer "
            "mesh, so the order's test and the criteria are unreliable. Narrow the bounds."
        )
    determined = _determined(fine, problem, rows, best)
    partners = {each["name"]: each["partners"] for each in determined["free_combinations"]}
    write_csv(
        study.folder / "determined.csv",
        (
            {
                "quantity": name,
                **entry,
                "locally_free": name in partners,
                "offset_by": " ".join(partners.get(name, ())),
                **marks(posterior),
            }
            for name, entry in determined["quantities"].items()
        ),
    )
    if not posterior["converged"]:
        determined["sentence"] = "Not converged: " + determined["sentence"]
    return {
        "maximum": best._asdict(),
        "quantities": len(whole.space),
        "n": whole.size,
        **criteria(best.log_likelihood, len(whole.space), whole.size),
        "rtol": whole.rtol,
        "order": order,
        "residuals": residuals,
        "determined": determined,
        "converged": posterior["converged"],
        "sentences": [each["sentence"] for each in (order, determined) if each],
        "warnings": warnings,
    }
