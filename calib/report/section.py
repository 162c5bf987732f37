"""What the page shows of one study."""

import base64
import io
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from calib.errors import InputError
from calib.models.load import model_path
from calib.report.current import Record, Results, read_rows
from calib.report.equations import Equation, equations_of
from calib.report.methods import methods_of
from calib.report.numbers import typeset
from calib.report.parameters import Row, is_date, parameter_rows, value_text
from calib.report.pictures import PICTURES
from calib.stages.catalogue import failures_of

#: The answers come before the account of how they were reached.
_SPOKEN = ("evidence", "bootstrap", "fit", "forecast", "backtest", "profiles", "sample")
_TARGETS = {"profiles": "profile_likelihoods", "bootstrap": "bootstraps", "backtest": "backtests"}
_WIDEST = 1500  # pixels


class Embedded(NamedTuple):
    """A picture inside the page."""

    source: str
    size: tuple[int, int]
    about: str
    file: str  #: its place under results/


def embedded(path: Path, about: str, file: str) -> Embedded | None:
    """A PNG with a small palette, which makes it a third of the size; None if it is unreadable."""
    try:
        with Image.open(path) as opened:
            image = opened.convert("RGB")
    except OSError:
        return None
    image.thumbnail((_WIDEST, 8 * _WIDEST))
    content = io.BytesIO()
    small = image.quantize(128, Image.Quantize.FASTOCTREE)
    # The background is averaged with the palest tints, and would show as a box on the page.
    small.putpalette([255 if part > 252 else part for part in small.getpalette() or []])
    small.save(content, "PNG")
    source = "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
    return Embedded(source, image.size, about, file)


@dataclass(frozen=True, eq=False)
class Section:
    """Its numbers come from `results`, so they are current whatever the summary says."""

    results: Results
    summary: Record  #: its row of summary.json
    brief: bool  #: whether the page has room for its fit figure alone

    @property
    def name(self) -> str:
        """The study's."""
        return self.results.study.name

    @property
    def status(self) -> str:
        """The summary's, unless results have gone stale since it was written."""
        status = self.summary.get("status", "not finished")
        whole = self.results["forecast"] and self.results["evidence"]
        if status in ("done", "not converged") and self.results.unconverged:
            return "not converged"
        return "not finished" if status in ("done", "not converged") and not whole else status

    @property
    def sentences(self) -> list[str]:
        """The stages' plain words."""
        return [text for stage in _SPOKEN for text in self.results[stage].get("sentences", [])]

    @property
    def warnings(self) -> list[str]:
        """Everything that a stage warned of."""
        records = self.results.stages.values()
        return [
            *(text for each in records for text in each.get("warnings", [])),
            *self.results.damaged,
        ]

    @cached_property
    def rows(self) -> list[Row]:
        """Its parameter table."""
        return parameter_rows(self.results) if self.results["fit"] else []

    @property
    def orders(self) -> list[Row]:
        """The rows of its order, or of each state's."""
        return [row for row in self.rows if row.quantity.partition("(")[0] == "order"]

    @property
    def r0(self) -> Row | None:
        """R0's row."""
        return next((row for row in self.rows if row.status == "derived"), None)

    @property
    def test(self) -> Record | None:
        """The order's test: the bootstrap where there is one."""
        return self.results["bootstrap"] or self.results["evidence"].get("order")

    @property
    def p_value(self) -> float | None:
        """That test's, unless the model could not be fitted at order 1."""
        order = self.results["evidence"].get("order")
        tested = order and order["at_one"]["log_likelihood"] is not None
        return self.test["p_value"] if self.test and tested else None

    @property
    def errors(self) -> list[Record]:
        """errors.csv."""
        try:
            return read_rows(self.results.study.folder / "errors.csv")
        except InputError:
            return []

    @property
    def profiles(self) -> list[tuple[str, list[str]]]:
        """Each profiled quantity's estimate and the ends of its interval."""
        table = []
        for name, entry in self.results["profiles"].get("profiles", {}).items():
            values = [entry[key] for key in ("estimate", "low", "high")]
            if values[2] is None and self.results.ends_at_one(name):
                values[2] = 1
            spread = 0 if None in values else (values[2] - values[1]) / 4
            texts = [value_text(self.results, name, each, spread) or "unbounded" for each in values]
            table.append((name, texts if is_date(self.results, name) else [*map(typeset, texts)]))
        return table

    @property
    def equations(self) -> list[Equation]:
        """Its model's."""
        study, fit = self.results.study, self.results["fit"]
        path = model_path(study.settings.model, study.project)
        return equations_of(path, fit["operator"], isinstance(fit["order"], dict))

    @property
    def methods(self) -> str:
        """Its methods paragraph."""
        return methods_of(self.results)

    @property
    def not_run(self) -> list[tuple[str, str, str]]:
        """Each optional stage with no result, its target, and why it failed if it did."""
        try:
            failures = failures_of(self.results.study)
        except InputError:
            failures = {}
        free = any(row.status != "fixed" for row in self.orders)
        return [
            (stage, target, failures.get(stage, ""))
            for stage, target in _TARGETS.items()
            if not self.results[stage] and (free or stage != "bootstrap")
        ]

    def _embedded(self, path: Path, about: str) -> Embedded | None:
        return embedded(path, f"{self.name}: {about}", f"{self.name}/{path.name}")

    @cached_property
    def pictures(self) -> dict[str, Embedded | None]:
        """Those that are current, by name."""
        return {
            each.name: self._embedded(each.path(self.results), each.about)
            for each in PICTURES
            if (each.name == "fit" or not self.brief) and each.current(self.results)
        }

    @property
    def undrawn(self) -> bool:
        """Whether a figure that its results allow is missing or out of date."""
        wanted = [each for each in PICTURES if each.applies(self.results) and not each.optional]
        return not all(each.current(self.results) for each in wanted)

    @property
    def sweeps(self) -> list[Embedded | None]:
        """Its sweeps' figures. They carry no stamp, but are drawn anew with those that do."""
        study = self.results.study
        if self.brief or self.undrawn or not self.pictures:
            return []
        paths = {name: study.folder / f"sweep_{name}.png" for name in study.settings.sweeps}
        return [
            self._embedded(path, f"sweep {name}") for name, path in paths.items() if path.exists()
        ]
