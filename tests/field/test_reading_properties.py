"""However a table is saved, it reads back the same or the reader asks. It never reads as something else."""

import csv
import datetime as dt
import io
import warnings
from collections import Counter

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wolbframe.errors import InputError
from wolbframe.field.reading import FileFormat, read_releases, read_traps

DATE_STYLES = {
    "%Y-%m-%d": "ymd",
    "%Y%m%d": "ymd",
    "%d/%m/%Y": "dmy",
    "%d.%m.%y": "dmy",
    "%m/%d/%Y %I:%M %p": "mdy",
    "%m-%d-%y": "mdy",
    "%d-%b-%y": "dmy",
    "%A, %B %d, %Y": "mdy",
}
NUMBER_STYLES = [("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), (" ", ","), ("\xa0", ",")]
dates = st.dates(dt.date(2005, 1, 1), dt.date(2035, 1, 1))
logs = st.lists(st.tuples(dates, st.integers(0, 10**7).map(lambda n: n / 4) | st.integers(0, 9999)), min_size=1)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("reading") / "log.csv"


@st.composite
def saved(draw, header, rows):
    """Write rows with any order of columns, title, blank rows, separator, quoting, line end and encoding."""
    order = draw(st.permutations(range(len(header))))
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    lines = [[row[i] for i in order] for row in [[case(name) for name in header], *rows]]
    lines.insert(draw(st.integers(0, len(lines))), draw(st.sampled_from([[], [""] * len(header)])))
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t|")),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r"])),
    ).writerows(draw(st.sampled_from([[], [["Liberações, São João; 2013"], []]])) + lines)
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])))


@settings(max_examples=250)
@given(logs, st.sampled_from(list(DATE_STYLES)), st.sampled_from(NUMBER_STYLES), st.booleans(), st.data())
def test_a_saved_log_reads_back_or_asks_for_the_flag_that_mends_it(path, log, date_style, marks, total, data):
    def spell(count):
        return f"{count:,}".translate({ord(","): marks[0], ord("."): marks[1]})

    rows = [[day.strftime(date_style), "Peñas, sur", spell(count)] for day, count in log]
    rows += [["Total", "", spell(sum(count for _, count in log))]] * total
    path.write_bytes(data.draw(saved(["Release date", "Site", "Count"], rows)))
    expected = Counter()
    for day, count in log:
        expected[day] += count
    options = {}
    for flag, name, value in [
        ("--decimal", "decimal", marks[1]),
        ("--date-order", "date_order", DATE_STYLES[date_style]),
    ]:
        try:
            read_releases(path, options=FileFormat(**options))
        except InputError as error:
            options |= {name: value} if flag in str(error) else {}
    records = read_releases(path, options=FileFormat(**options))
    assert list(zip(records.table["date"].dt.date, records.table["count"], strict=True)) == sorted(expected.items())
    assert records.account.used == len(log)
    if "%Y" in date_style and any(day.day > 12 for day, _ in log):
        assert "date_order" not in options
    if any(count % 1 for _, count in log):
        assert "decimal" not in options


@given(st.lists(st.tuples(dates, st.integers(0, 40), st.integers(0, 40), st.sampled_from("AB"))), st.data())
def test_every_trap_row_is_used_or_accounted_for(path, traps, data):
    traps = [(dt.date(2013, 1, 1), 1, 1, "A"), *traps]
    rows = [[day, yes + no, yes, zone] for day, yes, no, zone in traps]
    path.write_bytes(data.draw(saved(["Date", "Tested", "Positive", "Zone"], rows)))
    records = read_traps(path, where=["zone=a"])
    expected = sorted((row[:3] for row in rows if row[1] and row[3] == "A"), key=lambda row: row[0])
    assert records.table.assign(date=records.table["date"].dt.date).to_numpy().tolist() == expected
    left_out = sum(len(numbers) for reason, numbers in records.account.left_out.items() if reason != "blank")
    assert records.account.used + left_out == len(rows)


@given(logs)
def test_reading_a_read_table_changes_nothing(log):
    table = read_releases(pd.DataFrame(log, columns=["date", "count"])).table
    assert table["count"].sum() == sum(count for _, count in log)
    pd.testing.assert_frame_equal(read_releases(table).table, table)


@settings(max_examples=200)
@given(st.binary(max_size=60) | st.text('0123456789,;."/-:e \n\tJan²٣', max_size=60).map(str.encode), st.booleans())
def test_any_bytes_give_sound_records_or_an_input_error(path, content, with_header):
    path.write_bytes(b"date,count\n" * with_header + content)
    try:
        table = read_releases(path).table
    except InputError:
        return
    assert (table["count"] >= 0).all()
    assert table.iloc[:, 0].is_unique


WORDS = ["qx", "(qx)", "tarkistettu", "[netto]", "計", "(B)"]
ADDED = [
    *["Count", "Released", "Mosquitoes", "Total", "N", "Jumlah", "Quantity (cups)", "Eggs", "Points", "Released (qx)"],
    *["Mosquitoes per point", "Cumulative", "Cost", "Week", "Month", "Year", "Day", "Tested", "Positive", "Negative"],
    *["PCR", "wMel", "wMel-", "% positive", "Total Aedes", "qx", "Zone"],
]
HEADERS = [
    (read_releases, ["Date", "Released"]),
    (read_releases, ["Fecha", "Mosquitos"]),
    (read_releases, ["Tanggal", "Jumlah (ribu)"]),
    (read_releases, ["Day", "Count", "N"]),
    (read_traps, ["Date", "Tested", "Positive"]),
    (read_traps, ["Date", "Tested", "wMel"]),
    (read_traps, ["Date", "Tested", "Positive", "Total"]),
]


@settings(max_examples=300)
@given(st.sampled_from(HEADERS), st.lists(st.integers(1, 400), min_size=2, max_size=6), st.data())
def test_an_added_column_or_an_unknown_word_leaves_the_totals_or_stops_the_reading(header, counts, data):
    read, names = header
    days = [1 + 7 * n for n in range(len(counts))]
    times = days if names[0] == "Day" else [dt.date(2027, 3, 1) + dt.timedelta(day) for day in days]
    columns = [times, [2 * count for count in counts], counts, [5 * count + 1 for count in counts]]
    table = pd.DataFrame(dict(zip(names, columns, strict=False)))
    scale = 1000 if "ribu" in names[1] else 1
    expected = [2 * sum(counts) * scale] + [sum(counts)] * (read is read_traps)

    if data.draw(st.booleans()):
        name, word = data.draw(st.sampled_from(names)), data.draw(st.sampled_from(WORDS))
        table = table.rename(columns={name: data.draw(st.sampled_from([f"{name} {word}", f"{word} {name}"]))})
    else:
        values = data.draw(st.lists(st.integers(0, 3000), min_size=len(counts), max_size=len(counts)))
        at, name = data.draw(st.integers(0, len(names))), data.draw(st.sampled_from(ADDED))
        table.insert(at, name, values, allow_duplicates=True)
    with warnings.catch_warnings(action="ignore"):
        try:
            found = read(table).table
        except InputError:
            return
    assert found.drop(columns=["date", "day"], errors="ignore").sum().tolist() == expected
