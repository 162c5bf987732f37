"""How a study's stored stages stand. The workflow asks this on every start, so it stays light."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from calib.config.studies import Study
from calib.errors import InputError
from calib.files.hashes import digest, file_hash
from calib.models.paths import model_path
from calib.results.formats import read_json
from calib.results.freshness import Stamp, Standing, State, standing
from calib.stages.catalogue import STAGES, revision_of


def input_files(study: Study) -> dict[str, Path]:
    """The model file and the data files, by the names that the config gives them."""
    files = {study.settings.model: model_path(study.settings.model, study.project)}
    return files | {each.file: study.project / each.file for each in study.datasets.values()}


def fingerprint(study: Study, name: str) -> str:
    """A hash of every setting and file that a stage's numbers depend on.

    Defaults are left out, so that a later release's new keys do not make stored results stale.
    """
    stage = STAGES[name]
    settings = study.settings.model_dump(include=set(stage.keys), exclude_defaults=True)
    if stage.after:
        return digest(fingerprint(study, stage.after), settings)
    words = {"about", "unit", "caveat"}
    datasets = [d.model_dump(exclude=words, exclude_defaults=True) for d in study.datasets.values()]
    return digest(settings, datasets, study.seed, [*map(file_hash, input_files(study).values())])


def stamp_of(study: Study, name: str, before: Mapping[str, Standing]) -> Stamp:
    """What a stage's result must be made from, given how the stages `before` it stand."""
    after = STAGES[name].after
    return Stamp(
        fingerprint(study, name), revision_of(name), before[after].checksum if after else ""
    )


def standings(folder: Path, study: Study | None) -> dict[str, Standing]:
    """Each stage in `folder`, as a result of `study`; with no study, only whether it is whole.

    A stage stands no better than the one that it was made from.
    """
    found: dict[str, Standing] = {}
    for name, stage in STAGES.items():
        own = standing(folder / stage.outputs[0], stamp_of(study, name, found) if study else None)
        source = found[stage.after].state if stage.after else State.CURRENT
        absent = [folder / file for file in stage.outputs if not (folder / file).is_file()]
        if own.state.readable and absent:
            own = Standing(State.DAMAGED, fault=absent[0])
        elif own.state.readable and not source.readable:
            own = Standing(State.STALE)
        elif own.state.readable and source == State.EARLIER:
            own = own._replace(state=State.EARLIER)
        found[name] = own
    return found


def failure_file(study: Study, name: str) -> Path:
    """Where a stage leaves the reason why it failed."""
    return study.folder / f"failed_{name}.json"


def failures_of(study: Study) -> dict[str, str]:
    """Stage -> why it failed on the study as it now stands."""
    found = {}
    for name in STAGES:
        with suppress(InputError):
            content = read_json(failure_file(study, name))
            if content.get("fingerprint") == fingerprint(study, name):
                found[name] = str(content.get("error"))
    return found
