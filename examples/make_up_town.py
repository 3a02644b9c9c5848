"""Write the made-up town and its team's draft schedule in this folder: python examples/make_up_town.py"""

import json
from datetime import date, timedelta
from pathlib import Path

from pyproj import Proj

# Corners in metres east and north, placed in the open Coral Sea so that nobody takes the town for a real one.
PLACE = Proj(proj="laea", lon_0=150, lat_0=-14, ellps="WGS84")
NORTH = [(-560, 330), (-190, 420), (200, 390), (520, 300)]
MIDDLE = [(-620, -20), (-160, 30), (170, -10), (600, 20)]
SOUTH = [(-500, -370), (-210, -400), (220, -360), (540, -310)]
LAKE = [(60, -520), (300, -470), (520, -430), (640, -560), (480, -720), (170, -690)]


def block(upper, lower, column):
    return [lower[column], lower[column + 1], upper[column + 1], upper[column]]


POLYGONS = [
    ({"name": "Hillside", "density": 0.7}, block(NORTH, MIDDLE, 0)),
    ({"name": "Market", "density": 1.3}, block(NORTH, MIDDLE, 1)),
    ({"name": "Station"}, block(NORTH, MIDDLE, 2)),
    ({"name": "Orchards"}, block(MIDDLE, SOUTH, 0)),
    ({"name": "Centre"}, block(MIDDLE, SOUTH, 1)),
    ({"name": "Lakeside"}, block(MIDDLE, SOUTH, 2)),
    ({"name": "Lake", "density": 0}, LAKE[::-1]),
]


def feature(properties, corners):
    ring = [[round(degrees, 6) for degrees in PLACE(*corner, inverse=True)] for corner in [*corners, corners[0]]]
    return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}


if __name__ == "__main__":
    rows = ",\n".join(json.dumps(feature(*polygon)) for polygon in POLYGONS)
    Path(__file__).with_name("made_up_town.geojson").write_text(
        f'{{"type": "FeatureCollection", "features": [\n{rows}\n]}}\n'
    )
    mondays = [date(2027, 3, 1) + timedelta(weeks=week) for week in range(16)]
    draft = "".join(f"{day},{zone},12000\n" for day in mondays for zone in ("Market", "Station", "Centre", "Lakeside"))
    Path(__file__).with_name("made_up_draft.csv").write_text(f"A made-up draft schedule.\ndate,zone,count\n{draft}")
