import io
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl

from calib.datasets.grid import workbook

YEARS = [["year", "rate"], [2001, 1.497], [2002, 2.125]]


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    made.save(data)
    return data.getvalue()


def test_stored_numbers_are_never_ambiguous(points):
    assert points(book(data=YEARS)) == {"2001": 1.497, "2002": 2.125}


def test_dates_under_a_title_and_beside_a_margin(points):
    rows = [["Report"], [], [None, "month", "cases"]]
    rows += [[None, datetime(2020, month, 1), month] for month in (1, 2)]
    assert points(book(data=rows)) == {"2020-01": 1, "2020-02": 2}


def test_the_only_sheet_with_a_table_is_read(points):
    assert len(points(book(about=[["Published", 2024]], data=YEARS))) == 2


def test_several_tables_need_a_sheet(points, refusal):
    data = book(rates=YEARS, counts=[["year", "cases"], [2001, 5], [2002, 6]])
    assert "'rates', 'counts'" in refusal(data, [[1.497, 2.125]])
    assert "no sheet 'x'" in refusal(data, sheet="x")
    assert points(data, sheet="Counts") == points(data, sheet=2) == {"2001": 5, "2002": 6}


def test_a_formula_is_never_computed(read):
    series = read(book(data=[*YEARS, [2003, "=1+1"]]))
    assert series.labels == ("2001", "2002")
    assert "formulas" in series.warnings[0]


def test_a_damaged_workbook_is_refused(refusal):
    assert "damaged" in refusal(book(data=YEARS)[:-200])


def test_an_xls_file(points):
    data = (Path(__file__).parent / "synthetic" / "months.xls").read_bytes()
    assert points(data, time=2, value=3) == {"2020-01": 1.497, "2020-02": 2, "2020-03": 3.125}


def ods(rows):
    office = "urn:oasis:names:tc:opendocument:xmlns"
    content = (
        f'<office:document-content xmlns:office="{office}:office:1.0" '
        f'xmlns:table="{office}:table:1.0"><office:body><office:spreadsheet>'
        f'<table:table table:name="a">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", content)
    return data.getvalue()


def ods_row(*numbers, rows=1, columns=1):
    cells = "".join(
        f'<table:table-cell office:value-type="float" office:value="{number}" '
        f'table:number-columns-repeated="{columns}"/>'
        for number in numbers
    )
    return f'<table:table-row table:number-rows-repeated="{rows}">{cells}</table:table-row>'


def test_an_ods_file(points):
    assert points(ods(ods_row(2001, 1.497) + ods_row(2002, 6))) == {"2001": 1.497, "2002": 6}


def test_small_files_that_declare_huge_sheets_are_refused(refusal):
    assert "too large" in refusal(ods(ods_row(1, rows=1_000_000, columns=16_000)))
    made, data = openpyxl.Workbook(), io.BytesIO()
    made.active["A1"] = made.active["XFD1048576"] = 1
    made.save(data)
    assert "too large" in refusal(data.getvalue())


def spreadsheetml(rows, doctype=""):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?>{doctype}<Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="a"><Table>{rows}</Table></Worksheet></Workbook>'
    )


def test_spreadsheetml_keeps_cells_in_their_columns(points, refusal):
    cell = '<Cell {}><Data ss:Type="Number">{}</Data></Cell>'.format
    rows = f"<Row>{cell('', 2001)}{cell('', 9)}{cell('', 1.497)}</Row>"
    rows += "<Row>" + cell("", 2002) + cell('ss:Index="3"', 6) + "</Row>"
    assert points(spreadsheetml(rows), value=3) == {"2001": 1.497, "2002": 6}
    assert "damaged" in refusal(spreadsheetml(rows, '<!DOCTYPE a [<!ENTITY b "c">]>'))
    assert "too many columns" in refusal(
        spreadsheetml("<Row>" + cell('ss:Index="999999"', 6) + "</Row>")
    )


def test_the_unpacked_size_is_limited(refusal, monkeypatch):
    data = book(data=YEARS)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", len(data))
    assert "unpacked" in refusal(data)
