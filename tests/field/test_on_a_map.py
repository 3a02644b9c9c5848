"""The truth comes from the benchmark's made-up town, which has its own finite differences."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from made_up_town import NAMES, campaign, degrees, release_points, write_map
from report.conftest import browser, page  # noqa: F401

from wolbframe import InputError, KnownProblem, Release, Site, evaluate, fit
from wolbframe.cli import main
from wolbframe.field.placing import place, release_log
from wolbframe.field.reading import read_releases
from wolbframe.field.reading.places import degrees as angle
from wolbframe.models import WMel
from wolbframe.problem.config import from_config
from wolbframe.sites.points import doses, on_cells

LOG, TRAPS = campaign(release_points(2, 10, 500), range(6, 180, 14), density=2000, dispersal=24, around=300)
KEYS = {"surroundings": 300, "cell": 80}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return Site(map=write_map(tmp_path_factory.mktemp("map") / "town.geojson"), **KEYS)


@pytest.fixture(scope="module")
def folder(site, tmp_path_factory):
    """The command's folder, for files with decimal commas and a few rows that have no place."""
    path = tmp_path_factory.mktemp("fit")
    traps = TRAPS.drop(columns="true")
    traps.loc[0, "Latitude"], traps.loc[1, "Latitude"] = np.nan, 0.5
    traps.loc[2, ["Latitude", "Longitude"]] = traps.loc[2, ["Longitude", "Latitude"]].to_numpy()
    traps.to_csv(path / "traps.csv", sep=";", decimal=",", index=False)
    LOG.rename(columns={"Latitude": "up", "Longitude": "along"}).to_csv(path / "log.csv", index=False)
    files = ["--releases", str(path / "log.csv"), "--traps", str(path / "traps.csv"), "--lat", "up", "--lon", "along"]
    keys = [f"site.{key}={value}" for key, value in {"map": site.map, **KEYS}.items()]
    assert main(["fit", *files, "--vary", "dispersal", *keys, f"out={path / 'run'}"]) == 0
    return path / "run"


def details(folder):
    return json.loads((folder / "result.json").read_text())["details"]


def test_density_and_dispersal_come_back_and_each_trap_is_predicted_where_it_stands(folder):
    assert details(folder)["wild_per_hectare"] == pytest.approx(2000, rel=0.1)
    assert details(folder)["parameters"]["dispersal"]["estimate"] == pytest.approx(24, rel=0.1)
    lines = pd.read_csv(folder / "predictions.csv")
    assert (lines["predicted"] - TRAPS["true"].to_numpy()[lines["row"] - 2]).abs().mean() < 0.02
    assert not any(zone["lags"] for zone in details(folder)["zones"])


def test_rows_that_have_no_place_are_listed_by_their_cause(folder):
    causes = {"with no position": [2], "beyond site.surroundings": [3], "with latitude and longitude swapped": [4]}
    assert details(folder)["left_out"] == {"releases": {}, "traps": causes}
    assert pd.read_csv(folder / "predictions.csv")["row"].min() == 5


def test_the_plan_goes_on_from_the_fitted_map(folder):
    rest = from_config(yaml.safe_load((folder / "plan.yaml").read_text()))
    assert rest.site.dispersal == details(folder)["parameters"]["dispersal"]["estimate"]
    assert np.sum(rest.site.past_releases, axis=0) == pytest.approx([80_000, 80_000, 0])
    assert (len(rest.variants()), len(rest.unseen_variants)) == (32, 96)
    last = TRAPS[TRAPS["day"] == TRAPS["day"].max()]
    metres = np.column_stack(rest.site.boundaries.to_metres(last["Longitude"], last["Latitude"]))
    shares = on_cells(rest.site.cells, metres) @ rest.model.infected_share(rest.nominal.landscape.start[0].T)
    assert np.abs(shares - last["true"]).mean() < 0.03


def test_the_report_draws_the_traps_over_the_map(folder, page):  # noqa: F811
    page.goto((folder / "report.html").as_uri())
    assert page.locator("#fitted-map .trap").count() == 60
    before = page.locator("#fitted-map image").get_attribute("href")
    page.locator("#period").fill("0")
    assert page.locator("#fitted-map image").get_attribute("href") != before
    assert "day 6 " in page.inner_text("#period-shown")


def test_traps_by_zone_name_the_one_that_lags_and_early_ones_leave_the_dispersal_open(site):
    log, traps = campaign(release_points(3, 6, 500), range(6, 42, 7), 2000, 17, 300)
    west, east = degrees(np.array([0, 1200]), np.zeros(2))[:, 0]
    for table in (log, traps):
        table["zone"] = pd.cut(table.pop("Longitude"), np.linspace(west, east, 4), labels=NAMES).astype(object)
    traps = traps[traps["Latitude"].between(*degrees(np.zeros(2), np.array([0, 400]))[:, 1])].dropna()
    traps.loc[traps["zone"] == "East", "positive"] //= 3
    files = (table.drop(columns=["Latitude", "true"], errors="ignore") for table in (log, traps))
    fitted = fit(*files, KnownProblem(site=replace(site, cell=150)), vary="dispersal")
    assert [zone["zone"] for zone in fitted.details["zones"] if zone["lags"]] == ["East"]
    assert any("cannot determine the dispersal" in warning for warning in fitted.warnings)


def test_a_release_in_the_surroundings_is_put_out_where_it_lies(site):
    lon, lat = degrees(np.array([-150.0]), np.array([130.0])).T
    log = release_log(place(read_releases(pd.DataFrame({"day": 3, "count": 900, "lat": lat, "lng": lon})), site), site)
    given = doses(site, log.counts, log.points).toarray()[2]
    assert given.sum() == pytest.approx(900)
    assert given @ site.cells.centres / 900 == pytest.approx([-750, -70], abs=2)


def test_a_zone_that_is_not_chosen_takes_its_releases_as_surroundings(site):
    site, table = (
        Site(map=site.map, zones=["West"], **KEYS),
        pd.DataFrame({"day": 1, "count": [900], "Zone": "=middle"}),
    )
    log = release_log(place(read_releases(table), site), site)
    assert doses(site, log.counts, log.points).toarray()[0] @ site.cells.inside < 0.1 * 900


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (LOG.rename(columns={"Latitude": "Longitude", "Longitude": "Latitude"}), "latitude and longitude swapped"),
        (LOG.assign(Latitude=9_998_000, Longitude=166_000), "degrees of WGS 84"),
        (LOG.drop(columns="Longitude"), "no --lon"),
        (LOG[["day", "count"]].assign(zone="Eest"), "East"),
    ],
)
def test_a_file_that_cannot_be_placed_is_refused(site, log, words):
    with pytest.raises(InputError, match=words):
        fit(log, TRAPS, KnownProblem(site=site))


def test_what_needs_a_map_or_positions_is_refused_without(site):
    with pytest.raises(InputError, match=r"--lat has no effect without site\.map"):
        fit(read_releases(LOG, lat="Latitude"), TRAPS)
    with pytest.raises(InputError, match=r"--vary dispersal needs site\.map"):
        fit(LOG, TRAPS, KnownProblem(site=Site(48, dispersal=17)), vary="dispersal")
    with pytest.raises(InputError, match="where the traps"):
        fit(LOG, TRAPS[["day", "tested", "positive"]], KnownProblem(site=site), vary="dispersal")
    with pytest.raises(InputError, match=r"site\.past_releases does not have"):
        replace(site, past_releases=[[5, 0, 0]], past_points=[[1, 1, -0.009, 36.001, 6]])


@given(st.floats(0, 179.9), st.sampled_from("NSEW"))
def test_an_angle_reads_the_same_however_it_is_written(size, side):
    value, (minutes, seconds) = -size if side in "SW" else size, divmod(size * 3600, 60)
    sexagesimal = f"{minutes // 60:.0f}°{minutes % 60:.0f}'{seconds:.2f}\"{side}"
    for text in (f"{value:.3f}", f"{value:.3f}".replace(".", ","), f"{size:.5f}° {side}", sexagesimal):
        assert angle(text) == pytest.approx(value, abs=6e-4)


def test_evaluate_keeps_each_release_in_its_zone_and_the_border_open(site):
    problem = KnownProblem(WMel(sigma=0.0024), replace(site, cell=130), Release(period=7, max_days=70, evenly=True))
    weeks = pd.DataFrame({"day": 1 + 7 * np.arange(8), "count": 75_000})
    everywhere = evaluate(pd.concat([weeks.assign(count=25_000, zone=name) for name in NAMES]), problem)
    assert everywhere.details["days"] == problem.verify(np.bincount(weeks["day"] - 1, weeks["count"], 70)[None])[0] < 70
    assert set(everywhere.best_plan["zone"]) == set(NAMES)
    assert everywhere.notes == []
    assert evaluate(weeks.assign(zone="West"), problem).trajectory["infected_share"][69] < 0.9
    # This would protect the same area if it were closed.
    few = weeks.assign(count=5500)
    assert evaluate(few, replace(problem, site=Site(48), release=Release(7))).details["establishes"]
    assert not evaluate(few, replace(problem, site=Site(48, dispersal=17), release=Release(7))).details["establishes"]
