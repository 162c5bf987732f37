"""Which figures a study has, and whether those on disk show its current results.

Each PNG carries a hash of what it was drawn from. File times would not do: copying a project
folder changes them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from calib.report.current import Results
from calib.report.figures.backtest import backtest_figure
from calib.report.figures.corner import corner_figure
from calib.report.figures.errors import error_figure
from calib.report.figures.likelihood import bootstrap_figure, order_figure, profile_figure
from calib.report.figures.posterior import prior_figure, trace_figure
from calib.report.figures.series import fit_figure, scenario_figure
from calib.report.style import write_figure
from calib.stages.catalogue import STAGES, code_hash, digest, file_hash


@dataclass(frozen=True)
class Picture:
    """results/<study>/<name>.png and .pdf."""

    name: str
    stage: str  #: the last stage that it draws on
    draw: Callable[[Results], Figure]
    about: str
    needs: str = "study"  #: the key of that stage's result that must not be empty
    optional: bool = False  #: whether its stage has a target of its own

    def path(self, results: Results) -> Path:
        """The PNG."""
        return results.study.folder / f"{self.name}.png"

    def applies(self, results: Results) -> bool:
        """Whether there is anything to draw."""
        return bool(results["fit"] and results[self.stage].get(self.needs))

    def stamp(self, results: Results) -> str:
        """Changes whenever the picture would."""
        study, files = results.study, []
        stage: str | None = self.stage
        while stage:
            files.append(file_hash(study.folder / STAGES[stage].outputs[0]))
            stage = STAGES[stage].after
        words = [(each.about, each.unit, each.caveat) for each in study.datasets.values()]
        # No rule of the workflow redraws the optional pictures when this package changes.
        return digest(study.name, files, words, self.optional and code_hash("report"))

    def current(self, results: Results) -> bool:
        """Whether the PNG may be shown."""
        return self.applies(results) and stamp_of(self.path(results)) == self.stamp(results)

    def update(self, results: Results) -> None:
        """Draw it, or remove it if it no longer applies."""
        remove(self.path(results))
        if self.applies(results):
            write_figure(self.draw(results), self.path(results), self.stamp(results))


PICTURES = (
    Picture("fit", "forecast", fit_figure, "The data, the fit and the forecast"),
    Picture("corner", "sample", corner_figure, "The posterior of each pair of quantities"),
    Picture("trace", "sample", trace_figure, "Each quantity's chains"),
    Picture("errors", "evidence", error_figure, "Relative errors, residuals and autocorrelation"),
    Picture("order", "evidence", order_figure, "The order's profile likelihood", "order"),
    Picture("priors", "evidence", prior_figure, "Each quantity's prior and posterior"),
    Picture("scenarios", "forecast", scenario_figure, "The curve in each scenario", "scenarios"),
    Picture("profiles", "profiles", profile_figure, "Each quantity's profile", optional=True),
    Picture("bootstrap", "bootstrap", bootstrap_figure, "The order's bootstrap", optional=True),
    Picture("backtest", "backtest", backtest_figure, "The backtests", "forecasts", optional=True),
)


def stamp_of(path: Path) -> str | None:
    """What `write_figure` put in a PNG; None if there is no such picture."""
    try:
        with Image.open(path) as image:
            return image.info.get("Comment")
    except OSError:
        return None


def remove(path: Path) -> None:
    """Delete a PNG and its PDF."""
    for suffix in (".png", ".pdf"):
        path.with_suffix(suffix).unlink(missing_ok=True)
