"""Find the sheet or separator, and the row, that hold the header."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, zip_longest
from typing import NamedTuple

from wolbframe.errors import InputError
from wolbframe.field.reading.claims import Names, claims, named
from wolbframe.field.reading.dates import is_time
from wolbframe.field.reading.grid import Grid, to_text
from wolbframe.field.reading.numbers import number_readings
from wolbframe.field.reading.wide import dated_columns, lengthen

HEAD_ROWS = 100

Wanted = dict[str, Names]
"""For each flag, the names given for it. The date's flag comes first."""

_is_time = lru_cache(maxsize=4096)(is_time)


@dataclass(frozen=True)
class Header:
    """The column names of a grid, and how many of its rows come before the data."""

    grid: Grid
    names: list[str]
    skip: int
    wide: bool = False
    """Whether the names are dates."""
    title: str = ""
    """What stands above a wide table, where alone it can say what it counts."""


class Score(NamedTuple):
    """How much a row looks like the header. Earlier fields weigh more."""

    found: int
    """How many of the wanted columns it names."""
    dated: int
    """How many dates stand below it."""
    words: int
    place: int


def find_header(grids: Sequence[Grid], wanted: Wanted) -> Header:
    """Pick the grid and row that show the most wanted columns. A wide table is turned into one with a row a date."""
    best = [max(scored, key=lambda pair: pair[0]) for grid in grids if (scored := list(_headers(grid, wanted)))]
    if not best:
        raise InputError(f"{grids[0].source} is empty. Give a table with a header and at least one row.")
    full = [header for score, header in best if score.found == len(wanted) and score.dated]
    if len(full) > 1 and full[0].grid.sheet:
        names = ", ".join(repr(header.grid.sheet) for header in full)
        raise InputError(f"{grids[0].source} has such records on several sheets: {names}. Choose one with --sheet.")
    header = max(best, key=lambda pair: pair[0][:3])[1]
    return Header(*lengthen(header.grid, header.names, header.skip, header.title), 0) if header.wide else header


def _headers(grid: Grid, wanted: Wanted) -> Iterator[tuple[Score, Header]]:
    """Score each of the first rows as the header."""
    head: list[tuple[int, list[str]]] = []
    with suppress(InputError):  # A wrong separator may trip over quotes. The right one reports it when read in full.
        for index, (_, cells) in enumerate(grid.rows()):
            if any(texts := [to_text(cell)[:200] for cell in islice(cells, 1000)]):
                head.append((index, texts))
            if len(head) == HEAD_ROWS:
                break
    for at, (index, names) in enumerate(head):
        below = [cells for _, cells in head[at + 1 :]]
        if below and all(len(cells) == len(names) + 1 and cells[0] == str(n) for n, cells in enumerate(below, 1)):
            names = ["", *names]  # R writes no header cell for its row numbers.
        skip = index + 1
        bare_log = "--count" in wanted and len(names) == 2 and _is_time(names[0]) and number_readings(names[1])
        if bare_log and at == 0 and (grid.separator or grid.sheet):  # A DataFrame's labels are never data.
            yield Score(2, len(head), 2, 0), Header(grid, ["date", "count"], index)
            return
        if below and _is_upper_half(names, below[0]):
            names, skip = _stack(names, below[0]), head[at + 1][0] + 1
        words = [name if name and not _is_value(name) else "" for name in names]
        times, *counts = (_columns(names if given else words, flag, given) for flag, given in wanted.items())
        dated = max((sum(_is_time(cells[i]) for cells in below if i < len(cells)) for i in times), default=0)
        found = bool(times) + min(len(set().union(*counts) - set(times[:1])), len(counts))
        # Of two full matches the lower wins: the upper is a title or a row of group names.
        score = Score(found, dated * (found > 1), sum(map(bool, words)), at if found == len(wanted) else -at)
        yield score, Header(grid, names, skip)
        if not dated and len(dated_columns(names, below)) > 1:
            title = " ".join(cell for _, cells in head[:at] for cell in cells if cell)
            yield Score(len(wanted), 1, 0, -at), Header(grid, names, skip, True, title)


def _columns(names: list[str], flag: str, given: Names) -> list[int]:
    if not given:
        return [claim.position for claim in claims(names, flag) if claim.readable]
    found = [positions for _, positions in named(names, given)]
    return [positions[0] for positions in found][: 3 if flag.endswith("date") else 1] if all(found) else []


def _is_value(cell: str) -> bool:
    return _is_time(cell) or bool(number_readings(cell))


def _is_upper_half(upper: list[str], lower: list[str]) -> bool:
    """Tell whether `upper` holds group names that span the columns named in `lower`."""
    spans = any(b and not a for a, b in zip(upper, lower, strict=False))
    return spans and sum(map(bool, upper)) > 1 and not any(map(_is_value, lower))


def _stack(upper: list[str], lower: list[str]) -> list[str]:
    names, group = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or group
        names.append(f"{group} {below}".strip() if below else above)
    return names
