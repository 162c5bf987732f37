"""Run the checks named (default: all), print their tables, and fail if one misses its mark."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from calib.evidence.records import Verdict
from calib.problem.limits import LEVEL
from calib.results.formats import csv_text, table_of, write_csv
from validation import (
    branches,
    causes,
    coverage,
    defaults,
    moves,
    order,
    quadrature,
    rt,
    scenarios,
    surveys,
)

SERIES, SERIES_WITHOUT_MARK, SERIES_A_KIND = 200, 100, 20
OUTBREAKS_A_KIND, BATCHES = 5, 500


def _on_each_series(work: Callable, count: int = SERIES) -> list:
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        return list(pool.map(work, range(count)))


def _moves() -> Iterator[dict]:
    for move, build in moves.MOVES.items():
        for name, target in moves.TARGETS.items():
            miss = moves.worst_miss(build, target, steps=8000)
            yield {
                "move": move,
                "posterior": name,
                "worst_miss": round(miss, 2),
                "passed": miss < 4,
            }


def _quadrature() -> Iterator[dict]:
    return (row | {"passed": row["miss_in_sd"] < 0.15} for row in quadrature.compare())


def _branches() -> Iterator[dict]:
    for row in branches.compare(_on_each_series, BATCHES):
        yield row | {"passed": abs(row["mcmc"] - row["importance"]) < 3 * row["standard_error"]}


def _coverage() -> Iterator[dict]:
    runs = _on_each_series(coverage.ranks)
    converged = sum(run.pop("converged") for run in runs)
    for name in runs[0]:
        ranks = np.array([run[name] for run in runs])
        covered = float(np.mean(np.abs(ranks - 0.5) <= 0.45))
        yield {
            "quantity": name,
            "coverage_90": covered,
            "ranks_uniform_p": round(stats.kstest(ranks, "uniform").pvalue, 2),
            "converged": converged,
            "passed": 0.85 <= covered <= 0.95,
        }


def _coverage_with_knots() -> Iterator[dict]:
    runs = _on_each_series(coverage.ranks_with_knots)
    converged = sum(run.pop("converged") for run in runs)
    covered = {name: sum(abs(run[name] - 0.5) <= 0.45 for run in runs) for name in runs[0]}
    for name, count in covered.items():
        # With this many quantities, chance alone would often put one outside 0.85 to 0.95.
        passed = stats.binomtest(count, len(runs), 0.9).pvalue >= 0.05 / len(covered)
        share = count / len(runs)
        yield {"quantity": name, "coverage_90": share, "converged": converged, "passed": passed}


def _shares(outcomes: list[tuple[float, Verdict | None]]) -> dict[str, float]:
    p_values, verdicts = zip(*outcomes, strict=True)
    return {
        "order_1_rejected": float(np.mean(np.array(p_values) <= LEVEL)),
        "borderline": verdicts.count(Verdict.BORDERLINE) / len(verdicts),
        "claimed": verdicts.count(Verdict.BELOW_ONE) / len(verdicts),
    }


def _order() -> Iterator[dict]:
    cases = [(1.0, 0.1, "ar1"), (0.9, 0.1, "ar1"), (0.8, 0.1, "ar1"), (0.8, 0.03, "ar1")]
    for truth, sd, correlation in [*cases, (1.0, 0.1, "independent")]:
        work = partial(order.outcome, order=truth, correlation=correlation, noise_sd=sd)
        # The other rows have no mark. They show the power, and the cost of ignoring correlation.
        marked = (truth, correlation) == (1, "ar1")
        shares = _shares(_on_each_series(work, SERIES if marked else SERIES_WITHOUT_MARK))
        case = {"true_order": truth, "noise_sd": sd, "analysed_as": correlation}
        yield case | shares | {"passed": shares["order_1_rejected"] <= 0.08 if marked else None}


def _memory() -> Iterator[dict]:
    false = []
    for kind in causes.PEOPLE_ILL | causes.NEW_CASES:
        shares = _shares(_on_each_series(partial(causes.verdict, kind=kind), SERIES_A_KIND))
        claimed = shares["claimed"]
        yield {
            "kind": kind,
            **shares,
            "passed": claimed >= 0.7 if kind == "memory" else claimed <= 0.2,
        }
        if kind != "memory":
            false.append(claimed)
    yield {"kind": "all of order 1", "claimed": np.mean(false), "passed": np.mean(false) <= 0.1}


def _rt() -> Iterator[dict]:
    for kind in rt.KINDS:
        runs = _on_each_series(partial(rt.coverage, kind=kind), SERIES_A_KIND // 2)
        means = {key: round(float(np.mean([run[key] for run in runs])), 3) for key in runs[0]}
        yield {"kind": kind, **means, "passed": means["within_95"] >= 0.85}


def _defaults() -> Iterator[dict]:
    runs = _on_each_series(defaults.answers, 3 * len(defaults.SITUATIONS))
    for name, least in (("R0", 0.89), ("Rt", 0.75)):
        given = [run[name] for run in runs if name in run]
        held = sum(each.low <= each.truth <= each.high for each in given)
        yield {
            "finding": name,
            "outbreaks": len(runs),
            "given": len(given),
            "within_95": held,
            "worst_median": round(max(abs(each.median / each.truth - 1) for each in given), 3),
            "passed": len(given) >= least * len(runs) and held >= 0.87 * len(given),
        }


def _scenarios() -> Iterator[dict]:
    def shares(runs: list) -> dict[str, float]:
        ratios, held = np.concatenate(runs).T
        return {
            "withheld": float(np.isnan(ratios).mean()),
            "wrong_sign": float(np.mean(ratios < 0)),
            "near_truth": float(np.mean((ratios >= 0.7) & (ratios <= 1.4))),
            "within_95": float(held.mean()),
        }

    every = []
    for kind, way in product(scenarios.KINDS, scenarios.WAYS):
        runs = _on_each_series(partial(scenarios.averted, kind=kind, way=way), OUTBREAKS_A_KIND)
        every += runs
        yield {"kind": kind, "study": way, **shares(runs), "passed": None}
    whole = shares(every)
    passed = not whole["wrong_sign"] and whole["near_truth"] >= 0.9 and whole["within_95"] >= 0.85
    yield {"kind": "all", "study": "both", **whole, "passed": passed}


def _surveys() -> Iterator[dict]:
    return (row | {"passed": row["miss_in_sd"] < 0.15} for row in surveys.against_quadrature())


def _china() -> Iterator[dict]:
    rows = surveys.china_foretold()
    enough = sum(row["within_band"] for row in rows) >= 4
    return (row | {"passed": enough and 1 / 1.6 <= row["factor"] <= 1.6} for row in rows)


def _countries() -> Iterator[dict]:
    if names := surveys.countries():
        rows = _on_each_series(surveys.under_five, len(names))
        yield from (row | {"passed": None} for row in rows)
        middle = float(np.median([row["factor"] for row in rows]))
        yield {"country": "median", "factor": middle, "passed": middle <= 1.3}


CHECKS = {
    "defaults": _defaults,
    "moves": _moves,
    "quadrature": _quadrature,
    "branches": _branches,
    "coverage": _coverage,
    "coverage_with_knots": _coverage_with_knots,
    "order": _order,
    "memory": _memory,
    "rt": _rt,
    "scenarios": _scenarios,
    "surveys": _surveys,
    "china": _china,
    "countries": _countries,
}

if __name__ == "__main__":
    threadpool_limits(1)
    failed = []
    for check in sys.argv[1:] or CHECKS:
        rows = []
        for row in CHECKS[check]():
            rows.append(row)
            print(f"{check}: {row}", file=sys.stderr, flush=True)
        write_csv(Path("results/validation") / f"{check}.csv", table_of(rows))
        print(f"{check}\n{csv_text(table_of(rows))}", flush=True)
        failed += [check for row in rows if row["passed"] is not None and not row["passed"]]
    sys.exit(f"missed: {', '.join(dict.fromkeys(failed))}" if failed else 0)
