import atexit
import re
import shlex
import sys
from pathlib import Path

from calib.config.studies import load_project
from calib.errors import CalibError
from calib.stages.catalogue import COMPUTING, STAGES, code_hash, digest, fingerprint, input_files
from calib.stages.check import runnable

try:
    PROJECT = load_project()
    # A cluster job reads this file again, and has no need to check every study.
    RUNNABLE = runnable(PROJECT) if workflow.is_main_process else list(PROJECT.studies)
except CalibError as error:
    print(f"error: {error}", file=sys.stderr)
    sys.exit(2)

WAITING = [name for name in PROJECT.studies if name not in RUNNABLE]
OPTIONAL = [name for name in RUNNABLE if PROJECT.studies[name].settings.optional]
STUDIES = [name for name in RUNNABLE if name not in OPTIONAL]
CALIB = f"{shlex.quote(sys.executable)} -m calib"
RUN_STAGE = "{CALIB} stage {rule} {wildcards.study:q} --threads {threads} 2>&1 | tee {log:q}"


wildcard_constraints:
    study="|".join(map(re.escape, PROJECT.studies)) or "(?!)",


def outputs(stage):
    """A stage's files."""
    return [f"results/{{study}}/{file}" for file in STAGES[stage].outputs]


def sources(wildcards):
    """A study's model and data files, but for a built-in model, which `settings` covers."""
    files = input_files(PROJECT.studies[wildcards.study]).values()
    return [str(file) for file in files if not file.is_absolute()]


def settings(stage):
    """What reruns a stage: Snakemake sees neither the config nor imported code by itself."""
    return lambda wildcards: digest(
        fingerprint(PROJECT.studies[wildcards.study], stage), code_hash(*COMPUTING)
    )


def threads_for(most):
    """Up to `most` threads a job. Whole jobs share cores better than threads, so studies go first."""
    if not workflow.is_main_process:  # a cluster job sees only its own cores, and may use them all
        return most
    return max(1, min(most, (workflow.resource_settings.cores or most) // max(len(STUDIES), 1)))
