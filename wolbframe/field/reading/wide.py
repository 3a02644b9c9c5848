"""Tables with a column a date, turned into tables with a row a date."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice

from wolbframe.errors import InputError
from wolbframe.field.reading.dates import is_time
from wolbframe.field.reading.grid import BLANKS, MAX_ROWS, Cell, Grid, Row, fold, show, to_text
from wolbframe.field.reading.numbers import number_readings, without_percent
from wolbframe.field.reading.words import heading

_MEASURES = ("count", "released", "insects", "adults", "eggs", "larvae", "cups", "tested", "positive", "negative")
_MEANS = ("mean", "average", "median", "promedio", "media", "moyenne", "mittelwert", "rata-rata")
_QUALIFIERS = ("eggs", "larvae", "cups", "cumulative")


@lru_cache(maxsize=4096)
def _split(name: str) -> tuple[str, str] | None:
    """Split `2027-03-10 Tested` into its date and the rest, which may be empty."""
    words = name.split()
    if len(words) > 8 or number_readings(name) or not any(map(str.isdigit, name)):
        return None
    for size in range(len(words), 0, -1):
        for time, rest in (words[:size], words[size:]), (words[-size:], words[:-size]):
            if is_time(text := " ".join(time)) and not number_readings(text):
                return text, " ".join(rest)
    return None


def dated_columns(names: Sequence[str], below: Sequence[Sequence[str]]) -> list[int]:
    """List the columns that are named by a date and hold mostly numbers."""
    columns = []
    for position in (position for position, name in enumerate(names) if _split(name)):
        cells = [row[position] for row in below[:20] if position < len(row) and fold(row[position]) not in BLANKS]
        if cells and 2 * sum(bool(number_readings(without_percent(cell))) for cell in cells) >= len(cells):
            columns.append(position)
    return columns


def lengthen(grid: Grid, names: list[str], skip: int, title: str) -> tuple[Grid, list[str]]:
    """Give the grid with a row for each of its rows and dates, and that grid's column names."""
    dated = {position: parts for position, name in enumerate(names) if (parts := _split(name))}
    labels = [position for position in range(len(names)) if position not in dated]
    rows = _body(grid, names, skip, len(dated))
    for position in labels:  # A date that was not understood must not pass for a label.
        among_dates = min(dated) < position < max(dated) or sum(map(str.isdigit, names[position])) > 2
        numeric = any(number_readings(cells[position]) for cells in rows.values())
        if among_dates and numeric and not heading(names[position]).says("total"):
            raise InputError(
                f"{grid.source} has a column a date, but {show(names[position])} is no date. "
                "Write it as one, such as 2013-01-31, or take the column out."
            )
    for position, top, bottom in grid.merged:
        for number in range(top + 1, min(bottom, max(rows)) + 1) if position in labels and top in rows else ():
            if number in rows:
                rows[number][position] = rows[top][position]

    # What is counted may be said beside each date, or by a column of labels such as Tested and Positive.
    kind = next((i for i in labels if any(_is_measure(cells[i]) for cells in islice(rows.values(), 20))), None)
    plain = _count_name(f"{title} {names[0] if 0 in labels else ''}".strip())
    labels = [i for i in labels if i != kind and not heading(names[i]).says("date", "total", *_MEASURES)]
    labels = labels or [i for i in range(min(dated)) if i != kind][:1]
    records: list[tuple[int, list[Cell], dict[str, list[Cell]]]] = []
    for number, cells in rows.items():
        measure, own = "" if kind is None else to_text(cells[kind]), [cells[i] for i in labels]
        if not records or measure in records[-1][2] or (any(own) and own != records[-1][1]):
            records.append((number, own, {}))
        records[-1][2][measure] = cells
    times: dict[str, list[tuple[int, str]]] = {}
    for position, (time, rest) in dated.items():
        if rest in [other for _, other in times.setdefault(time, [])]:
            raise InputError(f"{grid.source} has two columns named {show(names[position])}. Correct one, or join them.")
        times[time].append((position, rest))
    measures = dict.fromkeys(measure for _, _, record in records for measure in record)
    columns = [(measure, rest) for measure in measures for rest in dict.fromkeys(rest for _, rest in dated.values())]
    if len(columns) > 100:
        raise InputError(f"{grid.source} has a column a date, and too many kinds of count. Give it a row a date.")

    summaries = {number for number, own, _ in records if own and _is_summary(own[0])}

    def long_rows() -> Iterator[Row]:
        for time, parts in times.items():
            for number, own, record in records:
                found = {(measure, rest): cells[i] for measure, cells in record.items() for i, rest in parts}
                yield (
                    number,
                    [*own, "note" if number in summaries else time, *(found.get(column, "") for column in columns)],
                )

    kept = ["label" if heading(names[i]).says("date", "total", *_MEASURES) else names[i] for i in labels]
    long = replace(grid, layout=f"{grid.layout}, a column a date", rows=long_rows, merged=())
    return long, [*kept, "date", *(" ".join(column).strip() or plain for column in columns)]


def _body(grid: Grid, names: list[str], skip: int, dates: int) -> dict[int, list[Cell]]:
    """Give the rows that are not blank by their numbers, each as wide as the header."""
    rows: dict[int, list[Cell]] = {}
    for number, cells in islice(grid.rows(), skip, None):
        if any(map(to_text, cells[len(names) :])):
            raise InputError(f"{grid.source}, row {number}: it has more cells than the header's {len(names)}.")
        if number in rows:  # Only a DataFrame's labels can repeat.
            raise InputError(f"{grid.source} has two rows labelled {number}. Give it with reset_index(drop=True).")
        if any(map(to_text, cells)):
            rows[number] = [*cells, *[""] * (len(names) - len(cells))]
        if len(rows) * dates > MAX_ROWS:
            raise InputError(f"{grid.source} has more counts than the limit of {MAX_ROWS:,}. Split it.")
    return rows


def _is_measure(cell: Cell) -> bool:
    title = heading(to_text(cell))
    return title.says(*_MEASURES) and not title.says("unknown", "total") and fold(cell) != "jumlah"


def _is_summary(cell: Cell) -> bool:
    """Tell a row that is worked out from those above, and is no sum that its values would give away."""
    meanings = heading(to_text(cell)).meanings - {"total"}
    return fold(cell) in _MEANS or (bool(meanings) and meanings <= {"cumulative", "percent", "share"})


def _count_name(title: str) -> str:
    """Name the counts by what the title says of them: `count (eggs)`."""
    said = heading(title)
    words = [word.text for word in said.words if word.meaning in _QUALIFIERS]
    words += [f"x{said.scale:.0f}"] if said.scale > 1 else []
    return f"count ({' '.join(words)})" if words else "count"
