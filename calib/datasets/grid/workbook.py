"""An xlsx workbook as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from calib.datasets.cells.kinds import is_datum
from calib.datasets.cells.text import clean, key
from calib.datasets.grid.sheet import HEAD_ROWS, Sheet, cell_text
from calib.datasets.limits import MAX_UNPACKED_BYTES
from calib.datasets.options import option
from calib.datasets.reading import Reading, choices, quote
from calib.errors import CalibError

_UNCOMPUTED = re.compile(rb'<c r="\w+"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def open_workbook(data: bytes, reading: Reading) -> Sheet:
    """The rows of the sheet that was named, or of the only one that holds a table."""
    import openpyxl  # slow to import, and most files are text

    with _guarded(reading):
        _check_archive(data, reading)
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        sheet = _choose(book.worksheets, reading)
    if len(book.worksheets) > 1:
        reading.place += f", sheet {quote(sheet.title)}"
        reading.notes.append(f"sheet {quote(sheet.title)}")
    return Sheet(_rows(sheet, reading), "")


@contextmanager
def _guarded(reading: Reading) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            yield
    except CalibError:
        raise
    except Exception as error:  # a damaged part raises whatever its parser happens to meet
        raise reading.error(
            "this is a damaged workbook, or an archive of another kind",
            "Save the table as xlsx or CSV.",
        ) from error


def _check_archive(data: bytes, reading: Reading) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never unpacks more than a part declares, so the declared sizes are a true bound.
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise reading.error(
                f"the workbook is too large: unpacked, it passes {MAX_UNPACKED_BYTES:,} bytes",
                "Save the sheet as CSV.",
            )
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        if any(_UNCOMPUTED.search(archive.read(name)) for name in sheets):
            reading.warnings.append(
                "the workbook has formulas without saved results, which are read as missing: "
                "open it in a spreadsheet program and save it"
            )


def _choose(sheets: list[Any], reading: Reading) -> Any:
    wanted = reading.options.sheet
    if wanted is not None:
        numbered = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        known = numbered | {key(sheet.title): sheet for sheet in sheets}
        found = next((sheet for sheet in sheets if sheet.title == wanted), known.get(key(wanted)))
        if found is None:
            titles = choices(sheet.title for sheet in sheets)
            raise reading.error(f"there is no sheet {quote(wanted)}", f"Choose from: {titles}.")
        return found
    shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = [sheet for sheet in shown if len(shown) > 1 and _holds_table(sheet, reading)]
    if len(tables) > 1:
        raise reading.error(
            "several sheets hold a table",
            f"Name one, as in {option('sheet', tables[0].title)}. "
            f"Choose from: {choices(sheet.title for sheet in tables)}.",
        )
    return (tables or shown)[0]


def _holds_table(sheet: Any, reading: Reading) -> bool:
    rows = islice(_rows(sheet, reading), HEAD_ROWS)
    return sum(sum(is_datum(clean(cell)) for cell in row[:40]) > 1 for row in rows) > 1


def _rows(sheet: Any, reading: Reading) -> Iterator[Sequence[str]]:
    sheet.reset_dimensions()  # some programs declare a wrong size, which would cut the table
    rows = sheet.iter_rows(values_only=True)
    while True:
        # The guard changes the warning filters, so it must not stay open across a yield.
        with _guarded(reading):
            block = [[cell_text(value) for value in row] for row in islice(rows, HEAD_ROWS)]
        if not block:
            return
        yield from block
