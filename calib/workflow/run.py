"""What the rules in workflow/ call: their files, their settings and their jobs."""

import atexit
import gc
import logging
import os
import shutil
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NoReturn

from calib.config.studies import Study
from calib.errors import CalibError, InputError
from calib.models.paths import model_path
from calib.published.stamps import PAPERS
from calib.results.catalogue import FIGURES, MANUSCRIPT, STAGES
from calib.results.freshness import listed_files
from calib.results.products import keep_edits, keep_unlisted, remove_unchanged
from calib.results.superseded import without_study
from calib.workflow.conditional import any_of, conditional_files
from calib.workflow.engine import Engine
from calib.workflow.jobs import JobError, Jobs
from calib.workflow.logger import CONSOLE
from calib.workflow.plan import Plan, Task, index_file, is_large
from calib.workflow.server import start_server
from calib.workflow.settings import configured_project
from calib.workflow.stamps import is_from_the_future, stamp_file, write_stamps
from calib.workflow.terminal import conclusion, show

Wildcards = Any  # Snakemake's; a study's rules have `study`
#: With fewer free bytes, Snakemake's own records would soon fail.
LEAST_SPACE = 2**20


def _inputs(files: Iterable[Path]) -> list[str]:
    """Without those that Snakemake would fail on: one dated in the future, or one with braces,
    which it takes for a wildcard. The job's stamp follows their content anyway."""
    names = (str(file) for file in dict.fromkeys(files) if not is_from_the_future(file))
    return [name for name in names if "{" not in name and "}" not in name]


def _outputs(name: str, study: str) -> list[str]:
    return [f"results/{study}/{file}" for file in STAGES[name].outputs]


def _stop(error: CalibError) -> NoReturn:
    CONSOLE.write(f"error: {error}")
    sys.exit(2)


def _unclaimed(folder: Path) -> InputError:
    remedy = "Rename the folder after its study, or remove it."
    return InputError(str(folder), "these results belong to no study of the config", remedy)


def check_writable(jobs_are_due: bool) -> None:
    """Snakemake would answer a read-only folder or a full disk with a traceback."""
    for name in (".snakemake", "results") if jobs_are_due else (".snakemake",):
        folder = Path(name if Path(name).is_dir() else "").absolute()
        if not os.access(folder, os.W_OK):
            remedy = "Make it writable, or copy the project to a folder of your own."
            raise InputError(str(folder), "this folder is read-only", remedy)
        if (space := shutil.disk_usage(folder)).free < LEAST_SPACE < space.total:
            raise InputError(str(folder), "the disk is full", "Free some space, and run again.")


class WorkflowRun:
    """One Snakemake process. Bad input ends it here, before anything is touched."""

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        gc.set_threshold(50_000)  # as in cli.py
        atexit.register(gc.freeze)
        logging.raiseExceptions = False  # or a full disk gives a traceback for each line of the log
        self._engine = engine = Engine(workflow)
        self._jobs = Jobs(partial(show, engine.verbose), forking=engine.is_main)
        self._ran = False
        try:
            with warnings.catch_warnings(record=True) as caught:
                self.project = configured_project(engine, config)
                self.plan = Plan(self.project)
                self._unclaimed = without_study(self.project)
                if engine.is_main:
                    self._prepare()
        except CalibError as error:
            _stop(error)
        for text in [*(each.message for each in caught), *map(_unclaimed, self._unclaimed)]:
            if engine.is_main:
                CONSOLE.write(f"warning: {text}", once_for=str(text))

    def _prepare(self) -> None:
        dry_run = self._engine.dry_run
        if not dry_run and not self.plan.reported:
            start_server()  # while the input is checked
        jobs = self.plan.jobs
        check_writable(not dry_run and not jobs["report", ""])
        write_stamps(jobs)
        if dry_run:
            return
        indexes = {index_file(*job): current for job, current in jobs.items()}
        # --delete-all-output would remove an edited file too.
        for index in (index for index, current in indexes.items() if not current):
            keep_edits(index)
        # Snakemake skips `onsuccess` when nothing is to be done, and has lines after it.
        atexit.register(self._finish, {index: listed_files(index) for index in indexes})

    def keep_own_files(self, rules: Any) -> None:
        """--delete-all-output would also remove a user's file that only has a result's name."""
        if self._engine.deletes_outputs and not self._engine.dry_run:
            jobs = self.plan.jobs
            names = (f.format(study=s) for name, s in jobs for f in getattr(rules, name).output)
            asked = (name for name in self._engine.targets if name.startswith("results/"))
            keep_unlisted(map(Path, [*names, *asked]), [index_file(*job) for job in jobs])

    # The rules' wildcards and inputs

    def _study(self, wildcards: Wildcards) -> Study:
        return self.project.studies[wildcards.study]

    @cached_property
    def _conditional(self) -> dict[str, tuple[str, ...]]:
        studies = self.project.config.studies.values()
        return conditional_files({sweep for study in studies for sweep in study.sweeps})

    @cached_property
    def any_study(self) -> str:
        """The constraint on `{study}`."""
        return any_of(self.project.studies)

    @property
    def any_conditional_file(self) -> str:
        """The constraint on `{file}`."""
        return any_of(self._conditional)

    @property
    def any_unclaimed_folder(self) -> str:
        """The constraint on a `{folder}` whose study has left the config."""
        return any_of(folder.name for folder in self._unclaimed)

    @property
    def any_unclaimed_file(self) -> str:
        """The constraint on a `{file}` that calib wrote in one."""
        indexes = [FIGURES, MANUSCRIPT, *(stage.outputs[0] for stage in STAGES.values())]
        paths = [folder / index for folder in self._unclaimed for index in indexes]
        return any_of({file.name for path in paths for file in (path, *listed_files(path))})

    def refuse_unclaimed(self, wildcards: Wildcards) -> NoReturn:
        """No rule may take such a file for current."""
        _stop(_unclaimed(Path("results", wildcards.folder)))

    def stamp(self, name: str) -> Callable[[Wildcards], str]:
        """The file that is new whenever a job's result is not current."""
        return lambda wildcards: stamp_file(name, wildcards.get("study", "")).as_posix()

    def data_files(self, wildcards: Wildcards) -> list[str]:
        """A study's series, and the tables that fill its model's inputs."""
        return _inputs(Path(each.file) for each in self._study(wildcards).datasets.values())

    def model_file(self, wildcards: Wildcards) -> list[str]:
        """A study's model."""
        return _inputs([model_path(self._study(wildcards).settings.model)])

    def results_to_draw(self, wildcards: Wildcards) -> list[str]:
        """The results of every stage that a study's figures show."""
        stages = self.plan.stages_to_draw(self._study(wildcards), self._engine.targets)
        return [file for stage in stages for file in _outputs(stage, wildcards.study)]

    def sources_of_file(self, wildcards: Wildcards) -> list[str]:
        """What a conditional file is written with."""
        jobs = self._conditional[wildcards.file]
        return [index_file(name, wildcards.study).as_posix() for name in jobs]

    def order_table(self, wildcards: Wildcards) -> list[str]:
        """The refits at fixed orders, for a study that they belong to."""
        return _outputs("orders", wildcards.study) * self._study(wildcards).settings.varies_order

    def paper_files(self, wildcards: Wildcards) -> list[str]:
        """The papers and their models."""
        models = map(model_path, self.plan.checked[1].models)
        return _inputs([*sorted(PAPERS.glob("*.y*ml")), *models])

    def cited_results(self, wildcards: Wildcards) -> list[str]:
        """The refits that stand beside the papers' tables."""
        return [file for job in self.plan.cited_stages() for file in _outputs(*job)]

    def figures_to_report(self, wildcards: Wildcards) -> list[str]:
        """The list of each study's figures."""
        studies = self.plan.studies_to_report(self._engine.targets)
        return [index_file("figures", name).as_posix() for name in studies]

    # Their threads and priorities

    def threads(self, stage: str, most: int | None = None) -> Callable[[Wildcards], int]:
        """Up to `most`, or else one for each of the sampler's ensembles."""

        def count(wildcards: Wildcards) -> int:
            study = self._study(wildcards)
            wanted = most or study.settings.sampling.ensembles
            return self.plan.threads(stage, study, wanted, self._engine.shared_cores)

        return count

    def all_cores(self, wildcards: Wildcards) -> int:
        """Those that the jobs share. On a cluster they share none."""
        return self._engine.shared_cores or 1

    def priority(self, usual: int) -> Callable[[Wildcards], int]:
        """A large study goes first. Else smaller jobs would keep taking the cores that it needs."""
        return lambda wildcards: usual + 100 * is_large(self._study(wildcards))

    # Their jobs

    def run(self, name: str, log: Sequence[str], study: str = "", threads: int = 1) -> None:
        """Do a job, or keep its result if that is current and the user did not force it."""
        index, self._ran = index_file(name, study), True
        force = self._engine.forces(name, [index, *listed_files(index)])
        self._jobs.run(Task(self.project, name, study, threads, force), Path(log[0]))

    def confirm(self, study: str, file: str, log: Sequence[str]) -> None:
        """See that a conditional file is there, or say why it is not."""
        self._jobs.run(Task(self.project, "conditional_file", study, file=file), Path(log[0]))

    def on_start(self) -> None:
        """Let Ctrl-C stop the jobs."""
        self._ran = True
        self._jobs.stop_on_ctrl_c()
        self._engine.lift_rate_limit()

    def on_error(self) -> None:
        """The report's own job never starts after a failure, but the other studies deserve it."""
        for name in () if self._jobs.interrupted else ("published", "report"):
            with suppress(JobError):
                self.run(name, [f"results/logs/{name}.log"])

    def _finish(self, listed: dict[Path, dict[Path, str]]) -> None:
        CONSOLE.close()
        if self._ran or CONSOLE.idle:
            for line in conclusion(self.project, self._engine.targets):
                CONSOLE.write(line)
            return
        # --delete-all-output knows only the declared outputs. The conditional ones go with them.
        for files in (files for index, files in listed.items() if not index.exists()):
            with suppress(CalibError):
                remove_unchanged(files)
