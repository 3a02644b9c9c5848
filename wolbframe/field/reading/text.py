"""Separated text: its possible encodings and separators."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial

from wolbframe.charsets import likely_encodings
from wolbframe.errors import InputError
from wolbframe.field.reading.grid import MAX_ROWS, Grid, Row

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes"}
_MARKUP = re.compile(r"\s*(?:(<\?xml)|<!|<(?:html|head|meta|body|style|div|table|h\d|p|br)\b|MIME-Version:)", re.I)


def text_grids(source: str, data: bytes, encoding: str | None) -> list[Grid]:
    """List the ways to read `data`, likeliest first. The one that shows the wanted columns is the right one."""
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS + 1:
        raise InputError(f"{source} has more rows than the limit of {MAX_ROWS:,}. Split it, or add up rows by date.")
    if encoding:
        try:
            data.decode(encoding)
        except UnicodeError:
            raise InputError(f"{source} is not in --encoding={encoding}. Give another, or leave it out.") from None
    grids = []
    for name in [encoding] if encoding else likely_encodings(data):
        start = data[:1000].decode(name, "replace").lstrip("\ufeff")
        if len(re.findall("[\x01-\x08\x0e-\x19]", start)) > 10 or start.startswith("%PDF"):
            raise InputError(f"{source} is neither text nor a workbook. Save the table as CSV or XLSX.")
        if markup := _MARKUP.match(start):
            kind = "XML" if markup[1] and "<html" not in start.lower() else "a web page (HTML)"
            raise InputError(
                f"{source} is {kind}, whatever its name says. Open it in a spreadsheet, and save it as XLSX or CSV."
            )
        declared = re.match(r'"?sep=(.)', start, re.IGNORECASE)
        for separator in [declared[1]] if declared and declared[1] not in '"\r' else SEPARATORS:
            layout = f"{name.removesuffix('-sig')} text, separated by {SEPARATORS.get(separator, repr(separator))}"
            grids.append(Grid(source, layout, partial(_rows, source, data, name, separator), separator))
    return grids


def _rows(source: str, data: bytes, encoding: str, separator: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace", newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number, width = 1, 2
    try:
        for cells in reader:
            if reader.line_num > number and any(_hides_row(cell, separator, width) for cell in cells):
                raise csv.Error
            yield number, cells
            number, width = reader.line_num + 1, max(len(cells), 2)
    except csv.Error:
        raise InputError(f'{source}, row {number}: a quote (") opens and is not closed. Close or remove it.') from None


def _hides_row(cell: str, separator: str, width: int) -> bool:
    """Tell a note of several lines from rows swallowed by a stray quote."""
    lines = (line.split(separator) for line in cell.split("\n")[1:])
    return any(len(parts) >= width and any(re.fullmatch(r"[\d\s.,/-]*\d\s*", p) for p in parts) for parts in lines)
