"""The project as one run sees it: config/config.yaml, changed by --configfile and --config."""

import warnings
from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Any

from calib.config.schema import Config
from calib.config.studies import CONFIG, Project, build_project, read_config
from calib.errors import InputError, suggest
from calib.files.yaml import read_yaml
from calib.workflow.engine import Engine


def merged(base: Any, changes: Any) -> Any:
    """As Snakemake merges configs, but changing neither: YAML anchors share their mappings."""
    if not (isinstance(base, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**base, **{key: merged(base.get(key), value) for key, value in changes.items()}}


def _known(layer: Any, source: str) -> dict[str, Any]:
    """Other keys may be meant for the user's own rules."""
    if not isinstance(layer, Mapping | None):
        raise InputError(source, "it holds no keys and values", "Write `key: value` lines.")
    for key in (layer or {}).keys() - Config.model_fields.keys():
        advice = suggest(str(key), Config.model_fields)
        warnings.warn(f"{source}: calib makes no use of `{key}`. {advice}", stacklevel=2)
    return {key: value for key, value in (layer or {}).items() if key in Config.model_fields}


def configured_project(engine: Engine, config: dict[str, Any]) -> Project:
    """The project in the current folder. It fills in `config` too, for the user's own rules."""
    # The files are read again, since Snakemake's YAML takes Norway's code, NO, for false.
    layers = [_known(read_yaml(file), str(file)) for file in engine.config_files]
    alone = bool(layers) and (engine.replaces_config or not CONFIG.exists())
    # A module that uses these rules hands over its config as it is.
    flags = engine.config_flags if layers else config
    layers.append(_known(flags, "--config"))
    own = {} if alone else read_config(Path())
    content = reduce(merged, filter(None, layers), own)
    try:
        project = build_project(content, Path())
    except InputError as error:
        if content != own:
            error.place += " (with --config and --configfile applied)"
        raise
    config.update(content)
    return project
