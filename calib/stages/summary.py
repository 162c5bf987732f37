"""All studies side by side: summary.csv, and the rankings in comparison.csv."""

from typing import Any

from calib.config.studies import Project, Study
from calib.datasets.read import read_with
from calib.errors import InputError, NoDataError
from calib.results.formats import write_csv, write_json
from calib.stages.catalogue import failures_of, result_of
from calib.stages.compare import comparisons

COLUMNS = (
    "study", "status", "dataset", "model", "operator", "n", "mean_relative_error", "rmse",
    "order", "order_q025", "order_median", "order_q975", "order_verdict", "order_p_value", "r0",
    "r0_q025", "r0_median", "r0_q975", "aicc", "bic", "converged", "max_rhat", "min_ess", "held",
    "synthetic", "caveat", "note"
)  # fmt: skip
_RANKING = (
    "data", "study", "model", "operator", "noise", "n", "quantities", "log_likelihood", "aicc",
    "delta_aicc", "weight", "bic", "delta_bic"
)  # fmt: skip
_DEFAULT_STAGES = ("fit", "sample", "forecast", "evidence")


def _waiting(study: Study) -> str:
    try:
        for dataset in study.datasets.values():
            read_with(study.project / dataset.file, dataset.options)
    except NoDataError as error:
        return str(error)
    except InputError:
        pass  # the study's own job reports it
    return ""


def _status(study: Study, results: dict[str, Any]) -> tuple[str, str]:
    if not results["fit"] and (reason := _waiting(study)):
        return "waiting for data", reason
    failures = [f"{k}: {v}" for k, v in failures_of(study).items() if k in _DEFAULT_STAGES]
    if failures:
        return "failed", " ".join(failures)
    if results["sample"] and not results["sample"]["converged"]:
        return "not converged", ""
    if all(results[stage] for stage in _DEFAULT_STAGES):
        return "done", ""
    if study.settings.optional and not results["fit"]:
        return "optional", "Run it with `snakemake --cores 4 optional`."
    return "not finished", ""


def _row(study: Study) -> dict[str, Any]:
    datasets, stages = study.datasets.values(), (*_DEFAULT_STAGES, "bootstrap")
    try:
        results = {stage: result_of(study, stage) for stage in stages}
        status, note = _status(study, results)
    except InputError as error:  # one damaged file must not cost the other studies their summary
        results, status, note = dict.fromkeys(stages), "failed", str(error)
    row: dict[str, Any] = {
        "study": study.name,
        "status": status,
        "dataset": " ".join(each.dataset for each in study.settings.observed.values()),
        "model": study.settings.model,
        "operator": study.settings.operator,
        "synthetic": any(dataset.synthetic for dataset in datasets),
        "caveat": " ".join(dataset.caveat for dataset in datasets).strip(),
        "note": note,
    }
    if fit := results["fit"]:
        order = fit["order"]
        each = " ".join(f"{a:.4g}" for a in order.values()) if isinstance(order, dict) else order
        row |= fit["metrics"] | {"order": each, "r0": fit["r0"]}
    if posterior := results["sample"]:
        row |= {key: posterior[key] for key in ("converged", "max_rhat", "min_ess")}
        row["held"] = " ".join(posterior["held"])
        for name, entry in (
            ("order", posterior["parameters"].get("order")),
            ("r0", posterior["r0"]),
        ):
            row |= {f"{name}_{key}": entry[key] for key in ("q025", "median", "q975") if entry}
    if evidence := results["evidence"]:
        row |= {"aicc": evidence["aicc"], "bic": evidence["bic"]}
        if test := results["bootstrap"] or evidence["order"]:
            row |= {"order_verdict": test["verdict"], "order_p_value": test["p_value"]}
    return {column: row.get(column) for column in COLUMNS}


def summarise_project(project: Project) -> None:
    """Write summary.csv, comparison.csv and summary.json from whatever is finished and current."""
    folder = project.folder / "results"
    rows = [_row(study) for study in project.studies.values()]
    whole = [project.studies[row["study"]] for row in rows if row["n"]]
    rankings = comparisons(whole)
    write_csv(folder / "summary.csv", rows, COLUMNS)
    ranked = [row | {"data": each["data"]} for each in rankings for row in each["studies"]]
    write_csv(folder / "comparison.csv", ranked, _RANKING)
    write_json(folder / "summary.json", {"studies": rows, "comparisons": rankings})
