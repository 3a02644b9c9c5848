"""A made-up town of square zones in a row, and its campaign, simulated by plain finite differences on 20 m squares."""

import json

import numpy as np
import pandas as pd
from scipy.ndimage import laplace, map_coordinates

SIDE, STEP = 400.0, 20.0
NAMES = ("West", "=Middle", "East")
METRES = np.array([111_319.5, 110_574.3])  # a degree of longitude and of latitude, at the equator
ORIGIN = np.array([36.0, -0.01])


def degrees(east, north):
    """Longitude and latitude, from metres east and north of the town's south-west corner."""
    return ORIGIN + np.stack([east, north], axis=-1) / METRES


def write_map(path):
    def zone(place, name):
        ring = degrees(SIDE * (place + np.array([0, 1, 1, 0, 0])), SIDE * np.array([0, 0, 1, 1, 0])).tolist()
        return {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    path.write_text(json.dumps({"type": "FeatureCollection", "features": [zone(*each) for each in enumerate(NAMES)]}))
    return path


def release_points(zones, weeks, count):
    """Sixteen points in each of these zones, on each week's first day."""
    east, north = np.mgrid[50 : SIDE * zones : 100, 50:SIDE:100].reshape(2, -1)
    points = pd.DataFrame({"east": east, "north": north, "count": float(count)})
    return pd.concat([points.assign(day=1 + 7 * week) for week in range(weeks)], ignore_index=True)


def campaign(releases, days, density, dispersal, around, seed=0, traps=60, tested=30):
    """The log and the trap results, as a programme would keep them, with each trap's `true` share."""
    rng, sigma = np.random.default_rng(seed), np.log(4.55 * 28) / density
    shape = round((3 * SIDE + 2 * around) / STEP), round((SIDE + 2 * around) / STEP)
    x, y, mixing = np.full(shape, float(density)), np.zeros(shape), dispersal**2 / 2 / STEP**2
    places, parts, found = rng.uniform([-200, -200], [3 * SIDE + 200, SIDE + 200], (traps, 2)), 8 + int(8 * mixing), []
    for day in range(1, max(days) + 1):
        today = releases[releases["day"] == day]
        squares = ((today[["east", "north"]].to_numpy() + around) // STEP).astype(int)
        np.add.at(y, tuple(squares.T), today["count"] * 10_000 / STEP**2)
        for _ in range(parts):
            room = np.exp(-sigma * (x + y))
            dx = (4.55 * x * (x + 0.02 * y) / (x + y) + 0.05 * 4.095 * y) * room + 0.001 * y - x / 28
            dy = 0.95 * 4.095 * y * room - (0.001 + 1 / 25.2) * y
            x, y = x + (dx + mixing * laplace(x)) / parts, y + (dy + mixing * laplace(y)) / parts
        if day in days:
            true = map_coordinates(y / (x + y), (places.T + around) / STEP - 0.5, order=1)
            found.append(pd.DataFrame({"day": day, "east": places[:, 0], "north": places[:, 1], "true": true}))
    results = pd.concat(found, ignore_index=True).assign(tested=tested)
    return _in_degrees(releases), _in_degrees(results.assign(positive=rng.binomial(tested, results["true"])))


def _in_degrees(table):
    lon, lat = degrees(table["east"], table["north"]).T
    return table.drop(columns=["east", "north"]).assign(Latitude=lat, Longitude=lon)
