"""The seasonal equations are written out again here, with dates from the standard library."""

import datetime
import math
import re
from dataclasses import dataclass, replace

import numpy as np
import oracle
import pandas as pd
import pytest
from awkward import Monsoon, Pond, follow
from scipy.integrate import odeint

import wolbframe
from wolbframe import InputError, KnownProblem, Release, Site, UncertainProblem, Uncertainty, solve
from wolbframe.models import TwoSex, WMel
from wolbframe.simulation import adaptive
from wolbframe.strategies.direct import Direct

WET = [10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1]
WARM = [28, 28, 27, 25, 24, 22, 21, 22, 23, 25, 27, 28]
LEAKY = [0.97, 0.97, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0.98]
DAY = datetime.timedelta(1)


def on(monthly, date):
    middles = [datetime.date(year, month, 15) for year in range(date.year - 1, date.year + 2) for month in range(1, 13)]
    return np.interp(date.toordinal(), [middle.toordinal() for middle in middles], monthly * 3)


def paper_on(date, model=WMel(), abundance=None, temperature=None, season=None):  # noqa: B008
    values = model.parameters()
    if abundance:
        values["sigma"] /= on(abundance, date) / np.mean(abundance)
    if temperature:
        now, usual = (
            np.array([t * (t - 14.58) * math.sqrt(34.61 - t) * (t - 13.56) * (38.29 - t), (t - 9.16) * (37.73 - t)])
            for t in (on(temperature, date), 27)
        )
        births, lifespan = now / usual
        values |= {name: values[name] * births for name in ("rho_n", "rho_w")}
        values |= {name: values[name] / lifespan for name in ("delta_n", "delta_w")}
    return WMel(**values | {name: values[name] * on(each, date) for name, each in (season or {}).items()})


def path(start_date, schedule, **seasons):
    """The start on the wild population's cycle, and the state at the end of each day."""
    state, states, first = np.array([5000.0, 0]), [], datetime.date.fromisoformat(start_date) - 250 * DAY
    for day, count in enumerate([0] * 250 + list(schedule)):
        arguments = (paper_on(first + day * DAY, **seasons),)
        state = odeint(
            oracle.rates, state + np.array([0, count]), [0, 1], arguments, tfirst=True, rtol=1e-11, atol=1e-9
        )[-1]
        states.append(state)
    return np.array(states[249:])


def test_the_start_is_the_wild_cycle_of_the_reference():
    reference = [14_801, 15_399, 10_430, 6029, 3682, 3433, 2804, 2202, 2292, 3484, 7022, 10_785]
    for month, wild in enumerate(reference, 1):
        problem = KnownProblem(site=Site(start_date=f"2027-{month}-01", abundance=WET))
        assert problem.scenarios.ensemble.start[0] == pytest.approx([wild, 0], abs=0.6)
    assert (problem.target_name, problem.max_days) == ("protected", 182)


@pytest.mark.parametrize("start_date", ["2027-12-10", "2028-02-10"], ids=["over New Year", "over a leap day"])
@pytest.mark.parametrize(
    "seasons", [{"abundance": WET}, {"temperature": WARM}, {"abundance": WET, "season": {"nu": LEAKY, "sigma": LEAKY}}]
)
def test_both_solvers_keep_the_calendar(start_date, seasons):
    problem = KnownProblem(site=Site(start_date=start_date, **seasons), release=Release(period=3, max_days=45))
    schedules = problem.sample(np.random.default_rng(1), 1)
    expected = path(start_date, schedules[0], **seasons)
    assert adaptive.trajectories(problem.scenarios.ensemble, schedules)[0] == pytest.approx(expected, rel=2e-8)
    assert problem.testbed.simulator.trajectories(schedules)[0, 0] == pytest.approx(expected, rel=5e-6)


def test_past_releases_were_made_in_their_own_season():
    past = [900, *[0] * 38, 400]
    problem = KnownProblem(site=Site(start_date="2028-01-10", abundance=WET, past_releases=past))
    assert problem.scenarios.ensemble.start[0] == pytest.approx(path("2027-12-01", past, abundance=WET)[-1], rel=1e-8)


def test_each_scenario_starts_on_its_own_cycle():
    problem = UncertainProblem(site=Site(start_date="2027-05-01", abundance=WET), uncertainty=Uncertainty(scenarios=2))
    for row, start in zip(problem.scenarios.ensemble.parameters, problem.scenarios.ensemble.start, strict=True):
        assert start == pytest.approx(path("2027-05-01", [], model=WMel(*row), abundance=WET)[0], rel=1e-8)


def test_a_plan_for_the_season_holds_through_two_years_of_it():
    problem = KnownProblem(site=Site(start_date="2027-09-01", abundance=WET), release=Release(7, max_days=120))
    plan = solve(problem, Direct(days=120)).plan(120)
    assert plan.sum() == pytest.approx(974, rel=0.003)
    wild, infected = path("2027-09-01", np.pad(plan, (0, 730)), abundance=WET)[len(plan) :].T
    assert (infected / (wild + infected)).min() >= 0.6


def test_abundance_multiplies_the_room_of_any_model():
    @dataclass(frozen=True)
    class Named(Pond):
        density = "half"

    site = Site(start_date="2027-02-01", abundance=WET)
    unnamed, named = (KnownProblem(kind(), site) for kind in (Pond, Named))
    schedules = named.sample(np.random.default_rng(0), 6)
    assert unnamed.margins(schedules, np.full(6, 100)) == pytest.approx(
        named.margins(schedules, np.full(6, 100)), abs=1e-6
    )
    assert unnamed.verify(schedules).tolist() == named.score(schedules).days.tolist()
    ratios = [KnownProblem(model, site).scenarios for model in (Named(), TwoSex())]
    assert all(1.7 < each.ensemble.start.sum() / each.wild.sum() < 10.7 / np.mean(WET) for each in ratios)


def test_a_model_that_names_its_cycle_starts_on_it():
    @dataclass(frozen=True)
    class Yearly(Monsoon):
        repeats_after = 365

    assert KnownProblem(Yearly()).scenarios.ensemble.start[0] == pytest.approx(
        follow(Monsoon(), (99, 0), [0], 1094)[-1]
    )


def test_fit_finds_the_yearly_mean_density():
    true, days = WMel(sigma=0.0015), np.arange(10, 120, 10)
    releases = np.bincount([0, 14, 28], [500, 500, 500], 365)
    wild, infected = path("2027-10-01", releases[:120], model=true, abundance=WET, temperature=WARM)[days].T
    traps = pd.DataFrame({"day": days, "tested": 10**6, "positive": np.rint(1e6 * infected / (wild + infected))})
    problem = KnownProblem(site=Site(start_date="2027-10-01", abundance=WET, temperature=WARM))
    fitted = wolbframe.fit(pd.DataFrame({"day": [1, 15, 29], "count": 500}), traps, problem)
    mean = path("2027-10-01", [0] * 365, model=true, abundance=WET, temperature=WARM)[1:, 0].mean()
    assert fitted.model.sigma == pytest.approx(0.0015, rel=1e-3)
    assert fitted.details["wild_per_hectare"] == pytest.approx(mean, rel=1e-3)
    assert fitted.remaining.site == replace(problem.site, start_date="2028-01-19", past_releases=releases[:110])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"abundance": WET[:11]}, "site.abundance has 11 numbers, so December"),
        ({"abundance": [*WET[:3], 0, *WET[4:]]}, "In April, site.abundance=0"),
        ({"abundance": [-1, *WET[1:]]}, "In January, site.abundance=-1"),
        ({"season": {"nu": [1] * 6 + [1.2] + [1] * 5}}, "In July, site.season.nu takes model.nu to 1.14"),
        ({"season": {"sigma": [1, 0, *[1] * 10]}}, "In February, site.season.sigma takes model.sigma to 0, .* above 0"),
        ({"season": {"sigam": [1] * 12}}, "site.season.sigam is no parameter.*Did you mean sigma"),
        ({"abundance": WET, "start_date": None}, "site.abundance needs site.start_date"),
        ({"temperature": [82] * 12}, "In January, site.temperature=82 .*Fahrenheit.* 27.8"),
        ({"temperature": [*WARM[:6], 10, *WARM[7:]]}, "In July, site.temperature=10"),
        ({"season": {"nu": [1, 1, 0.2, 0.1, 0.2, *[1] * 7]}}, "site.season.nu the infection cannot last.* in April"),
        ({"season": {"nu": [1, 1, 0.7, 0.7, *[1] * 8]}}, "target.share=0.6 cannot be held: under site.season.nu.* in"),
    ],
)
def test_a_bad_year_is_refused_with_its_month_and_key(keys, message):
    with pytest.raises(InputError, match=re.compile(message, re.DOTALL)):
        KnownProblem(site=Site(**{"start_date": "2027-03-01"} | keys))


def test_what_means_nothing_under_seasons_is_refused():
    site = Site(start_date="2027-03-01", temperature=WARM)
    for build, message in (
        (lambda: KnownProblem(site=site, target="basin"), "Use target=protected"),
        (lambda: KnownProblem(site=site, target="secure"), "Use target=protected"),
        (lambda: KnownProblem(TwoSex(), site), "TwoSex has none"),
    ):
        with pytest.raises(InputError, match=message):
            build()
