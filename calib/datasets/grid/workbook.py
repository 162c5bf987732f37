"""An xlsx, xlsb, xls or ods workbook as rows of cells."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from calib.datasets.cells.kinds import is_datum
from calib.datasets.cells.text import clean
from calib.datasets.grid.archives import unpacked_parts
from calib.datasets.grid.isolated import parse
from calib.datasets.grid.sheet import HEAD_ROWS, Sheet, cell_text, choose_sheet
from calib.datasets.limits import MAX_UNPACKED_BYTES
from calib.datasets.reading import Reading, quote

_UNCOMPUTED = re.compile(rb'<c r="\w+"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def open_workbook(data: bytes, wanted: str | None, reading: Reading) -> Sheet:
    """The rows of the sheet that was named, or of the only one that holds a table."""
    if data.startswith(b"PK"):
        for name, part in unpacked_parts(data, MAX_UNPACKED_BYTES, reading):
            if name.startswith("xl/worksheets/") and _UNCOMPUTED.search(part):
                reading.warn(
                    "the workbook has formulas without saved results, which are read as missing: "
                    "open it in a spreadsheet program and save it"
                )
    sheets = parse("sheets", (data, HEAD_ROWS if wanted is None else 0), reading)
    shown = {name: _texts(head) for name, visible, head in sheets if visible}
    name = pick_sheet([name for name, _, _ in sheets], shown, wanted, reading)
    return Sheet(_texts(parse("rows", (data, name), reading)))


def pick_sheet(
    names: list[str],
    shown: Mapping[str, Iterable[Sequence[str]]],
    wanted: str | None,
    reading: Reading,
) -> str:
    """The name of the sheet to read. `shown` has the first rows of those that are not hidden."""
    if not names:
        raise reading.error("the workbook has no sheets", "Save the table again.")
    tables = [name for name, rows in shown.items() if _holds_table(rows)]
    name = names[choose_sheet(names, tables or [*shown, *names][:1], wanted, "sheet", reading)]
    if len(names) > 1:
        reading.place += f", sheet {quote(name)}"
        reading.notes.append(f"sheet {quote(name)}")
    return name


def _holds_table(rows: Iterable[Sequence[str]]) -> bool:
    data = [[is_datum(clean(cell)) for cell in row[:40] if cell] for row in islice(rows, HEAD_ROWS)]
    return sum(sum(row) > 1 for row in data) > 1 or data.count([True]) > 3


def _texts(rows: list[list[object]]) -> Iterator[Sequence[str]]:
    return ([cell_text(value) for value in row] for row in rows)
