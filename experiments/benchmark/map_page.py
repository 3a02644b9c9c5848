"""The size of a city's report, at its worst: python experiments/benchmark/map_page.py FOLDER

The plans are drawn at random and not verified. Each releases a different count in every zone on every day.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from cutting import town

from wolbframe import KnownProblem, Release, Result, Site
from wolbframe.report.run import write_report
from wolbframe.results.follow_on import FollowOn

ZONES, DEADLINES, MOST_A_HECTARE = 500, range(60, 181, 4), 15_000

if __name__ == "__main__":
    folder, rng = Path(sys.argv[1]), np.random.default_rng(0)
    folder.mkdir(parents=True)
    (folder / "city.geojson").write_text(json.dumps(town(ZONES, varied=False)))
    site = Site(map=folder / "city.geojson", cell=120)
    rates, tables = rng.random(ZONES) * MOST_A_HECTARE * site.hectares * site.evenly, []
    zones = pd.DataFrame({"zone": site.boundaries.names})
    for days in DEADLINES:
        day, zone = np.indices((days, ZONES)).reshape(2, -1)
        counts = rng.poisson(rates[zone] / days * (0.7 + 18 / days))
        tables.append(pd.DataFrame({"days": days, "day": day + 1, "count": counts, "zone": zones["zone"][zone]}))
    schedules = pd.concat(tables, ignore_index=True)
    front = schedules.groupby("days")["count"].agg(released="sum", releases="size").reset_index()
    config = {"model": {"name": "wmel"}, "site": {"map": site.map}, "release": {}}
    result = Result("found", "Made-up plans.", "none", 0, config, front=front, schedules=schedules, zones=zones)
    problem = KnownProblem(site=site, release=Release(capacity=10**7))
    write_report(result, FollowOn(problem, result), folder / "report.html")
    print(f"{ZONES} zones, {len(front)} plans: {(folder / 'report.html').stat().st_size / 1e6:.1f} MB")
