"""A pandas DataFrame or Series as rows of cells. Its header counts as row 1."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from calib.datasets.cells.stamps import is_year
from calib.datasets.grid.sheet import Sheet, cell_text
from calib.datasets.limits import MAX_CELLS
from calib.datasets.reading import Reading

#: How a period of each pandas frequency is written, from its first day.
_PERIODS = {"Y-DEC": "%Y", "M": "%Y-%m", "D": "%Y-%m-%d"}


def open_frame(source: object, reading: Reading) -> Sheet:
    """The rows of a frame, with its index in front wherever that says something."""
    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        raise reading.error(
            "this is neither a file's path nor a table",
            "Pass a path, or a pandas DataFrame or Series.",
        )
    for name in ("sheet", "encoding"):
        if getattr(reading.options, name) is not None:
            raise reading.error(f"a frame has no {name}", f"Leave out `{name}`.")
    if source.size > MAX_CELLS:
        raise reading.too_many("cells", MAX_CELLS)
    columns = _index_columns(source, reading)
    numbered = isinstance(source.columns, pd.RangeIndex) and source.columns.start == 0
    names = [""] * source.shape[1] if numbered else _header(source.columns, reading)
    columns += [(name, source.iloc[:, at]) for at, name in enumerate(names)]
    cells = [_texts(values, reading) for _, values in columns]
    header = [name for name, _ in columns]
    return Sheet(chain([header], zip(*cells, strict=True)), headed=True)


def _header(columns: pd.Index, reading: Reading) -> list[str]:
    levels = [_texts(columns.get_level_values(at), reading) for at in range(columns.nlevels)]
    if len(levels) > 1:
        # A pivot repeats the name of its values above every column.
        levels = [level for level in levels if len(set(level)) > 1] or levels
    return [" ".join(parts).strip() for parts in zip(*levels, strict=True)]


def _index_columns(frame: pd.DataFrame, reading: Reading) -> list[tuple[str, Any]]:
    """The levels of the index that hold times or labels, and not just row numbers."""
    columns = []
    for at in range(frame.index.nlevels):
        level = frame.index.get_level_values(at)
        if level.name is not None:
            if not (level.name in frame.columns and level.equals(pd.Index(frame[level.name]))):
                columns.append((str(level.name), level))
        elif isinstance(level, pd.DatetimeIndex | pd.PeriodIndex):
            columns.append(("time", level))
        elif not pd.api.types.is_numeric_dtype(level):
            columns.append(("", level))
        elif frame.shape[1] == 1 and not level.equals(pd.RangeIndex(len(level))):
            if not all(map(is_year, _texts(level, reading))):
                raise reading.error(
                    "the index could hold times, or row numbers that a filter has left",
                    "Name it, as in .rename_axis('day'), or drop it with .reset_index(drop=True).",
                )
            columns.append(("year", level))
    return columns


def _texts(values: Any, reading: Reading) -> list[str]:
    codes, distinct = pd.factorize(pd.Series(values).array)
    texts = [_text(value, reading) for value in distinct]
    return np.array([*texts, ""], dtype=object)[codes].tolist()  # a missing value has code -1


def _text(value: object, reading: Reading) -> str:
    if isinstance(value, np.floating):
        return cell_text(float(str(value)))  # through text, so that a float32 0.1 stays 0.1
    if not isinstance(value, pd.Period):
        return cell_text(value)
    if value.freqstr in _PERIODS:
        return str(value.strftime(_PERIODS[value.freqstr]))
    if value.freqstr == "Q-DEC":
        return f"{value.year}-Q{value.quarter}"
    if value.freqstr.startswith("W-"):
        return f"week starting {value.start_time:%Y-%m-%d}"
    raise reading.error(
        f"periods of frequency {value.freqstr} are not calendar days, weeks, months, quarters or "
        "years",
        "Resample the frame to one of those.",
    )
