"""A study's current results, and what must be said wherever they show."""

import csv
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calib.config.studies import Study
from calib.errors import InputError
from calib.models.load import load_model, model_path
from calib.models.model import Model
from calib.results.formats import read_draws
from calib.stages.catalogue import STAGES, result_of

Floats = NDArray[np.float64]
Record = dict[str, Any]
SYNTHETIC = "SYNTHETIC DATA"
UNCONVERGED = "NOT CONVERGED: the posterior is not a result"


def read_rows(path: Path) -> list[dict[str, str]]:
    """A table that `write_csv` wrote, without the quote that keeps text from being a formula."""
    try:
        with path.open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file, restval=""))
    except (OSError, ValueError, csv.Error) as error:
        cause = "this result is missing or damaged"
        raise InputError(str(path), cause, "Delete it and run the workflow again.") from error
    guarded = ("'=", "'+", "'-", "'@")
    return [
        {key: cell[1:] if cell.startswith(guarded) else cell for key, cell in row.items() if key}
        for row in rows
    ]


def column(rows: list[Record], key: str) -> Floats:
    """A column of numbers; a blank or a null is NaN."""
    return np.array([np.nan if row[key] in ("", None) else float(row[key]) for row in rows])


@dataclass(frozen=True, eq=False)
class Results:
    """Index it by stage. A stage that is missing, stale or unreadable is empty."""

    study: Study
    stages: dict[str, Record]
    damaged: list[str]  #: a message for each file that could not be read

    def __getitem__(self, stage: str) -> Record:
        return self.stages.get(stage, {})

    @cached_property
    def model(self) -> Model:
        """The study's model."""
        return load_model(model_path(self.study.settings.model, self.study.project))

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """Each sampled quantity, (ensembles, walkers, kept)."""
        posterior, draws = self["sample"], read_draws(self.study.folder / "posterior.nc")
        shape = posterior["ensembles"], posterior["walkers"], posterior["kept"]
        return {name: draws[name].reshape(shape) for name in posterior["parameters"]}

    @cached_property
    def values(self) -> dict[str, float]:
        """Every value of the least-squares fit, the orders last."""
        order = self["fit"]["order"]
        if isinstance(order, dict):
            return self["fit"]["parameters"] | {f"order({s})": a for s, a in order.items()}
        return self["fit"]["parameters"] | {"order": order}

    @property
    def unconverged(self) -> bool:
        """Whether there is a posterior that must not be trusted."""
        return self["sample"].get("converged") is False

    @property
    def held(self) -> dict[str, float]:
        """What was fitted but not sampled."""
        return self["sample"].get("held", {})

    @property
    def caveats(self) -> list[str]:
        """Its datasets' caveats."""
        return list(dict.fromkeys(d.caveat for d in self.study.datasets.values() if d.caveat))

    def ends_at_one(self, name: str) -> bool:
        """Whether a free quantity is an order whose upper bound is the model's own limit."""
        return name.partition("(")[0] == "order" and self["fit"]["free"][name]["high"] == 1

    def marks(self, posterior: bool) -> list[str]:
        """The warnings on a figure or a table, which may or may not draw on the posterior."""
        synthetic = any(dataset.synthetic for dataset in self.study.datasets.values())
        return [SYNTHETIC] * synthetic + [UNCONVERGED] * (posterior and self.unconverged)

    def notes(self, posterior: bool) -> list[str]:
        """Likewise its small print."""
        held = f"Held at the least-squares fit, so with no uncertainty: {', '.join(self.held)}."
        return [held] * bool(posterior and self.held) + self.caveats

    def title(self, series: Record) -> str:
        """What an entry of the fit's `series` is."""
        return self.study.datasets[series["name"]].about or series["name"]

    def unit(self, series: Record) -> str:
        """What it counts."""
        return self.study.datasets[series["name"]].unit or series["column"]


def current_results(study: Study) -> Results:
    """Every result that was made from the study as it now stands."""
    stages: dict[str, Record] = {}
    damaged = []
    for name, stage in STAGES.items():
        try:
            if (not stage.after or stage.after in stages) and (record := result_of(study, name)):
                stages[name] = record
        except InputError as error:
            damaged.append(str(error))
    return Results(study, stages, damaged)
