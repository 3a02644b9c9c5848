"""Dates, weeks and day numbers as people write them. The date order is decided for a whole column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

from wolbframe.field.reading.grid import Cell, CellError, fold, show
from wolbframe.field.reading.words import words_for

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
_WEEKDAY_NAMES = [
    "monday lunes segunda lundi montag senin",
    "tuesday martes terca mardi dienstag selasa",
    "wednesday miercoles quarta mercredi mittwoch rabu",
    "thursday jueves quinta jeudi donnerstag kamis",
    "friday viernes sexta vendredi freitag jumat",
    "saturday sabado samedi samstag sonnabend sabtu",
    "sunday domingo dimanche sonntag minggu",
]
_FILLER_WORDS = "st nd rd th er o of the de del le den am feira tanggal ngay nam 年 月 日"
# Vietnamese numbers its months, in figures or in words.
_NUMERALS = [
    "mot|gieng",
    "hai",
    "ba",
    "tu|bon",
    "nam",
    "sau",
    "bay",
    "tam",
    "chin",
    "muoi",
    "muoi mot",
    "muoi hai|chap",
]
_NUMBERED = {word: n for n, words in enumerate(_NUMERALS, 1) for word in [*words.split("|"), str(n), f"{n:02}"]}
_NUMBERED_MONTH = re.compile(rf"\b(?:(?:thang|thg)\.? ?|th(?=\d))({'|'.join(sorted(_NUMBERED, reverse=True))})\b")
_NUMBERED_WEEKDAY = re.compile(r"\b(?:thu (?:hai|ba|tu|nam|sau|bay)|chu nhat)\b")


def _abbreviations(names: str, shortest: int) -> set[str]:
    return {name[:length] for name in names.split() for length in range(shortest, len(name) + 1)}


_MONTHS = {
    word: month for month, names in enumerate(_MONTH_NAMES, 1) for word in _abbreviations(names, 3) if word != "jui"
}
_WEEKDAYS = {word: day for day, names in enumerate(_WEEKDAY_NAMES, 1) for word in _abbreviations(names, 3)}
_IGNORED = _abbreviations(" ".join(_WEEKDAY_NAMES), 2) | set(_FILLER_WORDS.split())
_DAY = re.compile(r"(?:day|dia|jour|tag|hari|ngay)? ?(-?\d{1,5})(?:[.,]00?)?")
_EXPONENT = re.compile(r"\d(?:\.\d+)?e\+?0?[0-3]")
_WEEK = re.compile(
    r"(?:((?:19|20)\d\d)\W{0,3})?"
    rf"(?:(w|sem|{'|'.join(words_for('week'))})\W{{0,2}}(?:ke\W)?)?(\d{{1,3}})(?:\.0)?"
    r"(?:(?:\W{1,3}| de | of )((?:19|20)\d\d))?"
)
_ISO_DAY = re.compile(r"(\d{4})-?w(\d\d)-?([1-7])")
_RANGE_MARK = re.compile(r"[-–—~&+/,]|\b(?:to|and|a|al|y|e|au|et|bis|und|s[/.]d|sampai|dan)\b")
LONGEST_RANGE = 31  # days. Two dates further apart than this are not one release or one trapping.
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_TIME = re.compile(
    r"(?:(?<=\d)t|\s|^)(?:(?:at|a las|as|a|um|pukul) )?"
    r"(?:\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.? ?m\b\.?)?|\d\d? ?[ap]m\b|(?<=t)\d{4,6}|(?<=\d{4} )\d\d\.\d\d)"
    r"(?: ?(?:z|utc|gmt|uhr|hr?s?|wi(?:b|ta|t)|(?!oct|sept|aout)[a-z]{2,4}t)\b)?"
    r"(?: ?[+-]\d\d?(?::?\d\d)?)?(?: ?[(\[].*[)\]])?"
)


def day_number(cell: Cell) -> int | None:
    """Read `12` or `Day 12`."""
    text = fold(cell)
    match = _DAY.fullmatch(f"{float(text):g}" if _EXPONENT.fullmatch(text) else text)
    return int(match[1]) if match and int(match[1]) < SERIALS.start else None


def week_number(cell: Cell, *, bare: bool = False) -> tuple[int | None, int] | None:
    """Read `2027-W09` or `Week 9` as a year, if there is one, and a week. With `bare`, also `2027-09` and `9`."""
    match = _WEEK.fullmatch(fold(cell))
    if not match or not (bare or match[2]):
        return (None, week) if bare and (week := day_number(cell)) is not None and 0 <= week < 1000 else None
    year = match[1] or match[4]
    return int(year) if year else None, int(match[3])


def weekday_number(cell: Cell) -> int | None:
    """Read `Tuesday` or `2`."""
    day = day_number(cell)
    return _WEEKDAYS.get(re.split(r"\W", fold(cell))[0]) if day is None else day if 0 <= day <= 7 else None


def month_number(cell: Cell) -> tuple[int | None, int] | None:
    """Read `3`, `March`, `Mar 2027` or `2027-03` as a year, if there is one, and a month."""
    if isinstance(cell, date):
        return cell.year, cell.month
    tokens = _tokens(_name_months(re.sub(r"^t(?=\d)", "", str(day_number(cell) or fold(cell)))))
    years = [int(token) for token in tokens if token.isdecimal() and len(token) == 4]
    rest = [token for token in tokens if not (token.isdecimal() and len(token) == 4)]
    month = _MONTHS.get(rest[0]) or (rest[0].isdecimal() and _NUMBERED.get(rest[0])) if len(rest) == 1 else None
    return (years[0] if years else None, month) if month else None


def year_number(cell: Cell) -> int | None:
    """Read `2027` or `27`."""
    year = day_number(re.sub(r"^([12])[,. '](?=\d{3}$)", r"\1", fold(cell)))  # A sheet may show it as 2,027.
    if year is not None and 0 <= year < 100:
        year += 2000 if year < 69 else 1900
    return year if year in YEARS else None


def is_time(cell: Cell) -> bool:
    """Tell whether a cell is a day number, a date or a week."""
    return day_number(cell) is not None or bool(date_readings(cell)) or week_number(cell) is not None


def date_readings(cell: Cell, *, last: bool = False) -> dict[str, date]:
    """Give a cell's date under each order that fits it: none if it is not a date. Times and zones are dropped.

    A range of dates gives its first, or its `last`.
    """
    if isinstance(cell, date):
        return dict.fromkeys(ORDER_NAMES, cell) if cell.year in YEARS else {}
    text = fold(cell)
    if (serial := _SERIAL.fullmatch(text)) and int(serial[1]) in SERIALS:
        return date_readings(date(1899, 12, 30) + timedelta(int(serial[1])))
    return _ends(_TIME.sub(" ", text).strip())[last] if len(text) <= 80 else {}


def _name_months(text: str) -> str:
    text = _NUMBERED_WEEKDAY.sub(" ", text)
    return _NUMBERED_MONTH.sub(lambda month: f" {_MONTH_NAMES[_NUMBERED[month[1]] - 1].split()[0]} ", text)


def _tokens(text: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", text)


@lru_cache(maxsize=20_000)  # Timestamps all differ, but share few dates.
def _ends(text: str) -> tuple[dict[str, date], dict[str, date]]:
    """Give the readings of a text's first and last date, which differ only in a range."""
    text = _name_months(text)
    if single := _written_readings(text):
        return single, single
    for mark in _RANGE_MARK.finditer(text):
        starts, ends = _range(text[: mark.start()], text[mark.end() :])
        if orders := [o for o in starts if o in ends and 0 <= (ends[o] - starts[o]).days <= LONGEST_RANGE]:
            return {order: starts[order] for order in orders}, {order: ends[order] for order in orders}
    return {}, {}


def _range(left: str, right: str) -> tuple[dict[str, date], dict[str, date]]:
    """Read the two sides of `1-2 Mar 2027` or `Mar 1-2, 2027`, each with what it leaves to the other."""
    sides = _tokens(left), _tokens(right)
    if starts := _written_readings(left):
        return starts, _written_readings(right)
    first, last = ([token for token in side if token.isdecimal()] for side in sides)
    months = [token for token in sides[0] + sides[1] if token in _MONTHS]
    if any(not token.isdecimal() and token not in _MONTHS and token not in _IGNORED for token in sides[0] + sides[1]):
        return {}, {}
    if months and len(first) == 1 and len(last) == 2 and (year := year_number(last[1])):
        new_year = _MONTHS[months[0]] > _MONTHS[months[-1]]
        start, end = f"{first[0]} {months[0]} {year - new_year}", f"{last[0]} {months[-1]} {year}"
        return _written_readings(start), _written_readings(end)
    if not months and len(first) in (1, 2) and len(last) == 3:
        starts = _written_readings(" ".join(first + last[len(first) :]))
        orders = ["dmy"] if len(first) == 1 else ["dmy", "mdy"]  # A lone number is a day.
        return {order: starts[order] for order in orders if order in starts}, _written_readings(right)
    return {}, {}


def _written_readings(text: str) -> dict[str, date]:
    if compact := re.fullmatch(r"(\d{8})(?:\d{6}|\.0+)?", text):
        d = compact[1]
        return date_readings(f"{d[:4]}-{d[4:6]}-{d[6:]}") or date_readings(f"{d[:2]}-{d[2:4]}-{d[4:]}")
    if iso := _ISO_DAY.fullmatch(text):
        with suppress(ValueError):
            return date_readings(date.fromisocalendar(*map(int, iso.groups())))
    tokens = _tokens(text)
    numbers = [token for token in tokens if token.isdecimal()]
    # The last month name counts, since "mar" is also a Tuesday in Spanish and French.
    month = [token for token in tokens if token in _MONTHS][-1:] if len(numbers) == 2 else []
    if len(numbers + month) != 3 or any(token not in numbers + month and token not in _IGNORED for token in tokens):
        return {}
    # Beside three numbers, "mar" is that Tuesday only if they are written as one date.
    if not month and _MONTHS.keys() & tokens and not re.search(r"\d([-/.])\d+\1\d", text):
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


def read_dates(cells: Sequence[Cell], order: str | None, heading: str, *, last: bool = False) -> tuple[list[date], str]:
    """Read a column's distinct cells as dates, and say in which order they were written."""
    readings = [date_readings(cell, last=last) for cell in cells]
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
