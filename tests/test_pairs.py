"""Features in seeded mixes, through the command: each gives plans that hold, or a clear refusal."""

import itertools
import os

import numpy as np
import pytest
from drawing import draw, square

from wolbframe import Result
from wolbframe.problem.config import from_config

YEAR = "site.abundance=[10.7,7,4.3,2.2,2.2,1.9,1.3,1.4,1.4,3.4,5.8,8.1]"
MAP = "site.map=town.geojson site.surroundings=100 site.cell=200"
FEATURES = {
    "model": ["model=wmel", "model=two_sex", "model=awkward:Pond", "model=awkward:HotSummer"],
    "site": ["site.hectares=3", "site.hectares=90 site.dispersal=17 site.cell=90", MAP, f"{MAP} release.evenly=true"],
    "time": ["", YEAR, "site.past_releases=[900,0,0,900]"],
    "target": ["", "target=protected target.hold=40", "target=awkward:FewFemales", "target=basin"],
    "price": ["", "cost.visit=200 cost.mosquito=0.5"],
    "uncertainty": ["", "uncertainty=field uncertainty.scenarios=4 uncertainty.reliability=0.75"],
    "release": ["release.weekdays=[tue,fri]", "release.delay=3 release.survival=0.9", "release.timing=spread"],
    "strategy": ["strategy=direct", "strategy=nsga2", "strategy=ga", "strategy=constant"],
}
REFUSED = {
    ("strategy=constant", MAP): "release.evenly=true",
    **{("target=basin", other): "target=protected" for other in (YEAR, *FEATURES["site"][1:])},
}
USUAL = "site.start_date=2027-07-05", "release.period=7", "release.max_days=63", "budget=120", "out=run"


@pytest.fixture(autouse=True)
def town(tmp_path):
    draw(tmp_path, *((square(column, row), f"{column}{row}") for column, row in np.ndindex(2, 2)))


def pairs(mix):
    return set(itertools.combinations(enumerate(mix), 2))


def slow(model, site, time, target):
    """These take a minute or more. Two sexes meet seasons in the tests of seasons, and every other pair meets here."""
    return "two_sex" in model and (time == YEAR or (site != FEATURES["site"][0] and not target))


def mixes(seed):
    """Greedily, few mixes in which every two choices of different features meet."""
    rng = np.random.default_rng(seed)
    every = [mix for mix in itertools.product(*FEATURES.values()) if not any(set(mix) >= {*two} for two in REFUSED)]
    every = [mix for mix in every if not slow(*mix[:4])]
    unmet = set().union(*map(pairs, every))
    while unmet:
        best = max((every[i] for i in rng.choice(len(every), 300)), key=lambda mix: len(pairs(mix) & unmet))
        if pairs(best) & unmet:
            unmet -= pairs(best)
            yield " ".join(filter(None, best))


@pytest.mark.parametrize("keys", list(mixes(int(os.environ.get("WOLBFRAME_TEST_SEED", "0")))))
def test_a_mix_of_features_gives_plans_that_hold_or_says_what_to_raise(command, keys):
    code, said = command(*keys.split(), *USUAL)
    assert code in (0, 3), said
    if code == 3:
        assert "No plan" in said
        assert "Raise" in said or "Use strategy=direct" in said
        return
    result = Result.load("run")
    problem = from_config(result.config)
    for row in result.front.iloc[[0, -1]].itertuples():
        plan = result.plan(row.days)
        problem.rules.check(np.pad(plan, [(0, 63 - row.days), (0, 0)][: plan.ndim]))
        assert problem.verify(plan[None])[0] <= row.days
        visits = np.count_nonzero(result.schedules["days"] == row.days)
        assert getattr(row, "cost", None) == (0.5 * plan.sum() + 200 * visits if "cost" in keys else None)


@pytest.mark.parametrize("pair", REFUSED)
def test_a_pair_that_means_nothing_is_refused_with_what_to_use(command, pair):
    code, said = command(*" ".join(pair).split(), *USUAL)
    assert code == 2
    assert REFUSED[pair] in said
