"""Sites are simulated here from the paper's equations, written out again, so the truth is known."""

import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import odeint
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit, logit
from scipy.stats import binom

from wolbframe import InputError, KnownProblem, Release, Site, UncertainProblem, Uncertainty
from wolbframe.field.estimation import estimate
from wolbframe.field.fitting import fit
from wolbframe.field.likelihood import Likelihood
from wolbframe.field.reading import read_traps
from wolbframe.models import TwoSex, WMel
from wolbframe.problem.config import from_config

LOG_Q = math.log(4.55 * 28)
WEEKLY = pd.DataFrame({"day": np.arange(1, 58, 7), "count": 4000.0})
TEN = KnownProblem(site=Site(hectares=10))


def states(releases, days, density, hectares=10, nu=0.95):
    """The wild and the infected of the whole site at the end of days 1 to `days`."""
    sigma = LOG_Q / density / hectares

    def rates(state, _):
        x, y = state
        room = math.exp(-sigma * (x + y))
        births = 4.55 * x * (x + 0.02 * y) / (x + y) + (1 - nu) * 4.095 * y
        return births * room + 0.001 * y - x / 28, nu * 4.095 * y * room - (0.001 + 1 / 25.2) * y

    path, counts = [np.array([density * hectares, 0.0])], dict(zip(releases["day"], releases["count"], strict=True))
    firsts = sorted({1, *(day for day in counts if day <= days)})
    for first, following in zip(firsts, [*firsts[1:], days + 1], strict=True):
        start = path[-1] + [0, counts.get(first, 0)]
        path += list(odeint(rates, start, np.arange(following - first + 1.0), rtol=1e-10, atol=1e-8)[1:])
    return np.array(path[1:])


def shares(releases, days, *arguments, **keywords):
    wild, infected = states(releases, max(days), *arguments, **keywords)[np.asarray(days) - 1].T
    return infected / (wild + infected)


def exact(days, share, tested=1_000_000):
    return pd.DataFrame({"day": days, "tested": tested, "positive": np.rint(tested * np.asarray(share)).astype(int)})


def noisy(rng, days, share, traps=0.0, dates=0.0):
    """Eight traps a date. `traps` and `dates` are the correlations of two mosquitoes that share one."""

    def scatter(mean, correlation):
        size = 1 / correlation - 1 if correlation else 0
        return rng.beta(mean * size, (1 - mean) * size).clip(1e-9, 1 - 1e-9) if size else mean

    tested = 1 + rng.poisson(rng.uniform(3, 30, len(days)).repeat(8))
    positive = rng.binomial(tested, scatter(scatter(share, dates).repeat(8), traps))
    return pd.DataFrame({"day": np.repeat(days, 8), "tested": tested, "positive": positive})


DAYS = np.arange(6, 120, 7)
TRAPS = noisy(np.random.default_rng(1), DAYS, shares(WEEKLY, DAYS, 3000))
NOISES = {"sampling": (0, 0), "traps": (0.15, 0), "dates": (0, 0.04), "both": (0.15, 0.04)}


@pytest.fixture(scope="module")
def curve():
    """The share on each day of the weekly campaign, by the log of the density. Looking it up makes a fit quick."""
    densities = np.geomspace(10, 1e7, 140)
    logits = [logit(shares(WEEKLY, np.arange(1, 140), density)) for density in densities]
    table = PchipInterpolator(np.log(densities), logits)
    return lambda density, days: expit(table(np.log(np.clip(density, 10, 1e7)))[..., days - 1])


@pytest.mark.parametrize("dates", [20, 5])
@pytest.mark.parametrize("noise", NOISES)
def test_the_interval_holds_the_true_density_about_95_times_in_100(noise, dates, curve):
    sites, rng = 400, np.random.default_rng([dates, list(NOISES).index(noise)])
    days, schedule = np.linspace(6, 139, dates).astype(int), np.bincount(WEEKLY["day"] - 1, WEEKLY["count"], 139)
    likelihood = Likelihood(TEN, [], schedule, days, np.ones(dates), np.ones(dates))
    density_at = np.vectorize(likelihood.axes[0].value)
    likelihood.curves = lambda points, days: curve(density_at(points[:, 0]), days)

    # The campaign releases from half of what it takes to three times as much, so that it fails on some sites.
    truths, intervals = np.exp(rng.uniform(math.log(3000), math.log(18_000), sites)), []
    for truth in truths:
        _, tested, positive = noisy(rng, days, curve(truth, days), *NOISES[noise]).to_numpy().reshape(dates, 8, 3).T
        likelihood.tested, likelihood.positive = tested.sum(axis=0), positive.sum(axis=0)
        share = (likelihood.positive / likelihood.tested).clip(1e-9, 1 - 1e-9)
        between_traps = ((positive - tested * share) ** 2 / (tested * share * (1 - share))).sum() / (7 * dates)
        intervals.append(density_at(estimate(likelihood, between_traps).intervals[0]))
    low, high = np.transpose(intervals)
    held, width = np.mean((low <= truths) & (truths <= high)), np.median(np.log(high / low) / 2)
    print(f"\n{noise}, {dates} dates: {held:.1%}, median half-width {width:.2f}")
    # 92% is nearly three standard errors short of 95%. With five dates the intervals are meant to err on the wide side.
    assert 0.92 <= held <= (0.985 if dates == 20 else 1)
    assert width < 1  # An interval can also hold the truth by saying nothing.


def test_the_estimate_and_a_binomial_interval_are_those_of_a_plain_likelihood():
    traps = exact(DAYS, shares(WEEKLY, DAYS, 3000), tested=60)

    def cost(density):
        return -2 * binom.logpmf(traps["positive"], 60, shares(WEEKLY, DAYS, density)).sum()

    best = minimize_scalar(cost, bounds=(2000, 4000))
    ends = [brentq(lambda density: cost(density) - best.fun - 3.8415, best.x, far, xtol=0.1) for far in (2000, 4000)]
    fitted = fit(WEEKLY, traps, TEN)
    assert fitted.details["wild_per_hectare"] == pytest.approx(best.x, rel=1e-3)
    assert fitted.details["wild_per_hectare_interval"] == pytest.approx(ends, rel=1e-3)
    assert fitted.model.sigma == pytest.approx(LOG_Q / best.x, rel=1e-3)
    assert fitted.warnings == []


@pytest.mark.parametrize("noise", ["traps", "dates"])
def test_overdispersion_widens_the_interval(noise):
    share, rng, widths = shares(WEEKLY, DAYS, 3000), np.random.default_rng(2), []
    for correlations in [(0, 0), NOISES[noise]] * 2:
        details = fit(WEEKLY, noisy(rng, DAYS, share, *correlations), TEN).details
        widths.append(np.ptp(details["wild_per_hectare_interval"]))
    assert np.mean(widths[1::2]) > 1.4 * np.mean(widths[::2])  # The variance is four times as large, or more.
    assert (details["dispersion_between_traps"] > 2) == (noise == "traps")


@settings(max_examples=3)
@given(density=st.floats(500, 30_000), sigma=st.floats(-7, 0).map(lambda power: 10**power))
def test_any_first_guess_finds_the_density_on_either_side_of_the_threshold(density, sigma):
    days = np.arange(10, 700, 30)
    fitted = fit(WEEKLY, exact(days, shares(WEEKLY, days, density)), replace(TEN, model=WMel(sigma=sigma)))
    assert fitted.details["wild_per_hectare"] == pytest.approx(density, rel=1e-3)


def test_a_further_parameter_is_recovered_and_handed_on():
    days = np.arange(6, 400, 14)
    fitted = fit(WEEKLY, exact(days, shares(WEEKLY, days, 3000, nu=0.91), 2000), TEN, vary="model.nu, sigma")
    assert list(fitted.parameters.index) == ["wild_per_hectare", "sigma", "nu"]
    assert fitted.parameters["estimate"].tolist() == pytest.approx([3000, LOG_Q / 3000, 0.91], rel=2e-3)
    assert 0.9 < fitted.parameters.loc["nu", "low"] < 0.91 < fitted.parameters.loc["nu", "high"] < 0.92
    low, high = np.quantile(fitted.remaining.uncertainty.draws["nu"], [0.05, 0.95])
    assert 0.88 < low < 0.91 < high < 0.94


def test_the_two_sex_model_is_fitted_through_its_own_density_parameter():
    truth, days = TwoSex(K=3000), np.arange(5, 40, 5)
    state = truth.equilibria().wild
    state[[3, 7]] += 1500
    path = odeint(lambda state, t: truth.derivatives(t, state), state, np.r_[0, days])[1:]
    releases = pd.DataFrame({"day": [1], "count": [6000]})
    fitted = fit(releases, exact(days, truth.infected_share(path.T)), KnownProblem(TwoSex(), Site(hectares=2)))
    assert fitted.parameters.loc["K", "estimate"] == pytest.approx(3000, rel=1e-3)
    assert fitted.details["wild_per_hectare"] == pytest.approx((10_693 + 187_123 + 118_690) * 3000 / 2e5, rel=1e-3)


def test_the_saved_config_starts_from_the_state_at_the_last_record(tmp_path):
    problem = KnownProblem(site=Site(hectares=10, start_date="2027-03-01"), release=Release(7, 900), target="basin")
    fitted = fit(WEEKLY[:2], exact(DAYS[:4], shares(WEEKLY[:2], DAYS[:4], 3000)), problem)
    folder = fitted.save(tmp_path / "fit")
    rest = from_config(yaml.safe_load((folder / "plan.yaml").read_text()))
    truth = states(WEEKLY[:2], 27, 3000)[-1]
    assert (rest.model, rest.site) == (fitted.model, fitted.remaining.site)
    assert 10 * rest.nominal.ensemble.start[0] == pytest.approx(truth, rel=1e-3)
    # The scenarios have the share that the last traps found. Independent draws would spread it far wider.
    starts = rest.scenarios.ensemble.start
    spread = np.quantile(starts[:, 1] / starts.sum(axis=1), [0.05, 0.95])
    assert spread == pytest.approx([truth[1] / truth.sum()] * 2, abs=0.025)
    assert list(fitted.details["last_record"]["state"].values()) == pytest.approx(truth, rel=1e-3)
    assert (str(rest.site.start_date), rest.rules.limit, rest.target_name) == ("2027-03-28", 6300, "basin")
    assert rest.uncertainty.spread == 0
    assert rest.uncertainty == fitted.remaining.uncertainty
    assert json.loads((folder / "result.json").read_text())["details"] == fitted.details
    assert (folder / "fit.csv").read_text().startswith("date,tested,positive,predicted\n2027-03-06,1000000,")


def test_the_users_own_uncertainty_is_kept_beside_the_fitted_interval():
    uncertainty = Uncertainty(spread=0.03, reliability=0.8, ranges={"nu": (0.9, 1), "sigma": (1, 2)})
    kept = fit(WEEKLY, TRAPS, UncertainProblem(site=TEN.site, uncertainty=uncertainty)).remaining.uncertainty
    assert (kept.reliability, kept.ranges["nu"]) == (0.8, (0.9, 1))
    assert [min(kept.draws["rho_n"]), max(kept.draws["rho_n"])] == pytest.approx([0.97 * 4.55, 1.03 * 4.55], rel=0.005)
    assert np.median(kept.draws["sigma"]) == pytest.approx(LOG_Q / 3000, rel=0.2)


def test_releases_before_day_1_count():
    past = np.bincount(WEEKLY["day"][:2] - 1, WEEKLY["count"][:2], 14)
    traps = exact(DAYS[2:] - 14, shares(WEEKLY, DAYS[2:], 3000))
    problem = KnownProblem(site=Site(hectares=10, past_releases=past.tolist()))
    fitted = fit(WEEKLY[2:].assign(day=WEEKLY["day"] - 14), traps, problem)
    assert fitted.details["wild_per_hectare"] == pytest.approx(3000, rel=1e-3)
    assert sum(fitted.remaining.site.past_releases) == 36_000


def test_traps_count_their_days_from_0_if_the_releases_do():
    from_0 = fit(WEEKLY.assign(day=WEEKLY["day"] - 1), TRAPS.assign(day=TRAPS["day"] - 1), TEN)
    assert from_0.details == fit(WEEKLY, TRAPS, TEN).details


def test_a_filter_on_only_one_of_two_files_with_its_column_is_flagged():
    traps = read_traps(TRAPS.assign(zone="A"), where=["zone=A"])
    assert "zone=A filters only the traps" in fit(WEEKLY.assign(Zone="A"), traps, TEN).warnings[0]


def dated(table):
    return table.assign(date=pd.Timestamp("2027-02-28") + pd.to_timedelta(table["day"], "D")).drop(columns="day")


def test_positives_before_the_first_release_are_shown_and_flagged_but_not_fitted():
    fitted = fit(dated(WEEKLY), dated(pd.concat([exact([-6, 0], [0.1, 0], 50), TRAPS])), TEN)
    assert fitted.details["wild_per_hectare"] == pytest.approx(fit(WEEKLY, TRAPS, TEN).details["wild_per_hectare"])
    assert fitted.table["predicted"].tolist()[:2] == [0, 0]
    assert fitted.warnings[0].startswith("5 tested positive before the first release")


@pytest.mark.parametrize(
    ("traps", "problem", "vary", "words"),
    [
        (TRAPS.assign(positive=0), TEN, (), "No mosquito tested positive"),
        (TRAPS.assign(positive=0), TEN, (), "wild density fully: they set no upper limit"),
        (TRAPS.assign(positive=TRAPS["tested"]), TEN, (), "Poor fit|no lower limit"),
        (TRAPS[:8], TEN, (), "Too few trap dates"),
        (exact([6, 13, 20], [0.3, 0.4, 0.5], 4), TEN, (), "cannot determine the wild density closely"),
        (TRAPS[:24], TEN, "eta", "cannot determine model.eta"),
        (TRAPS, TEN, "rho_n,rho_w", "cannot tell model.rho_n from model.rho_w"),
        (exact(DAYS, np.linspace(0.9, 0.1, len(DAYS)), 100), TEN, (), "Poor fit"),
        (exact(DAYS, shares(WEEKLY, DAYS, 8000)), KnownProblem(), (), "site.hectares is 1"),
        (TRAPS, KnownProblem(site=Site(10, wild=30_000)), (), "site.wild fixes"),
    ],
)
def test_a_fit_that_should_not_be_trusted_says_why(traps, problem, vary, words):
    assert pd.Series(fit(WEEKLY, traps, problem, vary=vary).warnings).str.contains(words).any()


@pytest.mark.parametrize("far", [0.4, 0.7])
def test_a_poor_fit_says_so_first_and_its_interval_holds_all_that_miss_little_more(far, tmp_path):
    # Some of the traps stand outside the release area, and the infection reaches them only in the second year.
    days = np.arange(6, 600, 7)
    outside = np.interp(days, [300, 600], [0, 0.9])
    traps = exact(days, (1 - far) * shares(WEEKLY, days, 3000) + far * outside, 300)
    fitted = fit(WEEKLY, traps, TEN)

    def deviance(density):
        own, best = shares(WEEKLY, days, density).clip(1e-12), traps["positive"] / 300
        return 2 * (binom.logpmf(traps["positive"], 300, best) - binom.logpmf(traps["positive"], 300, own)).sum()

    # The dates miss in a few long runs, so they cannot rule out a density that misses half as much again.
    low, high = fitted.details["wild_per_hectare_interval"]
    assert min(deviance(low), deviance(high)) > 1.5 * deviance(fitted.details["wild_per_hectare"])
    assert high / low > math.exp(2 * 4 * 0.02)  # The odds of a share that is 2 points off, either way.
    assert fitted.verdict[0].startswith("Poor fit")
    plan = (fitted.save(tmp_path / "fit") / "plan.yaml").read_text()
    assert plan.startswith("# Poor fit")
    assert plan.count("Poor fit") == 1


def test_traps_only_before_the_releases_determine_nothing_and_give_no_plan(tmp_path):
    fitted = fit(dated(WEEKLY), dated(exact([-13, -6], [0, 0], 50)), TEN)
    assert "every trap record lies before the first release" in fitted.warnings[0]
    assert fitted.model == WMel()
    assert not (fitted.save(tmp_path / "fit") / "plan.yaml").exists()


@pytest.mark.parametrize(
    ("releases", "traps", "site", "vary", "words"),
    [
        (WEEKLY, TRAPS, Site(), "mu", "--vary mu is no parameter"),
        (WEEKLY, dated(TRAPS), Site(), (), "Give the date of day 1"),
        (dated(WEEKLY), dated(TRAPS), Site(start_date="2027-03-10"), (), "before site.start_date"),
        (dated(WEEKLY), dated(TRAPS), Site(start_date="2027-03-10", past_releases=[9]), (), r"past_releases=\[\]"),
        (WEEKLY, exact([3651], [0.5]), Site(), (), "past the limit of 3,650 days"),
    ],
)
def test_records_that_cannot_be_fitted_are_refused(releases, traps, site, vary, words):
    with pytest.raises(InputError, match=words):
        fit(releases, traps, KnownProblem(site=site), vary=vary)
