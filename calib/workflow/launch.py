"""The Snakemake command that `calib run` stands for."""

import os
import re
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from calib.errors import InputError
from calib.template import TEMPLATE

SLURM_PROFILE = TEMPLATE / "workflow" / "profiles" / "slurm"
CONFIG, _PROFILE = Path("config/config.yaml"), Path("profiles/default")
_CONFIG_FLAGS = ("--configfile", "--configfiles")
_SNAKEFILES = ("Snakefile", "snakefile", "workflow/Snakefile", "workflow/snakefile")


def _has(flags: Sequence[str], letters: str, *names: str) -> bool:
    """Whether a flag is there in any spelling: -c4, -nc 4, --cores=4."""
    short = letters and any(re.match(rf"-[npkfFt]*[{letters}]", flag) for flag in flags)
    return bool(short) or any(flag.partition("=")[0] in names for flag in flags)


def _value(flags: Sequence[str], short: str, name: str) -> str | None:
    """A flag's value in any spelling: -d p, -dp, --directory=p."""
    for flag, following in pairwise([*flags, ""]):
        if flag in (short, name):
            return following
        for start in (f"{name}=", short):
            if flag.startswith(start):
                return flag.removeprefix(start)
    return None


def _project_flags(flags: Sequence[str]) -> list[str]:
    """Where the Snakefile and the profile are, if Snakemake would not find them by itself."""
    if _has(flags, "shv", "--snakefile", "--help", "--version"):
        return []
    project, added = Path(_value(flags, "-d", "--directory") or ""), []
    if not any(Path(name).is_file() for name in _SNAKEFILES):
        own = [project / name for name in _SNAKEFILES if (project / name).is_file()]
        configured = (project / CONFIG).is_file() or _has(flags, "", *_CONFIG_FLAGS)
        if not own and not configured:
            remedy = "Go to the project's folder, or make one with `calib init DIR`."
            raise InputError(str(project / CONFIG), "there is no such file", remedy)
        added.append(f"--snakefile={own[0] if own else TEMPLATE / 'Snakefile'}")
    # Without a profile of its own, a project gets the one that comes with calib.
    if not _has(flags, "", "--workflow-profile") and not _PROFILE.is_dir():
        home = project if (project / _PROFILE).is_dir() else TEMPLATE
        added.insert(0, f"--workflow-profile={(home / _PROFILE).absolute()}")
    return added


def _slurm_profile() -> str:
    """A user's own profile of that name comes first, as it would without calib."""
    from platformdirs import site_config_path, user_config_path

    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError(
            "--profile slurm",
            "Snakemake's Slurm executor is not installed",
            "Run `pip install snakemake-executor-plugin-slurm`.",
        )
    if Path("profiles/slurm").is_dir():
        return "profiles/slurm"
    homes = (Path(), user_config_path("snakemake"), site_config_path("snakemake"))
    own = any(any(home.glob("slurm/*.yaml")) for home in homes)
    return "slurm" if own else str(SLURM_PROFILE)


def snakemake_command(arguments: Sequence[str]) -> list[str]:
    """This environment's Snakemake with `arguments`, on all cores unless they say otherwise."""
    flags = [*_project_flags(arguments), *arguments]
    for k, flag in enumerate(flags):
        if flag == "--profile=slurm":
            flags[k] = f"--profile={_slurm_profile()}"
        elif flag == "slurm" and flags[k - 1 : k] == ["--profile"]:
            flags[k] = _slurm_profile()
    # A profile may set the cores itself, and on a cluster this machine's count means nothing.
    settled = _has(flags, "cje", "--cores", "--jobs", "--executor", "--profile")
    if not settled and not os.environ.get("SNAKEMAKE_PROFILE"):
        flags.insert(0, "--cores=all")
    if not _has(flags, "", "--logger"):
        flags.insert(0, "--logger=calib")
    # With other flags, such as --dry-run, there may be no job to start the jobs' server for.
    plain = all(each.startswith(("-c", "--cores")) for each in arguments if each.startswith("-"))
    # -P keeps the project's files from shadowing modules, as the `snakemake` script does.
    return [sys.executable, "-P", "-m", "calib.workflow.server" if plain else "snakemake", *flags]
