"""Excel 2003's XML, which many agencies' sites serve under the name .xls, as rows of cells."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

from calib.datasets.grid.sheet import Sheet, cell_text
from calib.datasets.grid.workbook import pick_sheet
from calib.datasets.limits import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES
from calib.datasets.reading import Reading

_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{_NAMESPACE}}}"

Cells = dict[int, dict[int, str]]  #: texts by row and column, both from 1


def is_spreadsheetml(data: bytes) -> bool:
    """Whether a file, in UTF-8 or UTF-16, begins as such a workbook does."""
    start = data[:4000].replace(b"\0", b"")
    return _NAMESPACE.encode() in start and b"Workbook" in start and b"<html" not in start


def open_spreadsheetml(data: bytes, wanted: str | None, reading: Reading) -> Sheet:
    """The rows of the sheet that was named, or of the only one that holds a table."""
    if len(data) > MAX_UNPACKED_BYTES:
        raise reading.too_large(MAX_UNPACKED_BYTES)
    try:
        sheets = _sheets(data.lstrip(), reading)
    except (SyntaxError, ValueError, LookupError) as error:  # entities are a ValueError
        raise reading.error("the workbook is damaged", "Save the table as CSV.") from error
    heads = {name: _rows(cells) for name, cells in sheets.items()}
    return Sheet(_rows(sheets[pick_sheet(list(sheets), heads, wanted, reading)]))


def _sheets(data: bytes, reading: Reading) -> dict[str, Cells]:
    from defusedxml.ElementTree import iterparse

    sheets: dict[str, Cells] = {}
    cells: Cells = {}
    number = 0
    for _, element in iterparse(io.BytesIO(data)):
        if element.tag == f"{_SS}Row":
            number = int(element.get(f"{_SS}Index", number + 1))
            if row := _row(element):
                cells[number] = row
            number += int(element.get(f"{_SS}Span", 0))
            if number > MAX_ROWS:
                raise reading.too_many("rows", MAX_ROWS)
            if max(row, default=0) > MAX_COLUMNS:
                raise reading.too_many("columns", MAX_COLUMNS)
            element.clear()
        elif element.tag == f"{_SS}Worksheet":
            sheets[element.get(f"{_SS}Name", str(len(sheets) + 1))] = cells
            cells, number = {}, 0
            element.clear()
    return sheets


def _row(element: Any) -> dict[int, str]:
    """Blank cells are left out of the file, and the next cell then gives its own column."""
    row, column = {}, 0
    for cell in element.iterfind(f"{_SS}Cell"):
        column = int(cell.get(f"{_SS}Index", column + 1))
        if (content := cell.find(f"{_SS}Data")) is not None:
            row[column] = _text("".join(content.itertext()), content.get(f"{_SS}Type"))
        column += int(cell.get(f"{_SS}MergeAcross", 0))
    return row


def _text(text: str, kind: str | None) -> str:
    try:
        return cell_text(float(text)) if kind == "Number" else text
    except ValueError:
        return text


def _rows(cells: Cells) -> Iterator[Sequence[str]]:
    for number in range(1, max(cells, default=0) + 1):
        row = cells.get(number, {})
        yield [row.get(column, "") for column in range(1, max(row, default=0) + 1)]
