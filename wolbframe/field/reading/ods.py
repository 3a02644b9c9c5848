"""What calamine leaves undone in an ODS workbook: its size, its merged cells and its error cells."""

import re
from dataclasses import dataclass, field

_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)((?:\s[^>]*)?)>")
_ERROR = re.compile(rb"""<table:table-cell\s([^>]*calcext:value-type=["']error["'][^>]*)>""")
_VALUE = re.compile(rb"""(?:office|calcext):[\w-]*value(?:-type)?=(["']).*?\1""")


@dataclass
class Extent:
    """How far a sheet's filled cells reach, and those merged downwards: column from 0, first and last row from 1."""

    rows: int = 0
    columns: int = 0
    merged: list[tuple[int, int, int]] = field(default_factory=list)


def extents(xml: bytes) -> list[Extent]:
    """Measure each sheet. One tag may stand for a million repeated rows."""
    sheets, top, bottom, column = [Extent()], 0, 0, 0
    for tag in _TAG.finditer(xml):
        kind, attributes = tag.groups()
        if kind == b"table":
            sheets.append(Extent())
            bottom = 0
        elif kind == b"table-row":
            top, bottom, column = bottom + 1, bottom + _number(attributes, b"rows-repeated"), 0
        else:
            if (span := _number(attributes, b"rows-spanned")) > 1:
                sheets[-1].merged.append((column, top, top + span - 1))
            column += _number(attributes, b"columns-repeated")
            if b"value" in attributes or b"formula" in attributes:
                sheets[-1].rows, sheets[-1].columns = bottom, max(sheets[-1].columns, column)
    return sheets[1:]


def _number(attributes: bytes, name: bytes) -> int:
    found = name in attributes and re.search(name + rb"""=["'](\d{1,18})""", attributes)
    return int(found[1]) if found else 1


def retype_errors(xml: bytes) -> bytes:
    """Make each error cell the text that it shows. Its stored value is a blank or 0."""
    return _ERROR.sub(
        lambda cell: b'<table:table-cell office:value-type="string" ' + _VALUE.sub(b"", cell[1]) + b">", xml
    )
