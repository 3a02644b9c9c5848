import re

import pytest

from wolbframe import Cost, KnownProblem, Release, Site, solve
from wolbframe.report.terminal import show_front
from wolbframe.results.follow_on import FollowOn


@pytest.fixture(scope="module")
def follow_on():
    site, cost = Site(500, start_date="2027-03-01"), Cost(20, 1000, "rupiah")
    problem = KnownProblem(site=site, release=Release(7), cost=cost)
    return FollowOn(problem, solve(problem, "random", budget=300))


@pytest.mark.parametrize("width", [30, 70, 80, 90, 100, 110, 140])
def test_no_figure_or_mark_is_cut_short_on_any_terminal(follow_on, width, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    show_front(follow_on)
    text, last = capsys.readouterr().out, follow_on.result.front.iloc[-1]
    assert re.search(rf"{last.days} +{last.date} +{last.released:,} +{last.releases} +{last.cost:,.0f} +day", text)
    assert all(word in text for word in ("fastest", "cheapest", "Mosquitoes", "(rupiah)"))
    assert "…" not in text
