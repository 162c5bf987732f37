"""The stages of a study. The commands and the store follow this table, and each has a rule."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from calib.config.schema import StudySettings
    from calib.problem.record import Result


@dataclass(frozen=True)
class Stage:
    """Its function has the same name, in stages/steps.py."""

    record: str  #: its result's folder and type; imported only when it is needed
    outputs: tuple[str, ...]  #: the files that it always writes, its JSON first
    after: str | None = None  #: the stage whose result it starts from
    keys: tuple[str, ...] = ()  #: the study's settings that it is the first to use
    #: Raise it whenever a change of the code changes the stage's numbers. Stored results are then
    #: remade, with those that follow from them. tests/stages/test_code.py is the reminder.
    revision: int = 1
    repeats: tuple[str, ...] = ()  #: other stages whose work it does again
    target: str | None = None  #: the workflow's target, if it is not part of the default run
    title: str = ""  #: likewise, its name in the report
    conditional: tuple[str, ...] = ()  #: the tables that it writes only where there is cause to

    @property
    def kind(self) -> type["Result"]:
        """The type of its result."""
        package, name = self.record.rsplit(".", 1)
        return getattr(import_module(f"calib.{package}.records"), name)


_PROBLEM = (
    "observe", "series", "operator", "orders", "initial", "raise_to_order", "origin",
    "nonnegative", "residuals", "noise", "correlation", "fixed", "free", "starts", "changes",
    "leave_out", "normalisation", "inputs", "population",
)  # fmt: skip
STAGES = {
    "fit": Stage("fitting.Fit", ("fit.json", "errors.csv"), keys=_PROBLEM, revision=6),
    "sample": Stage(
        "sampling.Posterior",
        ("posterior.json", "posterior.nc"),
        after="fit",
        keys=("sampling",),
        revision=6,
    ),
    "evidence": Stage(
        "evidence.Evidence",
        ("evidence.json", "determined.csv"),
        after="sample",
        revision=4,
        conditional=("contest.csv",),
    ),
    "forecast": Stage(
        "forecasting.Forecast",
        ("forecast.json", "forecast.csv", "states.csv", "metrics.csv"),
        after="sample",
        keys=(
            "forecast",
            "scenarios",
            "outcomes",
            "target",
            "targets",
            "assumed_disease",
        ),
        revision=3,
        conditional=(
            "rt.csv",
            "growth.csv",
            "scenarios.csv",
            "outcomes.csv",
            "averted.csv",
            "targets.csv",
            "surveys.csv",
        ),
    ),
    "analysis": Stage(
        "mathematics.Analysis",
        ("analysis.json", "equilibria.csv"),
        after="fit",
        keys=("bifurcation",),
        conditional=("bifurcation.csv",),
    ),
    "control": Stage(
        "projection.control.Control",
        ("control.json", "control.csv", "strategies.csv"),
        after="sample",
        keys=("control", "assumed_disease"),
        repeats=("forecast",),
    ),
    "orders": Stage(
        "evidence.OrderTable",
        ("orders.json", "orders.csv"),
        after="fit",
        keys=("order_table",),
        target="order_tables",
        title="Error against order",
    ),
    "profiles": Stage(
        "evidence.Profiles",
        ("profiles.json", "profiles.csv"),
        after="evidence",
        target="profile_likelihoods",
        title="Profile likelihoods",
    ),
    "bootstrap": Stage(
        "evidence.Bootstrap",
        ("bootstrap.json", "bootstrap.csv"),
        after="evidence",
        keys=("bootstrap",),
        target="bootstraps",
        title="The order's bootstrap",
    ),
    "sensitivity": Stage(
        "evidence.Sensitivity",
        ("sensitivity.json", "elasticities.csv", "prcc.csv"),
        after="sample",
        keys=("sensitivity",),
        target="sensitivities",
        title="Sensitivity",
    ),
    "backtest": Stage(
        "forecasting.Backtest",
        ("backtest.json", "backtest.csv", "backtest_scores.csv"),
        keys=(*_PROBLEM, "sampling", "forecast", "backtest"),
        revision=3,
        repeats=("forecast",),
        target="backtests",
        title="Backtests",
    ),
}
#: The list of a study's figures, beside its stages' JSON files.
FIGURES = "figures.json"
#: What its paper.zip was made from.
MANUSCRIPT = "paper.json"
#: Those without which a study is not done.
DEFAULT_STAGES = ["fit", "sample", "evidence", "forecast"]


def default_stages(settings: "StudySettings") -> list[str]:
    """Those that the default run makes for a study."""
    return [*DEFAULT_STAGES, "analysis", *(["control"] if settings.control else [])]


def with_later(names: Iterable[str]) -> list[str]:
    """These stages and all that follow from them, in order."""
    found = set(names)
    for name, stage in STAGES.items():
        found |= {name} if stage.after in found else set()
    return [name for name in STAGES if name in found]


def revision_of(name: str) -> int:
    """The sum of a stage's revision and of those of all that it rests on."""
    stage = STAGES[name]
    return stage.revision + sum(map(revision_of, filter(None, [stage.after, *stage.repeats])))
