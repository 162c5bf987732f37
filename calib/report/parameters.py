"""A study's quantities as one table, rounded to their uncertainty."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from calib.models.model import Description
from calib.report.current import Record, Results
from calib.report.dates import date_text, positions_of_times
from calib.report.numbers import rounded, significant, typeset
from calib.results.formats import write_csv

_OURS = {
    "order": "order of the derivative",
    "reporting": "factor from the model to the data",
    "noise_sd": "spread of the noise",
    "noise_rho": "correlation of the noise, one period apart",
    "noise_dispersion": "extra spread of the counts",
}
_STATUSES = ("sampled", "fitted", "held", "derived", "fixed")
#: What the marks in a table mean.
HELD = (
    "Held: kept at its least-squares value while sampling. Every interval and verdict takes the "
    "held values as known, and so understates the uncertainty."
)
LOCALLY_FREE = "Near the best fit it can change unnoticed, alone or together with others."


@dataclass(frozen=True)
class Row:
    """Every number is text already. A posterior that has not converged gives none."""

    quantity: str
    about: str
    unit: str
    status: str  #: one of `_STATUSES`; "fitted" until there is a posterior
    value: str = ""  #: by least squares, or as it was fixed
    median: str = ""
    q025: str = ""
    q975: str = ""
    determined: str = ""
    locally_free: bool | None = None
    prior: str = ""

    def written(self, text: str, number: Callable[[str], str] = typeset) -> str:
        """One of its values for a reader; a year has no thousands."""
        return text if self.unit == "date" else number(text)

    @property
    def verdict(self) -> str:
        """Whether the data determine it, or why that is not asked."""
        return self.determined or self.status * (self.status in ("held", "fixed"))


def _description(results: Results, name: str) -> Description:
    known, (stem, _, inner) = results.model.descriptions, name.removesuffix(")").partition("(")
    if name in known:
        return known[name]
    if inner == "0" and stem in known:
        return Description(f"{known[stem].about or stem} at the start", known[stem].unit)
    unit = ""
    if stem == "noise_sd":
        series = next(s for s in results["fit"]["series"] if inner in ("", s["name"]))
        unit = "log scale" if series["noise"].startswith("lognormal") else results.unit(series)
    return Description(_OURS.get(stem, "") + f", for {inner}" * bool(inner), unit)


def is_date(results: Results, name: str) -> bool:
    """Whether a free quantity is shown on the calendar."""
    fit = results["fit"]
    return (
        name in fit["free"]
        and fit["free"][name]["dated"]
        and fit["series"][0]["period"] != "number"
    )


def value_text(results: Results, name: str, value: float | None, spread: float = 0) -> str:
    """A value to the precision that `spread` allows, as a date if the quantity is one."""
    series = results["fit"]["series"][0]
    if value is None or not results["fit"]["free"].get(name, {}).get("dated"):
        return rounded(value, spread)
    position, spread = float(positions_of_times(results["fit"], value)), spread * series["scale"]
    return date_text(position, spread) if is_date(results, name) else rounded(position, spread)


def _estimates(results: Results, name: str, value: float | None, summary: Record | None) -> Record:
    if not summary or results.unconverged:
        return {"value": value_text(results, name, value)}
    # A quarter of the interval is the standard deviation of a normal, and ignores far tails.
    spread = (summary["q975"] - summary["q025"]) / 4
    numbers = {"value": value} | {key: summary[key] for key in ("median", "q025", "q975")}
    return {key: value_text(results, name, number, spread) for key, number in numbers.items()}


def _free_row(results: Results, name: str, free: Record) -> Row:
    description, posterior = _description(results, name), results["sample"]
    summary = posterior.get("parameters", {}).get(name)
    status = "held" if name in results.held else "sampled" if summary else "fitted"
    estimates = _estimates(results, name, results.values.get(name), summary)
    row = Row(
        name, description.about, description.unit, status, prior=free["description"], **estimates
    )
    if free["dated"]:
        low, high = (value_text(results, name, free[end]) for end in ("low", "high"))
        unit = "date" if is_date(results, name) else row.unit
        row = replace(row, unit=unit, prior=f"{free['prior']} from {low} to {high}")
    if determined := results["evidence"].get("determined"):
        loose = any(each["name"] == name for each in determined["free_combinations"])
        verdict = determined["quantities"][name]["verdict"] if summary else ""
        row = replace(row, determined=verdict, locally_free=None if free["noise"] else loose)
    return replace(row, determined="not converged") if summary and results.unconverged else row


def _fixed_row(results: Results, name: str, value: float) -> Row:
    description, setting = _description(results, name), results.study.settings.fixed.get(name)
    if setting and setting.date:
        return Row(name, description.about, "date", "fixed", setting.date)
    return Row(name, description.about, description.unit, "fixed", significant(value, 7))


def parameter_rows(results: Results) -> list[Row]:
    """The sampled quantities, the held ones, R0, and then everything that is fixed."""
    fit = results["fit"]
    rows = [_free_row(results, name, free) for name, free in fit["free"].items()]
    # Only the likelihood's maximum has a noise parameter that the study fixes.
    values = results["evidence"].get("maximum", {}).get("values", {}) | results.values
    rows += [_fixed_row(results, k, v) for k, v in values.items() if k not in fit["free"]]
    if fit["r0"] is not None or results["sample"].get("r0"):
        estimates = _estimates(results, "", fit["r0"], results["sample"].get("r0"))
        verdict = "not converged" * results.unconverged
        about = "basic reproduction number"
        rows.append(Row("R0", about, "", "derived", determined=verdict, **estimates))
    return sorted(rows, key=lambda row: _STATUSES.index(row.status))


def write_parameters(path: Path, results: Results, rows: list[Row]) -> None:
    """As CSV, with the study's marks on every row."""
    marks = {
        "converged": results["sample"].get("converged"),
        "held": " ".join(results.held),
        "synthetic": results["fit"]["synthetic"],
        "caveat": " ".join(results.caveats),
    }
    write_csv(path, (asdict(row) | marks for row in rows))
