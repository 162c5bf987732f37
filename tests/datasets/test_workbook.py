import io
import zipfile
from datetime import datetime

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
    assert "'rates', 'counts'" in refusal(data)
    assert "no sheet 'x'" in refusal(data, sheet="x")
    assert points(data, sheet="Counts") == points(data, sheet=2) == {"2001": 5, "2002": 6}


def test_a_formula_is_never_computed(read):
    series = read(book(data=[*YEARS, [2003, "=1+1"]]))
    assert series.labels == ("2001", "2002")
    assert "formulas" in series.warnings[0]


def test_a_damaged_workbook_is_refused(refusal):
    assert "damaged" in refusal(book(data=YEARS)[:-200])


def test_xml_entities_are_refused(refusal):
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book(data=YEARS))) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            entity = b'<!DOCTYPE a [<!ENTITY b "c">]>' if name.endswith("sheet1.xml") else b""
            new.writestr(name, entity + old.read(name))
    assert "damaged" in refusal(data.getvalue())


def test_the_unpacked_size_is_limited(refusal, monkeypatch):
    data = book(data=YEARS)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", len(data))
    assert "unpacked" in refusal(data)
