"""Excel workbooks: measured before they are opened, then one grid a sheet."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wolbframe.errors import InputError, suggest
from wolbframe.field.reading.grid import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES, Grid, Row, fold, to_cell

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
DECLARED_RANGE = re.compile(rb"""dimension\s+ref=["'](?:\w+:)?([A-Z]+)(\d+)""")
FILLED_CELL = re.compile(rb"""r=["']([A-Za-z]+)(\d+)["'][^>/]*>""")
UNWORKED = re.compile(rb"""(<c r="\w+"(?: s="\d+")?)(?: t="n")?><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>""")


def workbook_grids(source: str, data: bytes, sheet: str | int | None) -> list[Grid]:
    """Give the chosen sheet, or else every visible one."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(_checked(source, data) if data.startswith(XLSX) else data))
        sheets = [meta for meta in book.sheets_metadata if meta.typ == SheetTypeEnum.WorkSheet]
        names = [meta.name for meta in sheets if meta.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            known = {str(n): name for n, name in enumerate(names, 1)} | {fold(meta.name): meta.name for meta in sheets}
            if fold(str(sheet)) not in known:
                raise InputError(f"{source} has no sheet for --sheet={sheet}. {suggest(str(sheet), names)}")
            names = [known[fold(str(sheet))]]
        return [_grid(source, book.get_sheet_by_name(name)) for name in names]
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        advice = "Save it again as XLSX or CSV, without a password."
        raise InputError(f"{source} cannot be opened as a workbook ({error}). {advice}") from None


def _checked(source: str, data: bytes) -> bytes:
    """Refuse a workbook too large to open, and return it ready for calamine."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if (size := sum(part.file_size for part in parts)) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source} unpacks to {size / 1e6:,.0f} MB, over the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
                "Save the sheet alone, or as CSV."
            )
        if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
            raise InputError(f"{source} is not an XLSX workbook. Save the table as XLSX or CSV.")
        cells, mended = 0, {}
        for part in parts:
            content = archive.read(part)
            if b"sheetData" in content:
                cells += _check_range(source, content, cells)
                # calamine gives #REF! and its kin as blanks, which would pass for "nothing released". So it does
                # a formula that a program wrote and no spreadsheet has worked out. Retype both as text.
                text = content.replace(b' t="e"', b' t="str"')
                if b"</f>" in text:
                    text = UNWORKED.sub(rb'\1 t="str"><v>formula with no saved value</v></c>', text)
                if text != content:
                    mended[part.filename] = text
        if not mended:
            return data
        retyped = io.BytesIO()
        with zipfile.ZipFile(retyped, "w") as copy:
            for part in parts:
                copy.writestr(part.filename, mended.get(part.filename) or archive.read(part))
        return retyped.getvalue()


def _check_range(source: str, xml: bytes, earlier_cells: int) -> int:
    """Count a sheet's cells. calamine allocates the whole rectangle, so one far-off cell can exhaust memory."""
    for corners in (DECLARED_RANGE.finditer(xml, 0, 5000), FILLED_CELL.finditer(xml)):
        letters, rows = {b"A"}, 0
        for corner in corners:
            letters.add(corner[1])
            rows = max(rows, int(corner[2][:12]))
        last = max((len(name), name.upper()) for name in letters)[1][:8]
        cells = rows * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
        if earlier_cells + cells > MAX_CELLS or rows > MAX_ROWS:
            raise InputError(
                f"{source} has a sheet that reaches cell {last.decode()}{rows}, over the limit of {MAX_CELLS:,} cells "
                "a workbook. Delete the rows and columns beyond the table, or save it as CSV."
            )
    return cells


def _grid(source: str, sheet: CalamineSheet) -> Grid:
    left = sheet.start[1] if sheet.start else 0
    ranges = sheet.merged_cell_ranges or []
    merged = [(column - left, top + 1, bottom + 1) for (top, column), (bottom, _) in ranges]
    return Grid(source, f"workbook, sheet {sheet.name!r}", partial(_rows, sheet), sheet=sheet.name, merged=merged)


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    if sheet.start:  # iter_rows keeps the blank rows above the first cell, but not the blank columns to its left.
        for number, values in enumerate(sheet.iter_rows(), 1):
            yield number, [to_cell(value) for value in values]
