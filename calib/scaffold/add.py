"""Add a dataset and its study to a project: everything is checked before anything is written."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from calib.config.schema import StudySettings, input_key
from calib.config.studies import CONFIG, Project, build_project, check_name, read_config
from calib.datasets.limits import MAX_BYTES
from calib.datasets.series import Series
from calib.errors import InputError
from calib.files.atomic import replacing
from calib.files.text import read_bytes
from calib.files.yaml import MAX_YAML_BYTES, validate
from calib.models.load import load_model
from calib.models.paths import builtin_models
from calib.problem.build import build_problem
from calib.projection.projector import projector_of
from calib.scaffold.country import MODEL, Part, country_study
from calib.scaffold.entries import Entry, content_of
from calib.scaffold.free import assumed_population
from calib.scaffold.presets import preset_of
from calib.scaffold.saving import creating
from calib.scaffold.splice import spliced
from calib.scaffold.study import Wishes, choose_study, problem_from

#: The workflow's own folders, which people delete.
_DISPOSABLE = ("results", ".snakemake")


@dataclass(frozen=True)
class Addition:
    """What is to change in a project."""

    config: Path
    before: bytes
    after: bytes
    entries: dict[str, tuple[Entry, ...]]  #: by the config's section
    copies: dict[Path, bytes]
    assumed_population: float | None = None  #: if the user gave none and the study needs one

    def save(self) -> None:
        """Make all the changes, or none."""
        # Resolved, so that a linked config stays linked.
        with creating(self.copies), replacing(self.config.resolve()) as temporary:
            temporary.write_bytes(self.after)
            shutil.copymode(self.config, temporary)
            if self.config.read_bytes() != self.before:
                cause = "the file was changed meanwhile"
                raise InputError(str(self.config), cause, "Run the command again.")


def _content(folder: Path) -> Any:
    path = folder / CONFIG
    content = read_config(folder)
    if not os.access(path, os.W_OK) or not path.stat().st_mode & 0o222:
        raise InputError(str(path), "the file is read-only", "Make it writable.")
    return {} if content is None else content


def project_with_room(folder: Path, name: str) -> Project:
    """The project in `folder`, if `name` can be added to it."""
    check_name(name, "--name")
    project = build_project(_content(folder), folder)
    config = project.config
    for kind, names in (("dataset", config.datasets), ("study", config.studies | project.studies)):
        if taken := [each for each in names if each.casefold() == name.casefold()]:
            remedy = "Choose another --name, or remove that entry first."
            raise InputError(str(folder / CONFIG), f"a {kind} is already called {taken[0]}", remedy)
    return project


def _home_of(file: Path, folder: Path, shelf: str, name: str) -> tuple[str, dict[Path, bytes]]:
    """A file's path for the config, and its copy in `shelf` if one is needed."""
    inside = Path(os.path.relpath(file.resolve(), folder.resolve()))
    if not file.is_absolute() and ".." not in file.parts and (folder / file).is_file():
        inside = file if (folder / file).samefile(file) else inside  # data/ may be a link
    # Snakemake reads braces in a path as a wildcard.
    awkward = re.search("[{}]", str(inside)) or not str(inside).isprintable()
    if inside.parts[0] not in ("..", *_DISPOSABLE) and not awkward:
        return inside.as_posix(), {}
    content = read_bytes(file, limit=MAX_BYTES)
    stem = re.sub(r"[^\w.-]+", "_", file.stem)[:60].strip("._-") or name
    suffix = file.suffix if re.fullmatch(r"\.\w{1,10}", file.suffix) else ""
    for path in (f"{shelf}/{stem}{suffix}", f"{shelf}/{stem}_{name}{suffix}"):
        copy = folder / path
        if not os.path.lexists(copy):
            return path, {copy: content}
        if copy.is_file() and read_bytes(copy, limit=MAX_BYTES) == content:
            return path, {}
    remedy = f"Put {file} into {shelf}/ under a name of its own, and add it from there."
    raise InputError(str(copy), "a different file has this name", remedy)


def _dataset(name: str, home: str, file: Path, options: Mapping[str, Any]) -> Entry:
    keys = {"file": home, **options}
    # The name is the only sign of made-up data, and every result must carry it.
    if "synthetic" in f"{name} {file.name}".casefold():
        keys["synthetic"] = True
    return Entry(name, tuple(Entry(key, value) for key, value in keys.items()))


def _addition(
    folder: Path, datasets: Sequence[Entry], study: Entry, copies: dict[Path, bytes]
) -> Addition:
    entries = {"datasets": tuple(datasets), "studies": (study,)}
    before = after = read_bytes(folder / CONFIG, limit=MAX_YAML_BYTES)
    content = _content(folder)
    for section, own in entries.items():
        content[section] = (content.get(section) or {}) | content_of(Entry(section, own))
    build_project(content, folder)
    for section, own in entries.items():
        for entry in own:
            after = spliced(after, folder / CONFIG, {section: entry})
    if len(after) > MAX_YAML_BYTES:
        cause = f"the file would grow beyond {MAX_YAML_BYTES:,} bytes"
        raise InputError(str(folder / CONFIG), cause, "Merge similar studies with `for_each`.")
    return Addition(folder / CONFIG, before, after, entries, copies)


def plan_country(
    project: Project, name: str, data: Mapping[str, Part], inputs: Mapping[str, Part], operator: str
) -> Addition:
    """The checked changes for a study of the built-in model of hepatitis B with ages."""
    datasets, copies = [], dict[Path, bytes]()
    for part, (file, options, _) in {**data, **inputs}.items():
        project_with_room(project.folder, f"{name}_{part}")
        home, copy = _home_of(file, project.folder, "data", name)
        if any(copies.get(path, content) != content for path, content in copy.items()):
            raise InputError(str(file), "another of the files has this name", "Rename one.")
        datasets.append(_dataset(f"{name}_{part}", home, file, options))
        copies |= copy
    study, place = country_study(name, data, inputs, operator), f"the new study {name}"
    settings = validate(StudySettings, content_of(study), place)
    series = {key: part.series for key, part in data.items()}
    series |= {input_key(key): part.series for key, part in inputs.items()}
    projector_of(build_problem(settings, load_model(MODEL), series, place), settings)
    return _addition(project.folder, datasets, study, copies)


def plan_addition(
    project: Project,
    name: str,
    file: Path,
    options: Mapping[str, Any],
    series: Series,
    wishes: Wishes,
) -> Addition:
    """The checked changes for `series`, which is `file` as read with `options`."""
    folder, model = project.folder, load_model(wishes.model)
    home, copies = _home_of(file, folder, "data", name)
    if wishes.model not in builtin_models():
        path, copy = _home_of(Path(wishes.model), folder, "config/models", name)
        path = f"./{path}" if path in builtin_models() else path
        wishes, copies = replace(wishes, model=path), copies | copy
    study = choose_study(name, model, series, wishes)
    problem = problem_from(study, model, series)
    preset = None if wishes.population else preset_of(wishes.model, model, wishes.disease)
    assumed = assumed_population(problem, preset) if preset else None
    addition = _addition(folder, [_dataset(name, home, file, options)], study, copies)
    return replace(addition, assumed_population=assumed)
