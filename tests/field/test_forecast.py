"""The truth comes from the benchmark's own simulation of the paper's equations."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest
import yaml
from forecast import HECTARES, RATES, one_site, trap, true_shares
from scipy.integrate import odeint

from wolbframe import InputError, KnownProblem, Release, Site, evaluate, fit
from wolbframe.cli import main
from wolbframe.field.reading import ReadingWarning, read_traps
from wolbframe.field.sampling import sample

SITE = KnownProblem(site=Site(HECTARES))
LOG, DAYS = pd.DataFrame({"day": 1 + 7 * np.arange(15), "count": 2000}), 6 + 7 * np.arange(30)
TRUTH = true_shares(RATES * [1.04, 0.97, 0.96, 1.02], 0.97, 0.98, 3000, LOG)
TRAPS = trap(np.random.default_rng(0), DAYS, TRUTH[DAYS], "between traps")


def dated(table):
    return table.assign(date=pd.Timestamp("2027-02-28") + pd.to_timedelta(table["day"], "D")).drop(columns="day")


@pytest.fixture(scope="module")
def early():
    return fit(LOG, TRAPS, SITE, until=21)


def test_the_command_writes_the_forecast_and_a_prediction_for_each_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    dated(LOG).to_csv("log.csv", index=False)
    traps = dated(TRAPS).sample(frac=1, random_state=0, ignore_index=True)
    traps.loc[3, ["tested", "positive"]] = 0
    traps.to_csv("traps.csv", index=False)
    files = ["--releases", "log.csv", "--traps", "traps.csv", "site.hectares=10"]
    assert main(["fit", *files, "--until", "2027-04-11", "out=run"]) == 0

    band = pd.read_csv("run/forecast.csv", parse_dates=["date"])
    assert list(band) == ["date", "share", "low", "high"]
    assert band["date"].tolist() == pd.date_range("2027-03-01", periods=41 + 730).tolist()
    assert ((band["low"] <= TRUTH[1:772]) & (TRUTH[1:772] <= band["high"])).mean() > 0.9
    assert (band["high"] - band["low"])[:41].median() < 0.2

    lines = pd.read_csv("run/predictions.csv")
    assert list(lines) == ["row", "date", "tested", "positive", "predicted"]
    assert lines["row"].tolist() == [line for line in range(2, 242) if line != 5]
    assert lines["positive"].tolist() == traps["positive"].drop(3).tolist()

    details = json.loads((tmp_path / "run/result.json").read_text())["details"]
    assert details["forecast"]["still_to_release"] == 9 * 2000
    error = f"monthly error is {details['held_out']['monthly_rmse']:.3f}"
    assert error in capsys.readouterr().out
    assert error in (tmp_path / "run/report.html").read_text()
    plan = yaml.safe_load((tmp_path / "run/plan.yaml").read_text())
    assert sum(plan["site"]["past_releases"]) == 6 * 2000
    assert {"sigma", "nu", "rho_w"} <= plan["uncertainty"]["draws"].keys()

    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/forecast.csv").write_text("my own")
    assert main(["fit", *files, "out=mine"]) == 2
    assert (tmp_path / "mine/forecast.csv").read_text() == "my own"


def test_later_traps_change_nothing_but_the_score(early):
    misled = fit(LOG, TRAPS.assign(positive=TRAPS["positive"].where(TRAPS["day"] <= 21, 0)), SITE, until=21)
    pd.testing.assert_frame_equal(misled.forecast, early.forecast)
    assert misled.details["held_out"]["monthly_rmse"] > 0.4 > 0.15 > early.details["held_out"]["monthly_rmse"]


def test_the_chances_tell_stopping_too_soon_from_going_on(early):
    assert true_shares(RATES, 0.95, 0.98, 3000, LOG[:3])[-1] < 0.01
    said = early.details["forecast"]
    assert said["chance_if_stopped"] < 0.5 < 0.85 < said["chance_as_planned"]
    assert said["protection_day_interval"][0] <= (TRUTH < 0.6).argmin() <= said["protection_day_interval"][1]


def test_the_band_holds_the_truth_on_most_simulated_sites():
    assert np.mean([one_site(seed)["inside"] for seed in range(8)]) > 0.7


def test_the_sampler_finds_a_narrow_ridge():
    def ridge(points):
        return -(((points[:, 0] - points[:, 1]) / 0.002) ** 2 + ((points[:, 0] - 0.4) / 0.05) ** 2) / 2

    x, y, free = sample(ridge, 3, 512, np.random.default_rng(0)).T
    assert [x.mean(), x.std(), (x - y).std(), free.std()] == pytest.approx([0.4, 0.05, 0.002, 12**-0.5], rel=0.12)


@pytest.mark.parametrize(
    "written", [lambda share: round(share, 3), lambda share: f"{100 * share:.1f}%".replace(".", ",")]
)
def test_shares_alone_are_fitted_with_their_noise(written):
    shares = true_shares(RATES, 0.95, 0.98, 3000, LOG)[DAYS]
    noisy = np.random.default_rng(1).binomial(100, shares) / 100
    traps = read_traps(pd.DataFrame({"day": DAYS, "infected": [*map(written, noisy)]}), share="infected")
    fitted = fit(LOG, traps, SITE)
    assert fitted.details["wild_per_hectare"] == pytest.approx(3000, rel=0.1)
    assert fitted.details["share_noise"] == pytest.approx(0.05, rel=0.35)
    assert "noise was estimated from the data" in " ".join(fitted.verdict)
    assert fitted.predictions["tested"].isna().all()


def test_shares_in_doubt_are_named():
    table = pd.DataFrame({"day": [6, 13, 20], "percent": [0.2, 0.5, 0.9]})
    with pytest.raises(InputError, match="--share percent"):
        read_traps(table)
    with pytest.warns(ReadingWarning, match="0.9 is read as 90%"):
        read_traps(table, share="percent")
    with pytest.raises(InputError, match="more than 100%"):
        read_traps(table.assign(percent=[20, 50, 190]), share="percent")


@pytest.mark.parametrize(("until", "words"), [(2, "leaves no trap"), ("2027-04-01", "count days"), ("x", "not a date")])
def test_an_until_that_cannot_be_kept_is_refused(until, words):
    with pytest.raises(InputError, match=words):
        fit(LOG, TRAPS, SITE, until=until)


def test_with_seasons_the_density_is_the_yearly_mean():
    abundance, start = np.array([10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1]), datetime.date(2027, 3, 1)
    knots = [(datetime.date(year, month, 15) - start).days for year in range(2024, 2029) for month in range(1, 13)]

    def change(state, _, sigma):
        x, y = state
        room = np.exp(-sigma * (x + y))
        births = 4.55 * x * (x + 0.02 * y) / (x + y) + 0.05 * 4.095 * y
        return births * room + 0.001 * y - x / 28, 0.95 * 4.095 * y * room - (0.001 + 1 / 25.2) * y

    path = [np.array([30_000.0, 0])]
    for day in range(-730, 210):
        sigma = 1.6e-4 / np.interp(day, knots, np.tile(abundance / abundance.mean(), 5))
        path.append(odeint(change, path[-1] + [0, 2000 * (day + 1 in LOG["day"].values)], [0, 1], (sigma,))[1])
    wild, infected = np.transpose(path)
    shares = (infected / (wild + infected))[730:]

    site = Site(HECTARES, start_date=start, abundance=abundance.tolist())
    traps = pd.DataFrame({"day": DAYS, "tested": 10_000, "positive": np.rint(10_000 * shares[DAYS])})
    fitted = fit(LOG, traps, KnownProblem(site=site, release=Release(period=7, max_days=120)))
    assert fitted.details["wild_per_hectare"] == pytest.approx(wild[366:731].mean() / HECTARES, rel=0.005)
    assert fitted.forecast["share"][DAYS].to_numpy() == pytest.approx(shares[DAYS], abs=0.01)
    rest = fitted.remaining
    assert rest.nominal.ensemble.start[0] * HECTARES == pytest.approx(path[730 + DAYS[-1]], rel=0.005)
    assert evaluate(LOG, KnownProblem(fitted.model, site, rest.release)).details["days"] == (shares >= 0.6).argmax()
