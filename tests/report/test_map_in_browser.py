import io
import json

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from drawing import draw, in_degrees, square
from matplotlib import colormaps
from PIL import Image

from wolbframe import KnownProblem, Release, Result, Site
from wolbframe.report import run_map
from wolbframe.report.run import write_report
from wolbframe.results.files import read_table
from wolbframe.results.follow_on import FollowOn
from wolbframe.results.solve import attempt
from wolbframe.strategies import STRATEGIES

NAMES = ['=1+1;@A,"B"', "</script><img src=x onerror=alert(1)>", "कानपुर", "007"]
# An L, so that a picture that is turned or mirrored is wrong. The last zone has no access and does not count.
SHAPES = [square(0, 0, 600), square(0, 1, 600), square(1, 0, 600), square(2, 0, 600)]


def planned(folder, site, **release):
    problem = KnownProblem(site=site, release=Release(period=7, max_days=70, **release))
    result, error = attempt(problem, STRATEGIES.load("random")(), 0, 60, False)
    assert error is None
    follow_on = FollowOn(problem, result)
    write_report(result, follow_on, result.save(folder / "run") / "report.html")
    return follow_on, folder / "run"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    properties = [
        *({"name": name, "owner": "private"} for name in NAMES[:3]),
        {"name": "007", "release": 0, "protect": 0},
    ]
    path = draw(folder, *zip(SHAPES, properties, strict=True), (shapely.Point(0, 0), "Office"))
    return planned(folder, Site(map=path, cell=100, surroundings=200, start_date="2027-03-01"), capacity=100_000)


@pytest.fixture
def report(page, town):
    page.goto((town[1] / "report.html").as_uri())
    return page


def downloaded(page, button, path):
    with page.expect_download() as download:
        page.click(button)
    download.value.save_as(path)
    return path


def share_on_screen(page, east, north):
    """What a reader would make of the colour so far across the first zone's frame, which runs from 0 to 1."""
    shot = Image.open(io.BytesIO(page.locator("#share-map > svg").screenshot())).convert("RGB")
    frame, zone = (page.locator(each).first.bounding_box() for each in ("#share-map > svg", "#share-map .zone"))
    at = zone["x"] + east * zone["width"] - frame["x"], zone["y"] + (1 - north) * zone["height"] - frame["y"]
    scale = np.linspace(0, 1, 101)
    return scale[np.abs(255 * colormaps["Oranges"](0.85 * scale)[:, :3] - shot.getpixel(at)).sum(axis=1).argmin()]


def slide(page, key):
    page.press("#day", key)
    return page.inner_text("#day-shown")


def test_the_slider_shows_the_infection_where_and_when_it_is(report, town):
    released, closed = [(0.3, 0.3), (0.3, 1.3), (1.3, 0.3)], (2.9, 0.3)
    assert f"day {report.input_value('#plan')} " in report.inner_text("#day-shown")
    assert float(report.inner_text("#day-shown").split("coverage is ")[1].rstrip("%.")) >= 80
    assert min(share_on_screen(report, *place) for place in released) > 0.55
    assert share_on_screen(report, *closed) < 0.1
    assert "At the start, 0.0% " in slide(report, "Home")
    assert max(share_on_screen(report, *place) for place in released) < 0.05
    assert "coverage is 100.0%" in slide(report, "End")
    assert "80% needed" in report.inner_text("#coverage .legend")


def test_every_plan_has_a_sheet_with_a_row_for_each_zone_and_date(report, town, tmp_path):
    result = Result.load(town[1])
    assert len(result.front) > 3
    for days in result.front["days"]:
        report.select_option("#plan", str(days))
        sheet = read_table(downloaded(report, "#download", tmp_path / "sheet.csv"), {"zone": []})
        columns = ["day", "date", "zone", "count"]
        assert sheet[columns].values.tolist() == result.schedules.query(f"days == {days}")[columns].values.tolist()
        assert sheet["week_total"].sum() == sheet["count"].sum()
        assert report.is_visible("#share-map") == (days in town[0].days) != report.is_visible("#unfollowed")


def test_names_stay_text(report, town, tmp_path):
    assert report.locator("img").count() == 0
    assert report.locator("#zones td:first-child").all_inner_texts() == NAMES
    assert "private" not in report.content()
    sheet = downloaded(report, "#download", tmp_path / "sheet.csv")
    assert set(pd.read_csv(sheet)["zone"]) == {"'=1+1;'@A,\"B\"", *NAMES[1:3]}
    assert sheet.read_bytes().startswith(b"\xef\xbb\xbf")


def test_the_plan_opens_in_a_gis(report, town, tmp_path):
    about, _, shapes, columns = pyogrio.raw.read(downloaded(report, "#download-map", tmp_path / "plan.geojson"))
    table = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)))
    rows = town[0].result.schedules.query(f"days == {report.input_value('#plan')}").groupby("zone")
    assert about["crs"] == "EPSG:4326"
    assert shapely.equals(shapely.from_wkb(shapes), in_degrees(SHAPES)).all()
    assert table["zone"].tolist() == NAMES
    assert table["hectares"].tolist() == pytest.approx([36] * 4, rel=1e-4)
    assert table["released"].tolist() == [*rows["count"].sum()[NAMES[:3]], 0]
    assert table["last_date"].astype(str).tolist()[:3] == rows["date"].max()[NAMES[:3]].tolist()


def test_a_click_on_a_zone_lists_its_releases(report, town):
    rows = town[0].result.schedules.query(f"days == {report.input_value('#plan')} and zone == @NAMES[2]")
    zone = report.locator("#release-map .zone").nth(2)
    zone.click()
    assert report.locator("#releases td:nth-child(3)").all_inner_texts() == rows["date"].tolist()
    assert zone.text_content().startswith(f"{NAMES[2]}: {rows['count'].sum():,} in {len(rows)} release")


def test_notes_are_shown_and_only_a_closed_site_is_called_closed(report, command, tmp_path):
    assert "Note: Skipped 1 point" in report.inner_text("body")
    assert "closed" not in report.inner_text("body")
    for name, days in (("found", 28), ("infeasible", 3)):
        command("strategy=direct", f"release.max_days={days}", f"out={name}")
        report.goto((tmp_path / name / "report.html").as_uri())
        assert "closed" in report.inner_text("#closed")
        assert "site.dispersal" in report.inner_text("#closed")


def test_a_full_page_keeps_the_zones_of_the_marked_plans(page, town, tmp_path, monkeypatch):
    follow_on = town[0]
    monkeypatch.setattr(run_map, "MOST_COUNTS", 0)
    write_report(follow_on.result, follow_on, tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    assert sum("splits" in plan for plan in json.loads(page.text_content("#data"))["plans"]) == len(follow_on.rows)
    for days in follow_on.result.front["days"]:
        page.select_option("#plan", str(days))
        assert page.is_visible("#download") == (days in follow_on.days) != page.is_visible("#no-zones")


def test_a_disc_is_drawn_round(page, tmp_path):
    _, run = planned(tmp_path, Site(100, dispersal=17, cell=50), capacity=100_000)
    page.goto((run / "report.html").as_uri())
    assert share_on_screen(page, 0.5, 0.5) > 0.6
    rim = [share_on_screen(page, 0.5 + 0.53 * np.cos(angle), 0.5 + 0.53 * np.sin(angle)) for angle in (0, 1, 2.5, 4)]
    assert max(rim) - min(rim) <= 0.06 < min(rim) < 0.6
    assert share_on_screen(page, -0.2, -0.2) < 0.05
    assert list(pd.read_csv(downloaded(page, "#download", tmp_path / "sheet.csv"))) == [
        "day",
        "count",
        "week",
        "week_total",
    ]
