"""Dates and day numbers as people write them. The date order is decided for a whole column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from wolbframe.field.reading.grid import Cell, CellError, fold, show

ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
YEARS = range(1950, 2100)
SERIALS = range(20_000, 73_000)  # Excel's numbers for 1954 to 2099. Anything smaller is a day number.

_MONTH_NAMES = [
    "january enero janeiro janvier januar januari janner",
    "february febrero fevereiro fevrier februar februari pebruari",
    "march marzo marco mars marz maerz mrz maret",
    "april abril avril",
    "may mayo maio mai mei",
    "june junio junho juin juni",
    "july julio julho juillet juli",
    "august agosto aout agustus agt ags",
    "september septiembre setiembre setembro septembre",
    "october octubre outubro octobre oktober",
    "november noviembre novembro novembre nopember",
    "december diciembre dezembro decembre dezember desember",
]
_WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday lunes martes miercoles jueves viernes sabado domingo "
    "segunda terca quarta quinta sexta lundi mardi mercredi jeudi vendredi samedi dimanche montag dienstag mittwoch "
    "donnerstag freitag samstag sonnabend sonntag senin selasa rabu kamis jumat sabtu minggu"
)
_FILLER_WORDS = "st nd rd th er o of the de del le den am feira tanggal 年 月 日"


def _abbreviations(names: str, shortest: int) -> set[str]:
    return {name[:length] for name in names.split() for length in range(shortest, len(name) + 1)}


_MONTHS = {
    word: month for month, names in enumerate(_MONTH_NAMES, 1) for word in _abbreviations(names, 3) if word != "jui"
}
_IGNORED = _abbreviations(_WEEKDAY_NAMES, 2) | set(_FILLER_WORDS.split())
_DAY = re.compile(r"(?:day|dia|jour|tag|hari)? ?(-?\d{1,5})(?:[.,]00?)?")
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_TIME = re.compile(
    r"(?:(?<=\d)t|\s|^)(?:(?:at|a las|as|a|um|pukul) )?"
    r"(?:\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.? ?m\b\.?)?|\d\d? ?[ap]m\b|(?<=t)\d{4,6}|(?<=\d{4} )\d\d\.\d\d)"
    r"(?: ?(?:z|utc|gmt|uhr|hr?s?|wi(?:b|ta|t)|(?!oct|sept|aout)[a-z]{2,4}t)\b)?"
    r"(?: ?[+-]\d\d?(?::?\d\d)?)?(?: ?[(\[].*[)\]])?"
)


def day_number(cell: Cell) -> int | None:
    """Read `12` or `Day 12`."""
    match = _DAY.fullmatch(fold(cell))
    return int(match[1]) if match and int(match[1]) < SERIALS.start else None


def date_readings(cell: Cell) -> dict[str, date]:
    """Give a cell's date under each order that fits it: none if it is not a date. Times and zones are dropped."""
    if isinstance(cell, date):
        return dict.fromkeys(ORDER_NAMES, cell) if cell.year in YEARS else {}
    text = fold(cell)
    if (serial := _SERIAL.fullmatch(text)) and int(serial[1]) in SERIALS:
        return date_readings(date(1899, 12, 30) + timedelta(int(serial[1])))
    return _written_readings(_TIME.sub(" ", text).strip()) if len(text) <= 80 else {}


@lru_cache(maxsize=20_000)  # Timestamps all differ, but share few dates.
def _written_readings(text: str) -> dict[str, date]:
    if compact := re.fullmatch(r"(\d{8})(?:\d{6}|\.0+)?", text):
        d = compact[1]
        return date_readings(f"{d[:4]}-{d[4:6]}-{d[6:]}") or date_readings(f"{d[:2]}-{d[2:4]}-{d[4:]}")
    tokens = re.findall(r"\d+|[^\W\d_]+", text)
    numbers = [token for token in tokens if token.isdecimal()]
    # The last month name counts, since "mar" is also a Tuesday in Spanish and French.
    month = [token for token in tokens if token in _MONTHS][-1:] if len(numbers) == 2 else []
    if len(numbers + month) != 3 or any(token not in numbers + month and token not in _IGNORED for token in tokens):
        return {}
    if month:
        first, last, m = *numbers, str(_MONTHS[month[0]])
        layouts = {"dmy": (last, m, first), "mdy": (last, m, first), "ymd": (first, m, last)}
        if tokens.index(month[0]) < tokens.index(first) or len(last) == 4:
            layouts["ymd"] = layouts["dmy"]
    else:
        first, middle, last = numbers
        layouts = {"dmy": (last, middle, first), "mdy": (last, first, middle), "ymd": (first, middle, last)}
    if len(first) == 4:
        layouts = dict.fromkeys(ORDER_NAMES, layouts["ymd"])
    readings = {}
    for order, (y, m, d) in layouts.items():
        year = int(y) if len(y) != 2 else int(y) + (2000 if int(y) < 69 else 1900)
        if year in YEARS and len(m) <= 2 and len(d) <= 2:
            with suppress(ValueError):
                readings[order] = date(year, int(m), int(d))
    return readings


def read_dates(cells: Sequence[Cell], order: str | None, heading: str) -> tuple[list[date], str]:
    """Read a column's distinct cells as dates, and say in which order they were written."""
    readings = [date_readings(cell) for cell in cells]
    if {} in readings:
        raise CellError(cells[readings.index({})], "is not a date. Give a day, month and year, such as 2013-01-31.")
    orders, witness = ([order], "--date-order") if order else (list(ORDER_NAMES), "")
    # Nearly any d/m/yy is a valid yy/m/d too, so that order is a rival only where it packs the dates far closer.
    spans = {o: _span([reading[o] for reading in readings]) for o in orders if all(o in r for r in readings)}
    rivals = [span for o, span in spans.items() if o != "ymd"]
    if not order and not ("ymd" in spans and spans["ymd"] < (min(rivals) / 2 if rivals else 366)):
        orders.remove("ymd")
    for cell, reading in zip(cells, readings, strict=True):
        fitting = [o for o in orders if o in reading]
        if not fitting:
            cause = f", which {witness} calls for" if witness else ""
            names = " or ".join(ORDER_NAMES[o] for o in orders)
            raise CellError(cell, f"is not a date with the {names}{cause}. Write all dates one way, as in 2013-01-31.")
        if fitting != orders:
            orders, witness = fitting, show(cell)
    if hint := re.search(r"\b(?:(dd?\W+mm?)|mm?\W+dd?)\W+[yaj]{2}", heading.lower()):
        orders = [o for o in orders if o == ("dmy" if hint[1] else "mdy")] or orders
    for cell, reading in zip(cells, readings, strict=True):
        if len({reading[o] for o in orders}) > 1:
            choices = " and ".join(f"{reading[o]} with --date-order {o} ({ORDER_NAMES[o]})" for o in orders)
            raise CellError(cell, f"is {choices}. No other date in the column settles it: give one of them.")
    dates = [reading[orders[0]] for reading in readings]
    _check_half_converted(cells, dates, readings)
    plain = all(len(reading) == 3 and len(set(reading.values())) == 1 for reading in readings)
    return dates, "unambiguous as written" if plain else ORDER_NAMES[orders[0]]


def _check_half_converted(cells: Sequence[Cell], dates: list[date], readings: list[dict[str, date]]) -> None:
    """Excel in the other locale swaps day and month wherever it can, and leaves the rest as text."""
    real = [cell for cell in cells if isinstance(cell, date)]
    typed = [day for day, reading in zip(dates, readings, strict=True) if not {"dmy", "mdy"} <= reading.keys()]
    if real and typed and len(real + typed) == len(cells) and all(day.day <= 12 for day in real):
        swapped = [date(day.year, day.day, day.month) for day in real]
        if _span(swapped + typed) < _span(dates):
            cell = next(day for day in real if day.day != day.month)
            problem = "is a date cell among dates left as text, so the spreadsheet may have swapped its day and month."
            raise CellError(cell, f"{problem} Check the dates, and make them all date cells or all text.")


def _span(dates: Sequence[date]) -> int:
    return (max(dates) - min(dates)).days
