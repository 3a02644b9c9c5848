"""Workbooks, written by openpyxl."""

import datetime as dt
import zipfile

import openpyxl
import pytest

from wolbframe.errors import InputError
from wolbframe.field.reading import FileFormat, read_releases

LOG = [["Date", "Count"], [dt.datetime(2013, 1, 10, 9, 30), 1.125], [dt.date(2013, 1, 17), 900]]


def save(path, sheets, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[-1])
    book.save(path)
    return path


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(old, new))


def test_the_sheet_with_records_is_found_whatever_the_extension(tmp_path):
    records = read_releases(save(tmp_path / "log.csv", {"Empty": [], "About": [["Made up"]], "Log": LOG}))
    assert records.table["count"].tolist() == [1.125, 900]
    assert records.table["date"].dt.day.tolist() == [10, 17]
    assert "sheet 'Log'" in records.describe()[0]


def test_several_sheets_with_records_need_a_choice(tmp_path):
    path = save(tmp_path / "log.xlsx", {"North": LOG, "South": LOG[:2]})
    with pytest.raises(InputError, match=r"'North', 'South'.*--sheet"):
        read_releases(path)
    with pytest.raises(InputError, match="Did you mean South"):
        read_releases(path, options=FileFormat(sheet="Sout"))
    assert [read_releases(path, options=FileFormat(sheet=s)).account.used for s in ("south", 1, "2")] == [1, 2, 1]


@pytest.mark.parametrize("bad", [-1, "#REF!", True, dt.date(2013, 1, 1)])
def test_a_bad_cell_is_placed_by_the_sheets_own_row(tmp_path, bad):
    rows = [[], [], *([None, None, *row] for row in [*LOG, [dt.date(2013, 1, 24), bad]])]
    with pytest.raises(InputError, match="sheet 'Log', row 6, column Count"):
        read_releases(save(tmp_path / "log.xlsx", {"Log": rows}))


def test_a_merged_date_holds_for_all_its_rows(tmp_path):
    rows = [[], *([None, *row] for row in [*LOG, [None, 50]])]
    path = save(tmp_path / "log.xlsx", {"Log": rows}, lambda sheet: sheet.merge_cells("B4:B5"))
    assert read_releases(path).table["count"].tolist() == [1.125, 950]


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    rows = [["Date", "Count"], [dt.date(2013, 10, 1), 5], ["17/01/2013", 5], ["24/01/2013", 5]]
    with pytest.raises(InputError, match=r"row 2.*swapped"):
        read_releases(save(tmp_path / "log.xlsx", {"Log": rows}))


def test_a_huge_range_is_refused_whether_declared_or_not(tmp_path):
    path = save(tmp_path / "declared.xlsx", {"Log": LOG})
    rewrite(path, b'ref="A1:B3"', b'ref="A1:XFD1048576"')
    with pytest.raises(InputError, match="XFD1048576"):
        read_releases(path)
    path = save(tmp_path / "stray.xlsx", {"Log": LOG}, lambda sheet: sheet.cell(40_000, 800, "x"))
    rewrite(path, b'ref="A1:ADT40000"', b'ref="A1:B3"')
    with pytest.raises(InputError, match="ADT40000"):
        read_releases(path)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    path = save(tmp_path / "log.xlsx", {"Log": LOG})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("pad", "w") as part:
        for _ in range(301):
            part.write(bytes(1_000_000))
    with pytest.raises(InputError, match="unpacks to 301 MB"):
        read_releases(path)


def test_a_cut_off_workbook_is_refused(tmp_path):
    path = save(tmp_path / "log.xlsx", {"Log": LOG})
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="cannot be opened"):
        read_releases(path)


def test_a_formula_with_no_saved_value_is_refused_and_not_left_out(tmp_path):
    book = openpyxl.Workbook()
    for row in (["day", "count"], [1, 1000], [8, "=2*B2"]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="row 3, column count: 'formula with no saved value'"):
        read_releases(tmp_path / "log.xlsx")
