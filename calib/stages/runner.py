"""Bring one stage of one study up to date, and keep the record of how it went."""

from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from calib import __version__
from calib.config.studies import Study
from calib.errors import CalibError, InputError
from calib.files.atomic import remove
from calib.files.hashes import digest, file_hash
from calib.findings.fit import first_word
from calib.findings.stages import findings_of
from calib.fitting.records import Fit
from calib.problem.record import Provenance, Result
from calib.problem.specification import specification_of
from calib.results.catalogue import STAGES
from calib.results.fingerprints import input_files
from calib.results.formats import write_json
from calib.results.freshness import State
from calib.results.state import failure_file, stamp_of, standings
from calib.results.store import save
from calib.results.stored import stored_results
from calib.results.superseded import bring_back
from calib.stages import steps

_LIBRARIES = ("numpy", "scipy", "numba", "lmfit", "emcee")


class Listener(NamedTuple):
    """Where a stage's messages go."""

    status: Callable[[str], None]  #: what is going on; the next one replaces it
    say: Callable[[str], None]  #: a finding or a warning, which the report shows too
    alert: Callable[[str], None]  #: what the user should know at once
    fitted: Callable[[str], None] = lambda text: None  #: a new fit's error, in a few words


def _provenance(study: Study, result: Result) -> Provenance:
    findings = findings_of(result)
    return Provenance(
        synthetic=any(dataset.synthetic for dataset in study.datasets.values()),
        seed=study.seed,
        inputs={name: file_hash(path) for name, path in input_files(study).items()},
        versions={"calib": __version__} | {name: version(name) for name in _LIBRARIES},
        sentences=findings.sentences,
        warnings=findings.warnings,
    )


def _make(study: Study, name: str, threads: int, listener: Listener) -> Result:
    stage = STAGES[name]
    stamp = stamp_of(study, name, standings(study.folder, study))
    checkpoint = study.folder / "checkpoint.npz"
    key = digest(stamp.fingerprint, stamp.revision, stamp.made_from)
    job = steps.Job(study, threads, checkpoint, key, listener.status, listener.alert)
    try:
        source = (
            stored_results(study).results[stage.after] if stage.after else specification_of(study)
        )
        listener.status(name)
        # More BLAS threads would only fight over the cores, and would change the rounding.
        with threadpool_limits(1):
            result: Result = getattr(steps, name)(source, job)
        result = result.changed(provenance=_provenance(study, result))
        save(result, study, name, stamp)
    except Exception as error:
        reason = str(error) if isinstance(error, CalibError) else f"an unexpected {error!r}"
        with suppress(CalibError):  # a full disk has no room for this either
            write_json(
                failure_file(study, name), {"fingerprint": stamp.fingerprint, "error": reason}
            )
        raise
    remove(failure_file(study, name))
    if name == "sample":  # no other stage writes one
        remove(checkpoint)
    return result


def run_stage(
    study: Study, name: str, listener: Listener, threads: int = 1, force: bool = False
) -> None:
    """Make a stage unless it is current, and first any earlier ones that are not."""
    if name == "control" and study.settings.control is None:
        remedy = "Add one; docs/analysis.md has an example."
        raise InputError(study.place, "it has no `control`", remedy)
    after = STAGES[name].after
    if after and standings(study.folder, study)[after].state != State.CURRENT:
        run_stage(study, after, listener, threads)
    current = standings(study.folder, study)[name].state == State.CURRENT
    if force or not (current or bring_back(study, name)):
        result = _make(study, name, threads, listener)
        if isinstance(result, Fit):
            listener.fitted(first_word(result))
    else:
        listener.say(f"The stage {name} is up to date.")
        result = stored_results(study, arrays=False).results[name]
    findings = findings_of(result)
    for sentence in findings.sentences:
        listener.say(sentence)
    for warning in findings.warnings:
        listener.say(f"warning: {warning}")
