"""Text files and DataFrames, as people save them."""

import datetime as dt

import pandas as pd
import pytest

from wolbframe.errors import InputError
from wolbframe.field.reading import FileFormat, read_releases, read_traps

CLEAN = {"2013-01-10": 1200, "2013-01-17": 900}


@pytest.fixture
def save(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def by_date(records):
    return dict(zip(records.table["date"].dt.strftime("%Y-%m-%d"), records.table["count"], strict=True))


def refusal(read, *args, **kwargs):
    with pytest.raises(InputError) as caught:
        read(*args, **kwargs)
    return str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Count\n2013-01-17,900\n2013-01-10,700\n2013-01-10,500",
        "2013-01-10,1200\n2013-01-17,900",
        "date,releases\n2013-01-10,1200\n2013-01-17,900",
        "sep=;\nFecha de liberación;Nº de mosquitos\n10/01/2013;1.200\n17/01/2013;900",
        "Data da soltura|Quantidade\n10.1.13|1 200,0\n17.1.13|900",
        'RELEASEDATE,Released (adults)\n1/10/2013,"1,200"\n1/17/2013,900',
        "Date\tCount\n2013-01-10\t1,200\n2013-01-17\t900",
        "Date,Released (thousands)\n2013-01-10,1.2\n2013-01-17,0.9",
        "Releases, by date, count\nDate:;2020-05-05\n\n;Date;Count\n;2013-01-10;1200\n;;\n;2013-01-17;900",
        "Date,Count\nyyyy-mm-dd,adults\n2013-01-10,1200\nDate,Count\n2013-01-17,900\n* late\nSource: lab, 2013",
        "Date,Count\n2013-01-10,1200\n2013-01-17,900\nTotal geral,2100\nMean,1050",
        "Date,Count\n,2100\n2013-01-10,1200\n2013-01-17,900",
        "Count,Date\n1200,2013-01-10\n900,2013-01-17\n2100,Razem\nChecked in 2013",
        "Date,Site,Count\n2013-01-10,A,700\n2013-01-10,B,500\n2013-01-10,Subtotal,1200\n2013-01-17,Total garage,900",
        'Date,Count,Note\n2013-01-10,1200,"wet,\nwindy"\n2013-01-17,900,,\n2013-01-24',
        "When,What\nDate,Count\n2013-01-10,1200\n2013-01-17,900",
        "Day,Date,Count\nThursday,2013-01-10,1200\nThursday,2013-01-17,900",
    ],
)
def test_an_untidy_file_gives_the_clean_table(save, text):
    records = read_releases(save(text))
    assert by_date(records) == CLEAN
    assert list(records.table.columns) == ["date", "count"]


@pytest.mark.parametrize(
    "written",
    [
        *["2013-03-12T23:30:00-05:00", "2013-03-12 08:00:00.123Z", "20130312", "20130312T0800", "2013/3/12", "41345"],
        *["41345.75", "12-Mar-13", "12MAR2013", "March 12th, 2013", "Tuesday, the 12th of March 2013 at 3:15 PM"],
        *["mar, 12 de marzo de 2013", "terça-feira, 12 de março de 2013", "mardi 12 mars 2013 14h30", "2013 Mar 12"],
        *["Di., 12. März 2013 14:00 Uhr", "Selasa, 12 Maret 2013 08.30 WIB", "Tue Mar 12 10:00:00 AEST 2013"],
        *["2013年3月12日", "12/mar/2013 10:00 a. m.", "Tue Mar 12 2013 10:00:00 GMT+1000 (Australian Eastern Time)"],
    ],
)
def test_a_date_is_read_however_it_is_spelled(written):
    assert by_date(read_releases(pd.DataFrame({"date": [written], "count": [5]}))) == {"2013-03-12": 5}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"])
def test_an_accented_name_is_found_in_any_encoding(save, encoding):
    assert read_releases(save("Día;Cantidad\r3;40\r", encoding)).table.to_dict("list") == {"day": [3], "count": [40]}


def test_an_encoding_can_be_named(save):
    path = save("Дата,Число\n2013-01-10,5\n", "cp1251")
    assert read_releases(path, date="дата", count="число", options=FileFormat(encoding="cp1251")).account.used == 1
    assert "--encoding=utf-8" in refusal(read_releases, path, options=FileFormat(encoding="utf-8"))


def test_an_open_date_order_names_both_readings_and_the_flag(save):
    path = save("Date,Count\n01/02/2013,5\n03/02/2013,6")
    message = refusal(read_releases, path)
    assert "2013-02-01 with --date-order dmy" in message
    assert "2013-01-02 with --date-order mdy" in message
    assert by_date(read_releases(path, options=FileFormat(date_order="mdy"))) == {"2013-01-02": 5, "2013-03-02": 6}
    assert by_date(read_releases(save("Date (dd/mm/yyyy),Count\n01/02/2013,5"))) == {"2013-02-01": 5}


def test_an_open_decimal_mark_names_both_readings_and_the_flag(save):
    path = save("Day\tCount\n1\t1.250\n2\t2.125")
    assert "1.25 with --decimal . and 1250 with --decimal ," in refusal(read_releases, path)
    assert read_releases(path, options=FileFormat(decimal=",")).table["count"].tolist() == [1250, 2125]


def test_a_thousands_mark_taken_from_the_separator_is_announced(save):
    lines = read_releases(save("Day;Count\n1;1.250")).describe()
    assert "Note: Count: '1.250' read as 1250, not 1.25; --decimal . changes that" in lines


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("Log\n\nDate,Count\n2013-01-10,-5", ["row 4, column Count", "'-5' is negative"]),
        ('Date,Count,Note\n2013-01-10,5,"a\nb"\n2013-01-11,many,', ["row 4, column Count", "not a number"]),
        ("Date,Count\n2013-01-10,n/a", ["row 2, column Count", "not a number"]),
        ("Date,Count\n2013-01-10,inf", ["row 2, column Count"]),
        ("Date,Count\n2013-01-10,NaN", ["row 2, column Count"]),
        ("Date,Count\n2013-01-10,1e300", ["row 2, column Count", "too large"]),
        ("Date,Count\n2013-01-10,5\n,5", ["row 3, column Date", "has a count"]),
        ("Date,Count\n2013-01-10,5\n,about 7\n2013-01-12,5", ["row 3, column Count"]),
        ("Date,Count\n2013-02-30,5", ["row 2, column Date"]),
        ("Date,Count\n10 Jan,5", ["row 2, column Date"]),
        ("Date,Count\n13/01/2013,5\n01/14/2013,5", ["row 3, column Date", "'13/01/2013'"]),
        ("Date,Count\n13-01-10,5\n13-01-17,5", ["--date-order ymd", "--date-order dmy"]),
        ("Day;Count\n1;1,5\n2;2.5", ["row 3, column Count", "'1,5'"]),
        ("Day,Count\n-1,5", ["row 2, column Day", "from 1"]),
        ("Date,Count\n2013-01-10,1,200", ["row 2", "more cells"]),
        ("Date,Count,Note\n2013-01-10,1,200,", ["row 2", "more cells"]),
        ('Date,Count,Note\n2013-01-10,5,"wet\n2013-01-11,6,dry\n', ["row 2", "quote"]),
        ("Date,Released,\n,Males,Females\n2013-01-10,5,6", ["--count", "Released Males, Released Females"]),
        ("Date,Count,Released\n2013-01-10,5,6", ["several columns", "--count"]),
        ("Date,Cups\n2013-01-10,5", ["--count", "Cups"]),
        ("Month,Day,Count\n1,10,5", ["no year", "--date Day"]),
        ("Date,Count\n", ["no row"]),
        ("", ["empty"]),
        ("%PDF-1.7", ["neither text nor a workbook"]),
        ("\n<TABLE><tr><td>Date</td><td>Count</td></tr></TABLE>", ["HTML", "save it as XLSX"]),
        ('<?xml version="1.0"?>\n<Workbook/>', ["XML"]),
    ],
)
def test_a_bad_file_is_refused_with_its_place(save, text, parts):
    message = refusal(read_releases, save(text))
    for part in ["log.csv", *parts]:
        assert part in message


def test_bad_arguments_name_the_way_out(save, tmp_path):
    path = save("Date,Count\n2013-01-10,5")
    assert "Did you mean Count?" in refusal(read_releases, path, count="Cuont")
    assert "used twice" in refusal(read_releases, path, count="Count,Count")
    assert "--plan=3" in refusal(read_releases, path, plan=3)
    assert "missing.csv" in refusal(read_releases, tmp_path / "missing.csv")
    assert "--date-order" in refusal(FileFormat, date_order="dym")
    assert "--decimal" in refusal(FileFormat, decimal=";")
    assert "--encoding" in refusal(FileFormat, encoding="hex")


def test_a_file_past_a_limit_is_refused(save, tmp_path):
    assert "2,000,000" in refusal(read_releases, save("day,count\n" + "1,1\n" * 2_000_001))
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(200_000_001)
    assert "200 MB" in refusal(read_releases, tmp_path / "big.csv")


def test_one_plan_is_read_from_a_run(save):
    path = save("days,day,date,count\n9,1,2013-01-10,50\n9,8,2013-01-17,60\n12,2,2013-01-11,70")
    assert "--plan: 9, 12" in refusal(read_releases, path)
    assert "--plan: 9, 12" in refusal(read_releases, path, plan=10)
    records = read_releases(path, plan=9)
    assert by_date(records) == {"2013-01-10": 50, "2013-01-17": 60}
    assert records.table["day"].tolist() == [1, 8]
    assert read_releases(save("days,day,count\n9,2,50")).table.to_dict("list") == {"day": [2], "count": [50]}
    assert read_releases(save("days,count\n9,50\n12,6")).table.to_dict("list") == {"day": [9, 12], "count": [50, 6]}


TRAPS = """\
Dist,DateDeployed,DateCollected,Status,F,M,F_wMel,M_wMel
0.00,8/1/2013 0:00:00,15/1/2013 0:00:00,"OK",4,2,1,1
0.00,1/1/2013 0:00:00,8/1/2013 0:00:00, ok. ,3,,0,
100.00,1/1/2013 0:00:00,8/1/2013 0:00:00,"OK",broken,,,
0.00,1/1/2013 0:00:00,,"Fail",,,,
0.00,1/1/2013 0:00:00,8/1/2013 0:00:00,"OK",NA,n/a,,
0.00,1/1/2013 0:00:00,8/1/2013 0:00:00,"OK",5,,,
0.00,1/1/2013 0:00:00,8/1/2013 0:00:00,"OK",,7,,7
"""


@pytest.mark.parametrize("where", [["dist=0", "Status=OK"], {"Dist": [0, 50], "status": "Ok"}])
def test_trap_rows_are_filtered_added_across_and_accounted_for(save, where):
    path = save(TRAPS)
    records = read_traps(path, tested="F,M", positive=["F_wMel", "M_wMel"], where=where)
    assert records.table[["tested", "positive"]].to_numpy().tolist() == [[3, 0], [7, 7], [6, 2]]
    assert [rows.tolist() for rows in records.account.left_out.values()] == [[4], [5], [6], [7]]
    lines = records.describe()
    assert lines[:4] == [
        f"Read {path} (utf-8 text, separated by commas)",
        "Columns: date from DateCollected; tested from F + M; positive from F_wMel + M_wMel",
        "Date order: day first",
        "Rows used: 3",
    ]
    assert "Left out: 1, nothing tested (row 6)" in lines
    assert lines[-1] == "Total: 16 tested, 9 positive on 2 dates, from 2013-01-08 to 2013-01-15"


@pytest.mark.parametrize(
    ("row", "where", "part"),
    [
        ("3;4;A", (), "row 2, column Positivos: '4' is more than the 3 tested"),
        (";4;A", (), "row 2, column Positivos"),
        ("3;0,5;A", (), "not a whole number"),
        ("3;1;A", ["Zona=B"], "leaves no row. The column holds 'A'"),
        ("3;1;A", ["Zona"], "COLUMN=VALUE"),
        ("3;1;A", ["Zone=A"], "Did you mean Zona?"),
        ("3;1;1.000", ["Zona=1"], "--decimal"),
    ],
)
def test_bad_trap_input_is_refused(save, row, where, part):
    assert part in refusal(read_traps, save(f"Fecha;Analizados;Positivos;Zona\n2013-01-10;{row}"), where=where)


def test_a_dataframe_is_read_from_its_date_column_or_index_and_left_as_it_was():
    times = pd.to_datetime(["2013-01-10 23:30", "2013-01-17 00:30", None]).tz_localize("Australia/Brisbane")
    counts = pd.array([1200, 900, None], dtype="Int64")
    for frame in [
        pd.DataFrame({"Date": times, "Count": counts, "tags": [[1], [], None]}),
        pd.DataFrame({"Count": counts}, index=times),
        pd.DataFrame({"Count": counts}, index=pd.Index([dt.date(2013, 1, 10), "2013-01-17", None], name="Fecha")),
    ]:
        before = frame.copy()
        assert by_date(read_releases(frame)) == CLEAN
        pd.testing.assert_frame_equal(frame, before)


def test_a_dataframe_keeps_its_numbers_and_its_row_labels():
    frame = pd.DataFrame({"day": [1, 2], "count": [1.125, -1]}, index=[10, 20])
    assert "DataFrame, row 20, column count" in refusal(read_releases, frame)
    assert read_releases(frame[:1], options=FileFormat(decimal=",")).table["count"].tolist() == [1.125]


@pytest.mark.parametrize(
    "text",
    [
        "date,count\n2027-03-01,1000\n2027-03-08,2000\nMarch total,3000\n2027-04-05,500\n2027 Total,3500\n",
        '"date"\t"count"\n"1"\t2027-03-01\t1000\n"2"\t2027-03-08\t2000\n"3"\t2027-04-05\t500\n',
    ],
)
def test_monthly_totals_and_the_row_numbers_of_r_are_not_counts(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    assert read_releases(tmp_path / "log.csv").table["count"].tolist() == [1000, 2000, 500]


def test_a_column_that_numbers_the_rows_is_not_taken_for_the_counts():
    with pytest.raises(InputError, match="just numbers the rows"):
        read_releases(pd.DataFrame({"Number": [1, 2, 3], "day": [1, 8, 15], "males": [9, 9, 9]}))


def test_counts_per_hectare_get_a_note():
    with pytest.warns(UserWarning, match="'ha'"):
        records = read_releases(pd.DataFrame({"day": [1], "Released (per ha)": [500]}))
    assert "whole site" in records.account.notes[0]


def test_three_decimals_before_an_exponent_are_not_thousands(tmp_path):
    (tmp_path / "log.csv").write_text("day,count\n1,3.100E+03\n")
    assert read_releases(tmp_path / "log.csv").table["count"].tolist() == [3100]


def test_escape_codes_in_a_header_or_a_cell_stay_out_of_messages(save):
    message = refusal(read_releases, save("Date,Count\x1b[2J\x9b1m,Released\x1b]0;x\x07\n2013-01-10,5\x1b[31m,6"))
    assert message.replace("\n", "").isprintable()
