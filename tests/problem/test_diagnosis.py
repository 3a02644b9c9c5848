"""With no plan, each change that the message advises gives one."""

import re
from dataclasses import replace

import pytest
from awkward import FewFemales, SterileMales

from wolbframe import KnownProblem, Release, Site, solve
from wolbframe.problem.diagnosis import why_no_plan

MARCH = Site(start_date="2027-03-01")
WET = replace(MARCH, abundance=[10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1])
PROBLEMS = {
    "weekdays": {"site": MARCH, "release": Release(max_days=20, weekdays="tue")},
    "closed": {"site": MARCH, "release": Release(max_days=20, closed="2027-03-03..2027-03-18")},
    "eggs": {"release": Release(max_days=30, survival=0.5, delay=20)},
    "seasons": {"site": WET, "release": Release(7, 200, max_days=14)},
    "a user's target": {"model": SterileMales(), "release": Release(10, max_days=20), "target": FewFemales()},
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_advised_value_gives_a_plan(name):
    problem = KnownProblem(**PROBLEMS[name])
    message = why_no_plan(problem, 0, None)
    assert message.startswith("No plan reaches")
    advised = re.findall(r"release\.(max_days|capacity) to (\d+)", message) + re.findall(r"(period)=(\d+)", message)
    assert advised
    for key, value in advised:
        changed = replace(problem, release=replace(problem.release, **{key: int(value)}))
        assert solve(changed, "direct").status == "found", key


@pytest.mark.parametrize(
    ("name", "advice"), [("weekdays", "release.period=7"), ("closed", "more days in release.closed")]
)
def test_a_calendar_that_stands_in_the_way_is_named(name, advice):
    assert advice in why_no_plan(KnownProblem(**PROBLEMS[name]), 0, None)
