"""How the time to read and cut a map grows with the town: python experiments/benchmark/cutting.py"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

from wolbframe.sites.maps import read_map

HECTARES_A_ZONE, CELL, SURROUNDINGS = 60, 60, 700


def town(zones, varied):
    """A square of irregular wards on the equator, with a corner every 20 m, and a density each if `varied`."""
    rng = np.random.default_rng(0)
    side = np.sqrt(zones * HECTARES_A_ZONE) * 100
    wards = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, side, (zones, 2)))))
    wards = shapely.segmentize(shapely.intersection(wards, shapely.box(0, 0, side, side)), 20)
    features = [
        {
            "type": "Feature",
            "properties": {"density": rng.uniform(0.5, 2) if varied else 1},
            "geometry": shapely.geometry.mapping(ward),
        }
        for ward in shapely.transform(wards, lambda metres: metres / [111_319, 110_574])
    ]
    return {"type": "FeatureCollection", "features": features}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "town.geojson"
        for varied in (False, True):
            for zones in (125, 500):
                path.write_text(json.dumps(town(zones, varied)))
                start = time.process_time()
                site = read_map(path)
                read = time.process_time()
                cells = site.cut(CELL, SURROUNDINGS)
                print(
                    f"{zones} zones, {site.hectares.sum() / 100:.0f} km², {'varied' if varied else 'even'} density: "
                    f"read in {read - start:.1f} s, cut into {len(cells):,} cells in {time.process_time() - read:.1f} s"
                )
