"""Finds the error cells of an XLS workbook, which calamine gives as blanks, and checks on the way that it is whole.

The file is a compound document ([MS-CFB]) with one stream of BIFF records ([MS-XLS]).
"""

import struct

ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!", 0x2A: "#N/A"}
FORMULA, END, PASSWORD, SHEET, DIMENSIONS, BOOL_OR_ERROR = 0x0006, 0x000A, 0x002F, 0x0085, 0x0200, 0x0205
CELLS = {FORMULA, BOOL_OR_ERROR, 0x00BD, 0x00FD, 0x0203, 0x0204, 0x027E}
LAST_SECTOR = 0xFFFFFFFA  # Higher numbers end a chain, or mark a sector as free.


def error_cells(data: bytes) -> list[dict[tuple[int, int], str]]:
    """Give each sheet's errors by row and column from 0. Raises ValueError if the file is cut off or damaged."""
    try:
        stream = _workbook_stream(data)
        book = _records(stream, 0)
        if any(kind == PASSWORD for kind, _ in book):
            raise ValueError("it has a password")
        starts = [struct.unpack_from("<I", body)[0] for kind, body in book if kind == SHEET]
        return [_errors(_records(stream, start)) for start in starts]
    except (struct.error, IndexError):
        raise ValueError("it is cut off or damaged") from None


def _errors(records: list[tuple[int, bytes]]) -> dict[tuple[int, int], str]:
    errors = {}
    for kind, body in records:
        # calamine reserves memory by these, and would take the process down with it.
        if kind == DIMENSIONS and len(body) == 14:
            top, bottom, left, right = struct.unpack_from("<IIHH", body)
            if not (top <= bottom <= 65_536 and left <= right <= 256):
                raise IndexError
        if kind in CELLS:
            row, column = struct.unpack_from("<HH", body)
            if column > 255:
                raise IndexError
            if kind == BOOL_OR_ERROR and body[7]:
                errors[row, column] = ERRORS.get(body[6], "#ERROR!")
            elif kind == FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                errors[row, column] = ERRORS.get(body[8], "#ERROR!")
    return errors


def _records(stream: bytes, at: int) -> list[tuple[int, bytes]]:
    """List the kinds and bodies of the records from `at` to the next end mark."""
    records: list[tuple[int, bytes]] = []
    while True:
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == END:
            return records
        records.append((kind, stream[at + 4 : at + 4 + size]))
        at += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    (shift,), (directory, _, cutoff, small_table, _, more) = (
        struct.unpack_from("<H", data, 30),
        struct.unpack_from("<6I", data, 48),
    )
    if shift not in (9, 12):
        raise IndexError
    size = 1 << shift
    body, index = data[size:], list(struct.unpack_from("<109I", data, 76))
    while more <= LAST_SECTOR:  # The index of a long table goes on in a chain of its own.
        *further, more = struct.unpack_from(f"<{size // 4}I", body, more * size)
        index += further
        if len(index) > len(data):
            raise IndexError
    table = [n for at in index if at <= LAST_SECTOR for n in struct.unpack_from(f"<{size // 4}I", body, at * size)]
    entries = _chain(body, table, directory, size)
    for at in range(0, len(entries), 128):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        if name.lower() in ("workbook", "book"):
            start, length = struct.unpack_from("<II", entries, at + 116)
            if length < cutoff:  # A short stream lies in small sectors, within the root entry's own stream.
                links = _chain(body, table, small_table, size)
                body, size = _chain(body, table, struct.unpack_from("<I", entries, 116)[0], size), 64
                table = list(struct.unpack(f"<{len(links) // 4}I", links))
            if len(stream := _chain(body, table, start, size)) < length:
                raise IndexError
            return stream
    raise ValueError("it has a password, or is another kind of Office document")


def _chain(body: bytes, table: list[int], sector: int, size: int) -> bytes:
    parts: list[bytes] = []
    while sector <= LAST_SECTOR:
        if sector * size >= len(body) or len(parts) * size > len(body):  # It leads off the end, or in a circle.
            raise IndexError
        parts.append(body[sector * size : (sector + 1) * size])
        sector = table[sector]
    return b"".join(parts)
