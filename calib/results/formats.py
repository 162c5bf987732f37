"""The files under results/: written atomically, and read back whichever release wrote them."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.files.atomic import replacing, write_text

FORMAT = 1


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity: they become null."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write a result with its `format` number."""
    text = json.dumps(_plain({"format": FORMAT, **content}), indent=1, ensure_ascii=False)
    write_text(path, text + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """A result that `write_json` wrote."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        newer = content["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = "this result is missing or damaged"
        raise InputError(str(path), cause, "Delete it and run the workflow again.") from error
    if newer:
        cause = f"its format is {content['format']}, and this release reads up to {FORMAT}"
        raise InputError(str(path), cause, "Upgrade calib.")
    return content


def _cell(value: Any) -> Any:
    value = _plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        try:
            float(value)
        except ValueError:
            return "'" + value  # a spreadsheet would run it as a formula
    return value


def csv_text(rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None) -> str:
    """A table. Missing numbers are blank, and no text is a formula."""
    rows = list(rows)
    columns = columns or list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def write_csv(
    path: Path, rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None
) -> None:
    """Write `csv_text`."""
    write_text(path, csv_text(rows, columns))


def write_draws(path: Path, draws: Mapping[str, np.ndarray], about: Mapping[str, Any]) -> None:
    """Write arrays of shape (chain, draw) as ArviZ's `posterior` group."""
    import xarray

    chains, length = next(iter(draws.values())).shape
    dataset = xarray.Dataset(
        {name: (("chain", "draw"), values) for name, values in draws.items()},
        coords={"chain": np.arange(chains), "draw": np.arange(length)},
        attrs={"format": FORMAT, **about},
    )
    with replacing(path) as temporary:
        dataset.to_netcdf(temporary, group="posterior", engine="h5netcdf")


def read_draws(path: Path) -> dict[str, np.ndarray]:
    """The arrays that `write_draws` wrote."""
    import h5netcdf

    try:
        with h5netcdf.File(path) as file:
            variables = file["posterior"].variables
            return {name: values[...] for name, values in variables.items() if values.ndim == 2}
    except (OSError, KeyError) as error:
        cause = "these draws are missing or damaged"
        raise InputError(str(path), cause, "Delete the file and run the workflow again.") from error
