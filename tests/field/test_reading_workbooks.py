"""Workbooks: XLSX written by openpyxl, and XLS and ODS written out here."""

import datetime as dt
import struct
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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


def xls(rows, padding=0):
    """A BIFF8 workbook of one sheet. A cell is text, a number, or an error as ("cell" or "formula", its code)."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode("latin-1"))
        if not isinstance(value, tuple):
            return record(0x203, place + struct.pack("<d", value))
        if value[0] == "cell":
            return record(0x205, place + bytes([value[1], 1]))
        return record(
            0x6, place + bytes([2, 0, value[1], 0, 0, 0, 255, 255]) + bytes(6) + bytes([2, 0, 0x1C, value[1]])
        )

    def start(kind):
        return record(0x809, struct.pack("<HH", 0x600, kind) + bytes(12))

    cells = b"".join(
        cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row) if value is not None
    )
    book = start(0x5) + record(0x85, struct.pack("<IHBB", 39, 0, 3, 0) + b"Log") + record(0xA)
    stream = (book + start(0x10) + cells + record(0xA)).ljust(padding, b"\0")

    # The compound document's sectors: the table, the directory, the table of small sectors, then the stream.
    def chain(first, count):
        return [*range(first + 1, first + count), -2]

    def sector(numbers):
        return struct.pack("<128i", *numbers, *[-1] * (128 - len(numbers)))

    def entry(name, kind, child, first, size):
        title = struct.pack("<64sHBB3i", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child)
        return title + bytes(36) + struct.pack("<iII", first, size, 0)

    small, sectors = len(stream) < 4096, -(-len(stream) // 512)
    root = entry("Root Entry", 5, 1, 3 if small else -2, 512 * sectors * small)
    directory = (root + entry("Workbook", 2, -1, 0 if small else 3, len(stream))).ljust(512, b"\0")
    head = struct.pack(
        "<8s16x5H6x9i", bytes.fromhex("d0cf11e0a1b11ae1"), 62, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, 2, 1, -2, 0
    )
    tables = sector([-3, -2, -2, *chain(3, sectors)]), sector(chain(0, -(-len(stream) // 64)) if small else [])
    return head + sector([0])[:436] + tables[0] + directory + tables[1] + stream.ljust(512 * sectors, b"\0")


XLS_LOG = [[], [None, "Day", "Count", "Check"], [None, 1, 1200, ("cell", 0x07)], [None, 8, 900]]


@pytest.mark.parametrize("padding", [0, 5000])
@pytest.mark.parametrize("kind", ["cell", "formula"])
def test_an_error_cell_in_an_xls_is_refused_where_it_matters(tmp_path, kind, padding):
    (path := tmp_path / "log.xls").write_bytes(xls(XLS_LOG, padding))
    assert read_releases(path).table["count"].tolist() == [1200, 900]
    path.write_bytes(xls([*XLS_LOG, [None, 15, (kind, 0x17)]], padding))
    with pytest.raises(InputError, match="row 5, column Count: '#REF!'"):
        read_releases(path)


@pytest.mark.parametrize("length", [8, 100, 512, 1000, 1536, 2100, 4000])
def test_a_cut_off_xls_is_refused(tmp_path, length):
    (tmp_path / "log.xls").write_bytes(xls(XLS_LOG, 5000)[:length])
    with pytest.raises(InputError, match=r"cannot be opened as a workbook \(it is cut off"):
        read_releases(tmp_path / "log.xls")


@settings(max_examples=150)
@given(at=st.integers(8, 130) | st.integers(1024, 1280) | st.integers(2048, 2250), byte=st.sampled_from([0, 1, 9, 255]))
def test_a_damaged_xls_gives_records_or_a_message_and_never_a_panic(tmp_path_factory, at, byte):
    content = bytearray(xls(XLS_LOG))
    content[at] = byte
    (path := tmp_path_factory.getbasetemp() / "damaged.xls").write_bytes(content)
    try:
        assert read_releases(path).account.used <= 2
    except InputError as error:
        assert "damaged.xls" in str(error)  # noqa: PT017


def ods(path, *rows):
    """A workbook as LibreOffice writes it, under a header of Date and Count. Each row is given as its XML."""
    spaces = {name: f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0" for name in ("office", "table", "text")}
    spaces["calcext"] = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
    names = "".join(ODS_CELL.format('"string"', name) for name in ("Date", "Count"))
    rest = (
        '<table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="999"/>'
    )
    body = "</table:table-row>".join([f"<table:table-row>{names}", *rows, rest, ""])
    declared = " ".join(f'xmlns:{name}="{address}"' for name, address in spaces.items())
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {declared}><office:body><office:spreadsheet><table:table table:name="Log">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path


ODS_CELL = "<table:table-cell office:value-type={}><text:p>{}</text:p></table:table-cell>"
ODS_DATE = "<table:table-row>" + ODS_CELL.format('"date" office:date-value="2013-01-10"', "10/01/13")
ODS_COUNT = ODS_CELL.format('"float" office:value="1200"', "1.200")


def test_an_ods_is_read_with_its_merged_dates(tmp_path):
    merged = ODS_DATE.replace("office:date-value", 'table:number-rows-spanned="2" office:date-value')
    path = ods(tmp_path / "log.ods", merged + ODS_COUNT, "<table:table-row><table:covered-table-cell/>" + ODS_COUNT)
    assert read_releases(path).table.to_numpy().tolist() == [[dt.datetime(2013, 1, 10), 2400]]


@pytest.mark.parametrize("stored", ['"string" office:string-value=""', '"float" office:value="0"'])
def test_an_error_cell_in_an_ods_is_refused(tmp_path, stored):
    error = ODS_CELL.format(f'{stored} calcext:value-type="error"', "#REF!")
    with pytest.raises(InputError, match="row 3, column Count: '#REF!'"):
        read_releases(ods(tmp_path / "log.ods", ODS_DATE + ODS_COUNT, ODS_DATE + error))


def test_an_ods_that_repeats_its_cells_past_the_limit_is_refused(tmp_path):
    row = ODS_DATE.replace("<table:table-row>", '<table:table-row table:number-rows-repeated="900000">')
    wide = ODS_COUNT.replace("office:value=", 'table:number-columns-repeated="99" office:value=')
    with pytest.raises(InputError, match="row 900,001 and column 100"):
        read_releases(ods(tmp_path / "log.ods", row + wide))
