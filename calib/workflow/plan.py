"""What a run has to do, by the rule in results/freshness.py and by nothing else."""

import os
import time
from dataclasses import dataclass, field
from pathlib import Path

from calib.config.studies import Project, Study
from calib.errors import InputError
from calib.models.roles import is_order_key
from calib.published import stamps as published
from calib.report.stamps import FIGURES, SUMMARY, figures_stamp, report_stamp
from calib.results.formats import read_json
from calib.results.freshness import State, is_current
from calib.stages.catalogue import DEFAULT_STAGES, STAGES
from calib.stages.state import failures_of, standings

#: A folder that is newer than every result. It is an input of every job, and counts only for stale
#: ones. Snakemake keeps no checksum of a folder, so it always takes the time at its word.
TRIGGER = Path(".snakemake/calib")


@dataclass(frozen=True)
class Plan:
    """Jobs are named by their rule and their study, which is "" for the project's own."""

    project: Project
    runnable: list[str]  #: the studies that have data
    cited: tuple[str, ...] = ()  #: the studies that papers' tables name
    stale: set[tuple[str, str]] = field(default_factory=set)

    def studies(self, optional: bool = False) -> list[str]:
        """The runnable studies of the default run, or the others."""
        return [n for n in self.runnable if self.project.studies[n].settings.optional == optional]

    def studies_for(self, stage: str) -> list[str]:
        """The studies that a stage's target runs it for."""
        if stage != "bootstrap":
            return self.studies()
        return [
            n
            for n in self.studies()
            if any(map(is_order_key, self.project.studies[n].settings.free))
        ]

    def cited_stages(self) -> list[tuple[str, str]]:
        """The fits and posteriors that the papers' tables need, but for those known to fail."""
        found = []
        for name in sorted(set(self.cited).intersection(self.runnable)):
            failed = failures_of(self.project.studies[name])
            for stage in ("fit", "sample"):
                if stage in failed:
                    break
                found.append((stage, name))
        return found

    def threads(self, stage: str, study: Study, cores: int | None) -> int:
        """Whole jobs share cores better than threads do, so studies go first. A cluster job, whose
        `cores` are None, has its cores to itself."""
        most = study.settings.sampling.ensembles if stage == "sample" else STAGES[stage].threads
        waiting = sum((stage, name) in self.stale for name in self.studies())
        return most if cores is None else max(1, min(most, cores // max(waiting, 1)))


def _checked(project: Project) -> tuple[list[str], tuple[str, ...]]:
    """Refuse bad input before any job; the runnable studies and the cited ones."""
    from calib.published.papers import load_papers, references_of
    from calib.stages.check import runnable

    return runnable(project), references_of(load_papers(project.folder)).studies


def _set_trigger(project: Project) -> None:
    trigger = project.folder / TRIGGER
    trigger.mkdir(parents=True, exist_ok=True)
    trigger.touch()
    # Copying can give files any time, and one from the future would hide the trigger.
    limit = trigger.stat().st_mtime - 2
    for folder, _, files in os.walk(project.folder / "results"):
        for path in (Path(folder, name) for name in files):
            if not path.is_symlink() and path.stat().st_mtime > limit:
                os.utime(path, (time.time(), limit))


def plan_run(project: Project) -> Plan:
    """Find what is stale, missing or damaged."""
    try:
        found = {name: standings(study.folder, study) for name, study in project.studies.items()}
    except InputError:
        _checked(project)  # which says where the config is wrong
        raise
    stale = set()
    for name, study in project.studies.items():
        stale |= {
            (stage, name) for stage, each in found[name].items() if each.state != State.CURRENT
        }
        undone = any((stage, name) in stale for stage in DEFAULT_STAGES)
        if undone or not is_current(study.folder / FIGURES, figures_stamp(study, found[name])):
            stale.add(("figures", name))
    summary = project.folder / SUMMARY
    reported = is_current(summary, report_stamp(project, found))
    if reported and published.published_is_current(project):
        # Nothing has changed since everything was last checked.
        rows = read_json(summary)["studies"]
        runnable = [row["study"] for row in rows if row["status"] != "waiting for data"]
        cited = published.stored_references(project.folder / published.PUBLISHED).studies
    else:
        runnable, cited = _checked(project)
    plan = Plan(project, runnable, cited, stale)
    if not published.figures_are_current(project):
        stale.add(("published_figures", ""))
    needs = [("published_figures", ""), *plan.cited_stages()]
    if stale.intersection(needs) or not published.published_is_current(project):
        stale.add(("published", ""))
    if not reported or stale.intersection(
        [("published", ""), *(("figures", n) for n in plan.studies())]
    ):
        stale.add(("report", ""))
    _set_trigger(project)
    return plan
