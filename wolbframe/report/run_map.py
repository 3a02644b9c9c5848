"""The part of a run's report that only an open site has: the spread over its map, and the releases by zone."""

from typing import Any

import numpy as np

from wolbframe.report.map import map_data, picture
from wolbframe.results.basemap import Basemap
from wolbframe.results.follow_on import FollowOn
from wolbframe.results.grid_onward import GridOnward
from wolbframe.results.spread import infected_shares, picture_days

MOST_COUNTS = 400_000  # of releases by zone in a page. The marked plans have theirs whatever it takes.


def add_map(data: dict[str, Any], follow_on: FollowOn) -> None:
    """Add to the data of the page, which has a plan for each row of the front."""
    problem, onward, times = follow_on.problem, follow_on.onward, data["times"]
    assert isinstance(onward, GridOnward)
    basemap = Basemap.of(problem.site)
    days = [picture_days(deadline, times) for deadline in follow_on.days]
    for place, shares in enumerate(infected_shares(follow_on, days, basemap.shown)):
        data["plans"][follow_on.rows[place]] |= {
            "coverage": onward.coverage[place, times].round(4),
            "pictures": [(day, picture(basemap, each)) for day, each in zip(days[place], shares, strict=True)],
        }
    data["map"] = map_data(problem.site, basemap)
    data["goal"] = {"coverage": problem.goal.coverage, "hold": problem.goal.hold}
    if found := problem.site.boundaries:
        data |= {"hectares": found.hectares.round(4), "releasable": found.releasable, "geojson": found.geojson({})}
        data["surroundings"] = problem.site.surroundings
        data["splits"] = _splits(data["plans"], follow_on)


def _splits(plans: list[dict[str, Any]], follow_on: FollowOn) -> list[tuple[int, ...]]:
    """The ways in which a day's release is split among the zones. A plan gets `splits`: which is each release's."""
    known: dict[tuple[int, ...], int] = {}
    for row in sorted(range(len(plans)), key=lambda row: row not in follow_on.rows):
        zoned = follow_on.problem.by_zone(follow_on.result.plan(plans[row]["days"]))
        own = [tuple(counts) for counts in zoned[np.any(zoned, axis=1)].tolist()]
        if (
            row in follow_on.rows
            or not (new := set(own) - known.keys())
            or (len(known) + len(new)) * zoned.shape[1] <= MOST_COUNTS
        ):
            plans[row]["splits"] = [known.setdefault(counts, len(known)) for counts in own]
    return list(known)
