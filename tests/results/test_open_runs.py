"""Whole runs on open sites: what is verified, what is said, and what the folder keeps."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from drawing import draw, square

import wolbframe
from wolbframe import Cost, InputError, KnownProblem, Release, Result, Site, Strategy, solve
from wolbframe.problem.borders import dear_border
from wolbframe.targets import Protected

SMALL = "site.surroundings=200", "site.cell=130", "release.period=7", "release.max_days=70", "target.hold=30"


def town(folder, **site):
    path = draw(folder, (square(0), "=North"), (square(1), "007"), (square(2), {"name": "Shut", "release": False}))
    site = Site(map=path, surroundings=200, **{"cell": 130} | site)
    return KnownProblem(site=site, release=Release(7, max_days=70), target=Protected(hold=30, coverage=0.5))


@dataclass(frozen=True)
class Bisect(Strategy):
    """The least equal weekly releases that arrive, with nothing to spare."""

    def run(self, search):
        problem = search.problem
        low, high = 0, problem.rules.limit
        while high - low > 1:
            schedule = np.zeros((1, problem.max_days), int)
            schedule[0, ::7] = middle = (low + high) // 2
            low, high = (low, middle) if search.evaluate(problem.spread(schedule)).shortfall[0] == 0 else (middle, high)


def test_every_plan_holds_and_the_marked_ones_on_finer_cells_too(tmp_path):
    problem = town(tmp_path, cell=200)
    result = solve(problem, Bisect())
    finer = replace(problem, site=replace(problem.site, cell=100))
    assert len(result.front) > 2
    for days in result.front["days"]:
        assert problem.verify(result.plan(days)[None])[0] <= days
    for days in result.front["days"].iloc[[0, -1]]:
        assert finer.verify(result.plan(days)[None])[0] <= days


def test_a_plan_that_falls_short_on_finer_cells_is_topped_up():
    problem = KnownProblem(
        site=Site(hectares=30, dispersal=17, cell=90), release=Release(7, 2000 * 30, max_days=70), target="protected"
    )
    result = solve(problem, Bisect())
    assert result.front["released"].iloc[-1] > result.history["released"].min()
    assert "topped up" in " ".join(result.notes)


def test_the_folder_keeps_the_zones_and_a_visit_is_one_zone_on_one_day(tmp_path):
    result = solve(replace(town(tmp_path), cost=Cost(visit=100)), Bisect())
    loaded = Result.load(result.save(tmp_path / "run"))
    assert loaded.zones["zone"].tolist() == ["=North", "007", "Shut"]
    assert loaded.zones["hectares"].tolist() == pytest.approx([16] * 3, rel=1e-4)
    plan = loaded.plan(70)
    assert np.array_equal(plan, result.plan(70))
    assert plan.any(axis=0).tolist() == [True, True, False]
    assert loaded.front["cost"].iloc[-1] == plan.sum() + 100 * np.count_nonzero(plan)


def test_a_site_too_small_to_hold_the_infection_says_so():
    result = solve(KnownProblem(site=Site(hectares=3, dispersal=17), release=Release(7, max_days=56)), "constant")
    assert result.status == "infeasible"
    assert "too small or too narrow" in result.message


def test_a_border_is_called_dear_only_beside_all_that_was_released():
    def warning(a_hectare, past=()):
        site, plan = Site(hectares=51, dispersal=17, past_releases=past), np.zeros(120)
        plan[:56:7] = 51 * a_hectare / 8
        return dear_border(KnownProblem(site=site, release=Release(7)), plan)

    # A closed hectare needs about 4,000 by day 120.
    assert 8 <= int(re.search(r"takes (\d+) times", warning(40_000))[1]) <= 11
    assert warning(12_000) is None
    assert warning(5000, past=(51 * 10_000,)) is None


def test_a_redrawn_map_is_another_problem_and_a_moved_one_is_not(tmp_path, no_figures):
    first = solve(town(tmp_path), Bisect())
    (tmp_path / "moved").mkdir()
    moved = solve(town(tmp_path / "moved"), Bisect(), seed=1)
    path = draw(tmp_path, (square(0), "=North"), (square(1), "007"), (square(1, 1), {"name": "Shut", "release": False}))
    problem = town(tmp_path / "moved")
    redrawn = solve(replace(problem, site=replace(problem.site, map=path)), Bisect())
    assert wolbframe.compare(first, moved).runs["problem"].nunique() == 1
    assert wolbframe.compare(first, redrawn).runs["problem"].nunique() == 2


def test_a_run_is_repeated_from_its_folder_when_the_map_has_gone(command, tmp_path):
    path = draw(tmp_path, (square(0), {"ward": "São João"}), (square(1), {"ward": "B"}), (square(2), {"ward": "C"}))
    keys = f"site.map={path}", "site.zones_by=ward", "site.zones=[São João,B]", "release.evenly=true", *SMALL
    assert command(*keys, "strategy=constant", "out=first")[0] == 0
    path.unlink()
    shutil.move(tmp_path / "first", tmp_path / "moved")
    assert command("--config", "moved/result.json", "out=again")[0] == 0
    first, again = (pd.read_csv(tmp_path / name / "front.csv") for name in ("moved", "again"))
    assert again["released"].iloc[-1] == pytest.approx(first["released"].iloc[-1], rel=1e-3)
    assert command("--config", "moved/result.json", "site.zones=[B]", "out=one")[0] in (0, 3)
    assert json.loads((tmp_path / "one/result.json").read_text())["config"]["site"]["hectares"] == pytest.approx(16)


def test_the_users_own_map_is_never_replaced(command, tmp_path):
    before = draw(tmp_path, (square(0), "A")).rename(tmp_path / "map.geojson").read_bytes()
    code, said = command("site.map=map.geojson", "out=.")
    assert (code, (tmp_path / "map.geojson").read_bytes()) == (2, before)
    assert "would replace" in said


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"site": {"surroundings": 100}}, "no effect without site.dispersal"),
        ({"site": {"dispersal": 17, "zones": ["A"]}}, "no effect without site.map"),
        ({"site": {"dispersal": 17, "cell": 0.5}}, "Give 2.125 or more"),
        ({"site": {"dispersal": -1}}, "site.dispersal"),
        ({"site": {"dispersal": 17}, "target": "basin"}, "protected"),
        ({"site": {}, "target": Protected(coverage=0.5)}, "no effect on a closed site"),
    ],
)
def test_what_cannot_be_meant_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        KnownProblem(**settings | {"site": Site(**settings["site"])})


def test_a_closed_hectare_never_imports_the_map_libraries(tmp_path):
    program = "import sys, wolbframe.cli as c; c.main(['budget=200', 'out=run']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert not {"shapely", "pyproj", "pyogrio"} & set(loaded.stdout.split())
