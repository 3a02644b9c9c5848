"""Records as programmes keep them: each is read rightly, or the reader names its doubt and the flag that settles it.

A table is written on one line, with ` / ` between its rows.
"""

import re

import pandas as pd
import pytest

from wolbframe.errors import InputError
from wolbframe.field.reading import ReadingWarning, read_releases, read_traps

pytestmark = pytest.mark.filterwarnings("error")

A, B, C = "2026-04-27", "2026-05-04", "2026-05-11"  # Mondays of the ISO weeks 18 to 20
RELEASED = {A: 3000, B: 5000, C: 4000}
BY_DAY = {1: 3000, 8: 5000, 15: 4000}
FOUND = [[A, 40, 4], [B, 50, 20], [C, 20, 15]]


@pytest.fixture
def save(tmp_path):
    def write(text):
        (path := tmp_path / "log.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return path

    return write


def listed(records):
    table = records.table
    times = table["date"].dt.strftime("%Y-%m-%d") if "date" in table else table["day"]
    if "count" in table:
        return dict(zip(times, table["count"], strict=True))
    return [list(row) for row in zip(times, table["tested"], table["positive"], strict=True)]


def dated(header, *rows):
    return " / ".join([header, *(f"{date},{row}" for date, row in zip((A, B, C), rows, strict=True))])


def counted(header, *times):
    return " / ".join([header, *(f"{time},{count}" for time, count in zip(times, RELEASED.values(), strict=True))])


def zoned(label, north=(1000, 3500, 1500)):
    zones = [(date, n, total - n, total) for (date, total), n in zip(RELEASED.items(), north, strict=True)]
    return "Date,Ward,Count / " + " / ".join(f"{d},N,{n} / {d},S,{s} / {d},{label},{t}" for d, n, s, t in zones)


@pytest.mark.parametrize(
    "text",
    [
        counted("Día,Mes,Año,Liberados", "27,4,2026", "4,5,2026", "11,5,2026"),
        counted("Tahun,Bulan,Tanggal,Jumlah", "2026,April,27", "2026,Mei,4", "2026,Mei,11"),
        counted("Year,Month,Date,Count", "26,Apr,27", ",May,4", ",,11"),
        counted("Month,Day,Count", "2026-04,27", "May 2026,4", "2026-05,11"),
        counted("Day,Month,Year,Count", "2.7E+01,4.0,2 026", "4,5E+00,2.026", "11,05,2026.0"),
        counted("Year,Date,Count", "2026,27 Apr", "2026,4 May", "2026,11 May"),
        counted("Ngày,Tháng,Năm,Số lượng", "27,Tháng 4,2026", "4,Tháng Năm,2026", "11,T5,2026"),
        counted("Ngày thả,Số muỗi", "ngày 27 tháng 4 năm 2026", "04-Thg5-26", "Thứ Hai 11 tháng năm năm 2026"),
        counted("Week,Count", "2026-W18", "2026W19", "Week 20 2026"),
        counted("Date,Count", "2026-W18-1", "2026-W19-1", "2026W201"),
        counted("Ano,Semana,Quantidade", "2026,18", "2026,19", "2026,20"),
        counted("Week,Weekday,Count", "2026-18,Mon", "2026-19,Monday", "2026-20,1"),
        counted("Date,Count", "27-28 Apr 2026", "4 y 5 de mayo de 2026", '"May 11–12, 2026"'),
        counted("Date,Count", "27 Apr - 1 May 2026", "4-5/5/2026", "2026-05-11 to 2026-05-12"),
        *(dated(f"Date,{name}", 3, 5, 4) for name in ["Count (k)", "Count ('000)", "Released x1000", "Count (×10³)"]),
        *(dated(f"Date,{name}", 3, 5, 4) for name in ["Count (000)", "Miles de mosquitos", "Quantidade (mil)"]),
        dated("Date,Count (x100)", 30, 50, 40),
        f"Date,Ward,Count / {A},N,500 / {A},S,1000 / {A},W,1500 / {B},N,5000 / {C},N,4000",
        f"Date,Sex,Count,Note / {A},All,1500,all / {A},All,1500, / {B},All,5000, / {C},All,4000,",
        dated("Date,Nyamuk (juta)", 0.003, 0.005, 0.004),
        dated("Fecha,Liberados acumulados", 3000, 8000, 12000),
        dated("Date,Cumulative,Released", "3000,3000", "8000,5000", "12000,4000"),
        dated("Date,Mosquitoes,Total", "3000,3000", "5000,8000", "4000,12000"),
        dated("Date,Casas,Mosquitos,Total", "30,100,3000", "40,125,5000", "40,100,4000"),
        dated("Date,Released (males),Released (females),Total", "1000,2000,3000", "2500,2500,5000", "1,3999,4000"),
        dated("Date,Released,Price,Cost", "3000,2,6000", "5000,2,10000", "4000,3,12000"),
        dated("Date,Count (cups),Adults", "30,3000", "50,5000", "40,4000"),
        dated("Date,N,Count,Released,Released by", "1,3000,3000,Ana", "2,5000,5000,Ana", "3,4000,4000,Bo"),
        dated("Date,Staff count,Mosquitoes,Mosquitoes dead", "4,3000,9", "3,5000,11", "5,4000,7"),
        *(zoned(label) for label in ["All wards", "Semua", "Todas las zonas", "Sub-total", "Tổng"]),
        f"Date,Point,Count / {A},P1,1000 / ,P2,2000 / {B},P1,5000 / {C},P1,1500 / ,P2,2000 / ,P3,500 / ,,12000",
        f"Date,Point,Count / {A},P1,1000 / ,P2,2000 / ,Total,3000 / {B},,  / ,P1,5000 / {C},P1,1500 / ,P2,2500",
        f"Date,Zone,Cumulative / {A},N,1000 / {A},S,2000 / {B},N,4500 / {B},S,3500 / {C},N,6000 / {C},S,6000",
        f"Site,{A},{B},{C},Total / P1,1000,,1500,2500 / P2,2000,5000,2500,9500 / Total,3000,5000,4000,12000",
        "Released (thousands) / Ward,27 Apr 2026,4 May 2026,11 May 2026 / N,1,2,3 / S,2,3,1",
        f"Site,{A},{B},{C} / N,1000,1000,1000 / S,2000,4000,3000 / Mean,1500,2500,2000 / Running total,3000,8000,12000",
        f"Date,{A},{B},{C} / Cups,30,50,40 / Released,3000,5000,4000",
    ],
)
def test_a_release_log_is_read_in_silence(save, text):
    assert listed(read_releases(save(text))) == RELEASED


@pytest.mark.parametrize(
    ("text", "date"),
    [
        (counted("Week,Day,Count", "1,1", "2,1", "3,1"), None),
        (counted("Week,Day,Count", "1,1", "2,8", "3,15"), None),
        (counted("Week,Count", 1, 2, 3), "Week"),
        (counted("Date,Count", "Week 0", "Week 1", "Week 2"), None),
        (counted("Day,Count", 0, 7, 14), None),
        (counted("Day,Team,Year,Count", "1,2,2026", "8,1,2026", "15,2,2026"), "Day"),
        ("Zone,Week 1,Week 2,Week 3 / N,1000,1000,1000 / S,2000,4000,3000", None),
    ],
)
def test_weeks_and_days_from_0_become_days_from_1(save, text, date):
    assert listed(read_releases(save(text), date=date)) == BY_DAY


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (dated("Date,Released (netto)", 3000, 5000, 4000), "'netto' in its name is not understood"),
        (dated("Date of visit,Count", 3000, 5000, 4000), "'visit'"),
        (dated("Date,Released ♀", 3000, 5000, 4000), "'♀'"),
        (dated("Date,Mosquitoes per site", 3000, 5000, 4000), "for each place"),
        (dated("Date,Stage,Count", "Eggs,3000", "Eggs,5000", "Adults,4000"), "Stage speaks of eggs"),
        (dated("Date,Count,Total", "3000,17", "5000,9", "4000,12"), "and not Total"),
        (dated("Date,Kirjattu,Count", f"{C},3000", f"{C},5000", f"{C},4000"), "Kirjattu holds dates too"),
        (counted("Day,Kuukausi,Vuosi,Count", "27,4,2026", "4,5,2026", "11,5,2026"), "--date Day,Kuukausi,Vuosi"),
    ],
)
def test_a_reading_that_rests_on_a_guess_warns_of_it(save, text, words):
    with pytest.warns(ReadingWarning, match=re.escape(words)):
        records = read_releases(save(text))
    assert listed(records) == RELEASED
    assert any(line.startswith("Warning") and words in line for line in records.describe())


@pytest.mark.parametrize(
    ("text", "words", "settled"),
    [
        (dated("Date,Count,Adults", "30,3000", "51,5000", "4,4000"), "--count Adults   (3000 | 5", {"count": "Adults"}),
        (dated("Date,Released netto", 3000, 5000, 4000), "--count 'Released netto'", {"count": "Released netto"}),
        (dated("Date,Talot,Count,Kaikki", "30,100,3000", "50,100,5000", "80,50,4000"), "times", {"count": "Kaikki"}),
        (dated("Date 1,Muu,Count", f"{C},3000", f"{C},5000", f"{C},4000"), "--date Muu", {"date": "Date 1"}),
        (counted("Päivä,Kk,Vuosi,Count", "27,4,2026", "4,5,2026", "11,5,2026"), "--date", {"date": "Päivä,Kk,Vuosi"}),
        (zoned("Kaikki"), "--where 'Ward!=Kaikki'", {"where": ["Ward!=Kaikki"]}),
    ],
)
def test_a_doubt_stops_the_reading_and_its_flag_settles_it(save, text, words, settled):
    with pytest.raises(InputError, match=re.escape(words)):
        read_releases(save(text))
    assert listed(read_releases(save(text), **settled)) == RELEASED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (dated("Date,Released (kertymä)", 3000, 8000, 12000), "only ever rises"),
        (dated("Date,Released (cumulative)", 3000, 8000, 7000), "row 4, column Released (cumulative)"),
        (dated("Date,Points,Mosquitoes per point", "30,100", "50,100", "40,100"), "beside a number of Points"),
        (dated("Date,Talot,Count (per talo)", "30,100", "50,100", "40,100"), "beside a number of Talot"),
        (f"Date,Point,Count / {A},P1,5 / {A},P2,5 / {B},P1,5 / ,P2,5 / {C},P1,5 / ,P2,5", "row 5, column Date"),
        (f"Date,Count / {A},5 / {B},6 / ,7 / {C},8", "row 4, column Date"),
        (f"Date,Count / {A},5 / ,5 / {B},6 / ,6", "rows 3, 5"),
        (f"Date,Count / {A},1 / {A},2 / {A},3 / {B},4 / {B},5 / {B},9", "rows 4, 7"),
        (counted("Day,Month,Year,Count", "27,4,2026", "31,4,2026", "1,5,2026"), "row 3, column Day + Month + Year"),
        (zoned("All wards").replace("S,2000", "S,"), "row 4, column Ward: 'All wards' marks a total, but"),
        (counted("Week,Day,Count", "one,1", "two,1", "three,1"), "row 2, column Week + Day"),
        (f"Site,{A},{B} / P1,about 9,2 / P2,3,4", "row 2, column count: 'about 9'"),
        (counted("Week,Count", 51, 52, 1), "new year"),
        (counted("Week,Day,Count", "1,27", "2,4", "3,11"), "starts afresh"),
        (counted("Date,Count", "28-2 Mar 2026", A, B), "row 2, column Date"),
        (f"Site,{A},2026-04-31,{C} / P1,1,2,3", "'2026-04-31' is no date"),
        (dated("Date,Cups,Eggs per cup,Total", "3,90,270", "5,90,450", "4,80,320"), "totals eggs"),
        (f"Eggs put out / Site,{A},{B} / P1,1,2", "not adults"),
    ],
)
def test_a_log_that_cannot_be_trusted_is_refused(save, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read_releases(save(text))


@pytest.mark.parametrize(("name", "unit"), [("Huevos liberados", "eggs"), ("Jumlah (ember)", "cups")])
def test_eggs_and_cups_are_read_only_when_named_and_the_records_say_which(save, name, unit):
    path = save(dated(f"Date,{name}", 3000, 5000, 4000))
    with pytest.raises(InputError, match=rf"counts {unit}, which are not adults(?s:.*)--count '{re.escape(name)}'"):
        read_releases(path)
    with pytest.warns(ReadingWarning, match="not adults"):
        records = read_releases(path, count=name)
    assert (listed(records), records.unit) == (RELEASED, unit)


def test_a_ward_as_large_as_the_others_is_kept_when_named_or_when_it_is_so_only_at_times(save):
    doubled = {date: 2 * count for date, count in RELEASED.items()}
    assert listed(read_releases(save(zoned("All Saints")), where={"Ward": ["N", "S", "All Saints"]})) == doubled
    assert listed(read_releases(save(zoned("Big").replace("S,2000", "S,2001")))) == doubled | {A: 6001}


@pytest.mark.parametrize(
    "text",
    [
        dated("Date,Positivos,Negativos", "4,36", "20,30", "15,5"),
        dated("Date,wMel+,wMel-", "4,36", "20,30", "15,5") + f" / {C},9,",
        dated("Fecha,Infectados,No infectados", "4,36", "20,30", "15,5"),
        *(dated(f"Date,Tested,{name}", "40,36", "50,30", "20,5") for name in ["Wolbachia (−)", "Not infected", "neg"]),
        *(dated(f"Date,Tested,{name}", "40,10", "50,40", "20,75") for name in ["% wMel", "Positif (persen)"]),
        dated("Date,Tested,Positive", "40,10%", "50,40.0%", "20,75 %"),
        dated("Date,Tested,Positive (%)", "40,0.1", "50,0.4", "20,0.75"),
        dated("Date,Tested,% negative", "40,90", "50,60", "20,25"),
        dated("Date,Total,Tested,Positive,Negative,% positive", "90,40,4,36,10", "70,50,20,30,40", "20,20,15,5,75"),
        dated("Date,Total,Females,Positive", "40,22,4", "50,31,20", "20,16,15"),
        dated("Date,Cumulative tested,Cumulative positive", "40,4", "90,24", "110,39"),
        dated("Collected,Date set,Tested,Positive", "2026-04-20,40,4", f"{A},50,20", f"{B},20,15"),
        "Date,Tested,Positive / 20-27 Apr 2026,40,4 / 27 Apr-4 May 2026,50,20 / 4-11 May 2026,20,15",
        f"Trap,{A},,{B},,{C}, / ,Tested,Positive,Tested,Positive,Tested,Positive / T1,40,4,50,20,20,15",
        f"Trap,Result,{A},{B},{C} / T1,Tested,40,50,20 / ,Positive,4,20,15",
    ],
)
def test_trap_results_are_read_in_silence(save, text):
    assert listed(read_traps(save(text))) == FOUND


@pytest.mark.parametrize(
    ("text", "tested"),
    [
        (dated("Date,Total Aedes,PCR,Positive", "90,40,4", "70,50,20", "20,20,15"), "PCR"),
        (dated("Date,Total,Tutkittu,Positive", "90,40,4", "70,50,20", "20,20,15"), "Tutkittu"),
        (dated("Date,Total,Positive,Negative", "90,4,36", "70,20,30", "20,15,5"), "Positive,Negative"),
    ],
)
def test_the_catch_is_not_taken_for_the_tested(save, text, tested):
    with pytest.raises(InputError, match=f"--tested {tested}"):
        read_traps(save(text))
    assert listed(read_traps(save(text), tested=tested)) == FOUND


ZONES = "Zone,Date,Km,Count / N,27/4/26,0.5,1 / ,4/5/26,2,10 / ,11/5/26,10,100 / S,27/4/26,2,1000 / ,4/5/26,30,10000"


@pytest.mark.parametrize(
    ("where", "total"),
    [
        (["zone=n"], 111),
        (["Zone != N"], 11_000),
        (["Km<2"], 1),
        (["Km<=2"], 1011),
        (["Km>2", "Km!=30"], 100),
        (["Date>=2026-05-04", "Zone=N", "Zone=S"], 10_110),
        (["Date>27/4/26", "Date<11/5/2026"], 10_010),
        (["Date=2026-04-27"], 1001),
    ],
)
def test_releases_are_filtered_by_text_number_and_date(save, where, total):
    assert read_releases(save(ZONES), where=where).table["count"].sum() == total


def test_a_filter_leaves_totals_running_totals_and_day_0_their_meaning(save):
    assert listed(read_releases(save(zoned("Total")), where=["Ward!=S"])) == {A: 1000, B: 3500, C: 1500}
    assert listed(read_releases(save(zoned("Total")), where=["Ward=Total"])) == RELEASED
    with pytest.raises(InputError, match="Kaikki"):
        read_releases(save(zoned("Kaikki")), where=["Ward!=S"])
    running = save(dated("Date,Released to date", 3000, 8000, 12000))
    assert listed(read_releases(running, where=[f"Date>{A}"])) == {B: 5000, C: 4000}
    assert listed(read_releases(save(counted("Day,Count", 0, 7, 14)), where=["Day>0"])) == {8: 5000, 15: 4000}
    split = save(counted("Day,Month,Year,Count", "27,4,2026", "4,5,2026", "11,5,2026"))
    assert listed(read_releases(split, where=[f"date<{C}"])) == {A: 3000, B: 5000}


def test_a_stray_blank_under_a_filter_is_named_and_not_filled():
    table = pd.DataFrame({"day": [1, 8, 15, 22], "zone": ["N", "N", None, "S"], "count": [1, 10, 100, 1000]})
    with pytest.warns(ReadingWarning, match="zone is blank in row 2"):
        assert listed(read_releases(table, where=["zone=N"])) == {1: 1, 8: 10}


@pytest.mark.parametrize(("where", "words"), [("Zone>N", "a number or a date"), ("Km>99", "leaves no row")])
def test_a_condition_that_cannot_work_is_refused(save, where, words):
    with pytest.raises(InputError, match=words):
        read_releases(save(ZONES), where=[where])
