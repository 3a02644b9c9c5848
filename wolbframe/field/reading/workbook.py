"""XLSX, XLS and ODS workbooks: measured before they are opened, then one grid a sheet.

calamine gives #REF! and its kin as blanks, which would pass for "nothing released". Here they become text.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wolbframe.errors import InputError, suggest
from wolbframe.field.reading import ods, xls
from wolbframe.field.reading.grid import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES, Grid, Row, fold, to_cell

ZIP, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
DECLARED_RANGE = re.compile(rb"""dimension\s+ref=["'](?:\w+:)?([A-Z]+)(\d+)""")
FILLED_CELL = re.compile(rb"""r=["']([A-Za-z]+)(\d+)["'][^>/]*>""")
UNWORKED = re.compile(rb"""(<c r="\w+"(?: s="\d+")?)(?: t="n")?><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>""")


def workbook_grids(source: str, data: bytes, sheet: str | int | None) -> list[Grid]:
    """Give the chosen sheet, or else every visible one."""
    try:
        errors = xls.error_cells(data) if data.startswith(XLS) else []
        data, extents = _checked(source, data) if data.startswith(ZIP) else (data, [])
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [meta for meta in book.sheets_metadata if meta.typ == SheetTypeEnum.WorkSheet]
        names = [meta.name for meta in sheets if meta.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            known = {str(n): name for n, name in enumerate(names, 1)} | {fold(meta.name): meta.name for meta in sheets}
            if fold(str(sheet)) not in known:
                raise InputError(f"{source} has no sheet for --sheet={sheet}. {suggest(str(sheet), names)}")
            names = [known[fold(str(sheet))]]
        errors_in = dict(zip(book.sheet_names, errors, strict=False))
        merged_in = {name: extent.merged for name, extent in zip(book.sheet_names, extents, strict=False)}
        return [
            _grid(source, book.get_sheet_by_name(name), errors_in.get(name, {}), merged_in.get(name, []))
            for name in names
        ]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # On a damaged file calamine may panic, and a Rust panic is no Exception.
        cause = error if isinstance(error, Exception) else "it is damaged"
        advice = "Save it again as XLSX or CSV, without a password."
        raise InputError(f"{source} cannot be opened as a workbook ({cause}). {advice}") from None


def _checked(source: str, data: bytes) -> tuple[bytes, list[ods.Extent]]:
    """Refuse a zipped workbook too large to open. Return it ready for calamine, with its sheets' extents if ODS."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if (size := sum(part.file_size for part in parts)) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{source} unpacks to {size / 1e6:,.0f} MB, over the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
                "Save the sheet alone, or as CSV."
            )
        names = [part.filename.lower() for part in parts]
        if "content.xml" not in names and not any(name.endswith("workbook.xml") for name in names):
            raise InputError(f"{source} is neither an XLSX nor an ODS workbook. Save the table as one, or as CSV.")
        cells, mended, extents = 0, {}, []
        for part, name in zip(parts, names, strict=True):
            text = content = archive.read(part)
            if name == "content.xml":
                extents, text = ods.extents(content), ods.retype_errors(content)
                for extent in extents:
                    cells += extent.rows * extent.columns
                    _check_size(source, cells, extent.rows, f"row {extent.rows:,} and column {extent.columns:,}")
            elif b"sheetData" in content:
                cells += _check_range(source, content, cells)
                text = content.replace(b' t="e"', b' t="str"')
                if b"</f>" in text:  # A formula that a program wrote and no spreadsheet has worked out is blank too.
                    text = UNWORKED.sub(rb'\1 t="str"><v>formula with no saved value</v></c>', text)
            if text != content:
                mended[part.filename] = text
        if not mended:
            return data, extents
        retyped = io.BytesIO()
        with zipfile.ZipFile(retyped, "w") as copy:
            for part in parts:
                copy.writestr(part.filename, mended.get(part.filename) or archive.read(part))
        return retyped.getvalue(), extents


def _check_range(source: str, xml: bytes, earlier_cells: int) -> int:
    """Count a sheet's cells. calamine allocates the whole rectangle, so one far-off cell can exhaust memory."""
    for corners in (DECLARED_RANGE.finditer(xml, 0, 5000), FILLED_CELL.finditer(xml)):
        letters, rows = {b"A"}, 0
        for corner in corners:
            letters.add(corner[1])
            rows = max(rows, int(corner[2][:12]))
        last = max((len(name), name.upper()) for name in letters)[1][:8]
        cells = rows * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
        _check_size(source, earlier_cells + cells, rows, f"cell {last.decode()}{rows}")
    return cells


def _check_size(source: str, cells: int, rows: int, corner: str) -> None:
    if cells > MAX_CELLS or rows > MAX_ROWS:
        raise InputError(
            f"{source} has a sheet that reaches {corner}, over the limit of {MAX_CELLS:,} cells a workbook. "
            "Delete the rows and columns beyond the table, or save it as CSV."
        )


def _grid(
    source: str, sheet: CalamineSheet, errors: Mapping[tuple[int, int], str], merged: Sequence[tuple[int, int, int]]
) -> Grid:
    left = sheet.start[1] if sheet.start else 0
    merged = merged or [(column, top + 1, bottom + 1) for (top, column), (bottom, _) in sheet.merged_cell_ranges or []]
    merged = [(column - left, top, bottom) for column, top, bottom in merged]
    rows = partial(_rows, sheet, errors, left)
    return Grid(source, f"workbook, sheet {sheet.name!r}", rows, sheet=sheet.name, merged=merged)


def _rows(sheet: CalamineSheet, errors: Mapping[tuple[int, int], str], left: int) -> Iterator[Row]:
    if sheet.start:  # iter_rows keeps the blank rows above the first cell, but not the blank columns to its left.
        for row, values in enumerate(sheet.iter_rows()):
            cells = [to_cell(value) for value in values]
            yield row + 1, [errors.get((row, at), cell) for at, cell in enumerate(cells, left)] if errors else cells
