"""All that calib uses of Snakemake beyond its documented language.

tests/workflow/ runs each use against the real engine, and pyproject.toml bounds its version.
"""

import logging
import sys
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

_DEFAULT_RATE = 100  # Snakemake's, in jobs a second


class Engine:
    """One Snakemake process, as its `workflow` object shows it."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.forced: set[str] = set()  #: the outputs that the user asked to have made again
        self.idle = False  #: whether it was asked to run, and found nothing to do

    @property
    def is_main(self) -> bool:
        """False in a cluster's job, which reads the Snakefile again."""
        return bool(self._workflow.is_main_process)

    @property
    def dry_run(self) -> bool:
        """Whether it only says what it would do."""
        return bool(self._workflow.output_settings.dryrun)

    @property
    def verbose(self) -> bool:
        """Whether the user asked to see every step."""
        asked = self._workflow.output_settings
        return bool(asked.dryrun or asked.verbose or asked.printshellcmds)

    @property
    def executes(self) -> bool:
        """False for --report, --delete-all-output and the like. Known once the rules are read."""
        return self._workflow.execution_settings is not None

    def is_of_a_run(self, record: logging.LogRecord) -> bool:
        """Whether a message belongs to the running of jobs, or to the call that starts it."""
        return self.executes or record.funcName == "execute_workflow"

    @property
    def targets(self) -> Collection[str]:
        """Those on the command line. Known once the rules are read."""
        return getattr(self._workflow.dag_settings, "targets", ())

    @property
    def shared_cores(self) -> int | None:
        """The cores that the jobs share, or None where each job gets its own."""
        local = self.is_main and self._workflow.local_exec
        return (self._workflow.resource_settings.cores or 1) if local else None

    @property
    def config_files(self) -> list[Path]:
        """Those of any `configfile:` above calib's rules, and then those of --configfile."""
        given = list(self._workflow.config_settings.configfiles)
        return [*map(Path, self._workflow.configfiles[len(given) :]), *given]

    @property
    def config_flags(self) -> dict[str, Any]:
        """The values of --config."""
        return dict(self._workflow.config_settings.config or {})

    @property
    def replaces_config(self) -> bool:
        """Whether --replace-workflow-config was given."""
        return bool(self._workflow.config_settings.replace_workflow_config)

    def also_run(self, is_due: Callable[[Sequence[str]], bool]) -> None:
        """Add the jobs, known by their outputs, that Snakemake finds up to date and `is_due` not.

        It goes by file times and by its records in .snakemake/. A copy can lose both, and neither
        shows a damaged file. Its language has no way to say that an output is out of date.
        """
        workflow, build = self._workflow, self._workflow._build_dag

        def build_and_check() -> None:
            build()
            dag = workflow.dag
            self.forced = {
                str(file)
                for job in dag.jobs
                if job.rule in dag.forcerules or not dag.forcefiles.isdisjoint(job.output)
                for file in job.output
            }
            unseen = [job for job in dag.jobs if not dag.needrun(job) and is_due(job.output)]
            if unseen:
                dag.forcefiles.update(job.output[0] for job in unseen)
                workflow.async_run(dag.update_needrun())
            self.idle = self.executes and not len(dag)

        workflow._build_dag = build_and_check

    def lift_rate_limit(self) -> None:
        """To limit the rate of jobs, Snakemake starts a timer that never ends whenever a job does,
        and each has it look at every waiting job. With 100 studies, that takes half a core."""
        limit = self._workflow.scheduling_settings.max_jobs_per_timespan
        if self._workflow.local_exec and limit and limit.max_jobs / limit.timespan >= _DEFAULT_RATE:
            self._workflow.scheduler.job_rate_limiter = None


def filter_terminal(keep: Callable[[logging.LogRecord], bool]) -> None:
    """Filter what Snakemake writes to the terminal, and not what it writes to its log file."""
    for handler in logging.getLogger("snakemake.logging").handlers:
        if isinstance(handler, logging.StreamHandler) and not hasattr(handler, "baseFilename"):
            handler.addFilter(keep)


def reports_failure(record: logging.LogRecord, kind: type[Exception]) -> bool:
    """Whether a message only gives the traceback of a `kind` of error, or says what became of the
    failed job's outputs."""
    error = sys.exception()
    traceback = error is not None and isinstance(error.__context__, kind)
    return traceback or record.funcName in ("postprocess", "restore_output")
