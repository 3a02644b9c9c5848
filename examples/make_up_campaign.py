"""Make up six weeks of field work in the made-up town: python examples/make_up_campaign.py SCHEDULES.csv

It carries out the plan in that file, a little imperfectly, and writes releases.csv and traps.csv in the current folder.
The truth is the wMel equations of make_up.py with diffusion on a plain grid, so that the files can check wolbframe.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from make_up import DELTA_N, RHO_N, rates
from make_up_town import PLACE, POLYGONS

WILD, DISPERSAL = 8000, 17  # adults a hectare where the density is 1; metres a root day
WEEKS, TRAPS = 6, 5  # traps a zone
SIDE, REACH, STEPS = 25, 1200, 4  # metres; metres from the middle; Heun steps a day

axis = np.arange(-REACH + SIDE / 2, REACH, SIDE)
east, north = np.meshgrid(axis, axis)
inside = {zone["name"]: shapely.contains_xy(shapely.Polygon(corners), east, north) for zone, corners in POLYGONS}
density = np.ones_like(east)
for zone, _ in POLYGONS:
    density[inside[zone["name"]]] = zone.get("density", 1)
sigma = np.log(RHO_N / DELTA_N) / WILD


def change(state):
    """`state` is wild and infected adults a hectare over the density, shaped (2, rows, columns)."""
    arriving = np.zeros_like(state)
    for here, there in (np.s_[..., :-1, :], np.s_[..., 1:, :]), (np.s_[..., :-1], np.s_[..., 1:]):
        flow = np.minimum(density[here], density[there]) * (state[there] - state[here])
        arriving[here] += flow
        arriving[there] -= flow
    return np.array(rates(0, state, sigma)) + DISPERSAL**2 / 2 / SIDE**2 * arriving / np.maximum(density, 1e-9)


def infected_shares(releases, dates):
    """Each cell's share at the end of each of these successive dates. A release comes at the start of its date."""
    state, shares = np.array([WILD + 0 * east, 0 * east]), {}
    for date in dates:
        for zone, count in releases.loc[releases["date"] == date, ["zone", "count"]].to_numpy():
            cells = inside[zone]
            state[1, cells] += count / (density[cells].sum() * SIDE**2 / 1e4)
        for _ in range(STEPS):
            slope = change(state)
            state = state + (slope + change(state + slope / STEPS)) / (2 * STEPS)
        shares[date] = state[1] / state.sum(axis=0)
    return shares


rng = np.random.default_rng(0)
releases = pd.read_csv(sys.argv[1], parse_dates=["date"])
dates = pd.date_range(releases["date"][0] - pd.Timedelta(days=releases["day"][0] - 1), periods=7 * WEEKS)
releases = releases[["date", "zone", "count"]]
made = releases["date"] <= dates[-1]
releases.loc[made, "count"] = (releases["count"][made] * rng.uniform(0.85, 1, made.sum())).astype(int)
truth = infected_shares(releases, dates)

rows = []
for zone in releases["zone"].unique():
    for number, cell in enumerate(rng.choice(np.flatnonzero(inside[zone]), TRAPS, replace=False), 1):
        lon, lat = np.round(PLACE(east.flat[cell], north.flat[cell], inverse=True), 6)
        for date in dates[6::7]:
            tested = 1 + rng.poisson(25)
            rows.append((date, f"{zone} {number}", lat, lon, tested, rng.binomial(tested, truth[date].flat[cell])))
traps = pd.DataFrame(sorted(rows), columns=["date", "trap", "lat", "lon", "tested", "positive"])

for name, table in {"releases": releases, "traps": traps}.items():
    title = f"Made-up {name}. These are not field data.\n"
    Path(f"{name}.csv").write_text(title + table.to_csv(index=False, lineterminator="\n"))
