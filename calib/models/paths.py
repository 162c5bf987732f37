"""Where a model's file is. Checking whether results are current needs this, and not SymPy."""

from pathlib import Path

from calib.errors import InputError, suggest

BUILTIN = Path(__file__).parent / "builtin"
_BUILTIN_NAMES = sorted(path.stem for path in BUILTIN.glob("*.yaml"))


def builtin_models() -> list[str]:
    """The names that need no path."""
    return list(_BUILTIN_NAMES)


def model_path(model: str | Path, folder: Path = Path()) -> Path:
    """The file of a built-in name, or of a path relative to `folder`."""
    if str(model) in builtin_models():
        return BUILTIN / f"{model}.yaml"
    path = folder / model
    if not path.suffix and not path.is_file():
        remedy = suggest(str(model), builtin_models()) + " Or give the path of a YAML file."
        raise InputError(f"model '{model}'", "no built-in model has this name", remedy)
    return path
