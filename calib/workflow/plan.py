"""What a run has to do, by the rule in results/freshness.py. Nothing here writes a file."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from calib.config.studies import Project, Study
from calib.errors import InputError
from calib.models.roles import is_order_key
from calib.published import stamps as published
from calib.report.stamps import SUMMARY, figures_stamp, manuscript_stamp, report_stamp
from calib.results.catalogue import FIGURES, MANUSCRIPT, STAGES, default_stages
from calib.results.formats import read_json
from calib.results.freshness import Standing, State, is_current
from calib.results.state import failures_of, standings

#: A job's name and its study, which is "" for the project's own jobs.
JobKey = tuple[str, str]
#: A study with more free quantities may outlast all the others together.
MANY_QUANTITIES = 12
_STUDY_JOBS = {"figures": FIGURES, "manuscript": MANUSCRIPT}
_PROJECT_JOBS = {
    "published_figures": published.PUBLISHED_FIGURES,
    "published": published.PUBLISHED,
    "report": SUMMARY,
    "fits": SUMMARY,
}


class Task(NamedTuple):
    """One job. It carries the project along, so that every job sees the run's own config."""

    project: Project
    name: str  #: its rule's
    study: str = ""
    threads: int = 1
    force: bool = False  #: whether to make again a result that is current
    file: str = ""  #: of `conditional_file`


def is_large(study: Study) -> bool:
    """Whether it should start first, and with all its threads."""
    return len(study.settings.free) > MANY_QUANTITIES


def index_file(name: str, study: str = "") -> Path:
    """The JSON file that says what a job's outputs were made from."""
    if not study:
        return _PROJECT_JOBS[name]
    return Path("results", study, _STUDY_JOBS.get(name) or STAGES[name].outputs[0])


@dataclass(frozen=True)
class Plan:
    """How a project stood when the run began. A cluster's job pays only for what it asks."""

    project: Project

    @cached_property
    def found(self) -> dict[str, dict[str, Standing]]:
        """How each stage of each study stands."""
        try:
            return {name: standings(s.folder, s) for name, s in self.project.studies.items()}
        except InputError:
            self._check()  # which says where the config is wrong
            raise

    @cached_property
    def reported(self) -> bool:
        """Whether the report is of the results and settings as they stand."""
        summary = self.project.folder / SUMMARY
        return is_current(summary, report_stamp(self.project, self.found))

    def _check(self) -> tuple[list[str], published.References]:
        from calib.published.papers import load_papers, references_of
        from calib.stages.check import runnable

        return runnable(self.project), references_of(load_papers(self.project.folder))

    @cached_property
    def checked(self) -> tuple[list[str], published.References]:
        """The studies that have data, and what the papers name. Bad input is refused."""
        if not (self.reported and published.published_is_current(self.project)):
            return self._check()
        # Nothing has changed since everything was last checked.
        rows = read_json(self.project.folder / SUMMARY)["studies"]
        runnable = [row["study"] for row in rows if row["status"] != "waiting for data"]
        return runnable, published.stored_references(self.project.folder / published.PUBLISHED)

    @cached_property
    def jobs(self) -> dict[JobKey, bool]:
        """Every job, and whether its result is current."""
        project = self.project
        jobs: dict[JobKey, bool] = {}
        for name, study in project.studies.items():
            found = self.found[name]
            jobs |= {(stage, name): each.state == State.CURRENT for stage, each in found.items()}
            done = all(jobs[stage, name] for stage in default_stages(study.settings))
            stamp = figures_stamp(study, found)
            jobs["figures", name] = done and is_current(study.folder / FIGURES, stamp)
            stamp = manuscript_stamp(study, found)
            jobs["manuscript", name] = done and is_current(study.folder / MANUSCRIPT, stamp)
        jobs["published_figures", ""] = published.figures_are_current(project)
        cited = all(jobs[job] for job in self.cited_stages())
        jobs["published", ""] = cited and published.published_is_current(project)
        drawn = all(jobs["figures", name] for name in self.studies())
        jobs["report", ""] = drawn and self.reported
        return jobs

    def studies(self, optional: bool = False) -> list[str]:
        """The runnable studies of the default run, or the others."""
        return [n for n in self.checked[0] if self.project.studies[n].settings.optional == optional]

    def studies_for(self, stage: str) -> list[str]:
        """The studies that a costly stage's target runs it for."""
        return [name for name in self.studies() if self._takes(self.project.studies[name], stage)]

    @staticmethod
    def _takes(study: Study, stage: str) -> bool:
        wanted = stage != "bootstrap" or any(map(is_order_key, study.settings.free))
        wanted &= stage != "orders" or study.settings.varies_order
        return wanted and not study.settings.optional

    def stages_to_draw(self, study: Study, targets: Collection[str]) -> list[str]:
        """Those of the default run, and the costly ones that are asked for or are there."""
        found = standings(study.folder, study)
        targets = [*targets, *[STAGES["orders"].target or ""] * ("manuscripts" in targets)]
        costly = [
            name
            for name, stage in STAGES.items()
            if stage.target
            and (
                (stage.target in targets and self._takes(study, name))
                or found[name].state == State.CURRENT
            )
        ]
        return [*default_stages(study.settings), *costly]

    def studies_to_report(self, targets: Collection[str]) -> list[str]:
        """Likewise: those of the default run, and the optional ones that are asked for or done."""
        others = self.studies(optional=True)
        if "optional" not in targets:
            others = [name for name in others if self._is_done(self.project.studies[name])]
        return [*self.studies(), *others]

    def _is_done(self, study: Study) -> bool:
        return all(self.jobs[stage, study.name] for stage in default_stages(study.settings))

    def cited_stages(self) -> list[JobKey]:
        """The fits and posteriors that the papers' tables need, but for those known to fail."""
        runnable, references = self.checked
        found = []
        for name in sorted(set(references.studies).intersection(runnable)):
            failed = failures_of(self.project.studies[name])
            for stage in ("fit", "sample"):
                if stage in failed:
                    break
                found.append((stage, name))
        return found

    def threads(self, stage: str, study: Study, most: int, cores: int | None) -> int:
        """Whole jobs share cores better than threads do, so studies go first. A cluster's job,
        whose `cores` are None, has its own."""
        if cores is None or (is_large(study) and stage in ("fit", "sample")):
            return most
        waiting = sum(not self.jobs[stage, name] for name in self.studies())
        return max(1 + is_large(study), min(most, cores // max(waiting, 1)))
