"""How Snakemake was started, as the settings of its `workflow` object tell it."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

_DEFAULT_RATE = 100  # Snakemake's, in jobs a second


class Engine:
    """tests/workflow/ runs each of these against the real Snakemake."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    @property
    def is_main(self) -> bool:
        """False in a cluster's job, which reads the Snakefile again."""
        return bool(self._workflow.is_main_process)

    @property
    def dry_run(self) -> bool:
        """Whether it only says what it would do."""
        return bool(self._workflow.output_settings.dryrun)

    @property
    def deletes_outputs(self) -> bool:
        """Whether --delete-all-output was given, which none of its settings says."""
        return any(word.startswith("--delete-a") for word in sys.argv)

    @property
    def verbose(self) -> bool:
        """Whether the user asked to see every step."""
        asked = self._workflow.output_settings
        return bool(asked.dryrun or asked.verbose or asked.printshellcmds)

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
    def snakefile(self) -> Path:
        """The one that the user ran."""
        return Path(self._workflow.main_snakefile)

    @property
    def given_config_files(self) -> list[Path]:
        """Those of --configfile."""
        return list(self._workflow.config_settings.configfiles)

    @property
    def own_config_files(self) -> list[Path]:
        """Those of any `configfile:` above calib's rules."""
        return list(map(Path, self._workflow.configfiles[len(self.given_config_files) :]))

    @property
    def config_flags(self) -> dict[str, Any]:
        """The values of --config."""
        return dict(self._workflow.config_settings.config or {})

    @property
    def replaces_config(self) -> bool:
        """Whether --replace-workflow-config was given."""
        return bool(self._workflow.config_settings.replace_workflow_config)

    def forces(self, rule: str, outputs: Collection[Path]) -> bool:
        """Whether the user asked to have a job done again. A cluster's job cannot know."""
        asked = self._workflow.dag_settings
        named = {*map(Path, asked.forcerun), *map(Path, self.targets if asked.forcetargets else ())}
        return asked.forceall or not self.is_main or not named.isdisjoint([Path(rule), *outputs])

    def lift_rate_limit(self) -> None:
        """To limit the rate of jobs, Snakemake starts a timer that never ends whenever a job does,
        and each has it look at every waiting job. With 100 studies, that takes half a core, and
        no flag turns it off."""
        limit = self._workflow.scheduling_settings.max_jobs_per_timespan
        if self._workflow.local_exec and limit and limit.max_jobs / limit.timespan >= _DEFAULT_RATE:
            self._workflow.scheduler.job_rate_limiter = None
