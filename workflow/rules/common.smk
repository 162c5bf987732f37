import atexit
import re
import sys
from contextlib import suppress

from calib.config.studies import load_project
from calib.errors import CalibError
from calib.stages.catalogue import STAGES
from calib.workflow.jobs import JobError, Jobs
from calib.workflow.plan import TRIGGER, Plan, plan_run
from calib.workflow.terminal import Terminal

MAIN = workflow.is_main_process
try:
    PROJECT = load_project()
    # A cluster job reads this file again, and has no need to look at every study.
    PLAN = plan_run(PROJECT) if MAIN else Plan(PROJECT, list(PROJECT.studies))
except CalibError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)

STUDIES, OPTIONAL = PLAN.studies(), PLAN.studies(optional=True)
ASKED = workflow.output_settings
TERMINAL = Terminal(verbose=ASKED.dryrun or ASKED.verbose or ASKED.printshellcmds)
JOBS = Jobs(TERMINAL.show, forking=MAIN)
TERMINAL.quieten(logger)
if MAIN and not ASKED.dryrun:
    # Snakemake has lines of its own after `onsuccess`, and skips it when nothing is to be done.
    # It knows the targets only once this file has been read without an error.
    atexit.register(lambda: TERMINAL.finish(PROJECT, getattr(workflow.dag_settings, "targets", ())))


wildcard_constraints:
    study="|".join(map(re.escape, PROJECT.studies)) or "(?!)",


def outputs(stage):
    """A stage's files."""
    return [f"results/{{study}}/{file}" for file in STAGES[stage].outputs]


def inputs(job, *patterns):
    """A job's inputs. File times count only where the plan says that the job is stale."""

    def files(wildcards):
        study = wildcards.get("study", "")
        names = [str(TRIGGER), *(pattern.format(study=study) for pattern in patterns)]
        return names if (job, study) in PLAN.stale else [ancient(name) for name in names]

    return files
